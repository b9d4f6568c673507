"""Values as JSON text that keeps their types. This is part of the file format: docs/cache.md."""

import json
import math
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any
from uuid import UUID

from kstar_stream.sources._cache.store import CacheError

_as_json = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode
_WKT_NUMBER = re.compile(r"-?\d[\d.e+-]*")


class UnknownTypeError(CacheError):
    """`kind` names the type of a value that has no encoding."""

    kind = ""


def encode(value: object) -> str:
    return _as_json(_tagged(value))


def decode(text: str) -> Any:
    return _untagged(json.loads(text))


def _each(values: Any) -> list[Any]:
    return [_tagged(value) for value in values]


def _in_order(values: Any) -> list[Any]:
    """Sorted, because a set's own order changes between processes and a stored key must not."""
    return sorted(_each(values), key=_as_json)


def _wkt(geometry: Any) -> str:
    """Shapely's own text may drop a number's last digit, so each is written again."""
    import shapely

    axes = {f"include_{axis}": True for axis in "zm" if getattr(geometry, f"has_{axis}", False)}
    numbers = shapely.get_coordinates(geometry, **axes).ravel().tolist()
    exact = map(repr, filter(math.isfinite, numbers))
    return _WKT_NUMBER.sub(lambda _: next(exact), geometry.wkt)


def _geometry(text: str) -> Any:
    """Maps draw the text too, so a file is of use where Shapely is not installed."""
    try:
        import shapely
    except ImportError:
        return text
    return shapely.from_wkt(text)


# By type: what is written under the type's name in lower case, and how that is read back.
_FORMS: dict[type, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    float: (repr, float),
    Decimal: (str, Decimal),
    Fraction: (str, Fraction),
    UUID: (str, UUID),
    bytes: (bytes.hex, bytes.fromhex),
    date: (date.isoformat, date.fromisoformat),
    time: (time.isoformat, time.fromisoformat),
    datetime: (datetime.isoformat, datetime.fromisoformat),
    timedelta: (lambda t: [t.days, t.seconds, t.microseconds], lambda parts: timedelta(*parts)),
    complex: (lambda z: _each((z.real, z.imag)), lambda parts: complex(*parts)),
    list: (_each, list),
    set: (_in_order, set),
    frozenset: (_in_order, frozenset),
    dict: (lambda mapping: _each(mapping.items()), dict),
}
_READERS = {kind.__name__.lower(): read for kind, (_, read) in _FORMS.items()}
_READERS["geometry"] = _geometry


def _tagged(value: Any) -> Any:
    kind = type(value)
    if value is None or kind in (str, int, bool) or (kind is float and math.isfinite(value)):
        return value
    if kind is tuple:
        return _each(value)
    if isinstance(value, UUID):  # asyncpg has its own subclass
        kind = UUID
    if kind in _FORMS:
        return {kind.__name__.lower(): _FORMS[kind][0](value)}
    if kind.__module__ == "numpy" and value.shape == () and value.dtype.kind in "biufU":
        plain = value.item()
        if type(plain) is not kind:  # a long double has no built-in equal
            return _tagged(plain)
    if kind.__module__.startswith("shapely.") and hasattr(value, "wkt"):
        return {"geometry": _wkt(value)}
    # Even a subclass is refused: a named tuple would come back without its names.
    error = UnknownTypeError(
        f"a cache file cannot hold a value of type {kind.__qualname__}; have the source give "
        "plain values (numbers, text, tuples, dicts), or leave path= out to cache in memory"
    )
    error.kind = kind.__qualname__
    raise error


def _untagged(value: Any) -> Any:
    if type(value) is list:
        is_flat = len(value) > 16 and {list, dict}.isdisjoint(map(type, value))  # a quick way
        return tuple(value if is_flat else [_untagged(item) for item in value])
    if type(value) is dict:
        [(tag, content)] = value.items()
        return _READERS[tag](_untagged(content))
    return value
