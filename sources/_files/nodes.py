"""A table to the coordinates of vertices."""

from collections.abc import Hashable
from dataclasses import dataclass

from kstar_stream.sources._files.columns import Columns
from kstar_stream.sources._files.errors import counted, shown
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, Path, Request, refuse_unknown
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._files.vertices import name_vertices
from kstar_stream.sources._files.vocabulary import USUAL, key

_NULL = "\\N"  # as database dumps write it
FARTHEST = 1e100  # distances between points within this cannot overflow


@dataclass(frozen=True, repr=False)
class NodeFile:
    points: dict[Hashable, tuple[float, float]]
    geographic: bool
    summary: str


def read_nodes(
    path: Path,
    *,
    vertex: Column | None = None,
    x: Column | None = None,
    y: Column | None = None,
    geographic: bool | None = None,
    file_format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    comment: str | None = None,
    sheet: str | None = None,
    **unknown: object,
) -> NodeFile:
    """Read a point for each vertex. The other options are those of `read_graph`."""
    refuse_unknown(unknown, read_nodes)
    request = Request(
        path=path,
        columns={"x": x, "y": y, "vertex": vertex},
        file_format=file_format,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        skip_lines=skip_lines,
        comment=comment,
        sheet=sheet,
        flag_prefix="nodes-",
    )
    with open_table(request) as table:
        return _nodes(table, geographic)


def _nodes(table: Table, geographic: bool | None) -> NodeFile:
    request = table.request
    if not table.sample():
        raise request.error("holds no coordinates")
    if len(table.names) == 3 and not table.named:
        table.roles = {"vertex": 0, "x": 1, "y": 2}
    elif len(table.names) == 3 and table.find("vertex") is None:
        table.roles = {"vertex": min({0, 1, 2} - set(table.require("x", "y")))}
    vertex, x, y = table.require("vertex", "x", "y")
    if geographic is None:
        geographic = table.geographic or bool(USUAL["x"][1].fullmatch(key(table.names[x])))
    rows = list(table.rows)
    table.rows = (
        (line, cells)
        for line, cells in rows
        if cells[vertex] != _NULL and not (cells[x] == cells[y] and cells[x] in ("", _NULL))
    )
    columns = Columns(table, [vertex, x, y])
    cells = columns.filled(vertex, "vertex")
    names = name_vertices(table, cells)
    xs, ys = (
        columns.numbers(column, f"correct it, or give {request.flag(role)}")
        for column, role in ((x, "x"), (y, "y"))
    )
    unit = 1e6 if geographic and table.kind == "DIMACS" else 1  # it has millionths of a degree
    points: dict[Hashable, tuple[float, float]] = {}
    for line, cell, across, up in zip(columns.lines, cells, xs, ys, strict=True):
        if abs(across) > FARTHEST or abs(up) > FARTHEST:
            raise request.error(f"{shown(cell)} has an infinite coordinate; correct it", line)
        point = float(across) / unit, float(up) / unit
        if geographic and not is_on_earth(point):
            raise request.error(
                f"{point} is no longitude and latitude; check {request.flag('x')} and "
                f"{request.flag('y')}, or give {request.flag('geographic', False)}",
                line,
            )
        if points.setdefault(names[cell], point) != point:
            raise request.error(
                f"{shown(cell)} is at {point} here but at {points[names[cell]]} above; remove "
                f"one, or choose another column with {request.flag('vertex')}",
                line,
            )
    if unplaced := len(rows) - len(cells):
        request.notes.append(f"{counted(unplaced, 'row')} with no vertex or no point")
    axes = ("longitude", "latitude") if geographic else ("x", "y")
    summary = request.summary(
        counted(len(points), "point"),
        f"vertex {table.label(vertex)}, {axes[0]} {table.label(x)}, {axes[1]} {table.label(y)}",
        table.kind if table.named else f"{table.kind}, no header",
    )
    return NodeFile(points, geographic, summary)


def is_on_earth(point: tuple[float, float]) -> bool:
    return abs(point[0]) <= 360 and abs(point[1]) <= 90
