"""Turns a ranker's routes into the paths that users get, and tells when they have had enough."""

from kstar_stream._core.native.containers import IS_COMPILED, Cost
from kstar_stream._core.routes import Routes
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.path import GraphPath
from kstar_stream._model.query import Query

_NO_STRETCH = 1e100  # a larger one is no limit at all


class Delivery:
    rank: int
    _routes: Routes
    _last_cost: Number
    _max_cost: Number
    _stretch: Number

    def __init__(self, routes: Routes, query: Query) -> None:
        self.rank, self._routes, self._last_cost = 0, routes, -costs.INFINITY
        self._max_cost, self._stretch = query.max_cost, query.max_stretch

    def path(self, route: int, is_proven: bool) -> GraphPath | None:
        """None if the route costs too much, as all later ones then will."""
        routes, tree, cost = self._routes, self._routes.tree, self._cost_of(route)
        if routes.cost[route] > tree.ceiling or cost > self._max_cost:
            if type(cost) is not float or routes.cost[route] > tree.ceiling:
                return None
            cost = float(self._max_cost)
        # Float sums taken in different orders can disagree in the last digit.
        last = self._last_cost
        if cost < last and not costs.exceeds(last, cost, scale=tree.scale):
            cost = last
        if not self.rank and self._stretch is not None and self._stretch <= _NO_STRETCH:
            self._limit_stretch(cost)
        self.rank, self._last_cost = self.rank + 1, cost
        return GraphPath(self.rank, cost, routes, route, is_proven)

    def may_have_overflowed(self) -> bool:
        """Whether a path could have been taken for none, because its cost is no finite float."""
        graph = self._routes.tree.graph
        if float not in graph.weight_types or self._max_cost < costs.INFINITY:
            return False
        total: float = max(float(self._last_cost), 0.0)
        for arc in range(len(graph.weight) if graph.heaviest > 1e290 else 0):
            total += float(graph.weight[arc]) if graph.weight[arc] < costs.INFINITY else 0.0
        return bool(total == costs.INFINITY)

    def _cost_of(self, route: int) -> Number:
        """The cost, in the type that adding up the route's own weights gives."""
        routes, graph = self._routes, self._routes.tree.graph
        cost: Cost = routes.cost[route]
        if IS_COMPILED and graph.has_ints and abs(cost) > costs.LARGEST_MACHINE_SUM:
            raise costs.InexactError
        if len(graph.weight_types) > 1 or (cost == 0 and graph.has_others):
            return sum(routes.weights_and_data(route)[0])
        return graph.typed(cost)

    def _limit_stretch(self, first: Number) -> None:
        limit = costs.times(self._stretch, abs(first))
        if first < 0:  # the allowance is then a share of the cost's size
            limit += costs.times(2, first)
        if limit < self._max_cost:
            self._max_cost, self._routes.tree.ceiling = limit, costs.ceiling_of(limit)
