"""Paths as GeoJSON."""

from typing import Any

from kstar_stream._model.json_values import json_value
from kstar_stream.export._common import Paths, Points, as_coordinates, as_paths, warn
from kstar_stream.export._shapes import trace


def to_geojson(paths: Paths, coordinates: Points) -> dict[str, Any]:
    """A GeoJSON `FeatureCollection` with a line for each path, ready for `json.dumps`.

    A line follows the shape of each edge whose `data` has a `"geometry"`.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import MemorySource
    >>> graph = MemorySource([("a", "b", 3, {"geometry": "LINESTRING (1 1, 1 0, 0 0)"})])
    >>> routes = to_geojson(shortest_paths_sync(graph, "a", "b", k=1), {"a": (0, 0), "b": (1, 1)})
    >>> routes["features"][0]["geometry"]
    {'type': 'LineString', 'coordinates': [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0]]}
    """
    coordinates = as_coordinates(coordinates)
    paths = as_paths(paths)
    features, is_off_earth = [], False
    for path, steps in zip(paths, trace(paths, coordinates), strict=True):
        first = [coordinates[vertex] for vertex in path.vertices if vertex in coordinates][:1]
        line = [list(point) for point in first + [point for step in steps for point in step[1:]]]
        is_off_earth = is_off_earth or any(abs(x) > 180 or abs(y) > 90 for x, y in line)
        properties = {"rank": path.rank, "cost": path.cost, "vertices": path.vertices}
        if not path.proven:
            properties["proven"] = False
        features.append(
            {"type": "Feature", "properties": json_value(properties), "geometry": _geometry(line)}
        )
    if is_off_earth:
        warn("the points are not longitude and latitude, which GeoJSON expects")
    return {"type": "FeatureCollection", "features": features}


def _geometry(line: list[list[float]]) -> dict[str, Any] | None:
    if len(line) > 1:
        return {"type": "LineString", "coordinates": line}
    return {"type": "Point", "coordinates": line[0]} if line else None
