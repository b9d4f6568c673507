"""What a search is asked."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from kstar_stream._model.costs import TOLERANCE, as_number
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import HeuristicError
from kstar_stream._model.source import Cost, Vertex


@dataclass(slots=True, kw_only=True)
class Query:
    """The checked arguments of `shortest_paths`. A bound that was not given is infinite."""

    start: Vertex
    targets: Collection[Vertex]  # in a fixed order, and quick to look in
    is_target: Callable[[Vertex], object] | None
    k: Cost
    simple: bool
    heuristic: Callable[[Vertex], Cost] | None
    stop_at_target: bool
    weight: Callable[[Edge], Cost | None] | None
    min_weight: Cost
    max_cost: Cost
    max_expansions: Cost
    concurrency: int
    bidirectional: bool | None

    @property
    def ceiling(self) -> Cost:
        """`max_cost`, with room for a float sum that equals it but for rounding."""
        if self.max_cost >= 1e300:
            return self.max_cost
        return max(self.max_cost, float(self.max_cost) * (1 + TOLERANCE / 1000))

    def claim(self, vertex: Vertex) -> Cost:
        """What the heuristic says of `vertex`."""
        if self.heuristic is None:
            return 0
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
        claim = self.claim(vertex)
        return claim if claim > self.min_weight else self.min_weight
