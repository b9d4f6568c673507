"""The same stream as an ordinary iterator."""

import asyncio
import weakref
from contextlib import suppress
from typing import Self

from kstar_stream._model.background import background_loop, run_in_background, start_in_background
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import shortcuts_of
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.streams import BaseStream


class SyncPathStream(BaseStream):
    """Paths in order of cost, from `shortest_paths_sync`.

    A source that never waits is searched in the caller's thread. Any other runs on a background
    event loop, where fetches go on between steps until the stream ends, is closed or is dropped.
    """

    _host: "_Host | None" = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> GraphPath:
        driver = self._driver
        if self._host is None and not self._compute_here():
            self._host = _Host(driver)
            weakref.finalize(self, self._host.dismiss)
        if self._host is not None:
            run_in_background(self._host.fill)
        path = driver.take()
        if path is None:
            self.close()
            raise StopIteration
        return path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.close()

    def close(self) -> None:
        """End the stream, and wait until its fetches have stopped. The graph stays open."""
        if self._host is None:
            self._driver.finish()
        else:
            self._host.dismiss()
            self._host.ended.result()
        self._driver.take()

    def _compute_here(self) -> bool:
        driver = self._driver
        if driver.search is None and not driver.finished:
            if not shortcuts_of(driver.source).never_waits:
                return False
            with suppress(StopIteration):
                driver.start().send(None)  # it has nothing to wait for
        return driver.compute()


class _Host:
    """Holds the driver's tasks open on the background loop, as `async with` would."""

    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._loop = background_loop()
        self._dismissed = asyncio.Event()
        self._turn = asyncio.Lock()  # a step cut short by Ctrl-C may still be unwinding
        self.ended = start_in_background(self._hold())

    async def fill(self) -> None:
        async with self._turn:
            await self._driver.fill()

    def dismiss(self) -> None:
        self._loop.call_soon_threadsafe(self._dismissed.set)

    async def _hold(self) -> None:
        async with self._driver.tasks:
            await self._dismissed.wait()
            self._driver.finish()
