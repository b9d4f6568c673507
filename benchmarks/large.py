"""Cost for each vertex expanded on Moscow against Sydney, and stalls of the event loop."""

import asyncio
import gc
import gzip
import math
import time

from benchmarks.common import (
    check_costs,
    connected_pairs,
    milliseconds,
    moscow,
    number,
    peak_bytes,
    table,
    timed,
)
from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import data_file, road_edges

QUERY = {"k": 10, "simple": True}
MODES = ("one-sided", "straight line", "two-sided")


def sydney():
    """With straight lines for lengths, as Moscow has, so the heuristic is as good on both."""
    with gzip.open(data_file("roads/Sydney_node.tntp.gz"), "rt") as file:
        rows = [line.split() for line in file][1:]
    points = {int(row[0]): (float(row[1]), float(row[2])) for row in rows if row}
    # Coordinates are rounded, so some roads have both ends at one point.
    edges = [(u, v, math.dist(points[u], points[v]) + w / 1000) for u, v, w in road_edges("Sydney")]
    return edges, points


def options_for(mode, points, target):
    goal = points[target]
    if mode == "straight line":
        return {**QUERY, "heuristic": lambda vertex: math.dist(points[vertex], goal)}
    return {**QUERY, "bidirectional": mode == "two-sided"}


def search(graph, pair, options):
    paths = shortest_paths_sync(graph, *pair, **options)
    return [path.cost for path in paths if path.vertices], paths.stats.expanded


async def watch_the_loop(graph, pair, options):
    """Seconds to the first path, and the longest that another ready task went without a turn."""
    longest = 0

    async def neighbour():
        nonlocal longest
        while True:
            began = time.perf_counter()
            await asyncio.sleep(0)
            longest = max(longest, time.perf_counter() - began)

    task = asyncio.create_task(neighbour())
    await asyncio.sleep(0)
    began = time.perf_counter()
    arrivals = [time.perf_counter() async for _ in shortest_paths(graph, *pair, **options)]
    await asyncio.sleep(0)
    task.cancel()
    return arrivals[0] - began, longest


def measure(name, load, directed, count):
    edges, points = load()
    graph = MemorySource(edges, directed=directed)
    pairs = connected_pairs(edges, count, directed=directed)
    del edges
    gc.collect()
    expected = {}
    for mode in MODES:
        row = dict.fromkeys(["seconds", "first", "expanded", "bytes", "stall"], 0)
        for pair in pairs:
            options = options_for(mode, points, pair[1])
            seconds, (costs, expanded) = timed(search, graph, pair, options)
            check_costs(costs, expected.setdefault(pair, costs))
            first, stall = asyncio.run(watch_the_loop(graph, pair, options))
            row["seconds"] += seconds / count
            row["first"] += first / count
            row["expanded"] += expanded / count
            row["bytes"] += peak_bytes(search, graph, pair, options) / count
            row["stall"] = max(row["stall"], stall)
        yield {"graph": name, "mode": mode, **row}


def run(quick):
    count = 1 if quick else 10
    return {
        "rows": [*measure("Sydney", sydney, True, count), *measure("Moscow", moscow, False, count)]
    }


def report(figures):
    rows = [
        [
            row["graph"],
            row["mode"],
            number(row["expanded"]),
            f"{number(row['seconds'] / row['expanded'] * 1e6)} µs",
            f"{number(row['bytes'] / row['expanded'])} B",
            *(milliseconds(row[key]) for key in ("first", "seconds", "stall")),
        ]
        for row in figures["rows"]
    ]
    header = ["Graph", "Search", "Expanded", "Time each", "Memory each"]
    return table([*header, "First path", "Ten paths", "Longest stall"], rows)
