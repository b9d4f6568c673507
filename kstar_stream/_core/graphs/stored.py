"""A graph held in full. Searches share it, from any thread, and never change it."""

from typing import Any

from kstar_stream._core.explore.potentials.bellman_ford import cheapest_walks
from kstar_stream._core.graph import FIRST_VERTEX, GOAL, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    cost_column,
    costs_from,
    exported,
    grouped,
    int_column,
    ints_from,
)
from kstar_stream._model.costs import LARGEST_MACHINE_INT, InexactError, Number
from kstar_stream._model.edges import Link, checked_weight
from kstar_stream._model.source import Vertex


class StoredGraph(Graph):
    """Row n of the edge list is arc n, or arcs 2n and 2n + 1 if the graph is undirected.

    A row that is no edge, such as one of infinite weight, must keep its numbers. So it becomes a
    loop at the goal, whose arcs are never read.
    """

    _numbers: dict[Vertex, int]
    _data: Any
    _int_rows: Any
    _arcs_a_row: int
    _lightest: Cost

    def __init__(
        self,
        numbers: dict[Vertex, int],
        tails: Any,
        heads: Any,
        weights: Any,
        data: Any,
        int_rows: bytes | None,
        examples: list[int],
        directed: bool,
        allow_negative: bool,
    ) -> None:
        """`examples` has a row for each type of weight. If ints and others mix, `int_rows` says
        which rows hold an int.
        """
        self._numbers, self._data, self._int_rows = numbers, data, int_rows
        self.names = [None, None, *numbers]
        self.size, self.is_whole, self.is_remote = len(self.names), True, False
        self.without_parallels = None
        self.weight_types = set()
        self.has_ints = self.has_others = False
        self._arcs_a_row = 1 if directed else 2
        self.tail, self.head, self.weight = ints_from(tails), ints_from(heads), costs_from(weights)
        for row in examples:
            source, target = self.name(self.tail[row]), self.name(self.head[row])
            self.note_weight_type(source, target, weights[row])
        self._check_rows(weights, allow_negative)
        if not directed:
            self._add_reverse_arcs()
        self.outgoing = grouped(self.tail, self.size)
        self.incoming = grouped(self.head, self.size)
        self.cheapest_walk = cheapest_walks(self) if self._lightest < 0 else cost_column()

    def number(self, name: Vertex) -> int:
        return self._numbers[name] + FIRST_VERTEX

    def is_int(self, arc: int) -> bool:
        return not self.has_others or self._int_rows[arc // self._arcs_a_row] == 1

    def data_of(self, arc: int) -> Any:
        return None if self._data is None else self._data[arc // self._arcs_a_row]

    @exported
    def name(self, number: int) -> Vertex:
        return self.names[number + FIRST_VERTEX]

    @exported
    def links(self, number: int, backward: bool) -> list[Link]:
        return self.links_of(number + FIRST_VERTEX, backward)

    @exported
    def min_weight(self) -> Number:
        return 0 if self._lightest == INFINITY else self.typed(self._lightest)

    @exported
    def floor(self, name: Vertex) -> Number:
        """The cost of the cheapest walk from `name` to anywhere, where weights may be negative."""
        return self.typed(self.cheapest_walk[self.number(name)])

    @exported
    def rows(self) -> tuple[list[int], list[int], list[Number], list[Any]]:
        """The tails, heads, weights and data of the rows that are edges."""
        tails, heads, weights, data = [], [], [], []
        for row in range(len(self.tail) // self._arcs_a_row):
            arc = row * self._arcs_a_row
            if self.tail[arc] != GOAL:
                tails.append(self.tail[arc] - FIRST_VERTEX)
                heads.append(self.head[arc] - FIRST_VERTEX)
                weights.append(self.weight_of(arc))
                data.append(self.data_of(arc))
        return tails, heads, weights, data

    def _check_rows(self, given: Any, allow_negative: bool) -> None:
        tail, head, weights = self.tail, self.head, self.weight
        vertices = int_column()  # lets the interpreter share one int among a vertex's arcs
        for vertex in range(FIRST_VERTEX, self.size):
            vertices.append(vertex)
        least = -INFINITY if allow_negative else 0
        self._lightest = INFINITY
        for row in range(len(weights)):
            tail[row], head[row], weight = vertices[tail[row]], vertices[head[row]], weights[row]
            if not weight >= least or weight == -INFINITY:
                names = self.names
                checked_weight(names[tail[row]], names[head[row]], given[row], allow_negative)
            if weight == INFINITY:
                tail[row], head[row] = GOAL, GOAL
            elif IS_COMPILED and self.has_ints and abs(weight) > LARGEST_MACHINE_INT:
                raise InexactError
            elif weight < self._lightest:
                self._lightest = weight

    def _add_reverse_arcs(self) -> None:
        tails, heads, weights = self.tail, self.head, self.weight
        self.tail, self.head, self.weight = int_column(), int_column(), cost_column()
        for row in range(len(weights)):
            tail, head, weight = tails[row], heads[row], weights[row]
            self._add_arc(tail, head, weight)
            if tail == head:
                tail = head = GOAL  # a loop is the same edge either way round
            self._add_arc(head, tail, weight)

    def _add_arc(self, tail: int, head: int, weight: Cost) -> None:
        self.tail.append(tail)
        self.head.append(head)
        self.weight.append(weight)
