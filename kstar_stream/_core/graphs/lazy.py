"""Graphs that grow as a search reads them."""

from decimal import Decimal
from typing import Any

from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.native.containers import (
    IS_COMPILED,
    FlagTable,
    cost_column,
    exported,
    flag_table,
    int_column,
    new_groups,
)
from kstar_stream._model.costs import InexactError, is_machine_number
from kstar_stream._model.edges import Supply
from kstar_stream._model.source import Vertex


class GrowingGraph(Graph):
    """One search's part of a larger graph. Numbers follow the search, not the order of replies."""

    numbers: dict[Any, int]
    has_outgoing: FlagTable
    has_incoming: FlagTable
    data: list[Any]
    _is_int: bytearray

    def __init__(self) -> None:
        self.names = [None, None]
        self.tail, self.head, self.weight = int_column(), int_column(), cost_column()
        self.outgoing, self.incoming = new_groups(), new_groups()
        self.size = 0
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
        """Take in the edges out of (or into) `near`. False if they hold the first Decimal.

        Decimals need a more precise context, which the driver sets up during a pause.
        """
        has_near = self.has_incoming if backward else self.has_outgoing
        has_far = self.has_outgoing if backward else self.has_incoming
        may_go_on = True
        for neighbor, weight, data in links:
            far = self.number(neighbor)
            if has_far[far]:
                continue  # an edge counts from the end that was loaded first, so only once
            tail, head = (far, near) if backward else (near, far)
            kind = type(weight)
            if IS_COMPILED and kind is not float and not is_machine_number(weight):
                raise InexactError
            if kind not in self.weight_types:
                self.note_weight_type(self.names[tail], self.names[head], weight)
                may_go_on = may_go_on and kind is not Decimal
            arc = len(self.tail)
            self.tail.append(tail)
            self.head.append(head)
            self.weight.append(weight)
            self.data.append(data)
            self._is_int.append(kind is int)
            self.outgoing[tail].append(arc)
            self.incoming[head].append(arc)
        has_near[near] = True
        return may_go_on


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
