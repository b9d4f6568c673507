"""What a search is asked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import groupby
from typing import Any, Self

from kstar_stream._model.costs import INFINITY, LARGEST_MACHINE_SUM, as_number, is_machine_number
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import BudgetExceededError, HeuristicError
from kstar_stream._model.messages import message, option
from kstar_stream._model.pattern import Pattern
from kstar_stream._model.rule import PathRule, costs_of
from kstar_stream._model.source import Cost, Vertex

NO_LIMIT = 2**31 - 1  # it must fit a machine integer anywhere


def spare_fetches(unspent: int) -> int:
    """How much of what is left of `max_expansions` may go on fetches that might not be needed."""
    return unspent // 4 if unspent > 8 else 0


class Query:
    """The checked arguments of `shortest_paths`. What was not given keeps its default here."""

    starts: Sequence[Vertex] = ()
    targets: Collection[Vertex] = ()  # in a fixed order, and quick to look in
    is_target: Callable[[Vertex], object] | None = None
    k: int = NO_LIMIT
    simple: bool = False
    stop_at_target: bool = False
    avoid: Collection[Vertex] = ()
    is_avoided: Callable[[Vertex], object] | None = None  # `avoid`, if that is a function
    avoid_edges: Collection[tuple[Vertex, Vertex]] = ()
    is_closed: Callable[[Edge], object] | None = None  # `avoid_edges`, if that is a function
    via: Sequence[Vertex] = ()
    simple_legs: bool = False
    max_hops: int | None = None
    budgets: Mapping[Any, Cost] = {}
    pattern: Pattern | None = None
    max_cost: Cost = INFINITY
    max_stretch: Cost | None = None
    max_overlap: Cost | None = None
    overlap_effort: int = 1_000_000
    distinct: bool = False
    rule: PathRule | None = None
    weight: Callable[[Edge], Cost | None] | None = None
    heuristic: Callable[[Vertex], Cost] | None = None
    edge_heuristic: Callable[[Edge], Cost] | None = None
    max_expansions: int = NO_LIMIT
    concurrency: int = 1
    bidirectional: bool | None = None
    disjoint: str | None = None  # "edge" or "vertex", for `disjoint_paths`

    # What is known of the source.
    is_directed: bool = True
    has_predecessors: bool = False
    min_weight: Cost = 0
    has_negative_weights: bool = False
    hierarchy: Callable[[list[int]], Any] | None = None
    """If the graph is prepared, this gives the exact distances to some targets."""

    # What `choose_method` works out.
    rule_weight: Callable[[Any, Edge], Cost] | None = None
    rule_penalty: Callable[[Any, Edge], Cost] | None = None
    has_states: bool = False  # there are stops or a rule
    is_constrained: bool = False  # there are those, a hop limit, a budget or a pattern
    is_guessing: bool = False  # it follows the user's heuristic
    method: str = ""  # and why, in words

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    def choose_method(self) -> None:
        """Settle how to search, once the source has been asked about the endpoints."""
        if self.rule is not None:
            self.rule_weight, self.rule_penalty = costs_of(self.rule)
        self.has_states = self.rule is not None or len(self.via) > 0
        has_limits = self.max_hops is not None or len(self.budgets) > 0
        self.is_constrained = self.has_states or has_limits or self.pattern is not None
        self.is_guessing = self.heuristic is not None or self.edge_heuristic is not None
        if self.hierarchy is not None:
            finds_shortcuts = self.weight or self.rule_weight or self.follows_backward
            if finds_shortcuts or self.is_target or self.bidirectional:
                self.hierarchy = None
        reason = self._reason_for_one_side()
        self.bidirectional = reason is None
        self.method = "from both ends" if reason is None else f"from the start, since {reason}"
        if self.bidirectional or self.hierarchy is not None:
            self.heuristic, self.edge_heuristic, self.is_guessing = None, None, False
        if self.simple and len(self.targets) == 1:
            self.stop_at_target = True  # a loopless path cannot pass through its only target

    def _reason_for_one_side(self) -> str | None:
        if self.hierarchy is not None:
            return "the graph is prepared"
        if self.is_target is not None:
            return "is_target= gives no target to search back from"
        if self.has_negative_weights:
            return "some weights are negative"
        if self.rule_weight is not None:
            return "the rule's weight() may make edges lighter; penalty() cannot"
        if self.bidirectional is not None:
            return None if self.bidirectional else "bidirectional=False"
        if self.is_guessing:
            return "there is a heuristic"
        return None if self.has_predecessors else "the source has no quick predecessors"

    @property
    def is_empty(self) -> bool:
        """Whether the arguments alone show that there is no path."""
        if not (self.k and self.starts and (self.targets or self.is_target)):
            return True
        if not self.via:
            return False
        first, last = (ends if len(ends) == 1 else () for ends in (self.starts, self.targets))
        visits = [vertex for vertex, _ in groupby([*first, *self.via, *last])]
        return any(map(self.avoids, self.via)) or (self.simple and len(set(visits)) < len(visits))

    @property
    def has_machine_numbers(self) -> bool:
        is_near = self.max_cost == INFINITY or abs(self.max_cost) < LARGEST_MACHINE_SUM
        return is_near and is_machine_number(self.min_weight)

    @property
    def follows_backward(self) -> bool:
        """Whether a path may follow an edge against its direction."""
        return self.pattern is not None and self.pattern.follows_backward and self.is_directed

    @property
    def changes_edges(self) -> bool:
        closes = self.avoid or self.avoid_edges or self.is_avoided or self.is_closed
        return bool(closes or self.distinct or self.weight)

    @property
    def tells_parallels_apart(self) -> bool:
        """Whether a path may need a dearer edge between the same two vertices."""
        return self.rule is not None or self.pattern is not None or len(self.budgets) > 0

    def avoids(self, vertex: Vertex) -> bool:
        return vertex in self.avoid or bool(self.is_avoided and self.is_avoided(vertex))

    def ends_at(self, vertex: Vertex) -> Any:
        return vertex in self.targets if self.is_target is None else self.is_target(vertex)

    def claim(self, vertex: Vertex, edge: Edge | None) -> Cost:
        """What the user's heuristic says of `vertex`, which `edge` leads to."""
        if self.heuristic is not None:
            value = self.heuristic(vertex)
        elif self.edge_heuristic is not None and edge is not None:
            value = self.edge_heuristic(edge)
        else:
            return -INFINITY
        number = value if type(value) is float and value == value else as_number(value)
        if number is None:
            raise HeuristicError(
                f"the heuristic gave {value!r} for {vertex!r}; return a number, "
                "0 where nothing is known"
            )
        return number

    def over_budget(self) -> BudgetExceededError:
        return BudgetExceededError(
            message(
                "stopped after {max_expansions=}, with every path that it proves delivered; raise "
                "{it} to go on",
                max_expansions=self.max_expansions,
                it=option("max_expansions", text="max_expansions"),
            )
        )
