"""The same NetworkX call with the backend off and on. Nothing is built or kept between calls."""

import gzip
import random
from functools import cache, partial
from itertools import islice

import networkx as nx
import osmnx

from benchmarks.common import (
    SEED,
    check_costs,
    median_round,
    milliseconds,
    simple_edges,
    small_edges,
    table,
    timed,
    times,
    weighted_wikispeedia,
)
from tests.support.data import data_file

# (function, graph, k, its last argument, pairs, rounds, the speed to reach)
RACES = [
    ("shortest_simple_paths", "Campolide", 10, "weight", 30, 5, 30),
    ("shortest_simple_paths", "Philadelphia", 10, "weight", 5, 1, 200),
    ("shortest_simple_paths", "14 vertices", 5, "weight", 100, 9, 3),
    ("shortest_simple_paths", "Wikispeedia", 10, None, 50, 3, None),
    ("shortest_simple_paths", "14 vertices", 1, "weight", 100, 9, 0.7),
    ("shortest_simple_paths", "14 vertices", 1, None, 100, 9, 0.7),
    ("shortest_simple_paths", "Campolide", 1, "weight", 100, 5, 0.7),
    ("shortest_simple_paths", "Philadelphia", 1, "weight", 20, 3, 0.7),
    ("shortest_simple_paths", "Philadelphia, 10th nearest", 1, "weight", 30, 9, 0.7),
    ("shortest_simple_paths", "Philadelphia, 1500th nearest", 1, "weight", 20, 3, 0.7),
    ("shortest_simple_paths", "Wikispeedia", 1, "weight", 20, 3, 0.7),
    ("shortest_simple_paths", "Wikispeedia", 1, None, 100, 9, 0.7),
    ("all_shortest_paths", "14 vertices", 1, None, 100, 9, 0.7),
    ("all_shortest_paths", "Philadelphia", 1, "weight", 10, 3, 0.7),
    ("all_shortest_paths", "Philadelphia", 1, None, 10, 3, 0.7),
    ("all_shortest_paths", "Wikispeedia", None, None, 20, 3, None),
    ("all_simple_paths", "14 vertices", 1, None, 100, 9, 0.7),
    ("all_simple_paths", "Wikispeedia, 10th nearest", 1, 3, 10, 3, 0.7),
    ("all_simple_paths", "Wikispeedia", None, 3, 10, 1, None),
]


def campolide():
    with gzip.open(data_file("wild/campolide.graphml.gz"), "rt", encoding="utf-8") as file:
        streets = osmnx.load_graphml(graphml_str=file.read(), edge_dtypes={"oneway": str})
    return osmnx.convert.to_digraph(streets).edges(data="length")


EDGES = {
    "Campolide": campolide,
    "Philadelphia": partial(simple_edges, "Philadelphia"),
    "Wikispeedia": weighted_wikispeedia,
    "14 vertices": partial(small_edges, 14),
    "stand-in": partial(small_edges, 1000),
}


@cache
def load(name):
    """The graph, and the vertices that can all reach each other."""
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(EDGES[name]())
    return graph, sorted(max(nx.strongly_connected_components(graph), key=len))


def pairs_in(graph, vertices, count, place, weight):
    """At random, unless `place` says how near the target is, as in "10th nearest"."""
    rng = random.Random(SEED)
    if not place:
        return [rng.sample(vertices, 2) for _ in range(count)]
    at = min(int(place.partition("th")[0]), len(vertices) - 1)
    by_cost = partial(nx.single_source_dijkstra_path_length, graph, weight=weight)
    return [(start, list(by_cost(start))[at]) for start in rng.sample(vertices, count)]


def answers(backends, function, graph, k, last, pairs):
    nx.config.backend_priority.algos = backends
    try:
        return timed(lambda: [list(islice(function(graph, *pair, last), k)) for pair in pairs])
    finally:
        nx.config.backend_priority.algos = []


def check(function, ours, theirs, graph, k, last):
    """All the paths must be the same. Of the first k only the costs must, as ties may differ."""
    for sides in zip(ours, theirs, strict=True):
        if k is None and sorted(sides[0]) != sorted(sides[1]):
            raise AssertionError(f"the paths differ:\n{sides[0][:10]}\n{sides[1][:10]}")
        if k is not None:
            cost = partial(nx.path_weight, graph, weight=last) if last == "weight" else len
            if function is nx.all_simple_paths:  # in no order, so any simple path will do
                cost = partial(nx.is_simple_path, graph)
            check_costs(*(list(map(cost, paths)) for paths in sides))


def one_round(function, graph, k, last, pairs):
    (ours, our_paths), (peer, their_paths) = (
        answers(backends, function, graph, k, last, pairs) for backends in (["kstar_stream"], [])
    )
    check(function, our_paths, their_paths, graph, k, last)
    return {"ours": ours / len(pairs), "peer": peer / len(pairs)}


def run(quick):
    rows = []
    for function, name, k, last, count, rounds, target in RACES:
        title, _, place = name.partition(", ")
        graph, vertices = load("stand-in" if quick and title != "14 vertices" else title)
        weight = "weight" if last == "weight" else None
        pairs = pairs_in(graph, vertices, 2 if quick else count, place, weight)
        race = partial(one_round, getattr(nx, function), graph, k, last)
        if not rows:
            race(pairs[:1])  # loads the backend
        results = [race(pairs) for _ in range(1 if quick else rounds)]
        rows.append({"race": (function, name, k, last, count, target), "rounds": results})
    return {"rows": rows}


def report(figures):
    rows = []
    for row in figures["rows"]:
        function, name, k, last, count, target = row["race"]
        median, _ = median_round(row["rounds"], lambda each: each["peer"] / each["ours"])
        kind = {"weight": "weighted", None: "unweighted"}.get(last, f"cutoff {last}")
        rows.append(
            [
                *(f"`{function}`", f"{name}, {kind}", k or "all", count),
                *(milliseconds(median[side]) for side in ("ours", "peer")),
                times(median["peer"] / median["ours"]),
                times(target) if target else "",
            ]
        )
    header = ["Function", "Graph", "Paths", "Pairs", "Backend on", "Off", "Speed", "Target"]
    return table(header, rows)
