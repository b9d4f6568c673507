"""A source with a delay, and the fewest rounds of calls that any search of it could take."""

import heapq
from collections import defaultdict

import anyio

from tests.support.fakes import Remote


class Delayed(Remote):
    """With an `rng` the delay varies a little, so replies overtake each other."""

    def __init__(self, edges, *, seconds, batch_size=8, **options):
        super().__init__(edges, batch_size=batch_size, **options)
        self.seconds = seconds

    async def answer(self, direction, vertices):
        await anyio.sleep(self.seconds * (self.rng.uniform(0.9, 1.1) if self.rng else 1))
        return {vertex: self.links[direction, vertex] for vertex in vertices}


def fewest_rounds(edges, start, cost, *, per_round):
    """The vertices nearer than `cost`, and the greater of their depth and their count in rounds.

    Depth is the fewest hops by any route, which is a stricter floor than the tree's depth.
    """
    outgoing = defaultdict(list)
    for u, v, weight in edges:
        outgoing[u].append((v, weight))
    needed, queue = set(), [(0, start)]
    while queue and queue[0][0] < cost:
        distance, here = heapq.heappop(queue)
        if here not in needed:
            needed.add(here)
            for there, weight in outgoing[here]:
                heapq.heappush(queue, (distance + weight, there))
    depth, level, seen = 0, {start}, {start}
    while not needed <= seen:
        level = {there for here in level for there, _ in outgoing[here]} - seen
        seen |= level
        depth += 1
    return len(needed), max(depth + 1, len(needed) / per_round)
