"""Serves Sydney's edges on loopback, each reply after a delay: `slow_api PORT SECONDS`.

`/out?of=[1,2]` lists the edges out of those vertices, and `/in?of=[1,2]` the edges into them.
`/out/DEGREES?of=[1,2]` lists those of every vertex in the square map tiles that hold 1 and 2.
"""

import asyncio
import gzip
import json
import sys
from collections import defaultdict
from functools import cache

from aiohttp import web

from tests.support.data import data_file, road_edges
from tests.support.fakes import Remote


@cache
def tiles(degrees):
    """The square that each vertex lies in, and the vertices in each square."""
    with gzip.open(data_file("roads/Sydney_node.tntp.gz"), "rt") as file:
        rows = [row for row in map(str.split, file) if row and row[0].isdigit()]
    squares = {int(v): (float(x) // degrees, float(y) // degrees) for v, x, y, *_ in rows}
    members = defaultdict(list)
    for vertex, square in squares.items():
        members[square].append(vertex)
    return squares, members


def serve(port, seconds):
    links = Remote(road_edges("Sydney")).links

    def rows(direction, vertices):
        return [(vertex, *link) for vertex in vertices for link in links[direction, vertex]]

    async def answer(request):
        await asyncio.sleep(seconds)
        direction, vertices = request.match_info["direction"], json.loads(request.query["of"])
        if degrees := request.match_info.get("degrees"):
            squares, members = tiles(float(degrees))
            vertices = [v for square in {squares[v] for v in vertices} for v in members[square]]
        return web.json_response(rows(direction, vertices))

    app = web.Application()
    app.router.add_get("/{direction}", answer)
    app.router.add_get("/{direction}/{degrees}", answer)
    web.run_app(app, host="127.0.0.1", port=port, access_log=None)


if __name__ == "__main__":
    serve(int(sys.argv[1]), float(sys.argv[2]))
