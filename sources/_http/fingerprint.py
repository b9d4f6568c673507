"""The parts of an HTTP source's settings that go into its cache key."""

from collections.abc import Mapping

from aiohttp import ClientSession

from kstar_stream.sources._fingerprint import fingerprint as fingerprint
from kstar_stream.sources._http.urls import split


def without_password(url: str) -> tuple[str, str | None]:
    address, login = split(url)
    return str(address), login and (login[0] or login[1])


def all_headers(headers: Mapping[str, str], session: ClientSession | None) -> tuple[object, ...]:
    merged = {**(session.headers if session else {}), **headers}
    return tuple(sorted(pair for pair in merged.items() if pair[0].title() != "User-Agent"))
