"""Breadth-first floods, which ask only whether one vertex can be reached from another.

They go by vertices' names, and keep what they fetch to themselves. So they leave no trace on the
search, and may be dropped at any point without changing a result.
"""

from collections import deque
from typing import Any

from kstar_stream._core.graph import NONE, Graph
from kstar_stream._model.source import Vertex


class Neighborhood:
    """The arcs that a search knows, and those that were fetched for floods alone."""

    graph: Graph
    fetched: dict[tuple[Vertex, bool], Any]

    def __init__(self, graph: Graph) -> None:
        self.graph, self.fetched = graph, {}

    def lacks(self, name: Vertex, backward: bool) -> bool:
        vertex = self.graph.find(name)
        is_unknown = vertex == NONE or self.graph.lacks(vertex, backward)
        return is_unknown and (name, backward) not in self.fetched

    def degree(self, name: Vertex, backward: bool) -> int:
        graph, vertex = self.graph, self.graph.find(name)
        groups = graph.incoming if backward else graph.outgoing
        return 0 if vertex == NONE else len(groups[vertex])

    def neighbors(self, name: Vertex, backward: bool) -> list[Vertex]:
        links, vertex = self.fetched.get((name, backward)), self.graph.find(name)
        if links is None:
            links = [] if vertex == NONE else self.graph.links_of(vertex, backward)
        return [link[0] for link in links]


class Flood:
    """It runs over the arcs that are known. Vertices that may have more wait in `lacking`."""

    backward: bool
    reached: dict[Vertex, Vertex]  # each with the vertex that it was reached from
    known: Any
    lacking: Any
    _around: Neighborhood

    def __init__(self, around: Neighborhood, seeds: Any, backward: bool) -> None:
        self._around, self.backward, self.reached = around, backward, dict.fromkeys(seeds)
        self.known, self.lacking = deque(self.reached), deque()

    def is_dry(self) -> bool:
        return not (self.known or self.lacking)

    def price(self) -> int:
        # Past work counts a little, or an endless narrow side would starve a small finite one.
        return len(self.lacking) + len(self.reached) // 4

    def next_degree(self) -> int:
        return self._around.degree(self.known[0], self.backward)

    def spread(self, is_avoided: Any, banned: Any) -> list[Vertex]:
        """Go on from one vertex, by no `banned` (tail, head). Returns the vertices that are new."""
        near, new = self.known.popleft(), []
        if self._around.lacks(near, self.backward):
            self.lacking.append(near)
        for far in self._around.neighbors(near, self.backward):
            step = (far, near) if self.backward else (near, far)
            if not (far in self.reached or step in banned or is_avoided(far)):
                self.reached[far] = near
                new.append(far)
        self.known.extend(new)
        return new
