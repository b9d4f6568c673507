"""Gets one whole JSON reply, within a source's limits, or says why it could not.

An error names the origin and no more: a key may be anywhere else in the URL, and a server may echo
it in a reply. aiohttp's errors quote the URL and carry the headers, so they are never chained.
"""

import asyncio
import json
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from http import HTTPStatus
from itertools import islice
from typing import Any, NamedTuple

import aiohttp
from aiohttp.http import HttpProcessingError
from multidict import CIMultiDictProxy
from yarl import URL

from kstar_stream._arguments import checked_count
from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import option, printable
from kstar_stream._model.source import GraphSource
from kstar_stream.sources._checks import checked_type
from kstar_stream.sources._http.conventions import content_range
from kstar_stream.sources._http.limits import Limits, Meter, Throttle, retry_after
from kstar_stream.sources._http.pools import Pool, Pools, running_loop
from kstar_stream.sources._http.request import PreparedRequest
from kstar_stream.sources._retry import backoff, retry
from kstar_stream.sources._secrets import redact

_MOST_REDIRECTS = 10
_LONGEST_QUOTE = 300
_WHOLE = (200, 201, 203)  # 202, 204 and 206 succeed without giving the whole list
_REDIRECTS = (301, 302, 303, 307, 308)
_PUBLIC_HEADERS = ("Accept", "User-Agent")
_PHRASES = {status.value: status.phrase for status in HTTPStatus}
_LOWER_BATCH_SIZE = "; lower " + option("batch_size", text="batch_size")
_CURES = {
    401: "; check the credentials",
    403: "; check the credentials",
    413: _LOWER_BATCH_SIZE,
    414: _LOWER_BATCH_SIZE + ", or use POST",
}


class RefusalError(SourceError):
    """The source's own origin answered with a `status` that another try would not change."""

    status: int


class TransientError(Exception):
    """A failure that may pass. It is `rate_limited` if the server wants fewer requests."""

    def __init__(self, reason: str, *, rate_limited: bool = False) -> None:
        super().__init__(reason)
        self.rate_limited = rate_limited


class Reply(NamedTuple):
    request: PreparedRequest  # the last one sent, after any redirects
    headers: CIMultiDictProxy[str]
    body: Any


class Client:
    """Sends the requests of one source, from any event loop."""

    quotes_errors = False
    """True to pass on the reason in a failed reply. Only safe if no session adds secrets."""

    def __init__(self, limits: Limits, session: aiohttp.ClientSession | None) -> None:
        checked_type("session", session, aiohttp.ClientSession | None, "an aiohttp.ClientSession")
        self.limits = limits
        self.session = session
        self._timeout = aiohttp.ClientTimeout(total=limits.timeout)
        self._throttle = Throttle(limits)
        sizes = [limits.concurrency]
        if session is not None and session.connector is not None:
            sizes += [session.connector.limit, session.connector.limit_per_host]
        self._pools = Pools(min(size for size in sizes if size))

    @cached_property
    def meter(self) -> Meter:
        return Meter()

    async def aclose(self) -> None:
        await self._pools.aclose()

    async def fetch(
        self, request: PreparedRequest, check: Callable[[Any], None] | None = None
    ) -> Reply:
        """Send `request`, following redirects and retrying transient failures.

        `check(body)` is for servers that report a failure with status 200. It may raise
        `TransientError` to have the request sent again, or `SourceError` to give up.
        """
        running_loop()  # refuses trio
        pool, retries = await self._pools.current(), self.limits.retries
        pauses = backoff(self.limits.backoff, retries + 1)
        rate_limited = False

        async def attempt() -> Reply:
            nonlocal rate_limited
            try:
                return await self._try(pool, request, check)
            except TransientError as error:
                rate_limited = error.rate_limited
                raise

        async def wait(seconds: float) -> None:
            if rate_limited:
                self._throttle.pause(seconds)  # the other requests wait too
            else:
                await asyncio.sleep(seconds)

        try:
            return await retry(attempt, islice(pauses, retries), _is_transient, wait)
        except TransientError as error:
            reason = f"{error} (tried {retries + 1} times)" if retries else str(error)
        if rate_limited:
            self._throttle.pause(next(pauses))
        raise SourceError(reason)

    async def _try(
        self, pool: Pool, request: PreparedRequest, check: Callable[[Any], None] | None
    ) -> Reply:
        async with pool.slots:
            for _ in range(_MOST_REDIRECTS + 1):
                response, content = await self._exchange(pool, request)
                if response.status not in _REDIRECTS or "Location" not in response.headers:
                    return self._accept(request, response, content, check)
                # Only 303 turns a POST into a GET: the body may be what names the vertex.
                request = request.as_get() if response.status == 303 else request
                request = request.follow(response.headers["Location"])
        raise SourceError(f"{request.first.origin} redirected over {_MOST_REDIRECTS} times")

    def _accept(
        self,
        request: PreparedRequest,
        response: aiohttp.ClientResponse,
        content: bytearray,
        check: Callable[[Any], None] | None,
    ) -> Reply:
        try:
            _check_status(request, response, content if self.quotes_errors else bytearray())
            body = _decode(request.address.origin, content)
            if check is not None:
                check(body)
        except TransientError as error:
            # Pause while this request still holds its slot, or a waiting one would be sent first.
            if (seconds := retry_after(response.headers)) is not None:
                self._throttle.pause(seconds)
            elif error.rate_limited or response.status == 503:
                self._throttle.pause(self.limits.cooldown)
            raise
        return Reply(request, response.headers, body)

    async def _exchange(
        self, pool: Pool, request: PreparedRequest
    ) -> tuple[aiohttp.ClientResponse, bytearray]:
        origin = request.address.origin
        async with pool.queue:
            self.meter.check()  # not to wait in vain
            await self._throttle.wait_for_turn()
        try:
            with self._throttle.cooling_down_if_slow():
                async with await self._send(pool, request) as response:
                    return response, await self._read(origin, response)
        except (aiohttp.ClientError, HttpProcessingError, OSError) as error:
            failure = _translate(origin, error, self.limits.timeout)
        raise failure  # outside the handler, so that aiohttp's error is not chained

    async def _send(self, pool: Pool, request: PreparedRequest) -> aiohttp.ClientResponse:
        headers = request.headers
        if not request.is_at_home:
            headers = {name: headers[name] for name in _PUBLIC_HEADERS if name in headers}
        if request.is_at_home and self.session is not None:
            session, proxy = self.session, None
            if getattr(session, "_loop", pool.loop) is not pool.loop:
                raise SourceError(
                    "session= belongs to another event loop; search there with shortest_paths, "
                    "or leave session= out"
                )
        else:
            session, proxy = pool.session, pool.proxy_for(request.address.origin)
        if session.closed:
            raise SourceError("the source or its session has been closed")
        self.meter.check()
        self.meter.count += 1
        return await session.request(
            request.method,
            URL(str(request.address), encoded=True),
            data=request.body,
            headers=headers,
            proxy=proxy,
            timeout=self._timeout,
            allow_redirects=False,  # aiohttp would pass X-Api-Key on to another origin
            raise_for_status=False,
            auto_decompress=True,
        )

    async def _read(self, origin: str, response: aiohttp.ClientResponse) -> bytearray:
        content = bytearray()
        while chunk := await response.content.read(2**16):
            content += chunk
            if len(content) > self.limits.max_reply_bytes:
                response.close()
                raise SourceError(
                    f"a reply from {origin} is over {self.limits.max_reply_bytes:,} bytes when "
                    "decompressed; ask for smaller pages, or raise "
                    + option("max_reply_bytes", text="max_reply_bytes")
                )
        return content


