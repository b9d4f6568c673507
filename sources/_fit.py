"""Fits a map to a graph, so that distance on it never overestimates.

Put every vertex at any point, and let `scale` be the least weight per unit of distance over all
edges. By the triangle inequality, no path then costs less than `scale` times the distance between
its ends. That holds wherever the points are, so they may be invented for vertices that have none,
and moved where rounding has made an edge look too quick. The scale is measured last.
"""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from heapq import heappop, heappush
from typing import TypeAlias

from kstar_stream._model.source import Vertex
from kstar_stream.sources._memory import MemorySource
from kstar_stream.sources._sphere import FARTHEST, arc

# (x, y) on a plane, or a unit vector from the centre of the Earth.
Position: TypeAlias = tuple[float, ...]
# Two vertices by number, and the weight between them.
Link: TypeAlias = tuple[int, int, float]

_MARGIN = 1 - 1e-7  # for float rounding, which is worst between antipodes
# Each attempt aims at the scale that all but this share of the edges already allow.
_SHARES_TO_MEND = (0.04, 0.1, 0.2)
_VISITS_PER_EDGE = 4


class Fit:
    """A position for every vertex of a graph, and the greatest scale that is safe with them."""

    def __init__(self, graph: MemorySource, known: Mapping[Vertex, Position], geographic: bool):
        self._geographic = geographic
        vertices = graph.vertices
        number = {vertex: at for at, vertex in enumerate(vertices)}
        links = [
            (number[u], number[v], float(min(weight, FARTHEST)))
            for u, v, weight, _ in graph.edges()
        ]
        # The ends of a free edge must share a position, or the scale would be zero.
        leader = _leaders(len(vertices), [link for link in links if link[2] == 0])
        links = [(leader[u], leader[v], weight) for u, v, weight in links if leader[u] != leader[v]]
        placed = {leader[at]: known[v] for at, v in enumerate(vertices) if v in known}
        if vertices and not placed:
            raise ValueError(
                f"no vertex of the graph has coordinates: it has {vertices[0]!r}, and the "
                f"coordinates are for the likes of {next(iter(known), None)!r}"
            )
        positions = _spread(placed, links, len(vertices))
        rates = self._rates(positions, links)
        scale = min(rates, default=0.0)
        rates.sort()
        for share in _SHARES_TO_MEND if rates else ():
            wanted = rates[int(share * len(rates))]
            if wanted > 1.05 * scale:
                moved = self._drawn_together(positions, links, wanted)
                reached = min(self._rates(moved, links), default=0.0)
                if reached > scale:
                    positions, scale = moved, reached
                if reached < 0.9 * wanted:
                    break
        self.scale = min(scale * _MARGIN, FARTHEST)
        self.positions = {vertex: positions[leader[at]] for vertex, at in number.items()}

    def _distance(self, here: Position, there: Position) -> float:
        line = math.dist(here, there)
        return arc(line) if self._geographic else line

    def _rates(self, positions: list[Position], links: list[Link]) -> list[float]:
        distance = self._distance if self._geographic else math.dist
        lengths = ((weight, distance(positions[u], positions[v])) for u, v, weight in links)
        return [weight / length for weight, length in lengths if length]

    def _drawn_together(
        self, positions: list[Position], links: list[Link], scale: float
    ) -> list[Position]:
        """Shorten each edge that is too long for `scale`, as far as bounded work allows."""
        positions = positions.copy()
        touching = defaultdict(list)
        for link in links:
            touching[link[0]].append(link)
            touching[link[1]].append(link)
        queue, queued = deque(links), set(links)
        work = _VISITS_PER_EDGE * len(links) + 1000
        while queue and work > 0:
            work -= 1
            u, v, weight = link = queue.popleft()
            queued.discard(link)
            here, there = positions[u], positions[v]
            length, allowed = self._distance(here, there), weight / scale
            if length <= allowed * 1.01:
                continue
            share = (1 - 0.9 * allowed / length) / 2  # a little too far, to settle sooner
            positions[u] = self._between(here, there, share)
            positions[v] = self._between(there, here, share)
            work -= (len(touching[u]) + len(touching[v])) // 8  # a hub is dear to move
            for other in (*touching[u], *touching[v]):
                if other not in queued:
                    queued.add(other)
                    queue.append(other)
        return positions

    def _between(self, here: Position, there: Position, share: float) -> Position:
        point = tuple(a + (b - a) * share for a, b in zip(here, there, strict=True))
        if not self._geographic:
            return point
        norm = math.hypot(*point)
        return tuple(part / norm for part in point) if norm else here


def _leaders(count: int, links: list[Link]) -> list[int]:
    """For each vertex, one that stands for all those that `links` join it to."""
    leader = list(range(count))

    def find(vertex: int) -> int:
        while leader[vertex] != vertex:
            leader[vertex] = leader[leader[vertex]]
            vertex = leader[vertex]
        return vertex

    for u, v, _ in links:
        leader[find(u)] = find(v)
    return list(map(find, range(count)))


def _spread(placed: dict[int, Position], links: list[Link], count: int) -> list[Position]:
    """Every vertex's position. One that `placed` lacks is added at its nearest neighbour's."""
    neighbors = defaultdict(list)
    for u, v, weight in links:
        if u not in placed or v not in placed:
            neighbors[u].append((weight, v))
            neighbors[v].append((weight, u))
    queue = [(0.0, vertex, placed.pop(vertex)) for vertex in sorted(neighbors) if vertex in placed]
    while queue:
        cost, vertex, position = heappop(queue)
        if vertex not in placed:
            placed[vertex] = position
            for weight, other in neighbors[vertex]:
                heappush(queue, (cost + weight, other, position))
    anywhere = next(iter(placed.values()), ())  # for a part of the graph with no point at all
    return [placed.get(vertex, anywhere) for vertex in range(count)]
