"""What a search is asked."""

from collections.abc import Callable, Collection, Sequence
from itertools import groupby
from typing import Any, Self

from kstar_stream._model.costs import INFINITY, as_number
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import HeuristicError
from kstar_stream._model.rule import PathRule
from kstar_stream._model.source import Cost, Vertex

NO_LIMIT = 2**62


class Query:
    """The checked arguments of `shortest_paths`. What was not given keeps its default here."""

    starts: Sequence[Vertex] = ()
    targets: Collection[Vertex] = ()  # in a fixed order, and quick to look in
    is_target: Callable[[Vertex], object] | None = None
    k: int = NO_LIMIT
    simple: bool = False
    stop_at_target: bool = False
    avoid: Collection[Vertex] = ()
    via: Sequence[Vertex] = ()
    simple_legs: bool = False
    max_hops: int | None = None
    max_cost: Cost = INFINITY
    max_stretch: Cost | None = None
    max_overlap: Cost | None = None
    overlap_effort: int = 1_000_000
    distinct: bool = False
    rule: PathRule | None = None
    weight: Callable[[Edge], Cost | None] | None = None
    heuristic: Callable[[Vertex], Cost] | None = None
    max_expansions: int = NO_LIMIT
    concurrency: int = 1
    bidirectional: bool | None = None
    has_states: bool = False  # there are stops or a rule

    # What is known of the source.
    has_predecessors: bool = False
    min_weight: Cost = 0
    floor: Callable[[Vertex], Cost] | None = None
    """Where weights are negative, a lower bound on the cost of any walk from a vertex."""

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    @property
    def is_empty(self) -> bool:
        """Whether the arguments alone show that there is no path."""
        if not (self.k and self.starts and (self.targets or self.is_target)):
            return True
        if not self.via:
            return False
        first, last = (ends if len(ends) == 1 else () for ends in (self.starts, self.targets))
        visits = [vertex for vertex, _ in groupby([*first, *self.via, *last])]
        is_avoided = any(stop in self.avoid for stop in self.via)
        return is_avoided or (self.simple and len(set(visits)) < len(visits))

    def choose_method(self) -> None:
        """Settle how to search, once the source has been asked about the endpoints."""
        self.has_states = self.rule is not None or len(self.via) > 0
        if self.is_target or self.floor or self.max_hops is not None or self.has_states:
            self.bidirectional = False  # these are known only from the start of a path
        elif self.bidirectional is None:
            self.bidirectional = self.has_predecessors and self.heuristic is None
        if self.bidirectional:
            self.heuristic = None
        if self.simple and len(self.targets) == 1:
            self.stop_at_target = True  # a loopless path cannot pass through its only target

    def ends_at(self, vertex: Vertex) -> Any:
        return vertex in self.targets if self.is_target is None else self.is_target(vertex)

    def claim(self, vertex: Vertex) -> Cost:
        """What the heuristic says of `vertex`."""
        if self.heuristic is None:
            return -INFINITY
        value = self.heuristic(vertex)
        number = value if type(value) is float and value == value else as_number(value)
        if number is None:
            raise HeuristicError(
                f"the heuristic gave {value!r} for {vertex!r}; return a number, "
                "0 where nothing is known"
            )
        return number

    def estimate(self, vertex: Vertex) -> Cost:
        """A lower bound on the cost of leaving `vertex` and then reaching a target."""
        least = self.min_weight if self.rule is None else 0
        if self.floor is not None:
            least = self.floor(vertex)
        claim = self.claim(vertex)
        return claim if claim > least else least
