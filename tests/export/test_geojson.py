"""GeoJSON, and the shapes of streets."""

import json
import math

import pytest
import shapely
from osmnx import convert, projection

from kstar_stream import export, shortest_paths_sync
from kstar_stream.sources import Coordinates, MemorySource
from tests.support.data import data_file

POINTS = {"a": (0, 0), "b": (2, 1), "c": (3, 1)}
BEND = [(0, 0), (1, 0), (2, 0.5), (2, 1)]


def line(graph, start, target, points=POINTS):
    paths = shortest_paths_sync(graph, start, target, k=1)
    return export.to_geojson(paths, points)["features"][0]["geometry"]["coordinates"]


def test_a_collection():
    paths = shortest_paths_sync(MemorySource([("a", "b", 2), ("b", "a", 1)]), "a", "a", k=2)
    collection = export.to_geojson(paths, POINTS)
    assert json.loads(json.dumps(collection)) == collection
    assert collection["type"] == "FeatureCollection"
    stay, round_trip = collection["features"]
    assert stay["geometry"] == {"type": "Point", "coordinates": [0, 0]}
    assert round_trip == {
        "type": "Feature",
        "properties": {"rank": 2, "cost": 3, "vertices": ["a", "b", "a"]},
        "geometry": {"type": "LineString", "coordinates": [[0, 0], [2, 1], [0, 0]]},
    }


@pytest.mark.parametrize(
    "geometry",
    [
        "LINESTRING (0 0, 1 0, 2 0.5, 2 1)",
        "SRID=4326;linestring z(2 1 9,2 5e-1 9,1 0 9,0 0 9)",
        "MULTILINESTRING ((0 0, 1 0), (2 0.5, 2 1))",
        shapely.LineString(BEND),
        {"type": "LineString", "coordinates": BEND[::-1]},
        {"type": "MultiLineString", "coordinates": [BEND[:2], BEND[2:]]},
        BEND,
    ],
    ids=range(7),
)
def test_a_shape_is_followed_either_way(geometry):
    graph = MemorySource([("a", "b", 1, {"geometry": geometry}), ("b", "c")], directed=False)
    expected = [*map(list, BEND), [3, 1]]
    assert line(graph, "a", "c") == expected
    assert line(graph, "c", "a") == expected[::-1]


def test_parallel_edges_keep_their_own_shapes():
    graph = MemorySource([("a", "b", 1, {"geometry": ""}), ("a", "b", 2, {"geometry": BEND})])
    features = export.to_geojson(shortest_paths_sync(graph, "a", "b"), POINTS)["features"]
    assert [len(feature["geometry"]["coordinates"]) for feature in features] == [2, 4]


@pytest.mark.parametrize("geometry", ["0102000020E6", "LINESTRING (0 0, nan 1)", 7, {"type": 1}])
def test_an_unreadable_shape_is_a_straight_line_and_a_warning(geometry):
    graph = MemorySource([("a", "b", 1, {"geometry": geometry})])
    with pytest.warns(export.ExportWarning, match="'a' -> 'b' is not a line"):
        assert line(graph, "a", "b") == [[0, 0], [2, 1]]


def test_a_missing_point_and_points_off_the_earth_are_reported():
    graph = MemorySource([("a", "x"), ("x", "b", 1, {"geometry": BEND})])
    with pytest.warns(export.ExportWarning, match="no point for 'x'") as caught:
        assert line(graph, "a", "b") == [[0, 0], [2, 1]]
    assert caught[0].filename == __file__
    with pytest.warns(export.ExportWarning, match="not longitude and latitude"):
        line(graph, "a", "x", {"a": (0, 0), "x": (500, 0)})


def test_shapes_in_metres_are_fitted_to_points_in_degrees(campolide):
    """The oracle is a true projection. The file's edges are read by our own reader."""
    file = data_file("wild/campolide.graphml.gz")
    points = Coordinates.from_file(file, x="lon", y="lat")
    streets = convert.graph_to_gdfs(campolide, nodes=False).to_crs("epsg:4326").geometry
    curved = 0
    for u, v, _, data in MemorySource.from_file(file, data=["geometry"]).edges():
        if u != v and data["geometry"] and campolide.number_of_edges(u, v) == 1:
            street = MemorySource([(u, v, 1, data)], directed=False)
            truth = shapely.get_coordinates(streets[u, v, *campolide[u][v]]).tolist()
            for drawn in (line(street, u, v, points), line(street, v, u, points)[::-1]):
                error = max(math.dist(*pair) for pair in zip(drawn, truth, strict=True))
                assert error < 2e-5  # about two metres
            curved += 1
    assert curved > 300


def test_a_route_on_an_osmnx_graph_is_as_long_as_it_costs(campolide):
    streets = projection.project_graph(campolide, to_latlong=True)
    graph = MemorySource.from_networkx(streets, weight="length")
    points = Coordinates.from_networkx(streets)
    paths = list(shortest_paths_sync(graph, 416835524, 1837296327, k=3, simple=True))
    for path, feature in zip(paths, export.to_geojson(paths, points)["features"], strict=True):
        route = shapely.geometry.shape(feature["geometry"])
        in_metres, _ = projection.project_geometry(route, to_crs="epsg:32629")
        assert points.geographic and in_metres.length == pytest.approx(path.cost, rel=0.003)
