"""SPARQL and Cypher, against real servers."""

import pytest

from tests.cli.running import jsonl, routes, run
from tests.support.graph_databases import running_arcadedb, running_oxigraph

TURTLE = """
@prefix ex: <http://example.org/> .
ex:Ada ex:knows ex:Mary . ex:Alan ex:knows ex:Mary . ex:Ada ex:inspired ex:Alan .

@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
ex:Q1 ex:P1 ex:Q2 . ex:Q2 ex:P2 ex:Q3 . ex:Q4 ex:P2 ex:Q3 .
ex:Q1 rdfs:label "Aristotle"@en, "Aristoteles"@de . ex:Q2 rdfs:label "Plato" .
ex:Q3 rdfs:label "Athens" . ex:Q4 rdfs:label "Athens" . ex:P1 rdfs:label "student of" .
"""


@pytest.fixture(scope="module")
def sparql():
    with running_oxigraph() as server:
        server.load(TURTLE)
        yield "paths", f"sparql+{server.url}", "--simple", "--prefix", "ex=http://example.org/"


@pytest.fixture(scope="module")
def bolt():
    with running_arcadedb() as server:
        server.load("Town", [(1, 2, 1), (2, 3, 1), (1, 3, 5)])
        yield server


@pytest.fixture
def cypher(bolt, monkeypatch):
    monkeypatch.setenv("LOGIN", ":".join(bolt.auth))
    return "paths", bolt.uri, "--simple", "--database", bolt.database, "--auth-from-env", "LOGIN"


def test_sparql_shows_each_relation_and_its_direction(sparql):
    assert routes(run(*sparql, "ex:Ada", "ex:Alan", "--undirected")) == [
        "ex:Ada -[ex:inspired]→ ex:Alan",
        "ex:Ada -[ex:knows]→ ex:Mary ←[ex:knows]- ex:Alan",
    ]


def test_sparql_relations_can_be_chosen_and_weighed(sparql):
    trip = (*sparql, "ex:Ada", "ex:Alan")
    assert jsonl(*trip, "--undirected", "--relation-weight", "ex:inspired=9").costs == [2, 9]
    one_way = run(*trip, "--relation", "ex:knows")
    assert (one_way.code, "--undirected" in one_way.err) == (1, True)


def test_labels_are_shown_and_can_be_typed(sparql):
    trip = (*sparql, "Aristotle", "ex:Q3", "--via", "Plato")
    assert routes(run(*trip)) == ["Aristotle -[student of]→ Plato -[ex:P2]→ Athens"]
    assert jsonl(*trip).records[0]["vertices"] == ["ex:Q1", "ex:Q2", "ex:Q3"]
    trip = (*sparql, "ex:Q1", "ex:Q2")
    assert routes(run(*trip, "--language", "de")) == ["Aristoteles -[student of]→ Plato"]
    assert routes(run(*trip, "--no-labels")) == ["ex:Q1 -[ex:P1]→ ex:Q2"]
    assert run(*trip, "--language", "e n").code == 2


def test_a_shared_label_is_never_guessed_at(sparql):
    result = run(*sparql, "Plato", "Athens")
    assert (result.code, "ex:Q3, ex:Q4" in result.err) == (3, True)
    assert routes(run(*sparql, "ex:Q4", "ex:Q3")) in (
        ["Athens -[ex:P2]→ Athens (ex:Q3)"],
        ["Athens (ex:Q4) -[ex:P2]→ Athens"],
    )
    assert "no label is exactly 'plato'" in run(*sparql, "plato", "ex:Q3").err


def test_a_picture_has_labels_and_stops_through_a_cache(sparql, tmp_path):
    flags = ("--via", "ex:Q2", "--plot", tmp_path / "a.svg", "--cache", tmp_path / "edges.db")
    assert jsonl(*sparql, "ex:Q1", "ex:Q3", *flags).costs == [2]
    picture = (tmp_path / "a.svg").read_text("utf-8")
    assert "Aristotle to Athens via Plato" in picture and "student of" in picture


def test_paths_outlive_a_failure_to_label_them(sparql):
    trip = (*sparql, "ex:Q1", "ex:Q2", "-k", 1, "--concurrency", 1)
    needed = run(*trip, "--no-labels", "--stats").err.partition(" requests")[0].split()[-1]
    result = run(*trip, "--max-requests", needed)
    assert routes(result) == ["ex:Q1 -[ex:P1]→ ex:Q2"] and "--max-requests" in result.err


def test_patterns(sparql, cypher):
    back = run(*sparql, "ex:Q2", "ex:Q4", "--pattern", "ex:P2/^ex:P2", "--no-labels")
    assert routes(back) == ["ex:Q2 -[ex:P2]→ ex:Q3 ←[ex:P2]- ex:Q4"]
    assert "'ex:P9'" in run(*sparql, "ex:Q1", "ex:Q3", "--pattern", "ex:P9+").err.splitlines()[-1]
    assert "--prefix" in run(*sparql, "ex:Q1", "ex:Q3", "--pattern", "wdt:P31").err
    assert jsonl(*cypher, 1, 3, "--pattern", "TO/TO").costs == [2]


def test_cypher(cypher):
    flags = ("--label", "Town", "--relation", "TO", "--weight-property", "weight")
    assert routes(run(*cypher, 1, 3, *flags)) == ["1 -[TO]→ 2 -[TO]→ 3", "1 -[TO]→ 3"]
    assert jsonl(*cypher, 3, 1, "--undirected").costs == [1, 2]


def test_an_unknown_node_names_the_flags_to_check(cypher):
    result = run(*cypher, 1, 9)
    assert (result.code, "--key-property and --label" in result.err) == (3, True), result.err


def test_a_cache_s_key_is_not_a_node_s(cypher, tmp_path):
    cached = (*cypher, 1, 3, "--cache", tmp_path / "edges.db")
    assert jsonl(*cached).costs == [1, 2]
    other = run(*cached, "--undirected")
    assert other.code and "--key-property" not in other.err, other.err


def test_a_wrong_password_is_not_shown(cypher):
    result = run(*cypher, 1, 3, env={"LOGIN": "root:not-the-password"})
    assert (result.code, "not-the-password" in result.err) == (4, False)


@pytest.mark.parametrize(
    ("graph", "flags", "message"),
    [
        ("http://127.0.0.1:1/query", [], "put sparql+ before"),
        ("http://127.0.0.1:1/sparql", ["--label", "x"], "GRAPH is a SPARQL endpoint"),
        ("sparql+http://127.0.0.1:1/", ["--prefix", "ex"], "NAME=IRI"),
        ("sparql+http://127.0.0.1:1/", ["--relation-weight", "ex:a=b"], "TYPE=COST"),
        ("neo4j+s://127.0.0.1:1", ["--auth-from-env", "me:secret"], "is not set"),
    ],
)
def test_flags_that_cannot_work(graph, flags, message):
    result = run("paths", graph, "a", "b", *flags)
    assert (result.code, message in result.err) == (2, True), result.err


def test_a_plug_in_keeps_a_scheme_that_is_now_built_in(plug_in):
    result = run("paths", "neo4j://127.0.0.1:1", 1, 2)
    assert "the plug-in for neo4j: failed" in result.err
