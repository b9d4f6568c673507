"""A column of cells to numbers. The decimal mark is settled once, for the whole column."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any

from kstar_stream.sources._files import limits
from kstar_stream.sources._files.errors import GraphFileError, shown
from kstar_stream.sources._files.request import Request

_GROUP_MARKS = " '\u2019\u00a0\u2009\u202f"
_OTHER_MARK = {".": ",", ",": "."}
_SPELLING = {
    mark: re.compile(
        rf"[-+\u2212]?(?:(?:[1-9]\d{{0,2}}(?:[{other}{_GROUP_MARKS}]\d{{3}})+|\d+)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_TO_PYTHON = {
    mark: str.maketrans(mark + "\u2212", ".-", other + _GROUP_MARKS)
    for mark, other in _OTHER_MARK.items()
}
_INFINITY = re.compile(r"\+?(?:inf|infinity|∞)", re.IGNORECASE)


def looks_numeric(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_marks_that_fit(cell) or _INFINITY.fullmatch(cell))
    return type(cell) in (int, float, Decimal)


def read_numbers(
    request: Request,
    cells: Sequence[Any],
    lines: Sequence[int],
    *,
    point_may_group: bool,
    not_a_number: Callable[[Any, int], GraphFileError],
) -> list[Any]:
    """Whole numbers stay `int`. `lines` has the line of each cell."""
    if request.decimal != "," and not point_may_group:
        with suppress(ValueError, TypeError):
            return _plain_numbers(cells)
    mark = request.decimal or _decimal_mark(request, cells, lines, point_may_group)
    numbers = []
    for cell, line in zip(cells, lines, strict=True):
        number = _parse(cell, mark) if isinstance(cell, str) else cell
        if type(number) not in (int, float, Decimal) or number != number:
            raise not_a_number(cell, line)
        numbers.append(number)
    return numbers


def _plain_numbers(cells: Sequence[str]) -> list[Any]:
    """The quick way, for a column that is all in Python's own spelling."""
    longest = max(map(len, cells), default=0)
    if longest > limits.NUMBER_CHARACTERS or re.search(r"[^-+.eE0-9]", "".join(cells)):
        raise ValueError
    numbers = [int(cell) if cell.lstrip("+-").isdecimal() else float(cell) for cell in cells]
    if math.inf in numbers or -math.inf in numbers:
        raise ValueError
    return numbers


def _parse(cell: str, mark: str) -> int | float | None:
    if len(cell) > limits.NUMBER_CHARACTERS or not _SPELLING[mark].fullmatch(cell):
        return math.inf if _INFINITY.fullmatch(cell) else None
    plain = cell.translate(_TO_PYTHON[mark])
    if plain.lstrip("+-").isdecimal():
        return int(plain)
    return float(plain) if math.isfinite(float(plain)) else None


def _marks_that_fit(cell: str) -> str:
    if len(cell) > limits.NUMBER_CHARACTERS:
        return ""
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(cell))


def _decimal_mark(
    request: Request, cells: Sequence[Any], lines: Sequence[int], point_may_group: bool
) -> str:
    first: dict[str, tuple[str, int]] = {}  # for each set of marks that some cell could have
    for cell, line in zip(cells, lines, strict=True):
        if isinstance(cell, str) and ("," in cell or "." in cell):
            marks = _marks_that_fit(cell)
            if marks != ".," or "," in cell or point_may_group:
                first.setdefault(marks, (cell, line))
    if "." in first and "," in first:
        (one, earlier), (other, line) = sorted([first["."], first[","]], key=lambda seen: seen[1])
        raise request.error(
            f"{shown(other)} and {shown(one)} on {request.unit} {earlier} have different decimal "
            "marks; use one throughout",
            line,
        )
    if ".," in first and "." not in first and "," not in first:
        cell, line = first[".,"]
        raise request.error(
            f"{shown(cell)} could be {_parse(cell, '.')} or {_parse(cell, ',')}; give the decimal "
            f"mark with {request.flag('decimal', '.')} or {request.flag('decimal', ',')}",
            line,
        )
    if "," not in first:
        return "."
    request.notes.append("decimal commas")
    return ","
