"""The part of a run that an executor's worker does."""

import math
import os
import pickle
import threading
from dataclasses import dataclass
from time import perf_counter
from uuid import uuid4

from kstar_stream._model.background import run_in_background
from kstar_stream._model.errors import KStarError
from kstar_stream._pairs.search import Found, Pair, PairSearch, Plan, Searcher, is_in_memory

# An executor does not tell a worker that a run is over, so older graphs make way for newer.
_GRAPHS_KEPT = 3
# Long enough to make the cost of sending a batch small, and short enough for results to be prompt.
_BATCH_SECONDS = 0.25
_LARGEST_BATCH = 250


class Job:
    """All that a worker needs for a batch. Dask would take a dataclass or a tuple apart."""

    def __init__(self, run_id: str, plan: Plan | bytes, pairs: list[Pair]) -> None:
        self.run_id, self._plan, self.pairs = run_id, plan, pairs

    def __dask_tokenize__(self) -> str:
        """Or Dask takes a batch that is sent again for the first, and cancels the two together."""
        return uuid4().hex

    def plan(self) -> Plan:
        try:
            return pickle.loads(self._plan) if isinstance(self._plan, bytes) else self._plan
        except (AttributeError, ImportError) as cause:
            raise TypeError(
                f"a worker cannot load what it was sent ({cause}); define functions and classes "
                "in a module that workers can import"
            ) from cause


class Report:
    """What was found for the first pairs of a batch, and how many pairs the next should hold."""

    def __init__(self, found: list[Found], batch_size: int) -> None:
        self.found, self.batch_size = found, batch_size


def search_batch(job: Job) -> Report | Exception:
    """The report, or why the graph would not open."""
    try:
        entry = _graphs.acquire(job)
    except Exception as error:
        return _portable(error)
    try:
        return _search(entry.searcher, job.pairs)
    finally:
        _graphs.release(entry)


def _search(searcher: Searcher, pairs: list[Pair]) -> Report:
    found: list[Found] = []
    began = perf_counter()
    for pair in pairs:
        search = PairSearch(searcher, pair)
        paths, error = search.run_here() or run_in_background(search.run)
        found.append((paths, None if error is None else _portable(error)))
        if (seconds := perf_counter() - began) > 2 * _BATCH_SECONDS:
            break  # these pairs are slower than the last, so the rest go back to be shared out
    if not is_in_memory(searcher.graph):
        return Report(found, 1)  # any fetch may stall, and must hold up no other pair
    seconds_each = max(seconds / len(found), _BATCH_SECONDS / _LARGEST_BATCH)
    return Report(found, math.ceil(_BATCH_SECONDS / seconds_each))


def end_run(run_id: str) -> None:
    """Close the graph that this process's own threads opened for a run, if they did."""
    _graphs.end(run_id)


def _portable(error: Exception) -> Exception:
    """`error`, or a stand-in if it cannot be unpickled, which would break a whole process pool."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return KStarError(f"{type(error).__name__}: {error}")
    return error


@dataclass
class _OpenGraph:
    searcher: Searcher
    users: int = 0
    is_over: bool = False  # it is closed when its last user leaves


class _OpenGraphs:
    """One graph for each recent run, shared by the threads of this process."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._by_run: dict[str, _OpenGraph] = {}  # least recently used first

    def acquire(self, job: Job) -> _OpenGraph:
        with self._lock:
            entry = self._by_run.pop(job.run_id, None)
            entry = entry or _OpenGraph(Searcher(job.plan()))
            self._by_run[job.run_id] = entry
            entry.users += 1
            for older in list(self._by_run.values())[:-_GRAPHS_KEPT]:
                older.is_over = True
            return entry

    def release(self, entry: _OpenGraph) -> None:
        with self._lock:
            entry.users -= 1
        self._close_unused()

    def end(self, run_id: str) -> None:
        with self._lock:
            if run_id in self._by_run:
                self._by_run[run_id].is_over = True
        self._close_unused()

    def _close_unused(self) -> None:
        with self._lock:
            over = [run for run, entry in self._by_run.items() if entry.is_over and not entry.users]
            searchers = [self._by_run.pop(run).searcher for run in over]
        for searcher in searchers:
            run_in_background(searcher.aclose)


_graphs = _OpenGraphs()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_graphs.reset)
