"""The bridge from synchronous code: one event loop, in a daemon thread, for the whole process.

Connections belong to the loop that opened them. With one lasting loop, a source keeps its
connections from one synchronous search to the next.

anyio's blocking portal cannot take its place. Ctrl-C leaves a portal's call running, a call in a
forked child hangs, and one `SystemExit` stops the portal for good.
"""

import asyncio
import os
import threading
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager, suppress
from contextvars import Context, ContextVar
from typing import Any, TypeVar

Result = TypeVar("Result")

_WAKE_SECONDS = 0.1

# By process id, because a fork copies the loop but not the thread that runs it.
_loops: dict[int, asyncio.AbstractEventLoop] = {}

# The bridge that this code is working for. A source's tasks and worker threads inherit it.
_serving: ContextVar["Bridge | None"] = ContextVar("serving", default=None)


def running_loop() -> asyncio.AbstractEventLoop | None:
    """The asyncio loop that is running in this thread, if there is one."""
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        return None


def background_loop() -> asyncio.AbstractEventLoop:
    process = os.getpid()
    if process not in _loops:
        # Threads race through `setdefault`. A lock could be copied, held, into a forked child.
        loop = asyncio.new_event_loop()
        if _loops.setdefault(process, loop) is loop:
            threading.Thread(target=_serve, args=[loop], name="kstar-stream", daemon=True).start()
        else:
            loop.close()
    return _loops[process]


def _serve(loop: asyncio.AbstractEventLoop) -> None:
    while True:
        # These stop a loop, but they belong to the caller, who gets them through its future.
        with suppress(SystemExit, KeyboardInterrupt):
            loop.run_forever()


def start_in_background(coroutine: Coroutine[Any, Any, Result]) -> Future[Result]:
    # The context is empty because the caller's may say that trio is in charge.
    return Context().run(asyncio.run_coroutine_threadsafe, coroutine, background_loop())


def run_in_background(function: Callable[[], Coroutine[Any, Any, Result]]) -> Result:
    """Wait for `function()` on the background loop. Ctrl-C cancels it."""
    if running_loop() is background_loop():
        raise RuntimeError(
            "a synchronous search cannot start inside another one's source or callback; "
            "use shortest_paths and `async with` there"
        )
    future = start_in_background(function())
    try:
        return _wait_for(future)
    finally:
        future.cancel()


def _wait_for(future: Future[Result]) -> Result:
    # Python acts on Ctrl-C only while the main thread is awake. A signal that comes just before
    # it blocks, or that goes to another thread, does not wake it. So it must wake by itself.
    while not future.done():
        with suppress(TimeoutError):
            future.exception(_WAKE_SECONDS)
    return future.result()


class Bridge:
    """Lets synchronous code enter one asynchronous stream, step it, and leave it."""

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self._leaving = asyncio.Event()
        self._block: Future[None] | None = None

    @property
    def is_entered(self) -> bool:
        return self._block is not None

    def enter(self, stream: AbstractAsyncContextManager[object]) -> None:
        """Open `async with stream` on the background loop, and stay in it until `leave`."""

        async def stay() -> None:
            async with stream:
                await self._leaving.wait()

        self._loop = background_loop()
        self._block = start_in_background(stay())

    def run(self, step: Callable[[], Awaitable[None]]) -> None:
        async def in_turn() -> None:
            _serving.set(self)
            async with self._turn:  # a step that Ctrl-C cancelled may still be unwinding
                await step()

        run_in_background(in_turn)

    def leave(self, *, wait: bool = True) -> None:
        """End the block that `enter` opened."""
        assert self._block is not None
        self._loop.call_soon_threadsafe(self._leaving.set)
        # The block cannot end before its own sources and callbacks have returned.
        if wait and _serving.get() is not self and running_loop() is not self._loop:
            _wait_for(self._block)
