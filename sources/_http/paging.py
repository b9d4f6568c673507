"""Finds a reply's next page, and refuses to take part of a list for the whole."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._http.client import Reply
from kstar_stream.sources._http.headers import next_link
from kstar_stream.sources._http.request import HTTPRequest, Message, prepare
from kstar_stream.sources._http.signs import sign_of_more, unmet_total
from kstar_stream.sources._http.urls import compact_json


class PageCounter:
    """Stops a run of pages that goes in a circle or has no end."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._seen: set[Message] = set()

    def count(self, message: Message) -> None:
        origin = message.address.origin
        if message in self._seen:
            raise SourceError(f"the pages from {origin} go in a loop: one leads to an earlier one")
        if len(self._seen) == self._most:
            raise SourceError(
                f"{origin} has over {self._most:,} pages for one request; raise max_pages"
            )
        self._seen.add(message)


@dataclass(frozen=True)
class Paging:
    cursor: Callable[[Any], Any] | None
    cursor_param: str | None

    def next_page(
        self, request: HTTPRequest, first: Message, reply: Reply, is_first: bool, edge_count: int
    ) -> Message | None:
        cursor = None if self.cursor is None else self.cursor(reply.body)
        if cursor is not None and cursor is not False and cursor != "":
            return self._turn(request, first, reply, cursor)
        if (link := next_link(reply.headers.getall("Link", ()))) is not None:
            return reply.message.follow(link)
        if cursor is None:  # unlike False and "", this may come of a misspelt field
            self._check_is_last(reply.body, is_first, edge_count)
        return None

    def _check_is_last(self, body: Any, is_first: bool, edge_count: int) -> None:
        sign = unmet_total(body, edge_count) if is_first else None
        # Some APIs always give a token, so a cursor that has turned a page, or that stops at an
        # empty one, is believed.
        if self.cursor is None or (is_first and edge_count):
            sign = sign_of_more(body) or sign
        if sign is None:
            return
        cure = (
            "it has no Link header; give cursor= to find the next page"
            if self.cursor is None
            else "cursor= finds no next page; correct it, or have it give false on the last page"
        )
        raise SourceError(f"the reply's {sign!r} says that there are more edges, but {cure}")

    def _turn(self, request: HTTPRequest, first: Message, reply: Reply, cursor: Any) -> Message:
        name = self.cursor_param
        if name is None:
            # A bare token would pass for a relative URL, and perhaps for another vertex's.
            if not (isinstance(cursor, str) and cursor.startswith(("http:", "https:", "/", "?"))):
                raise SourceError("the cursor is not a URL; name its parameter with cursor_param=")
            return reply.message.follow(cursor)
        text = cursor if isinstance(cursor, str) else compact_json(cursor)
        if isinstance(request.json, dict):
            request = replace(request, json=_with_field(request.json, name, cursor))
        elif request.form is not None:
            request = replace(request, form={**request.form, name: text})
        else:
            request = replace(request, params={**(request.params or {}), name: text})
        return prepare(request, first.headers)


def _with_field(body: dict[str, Any], path: str, value: Any) -> dict[str, Any]:
    name, _, rest = path.partition(".")
    return {**body, name: _with_field(body.get(name, {}), rest, value) if rest else value}
