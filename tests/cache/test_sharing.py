"""What holds both in memory and in a file, under asyncio and trio."""

import asyncio
import random
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import anyio
import pytest

from kstar_stream import (
    GraphSource,
    InvalidEdgeError,
    SourceError,
    shortest_paths,
    shortest_paths_sync,
)
from kstar_stream._model.source import spells_at_once
from kstar_stream.sources import CachedSource, FunctionSource, MemorySource
from tests.support.fakes import ForwardRemote, Remote, collect

pytestmark = pytest.mark.anyio

RING = [(u, (u + step) % 60, 1 + u * step % 7) for u in range(60) for step in (1, 7, 22)]
LINE = [(u, u + 1, 1) for u in range(9)]


@pytest.fixture(params=["asyncio", "trio"])
def anyio_backend(request):
    return request.param


@pytest.fixture(params=["memory", "file"])
def cached(request, tmp_path):
    path = tmp_path / "cache.db" if request.param == "file" else None
    caches = []

    def make(graph, **options):
        caches.append(CachedSource(graph, path=path, key="test", **options))
        return caches[-1]

    yield make
    for cache in caches:
        cache.__exit__()


class Counting(Remote):
    lookups = closes = 0

    async def resolve_vertex(self, vertex):
        self.lookups += 1
        return vertex

    async def prefers_two_sided(self):
        self.lookups += 1
        return True

    async def aclose(self):
        self.closes += 1


@pytest.mark.parametrize("bidirectional", [None, False])
@pytest.mark.parametrize("batch_size", [1, 5])
async def test_a_repeated_query_asks_nothing(cached, bidirectional, batch_size):
    graph = Counting(RING, batch_size=batch_size, rng=random.Random(1))
    cache, options = cached(graph), {"k": 8, "bidirectional": bidirectional}
    cold = await collect(shortest_paths(cache, 0, 33, **options))
    before = graph.asked.total(), graph.lookups, cache.misses
    warm = shortest_paths(cache, 0, 33, **options)
    assert await collect(warm) == cold
    assert cold == await collect(shortest_paths(Remote(RING), 0, 33, **options))
    assert (graph.asked.total(), graph.lookups, cache.misses) == before
    assert warm.stats.calls == 0 and cache.hits >= warm.stats.fetched > 0


