"""From rows to arcs, where a row may run backward, both ways, or not at all."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from kstar_stream.sources._columns import EdgeColumns
from kstar_stream.sources._tabular.columns import key
from kstar_stream.sources._tabular.directions import Direction


def arcs_by_direction(edges: EdgeColumns, ways: Sequence[Direction]) -> EdgeColumns:
    """The arcs that each row stands for. Those added for two-way rows come last."""
    rows = [row for row, way in enumerate(ways) if way is not Direction.CLOSED]
    there = [(row, ways[row] is Direction.BACKWARD) for row in rows]
    back = [(row, True) for row in two_way_rows(edges, ways)]
    return _picked(edges, there + back)


def two_way_rows(edges: EdgeColumns, ways: Sequence[Direction]) -> list[int]:
    """The rows that need an arc back, which a loop does not."""
    rows = (row for row, way in enumerate(ways) if way is Direction.BOTH)
    return [row for row in rows if edges.tails[row] != edges.heads[row]]


def is_listed_both_ways(
    edges: EdgeColumns, rows: Sequence[int], names: Sequence[object] = ()
) -> bool:
    """Whether `rows` hold their own arcs back, so that adding those would double every path.

    `names` are the table's columns. OSMnx, which is known by its `osmid`, always lists both arcs,
    though their weights may differ and a table that was clipped may have lost some.
    """
    if "osmid" in names:
        return 2 * without_arc_back(edges, rows, by_weight=False) < len(rows)
    return bool(rows) and not without_arc_back(edges, rows)


def may_be_unordered(edges: EdgeColumns, source_name: object) -> bool:
    """Whether the ends are such as `node1` and `node2`, and the first edge has no arc back."""
    if not re.fullmatch("(?:node|vertex|protein|gene)[1a]", key(source_name)):
        return False
    rows = zip(edges.tails, edges.heads, strict=True)
    first = next((row for row in rows if row[0] != row[1]), None)
    return len(edges.tails) > 1 and first is not None and first[::-1] not in rows


def without_arc_back(edges: EdgeColumns, rows: Sequence[int], by_weight: bool = True) -> int:
    """How many of `rows` are not matched by another of them that runs the other way."""

    def weight(row: int) -> str:
        # Sums taken in opposite orders differ in their last digits.
        return f"{min(edges.weights[row], 1e300):.6g}" if by_weight and edges.weights else ""

    counts = Counter((edges.tails[row], edges.heads[row], weight(row)) for row in rows)
    return sum(max(0, n - counts[head, tail, cost]) for (tail, head, cost), n in counts.items())


def arcs_by_cost(
    edges: EdgeColumns, costs: Iterable[Sequence[Any]], cost_is_weight: bool, directed: bool
) -> EdgeColumns:
    """Up to two arcs for each row of a pgRouting table, where a negative cost means no arc."""
    picks, weights = [], []
    for row, (there, back) in enumerate(zip(*costs, strict=True)):
        weight = 1 if edges.weights is None else edges.weights[row]
        out, home = (there, back) if cost_is_weight else (weight, weight)
        if there >= 0:
            picks.append((row, False))
            weights.append(out)
        if back >= 0 and (directed or there < 0 or home != out):
            picks.append((row, True))
            weights.append(home)
    arcs = _picked(edges, picks)
    arcs.weights = weights
    return arcs


def without_mirror_images(edges: EdgeColumns) -> EdgeColumns:
    """Each edge once, though it is listed in both directions with the same weight."""
    rows: dict[tuple[Any, ...], int] = {}
    for row, ends in enumerate(zip(edges.tails, edges.heads, strict=True)):
        rows.setdefault((*sorted(ends), edges.weights and edges.weights[row]), row)
    return _picked(edges, [(row, False) for row in rows.values()])


def _picked(edges: EdgeColumns, picks: Iterable[tuple[int, bool]]) -> EdgeColumns:
    """An edge for each row that is picked, reversed where its flag is true."""
    picks, ends = list(picks), (edges.tails, edges.heads)
    return EdgeColumns(
        edges.numbers,
        [ends[is_reversed][row] for row, is_reversed in picks],
        [ends[not is_reversed][row] for row, is_reversed in picks],
        None if edges.weights is None else [edges.weights[row] for row, _ in picks],
        None if edges.data is None else [edges.data[row] for row, _ in picks],
    )
