"""The arcs that a set of disjoint paths uses, and the tree that each search for one grows."""

from kstar_stream._core.explore.ball import Front
from kstar_stream._core.explore.potentials.bellman_ford import JohnsonPotential
from kstar_stream._core.graph import NONE, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    CostTable,
    FlagTable,
    Ints,
    IntTable,
    cost_table,
    flag_table,
    heappop,
    heappush,
    int_column,
    int_table,
)
from kstar_stream._model.query import Query


class Side(Front):
    """The nodes that Dijkstra's algorithm has reached from `root`, along the arcs or against."""

    root: int
    distance: CostTable
    parent: IntTable
    via: IntTable  # the arc from the parent, or NONE for the step within a vertex
    settled: Ints

    def __init__(self, graph: Graph, root: int, backward: bool) -> None:
        Front.__init__(self, graph, backward)
        self.root, self.settled, self.is_plain = root, int_column(), True
        self.distance = cost_table(0, INFINITY)
        self.parent, self.via = int_table(0, NONE), int_table(0, NONE)
        self.reach(root, 0, NONE, NONE)

    def reach(self, node: int, distance: Cost, parent: int, arc: int) -> None:
        self.distance[node], self.parent[node], self.via[node] = distance, parent, arc
        heappush(self.queue, (distance, node))

    def radius(self) -> Cost:
        while len(self.queue):
            distance, node = self.queue[0]
            if distance == self.distance[node]:
                return distance
            heappop(self.queue)
        return INFINITY

    def to_fetch(self, item: int) -> int:
        return item // 2 if self.graph.lacks(item // 2, self.backward) else NONE


class Flow:
    """The arcs that the paths use between them. Which path uses which is settled at the end."""

    graph: Graph
    carries: FlagTable  # for each arc
    passing: IntTable  # for each vertex, the number of paths through it
    _touched: Ints  # the arcs that carry a path, or once did
    _potential: JohnsonPotential | None

    def __init__(self, graph: Graph, query: Query) -> None:
        self.graph, self._touched = graph, int_column()
        self._potential = JohnsonPotential(graph, 0) if query.has_negative_weights else None
        self.carries, self.passing = flag_table(0, False), int_table(0, 0)

    def weight(self, arc: int) -> Cost:
        """Never negative. The potential changes the cost of every path by the same amount."""
        graph, potential = self.graph, self._potential
        if potential is None:
            return graph.weight[arc]
        rise = potential.bound(graph.head[arc]) - potential.bound(graph.tail[arc])
        return graph.weight[arc] + rise

    def add(self, side: Side, node: int) -> None:
        """Send one more path between `node` and the root of `side`."""
        while node != side.root:
            arc = side.via[node]
            if arc == NONE:
                self.passing[node // 2] += 1 if node % 2 != side.backward else -1
            else:
                self.carries[arc] = not self.carries[arc]
                self._touched.append(arc)
            node = side.parent[node]

    def cancel_opposites(self) -> None:
        """Two paths may cross a link of no weight in opposite ways. Neither needs to."""
        graph, carries = self.graph, self.carries
        for arc in self._touched:
            for other in graph.outgoing[graph.head[arc]]:
                if carries[arc] and graph.head[other] == graph.tail[arc] and carries[other]:
                    carries[arc] = carries[other] = False

    def take_cheapest(self, start: int, target: int) -> list[int]:
        """Remove the cheapest path of the flow, and give its arcs."""
        graph = self.graph
        side: Side = Side(graph, start, False)
        while side.radius() < side.distance[target]:
            distance, vertex = heappop(side.queue)
            for arc in graph.outgoing[vertex]:
                if self.carries[arc]:
                    reach = distance + max(self.weight(arc), 0)
                    if reach < side.distance[graph.head[arc]]:
                        side.reach(graph.head[arc], reach, vertex, arc)
        arcs = []
        while target != start:
            arcs.append(side.via[target])
            self.carries[side.via[target]] = False
            target = side.parent[target]
        return arcs[::-1]
