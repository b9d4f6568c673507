"""Dijkstra from both ends.

An unseen edge leaves a vertex beyond the forward radius and enters one beyond the backward
radius. So every walk cheaper than the sum of the radii and `min_weight` has been seen whole.

Rankers also need distances *from the start* inside the backward region. A vertex that both sides
have reached is a *bridge*, keyed by the sum of its two distances. When that sum is within the
bound above, its distance from the start is exact, and it is expanded along the arcs already known,
with no fetch: this is A* with the backward distances as a perfect heuristic. The horizon is the
lesser of the bound and the cheapest bridge.
"""

from typing import Any

from kstar_stream._core.explore.explorer import LOADING_WORK, STINT, Explorer
from kstar_stream._core.graph import NONE
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    CostTable,
    FlagTable,
    Groups,
    Ints,
    Queue,
    add_bounds,
    cost_table,
    flag_table,
    heappop,
    heappush,
    new_queue,
    prefetch,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class _Side:
    backward: bool
    arcs: Groups
    far_end: Ints
    distance: CostTable
    expanded: FlagTable
    watched: FlagTable  # includes all that the other side has reached
    queue: Queue
    expansions: int

    def __init__(self, tree: Tree, backward: bool) -> None:
        graph = tree.graph
        self.backward, self.queue, self.expansions = backward, new_queue(), 0
        if backward:
            self.arcs, self.far_end = graph.incoming, graph.tail
            self.distance = cost_table(graph.size, INFINITY)
            self.expanded = flag_table(graph.size, False)
            self.watched = flag_table(graph.size, False)
        else:
            self.arcs, self.far_end = graph.outgoing, graph.head
            self.distance, self.expanded, self.watched = tree.distance, tree.expanded, tree.watched

    def radius(self) -> Cost:
        queue = self.queue
        while len(queue):
            radius, vertex = queue[0]
            if radius <= self.distance[vertex]:
                return radius
            heappop(queue)
        return INFINITY

    def price(self) -> int:
        # Past work counts a little, or an endless narrow side would starve a small finite one.
        return len(self.queue) + self.expansions // 16


