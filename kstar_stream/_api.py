"""The two ways to start a search."""

from collections.abc import Callable, Iterable
from typing import TypedDict, Unpack

from kstar_stream._arguments import NOT_GIVEN, checked_query
from kstar_stream._model.edges import Edge
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.streams import PathStream, SyncPathStream


def shortest_paths(
    graph: GraphSource,
    start: Vertex,
    target: Vertex = NOT_GIVEN,
    *,
    targets: Iterable[Vertex] | None = None,
    is_target: Callable[[Vertex], object] | None = None,
    k: int | None = None,
    simple: bool = False,
    heuristic: Callable[[Vertex], Cost] | None = None,
    stop_at_target: bool = False,
    weight: Callable[[Edge], Cost | None] | None = None,
    max_cost: Cost | None = None,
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
        targets: Several targets, in place of `target`.
        is_target: A test for targets, in place of `target`.
        k: The most paths to give. None: for as long as they are asked for.
        simple: True for paths that visit no vertex twice, False for all walks.
        heuristic: A lower bound on the cost from a vertex to the nearest target.
        stop_at_target: True to end a path at the first target that it meets.
        weight: Gives an edge a new weight, or None to hide it.
        max_cost: The stream ends after the last path that costs this or less.
        max_expansions: Deliver what this many expansions prove, then raise `BudgetExceededError`.
        concurrency: Calls to the source in flight. None: `graph.concurrency`.
        bidirectional: True to search from both ends, which makes no use of a heuristic. None: do
            so if there is no heuristic and the source has quick predecessors.

    Raises:
        TypeError, ValueError: Here, for a wrong argument.
        KStarError: From the stream; see its subclasses.
    """
    query = checked_query(
        graph,
        start,
        target,
        targets=targets,
        is_target=is_target,
        k=k,
        simple=simple,
        heuristic=heuristic,
        stop_at_target=stop_at_target,
        weight=weight,
        max_cost=max_cost,
        max_expansions=max_expansions,
        concurrency=concurrency,
        bidirectional=bidirectional,
    )
    return PathStream(Driver(graph, query))


class _Options(TypedDict, total=False):
    targets: Iterable[Vertex] | None
    is_target: Callable[[Vertex], object] | None
    k: int | None
    simple: bool
    heuristic: Callable[[Vertex], Cost] | None
    stop_at_target: bool
    weight: Callable[[Edge], Cost | None] | None
    max_cost: Cost | None
    max_expansions: int | None
    concurrency: int | None
    bidirectional: bool | None


def shortest_paths_sync(
    graph: GraphSource, start: Vertex, target: Vertex = NOT_GIVEN, **options: Unpack[_Options]
) -> SyncPathStream:
    """`shortest_paths` as an ordinary iterator. It also works where an event loop is running.

    >>> from kstar_stream.sources import MemorySource
    >>> ring = MemorySource([("a", "b", 1), ("b", "a", 2)])
    >>> [path.cost for path in shortest_paths_sync(ring, "a", "b", k=3)]
    [1, 4, 7]
    """
    return SyncPathStream(shortest_paths(graph, start, target, **options)._driver)
