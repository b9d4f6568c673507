"""Reads every page of the reply to one request, and never takes part of a list for the whole.

After each page, the first of these that applies gives the next one:

1. the user's cursor;
2. a `Link` header;
3. the user's offset or page number;
4. `Content-Range`, a link in the body, or a GraphQL connection.

If none does and the reply says that there is more, `IncompleteReplyError` names the cure.
"""

import logging
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import Message, message, option
from kstar_stream.sources._checks import checked_type
from kstar_stream.sources._http.client import Client, RefusalError, Reply
from kstar_stream.sources._http.conventions import (
    COUNTING,
    Field,
    Listing,
    Progress,
    Role,
    content_range,
    find_listings,
    is_url,
    next_link,
    stated_limits,
)
from kstar_stream.sources._http.counts import Counts
from kstar_stream.sources._http.links import Links, Locate, follow
from kstar_stream.sources._http.parsing import EdgeLists, Edges, call_on_reply
from kstar_stream.sources._http.request import HTTPRequest, PreparedRequest, prepare
from kstar_stream.sources._http.urls import compact_json

_IN_HEADER = "header:"
_GRAPHQL_AFTER = re.compile(r"\bafter\s*:\s*\$(\w+)")
_log = logging.getLogger("kstar_stream.http")


class IncompleteReplyError(SourceError):
    """Part of a list is missing, and we cannot ask for it. A smaller batch may come whole."""


@dataclass(frozen=True, kw_only=True)
class Paging:
    """How the user says that an API pages, as `HTTPSource` describes it."""

    cursor: Callable[[Any], Any] | None
    cursor_header: str | None
    cursor_param: str | None
    offset_param: str | None
    page_param: str | None

    def __post_init__(self) -> None:
        for name in ("cursor_header", "cursor_param", "offset_param", "page_param"):
            checked_type(name, getattr(self, name), str | None, "a name")
        if len(ways := self._ways()) > 1:
            raise ValueError("give " + option(ways[0]) + " or " + option(ways[1]) + ", not both")
        if self.cursor_param is not None and self.cursor is None and self.cursor_header is None:
            needs = message(" needs {cursor=} or {cursor_header=}, to find the token")
            raise ValueError(option("cursor_param", text="cursor_param") + needs)

    @property
    def way(self) -> str | None:
        """The option by which the user pages, if any."""
        return next(iter(self._ways()), None)

    def _ways(self) -> list[str]:
        return [way for way, x in vars(self).items() if x is not None and way != "cursor_param"]


@dataclass
class ServerHabits:
    """What the replies of one endpoint have shown so far."""

    longest_page: Counter[str] = field(default_factory=Counter)  # by what its length counts
    ignores_ranges: bool = False

    @cached_property
    def stopped(self) -> dict[object, "Pager"]:
        """The reads that `max_requests` has stopped, by their vertices. No page is bought twice."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"stopped": {}}

    @cached_property
    def counts(self) -> Counts:
        return Counts()


class PageCounter:
    """Stops a run of pages that goes in a circle or has no end."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._seen: set[object] = set()

    def count(self, prepared: PreparedRequest) -> None:
        origin, page = prepared.address.origin, (prepared, *prepared.headers.values())
        if page in self._seen:
            raise SourceError(f"the pages from {origin} go in a loop: one leads to an earlier one")
        if len(self._seen) == self._most:
            raise SourceError(
                f"{origin} has over {self._most:,} pages for one request; raise "
                + option("max_pages", text="max_pages")
            )
        self._seen.add(page)


