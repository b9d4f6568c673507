"""Turns a source's settings into text that tells graphs apart and gives no secret away."""

from collections.abc import Mapping
from functools import partial
from hashlib import pbkdf2_hmac
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import NamedTuple

_DEPTH = 5
# Modules whose values have no attributes to read.
_SAID_BY_REPR = ("datetime", "decimal", "fractions", "operator", "re", "uuid", "yarl")


class Settings(NamedTuple):
    """What chooses a built-in source's graph, but is missing from its `cache_key()`.

    Released keys cannot change, so a source gives these from `_cache_settings()` instead. A value
    is plain data or a function, which stands for the values that it reads. A cache file stores
    each name, and a digest of its value.
    """

    decisive: Mapping[str, object] = {}
    """A file that was made with another value is refused."""
    suggestive: Mapping[str, object] = {}
    """A file that was made with another value is used, with a warning."""
    doubt: str | None = None
    """Why two graphs could still look alike, if they could. It becomes a warning."""


def fingerprint(*settings: object) -> str:
    """Keys are digested with the rest, since two accounts may see two graphs at one URL.

    The digest is a slow one, so that it is no cheap way to test guesses at a weak key.
    """
    text = repr([_describe(setting, _DEPTH) for setting in settings])
    return pbkdf2_hmac("sha256", text.encode(), b"kstar-stream", 100_000, 16).hex()


def _describe(value: object, depth: int) -> object:
    """The same in every process. A function is its code and the values that it can see.

    Too much is safer than too little: a cache that is refused gives no wrong path.
    """
    if isinstance(value, str | bytes | int | float | None):
        return value
    if isinstance(value, tuple):
        return [_describe(item, depth) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(repr(_describe(item, depth)) for item in value)
    if isinstance(value, CodeType):
        return _describe((value.co_code, value.co_names, value.co_consts), depth)
    if isinstance(value, type | ModuleType):
        return value.__name__
    return [type(value).__name__, _describe(_parts(value), depth - 1) if depth else None]


def _parts(value: object) -> tuple[object, ...]:
    if isinstance(value, list):
        return tuple(value)
    if isinstance(value, dict):
        return tuple(value.items())
    if isinstance(value, FunctionType):
        cells = tuple(map(_contents, value.__closure__ or ()))
        named = tuple(value.__globals__.get(name) for name in _names(value.__code__))
        defaults = value.__defaults__, tuple((value.__kwdefaults__ or {}).items())
        return value.__code__, cells, named, defaults
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, partial):
        return value.func, value.args, tuple(value.keywords.items())
    if type(value).__module__ in _SAID_BY_REPR:
        return (repr(value),)
    return tuple(getattr(value, "__dict__", {}).items())


def _contents(cell: CellType) -> object:
    try:
        return cell.cell_contents
    except ValueError:  # not assigned yet
        return None


def _names(code: CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]
