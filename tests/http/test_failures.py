"""Retries, pauses and limits. Waits are measured on the `clock` fixture."""

import asyncio
import gzip
import tracemalloc
from itertools import pairwise

import aiohttp
import pytest
from aiohttp import web

from kstar_stream import SourceError, shortest_paths
from kstar_stream.sources import HTTPSource
from kstar_stream.sources._http import client
from kstar_stream.sources._http.limits import retry_after
from tests.http.servers import cut_short, graph_api, in_turn, reset, serve, stall, status, until
from tests.support.fakes import collect
from tests.support.processes import free_port


async def stall_in_body(request):
    await web.StreamResponse().prepare(request)
    await stall(request)


PASSING = {
    **{str(code): status(code) for code in (408, 429, 500, 502, 503, 504)},
    "reset": reset,
    "empty": status(200),
    "short of its length": lambda request: cut_short(request, b'["x"]     ', declare_length=True),
    "short": lambda request: cut_short(request, b'["x", "y"]', declare_length=False),
    "bad gzip": lambda request: web.Response(body=b"[]", headers={"Content-Encoding": "gzip"}),
}


@pytest.mark.asyncio
@pytest.mark.parametrize("fault", PASSING)
async def test_a_passing_fault_is_retried_exactly_as_often_as_allowed(fault):
    async with (
        serve(in_turn(["a"], *[PASSING[fault]] * 5, ["b"])) as api,
        HTTPSource(api.template, retries=2, backoff=0) as graph,
    ):
        await graph.successors("warm")  # aiohttp resends in silence on a reused connection
        with pytest.raises(SourceError, match="tried 3 times"):
            await graph.successors("a")
        assert len(api.requests) == 4
        assert await graph.successors("a") == [("b", 1)]


@pytest.mark.asyncio
@pytest.mark.parametrize(
    "reply",
    [
        *map(status, (202, 204, 206, 302, 304, 400, 401, 403, 410)),
        lambda request: web.Response(text="<html>Log in</html>"),
        lambda request: web.Response(text="[" * 100_000),
    ],
)
async def test_a_lasting_fault_is_neither_retried_nor_a_dead_end(reply):
    async with serve(reply) as api, HTTPSource(api.template, not_found_is_dead_end=True) as graph:
        with pytest.raises(SourceError, match=f"successors of 'a': {api.url}") as caught:
            await collect(shortest_paths(graph, "a", "b"))
    assert len(api.requests) == 1
    assert caught.value.vertex == "a"


@pytest.mark.asyncio
@pytest.mark.parametrize("handler", [stall, stall_in_body])
async def test_a_stall_times_out(handler):
    async with serve(handler) as api, HTTPSource(api.template, timeout=0.05, retries=1) as graph:
        with pytest.raises(SourceError, match=r"timeout of 0.05 s \(tried 2 times"):
            await graph.successors("a")


@pytest.mark.asyncio
async def test_waits_double_with_jitter_up_to_a_ceiling(monkeypatch):
    waits, sleep = [], asyncio.sleep
    monkeypatch.setattr(client.asyncio, "sleep", lambda wait: sleep(waits.append(wait) or 0))
    async with HTTPSource(f"http://127.0.0.1:{free_port()}/{{vertex}}", retries=10) as graph:
        with pytest.raises(SourceError, match="Connection refused"):
            await graph.successors("a")
    ceilings = [0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 5, 5, 5]
    shares = [wait / ceiling for wait, ceiling in zip(waits, ceilings, strict=True)]
    assert all(0.5 <= share <= 1 for share in shares)
    assert len(set(shares)) == 10


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("120", 120),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 37),
        ("Sunday, 06-Nov-94 08:49:37 GMT", 37),
        ("Sun Nov  6 08:49:37 1994", 37),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        *[(junk, None) for junk in ("", "soon", "-5", "nan", "inf", "²", "Sun, 99 Nov 1994 1:1")],
    ],
)
def test_retry_after_in_every_form(text, seconds):
    assert retry_after({"Retry-After": text, "Date": "Sun, 06 Nov 1994 08:49:00 GMT"}) == seconds


@pytest.mark.asyncio
@pytest.mark.parametrize(
    "refusal",
    [
        status(429, Retry_After="1"),
        status(403, Retry_After="1"),
        status(403, X_RateLimit_Remaining="0", X_RateLimit_Reset="1"),
        status(
            403,
            X_RateLimit_Remaining="0",
            X_RateLimit_Reset="1700000001",
            Date="Tue, 14 Nov 2023 22:13:20 GMT",
        ),
        status(503, Retry_After="Sun Nov  6 08:49:01 1994", Date="Sun, 06 Nov 1994 08:49:00 GMT"),
    ],
)
async def test_retry_after_pauses_the_whole_source(refusal, clock):
    async with (
        serve(in_turn(refusal, ["b"])) as api,
        HTTPSource(api.template, concurrency=1) as graph,
    ):
        assert await asyncio.gather(*map(graph.successors, "xyz")) == [[("b", 1)]] * 3
    assert api.times[1] - api.times[0] >= 1


@pytest.mark.asyncio
async def test_a_403_with_requests_to_spare_is_about_credentials():
    refusal = status(403, X_RateLimit_Remaining="59", X_RateLimit_Reset="1")
    async with serve(refusal) as api, HTTPSource(api.template) as graph:
        with pytest.raises(SourceError, match="check the credentials"):
            await graph.successors("a")
    assert len(api.requests) == 1


