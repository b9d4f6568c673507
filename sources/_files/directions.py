"""Which ways the rows of a file run: as the whole file says, or as a column says of each row."""

import math
import re
from collections import Counter

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._columns import EdgeColumns
from kstar_stream.sources._files.request import either
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._tabular import Direction, direction_column, key, row_directions
from kstar_stream.sources._tabular.arcs import (
    arcs_by_direction,
    is_listed_both_ways,
    two_way_rows,
    without_arc_back,
)
from kstar_stream.sources._tabular.directions import meaning_of_yes

_UNDIRECTED = re.compile(r"\bundirected\b|\bdirected\s*[:=]\s*(?:false|no)\b", re.IGNORECASE)
_DOUBT = re.compile(r"\b(?:directed|not|false|no)\b", re.IGNORECASE)
_GEPHI_TYPES = ("directed", "undirected", "mutual")
# These may as well hold a compass point, or the way that a bus runs.
_VAGUE_NAMES = ("direction", "dir", "traveldirection", "directionality")
_DONE = {
    Direction.BOTH: "read both ways",
    Direction.BACKWARD: "reversed",
    Direction.CLOSED: "left out",
}


def says_directed(table: Table) -> bool:
    """True unless the format, a title or a comment says otherwise."""
    if table.directed is not None:
        return table.directed
    for line, text in table.preamble:
        if _UNDIRECTED.search(text):
            if _DOUBT.search(_UNDIRECTED.sub("", text)):
                raise table.request.error(
                    f"{shown(text.strip())} leaves the direction unclear; give "
                    + either("directed", True, False),
                    line,
                )
            return False
    if table.triangular:
        table.request.doubt(
            "half of the matrix is empty, so each entry was read as one arc; if it holds both "
            "ways, give " + option("directed", False) + "; if not, give " + option("directed", True)
        )
    return True


