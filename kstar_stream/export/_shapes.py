"""The line that an edge follows: its street's shape if it has one, or else a straight line."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import shown
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream.export._common import warn
from kstar_stream.sources import Coordinates

Point: TypeAlias = tuple[float, float]
Line: TypeAlias = Sequence[Point]

_WKT_LINE = re.compile(
    r"\s*(?:SRID=\d+;)?(?:MULTI)?LINESTRING[\sZM]*(?:EMPTY|(\(.*\)))\s*", re.I | re.S
)


class Part(NamedTuple):
    """Part of a path."""

    vertices: tuple[Vertex, ...]
    edges: tuple[Edge, ...]


Course: TypeAlias = GraphPath | Part


def geometries(paths: Sequence[Course], coordinates: Coordinates) -> list[dict[str, Any] | None]:
    """A GeoJSON line for each path. Where it has only one point, that point."""
    found: list[dict[str, Any] | None] = []
    for path, steps in zip(paths, trace(paths, coordinates), strict=True):
        first = [coordinates[vertex] for vertex in path.vertices if vertex in coordinates][:1]
        line = [list(point) for point in first + [point for step in steps for point in step[1:]]]
        if len(line) > 1:
            found.append({"type": "LineString", "coordinates": line})
        else:
            found.append({"type": "Point", "coordinates": line[0]} if line else None)
    return found


def trace(paths: Sequence[Course], coordinates: Coordinates) -> list[list[Line]]:
    """For each path, a line for each edge. A line runs straight past a vertex with no point."""
    routes = []
    problems: dict[str, str] = {}  # the first of each kind
    for path in paths:
        steps: list[Line] = []
        last, is_adjacent = None, False
        for vertex, edge in zip(path.vertices, (None, *path.edges), strict=False):
            point = coordinates.get(vertex)
            if point is None:
                problem = f"there is no point for {shown(vertex)}; lines skip such vertices"
                problems.setdefault("point", problem)
            elif last is not None:
                shape = shape_in(edge.data) if edge and is_adjacent else []
                if edge and shape is None:
                    problem = (
                        f"the geometry of the edge {shown(edge.source)} -> {shown(edge.target)} is "
                        "not a line in WKT, GeoJSON or shapely; such edges are drawn straight"
                    )
                    problems.setdefault("shape", problem)
                steps.append(line_between(last, point, shape, coordinates.geographic))
            last, is_adjacent = point or last, point is not None
        routes.append(steps)
    for problem in problems.values():
        warn(problem)
    return routes


def shape_in(data: Any) -> Line | None:
    """The points of `data["geometry"]`: none if there is no shape, and None if it is unreadable."""
    geometry: Any = data.get("geometry") if isinstance(data, Mapping) else None
    if geometry is None or isinstance(geometry, float):  # pandas has NaN for an empty cell
        return []
    geometry = getattr(geometry, "__geo_interface__", geometry)
    try:
        if isinstance(geometry, str):
            if not geometry.strip():
                return []
            if not (match := _WKT_LINE.fullmatch(geometry)):
                return None
            geometry = [each.split() for each in re.findall(r"[^(),\s][^(),]*", match[1] or "")]
        elif isinstance(geometry, Mapping):
            parts = geometry["coordinates"]
            is_multiple = geometry["type"] == "MultiLineString"
            geometry = [point for part in parts for point in part] if is_multiple else parts
        points = [(float(x), float(y)) for x, y, *_ in geometry]
    except (TypeError, ValueError, KeyError, OverflowError):
        return None
    return points if all(abs(x) < 1e100 and abs(y) < 1e100 for x, y in points) else None


def line_between(start: Point, end: Point, shape: Line | None, geographic: bool) -> Line:
    """The line from `start` to `end` by way of `shape`, which may be stored either way round."""
    if not shape:
        return start, end

    def gaps(line: Line) -> float:
        return math.dist(start, line[0]) + math.dist(end, line[-1])

    shape, length = min(shape, shape[::-1], key=gaps), length_of(shape)
    if gaps(shape) > length:
        return start, *_moved_onto(start, end, shape, geographic)[1:-1], end
    # A shape's ends are usually the vertices themselves, give or take some rounding.
    first = math.dist(start, shape[0]) <= length / 1000
    last = math.dist(end, shape[-1]) <= length / 1000
    return start, *shape[first : len(shape) - last], end


def length_of(line: Line) -> float:
    return sum(math.dist(here, there) for here, there in pairwise(line))


def narrowing(latitude: float) -> float:
    """The length of a degree of longitude, in degrees of latitude."""
    return max(math.cos(math.radians(latitude)), 0.1)


def _moved_onto(start: Point, end: Point, shape: Line, geographic: bool) -> Line:
    """Move, scale and turn a shape from another coordinate system so that it joins two points.

    A projected OSMnx graph has its shapes in metres, though its vertices may have degrees too.
    Over the length of a street, one map projection is a scaled and slightly turned copy of any
    other. With points as complex numbers, that is one multiplication.
    """
    in_degrees = all(abs(x) <= 180 and abs(y) <= 90 for x, y in shape)
    shape_width = narrowing(shape[0][1]) if in_degrees else 1
    width = narrowing(start[1]) if geographic else 1
    points = [complex(x * shape_width, y) for x, y in shape]
    origin = complex(start[0] * width, start[1])
    chord = complex(end[0] * width, end[1]) - origin
    if points[0] == points[-1]:  # a loop gives no scale
        return start, end
    if (chord / (points[-1] - points[0])).real < 0:  # north is up in both, so it is stored reversed
        points.reverse()
    factor = chord / (points[-1] - points[0])
    moved = (origin + (point - points[0]) * factor for point in points)
    return [(point.real / width, point.imag) for point in moved]
