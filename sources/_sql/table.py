"""The table, view or query that holds the edges: its columns, its indexes and its size."""

import struct
import sys
import warnings
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import sqlalchemy as sql
from sqlalchemy.dialects.postgresql import DOMAIN
from sqlalchemy.exc import NoSuchTableError, SAWarning
from sqlalchemy.orm import LoaderCriteriaOption
from sqlalchemy.sql import visitors
from sqlalchemy.types import NullType, TypeEngine, UserDefinedType

from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import listed, option
from kstar_stream.sources._sql.attempt import Client, private
from kstar_stream.sources._sql.facts import Facts
from kstar_stream.sources._sql.options import Table
from kstar_stream.sources._sql.urls import MYSQL
from kstar_stream.sources._tabular import usual_columns

Column: TypeAlias = sql.ColumnElement[Any]

_MYSQL_PREFIX = 191  # the most of a TEXT column that every row format can index
_NO_LIMIT = 2**63 - 1
# Every PostgreSQL driver reads an array of one of these as a list of the usual values.
_ARRAY_ELEMENTS = {"smallint", "real", "numeric", "text", "character varying"}
# These come packed instead, which is quicker, and spares asyncpg a slow look at the catalog.
_PACKED_ELEMENTS = {"integer": "i", "bigint": "q", "double precision": "d"}
_UNCONVERTED_TYPES = (NullType, sql.Integer, sql.BigInteger, sql.String, sql.Text)

_POSTGRESQL_TABLE = """(
    SELECT c.oid, reltuples FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relname = :name AND relkind IN ('r', 'p', 'm')
    AND coalesce(nspname = :schema, pg_table_is_visible(c.oid))
) t"""
_POSTGRESQL_INDEXES = sql.text(f"""
    SELECT attname FROM {_POSTGRESQL_TABLE}
    LEFT JOIN pg_index ON indrelid = t.oid AND indisvalid AND indpred IS NULL
    LEFT JOIN pg_attribute ON attrelid = t.oid AND attnum = indkey[0]
""")
_MYSQL_ROWS = sql.text("""
    SELECT table_rows FROM information_schema.tables
    WHERE table_name = :name AND table_schema = coalesce(:schema, database())
""")
_ROW_STATISTICS = {
    "postgresql": sql.text(f"SELECT reltuples FROM {_POSTGRESQL_TABLE}"),
    **dict.fromkeys(MYSQL, _MYSQL_ROWS),
}


class Query(NamedTuple):
    """A statement whose result is wanted as one list for each of its columns."""

    statement: sql.Executable
    width: int
    arrays: Sequence[str] | None

    def columns(self, client: Client, parameters: dict[str, Any]) -> list[Sequence[Any]]:
        rows = client.rows(self.statement, parameters)
        if self.arrays:
            return list(map(_unpacked, rows[0], map(_PACKED_ELEMENTS.get, self.arrays)))
        return list(zip(*rows, strict=True)) or [()] * self.width


