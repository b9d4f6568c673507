"""What each option costs beside the same question without it: in fetches, and in memory.

Fetches are for 100 seeded triples, one vertex at a time, with `min_weight=1`. Each link has one of
three random relation types. Under the rule, three pairs have no path, and showing that reads the
whole graph. In memory, each figure is a mean over 30 pairs of the best of three runs.
"""

import gc
import random
import time
from collections import defaultdict
from functools import partial
from statistics import mean, median

from benchmarks.common import (
    check_costs,
    connected_pairs,
    loopless_costs,
    milliseconds,
    number,
    simple_edges,
    table,
    times,
    weighted_wikispeedia,
)
from kstar_stream import PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.fakes import lazily


class NoTypeTwice(PathRule):
    def step(self, last, edge):
        return None if edge.data == last else edge.data


class AllowAll(PathRule):
    def step(self, state, edge):
        return state


def typed_wikispeedia():
    rng = random.Random(3)
    return [(u, v, 1, rng.choice("abc")) for u, v, _ in simple_edges("Wikispeedia")]


def mean_fetches(edges, triples, has_stop=False, **options):
    """For five loopless paths. A search of the same graph in memory checks their costs."""
    lazy, whole, counts = lazily(edges), MemorySource(edges), []
    for start, stop, target in triples:
        query = {**options, "via": [stop] if has_stop else None}
        paths = shortest_paths_sync(lazy, start, target, k=5, simple=True, **query)
        costs, expected = (
            [path.cost for path in paths],
            loopless_costs(whole, 5, start, target, **query),
        )
        if costs or expected:
            check_costs(costs, expected)
        counts.append(paths.stats.fetched)
    return mean(counts), median(counts)


def on_a_lazy_graph(count):
    typed, weighted = typed_wikispeedia(), weighted_wikispeedia()
    fetches = partial(mean_fetches, triples=connected_pairs(weighted, count, size=3))
    return [
        ["no constraint", fetches(typed)],
        ["`max_hops=3`", fetches(typed, max_hops=3)],
        ["`max_hops=6`", fetches(typed, max_hops=6)],
        ["one stop", fetches(typed, has_stop=True)],
        ["one stop, `max_hops=6`", fetches(typed, has_stop=True, max_hops=6)],
        ["a rule: no relation type twice running", fetches(typed, rule=NoTypeTwice())],
        ['`pattern="a+/b+"`', fetches(typed, pattern="a+/b+")],
        ["weights of 1 to 100", fetches(weighted)],
        ["weights of 1 to 100, `max_hops=4`", fetches(weighted, max_hops=4)],
        ["weights of 1 to 100, `max_hops=10`", fetches(weighted, max_hops=10)],
        ["weights of 1 to 100, one stop", fetches(weighted, has_stop=True)],
    ]


def best_time(graph, start, target, rounds, options):
    """The least processor time of a few runs, and the costs of ten paths."""
    options, seconds = {"k": 10, "simple": "simple_legs" not in options, **options}, []
    for _ in range(rounds):
        began = time.process_time()
        paths = shortest_paths_sync(graph, start, target, **options)
        costs = [path.cost for path in paths if path.vertices]
        seconds.append(time.process_time() - began)
    return min(seconds), costs


def in_memory(city, count, rounds):
    edges = simple_edges(city)
    graph, rng, totals = MemorySource(edges), random.Random(1), defaultdict(float)
    gc.collect()
    for start, stop, target in connected_pairs(edges, count, size=3):
        used = {
            v
            for path in shortest_paths_sync(graph, start, target, k=10, simple=True)
            for v in path.vertices
        }
        unused = [edge[:2] for edge in rng.sample(edges, 40) if used.isdisjoint(edge[:2])]
        same = {
            "no option": {},
            "`avoid`, five vertices": {"avoid": [u for u, _ in unused[:5]]},
            "`avoid_edges`, twenty pairs": {"avoid_edges": unused[:20]},
            "`distinct`": {"distinct": True},
            "`weight=`": {"weight": lambda edge: edge.weight},
            "a hop limit that no path comes near": {"max_hops": 2000},
            "a rule that allows everything": {"rule": AllowAll()},
        }
        plain = loopless_costs(graph, 10, start, target)
        for name, options in same.items():
            seconds, costs = best_time(graph, start, target, rounds, options)
            check_costs(costs, plain)
            totals[name] += seconds / count
        options = {"via": [stop], "simple_legs": True}
        seconds, costs = best_time(graph, start, target, rounds, options)
        legs = loopless_costs(graph, 1, start, stop) + loopless_costs(graph, 1, stop, target)
        check_costs(costs[:1], [sum(legs)])
        totals["one stop, `simple_legs`"] += seconds / count
    return dict(totals)


def run(quick):
    return {
        "lazy": on_a_lazy_graph(2 if quick else 100),
        "memory": {
            city: in_memory(city, *((1, 1) if quick else (30, 3)))
            for city in ("Sydney", "Philadelphia")
        },
    }


def report(figures):
    rows = [[name, *map(number, counts)] for name, counts in figures["lazy"]]
    lazy = table(["Five loopless paths on Wikispeedia", "Mean fetches", "Median"], rows)
    cities = figures["memory"]
    rows = [
        [
            name,
            *[
                milliseconds(each[name])
                if name == "no option"
                else times(each[name] / each["no option"])
                for each in cities.values()
            ],
        ]
        for name in cities["Sydney"]
    ]
    return f"{lazy}\n\n{table(['Ten loopless paths in memory', *cities], rows)}"
