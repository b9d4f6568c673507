import asyncio
import gc
import pickle
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from itertools import count, islice

import anyio
import pytest

from kstar_stream import (
    BudgetExceededError,
    PathRule,
    SourceError,
    UnknownVertexError,
    shortest_paths_many,
    shortest_paths_sync,
)
from kstar_stream._model.background import background_loop
from kstar_stream.sources import CachedSource, FunctionSource, MemorySource
from tests.pairs.graphs import EDGES, OPTIONS, PAIRS, expected, in_order, open_graph
from tests.support.fakes import Remote, collect
from tests.support.processes import wait_until

pytestmark = pytest.mark.anyio

ISLANDS = [("a", "b", 1), ("c", "d", 2), ("e", "f", 3)]
ISLAND_PAIRS = [edge[:2] for edge in ISLANDS]


@pytest.fixture(params=["asyncio", "trio"])
def anyio_backend(request):
    return request.param


class Closable(Remote):
    closes = 0

    async def aclose(self):
        self.closes += 1


async def test_every_way_of_reading_gives_what_single_searches_give():
    pairs = PAIRS[:30]
    for graph in (open_graph(), Remote(EDGES, batch_size=4)):
        entered = await collect(shortest_paths_many(graph, pairs, **OPTIONS))
        bare = [result async for result in shortest_paths_many(graph, pairs, **OPTIONS)]
        plain = list(shortest_paths_many(graph, pairs, **OPTIONS))
        with shortest_paths_many(graph, pairs, **OPTIONS) as results:
            assert in_order(results) == in_order(plain) == expected(pairs, graph)
        assert in_order(entered) == in_order(bare) == in_order(plain)


async def test_pairs_share_a_cache_and_the_calls_that_the_source_allows():
    graph = Remote(EDGES, concurrency=8)
    await collect(shortest_paths_many(graph, PAIRS, **OPTIONS))
    assert graph.asked.total() < 2 * len(graph.asked)
    assert 2 < graph.most_in_flight <= 8


@pytest.mark.parametrize("entered", [True, False])
async def test_a_slow_pair_holds_up_no_other_and_a_timeout_loses_none(entered):
    graph = Remote(ISLANDS)
    graph.gates["a"] = graph.gates["b"] = gate = anyio.Event()

    async def read(results):
        assert {(await anext(results)).index for _ in range(2)} == {1, 2}
        with anyio.move_on_after(0.01) as scope:
            await anext(results)
        assert scope.cancelled_caught
        gate.set()
        assert [(each.index, each.paths[0].cost) async for each in results] == [(0, 1)]

    results = shortest_paths_many(graph, ISLAND_PAIRS, k=1)
    if entered:
        async with results:
            await read(results)
    else:
        await read(results)


async def test_break_leaves_nothing_running():
    graph = Remote(ISLANDS)
    graph.gates["a"] = graph.gates["b"] = anyio.Event()
    tasks = len(anyio.get_running_tasks())
    async for _ in shortest_paths_many(graph, ISLAND_PAIRS, k=1):
        break
    assert (graph.in_flight, len(anyio.get_running_tasks())) == (0, tasks)
    async with shortest_paths_many(graph, ISLAND_PAIRS, k=1) as results:
        async for _ in results:
            assert graph.in_flight
            break
    assert (graph.in_flight, len(anyio.get_running_tasks())) == (0, tasks)
    assert [result async for result in results] == []


def test_a_plain_with_keeps_fetches_going_between_results():
    graph = Remote(ISLANDS)
    graph.gates["a"] = graph.gates["b"] = asyncio.Event()
    with shortest_paths_many(graph, ISLAND_PAIRS, k=1) as results:
        assert {next(results).index, next(results).index} == {1, 2}
        assert graph.in_flight and max(graph.asked.values()) == 1
    assert graph.in_flight == 0 and list(results) == []


def test_a_plain_with_may_be_left_before_the_background_loop_has_entered_it():
    graph = Closable(ISLANDS)
    results = shortest_paths_many(lambda: graph, ISLAND_PAIRS, k=1)
    background_loop().call_soon_threadsafe(wait_until, lambda: results._closed)
    with results:
        pass
    assert graph.closes == 1 and list(results) == []


async def test_only_a_graph_that_the_stream_opened_is_closed():
    graph = Closable(ISLANDS)
    await collect(shortest_paths_many(graph, ISLAND_PAIRS, k=1))
    assert graph.closes == 0
    await collect(shortest_paths_many(lambda: graph, ISLAND_PAIRS, k=1))
    assert graph.closes == 1
    with pytest.raises(KeyError):  # noqa: PT012
        async with shortest_paths_many(lambda: graph, ISLAND_PAIRS, k=1) as results:
            await anext(results)
            raise KeyError
    assert graph.closes == 2


