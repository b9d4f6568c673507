"""Cells to vertices."""

import re
import unicodedata
from collections.abc import Hashable, Iterable
from decimal import Decimal
from typing import Any

from kstar_stream.sources._files.table import Table

_PLAIN_INTEGER = re.compile("0|-?[1-9][0-9]{0,299}")
# How pandas (7.0) and R (1e+05) write an integer from a column of floats.
_FLOATED_INTEGER = re.compile(r"(?:0|-?[1-9][0-9]{0,15})\.0|[1-9]e\+[01][0-9]")


def as_text(cell: Any) -> str:
    """Names that look the same are the same: accents are composed, and spaces are plain."""
    if type(cell) is float and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def name_vertices(table: Table, cells: Iterable[Hashable]) -> dict[Any, Hashable]:
    """The vertex for each cell: all `int` if all are plain integers, or else all text."""
    texts = {cell: as_text(cell) for cell in dict.fromkeys(cells)}
    if table.typed and not all(isinstance(cell, str) for cell in texts):
        return {cell: text if isinstance(cell, str) else cell for cell, text in texts.items()}
    if all(map(_PLAIN_INTEGER.fullmatch, texts.values())):
        return {cell: int(text) for cell, text in texts.items()}
    odd = (text for text in texts.values() if not _PLAIN_INTEGER.fullmatch(text))
    if not table.typed and all(map(_FLOATED_INTEGER.fullmatch, odd)):
        table.request.notes.append("vertices written like 7.0 are read as integers")
        return {cell: int(Decimal(text)) for cell, text in texts.items()}
    return dict(texts)


def twin(vertex: Hashable) -> Hashable:
    """7 for "7" and "7" for 7. One file can have integers where another, with more, has text."""
    if isinstance(vertex, str):
        return int(vertex) if _PLAIN_INTEGER.fullmatch(vertex) else as_text(vertex)
    return str(vertex) if type(vertex) is int else vertex
