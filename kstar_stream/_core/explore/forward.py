"""A* from the starts, with reopening, so that an admissible heuristic is enough.

A vertex's key is the paper's f(v) = d(v) + h(v), and the horizon is the greatest key to have
headed the queue. With no heuristic this is Dijkstra's algorithm, and the search is Blind K*.
"""

from typing import Any

from kstar_stream._core.explore.explorer import LOADING_WORK, STINT, GuidedExplorer
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    FlagTable,
    Ints,
    TieQueue,
    add_bounds,
    flag_table,
    heappop,
    heappush,
    new_tie_queue,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class ForwardExplorer(GuidedExplorer):
    _queue: TieQueue  # (key, estimate, vertex): of equal keys, the nearest to a target goes first
    _is_reopened: FlagTable

    def __init__(self, tree: Tree, query: Query) -> None:
        GuidedExplorer.__init__(self, tree, query)
        self._queue, self._is_reopened = new_tie_queue(), flag_table(self.graph.size, False)

    def begin(self, starts: Ints) -> None:
        for start in starts:
            self.meet(start, 0)
            self.tree.label(start, 0, FROM_ORIGIN)
            self._open(start)

    def advance(self, bound: Cost, until: int) -> bool:
        tree, graph, queue = self.tree, self.graph, self._queue
        distance, via, expanded, watched = tree.distance, tree.via, tree.expanded, tree.watched
        outgoing, heads, weight, estimates = graph.outgoing, graph.head, graph.weight, self.estimate
        is_plain: bool = self.is_plain and self.opened is None
        self.work = STINT
        while len(queue):
            key, _estimate, tail = queue[0]
            if expanded[tail]:
                heappop(queue)
                continue
            if self.must_pause(key, bound, until):
                return True
            if not graph.size and graph.lacks(tail, False):
                if not graph.load(tail, False):
                    return False
                self.work -= LOADING_WORK
            heappop(queue)
            expanded[tail] = True
            self.expansions += 1
            self.reexpansions += self._is_reopened[tail]
            self.highest_key = tree.horizon
            self.work -= len(outgoing[tail]) + 1
            base = distance[tail]
            for arc in outgoing[tail]:
                head, reach = heads[arc], base + weight[arc]
                if watched[head]:
                    self._offer(arc)
                elif reach < distance[head]:
                    if is_plain and not expanded[head]:
                        distance[head], via[head], estimate = reach, arc, estimates[head]
                        heappush(queue, (add_bounds(reach, estimate), estimate, head))
                    else:
                        self._offer(arc)
        tree.horizon = INFINITY
        return True

    def frontier(self, backward: bool) -> list[tuple[Vertex, Any]]:
        names, distance, frontier = self.graph.names, self.tree.distance, []
        for place in range(len(self._queue)):
            vertex = self._queue[place][2]
            frontier.append((names[vertex], distance[vertex]))
        return frontier

    def has_expanded(self, vertex: int) -> bool:
        return self.tree.expanded[vertex] or self._is_reopened[vertex]

    def _offer(self, arc: int) -> None:
        tree, graph = self.tree, self.graph
        head, reach = graph.head[arc], tree.distance[graph.tail[arc]] + graph.weight[arc]
        if not self.is_met[head]:
            self.meet(head, reach)
        elif reach < tree.distance[head] and tree.depth[head] and self.query.heuristic:
            self.check_shortcut(tree.distance[head], reach, self._arcs_to(arc))
        was_expanded = tree.expanded[head]
        if tree.offer(arc):
            if was_expanded:
                self._is_reopened[head] = True
            self._open(head)

    def _open(self, vertex: int) -> None:
        if not self.tree.is_dead_end[vertex]:
            distance, estimate = self.tree.distance[vertex], self.estimate[vertex]
            heappush(self._queue, (add_bounds(distance, estimate), estimate, vertex))
            if self.opened is not None:
                self.opened.append((self.graph.names[vertex], distance))

    def _arcs_to(self, arc: int) -> list[int]:
        arcs = []
        while arc != FROM_ORIGIN:
            arcs.append(arc)
            arc = self.tree.via[self.graph.tail[arc]]
        return arcs[::-1]
