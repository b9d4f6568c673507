"""Graphs from NetworkX, igraph, rustworkx and SciPy."""

import random
import warnings
from collections import Counter
from dataclasses import dataclass

import igraph
import networkx as nx
import numpy as np
import pytest
import rustworkx as rx
from scipy.sparse import coo_array, csr_array, csr_matrix
from scipy.sparse.csgraph import dijkstra

from kstar_stream import Edge, InvalidEdgeError, shortest_paths_sync
from kstar_stream.sources import MemorySource


def via_networkx(size, edges, directed, **options):
    network = nx.MultiDiGraph() if directed else nx.MultiGraph()
    network.add_nodes_from(range(size))
    network.add_edges_from(edges)
    return MemorySource.from_networkx(network, **options)


def via_igraph(size, edges, directed, **options):
    network = igraph.Graph(size, directed=directed)
    for u, v, attributes in edges:
        network.add_edge(u, v, **attributes)
    return MemorySource.from_igraph(network, **options)


def via_rustworkx(size, edges, directed, **options):
    network = rx.PyDiGraph() if directed else rx.PyGraph()
    network.add_nodes_from(range(size))
    network.add_edges_from(edges)
    return MemorySource.from_rustworkx(network, **options)


each_library = pytest.mark.parametrize("via", [via_networkx, via_igraph, via_rustworkx])


def weights(graph):
    return [edge.weight for edge in graph.edges()]


@each_library
@pytest.mark.parametrize("directed", [True, False])
def test_random_multigraphs_come_back_whole(via, directed):
    rng = random.Random(1)
    for _ in range(40):
        size = rng.randint(1, 8)
        rows = [
            (rng.randrange(size), rng.randrange(size), rng.choice([0, 3, 2.5]), row)
            for row in range(rng.randrange(20))
        ]
        edges = [(u, v, {"weight": weight, "row": row}) for u, v, weight, row in rows]
        graph = via(size, edges, directed)
        back = [] if directed else [(v, u, *rest) for u, v, *rest in rows if u != v]
        assert Counter((*edge[:3], edge.data["row"]) for edge in graph.edges()) == Counter(
            rows + back
        )
        assert (graph.vertices, graph.directed) == (tuple(range(size)), directed)


@each_library
@pytest.mark.parametrize(
    ("weight", "expected"),
    [("weight", [5, 1]), (None, [1, 1]), (lambda u, v, data: 7 if u == 0 else None, [7])],
)
def test_the_forms_of_weight(via, weight, expected):
    assert weights(via(3, [(0, 1, {"weight": 5}), (1, 2, {})], True, weight=weight)) == expected


@each_library
def test_a_weight_function_sees_each_direction(via):
    graph = via(3, [(0, 1, {}), (1, 2, {})], False, weight=lambda u, v, data: 10**v)
    assert [next(shortest_paths_sync(graph, *ends)).cost for ends in [(0, 2), (2, 0)]] == [110, 11]


@each_library
def test_weights_under_another_usual_name_bring_a_warning(via):
    streets = [(0, 1, {"osmid": 9}), (1, 2, {"osmid": 8, "length": np.float64(2.5)})]
    with pytest.warns(UserWarning, match="every edge costs 1; give weight='length'") as caught:
        assert weights(via(3, streets, True)) == [1, 1]
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert weights(via(3, streets, True, weight="length")) == [1, 2.5]
        via(3, streets, True, weight=None)
        via(2, [(0, 1, {"osmid": 9, "time": "morning"})], True)
    with pytest.raises(ValueError, match=r"'km'.*osmid"):
        via(3, streets, True, weight="km")


@pytest.mark.parametrize("name", ["networkx", "igraph", "rustworkx", "scipy", "dataframe"])
def test_the_wrong_kind_of_object_is_explained(name):
    with pytest.raises(TypeError, match="expected a"):
        getattr(MemorySource, f"from_{name}")([(0, 1)])


def test_a_networkx_multigraph_keeps_its_keys():
    network = nx.MultiGraph([("a", "b", "ferry", {"km": 9}), ("a", "b", "bridge", {"km": 4})])
    graph = MemorySource.from_networkx(network, weight="km")
    network["a"]["b"]["ferry"]["km"] = 0
    assert [path.edges[0].data for path in shortest_paths_sync(graph, "b", "a", simple=True)] == [
        {"key": "bridge", "km": 4},
        {"key": "ferry", "km": 9},
    ]


