"""Reads more than a search has asked for, where that is cheaper than asking again and again.

A search that asks for one batch at a time makes a query for each hop outwards. There are two ways
to make fewer: a recursive query that follows several hops, and one scan of a small table. Both
give each vertex the very list that a plain fetch would, so neither can change a result.

That a scan will be cheap is a guess, so it is made only of one table's narrow rows, and is stopped
if it takes too long all the same.
"""

import math
import re
from array import array
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from contextvars import Context
from functools import cache, reduce
from operator import add
from time import monotonic
from typing import Any
from weakref import WeakValueDictionary

import sqlalchemy as sql
from sqlalchemy.dialects.postgresql import ARRAY

from kstar_stream._core.graphs.whole import WholeGraph
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Vertex
from kstar_stream.sources._columns import new_numbering, numbered
from kstar_stream.sources._sql.attempt import Client, log
from kstar_stream.sources._sql.collation import Names
from kstar_stream.sources._sql.reader import Columns, Links, Reader, in_order, links_of
from kstar_stream.sources._sql.table import Column, Query, estimated_rows, labelled
from kstar_stream.sources._sql.urls import MYSQL

# Each query that a search makes earns it so many rows of a scan, and it scans once it has earned
# the whole table. Short searches stay lazy, and long ones pay little more than the scan.
_ROWS_PER_QUERY = 2_000
_ROWS_PER_QUERY_IN_ARRAYS = 16_000
_ROWS_PER_QUERY_IN_MYSQL = 500  # whose drivers decode rows in Python
_MOST_GAIN_ON_A_SLOW_LINK = 4  # where a query costs more, but the rows may be slow to come too
_FEWEST_QUERIES_BEFORE_A_SCAN = 4
SCAN_SECONDS = 1.0  # that a scan may take, on top of twice the search's own time so far
_CAUTION_AFTER_A_SLOW_SCAN = 8
_WIDE_CELL, _MOST_WIDE_CELLS = 256, 1_000  # characters, and cells of that width in a scan
_KEYS_AT_A_TIME = 4_096  # so that the objects for packed keys stay in the cache
_NUMBERS = (sql.Integer, sql.Float, sql.Numeric, sql.Boolean)

# Signs, in a query's text, that the server must work out many rows to give a few,
_SUMMARISES = re.compile(r"\b(GROUP BY|OVER|LIMIT|FETCH)\b|SELECT DISTINCT", re.IGNORECASE)
# that there may be far more rows than its table has,
_COMBINES = re.compile(r"\bJOIN\b|.\bSELECT\b", re.IGNORECASE | re.DOTALL)
# and that it calls a function, which may take any time.
_CALLS = re.compile(r"\w\(")

SLOW_SECONDS = 0.002  # on a quicker link, following hops costs as much as it saves
_QUERIES_TO_TIME_A_LINK = 4
_MOST_HOPS = 8
_MOST_HOPS_IN_MYSQL = 4  # which visits a vertex again at every depth
_MOST_VERTICES_AHEAD = 3_000
_MOST_ROWS_AHEAD = 30_000
_MOST_ROWS_PER_VERTEX = 10  # in a bushier graph, paths have few hops and each hop has many rows


class Scan:
    """All the edges of the table, as they were at one moment."""

    def __init__(self, edges: Columns) -> None:
        tails, heads, weights, *data = edges
        numbering = new_numbering()
        starts, ends = array("i"), array("i")
        for at in range(0, len(tails), _KEYS_AT_A_TIME):
            starts.frombytes(numbering.number(list(tails[at : at + _KEYS_AT_A_TIME])))
            ends.frombytes(numbering.number(list(heads[at : at + _KEYS_AT_A_TIME])))
        self._numbers = numbers = numbered(numbering.names)
        self._fields: list[tuple[Any, ...]] | None = None
        with suppress(InvalidEdgeError):
            if isinstance(weights, array) or {*map(type, weights)} <= {int, float}:
                self._links = WholeGraph(numbers, starts, ends, weights, *data).stored.links
                return
        # Other weights ride as data, since a bad one is an error only if a search comes to it.
        self._fields = list(zip(weights, *data, strict=True))
        self._links = WholeGraph(numbers, starts, ends, None, self._fields).stored.links

    def links(self, vertex: Vertex, backward: bool) -> Links:
        number = self._numbers.get(vertex)
        links = [] if number is None else self._links(number, backward)
        if self._fields is not None:
            links = [(neighbor, *fields) for neighbor, _, fields in links]
        return in_order(links) if len(links) > 1 else links


class Share:
    """The searches that one scan can serve: all began before it, and are shown the same rows."""

    def __init__(self, context: Context) -> None:
        self.view = frozenset((variable, id(value)) for variable, value in context.items())
        self._context = context  # keeps those ids in use
        self.scan: Scan | None = None
        self.is_over = False


