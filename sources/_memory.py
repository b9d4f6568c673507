"""A graph held in memory."""

import hashlib
import os
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property, partial
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from kstar_stream._core.graphs.whole import WholeGraph
from kstar_stream._model.edges import Edge
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.messages import counted, listed
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Shortcuts, Vertex
from kstar_stream.sources import _adapters
from kstar_stream.sources._columns import EdgeColumns, columns_of
from kstar_stream.sources._tabular import twin

if TYPE_CHECKING:
    from kstar_stream.sources._coordinates import Coordinates
    from kstar_stream.sources._files import GraphFile
    from kstar_stream.sources._saved import SavedGraph, SavedPoints

# The name of an attribute, None for all 1, or a function of (u, v, attributes).
EdgeWeight: TypeAlias = Hashable | Callable[..., Cost | None]


class MemorySource(GraphSource):
    """A graph held in memory, and searched with no task or `await` for each vertex.

    `edges` are `(u, v)`, `(u, v, weight)` or `(u, v, weight, data)`; a missing weight is 1.
    `vertices` adds any that have no edge. The graph is a copy, and does not change.

    `allow_negative=True`, here and in each `from_` method, admits weights below zero. A cycle of
    negative cost then raises `NegativeCycleError`.

    >>> graph = MemorySource([("a", "b", 2.5), ("b", "c")], directed=False)
    >>> graph.vertices
    ('a', 'b', 'c')
    """

    summary: str | None = None
    """One line on what `from_file` read."""

    _aliases: Mapping[Vertex, Sequence[Vertex]] = {}
    """The vertices that bear each name or label in the file."""

    _points: "SavedPoints | None" = None

    def __init__(
        self,
        edges: Iterable[Sequence[Any]],
        *,
        directed: bool = True,
        vertices: Iterable[Vertex] = (),
        allow_negative: bool = False,
    ) -> None:
        columns = edges if isinstance(edges, EdgeColumns) else columns_of(_checked(edges), vertices)
        self.directed = directed
        self._graph = WholeGraph(
            columns.numbers,
            columns.tails,
            columns.heads,
            columns.weights,
            columns.data,
            directed=directed,
            allow_negative=allow_negative,
        )
        self.min_weight = self._graph.min_weight

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], *, allow_negative: bool = False, **options: Any
    ) -> Self:
        """Read an edge list, or a file in any format of docs/formats.md, which lists `options`."""
        from kstar_stream.sources import _saved
        from kstar_stream.sources._files import read_graph

        if _saved.is_saved(path):
            return cls._from_saved(_saved.read(path, allow_negative, options))
        file = read_graph(path, allow_negative=allow_negative, **options)
        return cls._from_read(file, allow_negative)

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> Self:
        """The graph that `save` wrote, with its index. A damaged file is a `GraphFileError`."""
        from kstar_stream.sources import _saved

        return cls._from_saved(_saved.read(path, False, {}))

    @classmethod
    def from_dataframe(
        cls,
        frame: Any,
        *,
        source: Hashable = "source",
        target: Hashable = "target",
        weight: Any = ...,
        data: Sequence[Hashable] = (),
        directed: bool | EllipsisType = ...,
        allow_negative: bool = False,
    ) -> Self:
        """Copy a pandas, polars, Arrow or DuckDB table that has a row for each edge.

        `source`, `target` and `weight` name columns. Left out, each is found by its usual names,
        as in a file. `weight=None` makes every edge cost 1. The columns in `data` become each
        edge's `data`, as a dict. Unless `directed` is given, a row runs one way, or as a column
        such as `oneway` or `reverse_cost` says.
        """
        from kstar_stream.sources._frames import frame_edges

        edges, is_directed = frame_edges(frame, source, target, weight, data, directed)
        return cls._from_columns(edges, is_directed, allow_negative, is_frame=True)

    @classmethod
    def from_geodataframe(cls, frame: Any, *, allow_negative: bool = False, **options: Any) -> Self:
        """Join a GeoPandas frame of street lines wherever they share a point.

        A vertex is its point, `(x, y)`. A street is two-way unless a column says otherwise, and
        weighs its length unless `weight` names a column. `options` are those of `from_file`. For a
        frame whose ends have ids, as OSMnx's do, see also `from_dataframe`.
        """
        from kstar_stream.sources._files import open_frame, read_graph

        opener = partial(open_frame, frame)
        file = read_graph("the frame", opener, allow_negative=allow_negative, **options)
        return cls._from_read(file, allow_negative)

    @classmethod
    def from_networkx(
        cls, graph: Any, *, weight: EdgeWeight = "weight", allow_negative: bool = False
    ) -> Self:
        """Copy a NetworkX graph.

        An edge's `data` is a copy of its attributes, with its key under `"key"` in a multigraph.
        `weight` is an attribute (1 where an edge lacks it), `None` for all 1, or a function of
        `(u, v, attributes)` that may return `None` to leave an edge out.
        """
        return cls._from_columns(*_adapters.networkx_edges(graph, weight), allow_negative)

    @classmethod
    def from_igraph(
        cls, graph: Any, *, weight: EdgeWeight = "weight", allow_negative: bool = False
    ) -> Self:
        """Copy an igraph graph. A vertex is its `name` if it has one, or else its number.

        An edge's `data` is a copy of its attributes. `weight` is as in `from_networkx`.
        """
        return cls._from_columns(*_adapters.igraph_edges(graph, weight), allow_negative)

    @classmethod
    def from_rustworkx(
        cls, graph: Any, *, weight: EdgeWeight = "weight", allow_negative: bool = False
    ) -> Self:
        """Copy a rustworkx graph. A vertex is its node index, and an edge's `data` is its payload.

        A payload that is a number is the weight. Otherwise `weight` is as in `from_networkx`,
        and names a key of the payload, or an attribute.
        """
        return cls._from_columns(*_adapters.rustworkx_edges(graph, weight), allow_negative)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, directed: bool = True, allow_negative: bool = False
    ) -> Self:
        """Copy a square SciPy sparse matrix. Every stored entry is an edge, a stored zero too."""
        return cls._from_columns(_adapters.scipy_edges(matrix, directed), directed, allow_negative)

    @classmethod
    def _from_read(cls, file: "GraphFile", allow_negative: bool) -> Self:
        from kstar_stream.sources._coordinates import Coordinates
        from kstar_stream.sources._files import advising_on_memory

        with advising_on_memory():
            graph = cls._from_columns(file.columns, file.directed, allow_negative)
        graph.summary, graph._aliases = file.summary, file.aliases
        if file.geographic is not None:  # each vertex is its own point
            points: dict[Vertex, Any] = {vertex: vertex for vertex in file.columns.numbers}
            graph.coordinates = Coordinates(points, geographic=file.geographic, crs=file.crs)
        return graph

    @classmethod
    def _from_saved(cls, saved: "SavedGraph") -> Self:
        whole = saved.graph
        if cls.__init__ is MemorySource.__init__:
            graph = cls((), directed=whole.directed)
            graph._graph, graph.min_weight = whole, whole.min_weight
        else:  # the index may not fit the edges that such an __init__ leaves
            edges = EdgeColumns(whole.numbers, *whole.rows(), whole.data)
            graph = cls._from_columns(edges, whole.directed, whole.allow_negative)
            graph = graph if whole.hierarchy is None else graph.prepared()
        graph.summary, graph._aliases, graph._points = saved.summary, saved.aliases, saved.points
        return graph

    @classmethod
    def _from_columns(
        cls, edges: EdgeColumns, directed: bool, allow_negative: bool, *, is_frame: bool = False
    ) -> Self:
        if cls.__init__ is MemorySource.__init__:
            return cls(edges, directed=directed, allow_negative=allow_negative)
        # A subclass's __init__ may change the edges, so it gets them as tuples. It gets only the
        # arguments that matter here, since it may not know the others.
        options: dict[str, Any] = {"allow_negative": True} if allow_negative else {}
        if is_frame:
            return cls([Edge(*edge) for edge in edges], directed=directed, **options)
        return cls(list(edges), directed=directed, vertices=list(edges.numbers), **options)

    def prepared(self, *, progress: Callable[[float], object] | None = None) -> Self:
        """The same graph with an index, which makes searches of a road map many times quicker.

        Where an index would not pay, this warns, and gives the graph without one. `progress` is
        called now and then with the share of the work that is done, from 0 to 1.

        >>> MemorySource([("a", "b", 2), ("b", "c", 3)]).prepared().is_prepared
        True
        """
        if self.is_prepared:
            return self
        outcome = self._graph.prepared(progress or (lambda share: None))
        if isinstance(outcome, str):
            warnings.warn(f"the graph is left with no index, since {outcome}", stacklevel=2)
            return self
        graph = copy(self)
        graph._graph = outcome
        return graph

    @property
    def is_prepared(self) -> bool:
        """Whether the graph has an index."""
        return self._graph.hierarchy is not None

    def save(
        self, path: str | os.PathLike[str], *, coordinates: "Coordinates | None" = None
    ) -> None:
        """Write the graph, its edge data and any index to one file, which `open` reads quickly.

        `coordinates` are the graph's own unless they are given. A vertex or datum that is not a
        plain value is a `TypeError`. If this fails, a file that was at `path` is left as it was.
        """
        from kstar_stream.sources import _saved

        coordinates = self.coordinates if coordinates is None else coordinates
        if coordinates is not None and not hasattr(coordinates, "geographic"):
            raise TypeError("give coordinates=Coordinates(points, geographic=...)")
        _saved.write(path, _saved.SavedGraph(self._graph, self._aliases, self.summary), coordinates)

    @cached_property
    def coordinates(self) -> "Coordinates | None":
        """Where the vertices are, if the graph is of street lines or was saved with its points."""
        from kstar_stream.sources._coordinates import Coordinates

        if (saved := self._points) is None:
            return None
        return Coordinates(saved.points, geographic=saved.geographic, crs=saved.crs)

    @cached_property
    def vertices(self) -> Sequence[Vertex]:
        """In order of first mention."""
        return tuple(self._graph.numbers)

    def edges(self) -> Iterator[Edge]:
        """Every edge. An undirected one comes once in each direction."""
        return self._graph.edges()

    def __repr__(self) -> str:
        size = counted(len(self._graph.numbers), "vertex", "vertices")
        return f"<{type(self).__name__} of {size}, directed={self.directed}>"

    def __contains__(self, vertex: Vertex) -> bool:
        return vertex in self._graph.numbers

    def __setstate__(self, state: Any) -> None:
        attributes, slots = state if isinstance(state, tuple) else (state, {})  # of a subclass
        vars(self).update(attributes)
        for name, value in slots.items():
            setattr(self, name, value)
        if not isinstance(self._graph, WholeGraph):
            self._graph = _converted(self._graph)

    async def successors(self, vertex: Vertex) -> Neighbors:
        return self._peek(vertex, False)

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        return self._peek(vertex, True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        bearers = () if vertex in self._graph.numbers else self._aliases.get(vertex, ())
        if len(bearers) > 1:
            raise UnknownVertexError(
                f"{vertex!r} is the name of several vertices; give one of "
                + listed([repr(bearer) for bearer in bearers]),
                vertex=vertex,
            )
        return self._graph.name(self._number(bearers[0] if bearers else vertex))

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
            alike = [each for each in (twin(vertex), str(vertex)) if each is not None]
            alike = [each for each in alike if each in self]
            hint = f"; it has {alike[0]!r}, of another type" if alike else ""
            raise UnknownVertexError(f"the graph has no vertex {vertex!r}{hint}", vertex=vertex)
        return number


def _checked(edges: Iterable[Sequence[Any]]) -> Iterable[Sequence[Any]]:
    """A path, a mapping, a frame, a library's graph or a matrix does not iterate over edges."""
    is_frame = hasattr(edges, "columns") and hasattr(edges, "__arrow_c_stream__")
    is_graph = any(hasattr(edges, name) for name in ("adj", "get_edgelist", "tocoo"))
    if is_frame or is_graph or isinstance(edges, str | os.PathLike | Mapping):
        raise TypeError(
            f"MemorySource takes edges such as (u, v, weight), not a {type(edges).__name__}; see "
            "from_file, from_dataframe, from_networkx, from_igraph, from_rustworkx and from_scipy"
        )
    return edges


def _converted(old: Any) -> WholeGraph:
    """The graph in a pickle from 0.1.0, which lists arcs by their tails and counts from 1."""
    names = old.vertices
    arcs = [(names[u], names[v], *rest) for group in old.outgoing for u, v, *rest in group]
    edges = columns_of(arcs, names[1:])
    return WholeGraph(edges.numbers, edges.tails, edges.heads, edges.weights, edges.data)
