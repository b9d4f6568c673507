"""Tells a link to the next page from one to the next stop, whose edges are not this vertex's."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeAlias
from urllib.parse import unquote

from kstar_stream._model.source import Vertex
from kstar_stream.sources._http.client import Reply
from kstar_stream.sources._http.conventions import Field
from kstar_stream.sources._http.parsing import EdgeLists
from kstar_stream.sources._http.request import HTTPRequest, PreparedRequest, prepare
from kstar_stream.sources._http.urls import Address

Locate: TypeAlias = Callable[[Vertex], Address]


@dataclass
class Links:
    first: Address
    edges: EdgeLists
    locate: Locate

    def is_safe_to_follow(self, pointer: Field, reply: Reply) -> bool:
        here, there = reply.request.address, _address(pointer, reply)
        if there is None or there.origin != here.origin or self._vertex_in(there) is not None:
            return False
        return there.path == here.path or not self.is_neighbor(there.path.rpartition("/")[2])

    def leads_to_neighbor(self, pointer: Field, reply: Reply) -> bool:
        there = _address(pointer, reply)
        return there is not None and self.is_neighbor(self._vertex_in(there))

    def is_neighbor(self, text: str | None) -> bool:
        return text is not None and any(
            str(neighbor) in (text, unquote(text)) for _, neighbor in self.edges.last_page_ends
        )

    def _vertex_in(self, address: Address) -> str | None:
        """What `address` has where our request has its vertex, if that is something else."""
        name, *others = self.edges.names
        ours, theirs = _parts(self.first), _parts(address)
        places = [place for place, text in ours.items() if name in text]
        changed = [place for place in places if theirs.get(place, ours[place]) != ours[place]]
        if others or not changed:
            return None
        # A page's number may read like the vertex, but it is the same in a neighbor's request.
        with suppress(Exception):
            neighbor = next(end for _, end in self.edges.last_page_ends if str(end) != name)
            beside = _parts(self.locate(neighbor))
            places = [place for place in places if beside.get(place) != ours[place]]
        if not places or not set(places) <= set(changed):
            return None
        before, _, after = ours[places[0]].partition(name)
        found = theirs[places[0]].removeprefix(before).removesuffix(after)
        is_own_page = (before or after) and re.match(rf"{re.escape(name)}[\W_]", found)  # 7-2.json
        return None if is_own_page and not self.is_neighbor(found) else found


def follow(prepared: PreparedRequest, pointer: Field) -> PreparedRequest:
    """A link object may also give the request's method, headers and body, as in STAC."""
    link = pointer.value if isinstance(pointer.value, dict) else {}
    prepared = prepared.follow(str(pointer.url))
    if str(link.get("method")).upper() == "GET":
        prepared = prepared.as_get()
    body = link.get("body")
    if body is not None and link.get("merge"):
        body = json.loads(prepared.body or "{}") | body
    sent = prepare(HTTPRequest(str(prepared.address), json=body, headers=link.get("headers")), {})
    prepared = replace(prepared, headers={**prepared.headers, **sent.headers})
    return prepared if body is None else replace(prepared, method=sent.method, body=sent.body)


def _address(pointer: Field, reply: Reply) -> Address | None:
    try:
        return reply.request.address.join(pointer.url) if pointer.url else None
    except ValueError:
        return None


def _parts(address: Address) -> dict[str, str]:
    """Each segment of the path, by the segments before it, and each parameter, by its name."""
    segments = address.path.split("/")
    parts = {"/".join(segments[:n]): unquote(segments[n]) for n in range(1, len(segments))}
    return parts | {f"?{name}": value for name, value in address.parameters()}
