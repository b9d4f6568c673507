"""Conditions on a path that depend on the way it has come."""

from typing import Any

from kstar_stream._model.edges import Edge
from kstar_stream._model.source import Cost


class PathRule:
    """A machine that reads a path's edges in order. A subclass overrides what it needs.

    Its *state* is all that it must remember of the path so far: any hashable value but None. The
    fewer different states there are, the quicker the search.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import MemorySource
    >>> class OneFerry(PathRule):
    ...     initial = 0
    ...     def step(self, ferries, edge):
    ...         ferries += edge.data == "ferry"
    ...         return ferries if ferries <= 1 else None
    >>> graph = MemorySource([(1, 2, 1, "ferry"), (2, 3, 1, "ferry"), (2, 3, 5, "bridge")])
    >>> [path.cost for path in shortest_paths_sync(graph, 1, 3, rule=OneFerry())]
    [6]
    """

    initial: Any = ()
    """The state at the start."""

    def step(self, state: Any, edge: Edge) -> Any:
        """The state after `edge`, or None to forbid it."""
        return state

    def weight(self, state: Any, edge: Edge) -> Cost:
        """What `edge` costs from `state`, which is the state before it."""
        return edge.weight

    def accepts(self, state: Any) -> bool:
        """Whether a path may end at a target in this state."""
        return True
