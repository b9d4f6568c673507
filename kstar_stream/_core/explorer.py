"""What the two explorers share: taking in a lazy graph's edges, and keeping to the budget."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

from kstar_stream._core.graph import Arc, GrowingGraph, Need
from kstar_stream._core.query import Query
from kstar_stream._core.tree import Tree
from kstar_stream._model.costs import exact_decimals
from kstar_stream._model.edges import Links
from kstar_stream._model.errors import BudgetExceededError
from kstar_stream._model.source import Cost, Vertex

LOADING_WORK = 8
"""Loading a vertex takes about as long as relaxing this many arcs."""


class Explorer(ABC):
    """Grows `tree` and raises its horizon. It knows nothing of I/O or of k."""

    def __init__(self, tree: Tree, query: Query, start: int) -> None:
        self.tree = tree
        self.query = query
        self.ceiling = query.ceiling
        self.expansions = 0
        self.reexpansions = 0
        # Replies that have already come. Reading one here spares a round trip through `Need`.
        self.arrived: Callable[[Vertex, bool], Links | None] = lambda vertex, backward: None
        self._find_targets(start)

    @abstractmethod
    def advance(self, bound: Cost) -> Need | None:
        """Work briefly, stopping at a late arc or once the horizon reaches `bound`."""

    @abstractmethod
    def frontier(self, backward: bool) -> Iterable[tuple[int, Cost]]:
        """One side's open vertices and their distances."""

    @abstractmethod
    def has_expanded(self, vertex: int) -> bool: ...

    def load(self, vertex: int, backward: bool, links: Links) -> bool:
        """Add the edges of `vertex` to the graph. False if the caller should take stock first."""
        graph = self.tree.graph
        assert isinstance(graph, GrowingGraph)
        first_new, known_types = len(graph.vertices), len(graph.weight_types)
        arcs = graph.load(vertex, backward, links)
        self._find_targets(first_new)
        if len(graph.weight_types) == known_types:
            return self._publish(arcs)
        with exact_decimals():  # these may be the first, which the driver does not know yet
            self._publish(arcs)
        return False

    def _load_arrived(self, vertex: int, backward: bool) -> bool:
        links = self.arrived(self.tree.graph.vertices[vertex], backward)
        return links is not None and self.load(vertex, backward, links)

    def _need(self, vertex: int, backward: bool) -> Need | None:
        graph = self.tree.graph
        lacking = graph.lacks_incoming if backward else graph.lacks_outgoing
        return Need(graph.vertices[vertex], backward) if lacking[vertex] else None

    def _publish(self, arcs: Iterable[Arc]) -> bool:
        """Publish the new arcs whose tails were expanded before. True if there were none."""
        return True

    def _find_targets(self, first: int) -> None:
        if (is_target := self.query.is_target) is not None:
            names = self.tree.graph.vertices
            for vertex in range(first, len(names)):
                if is_target(names[vertex]):
                    self.tree.add_target(vertex)

    def _may_leave(self, vertex: int) -> bool:
        return not (self.query.stop_at_target and vertex in self.tree.exits)

    def _over_budget(self) -> BudgetExceededError:
        return BudgetExceededError(
            f"stopped after max_expansions={self.query.max_expansions}, with every path cheaper "
            f"than {self.tree.horizon} delivered; raise max_expansions to go on"
        )
