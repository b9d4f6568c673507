"""A graph in a database, as users see it, and the state that each search of it keeps."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from contextvars import Context, copy_context
from dataclasses import replace
from functools import partial
from time import monotonic
from types import EllipsisType
from typing import Any, NamedTuple, TypeAlias

from sqlalchemy import FromClause, SelectBase

from kstar_stream._arguments import checked_count
from kstar_stream._model.background import run_in_background
from kstar_stream._model.messages import message
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Shortcuts, Vertex, shortcuts_of
from kstar_stream.sources._fingerprint import Settings
from kstar_stream.sources._memory import MemorySource
from kstar_stream.sources._sql import facts, identity, prefetch
from kstar_stream.sources._sql.attempt import Client
from kstar_stream.sources._sql.collation import Names
from kstar_stream.sources._sql.database import Connectable, Database
from kstar_stream.sources._sql.options import ColumnName, Options, checked_options
from kstar_stream.sources._sql.prefetch import Hopper, Scanner, Share
from kstar_stream.sources._sql.reader import Links, Reader, in_order

LookUp: TypeAlias = Callable[[Client, Reader, Any], bool]


class MissingIndexWarning(UserWarning):
    """Every query of a `SQLSource` will read the whole table. The message has the cure."""


class _Plan(NamedTuple):
    reader: Reader
    scanner: Scanner
    hopper: Hopper
    has_callables: bool  # whether the query's values are worked out anew for each caller


class SQLSource(GraphSource):
    """A graph whose edges are the rows of a table, a view, a `Select` or an ORM class.

    It only reads. Nothing connects until the first search, so that is where a wrong table or
    column raises `SourceError`.

    >>> SQLSource("sqlite:////data/map.db", table="roads", weight="km", directed=False)
    <SQLSource 'roads' in sqlite:////data/map.db>

    Args:
        url_or_engine: A database URL, or a SQLAlchemy engine, sessionmaker, session or connection,
            async or not, which stays yours to close. The last two lend their transaction.
        source, target: The columns for an edge's ends, by name or as ORM attributes.
        weight: If not given, the one column with a usual name, such as `cost` or `distance`. A
            doubtful case is an error. `None` counts every edge as 1. A NULL weight means no edge.
        reverse_weight: The weight from target to source. A negative weight in either column then
            means no edge. If not given, `reverse_cost` goes with `cost`, and so on.
        direction: A column such as `oneway` that says which ways each row can be travelled.
        directed: `False` makes each row an edge both ways. If neither this nor `direction` is
            given, each row is one edge, and a column such as `oneway` brings a warning.
        data: One column makes its value each edge's `data`. A list of them makes a dict.
        relation: A column to keep as `data["type"]`, for `pattern`. `True` finds it by its name.
        exact_text: Keep apart the spellings that the columns' collation takes to be equal, and
            2 from '2' in an untyped SQLite column.
        concurrency: The most queries at once, over all searches.
        scan_limit: A long search may read a table of up to this many rows in one query. 0: never.
    """

    _doubts_direction = _learns_min_weight = False  # for an unpickled source that lacks these

    def __init__(
        self,
        url_or_engine: Connectable,
        *,
        table: str | SelectBase | FromClause | type,
        schema: str | None = None,
        source: ColumnName = "source",
        target: ColumnName = "target",
        weight: "ColumnName | EllipsisType | None" = ...,
        reverse_weight: "ColumnName | EllipsisType | None" = ...,
        direction: "ColumnName | None" = None,
        data: "ColumnName | Iterable[ColumnName]" = (),
        relation: "ColumnName | bool" = False,
        directed: bool | EllipsisType = ...,
        exact_text: bool = False,
        min_weight: Cost | None = None,
        batch_size: int = 256,
        concurrency: int = 2,
        scan_limit: int = 250_000,
    ) -> None:
        self.batch_size = checked_count("batch_size", batch_size, 1)
        concurrency = checked_count("concurrency", concurrency, 1)
        self._scan_limit = checked_count("scan_limit", scan_limit, 0)
        roles: dict[str, Any] = {
            "source": source,
            "target": target,
            "direction": direction,
            "relation": relation,
        }
        roles |= {"weight": weight, "reverse_weight": reverse_weight}
        self._doubts_direction = directed is ...
        directed = True if directed is ... else directed
        self._options = checked_options(table, schema, data, directed, exact_text, **roles)
        # A Select may call any function, so it runs in a transaction that is rolled back.
        autocommit = isinstance(table, str)
        self._database = Database(url_or_engine, concurrency, autocommit, self._options.table)
        self._plan: _Plan | None = None
        self._has_warned = False
        self.concurrency = self._database.limit
        self.min_weight = int(weight is None) if min_weight is None else min_weight
        self._learns_min_weight = min_weight is None

    @property
    def directed(self) -> bool:
        return self._options.directed

    def __repr__(self) -> str:
        table = self._options.table
        rows = repr(table) if isinstance(table, str) else "query"
        return f"<{type(self).__name__} {rows} in {self._database.name}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_plan": None}

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await _Search(self, extra_vertices=False).successors_many(vertices)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await _Search(self, extra_vertices=False).predecessors_many(vertices)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        return await _Search(self).resolve_vertex(vertex)

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        return await _Search(self)._spellings(vertices)

    async def prefers_two_sided(self) -> bool:
        """False unless the target column is known to have an index, or is searched anyway."""
        reader = (await self._open(backward=False)).reader
        target = reader.indexes[1]
        return target.is_present or (len(reader.searched(False)) > 1 and target.cure is None)

    async def load(self) -> MemorySource:
        """Read the whole table into memory, for many searches of a graph that does not change."""
        reader = (await self._open()).reader

        def read(client: Client) -> MemorySource:
            rows = reader.read_all(client, {})
            assert rows is not None
            # Sorted, so that paths that tie do not depend on the order in which rows are stored.
            edges = in_order(list(zip(*reader.edges(rows), strict=True)))
            vertices = in_order(list({*rows[0], *rows[1]} - {None}))
            return MemorySource(edges, vertices=vertices)

        return await self._database.run(read)

    def load_sync(self) -> MemorySource:
        """As `load`, for code that is not async."""
        return run_in_background(self.load)

    def cache_key(self) -> str:
        return identity.cache_key(self._database, self._options)

    async def aclose(self) -> None:
        await self._database.aclose()

    def _cache_settings(self) -> Settings:
        return identity.cache_settings(self._database, self._options)

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(SQLSource, session=lambda: _Search(self))

    async def _open(self, backward: bool | None = None, look_up: LookUp | None = None) -> _Plan:
        """Plans the queries once, and warns once of what a search in this direction lacks."""
        for may_recall in (True, False):
            if self._plan is None:
                planning = partial(self._make_plan, may_recall, look_up)
                await self._database.run_once(planning, lambda: self._plan is not None)
        plan = self._plan
        assert plan is not None
        if self._doubts_direction and (column := plan.reader.weights.unread_direction):
            self._doubts_direction = False
            text = (
                "every row of {table} is read as one-way, whatever {direction!r} says; give "
                "{direction=} to obey it, or {directed=True} if each row is one edge already"
            )
            table = plan.reader.relation.label
            warnings.warn(message(text, table=table, direction=column), stacklevel=2)
        needed = () if self._has_warned or backward is None else plan.reader.indexes_for(backward)
        if any(index.cure for index in needed):
            self._has_warned = True
            cures = " ".join(index.cure for index in plan.reader.indexes if index.cure)
            warnings.warn(
                f"for want of an index, every fetch reads all of {plan.reader.relation.label}; "
                f"run: {cures}",
                MissingIndexWarning,
                stacklevel=2,
            )
        return plan

    def _make_plan(self, may_recall: bool, look_up: LookUp | None, client: Client) -> None:
        """Makes no plan if the facts that it recalls are out of date."""
        database, options = self._database, self._options
        schema = database.url.query.get("schema")
        if isinstance(schema, str) and options.schema is None and client.dialect == "postgresql":
            options = replace(options, schema=schema)  # as Prisma writes it
        query, values = "", []
        if not isinstance(options.table, str):
            compiled = options.compiled(database.engine.dialect)
            query, values = str(compiled), compiled.binds.values()
        key = identity.facts_key(database, options, query)
        if may_recall and (known := facts.kept.get(key)) is not None:
            if (reader := self._recalled(client, options, known, look_up)) is None:
                return
        else:
            reader = Reader(client, options, facts.Facts())
            if not client.has_failed:
                reader.relation.facts.keep(key)
        scanner = Scanner(reader, self._scan_limit, query, can_stop=not database.is_borrowed)
        is_as_stored = shortcuts_of(self).owner is SQLSource  # a subclass may weigh edges anew
        if self._learns_min_weight and is_as_stored and reader.weights.weight is None:
            self.min_weight = max(self.min_weight, 1)
        has_callables = any(each.callable for each in values)
        self._plan = _Plan(reader, scanner, Hopper(reader, query), has_callables)

    def _recalled(
        self, client: Client, options: Options, known: facts.Facts, look_up: LookUp | None
    ) -> Reader | None:
        """A look-up that finds its vertex confirms the facts at no cost.

        It fails if the keys' type has changed. So in the user's transaction, which that would
        abort, it is risked only if the query declares its types.
        """
        with suppress(Exception):  # planning afresh will report whatever is really wrong
            if look_up and (options.declares_types or not self._database.is_borrowed):
                reader = Reader(client, options, known)
                if reader.collation is None and look_up(client, reader, known.are_current):
                    return reader
            if known.hold(client):
                return Reader(client, options, known)
        return None


class _Search(GraphSource):
    """Stands in for the source during one search. No row that it has read outlives it."""

    def __init__(self, graph: SQLSource, extra_vertices: bool = True) -> None:
        self.batch_size = graph.batch_size
        self.concurrency = graph.concurrency
        self.directed = graph.directed
        self.extra_vertices = extra_vertices
        self._graph = graph
        self._began = monotonic()
        self._names: Names = {}
        self._queries = 0
        self._share: Share | None = None
        self._may_hop = extra_vertices

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=False)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        found: dict[Vertex, Vertex] = {}

        def look_up(client: Client, reader: Reader, *conditions: Any) -> bool:
            found.update(reader.spellings(client, [vertex], self._names, *conditions))
            return bool(found)

        reader = (await self._graph._open(False, look_up)).reader
        if not found:
            await self._graph._database.run(lambda client: look_up(client, reader))
        if not found:
            raise reader.unknown(vertex)
        return found[vertex]

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        """Whether they exist is asked only of one batch of vertices, and only through indexes."""
        reader = (await self._graph._open(backward=False)).reader
        is_cheap = len(vertices) <= self.batch_size and all(x.is_present for x in reader.indexes)
        found = {} if is_cheap else reader.plain_spellings(vertices)
        if rest := [vertex for vertex in vertices if vertex not in found]:
            run = self._graph._database.run
            found |= await run(lambda client: reader.spellings(client, rest, self._names))
        return dict.fromkeys(vertices) | found

    async def prefers_two_sided(self) -> bool:
        return await self._graph.prefers_two_sided()

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(_Search, self._peek)

    def _peek(self, vertex: Vertex, backward: bool) -> Links | None:
        scan = self._share.scan if self._share else None
        return scan.links(vertex, backward) if scan else None

    async def _edges(self, vertices: Sequence[Vertex], backward: bool) -> dict[Vertex, Links]:
        plan, database = await self._graph._open(backward), self._graph._database
        if self._share is None and plan.scanner.is_possible:
            # The user's code runs in another thread or task, and knows a caller by its context.
            is_personal = plan.has_callables or identity.may_tell_callers_apart(database)
            self._share = plan.scanner.share(copy_context() if is_personal else Context())
        if (share := self._share) is not None:
            if not share.is_over and plan.scanner.is_due(queries := self._queries):
                await database.run_once(
                    lambda client: plan.scanner.scan(client, share, self._names, queries),
                    lambda: share.is_over or not plan.scanner.is_due(queries),
                    prefetch.SCAN_SECONDS + 2 * (monotonic() - self._began),
                )
            if share.scan is not None:
                return {vertex: share.scan.links(vertex, backward) for vertex in vertices}
        self._queries += 1
        return await database.run(lambda client: self._fetch(client, plan, vertices, backward))

    def _fetch(
        self, client: Client, plan: _Plan, vertices: Sequence[Vertex], backward: bool
    ) -> dict[Vertex, Links]:
        replies = None
        if self._may_hop and plan.hopper.hops(backward) > 1:
            replies = plan.hopper.fetch(client, vertices, backward)
            self._may_hop = replies is not None
        if replies is None:
            replies = plan.reader.fetch(client, vertices, backward, self._names)
        plan.reader.traffic.vertices += len(replies)
        plan.reader.traffic.edges += sum(map(len, replies.values()))
        return replies
