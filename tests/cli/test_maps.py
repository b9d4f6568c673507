"""Points on the map as ends, and the shapes of streets."""

import json

import networkx as nx
import pytest

from tests.cli.running import PLACES, ROADS, TRIP, jsonl, road_map, run
from tests.support.data import data_file
from tests.support.databases import load_edges

ON_THE_MAP = ("--undirected", "-k", 1, "--nodes", PLACES)
BEND = [[0, 0], [0.5, 0.25], [1, 0]]


@pytest.fixture
def streets(tmp_path):
    """A file as OSMnx saves it."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from((n, {"x": str(n), "y": "0"}) for n in range(3))
    graph.add_edge(0, 1, length="2", name="Bend", geometry="LINESTRING (0 0, 0.5 0.25, 1 0)")
    graph.add_edge(1, 2, length="1")
    nx.write_graphml(graph, tmp_path / "streets.graphml")
    return tmp_path / "streets.graphml"


def ends(result):
    vertices = result.records[0]["vertices"]
    return vertices[0], vertices[-1]


@pytest.mark.parametrize("start", ["@-9.14,38.73", "-9.14,38.73", "@-9.14, 38.73"])
def test_a_point_stands_for_the_nearest_vertex(start):
    result = jsonl("paths", ROADS, start, "16,48", *ON_THE_MAP)
    assert ends(result) == ("Lisbon", "Vienna")
    assert "38.73 is 1.1 km from 'Lisbon'" in result.err and "Warning" not in result.err


def test_so_it_does_in_a_database_in_a_pairs_file_and_as_a_stop(tmp_path):
    load_edges(f"sqlite:///{tmp_path}/map.db", "roads", road_map().edges(data="km"))
    flags = ("--table", "roads", "--via", "@2.3,48.8", *ON_THE_MAP)
    result = jsonl("pairs", tmp_path / "map.db", "-", *flags, stdin="from;to\n-9,38;@16,48\n")
    assert ends(result) == ("Lisbon", "Vienna") and "Paris" in result.records[0]["vertices"]


def test_only_the_graph_s_own_vertices_are_chosen():
    result = jsonl("paths", "-", "@-9.14,38.72", "Rome", *ON_THE_MAP, stdin="Porto Rome 1")
    assert ends(result) == ("Porto", "Rome")


def test_a_vertex_whose_name_looks_like_a_point_comes_first():
    edges = "source;target\n1,2;Rome\nLisbon;Rome\n"
    assert ends(jsonl("paths", "-", "1,2", "Rome", *ON_THE_MAP, stdin=edges)) == ("1,2", "Rome")


@pytest.mark.parametrize(
    ("point", "advice"), [("@38.72,-9.14", "@-9.14,38.72?"), ("@100,-20", "runs from @-9.14,")]
)
def test_a_point_off_the_map_earns_a_warning(point, advice):
    result = run("paths", ROADS, point, "Rome", *ON_THE_MAP, "--quiet")
    assert result.err.startswith("Warning: ") and advice in result.err


def test_a_projected_street_file_takes_points_in_degrees():
    streets = data_file("wild/campolide.graphml.gz")
    result = jsonl("paths", streets, "@-9.16722,38.72798", "@-9.16758,38.72771", "-k", 1)
    assert ends(result) == (416835588, 416835591) and "is 0 m from" in result.err


@pytest.mark.parametrize(
    ("point", "flags", "message"),
    [("@1,2", [], "needs --nodes"), ("@-33.8,151.2", ON_THE_MAP, "(longitude, latitude)")],
)
def test_a_point_that_cannot_be_placed(point, flags, message):
    result = run("paths", ROADS, point, "Rome", *flags)
    assert (result.code, message in result.err) == (3, True), result.err


def test_a_street_file_brings_its_own_points_and_shapes(streets):
    result = run("paths", streets, "@0.1,0.1", "@2,0", "--format", "geojson")
    assert json.loads(result.out)["features"][0]["geometry"]["coordinates"] == [*BEND, [2, 0]]


@pytest.mark.parametrize("flags", [[], ["--data-column", "name"], ["--data-column", "geometry"]])
@pytest.mark.parametrize("output", ["table", "jsonl"])
def test_shapes_read_for_a_map_do_not_change_what_is_printed(streets, tmp_path, flags, output):
    command = ("paths", streets, 0, 2, "--format", output, *flags)
    drawn = run(*command, "--plot", tmp_path / "map.html")
    assert (drawn.code, drawn.out) == (0, run(*command).out)


def test_street_lines_need_no_node_file(tmp_path):
    lines = [BEND, [[1, 0], [2, 0]], [[1, 1], [2, 1]]]
    features = [
        {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": "LineString", "coordinates": line},
        }
        for line in lines
    ]
    (tmp_path / "town").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    trip = ("paths", tmp_path / "town", "@0,0", "@2,0.1", "-k", 1)
    result = run(*trip, "--format", "geojson")
    assert json.loads(result.out)["features"][0]["geometry"]["coordinates"] == [*BEND, [2, 0]]
    assert "2 separate pieces" in result.err
    assert [edge["data"] for edge in jsonl(*trip).records[0]["edges"]] == [None, None]
    assert run(*trip, "--avoid-edge", "-0.1,0", "1,0").code == 1


@pytest.mark.parametrize("name", ["routes.svg", "routes.html"])
def test_pictures_have_the_stops(tmp_path, name):
    assert run(*TRIP, "--nodes", PLACES, "--via", "Paris", "--plot", tmp_path / name).code == 0
    assert "Lisbon to Vienna via Paris" in (tmp_path / name).read_text(encoding="utf-8")


def test_a_graph_file_with_no_points(tmp_path):
    nx.write_graphml(nx.path_graph(2), tmp_path / "bare.graphml")
    trip = ("paths", tmp_path / "bare.graphml", 0, 1)
    assert run(*trip, "--plot", tmp_path / "diagram.svg").code == 0
    for flags in (["--plot", tmp_path / "map.html"], ["--format", "geojson"], ["--heuristic"]):
        result = run(*trip, *flags)
        assert (result.code, result.out, "needs --nodes" in result.err) == (2, "", True)


def test_an_interactive_map(tmp_path):
    assert run(*TRIP, "--nodes", PLACES, "--plot", tmp_path / "routes.HTML").code == 0
    page = (tmp_path / "routes.HTML").read_text(encoding="utf-8")
    assert page.lower().startswith("<!doctype html") and "Lisbon to Vienna" in page
