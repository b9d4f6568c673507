"""The shortest-path tree: what an explorer writes and a ranker reads.

The paper's d(v) is `distance[v]` and T(v) is `via[v]`. An arc is *published* once its tail is
expanded. The explorer keeps one invariant: every walk to the goal that is cheaper than `horizon`
is made of published arcs. So any vertex on a known walk that costs no more than the horizon has
its final distance.

A ranker *settles* such a vertex to learn its parent, and *seals* it to get its *ways*, the
published arcs into it: the paper's H_in(v). Ways published afterwards are *late*, and wait in
`late` for the ranker. The goal is sealed from the outset, so even the first path arrives as a late
way.

The explorer speaks of *labels*, and the rankers of *nodes*. Here both are just vertices. Under a
hop limit or budgets they are not: see explore/labels.py.
"""

from kstar_stream._core.explore.uses import Use
from kstar_stream._core.graph import GOAL, NONE, ORIGIN, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    CostTable,
    FlagTable,
    Groups,
    Ints,
    IntTable,
    cost_column,
    cost_table,
    flag_table,
    int_column,
    int_table,
    new_groups,
)
from kstar_stream._model.costs import Number, ceiling_of, exceeds
from kstar_stream._model.query import Query

FROM_ORIGIN = -2  # ~ORIGIN: an arc at a virtual vertex has no number, so ~tail stands for it

# A gain this small is the same length summed in another order. Reopening for it would cascade.
_NEGLIGIBLE_GAIN = 1e-14


