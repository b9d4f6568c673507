"""Turns a source's settings into text that tells graphs apart and gives no secret away.

Users' cache files hold the results of `fingerprint` and `function_name` as their keys, so those
results must never change. A difference that they miss belongs in `Settings`.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from hashlib import pbkdf2_hmac, sha256
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

_DEPTH = 5
# Objects from these modules have no attributes to read, so their repr describes them.
VALUE_MODULES = ("datetime", "decimal", "fractions", "operator", "re", "uuid", "yarl")


class Settings(NamedTuple):
    """What chooses a built-in source's graph, but is missing from its `cache_key()`.

    Released keys cannot change, so a source gives these from `_cache_settings()` instead. A value
    is plain data, or a user's function, for which the cache has rules of its own. A cache file
    stores each name, and a digest of its value.
    """

    decisive: Mapping[str, object] = {}
    """A file that was made with another value is refused."""
    suggestive: Mapping[str, object] = {}
    """A file that was made with another value is used, with a warning."""
    doubt: str | None = None
    """Why two graphs could still look alike, if they could. It becomes a warning."""


def fingerprint(*settings: object) -> str:
    """A digest of `settings`. It is slow to compute, since they may hold a weak password."""
    text = repr([describe(setting) for setting in settings])
    return pbkdf2_hmac("sha256", text.encode(), b"kstar-stream", 100_000, 16).hex()


def function_name(function: Any) -> str:
    """A lambda or a partial has no name of its own, so its code or its arguments stand in."""
    if isinstance(function, partial):
        return f"{function_name(function.func)} {_digest(function.args, function.keywords)}"
    named = function if hasattr(function, "__qualname__") else type(function)
    name = f"{named.__module__}.{named.__qualname__}"
    if not name.endswith("<lambda>"):
        return name
    code = function.__code__
    constants = [each for each in code.co_consts if isinstance(each, int | float | str | tuple)]
    return f"{name} {_digest(code.co_code, code.co_names, constants)}"


def _digest(*parts: object) -> str:
    return sha256(ascii(parts).encode()).hexdigest()[:32]


def describe(value: object, depth: int = _DEPTH) -> object:
    """`value` as data that is the same in every process. A function is its code and its values."""
    if isinstance(value, str | bytes | int | float | None):
        return value
    if isinstance(value, tuple):
        return [describe(item, depth) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(describe(item, depth)) for item in value)
    if isinstance(value, CodeType):
        return describe((value.co_code, value.co_names, value.co_consts), depth)
    if isinstance(value, type | ModuleType):
        return value.__name__
    return [type(value).__name__, describe(_parts(value), depth - 1) if depth else None]


def _parts(value: object) -> tuple[object, ...]:
    if isinstance(value, list):
        return tuple(value)
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, FunctionType):
        cells = tuple(map(closure_of(value).get, value.__code__.co_freevars))
        named = tuple(value.__globals__.get(name) for name in _names(value.__code__))
        defaults = value.__defaults__, tuple((value.__kwdefaults__ or {}).items())
        return value.__code__, cells, named, defaults
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, tuple(value.keywords.items())
    if type(value).__module__ in VALUE_MODULES:
        return (repr(value),)
    return tuple(getattr(value, "__dict__", {}).items())


def closure_of(function: FunctionType) -> dict[str, object]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is not assigned yet
            values[name] = cell.cell_contents
    return values


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
