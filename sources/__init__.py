"""The back ends. Each is imported on first use, so none pays for another's libraries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from kstar_stream._model.source import GraphSource

if TYPE_CHECKING:
    from kstar_stream.sources._cache import CachedSource, CacheError, CacheKeyWarning
    from kstar_stream.sources._coordinates import Coordinates
    from kstar_stream.sources._files import (
        FILE_FORMATS,
        GraphFileError,
        GraphFileWarning,
        read_pairs,
    )
    from kstar_stream.sources._function import FunctionSource
    from kstar_stream.sources._graph_databases.cypher import CypherSource
    from kstar_stream.sources._graph_databases.sparql import SPARQLSource
    from kstar_stream.sources._http import HTTPRequest, HTTPSource, MediaWikiSource
    from kstar_stream.sources._memory import MemorySource
    from kstar_stream.sources._networkx import NetworkXSource
    from kstar_stream.sources._secrets import redact
    from kstar_stream.sources._sql import MissingIndexWarning, SQLSource
    from kstar_stream.sources._tabular import parse_vertex

__all__ = [
    "FILE_FORMATS",
    "CacheError",
    "CacheKeyWarning",
    "CachedSource",
    "Coordinates",
    "CypherSource",
    "FunctionSource",
    "GraphFileError",
    "GraphFileWarning",
    "GraphSource",
    "HTTPRequest",
    "HTTPSource",
    "MediaWikiSource",
    "MemorySource",
    "MissingIndexWarning",
    "NetworkXSource",
    "SPARQLSource",
    "SQLSource",
    "parse_vertex",
    "read_pairs",
    "redact",
]

_MODULES = {
    "CacheError": "_cache",
    "CacheKeyWarning": "_cache",
    "CachedSource": "_cache",
    "Coordinates": "_coordinates",
    "CypherSource": "_graph_databases.cypher",
    "FILE_FORMATS": "_files",
    "FunctionSource": "_function",
    "GraphFileError": "_files",
    "GraphFileWarning": "_files",
    "HTTPRequest": "_http",
    "HTTPSource": "_http",
    "MediaWikiSource": "_http",
    "MemorySource": "_memory",
    "MissingIndexWarning": "_sql",
    "NetworkXSource": "_networkx",
    "SPARQLSource": "_graph_databases.sparql",
    "SQLSource": "_sql",
    "redact": "_secrets",
    "parse_vertex": "_tabular",
    "read_pairs": "_files",
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
