"""A scan is a guess about speed. When the guess is wrong, it must cost little."""

import asyncio
from contextvars import ContextVar

import pytest
import sqlalchemy as sql
from sqlalchemy import orm

from kstar_stream import shortest_paths
from kstar_stream.sources import SQLSource
from kstar_stream.sources._sql import prefetch
from tests.sql.helpers import (
    CHAIN,
    backend,
    costs,
    eventually,
    recursions,
    scans,
    sessions,
    statements,
)
from tests.support.databases import execute, load_edges, sync_engine

pytestmark = pytest.mark.usefixtures("quick_link")


def test_joined_and_grouped_selects_are_not_scanned(url):
    table = load_edges(url, "edges", CHAIN)
    source, target, other = table.c.source, table.c.target, table.alias()
    ends, is_same = sql.select(source, target), other.c.id == table.c.id
    grouped = ends.add_columns(sql.func.count().label("cost")).group_by(source, target)
    for rows, count in (
        (ends.where(table.c.weight < 9), 1),
        (ends.join(other, is_same), 0),
        (ends.where(is_same), 0),
        (ends.where(sql.exists().where(is_same)), 0),
        (ends.distinct(), 0),
        (grouped, 0),
        (grouped.cte(), 0),
    ):
        with SQLSource(url, table=rows) as graph:
            assert costs(graph, 0, 1, k=1) == [1]
            with statements() as seen:
                assert costs(graph, 0, 8, k=1, bidirectional=False) == [8]
        whole = [
            each for each in seen if "kstar_1" in each and not (" IN " in each or "any(" in each)
        ]
        assert len(whole) == count, str(rows)


def test_a_grouped_select_is_not_followed_for_several_hops(mariadb_url, monkeypatch):
    monkeypatch.setattr(prefetch, "SLOW_SECONDS", 1e-9)
    table = load_edges(mariadb_url, "edges", CHAIN)
    ends = table.c.source, table.c.target
    with (
        SQLSource(mariadb_url, table=sql.select(*ends).group_by(*ends)) as graph,
        statements() as seen,
    ):
        assert costs(graph) == [40]
    assert not recursions(seen)


@pytest.mark.parametrize(("wide_rows", "count"), [(10, 1), (200, 0)])
def test_wide_rows_are_not_scanned_though_the_search_met_none(url, wide_rows, count):
    load_edges(url, "edges", CHAIN + [(98, 99, 1)] * wide_rows)
    execute(
        url,
        "ALTER TABLE edges ADD shape TEXT",
        f"UPDATE edges SET shape = '{'x' * 2000}' WHERE source = 98",
    )
    with SQLSource(url, table="edges", data=["id", "shape"]) as graph, statements() as seen:
        assert costs(graph) == [40]
    assert len(scans(seen)) == count


def test_a_slow_scan_is_stopped_and_the_search_goes_on(server_url, monkeypatch):
    monkeypatch.setattr(prefetch, "SCAN_SECONDS", 0.01)
    table = load_edges(server_url, "edges", [*CHAIN[:8], *((n, n, 0) for n in range(50, 3000))])
    sleep = sql.func.sleep(600)
    if backend(server_url) == "postgresql":
        sleep = sql.func.length(sql.cast(sql.func.pg_sleep(600), sql.Text))
    slow = sql.case((table.c.source == 99, sleep), else_=1).label("slow")
    rows = sql.select(table.c.source, table.c.target, slow)
    with SQLSource(server_url, table=rows, weight="slow") as graph:
        assert costs(graph, 0, 8, bidirectional=False) == [8]
        asyncio.run(eventually(lambda: not sessions(server_url, busy=True)))
    # In the user's transaction it could not be stopped, so it is not begun.
    with orm.Session(sync_engine(server_url, poolclass=sql.NullPool)) as session:
        graph = SQLSource(session, table=rows, weight="slow")
        assert costs(graph, 0, 8, bidirectional=False) == [8]


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("has_hook", "scale", "count"), [(False, 1, 1), (True, 1, 2), (False, 2, 2)]
)
async def test_searches_share_a_scan_unless_their_rows_may_differ(
    sqlite_url, has_hook, scale, count
):
    table = load_edges(sqlite_url, "edges", CHAIN)
    engine, toll = sync_engine(sqlite_url), ContextVar("toll", default=1)
    if has_hook:
        sql.event.listen(engine, "begin", lambda _: toll.get())
    rows = "edges"
    if scale > 1:
        cost = sql.bindparam("toll", callable_=toll.get, type_=sql.Integer).label("cost")
        rows = sql.select(table.c.source, table.c.target, cost)

    async def search(amount):
        toll.set(amount)
        async with shortest_paths(graph, 0, 40) as paths:
            return (await anext(paths)).cost

    async with SQLSource(engine, table=rows) as graph:
        with statements() as seen:
            found = await asyncio.gather(*map(search, [1, 2] * 15))
    engine.dispose()
    assert (found, len(scans(seen))) == ([40, 40 * scale] * 15, count)
