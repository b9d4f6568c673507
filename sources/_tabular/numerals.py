"""Numbers as people and spreadsheets write them: 1,234.5, 1.234,5 and 1 234,5."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

LONGEST_NUMBER = 300  # characters
TOO_LONG = f"has a number longer than the limit of {LONGEST_NUMBER} characters"
_TOO_LARGE = 10**LONGEST_NUMBER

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

_AMOUNT = r"\d[\d.,]*+"
_UNIT = (
    "[kcm]?m|mi|ft|yd|nmi?|(?:kilo)?met(?:er|re)s?|miles?|feet|[mµun]?s|sec(?:ond)?s?"
    "|min(?:ute)?s?|h|hrs?|hours?|d|days?|kg|kwh|eur|usd|gbp|chf|[$€£¥%]"
)
# 0:02, and 0 days 00:02:00 as pandas writes it.
_CLOCK = re.compile(r"(?:(\d+) days?,? )?(\d+):(?:([0-5]\d):)?([0-5]\d(?:[.,]\d+)?)")
_WITH_UNIT = re.compile(
    rf"(?:(?P<before>[$€£¥])\s?)?(?P<amount>{_AMOUNT})(?(before)|\s?(?P<after>{_UNIT})\.?)",
    re.IGNORECASE,
)
_MEASURE = re.compile(
    rf"{_CLOCK.pattern}"
    rf"|(?:{_AMOUNT}\s?(?:{_UNIT})\.?\s?)+"  # 5 km, 1h 30min
    rf"|[$€£¥]\s?{_AMOUNT}"
    rf"|P(?:\d+D)?T(?:{_AMOUNT}[HMS])+",  # ISO 8601
    re.IGNORECASE,
)


def parse_number(text: str, mark: str = ".") -> int | float | None:
    """The number that `text` spells with this decimal mark, or None. A whole one is an `int`."""
    if text.isdecimal() and len(text) <= LONGEST_NUMBER:
        return int(text)
    if len(text) > LONGEST_NUMBER or not _SPELLING[mark].fullmatch(text):
        return math.inf if _INFINITY.fullmatch(text) else None
    plain = text.translate(_TO_PYTHON[mark])
    if plain.lstrip("+-").isdecimal():
        return int(plain)
    return float(plain) if math.isfinite(float(plain)) else None


def as_weight(cell: Any) -> Any:
    """Text such as "5" or "2.5" as a number, where no column shows the decimal mark or the unit."""
    for kind in (int, float) if isinstance(cell, str) else ():
        with suppress(ValueError):
            return kind(cell)
    return cell


def decimal_marks(text: str) -> str:
    """The decimal marks with which `text` is a number: ".", ",", both or neither."""
    if len(text) > LONGEST_NUMBER:
        return ""
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text))


def is_too_long(cell: Any) -> bool:
    """Whether `cell` would be a number, but for having more than `LONGEST_NUMBER` characters."""
    if isinstance(cell, str):
        return len(cell) > LONGEST_NUMBER and _SPELLING["."].fullmatch(cell) is not None
    return type(cell) is int and abs(cell) >= _TOO_LARGE


def parse_duration(text: str) -> tuple[int | float, str] | None:
    """A time such as 1:02:03 or 2:03 in the unit of its last part, and that unit's name."""
    match = _CLOCK.fullmatch(text) if len(text) <= LONGEST_NUMBER else None
    if not match:
        return None
    days, first, middle, last = match.groups()
    amount = float(last.replace(",", ".")) if len(last) > 2 else int(last)
    if middle is None:
        return None if days else (60 * int(first) + amount, "minutes or seconds")
    return 86_400 * int(days or 0) + 3600 * int(first) + 60 * int(middle) + amount, "seconds"


def split_unit(text: str) -> tuple[str, str] | None:
    """The number and the unit of a measure such as "5 km" or "$3"."""
    match = _WITH_UNIT.fullmatch(text) if len(text) <= LONGEST_NUMBER else None
    return (match["amount"], match["before"] or match["after"]) if match else None


def looks_numeric(cell: Any) -> bool:
    """Whether `cell` is a number, or text that spells one."""
    if isinstance(cell, str):
        is_whole = cell.isdecimal() and len(cell) <= LONGEST_NUMBER
        return bool(is_whole or decimal_marks(cell) or _INFINITY.fullmatch(cell))
    return type(cell) in (int, float, Decimal)


def looks_measured(cell: Any) -> bool:
    """Whether `cell` could be meant as a weight: a number, a duration, or a number with a unit."""
    if isinstance(cell, str) and len(cell) <= LONGEST_NUMBER and _MEASURE.fullmatch(cell):
        return True
    return isinstance(cell, timedelta | time) or looks_numeric(cell) or is_too_long(cell)


def holds(cells: Sequence[Any], counts: Callable[[Any], bool] = looks_numeric) -> bool:
    """Whether most of the filled cells are numbers, or whatever else `counts`."""
    filled = [cell for cell in cells if cell != ""]
    return 2 * sum(map(counts, filled)) > len(filled)


def numeric_columns(rows: Sequence[Any], width: int) -> list[int]:
    """The columns of numbers, going by the rows that are wide enough."""
    rows = [cells for cells in rows if len(cells) >= width]
    return [at for at in range(width) if holds([cells[at] for cells in rows])]
