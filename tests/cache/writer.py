"""Fills a cache file: python -m tests.cache.writer PATH FIRST COUNT."""

import asyncio
import sys

from kstar_stream import GraphSource
from kstar_stream.sources import CachedSource


def edges_of(vertex):
    return [(vertex + step, step, "x" * 200) for step in range(1, 100)]


class Fan(GraphSource):
    batch_size = 10

    async def successors_many(self, vertices):
        return {vertex: edges_of(vertex) for vertex in vertices}


async def fill(path, first, count):
    async with CachedSource(Fan(), path=path, key="fan") as cache:
        for vertex in range(first, first + count, 10):
            await cache.successors_many(range(vertex, vertex + 10))
            print(vertex, flush=True)


if __name__ == "__main__":
    asyncio.run(fill(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
