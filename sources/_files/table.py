"""The table that every format is read into: finding a column in it, and reading whole columns."""

import re
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from decimal import Decimal
from itertools import compress, islice, tee
from typing import Any, TypeAlias

from kstar_stream._model.messages import Message, listed, option, shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Column, GraphFileError, Request
from kstar_stream.sources._tabular import as_text, key, parse_vertex, usual_columns
from kstar_stream.sources._tabular.measures import CellError, Measures

# A line number, and cells to be taken by column. An empty cell is "".
Row: TypeAlias = tuple[int, Any]

# How pandas (7.0) and R (1e+05) write an integer from a column of floats.
_FLOATED_INTEGER = re.compile(r"(?:0|-?[1-9][0-9]{0,15})\.0|[1-9]e\+[01][0-9]")


@dataclass
class Table:
    request: Request
    kind: str
    """The format, as the summary calls it."""
    names: list[str]
    """One for each column. All are empty where `named` is false."""
    rows: Iterator[Row]
    _: KW_ONLY
    named: bool = True
    line: int | None = None
    """Where the header is, or else the first row."""
    roles: Mapping[str, int | None] = field(default_factory=dict)
    """The columns that the format itself fixes. A weight of `None` means that there is none."""
    nested: Mapping[int, str] = field(default_factory=dict)
    """The short name of each column such as `data.weight`. It is empty if it does not count."""
    preamble: Sequence[tuple[int, str]] = ()
    """The titles and comments above the rows."""
    directed: bool | None = None
    geographic: bool | None = None
    crs: str | None = None
    vertices: Sequence[Any] = ()
    """Those listed apart from the edges."""
    nodes: "Table | None" = None
    """The attributes of `vertices`, with a row for each."""
    typed: bool = False
    """Whether the format tells the number 7 from the text "7"."""
    mirrored: bool = False
    """Whether an undirected edge is listed in both directions, as in a symmetric matrix."""
    triangular: bool = False
    """Whether this is a matrix with one half full and the other empty."""
    doubtful_header: bool = False
    """Whether the header could be a row, although it has the usual names."""
    read_quickly: Callable[..., Any] | None = None
    """One of the readers in quick.py, lacking only the columns. It leaves `rows` unread."""

    @property
    def is_streets(self) -> bool:
        """Whether each row is a stretch of a line, and says what share of the line it is."""
        return "share" in self.roles

    def opening(self, count: int = limits.HEADER_ROWS) -> list[Row]:
        """The first rows, which stay in `rows`."""
        self.rows, ahead = tee(self.rows)
        return list(islice(ahead, count))

    def sample(self, count: int = limits.HEADER_ROWS) -> list[Any]:
        """The cells of the first rows."""
        return [cells for _, cells in self.opening(count)]

    def examples(self, column: int) -> list[Any]:
        return [cells[column] for cells in self.sample()]

    def rewrite(self, rows: Iterator[Row]) -> None:
        """Take rows that differ from those in the file."""
        self.rows, self.read_quickly = rows, None

    def spellings(self) -> Iterator[list[str]]:
        """The names to look among: those of the plain columns, and then of the nested ones."""
        yield ["" if column in self.nested else name for column, name in enumerate(self.names)]
        if self.nested:
            yield [self.nested.get(column, "") for column in range(len(self.names))]

    def find(self, role: str) -> int | None:
        """The column that the caller chose, the format fixes, or the header suggests."""
        if (chosen := self.request.columns.get(role)) is not None:
            return self.column(chosen, role)
        if role in self.roles:
            return self.roles[role]
        for names in self.spellings():
            if found := usual_columns(role, names):
                return self.only(role, found)
        return None

    def only(self, role: str, found: list[int]) -> int:
        if len(found) > 1:
            choices = f"the {role} could be any of {self.labels(found)}"
            raise self.error(f"{choices}; choose with " + option(role))
        return found[0]

    def require(self, *roles: str) -> list[int]:
        """A different column for each role."""
        found = [self.find(role) for role in roles]
        missing = [role for role, column in zip(roles, found, strict=True) if column is None]
        if missing:
            fault = f"cannot tell which column is the {' and which the '.join(missing)}; give "
            raise self.error(fault + Message(" and ").join(map(option, missing)) + self._choices())
        columns = [column for column in found if column is not None]
        if len(set(columns)) < len(columns):
            fault = f"one column cannot serve twice, as in {self.labels(columns)}; give each of "
            raise self.error(fault + Message(", ").join(map(option, roles)))
        return columns

    def matches(self, chosen: Column) -> list[int]:
        """The columns that have this name."""
        found = (matching_columns(chosen, names) for names in (*self.spellings(), self.names))
        return next(filter(None, found), [])

    def column(self, chosen: Column, name: str) -> int:
        """The column that the caller chose with the option `name`."""
        if len(found := self.matches(chosen)) > 1:
            fault = f"columns {listed(str(at + 1) for at in found)} are all called {shown(chosen)}"
            raise self.error(f"{fault}; give one's position as " + option(name))
        if found:
            return found[0]
        position = str(chosen)
        if position.isdecimal() and len(position) < 10 and 1 <= int(position) <= len(self.names):
            return int(position) - 1
        fault = f"there is no column {shown(chosen)} for " + option(name)
        raise self.error(fault + self._choices())

    def label(self, column: int) -> str:
        return shown(self.names[column]) if self.names[column] else f"column {column + 1}"

    def labels(self, columns: Iterable[int]) -> str:
        return listed(map(self.label, columns))

    @property
    def description(self) -> str:
        return self.kind if self.named else f"{self.kind}, no header"

    def error(self, fault: str, cure: str = "", **values: Any) -> GraphFileError:
        return self.request.error(fault, self.line, cure, **values)

    def name_vertices(self, cells: Iterable[Any]) -> dict[Any, Hashable]:
        """The vertex for each cell: all `int` if all are plain integers, or else all text."""
        try:
            texts = {cell: as_text(cell) for cell in dict.fromkeys(cells)}
        except TypeError:
            raise self.error("a geometry or other nested value cannot be a vertex") from None
        if self.typed and not all(isinstance(cell, str) for cell in texts):
            return {cell: text if isinstance(cell, str) else cell for cell, text in texts.items()}
        vertices: dict[Any, Hashable] = {cell: parse_vertex(text) for cell, text in texts.items()}
        odd = [vertex for vertex in vertices.values() if isinstance(vertex, str)]
        if not odd:
            return vertices
        if not self.typed and all(map(_FLOATED_INTEGER.fullmatch, odd)):
            self.request.notes.append("vertices written like 7.0 are read as integers")
            return {cell: int(Decimal(text)) for cell, text in texts.items()}
        return dict(texts)

    def _choices(self) -> str:
        if self.named:
            columns = f". The columns are {self.labels(range(len(self.names)))}"
            if self.line is None or self.roles:
                return columns
            return f"{columns}; if those are no names, give " + option("header", False)
        cells: list[Any] = next(iter(self.sample()), [])
        example = listed(f"{position}: {shown(cell)}" for position, cell in enumerate(cells, 1))
        return f". No header was found, so columns are counted from 1 ({example})"


