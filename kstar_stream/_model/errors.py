"""The error tree. Every error survives pickling, so it can come back from a worker process."""

from collections.abc import Hashable, Iterable


class KStarError(Exception):
    """The root of this library's errors.

    ```text
    KStarError
    ├── UnknownVertexError
    ├── InvalidEdgeError
    │   └── NegativeCycleError
    ├── HeuristicError
    ├── BudgetExceededError
    └── SourceError
    ```
    """


class UnknownVertexError(KStarError):
    """The source knows that it has no such `vertex`."""

    def __init__(self, message: str, *, vertex: Hashable = None) -> None:
        super().__init__(message)
        self.vertex = vertex


class InvalidEdgeError(KStarError):
    """An edge has the wrong shape, or a weight that is negative, NaN or not a number."""


class NegativeCycleError(InvalidEdgeError):
    """Going round `cycle`, whose first vertex is also its last, costs less than nothing."""

    def __init__(self, message: str, *, cycle: Iterable[Hashable] = ()) -> None:
        super().__init__(message)
        self.cycle = tuple(cycle)


class HeuristicError(KStarError):
    """The heuristic was seen to overestimate, or gave something other than a number."""


class BudgetExceededError(KStarError):
    """Proving another path would take more than `max_expansions`."""


class SourceError(KStarError):
    """The source failed to answer about `vertex`. Asking the stream again tries again."""

    def __init__(self, message: str, *, vertex: Hashable = None) -> None:
        super().__init__(message)
        self.vertex = vertex
