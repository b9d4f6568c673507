"""A pattern of relation types, as a graph of (vertex, state of the pattern) pairs.

Unlike a rule, a pattern can be run backward. So a search treats this as a plain graph, and both of
its sides leave out the edges that cannot match.
"""

from collections.abc import Mapping
from typing import Any

from kstar_stream._core.graph import NONE, Graph
from kstar_stream._core.graphs.lazy import DerivedGraph
from kstar_stream._model.pattern import BACKWARD, EITHER, FORWARD, Pattern
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class PatternGraph(DerivedGraph):
    _letters_met: set[int]
    _pattern: Pattern
    _states: list[int]
    _is_directed: bool

    def __init__(self, base: Graph, query: Query) -> None:
        DerivedGraph.__init__(self, base)
        assert query.pattern is not None
        self._pattern, self._is_directed = query.pattern, query.is_directed
        self._states, self._letters_met = [0, 0], set()

    def number(self, name: Any) -> int:
        number: int = self.numbers.get(name, NONE)
        if number == NONE:
            number = self.add_vertex(name, name[0])
            self._states.append(name[1])
            self.has_outgoing[number] = not any(self._pattern.ways(name[1], False))
            self.has_incoming[number] = not any(self._pattern.ways(name[1], True))
        return number

    def numbers_of(self, name: Vertex) -> list[int]:
        vertex = self.base.number(name)
        return [self.number((vertex, state)) for state in range(len(self._pattern.after))]

    def start(self, name: Vertex) -> int:
        return self.number((self.base.number(name), 0))

    def place_of(self, vertex: int) -> int:
        return self.under[vertex]

    def accepts(self, vertex: int) -> bool:
        return self._pattern.accepting[self._states[vertex]]

    def data_of(self, arc: int) -> Any:
        """A path's edges run the way that it goes, so one that it follows backward must say so."""
        data = self.base.data_of(self.data[arc])
        if self.base.tail[self.data[arc]] == self.under[self.tail[arc]]:
            return data
        if isinstance(data, Mapping):
            return {**data, "backward": not data.get("backward")}
        return {"type": data, "backward": True} if data is None or isinstance(data, str) else data

    def unmet_types(self) -> tuple[str, ...]:
        unmet = []
        for name in self._pattern.types:
            letters = [self._pattern.letter(name, way) for way in (FORWARD, BACKWARD, EITHER)]
            if self._letters_met.isdisjoint(letters):
                unmet.append(name)
        return tuple(unmet)

    def load(self, vertex: int, backward: bool) -> bool:
        base, near, state = self.base, self.under[vertex], self._states[vertex]
        along, against = self._pattern.ways(state, backward)
        if not self._is_directed:  # each edge is listed both ways already
            along, against = True, False
        for is_wanted, incoming in ((along, backward), (against, not backward)):
            if is_wanted and base.lacks(near, incoming) and not base.load(near, incoming):
                return False
        links: list[Any] = []
        if along:
            self._add_moves(links, vertex, backward, FORWARD, True)
        if against:
            self._add_moves(links, vertex, backward, BACKWARD, not along)
        return self.add_links(vertex, backward, links)

    def _add_moves(
        self, links: list[Any], vertex: int, backward: bool, way: int, has_loops: bool
    ) -> None:
        base, pattern = self.base, self._pattern
        near, state = self.under[vertex], self._states[vertex]
        incoming: bool = backward != (way == BACKWARD)
        far_end, groups = (base.tail, base.incoming) if incoming else (base.head, base.outgoing)
        moves: Any = pattern.before[state] if backward else pattern.after[state]
        for arc in groups[near]:
            far = far_end[arc]
            if far == near and not has_loops:
                continue
            # A loop, or an edge with no direction, is the same path whichever way it is read.
            read = way if self._is_directed and far != near else EITHER
            letter = pattern.letter(base.data_of(arc), read)
            self._letters_met.add(letter)
            for other in moves[letter] if backward else (moves[letter],):
                if other != NONE:
                    links.append(((far, other), base.weight_of(arc), arc))
