"""Files with no header: which columns are the ends, and whether every row is really an edge.

Where a file can be meant in two ways, it is read as a plain edge list, with a warning.
"""

import re
from string import digits
from typing import Any

from kstar_stream._model.messages import message, shown
from kstar_stream.sources._columns import EdgeColumns
from kstar_stream.sources._files.matrix import looks_like_matrix
from kstar_stream.sources._files.table import Row, Table
from kstar_stream.sources._tabular import as_text, key, looks_numeric
from kstar_stream.sources._tabular.directions import ARROWS

RELATION_NAMES = ("relation", "relationship", "predicate", "interaction", "rel")
_EITHER = "if so, give %s; if not, give {header=False}"
_TRIPLES_SAMPLE = 5000
_FEW_EDGES = 5  # among so few, one that touches no other is no surprise


def assign_roles(table: Table) -> None:
    """Fix the ends and the weight by position, where the file has no names for them."""
    request, width = table.request, len(table.names)
    has_relation = width == 3 and key(table.names[1]) in RELATION_NAMES
    may_be_placed = table.named and not table.roles and (has_relation or width == 2)
    if may_be_placed and all(table.find(role) is None for role in request.main_roles):
        table.roles = {"source": 0, "target": width - 1} if has_relation or request.header else {}
    if table.named or table.roles:
        return
    if width >= 3 and all(request.columns[role] is None for role in request.main_roles):
        if width <= 4 and all(str(cells[1]) in ARROWS for cells in table.sample()):
            weight = 3 if width == 4 else None
            table.roles = {"source": 0, "direction": 1, "target": 2, "weight": weight}
        elif width == 3 and not request.describes_a_table and _holds_triples(table):
            request.notes.append("column 2 is taken for a relation between the ends")
            table.roles = {"source": 0, "relation": 1, "target": 2, "weight": None}
            if key(table.sample(1)[0][1]) in RELATION_NAMES:
                request.notes.append(f"{request.unit} {next(table.rows)[0]} is taken for a header")
    if width <= 3 and not table.roles:
        table.roles = {"source": 0, "target": 1}


def _holds_triples(table: Table) -> bool:
    """Whether the rows are such as `Ash knows Bry`. If they only might be, this warns."""
    sample = table.sample()
    if any(looks_numeric(cells[1]) for cells in sample):
        return False
    # Numbers after two names are weights. After a number and a word, they may be vertices.
    is_numbered = all(looks_numeric(cells[2]) for cells in sample[1:] or sample)
    if is_numbered and not all(looks_numeric(cells[0]) for cells in sample[1:] or sample):
        return False
    rows = table.sample(_TRIPLES_SAMPLE)
    firsts, middles, lasts = ({as_text(cells[at]) for cells in rows} for at in range(3))
    if middles & (firsts | lasts):
        return False
    ends_meet = bool(firsts & lasts)
    if ends_meet and (not is_numbered or (len(middles) == 1 and len(rows) > 1)):
        return True
    if ends_meet or (not is_numbered and len(middles) <= len(lasts)):
        request, cure = table.request, "{source=1}, {target=3} and {weight=None}"
        advice = message("If column 2 is a relation between two ends, give " + cure)
        request.advice = request.advice or advice
        reading = f"column 2 was read as the target, but {shown(rows[0][1])} may be a relation"
        request.doubt(reading, cure=_EITHER % cure)
    return False


def doubt_first_rows(table: Table, opening: list[Row], edges: EdgeColumns) -> None:
    """Warn if the first row may be a header or counts, or if the rows look like a matrix."""
    request = table.request
    if table.named or table.kind == "KONECT" or request.header is not None or len(opening) < 2:
        return
    line, rows = opening[0][0], [cells for _, cells in opening]
    names = [as_text(cell) for cell in rows[0][: len(table.names)]]
    if len(rows) == len(names) <= 3 and looks_like_matrix(rows):
        reading = "each row was read as an edge, but they may be the rows of a matrix"
        request.doubt(reading, cure=_EITHER % "{file_format='matrix'}")
    elif any(all(" -> " in str(cells[end]) for cells in rows) for end in (0, 1)):
        reading = "cells with an arrow in them were read as vertices, but they may be whole edges"
        request.doubt(reading, cure=_EITHER % "{file_format='arrows'}")
    elif guess := _other_meaning(table, names, rows[1], edges):
        reading = f"{shown(names)} was read as an edge, but it may be {guess}"
        request.doubt(reading, line, _EITHER % "{skip_lines=}", skip_lines=line)


def _other_meaning(table: Table, names: list[str], second: Any, edges: EdgeColumns) -> str:
    """What the first row, which is `names`, may be if it is no edge."""
    stem = names[0].rstrip(digits)
    series = [f"{stem}{number}" for number in range(len(names) + 1)]
    is_like_the_rest = as_text(second[0]).rstrip(digits) == stem
    if names in (series[:-1], series[1:]):  # such as `0,1,2` or `X1,X2`
        # pandas writes 0,1 by default, but a sorted list of edges often opens with that too.
        following = [as_text(cell) for cell in second[:2]]
        is_from_pandas = names[0] == "0" and table.kind.startswith(("comma", "sheet"))
        if is_from_pandas and (len(names) > 2 or following[0] not in names or following == names):
            return "the numbers of the columns"
        is_odd = not is_like_the_rest or len(names) > 2 or len(edges.tails) > _FEW_EDGES
        if is_odd and _stands_apart(edges):
            return "the numbers of the columns"
    if _are_counts(names, edges):
        return "the counts of vertices and edges"
    is_wordy = not is_like_the_rest and not any(map(looks_numeric, names))
    others_meet = len(edges.numbers) < 2 * len(edges.tails)
    return "a header" if is_wordy and others_meet and _stands_apart(edges) else ""


def _stands_apart(edges: EdgeColumns) -> bool:
    """Whether the first edge touches no other."""
    ends = edges.tails[0], edges.heads[0]
    return not any(end in column[1:] for end in ends for column in (edges.tails, edges.heads))


def _are_counts(names: list[str], edges: EdgeColumns) -> bool:
    """Whether the first row has the number of the other rows, and a fit number of vertices."""
    if not all(re.fullmatch("[0-9]{1,18}", name) for name in names):
        return False
    first, second, *rest = map(int, names)
    readings = [(first, second), (first, rest[0]) if rest and first == second else (second, first)]
    for vertex_count, edge_count in readings:
        if edge_count == len(edges.tails) - 1 > 1:
            vertices = list(edges.numbers)
            used = [vertices[number] for number in {*edges.tails[1:], *edges.heads[1:]}]
            least = max([len(used), *(vertex for vertex in used if type(vertex) is int)])
            if least <= vertex_count <= 2 * least:  # some vertices may be in no edge
                return True
    return False
