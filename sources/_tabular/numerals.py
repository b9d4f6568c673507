"""Numbers as people and spreadsheets write them: 1,234.5, 1.234,5 and 1 234,5."""

import math
import re
from collections.abc import Callable, Sequence
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

LONGEST_NUMBER = 300  # characters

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
_MEASURE = re.compile(
    rf"(?:\d+ days?,? )?\d+(?::\d\d){{1,2}}(?:[.,]\d+)?"  # 0:02, and 0 days 00:02:00 from pandas
    rf"|(?:{_AMOUNT}\s?(?:{_UNIT})\.?\s?)+"  # 5 km, 1h 30min
    rf"|[$€£¥]\s?{_AMOUNT}"
    rf"|P(?:\d+D)?T(?:{_AMOUNT}[HMS])+",  # ISO 8601
    re.IGNORECASE,
)


def parse_number(text: str, mark: str = ".") -> int | float | None:
    """The number that `text` spells with this decimal mark, or None. A whole one is an `int`."""
    if len(text) > LONGEST_NUMBER or not _SPELLING[mark].fullmatch(text):
        return math.inf if _INFINITY.fullmatch(text) else None
    plain = text.translate(_TO_PYTHON[mark])
    if plain.lstrip("+-").isdecimal():
        return int(plain)
    return float(plain) if math.isfinite(float(plain)) else None


def decimal_marks(text: str) -> str:
    """The decimal marks with which `text` is a number: ".", ",", both or neither."""
    if len(text) > LONGEST_NUMBER:
        return ""
    return "".join(mark for mark, spelling in _SPELLING.items() if spelling.fullmatch(text))


def looks_numeric(cell: Any) -> bool:
    """Whether `cell` is a number, or text that spells one."""
    if isinstance(cell, str):
        return bool(decimal_marks(cell) or _INFINITY.fullmatch(cell))
    return type(cell) in (int, float, Decimal)


def looks_measured(cell: Any) -> bool:
    """Whether `cell` could be meant as a weight: a number, a duration, or a number with a unit."""
    if isinstance(cell, str) and len(cell) <= LONGEST_NUMBER and _MEASURE.fullmatch(cell):
        return True
    return isinstance(cell, timedelta | time) or looks_numeric(cell)


def numeric_columns(
    rows: Sequence[Any], width: int, counts: Callable[[Any], bool] = looks_numeric
) -> list[int]:
    """The columns where most of the filled cells are numbers, or whatever else `counts`."""

    def is_numeric(column: int) -> bool:
        filled = [cells[column] for cells in rows if cells[column] != ""]
        return 2 * sum(map(counts, filled)) > len(filled)

    return list(filter(is_numeric, range(width)))