async def test_two_hundred_searches_share_their_fetches_and_leak_no_task(cached):
    graph = Remote(RING, batch_size=4, rng=random.Random(2))
    cache, costs = cached(graph), {}
    tasks_before = len(anyio.get_running_tasks())

    async def search(number):
        paths = await collect(shortest_paths(cache, number % 60, number // 7, k=3))
        costs[number] = [path.cost for path in paths]

    async with anyio.create_task_group() as group:
        for number in range(200):
            group.start_soon(search, number)
    memory = MemorySource(RING)
    for number in range(200):
        expected = shortest_paths_sync(memory, number % 60, number // 7, k=3)
        assert costs[number] == [path.cost for path in expected]
    # Only look-ahead that was cancelled with its search is ever fetched again.
    assert graph.asked.total() < 2 * len(graph.asked)
    assert graph.in_flight == 0 and len(anyio.get_running_tasks()) == tasks_before


async def ask_together(cache, graph, batches, *, cancel_first=False):
    graph.gates[0] = anyio.Event()
    outcomes, scopes = {}, [anyio.CancelScope() for _ in batches]

    async def ask(number):
        with scopes[number]:
            try:
                outcomes[number] = await cache.successors_many(batches[number])
            except ConnectionError:
                outcomes[number] = "failed"

    async with anyio.create_task_group() as group:
        for number in range(len(batches)):
            group.start_soon(ask, number)
            await anyio.wait_all_tasks_blocked()
        if cancel_first:
            scopes[0].cancel()
            await anyio.wait_all_tasks_blocked()
        graph.gates[0].set()
    return outcomes


async def test_concurrent_askers_share_one_fetch(cached):
    graph = Remote(LINE, batch_size=2)
    cache = cached(graph)
    outcomes = await ask_together(cache, graph, [[0, 1], [1, 2], [0]])
    assert outcomes[1] == {1: [(2, 1)], 2: [(3, 1)]} and outcomes[2] == {0: [(1, 1)]}
    assert graph.asked.total() == 3 and (cache.hits, cache.misses) == (2, 3)


async def test_cancelling_the_first_asker_harms_no_other(cached):
    graph = Remote(LINE)
    outcomes = await ask_together(cached(graph), graph, [[0]] * 4, cancel_first=True)
    assert outcomes == {number: {0: [(1, 1)]} for number in (1, 2, 3)}
    assert graph.asked.total() == 2


async def test_a_failure_reaches_only_those_who_asked_the_same(cached):
    graph = Remote(LINE, batch_size=2)
    graph.failures[1] = 1
    outcomes = await ask_together(cached(graph), graph, [[0, 1], [0, 1], [0]])
    assert outcomes == {0: "failed", 1: "failed", 2: {0: [(1, 1)]}}


def half_a_page():
    yield 1, 1
    raise ConnectionError("the line is down")


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (lambda: {0: half_a_page()}, SourceError),
        (lambda: {}, SourceError),
        (lambda: {0: None}, SourceError),
        (lambda: {0: {1: 1}}, SourceError),
        (lambda: [(1, 1)], SourceError),
        (lambda: {0: [(1, -1)]}, InvalidEdgeError),
        (lambda: {0: [1]}, InvalidEdgeError),
    ],
)
async def test_a_bad_reply_is_never_stored(cached, reply, error):
    replies = [{0: [(1, 1), (1, 2)]}, reply()]

    class Mending(GraphSource):
        async def successors_many(self, vertices):
            return replies.pop()

    cache, options = cached(Mending()), {"simple": True, "concurrency": 1}
    with pytest.raises(error):
        await collect(shortest_paths(cache, 0, 1, **options))
    assert [path.cost for path in await collect(shortest_paths(cache, 0, 1, **options))] == [1, 2]


async def test_the_size_is_bounded(cached):
    graph = Remote(LINE + [(20, v, 1) for v in range(6)])
    cache = cached(graph, max_edges=6)
    for vertex in [0, 1, 2, 3, 4, 20]:
        await cache.successors(vertex)
    graph.asked.clear()
    for vertex in [2, 3, 4, 20, 1, 0]:
        await cache.successors(vertex)
    assert [vertex for _, vertex in graph.asked] == [20, 1, 0]


class Tiles(Remote):
    """Answers about all ten vertices of a tile, when asked about any."""

    extra_vertices = True

    async def answer(self, direction, vertices):
        first = vertices[0] // 10 * 10
        tile = {vertex: self.links[direction, vertex] for vertex in range(first, first + 10)}
        return tile | await super().answer(direction, vertices)


async def test_extra_vertices_are_kept(cached):
    graph = Tiles(RING)
    cache = cached(graph)
    assert set(await cache.successors_many([3])) == set(range(10))
    await cache.predecessors(15)
    for vertex in range(10):
        assert await cache.successors(vertex) == graph.links["out", vertex]
        assert await cache.predecessors(10 + vertex) == graph.links["in", 10 + vertex]
    assert list(graph.asked) == [("out", 3), ("in", 15)]
    paths = await collect(shortest_paths(cache, 0, 33, k=20, concurrency=1))
    assert paths == await collect(shortest_paths(Remote(RING), 0, 33, k=20))
    assert graph.asked.total() <= 12


@pytest.mark.parametrize("bad", [None, [(1, -1)], [(1, 1, object())]])
async def test_a_bad_extra_list_harms_no_other(cached, bad):
    graph = Tiles(LINE)
    graph.links["out", 5] = bad
    cache = cached(graph)
    assert [await cache.successors(v) for v in (0, 6)] == [[(1, 1)], [(7, 1)]]
    assert graph.asked.total() == 1


async def test_a_full_cache_drops_the_extras_first(cached):
    graph = Tiles(LINE)
    cache = cached(graph, max_edges=2)
    assert await cache.successors(0) == await cache.successors(0) == [(1, 1)]
    assert graph.asked.total() == 1


async def test_extras_are_not_kept_unless_the_source_promises_them(cached):
    graph = Tiles(LINE, batch_size=2)
    graph.extra_vertices = False
    cache = cached(graph)
    await cache.successors(0)
    await cache.successors(1)
    assert graph.asked.total() == 2


async def test_answers_expire(cached, monkeypatch):
    graph, now = Remote(LINE), time.time()
    cache = cached(graph, ttl=timedelta(minutes=1))
    for seconds, fetches in [(0, 1), (59, 1), (61, 2), (120, 2)]:
        monkeypatch.setattr(time, "time", lambda moment=now + seconds: moment)
        await cache.successors(0)
        assert graph.asked.total() == fetches


async def test_invalidation_shows_a_new_edge_from_both_ends(cached):
    graph = Remote(LINE)
    cache = cached(graph)
    await cache.successors_many([0, 1])
    await cache.predecessors(5)
    graph.links["out", 0].append((5, 1))
    graph.links["in", 5].append((0, 1))
    cache.invalidate(0)
    assert await cache.successors_many([0, 1]) == {0: [(1, 1), (5, 1)], 1: [(2, 1)]}
    assert await cache.predecessors(5) == [(4, 1), (0, 1)]
    assert graph.asked["out", 1] == 1
    cache.clear()
    await cache.successors(1)
    assert graph.asked["out", 1] == 2


async def test_a_fetch_begun_before_an_invalidation_is_neither_kept_nor_shared(cached):
    gate, versions = anyio.Event(), iter([1, 2])

    async def successors(vertex):
        if (version := next(versions)) == 1:
            await gate.wait()
        return [("b", version)]

    cache = cached(FunctionSource(successors))
    async with anyio.create_task_group() as group:
        group.start_soon(cache.successors, "a")
        await anyio.wait_all_tasks_blocked()
        cache.invalidate("a")
        with anyio.fail_after(30):
            assert await cache.successors("a") == [("b", 2)]
        gate.set()
    assert await cache.successors("a") == [("b", 2)]


async def test_settings_and_closing_pass_through(cached):
    graph = Counting(LINE, batch_size=7, concurrency=3, min_weight=1)
    async with cached(graph) as cache:
        assert (cache.batch_size, cache.concurrency, cache.min_weight) == (7, 3, 1)
        assert cache.has_predecessors() and cache.cache_key() == "test"
    assert graph.closes == 1
    assert CachedSource(graph).cache_key() == graph.cache_key()
    assert not CachedSource(ForwardRemote(LINE)).has_predecessors()


async def test_spellings_are_asked_for_together_and_once(cached):
    class Wiki(Remote):
        directed = False

        async def resolve_vertex(self, vertex):
            return vertex.title()

        async def _spellings(self, vertices):
            asked.append(vertices)
            return {vertex: None if vertex == "gone" else vertex.title() for vertex in vertices}

        def _spelt_type(self, name):
            return name.upper()

    class Renamed(Wiki):
        async def resolve_vertex(self, vertex):
            return vertex

    asked, cache = [], cached(Wiki(LINE))
    await cache.resolve_vertex("a")
    for _ in range(2):
        assert await cache._spellings(["a", "b", "gone"]) == {"a": "A", "b": "B", "gone": None}
    assert asked == [["b", "gone"]]
    assert (cache.directed, cache._spelt_type("road")) == (False, "ROAD")
    assert spells_at_once(cache) and not spells_at_once(cached(Renamed(LINE)))


async def test_a_subclass_that_changed_only_successors_is_searched_forward(cached):
    class Tolled(MemorySource):
        async def successors(self, vertex):
            return [(v, weight + 10) for v, weight in await super().successors(vertex)]

    paths = await collect(shortest_paths(cached(Tolled(LINE)), 0, 9))
    assert [path.cost for path in paths] == [99]


def test_loops_in_several_threads_share_a_cache(cached):
    cache = cached(Remote(RING, batch_size=3), max_edges=100)

    def search(target):
        return asyncio.run(asyncio.wait_for(collect(shortest_paths(cache, 0, target, k=3)), 60))

    with ThreadPoolExecutor(4) as threads:
        found = list(threads.map(search, range(20)))
    assert found == [list(shortest_paths_sync(Remote(RING), 0, t, k=3)) for t in range(20)]


@pytest.mark.parametrize("option", [{"max_edges": 0}, {"ttl": -1}, {"ttl": "1h"}, {"key": 1}])
def test_a_wrong_option_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        CachedSource(Remote(LINE), **option)
