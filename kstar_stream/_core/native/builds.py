"""Chooses between the two builds of the core.

The compiled build holds costs as machine floats. When it meets a number that those cannot hold
exactly, it raises `InexactError`, and the work is done again by the interpreted build.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from kstar_stream._core import search
    from kstar_stream._core.graphs import lazy, stored


class Build(NamedTuple):
    Search: "type[search.Search]"
    LazyGraph: "type[lazy.LazyGraph]"
    StoredGraph: "type[stored.StoredGraph]"
    checked_links: Callable[..., Any]


@cache
def interpreted() -> Build:
    from kstar_stream._core import search
    from kstar_stream._core.graphs import lazy, links, stored

    return Build(search.Search, lazy.LazyGraph, stored.StoredGraph, links.checked_links)


def _quickest() -> Build:
    if os.environ.get("KSTAR_NO_EXTENSIONS", "0") in ("", "0"):
        with suppress(ImportError):
            module = import_module("kstar_stream._compiled")
            return Build(*(getattr(module, name) for name in Build._fields))
    return interpreted()


QUICKEST = _quickest()
compiled = QUICKEST.Search.__module__ == "kstar_stream._compiled"
