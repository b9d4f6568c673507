"""A million walks, costs only, against a hundred thousand."""

import multiprocessing
from collections import deque
from concurrent.futures import ProcessPoolExecutor

import psutil

from benchmarks.common import (
    check_costs,
    connected_pairs,
    number,
    simple_edges,
    table,
    timed,
    times,
)
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource


def measure(name, pair, k, bidirectional=None):
    graph = MemorySource(simple_edges(name))
    before = psutil.Process().memory_info().rss
    paths = shortest_paths_sync(graph, *pair, k=k + 1, bidirectional=bidirectional)
    # Stopping one short keeps the search alive, so its memory can be read at its largest.
    seconds, last = timed(deque, (next(paths).cost for _ in range(k)), maxlen=1)
    return seconds, psutil.Process().memory_info().rss - before, list(last)


def in_new_process(*arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def run(quick):
    k = 1000 if quick else 100_000
    rows = []
    for name in ("Sydney", "Philadelphia", "Wikispeedia"):
        for pair in connected_pairs(simple_edges(name), 1 if quick else 2):
            few_seconds, _, cost = in_new_process(name, pair, k)
            check_costs(cost, measure(name, pair, k, bidirectional=False)[2])
            seconds, memory, _ = in_new_process(name, pair, 10 * k)
            rows.append({"graph": name, "few": few_seconds, "many": seconds, "bytes": memory})
    return {"k": k, "rows": rows}


def report(figures):
    k = figures["k"]
    rows = [
        [
            row["graph"],
            f"{number(row['few'])} s",
            f"{number(row['many'])} s",
            times(row["many"] / row["few"]),
            f"{number(row['bytes'] / 1e6)} MB",
        ]
        for row in figures["rows"]
    ]
    return table(["Graph", f"{k:,} walks", f"{10 * k:,} walks", "Ratio", "Over the graph"], rows)
