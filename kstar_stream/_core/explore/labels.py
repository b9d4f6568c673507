"""A* under a hop limit.

The cheapest way to a vertex may use too many hops to go on, so a vertex can have several *labels*,
each a cost and a number of hops. A label is expanded unless another there is as good on both.

The rankers see a tree of nodes that each mean "this vertex, in at most so many hops". Read back
from the goal, each arc takes one hop off, so a walk within the limit is exactly one path of nodes.
A node's distance is that of the best label that fits. Only the nodes that a ranker comes to are
ever made.
"""

from typing import Any

from kstar_stream._core.explore.explorer import LOADING_WORK, STINT, GuidedExplorer
from kstar_stream._core.graph import FIRST_VERTEX, GOAL, NONE, ORIGIN, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    Groups,
    Ints,
    IntTable,
    TieQueue,
    add_bounds,
    cost_column,
    heappop,
    heappush,
    int_column,
    int_table,
    new_groups,
    new_tie_queue,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class HopTree(Tree):
    max_hops: int

    # For each label.
    label_cost: Costs
    label_hops: Ints
    label_via: Ints
    # For each vertex.
    labels: Groups  # those that were expanded
    nodes: Groups
    # For each node.
    _vertex: Ints
    _spare: Ints
    _numbers: dict[tuple[int, int], int]

    def __init__(self, graph: Graph, max_hops: int) -> None:
        Tree.__init__(self, graph, 0)
        self.max_hops = max_hops
        self.label_cost, self.label_hops, self.label_via = cost_column(), int_column(), int_column()
        self.labels, self.nodes = new_groups(), new_groups()
        self._vertex, self._spare, self._numbers = int_column(), int_column(), {}
        for node in range(FIRST_VERTEX):
            self._vertex.append(node)
            self._spare.append(0)

    def vertex_of(self, node: int) -> int:
        return self._vertex[node]

    def spare_hops(self, node: int) -> int:
        return self._spare[node]

    def find_parent(self, node: int) -> int:
        arc = self.via[node]
        if arc == FROM_ORIGIN:
            return ORIGIN
        return self._node(self.graph.tail[arc], self._spare[node] - 1)

    def find_ways(self, node: int) -> None:
        graph, spare = self.graph, self._spare[node] - 1
        for arc in graph.incoming[self._vertex[node]]:
            if self._best_label(graph.tail[arc], spare) != NONE:
                tail = self._node(graph.tail[arc], spare)
                self.add_way(tail, node, arc, graph.weight[arc], self.distance[tail])

    def reach_exit(self, vertex: int, cost: Cost, via: int) -> None:
        """Note a way to a target. Its node may use every hop, so it leads only to the goal."""
        node = self._node(vertex, self.max_hops)
        if cost < self.distance[node] and not self.depth[node]:
            self.distance[node], self.via[node] = cost, via
            self.late.append(self.add_way(node, GOAL, ~node, 0, cost))

    def add_expanded(self, vertex: int, label: int) -> None:
        """Publish the arcs out of `vertex`, wherever `label` is now the best that fits."""
        graph, cost, hops = self.graph, self.label_cost[label], self.label_hops[label]
        if self.watched[vertex] or len(self.nodes[vertex]):
            for node in self.nodes[vertex]:
                fits = hops <= self._spare[node] < self.max_hops
                if fits and cost < self.distance[node] and not self.depth[node]:
                    self.distance[node], self.via[node] = cost, self.label_via[label]
        for arc in graph.outgoing[vertex]:
            if self.watched[graph.head[arc]]:
                self._publish(arc, label)
        self.labels[vertex].append(label)

    def _publish(self, arc: int, label: int) -> None:
        graph, cost = self.graph, self.label_cost[label]
        vertex, heads = graph.tail[arc], int_column()
        for head in self.nodes[graph.head[arc]]:
            if self.is_sealed[head] and self.label_hops[label] < self._spare[head]:
                heads.append(head)
        for head in heads:
            rival = self._best_label(vertex, self._spare[head] - 1)
            if rival == NONE or cost < self.label_cost[rival]:
                tail = self._node(vertex, self._spare[head] - 1)
                if not self.depth[tail]:
                    self.distance[tail], self.via[tail] = cost, self.label_via[label]
                self.late.append(self.add_way(tail, head, arc, graph.weight[arc], cost))

    def _node(self, vertex: int, spare: int) -> int:
        known = self._numbers.get((vertex, spare))
        if known is not None:
            return known
        node = self._numbers[vertex, spare] = len(self._vertex)
        self._vertex.append(vertex)
        self._spare.append(spare)
        self.nodes[vertex].append(node)
        label = self._best_label(vertex, spare)
        if label != NONE and spare < self.max_hops:
            self.distance[node], self.via[node] = self.label_cost[label], self.label_via[label]
        return node

    def _best_label(self, vertex: int, spare: int) -> int:
        """The cheapest that fits. Of equals it is the first, which took no needless loop."""
        best = NONE
        for label in self.labels[vertex]:
            if self.label_hops[label] <= spare and (
                best == NONE or self.label_cost[label] < self.label_cost[best]
            ):
                best = label
        return best


