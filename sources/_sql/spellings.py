"""One name for each vertex, where the database takes several spellings to be equal.

Under a collation that ignores case, accents or trailing spaces, an edge into 'paris' joins an
edge out of 'Paris'. A search compares vertices in Python, so it must only ever see one of them:
the least, byte by byte, in the source column, or failing that in the target column. Only the
database knows its collation, so it does all the comparing.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

import sqlalchemy as sql
from sqlalchemy.exc import DBAPIError
from sqlalchemy.types import NullType

from kstar_stream.sources._sql.keys import KeyColumn
from kstar_stream.sources._sql.relation import Column
from kstar_stream.sources._sql.urls import MYSQL

_QUERY_SIZES = (1, 8, 64)  # a few fixed shapes, so that each is compiled once
_MOST_REMEMBERED = 500_000
_ILLEGAL_MIX_OF_COLLATIONS = (1267, 1270, 1271)


def ignored_differences(connection: sql.Connection, end: KeyColumn) -> list[str]:
    """What the column's collation ignores. A union takes on that collation, and reads no row."""
    if not end.may_have_collation:
        return []
    variants = {"letter case": "'A'", "trailing spaces": "'a '"}
    if connection.dialect.name == "postgresql":  # the others ignore accents only with the above
        variants["accents"] = "'á'"
    nothing = sql.select(end.column.label("spelling")).where(sql.false())

    def is_ignored(variant: str) -> bool:
        pair = (sql.select(sql.literal_column(text, NullType())) for text in ("'a'", variant))
        return len(connection.execute(sql.union(nothing, *pair)).all()) == 1

    return [difference for difference, variant in variants.items() if is_ignored(variant)]


def is_outside_charset(error: DBAPIError) -> bool:
    """Whether MariaDB refused a key because the column has no such characters."""
    return error.orig is not None and any(
        code in _ILLEGAL_MIX_OF_COLLATIONS for code in error.orig.args[:1]
    )


class Spellings:
    def __init__(self, dialect: str, ends: tuple[KeyColumn, KeyColumn]) -> None:
        self._dialect = dialect
        self._ends = ends
        self._known: dict[Any, Any] = {}
        self._query = cache(self._build_query)

    def names(self, connection: sql.Connection, spellings: Iterable[Any]) -> dict[Any, Any]:
        """The name of each of `spellings` that is in the table."""
        if len(self._known) > _MOST_REMEMBERED:
            self.forget()
        known, wanted = self._known, set(spellings) - {None}
        for end in self._ends:
            # A group of rows answers only the first spelling that equals it, so ask again.
            while found := self._look_up(connection, end, [s for s in wanted if s not in known]):
                known.update(found)
        return {spelling: known[spelling] for spelling in wanted if spelling in known}

    def forget(self) -> None:
        self._known = {}  # not cleared: another thread may be reading it

    def _look_up(
        self, connection: sql.Connection, end: KeyColumn, keys: list[Any]
    ) -> dict[Any, Any]:
        found = {}
        for start in range(0, len(keys), _QUERY_SIZES[-1]):
            batch = keys[start : start + _QUERY_SIZES[-1]]
            size = next(size for size in _QUERY_SIZES if size >= len(batch))
            values = {f"kstar_{place}": batch[place % len(batch)] for place in range(size)}
            for place, name in connection.execute(self._query(end, size), values).all():
                found[batch[place]] = name.decode() if self._dialect in MYSQL else name
        return found

    def _build_query(self, end: KeyColumn, size: int) -> sql.Executable:
        keys = [sql.bindparam(f"kstar_{place}", type_=NullType()) for place in range(size)]
        places = [(end.column == key, sql.text(str(place))) for place, key in enumerate(keys)]
        least = sql.func.min(self._bytewise(end.column), type_=NullType())
        return sql.select(sql.case(*places), least).where(end.column.in_(keys)).group_by(end.column)

    def _bytewise(self, column: Column) -> Column:
        if self._dialect in MYSQL:
            from sqlalchemy.dialects.mysql import CHAR

            return sql.cast(sql.cast(column, CHAR(charset="utf8mb4")), sql.LargeBinary)
        collation = {"sqlite": "BINARY", "postgresql": "C"}.get(self._dialect)
        text = sql.cast(column, sql.Text) if self._dialect == "postgresql" else column
        return sql.collate(text, collation) if collation else column
