"""Routes that differ: each is the cheapest that overlaps no earlier one by too much.

That is NP-hard. For each route, this widens a corridor until the route must lie in it. There it
tries tolls on the earlier routes, which gives both a lower bound and real routes. A search of
labels then closes the gap between the two. If that runs out of effort, a narrow form of it
looks for a good route instead, which is given unproven.
"""

from typing import Any

from kstar_stream._core.alternatives.corridor import Corridor, Tolls
from kstar_stream._core.alternatives.labels import LabelSearch
from kstar_stream._core.alternatives.limits import Limits
from kstar_stream._core.alternatives.multipliers import best_rates
from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.graph import GOAL, ORIGIN, Graph
from kstar_stream._core.loopless.ranker import LooplessRanker
from kstar_stream._core.native.containers import INFINITY
from kstar_stream._core.ranker import BLOCKED, ENDED, PAUSED
from kstar_stream._core.routes import AT_GOAL
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.errors import BudgetExceededError
from kstar_stream._model.messages import message
from kstar_stream._model.query import Query

_TOLL_ROUNDS = 24
_TOLLS_KEPT = 4  # the best few, each of which bounds every label
_BEAM = 48  # the labels kept at a node, once the effort has run out
_HIGHEST_RATE = 1e9


class _Candidate:
    arcs: list[int]  # from the goal, the virtual ones included
    cost: Number
    totals: list[Number]
    repeats: list[int]

    def __init__(self, graph: Graph, limits: Limits, arcs: list[int]) -> None:
        self.arcs, self.totals, self.repeats = arcs, limits.totals(arcs), limits.repeats(arcs)
        cost = graph.typed(sum([graph.weight[arc] for arc in arcs if arc >= 0]))
        self.cost = float(cost) if float in graph.weight_types else cost  # as it is when compiled


