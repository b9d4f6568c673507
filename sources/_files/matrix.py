"""Adjacency and distance matrices, in text and in spreadsheets."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from kstar_stream._model.messages import counted, listed, option, shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Row, Table, filled_width
from kstar_stream.sources._tabular import as_text, looks_numeric
from kstar_stream.sources._tabular.numerals import parse_number

_BLANKS = {"", "-", "\u2013", "\u2014", "x", "na", "n/a", "nan", "null", "none"}


class Matrix(NamedTuple):
    """Where a matrix lies among the rows of a file."""

    start: int
    """The number of rows above the entries, the header among them."""
    margin: int
    """The number of cells before each row's entries. The last of them is the row's label."""
    labels: list[str]
    has_row_labels: bool


def find_matrix(request: Request, sample: list[Row]) -> Matrix | None:
    """The matrix that these first rows are, if the caller said so or they can be little else."""
    asked = request.file_format == "matrix"
    has_columns = any(column is not None for column in request.columns.values())
    if not request.wants_edges or (not asked and (has_columns or request.describes_a_table)):
        return None
    rows = [cells for _, cells in sample]
    for start in range(1, min(len(rows), 10) if request.header is not False else 0):
        if start > 1 and filled_width(rows[start - 2]) >= filled_width(rows[start - 1]) > 1:
            break  # only titles may stand above the header
        for body in (rows, [cells for cells in rows if not _is_stray(cells)]):
            if body[start:] and (matrix := _under_header(body, start, asked, request.header)):
                return matrix
        _explain_near_miss(request, rows[start - 1], rows[start:])
    size = max(map(filled_width, rows), default=0)
    # Up to three columns of numbers are more often an edge list.
    if asked or (size > 3 and _fills(rows, size) and looks_like_matrix(rows)):
        return Matrix(0, 0, [str(vertex) for vertex in range(size)], has_row_labels=False)
    if size > 3 and _fills(rows, size) and all(_is_entry(cell) for row in rows for cell in row):
        request.advice = "If this is a matrix, give " + option("file_format", "matrix")
    return None


def looks_like_matrix(rows: Sequence[Sequence[Any]]) -> bool:
    """Whether the first rows of a square have an empty diagonal, symmetry, or only 0 and 1."""
    size = len(rows)
    if not all(len(cells) >= size and all(map(_is_entry, cells)) for cells in rows):
        return False
    values = [[_value(cell) for cell in cells] for cells in rows]
    return (
        all(values[at][at] in (None, 0, math.inf) for at in range(size))
        or all(value in (0, 1) for cells in values for value in cells)
        or (size > 2 and all(values[i][j] == values[j][i] for i in range(size) for j in range(i)))
    )


def read_matrix(request: Request, kind: str, matrix: Matrix, rows: Iterator[Row]) -> Table:
    """A row for each entry that is an edge, which runs from the entry's row to its column."""
    labels, size = matrix.labels, len(matrix.labels)
    above = list(islice(rows, matrix.start))
    entries: list[Row] = []
    zeros: list[Row] = []
    unseen, has_infinity, sides = dict.fromkeys(labels), False, Counter[bool]()
    for at, (line, cells) in enumerate(rows):
        if at >= size and _is_stray(cells):
            continue
        if at >= size or filled_width(cells) > matrix.margin + size:
            raise request.error(f"lies outside a square matrix of {size:,} columns", line)
        label = _label(cells, matrix.margin) if matrix.has_row_labels else labels[at]
        if label not in unseen:
            fault = f"{shown(label)} names no column of the matrix, or comes twice"
            raise request.error(fault, line)
        del unseen[label]
        values = cells[matrix.margin : matrix.margin + size]
        if len(values) < size and len(values) not in (at, at + 1) and request.unit == "line":
            raise request.error(f"has {len(values):,} of the matrix's {size:,} entries", line)
        for place, (other, cell) in enumerate(zip(labels, values, strict=False)):
            if _is_blank(cell):
                continue
            value = _value(cell)
            if other != label:
                sides[place > at] += 1
                has_infinity |= value == math.inf
            if value == 0 and other != label:
                zeros.append((line, (label, other, cell)))
            elif value not in (0, math.inf):
                entries.append((line, (label, other, cell)))
    if unseen:
        shape = f"{counted(size - len(unseen), 'row')} and {counted(size, 'column')}"
        raise request.error(f"a matrix is square, but this has {shape}")
    # A writer who marks a missing edge with inf means 0 as a weight.
    request.notes.append(f"{'inf' if has_infinity else '0'} or an empty cell means no edge")
    rows = iter(entries + zeros if has_infinity else entries)
    table = Table(request, f"{kind} matrix", ["row", "column", "entry"], rows, vertices=labels)
    table.roles, table.mirrored = {"source": 0, "target": 1, "weight": 2}, True
    table.preamble = [(line, " ".join(map(str, cells))) for line, cells in above[:-1]]
    table.triangular = size > 2 and list(sides.values()) == [size * (size - 1) // 2]
    return table


def _under_header(rows: list[Any], start: int, asked: bool, is_sure: bool | None) -> Matrix | None:
    """The matrix whose header is the row above `start`, if there is one."""
    header, body = [*map(as_text, rows[start - 1])], rows[start:]
    del header[filled_width(header) :]
    indent = next((at for at, cell in enumerate(body[0]) if cell != ""), 0)  # empty columns
    margin, corner = indent + 1, "".join(header[indent : indent + 1])

    def fits(labels: list[str]) -> bool:
        return len({*labels} - {""}) == len(labels) > 1 and _fills(rows, len(labels), start)

    # Above the rows' labels there may be an empty cell or a caption,
    labels = header[margin:]
    may_be_edge = bool(corner) and any(map(looks_numeric, labels)) and len(labels) < 3 and not asked
    is_header = is_sure or not (looks_numeric(corner) or may_be_edge)
    if is_header and fits(labels) and _has_labels(body, margin, labels):
        return Matrix(start, margin, labels, has_row_labels=True)
    # or no cell at all, as R writes it. Or the rows may have no labels.
    labels = header[indent:]
    if not fits(labels):
        return None
    is_wider = all(len(cells) == margin + len(labels) for cells in body)
    if is_wider and _has_labels(body, margin, labels):
        return Matrix(start, margin, labels, has_row_labels=True)
    is_named = not any(map(looks_numeric, labels))
    if asked or (is_named and looks_like_matrix([cells[indent:] for cells in body])):
        return Matrix(start, indent, labels, has_row_labels=False)
    return None


def _explain_near_miss(request: Request, header: Sequence[Any], body: list[Any]) -> None:
    """If most rows are named after columns but the file cannot be read, say why it is no matrix."""
    columns = {as_text(cell).casefold(): as_text(cell) for cell in header[1:] if cell != ""}
    rows = {_label(cells, 1).casefold(): _label(cells, 1) for cells in body}
    odd = sorted({*columns.values()} ^ {*rows.values()})
    is_named = len(columns) > 2 and (header[0] == "" or not any(map(looks_numeric, columns)))
    if odd and is_named and 2 * len(columns.keys() & rows.keys()) > len(rows):
        need = "If this is a matrix, its rows and its columns need the same names"
        request.advice = f"{need}; they differ in {listed(map(shown, odd))}"


def _has_labels(body: list[Any], margin: int, labels: list[str]) -> bool:
    """Whether each row is a different one of `labels`, followed mostly by entries."""
    found = {_label(cells, margin) for cells in body}
    cells = [cell for row in body for cell in row[margin:]]
    has_entries = 2 * sum(map(_is_entry, cells)) > len(cells)
    return has_entries and len(found) == len(body) and found <= set(labels)


def _fills(rows: list[Any], size: int, start: int = 0) -> bool:
    """Whether the sample has the rows of a square of this size, as far as it goes."""
    return len(rows) == min(start + size, limits.HEADER_ROWS)


def _label(cells: Sequence[Any], margin: int) -> str:
    return as_text(cells[margin - 1]) if len(cells) >= margin else ""


def _is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _BLANKS


def _is_stray(cells: Sequence[Any]) -> bool:
    """Whether a row has no label, and nothing in it but a dash or the like."""
    return cells[0] == "" and all(map(_is_blank, cells))


def _is_entry(cell: Any) -> bool:
    return _is_blank(cell) or looks_numeric(cell)


def _value(cell: Any) -> Any:
    """Good enough to tell 0 and inf. The weights are read later, with one decimal mark for all."""
    if not isinstance(cell, str):
        return cell
    number = parse_number(cell)
    return parse_number(cell, ",") if number is None else number
