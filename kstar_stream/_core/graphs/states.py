"""Stops and rules, as a graph of (vertex, leg, state) triples over the user's graph.

A path of the user's graph that keeps to the stops and the rule is exactly one path of this graph,
so the explorers and rankers need not know about either. The *leg* counts the stops made so far.
"""

from typing import Any

from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.graphs.lazy import GrowingGraph
from kstar_stream._core.native.containers import IntMap, Ints, flag_table, int_column, int_map
from kstar_stream._model import costs
from kstar_stream._model.edges import Edge, checked_weight
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.messages import option
from kstar_stream._model.query import Query
from kstar_stream._model.rule import PathRule
from kstar_stream._model.source import Vertex


class StateGraph(GrowingGraph):
    """Its `names` are the base graph's, and each arc's `data` is the base arc that it follows."""

    base: Graph
    base_vertex: Ints
    _leg: Ints
    _states: list[Any]
    _place: Ints
    _stops: Ints
    _last_turn: IntMap
    _rule: PathRule | None
    _query: Query
    _legs_are_places: bool
    _places: dict[Any, int]
    _starts: Ints
    _next_check: int
    _is_closed: bool  # every loopless path lies in what has been derived

    def __init__(self, base: Graph, query: Query) -> None:
        GrowingGraph.__init__(self)
        self.base, self._query, self._rule = base, query, query.rule
        self.base_vertex, self._leg, self._place = int_column(), int_column(), int_column()
        self._states, self._places = [], {}
        self._starts, self._next_check, self._is_closed = int_column(), 64, False
        self._legs_are_places = query.simple_legs
        for vertex in range(FIRST_VERTEX):
            self._add_vertex(vertex, 0, None)
        self._stops, self._last_turn = int_column(), int_map()
        for name in query.via:
            if query.simple:
                self._last_turn[base.number(name)] = len(self._stops)
            self._stops.append(base.number(name))

    def start(self, name: Vertex) -> int:
        state = () if self._rule is None else _checked_state(self._rule.initial)
        vertex = self.base.number(name)
        start = self.number((vertex, self._leg_at(vertex, 0), state))
        self._starts.append(start)
        return start

    def number(self, name: Any) -> int:
        number = self.numbers.get(name)
        if number is None:
            number = self.numbers[name] = len(self.names)
            self.names.append(self.base.names[name[0]])
            self._add_vertex(name[0], name[1], name[2])
        return number

    def load(self, vertex: int, backward: bool) -> bool:
        base, tail, leg = self.base, self.base_vertex[vertex], self._leg[vertex]
        if len(self.names) >= self._next_check and len(self.names) > 4 * len(self._places):
            self._next_check = 2 * len(self.names)
            self._is_closed = self._is_closed or self._holds_every_loopless_path()
        if self._is_closed:
            return self.add_links(vertex, False, ())
        if base.lacks(tail, False) and not base.load(tail, False):
            return False
        links = []
        for arc in base.outgoing[tail]:
            head = base.head[arc]
            next_leg = self._leg_at(head, leg)
            turn = self._last_turn.get(head, NONE)
            if turn != NONE and not leg <= turn < next_leg:
                continue  # a loopless path meets each stop once, in its turn
            state, weight = self._states[vertex], base.weight_of(arc)
            if self._rule is not None:
                edge = Edge(base.names[tail], base.names[head], weight, base.data_of(arc))
                before, state = state, self._rule.step(state, edge)
                if state is None:
                    continue
                weight = self._checked_weight(edge, self._rule.weight(before, edge))
                if weight == costs.INFINITY:
                    continue
                _checked_state(state)
            links.append(((head, next_leg, state), weight, arc))
        return self.add_links(vertex, False, links)

    def data_of(self, arc: int) -> Any:
        return self.base.data_of(self.data[arc])

    def base_arc(self, arc: int) -> int:
        return self.data[arc]  # type: ignore[no-any-return]

    def place_of(self, vertex: int) -> int:
        return self._place[vertex]

    def accepts(self, vertex: int) -> bool:
        if self._leg[vertex] < len(self._stops):
            return False
        return self._rule is None or bool(self._rule.accepts(self._states[vertex]))

    def _holds_every_loopless_path(self) -> bool:
        """A rule may have no end of states, but a loopless path has fewer arcs than places."""
        query, level, is_seen = self._query, self._starts, flag_table(0, False)
        if not (query.simple or query.simple_legs):
            return False
        for _ in range(len(self._places) - FIRST_VERTEX):
            tails, level = level, int_column()
            for tail in tails:
                is_open = self.lacks(tail, False)
                if is_open and not (query.stop_at_target and query.ends_at(self.names[tail])):
                    return False
                for arc in self.outgoing[tail]:
                    if not is_seen[self.head[arc]]:
                        is_seen[self.head[arc]] = True
                        level.append(self.head[arc])
        return True

    def _add_vertex(self, base_vertex: int, leg: int, state: Any) -> None:
        place = (base_vertex, leg if self._legs_are_places else 0)
        self._place.append(self._places.setdefault(place, len(self._leg)))
        self.base_vertex.append(base_vertex)
        self._leg.append(leg)
        self._states.append(state)

    def _leg_at(self, vertex: int, leg: int) -> int:
        """The leg that a path is on once it has come to `vertex`."""
        while leg < len(self._stops) and self._stops[leg] == vertex:
            leg += 1
        return leg

    def _checked_weight(self, edge: Edge, given: Any) -> Any:
        floor = self._query.floor
        weight = checked_weight(edge.source, edge.target, given, floor is not None)
        if floor is not None and weight < edge.weight:
            least = floor(edge.source) - floor(edge.target)
            if costs.exceeds(least, weight, scale=abs(floor(edge.source))):
                raise InvalidEdgeError(
                    f"the rule lowered the edge {edge.source!r} -> {edge.target!r} to {weight!r}. "
                    "In a graph with negative weights a rule may only raise them; lower them with "
                    + option("weight")
                )
        return weight


def _checked_state(state: Any) -> Any:
    try:
        hash(state)
    except TypeError:
        raise TypeError(
            f"the rule gave the state {state!r}, which is not hashable; use a tuple or a frozenset"
        ) from None
    return state
