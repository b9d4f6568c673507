"""K*: an explorer and a ranker, interleaved. The ranker runs whenever it can prove a path."""

from decimal import Decimal
from typing import Any

from kstar_stream._core.alternatives.ranker import AlternativesRanker
from kstar_stream._core.explore.both_ends import TwoSidedExplorer
from kstar_stream._core.explore.explorer import NEVER, Explorer, GuidedExplorer
from kstar_stream._core.explore.forward import ForwardExplorer
from kstar_stream._core.explore.labels import HopExplorer, HopTree
from kstar_stream._core.graph import FIRST_VERTEX, Graph
from kstar_stream._core.graphs.lazy import LazyGraph
from kstar_stream._core.graphs.states import StateGraph
from kstar_stream._core.loopless.exhaustion import PacedProof
from kstar_stream._core.loopless.ranker import LooplessRanker
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    Ints,
    exported,
    int_column,
)
from kstar_stream._core.ranker import BLOCKED, ENDED, PAUSED, Ranker
from kstar_stream._core.tree import Tree
from kstar_stream._core.walks.ranker import WalkRanker
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.edges import Supply
from kstar_stream._model.path import GraphPath
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

_COMPILED_STINTS = 8  # between two pauses
_NO_STRETCH = 1e100  # a larger one is no limit at all
_MOST_HOPS = 0x7FFFFFFF


