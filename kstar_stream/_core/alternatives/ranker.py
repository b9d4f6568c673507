"""Routes that differ: each is the cheapest that overlaps no earlier one by too much.

That is NP-hard. For each route, this widens a corridor until the route must lie in it. There it
tries tolls on the earlier routes, which gives both a lower bound and real routes. A search of
labels then closes the gap between the two. If that runs out of effort, a narrow form of it
looks for a good route instead, which is given unproven.
"""

import math
from typing import Any

from kstar_stream._core.alternatives.corridor import Corridor, Tolls
from kstar_stream._core.alternatives.labels import LabelSearch
from kstar_stream._core.alternatives.multipliers import best_rates
from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.loopless.ranker import LooplessRanker
from kstar_stream._core.native.containers import INFINITY, Groups, new_groups
from kstar_stream._core.ranker import BLOCKED, ENDED, PAUSED
from kstar_stream._core.routes import AT_GOAL
from kstar_stream._core.tree import Tree
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.errors import BudgetExceededError
from kstar_stream._model.messages import option
from kstar_stream._model.query import Query

_TOLL_ROUNDS = 24
_TOLLS_KEPT = 4  # the best few, each of which bounds every label
_BEAM = 48  # the labels kept at a node, once the effort has run out
_HIGHEST_RATE = 1e9


class _Candidate:
    """A loopless route, as its ways from the goal."""

    ways: list[int]
    cost: Number
    overlaps: list[Number]

    def __init__(self, tree: Tree, ways: list[int]) -> None:
        self.ways, self.overlaps = ways, []
        self.cost = tree.graph.typed(sum([tree.weight[way] for way in ways]))

    def add_overlap(self, tree: Tree, route: set[int]) -> None:
        self.overlaps.append(sum([tree.weight[way] for way in self.ways if way in route]))


