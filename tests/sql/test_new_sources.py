"""A source made for each request starts from what earlier ones learnt, if that still holds."""

import asyncio

import pytest
import sqlalchemy as sql
from sqlalchemy import orm

from kstar_stream import SourceError, UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import MissingIndexWarning, SQLSource
from kstar_stream.sources._sql import prefetch
from tests.sql.helpers import costs, make_table, recursions, search, statements
from tests.support.databases import execute, load_edges, sync_engine

pytestmark = pytest.mark.usefixtures("quick_link")

COLUMNS = "source INT, target INT"


@pytest.fixture(params=["url", "engine", "session"])
def given(request, postgresql_url):
    engine = sync_engine(postgresql_url)
    with orm.Session(engine) as session:
        yield {"url": postgresql_url, "engine": engine, "session": session}[request.param]
    engine.dispose()


def test_a_source_for_each_viewer_needs_no_set_up(postgresql_url, given):
    edges = [*((n, n + 1, 1) for n in range(9)), (0, 20, 9), (20, 9, 9)]
    table = load_edges(postgresql_url, "edges", edges)

    def ask(graph):
        with statements(about="") as seen:
            paths = shortest_paths_sync(graph, 0, 9, k=1, concurrency=1, bidirectional=False)
            return [path.cost for path in paths], len(seen)

    def visible(blocked):
        rows = sql.select(table).where(table.c.target != blocked)
        return SQLSource(given, table=rows, scan_limit=5)

    with visible(5) as first, visible(20) as second:
        (cost, at_first), (_, when_warm) = ask(first), ask(first)
        assert cost == [18] and at_first > when_warm
        assert ask(second) == ask(second)
        assert ask(second)[0] == [9]


def test_a_table_that_has_changed_is_studied_afresh(postgresql_url, given):
    def change(*commands, columns=None, rows=None):
        if isinstance(given, orm.Session):
            given.commit()
        execute(postgresql_url, *commands)
        if columns:
            make_table(postgresql_url, columns, rows)

    make_table(postgresql_url, COLUMNS, "(1, 2)")
    assert search(given, 1, 2) == search(given, 1, 2) == [(1, 1, 2)]
    with pytest.raises(UnknownVertexError):
        search(given, 7, 8)
    change("ALTER TABLE edges ADD cost INT DEFAULT 5")
    with SQLSource(given, table="edges") as graph:
        assert [edge.weight for edge in graph.load_sync().edges()] == [5]
    change("ALTER TABLE edges ALTER cost TYPE float USING 0.5")
    assert search(given, 1, 2) == [(0.5, 1, 2)]
    change("DROP INDEX edges_source")
    with pytest.warns(MissingIndexWarning):
        search(given, 1, 2)
    rows = "('1', 'a'), ('A', '2')"
    change("DROP TABLE edges", columns="source TEXT, target TEXT", rows=rows)
    with pytest.raises(UnknownVertexError):
        search(given, 1, 2)
    assert search(given, "1", "2") == []
    change(
        "DROP TABLE edges",
        "CREATE EXTENSION citext",
        columns="source CITEXT, target CITEXT",
        rows=rows,
    )
    assert search(given, "1", "2") == search(given, "1", "2") == [(2, "1", "A", "2")]
    change("DROP TABLE edges")
    with pytest.raises(SourceError, match="no table 'edges'"):
        search(given, "1", "2")


def test_each_search_path_has_its_own_table(postgresql_url):
    execute(postgresql_url, "CREATE SCHEMA north")
    make_table(postgresql_url, COLUMNS, "(1, 2)")
    execute(postgresql_url, "CREATE TABLE north.edges AS SELECT *, 7 AS km FROM edges")
    north = f"{postgresql_url}?options=-csearch_path%3Dnorth"
    assert search(postgresql_url, 1, 2) == [(1, 1, 2)]
    with pytest.warns(MissingIndexWarning):
        assert search(north, 1, 2) == [(7, 1, 2)]


def test_a_new_label_of_an_enum_is_a_vertex(postgresql_url):
    execute(postgresql_url, "CREATE TYPE town AS ENUM ('a', 'b')")
    make_table(postgresql_url, "source town, target town", "('a', 'b')")
    assert search(postgresql_url, "a", "b") == [(1, "a", "b")]
    execute(postgresql_url, "ALTER TYPE town ADD VALUE 'c'", "INSERT INTO edges VALUES ('b', 'c')")
    assert search(postgresql_url, "a", "c") == [(2, "a", "b", "c")]


def test_a_new_source_knows_that_the_graph_is_too_bushy_to_fetch_ahead(postgresql_url, monkeypatch):
    monkeypatch.setattr(prefetch, "SLOW_SECONDS", 1e-9)
    hub = [(9, far, 1) for far in range(10, 500)]
    load_edges(postgresql_url, "edges", [*((n, n + 1, 1) for n in range(9)), *hub])
    counts = []
    for _ in range(2):
        with SQLSource(postgresql_url, table="edges", scan_limit=0) as graph, statements() as seen:
            assert costs(graph, 0, 7, k=1, bidirectional=False) == [7]
            counts.append(len(recursions(seen)))
            for _ in range(50):
                asyncio.run(graph.successors_many([9]))
    assert counts[0] > 0 == counts[1]