@pytest.mark.asyncio
async def test_a_very_long_retry_after_is_reported_and_still_obeyed():
    async with serve(status(429, Retry_After="86400")) as api, HTTPSource(api.template) as graph:
        for vertex in "ab":
            with pytest.raises(SourceError, match="no requests for another 86,"):
                await graph.successors(vertex)
    assert len(api.requests) == 1


@pytest.mark.asyncio
async def test_retries_and_redirects_count_towards_the_rate(clock):
    replies = in_turn(status(500), reset, status(302, Location="/b"), ["b"])
    async with serve(replies) as api, HTTPSource(api.template, rate=20, backoff=0) as graph:
        await graph.successors("a")
    assert [arrived >= turn / 20 for turn, arrived in enumerate(api.times)] == [True] * 4


@pytest.mark.asyncio
@pytest.mark.parametrize("own_session", [False, True])
async def test_waiting_for_a_connection_uses_up_no_timeout(own_session, monkeypatch):
    loop, skipped = asyncio.get_running_loop(), []
    time = loop.time
    monkeypatch.setattr(loop, "time", lambda: time() + sum(skipped))

    def take_a_minute(request):
        skipped.append(60)
        return []

    async with (
        serve(take_a_minute) as api,
        aiohttp.ClientSession(connector=aiohttp.TCPConnector(limit=1)) as session,
    ):
        options = {"session": session, "concurrency": 200} if own_session else {"concurrency": 1}
        async with HTTPSource(api.template, timeout=100, retries=0, **options) as graph:
            assert await asyncio.gather(*map(graph.successors, range(5))) == [[]] * 5


@pytest.mark.asyncio
async def test_a_compressed_giant_is_stopped_at_the_cap():
    giant = gzip.compress(b"[" + b" " * 2**26 + b"]", 1)
    reply = web.Response(body=giant, headers={"Content-Encoding": "gzip"})
    async with (
        serve(in_turn(reply)) as api,
        HTTPSource(api.template, max_reply_bytes=2**20) as graph,
    ):
        tracemalloc.start()
        try:
            with pytest.raises(SourceError, match=r"over 1,048,576 bytes.*max_reply_bytes"):
                await graph.successors("a")
            assert tracemalloc.get_traced_memory()[1] < 2**24
        finally:
            tracemalloc.stop()
    assert len(api.requests) == 1


@pytest.mark.asyncio
async def test_cancelling_frees_the_slot_and_the_connection():
    async with (
        serve(in_turn(stall, ["b"])) as api,
        HTTPSource(api.template, concurrency=1) as graph,
    ):
        task = asyncio.create_task(graph.successors("a"))
        await until(lambda: api.in_flight)
        task.cancel()
        await until(lambda: not api.connections())
        assert await graph.successors("a") == [("b", 1)]


@pytest.mark.asyncio
async def test_closing_ends_a_request_in_flight_and_does_not_reopen():
    async with serve(stall) as api:
        async with HTTPSource(api.template) as graph:
            task = asyncio.create_task(graph.successors("a"))
            await until(lambda: api.in_flight)
        with pytest.raises(SourceError, match="has been closed"):
            await task
    assert len(api.requests) == 1


@pytest.mark.asyncio
@pytest.mark.parametrize("rate", [None, 500])
async def test_200_searches_stay_within_the_limits_and_leak_nothing(rate, clock):
    ring = [(u, v, 1) for u, v in pairwise([*range(50), 0])]
    async with serve(graph_api(ring)) as api:
        tasks = asyncio.all_tasks()
        async with HTTPSource(api.template, concurrency=5, rate=rate, min_weight=1) as graph:
            pairs = [(n % 50, (n + 3) % 50) for n in range(200)]
            # With concurrency=1 no request is cancelled, so every connection can be accounted for.
            streams = [shortest_paths(graph, *pair, k=1, concurrency=1) for pair in pairs]
            results = await asyncio.gather(*map(collect, streams))
        assert [(paths[0].vertices[::3], paths[0].cost) for paths in results] == [
            (pair, 3) for pair in pairs
        ]
        assert len(api.requests) >= 600
        assert api.most_in_flight <= 5 and 1 < len(api.peers) <= 5
        if rate:
            assert all(arrived >= turn / rate for turn, arrived in enumerate(api.times))
        await until(lambda: not api.connections() and asyncio.all_tasks() == tasks)


@pytest.mark.asyncio
async def test_200_searches_that_abandon_their_look_ahead_leak_nothing():
    grid = [(u, (u * 3 + step) % 60, step + 1) for u in range(60) for step in range(4)]
    open_now = most_open = 0

    async def count(request, send):
        nonlocal open_now, most_open
        open_now += 1
        most_open = max(most_open, open_now)
        try:
            return await send(request)
        finally:
            open_now -= 1

    async with serve(graph_api(grid)) as api:
        tasks = asyncio.all_tasks()
        async with (
            aiohttp.ClientSession(middlewares=[count]) as session,
            HTTPSource(api.template, concurrency=5, session=session) as graph,
        ):
            streams = [shortest_paths(graph, n, (n * 3 + 1) % 60, k=1) for n in [*range(50)] * 4]
            assert all(await asyncio.gather(*map(collect, streams)))
            assert (open_now, most_open) == (0, 5)
        await until(lambda: not api.connections() and asyncio.all_tasks() == tasks)
