"""Time and memory of very long streams. Each has a new process.

No path is kept. The Sydney pair is a long trip. Memory is the most that the resident set grew
beyond the loaded graph, so it misses the few megabytes that loading freed and the search reused.
"""

import gc
import time
from array import array

import psutil

from benchmarks.common import (
    FAR_PAIR,
    check_costs,
    connected_pairs,
    number,
    simple_edges,
    small_edges,
    table,
)
from benchmarks.versions import VERSIONS, absences, processes
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import road_edges

CHECKED = 2000  # costs, against the interpreted build
# (graph, k, loopless, whether each path's vertices are built)
STREAMS = [
    ("Sydney", 30_000, True, True),
    ("Sydney", 1_000_000, False, False),
    ("Sydney", 100_000, False, True),
    ("Wikispeedia", 1_000_000, False, True),
]


def problem(name):
    if name == "Sydney":
        return road_edges(name), FAR_PAIR
    edges = small_edges(100) if name == "small" else simple_edges(name)
    return edges, connected_pairs(edges, 1)[0]


def follow(edges, pair, k, simple, with_vertices):
    """The costs, the seconds, and the most that the resident set grew. No path is kept."""
    graph, costs, process = MemorySource(edges), array("d", [0]) * k, psutil.Process()
    gc.collect()
    before = peak = process.memory_info().rss
    began = time.perf_counter()
    for done, path in enumerate(shortest_paths_sync(graph, *pair, k=k, simple=simple)):
        costs[done] = path.cost
        if with_vertices:
            _ = path.vertices
        if done % 1000 == 0:
            peak = max(peak, process.memory_info().rss)
    return costs, {"seconds": time.perf_counter() - began, "bytes": peak - before}


def run(quick):
    rows = []
    for name, k, *options in [("small", 2000, False, True)] if quick else STREAMS:
        with processes(*VERSIONS) as calls:
            if missing := absences(calls):
                return {"missing": missing}
            costs, figures = calls["compiled"](follow, *problem(name), k, *options)
            expected, _ = calls["interpreted"](follow, *problem(name), CHECKED, *options)
        check_costs(costs[:CHECKED], expected)
        if list(costs) != sorted(costs):
            raise AssertionError("the stream is out of order, or ended early")
        rows.append({"stream": (name, k, *options), **figures})
    return {"rows": rows}


def report(figures):
    if "missing" in figures:
        return "\n\n".join(figures["missing"])
    rows = []
    for row in figures["rows"]:
        name, k, simple, with_vertices = row["stream"]
        rows.append(
            [
                name,
                f"{k:,} {'loopless' if simple else 'walks'}",
                "vertices" if with_vertices else "costs only",
                f"{number(row['seconds'])} s",
                f"{number(row['bytes'] / 1e6)} MB",
            ]
        )
    return table(["Graph", "Paths", "Read", "Time", "Memory"], rows)
