"""ORM classes, sessions and connections."""

import asyncio
from contextvars import ContextVar

import pytest
import sqlalchemy as sql
from sqlalchemy import orm
from sqlalchemy.ext.asyncio import AsyncSession, async_sessionmaker
from sqlalchemy.ext.hybrid import hybrid_property

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import SQLSource
from tests.sql.helpers import async_engine, backend, search
from tests.support.databases import execute, sync_engine


class Base(orm.DeclarativeBase):
    pass


class Road(Base):
    __tablename__ = "roads"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    start: orm.Mapped[int] = orm.mapped_column("from_node", index=True)
    end: orm.Mapped[int] = orm.mapped_column("to_node", index=True)
    km: orm.Mapped[int]
    closed: orm.Mapped[bool] = orm.mapped_column(default=False)

    @hybrid_property
    def metres(self):
        return self.km * 1000


class Rail(Base):
    __tablename__ = "rails"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)


ROADS = {"table": Road, "source": Road.start, "target": Road.end}
OPEN = orm.with_loader_criteria(Road, ~Road.closed)
LONG_WAY, SHORT_CUT = (9, *range(10)), (5, 0, 9)


@pytest.fixture
def engine(url):
    """Nine roads in a row, enough to bring on a scan, and a closed short cut."""
    engine = sync_engine(url)
    Road.__table__.create(engine)
    with orm.Session(engine) as session, session.begin():
        session.add_all(Road(start=step, end=step + 1, km=1) for step in range(9))
        session.add(Road(start=0, end=9, km=5, closed=True))
    yield engine
    engine.dispose()


def costs(graph):
    return [path.cost for path in shortest_paths_sync(graph, 0, 9)]


@pytest.mark.parametrize("url", ["sqlite"], indirect=True)
def test_a_class_and_its_attributes(url, engine):
    for options in (
        ROADS,
        {"table": Road, "source": "start", "target": "to_node"},
        ROADS | {"table": orm.aliased(Road), "weight": Road.km},
        ROADS | {"table": sql.select(Road)},
        ROADS | {"table": Road.__table__},
        ROADS | {"table": "roads"},
    ):
        assert search(url, 0, 9, **options) == [SHORT_CUT, LONG_WAY]
    with SQLSource(url, **ROADS, weight=Road.metres, data=[Road.id, Road.closed]) as graph:
        (path,) = shortest_paths_sync(graph, 0, 9, k=1)
    assert (path.cost, path.edges[0].data) == (5000, {"id": 10, "closed": True})


def test_another_classs_attribute_is_refused():
    with pytest.raises(ValueError, match=r"Rail\.id is not an attribute of Road"):
        SQLSource("sqlite:///x.db", **ROADS, weight=Rail.id)


@pytest.mark.parametrize("scan_limit", [0, 100])
def test_loader_criteria_are_obeyed(url, engine, scan_limit):
    options = ROADS | {"table": sql.select(Road).options(OPEN), "scan_limit": scan_limit}
    assert search(url, 0, 9, **options) == [LONG_WAY]
    with SQLSource(url, **options) as graph:
        assert costs(graph.load_sync()) == [9]


def test_a_sessionmakers_hooks_see_every_query_and_the_callers_context(engine):
    maker, is_careful = orm.sessionmaker(engine), ContextVar("is_careful", default=False)

    @sql.event.listens_for(maker, "do_orm_execute")
    def hide_closed_roads(state):
        if is_careful.get():
            state.statement = state.statement.options(OPEN)

    async def search_with(careful):
        is_careful.set(careful)
        return [path.cost async for path in shortest_paths(graph, 0, 9)]

    with SQLSource(maker, **ROADS) as graph:
        assert [asyncio.run(search_with(careful)) for careful in (False, True)] == [[5, 9], [9]]


def test_a_session_lends_its_transaction(engine):
    with orm.Session(engine) as session:
        session.add(Road(start=0, end=9, km=2))
        with SQLSource(session, **ROADS, data=Road.id) as graph:
            found = []
            for path in shortest_paths_sync(graph, 0, 9):  # the session is free between paths
                found.append(sum(session.get(Road, edge.data).km for edge in path.edges))
            assert found == [2, 5, 9]
            session.rollback()
            assert costs(graph) == [5, 9]


@pytest.mark.parametrize("url", ["postgresql", "mariadb"], indirect=True)
def test_a_connection_gives_one_snapshot(url, engine):
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as connection:
        with SQLSource(connection, **ROADS | {"table": "roads"}) as graph:
            assert costs(graph) == [5, 9]
            execute(url, "DELETE FROM roads WHERE closed")
            assert costs(graph) == [5, 9]
            connection.commit()
            assert costs(graph) == [9]
        assert connection.scalar(sql.select(1)) == 1
        if backend(url) == "postgresql":
            assert connection.connection.driver_connection.prepare_threshold == 5


@pytest.mark.asyncio
async def test_the_async_forms(url, engine):
    async def costs_by(given):
        async with SQLSource(given, **ROADS) as graph:
            assert len(list((await graph.load()).edges())) >= 10
            return [path.cost async for path in shortest_paths(graph, 0, 9)]

    engine = async_engine(url)
    try:
        assert await costs_by(async_sessionmaker(engine)) == [5, 9]
        async with AsyncSession(engine) as session:
            session.add(Road(start=0, end=9, km=2))
            assert await costs_by(session) == [2, 5, 9]
        async with engine.connect() as connection:
            await connection.execute(sql.update(Road).values(km=2))
            assert await costs_by(connection) == [2, 18]
        with pytest.raises(ValueError, match="not open yet"):
            SQLSource(engine.connect(), **ROADS)
    finally:
        await engine.dispose()
