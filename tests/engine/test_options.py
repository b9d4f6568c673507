"""Each argument of a search, and what a wrong one says."""

import math
from decimal import Decimal
from fractions import Fraction

import pytest

from kstar_stream import (
    BudgetExceededError,
    GraphSource,
    HeuristicError,
    InvalidEdgeError,
    PathRule,
    UnknownVertexError,
    shortest_paths,
    shortest_paths_sync,
)
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import ForwardRemote, Remote
from tests.support.oracle import cheapest_costs, random_case

LINE = MemorySource([("a", "b", 1), ("b", "c", 1), ("c", "a", 1)], vertices=["island"])


def costs(*arguments, **options):
    return [path.cost for path in shortest_paths_sync(*arguments, **options)]


async def async_function(vertex):
    return 0


def rule(**members):
    return type("Rule", (PathRule,), members)()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({}, TypeError, "exactly one"),
        ({"target": "c", "targets": ["b"]}, TypeError, "exactly one"),
        ({"target": ["b", "c"]}, TypeError, "use targets="),
        ({"targets": "bc"}, TypeError, "use target="),
        ({"targets": [["b"]]}, TypeError, "hashable"),
        ({"is_target": "c"}, TypeError, "function"),
        ({"is_target": bool, "bidirectional": True}, ValueError, "needs targets"),
        ({"target": "c", "k": -1}, ValueError, "k must"),
        ({"target": "c", "k": 2.5}, TypeError, "whole number"),
        ({"target": "c", "k": True}, TypeError, "whole number"),
        ({"target": "c", "concurrency": 0}, ValueError, "at least 1"),
        ({"target": "c", "max_expansions": -1}, ValueError, "max_expansions"),
        ({"target": "c", "max_cost": math.nan}, ValueError, "max_cost"),
        ({"target": "c", "max_cost": -1}, ValueError, "max_cost"),
        ({"target": "c", "max_cost": "5"}, TypeError, "number"),
        ({"target": "c", "weight": "length"}, TypeError, "function"),
        ({"target": "c", "heuristic": async_function}, TypeError, "not async"),
        ({"target": "c", "bidirectional": "yes"}, TypeError, "True, False or None"),
        ({"target": "c", "hops": 2}, TypeError, "unexpected keyword argument 'hops'"),
        ({"target": "c", "starts": ["b"]}, TypeError, "exactly one of start and starts="),
        ({"target": "c", "avoid": "b"}, TypeError, r"use avoid=\['b'\]"),
        ({"target": "c", "avoid": [["b"]]}, TypeError, "each of avoid must be hashable"),
        ({"target": "c", "via": 7}, TypeError, r"use via=\[7\]"),
        ({"target": "c", "via": {"a", "b"}}, TypeError, "not a set"),
        ({"target": "c", "max_hops": -1}, ValueError, "max_hops must be at least 0"),
        ({"target": "c", "max_hops": 2.0}, TypeError, "whole number"),
        ({"target": "c", "max_stretch": 0.9}, ValueError, "max_stretch must be 1 or more"),
        ({"target": "c", "max_stretch": math.nan}, ValueError, "max_stretch"),
        ({"target": "c", "max_stretch": "2"}, TypeError, "number"),
        ({"target": "c", "max_overlap": 1}, ValueError, "not including, 1"),
        ({"target": "c", "max_overlap": -0.1}, ValueError, "from 0"),
        ({"target": "c", "max_overlap": 0, "overlap_effort": -1}, ValueError, "overlap_effort"),
        ({"target": "c", "via": ["b"], "simple": True, "simple_legs": True}, ValueError, "one of"),
        ({"target": "c", "rule": PathRule}, TypeError, "an instance"),
        ({"target": "c", "rule": rule(initial=None)}, TypeError, "must not be None"),
        ({"target": "c", "rule": rule(initial=[])}, TypeError, "hashable"),
        ({"target": "c", "rule": rule(step=async_function)}, TypeError, "step must be a plain"),
    ],
)
@pytest.mark.parametrize("search", [shortest_paths, shortest_paths_sync])
def test_wrong_arguments_are_refused_at_the_call(search, options, error, words):
    with pytest.raises(error, match=words):
        search(LINE, "a", **options)


@pytest.mark.parametrize(("starts", "words"), [(None, "exactly one"), ("ab", "use start='ab'")])
def test_wrong_starts_are_refused_at_the_call(starts, words):
    with pytest.raises(TypeError, match=words):
        shortest_paths(LINE, starts=starts, target="c")


@pytest.mark.parametrize(
    ("members", "error", "words"),
    [
        ({"step": lambda self, state, edge: [edge.target]}, TypeError, "not hashable"),
        ({"weight": lambda self, state, edge: -1}, InvalidEdgeError, "'a' -> 'b'"),
        ({"weight": lambda self, state, edge: math.nan}, InvalidEdgeError, "'a' -> 'b'"),
        ({"accepts": lambda self, state: 1 / 0}, ZeroDivisionError, "by zero"),
    ],
)
def test_a_faulty_rule_is_reported_at_every_step(members, error, words):
    paths = shortest_paths_sync(LINE, "a", "c", rule=rule(**members))
    for _ in range(2):
        with pytest.raises(error, match=words):
            next(paths)


@pytest.mark.parametrize("options", [{"starts": ["a", "z"]}, {"starts": ["a"], "via": ["z"]}])
def test_an_unknown_start_or_stop_is_an_error(options):
    with pytest.raises(UnknownVertexError, match="'z'"):
        costs(LINE, target="c", **options)


@pytest.mark.parametrize("limit", ["max_cost", "max_hops", "max_expansions", "max_stretch"])
def test_a_vast_limit_is_no_limit(limit):
    assert costs(LINE, "a", "c", k=2, **{limit: 10**400}) == [2, 5]


