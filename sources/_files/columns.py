"""Whole columns out of a table, checked as vertices or as numbers."""

from array import array
from collections.abc import Iterable
from typing import Any

from kstar_stream.sources._files.errors import GraphFileError, shown
from kstar_stream.sources._files.numerals import read_numbers
from kstar_stream.sources._files.table import Table


class Columns:
    """Reads the table to its end, and keeps the `wanted` columns."""

    def __init__(self, table: Table, wanted: Iterable[int | None]) -> None:
        self.table = table
        self.lines = array("q")
        self.cells: dict[int, list[Any]] = {column: [] for column in wanted if column is not None}
        appends = [(column, cells.append) for column, cells in self.cells.items()]
        for line, row in table.rows:
            self.lines.append(line)
            for column, append in appends:
                append(row[column])

    def filled(self, column: int, role: str) -> list[Any]:
        cells = self.cells[column]
        if "" in cells:
            request, at = self.table.request, cells.index("")
            cure = f"fill it in, remove the row, or give {request.flag(role)}"
            if at == 0 and not self.table.named:
                cure = f"if it is a title, give {request.flag('skip_lines', self.lines[0])}"
            fault = f"has no {role} in {self.table.label(column)}"
            raise request.error(f"{fault}; {cure}", self.lines[at])
        return cells

    def numbers(self, column: int, cure: str) -> list[Any]:
        table = self.table

        def not_a_number(cell: Any, line: int) -> GraphFileError:
            fault = "has no number" if cell == "" else f"{shown(cell)} is not a number"
            return table.request.error(f"{fault} in {table.label(column)}; {cure}", line)

        return read_numbers(
            table.request,
            self.cells[column],
            self.lines,
            point_may_group=table.point_may_group,
            not_a_number=not_a_number,
        )
