"""Which columns weigh the edges, and which ways each row can be travelled."""

from array import array
from collections.abc import Sequence
from datetime import time, timedelta
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import sqlalchemy as sql
from sqlalchemy.dialects.postgresql import INTERVAL, MONEY
from sqlalchemy.types import NullType, TypeDecorator

from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import message, shown
from kstar_stream.sources._sql.attempt import Client
from kstar_stream.sources._sql.options import REVERSE_WEIGHT, Options
from kstar_stream.sources._sql.table import Column, Relation, quoted
from kstar_stream.sources._sql.urls import MYSQL
from kstar_stream.sources._tabular import (
    Direction,
    as_weight,
    choose_weight,
    cost_columns,
    direction_column,
    holds,
    looks_measured,
    looks_numeric,
    row_directions,
)

_SAMPLE_ROWS = 100
_SAMPLE_ROWS_FOR_DIRECTIONS = 1_000
_MEASURES = (sql.Integer, sql.Numeric, sql.Float, sql.Interval, sql.Time, INTERVAL, MONEY)
_PLAIN_CELLS = {int, float, Decimal, type(None)}


class Weights:
    """There are three kinds of table. In the first two, a `direction` may say which ways exist.

    - One weight, or none: each row is an edge from source to target.
    - A weight and a `reverse` weight: a negative value in either means no edge that way.
    - A pgRouting table weighed by some other column: the `costs` say which ways exist.
    """

    def __init__(self, client: Client, relation: Relation, options: Options, data: list[str]):
        self._relation = relation
        self._directed = options.directed
        self.weight: str | None = None
        self.reverse: str | None = None
        self.costs: tuple[str, ...] = ()
        if isinstance(options.weight, str):
            self.weight = relation.find(options.weight, "weight")
        elif options.weight is ...:
            self.weight = _evident_weight(client, relation, options, data)
        self.direction = options.direction and relation.find(options.direction, "direction")
        names = list(relation.types)
        if isinstance(options.reverse_weight, str):
            if self.weight is None:
                text = "{reverse} needs {weight=} too: one of {names}"
                raise SourceError(message(text, reverse=REVERSE_WEIGHT, names=quoted(names)))
            self.reverse = relation.find(options.reverse_weight, "reverse_weight")
        elif options.reverse_weight is ...:
            places = cost_columns(names, names.index(self.weight) if self.weight else None) or ()
            self.costs = tuple(names[place] for place in places)
            if self.costs and self.costs[0] == self.weight:
                self.reverse, self.costs = self.costs[1], ()
        self.unread_direction: str | None = None
        """A column such as `oneway` that nothing here obeys."""
        self._ways: dict[Any, Direction] = {}
        if name := self.direction:
            self.costs = ()
            column, most = relation.raw(name), _SAMPLE_ROWS_FOR_DIRECTIONS
            self._usual_cells = relation.facts.recall(
                "directions", lambda: set(relation.sample(client, column, most))
            )
        elif not (self.reverse or self.costs):
            taken = {*map(relation.spelling, (options.source, options.target)), self.weight}
            others = [name for name in names if name not in taken]
            if (place := direction_column(others)) is not None:
                self.unread_direction = others[place]
        self.names = [x for x in (self.weight, self.reverse, *self.costs, self.direction) if x]
        self.goes_back = bool(self.reverse or self.costs or self.direction)

    def __str__(self) -> str:
        text = "every edge costs 1" if self.weight is None else f"weight {self.weight!r}"
        text += f", and back at {self.reverse!r}" if self.reverse else ""
        gates = " and ".join(map(repr, [self.direction] if self.direction else self.costs))
        return f"{text}, in the directions allowed by {gates}" if gates else text

    def columns(self) -> list[Column]:
        return [self._column(name) for name in self.names]

    def read(
        self, sources: Sequence[Any], targets: Sequence[Any], cells: Sequence[Sequence[Any]]
    ) -> tuple[Sequence[Any], Sequence[Any] | None]:
        """Each row's weight forward and, unless no row goes back, backward. None is no edge."""
        numbers = [_numbers(column) for column in (cells[:-1] if self.direction else cells)]
        weights = back = numbers[0] if self.weight else [1] * len(sources)
        if self.reverse:
            weights, back = ([None if _is_negative(x) else x for x in each] for each in numbers)
        if self.direction:
            ways = self._directions(cells[-1])
            forward = [way in (Direction.FORWARD, Direction.BOTH) for way in ways]
            backward = [
                way is Direction.BACKWARD or (way is Direction.BOTH and u != v)
                for way, u, v in zip(ways, sources, targets, strict=True)
            ]
            return _where(weights, forward), _where(back, backward)
        if self.reverse:
            return weights, back
        if not self.costs:
            return weights, None
        # A cost that was never filled in closes no road, and opens no way back.
        forward = [not _is_negative(cost) for cost in numbers[-2]]
        backward = [cost is not None and not _is_negative(cost) for cost in numbers[-1]]
        if not self._directed:  # both ways weigh the same, so they are one edge
            return _where(weights, [a or b for a, b in zip(forward, backward, strict=True)]), None
        return _where(weights, forward), _where(weights, backward)

    def _directions(self, cells: Sequence[Any]) -> list[Direction]:
        """A code such as F takes its meaning from its neighbours, so all are read together."""
        if unread := set(cells).difference(self._ways):
            known = self._ways
            every = list({*unread, *known, *self._usual_cells})
            ways = dict(zip(every, row_directions(self.direction, every), strict=True))
            for cell in (*unread, *known):
                if ways[cell] is None or ways[cell] is not known.get(cell, ways[cell]):
                    raise SourceError(
                        f"{shown(cell)} in {self.direction!r} is not plainly a direction; correct "
                        "it, or turn the column into 'forward', 'backward' and 'both' in a Select"
                    )
            self._ways = {cell: way for cell, way in ways.items() if way}
        return list(map(self._ways.__getitem__, cells))

    def _column(self, name: str) -> Column:
        relation, column = self._relation, self._relation.raw(name)
        if relation.dialect in MYSQL and isinstance(relation.types[name], sql.Float):
            # The server would round a FLOAT to six digits on its way out.
            return column.op("+")(sql.literal_column("0e0"))
        if relation.server_types.get(name) == "money":  # which comes as text, such as "$1.50"
            return sql.type_coerce(sql.cast(column, sql.Numeric), NullType())
        if relation.dialect == "sqlite" and isinstance(
            relation.types[name], sql.Time | sql.Interval
        ):
            return sql.type_coerce(column, relation.types[name])  # which SQLite keeps as text
        return column


