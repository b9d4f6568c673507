"""7 against "7": when text stands for an integer vertex."""

import re
import unicodedata
from collections.abc import Hashable

_INTEGER = re.compile("0|-?[1-9][0-9]{0,299}")


def parse_vertex(text: str) -> int | str:
    """The integer that `text` spells in the plain way, or else the text itself.

    >>> parse_vertex("17"), parse_vertex("017")
    (17, '017')
    """
    return int(text) if _INTEGER.fullmatch(text) else text


def twin(vertex: Hashable) -> int | str | None:
    """7 for "7", and "7" for 7 or 7.0. Anything else, such as "07", has no twin."""
    if isinstance(vertex, str):
        return int(vertex) if _INTEGER.fullmatch(vertex) else None
    if type(vertex) is int or (type(vertex) is float and vertex.is_integer()):
        return str(int(vertex)) if abs(vertex) < 1e300 else None
    return None


def as_text(cell: object) -> str:
    """A cell as a name, with accents composed and spaces plain, so that look-alikes are equal."""
    if type(cell) is float and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def respelled(vertex: Hashable) -> Hashable:
    """The other form that `vertex` may take in a file: its twin, or its text as files are read."""
    if (other := twin(vertex)) is not None:
        return other
    return as_text(vertex) if isinstance(vertex, str) else vertex
