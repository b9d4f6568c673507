"""Disjoint paths of least total cost: a least-cost flow, by successive shortest paths.

This is Suurballe's algorithm, for any k. Each round finds the shortest path in the *residual*
graph, where an arc that carries a path can only be followed backward, which undoes it and refunds
its weight. A *price* on each node keeps the weights that Dijkstra's algorithm sees from going
below 0. Only the nodes that a round settled get new prices, so a lazy graph stays lazy.

Each vertex v is two nodes: arcs arrive at 2v and leave from 2v + 1. The step between the two is
what vertex-disjoint paths cannot share. That step also takes over `min_weight` from each arc,
which puts off a vertex's fetch until one more edge could still lead to a cheaper path.
"""

from decimal import Decimal
from typing import Any

from kstar_stream._core.alternatives.flow import Flow, Side
from kstar_stream._core.effort import LOADING_WORK, STINT
from kstar_stream._core.explore.ball import Front
from kstar_stream._core.graph import NONE, Graph
from kstar_stream._core.graphs.lazy import LazyGraph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    CostTable,
    cost_table,
    exported,
    heappop,
)
from kstar_stream._model import costs
from kstar_stream._model.edges import Supply
from kstar_stream._model.errors import BudgetExceededError
from kstar_stream._model.messages import message
from kstar_stream._model.path import GraphPath
from kstar_stream._model.query import Query


