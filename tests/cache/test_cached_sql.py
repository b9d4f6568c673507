"""`SQLSource` may read a whole table during one search. A cache must not keep stale rows of it."""

import os
import time

import pytest
import sqlalchemy as sql

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import CachedSource, CacheError, CacheKeyWarning, MemorySource, SQLSource
from tests.support.databases import execute, load_edges, running_postgresql, sync_engine

# A long road, with a dear bypass and a way back.
ROAD = [(u, u + 1, 1) for u in range(400)] + [(0, 100, 500), (100, 0, 1)]
SCHEMA = None


@pytest.fixture
def database(tmp_path):
    """The URL, an engine, and the statements that the engine has run."""
    url = f"sqlite:///{tmp_path}/roads.db"
    load_edges(url, "roads", ROAD)
    engine, statements = sync_engine(url), []
    sql.event.listen(engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    yield url, engine, statements
    engine.dispose()


@pytest.fixture(params=["memory", "file"])
def place(request, tmp_path):
    return {"path": tmp_path / "cache.db"} if request.param == "file" else {}


def costs(graph, start, target, **options):
    paths = shortest_paths_sync(graph, start, target, k=3, concurrency=1, **options)
    return [path.cost for path in paths]


@pytest.mark.parametrize("bidirectional", [False, True])
def test_a_cold_search_may_scan_and_a_warm_one_asks_nothing(database, place, bidirectional):
    _, engine, statements = database
    expected = costs(MemorySource(ROAD), 0, 400)
    with CachedSource(SQLSource(engine, table="roads"), **place) as cache:
        assert costs(cache, 0, 400, bidirectional=bidirectional) == expected
        assert 0 < len(statements) < 200
        statements.clear()
        assert costs(cache, 0, 400, bidirectional=bidirectional) == expected
        assert statements == []


def test_rows_scanned_before_an_invalidation_are_not_stored_after_it(database, place):
    url, engine, _ = database
    with CachedSource(SQLSource(engine, table="roads"), **place) as cache:
        options = {"targets": [300, 400], "simple": True, "bidirectional": False, "concurrency": 1}
        with shortest_paths_sync(cache, 0, **options) as paths:
            assert next(paths).cost == 300
            execute(url, "update roads set weight = 11 where source = 390")
            cache.invalidate(390)
            assert next(paths).vertices[-1] == 400
        assert costs(cache, 380, 400) == [30]


def test_scanned_rows_are_as_old_as_the_scan(database, place, monkeypatch):
    url, engine, _ = database
    with CachedSource(SQLSource(engine, table="roads"), ttl=3600, **place) as cache:
        options = {"targets": [300, 400], "simple": True, "bidirectional": False, "concurrency": 1}
        with shortest_paths_sync(cache, 0, **options) as paths:
            assert next(paths).cost == 300
            execute(url, "update roads set weight = 11 where source = 390")
            later = time.time() + 7200
            monkeypatch.setattr(time, "time", lambda: later)
            assert next(paths).vertices[-1] == 400
        assert costs(cache, 380, 400) == [30]


@pytest.fixture(scope="module")
def postgresql():
    """The edge 1 -> 2 weighs 1 in schema a and in database a, and 2 in each called b."""
    with running_postgresql() as server:
        for weight, name in enumerate("ab", 1):
            table = f"roads as select 1 as source, 2 as target, {weight} as weight"
            execute(server.url, f"create schema {name}", f"create table {name}.{table}")
            execute(server.url, f"create database {name}")
            execute(f"{server.url.rpartition('/')[0]}/{name}", f"create table {table}")
        yield server.url


def by_search_path(url, name):
    engine = sync_engine(
        url, poolclass=sql.NullPool, connect_args={"options": f"-csearch_path={name}"}
    )
    return SQLSource(engine, table="roads")


def by_translation(url, name):
    columns = [sql.Column(column, sql.Integer) for column in ("source", "target", "weight")]
    engine = sync_engine(url, poolclass=sql.NullPool)
    return SQLSource(
        engine.execution_options(schema_translate_map={SCHEMA: name}),
        table=sql.Table("roads", sql.MetaData(), *columns, schema=SCHEMA),
    )


def by_creator(url, name):
    import psycopg

    def connect():
        return psycopg.connect(url, dbname=name)

    engine = sql.create_engine("postgresql+psycopg://", creator=connect, poolclass=sql.NullPool)
    return SQLSource(engine, table="roads")


def by_environment(url, name):
    os.environ["PGDATABASE"] = name
    return SQLSource(url.rpartition("/")[0], table="roads")


@pytest.mark.filterwarnings("ignore::kstar_stream.sources.MissingIndexWarning")
@pytest.mark.filterwarnings("ignore:.*creator function")
@pytest.mark.parametrize("make", [by_search_path, by_translation, by_creator, by_environment])
def test_a_file_is_refused_for_another_schema_or_database(postgresql, make, tmp_path, monkeypatch):
    monkeypatch.setenv("PGDATABASE", "")
    for misses in (True, False):
        with CachedSource(make(postgresql, "a"), path=tmp_path / "cache.db") as cache:
            assert costs(cache, 1, 2) == [1] and bool(cache.misses) == misses
    with make(postgresql, "b") as other:
        assert costs(other, 1, 2) == [2]
        if make is by_creator:  # the user's code, about which the cache can only guess
            with pytest.warns(CacheKeyWarning, match="afresh"):
                assert costs(CachedSource(other, path=tmp_path / "cache.db"), 1, 2) == [2]
        else:
            with pytest.raises(CacheError, match="another graph"):
                CachedSource(other, path=tmp_path / "cache.db")
