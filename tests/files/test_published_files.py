import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
from kstar_stream.sources._files import read_graph
from tests.support.data import data_file, road_edges

LENGTH = {"weight": "length"}
ROUTES = {"source": 3, "target": 5, "weight": None}


@pytest.mark.parametrize(
    ("name", "options", "vertices", "edges", "directed"),
    [
        ("roads/Sydney_net.tntp.gz", LENGTH, 33_113, 75_379, True),
        ("roads/Philadelphia_net.tntp.gz", LENGTH, 13_389, 40_003, True),
        ("roads/rome99.gr", {}, 3_353, 8_870, True),
        ("links/wikispeedia-links.tsv.gz", {}, 4_592, 119_882, True),
        ("links/openflights-routes.dat.gz", ROUTES, 3_425, 67_663, True),
        ("wild/snap-p2p-Gnutella08.txt", {}, 6_301, 20_777, True),
        ("wild/out.subelj_euroroad_euroroad", {}, 1_174, 1_417, False),
        ("wild/Lederberg.mtx", {}, 8_324, 41_601, True),
        ("wild/osmnx-network.graphml", {}, 84, 192, True),
        ("wild/nodelink-germany50.json", {}, 50, 88, False),
        ("wild/pgrouting-sample-edges.csv", {}, 17, 30, True),
        ("wild/headerless-distancias.csv", {}, 66, 208, True),
    ],
)
def test_counts(name, options, vertices, edges, directed):
    graph = read_graph(data_file(name), **options)
    assert (len(graph.vertices), len(graph.edges), graph.directed) == (vertices, edges, directed)


def test_routes_across_sydney():
    graph = MemorySource.from_file(data_file("roads/Sydney_net.tntp.gz"), **LENGTH)
    assert sorted(edge[:3] for edge in graph.edges()) == sorted(road_edges("Sydney"))
    costs = [path.cost for path in shortest_paths_sync(graph, 32625, 29463, k=100, simple=True)]
    assert (len(costs), costs[0], costs[-1]) == pytest.approx((100, 44.653, 44.761))
