"""A prepared graph against the same graph unprepared, and against routingkit-cch."""

import math
import random
import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.common import (
    SEED,
    connected_pairs,
    loopless_costs,
    milliseconds,
    moscow,
    number,
    race,
    simple_edges,
    table,
    timed,
    times,
    weighted_wikispeedia,
)
from benchmarks.large import sydney
from kstar_stream.sources import MemorySource
from tests.support.data import road_edges

SPEEDS = {1: 30, 8: 50, 32: 80, 128: 120}  # on every nth line of the generated map
MILLIMETRES = 1000  # routingkit-cch takes only whole weights


def road_map(size):
    """Travel times on a bent lattice, as a matrix. Side streets may be missing or one-way."""
    rng, side = np.random.default_rng(SEED), math.isqrt(int(size / 2.3))
    junctions = np.arange(side**2).reshape(side, side)
    speed = np.zeros(side)
    for spacing, limit in SPEEDS.items():
        speed[::spacing] = limit
    starts = np.concatenate([junctions[:, :-1], junctions.T[:, :-1]]).ravel()
    ends = np.concatenate([junctions[:, 1:], junctions.T[:, 1:]]).ravel()
    speeds = np.tile(np.repeat(speed, side - 1), 2)
    kept = (speeds > SPEEDS[1]) | (rng.random(len(speeds)) < 0.6)
    starts, ends, speeds = starts[kept], ends[kept], speeds[kept]
    turned = rng.random(len(speeds)) < 0.5
    starts, ends = np.where(turned, ends, starts), np.where(turned, starts, ends)
    bends = side**2 + np.arange(len(speeds))
    tails, heads = np.concatenate([starts, bends]), np.concatenate([bends, ends])
    weights = rng.uniform(30, 90, len(tails)) / np.tile(speeds, 2)
    back = np.tile((speeds > SPEEDS[1]) | (rng.random(len(speeds)) < 0.9), 2)
    arcs = np.concatenate([tails, heads[back]]), np.concatenate([heads, tails[back]])
    shape = (side**2 + len(bends),) * 2
    return coo_array((np.concatenate([weights, weights[back]]), arcs), shape).tocsr()


