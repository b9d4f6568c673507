"""The stream of pairs' results."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable
from concurrent.futures import Future
from typing import Any, Protocol, Self

import anyio.lowlevel

from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.background import background_loop, run_in_background, start_in_background
from kstar_stream._pairs.executor import ExecutorRunner
from kstar_stream._pairs.search import PairResult


class Runner(Protocol):
    """A result stays here until it is taken, so a cancellation anywhere loses nothing."""

    limit: int
    tasks: Tasks

    def add(self, pair: PairResult) -> None: ...

    def resume(self) -> None:
        """Start what has been added, as far as that can be done without waiting."""

    async def wait(self) -> None:
        """Return when there may be a result to take."""

    def take(self) -> PairResult | None: ...

    async def aclose(self) -> None: ...


class PairStream:
    """Results from `shortest_paths_many`, for `async with` and `async for`, or `with` and `for`.

    Inside either block, searches go on while the consumer works, and none in this process
    outlives it. In a bare loop only an executor works between steps. Either way `break` is safe,
    and a cancelled step loses no result.
    """

    def __init__(self, runner: Runner, pairs: Iterable[Any]) -> None:
        self._runner = runner
        self._pairs = enumerate(pairs)
        self._pending = 0
        self._malformed: list[PairResult] = []
        self._input_error: Exception | None = None
        self._closed = self._entered = self._stepping = False
        self._turn = asyncio.Lock()  # a synchronous step cut short by Ctrl-C may be unwinding
        self._dismissed = asyncio.Event()
        self._host: Future[None] | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> PairResult:
        if self._stepping:
            raise RuntimeError("another task is waiting on this stream; read it from one at a time")
        self._stepping = True
        try:
            await anyio.lowlevel.checkpoint()
            while (result := self._take()) is None and self._pending:
                await self._runner.wait()
        finally:
            self._stepping = False
        if result is None:
            await self.aclose()
            raise self._input_error or StopAsyncIteration
        return result

    async def __aenter__(self) -> Self:
        if self._entered or self._closed:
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
        self._closed, self._pending = True, 0
        self._runner.tasks.cancel()
        if not self._entered:  # or else on leaving the block, once the searches have stopped
            with anyio.CancelScope(shield=True):
                await self._runner.aclose()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> PairResult:
        while (result := self._take()) is None and self._pending:
            if isinstance(self._runner, ExecutorRunner):
                self._runner.block()
            else:
                self._in_background(self._runner.wait)
        if result is None:
            self.close()
            raise self._input_error or StopIteration
        return result

    def __enter__(self) -> Self:
        self._host = self._host or start_in_background(self._hold())
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.close()

    def close(self) -> None:
        """`aclose` for synchronous code."""
        if self._host is None:
            self._in_background(self.aclose)
        else:
            background_loop().call_soon_threadsafe(self._dismissed.set)
            self._host.result()

    async def _hold(self) -> None:
        """Stands in for `async with` on the background loop."""
        if not self._closed:
            async with self:
                await self._dismissed.wait()

    def _take(self) -> PairResult | None:
        if self._closed:
            return None
        self._read_pairs()
        self._runner.resume()
        result = self._malformed.pop(0) if self._malformed else self._runner.take()
        if result is not None:
            self._pending -= 1
        return result

    def _read_pairs(self) -> None:
        while self._pending < self._runner.limit and self._input_error is None:
            try:
                index, pair = next(self._pairs)
            except StopIteration:
                return
            except Exception as error:
                self._input_error = error  # raised after the pairs before it are delivered
                return
            self._pending += 1
            try:
                if isinstance(pair, str | bytes | dict | set | frozenset):
                    raise TypeError
                start, target = pair
            except (TypeError, ValueError):
                problem = TypeError(f"expected (start, target), not {pair!r}")
                self._malformed.append(PairResult(index, None, None, error=problem))
            else:
                self._runner.add(PairResult(index, start, target))

    def _in_background(self, step: Callable[[], Awaitable[None]]) -> None:
        async def in_turn() -> None:
            async with self._turn:
                await step()

        run_in_background(in_turn)