class Scanner:
    """Decides for all the searches of one source whether to scan, and does it."""

    def __init__(self, reader: Reader, limit: int, query: str, can_stop: bool) -> None:
        """`query` is the text of the user's Select, if any."""
        self._reader = reader
        self._limit = limit
        self._waiting: WeakValueDictionary[Hashable, Share] = WeakValueDictionary()
        by_rows = _ROWS_PER_QUERY_IN_MYSQL if reader.relation.dialect in MYSQL else _ROWS_PER_QUERY
        self._rows_per_query: float = _ROWS_PER_QUERY_IN_ARRAYS if reader.arrays else by_rows
        source, target = reader.ends
        doubts = (_SUMMARISES, _COMBINES) if can_stop else (_SUMMARISES, _COMBINES, _CALLS)
        is_plain = reader.relation.has_one_origin() and not any(x.search(query) for x in doubts)
        # Behind a view there is no table, and no telling what a scan would cost.
        self._table = reader.indexes[0].table if is_plain and source.holds is target.holds else None
        self._size: float | None = math.inf
        if self._table is not None and limit:
            self._size = reader.relation.facts.recall(("size", limit), lambda: None)

    @property
    def is_possible(self) -> bool:
        return self._size is None or self._size <= self._limit

    def share(self, context: Context) -> Share:
        """For a search that starts now, and whose rows may depend on `context`."""
        share = Share(context)
        if self._reader.collation is not None:  # whose names belong to one search
            return share
        return self._waiting.setdefault(share.view, share)

    def is_due(self, queries: int) -> bool:
        """Whether a search that has made so many queries should call `scan`."""
        if queries < _FEWEST_QUERIES_BEFORE_A_SCAN:
            return False
        gain = min(max(1, self._reader.traffic.quickest / SLOW_SECONDS), _MOST_GAIN_ON_A_SLOW_LINK)
        earned = queries * self._rows_per_query * gain
        return self._size is None or self._size <= min(self._limit, earned)

    def scan(self, client: Client, share: Share, names: Names, queries: int) -> None:
        """Gives `share` its scan, unless the table is too large so far, or that fails."""
        reader, table, began = self._reader, self._table, monotonic()
        recall, limit = reader.relation.facts.recall, self._limit
        assert table is not None
        try:
            with client.optional("scan the table"):
                if self._size is None:
                    self._size = recall(
                        ("size", limit), lambda: estimated_rows(client, table, limit)
                    )
                if not self.is_due(queries):
                    return
                if self._waiting.get(share.view) is share:  # later searches must see later writes
                    self._waiting.pop(share.view, None)
                is_wide = recall("is wide", lambda: self._is_wide(client))
                rows = None if is_wide else reader.read_all(client, names, limit)
                self._size = math.inf if rows is None else len(rows[0])
                if rows is not None:
                    log.debug("Scanned %d rows of %s", self._size, reader.relation.label)
                    share.scan = Scan(reader.edges(rows))
        finally:
            share.is_over = share.scan is not None or self.is_due(queries)
            if share.scan is None and monotonic() - began > SCAN_SECONDS / 2:
                self._rows_per_query /= _CAUTION_AFTER_A_SLOW_SCAN

    def _is_wide(self, client: Client) -> bool:
        """The server stops looking as soon as it has found too many wide cells."""
        relation = self._reader.relation
        names = [x for x in self._reader.data if not isinstance(relation.types[x], _NUMBERS)]
        cells = list(map(relation.raw, names))
        if relation.dialect not in ("sqlite", *MYSQL):  # which can measure any type
            cells = [sql.cast(each, sql.Text) for each in cells]
        if not cells:
            return False
        width = reduce(add, (sql.func.coalesce(sql.func.length(each), 0) for each in cells))
        wide = sql.select(width.label("kstar_width")).where(width > _WIDE_CELL)
        total = sql.select(sql.func.sum(*wide.limit(_MOST_WIDE_CELLS).subquery().c))
        return (client.rows(relation.statement(total))[0][0] or 0) > _WIDE_CELL * _MOST_WIDE_CELLS


