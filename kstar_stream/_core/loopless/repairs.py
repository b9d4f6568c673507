"""Finds the best way round a few places, for the loopless ranker.

A *repair* asks for the cheapest way from the origin into one node that avoids some places, and
whose last arc is not one of some banned ones. Its *spur search*, as in Yen's algorithm, answers it
by searching backward from that node. This is A*, with the tree's distances as the potential, and it
ends at the first node whose tree path is clear. The steps of all spur searches share one queue, so
each pauses whenever anything else is cheaper, and most never finish.

One that grows large also floods forward from the starts. If that runs dry, it keeps to the vertices
that the flood reached, which cuts off a hub's leaves or a dead-end district at once.

In a graph of states, the answer may visit one place in two states. The repair then *splits* in two:
one half may not use the first of those states, and the other may use no other state at that place.
All that descends from a half keeps to its split, so a knot is untangled once, and not again for
every later path. This is the only part of a loopless search that can take exponential time.
"""

from typing import Any

from kstar_stream._core.effort import Effort
from kstar_stream._core.graph import NONE, ORIGIN
from kstar_stream._core.native.containers import (
    Cost,
    Costs,
    Groups,
    IntMap,
    Ints,
    Queue,
    cost_column,
    heappop,
    heappush,
    int_column,
    int_map,
    new_groups,
    new_queue,
)
from kstar_stream._core.tree import Tree

# What a spur search can know of a vertex, other than the step that closed it.
_NOT_CLEAR = -2  # its tree path runs into an avoided place
_FORBIDDEN = -3

_FIRST_FLOOD = 128  # after this many offers


class Repair:
    number: int
    start: int  # a step. The places of it and of the steps onward from it are avoided
    ban: int  # a link in the chain of banned arcs
    blockers: tuple[int, ...]  # more places to avoid
    split: int  # a link in the chain of splits that it keeps to
    halves: list[int] | None  # the repairs that took its place, if it has split
    is_half: bool
    is_started: bool
    answer: int  # the step whose node's tree path is clear
    detour: Cost  # what the answer adds to the cost of a route

    # The loopless ranker's part.
    routes: Ints  # those that want the answer, cheapest first
    served: int
    rests: list[int] | None  # the repairs that find its second best answer, and so on
    successor: int  # the first of those, if it carries this one's search on
    narrower: dict[int, int] | None  # this repair, avoiding one more place

    def __init__(
        self, number: int, start: int, ban: int, blockers: tuple[int, ...], split: int
    ) -> None:
        self.number, self.start, self.ban, self.blockers = number, start, ban, blockers
        self.split, self.halves, self.is_half = split, None, False
        self.is_started, self.answer, self.successor = False, NONE, NONE
        self.routes, self.served = int_column(), 0
        self.rests, self.narrower = None, None


class _Spur:
    """The state of one spur search."""

    repair: Repair
    offset: Cost  # the cost of the cheapest route that wants the answer
    allowed: IntMap  # for each avoided place, the one vertex that may be used there, or NONE
    marks: IntMap
    shallowest: int  # no avoided place is nearer the origin than this
    is_dead: bool
    offers: int
    flood_at: int  # the number of offers, or NONE once a flood has run dry
    flooded: IntMap

    def __init__(self, repair: Repair, offset: Cost) -> None:
        self.repair, self.offset, self.is_dead = repair, offset, False
        self.allowed, self.marks = int_map(), int_map()
        self.offers, self.flood_at, self.flooded = 0, _FIRST_FLOOD, self.marks


