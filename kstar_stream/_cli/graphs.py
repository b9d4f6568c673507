"""Works out what kind of graph the GRAPH argument names, and opens it."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from hashlib import pbkdf2_hmac
from typing import Any, Self

import click

from kstar_stream import GraphSource, SourceError, sources
from kstar_stream._cli.errors import checking_arguments, reporting_memory
from kstar_stream._cli.flags import Given, Kind, Values
from kstar_stream._cli.options import CACHE, EDGE_POINTS, GRAPH, SEARCH
from kstar_stream._cli.terminal import SECRETS

GEOMETRY = "geometry"  # the key of an edge's data that maps and GeoJSON take its shape from

_SCHEME = re.compile(r"([a-z][\w+.-]+):(//)?", re.IGNORECASE)
_CONNECTION_STRING = re.compile(r"(?:^|[\s;])(?:host|server|dbname|password|pwd)\s*=", re.I)
_DATABASES = ("sqlite", "postgresql", "postgres", "mysql", "mariadb")
_CYPHER = ("bolt", "neo4j")


@dataclass(frozen=True, repr=False)
class GraphSpec:
    """All that it takes to open the graph, in this process or in a worker."""

    kind: Kind
    location: str
    options: Values
    cache: Values
    added: Values
    """Keywords for the columns that the search needs, beside those that were asked for."""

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
        if "auth" in values:
            values["auth"] = _login(values["auth"])
        added = {} if _is_saved(location) else _needed_columns(kind, values, given)
        return cls(kind, location, values, cache, added)

    @property
    def is_saved(self) -> bool:
        return _is_saved(self.location)

    def open(self, *, shapes: bool = False) -> GraphSource:
        """With `shapes`, a file's edges keep the geometry of their streets, if it has any."""
        values = self.options | self.added
        if self.kind is Kind.FILE:
            return _read_file(self.location, values | {"optional_data": [GEOMETRY] * shapes})
        with checking_arguments():  # nothing is fetched until the search begins
            return _OPENERS[self.kind](self.location, values)

    def cached(self, graph: GraphSource) -> GraphSource:
        if not self.cache:
            return graph
        with checking_arguments():
            if self.kind is Kind.PLUG_IN and "key" not in self.cache:
                return sources.CachedSource(graph, **self.cache, key=self._plug_in_key(graph))
            return sources.CachedSource(graph, **self.cache)

    def _plug_in_key(self, graph: GraphSource) -> str:
        """A plug-in's own key may be the same for every address, so the address is added."""
        settings = ascii([self.location, sorted(self.options.get("option", ()))]).encode()
        # A slow digest, because the address may hold a password.
        digest = pbkdf2_hmac("sha256", settings, b"plug-in", 100_000, 16).hex()
        return f"{graph.cache_key()} {digest}"


def _needed_columns(kind: Kind, values: Values, given: Given) -> Values:
    search, needed = given.values(SEARCH), {}
    if kind not in (Kind.FILE, Kind.DATABASE):
        return {}
    names = [name for name, _ in search.get("budgets", ())]
    if points := given.values(EDGE_POINTS):
        names += [*(values.get(end, end) for end in ("source", "target")), *points["point_columns"]]
    if names:
        keyword = "numeric_data" if kind is Kind.FILE else "data"
        needed[keyword] = [*dict.fromkeys([*values.get(keyword, ()), *names])]
    return needed | ({"relation": values.get("relation", True)} if "pattern" in search else {})


def _kind_of(location: str) -> Kind:
    match = _SCHEME.match(location)
    if match is None and _CONNECTION_STRING.search(location) and not os.path.exists(location):
        raise click.UsageError("give a database as a URL, such as postgresql://user@host/name")
    if match is None or os.path.exists(location):
        return Kind.DATABASE if _database_in(location) else Kind.FILE
    scheme = match[1].lower()
    if scheme in ("http", "https"):
        if "{vertex}" in location or "{vertices}" in location:
            return Kind.API
        if location.partition("?")[0].endswith("/api.php"):
            return Kind.WIKI
        if location.partition("?")[0].rstrip("/").endswith("/sparql"):
            return Kind.SPARQL
        raise click.UsageError(
            "an HTTP address needs {vertex} where the vertex goes, or must be a wiki's api.php; "
            "put sparql+ before that of a SPARQL endpoint; to read a file from the web, download "
            "it or pipe it to -"
        )
    family = scheme.partition("+")[0]
    if family in _DATABASES:
        return Kind.DATABASE
    if scheme in _plug_ins().names:  # first, so that a new built-in scheme displaces no plug-in
        return Kind.PLUG_IN
    if scheme in ("sparql+http", "sparql+https"):
        return Kind.SPARQL
    if family in _CYPHER:
        return Kind.CYPHER
    if family == "duckdb" or (match[2] and "+" in scheme):  # another dialect, with its driver
        return Kind.DATABASE
    built_in = [*_DATABASES, "duckdb", "http", "https", "sparql+https", *_CYPHER]
    known = [*built_in, *sorted(_plug_ins().names)]
    raise click.UsageError(
        f"GRAPH is not a file, and nothing installed reads {scheme}: (known: {', '.join(known)})"
    )


