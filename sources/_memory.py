"""A graph held in memory."""

import hashlib
import os
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

from kstar_stream._core.graph import WholeGraph
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import InvalidEdgeError, UnknownVertexError
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Shortcuts, Vertex
from kstar_stream.sources import _adapters


class MemorySource(GraphSource):
    """A graph held in memory, and searched with no task or `await` for each vertex.

    `edges` are `(u, v)`, `(u, v, weight)` or `(u, v, weight, data)`; a missing weight is 1.
    `vertices` adds any that have no edge. The graph is a copy, and does not change.

    >>> graph = MemorySource([("a", "b", 2.5), ("b", "c")], directed=False)
    >>> graph.vertices
    ('a', 'b', 'c')
    """

    summary: str | None = None
    """One line on what `from_file` read."""

    def __init__(
        self,
        edges: Iterable[Sequence[Any]],
        *,
        directed: bool = True,
        vertices: Iterable[Vertex] = (),
    ) -> None:
        if isinstance(edges, str | os.PathLike | Mapping) or hasattr(edges, "adj"):
            raise TypeError(
                f"MemorySource takes edges such as (u, v, weight), not a {type(edges).__name__}; "
                "see from_file, from_networkx, from_scipy and from_dataframe"
            )
        self.directed = directed
        numbers = {vertex: number for number, vertex in enumerate(dict.fromkeys(vertices))}
        tails, heads, weights, data = [], [], [], []
        for source, target, weight, datum in _checked_edges(edges):
            tails.append(numbers.setdefault(source, len(numbers)))
            heads.append(numbers.setdefault(target, len(numbers)))
            weights.append(weight)
            data.append(datum)
        self._graph = WholeGraph(numbers, tails, heads, weights, data, directed=directed)
        self.min_weight = self._graph.min_weight

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **options: Any) -> Self:
        """Read an edge list, or a file in any format of docs/formats.md, which lists `options`."""
        from kstar_stream.sources._files import read_graph

        file = read_graph(path, **options)
        graph = cls(file.edges, directed=file.directed, vertices=file.vertices)
        graph.summary = file.summary
        return graph

    @classmethod
    def from_networkx(
        cls, graph: Any, *, weight: Hashable | Callable[..., Cost | None] = "weight"
    ) -> Self:
        """Copy a NetworkX graph.

        An edge's `data` is a copy of its attributes, with its key under `"key"` in a multigraph.
        `weight` is an attribute (1 where an edge lacks it), `None` for all 1, or a function of
        `(u, v, attributes)` that may return `None` to leave an edge out.
        """
        edges = _adapters.networkx_edges(graph, weight)
        # A function may weigh the two directions of an edge differently.
        return cls(edges, directed=graph.is_directed() or callable(weight), vertices=graph.nodes)

    @classmethod
    def from_scipy(cls, matrix: Any, *, directed: bool = True) -> Self:
        """Copy a square SciPy sparse matrix. Every stored entry is an edge, a stored zero too."""
        edges = _adapters.scipy_edges(matrix, directed)
        return cls(edges, directed=directed, vertices=range(matrix.shape[0]))

    @classmethod
    def from_dataframe(
        cls,
        frame: Any,
        *,
        source: Hashable = "source",
        target: Hashable = "target",
        weight: Any = ...,
        data: Sequence[Hashable] = (),
        directed: bool = True,
    ) -> Self:
        """Copy a pandas data frame with a row for each edge.

        `weight` is a column, or `None` for all 1; left out, it is the column `"weight"`. The
        columns in `data` become each edge's `data`, as a dict.
        """
        edges = _adapters.dataframe_edges(frame, source, target, weight, data)
        return cls(edges, directed=directed)

    @cached_property
    def vertices(self) -> Sequence[Vertex]:
        """In order of first mention."""
        return tuple(self._graph.numbers)

    def edges(self) -> Iterator[Edge]:
        """Every edge. An undirected one comes once in each direction."""
        return self._graph.edges()

    def __contains__(self, vertex: Vertex) -> bool:
        return vertex in self._graph.numbers

    async def successors(self, vertex: Vertex) -> Neighbors:
        return self._peek(vertex, False)

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        return self._peek(vertex, True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        return self._graph.name(self._number(vertex))

    def cache_key(self) -> str:
        digest = hashlib.sha256()
        for edge in self.edges():
            digest.update(ascii(edge).encode())
        return f"memory {digest.hexdigest()}"

    def _peek(self, vertex: Vertex, backward: bool) -> Neighbors:
        return self._graph.neighbors(self._number(vertex), backward)

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(MemorySource, self._peek, self._graph, never_waits=True)

    def _number(self, vertex: Vertex) -> int:
        number = self._graph.numbers.get(vertex)
        if number is None:
            twin = int(vertex) if str(vertex).isdecimal() and len(str(vertex)) < 20 else None
            alike = [other for other in (str(vertex), twin) if other is not None and other in self]
            hint = f"; it has {alike[0]!r}, of another type" if alike else ""
            raise UnknownVertexError(f"the graph has no vertex {vertex!r}{hint}", vertex=vertex)
        return number


def _checked_edges(edges: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
    defaults: dict[int, tuple[Any, ...]] = {2: (1, None), 3: (None,), 4: ()}
    for edge in edges:
        try:
            if isinstance(edge, str | bytes | dict):
                raise TypeError
            source, target, weight, data = [*edge, *defaults[len(edge)]]
            hash((source, target))
        except (TypeError, KeyError):
            raise InvalidEdgeError(
                f"{edge!r} is not an edge; expected (u, v), (u, v, weight) or "
                "(u, v, weight, data), with hashable u and v"
            ) from None
        yield source, target, weight, data
