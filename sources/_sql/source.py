"""A graph in a database, as users see it, and the state that each search of it keeps."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from time import monotonic
from types import EllipsisType
from typing import Any, NamedTuple

import anyio
from sqlalchemy import FromClause, SelectBase

from kstar_stream._arguments import checked_count
from kstar_stream._model.background import run_in_background
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Shortcuts, Vertex
from kstar_stream.sources._fingerprint import Settings
from kstar_stream.sources._memory import MemorySource
from kstar_stream.sources._sql import identity
from kstar_stream.sources._sql.attempt import Client
from kstar_stream.sources._sql.collation import Names
from kstar_stream.sources._sql.database import Connectable, Database
from kstar_stream.sources._sql.options import ColumnName, checked_options
from kstar_stream.sources._sql.prefetch import Hopper, Scan, Scanner
from kstar_stream.sources._sql.reader import Links, Reader, in_order


class MissingIndexWarning(UserWarning):
    """Every query of a `SQLSource` will read the whole table. The message has the cure."""


class _Plan(NamedTuple):
    reader: Reader
    scanner: Scanner
    hopper: Hopper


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
        data: One column makes its value each edge's `data`. A list of them makes a dict.
        exact_text: Keep apart the spellings that the columns' collation takes to be equal, and
            2 from '2' in an untyped SQLite column.
        concurrency: The most queries at once, over all searches.
        scan_limit: A long search may read a table of up to this many rows in one query. 0: never.
    """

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
        data: "ColumnName | Iterable[ColumnName]" = (),
        directed: bool = True,
        exact_text: bool = False,
        min_weight: Cost | None = None,
        batch_size: int = 256,
        concurrency: int = 2,
        scan_limit: int = 250_000,
    ) -> None:
        self.batch_size = checked_count("batch_size", batch_size, 1)
        concurrency = checked_count("concurrency", concurrency, 1)
        self._scan_limit = checked_count("scan_limit", scan_limit, 0)
        roles = {"source": source, "target": target}
        weights = {"weight": weight, "reverse_weight": reverse_weight}
        self._options = checked_options(
            table, schema, data, directed, exact_text, **roles, **weights
        )
        # A Select may call any function, so it runs in a transaction that is rolled back.
        autocommit = isinstance(table, str)
        self._database = Database(url_or_engine, concurrency, autocommit, self._options.table)
        self._plan: _Plan | None = None
        self._has_warned = False
        self.concurrency = self._database.limit
        self.min_weight = int(weight is None) if min_weight is None else min_weight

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

    async def _open(self, backward: bool | None = None) -> _Plan:
        """Plans the queries once, and warns once if a search in this direction lacks an index."""
        plan = self._plan or await self._database.run(self._make_plan)
        if not self._has_warned and backward is not None and plan.reader.cures(backward):
            self._has_warned = True
            cures = " ".join(index.cure for index in plan.reader.indexes if index.cure)
            warnings.warn(
                f"for want of an index, every fetch reads all of {plan.reader.relation.label}; "
                f"run: {cures}",
                MissingIndexWarning,
                stacklevel=2,
            )
        return plan

    def _make_plan(self, client: Client) -> _Plan:
        if self._plan is None:  # another search may have done it while this one queued
            options, schema = self._options, self._database.url.query.get("schema")
            if (
                isinstance(schema, str)
                and options.schema is None
                and client.dialect == "postgresql"
            ):
                options = replace(options, schema=schema)  # as Prisma writes it
            reader = Reader(client, options)
            # A user's engine may have hooks that show each caller different rows.
            scanner = Scanner(reader, self._scan_limit, can_share=self._database.is_owned)
            self._plan = _Plan(reader, scanner, Hopper(reader))
        return self._plan


class _Search(GraphSource):
    """Stands in for the source during one search. No row that it has read outlives it."""

    def __init__(self, graph: SQLSource, extra_vertices: bool = True) -> None:
        self.batch_size = graph.batch_size
        self.concurrency = graph.concurrency
        self.min_weight = graph.min_weight
        self.directed = graph.directed
        self.extra_vertices = extra_vertices
        self._graph = graph
        self._began = monotonic()
        self._names: Names = {}
        self._queries = 0
        self._scan: Scan | None = None
        self._scanning: anyio.Event | None = None
        self._may_scan = True
        self._may_hop = extra_vertices

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=False)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        reader = (await self._graph._open(backward=False)).reader
        return await self._graph._database.run(lambda c: reader.resolve(c, vertex, self._names))

    async def prefers_two_sided(self) -> bool:
        return await self._graph.prefers_two_sided()

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(_Search, self._peek)

    def _peek(self, vertex: Vertex, backward: bool) -> Links | None:
        return None if self._scan is None else self._scan.links(vertex, backward)

    async def _edges(self, vertices: Sequence[Vertex], backward: bool) -> dict[Vertex, Links]:
        plan = await self._graph._open(backward)
        if self._scanning is not None:
            await self._scanning.wait()
        elif self._may_scan and plan.scanner.is_due(self._queries):
            await self._try_scan(plan.scanner)
        if self._scan is not None:
            return {vertex: self._scan.links(vertex, backward) for vertex in vertices}
        self._queries += 1
        return await self._graph._database.run(lambda c: self._fetch(c, plan, vertices, backward))

    async def _try_scan(self, scanner: Scanner) -> None:
        done = self._scanning = anyio.Event()
        try:
            self._scan = await self._graph._database.run(
                lambda client: scanner.scan(client, self._names, self._queries, self._began)
            )
            # A scan that is still due has either been made or failed, and is not tried again.
            self._may_scan = not scanner.is_due(self._queries)
        finally:
            self._scanning = None
            done.set()

    def _fetch(
        self, client: Client, plan: _Plan, vertices: Sequence[Vertex], backward: bool
    ) -> dict[Vertex, Links]:
        replies = None
        if self._may_hop and plan.hopper.hops(backward) > 1:
            replies = plan.hopper.fetch(client, vertices, backward)
            self._may_hop = replies is not None
        if replies is None:
            replies = plan.reader.fetch(client, vertices, backward, self._names)
        plan.hopper.note(replies)
        return replies
