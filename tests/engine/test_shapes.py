"""Graphs on which a loopless search could blow up. The work is counted, never timed."""

import random
import sqlite3
import tracemalloc
from contextlib import closing
from itertools import islice, pairwise

import anyio
import pytest
import trio
import trio.testing

from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource, SQLSource
from tests.support.data import road_edges
from tests.support.fakes import ForwardRemote, Remote, collect
from tests.support.searches import seeded_search


def grid(name, side, weights):
    rng = random.Random(1)
    return [
        ((name, x, y), (name, *there), rng.choice(weights))
        for x in range(side)
        for y in range(side)
        for there in [(x + 1, y), (x, y + 1)]
        if max(there) < side
    ]


def route_with_gate(place):
    """From "start" to "target" through two towns. Every path passes "gate"."""
    parts = [[(town, 0, 0), (town, 3, 3)] for town in "AB"]
    parts.insert(["first", "midway", "last"].index(place), ["gate", "gate"])
    ends = ["start", *(end for part in parts for end in part), "target"]
    links = [(u, v, 1) for u, v in zip(ends[::2], ends[1::2], strict=True)]
    return links + grid("A", 4, range(1000, 9000)) + grid("B", 4, range(1000, 9000))


DEAD_ENDS = {
    "hub": [("gate", leaf, 1) for leaf in range(1000)],
    "district": [("gate", ("district", 0, 0), 1), *grid("district", 24, range(1, 10))],
}


def work_after_100_paths(edges, bidirectional):
    """Every step of the ranker leaves a record, so memory measures its work in either build."""
    options = {"simple": True, "bidirectional": bidirectional}
    paths = shortest_paths_sync(MemorySource(edges, directed=False), "start", "target", **options)
    tracemalloc.start()
    try:
        costs = [path.cost for path in islice(paths, 100)]
        before = tracemalloc.get_traced_memory()[0]
        costs += [path.cost for path in islice(paths, 200)]
        return costs, tracemalloc.get_traced_memory()[0] - before
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize("place", ["first", "midway", "last"])
def test_dead_ends_are_not_paid_for_again_on_each_path(place, bidirectional):
    expected, plain_work = work_after_100_paths(route_with_gate(place), bidirectional)
    for shape, dead_ends in DEAD_ENDS.items():
        costs, work = work_after_100_paths(route_with_gate(place) + dead_ends, bidirectional)
        assert costs == expected
        assert work < 3 * plain_work, shape  # a column that grows takes spare room


def endless(edges):
    """Undirected edges, some of which lead onto an infinite street plan. Also its fetches."""
    fetches = []

    def neighbors(vertex):
        fetches.append(vertex)
        near = [(v, w) for u, v, w in edges if u == vertex]
        near += [(u, w) for u, v, w in edges if v == vertex]
        if isinstance(vertex, tuple):
            x, y = vertex
            near += [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]
        return near

    return FunctionSource(neighbors, predecessors=neighbors), fetches


THREE_WAYS = [edge for n, way in enumerate("abc", 1) for edge in [("s", way, n), (way, "t", 1)]]


@pytest.mark.parametrize("ends", ["su", "us"])
@pytest.mark.parametrize("gate", ["s", "b", "t", "u"])
@pytest.mark.parametrize(
    "options",
    [{}, {"heuristic": lambda vertex: 0}, {"distinct": True}, {"avoid": [(5, 5)]}],
    ids=["two-sided", "heuristic", "distinct", "avoid"],
)
@pytest.mark.filterwarnings("ignore:avoid= is for vertices")  # here some vertices are pairs
def test_a_few_fetches_prove_that_no_more_paths_exist(ends, gate, options):
    graph, fetches = endless([*THREE_WAYS, ("t", "u", 1), (gate, (0, 0), 1)])
    paths = shortest_paths_sync(graph, *ends, simple=True, max_expansions=1000, **options)
    assert [path.cost for path in paths] == [3, 4, 5]
    assert len(fetches) < 60


