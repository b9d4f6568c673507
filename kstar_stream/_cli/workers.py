"""The workers of `pairs`: what they search, and the processes that `--jobs` starts."""

import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from logging import WARNING, basicConfig
from typing import Any

from kstar_stream import GraphSource
from kstar_stream._cli.coordinates import Heuristics
from kstar_stream._cli.errors import LogHandler
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.terminal import SECRETS, Secrets


@dataclass(frozen=True, repr=False)
class Workload:
    """What is sent to each worker once, so that it need not go with every pair."""

    graph: GraphSource | GraphSpec
    """A file's graph is sent whole, which is quicker than reading it again, unless it is saved."""
    heuristics: Heuristics | None
    secrets: Secrets


_workloads: dict[str, Workload] = {}  # by the name of the run: a cluster may serve several at once


def receive(run: str, pickled_workload: bytes) -> None:
    _workloads[run] = pickle.loads(pickled_workload)


def forget(run: str) -> None:
    _workloads.pop(run, None)


def open_graph(run: str) -> GraphSource:
    graph = _workloads[run].graph
    return graph.cached(graph.open()) if isinstance(graph, GraphSpec) else graph


def heuristic_for(run: str, target: Hashable) -> Any:
    heuristics = _workloads[run].heuristics
    return heuristics and heuristics.towards(target)


class Pool(ProcessPoolExecutor):
    """Worker processes that stop when the program does, however it ends."""

    def __init__(self, jobs: int, run: str, workload: bytes) -> None:
        # They are spawned, because forking is unsafe once there are threads.
        super().__init__(jobs, multiprocessing.get_context("spawn"), _start, (run, workload))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # This may start a worker, which must not get Ctrl-C until its handler is in place.
        _hold_interrupts(True)
        try:
            return super().submit(_interruptibly, fn, *args, **kwargs)
        finally:
            _hold_interrupts(False)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if not wait:
            # Workers are interrupted, not killed: half a result would leave the pool waiting.
            for child in multiprocessing.active_children():
                assert child.pid is not None
                with suppress(OSError):
                    os.kill(child.pid, signal.SIGINT)
        super().shutdown(cancel_futures=True)


_is_searching = _is_interrupted = False


def _start(run: str, workload: bytes) -> None:
    signal.signal(signal.SIGINT, _on_interrupt)
    _hold_interrupts(False)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    receive(run, workload)
    # This process writes to the user's terminal too, so it must hide the same secrets.
    vars(SECRETS).update(vars(_workloads[run].secrets))
    basicConfig(handlers=[LogHandler(WARNING)])
    warnings.simplefilter("ignore")  # the parent has opened the same graph, and has shown these


def _interruptibly(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    global _is_searching
    try:
        _is_searching = True
        if _is_interrupted:
            raise KeyboardInterrupt
        return function(*args, **kwargs)
    finally:
        _is_searching = False


def _on_interrupt(*_: object) -> None:
    global _is_interrupted
    was_interrupted, _is_interrupted = _is_interrupted, True
    if _is_searching and not was_interrupted:
        raise KeyboardInterrupt


def _hold_interrupts(held: bool) -> None:
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_BLOCK if held else signal.SIG_UNBLOCK, [signal.SIGINT])


def _end_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
