"""Sydney over HTTP at 20 ms a reply: in map tiles, against vertex by vertex in batches.

Each search is for ten loopless paths, from both ends, with 8 requests in flight. With
`extra_vertices=True`, a reply holds every vertex in the tiles of those asked about. Figures are
means over six pairs, and the speed-up is against the first row.
"""

import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import (
    NEAR_PAIR,
    check_costs,
    connected_pairs,
    loopless_costs,
    number,
    table,
    times,
)
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import HTTPSource, MemorySource
from tests.support.data import ROOT, road_edges
from tests.support.processes import Server, free_port

K = 10
# A tile's side in degrees (0.1 is about 10 km) or None, and the vertices asked about at once.
WAYS = {
    "vertices, 50 a request": (None, 50),
    "10 km tiles, one a request": (0.1, 1),
    "5 km tiles, for 8 vertices a request": (0.05, 8),
    "5 km tiles, for 50 vertices a request": (0.05, 50),
}


def source(url, degrees, batch_size):
    """It is searched from both ends with 8 requests in flight, as by default."""
    query = f"/{degrees}?of={{vertices}}" if degrees else "?of={vertices}"
    return HTTPSource(
        f"{url}/out{query}",
        predecessors=f"{url}/in{query}",
        parse=list,
        batch_size=batch_size,
        extra_vertices=degrees is not None,
    )


def measure(graph, expected):
    """Means over the pairs. Nothing is remembered from one search to the next."""
    totals = dict.fromkeys(("seconds", "cpu", "requests", "fetched"), 0)
    with graph:
        loopless_costs(graph, 1, 1, 2)  # connects, and has the server lay out its tiles
        for pair, costs in expected.items():
            began, cpu = time.perf_counter(), time.process_time()
            with shortest_paths_sync(graph, *pair, k=K, simple=True) as paths:
                check_costs([path.cost for path in paths], costs)
            totals["seconds"] += time.perf_counter() - began
            totals["cpu"] += time.process_time() - cpu
            totals["requests"] += paths.stats.calls
            totals["fetched"] += paths.stats.fetched
    return {name: total / len(expected) for name, total in totals.items()}


def run(quick):
    edges, port = road_edges("Sydney"), free_port()
    memory, pairs = MemorySource(edges), [NEAR_PAIR] if quick else connected_pairs(edges, 6)
    expected = {pair: loopless_costs(memory, K, *pair) for pair in pairs}
    command = [sys.executable, "-m", "benchmarks.slow_api", port, 0.001 if quick else 0.020]
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(command, port, Path(folder) / "log", cwd=ROOT),
    ):
        url = f"http://127.0.0.1:{port}"
        return {name: measure(source(url, *way), expected) for name, way in WAYS.items()}


def report(figures):
    baseline = next(iter(figures.values()))["seconds"]
    rows = [
        [
            name,
            number(row["requests"]),
            number(row["fetched"]),
            f"{number(row['cpu'])} s",
            f"{number(row['seconds'])} s",
            times(baseline / row["seconds"]),
        ]
        for name, row in figures.items()
    ]
    return table(
        ["The API serves", "Requests", "Vertices", "Our CPU", "Ten paths", "Speed-up"], rows
    )