class Search:
    _query: Query
    _base: Graph  # the user's graph
    _lazy: LazyGraph | None  # the same, if it has to be fetched
    _graph: Graph  # the one that is searched
    _tree: Tree
    _explorer: Explorer
    _guided: GuidedExplorer | None
    _ranker: Ranker
    _is_blocked: bool
    _is_finished: bool
    _rank: int
    _k: int
    _last_cost: Number
    _max_cost: Number

    _gathers: bool  # see `_gather_late`
    _gathered: Ints
    _gather_until: int

    _proof: PacedProof | None
    _split_steps: int

    def __init__(self, graph: Graph, query: Query, glance: Supply | None) -> None:
        """`glance` is like a lazy graph's supply, but leaves the links for that to give too."""
        if IS_COMPILED and not _has_machine_numbers(query):
            raise costs.InexactError
        self._query, self._base = query, graph
        self._lazy = graph if isinstance(graph, LazyGraph) else None
        self._rank, self._k, self._split_steps = 0, query.k, 0
        self._last_cost, self._max_cost = -costs.INFINITY, query.max_cost
        self._is_blocked, self._is_finished = False, query.is_empty
        starts = self._build_graph()
        self._build_explorer()
        if not self._is_finished:
            self._begin(starts)
        is_loopless = query.simple or query.simple_legs
        if query.max_overlap is not None:
            self._ranker = AlternativesRanker(self._tree, query)
        else:
            self._ranker = (LooplessRanker if is_loopless else WalkRanker)(self._tree, query)
        self._gathers = bool(self._graph.size) and not is_loopless and query.heuristic is None
        self._gathered, self._gather_until = int_column(), 0
        self._proof = None
        if query.simple and query.targets and (query.max_hops is None or graph.size):
            self._proof = PacedProof(self._base, query, self._ranker.routes, glance)

    def _build_graph(self) -> Ints:
        query, starts = self._query, int_column()
        self._graph = StateGraph(self._base, query) if query.has_states else self._base
        for name in query.starts:
            starts.append(self._graph.start(name))
        return starts

    def _build_explorer(self) -> None:
        query = self._query
        if query.max_hops is not None:
            self._tree = HopTree(self._graph, min(query.max_hops, _MOST_HOPS))
            self._explorer = HopExplorer(self._tree, query)
        else:
            self._tree = Tree(self._graph, self._graph.size)
            kind = TwoSidedExplorer if query.bidirectional else ForwardExplorer
            self._explorer = kind(self._tree, query)
        self._guided = self._explorer if isinstance(self._explorer, GuidedExplorer) else None

    def _begin(self, starts: Ints) -> None:
        query, tree = self._query, self._tree
        if query.floor is not None:
            tree.horizon, tree.scale = -INFINITY, 100 * abs(query.min_weight)
        for start in starts:
            tree.starts.append(start)
            tree.is_start[start] = True
        if not query.has_states:
            for name in query.targets:
                self._explorer.add_target(self._graph.number(name))
        self._explorer.begin(starts)

    @exported
    def step(self) -> GraphPath | None:
        """Work briefly. With no path, see `is_finished` and `need`, and then step again."""
        for _ in range(_COMPILED_STINTS if IS_COMPILED else 1):
            if self._is_finished:
                break
            if self._is_blocked:
                if not (self._prove() if self._is_proof_due() else self._explore()):
                    break
            else:
                route = self._ranker.advance()
                if self._ranker.split_steps != self._split_steps:
                    self._charge_split_steps()
                    self._is_blocked = route == PAUSED and self._is_proof_due()
                if route == BLOCKED:
                    self._block()
                elif route == ENDED:
                    self._is_finished = True
                elif route != PAUSED:
                    return self._deliver(route)
        return None

    @property
    def is_finished(self) -> bool:
        return self._is_finished

    @property
    def need(self) -> Any:
        """The (vertex, backward) whose links the search is waiting for, or None."""
        return self.wish or (None if self._lazy is None else self._lazy.need)

    @property
    def wish(self) -> Any:
        """The same as `need` if the search can do without those links, and otherwise None."""
        return None if self._proof is None else self._proof.wanted

    @exported
    def drop_wish(self) -> None:
        if self._proof is not None:
            self._proof.postpone(self._explorer.expansions)

    @property
    def has_decimals(self) -> bool:
        if IS_COMPILED:
            return False
        return Decimal in self._base.weight_types or Decimal in self._graph.weight_types

    @property
    def expansions(self) -> int:
        return self._explorer.expansions

    @property
    def horizon(self) -> Number:
        return self._graph.typed(self._tree.horizon)

    @property
    def names(self) -> list[Vertex]:
        """Every vertex met so far, in the order that breaks the explorer's ties. It grows."""
        return self._base.names

    @exported
    def count_explored(self) -> int:
        if self._graph is not self._base:
            return len(self.explored())
        return self._explorer.expansions - self._explorer.reexpansions

    @exported
    def explored(self) -> list[Vertex]:
        names, explored = self._graph.names, {}
        for vertex in range(FIRST_VERTEX, len(names)):
            if self._explorer.has_expanded(vertex):
                explored[names[vertex]] = True
        return list(explored)

    @exported
    def frontier(self, backward: bool) -> list[tuple[Vertex, Any]]:
        """One side's open vertices and their distances."""
        return self._explorer.frontier(backward)

    @exported
    def log_frontier(self) -> list[tuple[Vertex, Any]]:
        """The forward frontier, to which each vertex that is opened from now on is added."""
        assert self._guided is not None
        self._guided.opened = self._explorer.frontier(False)
        return self._guided.opened

    @exported
    def close(self) -> None:
        """Let go of all that delivered paths and the counts do not need."""
        if self._proof is not None:
            self._proof.close()
        self._ranker.close()
        self._is_finished, self._proof = True, None
        self._ranker = Ranker(self._tree, self._query)
        if self._lazy is not None:
            self._lazy.supply = self._lazy.need = None

    def _is_proof_due(self) -> bool:
        return self._proof is not None and self._proof.due <= self._explorer.expansions

    def _prove(self) -> bool:
        """False if a fetch is needed."""
        assert self._proof is not None
        self._proof.advance(self._explorer)
        self._is_finished = self._proof.is_done()
        return self._proof.wanted is None

    def _block(self) -> None:
        horizon = self._tree.horizon
        self._is_finished = horizon == INFINITY or horizon > self._explorer.ceiling
        self._is_blocked = True

    def _explore(self) -> bool:
        """Explore until the ranker has something new to look at. False if a fetch is needed."""
        tree, explorer = self._tree, self._explorer
        if self._gather_until:
            self._gather_late()
            return True
        until: int = NEVER if self._proof is None else self._proof.due
        if not explorer.advance(self._ranker.bound, until):
            return False
        if len(tree.late) or not self._ranker.bound > tree.horizon <= explorer.ceiling:
            if self._gathers and self._rank and len(tree.late):
                self._gather_until = min(explorer.expansions + len(tree.tail) // 8, explorer.budget)
            self._is_blocked = self._gather_until > 0
        return True

    def _gather_late(self) -> None:
        """Explore a little further before the walk ranker sees its late ways.

        A batch of them can cost it a pass over the sealed tree, so batches should grow with that
        tree. This is done only in memory, where it costs no fetch.
        """
        tree, explorer = self._tree, self._explorer
        for way in tree.take_late():
            self._gathered.append(way)
        is_spent = tree.horizon == INFINITY or tree.horizon > explorer.ceiling
        if explorer.expansions < self._gather_until and not is_spent:
            explorer.advance(INFINITY, self._gather_until)
        else:
            tree.late, self._gathered = self._gathered, tree.late
            self._gather_until, self._is_blocked = 0, False

    def _charge_split_steps(self) -> None:
        explorer, new = self._explorer, self._ranker.split_steps - self._split_steps
        self._split_steps += new
        explorer.expansions += new
        explorer.reexpansions += new
        if explorer.expansions > explorer.budget:
            explorer.expansions = explorer.budget
            raise explorer.over_budget()

    def _deliver(self, route: int) -> GraphPath | None:
        routes = self._ranker.routes
        # The search for alternatives explores past a route's cost, so those always look late.
        is_in_turn = self._query.max_overlap is None or not self._rank
        if self._guided is not None and is_in_turn and self._guided.is_overdue(routes.cost[route]):
            raise self._guided.overestimate(routes.arcs(route))
        cost = self._cost_of(route)
        if routes.cost[route] > self._explorer.ceiling or cost > self._max_cost:
            if type(cost) is not float or routes.cost[route] > self._explorer.ceiling:
                self._is_finished = True
                return None
            cost = float(self._max_cost)
        # Float sums taken in different orders can disagree in the last place.
        last = self._last_cost
        if cost < last and not costs.exceeds(last, cost, scale=self._tree.scale):
            cost = last
        if not self._rank and self._query.max_stretch is not None:
            self._limit_stretch(cost)
        self._rank, self._last_cost = self._rank + 1, cost
        self._is_finished = self._rank >= self._k
        if self._proof is not None:
            self._proof.note_path(route, self._explorer.expansions)
        return GraphPath(self._rank, cost, routes, route, self._ranker.is_proven)

    def _cost_of(self, route: int) -> Number:
        """The cost, in the type that adding up the route's own weights gives."""
        routes, graph = self._ranker.routes, self._graph
        cost: Cost = routes.cost[route]
        if IS_COMPILED and graph.has_ints and abs(cost) > costs.LARGEST_MACHINE_SUM:
            raise costs.InexactError
        if len(graph.weight_types) > 1 or (cost == 0 and graph.has_others):
            return sum(routes.weights_and_data(route)[0])
        return graph.typed(cost)

    def _limit_stretch(self, first: Number) -> None:
        stretch: Number = self._query.max_stretch
        if stretch > _NO_STRETCH:
            return
        limit = costs.times(stretch, abs(first))
        if first < 0:  # the allowance is then a share of the cost's size
            limit += costs.times(2, first)
        if limit < self._max_cost:
            self._max_cost = limit
            self._explorer.ceiling = self._ranker.ceiling = costs.ceiling_of(limit)


def _has_machine_numbers(query: Query) -> bool:
    is_near = query.max_cost == costs.INFINITY or abs(query.max_cost) < costs.LARGEST_MACHINE_SUM
    return is_near and costs.is_machine_number(query.min_weight)
