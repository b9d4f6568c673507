"""A* from the start, with reopening, so that an admissible heuristic is enough.

A vertex's key is the paper's f(v) = d(v) + h(v), and the horizon is the greatest key to have
headed the queue. With no heuristic this is Dijkstra's algorithm, and the search is Blind K*.
"""

from collections.abc import Iterable, Sequence
from heapq import heappop, heappush
from itertools import accumulate

from kstar_stream._core.explorer import LOADING_WORK, Explorer
from kstar_stream._core.graph import Arc, Need
from kstar_stream._core.query import Query
from kstar_stream._core.tree import Tree, tree_path
from kstar_stream._model.costs import INFINITY, add_bounds, exact_like, exceeds
from kstar_stream._model.errors import HeuristicError
from kstar_stream._model.source import Cost

_ARCS_AT_A_TIME = 256
_ARCS_AT_A_TIME_WITH_HEURISTIC = 32  # the user's function may be slow


class OneSidedExplorer(Explorer):
    def __init__(self, tree: Tree, query: Query, start: int) -> None:
        super().__init__(tree, query, start)
        blind = query.heuristic is None
        self._estimates: list[Cost] = tree.graph.column(query.min_weight if blind else None)
        self._stint = _ARCS_AT_A_TIME if blind else _ARCS_AT_A_TIME_WITH_HEURISTIC
        # (key, estimate, vertex): among equal keys, the vertex nearest a target goes first.
        self._queue: list[tuple[Cost, Cost, int]] = []
        self._reopened: set[int] = set()
        self._floor: Cost = 0  # the greatest key expanded
        self._is_rounded = False  # the heuristic gives floats
        tree.label(start, 0, None)
        self._open(start)

    def advance(self, bound: Cost) -> Need | None:
        tree, queue, estimates = self.tree, self._queue, self._estimates
        distance, via, expanded, watched = tree.distance, tree.via, tree.expanded, tree.watched
        outgoing, lacking, late = tree.graph.outgoing, tree.graph.lacks_outgoing, tree.late
        ceiling, budget, reopened = self.ceiling, self.query.max_expansions, self._reopened
        work = self._stint
        while queue:
            key, _, tail = queue[0]
            if expanded[tail]:
                heappop(queue)
                continue
            if key > tree.horizon:
                tree.horizon = key
            if key >= bound or key > ceiling or late or work <= 0:
                return None
            if self.expansions >= budget:
                raise self._over_budget()
            if lacking[tail]:
                if not self._load_arrived(tail, False):
                    return self._need(tail, False)
                work -= LOADING_WORK
            heappop(queue)
            expanded[tail] = True
            self.expansions += 1
            self._floor = tree.horizon
            if tail in reopened:
                self.reexpansions += 1
            base, arcs = distance[tail], outgoing[tail]
            work -= len(arcs) + 1
            for arc in arcs:
                head = arc[1]
                reach = base + arc[2]
                if watched[head]:
                    self._offer(arc)
                elif reach < distance[head]:
                    if expanded[head]:
                        self._offer(arc)
                        continue
                    distance[head] = reach
                    via[head] = arc
                    estimate = estimates[head]
                    if estimate is None:
                        estimate = self._estimate(head)
                    heappush(queue, (add_bounds(reach, estimate), estimate, head))
        tree.horizon = INFINITY
        return None

    def frontier(self, backward: bool) -> Iterable[tuple[int, Cost]]:
        return ((vertex, self.tree.distance[vertex]) for _, _, vertex in self._queue)

    def has_expanded(self, vertex: int) -> bool:
        return self.tree.expanded[vertex] or vertex in self._reopened

    def is_overdue(self, cost: Cost) -> bool:
        """Whether an admissible heuristic would have led to a path of this cost sooner."""
        return exceeds(self._floor, cost, scale=0.0 if self._is_rounded else 0)

    def overestimate(self, arcs: Sequence[Arc]) -> HeuristicError:
        """The error for a path from the start that turned up later than it should have."""
        distances = accumulate((arc[2] for arc in arcs), initial=0)
        _, culprit = max(
            (add_bounds(distance, self._claim(arc[0])), arc[0])
            for distance, arc in zip(distances, arcs, strict=False)
        )
        return self._blame(culprit)

    def _offer(self, arc: Arc) -> None:
        tree = self.tree
        tail, head, weight, _ = arc
        if head in tree.sealed and exceeds(
            tree.distance[head], tree.distance[tail] + weight, scale=tree.horizon
        ):
            raise self.overestimate([*tree_path(tree.via, tail), arc])
        was_expanded = tree.expanded[head]
        if tree.offer(arc):
            if was_expanded:
                self._reopened.add(head)
            self._open(head)

    def _open(self, vertex: int) -> None:
        distance = self.tree.distance[vertex]
        if vertex in self.tree.exits and (claim := self._claim(vertex)) > 0:
            scale = max(distance, 1)
            if exceeds(add_bounds(scale, claim), scale):
                raise self._blame(vertex)
        if self._may_leave(vertex):
            estimate = self._estimate(vertex)
            heappush(self._queue, (add_bounds(distance, estimate), estimate, vertex))

    def _estimate(self, vertex: int) -> Cost:
        estimate = self._estimates[vertex]
        if estimate is None:
            graph = self.tree.graph
            estimate = self.query.estimate(graph.vertices[vertex])
            if type(estimate) is float and float not in graph.weight_types:
                self._is_rounded = True
                estimate = exact_like(self.tree.distance[vertex], estimate)
            self._estimates[vertex] = estimate
        return estimate

    def _claim(self, vertex: int) -> Cost:
        return self.query.claim(self.tree.graph.vertices[vertex])

    def _blame(self, vertex: int) -> HeuristicError:
        return HeuristicError(
            f"the heuristic overestimates: it gave {self._claim(vertex)} for "
            f"{self.tree.graph.vertices[vertex]!r}, which is nearer than that to a target; "
            "scale it down, or search without it"
        )
