"""Public road and link graphs, against SciPy and a k-label Dijkstra."""

import random

import pytest
import trio
import trio.testing

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import public_edges, road_edges
from tests.support.fakes import Remote, collect
from tests.support.oracle import (
    assert_valid,
    cheapest_costs,
    distances_to,
    inconsistent_heuristic,
)
from tests.support.rounds import Delayed, fewest_rounds
from tests.support.yen import yen_costs

START, TARGET = 32625, 29463


def numbered(edges):
    return [(*edge, index) for index, edge in enumerate(edges)]


def test_sydney_has_the_costs_of_scipys_yen():
    edges = numbered(road_edges("Sydney"))
    expected = yen_costs(edges, START, TARGET, 3)  # SciPy takes a tenth of a second for each
    for graph in (MemorySource(edges), Remote(edges, batch_size=64)):
        for bidirectional in (False, True):
            options = {"k": 100, "simple": True, "bidirectional": bidirectional}
            paths = list(shortest_paths_sync(graph, START, TARGET, **options))
            assert [path.cost for path in paths[:3]] == pytest.approx(expected, rel=1e-9)
            assert paths[99].cost == pytest.approx(44.761)  # SciPy's hundredth
            assert_valid(paths, edges, START, [TARGET], simple=True)


@pytest.mark.parametrize("seed", range(3))
def test_deep_into_mid_sized_road_like_graphs(seed):
    rng, size = random.Random(seed), 11
    steps = [(n, n + 1) for n in range(size * size) if (n + 1) % size]
    steps += [(n, n + size) for n in range(size * (size - 1))]
    steps += [step[::-1] for step in steps]
    edges = numbered((u, v, rng.randint(1, 30)) for u, v in steps if rng.random() < 0.85)
    vertices = range(size * size)
    start, target = rng.sample(vertices, 2)
    if distances_to(edges, [target])[start] == float("inf"):
        edges.append((start, target, 100, len(edges)))
    heuristic = inconsistent_heuristic(rng, vertices, edges, [target])
    expected = {
        True: yen_costs(edges, start, target, 300),
        False: cheapest_costs(edges, start, [target], 300),
    }
    for simple, costs in expected.items():
        for graph in (MemorySource(edges), Remote(edges, batch_size=4)):
            for options in ({}, {"bidirectional": False}, {"heuristic": heuristic}):
                stream = shortest_paths_sync(graph, start, target, k=300, simple=simple, **options)
                paths = list(stream)
                assert [path.cost for path in paths] == costs
                assert_valid(paths, edges, start, [target], simple=simple)


@pytest.mark.parametrize(
    ("name", "start", "target"),
    [("Sydney", START, TARGET), ("Wikispeedia", "Zebra", "Piano")],
)
def test_look_ahead_nears_the_fewest_possible_rounds(name, start, target):
    """On a virtual clock, which counts rounds of calls and no computing."""
    edges = public_edges(name)
    graph = Delayed(edges, seconds=1, rng=random.Random(1))
    stream = shortest_paths(graph, start, target, k=10, simple=True, bidirectional=False)

    async def run():
        began = trio.current_time()
        return await collect(stream), trio.current_time() - began

    paths, rounds = trio.run(run, clock=trio.testing.MockClock(autojump_threshold=0))
    needed, fewest = fewest_rounds(edges, start, paths[-1].cost, per_round=64)
    assert rounds <= 1.3 * fewest
    assert stream.stats.fetched <= 1.25 * needed


@pytest.mark.parametrize(("name", "saving"), [("Wikispeedia", 30), ("Sydney", 1.1)])
def test_two_sided_search_fetches_less(name, saving):
    edges = public_edges(name)
    graph = MemorySource(edges)
    rng, fetched = random.Random(1), {False: 0, True: 0}
    for _ in range(6):
        start, target = rng.choice(edges)[0], rng.choice(edges)[1]
        costs = {}
        for two_sided in fetched:
            paths = shortest_paths_sync(graph, start, target, k=10, bidirectional=two_sided)
            costs[two_sided] = [path.cost for path in paths]
            fetched[two_sided] += paths.stats.fetched
        assert costs[True] == pytest.approx(costs[False])
    assert fetched[False] >= saving * fetched[True]
