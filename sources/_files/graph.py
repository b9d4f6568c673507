"""A table to a graph."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from types import EllipsisType
from typing import Any

from kstar_stream.sources._files import conventions
from kstar_stream.sources._files.columns import Columns
from kstar_stream.sources._files.errors import counted, shown
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, Path, Request, refuse_unknown
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._files.vertices import name_vertices
from kstar_stream.sources._files.vocabulary import LABELS, key

_UNWEIGHTED = "--unweighted (weight=None)"


@dataclass(frozen=True, repr=False)
class GraphFile:
    edges: list[tuple[Any, ...]]
    """`(u, v, weight)`, followed by a dict if `data` named any columns."""
    directed: bool
    vertices: list[Hashable]
    summary: str
    """One line on what was read."""


def read_graph(
    path: Path,
    *,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | EllipsisType | None = ...,
    directed: bool | None = None,
    data: Sequence[Column] = (),
    file_format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    comment: str | None = None,
    sheet: str | None = None,
    **unknown: object,
) -> GraphFile:
    """Read a graph from a file, or from standard input if `path` is `"-"`.

    A column is a name, or a position from 1. `weight=None` makes every edge cost 1. An option
    that is left out is worked out from the file; where it cannot be, `GraphFileError` says which
    one to give. See docs/formats.md.
    """
    refuse_unknown(unknown, read_graph)
    request = Request(
        path=path,
        columns={"source": source, "target": target, "weight": None if weight is ... else weight},
        file_format=file_format,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        skip_lines=skip_lines,
        comment=comment,
        sheet=sheet,
    )
    if directed not in (None, True, False):
        raise TypeError(f"directed is True, False or None, not {directed!r}")
    with open_table(request) as table:
        return _graph(table, directed, weight is None, [data] if isinstance(data, Column) else data)


def _graph(
    table: Table, directed: bool | None, unweighted: bool, data: Sequence[Column]
) -> GraphFile:
    request = table.request
    if not table.sample() and not table.vertices:
        raise request.error("holds no edges")
    conventions.apply_konect(table)
    if not table.named and not table.roles and len(table.names) <= 3:
        table.roles = {"source": 0, "target": 1}
    source, target = table.require("source", "target")
    kept = [table.column(column, "data") for column in data]
    weight = None if unweighted else _weight_column(table, source, target, kept)
    costs = conventions.cost_columns(table, weight)
    direction = conventions.direction_column(table) if directed is None else None
    columns = Columns(table, [source, target, weight, direction, *(costs or ()), *kept])

    tails, heads = columns.filled(source, "source"), columns.filled(target, "target")
    ends = chain.from_iterable(zip(tails, heads, strict=True))
    vertex = name_vertices(table, chain(table.vertices, ends))
    _check_header(table, [table.names[source], table.names[target]], vertex)
    fields: list[Any] = [map(vertex.__getitem__, tails), map(vertex.__getitem__, heads)]
    fields.append(_weights(columns, None if costs and weight == costs[0] else weight))
    if kept:
        labels = [table.names[column] or column + 1 for column in kept]
        rows = zip(*(columns.cells[column] for column in kept), strict=True)
        fields.append(dict(zip(labels, cells, strict=True)) for cells in rows)
    edges: list[tuple[Any, ...]] = list(zip(*fields, strict=True))

    if costs:
        directed = directed is not False
        edges = _arcs_by_cost(columns, edges, costs, weight == costs[0], directed)
    elif directed is None:
        directed = conventions.says_directed(table)
        if direction is not None and edges:
            edges, directed = _apply_directions(columns, edges, direction, directed)
    _note_surprises(request, edges, directed)

    vertices = list(dict.fromkeys(vertex.values()))
    weighing = "every edge costs 1" if weight is None else f"weight {table.label(weight)}"
    summary = request.summary(
        f"{counted(len(vertices), 'vertex', 'vertices')}, {counted(len(edges), 'edge')}, "
        + ("directed" if directed else "undirected"),
        f"from {table.label(source)} to {table.label(target)}, {weighing}",
        table.kind if table.named else f"{table.kind}, no header",
    )
    return GraphFile(edges, directed, vertices, summary)


def _weight_column(table: Table, source: int, target: int, kept: list[int]) -> int | None:
    request, weight = table.request, table.find("weight")
    if weight is not None:
        return table.require("source", "target", "weight")[2]
    if "weight" in table.roles:
        return None
    others = set(range(len(table.names))) - {source, target, *kept}
    if not table.named and len(table.names) == 3:
        return min(others, default=None)
    candidates = [
        column
        for column in table.numeric_columns()
        if column in others and not (table.named and LABELS.fullmatch(key(table.names[column])))
    ]
    if candidates:
        raise table.error(
            f"there are numbers in {table.labels(candidates)}, under no usual name for a weight; "
            f"give {request.flag('weight')}, or {_UNWEIGHTED} to count edges"
        )
    return None


def _check_header(table: Table, names: list[str], vertex: dict[Any, Hashable]) -> None:
    """A first row such as `u,v` or `start,end` may be an edge, if those are vertices too."""
    if (
        table.doubtful_header
        and key(names[0]) != "source"
        and any(name in vertex for name in names)
    ):
        flag = table.request.flag
        raise table.error(
            f"{shown(names)} could be the header or an edge; give {flag('header', True)} or "
            f"{flag('header', False)}"
        )


def _weights(columns: Columns, column: int | None) -> list[Any]:
    if column is None:
        return [1] * len(columns.lines)
    request = columns.table.request
    cure = f"correct it, or give {request.flag('weight')} or {_UNWEIGHTED}"
    weights = columns.numbers(column, cure)
    if min(weights, default=0) < 0:
        at = next(at for at, weight in enumerate(weights) if weight < 0)
        raise request.error(
            f"the weight {weights[at]} in {columns.table.label(column)} is negative, which a "
            f"search cannot use (inf means no edge); {cure}",
            columns.lines[at],
        )
    return weights


def _arcs_by_cost(
    columns: Columns,
    edges: list[tuple[Any, ...]],
    costs: tuple[int, int],
    cost_is_weight: bool,
    directed: bool,
) -> list[tuple[Any, ...]]:
    """Up to two arcs for each row. The costs say which exist, whichever column is the weight."""
    forward, backward = (columns.numbers(column, "write -1 for no arc") for column in costs)
    arcs = []
    for (u, v, weight, *data), there, back in zip(edges, forward, backward, strict=True):
        out, home = (there, back) if cost_is_weight else (weight, weight)
        if there >= 0:
            arcs.append((u, v, out, *data))
        if back >= 0 and (directed or there < 0 or home != out):
            arcs.append((v, u, home, *data))
    table = columns.table
    table.request.notes.append(
        f"{counted(len(edges), 'row')} with arcs back from {table.label(costs[1])}, where a "
        "negative cost means no arc"
    )
    return arcs


def _apply_directions(
    columns: Columns, edges: list[tuple[Any, ...]], column: int, directed: bool
) -> tuple[list[tuple[Any, ...]], bool]:
    request, meanings = columns.table.request, {**conventions.TWO_WAY, "": not directed}
    two_way = [meanings.get(str(cell).lower()) for cell in columns.cells[column]]
    if None in two_way:
        at = two_way.index(None)
        raise request.error(
            f"{shown(columns.cells[column][at])} is neither 'directed' nor 'undirected'; correct "
            f"it, or give {request.flag('directed', True)} or {request.flag('directed', False)}",
            columns.lines[at],
        )
    if all(two_way):
        return edges, False
    if any(two_way):
        request.notes.append(f"{counted(two_way.count(True), 'undirected edge')} read both ways")
    pairs = zip(edges, two_way, strict=True)
    return edges + [(v, u, *rest) for (u, v, *rest), both in pairs if both and u != v], True


def _note_surprises(request: Request, edges: list[tuple[Any, ...]], directed: bool) -> None:
    if infinite := sum(edge[2] == math.inf for edge in edges):
        request.notes.append(f"{counted(infinite, 'edge')} of weight inf, which no path uses")
    if not directed:
        counts = Counter(edge[:3] for edge in edges if edge[0] != edge[1])
        if counts and all(counts[v, u, weight] == n for (u, v, weight), n in counts.items()):
            request.notes.append(
                "every edge is listed both ways, so paths will repeat unless you give "
                + request.flag("directed", True)
            )
