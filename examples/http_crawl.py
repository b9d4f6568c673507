"""Crawl an HTTP API lazily: of a million street corners, only those nearby are asked about.

python examples/http_crawl.py
"""

import asyncio
from contextlib import asynccontextmanager

from aiohttp import web

from kstar_stream import shortest_paths
from kstar_stream.sources import HTTPSource

SIZE = 1000


def streets_from(x, y):
    for to_x, to_y in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)):
        if 0 <= to_x < SIZE and 0 <= to_y < SIZE:
            minutes = 1 + (x * to_y + 3 * to_x) % 7
            yield {"corner": f"{to_x}/{to_y}", "minutes": minutes, "at": [to_x, to_y]}


async def streets(request):
    """The API: three streets a page, and 10 ms for each reply."""
    await asyncio.sleep(0.01)
    found = list(streets_from(*map(int, request.query["from"].split("/"))))
    start = int(request.query.get("after", 0))
    more = start + 3 if start + 3 < len(found) else None
    return web.json_response({"streets": found[start : start + 3], "more": more})


@asynccontextmanager
async def local_api():
    app = web.Application()
    app.router.add_get("/streets", streets)
    runner = web.AppRunner(app)
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


def minutes_at_least(edge):
    """To the corner 504/503, from where this street ends. No block takes under a minute."""
    x, y = edge.data["at"]
    return abs(x - 504) + abs(y - 503)


async def main():
    async with local_api() as api:
        graph = HTTPSource(
            api + "/streets?from={vertex}",
            parse=lambda body: [(row["corner"], row["minutes"], row) for row in body["streets"]],
            cursor=lambda body: body["more"],
            cursor_param="after",
            min_weight=1,
        )
        paths = shortest_paths(
            graph, "500/500", "504/503", k=5, simple=True, edge_heuristic=minutes_at_least
        )
        async with graph, paths:
            async for path in paths:
                print(f"{path.cost} min: {' > '.join(path.vertices)}")
        print(f"Fetched {paths.stats.fetched} of {SIZE**2:,} corners.")


if __name__ == "__main__":
    asyncio.run(main())
