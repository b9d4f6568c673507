"""Keeps a graph in memory in the form that each build of the core reads. It is not compiled."""

import sys
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import count
from typing import TYPE_CHECKING, Any

from kstar_stream._core.graph import FIRST_VERTEX
from kstar_stream._core.native.builds import QUICKEST, interpreted
from kstar_stream._model.costs import INFINITY, InexactError, exact_decimals
from kstar_stream._model.edges import Edge, checked_weight
from kstar_stream._model.source import Cost, Vertex

if TYPE_CHECKING:
    from kstar_stream._core.explore.potentials.hierarchy import Hierarchy
    from kstar_stream._core.graphs import stored

# The `array` code of each packed column.
_CLIMBS = {"first_climbs": "i", "climb_ends": "i", "climb_weights": "d"}
_DESCENTS = {"first_descents": "i", "descent_ends": "i", "descent_weights": "d"}
_CODES: dict[str, Any] = {"tails": "i", "heads": "i", "weights": "d", "ranks": "i"}
_CODES |= _CLIMBS | _DESCENTS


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
        self.data = data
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
        settings = self.directed, self.allow_negative
        return unpacked_graph, (list(self.numbers), self.columns(), self.data, *settings)

    def columns(self) -> dict[str, Any]:
        """The edges and any index, with no object for each number. docs/prepared.md lists them."""
        columns: dict[str, Any] = self.stored.columns()
        if self.hierarchy is not None:
            columns |= zip(_index_columns(self.directed), self.hierarchy.packed(), strict=True)
        return {name: little_endian(each, _CODES.get(name)) for name, each in columns.items()}

    def rows(self) -> tuple[Sequence[int], Sequence[int], Sequence[Any]]:
        """The tails, the heads and the weights."""
        return _edge_columns(_typed(self.stored.columns()))

    @cached_property
    def exact(self) -> "stored.StoredGraph":
        """The graph for the interpreted build."""
        if self.build is interpreted():
            return self.stored
        tails, heads, weights = self.rows()
        int_rows = bytes(map(int.__instancecheck__, weights))
        return interpreted().StoredGraph(
            *(self.numbers, tails, heads, weights, self.data, int_rows, _example_rows(weights)),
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
        columns = dict(zip(_index_columns(self.directed), contraction.packed(), strict=True))
        del contraction  # it holds several times as much as the index
        graph = object.__new__(WholeGraph)
        vars(graph).update(vars(self))
        graph.add_index(_typed(columns))
        progress(1.0)
        return graph

    def add_index(self, columns: Mapping[str, Any]) -> None:
        index = [columns[name] for name in _index_columns(self.directed)]
        self.hierarchy = self.build.Hierarchy(len(self.numbers) + FIRST_VERTEX, index)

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


def unpacked_graph(
    vertices: Sequence[Vertex],
    columns: Mapping[str, Any],
    data: Sequence[Any] | None,
    directed: bool,
    allow_negative: bool,
) -> WholeGraph:
    """The graph that has these `columns()`. Pickles name this function."""
    numbers = dict(zip(vertices, count()))
    typed = _typed({name: little_endian(each, _CODES.get(name)) for name, each in columns.items()})
    tails, heads, weights = _edge_columns(typed)
    if len(numbers) != len(vertices) or (data is not None and len(data) != len(tails)):
        raise ValueError("a vertex is repeated, or the data does not fit the edges")
    graph = WholeGraph(
        numbers, tails, heads, weights, data, directed=directed, allow_negative=allow_negative
    )
    if "ranks" in typed:
        graph.add_index(typed)
    return graph


def little_endian(packed: Any, code: str | None) -> Any:
    """Numbers with this `array` code, turned to or from the byte order of files and pickles."""
    if code is None or sys.byteorder == "little":
        return packed
    numbers = array(code, packed)
    numbers.byteswap()
    return numbers.tobytes()


def _index_columns(directed: bool) -> list[str]:
    return ["ranks", *_CLIMBS, *(_DESCENTS if directed else ())]


def _typed(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: memoryview(column).cast(_CODES[name]) if name in _CODES else column
        for name, column in columns.items()
    }


def _edge_columns(typed: Mapping[str, Any]) -> tuple[Any, Any, Any]:
    """Tails, heads, and weights in the types that they were given in."""
    weights = typed["weights" if "weights" in typed else "exact_weights"]
    if int_rows := typed.get("int_rows"):
        if 0 not in int_rows:
            weights = array("q", map(int, weights))
        else:
            pairs = zip(weights, int_rows, strict=True)
            weights = [int(weight) if is_int else weight for weight, is_int in pairs]
    return typed["tails"], typed["heads"], weights


def _samples(weights: Sequence[Any]) -> Sequence[Any]:
    """Enough weights to show every type. An array has just one."""
    return weights[:1] if isinstance(weights, array | memoryview) else weights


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
