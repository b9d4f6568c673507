"""Cancelling, lost connections, crashes and crowds."""

import asyncio
import signal
import socket
import subprocess
import sys
import threading

import anyio
import pytest
import sqlalchemy as sql

from kstar_stream import SourceError, shortest_paths, shortest_paths_sync
from kstar_stream._model.background import background_loop
from kstar_stream.sources import MemorySource, SQLSource, _loops
from kstar_stream.sources._sql import attempt, database
from tests.sql.helpers import WAYS, backend, eventually, opened, sessions, with_driver
from tests.support.databases import execute, load_edges
from tests.support.proxy import running_proxy

LADDER = [(u, u + step, 1 + (u * step) % 7) for u in range(60) for step in (1, 2, 3)]
_FOR_EVER = {
    "sqlite": "(WITH RECURSIVE n(i) AS (SELECT source UNION ALL SELECT i FROM n) "
    "SELECT count(*) FROM n)",
    "postgresql": "length(pg_sleep(600)::text)",
    "mysql": "sleep(600)",
}


def make_slow_view(url):
    """Asking about vertex 1 takes all but for ever."""
    load_edges(url, "edges", [(1, 2, 1), (2, 3, 1)])
    weight = f"CASE WHEN source = 1 THEN {_FOR_EVER[backend(url)]} ELSE 1 END"
    execute(url, f"CREATE VIEW slow AS SELECT source, target, {weight} AS weight FROM edges")


async def until_sent(start):
    """Calls `start`, and returns its result once a query is on its way."""
    sent = []

    def note(*_):
        sent.append(True)

    sql.event.listen(sql.Engine, "before_cursor_execute", note)
    try:
        started = start()
        await eventually(lambda: sent)
        return started
    finally:
        sql.event.remove(sql.Engine, "before_cursor_execute", note)


@pytest.fixture
def patient(monkeypatch):
    """A busy machine's server must not be taken for a lost one."""
    monkeypatch.setattr(attempt, "SILENCE_SECONDS", 60)


async def check_cancelling(url, way):
    make_slow_view(url)
    is_server = backend(url) != "sqlite"
    async with opened(url, way, table="slow", concurrency=1) as graph:
        assert await graph.successors(2) == [(3, 1)]
        async with anyio.create_task_group() as group:
            await until_sent(lambda: group.start_soon(graph.successors, 1))
            await eventually(lambda: not is_server or sessions(url, busy=True))
            group.cancel_scope.cancel()
        with anyio.fail_after(30):  # there is one slot, so the slow query must have left it
            assert await graph.successors(2) == [(3, 1)]
        await eventually(lambda: not is_server or not sessions(url, busy=True))


@pytest.mark.asyncio
@pytest.mark.parametrize("way", WAYS)
async def test_cancelling_stops_the_query(url, way, patient):
    await check_cancelling(url, way)


@pytest.mark.asyncio
async def test_cancelling_stops_async_psycopg(postgresql_url, patient):
    await check_cancelling(postgresql_url, "psycopg")


@pytest.mark.asyncio
async def test_closing_fails_the_queries_under_way(url):
    make_slow_view(url)
    async with SQLSource(url, table="slow") as graph:
        await graph.successors(2)
        query = await until_sent(lambda: asyncio.create_task(graph.successors(1)))
    with pytest.raises(SourceError, match="closed during the query"):
        await asyncio.wait_for(query, 30)


