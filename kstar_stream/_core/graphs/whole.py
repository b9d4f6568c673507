"""Keeps a graph in memory in the form that each build of the core reads. It is not compiled."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from kstar_stream._core.graph import FIRST_VERTEX
from kstar_stream._core.native.builds import QUICKEST, interpreted
from kstar_stream._model.costs import INFINITY, InexactError, exact_decimals
from kstar_stream._model.edges import Edge, checked_weight
from kstar_stream._model.source import Cost, Vertex

if TYPE_CHECKING:
    from kstar_stream._core.explore.potentials.hierarchy import Hierarchy
    from kstar_stream._core.graphs import stored


class WholeGraph:
    """A graph in memory. Edge `row` runs from vertex number `tails[row]` to `heads[row]`.

    `numbers` counts the vertices from 0, in its own order. Columns may be lists or buffers.
    """

    hierarchy: "Hierarchy | None" = None
    """The index of a prepared graph. It is of the same build as `stored`, and fits only that."""

    def __init__(
        self,
        numbers: dict[Vertex, int],
        tails: Sequence[int],
        heads: Sequence[int],
        weights: Sequence[Any] | None,
        data: Sequence[Any] | None = None,
        *,
        directed: bool = True,
        allow_negative: bool = False,
    ) -> None:
        self.numbers, self.directed, self.allow_negative = numbers, directed, allow_negative
        weights = array("i", [1]) * len(tails) if weights is None else weights
        if not set(map(type, _samples(weights))) <= {int, float}:
            name = list(numbers).__getitem__
            check = partial(checked_weight, allow_negative=allow_negative)
            weights = list(map(check, map(name, tails), map(name, heads), weights))
        examples = _example_rows(weights)
        types = {type(weights[row]) for row in examples}
        is_mixed = int in types and len(types) > 1
        int_rows = bytes(map(int.__instancecheck__, weights)) if is_mixed else None
        arguments = (numbers, tails, heads, weights, data, int_rows, examples)
        self.build = QUICKEST if types <= {int, float} else interpreted()
        with exact_decimals():
            try:
                self.stored = self.build.StoredGraph(*arguments, directed, allow_negative)
            except (InexactError, OverflowError):
                self.build = interpreted()
                self.stored = self.build.StoredGraph(*arguments, directed, allow_negative)
        self.min_weight: Cost = self.stored.min_weight()
        self.name: Callable[[int], Vertex] = self.stored.name

    def __reduce__(self) -> tuple[Any, ...]:
        restore = partial(WholeGraph, directed=self.directed, allow_negative=self.allow_negative)
        return restore, (self.numbers, *self.stored.rows())

    @cached_property
    def exact(self) -> "stored.StoredGraph":
        """The graph for the interpreted build."""
        if self.build is interpreted():
            return self.stored
        tails, heads, weights, data = self.stored.rows()
        int_rows = bytes(map(int.__instancecheck__, weights))
        return interpreted().StoredGraph(
            *(self.numbers, tails, heads, weights, data, int_rows, _example_rows(weights)),
            *(self.directed, self.allow_negative),
        )

    def edges(self) -> Iterator[Edge]:
        for name, number in self.numbers.items():
            for neighbor, weight, data in self.stored.links(number, False):
                yield Edge(name, neighbor, weight, data)

    def neighbors(self, number: int, backward: bool) -> list[Sequence[Any]]:
        links = self.stored.links(number, backward)
        return [link[:2] if link[2] is None else link for link in links]

    def prepared(self, progress: Callable[[float], object]) -> "WholeGraph | str":
        """The same graph with a hierarchy, or the reason why it is better without one."""
        contraction = self.build.Contraction(self.stored, self.directed)
        while contraction.step():
            progress(contraction.progress)
        if contraction.objection:
            return str(contraction.objection)
        columns = contraction.packed()
        del contraction
        progress(1.0)
        return self.with_index(columns)

    def with_index(self, packed: Sequence[bytes]) -> "WholeGraph":
        """The same graph with the hierarchy that has these columns."""
        codes: Any = "i" + "iid" * (2 if self.directed else 1)
        columns = [memoryview(each).cast(code) for each, code in zip(packed, codes, strict=True)]
        graph = object.__new__(WholeGraph)
        vars(graph).update(vars(self))
        graph.hierarchy = self.build.Hierarchy(len(self.numbers) + FIRST_VERTEX, columns)
        return graph

    def reweighed(self, weight: Callable[[Edge], Cost | None]) -> "WholeGraph":
        """With new weights. Negative ones need a look at the whole graph before any search."""
        edges, number = list(self.edges()), self.numbers.__getitem__
        return WholeGraph(
            self.numbers,
            [number(edge.source) for edge in edges],
            [number(edge.target) for edge in edges],
            [INFINITY if each is None else each for each in map(weight, edges)],
            [edge.data for edge in edges],
            allow_negative=self.allow_negative,
        )


def _samples(weights: Sequence[Any]) -> Sequence[Any]:
    """Enough weights to show every type. An array has just one."""
    return weights[:1] if isinstance(weights, array) else weights


def _example_rows(weights: Sequence[Any]) -> list[int]:
    """The first row with each type of weight. An infinite weight is no edge, so it has no say."""
    types, rows = list(map(type, _samples(weights))), []
    for kind in set(types):
        row = types.index(kind)
        with suppress(ValueError):
            while len(types) > 1 and weights[row] == INFINITY:
                row = types.index(kind, row + 1)
            rows.append(row)
    return sorted(rows)
