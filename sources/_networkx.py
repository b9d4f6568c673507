"""A NetworkX graph, searched in place. NetworkX itself is not needed here."""

import hashlib
import warnings
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from kstar_stream._model.edges import Edge, Link
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.messages import listed
from kstar_stream._model.source import GraphSource, Neighbors, Shortcuts, Vertex
from kstar_stream.sources._memory import EdgeWeight
from kstar_stream.sources._tabular import usual_columns


class InPlaceSource(GraphSource):
    """Reads the dicts that NetworkX's own Dijkstra reads, since its public views are far slower."""

    def __init__(self, graph: Any, weight: EdgeWeight) -> None:
        self.graph, self.weight = graph, weight
        self.directed: bool = graph.is_directed()
        self.min_weight = 1 if weight is None else 0
        self._is_multigraph = graph.is_multigraph()

    def __contains__(self, vertex: Vertex) -> bool:
        return vertex in self.graph

    def edges(self) -> Iterator[Edge]:
        """Every edge. An undirected one comes once in each direction."""
        return (Edge(vertex, *link) for vertex in self.graph for link in self.links(vertex, False))

    async def successors(self, vertex: Vertex) -> Neighbors:
        return self.links(await self.resolve_vertex(vertex), False)

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        return self.links(await self.resolve_vertex(vertex), True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        if vertex not in self.graph:
            raise UnknownVertexError(f"the graph has no vertex {vertex!r}", vertex=vertex)
        return vertex

    def cache_key(self) -> str:
        return f"networkx {hashlib.sha256(ascii(list(self.edges())).encode()).hexdigest()}"

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(InPlaceSource, self.links, never_waits=True)

    def links(self, vertex: Vertex, backward: bool) -> list[Link]:
        graph, weight = self.graph, self.weight
        row = (graph._pred if backward and self.directed else graph._adj)[vertex]
        if backward and not self.directed and type(row) is not dict:
            # An undirected view of a directed graph may have other attributes each way.
            row = {far: graph._adj[far][vertex] for far in row}
        pairs = row.items()
        if callable(weight):
            weighed = (
                (far, weight(far, vertex, data) if backward else weight(vertex, far, data), data)
                for far, data in pairs
            )
            return [link for link in weighed if link[1] is not None]
        if self._is_multigraph:
            pairs = [
                (far, {**data, "key": key}) for far, keyed in pairs for key, data in keyed.items()
            ]
        if weight is None:
            return [(far, 1, data) for far, data in pairs]
        return [
            (far, cost, data) for far, data in pairs if (cost := data.get(weight, 1)) is not None
        ]


class NetworkXSource(InPlaceSource):
    """A NetworkX graph, or a view of one. Nothing is copied, so each search sees it as it is then.

    `weight` is as in NetworkX: an attribute (1 where an edge lacks it), `None` for all 1, or a
    function of `(u, v, attributes)`. An edge whose weight is `None` is left out.

    >>> import networkx as nx
    >>> from kstar_stream import shortest_paths_sync
    >>> roads = nx.Graph([("a", "b", {"km": 4})])
    >>> graph = NetworkXSource(roads, weight="km")
    >>> roads["a"]["b"]["km"] = 7
    >>> next(shortest_paths_sync(graph, "a", "b")).cost
    7
    """

    def __init__(self, graph: Any, weight: EdgeWeight = "weight") -> None:
        if not hasattr(graph, "is_multigraph"):
            raise TypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
        super().__init__(graph, weight)
        if weight is not None and not callable(weight):
            _warn_if_absent(graph, weight)


def _warn_if_absent(graph: Any, weight: Hashable) -> None:
    """The first edge nearly always settles this. Only a graph that is warned of is read whole."""
    first: Mapping[Any, Any] | None = next((edge[2] for edge in graph.edges(data=True)), None)
    if first is None or weight in first:
        return
    is_meant = weight == "weight" and not usual_columns("weight", list(first))
    if not is_meant and not any(weight in edge[2] for edge in graph.edges(data=True)):
        warnings.warn(
            f"no edge has the attribute {weight!r}, so every edge costs 1; the first edge has "
            f"{listed(map(repr, first))}. Name one as weight=, or count edges with "
            "NetworkXSource(graph, weight=None)",
            stacklevel=3,
        )


def source_for(graph: Any, options: dict[str, Any]) -> GraphSource:
    """For a graph that is passed straight to a search. Text as `weight=` names its attribute."""
    weight = options.get("weight")
    if isinstance(weight, str):
        return NetworkXSource(graph, options.pop("weight"))
    return NetworkXSource(graph) if weight is None else InPlaceSource(graph, "weight")
