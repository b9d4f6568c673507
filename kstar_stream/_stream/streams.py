"""The streams of paths that users read: an asynchronous and a synchronous cover on a `Driver`."""

import weakref
from contextlib import suppress
from typing import Self

from kstar_stream._model.background import Bridge
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.guard import BUSY, Guarded
from kstar_stream._stream.stats import SearchStats


class BaseStream(Guarded):
    """`stats`, `explored` and delivered paths only read the search, so they need no guard."""

    _is_closed = False

    def __init__(self, driver: Driver) -> None:
        self._driver, self._idle = driver, True

    @property
    def stats(self) -> SearchStats:
        """Live counts, and the horizon."""
        return SearchStats(self._driver)

    def explored(self) -> list[Vertex]:
        """The vertices expanded so far, from either end."""
        return self._driver.search.explored() if self._driver.search else []

    def _finish(self) -> None:
        self._is_closed = True
        if self._claim():
            try:
                self._driver.finish()
            finally:
                self._idle = True
        else:
            self._driver.finished = True  # the step that is under way stops at its next pause
        self._driver.take()


class PathStream(BaseStream):
    """Paths in order of cost, from `shortest_paths`.

    Inside `async with`, fetches go on while the consumer works, and none outlives the block.
    With a bare `async for`, nothing runs between steps. Either way `break` is safe, a cancelled
    step loses no path, and after a `SourceError` the next step tries again.
    """

    _entered = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> GraphPath:
        if not self._claim():
            raise StopAsyncIteration if self._is_closed else RuntimeError(BUSY)
        try:
            driver = self._driver
            await driver.fill()
            path, driver.ready = driver.ready, None
        finally:
            self._idle = True
        if path is None:
            raise StopAsyncIteration
        return path

    async def __aenter__(self) -> Self:
        if not self._claim():
            raise RuntimeError(BUSY)
        self._idle = True
        if self._entered:
            raise RuntimeError("a stream can be entered once; call shortest_paths again")
        self._entered = True
        await self._driver.tasks.__aenter__()
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()
        await self._driver.tasks.__aexit__()

    async def aclose(self) -> None:
        """End the stream and cancel its fetches. The graph stays open."""
        self._finish()
        self._driver.tasks.cancel()


class SyncPathStream(BaseStream):
    """Paths in order of cost, from `shortest_paths_sync`.

    A source that never waits is searched in the caller's thread. Any other runs on a background
    event loop, where fetches go on between steps until the stream ends, is closed or is dropped.
    """

    _bridge: Bridge | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> GraphPath:
        if not self._claim():
            raise StopIteration if self._is_closed else RuntimeError(BUSY)
        try:
            driver = self._driver
            # Once there is a search, going straight to it saves a call for each path.
            if self._bridge or not (driver.compute() if driver.search else compute_here(driver)):
                (self._bridge or self._open_bridge()).run(driver.fill)
            path, driver.ready = driver.ready, None
        finally:
            self._idle = True
        if path is None:
            if self._bridge is not None:
                self._bridge.leave()
            raise StopIteration
        return path

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exc_info: object) -> None:
        self.close()

    def close(self) -> None:
        """End the stream, and wait until its fetches have stopped. The graph stays open.

        Another thread or a callback may call this, to end a step that is under way.
        """
        if self._bridge is not None:
            self._bridge.leave()
        else:
            self._finish()

    def _open_bridge(self) -> Bridge:
        bridge = Bridge()
        bridge.enter(PathStream(self._driver))
        weakref.finalize(self, bridge.leave, wait=False)
        self._bridge = bridge
        return bridge


def compute_here(driver: Driver) -> bool:
    """Do the work of `driver.fill` in this thread. False if the rest needs an event loop."""
    if driver.search is None and not driver.finished:
        if not driver.never_waits:
            return False
        with suppress(StopIteration):
            driver.start().send(None)  # with nothing to wait for, one step runs it to its end
    return driver.compute()
