"""What batches cost in edges read, and save in calls, for ten loopless paths from both ends.

Figures are means. Batches of 256 have two calls in flight, as `SQLSource` does. The friendships are
generated: 2,000,000 rows among 300,000 people, with hubs of up to 5,000.
"""

import asyncio
import random

from benchmarks.common import (
    SEED,
    check_costs,
    connected_pairs,
    friendships,
    number,
    simple_edges,
    table,
    times,
)
from kstar_stream import shortest_paths
from tests.support.fakes import Remote


async def count(graph, pairs, options):
    """The mean edges and calls of a search, and the costs of them all."""
    edges, calls, costs = 0, 0, [0]
    for pair in pairs:
        async with shortest_paths(graph, *pair, k=10, simple=True, **options) as paths:
            costs += [path.cost async for path in paths]
        edges, calls = edges + paths.stats.edges, calls + paths.stats.calls
    return [edges / len(pairs), calls / len(pairs)], costs


def compare(name, graph, pairs, **options):
    graph.batch_size, graph.concurrency = 1, 1
    alone, expected = asyncio.run(count(graph, pairs, options))
    graph.batch_size, graph.concurrency = 256, 2
    batched, costs = asyncio.run(count(graph, pairs, options))
    check_costs(costs, expected)
    return [name, *alone, *batched]


def run(quick):
    rows, rng = friendships(3_000 if quick else 300_000), random.Random(SEED)
    friends, people = Remote([(*row, 1) for row in rows], min_weight=1), sorted(dict(rows))
    pairs = [rng.sample(people, 2) for _ in range(3 if quick else 100)]
    figures = [
        compare("Friendships, `max_hops=4`", friends, pairs, max_hops=4),
        compare("Friendships, `max_cost=4`", friends, pairs, max_cost=4),
        compare("Friendships, no limit", friends, pairs),
    ]
    for name, min_weight, size in [] if quick else [("Wikispeedia", 1, 100), ("Sydney", 0, 5)]:
        edges = simple_edges(name)
        graph = Remote(edges, min_weight=min_weight)
        figures.append(compare(name, graph, connected_pairs(edges, size)))
    return {"rows": figures}


def report(figures):
    rows = [
        [name, number(edges), number(calls), times(more_edges / edges), number(fewer_calls)]
        for name, edges, calls, more_edges, fewer_calls in figures["rows"]
    ]
    header = ["Graph", "Edges, one vertex a call", "Calls", "Edges, 256 a call", "Calls"]
    return table(header, rows)