def _unpacked(value: Any, code: str | None) -> Sequence[Any]:
    """An array in PostgreSQL's binary form is 20 bytes of header, then each length and value."""
    if value is None or code is None:
        return value or []
    (has_nulls,), size = struct.unpack_from(">i", value, 4), struct.calcsize(code)
    if has_nulls:
        values, at = [], 20
        while at < len(value):
            is_null = struct.unpack_from(">i", value, at)[0] < 0
            values.append(None if is_null else struct.unpack_from(f">{code}", value, at + 4)[0])
            at += 4 if is_null else 4 + size
        return values
    words = array("i", bytes(value[20:]))
    del words[:: 1 + size // 4]
    numbers = array(code, words.tobytes())
    if sys.byteorder == "little":
        numbers.byteswap()
    return numbers


class Indexing(NamedTuple):
    """What is known of a column's index. Behind a view nothing is, and no field is set."""

    table: sql.TableClause | None = None
    is_present: bool = False
    cure: str | None = None


class Relation:
    def __init__(self, client: Client, table: Table, schema: str | None, facts: Facts) -> None:
        self.dialect, self.facts = client.dialect, facts
        # Reflection warns of things that do not matter here, such as a PostGIS column's type.
        warnings.filterwarnings("ignore", category=SAWarning, module=r"kstar_stream\.sources\._sql")
        self.rows: sql.FromClause
        if isinstance(table, str):
            self.label = f"the table {table!r}"
            inspector = sql.inspect(client.connection)
            schema, name = facts.recall("place", lambda: _locate(inspector, table, schema))
            facts.stamp(client, [(schema, name)])
            types = facts.recall("columns", lambda: _column_types(client, name, schema))
            self.rows = sql.table(name, *map(sql.column, types), schema=schema)
        else:
            self.label = "the query"
            self.rows = table.subquery("edges") if isinstance(table, sql.SelectBase) else table
            parts = (getattr(each, "table", each) for each in visitors.iterate(self.rows))
            tables = (each for each in parts if isinstance(each, sql.TableClause))
            facts.stamp(client, (_translated(client, each) for each in tables))
            types = {name: each.type for name, each in self.rows.c.items()}
        self.types = {name: _without_domain(kind) for name, kind in types.items()}
        self.server_types: dict[str, str] = {}
        self._domains: set[str] = set()

    def find(self, name: str, role: str) -> str:
        """The column's own spelling of `name`, which the option `role` gave."""
        if (found := self.spelling(name)) is None:
            text = f"{self.label} has no column {name!r}; set "
            raise SourceError(text + option(role) + f" to one of {quoted(self.types)}")
        return found

    def find_type(self, name: str | bool) -> str:
        """The column of relation types. `True` looks for a usual name."""
        names = list(self.types)
        usual = [names[place] for place in usual_columns("type", names)]
        return self.find(name if isinstance(name, str) else [*usual, "type"][0], "relation")

    def spelling(self, name: str) -> str | None:
        return _match(name, list(self.types))

    def raw(self, name: str) -> Column:
        """The column as the driver gives it, since SQLAlchemy's number types would round."""
        column: Column = self.rows.c[name]
        if name in self._domains:  # or PostgreSQL would compare citext or char(n) as plain text
            column = sql.cast(column, _NamedType(self.server_types[name]))
        return sql.type_coerce(column, NullType())

    def learn_server_types(self, client: Client, names: list[str]) -> None:
        """Asks PostgreSQL for these columns' real types, which a Select or a domain may hide."""
        if self.dialect == "postgresql":
            found = self.facts.recall("types", lambda: self._server_types(client, names)) or []
            self.server_types = {name: base for name, _, base in found}
            self._domains = {name for name, own, base in found if own != base}

    def _server_types(self, client: Client, names: list[str]) -> list[tuple[str, str, str]] | None:
        nothing = sql.select(*labelled(map(self.raw, names))).where(sql.false()).subquery()
        one_row = sql.select(sql.literal_column("1")).subquery().outerjoin(nothing, sql.true())
        # CASE gives a domain's base type.
        values = [each for column in nothing.c for each in (column, sql.case((sql.true(), column)))]
        types = [sql.func.format_type(sql.func.pg_typeof(each), sql.text("-1")) for each in values]
        with client.optional("read the columns' types"):
            (row,) = client.rows(self.statement(sql.select(*types).select_from(one_row)))
            return list(zip(names, row[::2], row[1::2], strict=True))
        return None

    def statement(self, query: Any, limit: Any = None) -> sql.Executable:
        """Makes a query of `rows` ready to run."""
        if limit is not None or self.dialect in MYSQL:  # a LIMIT overrides sql_select_limit
            query = query.limit(_NO_LIMIT if limit is None else limit)
        inner = getattr(self.rows, "element", None)
        if not isinstance(inner, sql.Executable):
            return query  # type: ignore[no-any-return]
        # SQLAlchemy obeys options and session hooks on the outermost statement only, and only if
        # it knows that the statement uses the ORM. It has no public way to pass these outwards.
        options = private(inner, "_with_options")
        query = query.options(*(each for each in options if isinstance(each, LoaderCriteriaOption)))
        query = query.execution_options(**inner.get_execution_options())
        return private(query, "_set_propagate_attrs")(private(self.rows, "_propagate_attrs"))  # type: ignore[no-any-return]

    def query(self, select: Any, limit: Any = None, *, arrays: list[str] | None = None) -> Query:
        """Given their types as `arrays`, columns come whole, which is far quicker than rows."""
        if arrays:
            columns = select.limit(limit).subquery().c
            wholes = (
                sql.func.array_send(whole) if kind in _PACKED_ELEMENTS else whole
                for column, kind in zip(columns, arrays, strict=True)
                for whole in [sql.func.array_agg(column, type_=NullType())]
            )
            select, limit = sql.select(*wholes), None
        return Query(self.statement(select, limit), len(select.selected_columns), arrays)

    def array_types(self, names: list[str], columns: list[Column]) -> list[str] | None:
        """The types of these columns, if they can come as arrays."""
        kinds = [self.server_types.get(name, "") for name in names]
        is_plain = all(type(column.type) in _UNCONVERTED_TYPES for column in columns)
        return kinds if is_plain and {*kinds} <= {*_ARRAY_ELEMENTS, *_PACKED_ELEMENTS} else None

    def has_one_origin(self) -> bool:
        """False for a Select that joins tables in its WHERE."""
        inner = getattr(self.rows, "element", None)
        return not isinstance(inner, sql.Select) or len(inner.get_final_froms()) == 1

    def sample(self, client: Client, column: Column, count: int) -> list[Any]:
        return [value for (value,) in client.rows(self.statement(sql.select(column), count))]

    def indexing(self, client: Client, inspector: sql.Inspector, name: str) -> Indexing:
        """Whether the column can be searched without reading the whole table."""
        origins = list(self.rows.c[name].base_columns)
        table = getattr(origins[0], "table", None)
        if len(origins) != 1 or not isinstance(table, sql.TableClause):
            return Indexing()
        column = origins[0].name
        table = sql.table(table.name, schema=_translated(client, table)[0])
        with client.optional("look at the indexes"):
            if (indexed := _indexed_columns(client, inspector, table)) is None:
                return Indexing()
            # DuckDB needs no index: it searches either column as quickly as the other.
            if self.dialect == "duckdb" or column.lower() in indexed:
                return Indexing(table, is_present=True)
            cure = _create_index(inspector.dialect, table, column, self.types[name])
            return Indexing(table, cure=cure)
        return Indexing()


def estimated_rows(client: Client, table: sql.TableClause, most: int) -> int:
    """From the server's statistics, or else by counting, which stops just past `most`."""
    if (query := _ROW_STATISTICS.get(client.dialect)) is not None:
        known = client.connection.scalar(query, _place(table))
        if known is not None and known > 0:
            return int(known)
    some = sql.select(sql.null().label("kstar")).select_from(table).limit(most + 1)
    return client.connection.scalar(sql.select(sql.func.count()).select_from(some.subquery())) or 0


def _translated(client: Client, table: Any) -> tuple[str | None, str]:
    return client.connection.schema_for_object(table), table.name


def _place(table: sql.TableClause) -> dict[str, str | None]:
    return {"name": table.name, "schema": table.schema}


def labelled(columns: Iterable[Column]) -> list[Column]:
    return [column.label(f"kstar_{place}") for place, column in enumerate(columns)]


def quoted(names: Iterable[str]) -> str:
    return listed(repr(str(name)) for name in names)


@dataclass(eq=False)
class _NamedType(UserDefinedType[Any]):
    name: str  # as the server spells it, quotes included
    cache_ok = True

    def get_col_spec(self, **_: Any) -> str:
        return self.name


def _without_domain(kind: TypeEngine[Any]) -> TypeEngine[Any]:
    return _without_domain(kind.data_type) if isinstance(kind, DOMAIN) else kind


def _column_types(client: Client, name: str, schema: str | None) -> dict[str, TypeEngine[Any]]:
    if client.dialect == "duckdb":  # whose dialect would ask about catalogs that DuckDB lacks
        everything = sql.select(sql.text("*")).select_from(sql.table(name, schema=schema))
        return dict.fromkeys(client.connection.execute(everything.limit(0)).keys(), NullType())
    try:
        columns = sql.inspect(client.connection).get_columns(name, schema)
    except NoSuchTableError:
        raise SourceError(f"the columns of {name!r} cannot be read; check its grants") from None
    return {each["name"]: each["type"] for each in columns}


def _locate(inspector: sql.Inspector, table: str, schema: str | None) -> tuple[str | None, str]:
    """A dot separates the schema, unless a table has that very name."""
    schemas = inspector.get_schema_names()
    if inspector.dialect.name == "duckdb":  # which lists each as "database.schema"
        schemas = list(dict.fromkeys([*(name.rpartition(".")[2] for name in schemas), *schemas]))
    if schema is not None:
        if (known := _match(schema, schemas)) is None and not inspector.has_table(table, schema):
            raise SourceError(f"there is no schema {schema!r}; there are {quoted(schemas)}")
        schema = known or schema
    names = _table_names(inspector, schema) + inspector.get_view_names(schema)
    if (name := _match(table, names)) is not None:
        return schema, name
    prefix, dot, rest = table.partition(".")
    if schema is None and dot and _match(prefix, schemas):
        return _locate(inspector, rest, prefix)
    if inspector.has_table(table, schema):  # foreign and temporary tables are not listed
        return schema, table
    place = "the database" if schema is None else f"the schema {schema!r}"
    others = f" (schemas: {quoted(schemas)})" if schema is None and len(schemas) > 1 else ""
    raise SourceError(f"{place} has no table {table!r}; it has {quoted(sorted(names))}{others}")


def _table_names(inspector: sql.Inspector, schema: str | None) -> list[str]:
    """The names of all that can have an index."""
    try:
        return inspector.get_table_names(schema) + inspector.get_materialized_view_names(schema)
    except NotImplementedError:
        return inspector.get_table_names(schema)


def _match(name: str, names: list[str]) -> str | None:
    """`name` itself, or the only one that differs from it in letter case alone."""
    alike = [name] if name in names else [each for each in names if each.lower() == name.lower()]
    return alike[0] if len(set(alike)) == 1 else None


def _indexed_columns(
    client: Client, inspector: sql.Inspector, table: sql.TableClause
) -> set[str] | None:
    """The columns that lead an index of all the rows. None if this is not a real table."""
    if client.dialect == "postgresql":  # where reflection would take eight queries
        found = client.connection.scalars(_POSTGRESQL_INDEXES, _place(table)).all()
        return {name.lower() for name in found if name} if found else None
    if table.name not in _table_names(inspector, table.schema):
        return None
    if client.dialect == "duckdb":
        return set()
    place = (table.name, table.schema)
    keys: list[Any] = [inspector.get_pk_constraint(*place)["constrained_columns"]]
    for index in inspector.get_indexes(*place, include_auto_indexes=True):
        options = index.get("dialect_options", {})
        is_partial = any(name.endswith("_where") for name in options)
        if not is_partial and index.get("type") != "FULLTEXT":
            keys.append(index["column_names"])
    with suppress(NotImplementedError):
        keys += [unique["column_names"] for unique in inspector.get_unique_constraints(*place)]
    return {columns[0].lower() for columns in keys if columns and columns[0]}


def _create_index(dialect: sql.Dialect, table: sql.TableClause, column: str, kind: object) -> str:
    def quote(name: str) -> str:
        text = dialect.identifier_preparer.quote(name)
        return text.replace("%%", "%") if text.count("%") > name.count("%") else text

    index, on, key = quote(f"{table.name[:30]}_{column[:25]}_idx"), quote(table.name), quote(column)
    if table.schema and dialect.name == "sqlite":
        index = f"{quote(table.schema)}.{index}"
    elif table.schema:
        on = f"{quote(table.schema)}.{on}"
    if dialect.name in MYSQL and type(kind).__name__.upper().endswith(("TEXT", "BLOB")):
        key += f"({_MYSQL_PREFIX})"
    return f"CREATE INDEX {index} ON {on} ({key});"