def test_wrong_graphs_are_refused_at_the_call():
    with pytest.raises(TypeError, match="MemorySource"):
        shortest_paths([("a", "b")], "a", "b")
    with pytest.raises(TypeError, match="must define successors"):
        shortest_paths(GraphSource(), "a", "b")
    with pytest.raises(ValueError, match="needs predecessors"):
        shortest_paths(ForwardRemote([]), "a", "b", bidirectional=True)


@pytest.mark.parametrize(
    "options",
    [
        {"target": 0, "k": 0},
        {"targets": []},
        {"target": 1, "avoid": [0]},
        {"target": 1, "avoid": [1]},
        {"target": 1, "avoid": [2], "via": [2]},
        {"target": 1, "via": [2, 0], "simple": True},
        {"target": 1, "max_hops": 0},
    ],
)
def test_asking_for_nothing_fetches_nothing(options):
    graph = Remote([(0, 1, 1)])
    assert costs(graph, 0, **options) == []
    assert not graph.asked


@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize("simple", [False, True])
def test_unreachable_is_empty_and_unknown_is_an_error(bidirectional, simple):
    options = {"bidirectional": bidirectional, "simple": simple}
    assert costs(LINE, "a", "island", **options) == []
    for start, target in [("a", "nowhere"), ("nowhere", "a"), ("nowhere", "nowhere")]:
        with pytest.raises(UnknownVertexError, match="nowhere") as caught:
            costs(LINE, start, target, **options)
        assert caught.value.vertex == "nowhere"


def test_a_source_may_report_an_unknown_start_when_asked_for_its_edges():
    def successors(vertex):
        raise UnknownVertexError("no such page", vertex=vertex)

    with pytest.raises(UnknownVertexError):
        costs(FunctionSource(successors), "a", "b")


def test_bounds_end_the_search_of_an_infinite_graph():
    numbers = FunctionSource(lambda n: [(n + 1, 1), (n + 2, 3)])
    assert costs(numbers, 0, 2, max_cost=3) == [2, 3]
    assert costs(numbers, 0, is_target=lambda n: n > 0 and n % 3 == 0, k=4) == [3, 4, 4, 6]
    assert costs(numbers, 0, 0, simple=True) == [0]


def test_max_cost_is_inclusive_despite_rounding():
    graph = MemorySource([(0, 1, 0.1), (1, 2, 0.2)])
    assert costs(graph, 0, 2, max_cost=0.3) == [0.3]
    assert costs(graph, 0, 2, max_cost=0.299999) == []


@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize("simple", [False, True])
def test_a_budget_delivers_every_proven_path_first(bidirectional, simple):
    stopped = 0
    for seed in range(300):
        rng, vertices, edges, start, targets = random_case(seed)
        budget = rng.randint(0, 5)
        stream = shortest_paths_sync(
            MemorySource(edges, vertices=vertices),
            start,
            targets=targets,
            k=10,
            simple=simple,
            bidirectional=bidirectional,
            max_expansions=budget,
        )
        found, expected = [], cheapest_costs(edges, start, targets, 10, simple=simple)
        try:
            found.extend(path.cost for path in stream)
            assert len(found) == len(expected)
        except BudgetExceededError:
            stopped += 1
            assert stream.stats.expanded == budget
            assert all(cost >= stream.stats.horizon - 1e-9 for cost in expected[len(found) :])
            with pytest.raises(BudgetExceededError):
                next(stream)
        assert found == pytest.approx(expected[: len(found)])
    assert stopped > 50


def test_look_ahead_keeps_to_the_budget():
    graph = ForwardRemote([(0, n, n) for n in range(1, 500)], batch_size=8)
    with pytest.raises(BudgetExceededError):
        costs(graph, 0, 499, max_expansions=20)
    assert graph.asked.total() == 20


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize(
    ("estimates", "words"),
    [
        ({"a": 50}, "50 for 'a'"),
        ({"s": 2.5}, "2.5 for 's'"),
        ({"t": 1}, "1 for 't'"),
        ({"a": math.nan}, "nan for 'a'"),
        ({"a": None}, "None for 'a'"),
    ],
)
def test_a_bad_heuristic_is_named(estimates, words, simple):
    graph = MemorySource([("s", "a", 1), ("a", "t", 1), ("s", "t", 10)])
    with pytest.raises(HeuristicError, match=words):
        costs(graph, "s", "t", simple=simple, heuristic=lambda v: estimates.get(v, 0))


@pytest.mark.parametrize("tenth", [0.1, Fraction(1, 10), Decimal("0.1")])
def test_rounding_in_a_heuristic_is_no_overestimate(tenth):
    graph = MemorySource([(n, n + 1, tenth) for n in range(1000)], directed=False)
    found = costs(graph, 0, 1000, k=50, heuristic=lambda n: (1000 - n) * 0.1 * (1 + 1e-13))
    assert list(map(float, found)) == pytest.approx([100] + [100.2] * 49)


def test_a_heuristic_saves_expansions():
    def plane(point):
        x, y = point
        return [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]

    def expansions(heuristic):
        paths = shortest_paths_sync(FunctionSource(plane), (0, 0), (20, 20), heuristic=heuristic)
        assert next(paths).cost == 40
        assert len(paths.explored()) == paths.stats.expanded
        return paths.stats.expanded

    assert expansions(lambda point: abs(point[0] - 20) + abs(point[1] - 20)) == 40
    assert expansions(None) > 2 * 39 * 39


def test_an_error_in_a_callback_is_not_followed_by_a_quiet_end():
    paths = shortest_paths_sync(LINE, "a", "c", weight=lambda edge: 1 / 0)
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            next(paths)
