import itertools
import sys

import networkx as nx
import pytest

from tests.cli.running import PLACES, ROADS, TRIP, jsonl, road_map, run
from tests.support.data import data_file


def loopless_costs(k, avoid=()):
    graph = road_map()
    graph.remove_nodes_from(avoid)
    routes = nx.shortest_simple_paths(graph, "Lisbon", "Vienna", weight="km")
    return [nx.path_weight(graph, route, "km") for route in itertools.islice(routes, k)]


def test_the_demo_needs_no_heavy_library():
    result = run(*TRIP, "--simple", env={"PYTHONPROFILEIMPORTTIME": "1"}, own_process=True)
    header, *rows = map(str.split, result.out.splitlines())
    assert header == ["rank", "cost", "edges", "route"]
    assert [int(row[1]) for row in rows] == loopless_costs(5)
    assert "37 vertices, 66 edges, undirected" in result.err
    imported = {line.split("|")[-1].strip().split(".")[0] for line in result.err.splitlines()}
    assert "click" in imported
    assert not imported & {"sqlalchemy", "aiohttp", "matplotlib", "numpy", "distributed", "rich"}


def test_sydney_without_float_noise():
    network = data_file("roads/Sydney_net.tntp.gz")
    result = run("paths", network, 32625, 29463, "-k", 100, "--simple", "--weight-column", "length")
    costs = [row.split()[1] for row in result.out.splitlines()[1:]]
    assert (len(costs), costs[0], costs[-1]) == (100, "44.653", "44.761")
    assert max(map(len, costs)) == 6


@pytest.mark.parametrize(
    "flags",
    [
        ["--no-bidirectional"],
        ["--nodes", PLACES, "--heuristic"],
        ["--nodes", PLACES, "--heuristic-scale", 0.001],
    ],
)
def test_the_way_of_searching_changes_no_cost(flags):
    assert jsonl(*TRIP, "--simple", "-k", 30, *flags).costs == loopless_costs(30)


def test_the_heuristic_saves_expansions():
    budget = (*TRIP, "-k", 1, "--no-bidirectional", "--max-expansions", 25, "--nodes", PLACES)
    assert (run(*budget).code, run(*budget, "--heuristic").code) == (5, 0)


def test_avoid():
    result = jsonl(*TRIP, "--simple", "--avoid", "Lyon", "--avoid", "Paris")
    assert result.costs == loopless_costs(5, avoid=["Lyon", "Paris"])


def test_max_cost_is_inclusive():
    expected = [cost for cost in loopless_costs(40) if cost <= 3115]
    assert jsonl(*TRIP, "--simple", "-k", "all", "--max-cost", 3115).costs == expected
    assert jsonl("paths", "-", "a", "c", "--max-cost", 0.3, stdin="a b 0.1\nb c 0.2").costs == [0.3]


def test_a_spent_budget_names_its_flag():
    result = run(*TRIP, "--max-expansions", 3)
    assert result.code == 5
    assert "--max-expansions 3" in result.err and "max_expansions" not in result.err


@pytest.mark.parametrize(
    ("edges", "typed", "vertices"),
    [
        ("17 18 1", ["17", "18"], [17, 18]),
        ("007 7 1\n7 8 1", ["007", "7"], ["007", "7"]),
        ("-1 -2 1", ["--", "-1", "-2"], [-1, -2]),
        ("Zürich Bern 1", ["Zu\u0308rich", "Bern"], ["Zürich", "Bern"]),
    ],
)
def test_typed_vertices(edges, typed, vertices):
    result = run("paths", "--format", "jsonl", "-", *typed, stdin=edges)
    assert result.records[0]["vertices"] == vertices


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("Lisbn", "Did you mean 'Lisbon'?"),
        ("zurich", "Did you mean 'Zürich'?"),
        ("Ferrand", "'Clermont-Ferrand'"),
        ("17", "look like 'Lisbon'"),
    ],
)
def test_an_unknown_vertex_gets_near_matches(typed, advice):
    result = run("paths", ROADS, typed, "Vienna")
    assert (result.code, result.out) == (3, "")
    assert advice in result.err


def test_an_unknown_number_gets_its_neighbours():
    assert "mean 20 or 10?" in run("paths", "-", 19, 10, stdin="10 20 1\n20 90 1").err


