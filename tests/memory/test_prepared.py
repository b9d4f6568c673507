"""A prepared graph gives the plain graph's costs, under every option and in both builds."""

import math
import os
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

from kstar_stream import PathRule, disjoint_paths_sync, shortest_paths_sync
from kstar_stream._core.graphs import whole
from kstar_stream._core.native.builds import interpreted
from kstar_stream.sources import MemorySource
from tests.support.oracle import cost_if_allowed
from tests.support.searches import seeded_search

pytestmark = pytest.mark.filterwarnings("ignore:avoid_edges= has", "ignore:.*a negative weight")

SEEDS = int(os.environ.get("KSTAR_FUZZ", "400"))


def varied(seed):
    """A seeded search, perhaps with an option that the index must take care over."""
    rng, search = random.Random(seed), seeded_search(seed, overlap=seed % 5 == 0)
    options, targets = search.options, search.options["targets"]
    if "max_overlap" in options:
        options["overlap_effort"] = 2000
    variations = [
        {"weight": lambda edge: abs(edge.weight) / (1 + edge.data % 3)},
        {"avoid": lambda vertex: vertex % 7 == 3},
        {"avoid": rng.sample(search.vertices, len(search.vertices) // 5)},
        {"avoid_edges": lambda edge: edge.data % 6 == 1},
        {"max_cost": Fraction(25, 2)},
        {"targets": None, "is_target": targets.__contains__},
    ]
    options.update(rng.choice([{}, {}, *variations[: 5 if "max_overlap" in options else 6]]))
    if "weight" in options:
        search.method.clear()  # its heuristic is for the graph's own weights
    search.method["max_expansions"] = 3000
    return search, targets


def check(seed):
    """Returns how many paths were compared."""
    search, targets = varied(seed)
    is_signed = any(edge[2] < 0 for edge in search.edges)
    directed = is_signed or seed % 4 != 1
    if not directed:
        search.method.pop("heuristic", None)
        search.method.pop("edge_heuristic", None)
    plain = MemorySource(
        search.edges, vertices=search.vertices, directed=directed, allow_negative=is_signed
    )
    (expected, _, plain_ended), (paths, _, ended) = search.run(plain), search.run(plain.prepared())
    if "max_overlap" in search.options:  # which of two equal routes comes first changes the rest
        expected, paths, ended = expected[:1], paths[:1], False
    count = None if plain_ended and ended else min(len(paths), len(expected))
    costs = [path.cost for path in paths]
    assert costs[:count] == pytest.approx([path.cost for path in expected[:count]], abs=1e-9), seed
    assert costs == sorted(costs), seed
    if directed and "weight" not in search.options:
        assert len({(path.vertices, path.edges) for path in paths}) == len(paths), seed
        for path in paths:
            edges = [search.edges[edge.data] for edge in path.edges]
            cost = cost_if_allowed(path.vertices, edges, targets, search.options)
            assert (path.cost, type(path.cost)) == (pytest.approx(cost, abs=1e-9), type(cost)), seed
    return len(costs[:count])


def test_any_mix_of_options():
    assert sum(map(check, range(SEEDS))) > 10 * SEEDS


def test_any_mix_of_options_in_the_interpreted_build(monkeypatch):
    monkeypatch.setattr(whole, "QUICKEST", interpreted())
    assert sum(map(check, range(SEEDS // 5))) > SEEDS


SIDE = 30
START, MIDDLE, TARGET = (2, 2), (20, 9), (27, 26)


@pytest.fixture(scope="module")
def streets():
    rng, cells = random.Random(19), [(x, y) for x in range(SIDE) for y in range(SIDE)]
    ends = [((x, y), far) for x, y in cells for far in ((x + 1, y), (x, y + 1)) if max(far) < SIDE]
    plain = MemorySource([(u, v, rng.uniform(1, 9), "street") for u, v in ends], directed=False)
    return plain, plain.prepared()


def search(graph, start=START, target=TARGET, k=5, **options):
    paths = shortest_paths_sync(graph, start, target, k=k, **options)
    return [path.cost for path in paths], paths.stats.expanded


class Tolls(PathRule):
    initial = 0

    def step(self, state, edge):
        return 0

    def penalty(self, state, edge):
        return 9 * (edge.target == MIDDLE)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"simple": True},
        {"avoid": [MIDDLE]},
        {"avoid": MIDDLE.__eq__},
        {"avoid_edges": [(START, (2, 3))]},
        {"via": [MIDDLE], "simple_legs": True},
        {"max_hops": 80},
        {"distinct": True},
        {"budgets": {(lambda edge: 1): 80}},
        {"pattern": "street+"},
        {"rule": Tolls()},
        {"heuristic": lambda vertex: 0},
        {"target": None, "targets": [TARGET, (26, 29)]},
    ],
    ids=lambda options: " ".join(options),
)
def test_the_index_keeps_a_search_near_its_paths(streets, options):
    (expected, plainly), (costs, expanded) = (search(graph, **options) for graph in streets)
    assert costs == pytest.approx(expected)
    assert expanded < plainly / 3


class Downhill(Tolls):
    def weight(self, state, edge):
        return edge.weight / (9 if edge.target[0] == 0 else 1)


@pytest.mark.parametrize(
    "options",
    [
        {"weight": lambda edge: Downhill().weight(0, edge)},
        {"rule": Downhill()},
        {"target": None, "is_target": TARGET.__eq__},
        {"bidirectional": True},
    ],
    ids=lambda options: " ".join(options),
)
def test_some_searches_leave_the_index_alone(streets, options):
    assert search(streets[1], **options) == search(streets[0], **options)


def test_a_pattern_may_go_against_the_edges():
    graph = MemorySource([("b", "a", 1, "x"), ("c", "b", 1, "x"), ("a", "c", 9, "x")]).prepared()
    assert search(graph, "a", "c", simple=True, pattern="(x|^x)+")[0] == [2, 9]


def test_weight_may_make_an_edge_negative():
    graph = MemorySource([("a", "b", 5), ("b", "c", 7), ("a", "c", 1)], allow_negative=True)
    costs, _ = search(graph.prepared(), "a", "c", weight=lambda edge: -edge.weight)
    assert costs == [-12, -1]


@pytest.mark.parametrize("by", ["edge", "vertex"])
def test_disjoint_paths_keep_their_total(streets, by):
    avoid = random.Random(19).sample(streets[0].vertices, 90)
    expected, paths = (disjoint_paths_sync(g, START, TARGET, by=by, avoid=avoid) for g in streets)
    assert len(paths) == 2
    assert sum(path.cost for path in paths) == pytest.approx(sum(path.cost for path in expected))
    assert not any(set(avoid) & set(path.vertices) for path in paths)


def test_a_pattern_that_cannot_end_at_the_target_is_noticed_at_once(streets):
    costs, expanded = search(streets[1], pattern="street*/ferry")
    assert (costs, expanded < SIDE**2 / 5) == ([], True)


@pytest.mark.parametrize("closure", ["vertices", "function", "edges"])
def test_a_target_that_is_cut_off_is_noticed_at_once(streets, closure):
    around = [(26, 26), (28, 26), (27, 25), (27, 27)]
    options = {
        "vertices": {"avoid": around},
        "function": {"avoid": around.__contains__},
        "edges": {"avoid_edges": [(each, TARGET) for each in around]},
    }
    costs, expanded = search(streets[1], **options[closure])
    assert (costs, expanded < SIDE**2 / 5) == ([], True)


def test_max_cost_admits_a_path_of_just_that_cost(streets):
    """Shortcuts add floats in another order, so the potential may be a last digit too high."""
    plain, prepared = streets
    rng = random.Random(19)
    for _ in range(50):
        pair = rng.sample(plain.vertices, 2)
        costs, _ = search(plain, *pair, k=3, simple=True)
        assert search(prepared, *pair, k=3, simple=True, max_cost=costs[-1])[0] == costs


def test_threads_share_an_index(streets):
    plain, prepared = streets
    targets = plain.vertices[::9]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda target: search(prepared, START, target, k=1)[0][0], targets)
    assert all(
        map(math.isclose, found, (search(plain, START, each, k=1)[0][0] for each in targets))
    )