class WebSource(GraphSource):
    """What the sources that speak HTTP have in common."""

    _client: Client
    _origin: str

    @property
    def requests(self) -> int:
        """The requests sent so far, with pages, retries and redirects."""
        return self._client.meter.count

    @property
    def max_requests(self) -> int | None:
        """The cap on `requests`. Raise it, and a stream that it has stopped can go on."""
        return self._client.meter.most

    @max_requests.setter
    def max_requests(self, most: int | None) -> None:
        self._client.meter.most = None if most is None else checked_count("max_requests", most, 0)

    async def aclose(self) -> None:
        await self._client.aclose()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._origin}>"


def all_headers(
    headers: Mapping[str, str], session: aiohttp.ClientSession | None
) -> tuple[object, ...]:
    """For a cache key: the headers that may choose the graph, with the session's own."""
    merged = {**(session.headers if session else {}), **headers}
    return tuple(sorted(pair for pair in merged.items() if pair[0].title() != "User-Agent"))


def _is_transient(error: Exception) -> bool:
    return isinstance(error, TransientError)


def _check_status(
    request: PreparedRequest, response: aiohttp.ClientResponse, said: bytearray
) -> None:
    status = response.status
    if status in _WHOLE or (status == 206 and content_range(response.headers)):  # a page of items
        return
    reason = f"{request.address.origin} answered {status} {_PHRASES.get(status, '')}".strip()
    if status in (400, 422, 500) and said.strip():
        text = redact(said.decode(errors="replace"), request.secrets)
        reason += f": {printable(' '.join(text.split())[:_LONGEST_QUOTE])}"
    is_limited = status == 429 or (status == 403 and retry_after(response.headers) is not None)
    if is_limited or status == 408 or status >= 500:
        raise TransientError(reason, rate_limited=is_limited)
    if not request.is_at_home:
        raise SourceError(
            f"{reason}; {request.first.origin} pointed there, and credentials go to no other origin"
        )
    refusal = RefusalError(reason + _CURES.get(status, ""))
    refusal.status = status
    raise refusal


def _decode(origin: str, content: bytearray) -> Any:
    try:
        return json.loads(content)
    except RecursionError:
        raise SourceError(f"{origin} sent JSON that is nested too deeply") from None
    except ValueError:
        pass  # not chained, since it holds the reply
    text = content.lstrip(b"\xef\xbb\xbf \t\r\n")
    if not text or text.startswith((b"[", b"{")):
        raise TransientError(f"{origin} sent JSON that is empty, cut short or malformed")
    raise SourceError(f"{origin} did not send JSON; check that the URL is the API's")


def _translate(origin: str, error: Exception, timeout: float) -> Exception:
    if isinstance(error, TimeoutError):
        return TransientError(f"{origin} did not answer within the timeout of {timeout:g} s")
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return SourceError(
            f"the certificate of {origin} is not trusted; name its authority in SSL_CERT_FILE"
        )
    if isinstance(error, aiohttp.ClientSSLError):
        return SourceError(
            f"no TLS connection could be made to {origin}; check the scheme and port"
        )
    if isinstance(error, aiohttp.InvalidURL):
        return SourceError(f"{origin}, or the proxy set for it, is not a valid address")
    if isinstance(error, aiohttp.ClientHttpProxyError):
        kind = TransientError if error.status >= 500 else SourceError
        return kind(f"the proxy for {origin} answered {error.status}")
    if isinstance(error, aiohttp.ClientConnectorError):
        by_proxy = isinstance(error, aiohttp.ClientProxyConnectionError)
        peer = f"the proxy for {origin}" if by_proxy else origin
        code = error.errno or 0
        why = os.strerror(code) if code > 0 else "no such host, or no route to it"
        return TransientError(f"could not connect to {peer}: {why}")
    return TransientError(f"the reply from {origin} broke off ({type(error).__name__})")
