import asyncio
from contextlib import asynccontextmanager, contextmanager

import sqlalchemy as sql
from sqlalchemy.ext.asyncio import create_async_engine

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import SQLSource
from tests.support.databases import execute, sync_engine

_ASYNC_DRIVERS = {"sqlite": "aiosqlite", "postgresql": "asyncpg", "mysql": "aiomysql"}
CHAIN = [(step, step + 1, 1) for step in range(40)]
WAYS = ["url", "async engine", "sync engine"]


def backend(url):
    return url.partition(":")[0]


def make_table(url, columns, rows, name="edges"):
    """`rows` is SQL. Both ends get an index."""
    execute(
        url,
        f"CREATE TABLE {name} ({columns})",
        f"INSERT INTO {name} VALUES {rows}",
        *(f"CREATE INDEX {name}_{end} ON {name} ({end})" for end in ("source", "target")),
    )


def search(url, start, target, /, *, table="edges", **options):
    """Every loopless path as (cost, *vertices), on which one- and two-sided search must agree."""
    with SQLSource(url, table=table, **options) as graph:
        one_sided, two_sided = (
            sorted(
                (path.cost, *path.vertices)
                for path in shortest_paths_sync(graph, start, target, simple=True, bidirectional=b)
            )
            for b in (False, True)
        )
    assert one_sided == two_sided
    return one_sided


@contextmanager
def statements(then=None, about="kstar_"):
    """Collects the queries about edges that any engine runs, and calls `then()` after each."""
    seen = []

    def note(connection, cursor, statement, *_):
        if about in statement:
            seen.append(statement)
            if then is not None:
                then()

    sql.event.listen(sql.Engine, "after_cursor_execute", note)
    try:
        yield seen
    finally:
        sql.event.remove(sql.Engine, "after_cursor_execute", note)


def scans(seen):
    return [each for each in seen if "kstar_1" in each and "WHERE" not in each]


def recursions(seen):
    return [each for each in seen if "RECURSIVE" in each]


def costs(graph, start=0, target=40, **options):
    return [path.cost for path in shortest_paths_sync(graph, start, target, **options)]


def with_driver(url, driver):
    return sql.make_url(url).set(drivername=f"{backend(url)}+{driver}")


def async_engine(url, driver=None, **options):
    return create_async_engine(with_driver(url, driver or _ASYNC_DRIVERS[backend(url)]), **options)


@asynccontextmanager
async def opened(url, way, **options):
    """A source by one of the `WAYS`, or through async psycopg."""
    if way == "url":
        engine = None
    elif way == "sync engine":
        engine = sync_engine(url)
    else:
        engine = async_engine(url, None if way == "async engine" else way)
    try:
        async with SQLSource(engine or url, **{"table": "edges"} | options) as graph:
            yield graph
    finally:
        if way == "sync engine":
            engine.dispose()
        elif engine is not None:
            await engine.dispose()


def sessions(url, *, busy=False):
    """The ids of the other connections to this database."""
    if backend(url) == "postgresql":
        query = (
            "SELECT pid FROM pg_stat_activity WHERE datname = current_database() "
            "AND backend_type = 'client backend' AND pid <> pg_backend_pid()"
        ) + " AND wait_event = 'PgSleep'" * busy
    else:
        query = (
            "SELECT id FROM information_schema.processlist "
            "WHERE db = database() AND id <> connection_id()"
        ) + " AND info LIKE '%slow%'" * busy
    return [number for (number,) in execute(url, query)]


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.02)
