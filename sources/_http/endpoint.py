"""One direction of an HTTP API: how to ask it, and how to read what it says."""

import inspect
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream._model.source import Vertex
from kstar_stream.sources._http.client import Client, NotFoundError
from kstar_stream.sources._http.paging import PageCounter, Paging
from kstar_stream.sources._http.parsing import EdgeLists, error_field, read_rows
from kstar_stream.sources._http.request import HTTPRequest, Message, prepare
from kstar_stream.sources._http.urls import fill, placeholder, split

Locator: TypeAlias = str | Callable[[Any], HTTPRequest | str]
Parser: TypeAlias = Callable[[Any], Any]

_log = logging.getLogger("kstar_stream.http")


@dataclass(kw_only=True, repr=False)
class Endpoint:
    client: Client
    locator: Locator
    parse: Parser | None
    backward: bool
    batch_size: int | None
    paging: Paging
    headers: Mapping[str, str]
    not_found_is_dead_end: bool
    ignore_error_field: bool
    _has_answered: bool = False

    def __post_init__(self) -> None:
        name = "predecessors" if self.backward else "url"
        if not isinstance(self.locator, str):
            check_function(name, self.locator, "a URL template or ")
            return
        split(self.locator)
        needed = placeholder(self.batch_size is not None)
        if needed not in self.locator.partition("#")[0]:
            raise ValueError(
                f"{name} must hold {needed} in its path or query: "
                "{vertex} for one vertex, or {vertices} with batch_size="
            )

    async def edges(self, vertices: Sequence[Vertex]) -> dict[Vertex, list[Any]]:
        distinct, size = list(dict.fromkeys(vertices)), self.batch_size or 1
        edges = {}
        for start in range(0, len(distinct), size):
            edges.update(await self._batch(distinct[start : start + size]))
        if edges and not self._has_answered:
            self._has_answered = True
            self._doubt_if_empty(edges)
        return edges

    async def _batch(self, vertices: list[Vertex]) -> dict[Vertex, list[Any]]:
        request = self._request(vertices)
        message = prepare(request, self.headers)
        if len(vertices) == 1 or not message.is_too_long:
            edges = await self._read_pages(vertices, request, message)
            if edges is not None:
                return edges
            if len(vertices) == 1:
                return {vertices[0]: []}
        # Too long, or a 404, which does not say which of the vertices it means.
        half = len(vertices) // 2
        return await self._batch(vertices[:half]) | await self._batch(vertices[half:])

    def _request(self, vertices: list[Vertex]) -> HTTPRequest:
        batched = self.batch_size is not None
        asked = list(vertices) if batched else vertices[0]
        request = self.locator(asked) if callable(self.locator) else self.locator
        if isinstance(request, str):
            return HTTPRequest(fill(request, vertices, batched))
        if not isinstance(request, HTTPRequest):
            raise SourceError(
                f"the request function gave {type(request).__name__}, not an HTTPRequest or a URL"
            )
        return replace(request, url=fill(request.url, vertices, batched))

    async def _read_pages(
        self, vertices: list[Vertex], request: HTTPRequest, first: Message
    ) -> dict[Vertex, list[Any]] | None:
        """None for a 404 that the user has said means a dead end."""
        answer, pages = EdgeLists(vertices), PageCounter(self.client.limits.max_pages)
        message: Message | None = first
        while message is not None:
            pages.count(message)
            try:
                reply = await self.client.fetch(message)
            except NotFoundError as error:
                if message is not first:
                    raise SourceError(f"{error} for a page after the first") from None
                if self.not_found_is_dead_end:
                    return None
                raise SourceError(
                    f"{error}; check the URL, or if that means no edges, "
                    "set not_found_is_dead_end=True"
                ) from None
            try:
                self._parse_into(answer, vertices, reply.body)
                message = self.paging.next_page(
                    request, first, reply, message is first, answer.edge_count
                )
            except KStarError:
                raise
            except Exception as error:
                raise SourceError(
                    f"parse or cursor failed on the reply: {type(error).__name__}: {error}"
                ) from error
        return answer.whole()

    def _parse_into(self, answer: EdgeLists, vertices: list[Vertex], body: Any) -> None:
        batched = self.batch_size is not None
        if not self.ignore_error_field and (
            field := error_field(body, vertices if batched else ())
        ):
            raise SourceError(
                f"the reply has status 200, but its {field!r} reports an error; if that field "
                "means something else, set ignore_error_field=True"
            )
        if self.parse is None:
            answer.add_batch(read_rows(body, vertices, self.backward, batched))
        elif batched:
            answer.add_batch(self.parse(body))
        else:
            answer.add_edges(vertices[0], self.parse(body))

    def _doubt_if_empty(self, edges: dict[Vertex, list[Any]]) -> None:
        """A misspelt filter can make every vertex look like a dead end, with status 200."""
        if not any(edges.values()):
            _log.warning(
                "The API's first reply lists no %s of %r. If it has some, check the request's "
                "filter and the parser.",
                "predecessors" if self.backward else "successors",
                next(iter(edges)),
            )


def check_function(name: str, value: object, alternative: str = "") -> None:
    if not callable(value) or inspect.iscoroutinefunction(value):
        raise TypeError(
            f"{name} must be {alternative}a plain (not async) function, not {type(value).__name__}"
        )
