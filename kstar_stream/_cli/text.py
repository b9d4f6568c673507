"""Turns values into text that is safe for a terminal, a JSON parser or a spreadsheet."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

_BIDI_CONTROLS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))
# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')
_dumps = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def printable(value: object) -> str:
    """`value` on one line, with control characters escaped."""
    text = str(value)
    if text.isprintable():
        return text
    return "".join(ascii(each)[1:-1] if _is_control(each) else each for each in text)


def tidy_cost(cost: Any) -> str:
    """A cost for people. Twelve digits leave out the noise of adding floats."""
    if isinstance(cost, float):
        return str(int(cost)) if cost.is_integer() and cost < 1e15 else f"{cost:.12g}"
    return f"{cost:f}" if isinstance(cost, Decimal) else str(cost)


def as_json(value: Any) -> str:
    text = _encode(value)
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def as_cell(vertex: object) -> str:
    """`vertex` as a CSV cell that a spreadsheet will not run as a formula."""
    return str(vertex) if isinstance(vertex, int) else _FORMULA.sub("'", printable(vertex))


def _is_control(character: str) -> bool:
    category = unicodedata.category(character)
    return category in ("Cc", "Cs", "Zl", "Zp") or character in _BIDI_CONTROLS


def _encode(value: Any) -> str:
    """The json module is quick, but cannot write a Decimal with all of its digits."""
    try:
        return _dumps(value)
    except (TypeError, ValueError):
        pass
    if isinstance(value, Mapping):
        fields = (f"{_dumps(str(name))}: {_encode(item)}" for name, item in value.items())
        return f"{{{', '.join(fields)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_encode, value))}]"
    if isinstance(value, Set):
        return f"[{', '.join(sorted(map(_encode, value)))}]"
    if isinstance(value, Decimal):
        return str(value) if value.is_finite() else "null"
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value)) if math.isfinite(value) else "null"
    return _dumps(value.hex() if isinstance(value, bytes) else str(value))
