"""The quick way to read a table whose rows are all plain: many rows at a time.

It gives the graph that the careful readers would give, or else None. It never guesses and never
raises, so whatever is unusual or wrong in a file is dealt with, and worded, in one place.
"""

import json
import math
import re
from array import array
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

from kstar_stream._model.source import Vertex
from kstar_stream.sources._columns import new_numbering, numbered
from kstar_stream.sources._files import limits
from kstar_stream.sources._tabular import as_text, looks_numeric
from kstar_stream.sources._tabular.numerals import LONGEST_NUMBER

# Each vertex's number, then each row's tail, head and weight.
Rows: TypeAlias = tuple[dict[Vertex, int], Sequence[int], Sequence[int], Sequence[Any] | None]

_BLOCK_BYTES = 2**15  # so that the cells of a block stay in the processor's cache
_LINE_END = re.compile(b"\n")
_END_OF_ROW = b"\0"  # stands as a cell of its own after each row
_CONTROLS = bytes(set(range(32)) - set(b"\t\n"))
_ODD_SPACE = re.compile(r"[^\S \t\n]|\ufeff")
# A percent-encoded name, such as %C3%81frica, starts no comment.
_COMMENT = re.compile(rb"\n[ \t]*+(?:[#`~]|%(?![0-9A-F]{2}))")
_NOT_INTEGER = re.compile(r"\n(?!(?:0|-?[1-9][0-9]{0,299})\n|\Z)")
# Turns every character of a number into 0, keeps commas, and turns anything else into x.
_SHAPE = bytes(
    ord("0" if chr(byte) in "0123456789+-.eE" else "," if chr(byte) == "," else "x")
    for byte in range(256)
)


