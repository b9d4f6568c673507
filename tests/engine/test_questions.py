"""Closed edges, patterns, budgets and penalties: what brute force on small graphs cannot show."""

import logging
import random
import re
import warnings
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from kstar_stream import InvalidEdgeError, PathRule, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import Remote, lazily

LINKS = [("a", "b", 1, {"ms": 3}), ("b", "c", 1, {"ms": 4}), ("a", "c", 5, {"ms": 1})]
GRAPHS = pytest.mark.parametrize("source", [MemorySource, lazily])


def costs(graph, start="a", target="c", **options):
    return [path.cost for path in shortest_paths_sync(graph, start, target, **options)]


def plane(point):
    x, y = point
    return [(far, 1, far) for far in [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]]


@pytest.mark.parametrize(("directed", "left"), [(True, [2, 5]), (False, [5])])
def test_a_closed_edge_is_closed_both_ways_only_if_it_has_no_direction(directed, left):
    graph = MemorySource([*LINKS, ("b", "a", 1)], directed=directed)
    assert costs(graph, simple=True, avoid_edges=[("b", "a")]) == left


def test_closed_edges_may_be_the_rows_of_an_array():
    assert costs(MemorySource(LINKS), avoid_edges=np.array([["a", "b"]])) == [5]


@pytest.mark.parametrize(
    ("source", "options", "words"),
    [
        (MemorySource, {"avoid": [("a", "b")]}, "edges go in avoid_edges="),
        (lazily, {"avoid": [("a", "b")]}, "edges go in avoid_edges="),
        (MemorySource, {"avoid": ["High Street"]}, "'High Street'.*a function"),
        (MemorySource, {"avoid_edges": [("b", "a")]}, "check the order"),
        (MemorySource, {"avoid_edges": [("a", "z")]}, "no edge for"),
    ],
)
def test_an_entry_that_matches_nothing_is_warned_of_once(source, options, words):
    with pytest.warns(UserWarning, match=words) as caught:
        assert costs(source(LINKS), **options) == [2, 5]
    assert len(caught) == 1


def test_a_pair_is_avoided_in_silence_where_vertices_are_pairs():
    with warnings.catch_warnings(action="error"):
        assert costs(FunctionSource(plane), (0, 0), (2, 0), k=1, avoid=[(1, 0)]) == [4]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"avoid_edges": [("a", "b", 0)]}, TypeError, "give a function"),
        ({"avoid_edges": ("a", "b")}, TypeError, "no pair"),
        ({"avoid_edges": lambda u, v: True}, TypeError, "one argument: an Edge"),
        ({"weight": lambda u, v, data: 1}, TypeError, "one argument: an Edge"),
        ({"heuristic": lambda u, v: 0}, TypeError, "one argument: a vertex"),
        ({"weight": "ms"}, TypeError, r"edge.data\['ms'\]"),
        ({"budgets": 4}, TypeError, "a dict such as"),
        ({"budgets": {"ms": -1}}, ValueError, "budget for 'ms' must be 0 or more"),
        ({"budgets": {"ms": "5"}}, TypeError, "budget for 'ms' must be a number"),
        ({"pattern": ".*y"}, ValueError, "Put / between"),
        ({"pattern": "^a", "bidirectional": False}, ValueError, "needs predecessors"),
        ({"heuristic": abs, "edge_heuristic": abs}, TypeError, "not both"),
    ],
)
def test_a_wrong_option_is_refused_at_the_call(options, error, words):
    with pytest.raises(error, match=words):
        shortest_paths_sync(MemorySource(LINKS), "a", "c", **options)


@GRAPHS
@pytest.mark.parametrize("tenth", [0.1, Decimal("0.1"), Fraction(1, 10), 10**30, 1e-320])
def test_a_path_may_use_all_of_a_budget(source, tenth):
    graph = source([("a", "b", 1, [tenth]), ("b", "c", 1, [2 * tenth]), ("a", "c", 5, [0])])
    limit = 0.3 if tenth == 0.1 and type(tenth) is float else 3 * tenth
    assert costs(graph, budgets={0: limit}) == [2, 5]
    assert costs(graph, budgets={0: 2 * tenth}) == costs(graph, budgets={0: 0}) == [5]


@pytest.mark.parametrize("truth", [bool, np.bool_])
def test_a_use_may_be_true_or_false(truth):
    assert costs(MemorySource(LINKS), budgets={lambda e: truth(e.weight == 1): 1}) == [5]


@GRAPHS
@pytest.mark.parametrize(
    ("use", "words"),
    [("fuel", "has no 'fuel'.*numeric_data=.*max_cost="), (lambda edge: -1, "uses -1 .*0 up$")],
)
def test_an_edge_with_no_good_use_is_named(source, use, words):
    with pytest.raises(InvalidEdgeError, match=f"the edge 'a' -> '.' {words}"):
        costs(source(LINKS), budgets={use: 9})


PATTERNS = {"a/^b": "aB", "(a|^a)+/b?": "[aA]+b?", "^(a/b)": "BA", "!a/^.{1,2}": "b[AB]{1,2}"}


