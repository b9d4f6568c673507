"""Finds a reply's next page, and refuses to take part of a list for the whole."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._http.client import Reply
from kstar_stream.sources._http.request import HTTPRequest, Message, prepare
from kstar_stream.sources._http.urls import compact_json

_HAS_MORE = ("hasmore", "hasnext", "hasnextpage")
_NEXT = ("next", "nexturl", "nextlink", "@odata.nextlink", "nextpage", "nextcursor", "nexttoken")
_MORE = (*_HAS_MORE, *_NEXT, "nextpagetoken", "nextoffset")
_PAGE_TOTALS = ("totalpages", "pagecount", "numpages", "lastpage")
_ITEM_TOTALS = ("totalcount", "totalitems", "totalresults", "totalelements")
_WINDOWS = frozenset({"offset", "skip", "limit", "page", "perpage", "pagesize"})
_SECTIONS = ("meta", "links", "page", "paging", "pagination", "pageinfo")
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LINK = re.compile(rf'[\s,]*+<([^>]*+)>((?:{_QUOTED}|[^,"<])*+)(?:,|$)')
_LINK_PARAMETER = re.compile(rf';\s*+([^\s=;"]++)\s*+(?:=\s*+({_QUOTED}|[^;]*+))?')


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
            sign = field_promising_more(body) or sign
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


def next_link(link_headers: Iterable[str]) -> str | None:
    """The target of `rel=next` (RFC 8288). aiohttp's own reader misses several spellings."""
    for header in link_headers:
        position = 0
        while link := _LINK.match(header, position):
            relations = (
                value.lower().strip("\"' ").split()
                for name, value in _LINK_PARAMETER.findall(link[2])
                if name.lower() == "rel"
            )
            if "next" in next(relations, ()):
                return link[1].strip()
            position = link.end()
        if "next" in header[position:].lower():
            raise SourceError("the reply has a malformed Link header, which may hide a next page")
    return None


def field_promising_more(body: Any) -> str | None:
    """The field that points to another page, or says that this one is cut short."""
    fields = _paging_fields(body)
    is_last = any(plain in _HAS_MORE and value is False for _, plain, value in fields)
    for name, plain, value in fields:
        is_set = isinstance(value, str | int) and value not in ("", 0, "0", -1)
        if is_set and (plain == "truncated" or (plain in _MORE and not is_last)):
            return name
    return None


def unmet_total(body: Any, edge_count: int) -> str | None:
    """The field of a first page that counts more pages, or more items than it has."""
    fields = _paging_fields(body)
    # On its own, "total" may be of anything, such as the fares.
    is_paged = any(plain in _WINDOWS for _, plain, _ in fields)
    item_totals = (*_ITEM_TOTALS, "total") if is_paged else _ITEM_TOTALS
    for name, plain, value in fields:
        if type(value) is int and (
            (plain in _PAGE_TOTALS and value > 1)
            or (plain in item_totals and value > max(edge_count, _longest_list(body)))
        ):
            return name
    return None


def _paging_fields(body: Any, prefix: str = "") -> list[tuple[str, str, Any]]:
    """Each one's path, plain name and value."""
    fields = []
    for name, value in body.items() if isinstance(body, dict) else ():
        fields.append((prefix + name, plain := _plain(name), value))
        if plain in _SECTIONS:
            fields += _paging_fields(value, f"{prefix}{name}.")
    return fields


def _longest_list(value: Any) -> int:
    """A parser may leave items out, so its edges alone do not show how many came."""
    if isinstance(value, dict):
        return max(map(_longest_list, value.values()), default=0)
    return len(value) if isinstance(value, list) else 0


def _plain(name: str) -> str:
    return name.lower().replace("_", "")
