"""One direction of an HTTP API: asks it about vertices, and splits a batch that it cuts short."""

import asyncio
import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import message, option
from kstar_stream._model.source import Vertex
from kstar_stream.sources._checks import check_function
from kstar_stream.sources._http.client import Client, RefusalError
from kstar_stream.sources._http.conventions import stated_limits
from kstar_stream.sources._http.limits import CapError
from kstar_stream.sources._http.paging import IncompleteReplyError, Pager, Paging, ServerHabits
from kstar_stream.sources._http.parsing import EdgeLists, Edges, Parsing
from kstar_stream.sources._http.pools import running_loop
from kstar_stream.sources._http.request import HTTPRequest, PreparedRequest, prepare
from kstar_stream.sources._http.urls import Address, fill, placeholder, split

Locator: TypeAlias = str | Callable[[Any], HTTPRequest | str]

_OTHER_USUAL_LIMITS = {10, 20, 25, 30, *(2**power for power in range(5, 17))}
_HOW_TO_PAGE = message("{offset_param=}, {page_param=} or {cursor=} to fetch the rest")
_log = logging.getLogger("kstar_stream.http")


class SilentLimit:
    """Finds out whether a server cuts its replies at some number of items without saying so.

    Every reply that was cut has the same size, and no reply is longer. So the suspects are the
    longest replies yet, when their size is a round number or one that the request mentions.
    """

    def __init__(self) -> None:
        self.known: int | None = None
        self._found_whole: set[int] = set()
        self._has_warned = False

    def is_suspect(self, size: int, request: PreparedRequest, edges: Edges) -> bool:
        if size < 2:
            return False
        if size == self.known or size in stated_limits(request.address.parameters()):
            return True
        is_round = size % 50 == 0 or size in _OTHER_USUAL_LIMITS
        # Where every vertex has as many edges, one size keeps coming up by itself.
        is_regular = len({len(each) for each in edges.values()}) == 1 and len(edges) > 1
        return is_round and not (is_regular and (size in self._found_whole or size < 50))

    def learn(self, size: int, *, was_cut: bool) -> None:
        if was_cut:
            self.known = size
        else:
            self._found_whole.add(size)

    def check_single(self, size: int, request: PreparedRequest) -> None:
        """A reply about one vertex cannot be split, so only what is known already can judge it."""
        if size == self.known:
            raise IncompleteReplyError(
                f"the server cuts its replies at {size:,} items without saying so, and this one "
                "has as many; give " + _HOW_TO_PAGE
            )
        likely = (100, 500, *stated_limits(request.address.parameters()))
        if (size in likely or size % 1000 == 0) and not self._has_warned:
            self._has_warned = True
            _log.warning(
                f"A reply has exactly {size:,} items, which may be the server's limit. If so, give "
                + (_HOW_TO_PAGE + ".")
            )


@dataclass(kw_only=True, repr=False)
class Endpoint:
    client: Client
    locator: Locator
    batch_size: int | None
    headers: Mapping[str, str]
    parsing: Parsing
    paging: Paging
    not_found_is_dead_end: bool
    _habits: ServerHabits = field(default_factory=ServerHabits)
    _limit: SilentLimit = field(default_factory=SilentLimit)
    _in_flight: dict[object, asyncio.Future[Edges]] = field(default_factory=dict)
    _has_answered: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_in_flight": {}}

    def __post_init__(self) -> None:
        name = "predecessors" if self.parsing.backward else "url"
        if not isinstance(self.locator, str):
            check_function(name, self.locator, "a URL template or ")
            return
        split(self.locator)
        needed = placeholder(self.batch_size is not None)
        if needed not in self.locator.partition("#")[0]:
            raise ValueError(
                f"{name} must hold {needed} in its path or query: "
                "{vertex} for one vertex, or {vertices} with " + option("batch_size")
            )

    async def edges(self, vertices: Sequence[Vertex]) -> Edges:
        unread, size = list(dict.fromkeys(vertices)), self.batch_size or 1
        edges: Edges = {}
        for start in range(0, len(unread), size):
            # An earlier reply may have brought some of these as extra vertices.
            if batch := [each for each in unread[start : start + size] if each not in edges]:
                edges |= await self._batch(batch)
        if edges and not self._has_answered:
            self._has_answered = True
            self._warn_if_empty(edges)
        return edges

    async def _batch(self, vertices: list[Vertex]) -> Edges:
        request = self._request(vertices)
        prepared = prepare(request, self.headers)
        if len(vertices) > 1 and prepared.is_too_long:
            return await self._in_halves(vertices)
        if not self.parsing.extra_vertices:
            return await self._fetch(vertices, request, prepared)
        # Vertices in one tile have one URL, which need not be fetched for each of them at once.
        key = (running_loop(), prepared, *prepared.headers.values())
        if (shared := self._in_flight.get(key)) is not None:
            await asyncio.wait([shared])  # unlike awaiting it, this never cancels it
            if all(vertex in shared.result() for vertex in vertices):
                return shared.result()
            return await self._fetch(vertices, request, prepared)
        edges: Edges = {}
        shared = self._in_flight[key] = asyncio.Future()
        try:
            edges = await self._fetch(vertices, request, prepared)
        finally:
            self._in_flight.pop(key).set_result(edges)
        return edges

    async def _fetch(
        self, vertices: list[Vertex], request: HTTPRequest, prepared: PreparedRequest
    ) -> Edges:
        lists, key = EdgeLists(self.parsing, vertices), tuple(vertices)
        pager = self._habits.stopped.pop(key, None)
        pager = pager or Pager(self.paging, self._habits, request, prepared, lists, self._locate)
        try:
            edges = await pager.read(self.client)
        except CapError:
            if pager.pages:
                self._habits.stopped[key] = pager
            raise
        except RefusalError as error:
            if error.status != 404:
                raise SourceError(*error.args) from None
            if not self.not_found_is_dead_end:
                raise SourceError(
                    f"{error}; check the URL, or if that means no edges, set "
                    + option("not_found_is_dead_end", True)
                ) from None
            if len(vertices) == 1:
                return {vertices[0]: []}
        except IncompleteReplyError:
            if len(vertices) == 1:
                raise
        else:
            return await self._checked(vertices, edges, pager.suspect_size, prepared)
        # A 404 does not say which vertex it means, and a smaller batch may fit in one page.
        return await self._in_halves(vertices)

    async def _checked(
        self, vertices: list[Vertex], edges: Edges, size: int | None, request: PreparedRequest
    ) -> Edges:
        """`edges`, unless the server cut them short in silence, as asking in halves shows."""
        if size is None or not self._limit.is_suspect(size, request, edges):
            return edges
        if len(vertices) == 1:
            self._limit.check_single(size, request)
            return edges
        halves = await self._in_halves(vertices)
        was_cut = any(len(halves[vertex]) > len(edges[vertex]) for vertex in vertices)
        self._limit.learn(size, was_cut=was_cut)
        if was_cut and any(len(halves[vertex]) == size for vertex in vertices):
            self._limit.check_single(size, request)  # it passed before the limit was known
        return halves

    async def _in_halves(self, vertices: list[Vertex]) -> Edges:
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

    def _locate(self, vertex: Vertex) -> Address:
        return prepare(self._request([vertex]), {}).address

    def _warn_if_empty(self, edges: Edges) -> None:
        """A misspelt filter can make every vertex look like a dead end, with status 200."""
        if not any(edges.values()):
            _log.warning(
                "The API's first reply lists no %s of %r. If it has some, check the request's "
                "filter and the parser.",
                "predecessors" if self.parsing.backward else "successors",
                next(iter(edges)),
            )
