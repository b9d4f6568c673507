"""Promise 7, and the paths themselves."""

import copy
import decimal
import gc
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import kstar_stream
from kstar_stream import Edge, InvalidEdgeError, SourceError, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import ForwardRemote, Remote, lazily

every_source = pytest.mark.parametrize("source", [MemorySource, ForwardRemote, Remote])
modes = pytest.mark.parametrize("simple", [False, True], ids=["walks", "loopless"])


@every_source
@modes
@pytest.mark.parametrize("heuristic", [None, lambda vertex: 0.0, lambda vertex: vertex % 2 / 100])
@pytest.mark.parametrize("unit", [Fraction(1, 3), Decimal("0.1"), 7])
def test_exact_weights_stay_exact(source, simple, heuristic, unit):
    graph = source([(0, 1, unit), (1, 2, 2 * unit), (0, 2, 4 * unit), (1, 2, 5 * unit)])
    paths = shortest_paths_sync(graph, 0, 2, simple=simple, heuristic=heuristic, max_cost=1e9)
    costs = [path.cost for path in paths]
    assert costs == [3 * unit, 4 * unit, 6 * unit]
    assert {type(cost) for cost in costs} == {type(unit)}


@every_source
@modes
@pytest.mark.parametrize("half", [0.5, Fraction(1, 2), Decimal("0.5")])
def test_ints_keep_their_type_among_other_weights(source, simple, half):
    graph = source([(0, 1, 1), (1, 2, 2), (1, 2, 6 * half), (0, 2, 5), (0, 2, 0 * half)])
    paths = shortest_paths_sync(graph, 0, 2, simple=simple)
    found = [(path.cost, *(edge.weight for edge in path.edges)) for path in paths]
    expected = [(sum(each), *each) for each in [[0 * half], [1, 2], [1, 6 * half], [5]]]
    assert repr(found) == repr(expected)


@every_source
@pytest.mark.parametrize("big", [10**30, Decimal(10**30), 10**400], ids=["int", "Decimal", "vast"])
def test_big_sums_are_not_rounded(source, big):
    graph = source([(0, 1, big), (1, 2, 2), (1, 2, 1)])
    with decimal.localcontext(prec=5):
        costs = [path.cost for path in shortest_paths_sync(graph, 0, 2)]
    assert costs == [int(big) + 1, int(big) + 2]


@pytest.mark.parametrize("source", [ForwardRemote, Remote])
def test_a_float_min_weight_goes_with_decimal_weights(source):
    graph = source([(n, n + 1, Decimal("0.1")) for n in range(5)], min_weight=0.1)
    assert [path.cost for path in shortest_paths_sync(graph, 0, 5)] == [Decimal("0.5")]


@every_source
def test_numpy_weights_do_not_overflow(source):
    graph = source([(0, 1, np.uint8(200)), (1, 2, np.uint8(200))])
    assert next(shortest_paths_sync(graph, 0, 2)).cost == 400


@every_source
@modes
def test_vertices_need_only_be_hashable(source, simple):
    middles = [object(), "x", 2, (1, "y"), frozenset([3]), 1j]
    graph = source([edge for each in middles for edge in [(0, each, 1), (each, None, 1)]])
    paths = shortest_paths_sync(graph, 0, None, simple=simple)
    assert {path.vertices[1] for path in paths} == set(middles)


@every_source
@pytest.mark.parametrize("infinity", [math.inf, Decimal("inf")])
def test_an_infinite_weight_is_no_edge(source, infinity):
    assert list(shortest_paths_sync(source([("a", "b", infinity)]), "a", "b")) == []


@every_source
@pytest.mark.parametrize("weight", [-1, -math.inf, math.nan, Decimal("nan"), "3", None, 1j])
def test_a_bad_weight_names_its_edge(source, weight):
    with pytest.raises(InvalidEdgeError, match="'a' -> 'b'"):
        list(shortest_paths_sync(source([("a", "b", weight)]), "a", "b"))


