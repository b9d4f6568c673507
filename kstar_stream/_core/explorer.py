"""What the two explorers share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from kstar_stream._core.graph import Arc, Need
from kstar_stream._core.query import Query
from kstar_stream._core.tree import Tree
from kstar_stream._errors import BudgetExceededError
from kstar_stream._source import Cost


class Explorer(ABC):
    """Grows `tree` and raises its horizon. It knows nothing of I/O or of k."""

    def __init__(self, tree: Tree, query: Query) -> None:
        self.tree = tree
        self.query = query
        self.ceiling = query.ceiling
        self.expansions = 0
        self.reexpansions = 0

    @abstractmethod
    def advance(self, bound: Cost) -> Need | None:
        """Work briefly, stopping at a late arc or once the horizon reaches `bound`."""

    @abstractmethod
    def take_arcs(self, arcs: Iterable[Arc]) -> None:
        """Learn of arcs that have just joined the graph."""

    @abstractmethod
    def frontier(self, backward: bool) -> Iterable[tuple[int, Cost]]:
        """One side's open vertices and their distances."""

    @abstractmethod
    def has_expanded(self, vertex: int) -> bool: ...

    def _may_leave(self, vertex: int) -> bool:
        return not (self.query.stop_at_target and vertex in self.tree.exits)

    def _over_budget(self) -> BudgetExceededError:
        return BudgetExceededError(
            f"stopped after max_expansions={self.query.max_expansions}, with every path cheaper "
            f"than {self.tree.horizon} delivered; raise max_expansions to go on"
        )
