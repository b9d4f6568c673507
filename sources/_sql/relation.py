"""The table, view or query that holds the edges, and its columns."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias

import sqlalchemy as sql
from sqlalchemy.exc import NoSuchTableError, SAWarning
from sqlalchemy.types import TypeEngine

from kstar_stream._model.errors import SourceError

Column: TypeAlias = sql.ColumnElement[Any]
Table: TypeAlias = str | sql.SelectBase | sql.FromClause

_MOST_NAMES_LISTED = 100


@dataclass(frozen=True)
class Relation:
    label: str
    rows: sql.FromClause
    types: dict[str, TypeEngine[Any]]

    def find(self, name: str, option: str) -> str:
        """The column's own spelling of `name`."""
        found = self.spelling(name)
        if found is None:
            raise SourceError(
                f"{self.label} has no column {name!r}; set {option}= to one of {listed(self.types)}"
            )
        return found

    def spelling(self, name: str) -> str | None:
        return _match(name, list(self.types))

    def raw(self, name: str) -> Column:
        """As the driver gives it: SQLAlchemy's number types would round."""
        return sql.type_coerce(self.rows.c[name], sql.types.NullType())


def open_relation(connection: sql.Connection, table: Table, schema: str | None) -> Relation:
    if not isinstance(table, str):
        rows = table.subquery("edges") if isinstance(table, sql.SelectBase) else table
        return Relation("the query", rows, {name: each.type for name, each in rows.c.items()})
    # Reflection warns of what is no concern here, such as a PostGIS column's unknown type.
    warnings.filterwarnings("ignore", category=SAWarning, module=r"kstar_stream\.sources\._sql\.")
    inspector = sql.inspect(connection)
    schema, name = _locate(inspector, table, schema)
    try:
        types = {each["name"]: each["type"] for each in inspector.get_columns(name, schema)}
    except NoSuchTableError:
        raise SourceError(f"the columns of {table!r} cannot be read; check its grants") from None
    rows = sql.table(name, *map(sql.column, types), schema=schema)
    return Relation(f"the table {table!r}", rows, types)


def _locate(inspector: sql.Inspector, table: str, schema: str | None) -> tuple[str | None, str]:
    """A dot separates the schema, unless a table has that very name."""
    schemas = inspector.get_schema_names()
    if schema is not None:
        if (known := _match(schema, schemas)) is None:
            raise SourceError(f"there is no schema {schema!r}; there are {listed(schemas)}")
        schema = known
    names = table_names(inspector, schema) + inspector.get_view_names(schema)
    if (name := _match(table, names)) is not None:
        return schema, name
    prefix, dot, rest = table.partition(".")
    if schema is None and dot and _match(prefix, schemas):
        return _locate(inspector, rest, prefix)
    if inspector.has_table(table, schema):  # foreign and temporary tables are not listed
        return schema, table
    place = "the database" if schema is None else f"the schema {schema!r}"
    others = f" (schemas: {listed(schemas)})" if schema is None and len(schemas) > 1 else ""
    raise SourceError(f"{place} has no table {table!r}; it has {listed(sorted(names))}{others}")


def table_names(inspector: sql.Inspector, schema: str | None) -> list[str]:
    """Of all that can have an index."""
    try:
        return inspector.get_table_names(schema) + inspector.get_materialized_view_names(schema)
    except NotImplementedError:
        return inspector.get_table_names(schema)


def _match(name: str, names: list[str]) -> str | None:
    """`name` itself, or the only one that differs from it in letter case alone."""
    alike = [name] if name in names else [each for each in names if each.lower() == name.lower()]
    return alike[0] if len(alike) == 1 else None


def listed(names: Iterable[str]) -> str:
    quoted = [repr(str(name)) for name in names]
    more = len(quoted) - _MOST_NAMES_LISTED
    return (", ".join(quoted[:_MOST_NAMES_LISTED]) or "none") + f" and {more} more" * (more > 0)