class AlternativesRanker(LooplessRanker):
    _share: Number
    _effort: int
    _effort_left: int
    _steps: Any
    _corridor: Corridor | None
    _given: list[tuple[Number, set[int]]]  # each earlier route's cost and ways
    _users: Groups
    _limits: list[Number]
    _candidates: list[_Candidate]
    _best: _Candidate | None  # the cheapest of those that is within the limits

    def __init__(self, tree: Tree, query: Query, effort: Effort) -> None:
        LooplessRanker.__init__(self, tree, query, effort)
        self._share, self._effort = query.max_overlap, query.overlap_effort
        self._effort_left, self._steps, self._corridor = self._effort, None, None
        self._given, self._users, self._limits, self._candidates = [], new_groups(), [], []
        self._best = None

    def advance(self) -> int:
        if self._steps is not None:
            return next(self._steps, ENDED)
        route = LooplessRanker.advance(self)
        if route < 0:
            return route
        # A route that costs nothing overlaps no other, so nothing would keep a search of labels
        # from finding it again. After one, the loopless paths are tested in turn.
        candidate = self._add_candidate(self._ways_of(route))
        if not self._is_within_limits(candidate):
            self._candidates.pop()
            self._effort_left -= len(candidate.ways)
            if self._effort_left < 0:
                raise self._out_of_effort()
            return PAUSED
        if not self._given and candidate.cost > 0:
            self._steps = self._later_routes(candidate.cost)
        self._give(candidate)
        return route

    def close(self) -> None:
        self._steps = None

    def _later_routes(self, first: Number) -> Any:
        self._corridor, self.is_prompt = Corridor(self.tree), False
        slack = first / 32
        while True:
            while True:
                cap = first + slack
                cap = min(cap, self.tree.ceiling, cap if self._best is None else self._best.cost)
                is_last = yield from self._widen(cap)
                yield from self._search(self._corridor.total_weight if is_last else float(cap))
                is_enough = self._best is not None and (self._best.cost <= cap or is_last)
                if is_enough or is_last or cap >= self.tree.ceiling:
                    break
                slack += slack / 2
            self.is_proven = self._effort_left >= 0
            if self._best is None or self._best.cost > self.tree.ceiling:
                if not self.is_proven:
                    raise self._out_of_effort()
                return
            route = AT_GOAL
            for way in self._best.ways:
                route = self.routes.add(route, way, self._best.cost)
            self._give(self._best)
            yield route

    def _widen(self, cap: Number) -> Any:
        """Returns whether the corridor now holds every path."""
        corridor = self._corridor
        assert corridor is not None
        corridor.take_late()
        while self.tree.horizon < cap:
            self.bound = cap
            yield BLOCKED
            corridor.take_late()
        while not corridor.grow(min(costs.ceiling_of(cap), self.tree.horizon)):
            yield PAUSED
        self._set_limits()  # a lazy graph may have shown a new type of weight
        return self.tree.horizon == INFINITY and corridor.next_cost() == INFINITY

    def _search(self, cap: Any) -> Any:
        """Make `_best` the best route, if that costs `cap` or less and the effort lasts."""
        bounds = yield from self._try_tolls(cap)
        tolls = [each[2] for each in bounds[:_TOLLS_KEPT]]
        if bounds[0][0] <= self._cutoff(cap) and self._effort_left >= 0:
            self._effort_left = yield from self._search_labels(tolls, cap, 0, self._effort_left)
        if bounds[0][0] <= self._cutoff(cap) and self._effort_left < 0:
            yield from self._search_labels(tolls, cap, _BEAM, NEVER)

    def _search_labels(self, tolls: Any, cap: Any, most_kept: Any, effort: Any) -> Any:
        """Returns the effort that is left, or -1 if it was not enough."""
        assert self._corridor is not None
        search = LabelSearch(self._corridor, tolls, self._limits)
        search.cutoff, search.most_kept = self._cutoff(cap), most_kept
        while not search.is_done() and search.effort() <= effort:
            if (ways := search.advance(self._users)) is not None:
                self._add_candidate(ways)
                search.cutoff = self._cutoff(cap)
            yield PAUSED
        return max(effort - search.effort(), 0) if search.is_done() else -1

    def _try_tolls(self, cap: Any) -> Any:
        """Kelley's method. Returns (lower bound, order, tolls) for each try, the best first."""
        corridor = self._corridor
        assert corridor is not None
        limits, scale = [float(limit) for limit in self._limits], float(self._given[0][0])
        highest, bounds = 0.5, []
        for order in range(_TOLL_ROUNDS):
            hope, rates = best_rates(self._excesses(limits, scale), highest)
            tolls = Tolls(corridor, rates)
            while not tolls.advance(self._users):
                yield PAUSED
            allowed = sum([rate * limit for rate, limit in zip(rates, limits, strict=True)])
            bounds.append((tolls.distance[GOAL] - allowed, order, tolls))
            bounds.sort(reverse=True)
            if tolls.distance[GOAL] < INFINITY:
                self._add_candidate(tolls.ways_to(GOAL))
            if bounds[0][0] > self._cutoff(cap):
                break
            if hope * scale - bounds[0][0] < 2e-4 * scale:
                if max(rates) < 0.99 * highest or highest > _HIGHEST_RATE:
                    break
                highest *= 16
        return bounds

    def _excesses(self, limits: list[float], scale: float) -> list[list[float]]:
        routes = []
        candidate: _Candidate
        for candidate in self._candidates:
            pairs = zip(candidate.overlaps, limits, strict=True)
            excesses = [(float(overlap) - limit) / scale for overlap, limit in pairs]
            routes.append([float(candidate.cost) / scale, *excesses])
        return routes

    def _cutoff(self, cap: float) -> float:
        """The highest lower bound that a route can have, and still be news."""
        cutoff: float = cap * (1 + costs.TOLERANCE)
        if self._best is None:
            return cutoff
        graph, cost = self.tree.graph, float(self._best.cost)
        if float in graph.weight_types:
            return min(cutoff, cost * (1 - costs.TOLERANCE / 10))
        return min(cutoff, cost * (1 + costs.TOLERANCE) - (not graph.has_others))

    def _add_candidate(self, ways: list[int]) -> _Candidate:
        known: _Candidate
        for known in self._candidates:
            if known.ways == ways:
                return known
        candidate = _Candidate(self.tree, ways)
        for _, route in self._given:
            candidate.add_overlap(self.tree, route)
        self._candidates.append(candidate)
        self._consider(candidate)
        return candidate

    def _consider(self, candidate: _Candidate) -> None:
        is_cheaper = self._best is None or candidate.cost < self._best.cost
        if is_cheaper and self._is_within_limits(candidate):
            self._best = candidate

    def _is_within_limits(self, candidate: _Candidate) -> bool:
        pairs = zip(candidate.overlaps, self._limits, strict=True)
        return not any([overlap > limit for overlap, limit in pairs])  # noqa: C419

    def _give(self, candidate: _Candidate) -> None:
        """Make `candidate` an earlier route."""
        route = set(candidate.ways)
        for way in candidate.ways:
            self._users[way].append(len(self._given))
        self._given.append((candidate.cost, route))
        known: _Candidate
        for known in self._candidates:
            known.add_overlap(self.tree, route)
        self._effort_left = self._effort
        self._set_limits()

    def _set_limits(self) -> None:
        graph = self.tree.graph
        self._limits, self._best = [], None
        for cost, _ in self._given:
            if float in graph.weight_types:
                limit = costs.ceiling_of(costs.times(self._share, float(cost)))
                self._limits.append(min(limit, float(cost) * (1 - costs.TOLERANCE)))
            else:
                limit = costs.times(self._share, cost)
                self._limits.append(limit if graph.has_others else math.floor(limit))
        for candidate in self._candidates:
            self._consider(candidate)

    def _ways_of(self, route: int) -> list[int]:
        tree, head, ways = self.tree, GOAL, []
        arcs, nodes = self.routes.arcs(route), self.routes.nodes(route, ORIGIN)
        nodes.append(ORIGIN)
        for tail in nodes:
            arc: int = ~tail if head == GOAL or tail == ORIGIN else arcs.pop()
            tree.seal(head)
            found = NONE
            for way in tree.ways[head]:
                if tree.arc[way] == arc and not tree.is_outdated(way):
                    found = way
            ways.append(found)
            head = tail
        return ways

    def _out_of_effort(self) -> BudgetExceededError:
        return BudgetExceededError(
            "found no further route within the overlap, and could not prove that there is none, "
            "in " + option("overlap_effort", self._effort) + " tries; raise that or the overlap"
        )
