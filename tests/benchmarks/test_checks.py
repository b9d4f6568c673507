"""The benchmarks ask the questions that they say they do, and notice wrong answers."""

import networkx as nx
import pytest

from benchmarks import alternatives, constraints, networkx_backend, shapes
from benchmarks.common import check_costs, matrix_of
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource


@pytest.mark.parametrize("costs", [([], []), ([1], [1, 2]), ([1, 2], [1, 2.001])])
def test_costs_must_exist_and_agree(costs):
    with pytest.raises(AssertionError, match="the costs differ"):
        check_costs(*costs)


@pytest.mark.parametrize("place", shapes.PLACES)
@pytest.mark.parametrize("shape", [shapes.hub, shapes.district])
def test_the_best_route_passes_the_gate(shape, place):
    graph = MemorySource(shape(place, 3), directed=False)
    (best,) = shortest_paths_sync(graph, "start", "target", k=1)
    assert "gate" in best.vertices


@pytest.mark.parametrize("place", shapes.PLACES[:2])
def test_a_bottleneck_lets_three_paths_through(place):
    graph = MemorySource(shapes.bottleneck(place, 3), directed=False)
    assert len(list(shortest_paths_sync(graph, "start", "target", simple=True))) == 3


def test_the_check_of_hop_limits_counts_hops():
    matrix = matrix_of([(0, 1, 1), (1, 2, 1), (2, 3, 1), (0, 2, 5)])
    assert [constraints.best_within(matrix, hops, 0, 3) for hops in (1, 2, 3)] == [[], [6], [3]]


def test_routes_that_overlap_too_much_are_noticed():
    graph = MemorySource([(0, 1, 6), (1, 3, 4), (1, 2, 3), (2, 3, 3)])
    routes = list(shortest_paths_sync(graph, 0, 3))
    alternatives.check_overlaps(routes, 0.6)
    with pytest.raises(AssertionError, match="overlap too much"):
        alternatives.check_overlaps(routes, 0.5)


@pytest.mark.parametrize(("k", "fault"), [(None, "the paths differ"), (1, "the costs differ")])
def test_a_wrong_path_from_the_networkx_backend_is_noticed(k, fault):
    ours, theirs = [[[0, 2, 1]]], [[[0, 1]]]
    with pytest.raises(AssertionError, match=fault):
        networkx_backend.check(nx.shortest_simple_paths, ours, theirs, nx.cycle_graph(3), k, None)
