"""One name for each vertex, where the database takes several spellings to be equal.

Under a collation that ignores case, accents or trailing spaces, an edge into 'paris' joins an
edge out of 'Paris'. A search compares vertices in Python, so it must only ever see one of them:
the least, byte by byte, in the source column, or failing that in the target column. Only the
database knows its collation, so it does all the comparing.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import Any, TypeAlias

import sqlalchemy as sql
from sqlalchemy.exc import DBAPIError
from sqlalchemy.types import NullType

from kstar_stream.sources._sql.attempt import Client
from kstar_stream.sources._sql.keys import KeyColumn
from kstar_stream.sources._sql.table import Column, Relation
from kstar_stream.sources._sql.urls import MYSQL

# From spelling to name. Each search has its own: a write may change which spelling is the least,
# and a vertex must keep its name for the length of a search, but no longer.
Names: TypeAlias = dict[Any, Any]

_QUERY_SIZES = (1, 8, 64)  # a few fixed shapes, so that each is compiled once
_ILLEGAL_MIX_OF_COLLATIONS = (1267, 1270, 1271)


def ignored_differences(client: Client, end: KeyColumn) -> list[str]:
    """What the column's collation ignores. A union takes on that collation, and reads no row."""
    if not end.may_have_collation:
        return []
    variants = {"letter case": "'A'", "trailing spaces": "'a '"}
    if client.dialect in ("postgresql", "duckdb"):  # the others ignore accents only with the above
        variants["accents"] = "'á'"
    nothing = sql.select(end.column.label("spelling")).where(sql.false())

    def is_ignored(variant: str) -> bool:
        pair = (sql.select(sql.literal_column(text, NullType())) for text in ("'a'", variant))
        distinct = sql.union(nothing, *pair).subquery()
        return bool(client.rows(sql.select(sql.func.count()).select_from(distinct))[0][0] == 1)

    return [difference for difference, variant in variants.items() if is_ignored(variant)]


def is_outside_charset(error: DBAPIError) -> bool:
    """Whether MariaDB refused a key because the column has no such characters."""
    return error.orig is not None and any(
        code in _ILLEGAL_MIX_OF_COLLATIONS for code in error.orig.args[:1]
    )


class Collation:
    def __init__(self, relation: Relation, ends: tuple[KeyColumn, KeyColumn]) -> None:
        self._relation = relation
        self._ends = ends
        self._query = cache(self._build_query)

    def learn(self, client: Client, names: Names, spellings: Iterable[Any]) -> None:
        """Adds to `names` each of `spellings` that is in the table."""
        wanted = set(spellings) - {None}
        for end in self._ends:
            # A row answers only the first spelling that equals it, so ask again.
            while groups := self._look_up(client, end, [s for s in wanted if s not in names]):
                for asked, stored in groups.items():
                    _name_group(names, [*sorted(stored), asked])

    def learn_all(self, client: Client, names: Names) -> None:
        """Adds every spelling in the table, by one query."""
        sides = (
            sql.select(
                end.column.label("kstar_key"),
                sql.literal_column(str(side)).label("side"),
                self._bytewise(end.column).label("exact"),
            )
            .where(end.column.is_not(None))
            .distinct()
            .subquery()
            .select()
            for side, end in enumerate(self._ends)
        )
        both = sql.union_all(*sides).subquery()
        query = sql.select(sql.func.dense_rank().over(order_by=both.c.kstar_key), *both.c)
        groups = defaultdict(list)
        for group, key, side, exact in client.rows(self._relation.statement(query)):
            groups[group].append((side, self._decoded(exact), key))
        for members in groups.values():
            _, stored, as_given = zip(*sorted(members), strict=True)
            _name_group(names, [*stored, *as_given])

    def rename_like(self, client: Client, names: Names, keys: list[Any], ends: list[Any]) -> None:
        """After a write has respelt a vertex, gives its new spellings the name that it had."""
        fresh: Names = {}
        self.learn(client, fresh, [*keys, *ends])
        older = {fresh[key]: names.get(key, key) for key in keys if key in fresh}
        names.update({each: older[name] for each, name in fresh.items() if name in older})

    def _look_up(self, client: Client, end: KeyColumn, keys: list[Any]) -> dict[Any, list[Any]]:
        """The spellings in the column that equal each of `keys`."""
        groups = defaultdict(list)
        for start in range(0, len(keys), _QUERY_SIZES[-1]):
            batch = keys[start : start + _QUERY_SIZES[-1]]
            size = next(size for size in _QUERY_SIZES if size >= len(batch))
            values = {f"kstar_{place}": batch[place % len(batch)] for place in range(size)}
            for place, exact in client.rows(self._query(end, size), values):
                groups[batch[place]].append(self._decoded(exact))
        return groups

    def _build_query(self, end: KeyColumn, size: int) -> sql.Executable:
        keys = [sql.bindparam(f"kstar_{place}", type_=NullType()) for place in range(size)]
        places = [(end.column == key, sql.text(str(place))) for place, key in enumerate(keys)]
        exact = self._bytewise(end.column)
        query = sql.select(sql.case(*places), exact.label("kstar_exact")).where(
            end.column.in_(keys)
        )
        return self._relation.statement(query.group_by(end.column, exact))

    def _bytewise(self, column: Column) -> Column:
        dialect = self._relation.dialect
        if dialect in MYSQL:
            from sqlalchemy.dialects.mysql import CHAR

            column = sql.cast(sql.cast(column, CHAR(charset="utf8mb4")), sql.LargeBinary)
        elif dialect == "duckdb":
            column = sql.func.encode(column)
        elif dialect == "postgresql":
            column = sql.collate(sql.cast(column, sql.Text), "C")
        elif dialect == "sqlite":
            column = sql.collate(column, "BINARY")
        return sql.type_coerce(column, NullType())

    def _decoded(self, exact: Any) -> Any:
        return exact.decode() if self._relation.dialect in (*MYSQL, "duckdb") else exact


def _name_group(names: Names, spellings: list[Any]) -> None:
    """Equal spellings take the name that one of them has already, or else the first of them."""
    name = next((names[each] for each in spellings if each in names), spellings[0])
    for each in spellings:
        names.setdefault(each, name)
