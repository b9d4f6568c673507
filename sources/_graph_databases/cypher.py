"""A property graph behind the Bolt protocol, asked in plain openCypher.

Each query collects its whole answer into one row. So a server's cap on rows cannot shorten a list
of edges, and a reply that breaks off is an error.
"""

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any
from urllib.parse import unquote, urlsplit

import anyio.to_thread

from kstar_stream._arguments import checked_count
from kstar_stream._model.background import background_loop, running_loop
from kstar_stream._model.errors import InvalidEdgeError, SourceError, UnknownVertexError
from kstar_stream._model.messages import message, option, shown
from kstar_stream._model.source import Cost, Vertex
from kstar_stream.sources._checks import checked_amount, checked_type
from kstar_stream.sources._extras import missing_extra
from kstar_stream.sources._fingerprint import Settings, fingerprint
from kstar_stream.sources._graph_databases.relations import Relation, RelationSource, checked_types
from kstar_stream.sources._loops import PerLoop, run_on
from kstar_stream.sources._retry import backoff, retry
from kstar_stream.sources._secrets import redact
from kstar_stream.sources._tabular import twin

_SCHEMES = [name + security for name in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
_INTEGERS = range(-(2**63), 2**63)  # Bolt can carry no others


class CypherSource(RelationSource):
    """A graph whose vertices are nodes, named by a property, and whose edges are relationships.

    An edge's `data` is `{"type": the relationship's type, "backward": whether it is followed
    against its arrow}`. Nothing connects until the first search, and nothing is written.

    >>> CypherSource("bolt://me:secret@localhost:7687", label="Stop", weight="minutes")
    <CypherSource bolt://localhost:7687>

    Args:
        uri_or_driver: A `bolt://` or `neo4j://` URI, or a driver of the `neo4j` package (async or
            not), which stays yours to close.
        key: The property that names a node. No two nodes may share a value.
        label: Keep to the nodes with this label. None: all.
        types: The relationship types to follow. None: all.
        directed: False follows each relationship both ways.
        weight: The relationship's property that holds its weight. None: each weighs 1. A duration
            counts in seconds.
        database: None: the user's default one.
        auth: `(user, password)` or a `neo4j.Auth`, in place of a login in the URI.
        min_weight: No edge is lighter. None: 0, or 1 where each weighs 1.
        batch_size: Vertices in one query.
        concurrency: Queries that one search has in flight.
        timeout: Seconds for one try.
        retries: Further tries after a lost connection or a transient error.
    """

    def __init__(
        self,
        uri_or_driver: Any,
        *,
        key: str = "name",
        label: str | None = None,
        types: str | Iterable[str] | None = None,
        directed: bool = True,
        weight: str | None = None,
        database: str | None = None,
        auth: Any = None,
        min_weight: Cost | None = None,
        batch_size: int = 256,
        concurrency: int = 4,
        timeout: float = 60,
        retries: int = 3,
    ) -> None:
        super().__init__(directed, batch_size, concurrency)
        self.min_weight = int(weight is None) if min_weight is None else min_weight
        self._key = _quoted("key", key)
        self._label = "" if label is None else f":{_quoted('label', label)}"
        names = [_quoted("types", name) for name in checked_types(types) or ()]
        self._types = f":{'|'.join(names)}" if names else ""
        self._weight = "1" if weight is None else f"r.{_quoted('weight', weight)}"
        self._server = _Server(uri_or_driver, auth, database, timeout, retries)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        if (name := (await self._spellings([vertex]))[vertex]) is not None:
            return name
        node = f"({self._label} {{{self._key}: {shown(vertex)}}})"
        problem = message("no node matches {node}; check the name, {key=} and {label=}", node=node)
        raise UnknownVertexError(problem, vertex=vertex)

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        asked = [each for each in (*vertices, *map(twin, vertices)) if each is not None]
        stored = {name: name for name in await self._nodes(asked, [])}
        return {vertex: stored.get(vertex, stored.get(twin(vertex))) for vertex in vertices}

    def cache_key(self) -> str:
        settings = self._key, self._label, self._types, self._weight, self.directed
        return f"cypher {self._server.name} {fingerprint(*settings, self._server.database)}"

    def _cache_settings(self) -> Settings:
        server = self._server  # a user has a default database, and may see only part of it
        is_unknown = server.driver is not None and server.database is None
        doubt = "the driver chooses the database" if is_unknown else None
        return Settings(suggestive={"user": server.user}, doubt=doubt)

    async def aclose(self) -> None:
        await self._server.aclose()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._server.name}>"

    async def _relations(self, vertices: list[Vertex], incoming: Sequence[bool]) -> list[Relation]:
        arrows = {False: f"-[r{self._types}]->", True: f"<-[r{self._types}]-"}
        columns = f"[b.{self._key}, type(r), {self._weight}]"
        lists = [f"[(a){arrows[side]}(b{self._label}) | {columns}]" for side in incoming]
        relations = []
        for vertex, sides in (await self._nodes(vertices, lists)).items():
            for side, rows in zip(incoming, sides, strict=True):
                relations += [Relation(vertex, b, kind, _cost(w), side) for b, kind, w in rows]
        for each in relations:
            if each.neighbor is None:  # to pass over it would hide the paths through it
                raise SourceError(
                    f"{shown(each.vertex)} has a {each.type} relationship with a node that has no "
                    f"{self._key}; "
                    + message(
                        "choose another {key=}, or leave such nodes out with {label=} or {types=}"
                    )
                )
        return relations

    async def _nodes(self, names: list[Vertex], expressions: list[str]) -> dict[Vertex, list[Any]]:
        """For each of `names` that a node `a` has, the values of `expressions`."""
        query = (
            f"MATCH (a{self._label}) WHERE a.{self._key} IN $names "
            f"WITH [{', '.join([f'a.{self._key}', *expressions])}] AS found RETURN collect(found)"
        )
        names = [each for each in names if type(each) is not int or each in _INTEGERS]
        asked, nodes = set(names), {}
        for name, *values in await self._server.read(query, {"names": names}):
            if name in nodes:  # taken for one vertex, they would join paths that do not meet
                cure = message("give a {key=} that is unique, or a {label=}")
                raise SourceError(f"several nodes have the {self._key} {shown(name)}; " + cure)
            if name in asked:  # an index may also offer 7 for "7"
                nodes[name] = values
        return nodes


