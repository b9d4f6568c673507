"""The NetworkX backend. NetworkX itself is the oracle."""

import gzip
import math
import os
import random
import re
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise

import networkx as nx
import numpy as np
import osmnx
import pytest

from kstar_stream import _networkx as backend
from tests.support.data import ROOT, data_file

KINDS = [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph]
OURS = {"backend": "kstar_stream"}

# NetworkX's own tests that assert an order among paths of equal cost.
ORDER_OF_TIES = {
    "test_shortest_simple_paths",
    "test_shortest_simple_paths_directed_with_weight_function",
}

WEIGHTS = {
    "ints": lambda rng: rng.randint(1, 4),
    "zeros": lambda rng: rng.randint(0, 2),
    "tenths": lambda rng: rng.randint(1, 4) / 10,
    "float32": lambda rng: np.float32(rng.randint(1, 4) / 10),
    "float64": lambda rng: np.float64(rng.random()),
    "huge": lambda rng: 2**70 + rng.randint(1, 4),
    "fractions": lambda rng: Fraction(rng.randint(1, 4), 3),
    "decimals": lambda rng: Decimal(rng.randint(1, 4)) / 10,
    "infinite": lambda rng: rng.choice([1, 2, 3, math.inf]),
    "hidden": lambda rng: rng.choice([1, 2, 3, None]),
}


def graphs(kind, weights="ints", count=12):
    """Small random graphs, and views of them."""
    for seed in range(count):
        rng, graph = random.Random(seed), kind()
        graph.add_nodes_from(range(8))
        for _ in range(rng.choice([7, 15, 22]) if graph.is_directed() else rng.choice([6, 13])):
            graph.add_edge(rng.randrange(8), rng.randrange(8), w=WEIGHTS[weights](rng))
        yield graph
        yield nx.restricted_view(graph, [rng.randrange(2, 8)], [])
        if graph.is_directed() and seed % 2:
            yield graph.reverse(copy=False)
            yield graph.to_undirected(as_view=True)


def outcome(function, *arguments, **options):
    """The paths, and then any error and whether it came at the call."""
    paths = None
    try:
        stream = function(*arguments, **options)
        paths = []
        paths.extend(stream)
    except Exception as error:
        return paths, (type(error), str(error))
    return paths, None


def assert_same(function, *arguments, **options):
    (ours, our_error), (theirs, their_error) = (
        outcome(function, *arguments, **options, **more) for more in (OURS, {})
    )
    assert our_error == their_error
    assert (ours and sorted(ours)) == (theirs and sorted(theirs))
    return ours, theirs


@pytest.fixture
def left(monkeypatch):
    """The graphs that the backend hands to NetworkX's own functions."""
    handed = []

    class Spy:
        def __getattr__(self, name):
            function = getattr(nx, name)
            if name not in ("shortest_simple_paths", "all_simple_paths", "all_shortest_paths"):
                return function

            def call(graph, *arguments):
                handed.append(graph)
                return function.orig_func(graph, *arguments)

            call.orig_func = call
            return call

    monkeypatch.setattr(backend, "nx", Spy())
    return handed


@pytest.fixture
def turned_on():
    before = nx.config.backend_priority.algos
    nx.config.backend_priority.algos = ["kstar_stream"]
    yield
    nx.config.backend_priority.algos = before


def python(*arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if "NETWORKX" not in name}
    environment |= {"PYTHONPATH": str(ROOT), **variables}
    options = {"env": environment, "cwd": os.sep, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], timeout=200, **options).stdout


def test_networkx_own_tests_pass_but_for_the_order_of_ties():
    modules = ["tests.test_simple_paths", "shortest_paths.tests.test_generic"]
    report = python(
        *("-m", "pytest", "-q", "-rf", "-p", "no:cacheprovider", "--pyargs"),
        *(f"networkx.algorithms.{module}" for module in modules),
        NETWORKX_TEST_BACKEND="kstar_stream",
        NETWORKX_FALLBACK_TO_NX="1",
        PYTEST_DISABLE_PLUGIN_AUTOLOAD="1",
    )
    assert set(re.findall(r"^FAILED \S*::(\w+)", report, re.MULTILINE)) == ORDER_OF_TIES
    counts = re.fullmatch(r"2 failed, (\d+) passed in .*", report.splitlines()[-1])
    assert counts and int(counts[1]) > 100


def test_no_other_name_in_the_module_passes_for_a_networkx_function():
    offered = vars(backend).keys() & nx.utils.backends._registered_algorithms.keys()
    assert offered == {"shortest_simple_paths", "all_simple_paths", "all_shortest_paths"}


