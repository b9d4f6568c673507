"""DIMACS, Matrix Market and TNTP: text formats that declare their size.

A declared size allocates nothing. It is compared with what was read, to catch a file cut short.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from kstar_stream._model.messages import counted, shown
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.delimited import offer_quick_reading
from kstar_stream.sources._files.layout import lay_out
from kstar_stream.sources._files.request import AS_CSV, WHITESPACE, Request
from kstar_stream.sources._files.table import Row, Table

DIMACS_PROBLEM = re.compile(
    r"p\s+(?:(?:sp|(?P<undirected>edge))\s+(?P<size>\d{1,18})|aux\s+sp\s+co)\s+(?P<count>\d{1,18})",
    re.IGNORECASE,
)
_TNTP_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_dimacs(request: Request, text: Text) -> Table:
    rows = _words(text.lines(), "cC")
    line, words = next(rows, (1, []))
    if not (problem := DIMACS_PROBLEM.fullmatch(" ".join(words))):
        fault = "expected a DIMACS problem line, such as 'p sp 3353 8870'"
        raise request.error(fault, line, AS_CSV)
    if not problem["size"]:
        letter, names = "v", ["node", "x", "y"]
    elif problem["undirected"]:
        letter, names = "e", ["source", "target"]
    else:
        letter, names = "a", ["source", "target", "weight"]

    def untagged() -> Iterator[Row]:
        for number, words in rows:
            if words[0].lower() != letter or len(words) != len(names) + 1:
                shape = " ".join([letter, *map(str.upper, names)])
                raise request.error(f"expected {shape!r}, not {shown(' '.join(words))}", number)
            yield number, words[1:]

    directed = not problem["undirected"]
    table = Table(request, "DIMACS", names, untagged(), line=line, directed=directed)
    return _held_to_sizes(table, text, (int(problem["count"]), line), problem["size"], tag=letter)


def read_matrix_market(request: Request, text: Text) -> Table:
    lines = text.lines()
    line, banner = next(_words(lines, ""), (1, []))
    match = re.fullmatch(
        "%+matrixmarket matrix coordinate (real|double|integer|pattern) (general|symmetric)",
        " ".join(banner).lower(),
    )
    if not match:
        fault = (
            f"{shown(' '.join(banner))} should be '%%MatrixMarket matrix coordinate', then real, "
            "integer or pattern, then general or symmetric"
        )
        raise request.error(fault, line, AS_CSV)
    rows = _words(lines, "%")
    line, sizes = next(rows, (line, []))
    if not re.fullmatch(r"(\d{1,18}) \1 \d{1,18}", said := " ".join(sizes)):
        fault = f"expected the size of a square matrix, as 'N N ENTRIES', not {shown(said)}"
        raise request.error(fault, line)
    names = ["row", "column"] if match[1] == "pattern" else ["row", "column", "value"]
    table = Table(request, "Matrix Market", names, rows, line=line, directed=match[2] == "general")
    table.roles = {"source": 0, "target": 1, "weight": None if match[1] == "pattern" else 2}
    return _held_to_sizes(table, text, (int(sizes[2]), line), sizes[0])


def read_tntp(request: Request, text: Text) -> Table:
    """A network file, or a node file, which is a plain table but for the `;` that ends a row."""
    lines = text.lines()
    declared, headers, has_metadata = None, [], False
    first: list[Line] = []
    for number, content in lines:
        bare = content.strip()
        if bare.startswith("<"):
            has_metadata = True
            if count := re.fullmatch(r"<NUMBER OF LINKS>\s*(\d{1,18})", bare, re.IGNORECASE):
                declared = int(count[1]), number
        elif bare.startswith("~"):
            headers.append((number, bare.strip("~; \t")))
        elif bare:
            first = [(number, content)]
            break
    body = (line for line in chain(first, lines) if line[1].strip("; \t\n")[:1] not in "~")
    if not request.wants_edges or not (has_metadata or headers):
        return lay_out(request, "TNTP", ((at, _tntp_cells(content)) for at, content in body))
    line, names = _tntp_header(headers, first[0][1] if first else "1 2")
    rows = ((at, _tntp_cells(content, len(names))) for at, content in body)
    table = Table(request, "TNTP", names, rows, line=line, directed=True)
    table.roles = {"source": 0, "target": 1}
    return _held_to_sizes(table, text, declared, None, row_end=";")


def _tntp_cells(text: str, width: int = 0) -> list[str]:
    """The words of a row. If they are too few, the tabs may show which cells are empty."""
    words = text.rstrip("; \t\n").split()
    if len(words) < width:
        row = text.rstrip(" \n").removesuffix(";").removesuffix("\t").removeprefix("\t")
        if len(cells := row.split("\t")) == width:
            return [cell.strip() for cell in cells]
    return words


def _tntp_header(headers: list[Line], first_row: str) -> tuple[int | None, list[str]]:
    """The last comment that has a name for each cell, or else the standard names."""
    width = len(_tntp_cells(first_row))
    for line, text in reversed(headers):
        for gap in (r"\t", r"\s{2,}", r"\s"):
            names = [name.strip() for name in re.split(gap, text) if name.strip()]
            if len(names) == len(_tntp_cells(first_row, len(names))) > 1:
                return line, names
    return None, (_TNTP_COLUMNS.split() + [""] * width)[: max(width, 2)]


def _held_to_sizes(
    table: Table, text: Text, declared: tuple[int, int] | None, size: str | None, **layout: str
) -> Table:
    """`declared` is the number of rows, and the line that gives it. `size` counts the vertices."""
    table.rows = _checked(table, table.rows, declared, None if size is None else int(size))
    offer_quick_reading(table, text, delimiter=WHITESPACE, **layout)
    read_unchecked = table.read_quickly

    def read(**columns: Any) -> Any:
        assert read_unchecked is not None
        rows = read_unchecked(**columns)
        if rows is None or (declared and declared[0] != len(rows[1])):
            return None
        if size is None:
            return rows
        vertices, are_first = rows[0], columns["source"] + columns["target"] == 1
        is_numbered = are_first and type(next(iter(vertices))) is int
        return rows if is_numbered and min(vertices) >= 0 and max(vertices) <= int(size) else None

    table.read_quickly = read
    return table


def _words(lines: Iterator[Line], comment_marks: str) -> Iterator[Row]:
    for number, text in lines:
        words = text.split()
        if words and words[0][0] not in comment_marks:
            yield number, words


def _checked(
    table: Table, rows: Iterator[Row], declared: tuple[int, int] | None, size: int | None
) -> Iterator[Row]:
    request, width, count = table.request, len(table.names), 0
    for line, cells in rows:
        if len(cells) != width:
            fault = f"expected {width} values, but {shown(' '.join(cells))} has {len(cells)}"
            raise request.error(fault, line)
        for end in () if size is None else (0, 1):  # some writers count from 0, which does no harm
            cell = cells[end]
            if not cell.isdecimal() or len(cell) > 18 or (vertex := int(cell)) > (size or 0):
                fault = f"{shown(cell)} is not one of the {size:,} vertex numbers declared"
                raise request.error(fault, line)
            cells[end] = vertex
        count += 1
        yield line, cells
    if declared and count != declared[0]:
        fault = f"declares {counted(declared[0], 'row')}, but the file has {count:,}"
        cure = "fetch it again if it was cut short, or correct the count"
        raise request.error(fault, declared[1], cure)
