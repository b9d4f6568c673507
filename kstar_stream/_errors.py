"""A `PairResult` pickled by release 0.1.0 looks for its error's class here."""

from kstar_stream._model.errors import (
    BudgetExceededError,
    HeuristicError,
    InvalidEdgeError,
    KStarError,
    SourceError,
    UnknownVertexError,
)

__all__ = [
    "BudgetExceededError",
    "HeuristicError",
    "InvalidEdgeError",
    "KStarError",
    "SourceError",
    "UnknownVertexError",
]
