"""Promises 1 and 3: the paths are those of brute force, in the same order every time."""

import json
import os
import subprocess
import sys

import pytest

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.data import data_file
from tests.support.fakes import Remote, collect
from tests.support.oracle import (
    assert_valid,
    cheapest_costs,
    inconsistent_heuristic,
    random_case,
)

CASES = int(os.environ.get("KSTAR_CASES", "1000"))
K = 25

modes = pytest.mark.parametrize("simple", [False, True], ids=["walks", "loopless"])
explorers = pytest.mark.parametrize("explorer", ["blind", "heuristic", "two-sided"])


def options_for(explorer, rng, vertices, edges, targets):
    guided = explorer == "heuristic"
    return {
        "targets": targets,
        "k": K,
        "bidirectional": explorer == "two-sided",
        "heuristic": inconsistent_heuristic(rng, vertices, edges, targets) if guided else None,
    }


def assert_exact(paths, edges, start, targets, seed, **rules):
    expected = cheapest_costs(edges, start, targets, K, **rules)
    assert [path.cost for path in paths] == pytest.approx(expected, rel=1e-9), f"seed {seed}"
    assert_valid(paths, edges, start, targets, **rules)


def lazily(edges):
    links = Remote(edges).links
    return FunctionSource(
        lambda vertex: links["out", vertex],
        predecessors=lambda vertex: links["in", vertex],
        min_weight=min((edge[2] for edge in edges), default=0),
    )


@modes
@explorers
@pytest.mark.parametrize("lazy", [False, True], ids=["whole", "lazy"])
def test_agrees_with_brute_force(simple, explorer, lazy):
    for seed in range(CASES):
        rng, vertices, edges, start, targets = random_case(seed, 9 if seed % 4 else 16)
        graph = lazily(edges) if lazy else MemorySource(edges, vertices=vertices)
        rules = {"simple": simple, "stop_at_target": rng.random() < 0.3}
        options = options_for(explorer, rng, vertices, edges, targets)
        paths = list(shortest_paths_sync(graph, start, **options, **rules))
        assert_exact(paths, edges, start, targets, seed, **rules)


@modes
@explorers
@pytest.mark.anyio
async def test_reply_order_batching_and_concurrency_change_nothing(simple, explorer):
    for seed in range(CASES // 12):
        rng, vertices, edges, start, targets = random_case(seed, 14)
        options = options_for(explorer, rng, vertices, edges, targets)
        runs = []
        for batch_size, concurrency in [(1, 1), (1, 8), (3, 2)]:
            graph = Remote(edges, rng=rng, batch_size=batch_size, concurrency=concurrency)
            runs.append(await collect(shortest_paths(graph, start, simple=simple, **options)))
            assert set(graph.asked.values()) <= {1}
            assert graph.most_in_flight <= concurrency
        bare = shortest_paths(Remote(edges, rng=rng), start, simple=simple, **options)
        runs.append([path async for path in bare])
        assert all(run == runs[0] for run in runs), f"seed {seed}"
        assert_exact(runs[0], edges, start, targets, seed, simple=simple)


@modes
@pytest.mark.parametrize("bidirectional", [False, True])
def test_new_weights_and_a_cost_limit(simple, bidirectional):
    for seed in range(CASES // 4):
        rng, vertices, edges, start, targets = random_case(seed)
        weights = [rng.choice([None, 0, 1, 2, 5]) for _ in edges]
        changed = [(u, v, weights[index], index) for u, v, _, index in edges]
        limit = rng.randint(0, 8)
        paths = shortest_paths_sync(
            MemorySource(edges, vertices=vertices),
            start,
            targets=targets,
            k=K,
            simple=simple,
            bidirectional=bidirectional,
            weight=lambda edge, weights=weights: weights[edge.data],
            max_cost=limit,
        )
        paths = list(paths)
        visible = [edge for edge in changed if edge[2] is not None]
        expected = cheapest_costs(visible, start, targets, K, simple=simple)
        assert [path.cost for path in paths] == [cost for cost in expected if cost <= limit]
        assert_valid(paths, changed, start, targets, simple=simple)


@modes
def test_a_predicate_finds_the_same_targets(simple):
    for seed in range(CASES // 4):
        _, vertices, edges, start, targets = random_case(seed)
        graph = MemorySource(edges, vertices=vertices)
        paths = shortest_paths_sync(
            graph, start, is_target=targets.__contains__, k=K, simple=simple
        )
        assert_exact(list(paths), edges, start, targets, seed, simple=simple)


@pytest.mark.parametrize("bidirectional", [False, True])
def test_cases_from_other_libraries(bidirectional):
    cases = json.loads(data_file("cases.json").read_text())
    assert len(cases) == 20
    for case in cases:
        graph = MemorySource(case["edges"], directed=case["directed"], vertices=[case["target"]])
        options = {"k": case["k"], "simple": case["simple"], "bidirectional": bidirectional}
        paths = shortest_paths_sync(graph, case["start"], case["target"], **options)
        assert [path.cost for path in paths] == pytest.approx(case["costs"]), case["name"]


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
        for seed in "123"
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
