"""Throw-away PostgreSQL and MariaDB servers on loopback, and tables to put in them.

with running_postgresql() as server:
    load_edges(server.url, "roads", edges)
    graph = SQLSource(server.url, table="roads")
"""

import os
import pwd
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
import pytest
import sqlalchemy as sql
from sqlalchemy.dialects import mysql

from tests.support.processes import Server, free_port

_SYNC_DRIVERS = {"postgresql": "postgresql+psycopg", "mysql": "mysql+pymysql"}


def sync_engine(url, **options):
    url = sql.make_url(url)
    driver = _SYNC_DRIVERS.get(url.drivername, url.drivername)
    if driver == "mysql+pymysql":
        options.setdefault("connect_args", {"ssl_disabled": True})  # ten times quicker to connect
    return sql.create_engine(url.set(drivername=driver), **options)


@lru_cache(maxsize=8)
def _autocommitting_engine(url, folder):
    """`folder` is part of the key, since a SQLite URL may be relative to it."""
    return sync_engine(url, poolclass=sql.NullPool, isolation_level="AUTOCOMMIT")


@contextmanager
def connected(url):
    """A connection that commits each statement."""
    with _autocommitting_engine(url, os.getcwd()).connect() as connection:
        yield connection


def execute(url, *statements):
    """Run each statement as written. Returns the rows of the last."""
    with connected(url) as connection:
        for statement in statements:
            result = connection.exec_driver_sql(
                statement, execution_options={"no_parameters": True}
            )
        return [tuple(row) for row in result] if result.returns_rows else None


def load_edges(url, name, edges, *, weight="weight", indexed=("source", "target")):
    """Make the table (id, source, target, weight) from (u, v, weight) edges. Text is exact."""
    edges = list(edges)
    text = sql.String(255).with_variant(mysql.VARCHAR(255, collation="utf8mb4_nopad_bin"), "mysql")
    key = text if any(isinstance(edge[0], str) for edge in edges) else sql.BigInteger
    kinds = {type(edge[2]) for edge in edges}
    number = (
        sql.Double
        if float in kinds
        else sql.Numeric(30, 10)
        if Decimal in kinds
        else sql.BigInteger
    )
    table = sql.Table(
        name,
        sql.MetaData(),
        sql.Column("id", sql.Integer),
        sql.Column("source", key),
        sql.Column("target", key),
        sql.Column(weight, number),
    )
    rows = [
        {"id": place, "source": u, "target": v, weight: cost}
        for place, (u, v, cost, *_) in enumerate(edges)
    ]
    engine = sync_engine(url, poolclass=sql.NullPool)
    with engine.begin() as connection:
        table.create(connection)
        if engine.name == "postgresql":
            cursor = connection.connection.cursor()
            with cursor.copy(f'COPY "{name}" FROM STDIN') as copy:
                for row in rows:
                    copy.write_row(list(row.values()))
        elif rows:
            connection.execute(table.insert(), rows)
        for column in indexed:
            sql.Index(f"{name}_{column}", table.c[column]).create(connection)
        if engine.name == "postgresql":
            connection.exec_driver_sql(f'ANALYZE "{name}"')
    return table


class DatabaseServer(Server):
    """`url` is as a user would write it. `kill()` is a crash, and `start()` recovers from it."""

    def __init__(self, command, port, folder, url, stop_signal, **popen_options):
        super().__init__(command, port, folder / "log", **popen_options)
        self.url = url
        self._stop_signal = stop_signal

    def start(self, timeout=60):
        super().start(timeout)
        deadline = time.monotonic() + timeout
        while True:  # the port opens before recovery is over
            try:
                execute(self.url, "SELECT 1")
                return self
            except sql.exc.OperationalError:
                if time.monotonic() > deadline:
                    self.kill()
                    raise
                time.sleep(0.05)

    def kill(self):
        """With its children: PostgreSQL has a process for each connection."""
        children = []
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGSTOP)  # so that it forks no more
            children = psutil.Process(self.process.pid).children()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        super().kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                while child.status() != psutil.STATUS_ZOMBIE:
                    time.sleep(0.01)

    def stop(self):
        self.process.send_signal(self._stop_signal)
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(20)
        self.kill()


@contextmanager
def _scratch(account):
    """A folder, and the options that run a server in it. Neither server will run as root."""
    with TemporaryDirectory() as name:
        options = {"cwd": name}
        if os.geteuid() == 0:
            user = pwd.getpwnam(account)
            os.chown(name, user.pw_uid, user.pw_gid)
            options |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        yield Path(name), options


def _install(command, options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")


@contextmanager
def running_postgresql():
    """For pgRouting, execute `CREATE EXTENSION pgrouting CASCADE`."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb")), shutil.which("initdb")]
    if found[0] is None:
        pytest.skip("needs PostgreSQL: apt-get install postgresql-15-pgrouting")
    programs = Path(found[0]).resolve().parent
    with _scratch("postgres") as (folder, options):
        data, port = folder / "data", free_port()
        settings = ["-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale=C", "--no-sync"]
        _install([programs / "initdb", "-D", data, *settings], options)
        command = [programs / "postgres", "-D", data, "-p", port, "-h", "127.0.0.1", "-k", folder]
        url = f"postgresql://postgres@127.0.0.1:{port}/postgres"
        with DatabaseServer(
            [*command, "-F"], port, folder, url, signal.SIGINT, **options
        ) as server:
            yield server


@contextmanager
def running_pgbouncer(postgresql):
    """In transaction mode, with two server connections for each database, taken in turn."""
    program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
    if program is None:
        pytest.skip("needs PgBouncer: apt-get install pgbouncer")
    with _scratch("postgres") as (folder, options):
        port = free_port()
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgresql.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n"
            "server_round_robin = 1\n"
        )
        with Server([program, "pgbouncer.ini"], port, folder / "log", **options) as server:
            yield server


@contextmanager
def running_mariadb(authority=None):
    """Its database is utf8mb4, with the usual collation that ignores letter case.

    Given a trustme `authority`, it offers TLS, with a certificate for 127.0.0.1 alone.
    """
    program = shutil.which("mariadbd") or shutil.which("mariadbd", path="/usr/sbin")
    if program is None:
        pytest.skip("needs MariaDB: apt-get install mariadb-server")
    with _scratch("mysql") as (folder, options):
        port = free_port()
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=16M"]
        common += ["--innodb-flush-method=nosync", "--skip-name-resolve"]
        login = ["--auth-root-authentication-method=normal", "--skip-test-db"]
        _install(["mariadb-install-db", *common, *login], options)
        files = [f"--socket={folder}/socket", f"--pid-file={folder}/pid"]
        command = [program, *common, *files, "--bind-address=127.0.0.1", f"--port={port}"]
        if authority is not None:
            authority.cert_pem.write_to_path(folder / "ca.pem")
            certificate = authority.issue_cert("127.0.0.1")
            certificate.private_key_and_cert_chain_pem.write_to_path(folder / "server.pem")
            for name in ("ca.pem", "server.pem"):
                (folder / name).chmod(0o644)
            command += [f"--ssl-{part}={folder}/server.pem" for part in ("cert", "key")]
            command.append(f"--ssl-ca={folder}/ca.pem")
        url = f"mysql://root@127.0.0.1:{port}"
        with DatabaseServer(command, port, folder, url, signal.SIGTERM, **options) as server:
            execute(url, "CREATE DATABASE graphs CHARACTER SET utf8mb4")
            server.url += "/graphs"
            yield server
