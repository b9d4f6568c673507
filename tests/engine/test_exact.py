"""Promises 1 and 3: the paths are those of brute force, in the same order every time."""

import os
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.cases import cases, examples, heuristics
from tests.support.fakes import Remote, collect, lazily
from tests.support.oracle import assert_valid, cheapest_costs

K = 25

modes = pytest.mark.parametrize("simple", [False, True], ids=["walks", "loopless"])


def methods(case, heuristic):
    """The arguments that choose each way of exploring."""
    return [
        {"targets": case.targets, "bidirectional": False},
        {"targets": case.targets, "bidirectional": True},
        {"targets": case.targets, "heuristic": heuristic},
        {"is_target": case.targets.__contains__},
    ]


@modes
@examples(100)
@given(case=cases() | cases(16), stop_at_target=st.booleans(), data=st.data())
def test_agrees_with_brute_force(simple, case, stop_at_target, data):
    vertices, edges, start, targets = case
    rules = {"simple": simple, "stop_at_target": stop_at_target}
    expected = cheapest_costs(edges, start, targets, K, **rules)
    for method in methods(case, data.draw(heuristics(case))):
        for graph in (MemorySource(edges, vertices=vertices), lazily(edges)):
            paths = list(shortest_paths_sync(graph, start, k=K, **method, **rules))
            assert [path.cost for path in paths] == pytest.approx(expected, rel=1e-9)
            assert_valid(paths, edges, start, targets, **rules)


# Drawing can end an example, which inside the test would leave its task with an unread exception.
guided_cases = cases(14).flatmap(lambda case: st.tuples(st.just(case), heuristics(case)))


@pytest.mark.anyio
@examples(30)
@given(guided=guided_cases, simple=st.booleans(), rng=st.randoms(use_true_random=True))
async def test_reply_order_batching_and_concurrency_change_nothing(guided, simple, rng):
    case, heuristic = guided
    _, edges, start, targets = case
    options = {"k": K, "simple": simple, **rng.choice(methods(case, heuristic))}
    bare = [path async for path in shortest_paths(Remote(edges, rng=rng), start, **options)]
    expected = cheapest_costs(edges, start, targets, K, simple=simple)
    assert [path.cost for path in bare] == pytest.approx(expected, rel=1e-9)
    for batch_size, concurrency in [(1, 1), (1, 8), (3, 2)]:
        graph = Remote(edges, rng=rng, batch_size=batch_size, concurrency=concurrency)
        assert await collect(shortest_paths(graph, start, **options)) == bare
        assert set(graph.asked.values()) <= {1}
        assert graph.most_in_flight <= concurrency


@modes
@examples(60)
@given(case=cases(), limit=st.integers(0, 8), rng=st.randoms(use_true_random=True))
def test_new_weights_and_a_cost_limit(simple, case, limit, rng):
    vertices, edges, start, targets = case
    weights = [rng.choice([None, 0, 1, 2, 5]) for _ in edges]
    changed = [(u, v, weights[index], index) for u, v, _, index in edges]
    visible = [edge for edge in changed if edge[2] is not None]
    expected = cheapest_costs(visible, start, targets, K, simple=simple)
    graph = MemorySource(edges, vertices=vertices)
    options = {"k": K, "simple": simple, "weight": lambda edge: weights[edge.data]}
    for method in methods(case, lambda vertex: 0):
        paths = list(shortest_paths_sync(graph, start, max_cost=limit, **method, **options))
        assert [path.cost for path in paths] == [cost for cost in expected if cost <= limit]
        assert_valid(paths, changed, start, targets, simple=simple)


@pytest.mark.parametrize(
    ("edges", "target", "simple", "costs"),
    [
        pytest.param([(0, 1, 4), (0, 1, 4), (0, 1, 1)], 1, True, [1, 4, 4], id="parallel"),
        pytest.param([(0, 1, 1), (1, 0, 1), (1, 2, 1)], 2, True, [2], id="no loop"),
        pytest.param([(0, 1, 0), (1, 0, 0)], 1, False, [0] * 4, id="zero cycle"),
        pytest.param([(0, 1, 1), (1, 1, 2)], 1, False, [1, 3, 5, 7], id="through the target"),
        pytest.param([(0, 1, 1), (1, 0, 2)], 0, False, [0, 3, 6, 9], id="start is target"),
        pytest.param([(0, 1, 1), (1, 0, 2)], 0, True, [0], id="start is target, loopless"),
    ],
)
def test_faults_that_other_libraries_have_had(edges, target, simple, costs):
    paths = shortest_paths_sync(MemorySource(edges), 0, target, k=4, simple=simple)
    assert [path.cost for path in paths] == costs


def test_the_hash_seed_changes_nothing():
    script = """
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import FunctionSource
names = "abcdefg"
def others(vertex): return [(name, 1) for name in names if name != vertex]
graph = FunctionSource(others, predecessors=others)
print([path.vertices for path in shortest_paths_sync(graph, "a", targets=set("defg"), k=40)])
"""
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def test_late_edges_into_a_long_path_are_gathered_and_none_is_lost():
    chain = [(n, n + 1, 1) for n in range(300)]
    ramps = [edge for n in range(1, 80) for edge in [(0, -n, 400 * n), (-n, n, 1)]]
    edges = [(*edge, index) for index, edge in enumerate(chain + ramps)]
    for bidirectional in (False, True):
        paths = list(shortest_paths_sync(MemorySource(edges), 0, 300, bidirectional=bidirectional))
        assert [path.cost for path in paths] == [300] + [399 * n + 301 for n in range(1, 80)]
        assert_valid(paths, edges, 0, [300])
