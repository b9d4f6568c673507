"""Where pairs are searched: in turn, as concurrent tasks, or on an executor."""

import os
import pickle
import sys
import weakref
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future
from threading import get_ident
from typing import Any, TypeAlias

import anyio
import anyio.to_thread

from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream._model.source import GraphSource
from kstar_stream._pairs.search import Pair, PairResult, PairSearch, Plan, Searcher
from kstar_stream._pairs.worker import Job, end_run, search_pair

_Outcome: TypeAlias = Future[PairResult | Exception]

_PAIRS_AT_ONCE = 4
# `futures.wait` notices neither a future that a shutdown cancels, nor a lost scheduler.
_POLL_SECONDS = 0.25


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
    def __init__(self, graph: GraphSource, plan: Plan, limit: int, *, owns_graph: bool) -> None:
        super().__init__(limit)
        self._searcher = Searcher(graph, plan)
        self._owns_graph = owns_graph
        self._waiting: deque[PairSearch] = deque()
        self._finished: deque[PairResult] = deque()

    def add(self, pair: Pair) -> None:
        self._waiting.append(PairSearch(self._searcher, pair))

    def take(self) -> PairResult | None:
        return self._finished.popleft() if self._finished else None

    async def aclose(self) -> None:
        if self._owns_graph:
            self._owns_graph = False
            await self._searcher.graph.aclose()


class SerialRunner(_InProcess):
    """Searches a graph in memory, in the caller's own task or thread, one pair at a time."""

    def __init__(
        self, graph: GraphSource, plan: Plan, limit: int | None, *, owns_graph: bool
    ) -> None:
        super().__init__(graph, plan, limit or 1, owns_graph=owns_graph)

    async def wait(self) -> None:
        self._finished.append(await self._waiting[0].run())
        self._waiting.popleft()

    def wait_here(self) -> bool:
        if (result := self._waiting[0].run_here()) is None:
            return False
        self._finished.append(result)
        self._waiting.popleft()
        return True

    def cancel(self) -> None:
        if self._waiting:
            self._waiting[0].stop()


