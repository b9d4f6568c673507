"""Hands pairs to a `concurrent.futures.Executor`, which does all the scheduling."""

import os
import pickle
import weakref
from collections import deque
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future
from dataclasses import replace
from typing import TypeAlias

import anyio.to_thread

from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.errors import KStarError
from kstar_stream._model.source import GraphSource
from kstar_stream._pairs.search import PairResult, Plan
from kstar_stream._pairs.worker import Job, end_run, search_pair

_Submitted: TypeAlias = dict[Future[PairResult | Exception], PairResult]

_POLL_SECONDS = 0.25  # `futures.wait` does not notice a future that a shutdown cancels


class ExecutorRunner:
    """A dead worker breaks a whole process pool. Given a way to make another, this tries the
    interrupted pairs again one at a time, so that only a pair which kills its worker fails.
    """

    def __init__(
        self,
        open_graph: Callable[[], GraphSource],
        plan: Plan,
        limit: int | None,
        executor: Executor | Callable[[], Executor],
    ) -> None:
        self._open_graph, self._plan = open_graph, plan
        self._make_executor = None if isinstance(executor, Executor) else executor
        self._executor = executor if isinstance(executor, Executor) else executor()
        if not isinstance(self._executor, Executor):
            raise TypeError(f"executor() must give an Executor, not {self._executor!r}")
        if isinstance(self._executor, futures.ProcessPoolExecutor):
            _check_picklable(open_graph, plan)
        self.limit = limit or max(32, 4 * (os.cpu_count() or 1))
        self.tasks = Tasks()
        self._waiting: deque[PairResult] = deque()
        self._submitted: _Submitted = {}
        self._suspects: deque[PairResult] = deque()
        self._on_trial: PairResult | None = None
        self._is_broken = False
        weakref.finalize(self, _cancel, self._submitted)

    def add(self, pair: PairResult) -> None:
        self._waiting.append(pair)

    def take(self) -> PairResult | None:
        for future in [future for future in self._submitted if future.done()]:
            if (result := self._outcome(future, self._submitted.pop(future))) is not None:
                return result
        return None

    def resume(self) -> None:
        if not self._submitted:
            self._on_trial = None
            if self._is_broken and self._make_executor is not None:
                self._executor.shutdown(wait=False)
                self._executor, self._is_broken = self._make_executor(), False
            if self._suspects:
                self._on_trial = self._submit_first(self._suspects)
        while self._waiting and not (self._is_broken or self._on_trial):
            self._submit_first(self._waiting)

    def block(self) -> None:
        """`wait` for synchronous code, which need not go through an event loop."""
        futures.wait(list(self._submitted), _POLL_SECONDS, futures.FIRST_COMPLETED)

    async def wait(self) -> None:
        await anyio.to_thread.run_sync(self.block, abandon_on_cancel=True)

    async def aclose(self) -> None:
        is_idle = not self._submitted
        _cancel(self._submitted)
        await anyio.to_thread.run_sync(self._let_go, is_idle)

    def _let_go(self, is_idle: bool) -> None:
        if self._make_executor is not None:
            self._executor.shutdown(wait=is_idle)
        end_run(self._plan)

    def _submit_first(self, pairs: deque[PairResult]) -> PairResult:
        try:
            future = self._executor.submit(search_pair, Job(self._open_graph, self._plan, pairs[0]))
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self._submitted[future] = pairs[0]
        return pairs.popleft()

    def _outcome(
        self, future: Future[PairResult | Exception], pair: PairResult
    ) -> PairResult | None:
        try:
            outcome = future.result()
        except futures.CancelledError:
            return replace(pair, error=KStarError("the executor cancelled this pair"))
        except Exception as error:
            if isinstance(error, BrokenExecutor) and self._make_executor is not None:
                self._is_broken = True
                if pair is not self._on_trial:
                    self._suspects.append(pair)
                    return None
            return replace(pair, error=error)
        if isinstance(outcome, Exception):  # the graph would not open, which is no pair's fault
            self._waiting.append(pair)
            raise outcome
        return outcome


def _cancel(submitted: _Submitted) -> None:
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
