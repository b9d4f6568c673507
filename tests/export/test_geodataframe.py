"""Paths as GeoPandas frames."""

import pickle

import geopandas
import networkx as nx
import osmnx
import pytest
from shapely import LineString, Point

from kstar_stream import export, shortest_paths_many, shortest_paths_sync
from kstar_stream.sources import Coordinates, MemorySource, NetworkXSource
from tests.support.data import ROOT

GRAPH = MemorySource(
    [("a", "b", 1, {"geometry": "LINESTRING (1 1, 1 0, 0 0)", "name": "bend"}), ("b", "c", 1)],
    vertices="z",
)
POINTS = {"a": (0, 0), "b": (1, 1), "c": (2, 1), "z": (5, 5)}


def test_every_edge_of_a_street_route_has_its_line_in_the_graphs_crs(campolide):
    corners = sorted(max(nx.strongly_connected_components(campolide), key=len))
    source = NetworkXSource(campolide, "length")
    paths = list(shortest_paths_sync(source, corners[0], corners[-1], k=3, simple=True))
    assert any("geometry" not in edge.data for edge in paths[0].edges)
    points = Coordinates.from_networkx(campolide)
    edges = export.to_geodataframe(paths, points, per="edge")
    theirs = osmnx.graph_to_gdfs(campolide, nodes=False)
    assert edges.crs == theirs.crs and edges.crs.to_epsg() == 32629
    for row in edges.itertuples():
        assert row.geometry.equals_exact(theirs.geometry[row.source, row.target, row.key], 0.01)
    routes = export.to_geodataframe(paths, points)
    assert list(routes.length) == pytest.approx([path.cost for path in paths], rel=0.01)
    degrees = Coordinates.from_networkx(campolide, x="lon", y="lat")
    moved = export.to_geodataframe(paths, degrees).to_crs(routes.crs)
    assert moved.hausdorff_distance(routes).max() < 2


def test_a_frame_can_be_saved_with_its_crs(tmp_path):
    points = pickle.loads(pickle.dumps(Coordinates(POINTS, crs="EPSG:25832")))
    frame = export.to_geodataframe(shortest_paths_sync(GRAPH, "a", "c"), points, per="edge")
    frame.to_file(tmp_path / "route.gpkg")
    read = geopandas.read_file(tmp_path / "route.gpkg")
    assert read.crs.to_epsg() == 25832 and read["name"][0] == "bend"
    assert list(read.geometry) == [
        LineString([(0, 0), (1, 0), (1, 1)]),
        LineString([(1, 1), (2, 1)]),
    ]


@pytest.mark.parametrize(
    ("options", "crs", "geographic"),
    [
        ({}, None, False),
        ({"geographic": True}, 4326, True),
        ({"crs": "epsg:4326"}, 4326, True),
        ({"crs": {"init": "epsg:3857"}}, 3857, False),
        ({"crs": "{'units': 'm', 'datum': 'WGS84', 'proj': 'utm', 'zone': 29}"}, 32629, False),
    ],
)
def test_a_crs_is_given_only_where_it_is_known(options, crs, geographic):
    points = Coordinates(POINTS, **options)
    frame = export.to_geodataframe([], points)
    assert (frame.crs and frame.crs.to_epsg(), points.geographic) == (crs, geographic)


def test_an_unknown_crs_is_warned_of():
    with pytest.warns(export.ExportWarning, match="'local grid' is no known CRS"):
        assert export.to_geodataframe([], Coordinates(POINTS, crs="local grid")).crs is None


def test_a_path_with_no_edge_is_a_point_and_a_pair_with_no_path_has_no_line():
    results = shortest_paths_many(GRAPH, [("a", "a"), ("a", "z"), ("b", "c")], k=1)
    frame = export.to_geodataframe(results, POINTS)
    assert list(frame.geometry) == [Point(0, 0), None, LineString([(1, 1), (2, 1)])]


def test_street_lines_keep_their_shapes_and_their_points_as_vertices():
    lines = [LineString([(0, 0), (30, 40), (60, 0)]), LineString([(60, 0), (60, 10)])]
    graph = MemorySource.from_geodataframe(geopandas.GeoDataFrame(geometry=lines, crs=25832))
    paths = list(shortest_paths_sync(graph, (60.0, 10.0), (0.0, 0.0), simple=True))
    frame = export.to_geodataframe(paths, graph.coordinates)
    assert frame.crs.to_epsg() == 25832 and frame["start"][0] == (60, 10)
    assert frame.geometry[0] == LineString([(60, 10), (60, 0), (30, 40), (0, 0)])
    figure = export.plot(paths, graph=graph)
    assert [text.get_text() for text in figure.axes[0].texts] == ["start", "target"]
    assert figure.texts[0].get_text() == "(60, 10) to (0, 0)"


def test_the_nodes_of_a_graphml_file_keep_its_crs(tmp_path):
    streets = osmnx.project_graph(osmnx.load_graphml(ROOT / "examples/data/streets.graphml"))
    osmnx.save_graphml(streets, tmp_path / "metres.graphml")
    points = Coordinates.from_file(tmp_path / "metres.graphml")
    assert export.to_geodataframe([], points).crs == streets.graph["crs"]
