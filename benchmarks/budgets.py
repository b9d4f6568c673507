"""The cheapest path within a tight limit on fuel, corner to corner of a grid.

Each edge has a cost and a use of fuel from 10 to 100, and the limit is 45 for each edge of a
shortest way. Times are the best of a few runs, but for cspy's, which is one run of its default
search. In brackets is our speed against each peer.
"""

import heapq
import math
import random
from collections import defaultdict
from importlib.util import find_spec

import networkx as nx
import numpy as np

from benchmarks.common import check_costs, milliseconds, table, timed, times
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

CSPY_SECONDS = 20


def fuel_grid(side):
    """Undirected edges, whose costs and fuel are each from 10 to 100."""
    rng, size = random.Random(1), side * side
    across = [(v, v + 1) for v in range(size) if v % side < side - 1]
    down = [(v, v + side) for v in range(size - side)]
    return [(*ends, rng.randint(10, 100), {"fuel": rng.randint(10, 100)}) for ends in across + down]


def label_search(links, target, limit):
    """Labels come cheapest first, so one is kept only if it has used the least fuel so far."""
    least, queue = defaultdict(lambda: math.inf), [(0, 0, 0)]
    while queue:
        cost, fuel, vertex = heapq.heappop(queue)
        if vertex == target:
            return [cost]
        if fuel < least[vertex]:
            least[vertex] = fuel
            for far, weight, use in links[vertex]:
                if fuel + use <= limit and fuel + use < least[far]:
                    heapq.heappush(queue, (cost + weight, fuel + use, far))
    return []


def ours(graph, target, limit):
    paths = shortest_paths_sync(graph, 0, target, k=1, budgets={"fuel": limit})
    return [path.cost for path in paths if path.vertices]


def time_cspy(links, target, limit):
    """Its graph is built beforehand. It is stopped after some time, and then gives None."""
    from cspy import BiDirectional

    name, graph = {0: "Source", target: "Sink"}, nx.DiGraph(n_res=1)
    for near in links.keys() - {target}:
        for far, weight, use in links[near]:
            if far:
                ends = name.get(near, near), name.get(far, far)
                graph.add_edge(*ends, weight=weight, res_cost=np.array([use]))
    search = BiDirectional(graph, [limit], [0], time_limit=CSPY_SECONDS)
    seconds, _ = timed(search.run)
    return (seconds, [search.total_cost]) if seconds < CSPY_SECONDS else None


def measure(side, rounds):
    edges, links = fuel_grid(side), defaultdict(list)
    for u, v, weight, data in edges:
        links[u].append((v, weight, data["fuel"]))
        links[v].append((u, weight, data["fuel"]))
    graph, question = MemorySource(edges, directed=False), (side * side - 1, 90 * (side - 1))
    runs = {
        "ours": min(timed(ours, graph, *question) for _ in range(rounds)),
        "labels": min(timed(label_search, links, *question) for _ in range(1 + 40 // side)),
        "cspy": time_cspy(links, *question) if find_spec("cspy") else None,
    }
    for each in filter(None, runs.values()):
        check_costs(runs["ours"][1], each[1])
    return {"side": side, **{name: each and each[0] for name, each in runs.items()}}


def run(quick):
    return {"rows": [measure(6, 1)] if quick else [measure(20, 5), measure(100, 3)]}


def report(figures):
    def cell(row, peer):
        if row[peer] is None:
            return f"stopped at {CSPY_SECONDS} s" if find_spec("cspy") else "not installed"
        return f"{milliseconds(row[peer])} ({times(row[peer] / row['ours'])})"

    rows = [
        [row["side"], milliseconds(row["ours"]), cell(row, "labels"), cell(row, "cspy")]
        for row in figures["rows"]
    ]
    return table(["Side", "Ours", "Labels in plain Python", "cspy"], rows)
