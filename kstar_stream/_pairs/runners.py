"""Where pairs are searched. In this process, they go in turn or as concurrent tasks."""

from abc import ABC, abstractmethod
from collections import deque
from threading import get_ident

import anyio

from kstar_stream._fetch.tasks import Tasks
from kstar_stream._pairs.search import Found, Pair, PairResult, PairSearch, Searcher

_PAIRS_AT_ONCE = 4


class Runner(ABC):
    """Turns pairs into results. Each waits here until it is taken, so cancelling loses nothing."""

    def __init__(self, limit: int) -> None:
        self.limit = limit  # the most pairs that are added but not yet taken
        self.tasks = Tasks()  # open while the stream's block is

    @abstractmethod
    def add(self, pair: Pair) -> None: ...

    @abstractmethod
    def take(self) -> PairResult | None:
        """Start what can be started, and give a result if there is one. This never waits."""

    @abstractmethod
    async def wait(self) -> None:
        """Return when there may be a result to take."""

    def wait_here(self) -> bool:
        """`wait` with no event loop. False if it needs one."""
        return False

    def cancel(self) -> None:
        self.tasks.cancel()

    @abstractmethod
    async def aclose(self) -> None: ...


class _InProcess(Runner):
    def __init__(self, searcher: Searcher, limit: int | None) -> None:
        super().__init__(limit or 1)
        self._searcher = searcher
        self._waiting: deque[PairSearch] = deque()
        self._finished: deque[PairResult] = deque()

    def add(self, pair: Pair) -> None:
        self._waiting.append(PairSearch(self._searcher, pair))

    def take(self) -> PairResult | None:
        return self._finished.popleft() if self._finished else None

    async def aclose(self) -> None:
        await self._searcher.aclose()


class SerialRunner(_InProcess):
    """Searches a graph in memory, in the caller's own task or thread, one pair at a time."""

    async def wait(self) -> None:
        self._finish(await self._waiting[0].run())

    def wait_here(self) -> bool:
        if (found := self._waiting[0].run_here()) is None:
            return False
        self._finish(found)
        return True

    def cancel(self) -> None:
        for search in self._waiting.copy():  # a step in another thread may be changing it
            search.stop()

    def _finish(self, found: Found) -> None:
        self._finished.append(self._waiting[0].pair.result(*found))
        self._waiting.popleft()


class TaskRunner(_InProcess):
    """Searches a few pairs at once, as tasks that share one cache and the source's calls."""

    def __init__(self, searcher: Searcher, limit: int | None) -> None:
        calls = searcher.graph.concurrency
        super().__init__(searcher, limit or min(_PAIRS_AT_ONCE, calls))
        if searcher.options.get("concurrency") is None:
            searcher.options["concurrency"] = max(1, calls // self.limit)
        self._changed: anyio.Event | None = None
        self._loop_thread: int | None = None

    def take(self) -> PairResult | None:
        # A synchronous caller is not in the loop's thread, and must leave the starting to `wait`.
        if self._loop_thread == get_ident():
            self._start_waiting()
        return super().take()

    async def wait(self) -> None:
        self._loop_thread = get_ident()
        if not self.tasks.is_open:
            # The stream is read with no block, so the tasks last for this step alone.
            async with self.tasks:
                return await self.wait()
        if not self._finished:
            self._changed = anyio.Event()
            self._start_waiting()
            await self._changed.wait()

    def _start_waiting(self) -> None:
        while self._waiting and self.tasks.is_open:
            self.tasks.start(self._run, self._waiting.popleft())

    async def _run(self, scope: anyio.CancelScope, search: PairSearch) -> None:
        try:
            self._finished.append(search.pair.result(*await search.run()))
        except anyio.get_cancelled_exc_class():
            self._waiting.append(search)
            raise
        finally:
            if self._changed is not None:
                self._changed.set()
