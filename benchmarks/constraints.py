"""Loopless paths within a hop limit, and through a stop.

The race asks for ten paths of at most four hops on weighted Wikispeedia, for those of 30 pairs that
have one. FalkorDB holds the graph in memory, answers on a Unix socket, and gives costs alone.

A *tight* limit is a tenth under the hops of the pair's best path, and Bellman-Ford checks the first
cost. *Through a stop* is `via` with `simple=True`, on random triples. It has no peer, so each path
is checked to be loopless, to pass the stop, and to cost no less than its two best legs. A proof
that there is no path counts as done. CORONET's answers come from an integer program.
"""

import asyncio
import json
import time
from functools import partial
from statistics import median

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks import falkordb
from benchmarks.common import (
    check_costs,
    connected_pairs,
    loopless_costs,
    matrix_of,
    milliseconds,
    race,
    simple_edges,
    table,
    timed,
    times,
    weighted_wikispeedia,
)
from kstar_stream import BudgetExceededError, shortest_paths, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import data_file

K, HOPS, SECONDS = 10, 4, 1
KNOT_EXPANSIONS = 2_000_000


def race_falkordb(quick):
    edges = weighted_wikispeedia()[: 3000 if quick else None]
    ours = partial(loopless_costs, MemorySource(edges), K, max_hops=HOPS)
    pairs = [pair for pair in connected_pairs(edges, 5 if quick else 30) if ours(*pair)]
    with falkordb.running_falkordb(edges) as costs:
        costs(1, 1, *pairs[0])
        return race(ours, partial(costs, K, HOPS), pairs)


def best_within(matrix, hops, start, target):
    """By Bellman and Ford's rounds: the best cost in a list, which is empty if there is no path."""
    arcs, distance = matrix.tocoo(), np.full(matrix.shape[0], np.inf)
    distance[start] = 0
    for _ in range(hops):
        np.minimum.at(distance, arcs.col, distance[arcs.row] + arcs.data)
    return [distance[target]] if distance[target] < np.inf else []


def tight_limit(graph, matrix, pair):
    """A limit a tenth under the best path's hops. Returns the seconds and the paths found."""
    (best,) = shortest_paths_sync(graph, *pair, k=1)
    hops = len(best.edges) * 9 // 10
    seconds, costs = timed(loopless_costs, graph, K, *pair, max_hops=hops)
    if (expected := best_within(matrix, hops, *pair)) or costs:
        check_costs(costs[:1], expected)
    return seconds, len(costs)


async def through_a_stop(graph, matrix, k, start, stop, target):
    """The seconds and the paths found, or None if time ran out."""
    began = time.perf_counter()
    try:
        async with (
            asyncio.timeout(SECONDS),
            shortest_paths(graph, start, target, k=k, via=[stop], simple=True) as stream,
        ):
            paths = [path async for path in stream if path.vertices]
    except TimeoutError:
        return None
    seconds = time.perf_counter() - began
    legs = dijkstra(matrix, indices=[start, stop])
    for path in paths:
        is_loopless = len(set(path.vertices)) == len(path.vertices)
        is_possible = path.cost > (legs[0, stop] + legs[1, target]) * (1 - 1e-9)
        if not (is_loopless and is_possible and stop in path.vertices):
            raise AssertionError(f"a wrong path from {start} through {stop} to {target}")
    return seconds, len(paths)


def knots():
    """Loopless paths through several stops, where the legs get in one another's way."""
    coronet = json.loads(data_file("wild/coronet-stops.json").read_text(encoding="utf-8"))
    fibres = MemorySource(map(tuple, coronet["edges"]))
    streets = [(n, n + 30) for n in range(870)] + [(n, n + 1) for n in range(900) if n % 30 < 29]
    crossing = {"start": 181, "target": 241, "via": [236, 24], "cost": ...}
    for name, graph, query in [
        *[("CORONET", fibres, query) for query in coronet["queries"]],
        ("30 by 30 grid", MemorySource(streets, directed=False), crossing),
    ]:
        options = {"k": 1, "simple": True, "via": query["via"], "max_expansions": KNOT_EXPANSIONS}
        began, paths = time.perf_counter(), []
        try:
            paths += shortest_paths_sync(graph, query["start"], query["target"], **options)
            outcome = f"cost {paths[0].cost:,.1f}" if paths else "no path"
            if query["cost"] is not ...:
                check_costs([paths[0].cost if paths else 0], [query["cost"] or 0])
        except BudgetExceededError:
            outcome = "not finished"
        seconds = time.perf_counter() - began
        yield [f"{name}: {query['start']} to {query['target']}", outcome, milliseconds(seconds)]


def run(quick):
    edges, count = simple_edges("Sydney"), 1 if quick else 30
    graph, matrix = MemorySource(edges), matrix_of(edges)
    pairs, triples = connected_pairs(edges, count), connected_pairs(edges, count, size=3)
    searches = [["a tight hop limit", K, [tight_limit(graph, matrix, pair) for pair in pairs]]]
    for k in [1] if quick else [1, K]:
        results = [asyncio.run(through_a_stop(graph, matrix, k, *triple)) for triple in triples]
        searches.append(["through a stop", k, results])
    return {
        "race": race_falkordb(quick) if falkordb.is_installed() else None,
        "sydney": searches,
        "knots": [] if quick else list(knots()),
    }


def report(figures):
    first = falkordb.ABSENT
    if each := figures["race"]:
        cells = [milliseconds(each["ours"]), milliseconds(each["peer"])]
        row = [each["pairs"], *cells, times(each["peer"] / each["ours"])]
        first = table(["Pairs", "Ours", "`algo.SPpaths`", "Our speed"], [row])
    rows = []
    for name, k, results in figures["sydney"]:
        seconds = [result[0] if result else np.inf for result in results]
        found = [result[1] for result in results if result and result[0] <= SECONDS]
        spread = [
            milliseconds(value) if value < np.inf else f"stopped at {SECONDS} s"
            for value in (median(seconds), max(seconds))
        ]
        rows.append([name, k, f"{len(found)} of {len(results)}", found.count(0), *spread])
    header = ["Sydney", "k", f"Done in {SECONDS} s", "Of those, with no path", "Median", "Worst"]
    last = table(["Several stops", f"In {KNOT_EXPANSIONS:,} expansions", "Time"], figures["knots"])
    return f"{first}\n\n{table(header, rows)}\n\n{last}"