@pytest.mark.parametrize(("priority", "is_loaded"), [("", False), ("kstar_stream", True)])
def test_nothing_of_ours_is_loaded_unless_it_is_asked_for(priority, is_loaded):
    code = (
        "import sys, networkx as nx; print('kstar_stream' in sys.modules);"
        "print(list(nx.shortest_simple_paths(nx.cycle_graph(3), 0, 1)));"
        "print('kstar_stream' in sys.modules)"
    )
    printed = python("-W", "error", "-c", code, NETWORKX_BACKEND_PRIORITY=priority)
    assert printed == f"False\n[[0, 1], [0, 2, 1]]\n{is_loaded}\n"


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_shortest_simple_paths(kind, weights, left):
    def uphill(u, v, data):
        return data["w"] and data["w"] * (1 + (u < v))

    functions = {None: lambda *_: 1, "w": lambda u, v, data: data["w"], uphill: uphill}
    for graph in graphs(kind, weights, 6):
        for weight, cost in functions.items():
            ours, theirs = (
                [sum(cost(u, v, graph[u][v]) for u, v in pairwise(path)) for path in paths]
                for paths in assert_same(nx.shortest_simple_paths, graph, 0, 1, weight)
            )
            is_float = any(isinstance(each, float | np.floating) for each in theirs)
            assert ours == (pytest.approx(theirs) if is_float else theirs)
    assert left == []


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_shortest_simple_paths_as_on_a_large_graph(kind, weights, left, monkeypatch):
    monkeypatch.setattr(backend, "_SNAPSHOT_EDGES", 0)
    monkeypatch.setattr(backend, "_LONG_PATH", 0)
    test_shortest_simple_paths(kind, weights, left)


def test_what_was_read_for_a_long_first_path_guides_the_next(left):
    rng, grid, read = random.Random(1), nx.grid_2d_graph(40, 40), []
    nx.set_edge_attributes(grid, {edge: rng.random() for edge in grid.edges}, "w")
    ends = (5, 20), (35, 20)
    paths = nx.shortest_simple_paths(grid, *ends, lambda u, v, d: read.append(u) or d["w"], **OURS)
    ours, for_the_first = [next(paths)], len(read)
    ours += islice(paths, 3)
    assert ours == list(islice(nx.shortest_simple_paths(grid, *ends, "w"), 4))
    assert len(read) < 1.8 * for_the_first and left == []


