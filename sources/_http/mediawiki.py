"""The link graph of a MediaWiki site.

The vertices are the pages that exist, are not redirects, and lie in the chosen namespaces. There is
one edge from u to v if u links to any title in those namespaces that is v or redirects to v.

The API lists links as they are written, even those that lead to a redirect. So going forward we
resolve each linked title, and going backward we add the links to each of a page's redirects.
Redirects are not vertices, because each would then cost a click, or weigh 0 and spoil `min_weight`.
"""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from typing import Any, TypeAlias
from urllib.parse import unquote

from aiohttp import ClientSession

from kstar_stream._arguments import checked_count
from kstar_stream._model.errors import SourceError, UnknownVertexError
from kstar_stream._model.messages import message, option
from kstar_stream._model.source import Neighbors, Vertex
from kstar_stream.sources._checks import checked_type
from kstar_stream.sources._fingerprint import fingerprint
from kstar_stream.sources._http.client import Client, TransientError, WebSource
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.paging import PageCounter
from kstar_stream.sources._http.request import (
    HTTPRequest,
    PreparedRequest,
    checked_headers,
    prepare,
)
from kstar_stream.sources._http.urls import split, without_password

Page: TypeAlias = dict[str, Any]

_MOST_TITLES = 50
_SEPARATOR = "\x1f"  # a list that starts with this is split at it, and not at "|"
_LISTS = ("links", "linkshere", "redirects")
_RATE_LIMITS = ("maxlag", "ratelimited")
# No title is blank or holds a control character, and the API would not answer under that name.
_SENDABLE = re.compile(r"(?=.*\S)[^\x00-\x1f\ud800-\udfff]{1,1000}")
_CONTACT = re.compile(r"\S@\S|https?://\S|User:\S")
_log = logging.getLogger("kstar_stream.http")


@dataclass
class Pages:
    """What the wiki has said about some titles, gathered over every continuation."""

    by_title: dict[str, Page] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)  # a step of normalising or redirecting
    foreign: set[str] = field(default_factory=set)

    def add(self, query: Mapping[str, Any]) -> None:
        for step in (*query.get("normalized", ()), *query.get("redirects", ())):
            old = unquote(step["from"]) if step.get("fromencoded") else step["from"]
            if step.get("tointerwiki"):
                self.foreign.add(old)
            else:
                self.renamed[old] = step["to"]
        self.foreign.update(each["title"] for each in query.get("interwiki", ()))
        for page in query.get("pages", ()):
            known = self.by_title.setdefault(page["title"], {name: [] for name in _LISTS})
            for name, value in page.items():
                if name in _LISTS:
                    known[name] += value
                else:
                    known[name] = value

    def __contains__(self, title: str) -> bool:
        return title in self.by_title or title in self.renamed or title in self.foreign

    def find(self, title: str) -> Page | None:
        """The existing page of this wiki that `title` leads to."""
        passed = set()
        while title in self.renamed and title not in passed:
            passed.add(title)
            title = self.renamed[title]
        if title in passed or title in self.foreign or not _SENDABLE.fullmatch(title):
            return None
        page = self.listed(title)
        return page if page.get("pageid") else None  # not missing, invalid or special

    def listed(self, title: str) -> Page:
        if title not in self.by_title:
            raise SourceError(f"the wiki's reply left out {title!r}")
        return self.by_title[title]


@dataclass(repr=False)
class WikiAPI:
    """The wiki's `action=query`, with its batches of titles and its continuation."""

    client: Client
    url: str
    headers: Mapping[str, str]
    maxlag: int | None

    async def query(
        self, titles: Sequence[str], into: Pages | None = None, **options: Any
    ) -> Pages:
        """Ask about any number of titles. No list is whole until the last continuation."""
        pages = Pages() if into is None else into
        sendable = [title for title in dict.fromkeys(titles) if _SENDABLE.fullmatch(title)]
        for start in range(0, len(sendable), _MOST_TITLES):
            batch = _SEPARATOR + _SEPARATOR.join(sendable[start : start + _MOST_TITLES])
            part = await self._query_batch({**options, "titles": batch})
            # Two batches may lead to one page, whose lists must not be added up.
            pages.by_title.update(part.by_title)
            pages.renamed.update(part.renamed)
            pages.foreign.update(part.foreign)
        return pages

    async def _query_batch(self, options: Mapping[str, Any]) -> Pages:
        pages, counter = Pages(), PageCounter(self.client.limits.max_pages)
        position: Mapping[str, Any] | None = {}
        while position is not None:
            prepared = self._prepare({**options, **position})
            counter.count(prepared)
            body = (await self.client.fetch(prepared, _check_reply)).body
            pages.add(body.get("query", {}))
            position = body.get("continue")
        return pages

    def _prepare(self, options: Mapping[str, Any]) -> PreparedRequest:
        fields = {
            "action": "query",
            "format": "json",
            "formatversion": 2,
            "errorformat": "plaintext",  # gives warnings a code
            "maxlag": self.maxlag,
            **options,
        }
        prepared = prepare(HTTPRequest(self.url, params=fields), self.headers)
        if prepared.is_too_long:
            return prepare(HTTPRequest(self.url, form=fields), self.headers)
        return prepared