class Contest:
    """One graph, with and without its index."""

    def __init__(self, name, plain, pairs):
        self.name, self.plain, self.pairs = name, plain, pairs
        self.preparing, self.prepared = timed(plain.prepared)
        assert self.prepared.is_prepared

    def searches(self, k, note="", pairs=None, **options):
        ours = partial(loopless_costs, self.prepared, k, **options)
        plain = partial(loopless_costs, self.plain, k, **options)
        return {"work": f"{self.name}, k={k}{note}", **race(ours, plain, pairs or self.pairs)}

    def closures(self):
        """With 1% of the vertices closed, for the pairs that are still connected."""
        vertices, ends = self.plain.vertices, {end for pair in self.pairs for end in pair}
        avoid = frozenset(random.Random(SEED).sample(vertices, len(vertices) // 100)) - ends
        pairs = [pair for pair in self.pairs if loopless_costs(self.plain, 1, *pair, avoid=avoid)]
        return self.searches(10, ", 1% of vertices avoided", pairs, avoid=avoid)

    def ring(self, target, hops):
        """The vertices that are just `hops` edges before `target`."""
        graph, ring, inside = self.plain._graph, {target}, set()
        for _ in range(hops):
            inside |= ring
            links = (link for each in ring for link in graph.neighbors(graph.numbers[each], True))
            ring = {link[0] for link in links} - inside
        return ring

    def cut_off(self, hops):
        seconds = {"ours": 0, "peer": 0}
        for start, target in self.pairs:
            avoid = self.ring(target, hops)
            for side, each in (("ours", self.prepared), ("peer", self.plain)):
                taken, costs = timed(loopless_costs, each, 10, start, target, avoid=avoid)
                assert not costs
                seconds[side] += taken / len(self.pairs)
        return {"work": f"{self.name}, the target cut off at hop {hops}", **seconds}

    def index(self, search):
        size = sum(map(len, self.prepared._graph.hierarchy.packed())) / len(self.plain.vertices)
        return {"graph": self.name, "seconds": self.preparing, "search": search, "bytes": size}

    def routingkit(self, edges, points):
        """One path with its vertices."""
        import routingkit_cch as cch

        arcs = edges if self.plain.directed else [*edges, *((v, u, w) for u, v, w in edges)]
        tails, heads, weights = map(list, zip(*arcs, strict=True))
        xs, ys = map(list, zip(*points, strict=True))
        order = cch.compute_order_inertial(len(points), tails, heads, ys, xs)
        index = cch.CCH(order, tails, heads, False)
        query = cch.CCHQuery(cch.CCHMetric(index, [round(w * MILLIMETRES) for w in weights]))

        def theirs(start, target):
            result = query.run(start, target)
            return result.distance / MILLIMETRES, result.node_path

        row = {"work": f"{self.name}, k=1", "ours": 0, "peer": 0}
        for pair in self.pairs:
            our_seconds, [cost] = timed(loopless_costs, self.prepared, 1, *pair)
            their_seconds, (rounded, vertices) = timed(theirs, *pair)
            assert abs(cost - rounded) <= len(vertices) / MILLIMETRES, (cost, rounded)
            row["ours"] += our_seconds / len(self.pairs)
            row["peer"] += their_seconds / len(self.pairs)
        return row


def generated(size, count):
    matrix = road_map(size)
    _, labels = connected_components(matrix, connection="strong")
    vertices = np.flatnonzero(labels == np.bincount(labels).argmax())
    pairs = np.random.default_rng(SEED).choice(vertices, (count, 2), replace=False).tolist()
    return Contest(f"{matrix.shape[0]:,} generated", MemorySource.from_scipy(matrix), pairs)


def sydney_points():
    """In the numbering of `simple_edges`."""
    names = dict.fromkeys(end for edge in road_edges("Sydney") for end in edge[:2])
    points = sydney()[1]
    return [points[name] for name in names]


def declining():
    graph = MemorySource(weighted_wikispeedia())
    with warnings.catch_warnings(record=True, action="always") as caught:
        seconds, graph = timed(graph.prepared)
    assert not graph.is_prepared and "hubs" in str(caught[0].message)
    return seconds


def run(quick):
    figures = {"searches": [], "indexes": [], "routingkit": []}
    if quick:
        contest = generated(3000, 3)
        figures["searches"] += [contest.searches(10), contest.closures(), contest.cut_off(1)]
        return figures
    edges, points = moscow()
    cities = [
        ("Moscow", edges, list(points.values()), False, 30, [1, 10, 100]),
        ("Sydney", simple_edges("Sydney"), sydney_points(), True, 200, [1, 10]),
    ]
    for name, edges, points, directed, count, ks in cities:
        pairs = connected_pairs(edges, count, directed=directed)
        contest = Contest(name, MemorySource(edges, directed=directed), pairs)
        rows = [contest.searches(k) for k in ks]
        figures["searches"] += rows
        figures["indexes"].append(contest.index(rows[0]["peer"]))
        if name == "Moscow":
            figures["searches"] += [contest.closures(), *map(contest.cut_off, (1, 30))]
        if find_spec("routingkit_cch"):
            figures["routingkit"].append(contest.routingkit(edges, points))
    figures["declined"] = declining()
    return figures


def report(figures):
    def races(peer, rows):
        cells = [
            [
                row["work"],
                *map(milliseconds, (row["peer"], row["ours"])),
                times(row["peer"] / row["ours"]),
            ]
            for row in rows
        ]
        return table(["Loopless paths", peer, "Prepared", "Speed"], cells)

    indexes = [
        [
            row["graph"],
            f"{number(row['seconds'])} s",
            number(row["seconds"] / row["search"]),
            number(row["bytes"]),
        ]
        for row in figures["indexes"]
    ]
    parts = [
        races("Unprepared", figures["searches"]),
        table(["Graph", "Preparing", "In unprepared searches", "Bytes a vertex"], indexes),
    ]
    if figures.get("routingkit"):
        parts.append(races("routingkit-cch", figures["routingkit"]))
    if seconds := figures.get("declined"):
        share = seconds / figures["indexes"][0]["seconds"]
        parts.append(
            f"Wikispeedia is declined in {milliseconds(seconds)}, {share:.1%} of Moscow's time."
        )
    return "\n\n".join(parts)
