"""The edges known to a search, with vertices numbered densely so that state fits in flat lists."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from kstar_stream._model.costs import INFINITY
from kstar_stream._model.edges import Edge, Link, checked_weight
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Cost, Vertex

# (tail, head, weight, data). Parallel arcs may be equal, so arcs are told apart with `is`.
Arc: TypeAlias = tuple[int, int, Cost, Any]

GOAL = 0
"""A virtual vertex behind every target, so that many targets are no harder than one."""


class Need(NamedTuple):
    """The search cannot go on without the successors (or predecessors) of `vertex`."""

    vertex: Vertex
    backward: bool


class Graph:
    """`outgoing` and `incoming` hold the same arcs. `lacks_*` marks where more may exist."""

    outgoing: Sequence[Sequence[Arc]]
    incoming: Sequence[Sequence[Arc]]
    lacks_outgoing: list[bool]
    lacks_incoming: list[bool]

    def __init__(self) -> None:
        self.vertices: list[Vertex] = [None]  # the goal has no name
        self.ids: dict[Vertex, int] = {}
        self.weight_types: set[type] = {int}

    def number(self, vertex: Vertex) -> int:
        number = self.ids.get(vertex)
        if number is None:
            number = self.ids[vertex] = len(self.vertices)
            self.vertices.append(vertex)
        return number

    def column(self, default: Any) -> list[Any]:
        """A list with a place for every vertex."""
        return [default] * len(self.vertices)

    def _admit_weight_type(self, arc: Arc) -> None:
        tail, head, weight, _ = arc
        self.weight_types.add(type(weight))
        if Decimal in self.weight_types and len(self.weight_types) > 2:
            raise InvalidEdgeError(
                f"the edge {self.vertices[tail]!r} -> {self.vertices[head]!r} has weight "
                f"{weight!r}, but Decimal weights cannot be added to float or Fraction ones; "
                "convert them all to one type"
            )


class WholeGraph(Graph):
    """A graph held in full. Searches share it and never change it."""

    def __init__(
        self,
        numbers: dict[Vertex, int],
        tails: Sequence[int],
        heads: Sequence[int],
        weights: Sequence[Cost] | None,
        data: Sequence[Any] | None = None,
        *,
        directed: bool = True,
    ) -> None:
        super().__init__()
        for vertex in numbers:
            self.number(vertex)
        self.numbers = numbers
        names, arcs = self.vertices, []
        for row, (tail, head) in enumerate(zip(tails, heads, strict=True)):
            tail, head = int(tail) + 1, int(head) + 1
            weight = (
                1 if weights is None else checked_weight(names[tail], names[head], weights[row])
            )
            arc = (tail, head, weight, None if data is None else data[row])
            if weight != INFINITY:
                if type(weight) not in self.weight_types:
                    self._admit_weight_type(arc)
                arcs.append(arc)
                if not directed and tail != head:
                    arcs.append((head, tail, *arc[2:]))
        self.min_weight = min((arc[2] for arc in arcs), default=0)
        self.outgoing = self._grouped(arcs, 0)
        self.incoming = self._grouped(arcs, 1)
        self.lacks_outgoing = self.lacks_incoming = self.column(False)

    def name(self, number: int) -> Vertex:
        return self.vertices[number + 1]

    def edges(self) -> Iterator[Edge]:
        return iter(named_edges(self.vertices, (arc for arcs in self.outgoing for arc in arcs)))

    def neighbors(self, number: int, backward: bool) -> list[Sequence[Any]]:
        far_end = 0 if backward else 1
        return [
            (self.vertices[arc[far_end]], *(arc[2:3] if arc[3] is None else arc[2:]))
            for arc in (self.incoming if backward else self.outgoing)[number + 1]
        ]

    def _grouped(self, arcs: list[Arc], end: int) -> tuple[tuple[Arc, ...], ...]:
        groups: list[list[Arc]] = [[] for _ in self.vertices]
        for arc in arcs:
            groups[arc[end]].append(arc)
        return tuple(map(tuple, groups))  # the garbage collector stops visiting plain tuples


class GrowingGraph(Graph):
    """One search's part of a lazy graph. Numbers follow the search, not the order of replies."""

    outgoing: list[tuple[Arc, ...] | list[Arc]]
    incoming: list[tuple[Arc, ...] | list[Arc]]

    def __init__(self) -> None:
        super().__init__()
        self._columns: list[tuple[list[Any], Any]] = []
        self._capacity = 64
        self.outgoing = self.column(())
        self.incoming = self.column(())
        self.lacks_outgoing = self.column(True)
        self.lacks_incoming = self.column(True)

    def number(self, vertex: Vertex) -> int:
        number = self.ids.get(vertex)
        if number is None:
            number = super().number(vertex)
            if number == self._capacity:
                step = min(self._capacity, 16384)
                self._capacity += step
                for column, default in self._columns:
                    column += [default] * step
        return number

    def column(self, default: Any) -> list[Any]:
        column = [default] * self._capacity
        self._columns.append((column, default))
        return column

    def load(self, near: int, backward: bool, links: Iterable[Link]) -> list[Arc]:
        """Take in the edges out of (or into) `near`, and return the arcs that are new.

        An edge counts from the end that was loaded first, so that it is never counted twice.
        """
        ids = self.ids
        lacks_near, lacks_far = self.lacks_outgoing, self.lacks_incoming
        near_arcs, far_arcs = self.outgoing, self.incoming
        if backward:
            lacks_near, lacks_far, near_arcs, far_arcs = lacks_far, lacks_near, far_arcs, near_arcs
        arcs = []
        for neighbor, weight, data in links:
            far = ids.get(neighbor) or self.number(neighbor)
            if lacks_far[far]:
                arc = (far, near, weight, data) if backward else (near, far, weight, data)
                if type(weight) not in self.weight_types:
                    self._admit_weight_type(arc)
                arcs.append(arc)
                known = far_arcs[far]
                if isinstance(known, list):
                    known.append(arc)
                else:  # a tuple while it is short, since the garbage collector soon ignores those
                    far_arcs[far] = (*known, arc) if len(known) < 16 else [*known, arc]
        near_arcs[near] = (*near_arcs[near], *arcs)
        lacks_near[near] = False
        return arcs


def named_edges(vertices: Sequence[Vertex], arcs: Iterable[Arc]) -> Iterable[Edge]:
    return (Edge(vertices[tail], vertices[head], weight, data) for tail, head, weight, data in arcs)
