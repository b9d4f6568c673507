import math
import pickle
import random

import networkx as nx
import pytest
from osmnx.distance import euclidean, great_circle

from kstar_stream import UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import Coordinates, FunctionSource, MemorySource
from tests.support.data import data_file
from tests.support.oracle import distances_to, random_case

POINTS = {1: (-9.5, 38.25), 2: (16, 48)}
GRAPHML = """<graphml><key id="a" for="node" attr.name="x"/><key id="b" for="node" attr.name="y"/>
<key id="c" for="graph" attr.name="crs"/><graph><data key="c">epsg:4326</data>
<node id="1"><data key="a">-9.5</data><data key="b">38.25</data></node><node id="3"/>
<node id="2"><data key="a">16</data><data key="b">48</data></node></graph></graphml>"""


@pytest.mark.parametrize(
    ("content", "geographic"),
    [
        ("id,x,y\n1,-9.5,38.25\n2,16,48\n3,,\n", False),
        ("Latitude;Name;Longitude;ID\n38,25;a;-9,5;1\n48;b;16;2\n".encode("utf-16"), True),
        ("town,lat,lng\n1,38.25,-9.5\n2,48,16\n", True),
        ("1 -9.5 38.25\n2 16 48\n", False),
        ("Node\tX\tY\t;\n1\t-9.5\t38.25\t;\n2\t16\t48\t;\n", False),
        ("c points\np aux sp co 2\nv 1 -9.5 38.25\nv 2 16 48\n", False),
        (GRAPHML, True),
        ('{"nodes": [{"id": 1, "pos": [-9.5, 38.25]}, {"id": 2, "x": 16, "y": 48}]}', False),
    ],
    ids=range(8),
)
def test_node_files(save, content, geographic):
    coordinates = Coordinates.from_file(save(content))
    assert (dict(coordinates), coordinates.geographic) == (POINTS, geographic)
    assert "2 points" in coordinates.summary


def test_dimacs_has_millionths_of_a_degree(save):
    path = save("p aux sp co 1\nv 1 -9500000 38250000\n")
    assert Coordinates.from_file(path, geographic=True)[1] == POINTS[1]


@pytest.mark.parametrize(
    ("row", "cause"),
    [("b,1,", "no number"), ("b,1,95", "latitude"), ("a,2,2", "above"), ("b,inf,1", "infinite")],
)
def test_bad_node_files(refusal, row, cause):
    error = refusal(f"id,lon,lat\na,1,1\n{row}\n", Coordinates.from_file)
    assert error.line == 3 and cause in str(error)


def test_integers_in_one_file_meet_text_in_the_other(save):
    coordinates = Coordinates.from_file(save("7,0,0\n007,9,9\n8,3,4\n"))
    assert (coordinates[7], coordinates["007"]) == ((0, 0), (9, 9))
    assert coordinates.heuristic(MemorySource([(7, 8, 10)]), 8)(7) == pytest.approx(10)


@pytest.mark.parametrize("geographic", [False, True])
def test_admissible_whatever_the_points(geographic):
    useful = 0
    for seed in range(400):
        rng, vertices, edges, _, targets = random_case(seed)
        placed = rng.sample(vertices, rng.randint(1, len(vertices)))
        points = {v: (rng.randint(-2, 2) * 90, rng.randint(-2, 2) * 45) for v in placed}
        graph = MemorySource(edges, vertices=vertices)
        estimate = Coordinates(points, geographic=geographic).heuristic(graph, targets=targets)
        truth = distances_to(edges, targets)
        assert all(0 <= estimate(vertex) <= truth[vertex] for vertex in vertices), seed
        useful += any(map(estimate, vertices))
    assert useful > 100


def test_a_free_edge_or_a_missing_point_leaves_the_heuristic_useful():
    edges = [(n, n + 1, 0 if n == 20 else 1) for n in range(100)]
    coordinates = Coordinates({n: (n, 0) for n in range(101) if n != 50})
    assert 90 < coordinates.heuristic(MemorySource(edges), 100)(0) <= 99


@pytest.mark.parametrize(
    ("city", "weight", "geographic"),
    [
        ("Sydney", "length", True),
        ("Sydney", "free_flow_time", False),
        ("Philadelphia", "length", False),
        ("Philadelphia", "free_flow_time", False),
    ],
)
def test_admissible_and_useful_on_rounded_roads(city, weight, geographic):
    graph = MemorySource.from_file(data_file(f"roads/{city}_net.tntp.gz"), weight=weight)
    nodes = Coordinates.from_file(data_file(f"roads/{city}_node.tntp.gz"), geographic=geographic)
    backward = nx.MultiDiGraph()
    backward.add_weighted_edges_from((v, u, cost) for u, v, cost, _ in graph.edges())
    rng = random.Random(3)
    for count in (1, 4):
        targets = rng.sample(graph.vertices, count)
        estimate = nodes.heuristic(graph, targets=targets)
        truth = nx.multi_source_dijkstra_path_length(backward, targets)
        assert all(estimate(vertex) <= distance for vertex, distance in truth.items())
        assert sum(map(estimate, truth)) > 0.25 * sum(truth.values())

    def costs(**options):
        paths = shortest_paths_sync(graph, 5000, targets=targets, k=10, simple=True, **options)
        return [path.cost for path in paths]

    assert costs(heuristic=estimate) == pytest.approx(costs())


