"""Sources that record what they are asked, and answer as slowly as a test likes."""

from collections import Counter, defaultdict

import anyio
import anyio.lowlevel

from kstar_stream import GraphSource
from kstar_stream.sources import FunctionSource


class ForwardRemote(GraphSource):
    """Answers after a random number of turns of the event loop, if given an `rng`."""

    def __init__(self, edges, *, rng=None, batch_size=1, concurrency=8, min_weight=0):
        self.batch_size, self.concurrency, self.min_weight = batch_size, concurrency, min_weight
        self.rng = rng
        self.links = defaultdict(list)
        for u, v, *rest in edges:
            self.links["out", u].append((v, *rest))
            self.links["in", v].append((u, *rest))
        self.asked = Counter()
        self.gates = {}  # vertex: an Event that its call waits for
        self.failures = Counter()  # vertex: how many more of its calls fail
        self.in_flight = self.most_in_flight = 0

    async def successors_many(self, vertices):
        return await self.answer("out", vertices)

    async def answer(self, direction, vertices):
        assert 0 < len(vertices) <= self.batch_size
        self.asked.update((direction, vertex) for vertex in vertices)
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        try:
            for _ in range(self.rng.randint(0, 6) if self.rng else 1):
                await anyio.lowlevel.checkpoint()
            for vertex in vertices:
                if vertex in self.gates:
                    await self.gates[vertex].wait()
                if self.failures[vertex] > 0:
                    self.failures[vertex] -= 1
                    raise ConnectionError("the line is down")
            return {vertex: self.links[direction, vertex] for vertex in vertices}
        finally:
            self.in_flight -= 1


class Remote(ForwardRemote):
    async def predecessors_many(self, vertices):
        return await self.answer("in", vertices)


async def collect(stream):
    async with stream as paths:
        return [path async for path in paths]


def lazily(edges):
    """A source whose edges are always at hand."""
    links = Remote(edges).links
    return FunctionSource(
        lambda vertex: links["out", vertex],
        predecessors=lambda vertex: links["in", vertex],
        min_weight=min((edge[2] for edge in edges), default=0),
    )
