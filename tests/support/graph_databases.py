"""Throw-away Oxigraph and rdflib (SPARQL) and ArcadeDB (Bolt) servers on loopback."""

import secrets
import shutil
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, Request, build_opener

import pytest

from kstar_stream.sources._retry import polling, retry_blocking
from tests.support.processes import Server, free_port


class Oxigraph(Server):
    def __init__(self, program, folder):
        port = free_port()
        self.url = f"http://127.0.0.1:{port}/query"
        super().__init__([program, "serve", "--bind", f"127.0.0.1:{port}"], port, folder / "log")

    def load(self, turtle, graph=None):
        """Replace the default graph, or a named one."""
        url = self.url.replace("query", f"store?graph={graph}" if graph else "store?default")
        request = Request(url, turtle.encode(), {"Content-Type": "text/turtle"}, method="PUT")
        build_opener(ProxyHandler({})).open(request, timeout=120).close()


@contextmanager
def running_oxigraph():
    program = shutil.which("oxigraph", path=Path(sys.executable).parent) or shutil.which("oxigraph")
    if program is None:
        pytest.skip("needs Oxigraph: pip install oxigraph")
    with TemporaryDirectory() as folder, Oxigraph(program, Path(folder)) as server:
        yield server


@contextmanager
def running_rdflib(turtle):
    if find_spec("rdflib_endpoint") is None:
        pytest.skip("needs rdflib: pip install rdflib-endpoint")
    with TemporaryDirectory() as folder:
        port, file = free_port(), Path(folder, "graph.ttl")
        file.write_text(turtle, encoding="utf-8")
        command = [sys.executable, "-m", "rdflib_endpoint", "serve", file]
        with Server([*command, "--host", "127.0.0.1", "--port", port], port, file.with_name("log")):
            yield f"http://127.0.0.1:{port}/"


class ArcadeDB(Server):
    """It runs on the Java that its Python package brings, and has one database."""

    database = "graph"

    def __init__(self, home, folder):
        port = free_port()
        self.auth = ("root", secrets.token_hex(8))
        self.uri = f"bolt://127.0.0.1:{port}"
        settings = {
            "server.rootPath": folder,
            "server.rootPassword": self.auth[1],
            "server.defaultDatabases": f"{self.database}[]",
            "server.plugins": "Bolt:com.arcadedb.bolt.BoltProtocolPlugin",
            "server.httpIncomingHost": "127.0.0.1",
            "server.httpIncomingPort": free_port(),
            "bolt.host": "127.0.0.1",
            "bolt.port": port,
        }
        command = [
            *(home / "jre/bin/java", "-cp", home / "jars/*"),
            *("-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"),  # for a quick start
            *(f"-Darcadedb.{name}={value}" for name, value in settings.items()),
            "com.arcadedb.server.ArcadeDBServer",
        ]
        super().__init__(command, port, folder / "server.log", cwd=folder)

    def start(self, timeout=60):
        import neo4j

        def is_starting(error):  # the port opens before the database does
            return isinstance(error, neo4j.exceptions.ClientError)

        super().start(timeout)
        try:
            retry_blocking(lambda: self.run("RETURN 1"), polling(0.05, timeout), is_starting)
        except BaseException:
            self.kill()
            raise
        return self

    def load(self, label, edges):
        """Store (u, v, weight) edges between new nodes, which have this label and a `name`."""
        links = {vertex: [] for edge in edges for vertex in edge[:2]}
        for u, v, weight in edges:
            links[u].append([v, weight])
        self.run(f"UNWIND $names AS name CREATE (:{label} {{name: name}})", names=list(links))
        if len(edges) > 1000:
            self.run(f"CREATE INDEX FOR (n:{label}) ON (n.name)")
        rows = [list(row) for row in links.items()]
        for first in range(0, len(rows), 200):
            self.run(
                f"UNWIND $rows AS row MATCH (a:{label} {{name: row[0]}}) UNWIND row[1] AS link "
                f"MATCH (b:{label} {{name: link[0]}}) CREATE (a)-[:TO {{weight: link[1]}}]->(b)",
                rows=rows[first : first + 200],
            )

    def run(self, query, **values):
        import neo4j

        with (
            neo4j.GraphDatabase.driver(self.uri, auth=self.auth) as driver,
            driver.session(database=self.database) as session,
        ):
            return session.run(query, values).values()


@contextmanager
def running_arcadedb():
    package = find_spec("arcadedb_embedded")
    if package is None or find_spec("neo4j") is None:
        pytest.skip("needs ArcadeDB: pip install arcadedb-embedded neo4j")
    with TemporaryDirectory() as folder, ArcadeDB(Path(package.origin).parent, Path(folder)) as db:
        yield db