@every_source
def test_decimal_and_float_weights_do_not_mix(source):
    with pytest.raises(InvalidEdgeError, match="one type"):
        list(shortest_paths_sync(source([(0, 1, Decimal(1)), (1, 2, 0.5)]), 0, 2))


@pytest.mark.parametrize("item", ["b", 7, ("b",), ("b", 1, 2, 3), (["b"], 1)])
def test_a_misshapen_edge_is_explained(item):
    with pytest.raises(InvalidEdgeError, match=r"expected \(neighbor, weight\)"):
        list(shortest_paths_sync(FunctionSource(lambda vertex: [item]), "a", "b"))


def test_an_edge_under_min_weight_is_refused_unless_reweighed():
    graph = Remote([(0, 1, 1)], min_weight=2)
    with pytest.raises(InvalidEdgeError, match="min_weight"):
        list(shortest_paths_sync(graph, 0, 1))
    assert next(shortest_paths_sync(graph, 0, 1, weight=lambda edge: 0.5)).cost == 0.5


@pytest.mark.parametrize(("simple", "bidirectional"), [(False, True), (True, False)])
def test_a_very_long_path(simple, bidirectional):
    length = 100_000 if kstar_stream.compiled else 20_000  # either is too deep for recursion
    graph = MemorySource([*((n, n + 1, 1) for n in range(length)), (500, 501, 2)])
    paths = list(shortest_paths_sync(graph, 0, length, simple=simple, bidirectional=bidirectional))
    assert [path.cost for path in paths] == [length, length + 1]
    assert pickle.loads(pickle.dumps(paths[1])).vertices == tuple(range(length + 1))


@modes
def test_a_path_is_an_immutable_value_that_outlives_its_stream(simple):
    graph = MemorySource([("a", "b", 1, {"road": "M1"}), ("b", "c", 2), ("a", "c", 9)])
    with shortest_paths_sync(graph, "a", "c", simple=simple) as paths:
        path, other = paths
    del paths
    gc.collect()
    assert path.edges == (Edge("a", "b", 1, {"road": "M1"}), Edge("b", "c", 2, None))
    assert repr(path) == "GraphPath(rank=1, cost=3, vertices=('a', 'b', 'c'))"
    for twin in (pickle.loads(pickle.dumps(path)), copy.deepcopy(path)):
        assert (twin, hash(twin), twin.edges) == (path, hash(path), path.edges)
        assert twin != other
    for name in ("rank", "cost", "vertices", "edges", "new"):
        with pytest.raises(AttributeError):
            setattr(path, name, 0)


def test_errors_survive_pickling():
    error = pickle.loads(pickle.dumps(SourceError("down", vertex=7)))
    assert (str(error), error.vertex) == ("down", 7)
    errors = [name for name in kstar_stream.__all__ if name.endswith("Error")]
    assert all(issubclass(getattr(kstar_stream, name), kstar_stream.KStarError) for name in errors)


@every_source
@pytest.mark.parametrize("unit", [1, Fraction(1, 3), Decimal("0.1")])
def test_a_float_heuristic_does_not_round_exact_costs(source, unit):
    base = 2**60 * unit
    edges = [(0, 1, base + 130 * unit), (1, 2, unit), (0, 2, base + 200 * unit)]
    estimates = {0: 0.0, 1: 0.05, 2: 0.0}
    paths = shortest_paths_sync(source(edges), 0, 2, heuristic=estimates.get)
    assert [path.cost - base for path in paths] == [131 * unit, 200 * unit]


@pytest.mark.parametrize("source", [MemorySource, lazily])
@pytest.mark.parametrize("simple", [False, True])
def test_a_sum_beyond_any_float_is_exact_for_ints_and_is_warned_of_for_floats(source, simple):
    def costs(weight):
        graph = source([(0, 1, weight), (1, 2, weight), (0, 2, weight)])
        return [path.cost for path in shortest_paths_sync(graph, 0, 2, simple=simple)]

    assert costs(10**308) == [10**308, 2 * 10**308]
    with pytest.warns(UserWarning, match="more than a float can hold"):
        assert costs(1e308) == [1e308]