@GRAPHS
@pytest.mark.parametrize("pattern", PATTERNS)
def test_edges_that_are_followed_backward_agree_with_re(source, pattern):
    """A capital is a type that is read backward. A loop can be read either way."""
    rng, found = random.Random(1), 0
    for _ in range(30):
        edges = [(rng.randrange(4), rng.randrange(4), 2**n, rng.choice("ab")) for n in range(7)]
        edges.append((0, 1, 2**7, "a"))
        moves = [(u, v, w, kind * (u != v) or kind + kind.upper()) for u, v, w, kind in edges]
        moves += [(v, u, w, kind.upper()) for u, v, w, kind in edges if u != v]
        walks, expected = [(0, [])], []
        for _ in range(3):
            walks = [(move[1], [*w, move]) for at, w in walks for move in moves if move[0] == at]
            for walk in (walk for at, walk in walks if at == 1):
                words = map("".join, product(*(move[3] for move in walk)))
                if any(re.fullmatch(PATTERNS[pattern], word) for word in words):
                    expected.append(sum(move[2] for move in walk))
        assert costs(source(edges), 0, 1, pattern=pattern, max_hops=3) == sorted(expected)
        found += len(expected)
    assert found >= 5


@GRAPHS
@pytest.mark.parametrize("data", ["bornIn", {"type": "bornIn"}])
def test_an_edge_that_is_followed_backward_says_so(source, data):
    graph = source([("Plato", "Athens", 1, data), ("Solon", "Athens", 1, data)])
    (path,) = shortest_paths_sync(graph, "Plato", "Solon", pattern="bornIn/^bornIn")
    assert path.edges == (
        ("Plato", "Athens", 1, data),
        ("Athens", "Solon", 1, {"type": "bornIn", "backward": True}),
    )


def test_with_no_direction_a_pattern_reads_an_edge_either_way():
    graph = MemorySource([("a", "b", 1, "x"), ("c", "b", 1, "y")], directed=False)
    assert costs(graph, pattern="x/y") == costs(graph, pattern="^x/^y") == [2]


@GRAPHS
def test_a_pattern_that_finds_nothing_says_which_types_were_never_met(source):
    paths = shortest_paths_sync(source([("a", "c", 1, "road")]), "a", "c", pattern="road/raod")
    assert (list(paths), paths.stats.unmet_types) == ([], ("raod",))
    with pytest.warns(UserWarning, match="no edge .* has a relation type"):
        assert costs(source(LINKS), pattern="road+") == []


def rule(**methods):
    return type("Toll", (PathRule,), methods)()


def five(self, state, edge):
    return 5


@pytest.mark.parametrize(
    ("methods", "first"),
    [
        ({"penalty": five}, 10),
        ({"penalty": five, "weight": lambda self, state, edge: 1}, 6),
        # These could have been written before `penalty` was a method of `PathRule`.
        ({"penalty": 5, "weight": lambda self, state, edge: edge.weight + self.penalty}, 10),
        ({"penalty": five, "weight": lambda self, *both: 1 + self.penalty(*both)}, 6),
        ({"penalty": lambda self: 5, "step": lambda self, state, edge: self.penalty()}, 2),
    ],
)
def test_a_penalty_is_added_once(methods, first):
    with warnings.catch_warnings(action="error"):
        assert costs(MemorySource(LINKS), k=1, rule=rule(**methods)) == [first]


@pytest.mark.parametrize(
    ("methods", "words"),
    [
        ({"penalty": lambda self, edge: 5}, "does not take"),
        ({"penalty": five, "step": lambda self, *both: self.penalty(*both)}, "uses it"),
    ],
)
def test_a_penalty_that_may_mean_something_else_is_left_out_with_a_warning(methods, words):
    with pytest.warns(UserWarning, match=f"Toll.penalty is not added.*{words}"):
        assert costs(MemorySource(LINKS), k=1, rule=rule(**methods)) == [2]


@pytest.mark.parametrize("penalty", [-1, None, Decimal(1)])
def test_a_bad_penalty_names_its_edge(penalty):
    with pytest.raises(InvalidEdgeError, match=r"penalty of .* for the edge 'a' -> 'c'"):
        costs(MemorySource([("a", "c", 0.5)]), rule=rule(penalty=lambda *_: penalty))


@pytest.mark.parametrize("batch_size", [1, 8, 256])
def test_an_edge_heuristic_guides_the_search_and_its_look_ahead(batch_size):
    points = list(product(range(-40, 41), repeat=2))
    edges = [(point, *link) for point in points for link in plane(point)]

    def fetches(**options):
        graph = Remote(edges, batch_size=batch_size, concurrency=4)
        assert costs(graph, (0, 0), (30, 0), k=1, bidirectional=False, **options) == [30]
        return graph.asked.total()

    guided = fetches(edge_heuristic=lambda edge: abs(30 - edge.data[0]) + abs(edge.data[1]))
    assert guided < 150 < fetches() / 10


def test_the_log_says_how_a_search_ran_and_what_it_cost(caplog):
    with caplog.at_level(logging.DEBUG, "kstar_stream"):
        costs(lazily(LINKS), heuristic=lambda vertex: 0)
    how, cost = caplog.messages
    assert "from the start, since there is a heuristic" in how
    assert "2 paths" in cost and "edges=3" in cost