class Record(dict[int, Any]):
    """The cells of a row, in a format where each row has only some of the columns."""

    __slots__ = ("defaults",)

    def __init__(self, cells: Iterable[tuple[int, Any]], defaults: Mapping[int, Any]) -> None:
        super().__init__(cells)
        self.defaults = defaults

    def __missing__(self, column: int) -> Any:
        return self.defaults.get(column, "")


def filled_width(cells: Sequence[Any]) -> int:
    """The number of cells up to the last that is not empty."""
    return next((width for width in range(len(cells), 0, -1) if cells[width - 1] != ""), 0)


def matching_columns(chosen: Column | None, names: list[str]) -> list[int]:
    """The columns called `chosen`, by the strictest spelling that finds any."""
    if not isinstance(chosen, str):
        return []
    for spelling in (str, str.casefold, key):
        wanted = spelling(chosen)
        found = [column for column, name in enumerate(names) if spelling(name) == wanted]
        if wanted and found:
            return found
    return []


class Columns:
    """The `wanted` columns of a table, which is read to its end."""

    def __init__(self, table: Table, wanted: Iterable[int | None]) -> None:
        self.table, self.request = table, table.request
        self.lines = array("q")
        wanted = [*wanted, table.roles.get("share")]
        self.cells: dict[int, list[Any]] = {column: [] for column in wanted if column is not None}
        appends = [(column, cells.append) for column, cells in self.cells.items()]
        for line, row in table.rows:
            self.lines.append(line)
            for column, append in appends:
                append(row[column])

    def keep(self, kept: Sequence[bool]) -> None:
        """Drop the rows for which `kept` is false."""
        self.lines = array("q", compress(self.lines, kept))
        self.cells = {column: [*compress(cells, kept)] for column, cells in self.cells.items()}

    def filled(self, column: int, role: str) -> list[Any]:
        """The cells, none of which may be empty."""
        cells, table = self.cells[column], self.table
        if "" in cells:
            at = cells.index("")
            cure = "fill it in, remove the row, or give " + option(role)
            if at == 0 and not table.named:
                cure = "if it is a title, give " + option("skip_lines", self.lines[0])
            fault = f"has no {role} in {table.label(column)}; "
            raise self.request.error(fault + cure, self.lines[at])
        return cells

    def numbers(
        self, column: int, cure: str, has_unit: bool = False, is_guess: bool = False
    ) -> list[Any]:
        """The cells as numbers. What is given for a whole street is shared among its stretches."""
        table, request = self.table, self.request
        measures = Measures(self.cells[column], table.label(column), request.notes)
        try:
            if has_unit:
                measures.remove_units(table.names[column] if is_guess else None)
            # Where semicolons part the cells, 1.234 can mean 1234.
            numbers = measures.numbers(request.decimal, table.kind.startswith("semicolon"))
        except CellError as error:
            line, name = self.lines[error.row], table.names[column] or column + 1
            values = {"weight": name} if error.cure else {}
            raise request.error(error.fault, line, error.cure or cure, **values) from None
        if not table.is_streets or column == table.roles["weight"]:
            return numbers
        shares = zip(numbers, self.cells[len(table.names) - 1], strict=True)
        return [number if share == 1 else float(number) * share for number, share in shares]
