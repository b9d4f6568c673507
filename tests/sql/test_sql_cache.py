"""One cache file must not serve two graphs whose keys are alike."""

import sqlite3

import pytest
import sqlalchemy as sql
from sqlalchemy import orm

from kstar_stream.sources import CachedSource, CacheError, CacheKeyWarning, SQLSource
from tests.sql.helpers import async_engine
from tests.support.databases import sync_engine

pytestmark = pytest.mark.filterwarnings("error::kstar_stream.sources.CacheKeyWarning")

URL = "postgresql://me@127.0.0.1/db"
EDGES = sql.Table("edges", sql.MetaData(), sql.Column("source"), sql.Column("target"))


def translated(name, _):
    engine = sync_engine(URL).execution_options(schema_translate_map={None: name})
    return SQLSource(engine, table=EDGES)


def by_options(name, _):
    engine = sync_engine(URL, connect_args={"options": f"-csearch_path={name}"})
    return SQLSource(engine, table="edges")


def by_server_settings(name, _):
    engine = async_engine(URL, connect_args={"server_settings": {"search_path": name}})
    return SQLSource(engine, table="edges")


def by_variable(name, monkeypatch):
    monkeypatch.setenv("PGDATABASE", name)
    return SQLSource("postgresql://me@127.0.0.1", table="edges")


def by_options_variable(name, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", f"-c search_path={name}")
    return SQLSource(URL, table="edges")


@pytest.fixture
def cache(tmp_path):
    def open_and_close(graph, **options):
        with CachedSource(graph, path=tmp_path / "cache.db", **options):
            pass

    return open_and_close


@pytest.mark.parametrize(
    "make", [translated, by_options, by_server_settings, by_variable, by_options_variable]
)
def test_a_difference_that_can_be_seen_is_refused(make, cache, monkeypatch):
    assert make("north", monkeypatch).cache_key() == make("south", monkeypatch).cache_key()
    cache(make("north", monkeypatch))
    cache(make("north", monkeypatch))
    with pytest.raises(CacheError):
        cache(make("south", monkeypatch))


def test_what_changes_no_edge_is_no_difference(cache, monkeypatch):
    cache(SQLSource(URL, table="edges"))
    monkeypatch.setenv("PGDATABASE", "overridden by the URL")
    arguments = {"password": "new", "options": "-cstatement_timeout=5"}
    cache(SQLSource(sync_engine(URL, connect_args=arguments), table="edges", scan_limit=0))
    cache(SQLSource(orm.sessionmaker(sync_engine(URL)), table="edges"))
    cache(SQLSource(async_engine(URL), table="edges"))


def test_a_creator_is_doubted_and_compared(cache):
    def graph(name):
        engine = sql.create_engine("sqlite:///x.db", creator=lambda: sqlite3.connect(name))
        return SQLSource(engine, table="edges")

    with pytest.warns(CacheKeyWarning, match="creator"):
        cache(graph("north.db"))
    with pytest.warns(CacheKeyWarning, match=r"differs in creator\.name.*afresh"):
        cache(graph("south.db"))


def test_hooks_and_sessions_are_doubted_unless_a_key_is_given(cache):
    hooked, maker = sync_engine(URL), orm.sessionmaker(sync_engine(URL))
    sql.event.listen(hooked, "connect", lambda connection, _: connection.execute("SET ROLE a"))
    sql.event.listen(maker, "do_orm_execute", lambda state: None)
    for given in (hooked, maker, orm.Session(sync_engine(URL))):
        graph = SQLSource(given, table="edges")
        with pytest.warns(CacheKeyWarning, match="key="):
            cache(graph)
        cache(graph, key=graph.cache_key())