class DisjointSearch:
    """The driver steps this in place of a `Search`. No path is known until all of them are."""

    _query: Query
    _graph: Graph
    _lazy: LazyGraph | None
    _flow: Flow
    _price: CostTable
    _within: Cost  # the weight of the step within a vertex
    _by_vertex: bool
    _is_two_sided: bool
    _start: int
    _target: int
    _count: int  # the paths in the flow
    _total: Cost  # no price is further than this from 0
    _expansions: int
    _budget: int
    _work: int  # what is left of this stint
    _paths: list[GraphPath] | None  # those still to deliver, once they are known
    _is_finished: bool

    # The present round.
    _ahead: Side
    _behind: Side
    _growing: Side
    _level: Cost  # the distance of the node that was settled last
    _meeting: int  # a node of the best path so far
    _best: Cost

    def __init__(self, graph: Graph, query: Query, glance: Supply | None) -> None:
        self._query, self._graph, self._flow = query, graph, Flow(graph, query)
        self._lazy = graph if isinstance(graph, LazyGraph) else None
        self._price, self._within = cost_table(0, 0), 0
        # Only an int adds to every type of weight without rounding it.
        if type(query.min_weight) is int and 0 < query.min_weight <= costs.LARGEST_MACHINE_INT:
            self._within = query.min_weight
        self._by_vertex = query.disjoint == "vertex"
        self._is_two_sided = bool(query.bidirectional) or not graph.is_remote
        self._count, self._total, self._expansions = 0, 0, 0
        self._budget, self._paths, self._is_finished = query.max_expansions, None, False
        if query.is_empty:
            self._paths = []
            return
        self._start = graph.number(query.starts[0])
        self._target = graph.number(next(iter(query.targets)))
        if self._start == self._target:
            self._count = 1  # the path of no edges
            self._paths = self._split()
        self._begin_round()

    @exported
    def step(self) -> GraphPath | None:
        """Work briefly. With no path, see `is_finished` and `need`, and then step again."""
        self._work = 8 * STINT if IS_COMPILED else STINT
        while self._paths is None and self._work > 0:
            ahead, behind = self._ahead.radius(), self._behind.radius()
            if ahead == INFINITY or behind == INFINITY or ahead + behind >= self._best:
                self._end_round()
                continue
            if self._is_two_sided and self._growing.radius() > self._level:
                self._take_turns()
            if not self._settle(self._growing):
                break
        self._is_finished = self._paths == []
        return self._paths.pop() if self._paths else None

    def _begin_round(self) -> None:
        self._ahead = self._growing = Side(self._graph, 2 * self._start + 1, False)
        self._behind = Side(self._graph, 2 * self._target, True)
        self._level, self._meeting, self._best = -INFINITY, NONE, INFINITY

    def _take_turns(self) -> None:
        ahead, behind = self._ahead, self._behind
        is_cheaper: bool = behind.price(len(behind.queue)) < ahead.price(len(ahead.queue))
        self._growing = behind if is_cheaper else ahead
        self._growing.turn = len(self._growing.queue)

    def _settle(self, side: Side) -> bool:
        """Follow the residual arcs of the nearest open node. False if a fetch is needed."""
        graph, flow, backward = self._graph, self._flow, side.backward
        node = side.queue[0][1]
        vertex, is_leaving = node // 2, node % 2 != backward
        if is_leaving and not self._expand(vertex, backward):
            return False
        self._level = heappop(side.queue)[0]
        side.settled.append(node)
        is_used = flow.passing[vertex] > 0
        if is_leaving:
            side.expansions += 1
            side.turn -= 1
            for arc in graph.incoming[vertex] if backward else graph.outgoing[vertex]:
                if not flow.carries[arc]:
                    far = 2 * graph.tail[arc] + 1 if backward else 2 * graph.head[arc]
                    self._relax(side, node, far, arc, flow.weight(arc) - self._within)
            if is_used:
                self._relax(side, node, node ^ 1, NONE, -self._within)
            return True
        if not (is_used and self._by_vertex):
            self._relax(side, node, node ^ 1, NONE, self._within)
        if is_used:
            # The arcs that carry a path are listed already, so these need no fetch.
            for arc in graph.outgoing[vertex] if backward else graph.incoming[vertex]:
                if flow.carries[arc]:
                    far = 2 * graph.head[arc] if backward else 2 * graph.tail[arc] + 1
                    self._relax(side, node, far, arc, self._within - flow.weight(arc))
        return True

    def _expand(self, vertex: int, backward: bool) -> bool:
        if self._expansions >= self._budget:
            raise BudgetExceededError(
                message(
                    "stopped after {max_expansions=}, before the disjoint paths were known; "
                    "raise it, and ask again",
                    max_expansions=self._budget,
                )
            )
        if self._graph.lacks(vertex, backward):
            self._work -= LOADING_WORK
            if not self._graph.load(vertex, backward):
                return False
        self._expansions += 1
        return True

    def _relax(self, side: Side, node: int, far: int, arc: int, weight: Cost) -> None:
        self._work -= 1
        fall = self._price[node] - self._price[far]
        weight += -fall if side.backward else fall
        distance = self._level + weight if weight > 0 else self._level  # floats round below 0
        if distance >= side.distance[far]:
            return
        rest = self._ahead.distance[far] if side.backward else self._behind.distance[far]
        if rest != INFINITY and distance + rest < self._best:
            self._meeting, self._best = far, distance + rest
        elif far == self._meeting:
            return  # the gain is lost in rounding, and the halves of the path must not cross
        side.reach(far, distance, node, arc)

    def _end_round(self) -> None:
        is_found: bool = self._meeting != NONE and self._total + self._best < INFINITY
        if is_found:
            self._total += self._best
            if IS_COMPILED and self._graph.has_ints and self._total > costs.LARGEST_MACHINE_SUM:
                raise costs.InexactError
            # Radii that add up to the path's length leave each of its arcs a weight of 0.
            radius: Cost = min(self._ahead.radius(), self._best)
            self._reprice(self._ahead, radius)
            self._reprice(self._behind, self._best - radius)
            self._flow.add(self._ahead, self._meeting)
            self._flow.add(self._behind, self._meeting)
            self._count += 1
        if is_found and self._count < self._query.k:
            self._begin_round()
        else:
            self._paths = self._split()

    def _reprice(self, side: Side, radius: Cost) -> None:
        for node in side.settled:
            if side.distance[node] < radius:
                depth = radius - side.distance[node]
                self._price[node] += depth if side.backward else -depth

    def _split(self) -> list[GraphPath]:
        """The flow as paths, the dearest first."""
        graph, flow, found = self._graph, self._flow, []
        flow.cancel_opposites()
        for place in range(self._count):
            vertices, weights, data = [graph.names[self._start]], [], []
            for arc in flow.take_cheapest(self._start, self._target):
                vertices.append(graph.names[graph.head[arc]])
                weights.append(graph.weight_of(arc))
                data.append(graph.data_of(arc))
            found.append((sum(weights), place, vertices, weights, data))
        found.sort()  # rounding may have put two out of order
        paths: list[GraphPath] = []
        for cost, _, vertices, weights, data in found:
            paths.append(GraphPath._restore(len(paths) + 1, cost, vertices, weights, data))
        return paths[::-1]

    @exported
    def close(self) -> None:
        self._paths = []

    # What the driver, its log and the fetcher read, as they do of a `Search`.

    @property
    def is_finished(self) -> bool:
        return self._is_finished

    @property
    def need(self) -> Any:
        return None if self._lazy is None else self._lazy.need

    @property
    def wish(self) -> Any:
        return None

    @property
    def front(self) -> Front:
        return self._growing

    @property
    def names(self) -> Any:
        return self._graph.names

    @property
    def has_decimals(self) -> bool:
        return Decimal in self._graph.weight_types

    @property
    def may_have_overflowed(self) -> bool:
        graph = self._graph
        is_heavy = float in graph.weight_types and graph.heaviest * len(graph.weight) > 1e308
        return is_heavy and self._count < self._query.k

    @property
    def expansions(self) -> int:
        return self._expansions

    @property
    def horizon(self) -> Any:
        return self._graph.typed(self._total)

    @exported
    def count_explored(self) -> int:
        return self._expansions
