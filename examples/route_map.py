"""A web page on which routes appear as a slow source gives up its roads.

python examples/route_map.py [--port PORT]
"""

import argparse
import asyncio
import json
from contextlib import asynccontextmanager
from pathlib import Path

from aiohttp import web

from kstar_stream import GraphSource, KStarError, shortest_paths
from kstar_stream.sources import Coordinates, MemorySource

HERE = Path(__file__).parent
ROUTES = 8


class SlowSource(GraphSource):
    """Stands in for a distant service that answers one question at a time."""

    concurrency = 1

    def __init__(self, graph):
        self.graph = graph

    async def successors(self, city):
        await asyncio.sleep(0.2)
        return await self.graph.successors(city)


def make_app(graph, places, roads):
    """Searches `graph`. The page draws `places` and `roads` as the map's background."""

    async def page(request):
        return web.FileResponse(HERE / "route_map.html")

    async def background(request):
        return web.json_response({"places": list(places.items()), "roads": roads})

    async def routes(request):
        start, target = request.query.get("from"), request.query.get("to")
        if start not in places or target not in places:
            raise web.HTTPBadRequest(text="'from' and 'to' must be places on the map")
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        await response.prepare(request)

        async def send(event, data):
            await response.write(f"event: {event}\ndata: {json.dumps(data)}\n\n".encode())

        try:
            async with shortest_paths(graph, start, target, k=ROUTES, simple=True) as paths:
                async for path in paths:
                    await send("route", {"km": path.cost, "cities": path.vertices})
            await send("end", f"Done, after asking about {paths.stats.fetched} cities.")
        except KStarError as error:
            await send("end", f"The search failed: {error}")
        except ConnectionResetError:
            pass  # the tab closed just as a route was being sent
        return response

    app = web.Application()
    app.add_routes([web.get("/", page), web.get("/map", background), web.get("/routes", routes)])
    return app


@asynccontextmanager
async def serving(app, port):
    # Closing the tab cancels its handler, and leaving `async with` there cancels the fetches.
    runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", port).start()
        yield "http://{}:{}/".format(*runner.addresses[0])
    finally:
        await runner.cleanup()


async def main(port):
    graph = MemorySource.from_file(HERE / "data" / "roads.csv", directed=False)
    places = Coordinates.from_file(HERE / "data" / "places.csv")
    roads = [(edge.source, edge.target) for edge in graph.edges()]
    async with serving(make_app(SlowSource(graph), places, roads), port) as url:
        print(f"Open {url} in a browser. Ctrl-C stops the server.", flush=True)
        await asyncio.Event().wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--port", type=int, default=0, help="default: any that is free")
    try:
        asyncio.run(main(parser.parse_args().port))
    except KeyboardInterrupt:
        pass
    except (OSError, OverflowError) as error:  # a port that is taken, or out of range
        raise SystemExit(f"error: {error}") from None
