"""Moscow against Sydney: near pairs, the cost of a vertex, and stalls of the event loop.

Both graphs have straight-line lengths here. Memory is the peak that `tracemalloc` sees in a
separate run, and includes the compiled core's. A *near pair* is a random start and its 200th
nearest vertex; times are medians over 100 such pairs, and memory over nine.

Far pairs are random, with ten loopless paths each. Figures are means over ten pairs, and "each" is
for a vertex expanded. The *stall* is the longest that another ready task went without a turn of the
event loop, in an asynchronous run of all ten.
"""

import asyncio
import gc
import gzip
import math
import time
from collections import defaultdict
from heapq import heappop, heappush
from statistics import median

from benchmarks.common import (
    check_costs,
    connected_pairs,
    milliseconds,
    moscow,
    number,
    peak_bytes,
    table,
    timed,
    times,
)
from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import data_file, road_edges

QUERY = {"k": 10, "simple": True}
MODES = ("one-sided", "straight line", "two-sided")
NEARNESS = 200  # a near pair's target is this far down the list of its start's nearest vertices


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


def near_target(outgoing, start):
    """A target and its distance, by Dijkstra's algorithm."""
    settled, queue = set(), [(0, start)]
    while len(settled) < NEARNESS:
        distance, vertex = heappop(queue)
        if vertex not in settled:
            settled.add(vertex)
            for head, weight in outgoing[vertex]:
                heappush(queue, (distance + weight, head))
    return vertex, distance


def near_pairs(name, graph, problems):
    """Medians, since a few near pairs must go a long way round for their later paths."""
    for k in (1, 10):
        options, runs = {**QUERY, "k": k}, []
        for *pair, distance in problems:
            seconds, (costs, expanded) = timed(search, graph, pair, options)
            check_costs(costs[:1], [distance])
            runs.append((seconds, expanded))
        seconds, expanded = map(median, zip(*runs, strict=True))
        held = median(peak_bytes(search, graph, pair, options) for *pair, _ in problems[:9])
        yield {"graph": name, "k": k, "seconds": seconds, "expanded": expanded, "bytes": held}


def far_pairs(name, graph, points, pairs):
    expected, count = {}, len(pairs)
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
    figures = {"near": [], "far": []}
    cities = [("Sydney", sydney, True), ("Moscow", moscow, False)]
    for name, load, directed in cities[:1] if quick else cities:
        edges, points = load()
        graph = MemorySource(edges, directed=directed)
        pairs = connected_pairs(edges, 1 if quick else 100, directed=directed)
        outgoing = defaultdict(list)
        for u, v, weight in edges:
            outgoing[u].append((v, weight))
            if not directed:
                outgoing[v].append((u, weight))
        near = [(start, *near_target(outgoing, start)) for start, _ in pairs]
        del edges, outgoing
        gc.collect()
        figures["near"] += near_pairs(name, graph, near)
        figures["far"] += far_pairs(name, graph, points, pairs[:10])
    return figures


def report(figures):
    return f"{near_table(figures['near'])}\n\n{far_table(figures['far'])}"


def near_table(figures):
    sydney = {row["k"]: row["seconds"] for row in figures if row["graph"] == "Sydney"}
    rows = [
        [
            row["graph"],
            row["k"],
            number(row["expanded"]),
            f"{number(row['bytes'] / 1000)} kB",
            milliseconds(row["seconds"]),
            times(row["seconds"] / sydney[row["k"]]),
        ]
        for row in figures
    ]
    return table(["Graph", "k", "Expanded", "Memory", "Time", "Time / Sydney's"], rows)


def far_table(figures):
    rows = [
        [
            row["graph"],
            row["mode"],
            number(row["expanded"]),
            f"{number(row['seconds'] / row['expanded'] * 1e6)} µs",
            f"{number(row['bytes'] / row['expanded'])} B",
            *(milliseconds(row[key]) for key in ("first", "seconds", "stall")),
        ]
        for row in figures
    ]
    header = ["Graph", "Search", "Expanded", "Time each", "Memory each"]
    return table([*header, "First path", "Ten paths", "Longest stall"], rows)
