"""Graphs, seeded pairs, timing and tables."""

import gc
import gzip
import math
import random
import time
import tracemalloc
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, yen

from kstar_stream import shortest_paths_sync
from tests.support.data import data_file, public_edges

SEED = 2026
FAR_PAIR, NEAR_PAIR = (32625, 29463), (15728, 168)  # in Sydney, by the numbers in its file


@cache
def simple_edges(name):
    """Numbered from 0, with no self-loop or parallel edge, which some peers mishandle."""
    edges = public_edges(name)
    numbers, lightest = {}, {}
    for u, v, weight in edges:
        ends = numbers.setdefault(u, len(numbers)), numbers.setdefault(v, len(numbers))
        if u != v:
            lightest[ends] = min(weight, lightest.get(ends, math.inf))
    return [(u, v, weight) for (u, v), weight in lightest.items()]


def weighted_wikispeedia():
    rng = random.Random(SEED)
    return [(u, v, rng.randint(1, 100)) for u, v, _ in simple_edges("Wikispeedia")]


def small_edges(size):
    """Four random edges out of each vertex. One is on a ring, so that every pair is connected."""
    rng = random.Random(SEED)
    return [
        (u, (u + step) % size, rng.randint(1, 100))
        for u in range(size)
        for step in [1, *rng.sample(range(2, size), 3)]
    ]


def friendships(people):
    """Pairs of people, each listed both ways. A few people have thousands of friends."""
    rng = np.random.default_rng(1)
    share = (np.arange(1, people + 1) + 5.0) ** -0.75
    a, b = (rng.choice(people, people * 10 // 3, p=share / share.sum()) for _ in range(2))
    codes = np.unique(np.r_[a * people + b, b * people + a][np.r_[a != b, a != b]])
    return [divmod(code, people) for code in codes.tolist()]


def moscow():
    """Undirected edges, and each vertex's coordinates."""

    def pairs(kind):
        with gzip.open(data_file(f"roads/moscow-roads.{kind}.bin.gz")) as file:
            return np.frombuffer(file.read(), "<i4").reshape(-1, 2)

    points = [tuple(point) for point in pairs("co").astype(float).tolist()]
    ends = (pairs("gr") - 1).tolist()
    return [(u, v, math.dist(points[u], points[v])) for u, v in ends], dict(enumerate(points))


def matrix_of(edges):
    tails, heads, weights = zip(*edges, strict=True)
    size = max(max(tails), max(heads)) + 1
    ends = np.array(tails, "int32"), np.array(heads, "int32")
    return csr_array((np.array(weights, float), ends), shape=(size, size))


def connected_pairs(edges, count, *, directed=True, size=2):
    """Seeded random pairs, or tuples of `size`, from the largest strongly connected component."""
    _, labels = connected_components(matrix_of(edges), directed=directed, connection="strong")
    vertices = np.flatnonzero(labels == np.bincount(labels).argmax()).tolist()
    rng = random.Random(SEED)
    return [tuple(rng.sample(vertices, size)) for _ in range(count)]


def loopless_costs(graph, k, start, target, **options):
    """Builds each path's vertices too, since the peers return paths."""
    paths = shortest_paths_sync(graph, start, target, k=k, simple=True, **options)
    return [path.cost for path in paths if path.vertices]


def scipy_costs(matrix, k, start, target):
    return yen(matrix, start, target, k).tolist()


def timed(function, *arguments, **options):
    """Seconds, and the result. The garbage collector stays on, as it does for users."""
    began = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - began, result


def race(ours, theirs, pairs):
    """Mean seconds a pair for each of two functions, whose lists of costs must agree."""
    gc.collect()
    our_total = their_total = 0
    for pair in pairs:
        our_seconds, our_costs = timed(ours, *pair)
        their_seconds, their_costs = timed(theirs, *pair)
        check_costs(our_costs, their_costs)
        our_total += our_seconds
        their_total += their_seconds
    return {"pairs": len(pairs), "ours": our_total / len(pairs), "peer": their_total / len(pairs)}


def check_costs(first, second):
    if not first or len(first) != len(second) or not all(map(math.isclose, first, second)):
        raise AssertionError(f"the costs differ:\n{first[:1000]}\n{second[:1000]}")


def number(value):
    """Three significant figures, never with an exponent."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def milliseconds(seconds):
    return f"{number(seconds * 1000)} ms"


def times(ratio):
    return f"{number(ratio)}x"


def median_round(rounds, ratio):
    """The round whose `ratio(round)` is the median, and the range of the ratios as text."""
    ordered = sorted(rounds, key=ratio)
    return ordered[len(ordered) // 2], f"{times(ratio(ordered[0]))} to {times(ratio(ordered[-1]))}"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def peak_bytes(function, *arguments, **options):
    """The most that Python held during the call, over what it held before. Too slow to time."""
    gc.collect()
    tracemalloc.start()
    try:
        function(*arguments, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
