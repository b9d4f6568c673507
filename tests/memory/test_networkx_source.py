"""A NetworkX graph, searched in place."""

import asyncio
import pickle
import random
import warnings
from contextlib import asynccontextmanager

import networkx as nx
import pytest

from kstar_stream import (
    Edge,
    SourceError,
    UnknownVertexError,
    shortest_paths,
    shortest_paths_many,
    shortest_paths_sync,
)
from kstar_stream.sources import MemorySource, NetworkXSource
from kstar_stream.testing import SourceConformance

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]


class TestConformance(SourceConformance):
    @asynccontextmanager
    async def open_source(self, edges):
        graph = nx.MultiDiGraph()
        graph.add_weighted_edges_from(edges)
        yield NetworkXSource(graph)


def costs(graph, start, target, **options):
    return [path.cost for path in shortest_paths_sync(graph, start, target, k=30, **options)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weight", ["km", None])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"simple": True},
        {"via": [2]},
        {"max_hops": 3},
        {"budgets": {"km": 25}},
        {"max_overlap": 0.5},
    ],
    ids=str,
)
def test_it_gives_the_costs_of_a_copy(kind, weight, options):
    rng, graph = random.Random(1), kind()
    for _ in range(30):
        graph.add_edge(rng.randrange(8), rng.randrange(8), km=rng.randint(1, 9))
    expected = costs(MemorySource.from_networkx(graph, weight=weight), 0, 1, **options)
    assert expected
    assert costs(NetworkXSource(graph, weight), 0, 1, **options) == expected


def test_an_edit_is_seen_by_the_next_search_through_a_view_too():
    graph = nx.DiGraph([(0, 1, {"weight": 5})])
    source, reverse = NetworkXSource(graph), NetworkXSource(graph.reverse(copy=False))
    key = source.cache_key()
    graph[0][1]["weight"] = 2
    assert source.cache_key() != key
    nx.add_path(graph, [0, 2, 1], weight=4)
    assert costs(source, 0, 1) == costs(reverse, 1, 0) == [2, 8]
    graph.remove_node(2)
    with pytest.raises(UnknownVertexError, match="no vertex 2"):
        costs(source, 0, 2)


def test_a_search_reads_only_its_own_neighborhood():
    read = set()
    source = NetworkXSource(nx.grid_2d_graph(60, 60), lambda u, v, _: read.add(u) or 1)
    assert costs(source, (30, 30), (31, 32), simple=True)[:4] == [3, 3, 3, 5]
    assert len(read) < 150


def test_parallel_edges_keep_their_keys_unless_a_function_weighs_them_together():
    graph = nx.MultiGraph([(0, 1, "road", {"km": 3}), (0, 1, "rail", {"km": 2})])
    paths = shortest_paths_sync(NetworkXSource(graph, "km"), 1, 0, simple=True)
    assert [path.edges[0].data for path in paths] == [
        {"km": 2, "key": "rail"},
        {"km": 3, "key": "road"},
    ]
    together = NetworkXSource(graph, lambda u, v, keyed: keyed["road"]["km"] + u)
    assert costs(together, 1, 0, simple=True) == [4]


@pytest.mark.parametrize(("kind", "expected"), [(nx.Graph, [2]), (nx.DiGraph, [1, 2])])
def test_an_avoided_edge_is_closed_both_ways_only_if_undirected(kind, expected):
    graph = NetworkXSource(nx.complete_graph(3, kind))
    assert costs(graph, 0, 1, simple=True, avoid_edges=[(1, 0)]) == expected


def test_none_hides_an_edge_and_a_missing_weight_is_one():
    graph = nx.DiGraph([(0, 1, {"weight": None}), (0, 2), (2, 1, {"weight": 3})])
    assert list(NetworkXSource(graph).edges()) == [Edge(0, 2, 1, {}), Edge(2, 1, 3, {"weight": 3})]


def test_an_undirected_view_may_weigh_each_way_differently():
    graph = nx.DiGraph([(0, 1, {"weight": 2}), (1, 0, {"weight": 7})])
    source = NetworkXSource(graph.to_undirected(as_view=True))
    assert [link[:2] for link in asyncio.run(source.predecessors(1))] == [(0, 2)]
    assert not source.directed


@pytest.mark.parametrize(
    ("attributes", "weight", "is_warned"),
    [
        ({"length": 3}, "weight", True),
        ({"length": 3}, "lenght", True),
        ({"length": 3}, None, False),
        ({"length": 3}, "toll", False),
        ({"color": "red"}, "weight", False),
    ],
)
def test_a_weight_that_no_edge_has_is_warned_of(attributes, weight, is_warned):
    graph = nx.Graph([(0, 1, attributes), (1, 2, {"toll": 1})])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        NetworkXSource(graph, weight)
    assert ["the first edge has 'length'" in str(each.message) for each in caught] == (
        [True] * is_warned
    )


@pytest.mark.filterwarnings("error")
def test_a_graph_can_be_passed_straight_to_a_search():
    graph = nx.Graph([(0, 1, {"length": 5}), (0, 2, {"length": 1}), (2, 1, {"length": 2})])

    async def first():
        return await anext(shortest_paths(graph, 0, 1, weight="length"))

    assert asyncio.run(first()).cost == 3
    assert costs(graph, 0, 1, simple=True, weight="length") == [3, 5]
    assert costs(graph, 0, 1, simple=True, weight=lambda edge: 2 * edge.data["length"]) == [6, 10]
    assert costs(nx.cycle_graph(5), 0, 1, simple=True) == [1, 4]
    (result,) = shortest_paths_many(graph, [(0, 1)], k=2, simple=True, weight="length")
    assert [path.cost for path in result.paths] == [3, 5]
    with pytest.warns(UserWarning, match="the first edge has 'length'"):
        assert costs(graph, 0, 1, simple=True) == [1, 2]


def test_bad_input_is_named():
    with pytest.raises(TypeError, match="expected a NetworkX graph, not dict"):
        NetworkXSource({0: [1]})
    with pytest.raises(SourceError, match="KeyError: 'km'"):
        costs(NetworkXSource(nx.path_graph(3), lambda u, v, data: data["km"]), 0, 2)


def test_it_can_be_pickled():
    source = pickle.loads(pickle.dumps(NetworkXSource(nx.cycle_graph(5))))
    assert costs(source, 0, 2, simple=True) == [2, 3]
