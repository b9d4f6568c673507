"""A graph behind a JSON API that we did not design."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from aiohttp import ClientSession

from kstar_stream._arguments import checked_count
from kstar_stream._model.messages import message, option
from kstar_stream._model.source import Cost, Neighbors, Vertex
from kstar_stream.sources._checks import check_function
from kstar_stream.sources._fingerprint import Settings, fingerprint
from kstar_stream.sources._http.client import Client, WebSource, all_headers
from kstar_stream.sources._http.endpoint import Endpoint, Locator
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.paging import Paging
from kstar_stream.sources._http.parsing import Parser, Parsing
from kstar_stream.sources._http.request import checked_headers
from kstar_stream.sources._http.urls import split, without_password


class HTTPSource(WebSource):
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
        extra_vertices: True if a reply may also hold the whole lists of other vertices, as a map
            tile does. They are kept for the search. `parse` then gives what it does for a batch.
        cursor: From a page's JSON to the next page's URL or token. On the last page, None,
            or False to overrule a reply that seems to have more. Next links, `Content-Range` and
            GraphQL connections are followed without it.
        cursor_header: In place of `cursor`, the reply's header that holds the URL or token.
        cursor_param: The query parameter that takes the token, or the field if there is a body.
            `"header:Name"` sends it in a header.
        offset_param: The parameter that takes the number of items to skip, to page by offset.
        page_param: The parameter that takes a page's number. The request gives the first number.
        headers: Sent with each request, and never to another origin.
        not_found_is_dead_end: True if a 404 means a vertex with no edges.
        ignore_error_field: True if a field such as `error` does not mean that a reply failed.
        min_weight: No edge is lighter.
        concurrency: Requests in flight, over all searches.
        rate: Requests a second, over all searches. None: no limit.
        timeout: Seconds for one try, from connecting to the last byte.
        retries: Further tries after a rate limit, 408, 5xx, timeout or broken reply.
        backoff: Seconds before the first retry, at most. It doubles, up to a hundredfold.
        max_reply_bytes: The largest page, once decompressed.
        max_pages: The most pages for one vertex or batch.
        max_requests: A cap on `requests`, which counts pages and retries too. It can be raised.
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
        extra_vertices: bool = False,
        cursor: Callable[[Any], Any] | None = None,
        cursor_header: str | None = None,
        cursor_param: str | None = None,
        offset_param: str | None = None,
        page_param: str | None = None,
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
        max_requests: int | None = None,
        session: ClientSession | None = None,
        name: str | None = None,
    ) -> None:
        functions = {"parse": parse, "parse_predecessors": parse_predecessors, "cursor": cursor}
        for keyword, function in functions.items():
            if function is not None:
                check_function(keyword, function)
        if parse_predecessors is not None and predecessors is None:
            needs = message(" needs {predecessors=}, the URL to ask")
            raise ValueError(option("parse_predecessors", text="parse_predecessors") + needs)
        self.extra_vertices = bool(extra_vertices)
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
        self.max_requests = max_requests
        defaults = {} if session else {"Accept": "application/json", "User-Agent": "kstar-stream"}
        endpoint = partial(
            Endpoint,
            client=self._client,
            batch_size=batch_size,
            paging=Paging(
                cursor=cursor,
                cursor_header=cursor_header,
                cursor_param=cursor_param,
                offset_param=offset_param,
                page_param=page_param,
            ),
            headers=defaults | checked_headers(headers),
            not_found_is_dead_end=bool(not_found_is_dead_end),
        )
        parsing = Parsing(
            parse=parse,
            backward=False,
            batched=batch_size is not None,
            extra_vertices=self.extra_vertices,
            ignore_error_field=bool(ignore_error_field),
        )
        self._forward = endpoint(locator=url, parsing=parsing)
        self._backward = None
        if predecessors is not None:
            parsing = replace(parsing, parse=parse_predecessors or parse, backward=True)
            self._backward = endpoint(locator=predecessors, parsing=parsing)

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
        """The user's functions again, since the key does not see all that they read."""
        if self._name is not None:
            return Settings()
        forward, backward = self._forward, self._backward
        functions = {
            "url": forward.locator,
            "parse": forward.parsing.parse,
            "predecessors": backward and backward.locator,
            "parse_predecessors": backward and backward.parsing.parse,
            "cursor": forward.paging.cursor,
        }
        return Settings({name: f if callable(f) else None for name, f in functions.items()})

    @cached_property
    def _identity(self) -> str:
        """Cache files hold this, so a new option may add to it only when the option is set."""
        forward, paging = self._forward, self._forward.paging
        settings: list[object] = [
            all_headers(forward.headers, self._client.session),
            paging.cursor,
            paging.cursor_param,
            forward.not_found_is_dead_end,
        ]
        if forward.parsing.ignore_error_field:
            settings.append("ignore_error_field")
        if paging.way not in (None, "cursor"):
            settings.append((paging.cursor_header, paging.offset_param, paging.page_param))
        if forward.parsing.extra_vertices:
            settings.append("extra_vertices")
        for endpoint in filter(None, (forward, self._backward)):
            url = endpoint.locator
            settings.append(without_password(url) if isinstance(url, str) else url)
            settings.append(endpoint.parsing.parse)
        return f"{self._origin} {fingerprint(*settings)}"

    @property
    def _origin(self) -> str:  # type: ignore[override]
        url = self._forward.locator
        return split(url)[0].origin if isinstance(url, str) else "by function"