class _Server:
    """Runs queries through the user's driver, or through one of its own.

    A driver's connections belong to one event loop. Its own driver lives on the background loop,
    so that it can serve searches on any loop.
    """

    def __init__(self, given: Any, auth: Any, database: str | None, timeout: float, retries: int):
        neo4j = _import_neo4j()
        self.database = checked_type("database", database, str | None, "a name")
        self._timeout = checked_amount("timeout", timeout)
        self._retries = checked_count("retries", retries, 0)
        self.driver = None if isinstance(given, str) else given
        if isinstance(given, str):
            self.name, self._uri, login = _split_uri(given)
            auth = login if auth is None else auth
        elif not isinstance(given, neo4j.Driver | neo4j.AsyncDriver):
            raise TypeError(f"CypherSource takes a URI or a driver, not {type(given).__name__}")
        elif auth is not None:
            raise ValueError(option("auth") + " goes with a URI; a driver has its own")
        else:
            address = getattr(given, "address", None) or getattr(given, "initial_addresses", [""])
            self.name = str(address if isinstance(address, neo4j.Address) else address[0])
        if isinstance(auth, tuple | list) and [type(part) for part in auth] == [str, str]:
            auth = neo4j.basic_auth(*auth)
        self._auth = checked_type("auth", auth, neo4j.Auth | None, "(user, password) or an Auth")
        self.user = getattr(auth, "principal", None)

    def __getstate__(self) -> dict[str, Any]:
        if self.driver is not None:
            raise TypeError("a driver cannot be sent to another process; give CypherSource a URI")
        return vars(self)

    @cached_property
    def _own_driver(self) -> PerLoop[Any]:
        return PerLoop(
            partial(_import_neo4j().AsyncGraphDatabase.driver, self._uri, auth=self._auth)
        )

    async def read(self, text: str, values: dict[str, Any]) -> Any:
        """The one value in the one row that the query gives."""
        neo4j = _import_neo4j()
        if running_loop() is None:
            raise SourceError("CypherSource needs asyncio; elsewhere use shortest_paths_sync")
        query = neo4j.Query(text, timeout=self._timeout)  # so that the server stops too
        failures = neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError

        def is_transient(error: Any) -> bool:
            return isinstance(error, failures) and bool(error.is_retryable())

        try:
            attempt = partial(self._attempt, query, values)
            rows = await retry(attempt, backoff(0.1, self._retries), is_transient)
        except TimeoutError:
            problem = f"{self.name} did not answer within {self._timeout:g} s; index the key, or "
            raise SourceError(problem + "raise " + option("timeout")) from None
        except failures as error:
            reason = error.message if isinstance(error, neo4j.exceptions.Neo4jError) else error
            secrets = filter(None, [getattr(self._auth, "credentials", None)])
            # The cause is not chained, since a server may quote the password in it.
            told = redact(f"{self.name}: {type(error).__name__}: {reason}", secrets)
            raise SourceError(told) from None
        if len(rows) != 1:
            raise SourceError(f"{self.name} gave {len(rows)} rows for a query that has one")
        return rows[0][0]

    async def aclose(self) -> None:
        if self.driver is None:
            await run_on(background_loop(), self._own_driver.aclose)

    async def _attempt(self, query: Any, values: dict[str, Any]) -> Any:
        async def run() -> Any:
            async with self._session(self.driver or await self._own_driver.current()) as session:
                return await (await session.run(query, values)).values()

        def run_blocking() -> Any:
            with self._session(self.driver) as session:
                return session.run(query, values).values()

        with anyio.fail_after(self._timeout):
            if isinstance(self.driver, _import_neo4j().Driver):
                return await anyio.to_thread.run_sync(run_blocking, abandon_on_cancel=True)
            return await run_on(
                asyncio.get_running_loop() if self.driver else background_loop(), run
            )

    def _session(self, driver: Any) -> Any:
        return driver.session(
            database=self.database,
            default_access_mode=_import_neo4j().READ_ACCESS,
            # Or else a cluster's reader may miss what the user's `execute_query` has just written.
            bookmark_manager=driver.execute_query_bookmark_manager,
        )


