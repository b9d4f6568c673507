"""Disjoint paths as NetworkX finds them, and two real networks to find them in."""

import json

import networkx as nx

from tests.support.data import data_file


def topology(name):
    """Undirected (u, v, weight). The weights are whole, as NetworkX's simplex method needs."""
    if name == "Geant2012":
        graph = nx.read_gml(data_file("wild/Geant2012.gml"))
        return [(u, v, 1) for u, v in graph.edges()]
    links = json.loads(data_file("wild/nodelink-germany50.json").read_text())["edges"]
    return [(link["source"], link["target"], round(100 * link["dist"])) for link in links]


def flow_network(arcs, by):
    """By vertex, each vertex is split in two, with room for one path between the halves."""
    network = nx.MultiDiGraph(leaving=(lambda v: ("out", v)) if by == "vertex" else (lambda v: v))
    leaving = network.graph["leaving"]
    for u, v, weight in arcs:
        network.add_edge(leaving(u), v, weight=weight, capacity=1)
    if by == "vertex":
        vertices = dict.fromkeys(vertex for arc in arcs for vertex in arc[:2])
        network.add_edges_from(((each, leaving(each)) for each in vertices), weight=0, capacity=1)
    return network


def least_cost_flow(network, start, target, k):
    """How many paths there are, up to k, and their least total cost."""
    ends = network.nodes[network.graph["leaving"](start)], network.nodes[target]
    for count in range(k, 0, -1):
        ends[0]["demand"], ends[1]["demand"] = -count, count
        try:
            return count, nx.network_simplex(network)[0]
        except nx.NetworkXUnfeasible:
            pass
        finally:
            ends[0]["demand"] = ends[1]["demand"] = 0
    return 0, 0
