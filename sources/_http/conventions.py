"""Reads what a reply says about whether its lists are whole, in the usual conventions of APIs.

A *listing* is an object in the reply that holds a list, with the paging fields that describe the
list. In `{"data": {"items": [...], "meta": {"has_more": true}}}`, `data` is one, and so is the
reply as a whole, which the headers describe too. This module only reads; `paging` acts on it.
"""

import json
import re
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from typing import Any, NamedTuple

from kstar_stream._model.errors import SourceError


class Role(Enum):
    HAS_MORE = auto()  # true if there is another page, and false if not
    IS_LAST = auto()  # the opposite
    TRUNCATED = auto()  # true if the list is cut short; false says nothing about pages
    HAS_PREVIOUS = auto()
    NEXT = auto()  # the next page's URL or token
    END_CURSOR = auto()  # GraphQL's token, which the last page has too
    TOTAL = auto()  # of items, over all pages
    PAGES = auto()
    LIMIT = auto()
    POSITION = auto()


def _roles(**names: str) -> dict[str, Role]:
    return {name: Role[role] for role, words in names.items() for name in words.split()}


# Names are in lower case, without punctuation. These mean paging wherever they stand.
_UNMISTAKABLE = _roles(
    HAS_MORE="hasmore hasnext hasnextpage hasmorepages hasmoreitems hasmoreresults hasmoredata "
    "moreresults moreavailable moredataavailable moreitemsincollection",
    IS_LAST="islastpage endofrecords",
    TRUNCATED="exceededtransferlimit incompleteresults",
    NEXT="nextpage nextpageurl nextpageuri nextpagelink nextpagetoken nextpagecursor nextcursor "
    "nexttoken nextoffset nextmarker nextrecordsurl odatanextlink pagingstate lastevaluatedkey "
    "continuationtoken continuationuri nextcontinuationtoken paginationtoken",
)
# These count only beside the list, or in a section such as "meta".
_ROLES = _UNMISTAKABLE | _roles(
    HAS_MORE="more",
    IS_LAST="islast last",
    TRUNCATED="truncated istruncated timedout remark",
    HAS_PREVIOUS="haspreviouspage",
    NEXT="next nexturl nexturi nextlink nexthref nextkey continue continuation cursor",
    END_CURSOR="endcursor",
    TOTAL="total count totalcount totalitems totalresults totalelements totalrecords totalentries "
    "totalhits totalfeatures odatacount numbermatched numfound nbhits",
    PAGES="pages totalpages pagecount numpages nbpages lastpage",
    LIMIT="limit perpage pagesize maxresults resultrecordcount",
    POSITION="offset skip page pagenumber currentpage startat startindex pageable",
)
# Alone these may be about anything, such as fares. They count if the listing is paged.
_VAGUE = ("total", "count", "pages", "last")
COUNTING = re.compile("^(estimated)?(total|count|number|num|nb)(of)?|(count|total|found)$")
_PAGING_SECTION = re.compile(r"pagin.*|pag(e|es|er|einfo)")
_SECTION = re.compile(rf"{_PAGING_SECTION.pattern}|.*meta(data)?|links?|(result)?info|view|cursor")
_NOT_ITEMS = ("columns", "fields", "bbox", "errors", "warnings")
_URL_KEYS = ("href", "url", "uri", "link")
_TOKEN_KEYS = {"offset", "page", "cursor", "token", "after", "start", "skip", "since", "marker"}
_HEADER_PREFIX = re.compile(r"^(x-)?(wp-|ms-)?(pagination-|paging-)?")
_CONTENT_RANGE = re.compile(r"(?:([\w.-]+)[ =])?(?:(\d+)-(\d+)|\*|0--1)/(\d+|\*)", re.ASCII)
_QUOTED = r'"(?>(?:[^"\\]|\\.)*)"'
_LINK = re.compile(rf'[\s,]*+<([^>]*+)>((?>(?:{_QUOTED}|[^,"<])*))(?:,|$)')
_LINK_PARAMETER = re.compile(rf';\s*+([^\s=;"]++)\s*+(?:=\s*+({_QUOTED}|[^;]*+))?')


class Field(NamedTuple):
    role: Role
    path: str  # as an error shows it
    name: str  # as the tables above spell it
    value: Any
    is_header: bool = False

    @property
    def url(self) -> str | None:
        """The link in this field, whether it is text or an object such as `{"href": ...}`."""
        value = self.value
        texts = [value.get(key) for key in _URL_KEYS] if isinstance(value, dict) else [value]
        return next(filter(is_url, texts), None)


class Progress(NamedTuple):
    """How much of a listing has come, over all its pages so far."""

    pages: int
    items: int
    edges: int