def _cost(weight: Any) -> Cost:
    if not hasattr(weight, "nanoseconds"):
        return weight
    if weight.months:
        raise InvalidEdgeError(f"the weight {weight} has months, whose length varies; use days")
    seconds = weight.days * 86_400 + weight.seconds
    return seconds + weight.nanoseconds / 1e9 if weight.nanoseconds else seconds


def _import_neo4j() -> Any:
    try:
        import neo4j
    except ImportError:
        raise missing_extra("CypherSource", "cypher") from None
    return neo4j


def _split_uri(uri: str) -> tuple[str, str, tuple[str, str] | None]:
    """A name that is safe to show, the URI without its login, and the login."""
    try:
        parts = urlsplit(uri)
        is_valid = parts.scheme in _SCHEMES and parts.hostname and parts.port != 0
    except ValueError:
        is_valid = False
    # The URI is never quoted: an unescaped password may be in any part of it.
    if not is_valid or "@" in parts.path + parts.query + parts.fragment:
        raise ValueError(
            "the URI must be like bolt://host:7687 or neo4j+s://host, "
            "with any /, ?, # or @ in a password percent-encoded"
        )
    if parts.path.strip("/"):
        raise ValueError("a Bolt URI has no path; name the database with " + option("database"))
    name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    login = (unquote(parts.username), unquote(parts.password or "")) if parts.username else None
    return name, f"{name}?{parts.query}" if parts.query else name, login


def _quoted(argument: str, name: str) -> str:
    """Labels, types and properties cannot be bound as values, so they are quoted."""
    checked_type(argument, name, str, "a name")
    if not name or "\\" in name or "\0" in name:  # some servers read \u0060 as a backtick
        raise ValueError(option(argument) + f" cannot be empty or hold a backslash: {shown(name)}")
    return f"`{name.replace('`', '``')}`"
