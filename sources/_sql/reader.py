"""Reads rows as edges. It is planned once, from the table's definition."""

import math
import sqlite3
from array import array
from collections import ChainMap, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import compress
from operator import ne
from time import perf_counter
from typing import Any, TypeAlias
from uuid import UUID

import sqlalchemy as sql
from sqlalchemy.exc import DBAPIError

from kstar_stream._model.errors import SourceError, UnknownVertexError
from kstar_stream._model.messages import message
from kstar_stream._model.source import Vertex
from kstar_stream.sources._sql.attempt import Client, log
from kstar_stream.sources._sql.collation import (
    Collation,
    Names,
    ignored_differences,
    is_outside_charset,
)
from kstar_stream.sources._sql.facts import Facts
from kstar_stream.sources._sql.keys import KeyColumn
from kstar_stream.sources._sql.options import Options
from kstar_stream.sources._sql.table import Indexing, Query, Relation, labelled
from kstar_stream.sources._sql.weights import Weights
from kstar_stream.sources._tabular import twin

Links: TypeAlias = list[tuple[Any, ...]]
# Rows or edges, with a list for each field. Edges have tails, heads, weights and perhaps data.
Columns: TypeAlias = list[Sequence[Any]]

_MOST_IN_A_LIST = 900  # Oracle takes 1,000 values
# Before 3.32, SQLite took 999 values in all, and a vertex may need four.
_MOST_IN_A_SQLITE_LIST = _MOST_IN_A_LIST if sqlite3.sqlite_version_info >= (3, 32) else 240
_TRIES_AT_SPELLINGS = 3


@dataclass
class Traffic:
    """What queries have shown of the link and the graph. It is among the facts that are kept."""

    quickest: float = math.inf  # seconds, which is about one round trip
    queries: int = 0
    vertices: int = 0
    edges: int = 0


