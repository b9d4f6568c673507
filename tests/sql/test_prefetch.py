"""Scans and recursive queries save round trips, and change no result."""

import asyncio
import random

import pytest
import sqlalchemy as sql

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import SQLSource
from kstar_stream.sources._sql import prefetch
from tests.sql.helpers import (
    CHAIN,
    backend,
    costs,
    make_table,
    recursions,
    scans,
    statements,
    with_driver,
)
from tests.support.databases import execute, load_edges
from tests.support.oracle import cheapest_costs

pytestmark = pytest.mark.usefixtures("quick_link")

TEXT = {"sqlite": "TEXT", "postgresql": 'VARCHAR(9) COLLATE "C"'}


@pytest.fixture
def slow_link(monkeypatch, quick_link):
    monkeypatch.setattr(prefetch, "SLOW_SECONDS", 1e-9)


def make_tangle(url, kind, name):
    """A long strip with ties, parallel edges, self-loops, dead ends, NULLs and one-way roads."""
    rng = random.Random(3)
    rows = [(u, u + 1, 2, 2) for u in range(60)]
    for _ in range(120):
        u = rng.randrange(60)
        v = rng.choice([u, u + 1, u + 2, u + 2, u + 100, None])
        rows.append((u, v, rng.choice([2, 2, 4, None]), rng.choice([2, 4, -1])))
    rng.shuffle(rows)
    cells = [(name(u), v and name(v), *rest, n) for n, (u, v, *rest) in enumerate(rows)]
    columns = f"source {kind}, target {kind}, cost INT, reverse_cost INT, id INT"
    make_table(url, columns, str(cells)[1:-1].replace("None", "NULL"))
    return [(u, v, cost, n) for n, (u, v, cost, _) in enumerate(rows) if v and cost]


ONE_WAY, TWO_WAY = {"reverse_weight": None}, {"data": "id"}
UNDIRECTED = {"directed": False, "data": ["id"]}


@pytest.mark.parametrize(
    ("url", "keys", "options"),
    [
        ("sqlite", "integers", UNDIRECTED),
        ("sqlite", "text", TWO_WAY),
        ("sqlite", "caseless", ONE_WAY),
        ("postgresql", "integers", ONE_WAY),
        ("postgresql", "text", UNDIRECTED),
        ("postgresql", "caseless", TWO_WAY),
        ("mariadb", "integers", TWO_WAY),
        ("mariadb", "text", ONE_WAY),
        ("mariadb", "caseless", UNDIRECTED),
    ],
    indirect=["url"],
)
def test_paths_and_ties_are_the_same_however_rows_are_read(url, keys, options, monkeypatch):
    name, kind, rng = int, "INT", random.Random(1)
    if keys == "text":
        name, kind = "v{}".format, TEXT.get(backend(url), "VARCHAR(9) COLLATE utf8mb4_nopad_bin")
    elif keys == "caseless":
        kind = {"sqlite": "TEXT COLLATE NOCASE", "postgresql": "CITEXT"}.get(
            backend(url), "CHAR(9)"
        )
        execute(url, "CREATE EXTENSION citext" if kind == "CITEXT" else "SELECT 1")

        def name(vertex):
            return f"{rng.choice('vV')}{vertex}"

    edges = make_tangle(url, kind, name)

    def paths(**more):
        with SQLSource(url, table="edges", **options, **more) as graph, statements() as seen:
            found = [
                [path.edges for path in shortest_paths_sync(graph, name(5), name(40), **query)]
                for query in ({"k": 25, "simple": True}, {"k": 25, "bidirectional": False})
            ]
            loaded = graph.load_sync()
        ends = found[1][0][0].source, found[1][0][-1].target
        assert costs(loaded, *ends, k=25) == [sum(e.weight for e in path) for path in found[1]]
        return found, seen[: -2 if keys == "caseless" else -1]

    plain, plain_statements = paths(scan_limit=0)
    assert not scans(plain_statements) and not recursions(plain_statements)
    if "reverse_weight" in options:
        assert [sum(e.weight for e in p) for p in plain[1]] == cheapest_costs(edges, 5, [40], 25)
    scanned, seen = paths()
    assert (scanned, len(scans(seen))) == (plain, 2)
    if backend(url) != "sqlite" and keys != "caseless":
        monkeypatch.setattr(prefetch, "SLOW_SECONDS", 1e-9)
        hopped, seen = paths(scan_limit=0)
        assert hopped == plain
        assert recursions(seen) and len(seen) < len(plain_statements)


def test_a_later_search_sees_later_writes(url):
    load_edges(url, "edges", CHAIN)
    with SQLSource(url, table="edges") as graph, statements() as seen:
        unfinished = shortest_paths_sync(graph, 0, targets=[30, 40])
        assert next(unfinished).cost == 30
        execute(url, "UPDATE edges SET weight = 2")
        assert costs(graph) == [80]
        unfinished.close()
    assert len(scans(seen)) == 2


