"""The streams of paths that users read: an asynchronous and a synchronous cover on a `Driver`."""

import weakref
from contextlib import suppress
from typing import Self

from kstar_stream._model.background import Bridge
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.stats import SearchStats


class BaseStream:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver

    @property
    def stats(self) -> SearchStats:
        """Live counts, and the horizon."""
        return SearchStats(self._driver)

    def explored(self) -> list[Vertex]:
        """The vertices expanded so far, from either end."""
        return self._driver.search.explored() if self._driver.search else []


class PathStream(BaseStream):
    """Paths in order of cost, from `shortest_paths`.

    Inside `async with`, fetches go on while the consumer works, and none outlives the block.
    With a bare `async for`, nothing runs between steps. Either way `break` is safe, a cancelled
    step loses no path, and after a `SourceError` the next step tries again.
    """

    _entered = False
    _stepping = False

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> GraphPath:
        self._require_idle()
        self._stepping = True
        try:
            await self._driver.fill()
        finally:
            self._stepping = False
        path = self._driver.take()
        if path is None:
            raise StopAsyncIteration
        return path

    async def __aenter__(self) -> Self:
        self._require_idle()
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
        self._driver.finish()
        self._driver.take()

    def _require_idle(self) -> None:
        if self._stepping:
            raise RuntimeError("another task is waiting on this stream; read it from one at a time")


class SyncPathStream(BaseStream):
    """Paths in order of cost, from `shortest_paths_sync`.

    A source that never waits is searched in the caller's thread. Any other runs on a background
    event loop, where fetches go on between steps until the stream ends, is closed or is dropped.
    """

    _bridge: Bridge | None = None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> GraphPath:
        driver = self._driver
        if self._bridge is None and not compute_here(driver):
            bridge = Bridge()
            bridge.enter(PathStream(driver))
            weakref.finalize(self, bridge.leave, wait=False)
            self._bridge = bridge
        if self._bridge is not None:
            self._bridge.run(driver.fill)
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
        if self._bridge is not None:
            self._bridge.leave()
        else:
            self._driver.finish()
            self._driver.take()


def compute_here(driver: Driver) -> bool:
    """Do the work of `driver.fill` in this thread. False if the rest needs an event loop."""
    if driver.search is None and not driver.finished:
        if not driver.never_waits:
            return False
        with suppress(StopIteration):
            driver.start().send(None)  # with nothing to wait for, one step runs it to its end
    return driver.compute()
