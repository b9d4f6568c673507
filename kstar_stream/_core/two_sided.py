"""Dijkstra from both ends.

An unseen edge leaves a vertex beyond the forward radius and enters one beyond the backward
radius. So every walk cheaper than the sum of the radii and `min_weight` has been seen whole.

Rankers also need distances *from the start* inside the backward region. A vertex that both sides
have reached is a *bridge*, keyed by the sum of its two distances. When that sum is within the
bound above, its distance from the start is exact, and it is expanded along the arcs already known,
with no fetch: this is A* with the backward distances as a perfect heuristic. The horizon is the
lesser of the bound and the cheapest bridge.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush

from kstar_stream._core.explorer import LOADING_WORK, Explorer
from kstar_stream._core.graph import Arc, Need
from kstar_stream._core.query import Query
from kstar_stream._core.tree import Tree
from kstar_stream._model.costs import INFINITY, add_bounds
from kstar_stream._model.source import Cost

_ARCS_AT_A_TIME = 1024


@dataclass(slots=True, kw_only=True)
class _Side:
    backward: bool
    arcs: Sequence[Sequence[Arc]]
    lacking: list[bool]
    distance: list[Cost]
    via: list[Arc | None]
    expanded: list[bool]
    watched: list[bool]  # includes all that the other side has reached
    queue: list[tuple[Cost, int]] = field(default_factory=list)
    expansions: int = 0

    def radius(self) -> Cost:
        queue = self.queue
        while queue and queue[0][0] > self.distance[queue[0][1]]:
            heappop(queue)
        return queue[0][0] if queue else INFINITY

    def price(self) -> int:
        # Past work counts a little, or an endless narrow side would starve a small finite one.
        return len(self.queue) + self.expansions // 16


class TwoSidedExplorer(Explorer):
    def __init__(self, tree: Tree, query: Query, start: int) -> None:
        super().__init__(tree, query, start)
        graph = tree.graph
        self._forward = _Side(
            backward=False,
            arcs=graph.outgoing,
            lacking=graph.lacks_outgoing,
            distance=tree.distance,
            via=tree.via,
            expanded=tree.expanded,
            watched=tree.watched,
        )
        self._backward = _Side(
            backward=True,
            arcs=graph.incoming,
            lacking=graph.lacks_incoming,
            distance=graph.column(INFINITY),
            via=graph.column(None),
            expanded=graph.column(False),
            watched=graph.column(False),
        )
        self._bridges: list[tuple[Cost, int]] = []
        self._bridged = 0
        # A side keeps its turn for as many vertices as it had open: one level, if weights are 1.
        self._side, self._other, self._turn = self._forward, self._backward, 0
        for target in tree.exits:
            self._open_backward(target, 0)
        tree.label(start, 0, None)
        self._open_forward(start)

    def advance(self, bound: Cost) -> Need | None:
        seen = self._update_horizon()
        if self.tree.horizon >= bound or self.tree.horizon > self.ceiling:
            return None
        need = None
        if self._bridges and self._bridges[0][0] <= seen:
            self._cross_bridges(seen)
        else:
            need = self._grow(min(bound, self._bridges[0][0]) if self._bridges else bound)
        if need is None:
            self._update_horizon()
        return need

    def frontier(self, backward: bool) -> Iterable[tuple[int, Cost]]:
        side = self._backward if backward else self._forward
        return ((vertex, side.distance[vertex]) for _, vertex in side.queue)

    def has_expanded(self, vertex: int) -> bool:
        return self._forward.expanded[vertex] or self._backward.expanded[vertex]

    def _publish(self, arcs: Iterable[Arc]) -> bool:
        expanded, were_none = self.tree.expanded, True
        for arc in arcs:
            if expanded[arc[0]]:  # as a bridge, before this arc was known
                self._offer_forward(arc)
                were_none = False
        return were_none

    def _update_horizon(self) -> Cost:
        """Returns the cost below which every walk has been seen."""
        bridges, expanded = self._bridges, self.tree.expanded
        while bridges and expanded[bridges[0][1]]:
            heappop(bridges)
        rest = add_bounds(self._other.radius(), self.query.min_weight)
        seen = add_bounds(self._side.radius(), rest)
        self.tree.horizon = min(seen, bridges[0][0]) if bridges else seen
        return seen

    def _cross_bridges(self, seen: Cost) -> None:
        # Crossing a few more than is strictly due hands the ranker its late arcs in batches.
        bridges, expanded = self._bridges, self.tree.expanded
        last, work = self._bridged + self._bridged // 4, _ARCS_AT_A_TIME // 2
        while bridges and bridges[0][0] <= seen and self._bridged <= last and work > 0:
            _, vertex = heappop(bridges)
            if not expanded[vertex]:
                expanded[vertex] = True
                self._bridged += 1
                arcs = self._forward.arcs[vertex]
                work -= len(arcs) + 1
                for arc in arcs:
                    self._offer_forward(arc)

    def _grow(self, bound: Cost) -> Need | None:
        """Expand at least one vertex, or say which one is lacking."""
        if self._turn <= 0:
            self._side, self._other = sorted((self._forward, self._backward), key=_Side.price)
            self._turn = len(self._side.queue)
        side, other = self._side, self._other
        queue, distance, via, expanded = side.queue, side.distance, side.via, side.expanded
        all_arcs, lacking, watched, mark = side.arcs, side.lacking, side.watched, other.watched
        offer: Callable[[Arc], None] = (
            self._offer_backward if side.backward else self._offer_forward
        )
        far_end = 0 if side.backward else 1
        rest = add_bounds(other.radius(), self.query.min_weight)
        ceiling = self.ceiling
        bounded = bound < INFINITY or ceiling < INFINITY
        allowed = min(self._turn, self.query.max_expansions - self.expansions)
        if allowed <= 0:
            raise self._over_budget()
        count, work, need = 0, _ARCS_AT_A_TIME, None
        while queue and count < allowed and work > 0:
            radius, near = queue[0]
            if radius > distance[near]:
                heappop(queue)
                continue
            if bounded and count and not bound > add_bounds(radius, rest) <= ceiling:
                break
            if lacking[near]:
                if not self._load_arrived(near, side.backward):
                    need = self._need(near, side.backward)
                    break
                work -= LOADING_WORK
            heappop(queue)
            count += 1
            if expanded[near]:  # as a bridge
                continue
            expanded[near] = True
            arcs = all_arcs[near]
            work -= len(arcs)
            for arc in arcs:
                far = arc[far_end]
                if watched[far]:
                    offer(arc)
                    work = 0  # there may be a new bridge or a late arc
                elif (reach := radius + arc[2]) < distance[far]:
                    distance[far] = reach
                    via[far] = arc
                    mark[far] = True
                    heappush(queue, (reach, far))
        self._turn -= count
        side.expansions += count
        self.expansions += count
        return need

    def _offer_forward(self, arc: Arc) -> None:
        if self.tree.offer(arc):
            self._open_forward(arc[1])

    def _offer_backward(self, arc: Arc) -> None:
        tail, head, weight, _ = arc
        distance = self._backward.distance
        reach = distance[head] + weight
        if reach < distance[tail]:
            self._open_backward(tail, reach)

    def _open_forward(self, vertex: int) -> None:
        self._backward.watched[vertex] = True
        if self._may_leave(vertex):
            heappush(self._forward.queue, (self._forward.distance[vertex], vertex))
            self._note_bridge(vertex)

    def _open_backward(self, vertex: int, distance: Cost) -> None:
        self._forward.watched[vertex] = True
        self._backward.distance[vertex] = distance
        heappush(self._backward.queue, (distance, vertex))
        self._note_bridge(vertex)

    def _note_bridge(self, vertex: int) -> None:
        before, after = self._forward.distance[vertex], self._backward.distance[vertex]
        if before < INFINITY and after < INFINITY and not self.tree.expanded[vertex]:
            heappush(self._bridges, (before + after, vertex))
