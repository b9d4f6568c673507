"""Sydney at 20 ms a reply, with 8 calls of 8 vertices in flight: on a timer, and over HTTP.

Each search is for ten loopless paths. The server is aiohttp, in another process. *Needed* vertices
are those nearer to the start than the tenth cost. The *limit* is what no one-sided search can beat:
20 ms for each hop to the deepest needed vertex, or for each 64 of them, whichever is more. Fetching
everything first takes as long for any pair.
"""

import asyncio
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path

from benchmarks.common import FAR_PAIR, NEAR_PAIR, check_costs, number, table, times
from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import HTTPSource, MemorySource
from tests.support.data import ROOT, road_edges
from tests.support.processes import Server, free_port
from tests.support.rounds import Delayed, fewest_rounds

BATCH_SIZE = CONCURRENCY = 8
QUERY = {"k": 10, "simple": True}


async def search(graph, pair, bidirectional=False):
    began, costs, arrivals = time.perf_counter(), [], []
    async with graph, shortest_paths(graph, *pair, **QUERY, bidirectional=bidirectional) as paths:
        async for path in paths:
            arrivals.append(time.perf_counter() - began)
            costs.append(path.cost)
    return costs, {"seconds": arrivals[-1], "first": arrivals[0], "fetched": paths.stats.fetched}


async def fetch_all_then_search(graph, vertices, pair):
    """The best case for a loader: it knows every vertex, so every round is full."""
    began, unfetched, edges = time.perf_counter(), iter(vertices), []

    async def work():
        while batch := list(islice(unfetched, BATCH_SIZE)):
            replies = await graph.successors_many(batch)
            edges.extend((vertex, *link) for vertex in batch for link in replies[vertex])

    async with graph:
        await asyncio.gather(*(work() for _ in range(CONCURRENCY)))
    costs = [path.cost for path in shortest_paths_sync(MemorySource(edges), *pair, **QUERY)]
    seconds = time.perf_counter() - began
    return costs, {"seconds": seconds, "first": seconds, "fetched": len(vertices)}


def measure(edges, url, delay, quick):
    memory = MemorySource(edges)

    def http():
        return HTTPSource(
            url + "/out?of={vertices}",
            predecessors=url + "/in?of={vertices}",
            parse=list,
            batch_size=BATCH_SIZE,
            concurrency=CONCURRENCY,
        )

    ways = {
        "timer": lambda pair: search(Delayed(edges, seconds=delay), pair),
        "HTTP": lambda pair: search(http(), pair),
        "HTTP, two-sided": lambda pair: search(http(), pair, bidirectional=True),
        "HTTP, fetch everything first": lambda pair: fetch_all_then_search(
            http(), memory.vertices, pair
        ),
    }

    def floor(pair):
        costs = [path.cost for path in shortest_paths_sync(memory, *pair, **QUERY)]
        return costs, *fewest_rounds(edges, pair[0], costs[-1], per_round=BATCH_SIZE * CONCURRENCY)

    # Fetching everything takes as long for one pair as for another.
    plan = [(FAR_PAIR, list(ways)), (NEAR_PAIR, list(ways)[:-1])]
    for pair, names in plan[1:] if quick else plan:
        expected, needed, rounds = floor(pair)
        for name in names:
            costs, figures = asyncio.run(ways[name](pair))
            check_costs(costs, expected)
            yield {"pair": pair, "way": name, "needed": needed, "limit": rounds * delay, **figures}


def run(quick):
    edges, port, delay = road_edges("Sydney"), free_port(), 0.001 if quick else 0.020
    command = [sys.executable, "-m", "benchmarks.slow_api", port, delay]
    with tempfile.TemporaryDirectory() as folder:  # noqa: SIM117
        with Server(command, port, Path(folder) / "log", cwd=ROOT):
            return {"rows": list(measure(edges, f"http://127.0.0.1:{port}", delay, quick))}


def report(figures):
    rows = [
        [
            "{} to {}".format(*row["pair"]),
            number(row["needed"]),
            row["way"],
            f"{number(row['first'])} s",
            f"{number(row['seconds'])} s",
            times(row["seconds"] / row["limit"]),
            times(row["fetched"] / row["needed"]),
        ]
        for row in figures["rows"]
    ]
    header = ["Pair", "Needed", "Source", "First path", "Ten paths"]
    return table([*header, "Time / limit", "Fetched / needed"], rows)
