"""Chooses between the two builds of the core.

The compiled build holds costs as machine floats. When it meets a number that those cannot hold
exactly, it raises `InexactError`, and the work is done again by the interpreted build.
"""

import os
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kstar_stream._core import search
    from kstar_stream._core.graphs import stored

_EXTENSION = "kstar_stream._compiled"


class Build:
    """One build of the core. Its attributes are the core's classes and `@exported` functions."""

    # A name need not be listed. These are, so that mypy checks their uses.
    Search: "type[search.Search]"
    StoredGraph: "type[stored.StoredGraph]"

    def __init__(self, modules: Callable[[], Iterable[ModuleType]]) -> None:
        self._modules = modules

    def __getattr__(self, name: str) -> Any:
        for module in () if name.startswith("_") else self._modules():
            if hasattr(module, name):
                setattr(self, name, found := getattr(module, name))
                return found
        raise AttributeError(f"the core exports no {name!r}")


def _source_modules() -> Iterator[ModuleType]:
    from pkgutil import walk_packages

    core = import_module("kstar_stream._core")
    return (import_module(each.name) for each in walk_packages(core.__path__, f"{core.__name__}."))


@cache
def interpreted() -> Build:
    return Build(_source_modules)


def _quickest() -> Build:
    if os.environ.get("KSTAR_NO_EXTENSIONS", "0") not in ("", "0"):
        return interpreted()
    try:
        module = import_module(_EXTENSION)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == _EXTENSION:
            from kstar_stream._core.native.advice import AdvisingSearch

            interpreted().Search = AdvisingSearch
            return interpreted()
        problem = f"does not load ({error})"
    else:
        if not _is_stale(module):
            return Build(lambda: [module])
        problem = "was built from other sources than those beside it"
    warnings.warn(
        f"the compiled core of kstar-stream {problem}, so the slower interpreted core is used; "
        "install the package again, or run `make compile` in a checkout",
        RuntimeWarning,
        stacklevel=1,
    )
    return interpreted()


def _is_stale(extension: ModuleType) -> bool:
    """Dates do not survive a wheel, so this compares contents. A frozen program has no sources."""
    core = os.path.dirname(os.path.dirname(__file__))
    for name, checksum in getattr(extension, "CHECKSUMS", {}).items():
        with suppress(OSError), open(os.path.join(core, name), "rb", buffering=0) as file:
            if zlib.crc32(file.read()) != checksum:
                return True
    return not hasattr(extension, "CHECKSUMS")


QUICKEST = _quickest()
compiled = QUICKEST is not interpreted()
