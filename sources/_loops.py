"""Connections belong to the event loop, and the process, that opened them.

`PerLoop` keeps a source's connections apart by loop, and sees that they are closed. `run_on` takes
work to the loop where its connections live.
"""

import asyncio
import atexit
import os
import weakref
from collections.abc import AsyncGenerator, Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, Generic, Protocol, TypeVar

import anyio
import anyio.to_thread

from kstar_stream._model.background import running_loop

PATIENCE_SECONDS = 1.0  # how long cancelling, closing or exiting waits for work to stop


class Closable(Protocol):
    async def close(self) -> None: ...


Resource = TypeVar("Resource", bound=Closable)
Result = TypeVar("Result")

# A forked child keeps its parent's here for good, since collecting one could close its sockets.
_open: set["_Holder[Any]"] = set()


class PerLoop(Generic[Resource]):
    """One result of `make()` for each asyncio loop that asks. A pickled copy starts with none.

    Each is closed on its own loop: by `aclose`, when the loop shuts down, when this is collected,
    or when the process exits, whichever is first. So it must not refer to the owner of this.
    """

    def __init__(self, make: Callable[[], Resource]) -> None:
        self._make = make
        self._by_loop: dict[object, _Holder[Resource]] = {}
        weakref.finalize(self, _close_soon, self._by_loop).atexit = False

    def __reduce__(self) -> tuple[Any, ...]:
        return PerLoop, (self._make,)

    async def current(self) -> Resource:
        loop = asyncio.get_running_loop()
        if loop not in self._by_loop:
            for ended in [each for each in list(self._by_loop.values()) if each.loop.is_closed()]:
                self._by_loop.pop(ended.loop, None)
            self._by_loop[loop] = _Holder(self._make())
            await anext(self._by_loop[loop].lifetime)
        return self._by_loop[loop].resource

    async def aclose(self) -> None:
        """Waits only for this loop's resource: another loop may be blocked on this very call."""
        holder = self._by_loop.pop(running_loop(), None)
        _close_soon(self._by_loop)
        if holder is not None:
            await holder.close()


class _Holder(Generic[Resource]):
    def __init__(self, resource: Resource) -> None:
        self.resource, self.loop = resource, asyncio.get_running_loop()
        self.lifetime = self._live()
        self._process = os.getpid()

    async def _live(self) -> AsyncGenerator[None, None]:
        """A generator, because asyncio has no shutdown hook but does close suspended generators."""
        _open.add(self)
        try:
            yield
        finally:
            _open.discard(self)
            await self.resource.close()

    async def close(self) -> None:
        if not self.lifetime.ag_running:  # type: ignore[attr-defined]
            await self.lifetime.aclose()

    def close_soon(self) -> Future[None] | None:
        """Start closing, from any thread."""
        if self._process == os.getpid() and self in _open and self.loop.is_running():
            return asyncio.run_coroutine_threadsafe(self.close(), self.loop)
        return None

    def close_at_exit(self) -> None:
        if closing := self.close_soon():
            wait([closing], PATIENCE_SECONDS)
        elif self._process == os.getpid() and self in _open:
            (asyncio.run if self.loop.is_closed() else self.loop.run_until_complete)(self.close())


def _close_soon(holders: dict[object, _Holder[Any]]) -> None:
    while holders:
        holders.popitem()[1].close_soon()


@atexit.register
def _close_all() -> None:
    for holder in list(_open):
        holder.close_at_exit()


async def run_on(
    loop: asyncio.AbstractEventLoop, function: Callable[[], Coroutine[Any, Any, Result]]
) -> Result:
    """Await a task on `loop`, from any loop or from trio.

    Cancelling this cancels the task once, and gives it a moment to end. anyio would cancel it again
    and again, which stops a driver's clean-up.
    """
    started: Future[asyncio.Task[Result]] = Future()
    finished: Future[asyncio.Task[Result]] = Future()

    def begin() -> None:
        task = loop.create_task(function())
        task.add_done_callback(retrieve)
        task.add_done_callback(finished.set_result)
        started.set_result(task)

    _call_on(loop, begin)
    try:
        await _until(finished)
    except anyio.get_cancelled_exc_class():
        loop.call_soon_threadsafe(lambda: cancel_once(started.result()))
        with anyio.move_on_after(PATIENCE_SECONDS, shield=True):
            await _until(finished)
        raise
    task = finished.result()
    if task.cancelled():
        raise ConnectionAbortedError("the source was closed during the query")
    return task.result()


def cancel_once(task: asyncio.Task[Any]) -> None:
    if not task.cancelling():
        task.cancel()


def retrieve(future: asyncio.Future[Any]) -> None:
    """A callback that keeps asyncio from logging a failure that nobody waits for."""
    if not future.cancelled():
        future.exception()


def _call_on(loop: asyncio.AbstractEventLoop, function: Callable[[], None]) -> None:
    if running_loop() is loop:  # waking a loop costs two system calls
        function()
    else:
        loop.call_soon_threadsafe(function)


async def _until(future: Future[Any]) -> None:
    if (loop := running_loop()) is None:  # trio
        await anyio.to_thread.run_sync(wait, [future], abandon_on_cancel=True)
        return
    done = asyncio.Event()

    def wake(_: object) -> None:
        with suppress(RuntimeError):  # the waiter gave up, and its loop has closed
            _call_on(loop, done.set)

    future.add_done_callback(wake)
    await done.wait()
