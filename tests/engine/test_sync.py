"""`shortest_paths_sync`."""

import asyncio
import gc
import subprocess
import sys
import threading

import pytest

from kstar_stream import GraphSource, SourceError, shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import ForwardRemote

EDGES = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "far", 5), ("far", "t", 1)]


class Stalling(ForwardRemote):
    """Never answers about "far"."""

    def __init__(self):
        super().__init__(EDGES)
        self.cancelled = threading.Event()

    async def successors_many(self, vertices):
        if vertices == ["far"]:
            try:
                await asyncio.Future()
            finally:
                self.cancelled.set()
        return await super().successors_many(vertices)


@pytest.mark.anyio
@pytest.mark.parametrize("source", [MemorySource, ForwardRemote])
async def test_works_where_a_loop_is_running(source):
    assert [path.cost for path in shortest_paths_sync(source(EDGES), "s", "t")] == [3, 6]


def test_closing_stops_the_fetches():
    graph = Stalling()
    with shortest_paths_sync(graph, "s", "t") as paths:
        assert next(paths).cost == 3
        assert not graph.cancelled.is_set()
    assert graph.cancelled.is_set()
    assert list(paths) == []


def test_dropping_the_stream_stops_the_fetches():
    graph = Stalling()
    for _ in shortest_paths_sync(graph, "s", "t"):
        break
    gc.collect()
    assert graph.cancelled.wait(30)


def test_goes_on_after_a_source_error():
    graph = ForwardRemote(EDGES)
    graph.failures["b"] = 1
    paths = shortest_paths_sync(graph, "s", "t")
    with pytest.raises(SourceError):
        next(paths)
    assert [path.cost for path in paths] == [3, 6]


def test_a_plain_function_runs_in_the_callers_thread():
    threads = set()

    def successors(number):
        threads.add(threading.current_thread())
        yield number + 1, 1

    assert next(shortest_paths_sync(FunctionSource(successors), 0, 9)).cost == 9
    assert threads == {threading.current_thread()}


def test_async_functions_in_disguise():
    async def fetch(number):
        await asyncio.sleep(0)
        return [(number + 1, 1)]

    async def generate(number):
        yield number + 1, 1

    for function in (lambda number: fetch(number), generate):
        assert next(shortest_paths_sync(FunctionSource(function), 0, 9)).cost == 9


def test_searches_and_closing_share_one_loop():
    loops = []

    class Connected(GraphSource):
        async def successors(self, vertex):
            loops.append(asyncio.get_running_loop())
            return []

        async def aclose(self):
            loops.append(asyncio.get_running_loop())

    with Connected() as graph:
        assert list(shortest_paths_sync(graph, 0, 1)) == list(shortest_paths_sync(graph, 2, 3))
    assert loops == [loops[0]] * 3


def output_of(script):
    imports = """
import asyncio, os, signal, sys, threading
from kstar_stream import shortest_paths_many, shortest_paths_sync
from kstar_stream.sources import FunctionSource
"""
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", imports + script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("thread", ["main_thread", "current_thread"])
def test_ctrl_c_loses_nothing_and_an_open_stream_does_not_hold_up_the_exit(thread):
    """The system may hand the signal to any thread."""
    script = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
released, loops = asyncio.Event(), []
async def successors(number):
    if number == 3 and not loops:
        loops.append(asyncio.get_running_loop())
        while sys._current_frames()[threading.main_thread().ident].f_code.co_name != "wait":
            await asyncio.sleep(0)
        signal.pthread_kill(threading.{thread}().ident, signal.SIGINT)
        await released.wait()
    return [(number + 1, 1)]
paths = shortest_paths_sync(FunctionSource(successors), 0, 5)
try:
    next(paths)
except KeyboardInterrupt:
    loops[0].call_soon_threadsafe(released.set)
    print(next(paths).cost)
"""
    assert output_of(script) == "5\n"


def test_a_forked_child_gets_a_loop_of_its_own():
    script = """
async def successors(number):
    await asyncio.sleep(0)
    return [(number + 1, 1)]
def search(target):
    [result] = shortest_paths_many(FunctionSource(successors), [(0, target)], k=1)
    path = next(shortest_paths_sync(FunctionSource(successors), 0, target))
    print(result.paths[0].cost, path.cost, flush=True)
search(1)
if os.fork() == 0:
    signal.alarm(100)
    search(2)
    os._exit(0)
os.wait()
search(3)
"""
    assert output_of(script) == "1 1\n2 2\n3 3\n"


def test_a_timeout_error_in_a_source_is_not_taken_for_a_long_wait():
    class Late(GraphSource):
        async def aclose(self):
            raise TimeoutError("closing")

    with pytest.raises(TimeoutError, match="closing"), Late():
        pass


@pytest.mark.parametrize("source", [MemorySource, ForwardRemote])
def test_stop_iteration_in_a_callback_does_not_pass_for_the_end(source):
    paths = shortest_paths_sync(source(EDGES), "s", "t", weight=lambda edge: next(iter([])))
    for _ in range(2):
        with pytest.raises(RuntimeError, match="StopIteration"):
            next(paths)


def test_an_exit_in_a_source_reaches_the_caller_and_later_searches_work():
    async def successors(vertex):
        sys.exit(3)

    with pytest.raises(SystemExit, match="3"):
        next(shortest_paths_sync(FunctionSource(successors), 0, 1))
    assert next(shortest_paths_sync(ForwardRemote(EDGES), "s", "t")).cost == 3