class Hopper:
    """Fetches several hops in one query, for all the searches of one source."""

    def __init__(self, reader: Reader, query: str) -> None:
        self._reader = reader
        self._query = cache(self._build_query)
        source, target = reader.ends
        self._is_mysql = reader.relation.dialect in MYSQL
        self._is_possible = (
            source.holds is target.holds
            and not _SUMMARISES.search(query)
            and not (source.is_converted or target.is_converted or reader.has_loose_collation)
            and (self._is_mysql or (source.takes_array and target.takes_array))
        )

    def hops(self, backward: bool) -> int:
        """How far one query should go: about a hop for each millisecond of a round trip."""
        traffic = self._reader.traffic
        if (
            not self._is_possible
            or traffic.quickest < SLOW_SECONDS
            or traffic.queries < _QUERIES_TO_TIME_A_LINK
            or traffic.edges > traffic.vertices * _MOST_ROWS_PER_VERTEX
            or not all(index.is_present for index in self._reader.indexes_for(backward))
        ):
            return 1
        most = _MOST_HOPS_IN_MYSQL if self._is_mysql else _MOST_HOPS
        return min(most, max(2, int(2 * traffic.quickest / SLOW_SECONDS)))

    def fetch(
        self, client: Client, vertices: Sequence[Vertex], backward: bool
    ) -> dict[Vertex, Links] | None:
        """The lists of `vertices` and of the vertices within a few hops of them.

        None if there would be too many rows, or the server cannot run the query.
        """
        reader = self._reader
        keys = [reader.ends[0].key(vertex) for vertex in vertices]
        parameters = {
            "kstar_keys": [key for key in keys if key is not None],
            "kstar_hops": self.hops(backward),
        }
        with client.optional("follow several hops"):
            found_by, *rows = self._query(backward).columns(client, parameters)
            if len(found_by) > _MOST_ROWS_AHEAD:
                return None
            reached = dict.fromkeys([*vertices, *found_by])
            if len(reader.searched(backward)) > 1:  # a row comes once for each end that was reached
                is_first = [
                    v == u or u not in reached for v, u in zip(found_by, rows[0], strict=True)
                ]
                rows = [[x for x, first in zip(c, is_first, strict=True) if first] for c in rows]
            return dict(zip(reached, links_of(reached, reader.edges(rows), backward), strict=True))
        return None

    def _build_query(self, backward: bool) -> Query:
        """Each vertex reached, beside each of its rows. A dead end has a row of NULLs."""
        reader = self._reader
        source, target = (end.column for end in reader.ends)
        ways = [(source, target), (target, source)]
        ways = [ways[reader.ends.index(end)] for end in reader.searched(backward)]
        reached = (self._by_depth(ways) if self._is_mysql else self._by_rings(ways)).subquery()
        matches = [near == reached.c.vertex for near, _ in ways]

        def beside(fields: Iterable[Column], rows: sql.FromClause, on: Any) -> sql.Select[Any]:
            columns = labelled([reached.c.vertex, *fields])
            return sql.select(*columns).select_from(reached.outerjoin(rows, on))

        if self._is_mysql:  # which would read the whole table for each vertex to join on an OR
            matches[1:] = (each & source.is_distinct_from(target) for each in matches[1:])
            parts = (beside(reader.fields, reader.relation.rows, each) for each in matches)
            query = sql.union_all(*parts).subquery().select()
        else:  # the OFFSET makes the planner use the index, where it might read the whole table
            rows = sql.select(*labelled(reader.fields)).where(sql.or_(*matches)).correlate(reached)
            lateral = rows.offset(sql.literal_column("0")).lateral()
            query = beside(lateral.c, lateral, sql.true())
        kind = "bigint" if reader.ends[0].holds is int else "text"
        arrays = reader.arrays and [kind, *reader.arrays]
        return reader.relation.query(query, _MOST_ROWS_AHEAD + 1, arrays=arrays)

    def _by_rings(self, ways: list[tuple[Column, Column]]) -> sql.Select[Any]:
        """A breadth-first search for PostgreSQL, in which each row holds one ring as an array."""
        is_text = self._reader.ends[0].holds is str
        kind = sql.Text() if is_text else sql.BigInteger()

        def element(column: Column) -> Column:
            cast = sql.cast(column, kind)
            return sql.collate(cast, "default") if is_text else cast

        keys = sql.cast(sql.bindparam("kstar_keys", type_=ARRAY(kind)), ARRAY(kind))
        first = [sql.literal_column("1"), keys, sql.cast(sql.literal_column("'{}'"), ARRAY(kind))]
        rings = sql.select(*map(sql.label, ("depth", "ring", "before"), first)).cte(recursive=True)
        seen = rings.c.before.op("||")(rings.c.ring)
        steps = (
            sql.select(element(far))
            .where(near.bool_op("=")(sql.func.any(rings.c.ring)), far.is_not(None))
            .correlate(rings)
            for near, far in ways
        )
        fresh = sql.except_(
            sql.union_all(*steps), sql.select(sql.func.unnest(seen)).correlate(rings)
        )
        ring = sql.func.array(fresh.limit(_MOST_VERTICES_AHEAD).scalar_subquery())
        rings = rings.union_all(
            sql.select(rings.c.depth.op("+")(sql.literal_column("1")), ring, seen).where(
                rings.c.depth < sql.bindparam("kstar_hops", type_=sql.Integer),
                sql.func.cardinality(seen) < _MOST_VERTICES_AHEAD,
            )
        )
        return sql.select(sql.func.unnest(rings.c.ring).label("vertex"))

    def _by_depth(self, ways: list[tuple[Column, Column]]) -> sql.Select[Any]:
        """The same for MariaDB and MySQL, which have no arrays."""
        keys: Any = sql.bindparam("kstar_keys", expanding=True)
        one: Column = sql.literal_column("1")
        # Starting from both columns gives the result a type that holds the keys of either.
        starts = [
            sql.select(near.label("vertex"), one.label("depth")).where(near.in_(keys))
            for near, _ in ways
        ]
        starts.append(sql.select(ways[0][1], one).where(sql.false()))
        walks = sql.union(*starts).subquery().select().cte(recursive=True)
        steps = (
            sql.select(far, walks.c.depth + one).where(
                near == walks.c.vertex, walks.c.depth < sql.bindparam("kstar_hops")
            )
            for near, far in ways
        )
        walks = walks.union(*steps)
        return sql.select(walks.c.vertex).where(walks.c.vertex.is_not(None)).distinct()
