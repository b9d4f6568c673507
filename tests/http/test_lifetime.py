"""Making a source, moving it between event loops, and leaving it."""

import asyncio
import gc
import math
import pickle
import subprocess
import sys

import aiohttp
import pytest
import trio

from kstar_stream import SourceError, shortest_paths, shortest_paths_sync
from kstar_stream.sources import HTTPRequest, HTTPSource, MediaWikiSource
from tests.http.servers import graph_api, in_turn, serve, serve_in_thread, status, until
from tests.support.fakes import collect

URL = "http://127.0.0.1:1/{vertex}"  # for sources that are never searched


@pytest.fixture
def api():
    with serve_in_thread(graph_api([("a", "b", 1), ("b", "c", 1), ("a", "c", 3)])) as server:
        yield server


def costs(paths):
    return [path.cost for path in paths]


def test_one_source_serves_loop_after_loop_and_can_be_pickled(api):
    with HTTPSource(api.template, concurrency=1, rate=1000) as graph:
        for _ in range(2):
            assert costs(asyncio.run(collect(shortest_paths(graph, "a", "c")))) == [2, 3]
            assert costs(shortest_paths_sync(graph, "a", "c")) == [2, 3]
        with pickle.loads(pickle.dumps(graph)) as copy:
            assert costs(shortest_paths_sync(copy, "a", "c")) == [2, 3]
    asyncio.run(until(lambda: not api.connections()))


def test_a_forgotten_source_gives_up_its_connections(api):
    graph = HTTPSource(api.template)
    assert costs(shortest_paths_sync(graph, "a", "c")) == [2, 3]
    assert api.connections()
    del graph
    asyncio.run(until(lambda: gc.collect() >= 0 and not api.connections()))


@pytest.mark.parametrize(
    "use",
    [
        "print(next(shortest_paths_sync(graph, 'a', 'c')).cost)",
        "asyncio.run(search())",
        "loop = asyncio.new_event_loop(); loop.run_until_complete(search())",
        "loop = asyncio.new_event_loop(); loop.run_until_complete(search()); loop.close()",
    ],
)
def test_a_script_that_never_closes_it_exits_quietly(api, use):
    script = f"""
import asyncio
from kstar_stream import shortest_paths, shortest_paths_sync
from kstar_stream.sources import HTTPSource
graph = HTTPSource("{api.template}")
async def search():
    print((await anext(shortest_paths(graph, "a", "c"))).cost)
{use}
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n", "")


def test_a_forked_child_leaves_its_parents_connections_alone(api):
    script = f"""
import os
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import HTTPSource
graph = HTTPSource("{api.template}", concurrency=1, retries=0)
def search():
    print(next(shortest_paths_sync(graph, "a", "c")).cost, flush=True)
search()
if os.fork():
    os.wait()
with graph:
    search()
"""
    command = [sys.executable, "-W", "ignore::DeprecationWarning", "-c", script]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, "2\n2\n2\n", "")
    assert len(api.peers) == 2


def test_trio_is_told_what_to_do(api):
    with pytest.raises(SourceError, match="need asyncio"):
        trio.run(collect, shortest_paths(HTTPSource(api.template), "a", "c"))


@pytest.mark.asyncio
async def test_a_session_from_another_loop_is_explained(api):
    async with (
        aiohttp.ClientSession() as session,
        HTTPSource(api.template, session=session) as graph,
    ):
        with pytest.raises(SourceError, match="another event loop"):
            next(shortest_paths_sync(graph, "a", "c"))


@pytest.mark.asyncio
async def test_a_session_that_raises_for_status_changes_nothing():
    async with (
        serve(in_turn(status(404))) as api,
        aiohttp.ClientSession(raise_for_status=True) as session,
        HTTPSource(api.template, session=session, not_found_is_dead_end=True) as graph,
    ):
        assert await graph.successors("a") == []


@pytest.mark.parametrize(
    ("options", "error", "complaint"),
    [
        ({"url": "127.0.0.1/{vertex}"}, ValueError, "must start with http"),
        ({"url": "http://127.0.0.1/{id}"}, ValueError, "must hold {vertex}"),
        ({"url": "http://127.0.0.1/#{vertex}"}, ValueError, "must hold {vertex}"),
        ({"url": "http://{vertex}.localhost/"}, ValueError, "valid host"),
        ({"url": 5}, TypeError, "a URL template or a plain"),
        ({"batch_size": 5}, ValueError, "must hold {vertices}"),
        ({"batch_size": 0}, ValueError, "batch_size"),
        ({"predecessors": "http://127.0.0.1/"}, ValueError, "predecessors must hold"),
        ({"parse": "edges"}, TypeError, "parse must be"),
        ({"parse": until}, TypeError, "not async"),
        ({"parse_predecessors": list}, ValueError, "needs predecessors"),
        ({"cursor_param": "after"}, ValueError, "needs cursor"),
        (
            {"cursor": list, "offset_param": "skip"},
            ValueError,
            "cursor= or offset_param=, not both",
        ),
        ({"cursor_header": 5}, TypeError, "cursor_header must be a name"),
        ({"concurrency": 0}, ValueError, "concurrency"),
        ({"rate": 0}, ValueError, "rate"),
        ({"rate": "5"}, TypeError, "rate"),
        ({"timeout": math.nan}, ValueError, "timeout"),
        ({"retries": -1}, ValueError, "retries"),
        ({"session": object()}, TypeError, "ClientSession"),
    ],
)
def test_wrong_arguments_are_refused_at_once(options, error, complaint):
    with pytest.raises(error, match=complaint):
        HTTPSource(**{"url": URL} | options)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"user_agent": " "}, ValueError),
        ({"namespaces": 0}, TypeError),
        ({"namespaces": ["Help"]}, TypeError),
        ({"namespaces": []}, ValueError),
        ({"namespaces": [-1]}, ValueError),
        ({"batch_size": 51}, ValueError),
        ({"maxlag": "5"}, TypeError),
    ],
)
def test_wrong_wiki_arguments_are_refused_at_once(options, error):
    with pytest.raises(error, match=next(iter(options))):
        MediaWikiSource("http://127.0.0.1:1/api.php", **{"user_agent": "me@example.org"} | options)


def test_a_wrong_request_is_refused_at_once():
    with pytest.raises(ValueError, match="not both"):
        HTTPRequest(URL, json=[], form={})
    with pytest.raises(TypeError, match="params must be a mapping"):
        HTTPRequest(URL, params="a=b")
