"""The tree under a hop limit or budgets.

The cheapest way to a vertex may have used too much to go on, so a vertex can have several *labels*,
each a cost and a total for every limit. A label is expanded unless another there is as good on
every count, or a potential shows that it cannot reach a target within the limits.

The rankers see a tree of nodes that each mean "this vertex, having used at most so much". Read back
from the goal, each arc takes its use off, so a walk within the limits is exactly one path of nodes.
A node's distance is that of the best label that fits. Only the nodes that a ranker comes to are
ever made.
"""

from typing import Any

from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.explore.uses import Use
from kstar_stream._core.graph import FIRST_VERTEX, GOAL, NONE, ORIGIN, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    CostTable,
    Groups,
    Ints,
    IntTable,
    cost_column,
    cost_table,
    int_column,
    int_table,
    new_groups,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model.query import Query

_AT_EXIT = -2  # in place of a node's label: it leads only to the goal, so it needs none expanded


class LabelTree(Tree):
    _potentials: list[Potential]  # for each use
    _width: int  # the number of uses. Each label and each node has that many totals
    _limits: Costs
    _new: Costs  # the totals of a label or a node that is being made

    # For each label.
    _label_vertex: Ints
    _label_via: Ints
    _used: Costs
    # For each vertex.
    _labels: Groups  # those that were expanded
    _least_used: CostTable  # by those, of the first use
    _nodes: Groups
    # Three labels of each vertex, which between them beat most new ones before those are queued.
    _cheapest: IntTable
    _leanest: IntTable
    _newest: IntTable  # of the expanded ones
    # For each node.
    _node_vertex: Ints
    _node_label: Ints
    _spare: Costs
    _numbers: dict[Any, int]

    def __init__(self, graph: Graph, query: Query, uses: list[Use], potentials: list[Any]) -> None:
        Tree.__init__(self, graph, query, 0)
        self.has_limits, self.label_cost = True, cost_table(0, INFINITY)
        self.uses, self._potentials, self._width = uses, potentials, len(uses)
        self._limits, self._new, self._used = cost_column(), cost_column(), cost_column()
        use: Use
        for use in uses:
            self._limits.append(use.limit)
            self._new.append(0.0)
        self._label_vertex, self._label_via = int_column(), int_column()
        self._labels, self._nodes = new_groups(), new_groups()
        self._least_used, self._newest = cost_table(0, INFINITY), int_table(0, NONE)
        self._cheapest, self._leanest = int_table(0, NONE), int_table(0, NONE)
        self._node_vertex, self._node_label = int_column(), int_column()
        self._spare, self._numbers = cost_column(), {}
        for node in range(FIRST_VERTEX):
            self._add_node(node, NONE)

    # The explorer's side.

    def vertex_of_label(self, label: int) -> int:
        return self._label_vertex[label]

    def add_start(self, vertex: int) -> int:
        self.starts.append(vertex)
        self.is_start[vertex] = True
        return self._add_label(vertex, 0, FROM_ORIGIN, NONE)

    def offer(self, label: int, arc: int) -> int:
        head = self.graph.head[arc]
        if self.watched[head]:
            self._publish(label, arc)
        return self._add_label(head, self.label_cost[label] + self.graph.weight[arc], arc, label)

    def is_open(self, label: int) -> bool:
        vertex, first = self._label_vertex[label], label * self._width
        if self.expanded[label] or not self._may_go_on(vertex, self._used, first):
            return False
        cost, leanest = self.label_cost[label], self._leanest[vertex]
        if leanest != label and self._beats(leanest, cost, self._used, first):
            return False
        if self._used[first] < self._least_used[vertex]:
            return True
        for rival in self._labels[vertex]:
            is_leaner = self._beats(rival, INFINITY, self._used, first)
            if is_leaner and not self.is_gain(self.label_cost[rival], cost):
                return False
        return True

    def expand(self, label: int) -> int:
        vertex, first = self._label_vertex[label], label * self._width
        self.expanded[label], self._newest[vertex] = True, label
        self._least_used[vertex] = min(self._least_used[vertex], self._used[first])
        self._labels[vertex].append(label)
        for node in self._nodes[vertex]:
            is_free: bool = self._node_label[node] != _AT_EXIT and not self.depth[node]
            is_better: bool = is_free and self.label_cost[label] < self.distance[node]
            if is_better and self._beats(label, INFINITY, self._spare, node * self._width):
                self._assign(node, label)
        return vertex

    def expanded_at(self, vertex: int) -> list[int]:
        return [label for label in self._labels[vertex]]  # noqa: C416 (compiled, it is no list)

    def may_go_unseen(self, label: int) -> bool:
        leg = self.graph.leg_of(self._label_vertex[label])
        for index in range(self._width):
            potential: Potential = self._potentials[index]
            if potential.unseen(leg) > self.left_of(label, index):
                return False
        return True

    def left_of(self, label: int, index: int) -> Cost:
        return self._limits[index] - self._used[label * self._width + index]

    def is_shortcut(self, vertex: int, reach: Cost) -> bool:
        return False

    def _add_label(self, vertex: int, cost: Cost, via: int, parent: int) -> int:
        new = self._new
        for index in range(self._width):
            new[index] = 0.0
            if parent != NONE:
                new[index] = self._used[parent * self._width + index] + self._use(index, via)
            if new[index] > self._limits[index]:
                return NONE
        label, cheapest, leanest = NONE, self._cheapest[vertex], self._leanest[vertex]
        is_beaten: bool = self._beats(cheapest, cost, new, 0) or self._beats(leanest, cost, new, 0)
        is_beaten = is_beaten or self._beats(self._newest[vertex], cost, new, 0)
        if not is_beaten and self._may_go_on(vertex, new, 0):
            label = len(self._label_vertex)
            if cheapest == NONE or cost <= self.label_cost[cheapest]:
                self._cheapest[vertex] = label
            if leanest == NONE or new[0] <= self._used[leanest * self._width]:
                self._leanest[vertex] = label
            self._label_vertex.append(vertex)
            self._label_via.append(via)
            self.label_cost[label] = cost
            for index in range(self._width):
                self._used.append(new[index])
        if self.is_exit[vertex]:
            self._reach_exit(vertex, cost, via)
        return label

    def _may_go_on(self, vertex: int, totals: Costs, first: int) -> bool:
        for index in range(self._width):
            potential: Potential = self._potentials[index]
            least = max(potential.bound(vertex), potential.least)
            if totals[first + index] + least > self._limits[index]:
                return False
        return True

    def _beats(self, label: int, cost: Cost, totals: Costs, first: int) -> bool:
        """Whether `label` is within this cost, and the totals that begin at `totals[first]`."""
        if label == NONE or self.label_cost[label] > cost:
            return False
        for index in range(self._width):
            if self._used[label * self._width + index] > totals[first + index]:
                return False
        return True

    def _use(self, index: int, arc: int) -> float:
        use: Use = self.uses[index]
        return use.of(self.graph.plain_arc(arc))

    # The rankers' side.

    def vertex_of(self, node: int) -> int:
        return self._node_vertex[node]

    def node_for(self, vertex: int) -> int:
        node = vertex if vertex < FIRST_VERTEX else self._add_node(vertex, _AT_EXIT)
        self.vertex[node] = vertex
        return node

    def least_expanded(self, vertex: int) -> Cost:
        least = INFINITY
        for label in self._labels[vertex]:
            least = min(least, self.label_cost[label])
        return least

    def covers(self, node: int, other: int) -> bool:
        for index in range(self._width):
            if self._spare[node * self._width + index] < self._spare[other * self._width + index]:
                return False
        return True

    def find_parent(self, node: int) -> int:
        return ORIGIN if self.via[node] == FROM_ORIGIN else self._node_before(node, self.via[node])

    def find_ways(self, node: int) -> None:
        graph = self.graph
        for arc in graph.incoming[self._node_vertex[node]]:
            if (tail := self._node_before(node, arc)) != NONE:
                self.add_way(tail, node, arc, graph.weight[arc], self.distance[tail])

    def _reach_exit(self, vertex: int, cost: Cost, via: int) -> None:
        node: int = self._numbers.get(vertex, NONE)
        if node == NONE:
            for index in range(self._width):
                self._new[index] = self._limits[index]
            node = self._numbers[vertex] = self._add_node(vertex, _AT_EXIT)
        if cost < self.distance[node] and not self.depth[node]:
            self.distance[node], self.via[node] = cost, via
            self.late.append(self.add_way(node, GOAL, ~node, 0, cost))

    def _publish(self, label: int, arc: int) -> None:
        """Add a late way to each sealed node that `label` is the best way to come to by `arc`."""
        graph, heads = self.graph, int_column()
        for head in self._nodes[graph.head[arc]]:
            if self.is_sealed[head]:
                heads.append(head)
        for head in heads:
            tail = self._node_before(head, arc)
            if tail != NONE and self._node_label[tail] == label:
                way = self.add_way(tail, head, arc, graph.weight[arc], self.distance[tail])
                self.late.append(way)

    def _node_before(self, head: int, arc: int) -> int:
        """The node from which `arc` leads to the node `head`, or NONE if no label fits it yet."""
        vertex, new, width = self.graph.tail[arc], self._new, self._width
        if self._newest[vertex] == NONE:
            return NONE
        for index in range(width):
            new[index] = self._spare[head * width + index] - self._use(index, arc)
        if new[0] < self._least_used[vertex]:
            return NONE
        key = (vertex, new[0], *[new[index] for index in range(1, width)])
        node: int = self._numbers.get(key, NONE)
        if node != NONE:
            return node
        best = NONE  # of equals it is the first, which took no needless loop
        for label in self._labels[vertex]:
            is_cheaper: bool = best == NONE or self.label_cost[label] < self.label_cost[best]
            if is_cheaper and self._beats(label, INFINITY, new, 0):
                best = label
        if best != NONE:
            node = self._numbers[key] = self._add_node(vertex, best)
            self._assign(node, best)
        return node

    def _add_node(self, vertex: int, label: int) -> int:
        node = len(self._node_vertex)
        self._node_vertex.append(vertex)
        self._node_label.append(label)
        self._nodes[vertex].append(node)
        for index in range(self._width):
            self._spare.append(self._new[index])
        return node

    def _assign(self, node: int, label: int) -> None:
        self._node_label[node], self.via[node] = label, self._label_via[label]
        self.distance[node] = self.label_cost[label]
