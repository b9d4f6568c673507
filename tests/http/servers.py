"""Loopback APIs for the tests, which record what they are sent."""

import asyncio
import json
import random
from collections import Counter, defaultdict
from contextlib import asynccontextmanager, contextmanager
from threading import Thread
from time import monotonic
from types import SimpleNamespace
from urllib.parse import unquote

import aiohttp
from aiohttp import web
from yarl import URL

FAULTS = ("429", "503", "reset", "truncated", "stall")


@asynccontextmanager
async def serve(handler, **site_options):
    """`handler(request)` gives a response, or anything else to be sent as JSON."""
    server = SimpleNamespace(requests=[], times=[], peers=set(), in_flight=0, most_in_flight=0)

    async def handle(request):
        server.requests.append(request)
        server.times.append(monotonic())
        server.peers.add(request.transport.get_extra_info("peername"))
        server.in_flight += 1
        server.most_in_flight = max(server.most_in_flight, server.in_flight)
        try:
            await request.read()
            reply = handler(request)
            reply = await reply if asyncio.iscoroutine(reply) else reply
            return reply if isinstance(reply, web.StreamResponse) else web.json_response(reply)
        finally:
            server.in_flight -= 1

    runner = web.ServerRunner(web.Server(handle, handler_cancellation=True), shutdown_timeout=0.1)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0, **site_options).start()
    scheme = "https" if site_options else "http"
    server.url = f"{scheme}://127.0.0.1:{runner.addresses[0][1]}"
    server.template = f"{server.url}/out/{{vertex}}"
    server.connections = lambda: len(runner.server.connections)
    try:
        yield server
    finally:
        await runner.cleanup()


@contextmanager
def serve_in_thread(handler):
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever)
    thread.start()
    context = serve(handler)
    try:
        yield asyncio.run_coroutine_threadsafe(context.__aenter__(), loop).result()
    finally:
        asyncio.run_coroutine_threadsafe(context.__aexit__(None, None, None), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


def in_turn(*replies):
    """A handler that makes each of these replies in turn, and then repeats the last."""
    remaining = list(replies)

    def handler(request):
        reply = remaining.pop(0) if len(remaining) > 1 else remaining[0]
        return reply(request) if callable(reply) else reply

    return handler


def status(code, **headers):
    headers = {name.replace("_", "-"): value for name, value in headers.items()}
    return lambda request: web.Response(status=code, headers=headers)


def page(body, link):
    return lambda request: web.json_response(body, headers={"Link": link})


def graph_api(edges, *, page_size=1000):
    """`/out/V` and `/in/V` give `[neighbor, weight]` lists, paged by Link."""
    lists = defaultdict(list)
    for u, v, weight in edges:
        lists["out", str(u)].append([v, weight])
        lists["in", str(v)].append([u, weight])

    async def handler(request):
        await asyncio.sleep(0)  # lets requests overlap
        _, direction, vertex = request.raw_path.partition("?")[0].split("/")
        items, start = lists[direction, unquote(vertex)], int(request.query.get("start", 0))
        end = start + page_size
        headers = {"Link": f"<?start={end}>; rel=next"} if end < len(items) else {}
        return web.json_response(items[start:end], headers=headers)

    return handler


def reset(request):
    request.transport.abort()
    return web.Response()


async def stall(request):
    await asyncio.Event().wait()


def cut_short(request, body, *, declare_length):
    """Without a length, nothing but the JSON itself shows that the end is missing."""
    length = f"Content-Length: {len(body)}\r\n" if declare_length else ""
    head = f"HTTP/1.1 200 OK\r\nConnection: close\r\n{length}\r\n"
    request.transport.write(head.encode() + body[: len(body) // 2])
    request.transport.close()
    return web.Response()


@asynccontextmanager
async def unreliable_relay(upstream, *, seed, share=0.3):
    """Passes requests on to the server at `upstream`, but fails a share of them."""
    rng, faults = random.Random(seed), Counter()

    async def handler(request):
        fault = FAULTS[faults.total() % len(FAULTS)] if rng.random() < share else None
        if fault:
            faults[fault] += 1
        if fault in ("429", "503"):
            return web.Response(status=int(fault), text=json.dumps([]))
        if fault == "reset":
            return reset(request)
        if fault == "stall":
            return await stall(request)
        url = URL(str(URL(upstream).origin()) + request.raw_path, encoded=True)
        headers = {"Host": request.host, "Content-Type": request.content_type}
        data = await request.read() or None
        async with session.request(request.method, url, data=data, headers=headers) as response:
            body = await response.read()
        if fault == "truncated":
            return cut_short(request, body, declare_length=faults[fault] % 2)
        kept = {"Link": response.headers["Link"]} if "Link" in response.headers else {}
        return web.Response(status=response.status, body=body, headers=kept)

    async with aiohttp.ClientSession() as session, serve(handler) as relay:
        relay.faults = faults
        relay.url += URL(upstream).path
        yield relay


async def until(condition):
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.005)
