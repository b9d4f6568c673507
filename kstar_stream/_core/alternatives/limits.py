"""All that a route may have only so much of. The searches of a corridor treat them alike.

There is a limit on the overlap with each earlier route, and one for the hops and each budget. In a
graph of states, a route could also come to one place twice. Few places tempt it to, so a place gets
a limit of one visit only once a route has (decremental state-space relaxation).

A route is a list of arcs. As in the tree, an arc at a virtual vertex is ~tail.
"""

import math
from typing import Any

from kstar_stream._core.explore.uses import Use
from kstar_stream._core.graph import Graph
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.query import Query


class Limits:
    most: list[Number]
    _graph: Graph
    _share: Number
    _ignores_parallels: bool
    _uses: list[Use]  # these come first
    _route_costs: dict[int, Number]  # for each limit on an overlap, the earlier route's cost
    _at_edge: dict[Any, list[tuple[int, Number]]]
    _at_place: dict[int, int]

    def __init__(self, graph: Graph, query: Query, uses: list[Any]) -> None:
        self._graph, self._share, self._ignores_parallels = graph, query.max_overlap, query.distinct
        self._uses, self._route_costs, self._at_edge, self._at_place = uses, {}, {}, {}
        self.most = []
        use: Use
        for use in self._uses:
            self.most.append(use.limit)

    def charges(self, arc: int) -> list[tuple[int, Number]]:
        """Each limit that `arc` counts against, and by how much."""
        charges: list[tuple[int, Number]] = []
        if self._at_place and (place := self._place_before(arc)) in self._at_place:
            charges.append((self._at_place[place], 1))
        if arc >= 0:
            charges += self._at_edge.get(self._edge_of(arc), ())
            for index in range(len(self._uses)):
                use: Use = self._uses[index]
                charges.append((index, use.of(self._graph.plain_arc(arc))))
        return charges

    def totals(self, route: list[int]) -> list[Number]:
        totals: list[Number] = [0] * len(self.most)
        for arc in route:
            for index, amount in self.charges(arc):
                totals[index] += amount
        return totals

    def allow(self, totals: list[Number]) -> bool:
        pairs = zip(totals, self.most, strict=True)
        return not any([total > most for total, most in pairs])  # noqa: C419

    def units(self, cost: Number) -> list[Number]:
        """What each total is measured in, where costs are measured in `cost`."""
        return [cost if each in self._route_costs else 1 for each in range(len(self.most))]

    def add_route(self, route: list[int], cost: Number) -> None:
        weights: dict[Any, Number] = {}
        for arc in route:
            if arc >= 0:
                edge, weight = self._edge_of(arc), self._graph.weight[arc]
                weights[edge] = max(weight, weights.get(edge, 0))
        for edge, weight in weights.items():
            self._at_edge.setdefault(edge, []).append((len(self.most), weight))
        self._route_costs[len(self.most)] = cost
        self.most.append(0)
        self.update()

    def update(self) -> None:
        """Round the limits on overlap to suit the weights, of which a lazy graph may show more."""
        for index, cost in self._route_costs.items():
            if float in self._graph.weight_types:
                most = costs.ceiling_of(costs.times(self._share, float(cost)))
                self.most[index] = min(most, math.nextafter(float(cost) * (1 - costs.TOLERANCE), 0))
            else:
                most = costs.times(self._share, cost)
                self.most[index] = most if self._graph.has_others else math.floor(most)

    def repeats(self, route: list[int]) -> list[int]:
        """The places that a route comes to again, in that order."""
        seen, again = set(), []
        for arc in route:
            place = self._place_before(arc)
            if place in seen:
                again.append(place)
            seen.add(place)
        return again

    def add_place(self, place: int) -> None:
        if place not in self._at_place:
            self._at_place[place] = len(self.most)
            self.most.append(1)

    def _place_before(self, arc: int) -> int:
        return self._graph.place_of(~arc if arc < 0 else self._graph.tail[arc])

    def _edge_of(self, arc: int) -> Any:
        graph = self._graph
        if self._ignores_parallels:
            return graph.source_vertex(graph.tail[arc]), graph.source_vertex(graph.head[arc])
        return graph.source_arc(arc)
