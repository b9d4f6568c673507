"""Shapes that can make a loopless search repeat its work, or read a whole graph in vain.

A *hub* is a vertex with very many leaves. A *district* is a mass of short streets that lead
nowhere. A *bottleneck* lets only three paths through, beside a large graph that offers no more.

The peer is SciPy's `yen`, and times are means of three runs. Every route passes the feature, except
on a *short cut*. Searches run *out* from the start, and *back* from the target. In the second table
fewer than k paths exist, which a lazy search must prove; its counts include look-ahead.
"""

import random
import sqlite3
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.common import (
    SEED,
    check_costs,
    loopless_costs,
    matrix_of,
    milliseconds,
    race,
    scipy_costs,
    table,
    times,
)
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource, SQLSource
from tests.support.data import road_edges
from tests.support.fakes import Remote

ONE_PATH_PAIR = (6336, 795)  # in Sydney


def streets(name, side, least, most):
    """A square grid, from (name, 0, 0) to (name, side - 1, side - 1)."""
    rng, edges = random.Random(f"{SEED} {name}"), []
    for along, across in product(range(side - 1), range(side)):
        edges.append(((name, along, across), (name, along + 1, across), rng.randint(least, most)))
        edges.append(((name, across, along), (name, across, along + 1), rng.randint(least, most)))
    return edges


def towns(place, unit):
    """A route through small towns, with the vertex "gate" at the place named."""
    town = partial(streets, side=6, least=unit, most=9 * unit)
    edges = [*town("east"), (("east", 5, 5), "target", 1)]
    if place == "at one end":
        return [*edges, ("start", "gate", 1), ("gate", ("east", 0, 0), 1)]
    edges += [*town("west"), ("start", ("west", 0, 0), 1)]
    if place == "in the middle":
        return [*edges, (("west", 5, 5), "gate", 1), ("gate", ("east", 0, 0), 1)]
    # The gate is on a short cut, so the best routes take it but a search can also go round.
    edges += [(("west", 2, 2), "gate", unit), ("gate", ("west", 3, 3), unit)]
    return [*edges, (("west", 5, 5), ("east", 0, 0), 1)]


def hub(place, side):
    return towns(place, 1) + [("gate", leaf, 1) for leaf in range(2 * side * side)]


def district(place, side):
    return [*towns(place, 1000), ("gate", ("district", 0, 0), 1), *streets("district", side, 1, 9)]


def bottleneck(place, side):
    """The large graph hangs off the start, or off a vertex halfway along."""
    gate, edges = "start", []
    if place == "in the middle":
        gate, edges = "gate", [("start", "lane", 1), ("lane", "gate", 1)]
    for bridge in (1, 2, 3):
        edges += [(gate, bridge, bridge), (bridge, "target", 1)]
    return [*edges, (gate, ("world", 0, 0), 1), *streets("world", 2 * side, 1, 1)]


PLACES = ("at one end", "in the middle", "on a short cut")
SHAPES = [(hub, 30, PLACES), (district, 50, PLACES), (bottleneck, 10, PLACES[:2])]


def numbered(undirected):
    """Edges both ways for each street. The start is vertex 0, and the target is 1."""
    numbers, edges = {"start": 0, "target": 1}, []
    for *ends, weight in undirected:
        u, v = (numbers.setdefault(end, len(numbers)) for end in ends)
        edges += [(u, v, weight), (v, u, weight)]
    return edges


def fetches(source, pair, k, expected):
    with source, shortest_paths_sync(source, *pair, k=k, simple=True) as paths:
        check_costs([path.cost for path in paths], expected)
    return paths.stats.fetched


def sydney_in_sqlite():
    edges = road_edges("Sydney")
    expected = scipy_costs(matrix_of(edges), 2, *ONE_PATH_PAIR)
    with TemporaryDirectory() as folder:
        path = Path(folder, "sydney.db")
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("CREATE TABLE edges (source INTEGER, target INTEGER, weight REAL)")
            database.executemany("INSERT INTO edges VALUES (?, ?, ?)", edges)
            for column in ("source", "target"):
                database.execute(f"CREATE INDEX by_{column} ON edges ({column})")
        for k in (1, 2):
            source = SQLSource(f"sqlite:///{path}", table="edges")
            fetched = fetches(source, ONE_PATH_PAIR, k, expected[:k])
            yield ["Sydney in SQLite, {} to {}".format(*ONE_PATH_PAIR), k, len(expected), fetched]


def run(quick):
    races, counts = [], [] if quick else list(sydney_in_sqlite())
    for shape, k, places in SHAPES:
        for place in places:
            edges = numbered(shape(place, 5 if quick else 100))
            ours, matrix = partial(loopless_costs, MemorySource(edges), k), matrix_of(edges)
            for direction, pair in {"out": (0, 1), "back": (1, 0)}.items():
                name, costs = f"A {shape.__name__} {place}, {direction}", ours(*pair)
                rounds = [pair] * (1 if quick else 3)
                races.append([name, k, race(ours, partial(scipy_costs, matrix, k), rounds)])
                if shape is bottleneck:
                    counts.append([name, k, len(costs), fetches(Remote(edges), pair, k, costs)])
    return {"races": races, "counts": counts}


def report(figures):
    rows = [
        [
            name,
            k,
            milliseconds(each["ours"]),
            milliseconds(each["peer"]),
            times(each["peer"] / each["ours"]),
        ]
        for name, k, each in figures["races"]
    ]
    return "\n\n".join(
        [
            table(["Graph", "k", "Ours", "SciPy", "Our speed"], rows),
            table(["Graph", "k", "Paths that exist", "Vertices fetched"], figures["counts"]),
        ]
    )
