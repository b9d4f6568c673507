"""Stream the k shortest paths of a graph too big, too remote or too costly to load."""

import os as _os

from kstar_stream._api import shortest_paths, shortest_paths_sync
from kstar_stream._core.native.builds import compiled
from kstar_stream._disjoint import disjoint_paths, disjoint_paths_sync
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import (
    BudgetExceededError,
    HeuristicError,
    InvalidEdgeError,
    KStarError,
    NegativeCycleError,
    SourceError,
    UnknownVertexError,
)
from kstar_stream._model.path import GraphPath
from kstar_stream._model.rule import PathRule
from kstar_stream._model.source import GraphSource
from kstar_stream._pairs import PairResult, PairStream, shortest_paths_many
from kstar_stream._stream.stats import SearchStats
from kstar_stream._stream.streams import PathStream, SyncPathStream

__all__ = [
    "BudgetExceededError",
    "Edge",
    "GraphPath",
    "GraphSource",
    "HeuristicError",
    "InvalidEdgeError",
    "KStarError",
    "NegativeCycleError",
    "PairResult",
    "PairStream",
    "PathRule",
    "PathStream",
    "SearchStats",
    "SourceError",
    "SyncPathStream",
    "UnknownVertexError",
    "compiled",
    "disjoint_paths",
    "disjoint_paths_sync",
    "shortest_paths",
    "shortest_paths_many",
    "shortest_paths_sync",
]

# In a checkout, sources/ stands beside this package; an installed copy has it inside.
if not _os.path.isdir(_os.path.join(__path__[0], "sources")):
    __path__.append(_os.path.dirname(__path__[0]))