class TaskRunner(_InProcess):
    """Searches a few pairs at once, as tasks that share one cache and the source's calls."""

    def __init__(
        self, graph: GraphSource, plan: Plan, limit: int | None, *, owns_graph: bool
    ) -> None:
        limit = limit or min(_PAIRS_AT_ONCE, graph.concurrency)
        if plan.options.get("concurrency") is None:
            plan.options["concurrency"] = max(1, graph.concurrency // limit)
        super().__init__(graph, plan, limit, owns_graph=owns_graph)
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
            self._finished.append(await search.run())
        except anyio.get_cancelled_exc_class():
            self._waiting.append(search)
            raise
        finally:
            if self._changed is not None:
                self._changed.set()


class ExecutorRunner(Runner):
    """Hands pairs to a `concurrent.futures.Executor`, which does all the scheduling.

    A dead worker breaks a whole process pool. If it can make another pool, this runner tries the
    interrupted pairs again one at a time, so that only a pair which kills its worker fails.
    """

    def __init__(
        self,
        open_graph: Callable[[], GraphSource],
        plan: Plan,
        limit: int | None,
        executor: Executor | Callable[[], Executor],
    ) -> None:
        super().__init__(limit or max(32, 4 * (os.cpu_count() or 1)))
        self._open_graph, self._plan = open_graph, plan
        self._make_executor = None if isinstance(executor, Executor) else executor
        self._executor = executor if isinstance(executor, Executor) else executor()
        if not isinstance(self._executor, Executor):
            raise TypeError(f"executor() must give an Executor, not {self._executor!r}")
        if isinstance(self._executor, futures.ProcessPoolExecutor):
            _check_picklable(open_graph, plan)
        self._scheduler = _SchedulerWatch(self._executor)
        self._waiting: deque[Pair] = deque()
        self._submitted: dict[_Outcome, Pair] = {}
        self._interrupted: deque[Pair] = deque()  # by a broken pool; one of them may be the cause
        self._alone: Pair | None = None  # the interrupted pair that is being tried again
        self._is_broken = False
        weakref.finalize(self, _cancel, self._submitted)

    def add(self, pair: Pair) -> None:
        self._waiting.append(pair)

    def take(self) -> PairResult | None:
        if not self._submitted:
            self._scheduler = _SchedulerWatch(self._executor)  # its client may have reconnected
        if not self._scheduler.is_lost():
            self._submit_waiting()
        for future in [future for future in self._submitted if future.done()]:
            if (result := self._result(future, self._submitted.pop(future))) is not None:
                return result
        if (self._waiting or self._submitted) and self._scheduler.is_lost():
            self._waiting.extend(self._submitted.values())
            _cancel(self._submitted)
            raise SourceError("lost the Dask scheduler; not every pair was searched")
        return None

    async def wait(self) -> None:
        await anyio.to_thread.run_sync(self.wait_here, abandon_on_cancel=True)

    def wait_here(self) -> bool:
        futures.wait(list(self._submitted), _POLL_SECONDS, futures.FIRST_COMPLETED)
        return True

    async def aclose(self) -> None:
        is_idle = not self._submitted
        _cancel(self._submitted)
        await anyio.to_thread.run_sync(self._shut_down, is_idle)

    def _shut_down(self, is_idle: bool) -> None:
        if self._make_executor is not None:
            self._executor.shutdown(wait=is_idle and not self._scheduler.is_lost())
        end_run(self._plan)

    def _submit_waiting(self) -> None:
        if not self._submitted:
            self._alone = None
            if self._is_broken and self._make_executor is not None:
                self._executor.shutdown(wait=False)
                self._executor, self._is_broken = self._make_executor(), False
            if self._interrupted:
                self._alone = self._submit_first(self._interrupted)
        while self._waiting and not (self._is_broken or self._alone):
            self._submit_first(self._waiting)

    def _submit_first(self, pairs: deque[Pair]) -> Pair:
        try:
            future = self._executor.submit(search_pair, Job(self._open_graph, self._plan, pairs[0]))
        except Exception as error:
            if not (isinstance(error, BrokenExecutor) or self._scheduler.is_lost()):
                raise
            future = Future()
            future.set_exception(error)
        self._submitted[future] = pairs[0]
        return pairs.popleft()

    def _result(self, future: _Outcome, pair: Pair) -> PairResult | None:
        """What a finished future says of its pair. None if the pair is to be tried again."""
        try:
            outcome = future.result()
        except Exception as error:
            return self._failure(pair, error)
        if isinstance(outcome, Exception):  # the graph would not open, which is no pair's fault
            self._waiting.append(pair)
            raise outcome
        return outcome

    def _failure(self, pair: Pair, error: Exception) -> PairResult | None:
        if self._scheduler.is_lost():
            self._waiting.append(pair)
            return None
        if isinstance(error, futures.CancelledError):
            error = KStarError("the executor cancelled this pair")
        if isinstance(error, BrokenExecutor) and self._make_executor is not None:
            self._is_broken = True
            if pair is not self._alone:
                self._interrupted.append(pair)
                return None
        return PairResult(*pair, error=error)


class _SchedulerWatch:
    """Tells when Dask's scheduler has gone, since its futures may then stay pending for ever."""

    def __init__(self, executor: Executor) -> None:
        dask: Any = sys.modules.get("distributed.cfexecutor")
        is_dask = dask is not None and isinstance(executor, dask.ClientExecutor)
        # Dask's executor has no public way back to its client.
        self._client = getattr(executor, "_client", None) if is_dask else None
        self._connection = getattr(self._client, "scheduler_comm", None)

    def is_lost(self) -> bool:
        if (client := self._client) is None:
            return False
        # A new connection is a loss too: the work that was sent on the old one is gone.
        return client.status != "running" or client.scheduler_comm is not self._connection


def _cancel(submitted: dict[_Outcome, Pair]) -> None:
    while submitted:
        submitted.popitem()[0].cancel()


def _check_picklable(*values: object) -> None:
    try:
        pickle.dumps(values)
    except Exception as cause:
        raise TypeError(
            f"a worker process cannot be sent one of these functions ({cause}); define it at the "
            "top of a module, and bind its arguments with functools.partial"
        ) from cause
