"""Fields by which a reply with status 200 says that it is not the whole answer."""

from collections.abc import Container
from typing import Any

_ERRORS = ("error", "errors", "errormessage")
_HAS_MORE = ("hasmore", "hasnext", "hasnextpage")
_NEXT = ("next", "nexturl", "nextlink", "@odata.nextlink", "nextpage", "nextcursor", "nexttoken")
_MORE = (*_HAS_MORE, *_NEXT, "nextpagetoken", "nextoffset")
_PAGE_TOTALS = ("totalpages", "pagecount", "numpages", "lastpage")
_ITEM_TOTALS = ("totalcount", "totalitems", "totalresults", "totalelements")
_WINDOWS = frozenset({"offset", "skip", "limit", "page", "perpage", "pagesize"})
_SECTIONS = ("meta", "links", "page", "paging", "pagination", "pageinfo")


def sign_of_error(body: Any, vertices: Container[Any]) -> str | None:
    """The field that reports one. A reply may be keyed by `vertices`, whatever their names."""
    for name, value in body.items() if isinstance(body, dict) else ():
        plain = _plain(name)
        is_filled = any(value.values()) if isinstance(value, dict) else value
        if name not in vertices and (
            (plain in _ERRORS and is_filled)
            or (plain in ("ok", "success") and value is False)
            or (plain == "status" and value in ("error", "fail"))
        ):
            return str(name)
    return None


def sign_of_more(body: Any) -> str | None:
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
