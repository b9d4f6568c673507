"""Hands pairs to a `concurrent.futures.Executor`, which does all the scheduling.

Sending a pair to another process can cost more than searching it, so quick pairs go in batches.
The first batches hold one pair each, and every report from a worker says how large to make more.
"""

import os
import pickle
import sys
import warnings
import weakref
from collections import deque
from collections.abc import Callable
from concurrent import futures
from concurrent.futures import BrokenExecutor, Executor, Future
from importlib import import_module
from itertools import islice
from typing import Any, TypeAlias
from uuid import uuid4

import anyio.to_thread

from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream._pairs.runners import Runner
from kstar_stream._pairs.search import Pair, PairResult, Plan
from kstar_stream._pairs.worker import Job, Report, end_run, search_batch

_Batch: TypeAlias = list[Pair]
_Outcome: TypeAlias = Future[Report | Exception]

# An executor does not say how many workers it has. This many batches should keep them all busy.
_BATCHES_AT_ONCE = max(32, 4 * (os.cpu_count() or 1))
# `futures.wait` notices neither a future that a shutdown cancels, nor a lost scheduler.
_POLL_SECONDS = 0.25


class ExecutorRunner(Runner):
    """Lets only a pair that kills its worker fail with it.

    A dead worker breaks a whole process pool. If this runner can make another pool, it tries the
    interrupted batches again one at a time, and then each pair of a batch that fails by itself.
    """

    def __init__(
        self, plan: Plan, limit: int | None, executor: Executor | Callable[[], Executor]
    ) -> None:
        super().__init__(limit or _BATCHES_AT_ONCE)
        self._run_id, self._given_limit = uuid4().hex, limit
        self._make_executor = None if isinstance(executor, Executor) else executor
        self._executor = executor if isinstance(executor, Executor) else executor()
        if not isinstance(self._executor, Executor):
            raise TypeError(f"executor() must give an Executor, not {self._executor!r}")
        self._plan = _ready_to_send(plan, self._executor)
        self._scheduler = _SchedulerWatch(self._executor)
        self._batch_size = 1
        self._waiting: deque[Pair] = deque()
        self._submitted: dict[_Outcome, _Batch] = {}
        self._finished: deque[PairResult] = deque()
        self._suspects: deque[_Batch] = deque()  # they failed, and one of them may be the cause
        self._alone: _Batch | None = None  # the suspect that is being tried again
        self._is_broken = False
        weakref.finalize(self, _cancel, self._submitted)

    def add(self, pair: Pair) -> None:
        self._waiting.append(pair)

    def take(self) -> PairResult | None:
        if not self._submitted:
            self._scheduler.renew()
        if not self._scheduler.is_lost():
            self._submit_waiting()
        if not self._finished:
            self._collect()
        if self._finished:
            return self._finished.popleft()
        if (self._waiting or self._submitted or self._suspects) and self._scheduler.is_lost():
            self._waiting.extend(pair for batch in self._submitted.values() for pair in batch)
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
        end_run(self._run_id)

    def _submit_waiting(self) -> None:
        if not self._submitted:
            self._alone = None
            if self._is_broken and self._make_executor is not None:
                self._executor.shutdown(wait=False)
                self._executor, self._is_broken = self._make_executor(), False
                self._scheduler = _SchedulerWatch(self._executor)
            if self._suspects:
                self._submit(self._suspects[0])
                self._alone = self._suspects.popleft()
        while self._waiting and not (self._is_broken or self._alone or self._suspects):
            batch_is_full = len(self._waiting) >= self._batch_size
            if not batch_is_full and len(self._submitted) >= _BATCHES_AT_ONCE // 2:
                return  # the workers have enough to do while it fills
            self._submit(batch := list(islice(self._waiting, self._batch_size)))
            for _ in batch:
                self._waiting.popleft()

    def _submit(self, batch: _Batch) -> None:
        try:
            future = self._executor.submit(search_batch, Job(self._run_id, self._plan, batch))
        except Exception as error:
            if not (isinstance(error, BrokenExecutor) or self._scheduler.is_lost()):
                raise
            future = Future()
            future.set_exception(error)
        self._submitted[future] = batch

    def _collect(self) -> None:
        """Read finished futures, until one of them gives results."""
        for future in [future for future in self._submitted if future.done()]:
            batch = self._submitted.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                self._note_failure(batch, error)
            else:
                self._note_outcome(batch, outcome)
            if self._finished:
                return

    def _note_outcome(self, batch: _Batch, outcome: Report | Exception) -> None:
        if isinstance(outcome, Exception):  # the graph would not open, which is no pair's fault
            self._waiting.extendleft(reversed(batch))
            raise outcome
        for pair, found in zip(batch, outcome.found, strict=False):
            self._finished.append(pair.result(*found))
        self._waiting.extendleft(reversed(batch[len(outcome.found) :]))
        self.limit = self._given_limit or _BATCHES_AT_ONCE * outcome.batch_size
        self._batch_size = max(1, min(outcome.batch_size, self.limit // _BATCHES_AT_ONCE))

    def _note_failure(self, batch: _Batch, error: Exception) -> None:
        if self._scheduler.is_lost():
            self._waiting.extend(batch)
            return
        broke_pool = isinstance(error, BrokenExecutor) and self._make_executor is not None
        self._is_broken |= broke_pool
        if isinstance(error, futures.CancelledError):
            error = KStarError("the executor cancelled this pair")
            self._finished.extend(pair.result([], error) for pair in batch)
        elif broke_pool and batch is not self._alone:
            self._suspects.append(batch)
        elif len(batch) > 1:
            self._suspects.extend([pair] for pair in batch)
        else:
            self._finished.append(batch[0].result([], error))


class _SchedulerWatch:
    """Tells when Dask's scheduler has gone, since its futures may then stay pending for ever."""

    def __init__(self, executor: Executor) -> None:
        self._client = _dask_client(executor)
        self.renew()

    def renew(self) -> None:
        """Call when nothing is pending, since the client may have connected again."""
        self._connection = getattr(self._client, "scheduler_comm", None)

    def is_lost(self) -> bool:
        if (client := self._client) is None:
            return False
        # A new connection is a loss too: the work that was sent on the old one is gone.
        return client.status != "running" or client.scheduler_comm is not self._connection


def _is_dask(executor: Executor) -> bool:
    return any(kind.__module__.startswith("distributed.") for kind in type(executor).__mro__)


def _dask_client(executor: Executor) -> Any:
    """Dask has no public way from an executor to its client, so say so if this way closes."""
    if not _is_dask(executor):
        return None
    for held in vars(executor).values():
        is_client = isinstance(held, sys.modules["distributed"].Client)
        if is_client and hasattr(held, "status") and hasattr(held, "scheduler_comm"):
            return held
    warnings.warn(
        "cannot watch the scheduler with this version of Dask, so the stream will wait for ever "
        "if the scheduler is lost; upgrade kstar-stream, or put a timeout on the loop",
        RuntimeWarning,
        stacklevel=5,
    )
    return None


def _cancel(submitted: dict[_Outcome, _Batch]) -> None:
    while submitted:
        submitted.popitem()[0].cancel()


def _ready_to_send(plan: Plan, executor: Executor) -> Plan | bytes:
    """The plan goes with every batch. As bytes, it is pickled once and loaded once by a worker."""
    if _is_dask(executor):
        dumps = import_module("cloudpickle").dumps  # as Dask does, which lets a lambda travel
    elif isinstance(executor, futures.ProcessPoolExecutor):
        dumps = pickle.dumps
    else:
        return plan
    try:
        return bytes(dumps(plan))
    except Exception:
        makers = {f"{name}_for": make for name, make in plan.per_target.items()}
        for name, value in {**plan.options, **makers, "graph": plan.graph}.items():
            try:
                dumps(value)
            except Exception as cause:
                raise TypeError(
                    f"{name} cannot be pickled for a worker process ({cause}); define functions "
                    "and classes at the top of a module, bind plain values with functools.partial, "
                    "and open files and connections in the worker"
                ) from cause
        raise