def read_text(
    body: bytes | memoryview,
    *,
    delimiter: str,
    width: int,
    source: int,
    target: int,
    weight: int | None,
    allow_negative: bool = False,
    row_end: str = "",
    tag: str = "",
) -> Rows | None:
    """Read UTF-8 rows of `width` cells. A `delimiter` of " " is any run of spaces and tabs.

    `row_end` may close a row, as ";" does in TNTP. `tag` must open it, as "a" does in DIMACS.
    """
    numbering, tails, heads = new_numbering(), array("i"), array("i")
    weights: list[Any] = []
    first = 1 if tag else 0
    stride = first + width + 1
    try:
        for block in _blocks(memoryview(body)):
            cells = _cells(_cleaned(block, delimiter, row_end), delimiter, stride)
            _require(not tag or set(cells[::stride]) == {tag.encode()})
            ends = cells[: 2 * len(cells) // stride]
            ends[::2], ends[1::2] = cells[first + source :: stride], cells[first + target :: stride]
            numbers = array("i", numbering.number(ends))
            tails += numbers[::2]
            heads += numbers[1::2]
            if weight is not None:
                weights += _weights(cells[first + weight :: stride], delimiter, allow_negative)
        vertices = _vertices(b"\n".join(numbering.names).decode().split("\n"))
    except ValueError:  # from `_require`, bad UTF-8 or a bad number
        return None
    return numbered(vertices), tails, heads, None if weight is None else weights


def read_parquet(
    file: Any, *, source: int, target: int, weight: int | None, allow_negative: bool = False
) -> Rows | None:
    """Read a `pyarrow.parquet.ParquetFile` whose ends are integers or text, with none missing."""
    import narwhals
    import pyarrow

    from kstar_stream.sources._frames import flat_column, number_columns

    wanted = [source, target] if weight is None else [source, target, weight]
    try:
        batches = []
        for batch in file.iter_batches(use_threads=False):
            batch.validate(full=True)
            batches.append(batch.select(wanted))
        columns = pyarrow.Table.from_batches(batches).columns
    except (pyarrow.ArrowException, OSError, ValueError):
        return None
    tails, heads, *costs = (narwhals.from_native(column, series_only=True) for column in columns)
    try:
        _require(len(tails) > 0 and not any(column.null_count for column in columns))
        integers = tails.dtype.is_integer() and heads.dtype.is_integer()
        _require(integers or {tails.dtype, heads.dtype} <= {narwhals.String, narwhals.Categorical})
        for cost in costs:
            _require(cost.dtype.is_integer() or (cost.dtype.is_float() and cost.is_finite().all()))
            _require(allow_negative or cost.min() >= 0)
        numbers, *ends = number_columns(tails, heads)
        if not integers:
            numbers = numbered(_vertices(list(numbers)))
    except (ValueError, pyarrow.ArrowNotImplementedError):
        return None
    return numbers, ends[0], ends[1], flat_column(costs[0]) if costs else None


def _require(condition: object) -> None:
    if not condition:
        raise ValueError("this needs the careful reader")


def _blocks(body: memoryview) -> Iterator[bytes]:
    """Runs of whole lines, each of which ends with a line feed."""
    start = 0
    while start < len(body):
        line_end = _LINE_END.search(body, start + _BLOCK_BYTES)
        end = line_end.end() if line_end else len(body)
        _require(end - start <= limits.LINE_CHARACTERS)
        block = bytes(body[start:end])
        if block := (block.replace(b"\r\n", b"\n") if b"\r" in block else block).strip(b"\n"):
            yield block + b"\n"
        start = end


def _cleaned(block: bytes, delimiter: str, row_end: str) -> bytes:
    """`block` without the padding, quotes and row ends that mean nothing."""
    _require(delimiter.isascii() and len(block.translate(None, _CONTROLS)) == len(block))
    _require(block.isascii() or not _ODD_SPACE.search(block.decode()))
    if any(mark in block for mark in b"#%`~"):
        _require(not _COMMENT.search(b"\n" + block))
    if row_end:
        block = block.replace(f"{row_end}\n".encode(), b"\n")
        _require(row_end.encode() not in block)
    if delimiter != " " and b" " in block:
        block = block.replace(f"{delimiter} ".encode(), delimiter.encode())
    if b'"' in block:
        mark = re.escape(delimiter)
        cell = f'[^"{mark}\n]*+'
        simply_quoted = f'(?>(?:(?:"{cell}"|{cell})[{mark}\n])*)'
        _require(delimiter != " " and re.fullmatch(simply_quoted.encode(), block))
        block = block.replace(b'"', b"")
    return block


def _cells(block: bytes, delimiter: str, stride: int) -> list[bytes]:
    """All the cells of a block, in which every row takes up `stride` places."""
    mark, rows = delimiter.encode(), block.count(b"\n")
    marked = block.replace(b"\n", mark + _END_OF_ROW + mark)
    cells = marked.split() if delimiter == " " else marked[:-1].split(mark)
    _require(len(cells) == rows * stride and cells[stride - 1 :: stride].count(_END_OF_ROW) == rows)
    return cells


def _weights(cells: list[bytes], delimiter: str, allow_negative: bool) -> list[Any]:
    text = b",".join(cells)
    shape = text.translate(_SHAPE)
    _require(b"x" not in shape and b"0" * (LONGEST_NUMBER + 1) not in shape)
    _require(delimiter != ";" or b"." not in text)  # there, 1.234 may mean 1234
    try:
        # JSON's parser is the quickest at hand that keeps whole numbers as integers.
        weights: list[Any] = json.loads(b"[%b]" % text)
    except ValueError:  # it refuses spellings such as .5 and +5
        weights = [int(cell) if cell.lstrip(b"+-").isdigit() else float(cell) for cell in cells]
    _require(len(weights) == len(cells))
    if any(mark in text for mark in b"-eE"):
        lightest, heaviest = min(weights), max(weights)
        _require(-math.inf < lightest and heaviest < math.inf and (allow_negative or lightest >= 0))
    return weights


def _vertices(names: list[str]) -> list[Vertex]:
    """All integers or all text, provided that no name needs mending."""
    text = "\n".join(["", *names, ""])
    if not _NOT_INTEGER.search(text) and text.count("\n") == len(names) + 1:
        return list(map(int, names))
    _require(all(names) and list(map(str.strip, names)) == names and as_text(text) == text)
    _require(not all(map(looks_numeric, names)))  # 7.0 may stand for 7
    return names
