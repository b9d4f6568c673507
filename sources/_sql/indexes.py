"""Whether a column can be searched without reading the whole table."""

from contextlib import suppress
from typing import Any, NamedTuple

import sqlalchemy as sql

from kstar_stream.sources._sql.relation import Relation, table_names
from kstar_stream.sources._sql.urls import MYSQL

_MYSQL_PREFIX = 191  # the most of a TEXT column that every row format can index


class MissingIndexWarning(UserWarning):
    """Every query of a `SQLSource` will read the whole table. The message has the cure."""


class Indexing(NamedTuple):
    """Neither field is set where there is no telling, as with a view."""

    is_present: bool = False
    cure: str | None = None


def indexing(inspector: sql.Inspector, relation: Relation, name: str) -> Indexing:
    origins = list(relation.rows.c[name].base_columns)
    table = getattr(origins[0], "table", None)
    if len(origins) != 1 or not isinstance(table, sql.TableClause):
        return Indexing()
    if table.name not in table_names(inspector, table.schema):
        return Indexing()
    column = origins[0].name
    try:
        if column.lower() in _leading_columns(inspector, table):
            return Indexing(is_present=True)
    except NotImplementedError:
        return Indexing()
    return Indexing(cure=_create_index(inspector.dialect, table, column, relation.types[name]))


def _leading_columns(inspector: sql.Inspector, table: sql.TableClause) -> set[str]:
    place = (table.name, table.schema)
    keys: list[Any] = [inspector.get_pk_constraint(*place)["constrained_columns"]]
    for index in inspector.get_indexes(*place, include_auto_indexes=True):
        options = index.get("dialect_options", {})
        is_partial = any(option.endswith("_where") for option in options)
        if not is_partial and index.get("type") != "FULLTEXT":
            keys.append(index["column_names"])
    with suppress(NotImplementedError):
        keys += [unique["column_names"] for unique in inspector.get_unique_constraints(*place)]
    return {columns[0].lower() for columns in keys if columns and columns[0]}


def _create_index(dialect: sql.Dialect, table: sql.TableClause, column: str, kind: object) -> str:
    def quote(name: str) -> str:
        quoted = dialect.identifier_preparer.quote(name)
        return quoted.replace("%%", "%") if quoted.count("%") > name.count("%") else quoted

    index, on, key = quote(f"{table.name[:30]}_{column[:25]}_idx"), quote(table.name), quote(column)
    if table.schema and dialect.name == "sqlite":
        index = f"{quote(table.schema)}.{index}"
    elif table.schema:
        on = f"{quote(table.schema)}.{on}"
    if dialect.name in MYSQL and type(kind).__name__.upper().endswith(("TEXT", "BLOB")):
        key += f"({_MYSQL_PREFIX})"
    return f"CREATE INDEX {index} ON {on} ({key});"
