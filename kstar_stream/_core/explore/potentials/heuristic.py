"""The user's `heuristic` or `edge_heuristic` as a potential, and the checks on it."""

from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    CostTable,
    add_bounds,
    cost_table,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model import costs
from kstar_stream._model.errors import HeuristicError
from kstar_stream._model.query import Query


class Heuristic(Potential):
    """The greater of what the user claims and what is known without that."""

    highest_key: Cost  # of any expansion so far
    _tree: Tree
    _query: Query
    _known: Potential
    _bounds: CostTable
    _is_rounded: bool  # the heuristic gives floats, and the weights are exact

    def __init__(self, tree: Tree, query: Query, known: Potential) -> None:
        Potential.__init__(self, tree.graph, known.least)
        self._tree, self._query, self._known = tree, query, known
        self._bounds = cost_table(tree.graph.size, known.least)
        self.highest_key, self._is_rounded = -INFINITY, False

    def meet(self, vertex: int, via: int, distance: Cost) -> None:
        graph = self.graph
        has_edge: bool = via != FROM_ORIGIN and self._query.edge_heuristic is not None
        claim = self._query.claim(graph.names[vertex], graph.edge(via) if has_edge else None)
        if self._tree.is_exit[vertex] and claim > 0:
            scale = max(abs(graph.typed(distance)), 1)
            if costs.exceeds(costs.add_bounds(scale, claim), scale):
                raise self._blame(vertex, claim)
        self._bounds[vertex] = self._known.bound(vertex)
        if claim <= self._bounds[vertex]:
            return
        if type(claim) is float and float not in graph.weight_types:
            self._is_rounded = True
            claim = costs.exact_like(graph.typed(distance), claim)
        if IS_COMPILED and type(claim) is not float and not costs.is_machine_number(claim):
            raise costs.InexactError
        self._bounds[vertex] = claim

    def bound(self, vertex: int) -> Cost:
        return self._bounds[vertex]

    def is_overdue(self, cost: Cost) -> bool:
        """Whether an admissible heuristic would have led to a path of this cost sooner."""
        if self.highest_key <= cost:
            return False
        graph, scale = self.graph, float(self._tree.scale) if self._is_rounded else self._tree.scale
        return costs.exceeds(graph.typed(self.highest_key), graph.typed(cost), scale=scale)

    def check_shortcut(self, arc: int, reach: Cost) -> None:
        """A cheaper way into a settled vertex shows that the heuristic overestimated."""
        tree, graph = self._tree, self.graph
        known, arcs = tree.distance[graph.head[arc]], []
        scale = max(abs(graph.typed(tree.horizon)), tree.scale)
        if costs.exceeds(graph.typed(known), graph.typed(reach), scale=scale):
            while arc != FROM_ORIGIN:
                arcs.append(arc)
                arc = tree.via[graph.tail[arc]]
            raise self.overestimate(arcs[::-1])

    def overestimate(self, arcs: list[int]) -> HeuristicError:
        """The error for a path from a start that turned up later than it should have."""
        graph = self.graph
        distance: Cost = 0
        culprit, highest = graph.tail[arcs[0]], -INFINITY
        for arc in arcs:
            key = add_bounds(distance, self._bounds[graph.tail[arc]])
            if key >= highest:
                culprit, highest = graph.tail[arc], key
            distance += graph.weight[arc]
        return self._blame(culprit, graph.typed(self._bounds[culprit]))

    def _blame(self, vertex: int, claim: costs.Number) -> HeuristicError:
        return HeuristicError(
            f"the heuristic overestimates: it gave {claim} for {self.graph.names[vertex]!r}, which "
            "is nearer than that to a target; scale it down, or search without it"
        )
