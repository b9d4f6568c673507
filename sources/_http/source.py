"""A graph behind a JSON API that we did not design."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from aiohttp import ClientSession

from kstar_stream._arguments import checked_count
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Vertex
from kstar_stream.sources._fingerprint import Settings
from kstar_stream.sources._http.client import Client
from kstar_stream.sources._http.endpoint import Endpoint, Locator, Parser, check_function
from kstar_stream.sources._http.fingerprint import all_headers, fingerprint, without_password
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.paging import Paging
from kstar_stream.sources._http.request import checked_headers
from kstar_stream.sources._http.urls import split


class HTTPSource(GraphSource):
    """A graph whose edges are fetched from a JSON API as a search comes to need them.

    >>> HTTPSource(
    ...     "http://localhost:8000/stops/{vertex}/departures?key=secret",
    ...     parse=lambda body: [(trip["to"], trip["minutes"]) for trip in body["trips"]],
    ... )
    <HTTPSource http://localhost:8000>

    Args:
        url: A template with `{vertex}`, or a function from a vertex to an `HTTPRequest`.
        parse: From a page's JSON to `(neighbor, weight)` or `(neighbor, weight, data)` items.
            None reads the usual shapes of an edge list.
        predecessors: Like `url`, for the edges into a vertex. It allows two-sided search.
        parse_predecessors: Their parser. None: `parse`.
        batch_size: Ask about up to this many vertices at once. A template then has `{vertices}`,
            a JSON array, and a function takes a list. `parse` gives `(vertex, neighbor, weight)`
            rows, with or without data, or a mapping from every vertex to its items.
        cursor: From a page's JSON to the next page's URL or token. On the last page, None,
            or False to overrule a reply that seems to have more.
            `Link: rel=next` is followed without it.
        cursor_param: The query parameter that takes the token, or the field if there is a body.
        headers: Sent with each request, and never to another origin.
        not_found_is_dead_end: True if a 404 means a vertex with no edges.
        ignore_error_field: True if a field such as `error` does not mean that a reply failed.
        min_weight: No edge is lighter.
        concurrency: Requests in flight, over all searches.
        rate: Requests a second, over all searches. None: no limit.
        timeout: Seconds for one try, from connecting to the last byte.
        retries: Further tries after a 408, 429, 5xx, timeout or broken reply.
        backoff: Seconds before the first retry, at most. It doubles, up to a hundredfold.
        max_reply_bytes: The largest page, once decompressed.
        max_pages: The most pages for one vertex or batch.
        session: Your own aiohttp session, which is left open.
        name: Identifies the graph in a cache file, in place of a digest of these arguments.
    """

    def __init__(
        self,
        url: Locator,
        *,
        parse: Parser | None = None,
        predecessors: Locator | None = None,
        parse_predecessors: Parser | None = None,
        batch_size: int | None = None,
        cursor: Callable[[Any], Any] | None = None,
        cursor_param: str | None = None,
        headers: Mapping[str, str] | None = None,
        not_found_is_dead_end: bool = False,
        ignore_error_field: bool = False,
        min_weight: Cost = 0,
        concurrency: int = 8,
        rate: float | None = None,
        timeout: float = 30,
        retries: int = 8,
        backoff: float = 0.05,
        max_reply_bytes: int = 32 * MEBIBYTE,
        max_pages: int = 1000,
        session: ClientSession | None = None,
        name: str | None = None,
    ) -> None:
        functions = {"parse": parse, "parse_predecessors": parse_predecessors, "cursor": cursor}
        for option, function in functions.items():
            if function is not None:
                check_function(option, function)
        if cursor_param is not None and cursor is None:
            raise ValueError("cursor_param needs cursor=, a function that finds the token")
        if parse_predecessors is not None and predecessors is None:
            raise ValueError("parse_predecessors needs predecessors=, the URL to ask")
        self.batch_size = 1 if batch_size is None else checked_count("batch_size", batch_size, 1)
        self.concurrency = concurrency
        self.min_weight = min_weight
        self._name = name
        limits = Limits(
            concurrency=concurrency,
            rate=rate,
            timeout=timeout,
            retries=retries,
            backoff=backoff,
            max_reply_bytes=max_reply_bytes,
            max_pages=max_pages,
        )
        self._client = Client(limits, session)
        defaults = {} if session else {"Accept": "application/json", "User-Agent": "kstar-stream"}
        endpoint = partial(
            Endpoint,
            client=self._client,
            batch_size=batch_size,
            paging=Paging(cursor, cursor_param),
            headers=defaults | checked_headers(headers),
            not_found_is_dead_end=bool(not_found_is_dead_end),
            ignore_error_field=bool(ignore_error_field),
        )
        self._forward = endpoint(locator=url, parse=parse, backward=False)
        self._backward = None
        if predecessors is not None:
            parse = parse_predecessors or parse
            self._backward = endpoint(locator=predecessors, parse=parse, backward=True)

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._forward.edges(vertices)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        if self._backward is None:
            raise NotImplementedError("this HTTPSource was given no predecessors=")
        return await self._backward.edges(vertices)

    def has_predecessors(self) -> bool:
        return self._backward is not None

    def cache_key(self) -> str:
        return f"http {self._identity if self._name is None else self._name}"

    def _cache_settings(self) -> Settings:
        """The key knows a function's code, but not all the values that the code reads."""
        functions = {"url": self._forward.locator, "parse": self._forward.parse}
        if self._backward is not None:
            functions["predecessors"] = self._backward.locator
            functions["parse_predecessors"] = self._backward.parse
        given = (functions | {"cursor": self._forward.paging.cursor}).items()
        return Settings({k: v for k, v in given if callable(v) and self._name is None})

    async def aclose(self) -> None:
        await self._client.aclose()

    @cached_property
    def _identity(self) -> str:
        return f"{self._origin()} {fingerprint(*self._settings())}"

    def _settings(self) -> list[object]:
        """What chooses the graph. Cache files hold its digest, so a new option adds to it only
        when it is set."""
        forward = self._forward
        settings: list[object] = [
            all_headers(forward.headers, self._client.session),
            forward.paging.cursor,
            forward.paging.cursor_param,
            forward.not_found_is_dead_end,
        ]
        if forward.ignore_error_field:
            settings.append("ignore_error_field")
        for endpoint in filter(None, (forward, self._backward)):
            url = endpoint.locator
            settings += [without_password(url) if isinstance(url, str) else url, endpoint.parse]
        return settings

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._origin()}>"

    def _origin(self) -> str:
        url = self._forward.locator
        return split(url)[0].origin if isinstance(url, str) else "by function"
