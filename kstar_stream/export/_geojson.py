"""Paths as GeoJSON."""

from typing import Any

from kstar_stream._model.json_values import json_value
from kstar_stream.export._common import Labels, Paths, Points, as_coordinates, as_paths, namer, warn
from kstar_stream.export._shapes import geometries


def to_geojson(
    paths: Paths, coordinates: Points, *, labels: Labels | None = None
) -> dict[str, Any]:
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
    name, features = namer(labels), []
    for path, geometry in zip(paths, geometries(paths, coordinates), strict=True):
        properties = {"rank": path.rank, "cost": path.cost, "vertices": path.vertices}
        if labels is not None:
            names = [str(name(vertex)) for vertex in path.vertices]
            properties |= {"vertices": names, "vertex_ids": path.vertices}
        if not path.proven:
            properties["proven"] = False
        features.append(
            {"type": "Feature", "properties": json_value(properties), "geometry": geometry}
        )
    points = filter(None, (coordinates.get(vertex) for path in paths for vertex in path.vertices))
    if any(abs(x) > 180 or abs(y) > 90 for x, y in points):
        warn("the points are not longitude and latitude, which GeoJSON expects")
    return {"type": "FeatureCollection", "features": features}
