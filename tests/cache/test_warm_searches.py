"""The options that read an edge's data work from cached edges, and cost no more fetches there."""

import random
import sqlite3
from contextlib import closing
from itertools import product

import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import CachedSource, MemorySource, SQLSource
from tests.support.fakes import Remote

START, TARGET = (5, 5), (10, 9)


def streets(rng):
    for (x, y), (dx, dy) in product(
        product(range(16), repeat=2), [(0, 1), (1, 0), (0, -1), (-1, 0)]
    ):
        if 0 <= x + dx < 16 and 0 <= y + dy < 16:
            data = {
                "type": "row" if dx else "column",
                "toll": rng.randrange(3),
                "to": [x + dx, y + dy],
            }
            yield (x, y), (x + dx, y + dy), rng.randint(10, 14), data


def blocks_left(edge):
    return 10 * sum(abs(here - there) for here, there in zip(edge.data["to"], TARGET, strict=True))


EDGES = list(streets(random.Random(1)))
OPTIONS = {
    "edge_heuristic": {"edge_heuristic": blocks_left},
    "pattern": {"pattern": "row+/column+/row*"},
    "pattern with ^": {"pattern": "row+/^column+"},
    "budgets": {"budgets": {"toll": 5}},
}
OPTIONS["all"] = OPTIONS["edge_heuristic"] | OPTIONS["pattern"] | {"budgets": {"toll": 8}}


def costs(graph, **options):
    return [path.cost for path in shortest_paths_sync(graph, START, TARGET, k=5, **options)]


@pytest.mark.parametrize("in_a_file", [False, True], ids=["memory", "file"])
@pytest.mark.parametrize("concurrency", [1, 8])
@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
def test_a_repeated_search_fetches_nothing(options, concurrency, in_a_file, tmp_path):
    right = costs(MemorySource(EDGES), **options | {"edge_heuristic": None})
    bare, remote = (Remote(EDGES, concurrency=concurrency) for _ in range(2))
    place = {"path": tmp_path / "cache.db", "key": "streets"} if in_a_file else {}
    with CachedSource(remote, **place) as cache:
        assert costs(cache, **options) == costs(bare, **options) == right and len(right) == 5
        cold = remote.asked.total()
        assert concurrency > 1 or 0 < cold <= bare.asked.total()
        with CachedSource(remote, **place) if in_a_file else cache as warm:
            assert costs(warm, **options) == right
    assert remote.asked.total() == cold


def test_an_edge_heuristic_guides_a_search_of_edges_that_another_fetched():
    remote = Remote(EDGES, concurrency=1)
    cache = CachedSource(remote)
    right, unguided = costs(cache, bidirectional=False), remote.asked.total()
    assert costs(cache, edge_heuristic=blocks_left) == right
    assert remote.asked.total() == unguided and 0 < cache.hits < unguided / 2


def test_the_min_weight_that_a_table_learns_is_followed_and_kept(tmp_path):
    with closing(sqlite3.connect(tmp_path / "links.db")) as db, db:
        db.execute("create table links (source integer unique, target integer unique)")
        db.executemany("insert into links values (?, ?)", [(n, n + 1) for n in range(9)])

    def reopened(**options):
        table = SQLSource(f"sqlite:///{tmp_path}/links.db", table="links", **options)
        return CachedSource(table, path=tmp_path / "cache.db", key="links")

    for is_cold in (True, False):
        with reopened() as cache:
            assert cache.min_weight == (0 if is_cold else 1)
            assert next(shortest_paths_sync(cache, 0, 5, k=1)).cost == 5
            assert (cache.min_weight, cache.misses > 0) == (1, is_cold)
    with reopened(min_weight=0) as stated, reopened() as overridden, reopened() as changed:
        overridden.min_weight = 0.5
        assert (stated.min_weight, overridden.min_weight) == (0, 0.5)
        changed.invalidate(0)
        assert changed.min_weight == 0