class Reader:
    def __init__(self, client: Client, options: Options, facts: Facts) -> None:
        self.relation = relation = Relation(client, options.table, options.schema, facts)
        ends = [relation.find(options.source, "source"), relation.find(options.target, "target")]
        kept = {name: relation.find(name, "data") for name in options.data_names}
        if options.relation:
            kept["type"] = relation.find_type(options.relation)
        self.data = data = list(kept.values())
        self._data_keys = None if isinstance(options.data, str) else list(kept)
        self.weights = weights = Weights(client, relation, options, data)
        self._directed = options.directed
        used = [*ends, *weights.names, *data]
        relation.learn_server_types(client, used)
        source = KeyColumn(client, relation, ends[0], "source")
        target = KeyColumn(client, relation, ends[1], "target")
        self.ends = (source, target)
        self._check_types()
        self._plan_naming(client, options.exact_text)

        self.fields = [source.column, target.column, *weights.columns()]
        self.fields += [relation.rows.c[name] for name in data]
        self.arrays = relation.array_types(used, self.fields)
        self._fetch_query, self._look_up_query = cache(self._fetching), cache(self._looking_up)
        indexing = partial(relation.indexing, client, sql.inspect(client.connection))
        self.indexes = facts.recall("indexes", lambda: list(map(indexing, ends)))
        self.traffic = facts.recall("traffic", Traffic)
        kind = "directed" if options.directed else "undirected"
        log.info("Reading %s: %s; from %r to %r, %s", relation.label, kind, *ends, weights)

    def searched(self, backward: bool) -> tuple[KeyColumn, ...]:
        """The columns in which a vertex's rows are looked for."""
        is_one_way = self._directed and not self.weights.goes_back
        return (self.ends[backward],) if is_one_way else self.ends

    def indexes_for(self, backward: bool) -> list[Indexing]:
        return [self.indexes[self.ends.index(end)] for end in self.searched(backward)]

    def spellings(
        self, client: Client, vertices: Iterable[Vertex], names: Names, *conditions: Any
    ) -> dict[Vertex, Vertex]:
        """The names of those in the table. The target column, which may lack an index, is last."""
        found: dict[Vertex, Vertex] = {}
        for end in self.ends:
            keys = [(v, key) for v in vertices if v not in found for key in self._keys(end, v)]
            for batch in self._batches(keys):
                stored = self._stored(client, end, [key for _, key in batch], names, conditions)
                for vertex, key in batch:
                    if (name := stored.get(key)) is not None:
                        found.setdefault(vertex, self._numeral(name))
        return found

    def plain_spellings(self, vertices: Sequence[Vertex]) -> dict[Vertex, Vertex | None]:
        """The names of those that could have only one, whether or not they are in the table."""
        if self.collation is not None or self._numeral_type:
            return {}
        source, target = self.ends
        usual = source.holds if source.holds in (int, str) and not source.is_converted else None
        others = (vertex for vertex in vertices if type(vertex) is not usual)
        forms = ((v, {*self._keys(source, v), *self._keys(target, v)}) for v in others)
        names = {vertex: next(iter(keys), None) for vertex, keys in forms if len(keys) < 2}
        return names | {vertex: vertex for vertex in vertices if type(vertex) is usual}

    def unknown(self, vertex: Vertex) -> UnknownVertexError:
        source, target = self.ends
        mismatch = not (source.may_be_mixed or isinstance(vertex, source.holds))
        return UnknownVertexError(
            f"{vertex!r} is in neither {source.name!r} nor {target.name!r} of {self.relation.label}"
            + f", whose keys are of type {source.holds.__name__}" * mismatch,
            vertex=vertex,
        )

    def fetch(
        self, client: Client, vertices: Sequence[Vertex], backward: bool, names: Names
    ) -> dict[Vertex, Links]:
        """Each vertex's edges come from one statement, so a write cannot fall in their midst."""
        replies: dict[Vertex, Links] = {}
        for batch in self._batches(vertices):
            replies |= self._fetch_batch(client, batch, backward, names)
        return replies

    def read_all(self, client: Client, names: Names, limit: int | None = None) -> Columns | None:
        """Every row, with its ends named. None if there are more than `limit`."""
        most = None if limit is None else limit + 1
        query = self.relation.query(sql.select(*labelled(self.fields)), most, arrays=self.arrays)
        rows = query.columns(client, {})
        if len(rows[0]) == most:
            return None
        if self.collation is not None:
            self.collation.learn_all(client, names)
        return [*(self._named(keys, names) for keys in rows[:2]), *rows[2:]]

    def edges(self, rows: Columns) -> Columns:
        """The directed edges that `rows` stand for. It works on whole columns, for speed."""
        sources, targets, *rest = rows
        cells, data = rest[: len(self.weights.names)], rest[len(self.weights.names) :]
        if data and (keys := self._data_keys) is not None:
            data = [[dict(zip(keys, values, strict=True)) for values in zip(*data, strict=True)]]
        there, back = self.weights.read(sources, targets, cells)
        edges = [sources, targets, there, *data]
        if back is not None:
            edges = _joined(edges, [targets, sources, back, *data])
        if any(not isinstance(column, array) and None in column for column in edges[:3]):
            edges = _kept(edges, [None not in edge for edge in zip(*edges[:3], strict=True)])
        if not self._directed:
            tails, heads, *rest = edges
            edges = _joined(edges, _kept([heads, tails, *rest], list(map(ne, tails, heads))))
        return edges

    def _check_types(self) -> None:
        source, target = self.ends
        differ = len({source.family, target.family} - {object}) > 1
        if differ and not (source.may_be_mixed and target.may_be_mixed):
            raise SourceError(
                f"the column {source.name!r} holds {source.holds.__name__} but {target.name!r} "
                f"holds {target.holds.__name__}, so no edge would lead to another; "
                "cast one of them in a view or a Select"
            )

    def _plan_naming(self, client: Client, exact_text: bool) -> None:
        source, target = self.ends
        ignored = self.relation.facts.recall(
            "collations", lambda: [ignored_differences(client, end) for end in self.ends]
        )
        self.has_loose_collation = any(ignored)
        self.collation = None
        if self.has_loose_collation and not exact_text:
            if ignored[0] != ignored[1]:
                text = (
                    "the columns {source.name!r} and {target.name!r} compare text differently; "
                    "give them one collation, or set {exact_text=True}"
                )
                raise SourceError(message(text, source=source, target=target))
            self.collation = Collation(self.relation, self.ends)
        # An untyped SQLite column keeps 2 and '2' apart. Both are then shown as one type.
        self._numeral_type: type | None = None
        as_given = exact_text or source.is_converted or target.is_converted
        if (source.may_be_mixed or target.may_be_mixed) and not as_given:
            self._numeral_type = str if source.holds is str else int

    def _numeral(self, key: Any) -> Any:
        other = twin(key) if self._numeral_type else key
        return other if type(other) is self._numeral_type else key

    def _named(self, keys: Sequence[Any], names: Names) -> Sequence[Any]:
        if self.collation is not None:
            keys = list(map(names.get, keys, keys))
        return list(map(self._numeral, keys)) if self._numeral_type else keys

    def _batches(self, items: Sequence[Any]) -> Iterator[Sequence[Any]]:
        size = _MOST_IN_A_SQLITE_LIST if self.relation.dialect == "sqlite" else _MOST_IN_A_LIST
        if all(end.takes_array for end in self.ends):
            size = max(len(items), 1)
        return (items[start : start + size] for start in range(0, len(items), size))

    def _keys(self, end: KeyColumn, vertex: Vertex) -> list[Any]:
        """The forms in which the column might hold `vertex`."""
        forms = [vertex]
        if isinstance(vertex, UUID):
            forms += [str(vertex), vertex.hex, vertex.bytes]
        if self._numeral_type and self._numeral(vertex) == vertex:
            forms.append(twin(vertex))
        return [key for key in map(end.key, forms) if key is not None]

    def _stored(
        self, client: Client, end: KeyColumn, keys: list[Any], names: Names, conditions: Any
    ) -> Names:
        """A mapping with the name of each of `keys` that is in the column."""
        try:
            if self.collation is not None:
                self.collation.learn(client, names, keys)
                return names
            query = self._look_up_query(end, len(keys) == 1, *conditions)
            (found,) = self._timed(client, query, end.sent(keys))
            return dict(zip(found, found, strict=True))
        except DBAPIError as error:
            if not is_outside_charset(error):
                raise
        halves = (keys[::2], keys[1::2]) if len(keys) > 1 else ()
        return dict(ChainMap(*(self._stored(client, end, h, names, conditions) for h in halves)))

    def _looking_up(self, end: KeyColumn, is_single: bool, *conditions: Any) -> Query:
        query = sql.select(*labelled([end.column])).where(end.among_keys(), *conditions)
        if self.has_loose_collation:  # every row, or the exact spelling might be left out
            return self.relation.query(query)
        return self.relation.query(query, 1) if is_single else self.relation.query(query.distinct())

    def _fetching(self, backward: bool) -> Query:
        is_near = sql.or_(*(end.among_keys() for end in self.searched(backward)))
        rows = sql.select(*labelled(self.fields)).where(is_near)
        return self.relation.query(rows, arrays=self.arrays)

    def _fetch_batch(
        self, client: Client, vertices: Sequence[Vertex], backward: bool, names: Names
    ) -> dict[Vertex, Links]:
        forms = [*vertices, *map(twin, vertices)] if self._numeral_type else vertices
        keys: dict[Vertex, Any] = {}
        parameters: dict[str, Any] = {}
        for end in self.searched(backward):
            found = {vertex: key for vertex in forms if (key := end.key(vertex)) is not None}
            parameters |= end.sent(found.values())
            keys |= found
        rows = self._timed(client, self._fetch_query(backward), parameters)
        if self.collation is not None:
            self._learn_names(client, self.collation, names, list(keys.values()), rows, backward)
        rows[:2] = (self._named(column, names) for column in rows[:2])
        asked = self._named(list(map(keys.get, vertices, vertices)), names)
        return dict(zip(vertices, links_of(asked, self.edges(rows), backward), strict=True))

    def _learn_names(
        self,
        client: Client,
        collation: Collation,
        names: Names,
        keys: list[Any],
        rows: Columns,
        backward: bool,
    ) -> None:
        """Every row was found by one of `keys`, so one of its ends must get that key's name."""
        ends = [*rows[0], *rows[1]]
        near = [rows[self.ends.index(end)] for end in self.searched(backward)]
        collation.learn(client, names, [*keys, *ends])
        for _ in range(_TRIES_AT_SPELLINGS):
            asked = set(self._named(keys, names))
            named = zip(*(self._named(column, names) for column in near), strict=True)
            if not any(map(asked.isdisjoint, named)):
                return
            collation.rename_like(client, names, keys, ends)
        raise SourceError(f"the spellings in {self.relation.label} changed while they were read")

    def _timed(self, client: Client, query: Query, parameters: dict[str, Any]) -> Columns:
        began = perf_counter()
        columns = query.columns(client, parameters)
        self.traffic.quickest = min(self.traffic.quickest, perf_counter() - began)
        self.traffic.queries += 1
        return columns


def links_of(vertices: Iterable[Vertex], edges: Columns, backward: bool) -> list[Links]:
    """Each vertex's edges out (or in), in an order that does not depend on how rows are stored."""
    links: dict[Vertex, Links] = defaultdict(list)
    far = zip(edges[not backward], *edges[2:], strict=True)
    for vertex, link in zip(edges[backward], far, strict=True):
        links[vertex].append(link)
    return [in_order(links[vertex]) for vertex in vertices]


def in_order(items: list[Any]) -> list[Any]:
    """Sorts `items`. ORDER BY cannot: it leaves ties under a collation, and refuses some types."""
    try:
        items.sort()
    except (TypeError, ArithmeticError):
        items.sort(key=repr)
    return items


def _joined(first: Columns, second: Columns) -> Columns:
    return [[*a, *b] for a, b in zip(first, second, strict=True)]


def _kept(columns: Columns, is_kept: list[bool]) -> Columns:
    return [list(compress(column, is_kept)) for column in columns]
