"""What the user said about the table: checked, and with ORM classes and attributes made plain."""

from collections.abc import Iterable
from dataclasses import dataclass
from types import EllipsisType
from typing import Any, TypeAlias

import sqlalchemy as sql
from sqlalchemy.orm import Mapper, QueryableAttribute
from sqlalchemy.orm.util import AliasedInsp
from sqlalchemy.types import NullType

from kstar_stream._model.messages import message, option
from kstar_stream.sources._checks import checked_type

Table: TypeAlias = str | sql.SelectBase | sql.FromClause
ColumnName: TypeAlias = "str | QueryableAttribute[Any] | sql.ColumnClause[Any]"

REVERSE_WEIGHT = option("reverse_weight", text="reverse_weight")
_COLUMN_OBJECTS = (QueryableAttribute, sql.ColumnClause)
_IN_PLACE_OF_A_COLUMN: dict[str, Any] = {
    **dict.fromkeys(("weight", "reverse_weight"), EllipsisType | None),
    "direction": type(None),
    "relation": bool | None,
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """The cache key is made from these fields, so their names and their order must not change."""

    table: Table
    schema: str | None
    source: str
    target: str
    weight: str | EllipsisType | None
    reverse_weight: str | EllipsisType | None
    data: str | tuple[str, ...]
    directed: bool
    exact_text: bool
    direction: str | None = None
    relation: str | bool = False

    @property
    def data_names(self) -> tuple[str, ...]:
        return (self.data,) if isinstance(self.data, str) else self.data

    @property
    def declares_types(self) -> bool:
        """Whether `table` itself says of what type the ends are."""
        columns = getattr(self.table, "exported_columns", {})
        ends = (columns.get(self.source), columns.get(self.target))
        return all(each is not None and not isinstance(each.type, NullType) for each in ends)

    def compiled(self, dialect: sql.Dialect) -> Any:
        table: Any = self.table
        query = table if isinstance(table, sql.SelectBase) else sql.select(table)
        return query.compile(dialect=dialect)


def checked_options(
    table: Any, schema: str | None, data: Any, directed: bool, exact_text: bool, **roles: Any
) -> Options:
    """`roles` are the columns for source, target, the weights, direction and relation."""
    is_one = isinstance(data, (str, *_COLUMN_OBJECTS))
    kept = [data] if is_one else list(data)
    entity = None if isinstance(table, Table) else sql.inspect(table, raiseerr=False)
    if isinstance(entity, Mapper | AliasedInsp):
        table = _select_of(entity, [*roles.values(), *kept])
    checked_type("table", table, Table, "a name or a Select, or else an ORM class")
    checked_type("schema", schema, str | None, "given by name")
    if schema is not None and not isinstance(table, str):
        raise ValueError("schema goes with a table's name; a Select names its own")
    for role, column in roles.items():
        if not isinstance(column, _IN_PLACE_OF_A_COLUMN.get(role, ())):
            roles[role] = _name(column, table, entity)
    names = tuple(_name(column, table, entity) for column in kept)
    options = Options(
        table=table,
        schema=schema,
        data=names[0] if is_one and not roles["relation"] else names,
        directed=directed,
        exact_text=exact_text,
        **roles,
    )
    if options.source == options.target:
        raise ValueError(f"source and target are both the column {options.source!r}")
    if options.weight is None and isinstance(options.reverse_weight, str):
        raise ValueError(REVERSE_WEIGHT + " needs a weight column too")
    if options.direction is not None and not directed:
        raise ValueError(message("give {direction=} or {directed=False}, not both"))
    return options


def _select_of(entity: Any, columns: Iterable[Any]) -> sql.Select[Any]:
    """The class's columns under their attributes' names, and any hybrid property that is used."""
    keys = dict.fromkeys(entity.mapper.column_attrs.keys())
    for column in columns:
        if isinstance(column, QueryableAttribute) and not entity.mapper.isa(column.parent.mapper):
            raise ValueError(f"{column} is not an attribute of {entity.class_.__name__}")
        key = column.key if isinstance(column, QueryableAttribute) else column
        if isinstance(key, str) and key in entity.mapper.all_orm_descriptors:
            if key in entity.mapper.relationships:
                raise ValueError(f"{key} is a relationship; give its foreign key's column instead")
            keys[key] = None
    return sql.select(*(getattr(entity.entity, key).label(key) for key in keys))


def _name(column: Any, table: Table, entity: Any) -> str:
    """The name under which `table` gives a column."""
    if isinstance(column, str):
        if entity is not None and column not in entity.mapper.all_orm_descriptors:
            keys = {each.name: key for key, each in entity.mapper.columns.items()}
            return str(keys.get(column, column))
        return column
    if not isinstance(column, _COLUMN_OBJECTS):
        raise TypeError(f"columns are given by name or as ORM attributes, not as {column!r}")
    if entity is not None and isinstance(column, QueryableAttribute):
        return str(column.key)
    expression: Any = column.expression
    if not isinstance(table, str):
        rows = table.subquery() if isinstance(table, sql.SelectBase) else table
        found = rows.corresponding_column(expression)
        if found is not None:
            return {each: key for key, each in rows.c.items()}[found]
    return str(getattr(expression, "name", column.key))
