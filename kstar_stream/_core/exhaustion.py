"""Proves that no more loopless paths exist, so that a stream can end without reading the graph.

The horizon cannot show that: it rises for as long as there is anything left to explore. But each
path still to come keeps the suffix of a delivered one and enters it by a new arc. Such a class is
empty if a flood from *either* of its ends runs dry before it meets the other, and a flood ignores
weights. Likewise no path exists if one vertex is needed both to reach a stop and to leave it.

The proof is a generator that the search runs a few steps at a time while it waits for a path. It
yields None for a step, or the (vertex, backward) that it wants loaded.
"""

from collections import deque
from collections.abc import Callable, Container, Generator, Iterable
from functools import partial
from itertools import pairwise
from typing import Any

from kstar_stream._core.containers import exported
from kstar_stream._core.explorer import NEVER, Explorer
from kstar_stream._core.graph import Graph
from kstar_stream._core.routes import Routes
from kstar_stream._model.query import Query

_SMALL_FRONTIER = 8
_FIRST_FETCHES = 24
_PROOF_STINT = 64


class _Flood:
    """Breadth-first, over the arcs that are known. Vertices that lack arcs wait their turn."""

    backward: bool
    reached: dict[int, Any]  # each with the vertex that it was reached from
    known: Any
    lacking: Any

    def __init__(self, seeds: Iterable[int], backward: bool) -> None:
        self.backward, self.reached = backward, dict.fromkeys(seeds)
        self.known, self.lacking = deque(self.reached), deque()

    def price(self) -> int:
        # Past work counts a little, or an endless narrow side would starve a small finite one.
        return len(self.lacking) + len(self.reached) // 4

    def next_size(self, graph: Graph) -> int:
        """About how many vertices this will have reached after `spread`."""
        near: int = self.known[0]
        return len(self.reached) + len((graph.incoming if self.backward else graph.outgoing)[near])

    def spread(self, graph: Graph, is_avoided: Any, banned: Container[int]) -> list[int]:
        """Go on from one vertex. Returns those that are newly reached."""
        near: int = self.known.popleft()
        if graph.lacks(near, self.backward):
            self.lacking.append(near)
        groups = graph.incoming if self.backward else graph.outgoing
        far_end = graph.tail if self.backward else graph.head
        new = []
        for arc in groups[near]:
            far = far_end[arc]
            if far not in self.reached and arc not in banned and not is_avoided(far):
                self.reached[far] = near
                new.append(far)
        self.known.extend(new)
        return new


