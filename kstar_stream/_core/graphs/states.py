"""Stops and rules, as a graph of (vertex, leg, state) triples over the plain graph.

A path of the plain graph that keeps to the stops and the rule is exactly one path of this graph,
so the rankers need not know about either. The *leg* counts the stops made so far. A rule cannot be
run backward, so this graph grows only forward.
"""

from typing import Any

from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.graphs.lazy import DerivedGraph
from kstar_stream._core.native.containers import (
    Groups,
    IntMap,
    Ints,
    flag_table,
    int_column,
    int_map,
    new_groups,
)
from kstar_stream._model import costs
from kstar_stream._model.edges import Edge, checked_weight
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.messages import message
from kstar_stream._model.query import Query
from kstar_stream._model.rule import PathRule, checked_state, penalized
from kstar_stream._model.source import Vertex


class StateGraph(DerivedGraph):
    """A vertex is *revealed* once the known arcs of its plain vertex have been followed from it."""

    _leg: Ints
    _states: list[Any]
    _place: Ints
    _places: dict[Any, int]
    _revealed: Groups  # the copies of each plain vertex that are
    _arcs_seen: int
    _stops: Ints
    _last_leg: IntMap  # a loopless path comes to a stop only as this leg ends, and never to a start
    _rule: PathRule | None
    _weigh: Any
    _penalize: Any
    _query: Query
    _legs_are_places: bool
    _starts: Ints
    _next_check: int
    _is_closed: bool  # every loopless path lies in what has been derived

    def __init__(self, base: Graph, query: Query) -> None:
        DerivedGraph.__init__(self, base)
        self._query, self._rule, self._legs_are_places = query, query.rule, query.simple_legs
        self._weigh, self._penalize = query.rule_weight, query.rule_penalty
        self._leg, self._place, self._states, self._places = int_column(), int_column(), [], {}
        self._revealed, self._arcs_seen = new_groups(), len(base.tail)
        self._starts, self._next_check, self._is_closed = int_column(), 64, False
        for vertex in range(FIRST_VERTEX):
            self._add_state(vertex, 0, None)
        self._stops, self._last_leg = int_column(), int_map()
        for name in query.via:
            self._stops.append(base.source_vertex(base.start(name)))
            if query.simple:
                self._last_leg[self._stops[len(self._stops) - 1]] = len(self._stops) - 1
        for name in query.starts if query.simple and len(query.starts) == 1 else ():
            self._last_leg[base.source_vertex(base.start(name))] = len(self._stops)

    def start(self, name: Vertex) -> int:
        state = () if self._rule is None else self._rule.initial
        vertex = self.base.start(name)
        self._starts.append(self._number(vertex, self._leg_at(vertex, 0), state))
        return self._starts[len(self._starts) - 1]

    def lacks(self, vertex: int, backward: bool) -> bool:
        return not self.has_outgoing[vertex] or self.must_fetch(vertex)

    def must_fetch(self, vertex: int) -> bool:
        return not self._is_closed and self.base.lacks(self.under[vertex], False)

    def load(self, vertex: int, backward: bool) -> bool:
        is_loaded = not self.must_fetch(vertex) or self.base.load(self.under[vertex], False)
        return is_loaded and self.catch_up() and self.reveal(vertex)

    def reveal(self, vertex: int) -> bool:
        if self.has_outgoing[vertex]:
            return True
        is_due: bool = len(self.names) >= self._next_check
        if is_due and len(self.names) > 4 * len(self._places) and not self._try_to_close():
            return False
        self.has_outgoing[vertex] = True
        if not self._is_closed:
            self._revealed[self.under[vertex]].append(vertex)
            for arc in self.base.outgoing[self.under[vertex]]:
                self._follow(vertex, arc)
        return self.may_go_on()

    def catch_up(self) -> bool:
        for arc in range(self._arcs_seen, len(self.base.tail)):
            for vertex in self._revealed[self.base.tail[arc]]:
                self._follow(vertex, arc)
        self._arcs_seen = len(self.base.tail)
        return self.may_go_on()

    def leg_of(self, vertex: int) -> int:
        return self._leg[vertex]

    def plain_vertex(self, vertex: int) -> int:
        return self.under[vertex]

    def plain_arc(self, arc: int) -> int:
        return self.data[arc]  # type: ignore[no-any-return]

    def place_of(self, vertex: int) -> int:
        return self._place[vertex]

    def accepts(self, vertex: int) -> bool:
        if self._leg[vertex] < len(self._stops) or not self.base.accepts(self.under[vertex]):
            return False
        return self._rule is None or bool(self._rule.accepts(self._states[vertex]))

    def _follow(self, vertex: int, arc: int) -> None:
        base, leg, state = self.base, self._leg[vertex], self._states[vertex]
        head, weight = base.head[arc], base.weight_of(arc)
        next_leg = self._leg_at(head, leg)
        last_leg = self._last_leg.get(base.source_vertex(head), NONE)
        if last_leg != NONE and not leg <= last_leg < next_leg:
            return
        if self._rule is not None:
            edge, before = base.edge(arc), state
            state = self._rule.step(before, edge)
            if state is None:
                return
            if self._weigh is not None:
                weight = self._checked_weight(edge, arc, self._weigh(before, edge))
            if self._penalize is not None:
                weight = penalized(edge, weight, self._penalize(before, edge))
            if weight == costs.INFINITY:
                return
        self.add_arc(vertex, self._number(head, next_leg, state), weight, arc)

    def _number(self, plain_vertex: int, leg: int, state: Any) -> int:
        key = (plain_vertex, leg, state)
        try:
            number: int = self.numbers.get(key, NONE)
        except TypeError:
            checked_state(state)
            raise
        if number == NONE:
            number = self.add_vertex(key, plain_vertex)
            self._add_state(self.base.source_vertex(plain_vertex), leg, state)
        return number

    def _add_state(self, source_vertex: int, leg: int, state: Any) -> None:
        place = (source_vertex, leg if self._legs_are_places else 0)
        self._place.append(self._places.setdefault(place, len(self._leg)))
        self._leg.append(leg)
        self._states.append(state)

    def _leg_at(self, plain_vertex: int, leg: int) -> int:
        """The leg that a path is on once it has come to this vertex."""
        while leg < len(self._stops) and self._stops[leg] == self.base.source_vertex(plain_vertex):
            leg += 1
        return leg

    def _try_to_close(self) -> bool:
        """A rule may have no end of states, but a loopless path has fewer arcs than places.

        False if a vertex could not be loaded yet.
        """
        query, level = self._query, self._starts
        is_seen, unread = flag_table(0, False), int_column()
        is_all: bool = query.simple or query.simple_legs
        for _ in range(len(self._places) - FIRST_VERTEX if is_all else 0):
            tails, level = level, int_column()
            for tail in tails:
                if self.has_outgoing[tail]:
                    if self.must_fetch(tail):
                        unread.append(tail)
                elif not (query.stop_at_target and query.ends_at(self.names[tail])):
                    is_all = False
                for arc in self.outgoing[tail]:
                    if not is_seen[self.head[arc]]:
                        is_seen[self.head[arc]] = True
                        level.append(self.head[arc])
        if is_all:
            for tail in unread:
                if not self.load(tail, False):
                    return False
        self._is_closed = self._is_closed or (is_all and not len(unread))
        self._next_check = 2 * len(self.names)
        return True

    def _checked_weight(self, edge: Edge, arc: int, given: Any) -> Any:
        base, is_signed = self.base, self._query.has_negative_weights
        weight = checked_weight(edge.source, edge.target, given, is_signed)
        if is_signed and weight < edge.weight:
            before = base.typed(base.cheapest_walk[base.source_vertex(base.tail[arc])])
            least = before - base.typed(base.cheapest_walk[base.source_vertex(base.head[arc])])
            if costs.exceeds(least, weight, scale=abs(before)):
                raise InvalidEdgeError(
                    message(
                        "the rule lowered the edge {edge.source!r} -> {edge.target!r} to {to!r}. "
                        "In a graph with negative weights a rule may only raise them; lower them "
                        "with {weight=}",
                        edge=edge,
                        to=weight,
                    )
                )
        return weight
