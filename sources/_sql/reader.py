"""The queries: planned once from the table's definition, then run for each batch."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias
from uuid import UUID

import sqlalchemy as sql
from sqlalchemy.exc import DBAPIError

from kstar_stream._model.errors import SourceError, UnknownVertexError
from kstar_stream._model.source import Vertex
from kstar_stream.sources._sql.choices import Choices
from kstar_stream.sources._sql.indexes import indexing
from kstar_stream.sources._sql.keys import KeyColumn
from kstar_stream.sources._sql.numerals import Numerals, twin
from kstar_stream.sources._sql.relation import Column, open_relation
from kstar_stream.sources._sql.spellings import Spellings, ignored_differences, is_outside_charset
from kstar_stream.sources._sql.urls import MYSQL

Links: TypeAlias = list[tuple[Any, ...]]

_log = logging.getLogger("kstar_stream.sql")


class Leg(NamedTuple):
    """One way to read rows as edges. Its query gives (near end, far end, weight, *data)."""

    near: KeyColumn
    query: sql.Executable
    is_mirror: bool  # the way back along undirected edges, which would repeat a self-loop


class Reader:
    def __init__(self, connection: sql.Connection, choices: Choices) -> None:
        self._dialect = connection.dialect.name
        self.relation = relation = open_relation(connection, choices.table, choices.schema)
        source = KeyColumn(connection, relation, relation.find(choices.source, "source"))
        target = KeyColumn(connection, relation, relation.find(choices.target, "target"))
        self._ends = (source, target)
        self._check_types()
        self._data = [relation.rows.c[relation.find(name, "data")] for name in choices.data_names]
        self._data_keys = None if isinstance(choices.data, str) else choices.data
        weight, reverse = choices.weight_columns(connection, relation)
        self._negative_is_absent = reverse is not None

        ways = [(source, target, weight, False)]
        if reverse is not None:
            ways.append((target, source, reverse, False))
        if not choices.directed:
            ways += [(far, near, cost, True) for near, far, cost, _ in ways]
        self._legs = {
            False: [self._leg(near, far, cost, mirror) for near, far, cost, mirror in ways],
            True: [self._leg(far, near, cost, mirror) for near, far, cost, mirror in ways],
        }

        ignored = [ignored_differences(connection, end) for end in self._ends]
        self._is_loose = any(ignored)
        self._spellings = None
        if self._is_loose and not choices.exact_text:
            if ignored[0] != ignored[1]:
                raise SourceError(
                    f"the columns {source.name!r} and {target.name!r} compare text differently; "
                    "give them one collation, or set exact_text=True"
                )
            self._spellings = Spellings(self._dialect, self._ends)
        self._numerals = None
        as_given = choices.exact_text or source.is_converted or target.is_converted
        if (source.may_be_mixed or target.may_be_mixed) and not as_given:
            self._numerals = Numerals(as_text=source.holds is str)
        inspector = sql.inspect(connection)
        self.indexes = {end.name: indexing(inspector, relation, end.name) for end in self._ends}
        _log.info(
            "Reading %s: %s; from %r to %r, %s%s",
            relation.label,
            "directed" if choices.directed else "undirected",
            source.name,
            target.name,
            "every edge costs 1" if weight is None else f"weight {weight!r}",
            "" if reverse is None else f", and back at {reverse!r}",
        )

    def searched_columns(self, backward: bool) -> set[str]:
        return {leg.near.name for leg in self._legs[backward]}

    def resolve(self, connection: sql.Connection, vertex: Vertex) -> Vertex:
        """The target column, which may lack an index, is tried last."""
        forms = [vertex, str(vertex), vertex.hex] if isinstance(vertex, UUID) else [vertex]
        if self._numerals and self._numerals.name(vertex) == vertex:
            forms.append(twin(vertex))
        try:
            for end in self._ends:
                for form in forms:
                    key = end.key(form)
                    name = None if key is None else self._stored(connection, end, key)
                    if name is not None:
                        return self._numerals.name(name) if self._numerals else name
        except DBAPIError as error:
            if not is_outside_charset(error):
                raise
        source, target = self._ends
        mismatch = not (source.may_be_mixed or isinstance(vertex, source.holds))
        raise UnknownVertexError(
            f"{vertex!r} is in neither {source.name!r} nor {target.name!r} of {self.relation.label}"
            + f", whose keys are of type {source.holds.__name__}" * mismatch,
            vertex=vertex,
        )

    def edges(
        self, connection: sql.Connection, vertices: Sequence[Vertex], backward: bool
    ) -> dict[Vertex, Links]:
        replies: dict[Vertex, Links] = {vertex: [] for vertex in vertices}
        forms = [*replies, *map(twin, replies)] if self._numerals else replies
        for leg in self._legs[backward]:
            keys = {v: key for v in forms if (key := leg.near.key(v)) is not None}
            if self._spellings is None:
                rows = self._rows(connection, leg, keys)
            else:
                keys, rows = self._respelled_rows(connection, leg, keys, self._spellings)
            if self._numerals:
                name = self._numerals.name
                keys = {vertex: name(keys.get(vertex, vertex)) for vertex in replies}
                rows = [(name(near), name(far), *rest) for near, far, *rest in rows]
            links = self._links(rows, leg.is_mirror)
            for vertex, key in keys.items():
                replies[vertex] += links.get(key, ())
        for reply in replies.values():
            # ORDER BY cannot do this: it leaves ties under a collation, and refuses some types.
            try:
                reply.sort()
            except (TypeError, ArithmeticError):
                reply.sort(key=repr)
        return replies

    def _check_types(self) -> None:
        source, target = self._ends
        differ = len({source.family, target.family} - {object}) > 1
        if differ and not (source.may_be_mixed and target.may_be_mixed):
            raise SourceError(
                f"the column {source.name!r} holds {source.holds.__name__} but {target.name!r} "
                f"holds {target.holds.__name__}, so no edge would lead to another; "
                "cast one of them in a view or a Select"
            )

    def _leg(self, near: KeyColumn, far: KeyColumn, weight: str | None, is_mirror: bool) -> Leg:
        columns = [near.column, far.column, self._weight(weight), *self._data]
        labelled = (column.label(f"c{place}") for place, column in enumerate(columns))
        return Leg(near, sql.select(*labelled).where(near.among_keys()), is_mirror)

    def _weight(self, name: str | None) -> Column:
        if name is None:
            return sql.literal_column("1")
        if self._dialect in MYSQL and isinstance(self.relation.types[name], sql.Float):
            # The server would round a FLOAT to six digits on its way out.
            return self.relation.raw(name).op("+")(sql.literal_column("0e0"))
        return self.relation.raw(name)

    def _stored(self, connection: sql.Connection, end: KeyColumn, key: Any) -> Vertex:
        if self._spellings is not None:
            return self._spellings.names(connection, [key]).get(key)
        query = sql.select(end.column).where(end.among_keys())
        (parameters,) = end.batches([key])
        found = connection.scalars(query if self._is_loose else query.limit(1), parameters).all()
        return next((each for each in found if each == key), None)

    def _rows(self, connection: sql.Connection, leg: Leg, keys: dict[Vertex, Any]) -> list[Any]:
        rows: list[Any] = []
        batches = list(leg.near.batches(list(dict.fromkeys(keys.values()))))
        for parameters in batches:
            found: Sequence[Any] = connection.execute(leg.query, parameters).all()
            if len(batches) > 1 and self._spellings is None:
                # The database's equality is wider than ours, so two batches may share a row.
                asked: set[Any] = set(*parameters.values())
                found = [row for row in found if row[0] in asked]
            rows += found
        return rows

    def _respelled_rows(
        self, connection: sql.Connection, leg: Leg, keys: dict[Vertex, Any], spellings: Spellings
    ) -> tuple[dict[Vertex, Any], list[Any]]:
        """`keys` and their rows, with every vertex under its one name."""
        for _ in range(2):
            names = spellings.names(connection, keys.values())
            named = {vertex: names[key] for vertex, key in keys.items() if key in names}
            rows = self._rows(connection, leg, named)
            names = spellings.names(connection, (end for row in rows for end in row[:2]))
            rows = [(names.get(near), names.get(far, far), *rest) for near, far, *rest in rows]
            if {row[0] for row in rows} <= set(named.values()):
                return named, rows
            spellings.forget()  # a spelling has been added or removed since
        raise SourceError(f"the spellings in {self.relation.label} changed while they were read")

    def _links(self, rows: list[Any], is_mirror: bool) -> dict[Any, Links]:
        links: dict[Any, Links] = {}
        for near, far, weight, *data in rows:
            if far is None or weight is None or (is_mirror and far == near):
                continue
            if type(weight) is str:
                weight = _number(weight)
            if self._negative_is_absent and _is_negative(weight):
                continue
            link = (far, weight, self._packed(data)) if data else (far, weight)
            links.setdefault(near, []).append(link)
        return links

    def _packed(self, values: list[Any]) -> Any:
        keys = self._data_keys
        return values[0] if keys is None else dict(zip(keys, values, strict=True))


def _number(text: str) -> Any:
    """An imported CSV file leaves numbers as text. Other text is left for the search to refuse."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text


def _is_negative(weight: Any) -> bool:
    try:
        return bool(weight < 0)
    except (TypeError, ArithmeticError):
        return False
