"""Which column of a file is the weight, and the numbers in it."""

import math
import re
from collections.abc import Collection
from decimal import Decimal
from typing import Any

from kstar_stream._model.messages import counted, option
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._tabular import choose_weight, key, numerals, usual_columns
from kstar_stream.sources._tabular.measures import is_missing

_TIME_OF_DAY = re.compile("^(?:dep|arr|start|end|open|clos|created|updated|sent)")
_NO_EDGE = re.compile(r"[-\u2212]1(?:[.,]0*)?(?:e\+0+)?")  # -1, however it is written
_OTHER_WEIGHT = "correct it, or give {weight=} or {weight=None}"
_SKIP = (
    "give {missing_weight='skip'} to skip rows with no weight, or a number to fill them with, or "
    "{weight=None}"
)


def check_missing_weight(fill: object, allow_negative: bool) -> None:
    least = -math.inf if allow_negative else 0
    is_number = isinstance(fill, int | float | Decimal) and not isinstance(fill, bool)
    if fill not in (None, "skip") and not (is_number and fill == fill and fill >= least):  # type: ignore[operator]
        raise ValueError(option("missing_weight") + f" is 'skip' or a weight, not {fill!r}")


def weight_column(table: Table, taken: Collection[int | None], kept: Collection[int]) -> int | None:
    """The column of weights, or None if no column that is not `taken` could be meant as one."""
    if table.request.columns["weight"] is not None or "weight" in table.roles:
        is_none = table.find("weight") is None
        return None if is_none else table.require("source", "target", "weight")[2]
    others = [column for column in range(len(table.names)) if column not in {*taken, *kept}]
    if not table.named and len(table.names) == 3:
        return min(others, default=None)

    def is_measured(column: int) -> bool:
        is_moment = _TIME_OF_DAY.search(key(table.nested.get(column, table.names[column])))
        counts = numerals.looks_numeric if is_moment else numerals.looks_measured
        return numerals.holds(table.examples(column), counts)

    found = [column for column in others if _is_suspect(table, column) and is_measured(column)]
    for names in table.spellings():
        choice = choose_weight(names, is_measured, taken=taken, kept=kept)
        if choice.are_usual:
            return table.only("weight", choice.candidates)
        found = sorted(found + choice.candidates)
    # Attributes that are nested, or that only some edges have, are less likely to be weights.
    plain = (column for column in found if column not in table.nested)
    is_drawing = table.kind in ("GML", "GEXF", "Pajek", "DOT")
    likely = [column for column in plain if not (is_drawing and "" in table.examples(column))]
    cure = "give {weight=}, or {weight=None} to count edges"
    if likely:
        fault = f"there are numbers in {table.labels(likely)}, under no usual name for a weight"
        raise table.error(fault, cure)
    if found:
        reading = f"every edge costs 1, though {table.labels(found)} may be a weight"
        table.request.doubt(reading, cure=cure)
    elif table.kind == "GeoJSON":
        cure = "give {weight=None} to count edges, or {file_format='streets'} to go by the lines"
        table.request.doubt("every edge costs 1, whatever the length of its line", cure=cure)
    return None


def _is_suspect(table: Table, column: int) -> bool:
    """Whether numbers here may be weights, though the column has no name that would say so."""
    if table.nested.get(column) == "":  # it is in some other object, such as a route or a style
        return bool(usual_columns("weight", table.names[column].split(".")))
    # A number that is drawn beside an edge is most often its weight.
    return not table.named or (table.kind, table.names[column]) == ("DOT", "label")


def mend_missing(columns: Columns, column: int, fill: Any, no_arc: int | None = None) -> None:
    """Fill the cells that have no weight, or skip their rows. `no_arc` is a value that skips."""
    cells, label = columns.cells[column], columns.table.label(column)
    if not any(missing := list(map(is_missing, cells))):
        return
    outcome = "skipped" if fill == "skip" else f"given {fill}"
    columns.request.notes.append(f"{counted(sum(missing), 'row')} with no {label} {outcome}")
    if fill == "skip" and no_arc is None:
        columns.keep([not each for each in missing])
    else:
        value = no_arc if fill == "skip" else fill
        columns.cells[column] = [value if is_missing(cell) else cell for cell in cells]


def read_weights(columns: Columns, column: int, fill: Any, allow_negative: bool) -> list[Any]:
    """The numbers in `column`, which may be durations or may all have the same unit."""
    cells, request, label = columns.cells[column], columns.request, columns.table.label(column)
    if fill in (None, "skip") and cells and all(map(is_missing, cells)):
        cure = "give {weight=None} to count edges, or another column as {weight=}"
        raise request.error(f"has no number in {label}, here or in any row", columns.lines[0], cure)
    if fill is not None:
        if not allow_negative:
            columns.cells[column] = ["" if _NO_EDGE.fullmatch(str(x)) else x for x in cells]
        mend_missing(columns, column, fill)
    cure = _SKIP if any(map(is_missing, columns.cells[column])) else _OTHER_WEIGHT
    weights = columns.numbers(column, cure, True, is_guess=request.columns["weight"] is None)
    if not allow_negative and min(weights, default=0) < 0:
        at = next(at for at, weight in enumerate(weights) if weight < 0)
        cure = "if that is meant, give {allow_negative=True}; if not, correct it"
        if {weight for weight in weights if weight < 0} == {-1}:
            cure = "if that is no edge, give {missing_weight='skip'}; or else {allow_negative=True}"
        fault = f"the weight {weights[at]} in {label} is negative"
        raise request.error(fault, columns.lines[at], cure)
    return weights
