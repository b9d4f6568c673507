import pickle
import tracemalloc
from collections import Counter
from fractions import Fraction
from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pytest
import rustworkx as rx
from scipy.sparse import coo_array

from kstar_stream import (
    Edge,
    InvalidEdgeError,
    NegativeCycleError,
    UnknownVertexError,
    shortest_paths_sync,
)
from kstar_stream.sources import GraphFileError, MemorySource


def test_repr_gives_the_size_and_direction():
    assert repr(MemorySource([(1, 2)])) == "<MemorySource of 2 vertices, directed=True>"
    lone = MemorySource([], vertices="a", directed=False)
    assert repr(lone) == "<MemorySource of 1 vertex, directed=False>"


def test_edges_come_in_three_shapes():
    graph = MemorySource(iter([("a", "b"), ["b", "c", 2], ("c", "a", 3, "x")]), vertices="z")
    assert list(graph.edges()) == [Edge("a", "b", 1), Edge("b", "c", 2), Edge("c", "a", 3, "x")]
    assert graph.vertices == ("z", "a", "b", "c")
    assert list(pickle.loads(pickle.dumps(graph)).edges()) == list(graph.edges())


@pytest.mark.parametrize("weight", [1, 0.5])
def test_pickling_makes_no_object_for_each_edge(weight):
    count = 20_000
    graph = MemorySource((row % 499, row % 997, row * weight) for row in range(count))
    tracemalloc.start()
    try:
        pickle.dumps(graph)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 60 * count


def test_a_graph_pickled_by_the_first_release_loads():
    old = pickle.loads(Path(__file__).with_name("graph-0.1.0.pickle").read_bytes())
    edges = [("a", "b", 1, "x"), ("b", "c", 2.5), ("a", "c", Fraction(7, 2)), ("c", "c", 1)]
    fresh = MemorySource(edges, directed=False, vertices=["z"])
    for graph in (old, pickle.loads(pickle.dumps(old))):
        assert repr(list(graph.edges())) == repr(list(fresh.edges()))
        assert "z" in graph and not graph.directed
        assert [path.cost for path in shortest_paths_sync(graph, "c", "a", k=3)] == [3.5, 3.5, 4.5]


def test_an_undirected_loop_is_one_edge():
    graph = MemorySource([(0, 0, 1), (0, 1, 5)], directed=False)
    assert [path.cost for path in shortest_paths_sync(graph, 1, 0, k=3)] == [5, 6, 7]


@pytest.mark.parametrize("edge", ["ab", 5, (1,), (1, 2, 3, 4, 5), ([1], 2), {"u": 1, "v": 2}])
def test_a_misshapen_edge_is_explained(edge):
    with pytest.raises(InvalidEdgeError, match="not an edge"):
        MemorySource([edge])


@pytest.mark.parametrize(
    "wrong",
    [
        "roads.csv",
        {"a": ["b"]},
        nx.path_graph(3),
        igraph.Graph.Ring(3),
        coo_array((2, 2)),
        pl.DataFrame({"source": [1, 2], "target": [2, 3]}),  # it iterates over its two columns
    ],
    ids=lambda wrong: type(wrong).__name__,
)
def test_other_kinds_of_graph_are_pointed_to_their_constructor(wrong):
    with pytest.raises(TypeError, match="from_networkx"):
        MemorySource(wrong)


@pytest.mark.parametrize(("held", "asked"), [(17, "17"), ("17", 17)])
def test_a_vertex_of_the_wrong_type_gets_a_hint(held, asked):
    with pytest.raises(UnknownVertexError, match="of another type"):
        next(shortest_paths_sync(MemorySource([(held, 0)]), asked, 0))


def test_a_list_that_is_filled_again_for_each_edge_is_copied_each_time():
    def edges():
        edge = [0, 0]
        for edge[1] in range(1, 4):
            yield edge

    assert [edge.target for edge in MemorySource(edges()).edges()] == [1, 2, 3]


