"""The index alone: its distances against NetworkX's, and the graphs that it declines."""

import math
import random
from decimal import Decimal
from fractions import Fraction

import networkx as nx
import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream._core.graph import FIRST_VERTEX
from kstar_stream._core.graphs import whole
from kstar_stream._core.native.builds import QUICKEST, interpreted
from kstar_stream.sources import MemorySource


def random_edges(rng, size):
    """With loops, parallel edges, zeros, ties, and rows that are no edge."""
    weights = rng.choice([[1], [0, 1, 2], range(100), [0.25, 0.5, 3, math.inf]])
    count = rng.randint(0, 3 * size)
    return [(rng.randrange(size), rng.randrange(size), rng.choice(weights)) for _ in range(count)]


def grid_edges(rng, side):
    pairs = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).to_directed().edges
    return [(u, v, rng.randint(1, 9)) for u, v in pairs if rng.random() < 0.9]


def check_distances(rng, edges, size, directed):
    graph = MemorySource(edges, directed=directed, vertices=range(size)).prepared()._graph
    backward = nx.MultiDiGraph() if directed else nx.MultiGraph()
    backward.add_nodes_from(range(size))
    backward.add_weighted_edges_from((v, u, weight) for u, v, weight in edges)
    for _ in range(3):
        targets = rng.choices(range(size), k=rng.randint(1, 3))
        expected = nx.multi_source_dijkstra_path_length(backward, targets)
        numbers = [target + FIRST_VERTEX for target in targets]
        distances = graph.build.HierarchyDistances(graph.hierarchy, numbers)
        for vertex in rng.sample(range(size), size):
            assert distances.distance(vertex + FIRST_VERTEX) == expected.get(vertex, math.inf)


@pytest.mark.parametrize("directed", [True, False])
def test_the_distances_are_exact(directed):
    rng = random.Random(19)
    for _ in range(150):
        size = rng.randint(1, 30)
        check_distances(rng, random_edges(rng, size), size, directed)
    check_distances(rng, grid_edges(rng, 20), 400, directed)


@pytest.mark.parametrize("directed", [True, False])
def test_both_builds_make_the_same_index(directed, monkeypatch):
    edges, indexes = [(u, v, w / 7) for u, v, w in grid_edges(random.Random(1), 12)], []
    for build in (QUICKEST, interpreted()):
        monkeypatch.setattr(whole, "QUICKEST", build)
        indexes.append(MemorySource(edges, directed=directed).prepared()._graph.hierarchy.packed())
    assert indexes[0] == indexes[1]


def test_preparing_leaves_the_graph_as_it_was():
    class Roads(MemorySource):
        pass

    plain = Roads([("a", "b", 1, "lane")], directed=False, vertices=["c"])
    plain.summary = "two towns"
    prepared = plain.prepared()
    assert (plain.is_prepared, prepared.is_prepared) == (False, True)
    assert (type(prepared), prepared.summary, prepared.directed) == (Roads, "two towns", False)
    assert (prepared.vertices, list(prepared.edges())) == (plain.vertices, list(plain.edges()))
    assert prepared.cache_key() == plain.cache_key()
    assert prepared.prepared() is prepared
    assert MemorySource([]).prepared().is_prepared


def test_progress_rises_to_one_and_can_stop_the_work():
    graph, shares = MemorySource(grid_edges(random.Random(1), 22)), []
    graph.prepared(progress=shares.append)
    assert len(shares) > 2
    assert shares == sorted(shares)
    assert (shares[0] >= 0, shares[-1]) == (True, 1)

    def interrupt(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        graph.prepared(progress=interrupt)


@pytest.mark.parametrize(
    ("weight", "reason"),
    [
        (-1, "negative"),
        (Fraction(1, 3), "Fraction"),
        (Decimal("0.1"), "Decimal"),
        (2**53 + 1, "too large"),
        (10**400, "too large"),
        (1e308, "too large"),
    ],
)
def test_weights_that_an_index_cannot_hold_are_declined(weight, reason):
    plain = MemorySource([("a", "b", weight)], allow_negative=True)
    with pytest.warns(UserWarning, match=reason) as caught:
        graph = plain.prepared()
    assert caught[0].filename == __file__
    assert not graph.is_prepared
    assert next(shortest_paths_sync(graph, "a", "b")).cost == weight


@pytest.mark.parametrize("network", [nx.complete_graph(200), nx.star_graph(5000)])
def test_a_graph_with_hubs_is_declined(network):
    with pytest.warns(UserWarning, match="hubs"):
        assert not MemorySource(list(network.edges), directed=False).prepared().is_prepared
