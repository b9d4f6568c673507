"""Reads more than a search has asked for, where that is cheaper than asking again and again.

A search that asks for one batch at a time makes a query for each hop outwards. There are two ways
to make fewer: a recursive query that follows several hops, and one scan of a small table. Both
give each vertex the very list that a plain fetch would, so neither can change a result.
"""

import math
import weakref
from collections.abc import Iterable, Sequence
from functools import cache
from time import monotonic
from typing import Any

import sqlalchemy as sql
from sqlalchemy.dialects.postgresql import ARRAY

from kstar_stream._core.graphs.whole import WholeGraph
from kstar_stream._model.source import Vertex
from kstar_stream.sources._columns import number_ends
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

SLOW_SECONDS = 0.002  # on a quicker link, following hops costs as much as it saves
_LOOK_UPS_TO_TIME_A_LINK = 4
_MOST_HOPS = 8
_MOST_HOPS_IN_MYSQL = 4  # which visits a vertex again at every depth
_MOST_VERTICES_AHEAD = 3_000
_MOST_ROWS_AHEAD = 30_000
_MOST_ROWS_PER_VERTEX = 10  # in a bushier graph, paths have few hops and each hop has many rows


class Scan:
    """All the edges of the table, as they were at one moment."""

    def __init__(self, edges: Columns, began: float) -> None:
        self.began = began
        tails, heads, *fields = edges
        ends = [None] * (2 * len(tails))
        ends[::2], ends[1::2] = tails, heads
        # Weights ride as data, since a bad one is an error only if a search comes to it.
        self._has_data = len(fields) > 1
        data = list(zip(*fields, strict=True)) if self._has_data else fields[0]
        graph = WholeGraph(*number_ends(ends), None, data)
        self._numbers, self._links = graph.numbers, graph.stored.links

    def links(self, vertex: Vertex, backward: bool) -> Links:
        number = self._numbers.get(vertex)
        found = [] if number is None else self._links(number, backward)
        if self._has_data:
            return in_order([(neighbor, *fields) for neighbor, _, fields in found])
        return in_order([(neighbor, weight) for neighbor, _, weight in found])


class Scanner:
    """Decides for all the searches of one source whether to scan, and does it."""

    def __init__(self, reader: Reader, limit: int, can_share: bool) -> None:
        self._reader = reader
        self._limit = limit
        # Names under a collation belong to one search, and so does a scan that has used them.
        self._can_share = can_share and not reader.has_loose_collation
        self._latest: weakref.ref[Scan] | None = None
        self._rows_per_query = _ROWS_PER_QUERY_IN_ARRAYS if reader.uses_arrays else _ROWS_PER_QUERY
        if reader.relation.dialect in MYSQL:
            self._rows_per_query = _ROWS_PER_QUERY_IN_MYSQL
        source, target = reader.ends
        # Behind a view there is no telling what a scan would cost.
        self._table = reader.indexes[0].table if source.holds is target.holds and limit else None
        self._size: float | None = None if self._table is not None else math.inf

    def is_due(self, queries: int) -> bool:
        """Whether a search that has made so many queries should call `scan`."""
        if queries < _FEWEST_QUERIES_BEFORE_A_SCAN:
            return False
        gain = min(max(1, self._reader.quickest / SLOW_SECONDS), _MOST_GAIN_ON_A_SLOW_LINK)
        earned = queries * self._rows_per_query * gain
        return self._size is None or self._size <= min(self._limit, earned)

    def scan(self, client: Client, names: Names, queries: int, since: float) -> Scan | None:
        """The table as it was at some time after `since`, or None if it is too large so far."""
        latest = self._latest() if self._latest else None
        if latest is not None and latest.began > since:
            return latest
        with client.optional("scan the table"):
            if self._size is None:
                assert self._table is not None
                self._size = estimated_rows(client, self._table, self._limit)
            if not self.is_due(queries):
                return None
            began = monotonic()
            if (rows := self._reader.read_all(client, names, self._limit)) is not None:
                log.debug("Scanned %d rows of %s", len(rows[0]), self._reader.relation.label)
                self._size = len(rows[0])
                scan = Scan(self._reader.edges(rows), began)
                self._latest = weakref.ref(scan) if self._can_share else None
                return scan
            self._size = math.inf
        return None


class Hopper:
    """Fetches several hops in one query, for all the searches of one source."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._query = cache(self._build_query)
        self._rows = self._vertices = 0
        source, target = reader.ends
        self._is_mysql = reader.relation.dialect in MYSQL
        self._is_possible = (
            source.holds is target.holds
            and not (source.is_converted or target.is_converted or reader.has_loose_collation)
            and (self._is_mysql or (source.takes_array and target.takes_array))
        )

    def hops(self, backward: bool) -> int:
        """How far one query should go: about a hop for each millisecond of a round trip."""
        reader = self._reader
        indexes = (reader.indexes[reader.ends.index(end)] for end in reader.searched(backward))
        if (
            not self._is_possible
            or reader.quickest < SLOW_SECONDS
            or reader.look_ups < _LOOK_UPS_TO_TIME_A_LINK
            or self._rows > self._vertices * _MOST_ROWS_PER_VERTEX
            or not all(index.is_present for index in indexes)
        ):
            return 1
        most = _MOST_HOPS_IN_MYSQL if self._is_mysql else _MOST_HOPS
        return min(most, max(2, int(2 * reader.quickest / SLOW_SECONDS)))

    def note(self, replies: dict[Vertex, Links]) -> None:
        self._vertices += len(replies)
        self._rows += sum(map(len, replies.values()))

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
        return reader.relation.query(query, _MOST_ROWS_AHEAD + 1, arrays=reader.uses_arrays)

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
