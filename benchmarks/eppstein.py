"""Eppstein's algorithm (1998) and its lazy version (Jiménez and Marzal, 2003), as baselines.

Both first find every vertex's shortest way to the target. An arc outside that tree is a
*sidetrack*, and a walk is its list of sidetracks. Each vertex has a persistent heap of the
sidetracks that leave its tree path: Eppstein builds them all at the outset, and Lazy Eppstein
builds each when a walk first needs it.

They are tuned Python, on tuples and `heapq`, to be a fair match for the interpreted build.
"""

import math
from heapq import heappop, heappush
from itertools import count
from operator import itemgetter

_UNBUILT = object()


class Graph:
    """Vertices are the numbers below `size`. An arc is a tuple that starts (tail, head, weight)."""

    def __init__(self, arcs, size):
        vertices = list(range(size))  # one object for each number keeps the arcs close in memory
        arcs = [(vertices[tail], vertices[head], *rest) for tail, head, *rest in arcs]
        outgoing, incoming = [[] for _ in vertices], [[] for _ in vertices]
        for arc in arcs:
            outgoing[arc[0]].append(arc)
            incoming[arc[1]].append(arc)
        # The garbage collector stops visiting plain tuples.
        self.outgoing, self.incoming = tuple(map(tuple, outgoing)), tuple(map(tuple, incoming))

    def column(self, default):
        return [default] * len(self.outgoing)


def heap_of(sidetracks):
    """A leftist heap, of nodes (detour, arc, left, right, length of the right spine).

    A sorted chain down the left side is one as it stands.
    """
    heap = None
    for detour, arc in reversed(sorted(sidetracks, key=itemgetter(0))):  # noqa: C413
        heap = (detour, arc, heap, None, 1)
    return heap


def meld(first, second):
    """Copies O(log n) nodes and shares the rest."""
    if first is None or second is None:
        return first or second
    if second[0] < first[0]:
        first, second = second, first
    detour, arc, left, right, _ = first
    right = meld(right, second)
    if left is None or (right is not None and left[4] < right[4]):
        left, right = right, left
    return (detour, arc, left, right, right[4] + 1 if right else 1)


def tree_to(graph, target):
    """Dijkstra, backward: distances, each vertex's next arc, and the vertices nearest first."""
    distance, onward, settled = graph.column(math.inf), graph.column(None), []
    distance[target] = 0
    incoming, queue = graph.incoming, [(0, target)]
    while queue:
        radius, head = heappop(queue)
        if radius > distance[head]:
            continue
        settled.append(head)
        for arc in incoming[head]:
            tail = arc[0]
            if (reach := radius + arc[2]) < distance[tail]:
                distance[tail] = reach
                onward[tail] = arc
                heappush(queue, (reach, tail))
    return distance, onward, settled


class Eppstein:
    """Iterates over the walks of a `Graph`, cheapest first.

    A walk is (cost, the walk that it adds a sidetrack to, that sidetrack).
    """

    def __init__(self, graph, start, target, *, lazy):
        self._graph, self._start = graph, start
        self._distance, self._onward, settled = tree_to(graph, target)
        self.expanded = len(settled)
        self._heaps = graph.column(_UNBUILT)
        if not lazy:
            for vertex in settled:
                self._build_heap(vertex)

    def __iter__(self):
        heaps, order, queue = self._heaps, count(), []
        cost, tip = self._distance[self._start], self._start
        if cost == math.inf:
            return
        walk = (cost, None, None)
        while True:
            yield walk
            if heaps[tip] is _UNBUILT:
                self._build_heaps_from(tip)
            if (heap := heaps[tip]) is not None:
                heappush(queue, (cost + heap[0], next(order), walk, heap))
            if not queue:
                return
            cost, _, parent, (_, arc, left, right, _) = heappop(queue)
            if left is not None:
                heappush(queue, (parent[0] + left[0], next(order), parent, left))
                if right is not None:
                    heappush(queue, (parent[0] + right[0], next(order), parent, right))
            walk, tip = (cost, parent, arc), arc[1]

    def arcs(self, walk):
        """Spell `walk` out, from the start to the target."""
        sidetracks, arcs, vertex = [], [], self._start
        while walk[1] is not None:
            _, walk, sidetrack = walk
            sidetracks.append(sidetrack)
        while sidetracks or self._onward[vertex]:
            turns_here = sidetracks and sidetracks[-1][0] == vertex
            arcs.append(sidetracks.pop() if turns_here else self._onward[vertex])
            vertex = arcs[-1][1]
        return arcs

    def _build_heaps_from(self, vertex):
        unbuilt = [vertex]
        while (arc := self._onward[unbuilt[-1]]) and self._heaps[arc[1]] is _UNBUILT:
            unbuilt.append(arc[1])
        for vertex in reversed(unbuilt):
            self._build_heap(vertex)

    def _build_heap(self, vertex):
        """The next vertex toward the target must have its heap already."""
        distance, tree_arc = self._distance, self._onward[vertex]
        here, infinity = distance[vertex], math.inf
        sidetracks = [
            (rest + arc[2] - here, arc)
            for arc in self._graph.outgoing[vertex]
            if arc is not tree_arc and (rest := distance[arc[1]]) < infinity
        ]
        inherited = self._heaps[tree_arc[1]] if tree_arc else None
        self._heaps[vertex] = meld(inherited, heap_of(sidetracks))
