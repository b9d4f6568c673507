"""One event loop, in a daemon thread, behind every synchronous call.

Connections belong to the loop that opened them. With one loop for the life of the process, a
source keeps its connections from one synchronous search to the next.
"""

import asyncio
import os
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from contextlib import suppress
from contextvars import Context
from typing import Any, TypeVar

Result = TypeVar("Result")

_lock = threading.Lock()
_loops: dict[int, asyncio.AbstractEventLoop] = {}  # by process: a fork does not copy the thread


def background_loop() -> asyncio.AbstractEventLoop:
    with _lock:
        if os.getpid() not in _loops:
            loop = _loops[os.getpid()] = asyncio.new_event_loop()
            threading.Thread(target=_serve, args=[loop], name="kstar-stream", daemon=True).start()
        return _loops[os.getpid()]


def _serve(loop: asyncio.AbstractEventLoop) -> None:
    while True:
        # These stop a loop, but they belong to the caller, who gets them through its future.
        with suppress(SystemExit, KeyboardInterrupt):
            loop.run_forever()


def start_in_background(coroutine: Coroutine[Any, Any, Result]) -> Future[Result]:
    # In an empty context: the caller's may say that the loop in charge is trio's.
    return Context().run(asyncio.run_coroutine_threadsafe, coroutine, background_loop())


def run_in_background(function: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
    """Wait for `function()` on the background loop. Ctrl-C cancels it."""
    if asyncio._get_running_loop() is background_loop():
        raise RuntimeError(
            "a synchronous search cannot start inside another one's source or callback; "
            "use shortest_paths and `async with` there"
        )
    future = start_in_background(function())
    try:
        return future.result()
    finally:
        future.cancel()
