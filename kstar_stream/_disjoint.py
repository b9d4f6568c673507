"""The two ways to ask for disjoint paths."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any, Literal

from kstar_stream._api import NetworkXGraph, as_source
from kstar_stream._arguments import checked_query
from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import message
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.streams import PathStream, SyncPathStream


async def disjoint_paths(
    graph: GraphSource | NetworkXGraph,
    start: Vertex,
    target: Vertex,
    *,
    k: int | None = 2,
    by: Literal["edge", "vertex"] = "edge",
    weight: Callable[[Edge], Cost | None] | str | None = None,
    avoid: Iterable[Vertex] | Callable[[Vertex], object] | None = None,
    avoid_edges: Iterable[tuple[Vertex, Vertex]] | Callable[[Edge], object] | None = None,
    max_expansions: int | None = None,
    concurrency: int | None = None,
) -> list[GraphPath]:
    """The `k` loopless paths that share nothing and cost the least in total, cheapest first.

    If there are fewer than `k`, this gives as many as there are. The shortest path may not be
    among them, since it can stand in the way of all the others.

    Args:
        k: None: as many as there are.
        by: "edge": no two paths use the same edge, or cross between two vertices in opposite
            ways. Parallel edges count as different ones. "vertex": nor do they share any vertex
            but `start` and `target`.
        weight, avoid, avoid_edges, max_expansions, concurrency: As for `shortest_paths`.

    Raises:
        TypeError, ValueError: For a wrong argument.
        KStarError: See its subclasses.
    """
    async with PathStream(_driver(**locals())) as paths:
        return [path async for path in paths]


def disjoint_paths_sync(
    graph: GraphSource | NetworkXGraph,
    start: Vertex,
    target: Vertex,
    *,
    k: int | None = 2,
    by: Literal["edge", "vertex"] = "edge",
    weight: Callable[[Edge], Cost | None] | str | None = None,
    avoid: Iterable[Vertex] | Callable[[Vertex], object] | None = None,
    avoid_edges: Iterable[tuple[Vertex, Vertex]] | Callable[[Edge], object] | None = None,
    max_expansions: int | None = None,
    concurrency: int | None = None,
) -> list[GraphPath]:
    """`disjoint_paths` as an ordinary function. It also works where an event loop is running.

    >>> from kstar_stream.sources import MemorySource
    >>> edges = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "b", 3), ("a", "t", 4)]
    >>> [(path.cost, path.vertices) for path in disjoint_paths_sync(MemorySource(edges), "s", "t")]
    [(4, ('s', 'b', 't')), (5, ('s', 'a', 't'))]
    """
    with SyncPathStream(_driver(**locals())) as paths:
        return list(paths)


def _driver(graph: Any, start: Vertex, target: Vertex, by: str, **options: Any) -> Driver:
    if by not in ("edge", "vertex"):
        raise ValueError(message("{by=} must be 'edge' or 'vertex', not {given!r}", given=by))
    for name, end in ("start", start), ("target", target):
        if not isinstance(end, Hashable):  # `checked_query` would advise starts= or targets=
            raise TypeError(f"{name} must be one vertex, not a {type(end).__name__}")
    source = as_source(graph, options)
    query = checked_query(source, start, target, options)
    query.disjoint = by
    return Driver(source, query)