def test_a_lazy_source_needs_a_scale():
    graph = FunctionSource(lambda vertex: [])
    coordinates = Coordinates({"pole": (0, 90), "equator": (77, 0)}, geographic=True)
    with pytest.raises(ValueError, match="scale="):
        coordinates.heuristic(graph, "pole")
    estimate = coordinates.heuristic(graph, "pole", scale=0.001)
    assert estimate("equator") == pytest.approx(10_007.56)  # a quarter of the way round, in km
    assert estimate("elsewhere") == 0
    with pytest.raises(UnknownVertexError, match="no coordinates"):
        coordinates.heuristic(graph, "elsewhere", scale=1)


def test_the_scale_is_measured_once_for_each_graph(monkeypatch):
    coordinates = Coordinates({1: (0, 0), 2: (3, 4)})
    near, far = MemorySource([(1, 2, 5)]), MemorySource([(1, 2, 50)])
    assert coordinates.heuristic(far, 2)(1) == pytest.approx(50)
    assert coordinates.heuristic(near, 2)(1) == pytest.approx(5)
    monkeypatch.delattr(MemorySource, "edges")
    assert coordinates.heuristic(far, 1)(2) == pytest.approx(50)


@pytest.mark.parametrize("geographic", [False, True])
def test_the_nearest_vertex_agrees_with_osmnx(geographic):
    rng = random.Random(1)
    points = {v: (rng.uniform(-180, 180), rng.uniform(-89, 89)) for v in range(200)}
    coordinates = Coordinates(points, geographic=geographic)
    measure = great_circle if geographic else euclidean
    for x, y in [(180, 0), (-180, 5), (0, 90), *((rng.uniform(-180, 180), 70) for _ in range(20))]:
        distances = {v: measure(y, x, point[1], point[0]) for v, point in points.items()}
        nearest = coordinates.nearest((x, y))
        assert nearest == min(distances, key=distances.get)
        assert coordinates.distance((x, y), nearest) == pytest.approx(distances[nearest])


def test_snapping_keeps_to_the_graph_and_to_its_spelling(save):
    coordinates = Coordinates.from_file(save("7,0,0\n8,3,4\n9,1,1\n"))
    assert coordinates.nearest((1, 1)) == 9
    assert coordinates.nearest((1, 1), among=MemorySource([("7", "8")])) == "7"
    with pytest.raises(ValueError, match="none of the vertices"):
        coordinates.nearest((1, 1), among={"x"})
    with pytest.raises(ValueError, match=r"the point is \(-33.9, 151.2\), which is no \(longitude"):
        Coordinates(POINTS, geographic=True).nearest((-33.9, 151.2))


@pytest.mark.parametrize(
    ("names", "crs", "geographic"),
    [
        (("x", "y"), "epsg:4326", True),
        (("x", "y"), "+init=EPSG:4326", True),
        (("x", "y"), "epsg:32629", False),
        (("Longitude", "Latitude"), None, True),
        (None, None, False),
    ],
)
def test_from_networkx(names, crs, geographic):
    graph = nx.Graph([(1, 3)], crs=crs)
    for vertex, point in POINTS.items():
        attributes = dict(zip(names, map(str, point), strict=True)) if names else {"pos": point}
        graph.add_node(vertex, **attributes)
    coordinates = Coordinates.from_networkx(graph)
    assert (dict(coordinates), coordinates.geographic) == (POINTS, geographic)


def test_from_networkx_with_other_attributes():
    graph = nx.Graph()
    graph.add_node("a", east=1, north=2)
    with pytest.raises(ValueError, match="the nodes have 'east', 'north'"):
        Coordinates.from_networkx(graph)
    assert dict(Coordinates.from_networkx(graph, x="east", y="north")) == {"a": (1, 2)}


def test_pickling():
    graph, coordinates = MemorySource([(1, 2, 5)]), Coordinates(POINTS, geographic=True)
    estimate = coordinates.heuristic(graph, 2)
    assert pickle.loads(pickle.dumps(estimate))(1) == estimate(1) == pytest.approx(5)
    assert pickle.loads(pickle.dumps(coordinates)).heuristic(graph, 2)(1) == estimate(1)


def test_wrong_arguments():
    graph = MemorySource([("a", "b")])
    for point in [(1,), (1, math.nan), "12", None]:
        with pytest.raises(ValueError, match="two finite numbers"):
            Coordinates({"a": point})
    with pytest.raises(ValueError, match="no vertex of the graph"):
        Coordinates(POINTS).heuristic(graph, "a")
    with pytest.raises(ValueError, match="scale"):
        Coordinates(POINTS).heuristic(graph, 1, scale=-1)
    with pytest.raises(TypeError, match="target"):
        Coordinates(POINTS).heuristic(graph)
