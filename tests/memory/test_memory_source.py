import pickle

import networkx as nx
import pandas as pd
import pytest
from scipy.sparse import coo_array

from kstar_stream import Edge, InvalidEdgeError, UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import MemorySource


def test_edges_come_in_three_shapes():
    graph = MemorySource(iter([("a", "b"), ["b", "c", 2], ("c", "a", 3, "x")]), vertices="z")
    assert list(graph.edges()) == [Edge("a", "b", 1), Edge("b", "c", 2), Edge("c", "a", 3, "x")]
    assert graph.vertices == ("z", "a", "b", "c")
    assert list(pickle.loads(pickle.dumps(graph)).edges()) == list(graph.edges())


def test_an_undirected_loop_is_one_edge():
    graph = MemorySource([(0, 0, 1), (0, 1, 5)], directed=False)
    assert [path.cost for path in shortest_paths_sync(graph, 1, 0, k=3)] == [5, 6, 7]


@pytest.mark.parametrize("edge", ["ab", 5, (1,), (1, 2, 3, 4, 5), ([1], 2), {"u": 1, "v": 2}])
def test_a_misshapen_edge_is_explained(edge):
    with pytest.raises(InvalidEdgeError, match="not an edge"):
        MemorySource([edge])


@pytest.mark.parametrize("wrong", ["roads.csv", {"a": ["b"]}, nx.path_graph(3)])
def test_other_kinds_of_graph_are_pointed_to_their_constructor(wrong):
    with pytest.raises(TypeError, match="from_networkx"):
        MemorySource(wrong)


@pytest.mark.parametrize(("held", "asked"), [(17, "17"), ("17", 17)])
def test_a_vertex_of_the_wrong_type_gets_a_hint(held, asked):
    with pytest.raises(UnknownVertexError, match="of another type"):
        next(shortest_paths_sync(MemorySource([(held, 0)]), asked, 0))


def test_a_networkx_multigraph_keeps_its_keys():
    network = nx.MultiGraph()
    network.add_edge("a", "b", key="ferry", km=9)
    network.add_edge("a", "b", key="bridge", km=4)
    network.add_node("island")
    graph = MemorySource.from_networkx(network, weight="km")
    assert [path.edges[0].data for path in shortest_paths_sync(graph, "b", "a", simple=True)] == [
        {"key": "bridge", "km": 4},
        {"key": "ferry", "km": 9},
    ]
    assert "island" in graph
    with pytest.raises(ValueError, match=r"'length'.*km"):
        MemorySource.from_networkx(network, weight="length")


@pytest.mark.parametrize(
    ("weight", "expected"),
    [("weight", [5, 1]), (None, [1, 1]), (lambda u, v, data: 7 if u == 0 else None, [7])],
)
def test_networkx_weights(weight, expected):
    network = nx.DiGraph([(0, 1, {"weight": 5}), (1, 2, {})])
    graph = MemorySource.from_networkx(network, weight=weight)
    assert [edge.weight for edge in graph.edges()] == expected


def test_scipy_keeps_stored_zeros_and_does_not_double_a_symmetric_matrix():
    matrix = coo_array(([0, 2, 2], ([0, 1, 2], [1, 2, 1])), shape=(4, 4))
    for directed in (True, False):
        graph = MemorySource.from_scipy(matrix, directed=directed)
        assert [path.cost for path in shortest_paths_sync(graph, 0, 2, simple=True)] == [2]
        assert 3 in graph
    with pytest.raises(ValueError, match="square"):
        MemorySource.from_scipy(coo_array((2, 3)))


def test_dataframes():
    frame = pd.DataFrame({"source": [1, 2], "target": [2, 3], "km": [0.5, 2], "road": ["A", "B"]})
    graph = MemorySource.from_dataframe(frame, weight="km", data=["road"])
    assert list(graph.edges()) == [Edge(1, 2, 0.5, {"road": "A"}), Edge(2, 3, 2, {"road": "B"})]
    assert {type(vertex) for vertex in graph.vertices} == {int}
    with pytest.raises(ValueError, match=r"which column.*km"):
        MemorySource.from_dataframe(frame)
    with pytest.raises(ValueError, match=r"no column 'from'"):
        MemorySource.from_dataframe(frame, source="from", weight=None)
    with pytest.raises(InvalidEdgeError, match="row 1 has no 'target'"):
        MemorySource.from_dataframe(frame.assign(target=[2, None]), weight=None)


def test_a_networkx_weight_function_sees_each_direction():
    network = nx.path_graph(3)

    def toll(u, v, attributes):
        return 10**v

    graph = MemorySource.from_networkx(network, weight=toll)
    for ends in [(0, 2), (2, 0)]:
        expected = nx.shortest_path_length(network, *ends, weight=toll)
        assert next(shortest_paths_sync(graph, *ends)).cost == expected
