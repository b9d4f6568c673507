"""Guesses which vertices the explorer will ask for next. A guess never affects the results."""

from collections import deque
from collections.abc import Callable, Container, Sequence
from heapq import heappop, heappush
from itertools import count
from typing import TYPE_CHECKING

from kstar_stream._model.costs import INFINITY, add_bounds, ceiling_of
from kstar_stream._model.edges import Edge, Links
from kstar_stream._model.query import NO_LIMIT, Query
from kstar_stream._model.source import Cost, Vertex

if TYPE_CHECKING:
    from kstar_stream._core.explore.ball import Front

_AFTER_ALL_MET = 2**29  # more vertices than any search can hold

Arrived = Callable[[Vertex], Links | None]


class Lookahead:
    """Picks from the explorer's own queue.

    This is for searches where only the explorer knows whether a path may go on from a vertex.
    """

    def __init__(self, front: "Front") -> None:
        self.front = front
        self._upcoming: deque[Vertex] = deque()

    def refresh(self, most: int) -> None:
        """The search has had to wait, so it has outrun the guesses or gone another way."""
        self._upcoming = deque(vertex for vertex, _, _ in self.front.upcoming(most))

    def pick(self, most: int, asked: Container[Vertex], arrived: Arrived) -> list[Vertex]:
        """The nearest vertices that have not been asked about."""
        picked: dict[Vertex, None] = {}
        while self._upcoming and len(picked) < most:
            if (vertex := self._upcoming.popleft()) not in asked:
                picked[vertex] = None
        return list(picked)

    def relax(self, vertex: Vertex, links: Links) -> None:
        """Learn from a reply."""

    def reconsider(self, vertex: Vertex) -> None:
        """The call about `vertex` came to nothing."""


class DeepLookahead(Lookahead):
    """A second, label-correcting search over every reply that has arrived, in any order.

    The explorer's own queue is a poor guide, since it cannot see past a reply that is still in
    flight. `met` is the explorer's growing list of vertices, whose order breaks its ties.
    """

    def __init__(self, front: "Front", met: Sequence[Vertex], query: Query, backward: bool) -> None:
        super().__init__(front)
        self._met, self._followed = met, 0
        self._query = query
        self._ceiling = ceiling_of(query.max_cost)
        self._stops_at_target = query.stop_at_target and not backward
        self._distance: dict[Vertex, Cost] = {}
        self._potential: dict[Vertex, Cost] = {}
        self._unrelaxed: dict[Vertex, Cost] = {}
        self._queue: list[tuple[Cost, int, Vertex]] = []
        self._order = count(_AFTER_ALL_MET)
        for vertex, distance, potential in front.upcoming(NO_LIMIT):
            self._distance[vertex], self._potential[vertex] = distance, potential
            self.reconsider(vertex)

    def refresh(self, most: int) -> None:
        pass

    def pick(self, most: int, asked: Container[Vertex], arrived: Arrived) -> list[Vertex]:
        # In a link graph a whole level ties, and guesses in another order would lie unused.
        for order, vertex in enumerate(self._met[self._followed :], self._followed):
            if vertex not in asked and vertex in self._distance:
                self._open(vertex, order)
        self._followed = len(self._met)
        picked: dict[Vertex, None] = {}
        while self._queue and len(picked) < most:
            _, _, vertex = heappop(self._queue)
            if vertex not in asked:
                picked[vertex] = None
            elif (links := arrived(vertex)) is not None:
                self.relax(vertex, links)
        return list(picked)

    def relax(self, vertex: Vertex, links: Links) -> None:
        base = self._unrelaxed.pop(vertex, None)
        if base is None:
            return
        distance, is_guessing = self._distance, self._query.is_guessing
        for neighbor, weight, data in links:
            reach = add_bounds(base, weight)
            if neighbor not in distance or reach < distance[neighbor]:
                distance[neighbor] = reach
                if is_guessing and neighbor not in self._potential:
                    self._potential[neighbor] = self._guess(Edge(vertex, neighbor, weight, data))
                self._open(neighbor, next(self._order))

    def reconsider(self, vertex: Vertex) -> None:
        if vertex in self._distance:
            self._open(vertex, next(self._order))

    def _guess(self, edge: Edge) -> Cost:
        try:
            return max(self._query.claim(edge.target, edge), self._query.min_weight)
        except Exception:
            return INFINITY  # the explorer will raise it, if it ever comes this far

    def _open(self, vertex: Vertex, order: int) -> None:
        key = self._unrelaxed[vertex] = self._distance[vertex]
        try:
            if self._stops_at_target and self._query.ends_at(vertex):
                return
        except Exception:
            return
        if self._query.is_guessing:
            key = add_bounds(key, self._potential[vertex])
        if key <= self._ceiling and key < INFINITY:
            heappush(self._queue, (key, order, vertex))
