"""Works out what kind of graph the GRAPH argument names, and opens it."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass
from hashlib import pbkdf2_hmac
from importlib.metadata import EntryPoint, entry_points
from typing import Self

import click

from kstar_stream import GraphSource, SourceError, sources
from kstar_stream._cli.errors import checking_arguments, reporting_memory
from kstar_stream._cli.options import CACHE, GRAPH, SEARCH, Given, Kind, Values
from kstar_stream._cli.terminal import SECRETS

_PLUG_IN_GROUP = "kstar_stream.sources"
_SCHEME = re.compile(r"([a-z][\w+.-]+):(//)?", re.IGNORECASE)
_CONNECTION_STRING = re.compile(r"(?:^|[\s;])(?:host|server|dbname|password|pwd)\s*=", re.I)
_DATABASES = ("sqlite", "postgresql", "postgres", "mysql", "mariadb")


@dataclass(frozen=True, repr=False)
class GraphSpec:
    """All that it takes to open the graph, in this process or in a worker."""

    kind: Kind
    location: str
    options: Values
    cache: Values

    @classmethod
    def from_arguments(cls, location: str, given: Given) -> Self:
        kind = _kind_of(location)
        given.check_kind(kind)
        values, cache = given.values(*GRAPH), given.values(CACHE)
        if "path" not in cache:
            given.refuse(CACHE, "needs --cache")
        if values.pop("unweighted", False):
            if "weight" in values:
                raise click.UsageError("give --weight-column or --unweighted, not both")
            values["weight"] = None
        two_sided = given.values(SEARCH).get("bidirectional")
        if two_sided and kind is Kind.API and "predecessors" not in values:
            raise click.UsageError(
                "--bidirectional needs --predecessors, a template for the edges into a vertex"
            )
        if "headers" in values:
            values["headers"] = dict(map(_header, values["headers"]))
        return cls(kind, location, values, cache)

    def open(self) -> GraphSource:
        if self.kind is Kind.FILE:
            return _read_file(self.location, self.options)
        with checking_arguments():  # nothing is fetched until the search begins
            graph = _OPENERS[self.kind](self.location, dict(self.options))
            if not self.cache:
                return graph
            if self.kind is Kind.PLUG_IN and "key" not in self.cache:
                return sources.CachedSource(graph, **self.cache, key=self._plug_in_key(graph))
            return sources.CachedSource(graph, **self.cache)

    def _plug_in_key(self, graph: GraphSource) -> str:
        """A plug-in's own key may be the same for every address, so the address is added."""
        settings = ascii([self.location, sorted(self.options.get("option", ()))]).encode()
        # A slow digest, because the address may hold a password.
        digest = pbkdf2_hmac("sha256", settings, b"plug-in", 100_000, 16).hex()
        return f"{graph.cache_key()} {digest}"


def _kind_of(location: str) -> Kind:
    match = _SCHEME.match(location)
    if match is None and _CONNECTION_STRING.search(location) and not os.path.exists(location):
        raise click.UsageError("give a database as a URL, such as postgresql://user@host/name")
    if match is None or os.path.exists(location):
        return Kind.DATABASE if _is_sqlite_file(location) else Kind.FILE
    scheme = match[1].lower()
    if scheme in ("http", "https"):
        if "{vertex}" in location or "{vertices}" in location:
            return Kind.API
        if location.partition("?")[0].endswith("/api.php"):
            return Kind.WIKI
        raise click.UsageError(
            "an HTTP address needs {vertex} where the vertex goes, or must be a wiki's api.php; "
            "to read a file from the web, download it or pipe it to -"
        )
    if scheme.partition("+")[0] in _DATABASES:
        return Kind.DATABASE
    if _plug_in(location) is not None:
        return Kind.PLUG_IN
    if match[2] and "+" in scheme:  # another SQLAlchemy dialect, with its async driver
        return Kind.DATABASE
    known = [*_DATABASES, "http", "https", *sorted(entry_points(group=_PLUG_IN_GROUP).names)]
    raise click.UsageError(
        f"GRAPH is not a file, and nothing installed reads {scheme}: (known: {', '.join(known)})"
    )


def _is_sqlite_file(location: str) -> bool:
    if os.path.isfile(location):  # peeking into a pipe would use up its first bytes
        with suppress(OSError), open(location, "rb") as file:
            return file.read(16) == b"SQLite format 3\0"
    return False


def _plug_in(location: str) -> EntryPoint | None:
    scheme = location.partition(":")[0].lower()
    return next(iter(entry_points(group=_PLUG_IN_GROUP, name=scheme)), None)


def _header(setting: str) -> tuple[str, str]:
    """Errors do not quote the variable's name, in case the secret itself was typed there."""
    name, equals, variable = setting.partition("=")
    if not (equals and re.fullmatch(r"[\w-]+", name)):
        raise click.UsageError("--header-from-env takes NAME=VARIABLE, as in X-Api-Key=MY_KEY")
    value = os.environ.get(variable, "").strip()
    if not value:
        raise click.UsageError(
            f"the environment variable for the header {name} is not set; "
            "give the variable's name, without $, and export it"
        )
    SECRETS.values += [value, value.split()[-1]]  # also the token of "Bearer token"
    return name, value


def _read_file(path: str, values: Values) -> GraphSource:
    cure = (
        "a file is loaded whole, but a database is read only as far as the search goes. Put the "
        "edges in one (a SQLite file will do), index both ends, and give it with --table"
    )
    with reporting_memory("while reading the graph", cure):
        return sources.MemorySource.from_file(path, **values)


def _open_database(location: str, values: Values) -> GraphSource:
    if "table" not in values:
        raise click.UsageError("a database needs --table")
    from sqlalchemy import URL

    address = URL.create("sqlite", database=location) if _is_sqlite_file(location) else location
    return sources.SQLSource(address, **values)


def _open_api(template: str, values: Values) -> GraphSource:
    from kstar_stream._cli.http_template import TemplateSource

    if "user_agent" in values:
        values["headers"] = values.get("headers", {}) | {"User-Agent": values.pop("user_agent")}
    return TemplateSource(template, **values)


def _open_wiki(url: str, values: Values) -> GraphSource:
    if "user_agent" not in values:
        raise click.UsageError("a wiki needs --user-agent 'name/1.0 (your email or URL)'")
    return sources.MediaWikiSource(url, **values)


def _open_plug_in(location: str, values: Values) -> GraphSource:
    settings = [setting.partition("=") for setting in values.get("option", ())]
    if not all(name and equals for name, equals, _ in settings):
        raise click.UsageError("--option takes NAME=VALUE")
    entry = _plug_in(location)
    who = f"the plug-in for {location.partition(':')[0]}:"
    if entry is None:
        raise SourceError(f"{who} is not installed on this worker")
    try:
        graph = entry.load()(location, **{name: value for name, _, value in settings})
    except Exception as error:
        raise SourceError(f"{who} failed: {type(error).__name__}: {error}") from error
    if not isinstance(graph, GraphSource):
        raise SourceError(f"{who} gave {type(graph).__name__}, not a GraphSource")
    return graph


_OPENERS = {
    Kind.DATABASE: _open_database,
    Kind.API: _open_api,
    Kind.WIKI: _open_wiki,
    Kind.PLUG_IN: _open_plug_in,
}
