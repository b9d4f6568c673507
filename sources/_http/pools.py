"""Connections belong to an event loop, so a source has a pool for each loop that it is used from.

A pool that nobody closes is closed when its loop shuts down, when its source is collected, or
when the process exits, whichever is first.
"""

import asyncio
import atexit
import os
import weakref
from collections.abc import AsyncGenerator
from concurrent.futures import Future, wait
from contextlib import suppress
from urllib.request import getproxies, proxy_bypass

import aiohttp

from kstar_stream._model.errors import SourceError

_open_pools: set["Pool"] = set()


class Pool:
    """The connections of one source on one event loop."""

    def __init__(self, size: int) -> None:
        self.loop = asyncio.get_running_loop()
        self.slots = asyncio.Semaphore(size)
        self.queue = asyncio.Lock()  # hands out the throttle's turns in order
        # This session holds no credentials, so it may talk to any origin. `slots` is its only
        # limit, because a wait inside aiohttp's pool would use up the timeout.
        self.session = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(limit=0),
            cookie_jar=aiohttp.DummyCookieJar(),
            middlewares=[_no_silent_resend],
        )
        self._process = os.getpid()
        self._proxies: dict[str, str | None] = {}
        self._lifetime = self._live()

    async def open(self) -> None:
        await anext(self._lifetime)

    async def _live(self) -> AsyncGenerator[None, None]:
        """A generator, because asyncio has no shutdown hook but does close suspended generators."""
        _open_pools.add(self)
        try:
            yield
        finally:
            _open_pools.discard(self)
            await self.session.close()

    async def close(self) -> None:
        if not self._lifetime.ag_running:  # type: ignore[attr-defined]
            await self._lifetime.aclose()

    def close_soon(self) -> Future[None] | None:
        """Start closing, from any thread. A forked child leaves its parent's sockets alone."""
        if self._process == os.getpid() and self in _open_pools and self.loop.is_running():
            return asyncio.run_coroutine_threadsafe(self.close(), self.loop)
        return None

    def close_at_exit(self) -> None:
        if closing := self.close_soon():
            wait([closing], timeout=1)
        elif self._process == os.getpid():
            (asyncio.run if self.loop.is_closed() else self.loop.run_until_complete)(self.close())

    def proxy_for(self, origin: str) -> str | None:
        """aiohttp's `trust_env` would cost two thread hops a request, and send `.netrc` logins."""
        if origin not in self._proxies:
            scheme, _, host = origin.partition("://")
            proxy = getproxies().get(scheme)
            if proxy is None or proxy_bypass(host):
                proxy = None
            elif "://" not in proxy:
                proxy = f"http://{proxy}"
            elif not proxy.lower().startswith(("http://", "https://")):
                raise SourceError(
                    f"{scheme}_proxy must name an HTTP proxy; for others use session="
                )
            self._proxies[origin] = proxy
        return self._proxies[origin]


class Pools:
    """The pools of one source."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._by_loop: dict[asyncio.AbstractEventLoop, Pool] = {}
        weakref.finalize(self, _close_soon, self._by_loop).atexit = False

    def __reduce__(self) -> tuple[type["Pools"], tuple[int]]:
        return Pools, (self._size,)

    async def current(self) -> Pool:
        loop = running_loop()
        if loop not in self._by_loop:
            for ended in [each for each in list(self._by_loop) if each.is_closed()]:
                self._by_loop.pop(ended, None)
            self._by_loop[loop] = Pool(self._size)
            await self._by_loop[loop].open()
        return self._by_loop[loop]

    async def aclose(self) -> None:
        pool = None
        with suppress(SourceError):  # under trio, no pool is this loop's
            pool = self._by_loop.pop(running_loop(), None)
        _close_soon(self._by_loop)  # not awaited: another loop may be blocked on this very call
        if pool is not None:
            await pool.close()


def running_loop() -> asyncio.AbstractEventLoop:
    try:
        return asyncio.get_running_loop()
    except RuntimeError:
        raise SourceError("HTTP sources need asyncio; elsewhere use shortest_paths_sync") from None


async def _no_silent_resend(
    request: aiohttp.ClientRequest, send: aiohttp.ClientHandlerType
) -> aiohttp.ClientResponse:
    """On these errors aiohttp would send a GET again at once, outside the rate limit."""
    try:
        return await send(request)
    except aiohttp.ClientConnectorError:
        raise
    except (aiohttp.ClientOSError, aiohttp.ServerDisconnectedError):
        raise aiohttp.ClientConnectionResetError from None


def _close_soon(pools: dict[asyncio.AbstractEventLoop, Pool]) -> None:
    while pools:
        pools.popitem()[1].close_soon()


@atexit.register
def _close_all() -> None:
    for pool in list(_open_pools):
        pool.close_at_exit()
