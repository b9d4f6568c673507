"""What every format is read into, and the finding of a column in it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any, TypeAlias

from kstar_stream.sources._files.errors import GraphFileError, listed, shown
from kstar_stream.sources._files.numerals import looks_numeric
from kstar_stream.sources._files.request import Column, Request
from kstar_stream.sources._files.vocabulary import key, usual_columns

# A line number, and cells to be taken by column. An empty cell is "".
Row: TypeAlias = tuple[int, Any]

SAMPLE_ROWS = 100


@dataclass(kw_only=True)
class Table:
    request: Request
    kind: str
    """The format, as the summary calls it."""
    names: list[str]
    """One for each column. All are empty where `named` is false."""
    rows: Iterator[Row]
    named: bool = True
    line: int | None = None
    """Where the header is, or else the first row."""
    roles: Mapping[str, int | None] = field(default_factory=dict)
    """The columns that the format itself fixes. A weight of `None` means that there is none."""
    preamble: Sequence[tuple[int, str]] = ()
    """The titles and comments above the rows."""
    directed: bool | None = None
    geographic: bool | None = None
    vertices: Iterable[Any] = ()
    """Those listed apart from the edges."""
    typed: bool = False
    """Whether the format tells the number 7 from the text "7"."""
    doubtful_header: bool = False
    """Whether the header could, for all its looks, be a row."""
    point_may_group: bool = False
    """Whether the file comes from a place where 1.234 can mean 1234."""

    def sample(self) -> list[Any]:
        """The cells of the first rows, which stay in `rows`."""
        first = list(islice(self.rows, SAMPLE_ROWS))
        self.rows = chain(first, self.rows)
        return [cells for _, cells in first]

    def numeric_columns(self) -> list[int]:
        return numeric_columns(self.sample(), len(self.names))

    def find(self, role: str) -> int | None:
        """The column that the caller chose, the format fixes, or the header suggests."""
        chosen = self.request.columns[role]
        if chosen is not None:
            return self.column(chosen, role)
        if role in self.roles:
            return self.roles[role]
        found = usual_columns(role, self.names)
        if len(found) > 1:
            raise self.error(
                f"the {role} could be any of {self.labels(found)}; "
                f"choose with {self.request.flag(role)}"
            )
        return found[0] if found else None

    def require(self, *roles: str) -> list[int]:
        """A different column for each role."""
        found = [self.find(role) for role in roles]
        missing = [role for role, column in zip(roles, found, strict=True) if column is None]
        if missing:
            raise self.error(
                f"cannot tell which column is the {' and which the '.join(missing)}; give "
                f"{' and '.join(map(self.request.flag, missing))}. {self._choices()}"
            )
        columns = [column for column in found if column is not None]
        if len(set(columns)) < len(columns):
            raise self.error(
                f"one column cannot serve twice, as in {self.labels(columns)}; "
                f"give each of {', '.join(map(self.request.flag, roles))}"
            )
        return columns

    def column(self, chosen: Column, option: str) -> int:
        found = matching_columns(chosen, self.names)
        if len(found) > 1:
            raise self.error(
                f"columns {listed([str(column + 1) for column in found])} are all called "
                f"{shown(chosen)}; give one's position as {self.request.flag(option)}"
            )
        if found:
            return found[0]
        position = str(chosen)
        if position.isdecimal() and len(position) < 10 and 1 <= int(position) <= len(self.names):
            return int(position) - 1
        raise self.error(
            f"there is no column {shown(chosen)} for {self.request.flag(option)}. {self._choices()}"
        )

    def label(self, column: int) -> str:
        return shown(self.names[column]) if self.names[column] else f"column {column + 1}"

    def labels(self, columns: Iterable[int]) -> str:
        return listed([self.label(column) for column in columns])

    def error(self, message: str) -> GraphFileError:
        return self.request.error(message, self.line)

    def _choices(self) -> str:
        if self.named:
            columns = f"The columns are {self.labels(range(len(self.names)))}"
            if self.line is None or self.roles:
                return columns
            return f"{columns}; if those are no names, give {self.request.flag('header', False)}"
        cells: list[Any] = next(iter(self.sample()), [])
        example = listed([f"{position}: {shown(cell)}" for position, cell in enumerate(cells, 1)])
        return f"No header was found, so columns are counted from 1 ({example})"


class Record(dict[int, Any]):
    """The cells of a row in a format where each row has only some of the columns."""

    __slots__ = ("defaults",)

    def __init__(self, cells: Iterable[tuple[int, Any]], defaults: Mapping[int, Any]) -> None:
        super().__init__(cells)
        self.defaults = defaults

    def __missing__(self, column: int) -> Any:
        return self.defaults.get(column, "")


def matching_columns(chosen: Column | None, names: list[str]) -> list[int]:
    if not isinstance(chosen, str):
        return []
    for spelling in (str, str.casefold, key):
        wanted = spelling(chosen)
        found = [column for column, name in enumerate(names) if spelling(name) == wanted]
        if wanted and found:
            return found
    return []


def numeric_columns(rows: Sequence[Any], width: int) -> list[int]:
    """The columns where most of the filled cells are numbers."""

    def is_numeric(column: int) -> bool:
        filled = [cells[column] for cells in rows if cells[column] != ""]
        return 2 * sum(map(looks_numeric, filled)) > len(filled)

    return list(filter(is_numeric, range(width)))