class MediaWikiSource(WebSource):
    """A wiki's pages, by title, and the links between them. Every link weighs 1.

    A link to a redirect is a link to the page behind it. The defaults keep to Wikimedia's rules
    for anonymous clients; on a wiki of your own, raise `concurrency` and set `rate=None`.

    >>> MediaWikiSource("http://localhost/w/api.php", user_agent="chains/1.0 (me@example.org)")
    <MediaWikiSource http://localhost>

    Args:
        api_url: The address of the wiki's `api.php`.
        user_agent: Your program, and how to reach you: `name/version (email or URL)`.
        namespaces: The numbers of the namespaces to stay in. 0 is articles.
        batch_size: Titles in one request, up to 50.
        concurrency: Requests in flight, over all searches.
        rate: Requests a second, over all searches. None: no limit.
        maxlag: Stand back while the wiki's replicas lag by more seconds than this. None: never.
        cooldown: Seconds of silence after a reply that took over a second, or after a refusal
            that names no time.
        headers, timeout, retries, backoff, max_reply_bytes, max_pages, max_requests, session: As in
            `HTTPSource`.
    """

    min_weight = 1

    def __init__(
        self,
        api_url: str,
        *,
        user_agent: str,
        namespaces: Iterable[int] = (0,),
        batch_size: int = _MOST_TITLES,
        concurrency: int = 1,
        rate: float | None = 3,
        maxlag: int | None = 5,
        cooldown: float = 5,
        headers: Mapping[str, str] | None = None,
        timeout: float = 60,
        retries: int = 8,
        backoff: float = 0.05,
        max_reply_bytes: int = 32 * MEBIBYTE,
        max_pages: int = 10_000,
        max_requests: int | None = None,
        session: ClientSession | None = None,
    ) -> None:
        self._origin = split(checked_type("api_url", api_url, str, "text"))[0].origin
        self._namespaces = _checked_namespaces(namespaces)
        self._namespace_filter = "|".join(map(str, self._namespaces))
        self.batch_size = checked_count("batch_size", batch_size, 1)
        if batch_size > _MOST_TITLES:
            raise ValueError(f"batch_size must be at most {_MOST_TITLES}, the API's limit")
        if type(maxlag) is not int and maxlag is not None:
            raise TypeError(f"maxlag must be a whole number or None, not {maxlag!r}")
        self.concurrency = concurrency
        limits = Limits(
            concurrency=concurrency,
            rate=rate,
            timeout=timeout,
            retries=retries,
            backoff=backoff,
            max_reply_bytes=max_reply_bytes,
            max_pages=max_pages,
            cooldown=cooldown,
        )
        headers = checked_headers(headers) | _user_agent_header(user_agent)
        self._api = WikiAPI(Client(limits, session), api_url, headers, maxlag)
        self.max_requests = max_requests

    @property
    def _client(self) -> Client:  # type: ignore[override]
        return self._api.client

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        page = (await self._api.query([str(vertex)], redirects=1)).find(str(vertex))
        if page is None:
            raise UnknownVertexError(
                f"the wiki has no page {vertex!r}; check its spelling and capitals", vertex=vertex
            )
        if page["ns"] not in self._namespaces:
            raise UnknownVertexError(
                f"the page {page['title']!r} is in namespace {page['ns']}; add it to "
                + option("namespaces"),
                vertex=vertex,
            )
        return page["title"]

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        found = await self._api.query(
            [str(vertex) for vertex in vertices],
            redirects=1,
            prop="links",
            plnamespace=self._namespace_filter,
            pllimit="max",
        )
        pages = {vertex: self._vertex_at(found, str(vertex)) for vertex in vertices}
        linked = await self._look_up_links([page for page in pages.values() if page])
        return {
            vertex: _edges(self._vertex_at(linked, link["title"]) for link in page["links"])
            if page
            else []
            for vertex, page in pages.items()
        }

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        found = await self._backlinks([str(vertex) for vertex in vertices], redirects=1)
        pages = {vertex: self._vertex_at(found, str(vertex)) for vertex in vertices}
        aliases = await self._look_up_redirects([page for page in pages.values() if page])
        return {
            vertex: _edges(self._linking_to(page, aliases)) if page else []
            for vertex, page in pages.items()
        }

    def cache_key(self) -> str:
        digest = fingerprint(without_password(self._api.url))
        return f"mediawiki {self._origin} namespaces {self._namespace_filter} {digest}"

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        found = await self._api.query([str(vertex) for vertex in vertices], redirects=1)
        pages = {vertex: self._vertex_at(found, str(vertex)) for vertex in vertices}
        return {vertex: page and page["title"] for vertex, page in pages.items()}

    def _vertex_at(self, pages: Pages, title: str) -> Page | None:
        page = pages.find(title)
        return page if page and page["ns"] in self._namespaces else None

    async def _look_up_links(self, pages: Sequence[Page]) -> Pages:
        """Where the links of `pages` lead."""
        titles = sorted({link["title"] for page in pages for link in page["links"]})
        linked = Pages()
        if len(titles) > _MOST_TITLES:  # a generator resolves ten times as many in a request
            await self._api.query(
                [page["title"] for page in pages if page["links"]],
                into=linked,
                redirects=1,
                generator="links",
                gplnamespace=self._namespace_filter,
                gpllimit="max",
            )
        # The generator misses a link that an edit has just removed, so ask about those by title.
        rest = [title for title in titles if title not in linked]
        return await self._api.query(rest, into=linked, redirects=1)

    async def _look_up_redirects(self, pages: Sequence[Page]) -> dict[str, Page]:
        """The backlinks of every redirect that leads to `pages`, however many steps away."""
        aliases: dict[str, Page] = {}
        while titles := [
            each["title"]
            for page in pages
            for each in page["redirects"]
            if each["title"] not in aliases
        ]:
            found = await self._backlinks(titles)
            pages = [found.listed(title) for title in titles]
            aliases.update(zip(titles, pages, strict=True))
        return aliases

    def _linking_to(self, page: Page, aliases: Mapping[str, Page]) -> Iterable[Page]:
        unread, seen = [page], set[str]()
        while unread:
            page = unread.pop()
            if page["ns"] in self._namespaces:
                yield from page["linkshere"]
            titles = {each["title"] for each in page["redirects"]} - seen
            seen |= titles
            unread += [aliases[title] for title in titles]

    async def _backlinks(self, titles: Sequence[str], redirects: int | None = None) -> Pages:
        return await self._api.query(
            titles,
            redirects=redirects,
            prop="linkshere|redirects",
            lhprop="title",
            lhshow="!redirect",
            lhnamespace=self._namespace_filter,
            lhlimit="max",
            rdprop="title",
            rdlimit="max",
        )