def test_igraph_vertices_keep_their_names():
    network = igraph.Graph.TupleList([("a", "b", 2)], directed=True, weights=True)
    network.add_vertex()
    graph = MemorySource.from_igraph(network)
    assert graph.vertices == ("a", "b", 2)
    assert list(graph.edges()) == [Edge("a", "b", 2, {"weight": 2})]
    network.add_vertex("a")
    with pytest.raises(ValueError, match="2 vertices are named 'a'"):
        MemorySource.from_igraph(network)


def test_rustworkx_keeps_its_indices_after_removals_and_takes_any_payload():
    @dataclass
    class Road:
        weight: float

    network = rx.PyDiGraph()
    network.add_nodes_from("abcd")
    network.add_edges_from([(0, 1, 9), (0, 2, 2.5), (2, 3, Road(4)), (3, 0, None)])
    network.remove_node(1)
    graph = MemorySource.from_rustworkx(network)
    assert graph.vertices == (0, 2, 3)
    assert list(graph.edges()) == [Edge(0, 2, 2.5, 2.5), Edge(2, 3, 4, Road(4)), Edge(3, 0, 1)]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("dtype", ["bool", "uint8", "int64", "float32", "float64"])
def test_random_matrices_give_scipys_distances(directed, dtype):
    rng = np.random.default_rng(2)
    for layout in ("coo", "csr", "csc", "lil"):
        ends = rng.integers(9, size=(2, 25))
        matrix = coo_array((rng.integers(1, 4, 25).astype(dtype), ends), shape=(9, 9))
        graph = MemorySource.from_scipy(matrix.asformat(layout), directed=directed)
        assert {type(weight) for weight in weights(graph)} == {float if "f" in dtype else int}
        assert max(Counter(graph.edges()).values()) == 1
        for target, distance in enumerate(dijkstra(matrix.tocsr(), directed, indices=0)):
            costs = [path.cost for path in shortest_paths_sync(graph, 0, target, k=1)]
            assert costs == ([] if np.isinf(distance) else [distance])


def test_scipy_keeps_stored_zeros_and_does_not_double_a_symmetric_matrix():
    matrix = coo_array(([0, 2, 2], ([0, 1, 2], [1, 2, 1])), shape=(4, 4))
    for directed in (True, False):
        graph = MemorySource.from_scipy(matrix, directed=directed)
        assert [path.cost for path in shortest_paths_sync(graph, 0, 2, simple=True)] == [2]
        assert 3 in graph
        assert weights(MemorySource.from_scipy(coo_array((2, 2)), directed=directed)) == []
    with pytest.raises(ValueError, match="square"):
        MemorySource.from_scipy(coo_array((2, 3)))


@pytest.mark.parametrize("kind", [csr_array, csr_matrix])
def test_an_unsorted_matrix_is_summed_and_left_as_it_was(kind):
    matrix = kind(([5, 1, 2, 3, 4], [2, 1, 1, 0, 0], [0, 3, 4, 5]), shape=(3, 3))
    edges = [edge[:3] for edge in MemorySource.from_scipy(matrix).edges()]
    assert edges == [(0, 1, 3), (0, 2, 5), (1, 0, 3), (2, 0, 4)]
    assert sorted(weights(MemorySource.from_scipy(matrix, directed=False))) == [3, 3, 4, 4, 5, 5]
    assert (matrix.indices.tolist(), matrix.data.tolist()) == ([2, 1, 1, 0, 0], [5, 1, 2, 3, 4])


def test_a_weight_that_is_text_is_read_as_its_number():
    network = nx.DiGraph([(0, 1, {"weight": "5"}), (1, 2, {"weight": "2.5"}), (2, 0)])
    assert (
        repr([edge.weight for edge in MemorySource.from_networkx(network).edges()]) == "[5, 2.5, 1]"
    )


def test_odd_entries_of_a_matrix():
    def entry(value, dtype):
        return MemorySource.from_scipy(coo_array((np.array([value], dtype), ([0], [1])), (2, 2)))

    assert weights(entry(2**63 + 1, "uint64")) == [2**63 + 1]
    assert weights(entry(np.inf, float)) == []
    for value, dtype in [(np.nan, float), (-1, int), (1j, complex)]:
        with pytest.raises(InvalidEdgeError, match="0 -> 1"):
            entry(value, dtype)
