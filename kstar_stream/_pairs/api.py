"""Paths for many pairs, each pair's result streamed as it finishes."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from typing import Any

from kstar_stream._api import shortest_paths
from kstar_stream._arguments import checked_count
from kstar_stream._model.edges import Edge
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream._pairs.executor import ExecutorRunner
from kstar_stream._pairs.local import LocalRunner
from kstar_stream._pairs.search import Plan
from kstar_stream._pairs.stream import PairStream


def shortest_paths_many(
    graph: GraphSource | Callable[[], GraphSource],
    pairs: Iterable[Sequence[Vertex]],
    *,
    k: int | None,
    simple: bool = False,
    heuristic_for: Callable[[Vertex], Callable[[Vertex], Cost] | None] | None = None,
    stop_at_target: bool = False,
    weight: Callable[[Edge], Cost | None] | None = None,
    max_cost: Cost | None = None,
    max_expansions: int | None = None,
    concurrency: int | None = None,
    bidirectional: bool | None = None,
    executor: Executor | Callable[[], Executor] | None = None,
    max_pending: int | None = None,
) -> PairStream:
    """Stream one `PairResult` for each `(start, target)`, in the order in which they finish.

    The stream serves `for` and `async for` alike. A pair that fails has its error in its result,
    and stops no other. Options not listed below are those of `shortest_paths`, for each pair.

    >>> from kstar_stream.sources import MemorySource
    >>> ring = MemorySource([("a", "b", 1), ("b", "a", 2)])
    >>> for result in shortest_paths_many(ring, [("a", "b"), ("a", "z")], k=2):
    ...     print(result.index, [path.cost for path in result.paths], result.error)
    0 [1, 4] None
    1 [] the graph has no vertex 'z'

    Args:
        graph: A source, which is left open, or a function that opens one. An executor needs the
            function, and calls it once in each worker process.
        pairs: Read as they are needed, so there may be no end to them.
        heuristic_for: Given a pair's target, gives its heuristic.
        executor: Where to search. None: in this process. A function that makes an executor lets
            the stream replace one that a dead worker has broken, and shut it down at the end.
        max_pending: The most pairs that are read but not yet delivered.
    """
    options: dict[str, Any] = {
        "k": k,
        "simple": simple,
        "stop_at_target": stop_at_target,
        "weight": weight,
        "max_cost": max_cost,
        "max_expansions": max_expansions,
        "concurrency": concurrency,
        "bidirectional": bidirectional,
    }
    _check_options(graph, options)
    if heuristic_for is not None and not callable(heuristic_for):
        raise TypeError(f"heuristic_for must be a function of a target, not {heuristic_for!r}")
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be an iterable of (start, target), not {type(pairs).__name__}")
    limit = None if max_pending is None else checked_count("max_pending", max_pending, 1)
    plan = Plan(options, heuristic_for)
    if executor is None:
        opened = graph if isinstance(graph, GraphSource) else graph()
        return PairStream(LocalRunner(opened, plan, limit, owned=opened is not graph), pairs)
    if isinstance(graph, GraphSource):
        raise TypeError(
            "each worker of an executor opens the graph for itself; give a function that does "
            "so, such as functools.partial(MemorySource.from_file, 'roads.csv')"
        )
    if not (isinstance(executor, Executor) or callable(executor)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, give client.get_executor()"
        )
    return PairStream(ExecutorRunner(graph, plan, limit, executor), pairs)


def _check_options(graph: Any, options: dict[str, Any]) -> None:
    """Once and at the call, or a wrong option would be every pair's error."""
    from kstar_stream.sources import MemorySource

    is_opener = callable(graph) and not isinstance(graph, GraphSource)
    shortest_paths(MemorySource([]) if is_opener else graph, 0, 0, **options)
    if all(options[name] is None for name in ("k", "max_cost")) and not options["simple"]:
        raise ValueError("a pair may have no end of walks; give k, max_cost or simple=True")
