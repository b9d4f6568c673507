"""One stream, entered a second time from a thread or from a callback."""

import asyncio
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import anyio
import pytest

from kstar_stream import PathRule, SourceError, shortest_paths, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import Remote


@dataclass(frozen=True, order=True)
class Town:
    """Its hash is Python code, so even the compiled core lets other threads in."""

    number: int


EDGES = [
    (Town(n), Town((n * step + 1) % 200), 1 + n * step % 7)
    for n in range(200)
    for step in (1, 3, 7)
]
ENDS = Town(0), Town(150)
CALLBACKS = ["weight", "rule", "heuristic", "is_target", "source"]


@pytest.fixture
def pool():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(interval)


def endless(search, callback, act):
    """A search that never finds its target. Its callback calls `act(stream)`, once."""
    calls = count()

    def giving(result):
        if next(calls) == 20:
            act(stream)
        return result

    class Rule(PathRule):
        def weight(self, state, edge):
            return giving(1)

    def successors(number):
        edges = [(number + 1, 1)]
        return giving(edges) if callback == "source" else edges

    options = {
        "weight": {"target": -1, "weight": lambda edge: giving(1)},
        "rule": {"target": -1, "rule": Rule()},
        "heuristic": {"target": -1, "heuristic": lambda vertex: giving(0)},
        "is_target": {"is_target": lambda vertex: giving(False)},
        "source": {"target": -1},
    }[callback]
    stream = search(FunctionSource(successors), 0, max_expansions=200_000, **options)
    return stream


@pytest.mark.parametrize("source", [MemorySource, Remote])
@pytest.mark.parametrize("simple", [False, True])
def test_threads_that_try_again_when_refused_get_each_path_once(pool, source, simple):
    options = {"k": 200, "simple": simple, "weight": lambda edge: edge.weight}
    stream = shortest_paths_sync(source(EDGES), *ENDS, **options)

    def read(paths):
        while True:
            try:
                for path in stream:
                    paths.append(path)
                return paths
            except RuntimeError as error:
                if "one at a time" not in str(error):
                    raise

    paths = [path for share in pool.map(read, [[], [], []]) for path in share]
    paths.sort(key=lambda path: path.rank)
    assert paths == list(shortest_paths_sync(source(EDGES), *ENDS, **options))


@pytest.mark.parametrize("source", [MemorySource, Remote])
@pytest.mark.parametrize("options", [{}, {"simple": True}, {"max_hops": 9}, {"via": [Town(9)]}])
def test_other_threads_may_watch_a_search_and_read_its_paths(pool, source, options):
    stream = shortest_paths_sync(source(EDGES), *ENDS, k=150, **options)
    done = threading.Event()

    def watch():
        while not done.is_set():
            assert set(stream.explored()) <= {edge[0] for edge in EDGES}
            assert "expanded=" in repr(stream.stats)

    watcher = pool.submit(watch)
    try:
        edges = list(pool.map(lambda path: path.edges, stream))
    finally:
        done.set()
    watcher.result()
    alone = shortest_paths_sync(source(EDGES), *ENDS, k=150, **options)
    assert edges == [path.edges for path in alone] != []


@pytest.mark.parametrize("callback", CALLBACKS)
def test_a_callback_cannot_read_its_own_stream(callback):
    with pytest.raises((RuntimeError, SourceError), match="one at a time"):
        next(endless(shortest_paths_sync, callback, next))


@pytest.mark.parametrize("callback", CALLBACKS)
@pytest.mark.parametrize("closer", ["callback", "thread"])
def test_closing_in_mid_step_ends_the_step(pool, callback, closer):
    def close(stream):
        stream.close() if closer == "callback" else pool.submit(stream.close).result()

    stream = endless(shortest_paths_sync, callback, close)
    assert list(stream) == list(stream) == []
    assert stream.stats.expanded < 50_000


@pytest.mark.anyio
@pytest.mark.parametrize("callback", CALLBACKS)
async def test_an_async_stream_is_guarded_too(pool, callback):
    def intrude(stream):
        with pytest.raises(RuntimeError, match="one at a time"):
            pool.submit(asyncio.run, stream.__anext__()).result()
        with suppress(StopIteration):
            stream.aclose().send(None)

    async with endless(shortest_paths, callback, intrude) as stream:
        assert [path async for path in stream] == []
    assert stream.stats.expanded < 50_000


@pytest.mark.parametrize("where", ["loop", "worker thread"])
def test_a_source_in_the_background_may_close_its_stream(where):
    async def successors(number):
        if number == 5:
            stream.close() if where == "loop" else await anyio.to_thread.run_sync(stream.close)
        return [(number + 1, 1)]

    stream = shortest_paths_sync(FunctionSource(successors), 0, -1, max_expansions=1000)
    assert list(stream) == []


def test_another_thread_may_close_a_stream_that_waits_for_its_source(pool):
    asked, cancelled = threading.Event(), threading.Event()

    async def successors(number):
        asked.set()
        try:
            await asyncio.Future()
        finally:
            cancelled.set()

    stream = shortest_paths_sync(FunctionSource(successors), 0, 1)
    reader = pool.submit(list, stream)
    assert asked.wait(30)
    stream.close()
    assert reader.result(30) == [] and cancelled.is_set()
