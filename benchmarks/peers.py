"""Races on graphs in memory. Building each library's graph is not timed.

Times are means for a pair. The slowest peers get few pairs, so those ratios are rough. SciPy is
`yen`, asked for costs alone. NetworKit is `BidirectionalDijkstra`, netgraph-core is `ksp`, and
igraph is `get_k_shortest_paths`. NetworkX is `shortest_simple_paths`, and *unweighted* passes
`weight=None`. rustworkx is `digraph_k_shortest_path_lengths`, which gives only the last walk's
cost, so we read costs only. The graph of 50 vertices has four random edges out of each.
"""

from functools import cache, partial
from importlib.util import find_spec
from itertools import islice, permutations

import igraph
import networkit
import networkx as nx
import rustworkx

from benchmarks.common import (
    connected_pairs,
    loopless_costs,
    matrix_of,
    milliseconds,
    race,
    scipy_costs,
    simple_edges,
    small_edges,
    table,
    times,
)
from kstar_stream import shortest_paths_many, shortest_paths_sync
from kstar_stream.sources import MemorySource

ROADS = ("Sydney", "Philadelphia")
ALL = (*ROADS, "Wikispeedia")

# (graphs, k, peer, pairs). The slowest peers get the fewest pairs.
RACES = [
    (ALL, 1, "SciPy", 100),
    (ROADS, 1, "NetworKit", 100),
    (ALL, 1, "netgraph-core", 100),
    (ALL, 1, "igraph", 100),
    (ALL, 1, "NetworkX", 30),
    (ALL[2:], 1, "NetworkX, unweighted", 300),
    (ALL, 10, "SciPy", 10),
    (ALL, 10, "netgraph-core", 10),
    (ALL[1:], 10, "igraph", 3),
    (ALL[1:], 10, "NetworkX", 2),
    (ALL[2:], 10, "NetworkX, unweighted", 300),
    (ROADS[:1], 100, "SciPy", 2),
    (ROADS[1:], 100, "netgraph-core", 3),
    (ROADS, 100, "rustworkx", 3),
]


def last_walk_cost(graph, k, start, target):
    return [path.cost for path in shortest_paths_sync(graph, start, target, k=k)][-1:]


def scipy_peer(edges):
    return partial(scipy_costs, matrix_of(edges))


def networkx_peer(edges, weight="weight"):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(edges)

    def costs(k, start, target):
        paths = islice(nx.shortest_simple_paths(graph, start, target, weight=weight), k)
        return [nx.path_weight(graph, path, weight) if weight else len(path) - 1 for path in paths]

    return costs


def networkit_peer(edges):
    """Bidirectional Dijkstra, so k must be 1."""
    graph = networkit.Graph(matrix_of(edges).shape[0], weighted=True, directed=True)
    for edge in edges:
        graph.addEdge(*edge)

    def costs(k, start, target):
        search = networkit.distance.BidirectionalDijkstra(graph, start, target).run()
        search.getPath()
        return [search.getDistance()]

    return costs


def netgraph_peer(edges):
    """Its costs are whole numbers, so it gets millionths, which lose nothing on these graphs."""
    import netgraph_core

    tails, heads, weights = zip(*edges, strict=True)
    millionths = [round(weight * 10**6) for weight in weights]
    graph = netgraph_core.Graph(
        max(tails + heads) + 1, tails, heads, [1] * len(edges), millionths, 1
    )

    def costs(k, start, target):
        paths = netgraph_core.ksp(graph, start, target, netgraph_core.KspOptions(k))
        return [cost / 10**6 for cost, path in paths if path.hops()]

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
    "NetworKit": networkit_peer,
    "netgraph-core": netgraph_peer,
    "igraph": igraph_peer,
    "rustworkx": rustworkx_peer,
}


def small_graph_races(size, k=5):
    """Every pair of a graph so small that starting a search is most of the work."""
    edges, pairs = small_edges(size), list(permutations(range(size), 2))
    graph, theirs = MemorySource(edges), scipy_peer(edges)

    def one_by_one(costs):
        return [cost for pair in pairs for cost in costs(k, *pair)]

    def together():
        results = shortest_paths_many(graph, pairs, k=k, simple=True)
        in_order = sorted(results, key=lambda result: result.index)
        return [path.cost for result in in_order for path in result.paths if path.vertices]

    ways = {
        "a call for each pair": partial(one_by_one, partial(loopless_costs, graph)),
        "`shortest_paths_many`": together,
    }
    for way, ours in ways.items():
        figures = race(ours, partial(one_by_one, theirs), [()] * 3)
        means = {side: figures[side] / len(pairs) for side in ("ours", "peer")}
        name = f"{size} vertices, {way}"
        yield {"graph": name, "k": k, "name": "SciPy", "pairs": len(pairs), **means}


def stand_in(name):
    """A small graph for checking answers, which has weights if the real one has."""
    return [(u, v, 1 if name == "Wikispeedia" else weight) for u, v, weight in small_edges(100)]


def run(quick):
    edges = stand_in if quick else simple_edges
    source = cache(lambda name: MemorySource(edges(name)))
    rival = cache(lambda peer, name: PEERS[peer](edges(name)))
    results = []
    for names, k, peer, count in RACES:
        if peer == "netgraph-core" and not find_spec("netgraph_core"):
            continue  # the bench extra has it only on Linux
        ours = last_walk_cost if peer == "rustworkx" else loopless_costs
        for name in names:
            pairs = connected_pairs(edges(name), 1 if quick else count)
            sides = partial(ours, source(name)), rival(peer, name)
            for side in sides:
                side(1, *pairs[0])  # what is set up at the first call counts as building
            figures = race(*(partial(side, k) for side in sides), pairs)
            results.append({"graph": name, "k": k, "name": peer, **figures})
    return {"races": [*results, *small_graph_races(8 if quick else 50)]}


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
