"""A request as a user describes it, and as it is sent."""

import re
from base64 import b64decode, b64encode
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._checks import checked_type
from kstar_stream.sources._http.urls import Address, compact_json, encode_form, split
from kstar_stream.sources._secrets import is_secret_name

# Servers commonly refuse 8,190 bytes of URL and 1 MiB of body. This leaves room for a cursor.
_LONGEST_URL = 6_000
_LONGEST_BODY = 1_000_000
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f]")


@dataclass(frozen=True)
class HTTPRequest:
    """What a request-building function gives to `HTTPSource`.

    >>> HTTPRequest("http://localhost/edges", json={"from": ["a", "b"]})
    <HTTPRequest POST>

    Args:
        url: May hold `{vertex}`, or `{vertices}` for a batch, which the source fills in safely.
        method: None: POST if there is a body, otherwise GET. It may be sent more than once.
        params: Added to the query. A list repeats its name, and None leaves it out.
        json: A body, sent as JSON.
        form: A body, sent as a form.
        headers: Added to the source's own.
    """

    url: str
    _: KW_ONLY
    method: str | None = None
    params: Mapping[str, Any] | None = None
    json: Any = None
    form: Mapping[str, Any] | None = None
    headers: Mapping[str, str] | None = None

    def __post_init__(self) -> None:
        checked_type("url", self.url, str, "text")
        for name in ("params", "form"):
            checked_type(name, getattr(self, name), Mapping | None, "a mapping from name to value")
        if self.json is not None and self.form is not None:
            raise ValueError("a request has one body; give json= or form=, not both")

    def __repr__(self) -> str:
        return f"<HTTPRequest {_method(self)}>"  # any other field may hold a key


@dataclass(frozen=True, repr=False)
class PreparedRequest:
    """A request that is ready to send."""

    first: Address  # where the user's request went; only that origin is sent the headers
    address: Address  # where this one goes, after any redirects and next links
    method: str
    body: bytes | None
    headers: Mapping[str, str] = field(compare=False)

    @property
    def is_at_home(self) -> bool:
        return self.address.origin == self.first.origin

    @property
    def is_too_long(self) -> bool:
        return len(str(self.address)) > _LONGEST_URL or len(self.body or b"") > _LONGEST_BODY

    @property
    def secrets(self) -> list[str]:
        """Whatever a server could echo that may be a key: any part of the URL or of a header."""
        found = [value for _, value in self.first.parameters()] + self.first.path.split("/")
        found += [word for value in self.headers.values() for word in re.split(r"[ ;=]", value)]
        with suppress(KeyError, ValueError):
            login = b64decode(self.headers["Authorization"].removeprefix("Basic "))
            found += login.decode().split(":", 1)
        return [each for each in found if each not in ("query", "sparql")]

    def as_get(self) -> "PreparedRequest":
        headers = {name: value for name, value in self.headers.items() if name != "Content-Type"}
        return replace(self, method="GET", body=None, headers=headers)

    def follow(self, reference: str) -> "PreparedRequest":
        """The same request, to where a redirect or a next link points."""
        try:
            prepared = replace(self, address=self.address.join(reference))
        except ValueError:
            raise SourceError(f"{self.address.origin} pointed to a URL that is not HTTP") from None
        if not prepared.is_at_home and (secret := prepared._private_part()):
            raise SourceError(
                f"{self.address.origin} pointed to another origin, {prepared.address.origin}, "
                f"which would be sent {secret}; if you trust it, put it in the source's URL"
            )
        return prepared

    def _private_part(self) -> str | None:
        """What this request holds that another origin must not see.

        Headers are simply dropped. A body or a parameter cannot be, as the answer depends on it.
        """
        if self.body is not None:
            return "the request's body"
        values = {value for _, value in self.address.parameters() if value}
        for name, value in self.first.parameters():
            if value in values and is_secret_name(name):
                return f"the parameter {name!r}"
        return None


def prepare(request: HTTPRequest, shared_headers: Mapping[str, str]) -> PreparedRequest:
    """Encode `request`. Its own headers override `shared_headers`."""
    address, login = split(request.url)
    if request.params:
        address = address.with_parameters(request.params)
    headers, body = {}, None
    if login is not None:
        headers["Authorization"] = "Basic " + b64encode(":".join(login).encode()).decode()
    if request.json is not None:
        headers["Content-Type"] = "application/json"
        body = compact_json(request.json).encode()
    elif request.form is not None:
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        body = encode_form(request.form).encode()
    headers.update(shared_headers)
    if request.headers is not None:
        headers.update(checked_headers(request.headers))
    return PreparedRequest(address, address, _method(request), body, headers)


def checked_headers(headers: Mapping[str, str] | None) -> dict[str, str]:
    """A copy with names in one spelling, so that a later header replaces an earlier one."""
    checked = {}
    for name, value in (
        checked_type("headers", headers, Mapping | None, "a mapping") or {}
    ).items():
        if not isinstance(name, str) or not _HEADER_NAME.fullmatch(name):
            raise ValueError("a header's name must be one word, such as X-Api-Key")
        if _CONTROL.search(checked_type(f"the header {name}", value, str, "text")):
            raise ValueError(f"the header {name} holds a line break or control character; strip it")
        checked[name.title()] = value
    return checked


def _method(request: HTTPRequest) -> str:
    has_body = request.json is not None or request.form is not None
    return (request.method or ("POST" if has_body else "GET")).upper()
