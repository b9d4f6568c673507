import json
import math
import operator
import random
from contextlib import nullcontext
from itertools import islice, pairwise

import pytest

from benchmarks import paper
from benchmarks.eppstein import Eppstein, Graph
from tests.support.oracle import cheapest_costs, distances_to, random_case


@pytest.mark.parametrize("lazy", [False, True])
def test_the_baselines_agree_with_brute_force(lazy):
    for seed in range(300):
        _, vertices, edges, start, (target, *_) = random_case(seed)
        search = Eppstein(Graph(edges, len(vertices)), start, target, lazy=lazy)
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
    chain = Graph([(vertex + 1, vertex, 1) for vertex in range(200)], 202)
    estimates = paper.synthetic_heuristic(chain, 0, random.Random(1))
    shares = [estimates[vertex + 1] / (1 + estimates[vertex]) for vertex in range(200)]
    assert 0.5 <= min(shares) < 0.55 and 0.95 < max(shares) <= 1
    assert (estimates[0], estimates[201]) == (0, math.inf)


def test_the_synthetic_heuristic_is_admissible_but_not_consistent():
    graph, _, target, estimates = paper.random_problem(300, seed=1)
    edges = [(*arc, None) for arcs in graph.outgoing for arc in arcs]
    truth = distances_to(edges, [target])
    assert all(estimates[vertex] <= truth[vertex] for vertex in range(300))
    assert any(estimates[u] > weight + estimates[v] for u, v, weight, _ in edges)


def test_memory_is_a_peak_in_bytes_that_outlasts_the_objects():
    def begin():
        bytearray(1_000_000)
        return iter(range(10)), lambda: 0

    _, figures = paper.follow(begin, 10, traced=True)
    assert figures[-1]["bytes"] == pytest.approx(1_000_000, rel=0.1)


def test_the_experiment_reports_and_plots(tmp_path):
    figures = json.loads(json.dumps(paper.run(quick=True)))
    assert paper.means(figures, "iterations")["Eppstein"][1] == pytest.approx(501, abs=1)
    assert paper.report(figures).count("| Lazy Eppstein |") == 3
    paper.plot(figures, tmp_path)
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


def test_the_experiment_stops_at_a_wrong_cost(monkeypatch):
    class SkipsOne(Eppstein):
        def __iter__(self):
            return (walk for rank, walk in enumerate(super().__iter__()) if rank != 400)

    in_this_process = nullcontext({"interpreted": operator.call})
    monkeypatch.setattr(paper, "processes", lambda *versions: in_this_process)
    monkeypatch.setattr(paper, "Eppstein", SkipsOne)
    with pytest.raises(AssertionError, match="the costs differ"):
        paper.run(quick=True)