@dataclass
class Listing:
    path: str = ""
    outer: "Listing | None" = None
    """The listing of which this is one item, if it is."""
    lists: list[list[Any]] = field(default_factory=list)
    fields: list[Field] = field(default_factory=list)
    is_paged: bool = False
    names: set[str] = field(default_factory=set)  # of the lists, in the singular
    numbers: list[Field] = field(default_factory=list)  # each may be a total, for `counts` to judge
    limits: set[int] = field(default_factory=set)  # even in a section that echoes the request
    has_other_values: bool = False

    def having(self, *roles: Role) -> list[Field]:
        return [
            each
            for each in self.fields
            if each.role in roles and (self.is_paged or each.is_header or each.name not in _VAGUE)
        ]

    def flag_of_more(self, progress: Progress) -> Field | None:
        """The field that says outright that some of the list is missing."""
        roles = [Role.TRUNCATED, Role.HAS_MORE] + [Role.HAS_PREVIOUS] * (progress.pages == 1)
        return next((each for each in self.having(*roles) if each.value), None)

    def unmet_total(self, progress: Progress) -> Field | None:
        for each in self.having(Role.TOTAL, Role.PAGES):
            if each.role is Role.PAGES:
                if each.value > progress.pages:
                    return each
            elif each.value > progress.items and each.value != progress.edges:
                return each
        return None

    def says_it_is_whole(self, progress: Progress) -> bool:
        """Whether a flag or a total shows this page to be the last, whatever token it has."""
        if self.flag_of_more(progress):
            return False
        if self.having(Role.HAS_MORE):
            return True
        if len(self.lists) != 1 or self.unmet_total(progress):
            return False
        # "total" may count this page alone, so it proves nothing about a page that is full.
        size = len(self.lists[0])
        is_short = size == 0 or any(size < each.value for each in self.having(Role.LIMIT))
        return any(
            each.value == (progress.pages if each.role is Role.PAGES else progress.items)
            and (each.name not in _VAGUE or (each.name == "total" and is_short))
            for each in self.having(Role.TOTAL, Role.PAGES)
        )

    def note(self, path: str, name: str, value: Any, is_header: bool = False) -> bool:
        """Keep the field if it is about paging. False if it is not."""
        if name == "total" and isinstance(value, dict) and "relation" in value:  # Elasticsearch
            name, value = "totalhits", value.get("value")
        found = _interpret(name, value)
        counts = COUNTING.search(name)
        may_count = counts or (self.outer is None and not is_header)
        if may_count and (found is None or name in _VAGUE) and (n := _whole(value)) is not None:
            self.numbers.append(Field(Role.TOTAL, path, name, n, is_header))
        if found is None:
            self.has_other_values |= not (is_header or isinstance(value, dict) or counts)
            return False
        self.fields.append(Field(found[0], path, name, found[1], is_header))
        self.limits.update([found[1]] if found[0] is Role.LIMIT else [])
        self.is_paged |= found[0] in (Role.LIMIT, Role.POSITION)
        return True


def find_listings(body: Any, headers: Mapping[str, str], vertices: Container[str]) -> list[Listing]:
    """The reply as a whole, and then each listing in it that has paging fields or numbers.

    An object whose key is one of `vertices` counts as an item, like one in a list.
    """
    whole = Listing()
    found = [whole]

    def read_object(value: dict[str, Any], listing: Listing, prefix: str) -> None:
        for key, child in value.items():
            if isinstance(child, list):
                read_list(child, listing, prefix, key)
                continue
            name = _plain_name(key)
            if listing.note(prefix + key, name, child) or not isinstance(child, dict):
                continue
            if _SECTION.fullmatch(name) and "pageInfo" not in child:
                is_meta = name.endswith(("meta", "metadata")) and "total" in child
                listing.is_paged |= is_meta or bool(_PAGING_SECTION.fullmatch(name))
                read_object(child, listing, f"{prefix}{key}.")
                continue
            inner = read_listing(child, prefix + key, listing if key in vertices else listing.outer)
            listing.lists += inner.lists
            listing.names |= inner.names
            listing.limits |= inner.limits
            if not inner.lists and "pageInfo" not in child:  # perhaps a section of another name
                clear = [each for each in inner.fields if each.name in _UNMISTAKABLE]
                if all(each.value is not False for each in clear):
                    listing.fields += clear

    def read_list(items: list[Any], listing: Listing, prefix: str, key: str) -> None:
        if key.lower().strip("_") in ("link", "links") and are_links(items):
            for link in items:
                if "next" in str(link.get("rel", link.get("relation"))).lower().split():
                    listing.note(f"{prefix}{key}", "next", link)
        elif key not in _NOT_ITEMS:
            listing.lists.append(items)
            listing.names.add(_plain_name(key).rstrip("s"))
            for item in items if items and isinstance(items[0], dict | None) else ():
                if isinstance(item, dict) and not {list, dict}.isdisjoint(map(type, item.values())):
                    read_listing(item, f"{prefix}{key}[]", listing)

    def read_listing(value: dict[str, Any], path: str, outer: Listing | None) -> Listing:
        listing = Listing(path, outer)
        read_object(value, listing, f"{path}.")
        if listing.lists and (listing.fields or listing.numbers):
            found.append(listing)
        return listing

    for path, name, value in _header_fields(headers):
        whole.note(path, name, value, is_header=True)
    if isinstance(body, dict):
        read_object(body, whole, "")
    elif isinstance(body, list):
        read_list(body, whole, "", "")
    return found


