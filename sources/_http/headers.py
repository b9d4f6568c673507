"""The headers that we check on the way out and read on the way in."""

import re
from base64 import b64encode
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from kstar_stream._model.errors import SourceError

_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")
_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LINK = re.compile(rf'[\s,]*+<([^>]*+)>((?:{_QUOTED}|[^,"<])*+)(?:,|$)')
_LINK_PARAMETER = re.compile(rf';\s*+([^\s=;"]++)\s*+(?:=\s*+({_QUOTED}|[^;]*+))?')


def checked_headers(headers: Mapping[str, str] | None) -> dict[str, str]:
    """A copy with names in one spelling, so that a later header replaces an earlier one."""
    if not isinstance(headers, Mapping | None):
        raise TypeError(f"headers must be a mapping, not {type(headers).__name__}")
    checked = {}
    for name, value in (headers or {}).items():
        if not isinstance(name, str) or not _NAME.fullmatch(name):
            raise ValueError("a header's name must be one word, such as X-Api-Key")
        if not isinstance(value, str):
            raise TypeError(f"the header {name} must be text, not {type(value).__name__}")
        if _CONTROL.search(value):
            raise ValueError(f"the header {name} holds a line break or control character; strip it")
        checked[name.title()] = value
    return checked


def basic_authorization(user: str, password: str) -> str:
    return "Basic " + b64encode(f"{user}:{password}".encode()).decode()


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


def retry_after(headers: Mapping[str, str]) -> float | None:
    """Seconds to wait. A date is measured on the server's clock, which may not agree with ours."""
    text = headers.get("Retry-After", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        return float(text)
    if (then := _date(text)) is None:
        return None
    now = _date(headers.get("Date", "")) or datetime.now(UTC)
    return max(0.0, (then - now).total_seconds())


def _date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)  # the asctime form names no zone