class Pager:
    """Gathers the pages of one request into `edges`."""

    def __init__(
        self,
        paging: Paging,
        habits: ServerHabits,
        request: HTTPRequest,
        first: PreparedRequest,
        edges: EdgeLists,
        locate: Locate,
    ) -> None:
        self._paging, self._habits = paging, habits
        self._request, self._first, self._edges = request, first, edges
        self._next: PreparedRequest | None = first
        self._reply: Reply | None = None
        self._links = Links(first.address, edges, locate)
        self._limits = stated_limits(first.address.parameters())
        self.pages = self._edges_on_page = 0
        self._items: Counter[str] = Counter()  # by the path of their listing
        self._position: int | None = None  # the offset or page number of the last request
        self._range_start: int | None = None  # set if the last request asked for a range
        self._ends: tuple[int, ...] = ()  # the statuses that would mean that no page is left
        self._was_short = False
        self._unsure: list[tuple[Listing, Field]] = []  # numbers that may be totals
        self._has_followed_link_header = False
        self._previous_items: list[Any] | None = None
        self.suspect_size: int | None = None
        """The length of a reply that may have been cut, though it says nothing either way."""

    async def read(self, client: Client) -> Edges:
        """Raises `RefusalError` only for the first page. After a `CapError`, call it again."""
        counter = PageCounter(client.limits.max_pages)
        while self._next is not None:
            counter.count(self._next)
            previous = self._reply
            try:
                self._reply = await client.fetch(self._next)
            except RefusalError as error:
                if previous is None:
                    raise
                if error.status in self._ends or (self._range_start and error.status == 416):
                    break
                raise SourceError(Message.of(error) + " for a page after the first") from None
            if previous is not None and self._ignored_range(self._reply):
                self._habits.ignores_ranges = True
                self._next = self._next_page(previous, is_new=False)
            else:
                self._next = self._next_page(self._reply, is_new=True)
        return self._edges.whole()

    def _next_page(self, reply: Reply, *, is_new: bool) -> PreparedRequest | None:
        self._range_start = None
        if is_new:
            self._edges_on_page = self._edges.add_page(reply.body)
        listings = find_listings(reply.body, reply.headers, self._edges.names)
        if is_new:
            self.pages += 1
            self._items.update({each.path: _size(each, self._edges_on_page) for each in listings})
        if is_new and self.pages == 1:
            judge, edges = self._habits.counts.judge, self._edges
            self._unsure = [
                (each, n) for each in listings for n in judge(each, edges, self._limits)
            ]
        unpageable = [each for each in listings if self._is_unpageable(each)]
        self._refuse_if_any(self._unfinished(unpageable, reply))
        listings = [each for each in listings if not self._is_unpageable(each)]
        cursor = self._cursor(reply)
        link = next_link(reply.headers.getall("Link", ()))
        if cursor is not None and cursor is not False and cursor != "":
            return self._follow_cursor(reply, cursor)
        if link is not None:
            self._has_followed_link_header = True
            return reply.request.follow(link)
        if cursor is not None:  # unlike None, False and "" cannot come of a misspelt field
            return None
        if self._paging.way in ("offset_param", "page_param"):
            return self._count_on(reply, listings)
        if self._paging.way is not None:
            # Some APIs give a token even on the last page, so a cursor that has turned a page, or
            # that stops at an empty one, is doubted only if a flag contradicts it.
            doubted = self.pages == 1 and self._edges.count > 0
            self._refuse_if_any(self._unfinished(listings, reply, tokens=doubted, totals=doubted))
            self._warn_if_unsure(reply, listings)
            return None
        return self._by_convention(reply, listings)

    def _is_unpageable(self, listing: Listing) -> bool:
        """A list inside an item has no pages, unless it is the one that the user's cursor turns."""
        return listing.outer is not None and not (self._paging.cursor and not listing.outer.fields)

    def _may_be_full(self, unit: str, size: int) -> bool:
        """Whether a page may be at the server's limit, which is at least its longest page yet."""
        longest = self._habits.longest_page[unit] = max(self._habits.longest_page[unit], size)
        return size == longest or size in self._limits

    def _progress(self, listing: Listing) -> Progress:
        if listing.outer is None:
            return Progress(self.pages, self._items[listing.path], self._edges.count)
        return Progress(1, _size(listing, 0), 0)

    def _is_said_to_be_whole(self, listings: Sequence[Listing]) -> bool:
        """Whether a listing that takes in all of the reply's lists says that it is whole."""
        return any(
            listing.says_it_is_whole(self._progress(listing))
            for listing in listings
            if listing.outer is None and len(listing.lists) == len(listings[0].lists)
        )

    def _unfinished(
        self, listings: Sequence[Listing], reply: Reply, *, tokens: bool = True, totals: bool = True
    ) -> list[tuple[Listing, Field]]:
        """The listings that the parser reads and that have more, with the field that says so.

        A flag always counts as saying so, and `tokens` and `totals` tell whether those do.
        """
        by_path = defaultdict(list)
        for listing in listings:
            progress = self._progress(listing)
            if not listing.fields or listing.says_it_is_whole(progress):
                continue
            pointers = listing.having(Role.NEXT) if tokens else []
            pointers = [each for each in pointers if not self._links.leads_to_neighbor(each, reply)]
            total = listing.unmet_total(progress) if totals else None
            sign = listing.flag_of_more(progress) or next(iter(pointers), total)
            # A reply that maps neighbors to weights may have a neighbor named "next".
            if sign is not None and (listing.lists or not self._links.is_neighbor(sign.path)):
                by_path[listing.path].append((listing, sign))
        return [
            suspect
            for path, alike in by_path.items()
            if not path or self._is_read([each for one, _ in alike for each in one.lists], reply)
            for suspect in alike
        ]

    def _is_read(self, lists: Sequence[list[Any]], reply: Reply) -> bool:
        if self._edges.come_from(reply.body, lists):
            return True
        if self._edges_on_page:
            return False
        # A parser that found nothing may be one that skips what it does not understand.
        everything = find_listings(reply.body, {}, self._edges.names)[0].lists
        return not self._edges.come_from(reply.body, everything)

    # Paging that the user asked for

    def _cursor(self, reply: Reply) -> Any:
        if self._paging.cursor_header is not None:
            text = reply.headers.get(self._paging.cursor_header)
            return "" if text == "null" else text
        return self._paging.cursor and call_on_reply(self._paging.cursor, reply.body)

    def _follow_cursor(self, reply: Reply, cursor: Any) -> PreparedRequest:
        if self._paging.cursor_param is not None:
            return self._ask_with(self._paging.cursor_param, cursor)
        if not is_url(cursor):
            raise SourceError(
                "the cursor is not a URL; name its parameter with " + option("cursor_param")
            )
        return reply.request.follow(cursor)

    def _count_on(self, reply: Reply, listings: Sequence[Listing]) -> PreparedRequest | None:
        """The next offset or page number, unless the reply shows the end."""
        way, name = str(self._paging.way), str(self._paging.offset_param or self._paging.page_param)
        lists = self._lists_read(reply, listings[0])
        # The edges would not do in place of the items, since a parser may leave some out.
        items = [item for each in lists for item in each] or self._edges.last_page_ends
        if items and items == self._previous_items:
            if self._was_short:  # some servers give their last page for any later one
                self._edges.drop_last_page()
                return None
            raise SourceError(
                f"the server ignores {name!r} and repeats a page; check " + option(way)
            )
        self._previous_items = items
        if not items:
            self._refuse_if_any(self._unfinished(listings, reply, tokens=False, totals=False))
            return None
        # A short page does not end the list by itself, since some APIs vary their pages.
        is_short = len(lists) == 1 and not self._may_be_full("items", len(items))
        self._ends, self._was_short = (), False
        if not self._unfinished(listings, reply):
            if self._is_said_to_be_whole(listings) or (is_short and self._agrees(listings, lists)):
                return None
            self._ends, self._was_short = (404, 416, *(400, 422) * is_short), is_short
        if self._position is None:
            self._position = self._first_position(name)
        self._position += len(items) if way == "offset_param" else 1
        return self._ask_with(name, self._position)

    def _agrees(self, listings: Sequence[Listing], lists: Sequence[list[Any]]) -> bool:
        """Whether a count, or ArcGIS's flag, bears out that a short page is the last."""
        return any(
            any(COUNTING.search(n.name) and n.value == self._items[each.path] for n in each.numbers)
            or any(flag.name == "exceededtransferlimit" for flag in each.fields)
            for each in listings
            if each.outer is None and any(one is lists[0] for one in each.lists)
        )

    def _lists_read(self, reply: Reply, whole: Listing) -> list[list[Any]]:
        lists = whole.lists
        if len(lists) > 1:
            lists = [each for each in lists if self._is_read([each], reply)]
        if len(lists) > 1 and self._paging.offset_param is not None:
            raise SourceError(
                "the edges come from several lists, so their offset is unclear; give "
                + message("{cursor=} in place of {offset_param=}")
            )
        return lists

    def _first_position(self, name: str) -> int:
        request = self._request
        value: Any = request.json if isinstance(request.json, dict) else request.form or {}
        for key in name.split(".") if isinstance(request.json, dict) else [name]:
            value = value.get(key) if value else None
        if name.startswith(_IN_HEADER):
            value = self._first.headers.get(name.removeprefix(_IN_HEADER).strip().title())
        elif value is None:
            value = dict(self._first.address.parameters()).get(name)
        if str(value).isdecimal():
            return int(value)
        if self._paging.page_param is not None:  # a guess could skip a page
            raise SourceError(
                f"pages may count from 0 or 1, so put {name}=0 or {name}=1 in the request to use "
                + option("page_param")
            )
        return 0

    def _ask_with(self, name: str, value: Any) -> PreparedRequest:
        """The first request again, with one header, field or parameter set."""
        request, text = self._request, value if isinstance(value, str) else compact_json(value)
        if name.startswith(_IN_HEADER):
            header = name.removeprefix(_IN_HEADER).strip()
            request = replace(request, headers={**(request.headers or {}), header: text})
        elif isinstance(request.json, dict):
            request = replace(request, json=_with_field(request.json, name, value))
        elif request.form is not None:
            request = replace(request, form={**request.form, name: text})
        else:
            request = replace(request, params={**(request.params or {}), name: text})
        return prepare(request, self._first.headers)

    # Paging that the reply describes by itself

    def _by_convention(self, reply: Reply, listings: Sequence[Listing]) -> PreparedRequest | None:
        if (span := content_range(reply.headers)) is not None and span.stop == 0:
            return None  # the server has nothing past the last page, whatever total it estimated
        unfinished = self._unfinished(listings, reply, tokens=not self._has_followed_link_header)
        ways = [way for listing, _ in unfinished if (way := self._described_page(reply, listing))]
        if len(ways) == 1:
            return ways[0]
        if (prepared := self._next_range(reply)) is not None:
            return prepared
        self._refuse_if_any(unfinished)
        self._warn_if_unsure(reply, listings)
        if self.pages == 1 and not self._is_said_to_be_whole(listings):
            self._note_size(listings[0].lists)
        return None

    def _note_size(self, lists: Sequence[list[Any]]) -> None:
        # A list with one item for each vertex is whole, but the lists in its items may not be.
        has_rows = len(lists) == 1 and len(lists[0]) != len(self._edges.names)
        unit, size = ("items", len(lists[0])) if has_rows else ("edges", self._edges_on_page)
        if self._may_be_full(unit, size):
            self.suspect_size = size

    def _described_page(self, reply: Reply, listing: Listing) -> PreparedRequest | None:
        for pointer in listing.having(Role.NEXT):
            if self._links.is_safe_to_follow(pointer, reply):
                return follow(reply.request, pointer)
        query = self._request.json.get("query") if isinstance(self._request.json, dict) else None
        variables = _GRAPHQL_AFTER.findall(query) if isinstance(query, str) else []
        cursors = listing.having(Role.END_CURSOR)
        has_next = any(each.value for each in listing.having(Role.HAS_MORE))
        if has_next and len(variables) == len(cursors) == 1:
            return self._ask_with(f"variables.{variables[0]}", cursors[0].value)
        return None

    def _next_range(self, reply: Reply) -> PreparedRequest | None:
        span = content_range(reply.headers)
        if span is None or self._habits.ignores_ranges:
            return None
        size = len(reply.body) if isinstance(reply.body, list) else span.stop - span.start
        start = span.start + size
        # Without a total, only asking shows whether a long page was cut.
        has_more = self._may_be_full("items", size) if span.total is None else start < span.total
        if size == 0 or not has_more:
            return None
        self._range_start, wanted = start, f"{start}-{start + size - 1}"
        headers = {"Range": f"{span.unit}={wanted}" if span.unit else wanted}
        return replace(reply.request, headers={**reply.request.headers, **headers})

    def _ignored_range(self, reply: Reply) -> bool:
        if self._range_start is None or reply.body == []:
            return False
        span = content_range(reply.headers)
        return span is None or (span.stop > 0 and span.start != self._range_start)

    def _warn_if_unsure(self, reply: Reply, listings: Sequence[Listing]) -> None:
        if self.pages > 1 or self._is_said_to_be_whole(listings):
            return
        warned = self._habits.counts.warned
        for listing, number in {n.path: (each, n) for each, n in self._unsure}.values():
            if number.path not in warned and listing.lists and self._is_read(listing.lists, reply):
                warned.add(number.path)
                _log.warning(
                    f"A reply lists {_size(listing, 0):,} items, but its {number.path!r} is "
                    f"{number.value:,}. If that counts the edges, some are missing"
                    + self._cure(listing, number)
                    + "."
                )

    def _refuse_if_any(self, unfinished: Sequence[tuple[Listing, Field]]) -> None:
        if unfinished:
            listing, sign = unfinished[0]
            where = "header " if sign.is_header else ""
            raise IncompleteReplyError(
                f"the reply's {where}{sign.path!r} says that there are more edges"
                + self._cure(listing, sign)
            )

    def _cure(self, listing: Listing, sign: Field) -> Message:
        way = self._paging.way
        if self._is_unpageable(listing):
            return message(
                ", in a list inside the reply; ask for longer lists, or ask for that list alone "
                "and give {cursor=} to find its next page"
            )
        if way is not None:
            other = "have it give false on the last page" if way == "cursor" else "use {cursor=}"
            return ", but " + option(way) + message(f" finds no next page; correct it, or {other}")
        tokens = [each.path for each in listing.having(Role.NEXT) if each.is_header]
        if tokens:
            cure = "{cursor_header=} and {cursor_param=}"
        elif sign.name == "exceededtransferlimit":
            cure = "{offset_param='resultOffset'}"
        elif listing.having(Role.NEXT, Role.END_CURSOR):
            cure = "{cursor=} and {cursor_param=}"
        else:
            cure = "{cursor=}, {offset_param=} or {page_param=}"
        return message(
            "; give "
            + cure
            + " to fetch them. If it means something else, have {cursor=} give false",
            cursor_header=tokens and tokens[0],
        )


def _size(listing: Listing, edges: int) -> int:
    """The items on a page. With several lists this errs high, so as not to refuse a whole one."""
    sizes = [len(each) for each in listing.lists]
    return sizes[0] if len(sizes) == 1 else max([edges, *sizes])


def _with_field(body: dict[str, Any], path: str, value: Any) -> dict[str, Any]:
    name, _, rest = path.partition(".")
    return {**body, name: _with_field(body.get(name) or {}, rest, value) if rest else value}
