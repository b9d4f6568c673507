"""The two ways to start a search."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Protocol, Unpack

from kstar_stream._arguments import NOT_GIVEN, SearchOptions, checked_query
from kstar_stream._model.edges import Edge
from kstar_stream._model.rule import PathRule
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.streams import PathStream, SyncPathStream


class NetworkXGraph(Protocol):
    def is_multigraph(self) -> bool: ...


def as_source(graph: Any, options: dict[str, Any]) -> Any:
    """A NetworkX graph is searched in place. Text as `weight=` is then taken out of `options`."""
    if isinstance(graph, GraphSource) or not hasattr(graph, "is_multigraph"):
        return graph
    from kstar_stream.sources._networkx import source_for

    return source_for(graph, options)


def shortest_paths(
    graph: GraphSource | NetworkXGraph,
    start: Vertex = NOT_GIVEN,
    target: Vertex = NOT_GIVEN,
    *,
    starts: Iterable[Vertex] | None = None,
    targets: Iterable[Vertex] | None = None,
    is_target: Callable[[Vertex], object] | None = None,
    k: int | None = None,
    simple: bool = False,
    stop_at_target: bool = False,
    avoid: Iterable[Vertex] | Callable[[Vertex], object] | None = None,
    avoid_edges: Iterable[tuple[Vertex, Vertex]] | Callable[[Edge], object] | None = None,
    via: Iterable[Vertex] | None = None,
    simple_legs: bool = False,
    max_hops: int | None = None,
    budgets: Mapping[Any, Cost] | None = None,
    pattern: str | None = None,
    max_cost: Cost | None = None,
    max_stretch: Cost | None = None,
    max_overlap: Cost | None = None,
    overlap_effort: int | None = None,
    distinct: bool = False,
    rule: PathRule | None = None,
    weight: Callable[[Edge], Cost | None] | str | None = None,
    heuristic: Callable[[Vertex], Cost] | None = None,
    edge_heuristic: Callable[[Edge], Cost] | None = None,
    max_expansions: int | None = None,
    concurrency: int | None = None,
    bidirectional: bool | None = None,
) -> PathStream:
    """Stream the paths from `start` to `target`, cheapest first, each as soon as it is proven.

    >>> import asyncio
    >>> from kstar_stream.sources import MemorySource
    >>> async def main():
    ...     graph = MemorySource([("a", "b", 1), ("b", "c", 1), ("a", "c", 3)])
    ...     async with shortest_paths(graph, "a", "c") as paths:
    ...         async for path in paths:
    ...             print(path.cost, path.vertices)
    >>> asyncio.run(main())
    2 ('a', 'b', 'c')
    3 ('a', 'c')

    Args:
        starts: Several starts, in place of `start`.
        targets: Several targets, in place of `target`.
        is_target: A test for targets, in place of `target`.
        k: The most paths to give. None: for as long as they are asked for.
        simple: True for paths that visit no vertex twice, False for all walks.
        stop_at_target: True to end a path at the first target that it meets.
        avoid: Vertices that no path visits, or a test for them. They are never fetched.
        avoid_edges: (source, target) pairs whose edges no path takes, or a test of an `Edge`.
        via: Stops that a path visits, in this order.
        simple_legs: True for no vertex twice between one stop and the next, in place of `simple`.
        max_hops: The most edges in a path.
        budgets: `{use: limit}`, the most that a path may total of each use: a key of `edge.data`,
            or a function of an `Edge`.
        pattern: The relation types along a path, as a SPARQL property path such as "a+/(b|^c)".
        max_cost: The stream ends after the last path that costs this or less.
        max_stretch: Or after the last that costs this many times the first, or less.
        max_overlap: Gives loopless routes that each share at most this much, from 0 to under 1,
            of the cost of every earlier one.
        overlap_effort: How many partial routes to try, for each route, before `max_overlap`
            settles for one that is not `proven`. None: 1,000,000.
        distinct: True for only the first of the paths that have the same vertices.
        rule: A condition that depends on the path so far.
        weight: Gives an edge a new weight, or None to hide it. For a NetworkX graph, this may also
            name an attribute.
        heuristic: A lower bound on the cost from a vertex to the nearest target. It saves fetches;
            in memory, a search without one is usually quicker.
        edge_heuristic: The same bound for an edge's target, from the `Edge`.
        max_expansions: Stop with `BudgetExceededError` after exploring this many vertices. The
            paths given so far are right.
        concurrency: Calls to the source in flight. None: `graph.concurrency`.
        bidirectional: True to search from both ends, which makes no use of a heuristic. None: do
            so if there is no heuristic and the source has quick predecessors.

    Raises:
        TypeError, ValueError: Here, for a wrong argument.
        KStarError: From the stream; see its subclasses.
    """
    options = dict(locals())
    del options["graph"], options["start"], options["target"]
    return PathStream(_driver(graph, start, target, options))


def shortest_paths_sync(
    graph: GraphSource | NetworkXGraph,
    start: Vertex = NOT_GIVEN,
    target: Vertex = NOT_GIVEN,
    **options: Unpack[SearchOptions],
) -> SyncPathStream:
    """`shortest_paths` as an ordinary iterator. It also works where an event loop is running.

    >>> from kstar_stream.sources import MemorySource
    >>> ring = MemorySource([("a", "b", 1), ("b", "a", 2)])
    >>> [path.cost for path in shortest_paths_sync(ring, "a", "b", k=3)]
    [1, 4, 7]
    """
    return SyncPathStream(_driver(graph, start, target, options))


def _driver(graph: Any, start: Vertex, target: Vertex, options: Any) -> Driver:
    source = as_source(graph, options)
    return Driver(source, checked_query(source, start, target, options))
