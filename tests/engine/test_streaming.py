"""Promises 2, 4, 5 and 6, under asyncio and trio."""

import asyncio
import gc
import threading
from functools import cache
from itertools import count

import anyio
import anyio.lowlevel
import pytest

from kstar_stream import SourceError, compiled, shortest_paths
from kstar_stream._stream import driver as _driver
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import ForwardRemote, Remote, collect

pytestmark = [pytest.mark.anyio, pytest.mark.filterwarnings("error")]

# The cheap path needs nothing from "far"; the dear one does.
FORK = [("s", "a", 1), ("s", "far", 5), ("a", "b", 1), ("b", "t", 1), ("far", "t", 1)]
sources = pytest.mark.parametrize("source", [ForwardRemote, Remote], ids=["one", "two-sided"])


def grid(size):
    steps = [((x, y), (x + 1, y)) for x in range(size - 1) for y in range(size)]
    steps += [(u[::-1], v[::-1]) for u, v in steps]
    steps += [(v, u) for u, v in steps]
    return [(u, v, 1 + index * 7 % 5) for index, (u, v) in enumerate(steps)]


def task_count():
    return len(anyio.get_running_tasks())


async def test_a_path_arrives_while_another_fetch_is_held_open():
    graph = ForwardRemote(FORK)
    graph.gates["far"] = anyio.Event()
    with anyio.fail_after(30):
        async with shortest_paths(graph, "s", "t") as paths:
            assert (await anext(paths)).cost == 3
            assert graph.asked["out", "far"] == 1
            assert graph.in_flight >= 1
            graph.gates["far"].set()
            assert [path.cost async for path in paths] == [6]


async def test_a_path_does_not_wait_for_its_target_or_for_a_tie():
    graph = ForwardRemote([("s", "tie", 1), ("s", "t", 1), ("tie", "t", 0)])
    graph.gates = {"tie": anyio.Event(), "t": anyio.Event()}
    with anyio.fail_after(30):
        assert (await anext(shortest_paths(graph, "s", "t"))).vertices == ("s", "t")


@pytest.mark.parametrize("concurrency", [2, 3, 8])
async def test_stalled_look_ahead_leaves_a_slot_for_what_is_needed(concurrency):
    chain = [(n, n + 1, 1) for n in range(20)]
    decoys = [(n, ("decoy", n, m), 100) for n in range(20) for m in range(4)]
    graph = ForwardRemote(chain + decoys, concurrency=concurrency)
    graph.gates = {decoy: anyio.Event() for _, decoy, _ in decoys}
    with anyio.fail_after(30):
        [path] = await collect(shortest_paths(graph, 0, 20, k=1))
    assert path.cost == 20
    assert graph.most_in_flight == concurrency


async def test_fetches_go_on_while_the_consumer_works():
    graph = ForwardRemote([(0, 1, 1), *((n, n + 1, 1) for n in range(1, 50))])
    async with shortest_paths(graph, 0, 1) as paths:
        await anext(paths)
        await anyio.wait_all_tasks_blocked()
        assert paths.stats.fetched > paths.stats.expanded + 2


@pytest.mark.parametrize("batch_size", [1, 8])
async def test_an_idle_consumer_stops_the_crawl_of_an_infinite_graph(batch_size):
    class Endless(ForwardRemote):
        async def successors_many(self, vertices):
            await anyio.lowlevel.checkpoint()
            return {n: [(2 * n, 1), (2 * n + 1, 1)] for n in vertices}

    with anyio.fail_after(30):
        async with shortest_paths(Endless([], batch_size=batch_size), 1, 37) as paths:
            assert (await anext(paths)).vertices == (1, 2, 4, 9, 18, 37)
            await anyio.wait_all_tasks_blocked()
            assert paths.stats.in_flight == 0
            assert paths.stats.fetched <= paths.stats.expanded + 64 * batch_size + 32


@sources
async def test_one_call_of_one_vertex_means_no_look_ahead(source):
    graph = source(grid(8), concurrency=1)
    async with shortest_paths(graph, (0, 0), (4, 4)) as paths:
        for _ in range(5):
            await anext(paths)
            await anyio.wait_all_tasks_blocked()
            stats = paths.stats
            assert stats.expanded == stats.fetched == stats.calls == graph.asked.total()


@sources
async def test_calls_are_batched_and_concurrent(source):
    graph = source(grid(30), batch_size=4, concurrency=3)
    stream = shortest_paths(graph, (0, 0), (29, 29), k=3)
    await collect(stream)
    assert graph.most_in_flight == 3
    assert stream.stats.calls < graph.asked.total() / 2


