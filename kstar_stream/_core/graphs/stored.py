"""A graph held in full. Searches share it, from any thread, and never change it."""

from typing import Any

from kstar_stream._core.explore.potentials.bellman_ford import cheapest_walks
from kstar_stream._core.graph import FIRST_VERTEX, GOAL, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    Ints,
    cost_column,
    costs_from,
    exported,
    grouped,
    int_column,
    ints_from,
    packed_costs,
    packed_ints,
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
        self.names = (None, None, *numbers)  # the garbage collector skips a tuple of plain values
        self.size, self.is_whole, self.is_remote = len(self.names), True, False
        self.without_parallels = None
        self.weight_types = set()
        self.has_ints = self.has_others = False
        self._arcs_a_row = 1 if directed else 2
        self.tail, self.head, self.weight = ints_from(tails), ints_from(heads), costs_from(weights)
        self._check_ends()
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
    def columns(self) -> dict[str, Any]:
        """The rows as packed columns. One that is no edge is a loop of infinite weight at vertex 0.

        Weights that floats cannot hold are listed as "exact_weights" instead.
        """
        columns: dict[str, Any] = {"tails": self._ends(self.tail), "heads": self._ends(self.head)}
        weights, int_rows = cost_column(), bytearray()
        are_floats: bool = self.weight_types <= {int, float}
        for row in range(len(self.tail) // self._arcs_a_row):
            arc = row * self._arcs_a_row
            is_int: bool = self.has_ints and self.tail[arc] != GOAL and self.is_int(arc)
            if is_int and abs(self.weight[arc]) > LARGEST_MACHINE_INT:
                are_floats = False
            weights.append(INFINITY if self.tail[arc] == GOAL else self.weight[arc])
            int_rows.append(is_int)
        if not are_floats:
            return columns | {"exact_weights": [weights[row] for row in range(len(weights))]}
        if self.has_ints:
            columns["int_rows"] = bytes(int_rows)
        return columns | {"weights": packed_costs(weights)}

    def _ends(self, vertices: Ints) -> bytes:
        ends = int_column()
        for row in range(len(vertices) // self._arcs_a_row):
            ends.append(max(vertices[row * self._arcs_a_row] - FIRST_VERTEX, 0))
        return packed_ints(ends)

    def _check_ends(self) -> None:
        """The columns may come from a damaged file."""
        tail, head, count = self.tail, self.head, self.size - FIRST_VERTEX
        if not len(tail) == len(head) == len(self.weight):
            raise ValueError("the columns of the edges differ in length")
        for row in range(len(tail)):
            if not (0 <= tail[row] < count and 0 <= head[row] < count):
                raise ValueError("an edge ends at no vertex")

    def _check_rows(self, given: Any, allow_negative: bool) -> None:
        tail, head, weights = self.tail, self.head, self.weight
        vertices = int_column()  # lets the interpreter share one int among a vertex's arcs
        for vertex in range(FIRST_VERTEX, self.size):
            vertices.append(vertex)
        least = -INFINITY if allow_negative else 0
        self._lightest, self.heaviest = INFINITY, 0
        for row in range(len(weights)):
            tail[row], head[row], weight = vertices[tail[row]], vertices[head[row]], weights[row]
            if not weight >= least or weight == -INFINITY:
                names = self.names
                checked_weight(names[tail[row]], names[head[row]], given[row], allow_negative)
            if weight == INFINITY:
                tail[row], head[row] = GOAL, GOAL
            elif IS_COMPILED and self.has_ints and abs(weight) > LARGEST_MACHINE_INT:
                raise InexactError
            else:
                self._lightest = min(self._lightest, weight)
                self.heaviest = max(self.heaviest, weight)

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
