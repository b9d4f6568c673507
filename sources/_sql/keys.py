"""A column of vertices: which values it can hold, and how to ask for them.

A value of the wrong type is never sent. PostgreSQL would fail on it, and MariaDB would match
the integer 0 with every word.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any
from uuid import UUID

import sqlalchemy as sql
from sqlalchemy.types import NullType, TypeDecorator, TypeEngine

from kstar_stream._model.source import Vertex
from kstar_stream.sources._sql.attempt import Client
from kstar_stream.sources._sql.table import Column, Relation

_BIGINT = range(-(2**63), 2**63)
_UNSIGNED_TOO = range(-(2**63), 2**64)
_SURROGATE = re.compile("[\ud800-\udfff]")
_NUMBERS = (int, float, Decimal)


class KeyColumn:
    def __init__(self, client: Client, relation: Relation, name: str, role: str) -> None:
        self.name = name
        self._parameter = f"kstar_{role}s"
        self._dialect = client.dialect
        declared = relation.types[name]
        self.column: Column = relation.raw(name)
        self.holds = _python_type(declared)
        # In SQLite, only an integer or a text column says much about what is in it.
        self.may_be_mixed = self._dialect == "sqlite" and not (
            self.holds in (int, str) or isinstance(declared, sql.Uuid | TypeDecorator)
        )
        if self.may_be_mixed or isinstance(declared, NullType):
            sample = partial(_sampled_type, client, relation, self.column)
            self.holds = relation.facts.recall(("holds", name), sample) or object
        self._labels = None
        self.is_converted = self.holds is UUID or isinstance(declared, TypeDecorator)
        if self.is_converted:
            self.column = sql.type_coerce(
                self.column, sql.Uuid() if isinstance(declared, NullType) else declared
            )
        elif isinstance(declared, sql.Enum):
            self.holds, self._labels = str, declared.enums
            if isinstance(relation.rows.c[name].type, NullType):
                relation.facts.are_current = None  # a stamp does not show a new label

    @property
    def family(self) -> type:
        """Two columns can name the same vertices only if this is the same, or is `object`."""
        return float if self.holds in _NUMBERS else self.holds

    @property
    def may_have_collation(self) -> bool:
        is_text = self.holds is str or self._dialect == "sqlite"
        return is_text and not self.is_converted and self._labels is None

    def key(self, vertex: Vertex) -> Any:
        """`vertex` as the column would hold it, or None if it cannot."""
        holds = self.holds
        if type(vertex) is int and holds is int and vertex in _BIGINT:
            return vertex
        if holds is UUID and isinstance(vertex, str):
            try:
                return UUID(vertex)
            except ValueError:
                return None
        if self._dialect == "sqlite" and not self.is_converted:
            holds = next((kind for kind in (str, bytes) if isinstance(vertex, kind)), float)
        if holds in _NUMBERS:
            return self._number(vertex, holds)
        if not isinstance(vertex, holds):
            return None
        if isinstance(vertex, str) and not self._can_spell(vertex):
            return None
        return vertex

    def _number(self, vertex: Vertex, holds: type) -> Any:
        if not isinstance(vertex, Real | Decimal):
            return None
        whole_numbers = _BIGINT if self._dialect in ("sqlite", "postgresql") else _UNSIGNED_TOO
        try:
            if holds is Decimal:
                return vertex if isinstance(vertex, Decimal) else Decimal(str(vertex))
            if (whole := int(vertex)) == vertex and whole in whole_numbers:  # type: ignore[arg-type]
                return whole
            return float(vertex) if holds is float else None
        except (ArithmeticError, ValueError):
            return None

    def _can_spell(self, text: str) -> bool:
        if self._labels is not None:
            return text in self._labels
        return not (_SURROGATE.search(text) or ("\0" in text and self._dialect == "postgresql"))

    def among_keys(self) -> sql.ColumnElement[bool]:
        """A condition that takes the parameter that `sent` makes."""
        if not self.takes_array:
            return self.column.in_(sql.bindparam(self._parameter, expanding=True))
        # One statement serves every size of batch. Left untyped, the array takes the column's
        # type. Integers go as text, the one kind of array that asyncpg need not look up.
        keys: Column = sql.bindparam(self._parameter, type_=NullType())
        if self.holds is int:
            keys = sql.cast(sql.cast(keys, sql.ARRAY(sql.Text)), sql.ARRAY(sql.BigInteger))
        return self.column.bool_op("=")(sql.func.any(keys))

    def sent(self, keys: Iterable[Any]) -> dict[str, list[Any]]:
        as_text = self.takes_array and self.holds is int
        return {self._parameter: list(map(str, keys) if as_text else keys)}

    @property
    def takes_array(self) -> bool:
        return self._dialect == "postgresql" and self.holds in (int, str) and not self.is_converted


def _sampled_type(client: Client, relation: Relation, column: Column) -> type | None:
    rows = client.rows(relation.statement(sql.select(column).where(column.is_not(None)), 1))
    found = rows[0][0] if rows else None
    if isinstance(found, UUID):
        return UUID  # asyncpg has a subclass
    return None if found is None else type(found)


def _python_type(declared: TypeEngine[Any]) -> type:
    if isinstance(declared, sql.Uuid):
        return UUID if declared.as_uuid else object
    if isinstance(declared, sql.Float):
        return float
    try:
        return object if isinstance(declared, TypeDecorator) else declared.python_type
    except NotImplementedError:
        return object