class AlternativesRanker(LooplessRanker):
    _limits: Limits
    _tries: int  # for each route
    _tries_left: int
    _is_first: bool
    _steps: Any
    _candidates: list[_Candidate]
    _best: _Candidate | None  # the cheapest of those that is within the limits

    def __init__(self, tree: Tree, query: Query, effort: Effort) -> None:
        LooplessRanker.__init__(self, tree, query, effort)
        self._limits = Limits(tree.graph, query, tree.uses)
        self._is_first, self._steps = True, None
        self._tries = self._tries_left = query.overlap_effort
        self._candidates, self._best = [], None

    def advance(self) -> int:
        if self._steps is not None:
            return next(self._steps, ENDED)
        route = LooplessRanker.advance(self)
        if route < 0:
            return route
        end = self.tree.vertex[self.routes.nodes(route, ORIGIN)[0]]
        arcs = [~end, *self.routes.arcs(route)[::-1], FROM_ORIGIN]
        candidate = _Candidate(self.tree.graph, self._limits, arcs)
        # A route that costs nothing overlaps no other, so nothing would keep a search of labels
        # from finding it again. After one, the loopless paths are tested in turn.
        if not self._limits.allow(candidate.totals):
            self._tries_left -= len(arcs)
            if self._tries_left < 0:
                raise self._out_of_effort()
            return PAUSED
        if self._is_first and candidate.cost > 0:
            self._candidates, self._steps = [candidate], self._later_routes(candidate.cost)
        self._give(candidate)
        return route

    def close(self) -> None:
        self._steps = None

    def _later_routes(self, first: Number) -> Any:
        self.is_prompt, slack = False, _part(first, 32)
        while True:
            while True:
                cap = min(first + slack, self.tree.ceiling)
                if self._best is not None:  # one with a loop may cost less than the first
                    cap = max(min(cap, self._best.cost), first)
                corridor: Corridor = yield from self._widen(cap)
                is_last: bool = self.tree.horizon == INFINITY and corridor.has_all
                yield from self._search(corridor, corridor.total_length if is_last else 1.0)
                if self._best is not None and self._best.repeats:
                    self._untangle(self._best.repeats, len(corridor.arc))
                elif is_last or cap >= self.tree.ceiling:
                    break
                elif self._best is None or self._best.cost > cap:
                    slack += _part(slack, 2)
                else:
                    break
            self.is_proven = self._tries_left >= 0
            if self._best is None or self._best.cost > self.tree.ceiling:
                if not self.is_proven:
                    raise self._out_of_effort()
                return
            route = self._route_of(self._best)
            self._give(self._best)
            yield route

    def _widen(self, cap: Number) -> Any:
        """Returns the corridor of the walks that cost up to `cap`."""
        tree = self.tree
        tree.take_late()
        while tree.horizon < cap:
            self.bound = cap
            yield BLOCKED
            tree.take_late()
        self._limits.update()
        self._choose_best()
        unit = min(cap, costs.LARGEST_FLOAT) if type(cap) is float else cap
        corridor = Corridor(tree, self._limits, unit, min(costs.ceiling_of(cap), tree.horizon))
        while not corridor.grow():
            yield PAUSED
        return corridor

    def _search(self, corridor: Any, length: Any) -> Any:
        """Make `_best` the best route, if that is no longer than `length` and the effort lasts."""
        bounds = yield from self._try_tolls(corridor, length)
        tolls = [each[2] for each in bounds[:_TOLLS_KEPT]]
        if bounds[0][0] <= self._cutoff(corridor, length) and self._tries_left >= 0:
            self._tries_left = yield from self._search_labels(corridor, length, tolls, 0)
            self._choose_best()
        if bounds[0][0] <= self._cutoff(corridor, length) and self._tries_left < 0:
            yield from self._search_labels(corridor, length, tolls, _BEAM)

    def _search_labels(self, corridor: Any, length: Any, tolls: Any, most_kept: Any) -> Any:
        """Returns the tries that are left, or -1 if they were not enough."""
        search = LabelSearch(corridor, tolls, self._limits.most)
        search.cutoff, search.most_kept = self._cutoff(corridor, length), most_kept
        tries: int = NEVER if most_kept else self._tries_left
        while not search.is_done() and search.effort() <= tries:
            if (ways := search.advance()) is not None:
                self._add_candidate(corridor, ways)
                search.cutoff = self._cutoff(corridor, length)
            yield PAUSED
        return max(tries - search.effort(), 0) if search.is_done() else -1

    def _try_tolls(self, given: Any, length: Any) -> Any:
        """Kelley's method. Returns (lower bound, order, tolls) for each try, the best first."""
        corridor: Corridor = given
        units = self._limits.units(corridor.unit)
        limits = list(map(costs.ratio, self._limits.most, units))
        highest, bounds = 0.5, []
        rows: list[list[float]] = []
        for order in range(_TOLL_ROUNDS):
            candidate: _Candidate
            for candidate in self._candidates[len(rows) :]:
                totals = map(costs.ratio, candidate.totals, units)
                excesses = [total - limit for total, limit in zip(totals, limits, strict=True)]
                rows.append([costs.ratio(candidate.cost, corridor.unit), *excesses])
            hope, rates = best_rates(rows, highest)
            tolls = Tolls(corridor, rates, limits)
            while not tolls.advance():
                yield PAUSED
            bounds.append((tolls.distance[GOAL] - tolls.allowed, order, tolls))
            bounds.sort(reverse=True)
            if tolls.distance[GOAL] < INFINITY:
                self._add_candidate(corridor, tolls.ways_to(GOAL))
            if bounds[0][0] > self._cutoff(corridor, length):
                break
            if hope - bounds[0][0] < 2e-4:
                if max(rates) < 0.99 * highest or highest > _HIGHEST_RATE:
                    break
                highest *= 16
        return bounds

    def _cutoff(self, corridor: Corridor, length: float) -> float:
        """The highest lower bound that a route can have, and still be news."""
        cutoff: float = length * (1 + costs.TOLERANCE)
        if self._best is None:
            return cutoff
        graph, best = self.tree.graph, costs.ratio(self._best.cost, corridor.unit)
        if float in graph.weight_types:
            return min(cutoff, best * (1 - costs.TOLERANCE / 10))
        step = 0.0 if graph.has_others else costs.ratio(1, corridor.unit)
        return min(cutoff, best * (1 + costs.TOLERANCE) - step)

    def _add_candidate(self, corridor: Corridor, ways: list[int]) -> None:
        arcs = [corridor.arc[way] for way in ways]
        known: _Candidate
        for known in self._candidates:
            if known.arcs == arcs:
                return
        self._candidates.append(_Candidate(self.tree.graph, self._limits, arcs))
        self._consider(self._candidates[-1])

    def _consider(self, candidate: _Candidate) -> None:
        """While a proof is sought, a route with a loop may be the best: it is then untangled."""
        is_cheaper = self._best is None or candidate.cost < self._best.cost
        is_wanted = is_cheaper and (self._tries_left >= 0 or not candidate.repeats)
        if is_wanted and self._limits.allow(candidate.totals):
            self._best = candidate

    def _choose_best(self) -> None:
        self._best = None
        candidate: _Candidate
        for candidate in self._candidates:
            if len(candidate.totals) < len(self._limits.most):
                candidate.totals = self._limits.totals(candidate.arcs)
            self._consider(candidate)

    def _untangle(self, repeats: list[int], size: int) -> None:
        """Limit only the two ends of the tangle, since each limit slows every later search."""
        self._limits.add_place(repeats[0])
        self._limits.add_place(repeats[-1])
        self._tries_left -= size * len(self._limits.most) // 4
        self._choose_best()

    def _give(self, candidate: _Candidate) -> None:
        """Make `candidate` an earlier route."""
        self._limits.add_route(candidate.arcs, candidate.cost)
        self._is_first, self._tries_left = False, self._tries
        self._choose_best()

    def _route_of(self, candidate: _Candidate) -> int:
        tree, route, head = self.tree, AT_GOAL, GOAL
        arc: int
        for arc in candidate.arcs:
            tail = tree.node_for(~arc if arc < 0 else tree.graph.tail[arc])
            way = tree.add_way(tail, head, arc, 0, -INFINITY)  # outdated, so no search takes it
            route = self.routes.add(route, way, candidate.cost)
            head = tail
        return route

    def _out_of_effort(self) -> BudgetExceededError:
        return BudgetExceededError(
            message(
                "found no further route within the overlap, and could not prove that there is "
                "none, in {overlap_effort=} tries; raise that or the overlap",
                overlap_effort=self._tries,
            )
        )


def _part(cost: Number, parts: int) -> Number:
    """A part that is never 0, in the cost's own type."""
    return (cost // parts or 1) if type(cost) is int else (cost / parts or cost)
