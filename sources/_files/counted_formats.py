"""DIMACS, Matrix Market and TNTP: text formats that declare their size.

A declared size is only ever compared with what was read, which shows up a file that was cut short.
"""

import re
from collections.abc import Iterator
from itertools import chain

from kstar_stream.sources._files.decoding import Line
from kstar_stream.sources._files.errors import counted, shown
from kstar_stream.sources._files.layout import lay_out
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Row, Table

DIMACS_PROBLEM = re.compile(
    r"p\s+(?:(?:sp|(?P<undirected>edge))\s+(?P<size>\d{1,18})|aux\s+sp\s+co)\s+(?P<count>\d{1,18})",
    re.IGNORECASE,
)
_TNTP_COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def read_dimacs(request: Request, lines: Iterator[Line]) -> Table:
    rows = _words(lines, "cC")
    line, words = next(rows, (1, []))
    problem = DIMACS_PROBLEM.fullmatch(" ".join(words))
    if not problem:
        raise request.error(
            "expected a DIMACS problem line, such as 'p sp 3353 8870'; for a plain table, give "
            + request.flag("file_format", "csv"),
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
    return Table(
        request=request,
        kind="DIMACS",
        names=names,
        line=line,
        rows=_counted(request, body, int(problem["count"]), line),
        directed=not problem["undirected"],
    )


def read_matrix_market(request: Request, lines: Iterator[Line]) -> Table:
    line, banner = next(_words(lines, ""), (1, []))
    match = re.fullmatch(
        "%+matrixmarket matrix coordinate (real|double|integer|pattern) (general|symmetric)",
        " ".join(banner).lower(),
    )
    if not match:
        raise request.error(
            f"{shown(' '.join(banner))} should be '%%MatrixMarket matrix coordinate', then real, "
            "integer or pattern, then general or symmetric; for a plain table, give "
            + request.flag("file_format", "csv"),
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
    return Table(
        request=request,
        kind="Matrix Market",
        names=names,
        line=line,
        rows=_counted(request, body, int(sizes[2]), line),
        roles={"source": 0, "target": 1, "weight": None if match[1] == "pattern" else 2},
        directed=match[2] == "general",
    )


def read_tntp(request: Request, lines: Iterator[Line]) -> Table:
    """A network file, or a node file, which is a plain table but for the `;` that ends a row."""
    declared, headers, has_metadata = None, [], False
    first: list[Line] = []
    for number, text in lines:
        bare = text.strip()
        if bare.startswith("<"):
            has_metadata = True
            if count := re.fullmatch(r"<NUMBER OF LINKS>\s*(\d{1,18})", bare, re.IGNORECASE):
                declared = int(count[1]), number
        elif bare.startswith("~"):
            headers.append((number, bare.strip("~; \t")))
        elif bare:
            first = [(number, text)]
            break
    rows = _words(((number, text.rstrip("; \t\n")) for number, text in chain(first, lines)), "~")
    if "source" not in request.columns or not (has_metadata or headers):
        return lay_out(request, "TNTP", rows)
    width = len(first[0][1].rstrip("; \t\n").split()) if first else 2
    line, names = _tntp_header(headers, width)
    rows = _of_width(request, rows, len(names))
    return Table(
        request=request,
        kind="TNTP",
        names=names,
        line=line,
        rows=_counted(request, rows, *declared) if declared else rows,
        roles={"source": 0, "target": 1},
        directed=True,
    )


def _tntp_header(headers: list[Line], width: int) -> tuple[int | None, list[str]]:
    for line, text in reversed(headers):
        for gap in (r"\t", r"\s{2,}", r"\s"):
            names = [name.strip() for name in re.split(gap, text) if name.strip()]
            if len(names) == width > 1:
                return line, names
    return None, (_TNTP_COLUMNS.split() + [""] * width)[: max(width, 2)]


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
