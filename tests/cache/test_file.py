import asyncio
import os
import signal
import sqlite3
import subprocess
import sys
from collections import namedtuple
from contextlib import closing
from datetime import UTC, date, datetime, timedelta
from datetime import time as time_of_day
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from uuid import UUID

import numpy as np
import psutil
import pytest
import shapely

from kstar_stream import GraphSource, SourceError, shortest_paths_sync
from kstar_stream.sources import CachedSource, CacheError, FunctionSource, MemorySource, SQLSource
from kstar_stream.sources._cache.codec import decode, encode
from tests.cache.writer import edges_of
from tests.support.data import ROOT

WHEN = date(2020, 1, 2), time_of_day(3, 4), datetime(2020, 1, 2, 3, 4, tzinfo=UTC)
DATA = {1: [b"\0\xff", {2}, 1 + 2j], "when": (*WHEN, timedelta(1, 2, 3))}


class Offline(GraphSource):
    async def successors(self, *vertex):
        raise AssertionError("the source was asked")

    predecessors = resolve_vertex = prefers_two_sided = successors


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a cache?#%41.db"


def sql(path, query):
    with closing(sqlite3.connect(path)) as db, db:
        return db.execute(query).fetchall()


def writer(path, first, count):
    command = [sys.executable, "-m", "tests.cache.writer", path, str(first), str(count)]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE)


def whole_vertices(path):
    """The vertices in a writer's file, each checked against its true edges."""
    with CachedSource(Offline(), path=path, key="fan") as cache:
        vertices = [int(text) for (text,) in sql(path, "select vertex from entries")]
        assert asyncio.run(cache.successors_many(vertices)) == {v: edges_of(v) for v in vertices}
    assert sql(path, "pragma integrity_check") == [("ok",)]
    assert sql(path, "select size from cache") == [(100 * len(vertices),)]
    return set(vertices)


@pytest.mark.asyncio
async def test_a_version_1_file_is_read_whole_and_extended(path):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(Path(__file__).with_name("version1.sql").read_text())
    expected = {
        7: [("7", 1), ((7, "café"), 2.5)],
        "7": [(None, Fraction(1, 3)), (True, Decimal("0.10")), (7, float("inf"))],
        (7, "café"): [],
        frozenset([1, "a"]): [(UUID(int=9), 1, DATA)],
    }
    async with CachedSource(Offline(), path=path, key="sample") as cache:
        assert repr(await cache.successors_many(list(expected))) == repr(expected)
        assert await cache.predecessors("7") == [(7, 1)]
        assert await cache.resolve_vertex("seven") == 7
        assert await cache.prefers_two_sided() is False
    async with CachedSource(MemorySource([(1, 2)]), path=path, key="sample") as cache:
        await cache.successors(1)
    assert sql(path, "select count(*), (select size from cache) from entries") == [(8, 16)]


@pytest.mark.asyncio
async def test_keys_weights_and_data_keep_their_types(path):
    keys = [7, "7", (7,), ("7",), ((7,), ()), "[7]", b"7", 7.5, None, "null", True, 2**80]
    keys += [UUID(int=7), str(UUID(int=7)), Decimal("7.10"), Fraction(1, 7), frozenset([7])]
    keys += ["\0", "\ud800", "'; drop table entries; --", *WHEN]
    weights = [0, 1.0, 0.1 + 0.2, 10**30, Fraction(2), Decimal("1.500"), float("inf")]
    data = [DATA, {"decimal": "1"}, [()], -0.0, float("nan")]
    expected = {key: [(key, weight, data) for weight in weights] for key in keys}
    async with CachedSource(FunctionSource(expected.get), path=path, key="") as cache:
        await cache.successors_many(keys)
    async with CachedSource(Offline(), path=path, key="") as cache:
        assert repr(await cache.successors_many(keys)) == repr(expected)


@pytest.mark.asyncio
async def test_numpy_numbers_become_plain_ones(path):
    graph = FunctionSource(lambda _: [(np.int64(2), np.float32(0.5))])
    async with CachedSource(graph, path=path) as cache:
        await cache.successors(np.int64(1))
        assert repr(await cache.successors(1)) == "[(2, 0.5)]"


def test_a_geometry_keeps_every_digit(monkeypatch):
    line = shapely.LineString([(0.1 + 0.2, -1e-20 / 3), (1e22 / 7, 151.20930000000001)])
    others = ["POINT Z (1 2 3)", "POINT EMPTY", "POLYGON ((0 0, 1 0, 1 1, 0 0))"]
    shapes = (line, shapely.GeometryCollection([line, line]), *shapely.from_wkt(others))
    assert [each.wkb for each in decode(encode(shapes))] == [each.wkb for each in shapes]
    text = encode(shapely.Point(1, 2))
    monkeypatch.setitem(sys.modules, "shapely", None)
    assert decode(text) == "POINT (1.0 2.0)"


def test_a_value_that_would_not_come_back_is_refused(path):
    point = namedtuple("Point", "x y")(1, 2)
    with (
        CachedSource(MemorySource([(0, 1, 1, point)]), path=path) as cache,
        pytest.raises(SourceError, match=r"type Point.*leave path= out"),
    ):
        next(shortest_paths_sync(cache, 0, 1))


