"""Closed edges, budgets, patterns and disjoint routes, from a file and from a table."""

import csv
import sqlite3

import networkx as nx
import pytest

from tests.cli.running import ROADS, jsonl, road_map, routes, run

TOLLS = """source,target,km,toll,type
a,b,1,5,road
b,d,1,5.5,ferry
a,c,2,0.1,road
c,d,2,0.2,road
b,c,1,0,rail
"""


@pytest.fixture(params=["file", "table", "saved"])
def trip(request, tmp_path):
    file, flags = tmp_path / "tolls.csv", []
    file.write_text(TOLLS)
    if request.param == "saved":
        kept = ("--budget-column", "toll", "--relation-column", "type")
        assert run("prepare", file, "-o", tmp_path / "tolls.kstar", *kept).code == 0
        file = tmp_path / "tolls.kstar"
    elif request.param == "table":
        file, flags = tmp_path / "tolls.db", ["--table", "tolls"]
        with sqlite3.connect(file) as database:
            database.executescript(
                "CREATE TABLE tolls (source TEXT, target TEXT, km INT, toll REAL, type TEXT);"
                "CREATE INDEX tails ON tolls (source); CREATE INDEX heads ON tolls (target)"
            )
            rows = list(csv.reader(TOLLS.splitlines()))[1:]
            database.executemany("INSERT INTO tolls VALUES (?, ?, ?, ?, ?)", rows)
        database.close()
    return "paths", file, "a", "d", *flags


def test_closed_edges(trip):
    assert routes(run(*trip, "--avoid-edge", "b", "d", "--avoid-edge", "a", "c")) == [
        "a → b → c → d"
    ]
    cut = run(*trip, "--avoid-edge", "b", "d", "--avoid-edge", "c", "d")
    assert (cut.code, "keeps off the --avoid-edge edges" in cut.err) == (1, True)
    assert run(*trip, "--avoid-edge", "b", "z").code == 3


def test_a_closed_edge_that_is_not_there_is_a_warning():
    result = run("paths", "-", "a", "d", "--avoid-edge", "b", "a", "--quiet", stdin=TOLLS)
    (warning,) = result.err.splitlines()
    assert warning.startswith("Warning: --avoid-edge has ('b', 'a')")


def test_so_it_is_once_with_workers():
    flags = ("--from", "a", "--avoid-edge", "b", "a", "--jobs", 2)
    result = run("pairs", "-", "all", *flags, stdin=TOLLS, own_process=True)
    assert (result.code, result.err.count("Warning: --avoid-edge")) == (0, 1)


def test_a_budget_is_exact_and_its_total_is_shown(trip):
    assert routes(run(*trip, "--budget", "toll=0.3")) == ["a → c → d (toll 0.3)"]
    assert jsonl(*trip, "--budget", "toll=5.2", "--budget", "toll=11").costs == [4, 4]
    assert "totals 0.2 or less in 'toll'" in run(*trip, "--budget", "toll=0.2").err
    misspelt = run(*trip, "--budget", "tol=1")
    assert misspelt.code in (3, 4) and "'tol'" in misspelt.err and "--budget" in misspelt.err


def test_a_pattern_goes_with_a_budget(trip):
    assert sorted(routes(run(*trip, "--pattern", "road/rail?/.", "--budget", "toll=9"))) == [
        "a -[road]→ b -[rail]→ c -[road]→ d (toll 5.2)",
        "a -[road]→ c -[road]→ d (toll 0.3)",
    ]


def test_an_edge_that_is_followed_backwards_is_drawn_so(trip):
    (route,) = routes(run(*trip, "--pattern", "road/^rail/ferry"))
    assert route == "a -[road]→ c ←[rail]- b -[ferry]→ d"


def test_the_column_of_types_may_have_any_name():
    flags = ("--pattern", "road/ferry", "--relation-column", "how")
    assert jsonl("paths", "-", "a", "d", *flags, stdin=TOLLS.replace("type", "how")).costs == [2]


def test_no_path_names_a_type_that_was_never_met(trip):
    result = run(*trip, "--pattern", "road/fery")
    (hint,) = (line for line in result.err.splitlines() if line.startswith("Hint"))
    assert result.code == 1 and "has the type 'fery'" in hint


def test_but_not_one_that_a_file_has_elsewhere():
    result = run("paths", "-", "a", "c", "--pattern", "ferry/rail/road", stdin=TOLLS)
    assert (result.code, "the type" in result.err) == (1, False)


def test_so_it_does_for_pairs(tmp_path):
    (tmp_path / "tolls.csv").write_text(TOLLS)
    result = run("pairs", tmp_path / "tolls.csv", "-", "--pattern", "raod+", stdin="a,d\n")
    assert "'raod'; the commonest are 'road', 'ferry', 'rail'" in result.err


def test_a_malformed_pattern_is_pointed_at_before_the_graph_is_read():
    result = run("paths", "absent.csv", 1, 2, "--pattern", "a+/)b")
    problem, pattern, pointer = result.err.splitlines()
    assert result.code == 2 and problem.startswith("Error: --pattern")
    assert pattern[pointer.index("^")] == ")"


@pytest.mark.parametrize("text", ["toll", "=3", "toll=-1", "toll=much"])
def test_a_malformed_budget(text):
    assert run("paths", "absent.csv", 1, 2, "--budget", text).code == 2


def test_disjoint_routes_on_every_kind_of_graph(trip):
    result = run(*trip, "--disjoint", "vertex", "-k", 3)
    assert routes(result) == ["a → b → d", "a → c → d"]
    assert "only 2 vertex-disjoint paths" in result.err


def test_disjoint_routes_cost_the_least_flow():
    network = road_map().to_directed()
    nx.set_edge_attributes(network, 1, "capacity")
    nx.set_node_attributes(network, {"Lisbon": -2, "Vienna": 2}, "demand")
    least = nx.min_cost_flow_cost(network, weight="km")
    flags = ("--undirected", "--disjoint", "edge")
    one = jsonl("paths", ROADS, "Lisbon", "Vienna", *flags)
    assert (len(one.costs), sum(one.costs), "Hint" in one.err) == (2, least, False)
    assert jsonl("pairs", ROADS, "-", *flags, stdin="Lisbon,Vienna\n").costs == one.costs


@pytest.mark.parametrize(
    "flags", [["--via", 3], ["--also-to", 3], ["--heuristic"], ["--max-cost", 3]]
)
def test_what_disjoint_routes_cannot_keep_to_is_refused(flags):
    result = run("paths", "absent.csv", 1, 2, "--disjoint", "edge", *flags)
    assert (result.code, f"{flags[0]} does not combine with --disjoint" in result.err) == (2, True)


def test_routes_that_differ_keep_to_a_stop_a_pattern_and_a_budget(trip):
    question = ("--max-overlap", 0.5, "--via", "b", "--pattern", "road/.+", "--budget", "toll=6")
    assert [each["vertices"] for each in jsonl(*trip, *question).records] == [[*"abcd"]]


def test_no_overlap_at_all_points_to_disjoint_routes():
    assert "--disjoint edge" in run("paths", "-", "a", "d", "--max-overlap", 0, stdin=TOLLS).err
