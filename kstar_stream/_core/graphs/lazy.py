"""Graphs that grow as a search reads them."""

from decimal import Decimal
from typing import Any

from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.native.containers import (
    IS_COMPILED,
    FlagTable,
    Ints,
    cost_column,
    exported,
    flag_table,
    int_column,
    new_groups,
)
from kstar_stream._model.costs import LARGEST_MACHINE_INT, InexactError, Number
from kstar_stream._model.edges import Supply
from kstar_stream._model.source import Vertex


class GrowingGraph(Graph):
    """One search's part of a larger graph. Numbers follow the search, not the order of replies."""

    numbers: dict[Any, int]
    has_outgoing: FlagTable
    has_incoming: FlagTable
    data: list[Any]
    _is_int: bytearray
    _has_new_decimal: bool

    def __init__(self) -> None:
        self.names = [None, None]
        self.tail, self.head, self.weight = int_column(), int_column(), cost_column()
        self.outgoing, self.incoming = new_groups(), new_groups()
        self.size, self.is_whole, self.is_remote = 0, False, True
        self.cheapest_walk, self.heaviest, self._has_new_decimal = cost_column(), 0, False
        self.weight_types = set()
        self.has_ints = self.has_others = False
        self.numbers = {}
        self.has_outgoing, self.has_incoming = flag_table(0, False), flag_table(0, False)
        self.data = []
        self._is_int = bytearray()

    def number(self, name: Vertex) -> int:
        number = self.numbers.get(name)
        if number is None:
            number = self.numbers[name] = len(self.names)
            self.names.append(name)
        return number

    def find(self, name: Vertex) -> int:
        return self.numbers.get(name, NONE)

    def lacks(self, vertex: int, backward: bool) -> bool:
        return not (self.has_incoming[vertex] if backward else self.has_outgoing[vertex])

    def is_int(self, arc: int) -> bool:
        return self._is_int[arc] == 1

    def data_of(self, arc: int) -> Any:
        return self.data[arc]

    def add_links(self, near: int, backward: bool, links: Any) -> bool:
        """Take in the edges out of (or into) `near`. Returns `may_go_on`."""
        has_far = self.has_outgoing if backward else self.has_incoming
        for neighbor, weight, data in links:
            far = self.number(neighbor)
            if not has_far[far]:  # an edge counts from the end that was loaded first, so only once
                self.add_arc(far if backward else near, near if backward else far, weight, data)
        (self.has_incoming if backward else self.has_outgoing)[near] = True
        return self.may_go_on()

    def add_arc(self, tail: int, head: int, weight: Number, data: Any) -> None:
        kind = type(weight)
        is_exact: bool = kind is float or (kind is int and abs(weight) <= LARGEST_MACHINE_INT)
        if IS_COMPILED and not is_exact:
            raise InexactError
        if kind not in self.weight_types:
            self.note_weight_type(self.names[tail], self.names[head], weight)
            self._has_new_decimal = self._has_new_decimal or kind is Decimal
        arc = len(self.tail)
        self.tail.append(tail)
        self.head.append(head)
        self.weight.append(weight)
        if self.weight[arc] > self.heaviest:
            self.heaviest = self.weight[arc]
        self.data.append(data)
        self._is_int.append(kind is int)
        self.outgoing[tail].append(arc)
        self.incoming[head].append(arc)

    def may_go_on(self) -> bool:
        """False after the first Decimal: the driver sets up their context during a pause."""
        must_pause, self._has_new_decimal = self._has_new_decimal, False
        return not must_pause


class DerivedGraph(GrowingGraph):
    """Each vertex lies over one of a base graph, and an arc's `data` is the arc it follows."""

    base: Graph
    under: Ints

    def __init__(self, base: Graph) -> None:
        GrowingGraph.__init__(self)
        self.base, self.under = base, int_column()
        self.is_remote, self.cheapest_walk = base.is_remote, base.cheapest_walk
        for vertex in range(FIRST_VERTEX):
            self.under.append(vertex)

    def add_vertex(self, key: Any, under: int) -> int:
        number = self.numbers[key] = len(self.names)
        self.names.append(self.base.names[under])
        self.under.append(under)
        return number

    def data_of(self, arc: int) -> Any:
        return self.base.data_of(self.data[arc])

    def source_vertex(self, vertex: int) -> int:
        return self.base.source_vertex(self.under[vertex])

    def source_arc(self, arc: int) -> int:
        return self.base.source_arc(self.data[arc])


class LazyGraph(GrowingGraph):
    """A source's graph. `supply(name, backward)` gives a vertex's links, or None if not yet."""

    supply: Supply | None
    need: Any  # (name, backward), for as long as the supply has not given it
    _newest: Any  # the last reply, and what it answered

    def __init__(self, supply: Supply) -> None:
        GrowingGraph.__init__(self)
        self.supply = supply
        self.need = self._newest = None

    def load(self, vertex: int, backward: bool) -> bool:
        assert self.supply is not None
        need = self.need = (self.names[vertex], backward)
        links = self.supply(need[0], need[1])
        if links is None:
            return False
        self.need, self._newest = None, (need, links)
        return self.add_links(vertex, backward, links)

    @exported
    def replies(self) -> dict[tuple[Vertex, bool], Any]:
        """All that the supply gave, so that a search can start again with no second fetch."""
        replies = {}
        for vertex in range(FIRST_VERTEX, len(self.names)):
            for backward in (False, True):
                if not self.lacks(vertex, backward):
                    replies[self.names[vertex], backward] = self.links_of(vertex, backward)
        replies.update([self._newest] if self._newest else [])  # it may be half taken in
        return replies