INTERRUPTED = """
import asyncio, functools, signal, sys, threading
from sqlalchemy import Engine, event
from sqlalchemy.ext.asyncio import create_async_engine
from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import SQLSource, _loops
from kstar_stream.sources._sql import attempt, database

@event.listens_for(Engine, "connect")
def announce_a_long_query(connection, _):
    def watch(driver):
        return driver.set_progress_handler(announce, 500_000)

    if sys.argv[2] == "aiosqlite":
        connection.run_async(watch)
    elif sys.argv[1].startswith("sqlite"):
        watch(connection)

@functools.cache
def announce():
    print("fetching", flush=True)

async def main():
    engine = create_async_engine(sys.argv[1].replace("sqlite:", "sqlite+aiosqlite:"))
    async with shortest_paths(SQLSource(engine, table="slow"), 1, 3) as paths:
        await anext(paths)

def take_signals():
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    threading.Event().wait()

if sys.argv[2] == "aiosqlite":
    # Now and then a signal comes just as the loop goes to sleep, and so does not wake it. Here
    # another thread takes the signal, which has that effect every time.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    threading.Thread(target=take_signals, daemon=True).start()
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
attempt.SILENCE_SECONDS = 30  # for a loaded machine
_loops.PATIENCE_SECONDS = database.PATIENCE_SECONDS = 30
try:
    if sys.argv[2] == "aiosqlite":
        asyncio.run(main())
    else:
        list(shortest_paths_sync(SQLSource(sys.argv[1], table="slow"), 1, 3))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(
    ("database", "way"),
    [("sqlite", "aiosqlite"), ("sqlite", "url"), ("postgresql", "url"), ("mariadb", "url")],
)
def test_ctrl_c_stops_the_query_and_exits_quietly(request, database, way):
    url = request.getfixturevalue(f"{database}_url")
    make_slow_view(url)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED, url, way], **pipes) as process:
        try:
            if database == "sqlite":
                assert process.stdout.readline() == "fetching\n"
            else:
                asyncio.run(eventually(lambda: sessions(url, busy=True)))
            process.send_signal(signal.SIGINT)
            _, complaints = process.communicate(timeout=30)
        finally:
            process.kill()
    assert (process.returncode, complaints) == (130, "")
    asyncio.run(eventually(lambda: database == "sqlite" or not sessions(url, busy=True)))


@pytest.mark.asyncio
@pytest.mark.parametrize("way", WAYS)
async def test_a_dropped_connection_is_retried(server_url, way):
    load_edges(server_url, "edges", [(1, 2, 3)])
    drop = "KILL {}" if backend(server_url) == "mysql" else "SELECT pg_terminate_backend({})"
    async with opened(server_url, way) as graph:
        assert await graph.successors(1) == [(2, 3)]
        execute(server_url, *map(drop.format, sessions(server_url)))
        assert await graph.successors(1) == [(2, 3)]


DRIVERS = [
    ("postgresql", "asyncpg"),
    ("postgresql", "psycopg"),
    ("postgresql", "psycopg_async"),
    ("mariadb", "aiomysql"),
    ("mariadb", "pymysql"),
]


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(attempt, "SILENCE_SECONDS", 0.2)
    for module in (_loops, database):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 0.1)


async def give_up_on(graph):
    query = await until_sent(lambda: asyncio.create_task(graph.successors(1)))
    query.cancel()
    done, _ = await asyncio.wait([query], timeout=30)
    assert done and query.cancelled()


@pytest.mark.asyncio
@pytest.mark.parametrize(("url", "driver"), DRIVERS, indirect=["url"])
async def test_a_silent_server_hangs_nothing(url, driver, impatient):
    load_edges(url, "edges", [(1, 2, 3)])
    with running_proxy(sql.make_url(url).port) as proxy:
        distant = with_driver(url, driver).set(port=proxy.port)
        async with asyncio.timeout(60), SQLSource(distant, table="edges", concurrency=1) as graph:
            assert await graph.successors(1) == [(2, 3)]
            proxy.fail_over()
            await give_up_on(graph)
            assert await graph.successors(1) == [(2, 3)]  # in the one slot, on a new connection
            proxy.fall_silent()
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(graph.successors(1), 0.05)


@pytest.mark.asyncio
@pytest.mark.parametrize("driver", ["mysql+pymysql", "mysql+aiomysql", "postgresql+asyncpg"])
async def test_connecting_has_a_time_limit(driver):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"{driver}://me@127.0.0.1:{mute.getsockname()[1]}/x?connect_timeout=1"
        async with asyncio.timeout(60), SQLSource(url, table="edges") as graph:
            with pytest.raises(SourceError, match="Timeout"):
                await graph.successors(1)


@pytest.mark.asyncio
@pytest.mark.parametrize("database", ["postgresql", "mariadb"])
async def test_a_stream_goes_on_after_a_crash(request, database):
    server, url = request.getfixturevalue(database), request.getfixturevalue(f"{database}_url")
    load_edges(url, "edges", LADDER)
    query = {"targets": [3, 60], "simple": True, "k": 30}
    async with SQLSource(url, table="edges", batch_size=2, scan_limit=0) as graph:
        expected = [path.edges async for path in shortest_paths(graph, 0, **query)]
        async with shortest_paths(graph, 0, **query) as paths:
            found = [(await anext(paths)).edges]

            async def read_on():
                async for path in paths:
                    found.append(path.edges)

            server.kill()
            try:
                with pytest.raises(SourceError, match="could not fetch"):
                    await read_on()
            finally:
                server.start()
            await read_on()
    assert len(found) == 30
    assert found == expected


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("url", "way"),
    [("postgresql", "url"), ("sqlite", "url"), ("sqlite", "async engine")],
    indirect=["url"],
)
async def test_many_searches_keep_to_the_limit_and_leak_nothing(url, way, monkeypatch):
    monkeypatch.setattr(attempt, "GRACE_SECONDS", 60)  # stopping a query takes a connection more
    for module in (_loops, database):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 60)
    load_edges(url, "edges", LADDER)
    pairs = [(start, start + 1 + start % 2) for start in range(50)]
    memory = MemorySource(LADDER)
    expected = [[path.cost for path in shortest_paths_sync(memory, *pair, k=1)] for pair in pairs]
    connections = []

    def note(_, record):
        connections.append(record)

    async def costs(graph, pair):
        async with shortest_paths(graph, *pair, k=1) as paths:
            return [path.cost async for path in paths]

    def tasks():
        return asyncio.all_tasks() | asyncio.all_tasks(background_loop())

    before = tasks()
    sql.event.listen(sql.Pool, "connect", note)
    try:
        async with opened(url, way, concurrency=3) as graph:
            assert await asyncio.gather(*(costs(graph, pair) for pair in pairs)) == expected
            assert not any(record.in_use for record in connections)
    finally:
        sql.event.remove(sql.Pool, "connect", note)
    assert 1 < len(connections) <= 3
    assert all(record.dbapi_connection is None for record in connections)
    await eventually(lambda: tasks() <= before)
    await eventually(lambda: all(t.name != "kstar-stream-sql" for t in threading.enumerate()))
    await eventually(lambda: backend(url) == "sqlite" or not sessions(url))
