"""URLs as text that is sent exactly as it stands.

yarl and aiohttp tidy a URL unless it is marked as encoded: they collapse `..` and decode `%2F`,
either of which asks about the wrong vertex.
"""

import json
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote_plus, urlencode, urljoin

from yarl import URL

from kstar_stream._model.source import Vertex

_PARTS = re.compile(r"(https?://[^/?#]+)([^?#]*)(?:\?([^#]*))?", re.IGNORECASE)
_DOT_SEGMENT = re.compile(r"(?<=/)\.\.?(?=/|$)")
_STRAY_PERCENT = re.compile(r"%(?![0-9A-Fa-f]{2})")
# The URL is never quoted in an error, since any part of it may be a key.
_INVALID = "the URL must start with http:// or https:// and a valid host and port"


class Address(NamedTuple):
    """An encoded URL without its user name and password."""

    origin: str
    path: str
    query: str

    def __str__(self) -> str:
        return f"{self.origin}{self.path}{'?' if self.query else ''}{self.query}"

    def join(self, reference: str) -> "Address":
        return split(urljoin(str(self), reference))[0]

    def parameters(self) -> list[tuple[str, str]]:
        pairs = (pair.partition("=") for pair in self.query.split("&") if pair)
        return [(unquote_plus(name), unquote_plus(value)) for name, _, value in pairs]

    def with_parameters(self, parameters: Mapping[str, Any]) -> "Address":
        """Set these in the query, and leave the rest of it byte for byte."""
        kept = [
            pair
            for pair in self.query.split("&")
            if pair and unquote_plus(pair.partition("=")[0]) not in parameters
        ]
        return self._replace(query="&".join([*kept, encode_form(parameters)]).strip("&"))


def split(url: str) -> tuple[Address, tuple[str, str] | None]:
    """The address, and the user name and password if there are any."""
    parts = _PARTS.match(url)
    authority = _authority(parts[1]) if parts else None
    if parts is None or authority is None:
        raise ValueError(_INVALID)
    origin, login = authority
    path = _DOT_SEGMENT.sub(lambda dots: "%2E" * len(dots[0]), _encode(parts[2]))
    return Address(origin, path or "/", _encode(parts[3] or "")), login


def without_password(url: str) -> tuple[str, str | None]:
    """For a cache key: the address and the user's name, or the token that stands in for one."""
    address, login = split(url)
    return str(address), login and (login[0] or login[1])


def placeholder(batched: bool) -> str:
    return "{vertices}" if batched else "{vertex}"


def fill(template: str, vertices: Sequence[Vertex], batched: bool) -> str:
    # A batch goes as JSON because no separator is safe from turning up in a name.
    text = compact_json(list(vertices)) if batched else str(vertices[0])
    parts = _PARTS.match(template)
    host = parts[1] if parts else ""
    return host + template[len(host) :].replace(placeholder(batched), quote(text, safe=""))


def encode_form(fields: Mapping[str, Any]) -> str:
    present = {name: value for name, value in fields.items() if value is not None}
    return urlencode(present, doseq=True, quote_via=quote)


def compact_json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=str)


@lru_cache(maxsize=64)
def _authority(text: str) -> tuple[str, tuple[str, str] | None] | None:
    try:
        url = URL(text)
        origin = str(url.origin())
    except ValueError:
        return None
    if re.search(r"[\s{}]", origin):  # a vertex must not choose who gets the credentials
        return None
    return origin, (url.user or "", url.password or "") if url.user or url.password else None


def _encode(text: str) -> str:
    """Escape what a URL cannot hold, and keep the escapes that are there."""
    escaped = _STRAY_PERCENT.sub("%25", text)
    return quote(escaped, safe="%/?:@!$&'()*+,;=[]", errors="surrogateescape")
