"""SPARQL and Cypher, against real servers."""

import pytest

from tests.cli.running import jsonl, run
from tests.support.graph_databases import running_arcadedb, running_oxigraph

TURTLE = """
@prefix ex: <http://example.org/> .
ex:Ada ex:knows ex:Mary . ex:Alan ex:knows ex:Mary . ex:Ada ex:inspired ex:Alan .
"""


def routes(result):
    assert result.code == 0, result.err
    return [row.split(maxsplit=3)[3] for row in result.out.splitlines()[1:]]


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