def test_equal_names_are_one_vertex():
    names = [1, 1.0, True, -1, -2, 2**61 - 1, 0, 2**70, b"", b"\0", b"a", b"a" * 9, "a", (1,), None]
    names += [
        *(b"a" * size for size in [9, 15, 16, 17] * 2),
        b"a" * 14 + b"b",
        float(2**70),
        *range(5000),
        *map(str, range(5000)),
    ]
    graph = MemorySource(zip(names, reversed(names), strict=True), vertices=names)
    assert repr(graph.vertices) == repr(tuple(dict.fromkeys(names)))
    assert Counter(edge[:2] for edge in graph.edges()) == Counter(
        zip(names, reversed(names), strict=True)
    )


class WithoutTolls(MemorySource):
    def __init__(self, edges, *, directed, vertices=()):
        free = [edge for edge in edges if edge[2] < 10]
        super().__init__([*free, ("ferry", "ferry")], directed=directed, vertices=vertices)


def test_a_subclass_may_change_the_edges_in_its_init(tmp_path):
    edges = [(0, 1, 2), (1, 2, 50)]
    frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
    frame.to_csv(tmp_path / "roads.csv", index=False)
    for graph in (
        WithoutTolls.from_dataframe(frame),
        WithoutTolls.from_file(tmp_path / "roads.csv"),
        WithoutTolls.from_networkx(nx.from_pandas_edgelist(frame, edge_attr=True).to_directed()),
        WithoutTolls.from_scipy(coo_array(([2, 50], ([0, 1], [1, 2])), shape=(3, 3))),
    ):
        assert type(graph) is WithoutTolls
        assert {edge.weight for edge in graph.edges()} == {2, 1}


def test_a_subclass_that_changes_successors_is_searched_by_them():
    class Dearer(MemorySource):
        async def successors(self, vertex):
            return [(far, 10 * weight) for far, weight in await super().successors(vertex)]

    graph = Dearer.from_dataframe(pd.DataFrame({"source": [0], "target": [1], "weight": [2]}))
    assert next(shortest_paths_sync(graph, 0, 1)).cost == 20


@pytest.fixture(params=["edges", "file", "frame", "networkx", "igraph", "rustworkx", "scipy"])
def load(request, tmp_path):
    """Loads (u, v, weight) edges among the vertices 0, 1 and 2, in each of the ways."""

    def load(edges, **options):
        frame = pd.DataFrame(edges, columns=["source", "target", "weight"])
        frame.to_csv(tmp_path / "edges.csv", index=False)
        rustworkx = rx.PyDiGraph()
        rustworkx.extend_from_weighted_edge_list(edges)
        network = nx.DiGraph((u, v, {"weight": weight}) for u, v, weight in edges)
        matrix = coo_array((frame.weight, (frame.source, frame.target)), shape=(3, 3))
        constructor, given = {
            "edges": (MemorySource, edges),
            "file": (MemorySource.from_file, tmp_path / "edges.csv"),
            "frame": (MemorySource.from_dataframe, frame),
            "networkx": (MemorySource.from_networkx, network),
            "igraph": (MemorySource.from_igraph, igraph.Graph.from_networkx(network)),
            "rustworkx": (MemorySource.from_rustworkx, rustworkx),
            "scipy": (MemorySource.from_scipy, matrix),
        }[request.param]
        return constructor(given, **options)

    return load


def test_negative_weights_are_taken_only_when_allowed(load):
    edges = [(0, 1, 4), (1, 2, -3), (0, 2, 2)]
    graph = load(edges, allow_negative=True)
    for each in (graph, pickle.loads(pickle.dumps(graph))):
        assert [path.cost for path in shortest_paths_sync(each, 0, 2)] == [1, 2]
    with pytest.raises((InvalidEdgeError, GraphFileError), match="allow_negative"):
        load(edges)
    with pytest.raises(NegativeCycleError) as caught:
        load([*edges, (2, 1, 2)], allow_negative=True)
    assert set(caught.value.cycle) == {1, 2}
