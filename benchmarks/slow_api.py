"""Serves Sydney's edges on loopback, each reply after a delay: `slow_api PORT SECONDS`."""

import asyncio
import json
import sys

from aiohttp import web

from tests.support.data import road_edges
from tests.support.fakes import Remote


def serve(port, seconds):
    links = Remote(road_edges("Sydney")).links

    async def answer(request):
        await asyncio.sleep(seconds)
        direction, vertices = request.match_info["direction"], json.loads(request.query["of"])
        return web.json_response(
            [(vertex, *link) for vertex in vertices for link in links[direction, vertex]]
        )

    app = web.Application()
    app.router.add_get("/{direction}", answer)
    web.run_app(app, host="127.0.0.1", port=port, access_log=None)


if __name__ == "__main__":
    serve(int(sys.argv[1]), float(sys.argv[2]))
