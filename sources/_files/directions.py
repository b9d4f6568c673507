"""Which ways the rows of a file run: as the whole file says, or as a column says of each row."""

import math
import re
from collections import Counter

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._columns import EdgeColumns
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._tabular import Direction, arcs, direction_column, key, row_directions
from kstar_stream.sources._tabular.directions import meaning_of_yes, vague_column

_UNDIRECTED = re.compile(r"\bundirected\b|\bdirected\s*[:=]\s*(?:false|no)\b", re.IGNORECASE)
_DOUBT = re.compile(r"\b(?:directed|not|false|no)\b", re.IGNORECASE)
_GEPHI_TYPES = {"directed", "undirected", "mutual"}
_EITHER = "give {directed=True} or {directed=False}"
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
                fault = f"{shown(text.strip())} leaves the direction unclear"
                raise table.request.error(fault, line, _EITHER)
            return False
    if table.triangular:
        reading = "half of the matrix is empty, so each entry was read as one arc"
        cure = "if it holds both ways, give {directed=False}; if not, give {directed=True}"
        table.request.doubt(reading, cure=cure)
    return not table.is_streets


def doubt_unordered_ends(table: Table, edges: EdgeColumns, ends: list[int]) -> None:
    is_told = table.directed is not None or table.request.columns["source"] is not None
    if not is_told and arcs.may_be_unordered(edges, table.names[ends[0]]):
        reading = f"each row was read as one arc, but {table.labels(ends)} do not say which way"
        cure = "if an edge runs both ways, give {directed=False}; if not, give {directed=True}"
        table.request.doubt(reading, cure=cure)


class RowDirections:
    """The column, if any, that gives each row its direction."""

    def __init__(self, table: Table, taken: set[int | None]) -> None:
        self._table, self._request = table, table.request
        self._yes: Direction | None = None
        self._is_sure = True
        self.column = self._found(taken)

    def _found(self, taken: set[int | None]) -> int | None:
        table = self._table
        for role, yes in (("direction", Direction.FORWARD), ("two_way", Direction.BOTH)):
            if (chosen := self._request.columns[role]) is not None:
                self._yes = yes
                return table.column(chosen, role)
        if table.roles.get("direction") is not None:
            return table.roles["direction"]
        for spelling in table.spellings():
            names = ["" if at in taken else key(name) for at, name in enumerate(spelling)]
            for column, name in enumerate(names if "direction" not in table.roles else ()):
                if name == "type" and _GEPHI_TYPES & {*map(key, table.examples(column))}:
                    return column
            found, vague = direction_column(names), vague_column(names)
            if found is not None or vague is not None:
                self._is_sure = found is not None
                return vague if found is None else found
        return None

    def arcs(self, columns: Columns, edges: EdgeColumns) -> tuple[EdgeColumns, bool]:
        """The edges as their rows direct them, and whether the graph is directed."""
        table, column, directed = self._table, self.column, says_directed(self._table)
        assert column is not None
        self._label, self._name = table.label(column), table.names[column]
        # Such a column says what an edge is, and is not just one of its attributes.
        self._is_formats_own = column == table.roles.get("direction") or key(self._name) == "type"
        if not (ways := self._ways(columns, column, directed)):
            return edges, directed
        if not self._is_formats_own and self._is_overruled(edges, ways, directed):
            return edges, directed or table.is_streets
        tally = Counter(ways)
        told = [f"{counted(tally[way], 'row')} {done}" for way, done in _DONE.items() if tally[way]]
        if tally[Direction.BOTH] == len(ways):
            if not self._is_formats_own:
                self._request.notes.append(f"{self._label} says that every row is two-way")
            return edges, False
        if told:
            self._request.notes.append(f"{', '.join(told)}, as {self._label} says")
        return arcs.arcs_by_direction(edges, ways), True

    def _ways(self, columns: Columns, column: int, directed: bool) -> list[Direction] | None:
        table, request, cells = self._table, self._request, columns.cells[column]
        name = table.nested.get(column) or self._name
        blank = Direction.FORWARD if directed else Direction.BOTH
        heading = "" if self._yes is Direction.BOTH else name
        ways = row_directions(heading, cells, yes=self._yes, blank=blank)
        said = {way for way, cell in zip(ways, cells, strict=True) if cell != ""}
        if not self._is_sure and (None in said or not (Direction.BOTH in said or table.is_streets)):
            # Under such a name, 1 and -1 may be signs, and 0 and 1 may be out and home.
            ways = row_directions(name, cells, yes=Direction.FORWARD)
            if None not in ways and (Direction.BACKWARD in ways or table.is_streets):
                cure = "if it says which way a row runs, give {direction=}; if not, {directed=}"
                reading = f"{self._label} was passed over"
                request.doubt(reading, cure=cure, direction=name, directed=directed)
            return None
        if None in ways:
            at, cure = ways.index(None), "correct it, or " + _EITHER
            fault = f"{shown(cells[at])} in {self._label} is not a direction such as yes or no"
            if self._yes or self._is_formats_own:
                raise request.error(fault, columns.lines[at], cure)
            if said == {None} and not table.is_streets:
                return None  # the column is about something else
            if table.directed is None:
                request.doubt(f"{fault}, so the row was read as one arc", columns.lines[at], cure)
        if self._yes and not meaning_of_yes(name):
            meaning = "two-way" if self._yes is Direction.BOTH else "one-way"
            request.notes.append(f"yes or 1 in {self._label} means {meaning}")
        return [way or Direction.FORWARD for way in ways]

    def _is_overruled(self, edges: EdgeColumns, ways: list[Direction], directed: bool) -> bool:
        """Whether the rows are to stand as they are, whatever the column says."""
        table, request, two_way = self._table, self._request, arcs.two_way_rows(edges, ways)
        is_declared = table.directed is not None and not self._yes
        if is_declared and not directed:
            return True
        rows = f"rows that {self._label} calls two-way"
        if arcs.is_listed_both_ways(edges, two_way, table.names):
            request.notes.append(f"{rows} are listed both ways already")
            return True
        if is_declared and two_way:
            some = counted(len(two_way), "edge")
            reading = f"the graph is declared directed, but {self._label} calls {some} two-way"
            cure = "to follow that, give {direction=}; if not, give {directed=True}"
            request.doubt(reading, cure=cure, direction=self._name)
        elif 2 * arcs.without_arc_back(edges, two_way) < len(two_way):
            reading = f"{rows} were read both ways, but most are listed both ways too"
            cure = "to read each row as one arc, give {directed=True}"
            request.doubt(f"{reading}, so paths will repeat", cure=cure)
        return is_declared


def note_surprises(table: Table, edges: EdgeColumns, directed: bool, may_be_infinite: bool) -> None:
    notes = table.request.notes
    if may_be_infinite and (infinite := sum(weight == math.inf for weight in edges.weights or ())):
        notes.append(f"{counted(infinite, 'edge')} of weight inf, which no path uses")
    # The sums are a quick test, which nearly every file that is not listed both ways fails.
    if not directed and sum(edges.tails) == sum(edges.heads):
        rows = [row for row, tail in enumerate(edges.tails) if tail != edges.heads[row]]
        if arcs.is_listed_both_ways(edges, rows):
            note = "every edge is listed both ways, so paths will repeat unless you give "
            notes.append(note + option("directed", True))
