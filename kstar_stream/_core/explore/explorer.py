"""What the explorers share. An explorer grows the tree and raises its horizon."""

from typing import Any

from kstar_stream._core.graph import Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    CostTable,
    FlagTable,
    Ints,
    add_bounds,
    cost_table,
    flag_table,
)
from kstar_stream._core.tree import Tree
from kstar_stream._model import costs
from kstar_stream._model.errors import BudgetExceededError, HeuristicError
from kstar_stream._model.messages import option
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

# An explorer pauses after a stint of work, counted in arcs relaxed.
STINT = 1024
LOADING_WORK = 64
CALLBACK_WORK = 32  # the user's function may be slow

NEVER = 2**31 - 1  # as a count of expansions


class Explorer:
    tree: Tree
    graph: Graph
    query: Query
    ceiling: Cost
    min_weight: Cost
    budget: int
    expansions: int
    reexpansions: int
    work: int  # what is left of this stint

    def __init__(self, tree: Tree, query: Query) -> None:
        self.tree, self.graph, self.query = tree, tree.graph, query
        self.ceiling = costs.ceiling_of(query.max_cost)
        self.min_weight = query.min_weight if query.rule is None else 0
        self.budget = query.max_expansions
        self.expansions = self.reexpansions = self.work = 0

    def begin(self, starts: Ints) -> None:
        raise NotImplementedError

    def advance(self, bound: Cost, until: int) -> bool:
        """Work for one stint at most. False if the graph could not load a vertex yet.

        It stops early at a late way, when the horizon reaches `bound`, or when `expansions`
        reaches `until`. Where it pauses has no effect on what it does next.
        """
        raise NotImplementedError

    def frontier(self, backward: bool) -> list[tuple[Vertex, Any]]:
        """One side's open vertices and their distances, from which look-ahead starts."""
        raise NotImplementedError

    def has_expanded(self, vertex: int) -> bool:
        raise NotImplementedError

    def add_target(self, vertex: int) -> None:
        self.tree.is_dead_end[vertex] = self.query.stop_at_target
        if self.graph.accepts(vertex):
            self.tree.add_exit(vertex)

    def over_budget(self) -> BudgetExceededError:
        return BudgetExceededError(
            "stopped after "
            + option("max_expansions", self.budget)
            + ", with every path that it proves delivered; raise "
            + option("max_expansions", text="max_expansions")
            + " to go on"
        )


class GuidedExplorer(Explorer):
    """An explorer that runs forward only, and so can follow a heuristic and test for targets."""

    estimate: CostTable  # a lower bound on leaving a vertex and then reaching a target
    is_met: FlagTable
    is_plain: bool  # there is nothing to find out about a vertex when it is first met
    highest_key: Cost  # of any expansion so far
    opened: list[tuple[Vertex, Any]] | None  # a log for look-ahead, if it wants one
    _tests_targets: bool
    _is_guided: bool
    _is_rounded: bool  # the heuristic gives floats, and the weights are exact

    def __init__(self, tree: Tree, query: Query) -> None:
        Explorer.__init__(self, tree, query)
        self._tests_targets = query.is_target is not None or query.has_states
        self._is_guided = query.heuristic is not None or query.floor is not None
        self.is_plain = not (self._tests_targets or self._is_guided)
        self.estimate = cost_table(self.graph.size, self.min_weight)
        self.is_met = flag_table(0 if self.is_plain else self.graph.size, False)
        self.highest_key, self.opened, self._is_rounded = -INFINITY, None, False

    def must_pause(self, key: Cost, bound: Cost, until: int) -> bool:
        """Raise the horizon to `key`, which heads the queue. True if `advance` should return."""
        tree = self.tree
        if key > tree.horizon:
            tree.horizon = key
        if key >= bound or key > self.ceiling or len(tree.late):
            return True
        if self.work <= 0 or self.expansions >= until:
            return True
        if self.expansions >= self.budget:
            raise self.over_budget()
        return False

    def meet(self, vertex: int, distance: Cost) -> None:
        """Ask the user's functions about a vertex, the first time that it is reached."""
        self.is_met[vertex] = True
        self.work -= CALLBACK_WORK
        query, name = self.query, self.graph.names[vertex]
        if self._tests_targets and query.ends_at(name):
            self.add_target(vertex)
        if not self._is_guided:
            return
        if self.tree.is_exit[vertex] and (claim := query.claim(name)) > 0:
            scale = max(abs(self.graph.typed(distance)), 1)
            if costs.exceeds(costs.add_bounds(scale, claim), scale):
                raise self.blame(vertex)
        estimate = query.estimate(name)
        if type(estimate) is float and float not in self.graph.weight_types:
            self._is_rounded = True
            estimate = costs.exact_like(self.graph.typed(distance), estimate)
        if IS_COMPILED and type(estimate) is not float and not costs.is_machine_number(estimate):
            raise costs.InexactError
        self.estimate[vertex] = estimate

    def is_overdue(self, cost: Cost) -> bool:
        """Whether an admissible heuristic would have led to a path of this cost sooner."""
        if self.query.heuristic is None or self.highest_key <= cost:
            return False
        scale = float(self.tree.scale) if self._is_rounded else self.tree.scale
        return costs.exceeds(
            self.graph.typed(self.highest_key), self.graph.typed(cost), scale=scale
        )

    def check_shortcut(self, known: Cost, reach: Cost, arcs: list[int]) -> None:
        """A cheaper way into a settled node shows that the heuristic overestimated."""
        graph = self.graph
        scale = max(abs(graph.typed(self.tree.horizon)), self.tree.scale)
        if costs.exceeds(graph.typed(known), graph.typed(reach), scale=scale):
            raise self.overestimate(arcs)

    def overestimate(self, arcs: list[int]) -> HeuristicError:
        """The error for a path from a start that turned up later than it should have."""
        graph = self.graph
        distance: Cost = 0
        culprit, highest = graph.tail[arcs[0]], -INFINITY
        for arc in arcs:
            key = add_bounds(distance, self.estimate[graph.tail[arc]])
            if key >= highest:
                culprit, highest = graph.tail[arc], key
            distance += graph.weight[arc]
        return self.blame(culprit)

    def blame(self, vertex: int) -> HeuristicError:
        name = self.graph.names[vertex]
        return HeuristicError(
            f"the heuristic overestimates: it gave {self.query.claim(name)} for {name!r}, which "
            "is nearer than that to a target; scale it down, or search without it"
        )
