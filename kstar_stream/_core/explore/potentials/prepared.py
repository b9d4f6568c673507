"""The exact potential of a prepared graph."""

from kstar_stream._core.explore.potentials.hierarchy import HierarchyDistances
from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.graph import Graph
from kstar_stream._core.native.containers import Cost, CostTable, cost_table
from kstar_stream._model.query import Query


class PreparedPotential(Potential):
    _legs: list[HierarchyDistances]
    _after: CostTable  # the cost of the later legs

    def __init__(self, graph: Graph, plain: Graph, query: Query) -> None:
        Potential.__init__(self, graph, query.min_weight)
        stops = [plain.source_vertex(plain.start(name)) for name in query.via]
        targets = [plain.source_vertex(plain.start(name)) for name in query.targets]
        ends = [*[[stop] for stop in stops], targets]
        assert query.hierarchy is not None
        self._legs = list(map(query.hierarchy, ends))
        self._after = cost_table(0, 0)
        for leg in range(len(stops), 0, -1):
            distances: HierarchyDistances = self._legs[leg]
            self._after[leg - 1] = self._after[leg] + distances.distance(stops[leg - 1])

    def bound(self, vertex: int) -> Cost:
        leg = self.graph.leg_of(vertex)
        distances: HierarchyDistances = self._legs[leg]
        rest = distances.distance(self.graph.source_vertex(vertex)) + self._after[leg]
        return max(rest, self.least)