def test_an_undirected_view_may_weigh_an_edge_differently_each_way():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([(0, 2, 1), (2, 1, 1), (1, 2, 50), (0, 1, 9), (0, 3, 1)])
    view = graph.to_undirected(as_view=True)
    ours, theirs = assert_same(nx.shortest_simple_paths, view, 0, 1, "weight")
    assert ours == theirs == [[0, 2, 1], [0, 1]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_all_shortest_paths(kind, weights):
    def uphill(u, v, data):
        return None if u == 3 else len(data) + (u < v)

    for graph in graphs(kind, weights):
        for weight in (None, "w", uphill):
            # NetworkX repeats a path where a cycle of no weight meets the start, and cannot
            # compare the None of a parallel edge.
            ours, theirs = (
                outcome(nx.all_shortest_paths, graph, 0, 1, weight, **more) for more in (OURS, {})
            )
            if theirs[1] is None or theirs[1][0] is not TypeError:
                assert ours[1] == theirs[1]
                assert set(map(tuple, ours[0])) == set(map(tuple, theirs[0]))
                assert len(ours[0]) <= len(theirs[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("target", [1, 0, [1, 0], {1, 5, "absent"}, []])
def test_all_simple_paths(kind, target, left):
    for graph in graphs(kind, count=6):
        for cutoff in (None, 0, 1, 3):
            assert_same(nx.all_simple_paths, graph, 0, target, cutoff)
    assert left == []


@pytest.mark.parametrize(
    "function", [nx.shortest_simple_paths, nx.all_shortest_paths, nx.all_simple_paths]
)
@pytest.mark.parametrize("ends", [(0, 9), (9, 0), (0, 4), (0, 0), ([0], 1), (0, [[1]]), (0, None)])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
def test_ends_that_are_missing_or_apart_fail_as_in_networkx(function, ends, kind):
    graph = kind([(0, 1), (1, 2), (0, 2), (3, 4)])
    assert_same(function, graph, *ends)
    if function is not nx.all_simple_paths:
        assert_same(function, graph, *ends, weight="w")


@pytest.mark.parametrize("cutoff", [-1, 1.5, math.inf, np.int64(2), True, "2"])
def test_any_cutoff_means_what_it_does_in_networkx(cutoff):
    assert_same(nx.all_simple_paths, nx.complete_graph(5), 0, 1, cutoff)


@pytest.mark.parametrize("method", ["bellman-ford", "unweighted", "no such"])
def test_each_method_means_what_it_does_in_networkx(method):
    graph = nx.DiGraph([(0, 1, {"w": 1}), (0, 2, {"w": 5}), (2, 3, {"w": 5}), (3, 1, {"w": -20})])
    assert_same(nx.all_shortest_paths, graph, 0, 1, "w", method)


@pytest.mark.parametrize("weight", [-1, -50, math.nan, "3", 1j])
def test_a_weight_that_we_refuse_is_left_to_networkx(weight, left):
    graph = nx.DiGraph()
    nx.add_path(graph, [0, 1], w=1)
    nx.add_path(graph, [0, 2, 3, 4, 5, 1], w=2)
    graph[3][4]["w"] = weight
    ours, theirs = assert_same(nx.shortest_simple_paths, graph, 0, 1, "w")
    assert ours == theirs
    assert left == [graph]


def test_an_error_in_a_weight_function_is_raised_as_it_is(left):
    graph = nx.cycle_graph(9)

    def weight(u, v, data):
        if 5 in (u, v):
            raise TimeoutError("late")
        return 1

    assert_same(nx.shortest_simple_paths, graph, 0, 1, weight)
    assert left == []
    assert_same(nx.shortest_simple_paths, graph, 0, 1, lambda u, v, data: 1 / abs(u - 5))


def test_a_subclass_that_hides_edges_is_left_to_networkx():
    class Closed(nx.DiGraph):
        def successors(self, node):
            return (each for each in super().successors(node) if each != 2)

        def predecessors(self, node):
            return (each for each in super().predecessors(node) if each != 2)

    ours, _ = assert_same(nx.shortest_simple_paths, Closed([(0, 1), (0, 2), (2, 1)]), 0, 1)
    assert ours == [[0, 1]]


def test_networkx_goes_on_where_we_stop_with_no_path_lost_or_repeated(monkeypatch, left):
    monkeypatch.setattr(backend, "_MOST_SIMPLE_PATHS", 5)
    graph = nx.MultiGraph([*nx.complete_graph(5).edges] * 2)
    paths = nx.all_simple_paths(graph, 0, iter([1, 2]), **OURS)
    assert sorted(paths) == sorted(nx.all_simple_paths(graph, 0, [1, 2]))
    assert left == [graph]


def test_ties_are_exact_and_found_without_reading_the_whole_graph(left):
    graph = nx.path_graph(2000)
    nx.add_path(graph, [0, "a", "z"], w=0.15)
    graph.add_edges_from([(0, "b", {"w": 0.1}), ("b", "z", {"w": 0.2}), (0, "z", {"w": 0.3})])
    paths = nx.all_shortest_paths(graph, 0, "z", "w", **OURS)
    graph.clear()  # NetworkX too has read the graph by now
    assert sorted(paths, key=len) == [[0, "z"], [0, "a", "z"]]
    assert [len(each) for each in left] == [4]


def test_a_great_many_ties_come_lazily():
    paths = nx.all_shortest_paths(nx.grid_2d_graph(40, 40), (0, 0), (39, 39), **OURS)
    assert len(set(map(tuple, islice(paths, 500)))) == 500


@pytest.mark.usefixtures("turned_on")
@pytest.mark.parametrize("size", [4, 1200])
def test_an_answer_is_never_stale_and_no_cache_is_warned_of(size):
    graph = nx.path_graph(size)
    graph.add_edge(0, 2, w=5)
    view = nx.restricted_view(graph, [3], [])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for weight, paths in [(5, [[0, 1, 2], [0, 2]]), (1, [[0, 2], [0, 1, 2]])] * 2:
            graph[0][2]["w"] = weight
            for each in (graph, view):
                assert list(nx.shortest_simple_paths(each, 0, 2, "w")) == paths
                assert list(nx.all_shortest_paths(each, 0, 2, "w")) == paths[:1]
                assert sorted(nx.all_simple_paths(G=each, source=0, target=2)) == sorted(paths)


@pytest.mark.parametrize("name", ["sample", "Campolide"])
def test_osmnx_gives_the_same_routes(name, request, left, monkeypatch):
    if name == "sample":
        streets = osmnx.load_graphml(ROOT / "examples/data/streets.graphml")
    else:
        text = gzip.decompress(data_file("wild/campolide.graphml.gz").read_bytes()).decode()
        streets = osmnx.load_graphml(graphml_str=text)
    rng, corners = random.Random(1), sorted(max(nx.strongly_connected_components(streets), key=len))
    pairs = [rng.sample(corners, 2) for _ in range(8)]

    def routes():
        return [list(osmnx.routing.k_shortest_paths(streets, *pair, 10)) for pair in pairs]

    theirs, searches, search = routes(), [], backend.shortest_paths_sync
    request.getfixturevalue("turned_on")
    monkeypatch.setattr(
        backend, "shortest_paths_sync", lambda *a, **k: searches.append(a) or search(*a, **k)
    )
    assert routes() == theirs
    assert len(searches) >= len(pairs) and left == []
