"""A throw-away FalkorDB on a Unix socket, as a peer for paths within a hop limit."""

import json
import subprocess
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.processes import wait_until

ABSENT = "FalkorDB is left out: it needs `pip install falkordb-bin redis`."
_PATHS = """
    MATCH (start:Vertex {{id: {start}}}), (target:Vertex {{id: {target}}})
    CALL algo.SPpaths({{sourceNode: start, targetNode: target, relTypes: ['EDGE'],
                        weightProp: 'weight', maxLen: {max_hops}, pathCount: {k}}})
    YIELD pathWeight RETURN pathWeight ORDER BY pathWeight
"""


def is_installed():
    return all(map(find_spec, ("falkordb_bin", "redis")))


@contextmanager
def running_falkordb(edges):
    """Gives a function `costs(k, max_hops, start, target)` on these numbered edges."""
    import falkordb_bin
    import redis

    with TemporaryDirectory() as folder:
        socket, log = Path(folder, "socket"), Path(folder, "log")
        command = [
            *(falkordb_bin.get_redis_server(), "--port", "0", "--unixsocket", socket),
            *("--save", "", "--logfile", log, "--loadmodule", falkordb_bin.get_falkordb_module()),
        ]
        with subprocess.Popen(command, cwd=folder) as server:
            try:
                wait_until(lambda: socket.exists() or server.poll() is not None)
                if server.poll() is not None:
                    raise RuntimeError(f"FalkorDB did not start:\n{log.read_text()[-2000:]}")
                with redis.Redis(unix_socket_path=str(socket), socket_timeout=300) as client:
                    yield _loaded(client, edges)
            finally:
                server.kill()


def _loaded(client, edges):
    def query(text):
        return client.execute_command("GRAPH.QUERY", "graph", text)

    def costs(k, max_hops, start, target):
        _, rows, _ = query(_PATHS.format(k=k, max_hops=max_hops, start=start, target=target))
        return [float(cost) for (cost,) in rows]

    last = max(max(edge[:2]) for edge in edges)
    query("CREATE INDEX FOR (vertex:Vertex) ON (vertex.id)")
    query(f"UNWIND range(0, {last}) AS id CREATE (:Vertex {{id: id}})")
    query(
        f"CYPHER edges={json.dumps(edges)} UNWIND $edges AS edge "
        "MATCH (u:Vertex {id: edge[0]}) WITH u, edge MATCH (v:Vertex {id: edge[1]}) "
        "CREATE (u)-[:EDGE {weight: edge[2]}]->(v)"
    )
    return costs
