"""Where the database takes two spellings for one, so does the search."""

import random
from uuid import UUID

import pytest
import sqlalchemy as sql

from kstar_stream import SourceError, UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import SQLSource
from tests.sql.helpers import make_table, opened, search, with_driver
from tests.support.databases import execute
from tests.support.oracle import cheapest_costs

ICU = "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)"
ROWS = "('Rome', 'paris', 1), ('Paris', 'LYON', 2), ('PARIS', 'Lyon', 3), ('rome', 'Rome', 1)"


@pytest.fixture(
    params=[
        ("sqlite", "TEXT COLLATE NOCASE", "SELECT 1"),
        ("mariadb", "VARCHAR(20) CHARACTER SET latin1", "SELECT 1"),
        ("postgresql", "CITEXT", "CREATE EXTENSION citext"),
        ("postgresql", "TEXT COLLATE loose", ICU),
    ],
    ids=lambda param: f"{param[0]} {param[1]}",
)
def caseless(request):
    """Makes a table of the given rows, whose keys ignore letter case."""
    database, kind, preparation = request.param
    url = request.getfixturevalue(f"{database}_url")

    def make(rows):
        execute(url, preparation)
        make_table(url, f"source {kind}, target {kind}, weight INT", rows)
        return url

    return make


def test_edges_join_across_spellings(caseless):
    url = caseless(ROWS)
    expected = [(3, "Rome", "PARIS", "LYON"), (4, "Rome", "PARIS", "LYON")]
    assert search(url, "rOmE", "lyon") == expected
    assert search(url, "Rome", "Lyon", exact_text=True) == []
    assert search(url, "rome", "paris", exact_text=True) == [(2, "rome", "Rome", "paris")]
    for stranger, exact_text in (("ROME", True), ("🚲", False), ("🚲", True), (0, False)):
        with pytest.raises(UnknownVertexError):
            search(url, stranger, "Lyon", exact_text=exact_text)


def test_random_spellings_against_brute_force(caseless):
    rng = random.Random(1)
    edges = [(rng.randrange(90), rng.randrange(90), rng.randint(1, 9), n) for n in range(400)]

    def spell(vertex):
        return "".join(rng.choice([letter, letter.upper()]) for letter in f"town{vertex}")

    url = caseless(", ".join(repr((spell(u), spell(v), weight)) for u, v, weight, _ in edges))
    edges += [(v, u, weight, n) for u, v, weight, n in edges if u != v]
    with SQLSource(url, table="edges", directed=False, scan_limit=0) as graph:
        for two_sided in (False, True):
            paths = shortest_paths_sync(graph, spell(1), spell(2), k=60, bidirectional=two_sided)
            assert [path.cost for path in paths] == cheapest_costs(edges, 1, [2], 60)


@pytest.mark.asyncio
async def test_two_spellings_in_one_batch_and_a_spelling_added_later(caseless):
    url = caseless(ROWS)
    async with opened(url, "url") as graph:
        expected = [("LYON", 2), ("LYON", 3)]
        replies = await graph.successors_many(["paris", "pARIS", "Oslo"])
        assert replies == {"paris": expected, "pARIS": expected, "Oslo": []}
        assert len(await graph.successors("rome")) == 2
        execute(url, "INSERT INTO edges VALUES ('ROME', 'Oslo', 9)")
        assert await graph.successors("rome") == [("Oslo", 9), ("PARIS", 1), ("ROME", 1)]


def test_accents_and_trailing_spaces(mariadb_url):
    rows = "('Rome', 'paris '), ('Paris', 'CAFE'), ('café', 'Bar')"
    make_table(mariadb_url, "source VARCHAR(9), target VARCHAR(9)", rows)
    assert search(mariadb_url, "Rome", "bar") == [(3, "Rome", "Paris", "café", "Bar")]


def test_padded_columns(postgresql_url):
    make_table(postgresql_url, "source CHAR(5), target CHAR(8)", "('a', 'b'), ('b', 'c')")
    assert search(postgresql_url, "a", "c") == [(2, "a", "b", "c")]


def test_ends_with_different_collations_are_refused(sqlite_url):
    make_table(sqlite_url, "source TEXT COLLATE NOCASE, target TEXT", "('a', 'b')")
    with pytest.raises(SourceError, match="compare text differently"):
        search(sqlite_url, "a", "b")
    assert search(sqlite_url, "a", "b", exact_text=True) == [(1, "a", "b")]


def test_a_later_search_sees_a_new_spelling(mariadb_url):
    execute(
        mariadb_url,
        "CREATE TABLE edges (source VARCHAR(9), target VARCHAR(9), weight INT, KEY (source))",
        "INSERT INTO edges VALUES ('Rome', 'paris', 5)",
    )
    with SQLSource(mariadb_url, table="edges") as graph:
        assert [path.cost for path in shortest_paths_sync(graph, "Rome", "paris")] == [5]
        execute(mariadb_url, "INSERT INTO edges VALUES ('Rome', 'Paris', 1)")
        assert [path.cost for path in shortest_paths_sync(graph, "Rome", "paris")] == [1, 5]


def test_a_vertex_keeps_its_name_while_a_search_runs(caseless):
    url = caseless("('a', 'b', 1), ('b', 'c', 1), ('c', 'paris', 1), ('c', 'd', 1)")

    def write_on_the_way(edge):
        if edge.target == "b":
            execute(url, "UPDATE edges SET source = 'B' WHERE source = 'b'")
            execute(url, "INSERT INTO edges VALUES ('d', 'PARIS', 1)")
        return edge.weight

    with SQLSource(url, table="edges", concurrency=1, scan_limit=0) as graph:
        paths = shortest_paths_sync(
            graph, "a", "paris", weight=write_on_the_way, bidirectional=False
        )
        assert ["".join(path.vertices) for path in paths] == ["abcparis", "abcdparis"]


def test_domains_compare_as_their_base_types(postgresql_url):
    url, (a, b, c) = postgresql_url, (UUID(int=number) for number in range(3))
    execute(
        url,
        "CREATE EXTENSION citext",
        "CREATE DOMAIN town AS citext; CREATE DOMAIN city AS town",
        "CREATE DOMAIN code AS CHAR(5); CREATE DOMAIN ident AS uuid; CREATE DOMAIN n AS SMALLINT",
    )
    for kind, rows, ends, expected in (
        (
            "city",
            "('Rome', 'paris'), ('Paris', 'Lyon')",
            ("rome", "LYON"),
            ("Rome", "Paris", "Lyon"),
        ),
        ("code", "('aa', 'bb'), ('bb', 'cc')", ("aa", "cc"), ("aa", "bb", "cc")),
        ("ident", f"('{a}', '{b}'), ('{b}', '{c}')", (str(a), c), (a, b, c)),
        ("n", "(1, 2), (2, 3)", (1, 3), (1, 2, 3)),
    ):
        make_table(url, f"source {kind}, target {kind}", rows, name=f"{kind}s")
        untyped = sql.select(sql.table(f"{kind}s", sql.column("source"), sql.column("target")))
        for address, table in ((url, f"{kind}s"), (with_driver(url, "psycopg"), untyped)):
            assert search(address, *ends, table=table) == [(2, *expected)], (kind, address, table)