class Tree:
    graph: Graph
    starts: Ints
    is_start: FlagTable
    horizon: Cost
    ceiling: Cost  # no dearer path is wanted
    has_limits: bool
    uses: list[Use]  # what those are on
    scale: Number  # how large the terms of a sum can be, where negative weights cancel them

    # For each label.
    label_cost: CostTable
    expanded: FlagTable

    # For each node.
    distance: CostTable
    via: IntTable

    # For each vertex.
    is_exit: FlagTable
    is_dead_end: FlagTable  # a target at which paths must stop
    watched: FlagTable  # an explorer must hand the arcs into these to `offer`

    # For each settled node.
    depth: IntTable  # 0 until it is settled
    parent: IntTable
    vertex: IntTable
    place: IntTable
    is_sealed: FlagTable
    ways: Groups

    # For each way.
    tail: Ints
    head: Ints
    arc: Ints
    weight: Costs
    base: Costs  # the distance that its tail had. If that falls, a fresh way is published
    late: Ints

    _unsettled: Ints

    def __init__(self, graph: Graph, query: Query, size: int) -> None:
        self.graph = graph
        self.horizon, self.scale, self.has_limits, self.uses = 0, 0, False, []
        if query.has_negative_weights:
            self.horizon, self.scale = -INFINITY, 100 * abs(query.min_weight)
        self.ceiling = ceiling_of(query.max_cost)
        self.distance, self.via = cost_table(size, INFINITY), int_table(size, NONE)
        self.label_cost = self.distance
        self.expanded, self.watched = flag_table(size, False), flag_table(size, False)
        self.is_start, self.is_exit = flag_table(0, False), flag_table(size, False)
        self.starts, self.is_dead_end = int_column(), flag_table(size, False)
        self.depth, self.parent = int_table(size, 0), int_table(0, NONE)
        self.vertex, self.place = int_table(0, GOAL), int_table(0, GOAL)
        self.is_sealed, self.ways = flag_table(size, False), new_groups()
        self.tail, self.head, self.arc = int_column(), int_column(), int_column()
        self.weight, self.base = cost_column(), cost_column()
        self.late, self._unsettled = int_column(), int_column()
        for node in range(ORIGIN + 1):
            self.distance[node], self.depth[node] = 0, 1
            self.vertex[node], self.place[node] = node, node
            self.is_sealed[node] = True

    # The explorer's side.

    def add_target(self, vertex: int, is_dead_end: bool) -> None:
        self.is_exit[vertex] = self.graph.accepts(vertex)
        self.is_dead_end[vertex], self.watched[vertex] = is_dead_end, True

    def add_start(self, vertex: int) -> int:
        """Returns its label, or NONE if that need not be expanded."""
        self.starts.append(vertex)
        self.is_start[vertex] = True
        return self._label(vertex, 0, FROM_ORIGIN)

    def offer(self, label: int, arc: int) -> int:
        """Publish `arc`. Returns a label at its head that is now to be expanded, or NONE."""
        head, weight = self.graph.head[arc], self.graph.weight[arc]
        base, known = self.distance[label], self.distance[head]
        if self.is_sealed[head] and arc != self.via[head]:
            self.late.append(self.add_way(label, head, arc, weight, base))
        reach = base + weight
        if reach >= known or self.depth[head]:
            return NONE
        if self.expanded[head] and not self.is_gain(known, reach):
            return NONE
        return self._label(head, reach, arc)

    def vertex_of_label(self, label: int) -> int:
        return label

    def is_open(self, label: int) -> bool:
        return not self.expanded[label]

    def expand(self, label: int) -> int:
        """Returns the label's vertex, whose arcs must then be offered."""
        self.expanded[label] = True
        return label

    def expanded_at(self, vertex: int) -> list[int]:
        return [vertex] if self.expanded[vertex] else []

    def may_go_unseen(self, label: int) -> bool:
        """Whether a path could go on by an arc that is not known yet, and keep to the limits."""
        return True

    def left_of(self, label: int, index: int) -> Cost:
        """What the label has left of one limit."""
        return INFINITY

    def is_shortcut(self, vertex: int, reach: Cost) -> bool:
        """Whether `reach` beats a distance that was thought final."""
        return self.depth[vertex] > 0 and reach < self.distance[vertex]

    def is_spent(self) -> bool:
        """Whether exploring can find no further path that is wanted."""
        return bool(self.horizon == INFINITY or self.horizon > self.ceiling)

    def is_gain(self, known: Cost, reach: Cost) -> bool:
        """Whether `reach` is less than `known` by more than rounding."""
        graph = self.graph
        return reach < known and exceeds(
            graph.typed(known), graph.typed(reach), scale=self.scale, tolerance=_NEGLIGIBLE_GAIN
        )

    def _label(self, vertex: int, distance: Cost, via: int) -> int:
        self.distance[vertex], self.via[vertex], self.expanded[vertex] = distance, via, False
        # Reaching a target is enough: a path must not wait for the target's own successors.
        if self.is_exit[vertex]:
            self.late.append(self.add_way(vertex, GOAL, ~vertex, 0, distance))
        return vertex

    # The rankers' side.

    def vertex_of(self, node: int) -> int:
        return node

    def node_for(self, vertex: int) -> int:
        """A node that serves only to spell out a route which was found elsewhere."""
        self.vertex[vertex] = vertex
        return vertex

    def least_expanded(self, vertex: int) -> Cost:
        """The least cost at which `vertex` has been expanded."""
        return self.distance[vertex] if self.expanded[vertex] else INFINITY

    def covers(self, node: int, other: int) -> bool:
        """Whether every way into `other` would be allowed into `node`, at the same vertex."""
        return True

    def settle(self, node: int) -> None:
        """Fix the tree path to `node`."""
        unsettled = self._unsettled
        while not self.depth[node]:
            unsettled.append(node)
            node = self.find_parent(node)
        while len(unsettled):
            child = unsettled.pop()
            self.parent[child], self.depth[child] = node, self.depth[node] + 1
            vertex = self.vertex_of(child)
            self.vertex[child], self.place[child] = vertex, self.graph.place_of(vertex)
            self.watched[vertex] = True
            node = child

    def seal(self, node: int) -> None:
        """Fill `ways[node]`, for a settled node."""
        if not self.is_sealed[node]:
            self.is_sealed[node] = True
            if self.is_start[self.vertex[node]]:
                self.add_way(ORIGIN, node, FROM_ORIGIN, 0, 0)
            self.find_ways(node)

    def find_parent(self, node: int) -> int:
        arc = self.via[node]
        return ORIGIN if arc == FROM_ORIGIN else self.graph.tail[arc]

    def find_ways(self, node: int) -> None:
        graph, expanded, tails, via = self.graph, self.expanded, self.graph.tail, self.via[node]
        for arc in graph.incoming[node]:
            if expanded[tails[arc]] or arc == via:
                self.add_way(tails[arc], node, arc, graph.weight[arc], self.distance[tails[arc]])

    def add_way(self, tail: int, head: int, arc: int, weight: Cost, base: Cost) -> int:
        way = len(self.tail)
        self.tail.append(tail)
        self.head.append(head)
        self.arc.append(arc)
        self.weight.append(weight)
        self.base.append(base)
        self.ways[head].append(way)
        return way

    def is_outdated(self, way: int) -> bool:
        return bool(self.base[way] != self.distance[self.tail[way]])

    def take_late(self) -> Ints:
        late, self.late = self.late, int_column()
        return late