class HopExplorer(GuidedExplorer):
    _hop_tree: HopTree
    _queue: TieQueue  # (key, hops, label)
    _vertex: Ints  # of each label
    # Two labels of each vertex, which between them beat most new ones before those are queued.
    _cheapest: IntTable
    _shortest: IntTable
    _fewest_hops: IntTable  # among a vertex's expanded labels
    _newest: IntTable  # of those

    def __init__(self, tree: HopTree, query: Query) -> None:
        GuidedExplorer.__init__(self, tree, query)
        size = self.graph.size
        self._hop_tree, self._queue, self._vertex = tree, new_tie_queue(), int_column()
        self._cheapest, self._shortest = int_table(size, NONE), int_table(size, NONE)
        self._fewest_hops, self._newest = int_table(size, tree.max_hops), int_table(size, NONE)

    def begin(self, starts: Ints) -> None:
        for start in starts:
            self._offer(start, 0, 0, FROM_ORIGIN)

    def advance(self, bound: Cost, until: int) -> bool:
        tree, graph, queue = self._hop_tree, self.graph, self._queue
        self.work = STINT
        while len(queue):
            key, _hops, label = queue[0]
            tail, cost, hops = self._vertex[label], tree.label_cost[label], tree.label_hops[label]
            if self._is_beaten_by_expanded(tail, cost, hops):
                heappop(queue)
                continue
            if self.must_pause(key, bound, until):
                return True
            if not graph.size and graph.lacks(tail, False):
                if not graph.load(tail, False):
                    return False
                self.work -= LOADING_WORK
            heappop(queue)
            self.expansions += 1
            self.reexpansions += self.has_expanded(tail)
            self.highest_key = tree.horizon
            self.work -= 4 * (len(graph.outgoing[tail]) + 1)
            self._fewest_hops[tail], self._newest[tail] = min(hops, self._fewest_hops[tail]), label
            tree.add_expanded(tail, label)
            for arc in graph.outgoing[tail]:
                self._offer(graph.head[arc], cost + graph.weight[arc], hops + 1, arc)
        tree.horizon = INFINITY
        return True

    def frontier(self, backward: bool) -> list[tuple[Vertex, Any]]:
        names, frontier = self.graph.names, []
        for place in range(len(self._queue)):
            label = self._queue[place][2]
            frontier.append((names[self._vertex[label]], self._hop_tree.label_cost[label]))
        return frontier

    def has_expanded(self, vertex: int) -> bool:
        return self._newest[vertex] != NONE

    def _offer(self, vertex: int, cost: Cost, hops: int, via: int) -> None:
        tree = self._hop_tree
        if not (self.is_plain or self.is_met[vertex]):
            self.meet(vertex, cost)
        if tree.is_exit[vertex]:
            tree.reach_exit(vertex, cost, via)
        if hops >= tree.max_hops or tree.is_dead_end[vertex]:
            return
        cheapest, shortest = self._cheapest[vertex], self._shortest[vertex]
        if self._beats(cheapest, cost, hops) or self._beats(shortest, cost, hops):
            return
        if self._beats(self._newest[vertex], cost, hops):
            return
        label = len(self._vertex)
        if cheapest == NONE or cost <= tree.label_cost[cheapest]:
            self._cheapest[vertex] = label
        if shortest == NONE or hops <= tree.label_hops[shortest]:
            self._shortest[vertex] = label
        self._vertex.append(vertex)
        tree.label_cost.append(cost)
        tree.label_hops.append(hops)
        tree.label_via.append(via)
        heappush(self._queue, (add_bounds(cost, self.estimate[vertex]), hops, label))
        if self.opened is not None:
            self.opened.append((self.graph.names[vertex], cost))

    def _beats(self, label: int, cost: Cost, hops: int) -> bool:
        tree = self._hop_tree
        return label != NONE and tree.label_hops[label] <= hops and tree.label_cost[label] <= cost

    def _is_beaten_by_expanded(self, vertex: int, cost: Cost, hops: int) -> bool:
        if hops < self._fewest_hops[vertex]:
            return False
        if self._beats(self._newest[vertex], cost, hops):
            return True
        for label in self._hop_tree.labels[vertex]:  # noqa: SIM110 (a generator is not compiled)
            if self._beats(label, cost, hops):
                return True
        return False
