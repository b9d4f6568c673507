"""URLs, engines, secrets and the life of a source."""

import asyncio
import os
import pickle
import subprocess
import sys
import traceback

import anyio
import duckdb
import pytest
import sqlalchemy as sql
import trustme

from kstar_stream import SourceError, shortest_paths
from kstar_stream.sources import SQLSource
from tests.sql.helpers import WAYS, eventually, opened, search, sessions, with_driver
from tests.support.databases import (
    connected,
    execute,
    load_edges,
    running_mariadb,
    running_pgbouncer,
)
from tests.support.processes import free_port

EDGES = [(1, 2, 3)]
FOUND = [(3, 1, 2)]


@pytest.mark.asyncio
@pytest.mark.parametrize("way", WAYS)
async def test_a_missing_sqlite_file_is_not_created(tmp_path, way):
    async with opened(f"sqlite:///{tmp_path}/typo.db", way) as graph:
        with pytest.raises(SourceError, match=r"no SQLite file .*typo\.db"):
            await graph.successors(1)
    assert list(tmp_path.iterdir()) == []


def test_sqlite_urls(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    load_edges("sqlite:///plain.db", "edges", EDGES)
    before = (tmp_path / "plain.db").read_bytes()
    for url in ("sqlite+aiosqlite:///plain.db", "sqlite:///file:plain.db?mode=rwc&uri=true"):
        assert search(url, 1, 2) == FOUND
    os.rename("plain.db", "a #é.db")
    assert search("sqlite:///a #é.db", 1, 2) == FOUND
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [before]


def test_server_urls(postgresql_url, mariadb_url):
    for url in (postgresql_url, mariadb_url):
        load_edges(url, "edges", EDGES)
    for url in (
        postgresql_url.replace("postgresql:", "postgres:"),
        f"{postgresql_url}?sslmode=disable&connect_timeout=30&application_name=routes",
        postgresql_url.replace("postgresql:", "postgresql+psycopg:"),
        mariadb_url.replace("mysql:", "mariadb:"),
        mariadb_url.replace("mysql:", "mysql+pymysql:"),
    ):
        assert search(url, 1, 2) == FOUND
    with pytest.raises(SourceError, match="SSL"):
        search(f"{postgresql_url}?sslmode=require", 1, 2)


def test_postgresql_urls_as_providers_print_them(postgresql_url, postgresql):
    load_edges(postgresql_url, "edges", EDGES)
    execute(postgresql_url, "CREATE SCHEMA gis; CREATE VIEW gis.edges AS SELECT 1 source, 2 target")
    for url in (
        f"{postgresql_url}?channel_binding=prefer&gssencmode=disable&keepalives=1&keepalives_idle=9",
        f"{postgresql_url}?pgbouncer=true&connection_limit=1&schema=public",
        postgresql_url.replace("@", f"@127.0.0.1:{free_port()},") + "?target_session_attrs=any",
    ):
        assert search(url, 1, 2) == FOUND
    assert search(f"{postgresql_url}?schema=gis", 1, 2) == [(1, 1, 2)]
    with pytest.raises(SourceError, match="channel binding"):  # obeyed, and not just dropped
        search(f"{postgresql_url}?channel_binding=require", 1, 2)


def test_mysql_urls_with_tls(mariadb_url, authority, tmp_path):
    load_edges(mariadb_url, "edges", EDGES)
    ours, other, client = (tmp_path / f"{name}.pem" for name in ("ours", "other", "client"))
    authority.cert_pem.write_to_path(ours)
    trustme.CA().cert_pem.write_to_path(other)
    authority.issue_cert("client").private_key_and_cert_chain_pem.write_to_path(client)
    for user, need in (("secure", "SSL"), ("known", "X509")):
        execute(mariadb_url, f"GRANT SELECT ON *.* TO {user}@'%' IDENTIFIED BY '' REQUIRE {need}")
    secure, known = (mariadb_url.replace("root@", f"{user}@") for user in ("secure", "known"))
    elsewhere = secure.replace("127.0.0.1", "localhost")  # not the name in the certificate
    for url in (
        f"{secure}?ssl-mode=REQUIRED",
        f"{secure}?sslmode=prefer",
        f'{secure}?ssl={{"rejectUnauthorized":false}}',
        f"{secure}?ssl_ca={ours}&ssl_verify_cert=true&ssl_verify_identity=true",
        f"{elsewhere}?ssl-mode=VERIFY_CA&ssl-ca={ours}",
        f"{known}?ssl_ca={ours}&ssl_cert={client}&ssl_key={client}",
    ):
        assert search(url, 1, 2) == FOUND, url
    for url, reason in (
        (f"{secure}?ssl-mode=DISABLED", "Access denied"),
        (f"{secure}?sslaccept=strict", "CERTIFICATE_VERIFY_FAILED"),
        (f"{secure}?ssl_ca={other}", "CERTIFICATE_VERIFY_FAILED"),
        (f"{elsewhere}?ssl_ca={ours}", "Hostname mismatch"),
    ):
        with pytest.raises(SourceError, match=reason):
            search(url, 1, 2)


def test_required_tls_never_falls_back_on_plain_text():
    with running_mariadb() as server, pytest.raises(SourceError, match="SSL is required"):
        search(f"{server.url}?ssl-mode=REQUIRED", 1, 2)


@pytest.mark.asyncio
async def test_two_tables_behind_a_pooler(postgresql, postgresql_url):
    for cost in (1, 2):
        load_edges(postgresql_url, f"edges{cost}", [(step, step + 1, cost) for step in range(8)])

    async def search_often(graph):
        return [path.cost for _ in range(3) async for path in shortest_paths(graph, 0, 8)]

    with running_pgbouncer(postgresql) as pooler:
        url = postgresql_url.replace(f":{postgresql.port}/", f":{pooler.port}/")
        # With both of the pooler's connections open, it gives each transaction the other one.
        with connected(url) as first, connected(url) as second:
            for connection in (first, second):
                connection.exec_driver_sql("BEGIN")
            for connection in (first, second):
                connection.exec_driver_sql("COMMIT")
        psycopg_url = with_driver(url, "psycopg").render_as_string()
        for address, way in [(psycopg_url, "url"), *((url, way) for way in (*WAYS, "psycopg"))]:
            options = {"concurrency": 1, "scan_limit": 0}
            async with (
                opened(address, way, table="edges1", **options) as cheap,
                opened(address, way, table="edges2", **options) as dear,
            ):
                assert await asyncio.gather(*map(search_often, (cheap, dear))) == [
                    [8] * 3,
                    [16] * 3,
                ]
            if way == "url":
                for _ in range(2):
                    assert execute(url, "SELECT name FROM pg_prepared_statements") == []


@pytest.mark.filterwarnings("error")
def test_duckdb(tmp_path):
    url = f"duckdb:///{tmp_path}/map.duckdb"
    with pytest.raises(SourceError, match="no DuckDB file"):
        search(url, 1, 2)
    with duckdb.connect(tmp_path / "map.duckdb") as database:
        database.execute(
            "CREATE TABLE edges AS SELECT i source, i + 1 target, 'A' road, 0.5 km "
            "FROM range(9) t(i);"
            "CREATE SCHEMA gis; CREATE TABLE gis.towns (source TEXT COLLATE NOCASE, "
            "target TEXT COLLATE NOCASE, road TEXT);"
            "INSERT INTO gis.towns VALUES ('a', 'b', 'x'), ('B', 'c', 'y');"
            "CREATE VIEW lanes AS SELECT source, target, km AS toll FROM edges"
        )
    assert search(url, 9, 0, directed=False) == [(4.5, *range(9, -1, -1))]
    assert search(url, "A", "c", table="gis.towns") == [(2, "a", "B", "c")]
    with pytest.raises(SourceError, match="could be 'toll'"):
        search(url, 1, 2, table="lanes")
    with pytest.raises(SourceError, match="no table 'egdes'"):
        search(url, 1, 2, table="egdes")
    engine = sql.create_engine(url)
    with engine.connect():  # the file is now open for writing
        assert search(engine, 1, 2) == search(url, 1, 2) == [(0.5, 1, 2)]
    engine.dispose()


def test_what_a_select_writes_is_not_kept(postgresql_url):
    table = load_edges(postgresql_url, "edges", EDGES)
    body = "INSERT INTO visits VALUES (1) RETURNING true"
    execute(
        postgresql_url,
        "CREATE TABLE visits (n INT)",
        f"CREATE FUNCTION visit() RETURNS bool LANGUAGE sql AS '{body}'",
    )
    assert search(postgresql_url, 1, 2, table=sql.select(table).where(sql.func.visit())) == FOUND
    assert execute(postgresql_url, "SELECT * FROM visits") == []


def test_an_in_memory_engine_is_used_and_left_open():
    with pytest.raises(ValueError, match="poolclass=StaticPool"):
        SQLSource(sql.create_engine("sqlite://", poolclass=sql.SingletonThreadPool), table="edges")
    options = {"poolclass": sql.StaticPool, "connect_args": {"check_same_thread": False}}
    engine = sql.create_engine("sqlite://", **options)
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE VIEW edges AS SELECT 1 source, 2 target, 3 weight")
    assert search(engine, 1, 2) == search(engine, 1, 2) == FOUND
    other = sql.create_engine("sqlite://", **options)
    assert SQLSource(engine, table="e").cache_key() != SQLSource(other, table="e").cache_key()
    engine.dispose()


@pytest.mark.parametrize(
    ("url", "options", "message"),
    [
        ("roads.db", {}, "not a database URL"),
        ("postgresql://me:hunter2", {}, "not a database URL"),
        ("postgresql://me:x@hunter2@127.0.0.1/db", {}, "%40"),
        ("nosuch://me:hunter2@127.0.0.1/db", {}, "no SQLAlchemy dialect"),
        ("postgresql://me:hunter2,x", {}, "not a database URL"),
        ("mysql://me:hunter2@127.0.0.1/db?ssl-mode=strong", {}, "not a TLS mode"),
        ("mysql://127.0.0.1/db?ssl_crl=x", {}, "ssl_crl is not understood"),
        ("mysql://127.0.0.1/db?ssl_ca=absent.pem", {}, "absent.pem"),
        ("sqlite:///x.db", {"scan_limit": -1}, "at least 0"),
        ("sqlite://", {}, "names no SQLite file"),
        (17, {}, "takes a URL or a SQLAlchemy engine"),
        ("sqlite:///x.db", {"table": 3}, "a name or a Select"),
        ("sqlite:///x.db", {"weight": len}, "by name"),
        ("sqlite:///x.db", {"target": "source"}, "both the column"),
        ("sqlite:///x.db", {"weight": None, "reverse_weight": "r"}, "needs a weight"),
        ("sqlite:///x.db", {"batch_size": 0}, "at least 1"),
        ("sqlite:///x.db", {"concurrency": "2"}, "a whole number"),
    ],
)
def test_wrong_arguments_fail_at_the_call(url, options, message):
    with pytest.raises((TypeError, ValueError), match=message) as caught:
        SQLSource(url, **{"table": "edges"} | options)
    assert "hunter2" not in "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize(("driver", "extra"), [("asyncpg", "postgresql"), ("aiomysql", "mysql")])
def test_a_missing_driver_names_its_extra(monkeypatch, driver, extra):
    monkeypatch.setitem(sys.modules, driver, None)
    with pytest.raises(ImportError, match=rf'pip install "kstar-stream\[{extra}\]"'):
        SQLSource(f"{extra}://127.0.0.1/db", table="edges")


def test_a_password_is_never_shown(server_url):
    secret = "hunter" + "2"
    # The server's refusal quotes the user's name, and so the password too.
    url = sql.make_url(server_url).set(username=secret, password=secret, database="absent")
    with pytest.raises(SourceError, match=r"\*\*\*") as caught:
        search(url, 1, 2)
    graph = SQLSource(url, table="edges")
    assert secret not in f"{traceback.format_exception(caught.value)} {graph} {graph.cache_key()}"


def test_the_cache_key_tells_graphs_apart_and_not_logins():
    def key(url="postgresql://me:one@127.0.0.1/db", **options):
        return SQLSource(url, **{"table": "edges"} | options).cache_key()

    def cheaper_than(limit):
        return sql.select(sql.table("edges", sql.column("a"))).where(sql.column("a") < limit)

    assert key() == key("postgres://you:two@127.0.0.1/db?sslpassword=three", batch_size=3)
    assert key(table=cheaper_than(1)) == key(table=cheaper_than(1))
    keys = [
        key(),
        key("postgresql://127.0.0.1/other"),
        key("postgresql://127.0.0.1:1/db"),
        key("postgresql://127.0.0.1/db?options=-csearch_path%3Dgis"),
        *(key(table=cheaper_than(limit)) for limit in (1, 2)),
        *(key(**{name: "x"}) for name in ("table", "schema", "source", "target", "weight", "data")),
        key(data=["x"]),
        key(weight=None),
        key(reverse_weight=None),
        key(directed=False),
        key(exact_text=True),
    ]
    assert len(set(keys)) == len(keys)


def test_one_source_serves_loop_after_loop_and_pickles(url):
    load_edges(url, "edges", EDGES)

    async def costs(graph):
        return [path.cost async for path in shortest_paths(graph, 1, 2)]

    with SQLSource(url, table="edges") as graph:
        assert asyncio.run(costs(graph)) == asyncio.run(costs(graph)) == [3]
        assert anyio.run(costs, graph, backend="trio") == [3]
        with pickle.loads(pickle.dumps(graph)) as copy:
            assert asyncio.run(costs(copy)) == [3]


@pytest.mark.asyncio
async def test_a_forgotten_source_gives_its_connections_back(server_url):
    load_edges(server_url, "edges", EDGES)
    graph = SQLSource(server_url, table="edges")
    await graph.successors(1)
    assert sessions(server_url)
    del graph
    await eventually(lambda: not sessions(server_url))


UNCLOSED = """
import gc, os, sys
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import SQLSource

graph = SQLSource(sys.argv[1], table="edges")
def show():
    print(*(path.cost for path in shortest_paths_sync(graph, 1, 2)), flush=True)
show()
if os.fork() == 0:
    show()
    gc.collect()
    os._exit(0)
os.wait()
show()
"""


def test_a_script_that_forks_and_never_closes_exits_quietly(url):
    load_edges(url, "edges", EDGES)
    command = [sys.executable, "-c", UNCLOSED, url]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["3"] * 3, "")
