"""The part of the graph that paths of up to some cost can use.

It is copied out backward from the goal, using the tree's distances. Routes that differ are sought
in it many times over, and it is far smaller than all that was explored.
"""

from kstar_stream._core.alternatives.limits import Limits
from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    Costs,
    CostTable,
    Groups,
    Ints,
    IntTable,
    Queue,
    cost_column,
    cost_table,
    heappop,
    heappush,
    int_column,
    int_table,
    new_groups,
    new_queue,
)
from kstar_stream._core.ranker import RANKING_STINT
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model import costs


def ratio_of(part: Cost, whole: Cost) -> float:
    """Bounds are floats, but a cost may be too large or too small for one. So they are ratios."""
    if IS_COMPILED:
        return part / whole  # type: ignore[no-any-return]
    return costs.ratio(part, whole)


class Corridor:
    """It numbers its own nodes and ways. GOAL and ORIGIN keep their numbers."""

    unit: Cost  # the cost that lengths are ratios to
    units: Costs  # the same, for each limit
    total_length: float
    has_all: bool  # it left out no published arc

    # For each node.
    ways_in: Groups
    ways_out: Groups
    before: Costs  # its length from the origin
    place: Ints
    nodes_at: IntTable  # for each place, how many nodes it has
    shares_places: bool

    # For each way.
    tail: Ints
    head: Ints
    arc: Ints
    weight: Costs
    length: Costs
    charges: Groups

    # For each charge.
    limit: Ints
    amount: Costs

    _tree: Tree
    _limits: Limits
    _cap: Cost
    _node_at: IntTable
    _queue: Queue  # (the cost from a vertex to the goal, that vertex)
    _remaining: CostTable

    def __init__(self, tree: Tree, limits: Limits, unit: Cost, cap: Cost) -> None:
        """For the walks that cost up to `cap`, which is within the horizon."""
        self._tree, self._limits, self.unit, self._cap = tree, limits, unit, cap
        self.units, self.total_length, self.has_all = cost_column(), 0.0, True
        for each in limits.units(unit):
            self.units.append(each)
        self.ways_in, self.ways_out, self.charges = new_groups(), new_groups(), new_groups()
        self.before, self.place, self.nodes_at = cost_column(), int_column(), int_table(0, 0)
        self.tail, self.head, self.arc = int_column(), int_column(), int_column()
        self.weight, self.length = cost_column(), cost_column()
        self.limit, self.amount, self.shares_places = int_column(), cost_column(), False
        self._node_at, self._remaining = int_table(0, NONE), cost_table(0, INFINITY)
        self._queue = new_queue()
        self._add_node(GOAL, 0)
        self._add_node(ORIGIN, 0)
        self._remaining[GOAL] = self._remaining[ORIGIN] = 0
        for way in tree.ways[GOAL]:
            if not tree.is_outdated(way):
                end = tree.vertex_of(tree.tail[way])
                self._offer(end, GOAL, ~end, 0, tree.base[way])

    def grow(self) -> bool:
        """True once done."""
        tree, graph, queue = self._tree, self._tree.graph, self._queue
        for _ in range(RANKING_STINT):
            if not len(queue):
                return True
            remaining, head = heappop(queue)
            if remaining > self._remaining[head]:
                continue
            if tree.is_start[head]:
                self._offer(ORIGIN, head, FROM_ORIGIN, 0, 0)
            for arc in graph.incoming[head]:
                before = tree.least_expanded(graph.tail[arc])
                if before < INFINITY:
                    self._offer(graph.tail[arc], head, arc, graph.weight[arc], before)
        return False

    def _offer(self, tail: int, head: int, arc: int, weight: Cost, before: Cost) -> None:
        remaining = self._remaining[head] + weight
        if before + remaining > self._cap:
            self.has_all = False
            return
        if remaining < self._remaining[tail]:
            self._remaining[tail] = remaining
            heappush(self._queue, (remaining, tail))
        if self._node_at[tail] == NONE:
            self._add_node(tail, before)
        way = len(self.arc)
        self.tail.append(self._node_at[tail])
        self.head.append(self._node_at[head])
        self.arc.append(arc)
        self.weight.append(weight)
        self.length.append(ratio_of(weight, self.unit))
        self.total_length += self.length[way]
        self.ways_out[self.tail[way]].append(way)
        self.ways_in[self.head[way]].append(way)
        for limit, amount in self._limits.charges(arc):
            self.charges[way].append(len(self.limit))
            self.limit.append(limit)
            self.amount.append(amount)

    def _add_node(self, vertex: int, before: Cost) -> None:
        place = self._tree.graph.place_of(vertex)
        self._node_at[vertex] = len(self.place)
        self.before.append(ratio_of(before, self.unit))
        self.place.append(place)
        self.nodes_at[place] += 1
        self.shares_places = self.shares_places or self.nodes_at[place] > 1


class Tolls:
    """Dijkstra's algorithm in a corridor, with a toll on all that counts against a limit."""

    rates: Costs  # for each limit
    allowed: float  # the most that a route within the limits can pay
    distance: CostTable
    via: IntTable
    _corridor: Corridor
    _queue: Queue

    def __init__(self, corridor: Corridor, rates: list[float], limits: list[float]) -> None:
        self._corridor, self.rates, self._queue = corridor, cost_column(), new_queue()
        self.allowed = 0.0
        for rate, limit in zip(rates, limits, strict=True):
            self.rates.append(rate)
            self.allowed += rate * limit
        self.distance, self.via = cost_table(0, INFINITY), int_table(0, NONE)
        self.distance[ORIGIN] = 0.0
        heappush(self._queue, (0.0, ORIGIN))

    def advance(self) -> bool:
        """True once done."""
        corridor, queue, distance = self._corridor, self._queue, self.distance
        for _ in range(RANKING_STINT):
            if not len(queue):
                return True
            base, tail = heappop(queue)
            if base > distance[tail]:
                continue
            for way in corridor.ways_out[tail]:
                head, reach = corridor.head[way], base + corridor.length[way]
                for charge in corridor.charges[way]:
                    limit = corridor.limit[charge]
                    share = ratio_of(corridor.amount[charge], corridor.units[limit])
                    reach += self.rates[limit] * share
                if reach < distance[head]:
                    distance[head], self.via[head] = reach, way
                    heappush(queue, (reach, head))
        return False

    def ways_to(self, node: int) -> list[int]:
        """The cheapest ways to `node`, the last one first."""
        ways = []
        while node != ORIGIN:
            ways.append(self.via[node])
            node = self._corridor.tail[self.via[node]]
        return ways
