"""What the user said about the table, and the weight columns where they said nothing."""

from dataclasses import dataclass
from types import EllipsisType

from sqlalchemy import Connection, Float, Integer, Numeric, String, select
from sqlalchemy.types import NullType

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._sql.relation import Relation, Table, listed
from kstar_stream.sources._tabular import is_label, numeric_columns, usual_columns

_SAMPLE_ROWS = 100


@dataclass(frozen=True, kw_only=True)
class Choices:
    table: Table
    schema: str | None
    source: str
    target: str
    weight: str | EllipsisType | None
    reverse_weight: str | EllipsisType | None
    data: str | tuple[str, ...]
    directed: bool
    exact_text: bool

    def __post_init__(self) -> None:
        if not isinstance(self.table, Table):
            raise TypeError(f"table must be a name or a Select, not a {type(self.table).__name__}")
        if self.schema is not None and not isinstance(self.table, str):
            raise ValueError("schema goes with a table's name; a Select names its own")
        optional = (self.schema, self.weight, self.reverse_weight)
        given = [name for name in optional if name is not None and name is not ...]
        for name in (self.source, self.target, *given, *self.data_names):
            if not isinstance(name, str):
                raise TypeError(f"columns and schemas are given by name, not as {name!r}")
        if self.source == self.target:
            raise ValueError(f"source and target are both the column {self.source!r}")
        if self.weight is None and isinstance(self.reverse_weight, str):
            raise ValueError("reverse_weight needs a weight column too")

    @property
    def data_names(self) -> tuple[str, ...]:
        return (self.data,) if isinstance(self.data, str) else self.data

    def weight_columns(
        self, connection: Connection, relation: Relation
    ) -> tuple[str | None, str | None]:
        """For the edge from source to target, and for the edge back."""
        if isinstance(self.weight, EllipsisType):
            weight = self._evident_weight(connection, relation)
        else:
            weight = None if self.weight is None else relation.find(self.weight, "weight")
        if self.reverse_weight is None:
            return weight, None
        if isinstance(self.reverse_weight, EllipsisType):
            return weight, relation.spelling(f"reverse_{weight}") if weight else None
        if weight is None:
            raise SourceError(f"reverse_weight needs weight= too: one of {listed(relation.types)}")
        return weight, relation.find(self.reverse_weight, "reverse_weight")

    def _evident_weight(self, connection: Connection, relation: Relation) -> str | None:
        ends = {relation.spelling(self.source), relation.spelling(self.target)}
        names = [name for name in relation.types if name not in ends]
        usual = [names[place] for place in usual_columns("weight", names)]
        if len(usual) == 1:
            return usual[0]
        data = set(map(relation.spelling, self.data_names))
        others = [name for name in names if name not in data and not is_label(name)]
        possible = usual or [name for name in others if _has_numbers(connection, relation, name)]
        if possible:
            raise SourceError(
                f"the weight in {relation.label} could be {listed(possible)}; name it with "
                "weight=, or give weight=None to count every edge as 1"
            )
        return None


def _has_numbers(connection: Connection, relation: Relation, name: str) -> bool:
    """An imported CSV file leaves numbers as text, so the first rows of text are looked at."""
    if not isinstance(relation.types[name], String):
        return isinstance(relation.types[name], Integer | Numeric | Float | NullType)
    cells = connection.scalars(select(relation.raw(name)).limit(_SAMPLE_ROWS))
    return bool(numeric_columns([[str(cell or "").strip()] for cell in cells], 1))
