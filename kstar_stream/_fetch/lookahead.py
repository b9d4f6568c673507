"""Guesses which vertices the explorer will ask for next.

The explorer's own queue is a poor guide: it cannot see past a reply that is still in flight. The
scout is a second, label-correcting search over every reply that has arrived, in any order. It
chooses only what is fetched early, and never touches the results.
"""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from heapq import heappop, heappush
from itertools import count

from kstar_stream._model.costs import INFINITY, add_bounds
from kstar_stream._model.edges import Links
from kstar_stream._model.source import Cost, Vertex

_AFTER_ALL_MET = 2**29  # more vertices than any search can hold


class Scout:
    """`met` is the explorer's growing list of vertices, whose order breaks its ties."""

    def __init__(
        self,
        frontier: Iterable[tuple[Vertex, Cost]],
        met: Sequence[Vertex],
        estimate: Callable[[Vertex], Cost] | None,
        ceiling: Cost,
        dead_ends: Container[Vertex],
    ) -> None:
        self._met = met
        self._followed = 0
        self._estimate = estimate
        self._ceiling = ceiling
        self._dead_ends = dead_ends
        self._distance: dict[Vertex, Cost] = {}
        self._unrelaxed: dict[Vertex, Cost] = {}
        self._queue: list[tuple[Cost, int, Vertex]] = []
        self._order = count(_AFTER_ALL_MET)
        for vertex, distance in frontier:
            self._distance[vertex] = distance
            self.reconsider(vertex)

    def pick(
        self, most: int, asked: Container[Vertex], arrived: Mapping[Vertex, Links]
    ) -> list[Vertex]:
        """The nearest vertices that have not been asked about."""
        self._follow_explorer(asked)
        picked: dict[Vertex, None] = {}
        while self._queue and len(picked) < most:
            _, _, vertex = heappop(self._queue)
            if vertex not in asked:
                picked[vertex] = None
            elif vertex in arrived:
                self.relax(vertex, arrived[vertex])
        return list(picked)

    def relax(self, vertex: Vertex, links: Links) -> None:
        base = self._unrelaxed.pop(vertex, None)
        if base is None:
            return
        distance = self._distance
        for neighbor, weight, _ in links:
            reach = add_bounds(base, weight)
            if neighbor not in distance or reach < distance[neighbor]:
                distance[neighbor] = reach
                self._open(neighbor, reach, next(self._order))

    def reconsider(self, vertex: Vertex) -> None:
        if vertex in self._distance:
            self._open(vertex, self._distance[vertex], next(self._order))

    def _follow_explorer(self, asked: Container[Vertex]) -> None:
        """In a link graph a whole level ties, and guesses in another order would lie unused."""
        for order, vertex in enumerate(self._met[self._followed :], self._followed):
            if vertex not in asked and vertex in self._distance:
                self._open(vertex, self._distance[vertex], order)
        self._followed = len(self._met)

    def _open(self, vertex: Vertex, key: Cost, order: int) -> None:
        self._unrelaxed[vertex] = key
        if self._estimate is not None:
            try:
                key = add_bounds(key, self._estimate(vertex))
            except Exception:
                return  # the explorer will raise it, if it ever comes this far
        if key <= self._ceiling and key < INFINITY and vertex not in self._dead_ends:
            heappush(self._queue, (key, order, vertex))
