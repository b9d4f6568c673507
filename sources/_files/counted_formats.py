"""DIMACS, Matrix Market and TNTP: text formats that declare their size.

A declared size allocates nothing. It is compared with what was read, to catch a file cut short.
"""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.delimited import offer_quick_reading
from kstar_stream.sources._files.layout import lay_out
from kstar_stream.sources._files.request import WHITESPACE, Request
from kstar_stream.sources._files.table import Row, Table

DIMACS_PROBLEM = re.compile(
    r"p\s+(?:(?:sp|(?P<undirected>edge))\s+(?P<size>\d{1,18})|aux\s+sp\s+co)\s+(?P<count>\d{1,18})",
    re.IGNORECASE,
)
_TNTP_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_dimacs(request: Request, text: Text) -> Table:
    rows = _words(text.lines(), "cC")
    line, words = next(rows, (1, []))
    problem = DIMACS_PROBLEM.fullmatch(" ".join(words))
    if not problem:
        raise request.error(
            "expected a DIMACS problem line, such as 'p sp 3353 8870'; for a plain table, give "
            + option("file_format", "csv"),
            line,
        )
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

    body = _numbered(request, untagged(), int(problem["size"])) if problem["size"] else untagged()
    table = Table(
        request=request,
        kind="DIMACS",
        names=names,
        line=line,
        rows=_counted(request, body, int(problem["count"]), line),
        directed=not problem["undirected"],
    )
    return _with_quick_reading(table, text, int(problem["count"]), problem["size"], tag=letter)


def read_matrix_market(request: Request, text: Text) -> Table:
    lines = text.lines()
    line, banner = next(_words(lines, ""), (1, []))
    match = re.fullmatch(
        "%+matrixmarket matrix coordinate (real|double|integer|pattern) (general|symmetric)",
        " ".join(banner).lower(),
    )
    if not match:
        raise request.error(
            f"{shown(' '.join(banner))} should be '%%MatrixMarket matrix coordinate', then real, "
            "integer or pattern, then general or symmetric; for a plain table, give "
            + option("file_format", "csv"),
            line,
        )
    rows = _words(lines, "%")
    line, sizes = next(rows, (line, []))
    if not re.fullmatch(r"(\d{1,18}) \1 \d{1,18}", " ".join(sizes)):
        raise request.error(
            f"expected the size of a square matrix, as 'N N ENTRIES', not {shown(' '.join(sizes))}",
            line,
        )
    names = ["row", "column"] if match[1] == "pattern" else ["row", "column", "value"]
    body = _numbered(request, _of_width(request, rows, len(names)), int(sizes[0]))
    table = Table(
        request=request,
        kind="Matrix Market",
        names=names,
        line=line,
        rows=_counted(request, body, int(sizes[2]), line),
        roles={"source": 0, "target": 1, "weight": None if match[1] == "pattern" else 2},
        directed=match[2] == "general",
    )
    return _with_quick_reading(table, text, int(sizes[2]), sizes[0])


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
    cells = ((at, _tntp_cells(content, len(names))) for at, content in body)
    rows = _of_width(request, cells, len(names))
    table = Table(
        request=request,
        kind="TNTP",
        names=names,
        line=line,
        rows=_counted(request, rows, *declared) if declared else rows,
        roles={"source": 0, "target": 1},
        directed=True,
    )
    return _with_quick_reading(table, text, declared[0] if declared else None, None, row_end=";")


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


def _with_quick_reading(
    table: Table, text: Text, count: int | None, size: str | None, **layout: str
) -> Table:
    """Rows that were read in bulk are taken only if they agree with the declared sizes."""
    offer_quick_reading(table, text, delimiter=WHITESPACE, **layout)
    read_unchecked = table.read_quickly

    def read(**columns: Any) -> Any:
        assert read_unchecked is not None
        rows = read_unchecked(**columns)
        if rows is None or count not in (None, len(rows[1])):
            return None
        if size is None:
            return rows
        vertices = rows[0]
        is_numbered = (
            type(next(iter(vertices))) is int and columns["source"] + columns["target"] == 1
        )
        return rows if is_numbered and min(vertices) >= 0 and max(vertices) <= int(size) else None

    table.read_quickly = read
    return table


def _words(lines: Iterator[Line], comment_marks: str) -> Iterator[Row]:
    for number, text in lines:
        words = text.split()
        if words and words[0][0] not in comment_marks:
            yield number, words


def _of_width(request: Request, rows: Iterator[Row], width: int) -> Iterator[Row]:
    for row in rows:
        if len(row[1]) != width:
            raise request.error(
                f"expected {width} values, but {shown(' '.join(row[1]))} has {len(row[1])}", row[0]
            )
        yield row


def _numbered(request: Request, rows: Iterator[Row], size: int) -> Iterator[Row]:
    """Rows whose two ends are vertex numbers. Some writers count from 0, which does no harm."""
    for line, cells in rows:
        for end in (0, 1):
            cell = cells[end]
            if not cell.isdecimal() or len(cell) > 18 or (vertex := int(cell)) > size:
                raise request.error(
                    f"{shown(cell)} is not one of the {size:,} vertex numbers declared", line
                )
            cells[end] = vertex
        yield line, cells


def _counted(request: Request, rows: Iterator[Row], declared: int, line: int) -> Iterator[Row]:
    count = 0
    for row in rows:
        count += 1
        yield row
    if count != declared:
        raise request.error(
            f"declares {counted(declared, 'row')}, but the file has {count:,}; fetch it again if "
            "it was cut short, or correct the count",
            line,
        )