def _database_in(location: str) -> str | None:
    """The SQL dialect of the file at `location`, if it is a database."""
    if (head := _head(location)) == b"SQLite format 3\0":
        return "sqlite"
    return "duckdb" if head[8:12] == b"DUCK" and b"\0" in head[12:] else None


def _is_saved(location: str) -> bool:
    return _head(location).startswith(b"\x89KSTAR\r\n")


def _head(location: str) -> bytes:
    if location != "-" and os.path.isfile(location):  # peeking into a pipe would use up its bytes
        with suppress(OSError), open(location, "rb") as file:
            return file.read(16)
    return b""


def _plug_ins() -> Any:
    from importlib.metadata import entry_points  # slow to import, and a file does not need it

    return entry_points(group="kstar_stream.sources")


def _settings(flag: str, shape: str, texts: Iterable[str]) -> dict[str, str]:
    settings = [text.partition("=") for text in texts]
    if not all(name and equals for name, equals, _ in settings):
        raise click.UsageError(f"{flag} takes {shape}")
    return {name: value for name, _, value in settings}


def _relation_weight(setting: str) -> tuple[str, float]:
    relation, _, cost = setting.rpartition("=")  # an IRI may hold an = of its own
    with suppress(ValueError):
        if relation:
            return relation, int(cost) if cost.isdecimal() else float(cost)
    raise click.UsageError("--relation-weight takes TYPE=COST, as in wdt:P31=5")


def _header(setting: str) -> tuple[str, str]:
    name, equals, variable = setting.partition("=")
    if not (equals and re.fullmatch(r"[\w-]+", name)):
        raise click.UsageError("--header-from-env takes NAME=VARIABLE, as in X-Api-Key=MY_KEY")
    value = _secret(variable, f"the header {name}")
    SECRETS.values.append(value.split()[-1])  # the token of "Bearer token"
    return name, value


def _login(variable: str) -> tuple[str, str]:
    user, colon, password = _secret(variable, "--auth-from-env").partition(":")
    if not colon:
        raise click.UsageError("the variable for --auth-from-env must hold USER:PASSWORD")
    SECRETS.values.append(password)
    return user, password


def _secret(variable: str, purpose: str) -> str:
    """The error does not quote the variable's name, in case the secret itself was typed there."""
    value = os.environ.get(variable, "").strip()
    if not value:
        raise click.UsageError(
            f"the environment variable for {purpose} is not set; "
            "give the variable's name, without $, and export it"
        )
    SECRETS.values.append(value)
    return value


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

    dialect = _database_in(location)
    address = URL.create(dialect, database=location) if dialect else location
    return sources.SQLSource(address, **values)


def _open_api(template: str, values: Values) -> GraphSource:
    from kstar_stream._cli.http_template import TemplateSource

    return TemplateSource(template, **_with_user_agent(values))


def _open_sparql(location: str, values: Values) -> GraphSource:
    if "prefixes" in values:
        values["prefixes"] = _settings("--prefix", "NAME=IRI", values["prefixes"])
    if "weights" in values:
        values["weights"] = dict(map(_relation_weight, values["weights"]))
    endpoint = location if location[:4].lower() == "http" else location.partition("+")[2]
    return sources.SPARQLSource(endpoint, **_with_user_agent(values))


def _open_cypher(uri: str, values: Values) -> GraphSource:
    return sources.CypherSource(uri, **values)


def _with_user_agent(values: Values) -> Values:
    if "user_agent" in values:
        values["headers"] = values.get("headers", {}) | {"User-Agent": values.pop("user_agent")}
    return values


def _open_wiki(url: str, values: Values) -> GraphSource:
    if "user_agent" not in values:
        raise click.UsageError("a wiki needs --user-agent 'name/1.0 (your email or URL)'")
    return sources.MediaWikiSource(url, **values)


def _open_plug_in(location: str, values: Values) -> GraphSource:
    settings = _settings("--option", "NAME=VALUE", values.get("option", ()))
    entry = next(iter(_plug_ins().select(name=location.partition(":")[0].lower())), None)
    who = f"the plug-in for {location.partition(':')[0]}:"
    if entry is None:
        raise SourceError(f"{who} is not installed on this worker")
    try:
        graph = entry.load()(location, **settings)
    except Exception as error:
        raise SourceError(f"{who} failed: {type(error).__name__}: {error}") from error
    if not isinstance(graph, GraphSource):
        raise SourceError(f"{who} gave {type(graph).__name__}, not a GraphSource")
    return graph


_OPENERS = {
    Kind.DATABASE: _open_database,
    Kind.API: _open_api,
    Kind.WIKI: _open_wiki,
    Kind.SPARQL: _open_sparql,
    Kind.CYPHER: _open_cypher,
    Kind.PLUG_IN: _open_plug_in,
}