@pytest.mark.parametrize("entered", [False, True], ids=["bare", "async with"])
async def test_a_timeout_loses_no_path(entered):
    graph = ForwardRemote(FORK)
    graph.gates["far"] = anyio.Event()

    async def consume(paths):
        first = await anext(paths)
        with anyio.move_on_after(0.02) as timeout:
            await anext(paths)
        assert timeout.cancelled_caught
        graph.gates["far"].set()
        return [first.cost] + [path.cost async for path in paths]

    stream = shortest_paths(graph, "s", "t")
    if entered:
        async with stream:
            assert await consume(stream) == [3, 6]
    else:
        assert await consume(stream) == [3, 6]


@sources
@pytest.mark.parametrize("entered", [False, True], ids=["bare", "async with"])
@pytest.mark.parametrize("native", [False, True], ids=["scope", "task.cancel"])
async def test_cancelling_at_any_moment_loses_nothing(source, entered, native, anyio_backend):
    def search():
        return shortest_paths(source(grid(5)), (0, 0), (4, 4), k=30, simple=True)

    async def step_for(paths, turns, found):
        async def step():
            found.append(await anext(paths))

        if native and anyio_backend == "asyncio":
            task = asyncio.ensure_future(step())
            for _ in range(turns):
                await asyncio.sleep(0)
            task.cancel()
            await asyncio.wait([task])
            assert task.cancelled() or task.exception() is None
            return
        async with anyio.create_task_group() as group:
            group.start_soon(step)
            for _ in range(turns):
                await anyio.lowlevel.checkpoint()
            group.cancel_scope.cancel()

    async def consume(paths):
        found, turns = [], count()
        while len(found) < 30:
            await step_for(paths, next(turns) % 17, found)
        return found

    expected, stream = await collect(search()), search()
    with anyio.fail_after(30):
        if entered:
            async with stream:
                assert await consume(stream) == expected
        else:
            assert await consume(stream) == expected


@sources
async def test_break_leaves_no_task(source):
    before = task_count()
    graph = source(grid(12))
    async for _ in shortest_paths(graph, (0, 0), (6, 6)):
        assert task_count() == before
        break
    async with shortest_paths(graph, (0, 0), (6, 6)) as paths:
        async for _ in paths:
            break
    gc.collect()
    assert (task_count(), graph.in_flight, paths.stats.in_flight) == (before, 0, 0)
    assert [path async for path in paths] == []


async def test_an_error_in_the_block_arrives_bare():
    with pytest.raises(KeyError):  # noqa: PT012
        async with shortest_paths(ForwardRemote(FORK), "s", "t") as paths:
            await anext(paths)
            raise KeyError


async def test_a_source_error_names_the_vertex_and_the_next_call_retries():
    graph = ForwardRemote(FORK)
    graph.failures["b"] = 2
    async with shortest_paths(graph, "s", "t") as paths:
        for _ in range(2):
            with pytest.raises(SourceError, match=r"'b'.*line is down") as caught:
                await anext(paths)
            assert caught.value.vertex == "b"
            assert isinstance(caught.value.__cause__, ConnectionError)
        assert [path.cost async for path in paths] == [3, 6]


@pytest.mark.parametrize("batch_size", [1, 4])
async def test_failed_look_ahead_matters_only_when_needed(batch_size):
    graph = ForwardRemote(FORK, batch_size=batch_size)
    graph.failures["far"] = 1000
    async with shortest_paths(graph, "s", "t") as paths:
        assert (await anext(paths)).cost == 3
        assert graph.failures["far"] < 1000
        with pytest.raises(SourceError, match="'far'"):
            await anext(paths)


@sources
@pytest.mark.parametrize("batch_size", [1, 4])
async def test_one_outage_gives_one_error(source, batch_size):
    expected = await collect(shortest_paths(source(grid(9)), (0, 0), (2, 2), k=400, simple=True))
    graph = source(grid(9), batch_size=batch_size)
    found, errors = [], 0
    async with shortest_paths(graph, (0, 0), (2, 2), k=400, simple=True) as paths:
        graph.failures.update({(x, y): 1000 for x in range(9) for y in range(9) if x + y > 1})
        while len(found) < 400:
            try:
                found.append(await anext(paths))
            except SourceError:
                errors += 1
                graph.failures.clear()
    assert (found, errors) == (expected, 1)


async def half_a_reply(vertex):
    def links():
        yield "t", 1
        raise OSError("cut short")

    return links()


async def no_reply(vertex):
    return None


class Forgetful(ForwardRemote):
    async def successors_many(self, vertices):
        return {}