def test_endless_pairs_are_read_lazily():
    numbers = count()
    pairs = ((0, number % 90) for number in numbers)
    with shortest_paths_many(open_graph, pairs, k=2, max_pending=5) as results:
        assert len(list(islice(results, 200))) == 200
    assert next(numbers) <= 205


@pytest.mark.parametrize(
    "options", [{"k": 2}, {"k": 2, "simple": True}, {"k": 1, "max_expansions": 3}]
)
def test_a_result_keeps_no_search_alive(options):
    class DeadEnd:
        """A vertex that is on no path, so that only a search can hold it."""

    def successors(vertex):
        if isinstance(vertex, int):
            alive.add(dead_end := DeadEnd())
            yield from [(dead_end, 1), ((vertex + 1) % 9, 1)]

    def survivors():
        gc.collect()
        return len(alive)

    alive = weakref.WeakSet()
    graph = CachedSource(FunctionSource(successors))
    single = shortest_paths_sync(graph, 0, 5)
    next(single)
    graph.clear()
    before = survivors()
    assert before >= 5  # an open search does show
    results = list(shortest_paths_many(graph, [(0, 5)] * 3, **options))
    graph.clear()
    assert all(result.paths or result.error for result in results)
    assert survivors() == before
    single.close()


def test_a_graph_in_memory_is_searched_in_the_callers_thread_and_ctrl_c_loses_nothing():
    threads, calls = set(), count()

    def weight(edge):
        threads.add(threading.current_thread())
        if next(calls) == 150:
            raise KeyboardInterrupt
        return edge.weight

    results = shortest_paths_many(open_graph(), PAIRS[:10], weight=weight, **OPTIONS)
    found = []
    with pytest.raises(KeyboardInterrupt):
        found.extend(results)
    found.extend(results)
    whole = shortest_paths_many(open_graph(), PAIRS[:10], weight=weight, **OPTIONS)
    assert in_order(found) == in_order(whole) and len(found) == 10
    assert threads == {threading.current_thread()}


async def test_closing_from_another_task_ends_a_long_search_in_memory():
    results = shortest_paths_many(open_graph(), [(0, 1)], k=10**12)

    async def close_soon():
        for _ in range(5):
            await anyio.lowlevel.checkpoint()
        await results.aclose()

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(close_soon)
        assert [result async for result in results] == []


@pytest.mark.parametrize("entered", [False, True])
@pytest.mark.parametrize("source", [MemorySource, Remote])
@pytest.mark.parametrize("intruder", ["callback", "thread"])
def test_a_step_cannot_be_entered_twice_but_can_be_closed(intruder, source, entered):
    calls, refusals, graph = count(), [], source(EDGES)

    def intrude():
        with pytest.raises(RuntimeError, match="one at a time") as refusal:
            next(results)
        refusals.append(refusal)
        results.close()

    def weight(edge):
        if next(calls) == 20:
            intrude() if intruder == "callback" else threads.submit(intrude).result()
        return edge.weight

    results = shortest_paths_many(graph, [(0, 50)] * 9, k=10**12, weight=weight)
    with ThreadPoolExecutor(1) as threads, results if entered else nullcontext():
        assert list(results) == list(results) == []
    assert refusals


def test_another_thread_may_close_a_stream_that_waits_for_its_source():
    graph = Closable(ISLANDS)
    graph.gates["a"] = graph.gates["b"] = asyncio.Event()
    results = shortest_paths_many(lambda: graph, [("a", "b")], k=1)
    with ThreadPoolExecutor(1) as threads:
        reader = threads.submit(list, results)
        wait_until(lambda: graph.in_flight)
        results.close()
        assert reader.result(30) == []
    assert (graph.in_flight, graph.closes) == (0, 1)


@pytest.mark.parametrize("simple", [False, True])
def test_paths_keep_their_edges_though_they_share_them(simple):
    """Parallel edges, loops, mixed weights, and a pair whose first path has no edge."""
    graph = MemorySource([*EDGES, (0, 1, 1.5, "slow"), (1, 1, 1, "loop"), (1, 0, 2, None)])
    pairs = [(0, 0), (0, 1), (3, 70)]
    for result in shortest_paths_many(graph, pairs, k=40, simple=simple):
        alone = list(shortest_paths_sync(graph, *pairs[result.index], k=40, simple=simple))
        for paths in (result.paths, pickle.loads(pickle.dumps(result)).paths):
            assert repr([(p, p.edges) for p in paths]) == repr([(p, p.edges) for p in alone])


