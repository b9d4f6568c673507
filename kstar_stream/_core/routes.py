"""Paths, each kept as another path and one way that it adds.

Read back from the goal, a route follows its parent as far as the head of its way, takes that way,
and then follows the tree from the way's tail, its *tip*, to the origin. So a route takes a few
bytes however long it is, and is spelt out only when it is read.
"""

from typing import Any

from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.native.containers import (
    Cost,
    Costs,
    Ints,
    cost_column,
    exported,
    int_column,
    int_map,
)
from kstar_stream._core.tree import Tree
from kstar_stream._model.costs import Number
from kstar_stream._model.path import Excerpt
from kstar_stream._model.source import Vertex

AT_GOAL = 0  # the route of no arcs, from which all others descend


class Routes:
    """Delivered paths read themselves from this, so it outlives its search."""

    tree: Tree
    cost: Costs
    _parent: Ints
    _way: Ints

    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.cost, self._parent, self._way = cost_column(), int_column(), int_column()
        self.add(NONE, NONE, 0)

    def add(self, parent: int, way: int, cost: Cost) -> int:
        """The tail of `way` must be settled."""
        self.cost.append(cost)
        self._parent.append(parent)
        self._way.append(way)
        return len(self._way) - 1

    def tip(self, route: int) -> int:
        return GOAL if route == AT_GOAL else self.tree.tail[self._way[route]]

    def nodes(self, route: int, end: int) -> Ints:
        """The nodes from the target back to `end`, which is left out.

        `end` lies on the tree path to the route's tip. With ORIGIN, this is the whole route.
        """
        tree, nodes, ways = self.tree, int_column(), self._ways(route)
        parent = tree.parent
        while len(ways):
            node = tree.tail[ways.pop()]
            last = tree.head[ways[len(ways) - 1]] if len(ways) else end
            while node != last:
                nodes.append(node)
                node = parent[node]
            if len(ways):
                nodes.append(node)
        return nodes

    def arcs(self, route: int) -> list[int]:
        """The real arcs, from the start."""
        arcs = self._arcs_from_goal(route)
        return [arcs[step] for step in range(len(arcs) - 2, 0, -1)]

    @exported
    def vertices(self, route: int) -> tuple[Vertex, ...]:
        names, vertex, nodes = self.tree.graph.names, self.tree.vertex, self.nodes(route, ORIGIN)
        vertices = [names[vertex[node]] for node in nodes]
        vertices.reverse()
        return tuple(vertices)

    @exported
    def weights_and_data(self, route: int) -> tuple[list[Number], list[Any]]:
        graph, arcs = self.tree.graph, self.arcs(route)
        return [graph.weight_of(arc) for arc in arcs], [graph.data_of(arc) for arc in arcs]

    @exported
    def excerpt(self, routes: list[int]) -> Excerpt:
        """A copy of these routes that does not keep the search alive."""
        graph, row_of = self.tree.graph, int_map()
        names: list[Vertex] = []
        weights: list[Number] = []
        data: list[Any] = []
        all_runs = []
        for route in routes:
            arcs = self._arcs_from_goal(route)
            hops: int = len(arcs) - 2
            start: int = graph.tail[arcs[hops]] if hops else self.tree.vertex[self.tip(route)]
            end: int = len(names) + 1
            runs = [end - 1]
            names.append(graph.names[start])
            weights.append(0)
            data.append(None)
            for step in range(hops, 0, -1):
                arc: int = arcs[step]
                row: int = row_of.get(arc, NONE)
                if row == NONE:
                    row = len(names)
                    row_of[arc] = row
                    names.append(graph.names[graph.head[arc]])
                    weights.append(graph.weight_of(arc))
                    data.append(graph.data_of(arc))
                if row != end:
                    runs += (end, row)
                end = row + 1
            all_runs.append((*runs, end))
        return Excerpt(tuple(names), tuple(weights), tuple(data), tuple(all_runs))

    def _arcs_from_goal(self, route: int) -> Ints:
        """The first and the last are virtual."""
        tree, arcs, ways = self.tree, int_column(), self._ways(route)
        while len(ways):
            way = ways.pop()
            arcs.append(tree.arc[way])
            node = tree.tail[way]
            last = tree.head[ways[len(ways) - 1]] if len(ways) else ORIGIN
            while node != last:
                arcs.append(tree.via[node])
                node = tree.parent[node]
        return arcs

    def _ways(self, route: int) -> Ints:
        """The ways that `route` and its ancestors add. The one into the goal is last."""
        ways = int_column()
        while route != AT_GOAL:
            ways.append(self._way[route])
            route = self._parent[route]
        return ways