def test_the_only_path_between_two_places_in_sydney_is_soon_known_to_be_so(tmp_path):
    with closing(sqlite3.connect(tmp_path / "roads.db")) as database, database:
        database.execute("CREATE TABLE edges (source INTEGER, target INTEGER, weight REAL)")
        database.executemany("INSERT INTO edges VALUES (?, ?, ?)", road_edges("Sydney"))
        database.execute("CREATE INDEX onward ON edges (source)")
        database.execute("CREATE INDEX back ON edges (target)")
    with SQLSource(f"sqlite:///{tmp_path / 'roads.db'}", table="edges") as graph:
        for ends in [(6336, 795), (795, 6336)]:
            paths = shortest_paths_sync(graph, *ends, k=2, simple=True)
            assert len(list(paths)) == 1
            assert paths.stats.fetched < 60


# The second path needs nothing from "far", but a proof that there is none would look there.
DETOUR = [("s", "t", 1), ("s", "far", 1000), *((u, v, 1) for u, v in pairwise("sabcdeft"))]


def test_a_failed_fetch_that_only_the_proof_wanted_loses_no_path():
    graph = ForwardRemote(DETOUR)
    graph.failures["far"] = 1000
    for limit in ({"k": 2}, {"max_cost": 10}):
        paths = shortest_paths_sync(graph, "s", "t", simple=True, **limit)
        assert [path.cost for path in paths] == [1, 7]


def test_a_stalled_fetch_that_only_the_proof_wanted_holds_no_path_back():
    async def search():
        graph = ForwardRemote(DETOUR)
        graph.gates["far"] = anyio.Event()
        with anyio.fail_after(30):
            return await collect(shortest_paths(graph, "s", "t", k=2, simple=True))

    paths = trio.run(search, clock=trio.testing.MockClock(autojump_threshold=0))
    assert [path.cost for path in paths] == [1, 7]


def test_a_search_with_a_heuristic_does_not_depend_on_predecessors():
    class OneWay(Remote):
        async def predecessors_many(self, vertices):
            raise ConnectionError("not today")

    paths = shortest_paths_sync(OneWay(DETOUR), "s", "t", simple=True, heuristic=lambda vertex: 0)
    assert [path.cost for path in paths] == [1, 7]


def test_the_proof_does_not_spend_the_budget_that_a_path_needs():
    paths = shortest_paths_sync(ForwardRemote(DETOUR), "s", "t", k=2, simple=True, max_expansions=7)
    assert [path.cost for path in paths] == [1, 7]


def test_the_pace_of_the_proof_does_not_depend_on_when_replies_come():
    for seed in (15, 130, 201, 244):
        search, runs = seeded_search(seed, 120, 60, negative=False, overlap=seed % 5 == 0), []
        for batch_size, concurrency in [(1, 1), (64, 8)]:
            graph = Remote(search.edges, batch_size=batch_size, concurrency=concurrency)
            paths, stream, _ = search.run(graph)
            runs.append((paths, stream.stats.expanded))
        assert runs[0] == runs[1]


def test_no_vertex_is_asked_about_twice_and_no_more_are_than_max_expansions():
    stopped = 0
    for seed in range(120):
        search, limit = seeded_search(seed, 60, 20, negative=False), [10, 30, 1000][seed % 3]
        search.method["max_expansions"] = limit
        graph = Remote(search.edges, batch_size=[1, 4][seed % 2], concurrency=8)
        stopped += not search.run(graph)[2]
        assert set(graph.asked.values()) <= {1}, seed
        assert graph.asked.total() <= limit, seed
    assert stopped > 30


def plane_and_island(vertex):
    """An infinite grid, and a ring of letters that nothing leads to."""
    if isinstance(vertex, str):
        return [(letter, 1) for letter in "abc"]
    x, y = vertex
    return [((x + 1, y), 1), ((x - 1, y), 1), ((x, y + 1), 1), ((x, y - 1), 1)]


@pytest.mark.parametrize("failures", [0, 2])
def test_a_guided_search_with_no_path_ends_even_after_failed_calls(failures):
    outages = [ConnectionError("down")] * failures

    def predecessors(vertex):
        if outages:
            raise outages.pop()
        return plane_and_island(vertex)

    graph = FunctionSource(plane_and_island, predecessors=predecessors)
    options = {"simple": True, "heuristic": lambda vertex: 0, "max_expansions": 80 * 2**failures}
    assert list(shortest_paths_sync(graph, (0, 0), "a", **options)) == []
    assert not outages