def test_short_searches_large_tables_and_views_are_not_scanned(url):
    load_edges(url, "edges", CHAIN)
    execute(url, "CREATE VIEW lanes AS SELECT * FROM edges")
    with statements() as seen:
        for target, options in ((2, {}), (40, {"scan_limit": 30}), (40, {"table": "lanes"})):
            with SQLSource(url, **{"table": "edges"} | options) as graph:
                assert costs(graph, 0, target, k=1, bidirectional=False) == [target]
    assert seen and not scans(seen)


def test_a_table_that_has_outgrown_the_limit_is_not_read_in_part(url):
    load_edges(url, "edges", CHAIN)
    with SQLSource(url, table="edges", scan_limit=40) as graph, statements() as seen:
        assert costs(graph) == [40]
        execute(url, "INSERT INTO edges VALUES (0, 40, 41, 1), (0, 41, 42, 1), (0, 42, 43, 1)")
        assert costs(graph, 0, 43) == costs(graph, 0, 43) == [43]
    assert len(scans(seen)) == 2


def test_a_scan_that_fails_on_a_row_out_of_reach_is_done_without(postgresql_url):
    table = load_edges(postgresql_url, "edges", [*CHAIN, (98, 99, 0)])
    rows = sql.select(table.c.source, table.c.target, (1 // table.c.weight).label("cost"))
    with SQLSource(postgresql_url, table=rows) as graph:
        assert costs(graph) == [40]


@pytest.mark.asyncio
async def test_searches_that_began_before_a_scan_share_it(sqlite_url):
    load_edges(sqlite_url, "edges", CHAIN)

    async def search(graph):
        async with shortest_paths(graph, 0, 40) as paths:
            cost = (await anext(paths)).cost
            await all_found.wait()
            return cost

    all_found = asyncio.Barrier(5)
    async with SQLSource(sqlite_url, table="edges", concurrency=1) as graph:
        with statements() as seen:
            assert await asyncio.gather(*(search(graph) for _ in range(5))) == [40] * 5
    assert len(scans(seen)) == 1


@pytest.mark.parametrize(
    ("url", "driver", "most"),
    [("postgresql", "asyncpg", 10), ("postgresql", "psycopg", 10), ("mariadb", "aiomysql", 15)],
    indirect=["url"],
)
def test_a_slow_link_takes_several_hops_a_query(url, driver, most, slow_link):
    table = load_edges(url, "edges", [*CHAIN, (0, 40, 99)])
    for rows in ("edges", sql.select(table).where(table.c.weight < 100)):
        with SQLSource(with_driver(url, driver), table=rows, scan_limit=0) as graph:
            assert costs(graph, 0, 1, k=1) == [1]
            with statements() as seen:
                assert costs(graph, bidirectional=False) == [40, 99]
        assert len(seen) <= most


def test_hops_both_ways_use_mariadbs_indexes(mariadb_url, slow_link):
    load_edges(mariadb_url, "edges", [(step, step + 1, 1) for step in range(3000)])

    def rows_scanned():
        return int(execute(mariadb_url, "SHOW GLOBAL STATUS LIKE 'Handler_read_rnd_next'")[0][1])

    before = rows_scanned()
    options = {"table": "edges", "directed": False, "scan_limit": 0}
    with SQLSource(mariadb_url, **options) as graph, statements() as seen:
        assert costs(graph, 0, 16, k=1) == [16]
    assert recursions(seen) and rows_scanned() - before < 3000


def test_hops_stop_at_a_hub_and_cut_no_list_short(server_url, slow_link, monkeypatch):
    monkeypatch.setattr(prefetch, "_MOST_ROWS_AHEAD", 20)
    load_edges(server_url, "edges", CHAIN + [(20, 21, 1)] * 30)
    with SQLSource(server_url, table="edges", scan_limit=0) as graph, statements() as seen:
        assert costs(graph, bidirectional=False) == [40] * 31
    assert recursions(seen)


@pytest.mark.asyncio
async def test_direct_calls_answer_only_what_was_asked(postgresql_url, slow_link):
    load_edges(postgresql_url, "edges", CHAIN)
    async with SQLSource(postgresql_url, table="edges") as graph:
        for _ in range(6):
            assert await graph.successors_many([0]) == {0: [(1, 1)]}


def test_a_subclass_is_searched_by_its_own_edges(sqlite_url):
    class Doubled(SQLSource):
        async def successors_many(self, vertices):
            replies = await super().successors_many(vertices)
            return {vertex: [(far, 2 * w) for far, w in replies[vertex]] for vertex in vertices}

    load_edges(sqlite_url, "edges", CHAIN)
    with Doubled(sqlite_url, table="edges") as graph:
        assert costs(graph) == [80]


def test_load_keeps_vertices_and_data_and_needs_the_database_no_more(url):
    rows = "(2, 1, 5, 'x'), (1, 1, 4, 'y'), (3, 1, NULL, 'z')"
    make_table(url, "source INT, target INT, cost INT, name VARCHAR(9)", rows)
    with SQLSource(url, table="edges", directed=False, data="name") as graph:
        loaded = graph.load_sync()
    execute(url, "DROP TABLE edges")
    assert loaded.vertices == (1, 2, 3)
    assert list(loaded.edges()) == [(1, 1, 4, "y"), (1, 2, 5, "x"), (2, 1, 5, "x")]
