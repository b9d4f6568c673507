"""Awaiting a task that runs on another event loop."""

import asyncio
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

import anyio
import anyio.to_thread

from kstar_stream.sources._sql.attempt import retrieve

Result = TypeVar("Result")

PATIENCE_SECONDS = 1.0


async def run_on(
    loop: asyncio.AbstractEventLoop, function: Callable[[], Coroutine[Any, Any, Result]]
) -> Result:
    """Cancelling this cancels the task once, and gives it a moment to tidy up."""
    started: Future[asyncio.Task[Result]] = Future()
    finished: Future[asyncio.Task[Result]] = Future()

    def start() -> None:
        task = loop.create_task(function())
        task.add_done_callback(retrieve)
        task.add_done_callback(finished.set_result)
        started.set_result(task)

    _call_on(loop, start)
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


def _call_on(loop: asyncio.AbstractEventLoop, function: Callable[[], None]) -> None:
    if asyncio._get_running_loop() is loop:  # waking a loop costs two system calls
        function()
    else:
        loop.call_soon_threadsafe(function)


async def _until(future: Future[Any]) -> None:
    loop = asyncio._get_running_loop()
    if loop is None:  # trio
        await anyio.to_thread.run_sync(wait, [future], abandon_on_cancel=True)
        return
    done = asyncio.Event()

    def wake(_: object) -> None:
        with suppress(RuntimeError):  # the waiter gave up, and its loop has closed
            _call_on(loop, done.set)

    future.add_done_callback(wake)
    await done.wait()