@pytest.mark.parametrize(
    ("arguments", "hinted"),
    [
        (["b", "a"], True),
        (["b", "a", "--directed"], False),
        (["a", "x"], False),
        (["a", "c", "--max-cost", 1], False),
        (["c", "a", "--avoid", "b"], False),
    ],
)
def test_no_path_hints_at_direction_only_where_it_matters(arguments, hinted):
    result = run("paths", "-", *arguments, stdin="a b 1\nb c 1\nx y 1")
    assert (result.code, result.out) == (1, "")
    assert "No path from" in result.err
    assert ("--undirected" in result.err) == hinted


@pytest.mark.parametrize(
    ("flags", "hints"), [([], 1), (["-k", 1], 0), (["--stop-at-target"], 0), (["--quiet"], 0)]
)
def test_loops_earn_one_hint(flags, hints):
    result = run("paths", "-", "a", "b", *flags, stdin="a b 1\nb a 1")
    assert (result.code, result.err.count("--simple")) == (0, hints)


def test_reader_flags_reach_the_reader():
    table = "junk\n!note\nx|2,5|y|bus\ny|1,0|z|tram\n"
    result = jsonl(
        *("paths", "-", "z", "x", "--skip-lines", 1, "--comment", "!", "--delimiter", "|"),
        *("--decimal", ",", "--no-header", "--source-column", 3, "--target-column", 1),
        *("--weight-column", 2, "--data-column", 4),
        stdin=table,
    )
    assert result.costs == [3.5]
    assert [edge["data"] for edge in result.records[0]["edges"]] == [{"4": "tram"}, {"4": "bus"}]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([*TRIP, "--table", "t"], 2, "--table is for a database, but GRAPH is a file"),
        ([*TRIP, "--cache", "c.db"], 2, "--cache is for"),
        (["paths", "sqlite:///x.db", 1, 2, "--no-header"], 2, "--no-header is for a file"),
        ([*TRIP, "--format", "geojson"], 2, "needs --nodes"),
        ([*TRIP, "--nodes-encoding", "utf-8"], 2, "--nodes-encoding needs --nodes"),
        ([*TRIP, "--nodes", PLACES, "--heuristic", "--bidirectional"], 2, "no use"),
        ([*TRIP, "-k", "0"], 2, "from 1 up"),
        ([*TRIP, "--max-cost", "nan"], 2, "--max-cost"),
        ([*TRIP, "--max-cost", "far"], 2, "'far' is not a number"),
        ([*TRIP, "--avoid", "Vienna"], 2, "the start or the target"),
        ([*TRIP, "--plot", "routes.gif"], 2, ".png or .svg"),
        ([*TRIP, "--plot", "absent/routes.png"], 2, "no folder"),
        ([*TRIP, "--decimal", "x"], 2, "--decimal is '.' or ','"),
        ([*TRIP, "--weight-column", "km"], 3, "no column 'km'"),
        (["paths", "-", 1, 2, "--nodes", "-"], 2, "only one file"),
        (["paths", "Lisbon", "Vienna", ROADS], 2, "the order is GRAPH START TARGET"),
        (["paths", 1, 2, "sqlite:///x.db", "--table", "t"], 2, "the order is"),
        ([*TRIP, "--weight-column", 3, "--unweighted"], 2, "not both"),
        (["paths", "absent.csv", 1, 2], 3, "absent.csv"),
        (["paths", "gremlin://localhost", 1, 2], 2, "nothing installed reads gremlin:"),
        (["paths", "-", 1, 2], 3, "standard input"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(arguments, code, message):
    result = run(*arguments)
    assert (result.code, result.out) == (code, "")
    assert message in result.err


@pytest.mark.parametrize(
    ("library", "arguments", "extra"),
    [
        ("matplotlib", [*TRIP, "--plot", "routes.png"], "[plot]"),
        ("distributed", ["pairs", ROADS, "-", "--dask", "127.0.0.1:1"], "[dask]"),
        ("pyarrow.parquet", ["paths", ROADS, 1, 2, "--file-format", "parquet"], "[parquet]"),
    ],
)
def test_a_missing_library_names_its_extra(monkeypatch, library, arguments, extra):
    monkeypatch.setitem(sys.modules, library, None)
    result = run(*arguments)
    assert (result.code, f'pip install "kstar-stream{extra}"' in result.err) == (2, True)
