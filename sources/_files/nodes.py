"""Node files: the coordinates of vertices."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, TypeAlias

from kstar_stream._model.messages import counted, shown
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, Path, Request
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._files.tools import follow_tool
from kstar_stream.sources._sphere import FARTHEST, is_on_earth
from kstar_stream.sources._tabular import LONGITUDE, key

Points: TypeAlias = dict[Hashable, tuple[float, float]]

_NULL = "\\N"  # as database dumps write it
_NOWHERE = (["", ""], [_NULL, _NULL])


@dataclass(frozen=True, repr=False)
class NodeFile:
    points: Points
    geographic: bool
    summary: str
    crs: str | None


def read_nodes(
    path: Path,
    *,
    vertex: Column | None = None,
    x: Column | None = None,
    y: Column | None = None,
    geographic: bool | None = None,
    **options: Any,
) -> NodeFile:
    """Read a point for each vertex. `options` are the fields of `Options`."""
    request = Request.of(read_nodes, path, {"x": x, "y": y, "vertex": vertex}, options)
    with open_table(request) as table:
        points, geographic, facts = _points(follow_tool(table), geographic)
    crs = table.crs if geographic == bool(table.geographic) else None  # or else it is not theirs
    return NodeFile(points, geographic, request.finish(*facts, table.description), crs)


def _points(table: Table, geographic: bool | None) -> tuple[Points, bool, list[str]]:
    request = table.request
    if not table.sample():
        raise request.error("holds no coordinates")
    if len(table.names) == 3 and not table.named:
        table.roles = {"vertex": 0, "x": 1, "y": 2}
    elif len(table.names) == 3 and table.find("vertex") is None:
        table.roles = {"vertex": min({0, 1, 2} - set(table.require("x", "y")))}
    vertex, x, y = table.require("vertex", "x", "y")
    if geographic is None:
        geographic = table.geographic or bool(LONGITUDE.fullmatch(key(table.names[x])))
    columns = Columns(table, [vertex, x, y])
    rows = list(zip(*map(columns.cells.__getitem__, (vertex, x, y)), strict=True))
    columns.keep([cell != _NULL and place not in _NOWHERE for cell, *place in rows])
    names = table.name_vertices(cells := columns.filled(vertex, "vertex"))
    xs = columns.numbers(x, "correct it, or give {x=}")
    ys = columns.numbers(y, "correct it, or give {y=}")
    unit = 1e6 if geographic and table.kind == "DIMACS" else 1  # it has millionths of a degree
    points: Points = {}
    for line, cell, across, up in zip(columns.lines, cells, xs, ys, strict=True):
        if abs(across) > FARTHEST or abs(up) > FARTHEST:
            raise request.error(f"{shown(cell)} has an infinite coordinate; correct it", line)
        point = float(across) / unit, float(up) / unit
        if geographic and not is_on_earth(point):
            cure = "check {x=} and {y=}, or give {geographic=False}"
            raise request.error(f"{point} is no longitude and latitude", line, cure)
        if points.setdefault(names[cell], point) != point:
            fault = f"{shown(cell)} is at {point} here but at {points[names[cell]]} above"
            raise request.error(fault, line, "remove one, or choose another column with {vertex=}")
    if unplaced := len(rows) - len(cells):
        request.notes.append(f"{counted(unplaced, 'row')} with no vertex or no point")
    axes = ("longitude", "latitude") if geographic else ("x", "y")
    read = f"vertex {table.label(vertex)}, {axes[0]} {table.label(x)}, {axes[1]} {table.label(y)}"
    return points, geographic, [counted(len(points), "point"), read]
