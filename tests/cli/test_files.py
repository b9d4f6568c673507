"""The flags for files, and what the readers say in the command line's words."""

import re
import zipfile

import networkx as nx
import pytest

from tests.cli.running import ROADS, jsonl, run

GAP = "source,target,weight\na,b,\na,b,7\n"


@pytest.mark.parametrize(
    ("table", "flags", "costs"),
    [
        (GAP, ["--missing-weight", "skip"], [7]),
        (GAP, ["--missing-weight", 2], [2, 7]),
        (GAP, ["--missing-weight", 0.5], [0.5, 7]),
        ("source,target,cost,x\nb,a,1,yes\nb,a,2,no\n", ["--direction-column", "x"], [2]),
        ("source,target,cost,x\nb,a,1,yes\nb,a,2,no\n", ["--two-way-column", "x"], [1]),
    ],
)
def test_options_reach_the_reader(table, flags, costs):
    assert jsonl("paths", "-", "a", "b", "--simple", *flags, stdin=table).costs == costs


def test_an_empty_weight_names_the_flag_that_gets_past_it():
    result = run("paths", "-", "a", "b", stdin=GAP)
    assert (result.code, "--missing-weight skip" in result.err) == (3, True), result.err


@pytest.mark.parametrize(
    ("table", "costs"),
    [
        ("from,to,km,direction\na,b,4,1\nc,b,6,-1\na,c,40,1\n", [10, 40]),
        ("node1,node2\na,b\nb,d\nd,c\nc,a\n", [1, 3]),
        ("from,to,km\na,Bry,1\nbry,c,2\na,c,9\n", [3, 9]),
        (",a,b,c\na,0,2,-1\nb,-1,0,3\nc,-1,-1,0\n", [5]),
        ("from,to,length\na,b,\nb,c,\n", [2]),
    ],
)
def test_the_first_cure_can_be_typed_as_it_is_given(table, costs):
    trip = ("paths", "-", "a", "c", "--simple")
    complaint = run(*trip, "--quiet", stdin=table).err
    cure = re.search(r"give (--[\w-]+(?: \w+(?=;))?)", complaint)[1]
    cured = jsonl(*trip, "--quiet", *cure.split(), stdin=table)
    assert (cured.costs, cured.err) == (costs, "")


def test_a_member_of_an_archive(tmp_path):
    with zipfile.ZipFile(tmp_path / "both.zip", "w") as archive:
        archive.writestr("old.csv", "a,b,1")
        archive.writestr("new.csv", "a,b,2")
    trip = ("paths", tmp_path / "both.zip", "a", "b")
    assert "--member" in run(*trip).err
    assert jsonl(*trip, "--member", "new.csv").costs == [2]


def test_a_doubtful_reading_is_a_warning_even_when_quiet():
    result = jsonl("paths", "-", 1, 3, "--quiet", stdin="3 2\n1 2\n2 3\n")
    (warning,) = result.err.splitlines()
    assert warning.startswith("Warning: ") and "--skip-lines 1" in warning


def test_vertices_by_name(tmp_path):
    graph = nx.DiGraph([("n0", "n1"), ("n1", "n2")])
    nx.set_node_attributes(graph, {"n0": "Lisbon", "n1": "Porto", "n2": "Vigo"}, "name")
    nx.write_graphml(graph, tmp_path / "named.graphml")
    trip = ("paths", tmp_path / "named.graphml", "Lisbon", "Vigo")
    assert jsonl(*trip).records[0]["vertices"] == ["n0", "n1", "n2"]
    named = jsonl(*trip, "--vertex-names", "name")
    assert named.records[0]["vertices"] == ["Lisbon", "Porto", "Vigo"]


@pytest.mark.parametrize(
    ("arguments", "flag"),
    [
        (["paths", "-", 1, 2], "--encoding"),
        (["paths", ROADS, "Lisbon", "Rome", "--nodes", "-"], "--nodes-encoding"),
        (["pairs", ROADS, "-"], "--pairs-encoding"),
    ],
)
def test_each_file_s_errors_name_its_own_flags(arguments, flag):
    result = run(*arguments, flag, "nonsense")
    assert (result.code, f"Error: {flag} is the name of" in result.err) == (2, True), result.err
