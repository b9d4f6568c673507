"""Negative weights. test_constraints.py mixes them with the other options."""

import math
import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest
from hypothesis import given

from kstar_stream import InvalidEdgeError, NegativeCycleError, PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.cases import cases, examples
from tests.support.oracle import all_paths, assert_valid
from tests.support.yen import yen_costs


def signed(edges, **options):
    return MemorySource(edges, allow_negative=True, **options)


def costs(*arguments, **options):
    return [path.cost for path in shortest_paths_sync(*arguments, **options)]


@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_scipys_yen(seed):
    rng = random.Random(seed)
    height = [rng.randint(0, 50) for _ in range(80)]  # heights cancel round every cycle
    ends = {(u, (u + rng.randint(-4, 6)) % 80) for u in range(80) for _ in range(5)}
    edges = [
        (u, v, rng.randint(1, 20) + height[u] - height[v] + 0.5, index)
        for index, (u, v) in enumerate(sorted(ends))
    ]
    paths = list(shortest_paths_sync(signed(edges), 0, 40, k=100, simple=True))
    assert [path.cost for path in paths] == yen_costs(edges, 0, 40, 100)
    assert len(paths) == 100
    assert_valid(paths, edges, 0, [40], simple=True)


@examples(100)
@given(cases(6, weights=[[-1, 0, 1, 2, 3, 5], range(-3, 12), [-0.5, 1, 2.5]], density=2))
def test_either_a_negative_cycle_is_named_or_the_paths_are_those_of_brute_force(case):
    vertices, edges, start, targets = case
    has_cycle = any(
        cost + weight < 0
        for u, v, weight, _ in edges
        for cost, _, _ in all_paths(edges, [v], [u], len(vertices), simple=True)
    )
    if has_cycle:
        with pytest.raises(NegativeCycleError) as caught:
            signed(edges)
        cycle = caught.value.cycle
        assert cycle[0] == cycle[-1]
        assert sum(min(e[2] for e in edges if e[:2] == step) for step in pairwise(cycle)) < 0
        return
    for options in ({"simple": True}, {"max_hops": 4}):
        expected = [each[0] for each in all_paths(edges, [start], targets, 6, **options)][:20]
        graph = signed(edges, vertices=vertices)
        assert costs(graph, start, targets=targets, k=20, **options) == expected


def test_the_error_names_the_cycle_and_survives_pickling():
    with pytest.raises(InvalidEdgeError, match="'a' -> 'b' -> 'a' costs -1") as caught:
        signed([("a", "b", 1), ("b", "a", -2)])
    assert list(pickle.loads(pickle.dumps(caught.value)).cycle) == ["a", "b", "a"]


def test_an_undirected_negative_edge_is_a_cycle():
    with pytest.raises(NegativeCycleError):
        signed([(0, 1, -1)], directed=False)


def test_a_cycle_that_is_negative_only_by_rounding_is_allowed():
    assert costs(signed([(0, 1, 0.3), (1, 2, -0.1), (2, 0, -0.2)]), 0, 1, simple=True) == [0.3]


def test_a_large_weight_elsewhere_does_not_hide_a_cycle():
    with pytest.raises(NegativeCycleError):
        signed([(0, 1, -0.001), (1, 0, 0.0), (5, 6, -1e12)])


@pytest.mark.parametrize("weight", [-math.inf, math.nan])
def test_a_weight_must_still_be_a_number(weight):
    with pytest.raises(InvalidEdgeError, match="'a' -> 'b'"):
        signed([("a", "b", weight)])


@pytest.mark.parametrize("unit", [1, Fraction(1, 3), Decimal("0.1"), 2**70 + 1], ids=repr)
def test_exact_weights_stay_exact(unit):
    graph = signed([(0, 1, 5 * unit), (1, 2, -7 * unit), (0, 2, unit)])
    assert repr(costs(graph, 0, 2)) == repr([-2 * unit, unit])


@pytest.mark.parametrize("sign", [1, -1])
def test_ints_that_outgrow_a_float_and_then_cancel_stay_exact(sign):
    weights = [sign * (2**44 - 1)] * 1200 + [-sign * (2**44 - 4)] * 1200
    graph = signed([(n, n + 1, weight) for n, weight in enumerate(weights)])
    assert costs(graph, 0, 2400) == [sign * 3600]


def test_limits_apply_to_whole_paths_and_may_be_negative():
    graph = signed([(0, 1, 50), (1, 2, -60), (0, 2, -6), (0, 2, -4), (0, 2, 1)])
    assert costs(graph, 0, 2, max_cost=-4) == [-10, -6, -4]
    assert costs(graph, 0, 2, max_stretch=1.5) == [-10, -6]


def test_new_weights_may_be_negative_and_are_checked_for_cycles():
    graph = signed([(0, 1, 1), (1, 2, 1), (0, 2, 1), (2, 0, 5)])
    longest = costs(graph, 0, 2, weight=lambda edge: None if edge.target == 0 else -edge.weight)
    assert longest == [-2, -1]
    with pytest.raises(NegativeCycleError):
        costs(graph, 0, 2, weight=lambda edge: -edge.weight)


def test_a_rule_may_not_lower_a_weight():
    class Refund(PathRule):
        def weight(self, state, edge):
            return edge.weight - 10

    with pytest.raises(InvalidEdgeError, match="may only raise"):
        costs(signed([(0, 1, -1)]), 0, 1, rule=Refund())


def test_max_overlap_is_refused_where_the_search_would_meet_a_negative_weight():
    with pytest.raises(ValueError, match="negative weights"):
        shortest_paths_sync(signed([(0, 1, -1)]), 0, 1, max_overlap=0.5)
    with pytest.raises(ValueError, match="negative weights"):
        costs(signed([(0, 1, 1)]), 0, 1, max_overlap=0.5, weight=lambda edge: -1)


def test_a_shuffled_chain_takes_a_few_sweeps():
    class Counted(Fraction):
        sums = 0

        def __radd__(self, other):
            Counted.sums += 1
            return other + Fraction(self)

        __add__ = __radd__

    size = 2000
    edges = random.Random(1).sample([(n, n + 1, Counted(-1)) for n in range(size)], size)
    graph = MemorySource(edges, allow_negative=True)
    assert size <= Counted.sums < 10 * size
    assert costs(graph, 0, size) == [-size]