class RowDirections:
    """The column, if any, that gives each row its direction."""

    def __init__(self, table: Table, taken: set[int | None]) -> None:
        self._table, self._request = table, table.request
        self._yes: Direction | None = None
        self._is_sure = True
        self.column = self._chosen()
        if self.column is None:
            self.column = table.roles.get("direction")
        if self.column is None:
            self.column = self._evident(taken)

    def _chosen(self) -> int | None:
        for role, yes in (("direction", Direction.FORWARD), ("two_way", Direction.BOTH)):
            if (chosen := self._request.columns[role]) is not None:
                self._yes = yes
                return self._table.column(chosen, role)
        return None

    def _evident(self, taken: set[int | None]) -> int | None:
        table = self._table
        for spelling in table.spellings():
            names = ["" if at in taken else name for at, name in enumerate(spelling)]
            for column, name in enumerate(map(key, names)):
                if name == "type" and "direction" not in table.roles and self._is_gephis(column):
                    return column
            if (found := direction_column(names)) is not None:
                return found
            for column, name in enumerate(map(key, names)):
                if name in _VAGUE_NAMES:
                    self._is_sure = False
                    return column
        return None

    def _is_gephis(self, column: int) -> bool:
        return any(key(cells[column]) in _GEPHI_TYPES for cells in self._table.sample())

    def arcs(self, columns: Columns, edges: EdgeColumns) -> tuple[EdgeColumns, bool]:
        """The edges as their rows direct them, and whether the graph is directed."""
        directed = says_directed(self._table)
        ways = self._ways(columns, directed) if self.column is not None else None
        if not ways:
            return edges, directed
        if not self._is_the_formats_own() and self._is_overruled(edges, ways, directed):
            return edges, directed
        tally = Counter(ways)
        told = [f"{counted(tally[way], 'row')} {done}" for way, done in _DONE.items() if tally[way]]
        if tally[Direction.BOTH] == len(ways):
            if not self._is_the_formats_own():
                self._request.notes.append(f"{self._label} says that every row is two-way")
            return edges, False
        if told:
            self._request.notes.append(f"{', '.join(told)}, as {self._label} says")
        return arcs_by_direction(edges, ways), True

    @property
    def _label(self) -> str:
        assert self.column is not None
        return self._table.label(self.column)

    def _is_the_formats_own(self) -> bool:
        """Whether the column says what an edge is, and is not just one of its attributes."""
        assert self.column is not None
        table = self._table
        return (
            self.column == table.roles.get("direction") or key(table.names[self.column]) == "type"
        )

    def _ways(self, columns: Columns, directed: bool) -> list[Direction] | None:
        assert self.column is not None
        table, request, cells = self._table, self._request, columns.cells[self.column]
        name = table.nested.get(self.column) or table.names[self.column]
        blank = Direction.FORWARD if directed else Direction.BOTH
        ways = row_directions(
            "" if self._yes is Direction.BOTH else name, cells, yes=self._yes, blank=blank
        )
        if not self._is_sure:
            said = {way for way, cell in zip(ways, cells, strict=True) if cell != ""}
            if {"-1", "0"} <= set(map(str, cells)) <= {"-1", "0", "1"}:
                request.doubt(
                    f"{self._label} was passed over; if 0 there means two-way, give "
                    + option("direction", name)
                    + "; if not, give "
                    + option("directed", True)
                )
            if None in said or Direction.BOTH not in said:
                return None
        if None in ways:
            at, cure = ways.index(None), "correct it, or give " + either("directed", True, False)
            fault = f"{shown(cells[at])} in {self._label} is not a direction such as yes or no"
            if self._yes or self._is_the_formats_own():
                raise request.error(f"{fault}; " + cure, columns.lines[at])
            if not any(way for way, cell in zip(ways, cells, strict=True) if cell != ""):
                return None  # the column is about something else
            if table.directed is None:
                request.doubt(
                    f"{fault}, so the row was read as one arc; " + cure, columns.lines[at]
                )
        if self._yes and not meaning_of_yes(name):
            meaning = "two-way" if self._yes is Direction.BOTH else "one-way"
            request.notes.append(f"yes or 1 in {self._label} means {meaning}")
        return [way or Direction.FORWARD for way in ways]

    def _is_overruled(self, edges: EdgeColumns, ways: list[Direction], directed: bool) -> bool:
        """Whether the rows are to stand as they are, whatever the column says."""
        table, request, two_way = self._table, self._request, two_way_rows(edges, ways)
        is_declared = table.directed is not None and not self._yes
        if is_declared and not directed:
            return True
        if is_listed_both_ways(edges, two_way, table.names):
            request.notes.append(
                f"rows that {self._label} calls two-way are listed both ways already"
            )
            return True
        if is_declared and two_way:
            request.doubt(
                f"the graph is declared directed, but {self._label} calls "
                f"{counted(len(two_way), 'edge')} two-way; to follow that, give "
                + option("direction", table.names[self.column or 0])
                + "; if not, give "
                + option("directed", True)
            )
        elif 2 * without_arc_back(edges, two_way) < len(two_way):
            request.doubt(
                f"rows that {self._label} calls two-way were read both ways, but most are listed "
                "both ways too, so paths will repeat; to read each row as one arc, give "
                + option("directed", True)
            )
        return is_declared


def note_surprises(table: Table, edges: EdgeColumns, directed: bool, may_be_infinite: bool) -> None:
    notes = table.request.notes
    if may_be_infinite and (infinite := sum(weight == math.inf for weight in edges.weights or ())):
        notes.append(f"{counted(infinite, 'edge')} of weight inf, which no path uses")
    # The sums are a quick test, which nearly every file that is not listed both ways fails.
    if not directed and sum(edges.tails) == sum(edges.heads):
        rows = [row for row, tail in enumerate(edges.tails) if tail != edges.heads[row]]
        if is_listed_both_ways(edges, rows):
            notes.append(
                "every edge is listed both ways, so paths will repeat unless you give "
                + option("directed", True)
            )
