"""Time and memory of very long streams, beside the first release. Each has a new process."""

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
    times,
)
from benchmarks.versions import absences, processes
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import road_edges

VERSIONS = ("compiled", "release")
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
            if missing := absences(calls, VERSIONS):
                return {"missing": missing}
            results = [call(follow, *problem(name), k, *options) for call in calls.values()]
        costs, figures = zip(*results, strict=True)
        check_costs(*costs)
        rows.append({"stream": (name, k, *options), "versions": figures})
    return {"rows": rows}


def report(figures):
    if "missing" in figures:
        return "\n\n".join(figures["missing"])
    rows = []
    for row in figures["rows"]:
        (name, k, simple, with_vertices), (ours, release) = row["stream"], row["versions"]
        rows.append(
            [
                name,
                f"{k:,} {'loopless' if simple else 'walks'}",
                "vertices" if with_vertices else "costs only",
                f"{number(ours['seconds'])} s",
                times(release["seconds"] / ours["seconds"]),
                *(f"{number(each['bytes'] / 1e6)} MB" for each in (ours, release)),
            ]
        )
    header = ["Graph", "Paths", "Read", "Time", "Speed against the release", "Memory"]
    return table([*header, "The release's memory"], rows)
