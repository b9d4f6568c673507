"""The connections of an HTTP source: a pool for each event loop that it is used from."""

import asyncio
from functools import partial
from urllib.request import getproxies, proxy_bypass

import aiohttp

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._loops import PerLoop


class Pool:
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
        self._proxies: dict[str, str | None] = {}

    async def close(self) -> None:
        await self.session.close()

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


class Pools(PerLoop[Pool]):  # pickled sources name this class
    def __init__(self, size: int) -> None:
        super().__init__(partial(Pool, size))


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
