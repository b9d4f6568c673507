"""The public face of a graph in a database."""

import hashlib
import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import EllipsisType
from typing import Any

from sqlalchemy import URL, Connection, Engine, FromClause, SelectBase, select
from sqlalchemy.ext.asyncio import AsyncEngine

from kstar_stream._arguments import checked_count
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Vertex
from kstar_stream.sources._sql.choices import Choices
from kstar_stream.sources._sql.database import Database
from kstar_stream.sources._sql.indexes import MissingIndexWarning
from kstar_stream.sources._sql.reader import Reader
from kstar_stream.sources._sql.urls import locating_options


class SQLSource(GraphSource):
    """A graph whose edges are the rows of a table, a view or a `Select`. It only reads.

    `url_or_engine` is a database URL, or a SQLAlchemy engine (async or not), which stays yours to
    dispose of. `source`, `target`, `weight`, `reverse_weight` and `data` name columns.

    - `weight`: if not given, the one column with a usual name, such as `cost` or `distance`. A
      doubtful case is an error. `None` counts every edge as 1. A NULL weight means no edge.
    - `reverse_weight`: the weight from target to source; a negative weight in either column then
      means no edge. If not given, `reverse_cost` goes with `cost`, and so on.
    - `data`: one name makes its value each edge's `data`; a list of names makes a dict.
    - `exact_text`: keep apart the spellings that the columns' collation takes to be equal, and
      2 from '2' in an untyped SQLite column.
    - `concurrency`: the most queries at once, over all searches.

    Nothing connects until the first search, so a wrong table or column is a `SourceError` there.

    >>> SQLSource("sqlite:////data/map.db", table="roads", weight="km", directed=False)
    <SQLSource 'roads' in sqlite:////data/map.db>
    """

    def __init__(
        self,
        url_or_engine: str | URL | Engine | AsyncEngine,
        *,
        table: str | SelectBase | FromClause,
        schema: str | None = None,
        source: str = "source",
        target: str = "target",
        weight: str | EllipsisType | None = ...,
        reverse_weight: str | EllipsisType | None = ...,
        data: str | Iterable[str] = (),
        directed: bool = True,
        exact_text: bool = False,
        min_weight: Cost | None = None,
        batch_size: int = 256,
        concurrency: int = 2,
    ) -> None:
        batch_size = checked_count("batch_size", batch_size, 1)
        concurrency = checked_count("concurrency", concurrency, 1)
        self._choices = Choices(
            table=table,
            schema=schema,
            source=source,
            target=target,
            weight=weight,
            reverse_weight=reverse_weight,
            data=data if isinstance(data, str) else tuple(data),
            directed=directed,
            exact_text=exact_text,
        )
        # A Select may call any function, so it runs in a transaction that is rolled back.
        self._database = Database(url_or_engine, concurrency, autocommit=isinstance(table, str))
        self._reader: Reader | None = None
        self._has_warned = False
        self.batch_size = batch_size
        self.concurrency = self._database.limit
        self.min_weight = int(weight is None) if min_weight is None else min_weight

    def __repr__(self) -> str:
        table = self._choices.table
        rows = repr(table) if isinstance(table, str) else "query"
        return f"<{type(self).__name__} {rows} in {self._database.name}>"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_reader": None}

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=False)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, backward=True)

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        reader = await self._open(backward=False)
        return await self._database.run(lambda connection: reader.resolve(connection, vertex))

    async def prefers_two_sided(self) -> bool:
        """False unless the target column is known to have an index, or is searched anyway."""
        reader = await self._open(backward=False)
        _, target = reader.indexes.values()
        is_searched_anyway = reader.searched_columns(True) == reader.searched_columns(False)
        return target.is_present or (is_searched_anyway and target.cure is None)

    def cache_key(self) -> str:
        choices, table = dict(vars(self._choices)), self._choices.table
        if not isinstance(table, str):
            query = table if isinstance(table, SelectBase) else select(table)
            compiled = query.compile(dialect=self._database.dialect)
            choices["table"] = (str(compiled), compiled.params)
        # Hashed, since a query's values or a URL's options may be private.
        details = repr((choices, locating_options(self._database.url)))
        digest = hashlib.sha256(details.encode()).hexdigest()[:32]
        return f"sql {self._database.name} {table if isinstance(table, str) else 'query'} {digest}"

    async def aclose(self) -> None:
        await self._database.aclose()

    async def _edges(self, vertices: Sequence[Vertex], backward: bool) -> dict[Vertex, Any]:
        reader = await self._open(backward)
        return await self._database.run(
            lambda connection: reader.edges(connection, vertices, backward)
        )

    async def _open(self, backward: bool) -> Reader:
        reader = self._reader or await self._database.run(self._plan)
        searched = reader.searched_columns(backward)
        if not self._has_warned and any(reader.indexes[name].cure for name in searched):
            self._has_warned = True
            cures = " ".join(index.cure for index in reader.indexes.values() if index.cure)
            warnings.warn(
                f"for want of an index, every fetch reads all of {reader.relation.label}; "
                f"run: {cures}",
                MissingIndexWarning,
                stacklevel=2,
            )
        return reader

    def _plan(self, connection: Connection) -> Reader:
        if self._reader is None:  # another search may have done it while this one queued
            self._reader = Reader(connection, self._choices)
        return self._reader