@pytest.mark.parametrize(
    ("graph", "reason"),
    [
        (FunctionSource(half_a_reply), "cut short"),
        (FunctionSource(no_reply), "NoneType"),
        (FunctionSource(lambda vertex: None), "returned None"),
        (FunctionSource(lambda vertex: {"t": 1}), "not dict"),
        (FunctionSource(lambda vertex: next(iter([]))), "StopIteration"),
        (Forgetful([], batch_size=4), "left out 's'"),
    ],
)
async def test_a_failure_is_never_a_dead_end(graph, reason):
    with pytest.raises(SourceError, match=reason):
        await collect(shortest_paths(graph, "s", "t"))


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_cancellation_inside_the_source_is_a_failure(anyio_backend):
    async def successors(vertex):
        shared = asyncio.Future()
        shared.cancel()
        await shared

    with pytest.raises(SourceError, match="cancelled inside"), anyio.fail_after(30):
        await collect(shortest_paths(FunctionSource(successors), "s", "t"))


async def test_two_readers_at_once_are_refused():
    graph = ForwardRemote(FORK)
    graph.gates["s"] = anyio.Event()
    async with shortest_paths(graph, "s", "t") as paths, anyio.create_task_group() as group:
        group.start_soon(paths.__anext__)
        await anyio.wait_all_tasks_blocked()
        with pytest.raises(RuntimeError, match="one at a time"):
            await anext(paths)
        graph.gates["s"].set()


@cache
def long_road():
    """The compiled build works for longer between pauses, so it needs more to do."""
    length = 300_000 if compiled else 40_000
    return MemorySource([(n, n + 1, 1) for n in range(length)]), 0, length


def town():
    return MemorySource(grid(8)), (0, 0), (7, 7)


@pytest.mark.parametrize(
    ("trip", "options"),
    [
        (long_road, {"k": 1, "bidirectional": False}),
        (long_road, {"k": 1}),
        (town, {"k": 500}),
        (town, {"k": 500, "simple": True}),
    ],
    ids=["A*", "two-sided", "walks", "loopless"],
)
async def test_long_computing_lets_other_tasks_run(trip, options, monkeypatch):
    # A clock that counts its readings keeps the machine's speed out of this.
    readings = count()
    monkeypatch.setattr(_driver, "perf_counter", lambda: next(readings) * 0.0005)
    turns = 0

    async def neighbour():
        nonlocal turns
        while True:
            await anyio.lowlevel.checkpoint()
            turns += 1

    async with anyio.create_task_group() as group:
        group.start_soon(neighbour)
        await collect(shortest_paths(*trip(), **options))
        group.cancel_scope.cancel()
    assert turns >= 10


async def test_a_memory_source_needs_no_task_or_thread():
    tasks, threads = task_count(), threading.active_count()
    async with shortest_paths(MemorySource(FORK), "s", "t") as paths:
        await anext(paths)
        assert (task_count(), paths.stats.calls) == (tasks, 0)
    assert threading.active_count() <= threads


@pytest.mark.parametrize("failures", [1, 1000], ids=["transient", "one bad vertex"])
async def test_a_failed_batch_is_retried_in_halves(failures):
    leaves = [(0, n, n) for n in range(1, 501)]
    graph = ForwardRemote([*leaves, (499, "t", 0)], batch_size=500, concurrency=1)
    graph.failures[500] = failures
    stream = shortest_paths(graph, 0, "t", k=1)
    assert [path.cost for path in await collect(stream)] == [499]
    assert graph.failures[500] < failures
    assert stream.stats.calls < 30


class SlowNames(ForwardRemote):
    def __init__(self, edges):
        super().__init__(edges)
        self.looked_up, self.gate = [], anyio.Event()

    async def resolve_vertex(self, vertex):
        self.looked_up.append(vertex)
        await self.gate.wait()
        if self.failures[vertex] > 0:
            self.failures[vertex] -= 1
            raise ConnectionError("the line is down")
        return vertex.lower()


async def test_endpoints_are_looked_up_together_and_outlast_a_timeout():
    graph = SlowNames(FORK)
    async with shortest_paths(graph, "S", targets=["T", "B"]) as paths:
        for _ in range(3):
            with anyio.move_on_after(0.01):
                await anext(paths)
        assert sorted(graph.looked_up) == ["B", "S", "T"]
        graph.failures["T"] = 1
        graph.gate.set()
        with pytest.raises(SourceError, match="look up 'T'"):
            await anext(paths)
        assert [path.cost async for path in paths] == [2, 3, 6]


@pytest.mark.parametrize("source", [SlowNames, ForwardRemote], ids=["look-up", "fetch"])
async def test_closing_from_another_task_ends_the_wait(source):
    graph = source(FORK)
    graph.gates["s"] = anyio.Event()
    stream = shortest_paths(graph, "s", "t")

    async def close():
        await anyio.wait_all_tasks_blocked()
        await stream.aclose()

    with anyio.fail_after(30):
        async with anyio.create_task_group() as group:
            group.start_soon(close)
            assert await collect(stream) == []