class TwoSidedExplorer(Explorer):
    _forward: _Side
    _backward: _Side
    _side: _Side
    _other: _Side
    _turn: int  # a side goes on for as many vertices as it had open: one level, if weights are 1
    _bridges: Queue
    _crossed: int
    _arcs_seen: int
    _only_start: int  # a loopless path cannot pass through it, so nothing before it matters

    def __init__(self, tree: Tree, query: Query) -> None:
        Explorer.__init__(self, tree, query)
        self._side = self._forward = _Side(tree, False)
        self._other = self._backward = _Side(tree, True)
        self._bridges = new_queue()
        self._turn = self._crossed = 0
        self._arcs_seen = len(self.graph.tail)

    def begin(self, starts: Ints) -> None:
        self._only_start = starts[0] if self.query.simple and len(starts) == 1 else NONE
        for name in self.query.targets:
            self._open_backward(self.graph.number(name), 0)
        for start in starts:
            self.tree.label(start, 0, FROM_ORIGIN)
            self._open_forward(start)

    def advance(self, bound: Cost, until: int) -> bool:
        tree, bridges = self.tree, self._bridges
        self.work = STINT
        while True:
            self._publish_new_arcs()
            seen = self._update_horizon()
            if len(tree.late) or tree.horizon >= bound or tree.horizon > self.ceiling:
                return True
            if self.work <= 0 or self.expansions >= until:
                return True
            if len(bridges) and bridges[0][0] <= seen:
                self._cross_bridges(seen)
            elif not self._grow(min(bound, bridges[0][0]) if len(bridges) else bound, until):
                return False

    def frontier(self, backward: bool) -> list[tuple[Vertex, Any]]:
        side, frontier = self._backward if backward else self._forward, []
        for place in range(len(side.queue)):
            vertex = side.queue[place][1]
            frontier.append((self.graph.names[vertex], side.distance[vertex]))
        return frontier

    def has_expanded(self, vertex: int) -> bool:
        return self._forward.expanded[vertex] or self._backward.expanded[vertex]

    def _publish_new_arcs(self) -> bool:
        """Publish the arcs whose tails were expanded as bridges before those arcs were loaded."""
        tails, expanded, were_any = self.graph.tail, self.tree.expanded, False
        for arc in range(self._arcs_seen, len(tails)):
            if expanded[tails[arc]]:
                self._offer_forward(arc)
                were_any = True
        self._arcs_seen = len(tails)
        return were_any

    def _update_horizon(self) -> Cost:
        """Returns the cost below which every walk has been seen."""
        bridges, expanded = self._bridges, self.tree.expanded
        while len(bridges) and expanded[bridges[0][1]]:
            heappop(bridges)
        seen = add_bounds(self._side.radius(), add_bounds(self._other.radius(), self.min_weight))
        self.tree.horizon = min(seen, bridges[0][0]) if len(bridges) else seen
        return seen

    def _cross_bridges(self, seen: Cost) -> None:
        # Crossing a few more than is strictly due hands the ranker its late ways in batches.
        bridges, expanded, outgoing = self._bridges, self.tree.expanded, self.graph.outgoing
        last, work = self._crossed + self._crossed // 4, 0
        while len(bridges) and bridges[0][0] <= seen and self._crossed <= last and work < STINT:
            vertex = heappop(bridges)[1]
            if not expanded[vertex]:
                expanded[vertex] = True
                self._crossed += 1
                work += 4 * (len(outgoing[vertex]) + 1)
                for arc in outgoing[vertex]:
                    self._offer_forward(arc)
        self.work -= work

    def _grow(self, bound: Cost, until: int) -> bool:
        """Expand the side whose turn it is. False if a vertex could not be loaded yet."""
        if self.expansions >= self.budget:
            raise self.over_budget()
        if self._turn <= 0:
            self._side, self._other = self._forward, self._backward
            if self._backward.price() < self._forward.price():
                self._side, self._other = self._backward, self._forward
            self._turn = len(self._side.queue)
        side, graph, tree, bridges = self._side, self.graph, self.tree, self._bridges
        queue, distance, expanded, watched = side.queue, side.distance, side.expanded, side.watched
        arcs, far_end, weight, via = side.arcs, side.far_end, graph.weight, tree.via
        backward, mark, is_lazy = side.backward, self._other.watched, not graph.size
        rest = add_bounds(self._other.radius(), self.min_weight)
        is_bounded: bool = bound < INFINITY or self.ceiling < INFINITY
        allowed = min(self._turn, min(self.budget, until) - self.expansions)
        count, work, is_loaded = 0, self.work, True
        try:
            while len(queue) and count < allowed and work > 0:
                radius, near = queue[0]
                if radius > distance[near]:
                    heappop(queue)
                    continue
                if is_bounded and count and not bound > add_bounds(radius, rest) <= self.ceiling:
                    break
                if is_lazy and graph.lacks(near, backward):
                    work -= LOADING_WORK
                    is_loaded = graph.load(near, backward)
                    if not is_loaded or self._publish_new_arcs():
                        break
                heappop(queue)
                count += 1
                if expanded[near]:  # as a bridge
                    continue
                expanded[near] = True
                group = arcs[near]
                work -= len(group) + 1
                for arc in group:
                    far, reach = far_end[arc], radius + weight[arc]
                    if watched[far]:
                        if reach < distance[far] or (not backward and tree.is_sealed[far]):
                            if backward:
                                self._open_backward(far, reach)
                            else:
                                self._offer_forward(arc)
                            if len(tree.late):
                                allowed = count
                            elif len(bridges) and bridges[0][0] < bound:
                                bound, is_bounded = bridges[0][0], True
                    elif reach < distance[far]:
                        distance[far], mark[far] = reach, True
                        if not backward:
                            via[far] = arc
                        heappush(queue, (reach, far))
                        if IS_COMPILED:
                            prefetch(arcs, far, far_end, weight)
        finally:  # a failed fetch can be tried again, so the counts must be right
            self._turn -= count
            side.expansions += count
            self.expansions += count
            self.work = work
        return is_loaded

    def _offer_forward(self, arc: int) -> None:
        if self.tree.offer(arc):
            self._open_forward(self.graph.head[arc])

    def _open_forward(self, vertex: int) -> None:
        self._backward.watched[vertex] = True
        if not self.tree.is_dead_end[vertex]:
            heappush(self._forward.queue, (self._forward.distance[vertex], vertex))
            self._note_bridge(vertex)

    def _open_backward(self, vertex: int, distance: Cost) -> None:
        self._forward.watched[vertex] = True
        self._backward.distance[vertex] = distance
        if vertex != self._only_start:
            heappush(self._backward.queue, (distance, vertex))
        if not self.tree.is_dead_end[vertex]:
            self._note_bridge(vertex)

    def _note_bridge(self, vertex: int) -> None:
        tree, after = self.tree, self._backward.distance[vertex]
        before = tree.distance[vertex]
        if before < INFINITY and after < INFINITY and not tree.expanded[vertex]:
            heappush(self._bridges, (before + after, vertex))