class Repairs:
    all: list[Repair]
    queue: Queue  # (cost, step)
    _effort: Effort
    _tree: Tree
    _shares_places: bool  # one place can have several nodes
    _listeners: Groups  # the closed steps at each node, which want its late ways

    # For each step: a node, reached backward along `way` from the step `onward`.
    node: Ints
    way: Ints
    onward: Ints
    _added: Costs  # coming by this step makes a route dearer by this plus the node's distance
    _rival: Ints  # under a hop limit a vertex is closed many times. This is the step before
    _spurs: list[Any]

    # For each link in a chain of banned arcs.
    _banned_arc: Ints
    _earlier_ban: Ints
    # For each link in a chain of splits.
    _split_at: Ints  # a vertex that is forbidden, or ~vertex for the only one allowed at its place
    _earlier_split: Ints

    def __init__(self, tree: Tree, effort: Effort, shares_places: bool) -> None:
        self.all, self.queue, self._effort = [], new_queue(), effort
        self._tree, self._shares_places, self._listeners = tree, shares_places, new_groups()
        self.node, self.way, self.onward = int_column(), int_column(), int_column()
        self._added, self._rival, self._spurs = cost_column(), int_column(), []
        self._banned_arc, self._earlier_ban = int_column(), int_column()
        self._split_at, self._earlier_split = int_column(), int_column()

    def at(self, node: int, split: int) -> Repair:
        """The repair that enters the settled `node` by any way but the tree's."""
        start = self._add_step(None, node, NONE, NONE, -self._tree.distance[node])
        return self.add(start, self.ban(self._tree.via[node], NONE), (), split)

    def add(self, start: int, ban: int, blockers: tuple[int, ...], split: int) -> Repair:
        repair = Repair(len(self.all), start, ban, blockers, split)
        self.all.append(repair)
        return repair

    def ban(self, arc: int, earlier: int) -> int:
        self._banned_arc.append(arc)
        self._earlier_ban.append(earlier)
        return len(self._banned_arc) - 1

    def start(self, repair: Repair, offset: Cost) -> None:
        repair.is_started = True
        self._launch(_Spur(repair, offset))

    def announce(self, late: Ints) -> None:
        for way in late:
            for step in self._listeners[self._tree.head[way]]:
                spur: _Spur = self._spurs[step]
                if _is_running(spur):
                    self._offer(spur, step, way)

    def take_step(self) -> Repair | None:
        """Take the cheapest step of any search. Returns its repair if that is answered or split."""
        tree, step = self._tree, heappop(self.queue)[1]
        spur: _Spur = self._spurs[step]
        node, way = self.node[step], self.way[step]
        if not _is_running(spur) or tree.is_outdated(way):
            return None
        if not self._may_close(spur, node, self._added[step]):
            return None
        if spur.repair.is_half:  # such steps can be countless, so they use up the budget
            self._effort.spend(True)
        tree.settle(node)
        if self._is_clear(spur, node):
            first, second = self._find_repeat(spur, step) if self._shares_places else (NONE, NONE)
            if first == NONE:
                return self._finish(spur, step)
            if first != second:
                return self._split(spur, first)
        self._close(spur, step)
        return None

    def _launch(self, spur: _Spur) -> None:
        tree, repair = self._tree, spur.repair
        step, shallowest = repair.start, tree.depth[self.node[repair.start]]
        while step != NONE:
            spur.allowed[tree.place[self.node[step]]] = NONE
            shallowest = min(shallowest, tree.depth[self.node[step]])
            step = self.onward[step]
        for place in repair.blockers:
            spur.allowed[place] = NONE
            shallowest = min(shallowest, tree.depth[place])
        spur.shallowest = 0 if self._shares_places else shallowest
        split = repair.split
        while split != NONE:
            vertex, split = self._split_at[split], self._earlier_split[split]
            if vertex >= 0:
                spur.marks[vertex] = _FORBIDDEN
            elif spur.allowed.get(tree.graph.place_of(~vertex), ~vertex) != NONE:
                spur.allowed[tree.graph.place_of(~vertex)] = ~vertex
        banned, ban = [], repair.ban
        while ban != NONE:
            banned.append(self._banned_arc[ban])
            ban = self._earlier_ban[ban]
        is_banned = frozenset(banned)
        start, node = repair.start, self.node[repair.start]
        step = self._add_step(spur, node, self.way[start], self.onward[start], self._added[start])
        self._listen(step)
        for way in tree.ways[node]:
            if tree.arc[way] not in is_banned:
                self._offer(spur, step, way)

    def _listen(self, step: int) -> None:
        self._tree.seal(self.node[step])
        self._listeners[self.node[step]].append(step)

    def _close(self, spur: _Spur, step: int) -> None:
        tree, node = self._tree, self.node[step]
        self._rival[step] = spur.marks.get(tree.vertex[node], NONE)
        spur.marks[tree.vertex[node]] = step
        self._listen(step)
        for way in tree.ways[node]:
            self._offer(spur, step, way)

    def _offer(self, spur: _Spur, onward: int, way: int) -> None:
        tree = self._tree
        tail, added = tree.tail[way], self._added[onward] + tree.weight[way]
        spur.offers += 1
        if spur.offers == spur.flood_at:
            self._flood(spur)
        if self._may_close(spur, tail, added):
            step = self._add_step(spur, tail, way, onward, added)
            heappush(self.queue, (spur.offset + self.detour_of(step), step))

    def _flood(self, spur: _Spur) -> None:
        """Flood forward, for about as long as the search has worked so far."""
        tree, graph, work = self._tree, self._tree.graph, 2 * spur.offers
        flooded, waiting = int_map(), int_column()
        spur.flood_at *= 4
        for start in tree.starts:
            waiting.append(start)
        while len(waiting):
            tail = waiting.pop()
            if flooded.get(tail, 0) or spur.allowed.get(graph.place_of(tail), tail) != tail:
                continue
            flooded[tail] = 1
            if not tree.is_dead_end[tail]:
                work -= len(graph.outgoing[tail])
                if work < 0 or graph.lacks(tail, False):
                    return
                for arc in graph.outgoing[tail]:
                    waiting.append(graph.head[arc])
        flooded[ORIGIN] = 1
        spur.flooded, spur.flood_at = flooded, NONE

    def detour_of(self, step: int) -> Cost:
        tree, way = self._tree, self.way[step]
        return self._added[self.onward[step]] + (tree.base[way] + tree.weight[way])

    def _may_close(self, spur: _Spur, node: int, added: Cost) -> bool:
        tree = self._tree
        vertex = tree.vertex_of(node)
        if spur.allowed.get(tree.graph.place_of(vertex), vertex) != vertex:
            return False
        if spur.flood_at == NONE and not spur.flooded.get(vertex, 0):
            return False
        rival = spur.marks.get(vertex, NONE)
        if rival == _FORBIDDEN:
            return False
        while rival >= 0:
            if self.node[rival] == node or (
                self._added[rival] <= added and tree.covers(self.node[rival], node)
            ):
                return False
            rival = self._rival[rival]
        return True

    def _is_clear(self, spur: _Spur, node: int) -> bool:
        """Whether the tree path to `node` misses all that the search avoids or has closed."""
        tree, marks, obstacle = self._tree, spur.marks, node
        while obstacle != ORIGIN and tree.depth[obstacle] >= spur.shallowest:
            vertex = tree.vertex[obstacle]
            if spur.allowed.get(tree.place[obstacle], vertex) != vertex:
                break
            if marks.get(vertex, NONE) != NONE:
                break
            obstacle = tree.parent[obstacle]
        else:
            return True
        while node != obstacle:
            marks[tree.vertex[node]] = _NOT_CLEAR
            node = tree.parent[node]
        return False

    def _find_repeat(self, spur: _Spur, step: int) -> tuple[int, int]:
        """Two vertices at one place, on the way that `step` completes. Or else NONE twice."""
        tree, visitor = self._tree, int_map()
        for node in self.nodes_before(step, self.node[spur.repair.start]):
            other = visitor.get(tree.place[node], NONE)
            if other != NONE:
                return other, tree.vertex[node]
            visitor[tree.place[node]] = tree.vertex[node]
        return NONE, NONE

    def nodes_before(self, step: int, node: int) -> Ints:
        """The nodes of the way that `step` completes, from just before `node` back to a start."""
        chain, nodes = int_column(), int_column()
        while self.node[step] != node:
            chain.append(self.node[step])
            step = self.onward[step]
        while len(chain) > 1:
            nodes.append(chain.pop())
        node = chain.pop()
        while node != ORIGIN:
            nodes.append(node)
            node = self._tree.parent[node]
        return nodes

    def _split(self, spur: _Spur, vertex: int) -> Repair:
        _stop(spur)
        repair = spur.repair
        repair.halves = []
        for choice in (vertex, ~vertex):
            self._split_at.append(choice)
            self._earlier_split.append(repair.split)
            half = self.add(repair.start, repair.ban, repair.blockers, len(self._split_at) - 1)
            half.is_half = True
            repair.halves.append(half.number)
        return repair

    def _finish(self, spur: _Spur, step: int) -> Repair:
        repair = spur.repair
        repair.answer, repair.detour = step, self.detour_of(step)
        if self.node[self.onward[step]] == self.node[repair.start]:
            # The answer took one step, so all else that the search found holds for the next best.
            # Without this, a hub's dead ends would be searched again for each way into it.
            ban = self.ban(self._tree.arc[self.way[step]], repair.ban)
            spur.repair = self.add(repair.start, ban, repair.blockers, repair.split)
            spur.repair.is_started, repair.successor = True, spur.repair.number
        else:
            _stop(spur)
        return repair

    def _add_step(self, spur: _Spur | None, node: int, way: int, onward: int, added: Cost) -> int:
        self.node.append(node)
        self.way.append(way)
        self.onward.append(onward)
        self._added.append(added)
        self._rival.append(NONE)
        self._spurs.append(spur)
        return len(self.node) - 1


def _is_running(spur: _Spur) -> bool:
    return not spur.is_dead and spur.repair.answer == NONE


def _stop(spur: _Spur) -> None:
    spur.is_dead, spur.marks = True, int_map()
    spur.allowed, spur.flooded = spur.marks, spur.marks
