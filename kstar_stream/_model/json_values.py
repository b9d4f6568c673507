"""Vertices, costs and edge data as values that JSON can hold."""

import json
import math
from collections.abc import Mapping, Set
from decimal import Decimal
from numbers import Integral, Real
from typing import Any


def json_value(value: Any, *, exact: bool = False) -> Any:
    """A copy of `value` that `json.dumps` accepts. With `exact`, a `Decimal` stays one.

    >>> json_value({"at": (1, Decimal("2.5")), "odd": math.nan, 7: b"\\xff"})
    {'at': [1, 2.5], 'odd': None, '7': 'ff'}
    """
    kind = type(value)  # the usual types come first, since the abstract ones are slow to test for
    if kind is int or kind is str or value is None or (kind is float and math.isfinite(value)):
        return value
    if kind is dict:
        return {_key(key): json_value(item, exact=exact) for key, item in value.items()}
    if isinstance(value, str | bool):
        return value
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Decimal) and (exact or not value.is_finite()):
        return value if value.is_finite() else None
    if isinstance(value, Real | Decimal):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return json_value(dict(value), exact=exact)
    if isinstance(value, list | tuple | Set):
        items = [json_value(item, exact=exact) for item in value]
        if isinstance(value, Set):  # it has no order of its own, and output must be repeatable
            items.sort(key=lambda item: json.dumps(item, ensure_ascii=False, default=float))
        return items
    return value.hex() if isinstance(value, bytes) else str(value)


def _key(key: object) -> str:
    return json.dumps(key) if key is None or isinstance(key, bool) else str(key)
