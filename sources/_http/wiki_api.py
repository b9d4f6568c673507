"""MediaWiki's `action=query`: batches of titles, continuation, and errors sent with status 200."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from urllib.parse import unquote

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._http.client import Client, Setback
from kstar_stream.sources._http.paging import PageCounter
from kstar_stream.sources._http.request import HTTPRequest, Message, prepare

Page: TypeAlias = dict[str, Any]

MOST_TITLES = 50
_SEPARATOR = "\x1f"  # in front as well, it stops MediaWiki from splitting at "|"
_LISTS = ("links", "linkshere", "redirects")
_BUSY = ("maxlag", "ratelimited")
# No title is blank or holds a control character, and the API would not answer under that name.
_SENDABLE = re.compile(r"(?=.*\S)[^\x00-\x1f\ud800-\udfff]{1,1000}")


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
        for start in range(0, len(sendable), MOST_TITLES):
            batch = _SEPARATOR + _SEPARATOR.join(sendable[start : start + MOST_TITLES])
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
            message = self._message({**options, **position})
            counter.count(message)
            body = (await self.client.fetch(message, _check)).body
            pages.add(body.get("query", {}))
            position = body.get("continue")
        return pages

    def _message(self, options: Mapping[str, Any]) -> Message:
        fields = {
            "action": "query",
            "format": "json",
            "formatversion": 2,
            "errorformat": "plaintext",  # gives warnings a code
            "maxlag": self.maxlag,
            **options,
        }
        message = prepare(HTTPRequest(self.url, params=fields), self.headers)
        if message.is_too_long:
            return prepare(HTTPRequest(self.url, form=fields), self.headers)
        return message


def _check(body: Any) -> None:
    if not isinstance(body, dict):
        body = {}
    for error in body.get("errors") or filter(None, [body.get("error")]):
        code = str(error.get("code")) if isinstance(error, dict) else "unknown"
        reason = f"the wiki reported the error {code!r}"
        if code in _BUSY or code.startswith("internal_api_error"):
            raise Setback(reason, busy=code in _BUSY)
        if code == "readapidenied":
            reason += "; it is private, so log in with headers= or session="
        raise SourceError(reason)
    for warning in body.get("warnings", ()):
        # The wiki carries on without a value that it does not know, and answers another question.
        if isinstance(warning, dict) and warning.get("code") == "unrecognizedvalues":
            raise SourceError(f"the wiki ignored part of the request: {warning.get('text')!r}")
    if "continue" not in body and body.get("batchcomplete") is not True:
        raise SourceError(
            "the reply is not a whole MediaWiki query result; check that the URL ends in api.php"
        )
