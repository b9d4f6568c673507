"""Telling the formats apart, by their content, so that a pipe or a wrong suffix does no harm."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from kstar_stream.sources._files.binary_formats import read_parquet, read_xlsx
from kstar_stream.sources._files.counted_formats import (
    DIMACS_PROBLEM,
    read_dimacs,
    read_matrix_market,
    read_tntp,
)
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.delimited import read_delimited
from kstar_stream.sources._files.graphml import read_graphml
from kstar_stream.sources._files.node_link import read_node_link
from kstar_stream.sources._files.opening import open_bytes
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Table

_BINARY = {"xlsx": read_xlsx, "parquet": read_parquet}
_DOCUMENTS = {"graphml": read_graphml, "json": read_node_link}
_BY_LINE = {
    "csv": read_delimited,
    "dimacs": read_dimacs,
    "mtx": read_matrix_market,
    "tntp": read_tntp,
}
_MAGIC = {b"PK\x03\x04": "xlsx", b"PAR1\x15": "parquet"}
_OPENINGS = {
    "graphml": r"<\?xml|<!|<(?:\w+:)?graphml|<html",
    "json": r'\{\s*(?:["}]|$)|\[\s*(?:[\[{\]]|$)',
    "mtx": r"%+MatrixMarket",
    "tntp": r"<NUMBER OF |<END OF METADATA|~\s",
}
# For a file whose opening gives nothing away.
_SUFFIXES = {".co": "dimacs", ".gr": "dimacs", ".json": "json", ".mtx": "mtx", ".tntp": "tntp"}


@contextmanager
def open_table(request: Request) -> Iterator[Table]:
    with open_bytes(request) as data:
        if data.head.startswith(b"\xd0\xcf\x11\xe0"):
            raise request.error("is an old or encrypted Excel file; save it as plain xlsx or CSV")
        by_magic = (name for magic, name in _MAGIC.items() if data.head.startswith(magic))
        file_format = request.file_format or next(by_magic, None)
        if file_format in _BINARY:
            yield _BINARY[file_format](request, data.readall())
            return
        text = Text(request, data)
        file_format = file_format or _text_format(request, text)
        if file_format in _DOCUMENTS:
            yield _DOCUMENTS[file_format](request, text.whole())
        else:
            yield _BY_LINE[file_format](request, text.lines())


def _text_format(request: Request, text: Text) -> str:
    lines = text.peek()
    line = next(lines, "")
    for name, opening in _OPENINGS.items():
        if re.match(opening, line, re.IGNORECASE):
            return name
    if re.fullmatch(r"(?:[\w.+-]+\s+){3,};", line[:1000]):
        return "tntp"
    while line[:1] in ("c", "C"):
        line = next(lines, "")
    if DIMACS_PROBLEM.fullmatch(line):
        return "dimacs"
    suffix = os.path.splitext(request.name.lower().removesuffix(".gz"))[1]
    return _SUFFIXES.get(suffix, "csv")
