"""Guesses which vertices the explorer will ask for next. A guess never affects the results."""

from collections.abc import Callable, Container, Sequence
from heapq import heappop, heappush
from itertools import count

from kstar_stream._model.costs import INFINITY, add_bounds, ceiling_of
from kstar_stream._model.edges import Links
from kstar_stream._model.query import Query
from kstar_stream._model.source import Cost, Vertex

_AFTER_ALL_MET = 2**29  # more vertices than any search can hold


class Lookahead:
    """Picks from a log of the vertices that the explorer has opened, which grows.

    This is for searches where only the explorer knows whether a path may go on from a vertex.
    """

    def __init__(self, opened: Sequence[tuple[Vertex, Cost]], query: Query, backward: bool) -> None:
        self._opened, self._logged = opened, 0
        self._query = query
        self._ceiling = ceiling_of(query.max_cost)
        self._stops_at_target = query.stop_at_target and not backward
        self._distance: dict[Vertex, Cost] = {}
        self._queue: list[tuple[Cost, int, Vertex]] = []
        self._order = count(_AFTER_ALL_MET)

    def pick(
        self, most: int, asked: Container[Vertex], arrived: Callable[[Vertex], Links | None]
    ) -> list[Vertex]:
        """The nearest vertices that have not been asked about."""
        self._catch_up(asked)
        picked: dict[Vertex, None] = {}
        while self._queue and len(picked) < most:
            _, _, vertex = heappop(self._queue)
            if vertex not in asked:
                picked[vertex] = None
            elif (links := arrived(vertex)) is not None:
                self.relax(vertex, links)
        return list(picked)

    def relax(self, vertex: Vertex, links: Links) -> None:
        """Learn from a reply."""

    def reconsider(self, vertex: Vertex) -> None:
        if vertex in self._distance:
            self._open(vertex, self._distance[vertex], next(self._order))

    def _catch_up(self, asked: Container[Vertex]) -> None:
        for vertex, distance in self._opened[self._logged :]:
            self._distance[vertex] = distance
            self.reconsider(vertex)
        self._logged = len(self._opened)

    def _open(self, vertex: Vertex, key: Cost, order: int) -> None:
        query = self._query
        try:
            if self._stops_at_target and query.ends_at(vertex):
                return
            if query.heuristic is not None:
                key = add_bounds(key, query.estimate(vertex))
        except Exception:
            return  # the explorer will raise it, if it ever comes this far
        if key <= self._ceiling and key < INFINITY:
            heappush(self._queue, (key, order, vertex))


class DeepLookahead(Lookahead):
    """A second, label-correcting search over every reply that has arrived, in any order.

    The explorer's own queue is a poor guide, since it cannot see past a reply that is still in
    flight. `met` is the explorer's growing list of vertices, whose order breaks its ties.
    """

    def __init__(
        self,
        frontier: Sequence[tuple[Vertex, Cost]],
        met: Sequence[Vertex],
        query: Query,
        backward: bool,
    ) -> None:
        super().__init__(frontier, query, backward)
        self._met, self._followed = met, 0
        self._unrelaxed: dict[Vertex, Cost] = {}
        super()._catch_up(())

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

    def _catch_up(self, asked: Container[Vertex]) -> None:
        """In a link graph a whole level ties, and guesses in another order would lie unused."""
        for order, vertex in enumerate(self._met[self._followed :], self._followed):
            if vertex not in asked and vertex in self._distance:
                self._open(vertex, self._distance[vertex], order)
        self._followed = len(self._met)

    def _open(self, vertex: Vertex, key: Cost, order: int) -> None:
        self._unrelaxed[vertex] = key
        super()._open(vertex, key, order)