class Exhaustion:
    is_proven: bool
    patience: int  # a flood asks for a fetch only while it has this few vertices to fetch
    _graph: Graph
    _may_look_back: bool
    _starts: list[int]
    _targets: list[int]
    _stops: list[int]
    _stops_at_target: bool
    _suffixes: dict[tuple[int, int], int]
    _used: list[set[int]]  # the arcs by which paths have entered each suffix
    _classes: list[tuple[int, list[int], dict[int, int], int]]

    def __init__(self, graph: Graph, query: Query) -> None:
        self.is_proven, self.patience = False, _SMALL_FRONTIER
        self._graph, self._may_look_back = graph, query.has_predecessors
        self._starts = [graph.number(name) for name in query.starts]
        self._targets = [graph.number(name) for name in query.targets]
        self._stops = [graph.number(name) for name in query.via]
        self._stops_at_target = query.stop_at_target
        self._suffixes, self._used, self._classes = {}, [set()], []

    def prove(self, paths: Iterable[tuple[int, list[int]]]) -> Generator[Any, None, None]:
        """Sets `is_proven`, or ends without. `paths` are the ones delivered since it last ran."""
        for start, arcs in paths:
            self._add_path(start, arcs)
            for _ in arcs:
                yield None
        if not self._suffixes:
            yield from self._find_cul_de_sac()
            return
        while self._classes:
            suffix, vertices, positions, position = self._classes[-1]
            is_empty = yield from self._is_empty(self._used[suffix], vertices, positions, position)
            if not is_empty:
                return
            self._classes.pop()
        unused = [target for target in self._targets if ~target not in self._used[0]]
        ends = set(self._targets).difference(unused) if self._stops_at_target else set()
        self.is_proven = yield from self._are_apart(self._starts, unused, ends.__contains__, ())

    def _add_path(self, start: int, arcs: list[int]) -> None:
        """A suffix is numbered by the suffix before it and its first arc, or ~vertex at an end."""
        vertices = [self._graph.head[arc] for arc in reversed(arcs)] + [start]
        positions = {vertex: position for position, vertex in enumerate(vertices)}
        suffix = 0
        for position, arc in enumerate([~vertices[0], *reversed(arcs)]):
            self._used[suffix].add(arc)
            suffix = self._suffixes.setdefault((suffix, arc), len(self._used))
            if suffix == len(self._used):
                self._used.append(set())
                self._classes.append((suffix, vertices, positions, position))
        self._used[suffix].add(~start)

    def _is_empty(
        self, used: set[int], vertices: list[int], positions: dict[int, int], position: int
    ) -> Generator[Any, None, bool]:
        entry = vertices[position]
        is_avoided = partial(_is_before, positions, position)
        starts = [start for start in self._starts if not (is_avoided(start) or ~start in used)]
        return (yield from self._are_apart(starts, [entry], is_avoided, used))

    def _are_apart(
        self, starts: Any, ends: Any, is_avoided: Callable[[int], bool], banned: Container[int]
    ) -> Generator[Any, None, bool]:
        """Whether no path leads from `starts` to `ends`."""
        graph = self._graph
        ahead, behind = _Flood(starts, False), _Flood(ends, True)
        if not ahead.reached.keys().isdisjoint(ends):
            return False
        while (ahead.known or ahead.lacking) and (behind.known or behind.lacking):
            side, other = behind, ahead
            if not behind.known or (
                ahead.known and ahead.next_size(graph) < behind.next_size(graph)
            ):
                side, other = ahead, behind
            if side.known:
                for _ in range(1 + (side.next_size(graph) - len(side.reached)) // 4):
                    yield None
                new = side.spread(graph, is_avoided, banned)
                if not other.reached.keys().isdisjoint(new):
                    return False
                continue
            side = behind if self._may_look_back and behind.price() <= ahead.price() else ahead
            yield from self._load_next(side)
        return True

    def _load_next(self, flood: _Flood) -> Generator[Any, None, None]:
        vertex = flood.lacking[0]
        if self._graph.lacks(vertex, flood.backward):
            if len(flood.lacking) > self.patience:
                flood.lacking.rotate()  # the explorer may have loaded another since
                yield None
                return
            yield vertex, flood.backward
        flood.known.append(flood.lacking.popleft())

    def _find_cul_de_sac(self) -> Generator[Any, None, None]:
        """Look round each stop in widening circles, for a vertex that both its legs must use."""
        waypoints = [self._starts, *[[stop] for stop in self._stops], self._targets]
        legs = list(pairwise(waypoints))
        limit = _SMALL_FRONTIER
        while self._stops and not self.is_proven:
            for (before, stop), (_, after) in pairwise(legs):
                if not (stop[0] in before or stop[0] in after):
                    yield from self._try_gates(before, stop, after, limit)
            limit *= 2
            yield None

    def _try_gates(self, before: Any, stop: Any, after: Any, limit: Any) -> Any:
        """A vertex that every way out must pass lies on any one way out."""
        flood: _Flood = yield from self._flood(stop, False, (), after, limit)
        gate = next(reversed(flood.reached))
        for end in after:
            gate = end if end in flood.reached else gate
        gates = []
        while gate != stop[0]:
            gates.append(gate)
            gate = flood.reached[gate]
        for gate in reversed(gates):
            for ends, backward in ((after, False), (before, True)):
                flood = yield from self._flood(stop, backward, (gate,), ends, limit)
                if flood.known or flood.lacking:
                    break
            else:
                self.is_proven = True
                return

    def _flood(self, seeds: Any, backward: Any, avoided: Any, ends: Any, limit: Any) -> Any:
        """A flood that has run dry, met one of `ends`, or grown past `limit`."""
        flood, is_avoided = _Flood(seeds, backward), avoided.__contains__
        while len(flood.reached) <= limit and flood.reached.keys().isdisjoint(ends):
            if flood.known:
                flood.spread(self._graph, is_avoided, ())
                yield None
            elif flood.lacking and (self._may_look_back or not backward):
                yield from self._load_next(flood)
            else:
                break
        return flood


@exported
def _is_before(positions: dict[int, int], position: int, vertex: Any) -> bool:
    return bool(positions.get(vertex, position) < position)


class Proof:
    """Runs an `Exhaustion` at a pace that keeps it a small part of a search that needs none.

    The pace is set by the expansions since the last path, so that it is the same in every run.
    """

    due: int  # the number of expansions at which it is next to run
    _base: Graph
    _graph: Graph
    _query: Query
    _routes: Routes
    _exhaustion: Exhaustion | None
    _new_routes: Any
    _steps: Any
    _wanted: Any
    _since: int  # the number of expansions at the last path
    _steps_taken: int
    _fetches: int
    _waited: int  # expansions that were spent waiting for a later path than the first

    def __init__(self, base: Graph, graph: Graph, query: Query, routes: Routes) -> None:
        self._base, self._graph, self._query, self._routes = base, graph, query, routes
        self._exhaustion, self._new_routes, self._steps, self._wanted = None, deque(), None, None
        self._since = self._steps_taken = self._fetches = self._waited = 0
        self.due = self._first_wait() if query.via else NEVER

    def note_path(self, route: int, expansions: int) -> None:
        self._new_routes.append(route)
        if len(self._new_routes) + (self._exhaustion is not None) > 1:
            self._waited += expansions - self._since
        self._steps, self._wanted, self._since, self._steps_taken = None, None, expansions, 0
        self.due = expansions + self._first_wait()

    def is_done(self) -> bool:
        return self._exhaustion is not None and self._exhaustion.is_proven

    def advance(self, explorer: Explorer) -> bool:
        """Take some of the steps that are due. False if a fetch is needed."""
        if self._exhaustion is None:
            self._exhaustion = Exhaustion(self._base, self._query)
        if self._steps is None:
            self._steps = self._exhaustion.prove(self._new_paths())
        waited = explorer.expansions - self._since
        allowed = min(32 * waited, 2048) + waited // 16
        self._exhaustion.patience = _SMALL_FRONTIER + waited // 32
        for _ in range(_PROOF_STINT):
            if self._wanted is not None:
                may_fetch = self._fetches < _FIRST_FETCHES + (self._waited + waited) // 8
                if not may_fetch or explorer.expansions >= explorer.budget:
                    break
                vertex, backward = self._wanted
                if self._base.lacks(vertex, backward) and not self._base.load(vertex, backward):
                    return False
                self._fetches += 1
                explorer.expansions += 1
            elif self._steps_taken >= allowed:
                break
            self._steps_taken += 1
            self._wanted = next(self._steps, False)
            if self._wanted is False:  # there may be another path, so rest until it has come
                self._wanted, self.due = None, NEVER
                return True
        else:
            return True
        self.due = explorer.expansions + 1 + waited // 4
        return True

    def _first_wait(self) -> int:
        """In memory, a few dozen expansions are cheaper than any proof."""
        return 256 if self._base.size else 2

    def _new_paths(self) -> Any:
        while self._new_routes:
            yield self._in_base(self._new_routes.popleft())

    def _in_base(self, route: int) -> tuple[int, list[int]]:
        start = self._base.number(self._routes.vertices(route)[0])
        return start, [self._graph.base_arc(arc) for arc in self._routes.arcs(route)]
