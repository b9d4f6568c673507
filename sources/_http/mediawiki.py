"""The link graph of a MediaWiki site.

The vertices are the pages that exist, are not redirects, and lie in the chosen namespaces. There is
one edge from u to v if u links to any title in those namespaces that is v or redirects to v.

The API resolves no redirect among the links that it lists, so each direction does its own half:
forward, the linked titles are resolved; backward, the links to each redirect are added. Leaving
redirects in as vertices would charge a click for them, or at weight 0 give up `min_weight`.
"""

import logging
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version

from aiohttp import ClientSession

from kstar_stream._arguments import checked_count
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.source import GraphSource, Neighbors, Vertex
from kstar_stream.sources._http.client import Client
from kstar_stream.sources._http.fingerprint import fingerprint, without_password
from kstar_stream.sources._http.headers import checked_headers
from kstar_stream.sources._http.limits import MEBIBYTE, Limits
from kstar_stream.sources._http.urls import split
from kstar_stream.sources._http.wiki_api import MOST_TITLES, Page, Pages, WikiAPI

_CONTACT = re.compile(r"\S@\S|https?://\S|User:\S")
_log = logging.getLogger("kstar_stream.http")


class MediaWikiSource(GraphSource):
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
        headers, timeout, retries, backoff, max_reply_bytes, max_pages, session: As in `HTTPSource`.
    """

    min_weight = 1

    def __init__(
        self,
        api_url: str,
        *,
        user_agent: str,
        namespaces: Iterable[int] = (0,),
        batch_size: int = MOST_TITLES,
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
        session: ClientSession | None = None,
    ) -> None:
        if not isinstance(api_url, str):
            raise TypeError(f"api_url must be text, not {type(api_url).__name__}")
        self._origin = split(api_url)[0].origin
        self._namespaces = _checked_namespaces(namespaces)
        self._namespace_filter = "|".join(map(str, self._namespaces))
        self.batch_size = checked_count("batch_size", batch_size, 1)
        if batch_size > MOST_TITLES:
            raise ValueError(f"batch_size must be at most {MOST_TITLES}, the API's limit")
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
        headers = checked_headers(headers) | _identity(user_agent)
        self._api = WikiAPI(Client(limits, session), api_url, headers, maxlag)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        page = (await self._api.query([str(vertex)], redirects=1)).find(str(vertex))
        if page is None:
            raise UnknownVertexError(
                f"the wiki has no page {vertex!r}; check its spelling and capitals", vertex=vertex
            )
        if page["ns"] not in self._namespaces:
            raise UnknownVertexError(
                f"the page {page['title']!r} is in namespace {page['ns']}; add it to namespaces=",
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

    async def aclose(self) -> None:
        await self._api.client.aclose()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._origin}>"

    def _vertex_at(self, pages: Pages, title: str) -> Page | None:
        page = pages.find(title)
        return page if page and page["ns"] in self._namespaces else None

    async def _look_up_links(self, pages: Sequence[Page]) -> Pages:
        """Where the links of `pages` lead."""
        titles = sorted({link["title"] for page in pages for link in page["links"]})
        linked = Pages()
        if len(titles) > MOST_TITLES:  # a generator resolves ten times as many in a request
            await self._api.query(
                [page["title"] for page in pages if page["links"]],
                into=linked,
                redirects=1,
                generator="links",
                gplnamespace=self._namespace_filter,
                gpllimit="max",
            )
        # After a generator, these are links that an edit has removed in the meantime.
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
    """Sorted, so that the order owes nothing to the rest of the batch."""
    return [(title, 1) for title in sorted({page["title"] for page in pages if page})]


def _checked_namespaces(namespaces: Iterable[int]) -> list[int]:
    if isinstance(namespaces, str) or not isinstance(namespaces, Iterable):
        raise TypeError(f"namespaces must be a list of numbers, such as [0], not {namespaces!r}")
    numbers = sorted({checked_count("each of namespaces", each, 0) for each in namespaces})
    if not numbers:
        raise ValueError("namespaces is empty; articles are [0]")
    return numbers


def _identity(user_agent: str) -> dict[str, str]:
    """The library adds no contact of its own: all of its users would then share one quota."""
    if not isinstance(user_agent, str) or not user_agent.strip():
        raise ValueError('user_agent must say who you are, as in "name/1.0 (your email or URL)"')
    if not _CONTACT.search(user_agent):
        _log.warning(
            "user_agent has no email address or URL. Wikimedia's wikis allow such clients very "
            'few requests; use "name/1.0 (your email or URL)".'
        )
    try:
        library = f"kstar-stream/{version('kstar-stream')}"
    except PackageNotFoundError:
        library = "kstar-stream"
    return checked_headers({"User-Agent": f"{user_agent.strip()} {library}"})
