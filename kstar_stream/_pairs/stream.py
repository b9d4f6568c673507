"""`shortest_paths_many`, and its stream of results."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from time import perf_counter
from typing import Any, Self, Unpack

import anyio.lowlevel

from kstar_stream._api import NetworkXGraph, as_source, shortest_paths
from kstar_stream._arguments import PairOptions, checked_count
from kstar_stream._model.background import Bridge, background_loop
from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import message, option
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream._pairs.executor import ExecutorRunner
from kstar_stream._pairs.runners import Runner, SerialRunner, TaskRunner
from kstar_stream._pairs.search import Opener, Pair, PairResult, Plan, Searcher, is_in_memory
from kstar_stream._stream.guard import BUSY, Guarded

# These can be unpacked into two values, but not into a start and a target.
_NOT_PAIRS = (str, bytes, dict, set, frozenset)
# Pairs may be slow to come. With this many pending, reading more must not hold up a result.
_ENOUGH_PENDING = 32
_READING_SECONDS = 0.01


class PairStream(Guarded):
    """Results from `shortest_paths_many`, for `async with` and `async for`, or `with` and `for`.

    Inside either block, searches that wait go on while the consumer works, and none in this
    process outlives the block. With no block, only an executor works between steps. Either way
    `break` is safe, and a cancelled step loses no result.
    """

    def __init__(self, runner: Runner, pairs: Iterable[Any]) -> None:
        self._runner = runner
        self._pairs = enumerate(pairs)
        self._pending = 0  # pairs that are read but not yet delivered
        self._malformed: list[PairResult] = []
        self._input_error: Exception | None = None
        self._closed = self._entered = False
        self._idle = True
        self._bridge = Bridge()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> PairResult:
        if not self._claim():
            raise StopAsyncIteration if self._closed else RuntimeError(BUSY)
        try:
            await anyio.lowlevel.checkpoint()
            while (result := self._take()) is None and self._expects_more():
                await self._runner.wait()
        finally:
            self._idle = True
        if result is None:
            await self.aclose()
            raise self._input_error or StopAsyncIteration
        return result

    async def __aenter__(self) -> Self:
        # A plain `with` enters in the background, and may have been left before that happens.
        if self._entered or (self._closed and not self._bridge.is_entered):
            raise RuntimeError("a stream can be entered once; call shortest_paths_many again")
        self._entered = True
        await self._runner.tasks.__aenter__()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        self._entered = False
        try:
            await self._runner.tasks.__aexit__()
        finally:
            await self.aclose()

    async def aclose(self) -> None:
        """End the stream, cancel the pending pairs, and close a graph that the stream opened."""
        self._closed = True
        self._runner.cancel()
        # Inside a block, searches may still be stopping, so the graph is closed on leaving it.
        if not self._entered:
            with anyio.CancelScope(shield=True):
                await self._runner.aclose()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> PairResult:
        if not self._claim():
            raise StopIteration if self._closed else RuntimeError(BUSY)
        try:
            while (result := self._take()) is None and self._expects_more():
                if not self._runner.wait_here():
                    self._bridge.run(self._wait)
        finally:
            self._idle = True
        if result is None:
            self.close()
            raise self._input_error or StopIteration
        return result

    def __enter__(self) -> Self:
        if not (self._closed or self._bridge.is_entered):
            self._bridge.enter(self)
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.close()

    def close(self) -> None:
        """`aclose` for synchronous code. Another thread or a callback may call it in mid-step."""
        self._closed = True
        if not self._claim():
            # The step then ends, and closes the stream itself.
            background_loop().call_soon_threadsafe(self._runner.cancel)
            return
        try:
            if self._bridge.is_entered:
                self._bridge.leave()
            else:
                self._bridge.run(self.aclose)
        finally:
            self._idle = True

    def _expects_more(self) -> bool:
        return self._pending > 0 and not self._closed

    async def _wait(self) -> None:
        if not self._closed:  # it may have been closed on the way to the loop
            await self._runner.wait()

    def _take(self) -> PairResult | None:
        if self._closed:
            return None
        self._read_pairs()
        result = self._malformed.pop(0) if self._malformed else self._runner.take()
        if result is not None:
            self._pending -= 1
        return result

    def _read_pairs(self) -> None:
        deadline = perf_counter() + _READING_SECONDS
        while self._pending < self._runner.limit and self._input_error is None:
            if self._pending >= _ENOUGH_PENDING and perf_counter() > deadline:
                return
            try:
                index, pair = next(self._pairs)
            except StopIteration:
                return
            except Exception as error:
                self._input_error = error  # raised after the pairs before it are delivered
                return
            self._pending += 1
            try:
                if isinstance(pair, _NOT_PAIRS):
                    raise TypeError
                start, target = pair
            except (TypeError, ValueError):
                problem = TypeError(f"expected (start, target), not {pair!r}")
                self._malformed.append(PairResult(index, None, None, error=problem))
            else:
                self._runner.add(Pair(index, start, target))


def shortest_paths_many(
    graph: GraphSource | NetworkXGraph | Opener,
    pairs: Iterable[Sequence[Vertex]],
    *,
    k: int | None,
    heuristic_for: Callable[[Vertex], Callable[[Vertex], Cost] | None] | None = None,
    edge_heuristic: Callable[[Edge], Cost] | None = None,
    edge_heuristic_for: Callable[[Vertex], Callable[[Edge], Cost] | None] | None = None,
    executor: Executor | Callable[[], Executor] | None = None,
    max_pending: int | None = None,
    **pair_options: Unpack[PairOptions],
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
        graph: A source, which is left open, or a function that opens one. With an executor, each
            worker process calls the function once, and only a graph in memory can do without it.
        pairs: Read as they are needed, so there may be no end to them.
        heuristic_for: Given a pair's target, gives its heuristic.
        edge_heuristic: One that holds for every pair, as when they share their target.
        edge_heuristic_for: Given a pair's target, gives its `edge_heuristic`.
        executor: Where to search. None: in this process. A function that makes an executor lets
            the stream replace one that a dead worker has broken, and shut it down at the end.
        max_pending: The most pairs that are read but not yet delivered.
    """
    if unknown := pair_options.keys() - PairOptions.__annotations__:
        raise TypeError(
            f"shortest_paths_many() got an unexpected keyword argument {min(unknown)!r}"
        )
    # A generator of vertices would be used up by the first pair.
    options: dict[str, Any] = {
        name: list(value) if isinstance(value, Iterator) else value
        for name, value in {"k": k, "edge_heuristic": edge_heuristic, **pair_options}.items()
    }
    source = as_source(graph, options)
    _check_options(source, options)
    makers = {"heuristic": heuristic_for, "edge_heuristic": edge_heuristic_for}
    plan = Plan(source, options, {name: make for name, make in makers.items() if make is not None})
    for name, make in plan.per_target.items():
        if not callable(make):
            raise TypeError(f"{name}_for must be a function of a target, not {make!r}")
    if len(plan.per_target) + (edge_heuristic is not None) > 1:
        raise TypeError("give only one of heuristic_for=, edge_heuristic= and edge_heuristic_for=")
    if isinstance(pairs, str | bytes) or not isinstance(pairs, Iterable):
        raise TypeError(f"pairs must be an iterable of (start, target), not {type(pairs).__name__}")
    limit = None if max_pending is None else checked_count("max_pending", max_pending, 1)
    if executor is None:
        searcher = Searcher(plan)
        runner = SerialRunner if is_in_memory(searcher.graph) else TaskRunner
        return PairStream(runner(searcher, limit), pairs)
    if isinstance(source, GraphSource) and not is_in_memory(source):
        raise TypeError(
            "each worker of an executor opens such a source for itself; give a function that does "
            "so, such as functools.partial(SQLSource, url, table='roads')"
        )
    if not (isinstance(executor, Executor) or callable(executor)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not {type(executor).__name__}; "
            "for Dask, give client.get_executor()"
        )
    return PairStream(ExecutorRunner(plan, limit, executor), pairs)


def _check_options(graph: Any, options: dict[str, Any]) -> None:
    """Check at the call. Otherwise a wrong option would be the error of every pair."""
    from kstar_stream.sources import MemorySource

    if callable(graph) and not isinstance(graph, GraphSource):
        graph = MemorySource([], allow_negative=True)
        if isinstance(options.get("weight"), str):  # it may open a NetworkX graph
            options = options | {"weight": None}
    shortest_paths(graph, 0, 0, **options)
    limits = ("k", "max_cost", "max_hops", "max_stretch", "max_overlap")
    is_loopless = options.get("simple") or options.get("simple_legs")
    if not is_loopless and all(options.get(name) is None for name in limits):
        raise ValueError(
            message(
                "a pair may have no end of walks; give {k}, {max_cost} or {simple=True}",
                k=option("k", text="k"),
                max_cost=option("max_cost", text="max_cost"),
            )
        )