def _edges(pages: Iterable[Page | None]) -> list[tuple[str, int]]:
    """Sorted, so that the order does not depend on what else was in the batch."""
    return [(title, 1) for title in sorted({page["title"] for page in pages if page})]


def _checked_namespaces(namespaces: Iterable[int]) -> list[int]:
    if isinstance(namespaces, str) or not isinstance(namespaces, Iterable):
        raise TypeError(f"namespaces must be a list of numbers, such as [0], not {namespaces!r}")
    numbers = sorted({checked_count("each of namespaces", each, 0) for each in namespaces})
    if not numbers:
        raise ValueError("namespaces is empty; articles are [0]")
    return numbers


def _user_agent_header(user_agent: str) -> dict[str, str]:
    """The library adds no contact of its own: all of its users would then share one quota."""
    if not isinstance(user_agent, str) or not user_agent.strip():
        raise ValueError('user_agent must say who you are, as in "name/1.0 (your email or URL)"')
    if not _CONTACT.search(user_agent):
        _log.warning(
            option("user_agent", text="user_agent")
            + " has no email address or URL. Wikimedia's wikis allow such clients very "
            'few requests; use "name/1.0 (your email or URL)".'
        )
    try:
        library = f"kstar-stream/{version('kstar-stream')}"
    except PackageNotFoundError:
        library = "kstar-stream"
    return checked_headers({"User-Agent": f"{user_agent.strip()} {library}"})


def _check_reply(body: Any) -> None:
    """MediaWiki reports its errors with status 200."""
    if not isinstance(body, dict):
        body = {}
    for error in body.get("errors") or filter(None, [body.get("error")]):
        code = str(error.get("code")) if isinstance(error, dict) else "unknown"
        reason = f"the wiki reported the error {code!r}"
        if code in _RATE_LIMITS or code.startswith("internal_api_error"):
            raise TransientError(reason, rate_limited=code in _RATE_LIMITS)
        if code == "readapidenied":
            reason += message("; it is private, so log in with {headers=} or {session=}")
        raise SourceError(reason)
    for warning in body.get("warnings", ()):
        # The wiki carries on without a value that it does not know, and answers another question.
        if isinstance(warning, dict) and warning.get("code") == "unrecognizedvalues":
            raise SourceError(f"the wiki ignored part of the request: {warning.get('text')!r}")
    if "continue" not in body and body.get("batchcomplete") is not True:
        raise SourceError(
            "the reply is not a whole MediaWiki query result; check that the URL ends in api.php"
        )
