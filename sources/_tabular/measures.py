"""A whole column as numbers, with one decimal mark and one unit for all of its cells."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._tabular import numerals
from kstar_stream.sources._tabular.columns import key

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}


class CellError(Exception):
    """The cell in `row` cannot be read. `cure` is a template, if the usual cure would not do."""

    def __init__(self, fault: str, row: int, cure: str = "") -> None:
        self.fault, self.row, self.cure = fault, row, cure


@dataclass
class Measures:
    cells: Sequence[Any]
    label: str
    """What messages call the column."""
    notes: list[str] = field(default_factory=list)

    def numbers(self, mark: str | None = None, point_may_group: bool = False) -> list[Any]:
        """Whole numbers stay `int`. With `point_may_group`, 1.234 could mean 1234."""
        if mark != "," and not point_may_group:
            with suppress(ValueError, TypeError):
                return _plain_numbers(self.cells)
        mark, numbers = mark or self._decimal_mark(point_may_group), []
        for row, cell in enumerate(self.cells):
            number = numerals.parse_number(cell, mark) if isinstance(cell, str) else cell
            if numerals.is_too_long(cell):
                raise CellError(f"{numerals.TOO_LONG} in {self.label}", row)
            if type(number) not in (int, float, Decimal) or number != number:
                fault = "has no number" if cell == "" else f"{shown(cell)} is not a number"
                raise CellError(f"{fault} in {self.label}", row)
            numbers.append(number)
        return numbers

    def remove_units(self, guessed_name: object = None) -> None:
        """Turn cells such as "5 km" or 0:02 into amounts. Give the name, unless it was chosen."""
        cells = self.cells
        first = next((at for at, cell in enumerate(cells) if not _needs_no_unit(cell)), None)
        if first is None or not (measure := _measure(model := cells[first])):
            return
        is_clock = not isinstance(model, timedelta) and ":" in str(model)
        if is_clock and guessed_name is not None and key(guessed_name) in ("", "time"):
            cure = "if it is a duration, give {weight=}; if not, give {weight=None}"
            fault = f"{shown(str(model))} in {self.label} could be a time of day"
            raise CellError(fault, first, cure)
        self.cells, unit = [], measure[1]
        for row, cell in enumerate(cells):
            measure = _measure(cell)
            if not (measure[1] == unit if measure else _needs_no_unit(cell)):
                fault = f"{shown(cell)} in {self.label} is not written like {shown(model)} above it"
                raise CellError(fault, row, "use one unit throughout")
            self.cells.append(measure[0] if measure else cell)
        self.notes.append(f"weights in {unit}")

    def _decimal_mark(self, point_may_group: bool) -> str:
        first: dict[str, tuple[int, str]] = {}  # the first cell that fits each set of marks
        for row, cell in enumerate(self.cells):
            if isinstance(cell, str) and ("," in cell or "." in cell):
                marks = numerals.decimal_marks(cell)
                if marks != ".," or "," in cell or point_may_group:
                    first.setdefault(marks, (row, cell))
        if "." in first and "," in first:
            (_, one), (row, other) = sorted([first["."], first[","]])
            fault = f"{shown(other)} and {shown(one)} above it have different decimal marks"
            raise CellError(fault, row, "use one throughout")
        if ".," in first and "." not in first and "," not in first:
            row, cell = first[".,"]
            readings = " or ".join(str(numerals.parse_number(cell, mark)) for mark in ".,")
            cure = "give the decimal mark with {decimal='.'} or {decimal=','}"
            raise CellError(f"{shown(cell)} could be {readings}", row, cure)
        if "," not in first:
            return "."
        self.notes.append("decimal commas")
        return ","


def is_missing(cell: Any) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else cell != cell


def _needs_no_unit(cell: Any) -> bool:
    return type(cell) in (int, float) or is_missing(cell)


def _measure(cell: Any) -> tuple[Any, str] | None:
    """The amount and the unit, if `cell` has a unit or is a duration."""
    if isinstance(cell, timedelta):
        return cell.total_seconds(), "seconds"
    if isinstance(cell, time):  # a spreadsheet keeps a duration of under a day as a time
        cell = cell.replace(tzinfo=None).isoformat()
    if not isinstance(cell, str):
        return None
    return numerals.parse_duration(cell) or numerals.split_unit(cell)


def _plain_numbers(cells: Sequence[str]) -> list[Any]:
    """A quicker way for a column that is all in Python's own spelling. Others raise an error."""
    longest = max(map(len, cells), default=0)
    if longest > numerals.LONGEST_NUMBER or re.search(r"[^-+.eE0-9]", "".join(cells)):
        raise ValueError
    numbers = [int(cell) if cell.lstrip("+-").isdecimal() else float(cell) for cell in cells]
    if math.inf in numbers or -math.inf in numbers:
        raise ValueError
    return numbers
