import igraph
import pandas as pd
import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.files.conftest import read_graph
from tests.files.writers import arcs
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
        ("wild/campolide.graphml.gz", {}, 360, 725, True),
        ("wild/gmns-arlington-link.csv", {}, 20, 40, True),
        ("wild/Geant2012.gml", {"weight": None}, 40, 61, False),
        ("wild/galFiltered.sif", {}, 330, 359, True),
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


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # of attributes that igraph passes over
def test_gml_agrees_with_igraph():
    path = data_file("wild/Geant2012.gml")
    theirs = igraph.Graph.Read_GML(str(path))
    labels = theirs.vs["label"]
    expected = [(labels[u], labels[v], 1) for u, v in theirs.get_edgelist()]
    assert arcs(read_graph(path, weight=None).edges, False) == arcs(expected, False)


def test_sif_agrees_with_pandas():
    path = data_file("wild/galFiltered.sif")
    rows = pd.read_csv(path, sep="\t", header=None).itertuples(index=False)
    assert read_graph(path).edges == [(u, v, 1) for u, _, v in rows]


def test_gmns_agrees_with_pandas():
    path = data_file("wild/gmns-arlington-link.csv")
    links = pd.read_csv(path)
    there = links[["from_node_id", "to_node_id", "length"]]
    back = links[links.directed == 0][["to_node_id", "from_node_id", "length"]]
    expected = [tuple(row) for part in (there, back) for row in part.itertuples(index=False)]
    assert read_graph(path).edges == [(u, v, pytest.approx(length)) for u, v, length in expected]


def test_an_osmnx_table_is_not_doubled(save):
    streets = read_graph(data_file("wild/osmnx-network.graphml"), data=["oneway", "osmid"])
    rows = [{"u": u, "v": v, "length": length, **data} for u, v, length, data in streets.edges]
    table = read_graph(save(pd.DataFrame(rows).to_csv()))
    assert table.edges == [edge[:3] for edge in streets.edges]