def test_a_query_warmed_by_another_process_needs_no_database(path, tmp_path):
    database = tmp_path / "roads.db"
    sql(database, "create table e (source, target, weight, primary key (source, target))")
    sql(database, "insert into e values ('a', 'b', 1), ('b', 'c', 1), ('a', 'c', 5)")
    url = f"sqlite:///{database}"
    script = (
        "import sys, kstar_stream as ks, kstar_stream.sources as s\n"
        "cache = s.CachedSource(s.SQLSource(sys.argv[1], table='e'), path=sys.argv[2])\n"
        "list(ks.shortest_paths_sync(cache, 'a', 'c'))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, url, path], capture_output=True, timeout=90
    )
    assert (done.returncode, done.stderr) == (0, b"")  # though it never closed the cache
    database.unlink()
    with CachedSource(SQLSource(url, table="e"), path=path) as cache:
        assert [route.cost for route in shortest_paths_sync(cache, "a", "c")] == [2, 5]


class Reweighed(MemorySource):
    async def successors(self, vertex):
        return [(v, 2) for v, _ in await super().successors(vertex)]


@pytest.mark.parametrize(
    ("change", "graph", "message"),
    [
        ("select 1", MemorySource([(1, 3)]), "another graph"),
        ("select 1", Reweighed([(1, 2)]), "another graph"),
        ("pragma user_version = 2", MemorySource([(1, 2)]), "format 2.*upgrade"),
        ("pragma application_id = 0", MemorySource([(1, 2)]), "not a kstar-stream cache"),
    ],
)
def test_a_foreign_file_is_refused_and_left_alone(path, change, graph, message):
    CachedSource(MemorySource([(1, 2)]), path=path)
    sql(path, "pragma journal_mode = delete")
    sql(path, change)
    before = path.read_bytes()
    with pytest.raises(CacheError, match=message):
        CachedSource(graph, path=path)
    assert path.read_bytes() == before


def test_an_unusable_path_is_explained(path):
    path.write_text("source,target\n" * 50)
    for wrong, message in [(path, "not a database"), (path / "x", "folder"), (path.parent, "file")]:
        with pytest.raises(CacheError, match=message):
            CachedSource(Offline(), path=wrong)
    assert path.read_text() == "source,target\n" * 50


def test_a_damaged_entry_is_an_error_and_no_dead_end(path):
    with CachedSource(MemorySource([(1, 2)]), path=path) as cache:
        list(shortest_paths_sync(cache, 1, 2))
        sql(path, "update entries set value = '[[2,' where kind = 'successors'")
        with pytest.raises(SourceError, match="damaged"):
            list(shortest_paths_sync(cache, 1, 2))


@pytest.mark.asyncio
async def test_a_writer_elsewhere_blocks_neither_reads_nor_the_loop(path):
    asked = asyncio.Event()

    def successors(vertex):
        asked.set()
        return [(vertex + 1, 1)]

    async with CachedSource(FunctionSource(successors), path=path, key="line") as cache:
        await cache.successors(1)
        asked.clear()
        with closing(sqlite3.connect(path)) as other:
            other.execute("begin exclusive")
            storing = asyncio.create_task(cache.successors(2))
            await asked.wait()
            assert await cache.successors(1) == [(2, 1)] and not storing.done()
        assert await storing == [(3, 1)]


@pytest.mark.asyncio
async def test_an_invalidation_holds_for_every_user_of_the_file(path):
    graph = MemorySource([(1, 2)])
    async with CachedSource(graph, path=path) as one, CachedSource(graph, path=path) as other:
        await one.successors(1)
        await other.successors(1)
        one.invalidate(1)
        await other.successors(1)
        assert (other.hits, other.misses) == (1, 1)


def test_no_connection_survives_closing_or_crosses_a_fork(path):
    def open_files():
        return [file for file in psutil.Process().open_files() if str(path) in file.path]

    with CachedSource(MemorySource([(1, 2)]), path=path) as cache:
        list(shortest_paths_sync(cache, 1, 2, concurrency=1))
        assert open_files()
        if (child := os.fork()) == 0:
            os._exit(len(open_files()))
        assert os.waitpid(child, 0)[1] == 0
        assert len(list(shortest_paths_sync(cache, 1, 2, concurrency=1))) == 1
    assert not open_files()


def test_processes_create_and_fill_one_file_at_once(path):
    writers = [writer(path, first, 100) for first in (0, 50, 100)]
    for process in writers:
        process.communicate(timeout=120)
    assert [process.returncode for process in writers] == [0, 0, 0]
    assert whole_vertices(path) == set(range(200))


def is_being_written(path):
    with closing(sqlite3.connect(path, timeout=0)) as db:
        try:
            db.execute("begin immediate")
        except sqlite3.OperationalError:
            return True
    return False


def test_a_kill_in_mid_write_leaves_whole_entries(path):
    for first in (0, 10**6):
        with writer(path, first, 10**5) as process:
            try:
                assert process.stdout.readline()
                while True:  # freeze it until it is caught holding the write lock
                    process.send_signal(signal.SIGSTOP)
                    os.waitpid(process.pid, os.WUNTRACED)
                    if is_being_written(path):
                        break
                    process.send_signal(signal.SIGCONT)
                    os.sched_yield()
            finally:
                process.kill()
        vertices = whole_vertices(path)
        assert first in vertices and len(vertices) % 10 == 0
