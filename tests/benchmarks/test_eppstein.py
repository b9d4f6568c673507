import json
import math
import random
from itertools import islice, pairwise

import pytest

from benchmarks import paper
from benchmarks.eppstein import Eppstein
from kstar_stream.sources import MemorySource
from tests.support.oracle import cheapest_costs, distances_to, random_case


@pytest.mark.parametrize("lazy", [False, True])
def test_the_baselines_agree_with_brute_force(lazy):
    for seed in range(600):
        _, vertices, edges, start, (target, *_) = random_case(seed)
        search = Eppstein(MemorySource(edges, vertices=vertices), start, target, lazy=lazy)
        walks = list(islice(search, 40))
        costs = [walk[0] for walk in walks]
        assert costs == pytest.approx(cheapest_costs(edges, start, [target], 40)), seed

        spelt = [tuple(edges[arc[3]] for arc in search.arcs(walk)) for walk in walks]
        assert len(set(spelt)) == len(walks), seed
        for cost, walk in zip(costs, spelt, strict=True):
            visited = [start, *(edge[1] for edge in walk)]
            assert list(pairwise(visited)) == [edge[:2] for edge in walk], seed
            assert visited[-1] == target, seed
            assert cost == pytest.approx(sum(edge[2] for edge in walk)), seed


def test_the_synthetic_heuristic_follows_the_recipe():
    chain = MemorySource([(vertex + 1, vertex, 1) for vertex in range(200)], vertices=["apart"])
    estimates = paper.synthetic_heuristic(chain, 0, random.Random(1))
    shares = [estimates[vertex + 1] / (1 + estimates[vertex]) for vertex in range(200)]
    assert 0.5 <= min(shares) < 0.55 and 0.95 < max(shares) <= 1
    assert (estimates[0], estimates["apart"]) == (0, math.inf)


def test_the_synthetic_heuristic_is_admissible_but_not_consistent():
    graph, _, target, estimates = paper.random_problem(300, seed=1)
    edges = list(graph.edges())
    truth = distances_to(edges, [target])
    assert all(estimates[vertex] <= truth[vertex] for vertex in graph.vertices)
    assert any(estimates[u] > weight + estimates[v] for u, v, weight, _ in edges)


def test_memory_is_a_peak_that_outlasts_the_objects():
    with paper.watching_memory() as peak:
        held = [object() for _ in range(50_000)]
        peak()
        held.clear()
        assert peak() == pytest.approx(50_000, rel=0.1)


def test_the_experiment_reports_and_plots(tmp_path):
    figures = json.loads(json.dumps(paper.run(quick=True)))
    assert paper.means(figures, "iterations")["Eppstein"][0] == pytest.approx(501, abs=1)
    assert paper.report(figures).count("| Lazy Eppstein |") == 3
    paper.plot(figures, tmp_path)
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


def test_the_experiment_stops_at_a_wrong_cost(monkeypatch):
    class SkipsOne(Eppstein):
        def __iter__(self):
            return (walk for rank, walk in enumerate(super().__iter__()) if rank != 400)

    monkeypatch.setattr(paper, "Eppstein", SkipsOne)
    with pytest.raises(AssertionError, match="the costs differ"):
        paper.run(quick=True)
