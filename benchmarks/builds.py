"""Loopless paths in the compiled build and in the interpreted one.

Times are means over ten pairs. Each build has a process of its own.
"""

from benchmarks.common import (
    check_costs,
    connected_pairs,
    loopless_costs,
    milliseconds,
    simple_edges,
    small_edges,
    table,
    timed,
    times,
    weighted_wikispeedia,
)
from benchmarks.versions import VERSIONS, absences, processes
from kstar_stream.sources import MemorySource

_graph = None  # each version's process keeps its own


def load(edges, pair):
    global _graph
    _graph = MemorySource(edges)
    search(1, pair)


def search(k, pair):
    return timed(loopless_costs, _graph, k, *pair)


def race_versions(calls, k, pairs):
    """Mean seconds a pair, by version. The versions take turns on each pair."""
    seconds = dict.fromkeys(calls, 0)
    for pair in pairs:
        results = {version: call(search, k, pair) for version, call in calls.items()}
        for version, (taken, costs) in results.items():
            check_costs(costs, results["interpreted"][1])
            seconds[version] += taken / len(pairs)
    return seconds


def run(quick):
    if quick:
        graphs = {"small": small_edges(100)}
    else:
        graphs = {"Sydney": simple_edges("Sydney"), "Wikispeedia, weighted": weighted_wikispeedia()}
    rows = []
    with processes(*VERSIONS) as calls:
        for name, edges in graphs.items():
            pairs = connected_pairs(edges, 1 if quick else 10)
            for call in calls.values():
                call(load, edges, pairs[0])
            for k in [10] if quick else [10, 100, 1000]:
                rows.append({"graph": name, "k": k, "seconds": race_versions(calls, k, pairs)})
    return {"rows": rows}


def report(figures):
    versions = list(figures["rows"][0]["seconds"])
    rows = [
        [
            row["graph"],
            f"{row['k']:,}",
            *map(milliseconds, row["seconds"].values()),
            times(row["seconds"]["interpreted"] / row["seconds"][versions[0]]),
        ]
        for row in figures["rows"]
    ]
    header = ["Graph", "k", *map(str.capitalize, versions), "Speed"]
    return "\n\n".join([table(header, rows), *absences(versions)])
