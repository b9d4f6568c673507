"""Vertices fetched from one end and from both, at one vertex a call, for ten loopless paths.

With 8 calls in flight, what is fetched ahead depends on timing, and counts vary by up to a fifth.
"""

import statistics

from benchmarks.common import (
    check_costs,
    connected_pairs,
    number,
    simple_edges,
    small_edges,
    table,
    times,
)
from kstar_stream import shortest_paths_sync
from tests.support.fakes import Remote

# (graph, min_weight, calls in flight, pairs)
SETTINGS = [
    ("Wikispeedia", 1, 1, 20),
    ("Wikispeedia", 1, 8, 20),
    ("Wikispeedia", 0, 8, 20),
    ("Sydney", 0, 8, 5),
]


def search(graph, pair, bidirectional):
    """Counts what the source was asked, look-ahead that was cancelled included."""
    graph.asked.clear()
    with shortest_paths_sync(graph, *pair, k=10, simple=True, bidirectional=bidirectional) as paths:
        costs = [path.cost for path in paths]
    return costs, graph.asked.total()


def run(quick):
    rows = []
    for name, min_weight, concurrency, count in SETTINGS:
        edges = small_edges(100) if quick else simple_edges(name)
        graph = Remote(edges, min_weight=min_weight, concurrency=concurrency)
        counts = []
        for pair in connected_pairs(edges, 1 if quick else count):
            (costs, one), (same_costs, two) = search(graph, pair, False), search(graph, pair, True)
            check_costs(costs, same_costs)
            counts.append((one, two))
        rows.append({"setting": (name, min_weight, concurrency), "counts": counts})
    return {"rows": rows}


def report(figures):
    rows = []
    for row in figures["rows"]:
        one, two = map(statistics.mean, zip(*row["counts"], strict=True))
        median = statistics.median(first / second for first, second in row["counts"])
        cells = [number(one), number(two), times(one / two), times(median)]
        rows.append([*row["setting"], len(row["counts"]), *cells])
    header = ["Graph", "`min_weight`", "In flight", "Pairs", "One-sided", "Two-sided"]
    return table([*header, "Saving", "Median saving"], rows)