def _interpret(name: str, value: Any) -> tuple[Role, Any] | None:
    """A field's role and its value in plain form, or None if it says nothing about paging."""
    role = _ROLES.get(name)
    if name == "offset" and isinstance(value, str) and not value.isdecimal():
        role = Role.POSITION if re.fullmatch(r"[-+\d:.]*", value) else Role.NEXT  # as in Airtable
    elif name == "lastpage" and isinstance(value, bool):
        role = Role.IS_LAST
    elif name == "remark":  # Overpass stops part-way through a query like this
        value = str(value).startswith("runtime error")
    match role:
        case None:
            return None
        case Role.HAS_MORE | Role.IS_LAST | Role.TRUNCATED | Role.HAS_PREVIOUS:
            if isinstance(value, bool) or (name not in ("more", "last") and value in (0, 1)):
                return (Role.HAS_MORE, not value) if role is Role.IS_LAST else (role, bool(value))
            if str(value).lower() in ("true", "false"):
                return _interpret(name, value.lower() == "true")
            # A count of what was left out, or a token under a flag's name.
            is_set = role is not Role.IS_LAST and name != "more" and _is_token(value)
            return (role, True) if is_set else None
        case Role.NEXT | Role.END_CURSOR:
            if isinstance(value, dict):  # a bare "next" may also describe the next stop
                keys = _TOKEN_KEYS if "id" in value else {*_URL_KEYS, *_TOKEN_KEYS}
                is_paging = not keys.isdisjoint(value)
                is_clear = name != "cursor" and (is_paging or name != "next")
                return (role, value) if is_clear and any(map(_is_filled, value.values())) else None
            return (role, value) if _is_token(value) else None
        case Role.POSITION:
            return None if isinstance(value, dict) and name == "page" else (role, value)
    return None if _whole(value) is None else (role, _whole(value))


def _whole(value: Any) -> int | None:
    if isinstance(value, str) and value.isdecimal() and len(value) < 20:
        return int(value)
    return value if type(value) is int else None


def _is_token(value: Any) -> bool:
    return isinstance(value, str | int) and value not in ("", 0, "0", -1, "-1", "null")


def _is_filled(value: Any) -> bool:
    return value not in (None, "", {})


def stated_limits(parameters: Iterable[tuple[str, str]]) -> set[int]:
    """The page sizes that a request's parameters ask for, such as `$limit=75`."""
    return {
        int(value)
        for name, value in parameters
        if _ROLES.get(_plain_name(name)) is Role.LIMIT and value.isdecimal()
    }


def is_url(value: Any) -> bool:
    """A bare word would pass for a relative URL, and perhaps for another vertex's."""
    return isinstance(value, str) and value.startswith(("http:", "https:", "/", "?"))


def are_links(items: list[Any]) -> bool:
    """Whether a list holds hypermedia links, such as `{"rel": "next", "href": ...}`."""
    return bool(items) and all(
        isinstance(item, dict)
        and not item.keys().isdisjoint(("rel", "relation"))
        and not item.keys().isdisjoint(_URL_KEYS)
        for item in items
    )


@lru_cache(maxsize=1024)
def _plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower().removeprefix("hydra:"))


def _header_fields(headers: Mapping[str, str]) -> Iterator[tuple[str, str, Any]]:
    for header, text in headers.items():
        name = _header_name(header)
        if name == "pagination":  # a whole section, as JSON
            with suppress(ValueError, AttributeError):
                yield from ((header, _plain_name(k), v) for k, v in json.loads(text).items())
        elif name == "contentrange" and (span := content_range(headers)) and span.total:
            yield header, "totalcount", span.total
        else:
            yield header, "continuation" if name.startswith("continuation") else name, text


@lru_cache(maxsize=256)
def _header_name(header: str) -> str:
    return _plain_name(_HEADER_PREFIX.sub("", header.lower()))


class Span(NamedTuple):
    """The items from `start` up to, but not including, `stop`."""

    unit: str | None
    start: int
    stop: int
    total: int | None


def content_range(headers: Mapping[str, str]) -> Span | None:
    """A `Content-Range` that counts items, as in `0-24/319` or `items 0-24/*`, and not bytes."""
    match = _CONTENT_RANGE.fullmatch(headers.get("Content-Range", "").strip())
    if match is None or (match[1] or "").lower() == "bytes":
        return None
    unit, first, last, total = match.groups()
    stop = int(last) + 1 if last else 0
    return Span(unit, int(first or 0), stop, None if total == "*" else int(total))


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
