"""Turns values into text that is safe for a terminal, a JSON parser or a spreadsheet."""

import json
import re
from decimal import Decimal
from typing import Any

from kstar_stream.messages import printable

# Where the list separator is a semicolon, a spreadsheet starts a new cell after one.
_FORMULA = re.compile(r'(?:^|(?<=;))(?=[\s"]*[=+\-@])')
_dumps = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def tidy_cost(cost: Any) -> str:
    """A cost for people. Twelve digits leave out the noise of adding floats."""
    if isinstance(cost, float):
        return str(int(cost)) if cost.is_integer() and abs(cost) < 1e15 else f"{cost:.12g}"
    return f"{cost:f}" if isinstance(cost, Decimal) else str(cost)


def as_json(value: Any) -> str:
    """One printable line, for values as `GraphPath.to_dict(exact=True)` gives them."""
    text = _encode(value)
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else json.dumps(each)[1:-1] for each in text)


def as_cell(vertex: object) -> str:
    """`vertex` as a CSV cell that a spreadsheet will not run as a formula."""
    return str(vertex) if isinstance(vertex, int) else _FORMULA.sub("'", printable(vertex))


def _encode(value: Any) -> str:
    """The json module is quick, but cannot write a Decimal with all of its digits."""
    try:
        return _dumps(value)
    except TypeError:
        if isinstance(value, dict):
            fields = (f"{_dumps(name)}: {_encode(item)}" for name, item in value.items())
            return f"{{{', '.join(fields)}}}"
        return str(value) if isinstance(value, Decimal) else f"[{', '.join(map(_encode, value))}]"
