"""`shortest_paths_sync`."""

import asyncio
import gc
import signal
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


def test_ctrl_c_loses_nothing_and_an_open_stream_does_not_hold_up_the_exit():
    script = """
import asyncio, signal
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import FunctionSource
signal.signal(signal.SIGINT, signal.default_int_handler)
stalled = True
async def successors(number):
    if number == 3:
        print("waiting", flush=True)
        while stalled:
            await asyncio.sleep(0.01)
    return [(number + 1, 1)]
paths = shortest_paths_sync(FunctionSource(successors), 0, 5)
try:
    next(paths)
except KeyboardInterrupt:
    stalled = False
    print(next(paths).cost)
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as process:
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=30) == ("5\n", "")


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
