"""The part of a run that an executor's worker does."""

import os
import pickle
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace

from kstar_stream._model.background import run_in_background
from kstar_stream._model.errors import KStarError
from kstar_stream._model.source import GraphSource
from kstar_stream._pairs.search import PairResult, PairSearch, Plan, with_cache

# An executor does not tell a worker that a run is over, so older graphs make way for newer.
_GRAPHS_KEPT = 3


class Job:
    """One pair. No two jobs are alike, so Dask cannot take them for the same call."""

    def __init__(self, open_graph: Callable[[], GraphSource], plan: Plan, pair: PairResult) -> None:
        self.open_graph, self.plan, self.pair = open_graph, plan, pair


def search_pair(job: Job) -> PairResult | Exception:
    """The pair's result, or why the graph would not open."""
    try:
        held = _graphs.acquire(job)
    except Exception as error:
        return _portable(error)
    try:
        result = run_in_background(PairSearch(held.graph, job.plan, job.pair).run)
    finally:
        _graphs.release(held)
    return result if result.error is None else replace(result, error=_portable(result.error))


def end_run(plan: Plan) -> None:
    """Close the graph that this process's own threads opened for `plan`, if they did."""
    _graphs.end(plan.run_id)


def _portable(error: Exception) -> Exception:
    """An error that cannot be unpickled would break a whole process pool."""
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return KStarError(f"{type(error).__name__}: {error}")
    return error


@dataclass
class _Held:
    graph: GraphSource
    users: int = 0
    is_over: bool = False


class _OpenGraphs:
    """One graph for each recent run, shared by the threads of this process."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._lock = threading.Lock()
        self._by_run: dict[str, _Held] = {}  # least recently used first

    def acquire(self, job: Job) -> _Held:
        with self._lock:
            held = self._by_run.pop(job.plan.run_id, None) or _Held(with_cache(job.open_graph()))
            self._by_run[job.plan.run_id] = held
            held.users += 1
            for older in list(self._by_run.values())[:-_GRAPHS_KEPT]:
                older.is_over = True
            return held

    def release(self, held: _Held) -> None:
        with self._lock:
            held.users -= 1
        self._close_unused()

    def end(self, run_id: str) -> None:
        with self._lock:
            if run_id in self._by_run:
                self._by_run[run_id].is_over = True
        self._close_unused()

    def _close_unused(self) -> None:
        with self._lock:
            over = [run for run, held in self._by_run.items() if held.is_over and not held.users]
            graphs = [self._by_run.pop(run).graph for run in over]
        for graph in graphs:
            run_in_background(graph.aclose)


_graphs = _OpenGraphs()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_graphs.reset)