@Real.register
class Duration(timedelta):
    """A search takes this as a number of seconds. A weight function still gets a timedelta."""

    def __float__(self) -> float:
        return self.total_seconds()


@Real.register
class ClockTime(time):
    """The same for a TIME column, which a weight function still gets as a time."""

    def __float__(self) -> float:
        return (self.hour * 60 + self.minute) * 60 + self.second + self.microsecond / 1e6


def _evident_weight(
    client: Client, relation: Relation, options: Options, data: list[str]
) -> str | None:
    names = list(relation.types)

    def places(*chosen: str) -> list[int]:
        return [names.index(name) for name in map(relation.spelling, chosen) if name]

    def could_weigh(place: int) -> bool:
        ask = partial(_could_weigh, client, relation, names[place])
        return bool(relation.facts.recall(("weighs", place), ask))

    choice = choose_weight(
        names,
        could_weigh,
        taken=places(options.source, options.target, options.direction or ""),
        kept=places(*data),
    )
    if choice.column is None and choice.candidates:
        text = (
            "the weight in {table} could be {possible}; name it with {weight=}, "
            "or give {weight=None} to count every edge as 1"
        )
        possible = quoted(names[place] for place in choice.candidates)
        raise SourceError(message(text, table=relation.label, possible=possible))
    return None if choice.column is None else names[choice.column]


def _could_weigh(client: Client, relation: Relation, name: str) -> bool | None:
    """Text may hold numbers, as after a CSV import, so its first rows, if any, are looked at."""
    kind = relation.types[name]
    if isinstance(kind, _MEASURES):
        return True
    if not isinstance(kind, sql.String | NullType | TypeDecorator):
        return False
    cells = relation.sample(client, relation.raw(name), _SAMPLE_ROWS)
    cells = [cell.strip() if isinstance(cell, str) else cell for cell in cells if cell is not None]
    if isinstance(kind, sql.String):
        return holds(cells, looks_numeric) if cells else None
    return not cells or holds(cells, looks_measured)


def _numbers(cells: Sequence[Any]) -> Sequence[Any]:
    is_plain = isinstance(cells, array) or _PLAIN_CELLS.issuperset(map(type, cells))
    return cells if is_plain else list(map(_number, cells))


def _number(cell: Any) -> Any:
    """What cannot be read as a number is left for the search to refuse."""
    if isinstance(cell, timedelta):
        return Duration(cell.days, cell.seconds, cell.microseconds)
    if isinstance(cell, time):
        return ClockTime(cell.hour, cell.minute, cell.second, cell.microsecond, cell.tzinfo)
    return as_weight(cell)


def _is_negative(weight: Any) -> bool:
    try:
        return bool((float(weight) if type(weight) is Duration else weight) < 0)
    except (TypeError, ArithmeticError):
        return False


def _where(weights: Sequence[Any], is_open: list[bool]) -> list[Any]:
    return [weight if passes else None for weight, passes in zip(weights, is_open, strict=True)]
