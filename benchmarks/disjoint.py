"""Two disjoint paths: against NetworkX's least-cost flow, and the vertices that they fetch.

Each side builds its graph once, untimed. NetworkX is timed for the flow alone, not for its paths.
Each answers all the pairs in a loop of its own, and then the two take turns, pair by pair. That
leaves the processor's caches cold, which costs the shorter call more.
"""

from functools import partial
from itertools import combinations, starmap
from statistics import mean

from benchmarks.common import (
    connected_pairs,
    milliseconds,
    number,
    race,
    simple_edges,
    small_edges,
    table,
    timed,
    times,
)
from kstar_stream import disjoint_paths_sync, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import Remote
from tests.support.flows import flow_network, least_cost_flow, topology


def count_and_total(graph, by, start, target):
    paths = disjoint_paths_sync(graph, start, target, by=by)
    return [len(paths), sum(path.cost for path in paths)]


def against_networkx(arcs, pairs, by):
    ours = partial(count_and_total, MemorySource(arcs), by)
    theirs = partial(least_cost_flow, flow_network(arcs, by), k=2)
    alone = [timed(list, starmap(each, pairs))[0] / len(pairs) for each in (ours, theirs)]
    return {"alone": alone, **race(ours, theirs, pairs)}


def mean_fetched(edges, pairs, search):
    links, asked, counts = Remote(edges).links, [], []
    graph = FunctionSource(
        lambda vertex: asked.append(vertex) or links["out", vertex],
        predecessors=lambda vertex: asked.append(vertex) or links["in", vertex],
        min_weight=min(edge[2] for edge in edges),
    )
    for pair in pairs:
        asked.clear()
        list(search(graph, *pair))
        counts.append(len(asked))
    return mean(counts)


def run(quick):
    races = {}
    for name in ("germany50", "Geant2012"):
        arcs = [arc for u, v, weight in topology(name) for arc in ((u, v, weight), (v, u, weight))]
        pairs = list(combinations(dict.fromkeys(arc[0] for arc in arcs), 2))
        for by in ("edge", "vertex"):
            races[f"{name}, by {by}"] = against_networkx(arcs, pairs[:: 50 if quick else 1], by)
    searches = {
        "Two shortest": partial(shortest_paths_sync, k=2, simple=True),
        "By edge": disjoint_paths_sync,
        "By vertex": partial(disjoint_paths_sync, by="vertex"),
    }
    fetched = {}
    for name in ["small"] if quick else ["Wikispeedia", "Philadelphia"]:
        edges = small_edges(100) if quick else simple_edges(name)
        pairs = connected_pairs(edges, 20)
        fetched[name] = {kind: mean_fetched(edges, pairs, each) for kind, each in searches.items()}
    return {"races": races, "fetched": fetched}


def report(figures):
    races = [
        [
            name,
            each["pairs"],
            *map(milliseconds, each["alone"]),
            times(each["alone"][1] / each["alone"][0]),
            times(each["peer"] / each["ours"]),
        ]
        for name, each in figures["races"].items()
    ]
    fetched = [[name, *map(number, each.values())] for name, each in figures["fetched"].items()]
    kinds = next(iter(figures["fetched"].values()))
    return "\n\n".join(
        [
            table(["Network", "Pairs", "kstar-stream", "NetworkX", "Speed-up", "In turns"], races),
            table(["Vertices fetched", *kinds], fetched),
        ]
    )