def test_paths_survive_a_search_that_starts_again_with_exact_numbers():
    graph = MemorySource([(0, 1, 1), (1, 0, 2**51)])
    [result] = shortest_paths_many(graph, [(0, 1)], k=9)
    assert [path.cost for path in result.paths] == [1 + n * (2**51 + 1) for n in range(9)]
    assert [path.vertices for path in result.paths] == [(0, 1) * n for n in range(1, 10)]


def test_bad_pairs_stop_no_other():
    pairs = [("a", "z"), "ab", ("a",), None, (["a"], "b"), ("b", "a"), ["a", "b"]]
    rows = in_order(shortest_paths_many(MemorySource(ISLANDS), pairs, k=1))
    assert [type(row[4]) for row in rows[:5]] == [UnknownVertexError, *[TypeError] * 4]
    assert [(len(row[3]), row[4]) for row in rows[5:]] == [(0, None), (1, None)]


def test_a_failing_source_spoils_only_its_pair():
    graph = Remote(ISLANDS)
    graph.failures["c"] = 99
    rows = in_order(shortest_paths_many(graph, ISLAND_PAIRS, k=1, bidirectional=False))
    assert [isinstance(row[4], SourceError) for row in rows] == [False, True, False]


def test_paths_proven_before_an_error_are_kept():
    [result] = shortest_paths_many(open_graph(), [(0, 1)], k=10**6, max_expansions=20)
    assert isinstance(result.error, BudgetExceededError) and result.paths[0].vertices == (0, 1)


def test_an_error_in_the_input_comes_after_the_pairs_before_it():
    def pairs():
        yield from ISLAND_PAIRS
        raise OSError("disk")

    results = shortest_paths_many(Remote(ISLANDS), pairs(), k=1)
    assert {next(results).index for _ in range(3)} == {0, 1, 2}
    with pytest.raises(OSError, match="disk"):
        next(results)


def test_each_pair_gets_the_heuristic_of_its_target():
    guided = set()

    def heuristic_for(target):
        return lambda vertex: guided.add((vertex, target)) or 0

    list(shortest_paths_many(MemorySource(ISLANDS), ISLAND_PAIRS, k=1, heuristic_for=heuristic_for))
    assert guided >= set(ISLAND_PAIRS)


class NoNines(PathRule):
    def step(self, state, edge):
        return None if edge.data[1] == 9 else state


@pytest.mark.parametrize(
    "options",
    [
        {"avoid": [9, 31]},
        {"via": [40], "simple_legs": True},
        {"max_hops": 4, "k": None},
        {"max_stretch": 1.2, "k": None},
        {"max_overlap": 0.3, "overlap_effort": 1},
        {"rule": NoNines(), "distinct": True},
    ],
    ids=lambda options: next(iter(options)),
)
def test_each_pair_gets_the_constraints(options):
    graph, pairs, options = open_graph(), PAIRS[1:9], {"k": 3} | options
    single = [tuple(shortest_paths_sync(graph, *pair, **options)) for pair in pairs]
    assert single != [tuple(shortest_paths_sync(graph, *pair, k=3)) for pair in pairs]
    with ThreadPoolExecutor(1) as threads:
        for executor in (None, threads):
            once = {name: iter(each) for name, each in options.items() if isinstance(each, list)}
            results = shortest_paths_many(open_graph, pairs, executor=executor, **options | once)
            assert [row[3:] for row in in_order(results)] == [(paths, None) for paths in single]


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"k": -1}, "k must"),
        ({"k": None}, "no end of walks"),
        ({"targets": [1]}, "unexpected keyword argument 'targets'"),
        ({"simple": True, "simple_legs": True}, "give one of them"),
        ({"max_pending": 0}, "max_pending"),
        ({"heuristic_for": 1}, "heuristic_for"),
        ({"edge_heuristic_for": 1}, "edge_heuristic_for"),
        ({"edge_heuristic": 1}, "edge_heuristic must"),
        ({"edge_heuristic": len, "heuristic_for": len}, "only one"),
        ({"pairs": "pairs.csv"}, "pairs must"),
        ({"graph": EDGES}, "GraphSource"),
        ({"graph": list}, "GraphSource"),
        ({"executor": 2}, "Executor"),
        ({"executor": list}, "Executor"),
        ({"executor": list, "graph": Remote(EDGES)}, "give a function"),
    ],
)
def test_wrong_arguments_are_refused_at_the_call(wrong, message):
    with pytest.raises((TypeError, ValueError), match=message):
        shortest_paths_many(**{"graph": open_graph, "pairs": PAIRS, "k": 1} | wrong)
