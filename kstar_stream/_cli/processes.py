"""`--jobs`: worker processes that stop when the program does, however it ends."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from typing import Any

from kstar_stream._cli import workers


class Pool(ProcessPoolExecutor):
    def __init__(self, jobs: int, run: str, workload: bytes) -> None:
        # Not fork, which is unsafe once there are threads.
        super().__init__(jobs, multiprocessing.get_context("spawn"), _start, (run, workload))

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        # This may start a worker, which must not hear Ctrl-C until it is ready for it.
        _hold_interrupts(True)
        try:
            return super().submit(_interruptibly, fn, *args, **kwargs)
        finally:
            _hold_interrupts(False)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if not wait:
            # Killing a worker as it sends a result would leave the pool waiting for the rest.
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
    workers.receive(run, workload)
    workers.share_stderr(run)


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
