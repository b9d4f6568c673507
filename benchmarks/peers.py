"""Races on graphs in memory. Building each library's graph is not timed."""

from functools import cache, partial
from itertools import islice

import igraph
import networkx as nx
import rustworkx
from scipy.sparse.csgraph import yen

from benchmarks.common import (
    connected_pairs,
    loopless_costs,
    matrix_of,
    milliseconds,
    race,
    simple_edges,
    table,
    times,
)
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

ROADS = ("Sydney", "Philadelphia")
ALL = (*ROADS, "Wikispeedia")

# (graphs, k, peer, pairs). The slowest peers get the fewest pairs.
RACES = [
    (ALL, 1, "NetworkX", 100),
    (ALL[2:], 1, "NetworkX, unweighted", 100),
    (ALL, 1, "SciPy", 100),
    (ALL, 1, "igraph", 100),
    (ALL, 10, "SciPy", 30),
    (ROADS, 10, "igraph", 5),
    (ROADS, 10, "NetworkX", 2),
    (ALL[2:], 10, "igraph", 30),
    (ALL[2:], 10, "NetworkX", 30),
    (ALL[2:], 10, "NetworkX, unweighted", 30),
    (ROADS, 100, "SciPy", 10),
    (ROADS, 100, "rustworkx", 10),
]


def last_walk_cost(graph, k, start, target):
    return [path.cost for path in shortest_paths_sync(graph, start, target, k=k)][-1:]


def scipy_peer(edges):
    matrix = matrix_of(edges)
    return lambda k, start, target: yen(matrix, start, target, k).tolist()


def networkx_peer(edges, weight="weight"):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)

    def costs(k, start, target):
        paths = islice(nx.shortest_simple_paths(graph, start, target, weight=weight), k)
        return [nx.path_weight(graph, path, "weight") for path in paths]

    return costs


def igraph_peer(edges):
    weights = [edge[2] for edge in edges]
    graph = igraph.Graph([edge[:2] for edge in edges], directed=True)
    options = {"output": "epath", "weights": None if set(weights) == {1} else weights}

    def costs(k, start, target):
        paths = graph.get_k_shortest_paths(start, target, k, **options)
        return [sum(weights[edge] for edge in path) for path in paths]

    return costs


def rustworkx_peer(edges):
    """It gives only the cost of the k-th walk."""
    graph = rustworkx.PyDiGraph()
    graph.extend_from_weighted_edge_list(edges)
    return lambda k, start, target: [
        rustworkx.digraph_k_shortest_path_lengths(graph, start, k, float, goal=target)[target]
    ]


PEERS = {
    "SciPy": scipy_peer,
    "NetworkX": networkx_peer,
    "NetworkX, unweighted": partial(networkx_peer, weight=None),
    "igraph": igraph_peer,
    "rustworkx": rustworkx_peer,
}


def run(quick):
    source = cache(lambda name: MemorySource(simple_edges(name)))
    results = []
    for names, k, peer, count in RACES:
        ours = last_walk_cost if peer == "rustworkx" else loopless_costs
        for name in names:
            edges = simple_edges(name)
            pairs = connected_pairs(edges, 1 if quick else count)
            wanted = min(k, 2) if quick else k
            theirs = partial(PEERS[peer](edges), wanted)
            figures = race(partial(ours, source(name), wanted), theirs, pairs)
            results.append({"graph": name, "k": wanted, "name": peer, **figures})
    return {"races": results}


def report(figures):
    rows = [
        [
            "walks" if row["name"] == "rustworkx" else "loopless",
            *(row[key] for key in ("k", "graph", "name", "pairs")),
            milliseconds(row["ours"]),
            milliseconds(row["peer"]),
            times(row["peer"] / row["ours"]),
        ]
        for row in figures["races"]
    ]
    return table(["Paths", "k", "Graph", "Peer", "Pairs", "Ours", "Theirs", "Our speed"], rows)
