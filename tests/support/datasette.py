"""A real Datasette on loopback, serving one table of edges."""

import sqlite3
import sys
from contextlib import closing, contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support.processes import Server, free_port


class Datasette(Server):
    """`url` is the JSON address of the table `edges(src, dst, weight)`."""

    def __init__(self, database):
        port = free_port()
        command = [sys.executable, "-m", "datasette", "serve", "-i", database]
        command += ["-h", "127.0.0.1", "-p", port]
        command += ["--setting", "suggest_facets", "off", "--setting", "sql_time_limit_ms", 60_000]
        super().__init__(command, port, database.with_suffix(".log"))
        self.url = f"http://127.0.0.1:{port}/{database.stem}/edges.json"


@contextmanager
def running_datasette(edges):
    """Serve `(u, v, weight)` edges. The server can be killed and started again."""
    if find_spec("datasette") is None:
        pytest.skip("needs Datasette: pip install datasette")
    key = "integer" if all(type(u) is type(v) is int for u, v, _ in edges) else "text"
    with TemporaryDirectory() as folder:
        database = Path(folder, "graph.db")
        with closing(sqlite3.connect(database)) as connection, connection:
            connection.execute(f"create table edges (src {key}, dst {key}, weight)")
            connection.executemany("insert into edges values (?, ?, ?)", edges)
            connection.execute("create index by_src on edges (src)")
            connection.execute("create index by_dst on edges (dst)")
        with Datasette(database) as server:
            yield server
