"""Which column is the weight, and the numbers in it."""

import math
import re
from collections.abc import Collection
from datetime import time, timedelta
from decimal import Decimal
from typing import Any

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._tabular import (
    is_label,
    key,
    looks_measured,
    numeric_columns,
    usual_columns,
)
from kstar_stream.sources._tabular.numerals import parse_duration, split_unit

_MISSING = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"}
_TIME_OF_DAY = re.compile("^(?:dep|arr|start|end|open|clos|created|updated|sent)")
_OTHER_WEIGHT = option("weight") + " or " + option("weight", None)


def check_missing_weight(fill: object, allow_negative: bool) -> None:
    least = -math.inf if allow_negative else 0
    is_number = isinstance(fill, int | float | Decimal) and not isinstance(fill, bool)
    if fill not in (None, "skip") and not (is_number and fill == fill and fill >= least):  # type: ignore[operator]
        raise ValueError(option("missing_weight") + f" is 'skip' or a weight, not {fill!r}")


def weight_column(table: Table, taken: Collection[int | None]) -> int | None:
    """The column of weights, or None if no column that is not `taken` could be meant as one."""
    if table.find("weight") is not None:
        return table.require("source", "target", "weight")[2]
    if "weight" in table.roles:
        return None
    others = [column for column in range(len(table.names)) if column not in taken]
    if not table.named and len(table.names) == 3:
        return min(others, default=None)
    sample = table.sample()
    measured = numeric_columns(sample, len(table.names), looks_measured)
    found = [column for column in measured if column in others and _may_be_weight(table, column)]
    # Attributes that are nested, or that only some edges have, are less likely to be weights.
    likely = [
        column
        for column in found
        if column not in table.nested
        and not (table.sparse and any(row[column] == "" for row in sample))
    ]
    cure = "give " + option("weight") + ", or " + option("weight", None) + " to count edges"
    if likely:
        fault = f"there are numbers in {table.labels(likely)}, under no usual name for a weight; "
        raise table.error(fault + cure)
    if found:
        table.request.doubt(
            f"every edge costs 1, though {table.labels(found)} may be a weight; " + cure
        )
    elif table.kind == "GeoJSON":
        table.request.doubt("every edge costs 1, whatever the length of its line; " + cure)
    return None


def _may_be_weight(table: Table, column: int) -> bool:
    name = table.nested.get(column, table.names[column])
    if column in table.nested and not name:  # it is in some other object, such as a style
        return bool(usual_columns("weight", table.names[column].split(".")))
    if _TIME_OF_DAY.search(key(name)) and not numeric_columns(
        [[row[column]] for row in table.sample()], 1
    ):
        return False
    # A number that is drawn beside an edge is most often its weight.
    return not (table.named and is_label(name)) or (table.kind, name) == ("DOT", "label")


def mend_missing(columns: Columns, column: int, fill: Any, no_arc: int | None = None) -> None:
    """Fill the cells that have no weight, or skip their rows. `no_arc` is a value that skips."""
    cells, label = columns.cells[column], columns.table.label(column)
    missing = list(map(_is_missing, cells))
    if not any(missing):
        return
    outcome = "skipped" if fill == "skip" else f"given {fill}"
    columns.request.notes.append(f"{counted(sum(missing), 'row')} with no {label} {outcome}")
    if fill == "skip" and no_arc is None:
        columns.keep([not each for each in missing])
    else:
        value = no_arc if fill == "skip" else fill
        columns.cells[column] = [
            value if gap else cell for cell, gap in zip(cells, missing, strict=True)
        ]


def read_weights(columns: Columns, column: int, allow_negative: bool) -> list[Any]:
    """The numbers in `column`, which may be durations or may all have the same unit."""
    cells = columns.cells[column]
    _remove_units(columns, column)
    cure = "correct it, or give " + _OTHER_WEIGHT
    if any(map(_is_missing, cells)):
        cure = (
            "give "
            + option("missing_weight", "skip")
            + " to skip rows with no weight, or a number to fill them with, or "
            + option("weight", None)
        )
    weights = columns.numbers(column, cure)
    if not allow_negative and min(weights, default=0) < 0:
        at = next(at for at, weight in enumerate(weights) if weight < 0)
        raise columns.request.error(
            f"the weight {weights[at]} in {columns.table.label(column)} is negative (inf means no "
            "edge); if that is meant, give " + option("allow_negative", True) + "; if not, " + cure,
            columns.lines[at],
        )
    return weights


def _is_missing(cell: Any) -> bool:
    return cell.lower() in _MISSING if isinstance(cell, str) else cell != cell


def _remove_units(columns: Columns, column: int) -> None:
    """Turn a column of cells such as "5 km" or 0:02 into plain numbers."""
    cells, table, request = columns.cells[column], columns.table, columns.request
    first = next(
        (
            at
            for at, cell in enumerate(cells)
            if not _is_missing(cell) and type(cell) not in (int, float)
        ),
        None,
    )
    measure = None if first is None else _measure(cells[first])
    if first is None or measure is None:
        return
    label, unit = table.label(column), measure[1]
    is_clock = isinstance(cells[first], time) or ":" in str(cells[first])
    is_duration = isinstance(cells[first], timedelta) or key(table.names[column]) not in (
        "",
        "time",
    )
    if is_clock and not is_duration and request.columns["weight"] is None:
        raise request.error(
            f"{shown(str(cells[first]))} in {label} could be a time of day; if it is a duration, "
            "give "
            + option("weight", table.names[column] or column + 1)
            + "; if not, give "
            + _OTHER_WEIGHT,
            columns.lines[first],
        )
    numbers = []
    for cell, line in zip(cells, columns.lines, strict=True):
        measure = _measure(cell)
        if measure and measure[1] == unit:
            numbers.append(measure[0])
        elif type(cell) in (int, float) or _is_missing(cell):
            numbers.append(cell)
        else:
            raise request.error(
                f"{shown(cell)} in {label} is not written like {shown(cells[first])} above it; "
                "use one unit throughout",
                line,
            )
    columns.cells[column] = numbers
    request.notes.append(f"weights in {unit}")


def _measure(cell: Any) -> tuple[Any, str] | None:
    """The amount and the unit, if `cell` has a unit or is a duration."""
    if isinstance(cell, timedelta):
        return cell.total_seconds(), "seconds"
    if isinstance(cell, time):  # a spreadsheet keeps a duration of under a day as a time
        return parse_duration(cell.replace(tzinfo=None).isoformat())
    return (parse_duration(cell) or split_unit(cell)) if isinstance(cell, str) else None
