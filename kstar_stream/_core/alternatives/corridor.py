"""The part of the graph that paths of up to some cost can use.

It grows backward from the goal, cheapest walk first, using the tree's distances. Routes that differ
are sought in it many times over, and it is far smaller than all that was explored.
"""

from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    CostTable,
    FlagTable,
    Groups,
    IntTable,
    Queue,
    cost_table,
    flag_table,
    heappop,
    heappush,
    int_table,
    new_groups,
    new_queue,
)
from kstar_stream._core.ranker import RANKING_STINT
from kstar_stream._core.tree import Tree


class Corridor:
    tree: Tree
    ways_in: Groups
    ways_out: Groups
    total_weight: float
    _remaining: CostTable  # from each node to the goal
    _is_inside: FlagTable
    _queue: Queue  # (the cost of the cheapest walk along a way, that way)

    def __init__(self, tree: Tree) -> None:
        self.tree, self.ways_in, self.ways_out = tree, new_groups(), new_groups()
        self.total_weight, self._queue = 0.0, new_queue()
        self._remaining, self._is_inside = cost_table(0, INFINITY), flag_table(0, False)
        tree.take_late()
        self._enter(GOAL, 0)

    def next_cost(self) -> Cost:
        """The cost of the cheapest known walk that leaves the corridor."""
        return self._queue[0][0] if len(self._queue) else INFINITY

    def take_late(self) -> None:
        for way in self.tree.take_late():
            if self._is_inside[self.tree.head[way]]:
                self._offer(way)

    def grow(self, cap: Cost) -> bool:
        """Take in the walks that cost up to `cap`, which is within the horizon. True once done."""
        tree, queue = self.tree, self._queue
        for _ in range(RANKING_STINT):
            if not len(queue) or queue[0][0] > cap:
                return True
            way = heappop(queue)[1]
            tail, head = tree.tail[way], tree.head[way]
            if not tree.is_outdated(way):
                self.ways_in[head].append(way)
                self.ways_out[tail].append(way)
                self.total_weight += float(tree.weight[way])
                if not self._is_inside[tail]:
                    self._enter(tail, self._remaining[head] + tree.weight[way])
        return False

    def _enter(self, node: int, remaining: Cost) -> None:
        self._is_inside[node], self._remaining[node] = True, remaining
        self.tree.settle(node)
        self.tree.seal(node)
        for way in self.tree.ways[node]:
            self._offer(way)

    def _offer(self, way: int) -> None:
        tree = self.tree
        cost = self._remaining[tree.head[way]] + (tree.base[way] + tree.weight[way])
        heappush(self._queue, (cost, way))


class Tolls:
    """Dijkstra's algorithm in a corridor, with the ways of each earlier route made dearer.

    `rates[i]` is the toll on route i, as a share of the weight. `users[way]` lists a way's routes.
    """

    rates: list[float]
    distance: CostTable  # always in floats, since these distances are only bounds
    via: IntTable
    _corridor: Corridor
    _queue: Queue

    def __init__(self, corridor: Corridor, rates: list[float]) -> None:
        self._corridor, self.rates, self._queue = corridor, rates, new_queue()
        self.distance, self.via = cost_table(0, INFINITY), int_table(0, NONE)
        self.distance[ORIGIN] = 0.0
        heappush(self._queue, (0.0, ORIGIN))

    def advance(self, users: Groups) -> bool:
        """True once done."""
        tree, queue, distance = self._corridor.tree, self._queue, self.distance
        ways_out, heads, weights = self._corridor.ways_out, tree.head, tree.weight
        for _ in range(RANKING_STINT):
            if not len(queue):
                return True
            base, tail = heappop(queue)
            if base > distance[tail]:
                continue
            for way in ways_out[tail]:
                factor: float = 1.0
                for route in users[way]:
                    rate: float = self.rates[route]
                    factor += rate
                head, reach = heads[way], base + factor * float(weights[way])
                if reach < distance[head]:
                    distance[head], self.via[head] = reach, way
                    heappush(queue, (reach, head))
        return False

    def ways_to(self, node: int) -> list[int]:
        """The cheapest ways to `node`, the last one first."""
        ways = []
        while node != ORIGIN:
            ways.append(self.via[node])
            node = self._corridor.tree.tail[self.via[node]]
        return ways
