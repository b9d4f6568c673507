"""Proves that no more loopless paths exist, so that a stream can end without reading the graph.

The horizon cannot show that: it rises for as long as there is anything left to explore. But each
path still to come keeps the suffix of a delivered one and enters it by a new arc. Such a class is
empty if a flood from *either* of its ends runs dry before it meets the other. Likewise no path
exists if one vertex is needed both to reach a stop and to leave it.

The proof is a generator that the search runs a few steps at a time while it waits for a path. It
yields None for a step, or the (vertex, backward) that it wants fetched.
"""

import math
from collections import deque
from functools import partial
from itertools import pairwise
from typing import Any

from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.graph import ORIGIN, Graph
from kstar_stream._core.loopless.floods import Flood, Neighborhood
from kstar_stream._core.native.containers import exported, int_map
from kstar_stream._core.routes import Routes
from kstar_stream._model.edges import Supply
from kstar_stream._model.query import Query, spare_fetches
from kstar_stream._model.source import Vertex

_SMALL_FRONTIER = 8
_FIRST_FETCHES = 24
_WAIT_FOR_FIRST_PATH = 64
_PROOF_STINT = 64


class Exhaustion:
    is_proven: bool
    patience: int  # a flood asks for a fetch only while it has this few vertices to fetch
    around: Neighborhood
    _query: Query
    _suffixes: dict[tuple[int, int], int]
    _used: list[set[int]]  # the arcs by which paths have entered each suffix
    _classes: list[tuple[int, dict[Vertex, int], int, Vertex]]

    def __init__(self, graph: Graph, query: Query) -> None:
        self.is_proven, self.patience = False, _SMALL_FRONTIER
        self.around, self._query = Neighborhood(graph), query
        self._suffixes, self._used, self._classes = {}, [set()], []

    def prove(self, paths: Any) -> Any:
        """Sets `is_proven`, or ends without. `paths` are the ones delivered since it last ran."""
        query = self._query
        for vertices, arcs in paths:
            self._add_path(vertices, arcs)
            for _ in arcs:
                yield None
        if query.via and not self._suffixes:
            yield from self._find_cul_de_sac()
            return
        while self._classes:
            if not (yield from self._is_empty(*self._classes[-1])):
                return
            self._classes.pop()
        unused = [name for name in query.targets if self._end(name) not in self._used[0]]
        ends = set(query.targets).difference(unused) if query.stop_at_target else set()
        self.is_proven = yield from self._are_apart(query.starts, unused, ends.__contains__, ())

    def _end(self, name: Vertex) -> int:
        """Stands for the virtual arc at a start or a target."""
        return ~self.around.graph.find(name)

    def _add_path(self, vertices: tuple[Vertex, ...], arcs: list[int]) -> None:
        """A suffix is numbered by its first arc and the suffix after that."""
        positions = {name: position for position, name in enumerate(reversed(vertices))}
        suffix = 0
        for position, arc in enumerate([self._end(vertices[-1]), *reversed(arcs)]):
            self._used[suffix].add(arc)
            suffix = self._suffixes.setdefault((suffix, arc), len(self._used))
            if suffix == len(self._used):
                self._used.append(set())
                self._classes.append((suffix, positions, position, vertices[~position]))
        self._used[suffix].add(self._end(vertices[0]))

    def _is_empty(self, suffix: Any, positions: Any, position: Any, entry: Vertex) -> Any:
        used, is_avoided = self._used[suffix], partial(_is_before, positions, position)
        starts = [s for s in self._query.starts if not (is_avoided(s) or self._end(s) in used)]
        banned = self._spent_steps(self.around.graph.find(entry), used)
        return (yield from self._are_apart(starts, [entry], is_avoided, banned))

    def _spent_steps(self, head: int, used: set[int]) -> set[tuple[Vertex, Vertex]]:
        """Each (tail, head) whose parallel arcs have all been used."""
        graph = self.around.graph
        spent, is_used = {graph.tail[arc] for arc in used if arc >= 0}, int_map()
        for tail in spent:
            is_used[tail] = 1
        for other in graph.incoming[head]:
            if is_used.get(graph.tail[other], 0) and other not in used:
                spent.discard(graph.tail[other])
        return {(graph.names[tail], graph.names[head]) for tail in spent}

    def _are_apart(self, starts: Any, ends: Any, is_avoided: Any, banned: Any) -> Any:
        """Whether no path leads from `starts` to `ends`."""
        ahead, behind = Flood(self.around, starts, False), Flood(self.around, ends, True)
        if not ahead.reached.keys().isdisjoint(ends):
            return False
        while not (ahead.is_dry() or behind.is_dry()):
            if not (ahead.known or behind.known):
                looks_back = self._query.has_predecessors and behind.price() <= ahead.price()
                yield from self._load_next(behind if looks_back else ahead)
                continue
            side, other = behind, ahead
            if not behind.known or (ahead.known and _next_size(ahead) < _next_size(behind)):
                side, other = ahead, behind
            for _ in range(1 + side.next_degree() // 4):  # a hub is paid for in advance
                yield None
            if not other.reached.keys().isdisjoint(side.spread(is_avoided, banned)):
                return False
        return True

    def _load_next(self, flood: Flood) -> Any:
        name = flood.lacking[0]
        if self.around.lacks(name, flood.backward):
            if len(flood.lacking) > self.patience:
                flood.lacking.rotate()  # the explorer may have loaded another since
                yield None
                return
            yield name, flood.backward
        flood.known.append(flood.lacking.popleft())

    def _find_cul_de_sac(self) -> Any:
        """Look round each stop in widening circles, for a vertex that both its legs must use."""
        query = self._query
        waypoints: list[Any] = [query.starts, *[[stop] for stop in query.via], query.targets]
        legs = list(pairwise(waypoints))
        limit: Any = _SMALL_FRONTIER
        while not self.is_proven and limit < NEVER:
            for (before, stop), (_, after) in pairwise(legs):
                if not (stop[0] in before or stop[0] in after):
                    yield from self._try_gates(before, stop, after, limit)
            limit *= 2

    def _try_gates(self, before: Any, stop: Any, after: Any, limit: Any) -> Any:
        """A vertex that every way out must pass lies on any one way out."""
        flood: Flood = yield from self._flood(stop, False, (), after, limit)
        gate, gates = next(reversed(flood.reached)), []
        for end in after:
            gate = end if end in flood.reached else gate
        while gate != stop[0]:
            gates.append(gate)
            gate = flood.reached[gate]
        for gate in reversed(gates):
            for ends, backward in ((after, False), (before, True)):
                flood = yield from self._flood(stop, backward, (gate,), ends, limit)
                if not flood.is_dry():
                    break
            else:
                self.is_proven = True
                return

    def _flood(self, seeds: Any, backward: Any, avoided: Any, ends: Any, limit: Any) -> Any:
        """A flood that has run dry, met one of `ends`, or grown past `limit`."""
        flood = Flood(self.around, seeds, backward)
        while len(flood.reached) <= limit and flood.reached.keys().isdisjoint(ends):
            if flood.known:
                flood.spread(avoided.__contains__, ())
                yield None
            elif flood.lacking and (self._query.has_predecessors or not backward):
                yield from self._load_next(flood)
            else:
                break
        return flood


@exported
def _is_before(positions: dict[Vertex, int], position: int, name: Vertex) -> bool:
    return positions.get(name, position) < position


def _next_size(flood: Flood) -> int:
    return len(flood.reached) + flood.next_degree()


class PacedProof:
    """Runs an `Exhaustion` at a pace that keeps it a small part of a search that needs none.

    The pace is set by the expansions since the last path, so that it is the same in every run.
    """

    due: int  # the number of expansions at which it is next to run
    wanted: Any  # the (vertex, backward) that it waits for
    _base: Graph
    _query: Query
    _routes: Routes
    _glance: Supply | None
    _exhaustion: Exhaustion | None
    _new_routes: Any
    _steps: Any
    _next_fetch: Any
    _since: int  # the number of expansions at the last path
    _steps_taken: int

    def __init__(self, base: Graph, query: Query, routes: Routes, glance: Supply | None) -> None:
        self._base, self._query, self._routes, self._glance = base, query, routes, glance
        self._exhaustion, self._new_routes = None, deque()
        self._steps = self._next_fetch = self.wanted = None
        self._since = self._steps_taken = 0
        # A search from both ends sees for itself that there is no first path.
        self.due = max(self._first_wait(), _WAIT_FOR_FIRST_PATH)
        if query.bidirectional or query.hierarchy is not None:
            self.due = NEVER
        if query.via:
            self.due = self._first_wait()

    def note_path(self, route: int, expansions: int) -> None:
        self._new_routes.append(route)
        self._steps, self._next_fetch, self._since, self._steps_taken = None, None, expansions, 0
        self.due = expansions + self._first_wait()
        if not self._base.is_remote:  # just reading a path in costs some expansions for each hop
            self.due += 4 * len(self._routes.nodes(route, ORIGIN))

    def is_done(self) -> bool:
        return self._exhaustion is not None and self._exhaustion.is_proven

    def postpone(self, expansions: int) -> None:
        """Do without the wanted vertex for now."""
        self.wanted, self.due = None, 2 * expansions + 1

    def close(self) -> None:
        self._steps = None  # it refers back to this, which would delay freeing the search

    def advance(self, effort: Effort) -> None:
        """Take some of the steps that are due, or set `wanted`."""
        if self._exhaustion is None:
            self._exhaustion = Exhaustion(self._base, self._query)
        if self._steps is None:
            self._steps = self._exhaustion.prove(self._new_paths())
        around = self._exhaustion.around
        fetched, waited = around.fetched, effort.expansions - self._since
        self._exhaustion.patience = _SMALL_FRONTIER + waited // 32
        # The pace is quick at first, since a small pocket takes few steps, and then slow.
        steps = min(32 * waited, 2048 if self._base.is_remote else 256) + waited // 32
        allowance = _FIRST_FETCHES + effort.expansions // 8
        for _ in range(_PROOF_STINT):
            need = self._next_fetch
            if need is not None and around.lacks(need[0], need[1]):  # the explorer may have it now
                if len(fetched) >= min(allowance, spare_fetches(effort.limit - effort.expansions)):
                    break
                assert self._glance is not None
                self.wanted = self._next_fetch
                if (links := self._glance(*self.wanted)) is None:
                    return
                fetched[self.wanted], self.wanted = links, None
            elif self._steps_taken >= steps:
                break
            self._steps_taken += 1
            self._next_fetch = next(self._steps, False)
            if self._next_fetch is False:  # there may be another path, so rest until it has come
                self.due = NEVER
                return
        else:
            return
        self.due = effort.expansions + 1 + waited // 4

    def _first_wait(self) -> int:
        """It waits longer where expansions are cheap, or a limit on cost may end them soon."""
        return 2 if self._base.is_remote and self._query.max_cost == math.inf else 256

    def _new_paths(self) -> Any:
        while self._new_routes:
            yield self._in_base(self._new_routes.popleft())

    def _in_base(self, route: int) -> tuple[Any, list[int]]:
        graph = self._routes.tree.graph
        arcs = [graph.source_arc(arc) for arc in self._routes.arcs(route)]
        return self._routes.vertices(route), arcs
