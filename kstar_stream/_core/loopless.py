"""Loopless paths in order of cost.

Each delivered path splits the paths still to come into classes: keep its suffix from some vertex
on, and enter that vertex by another arc. A class is queued at the cost that it would have if the
tree could be followed back from that arc, which is a lower bound and is usually right.

Where the tree path runs into the suffix, a *repair* searches backward around the suffix. It is A*
with the tree's distances as the heuristic, and it ends at the first vertex whose tree path is
clear. Its steps go in the one shared queue, so it pauses whenever anything else is cheaper, and
most repairs never finish.

Paths and repairs *listen* at the vertices that they have branched from, and take in late arcs as
they come.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from sys import maxsize
from typing import Any

from kstar_stream._core.graph import GOAL, Arc
from kstar_stream._core.ranker import Blocked, Ranked
from kstar_stream._core.tree import Approach, Tree
from kstar_stream._model.costs import INFINITY
from kstar_stream._model.source import Cost

_STEPS_AT_A_TIME = 256


class _Path:
    """A delivered path, read back from the goal: `arcs[i]` enters the vertex at position i."""

    __slots__ = ("arcs", "position", "remaining")

    def __init__(self, arcs: list[Arc]) -> None:
        self.arcs = arcs
        self.position = {GOAL: 0}
        self.remaining: list[Cost] = [0]  # from each position to the goal

    def bound(self, approach: Approach) -> Cost | None:
        """The key of the class that `approach` starts, or None if it starts none."""
        reach, _, arc = approach
        cut = self.position[arc[1]]
        if self.position.get(arc[0], maxsize) <= cut or (self.arcs and arc is self.arcs[cut]):
            return None
        return self.remaining[cut] + reach


class _Repair:
    """The search for the best path that ends with `path`'s suffix from position `cut`."""

    __slots__ = ("blocked", "cut", "finished", "onward", "path", "remaining")

    def __init__(self, path: _Path, vertex: int) -> None:
        self.path = path
        self.cut = path.position[vertex]
        self.remaining = {vertex: path.remaining[self.cut]}  # of each closed vertex
        self.onward: dict[int, Arc] = {}
        self.blocked: set[int] = set()  # their tree paths run into the suffix
        self.finished = False

    def may_close(self, vertex: int) -> bool:
        in_suffix = self.path.position.get(vertex, maxsize) <= self.cut
        return not (self.finished or in_suffix or vertex in self.remaining)

    def bound(self, approach: Approach) -> Cost | None:
        reach, _, arc = approach
        return self.remaining[arc[1]] + reach if self.may_close(arc[0]) else None

    def close(self, arc: Arc, via: list[Arc | None]) -> list[Arc]:
        """Step back over `arc`, and follow the tree until the start or an obstacle."""
        vertex = arc[0]
        self.onward[vertex] = arc
        self.remaining[vertex] = self.remaining[arc[1]] + arc[2]
        position, cut, blocked = self.path.position, self.cut, self.blocked
        followed: list[Arc] = []
        while (tree_arc := via[vertex]) is not None:
            vertex = tree_arc[0]
            if vertex in blocked or position.get(vertex, maxsize) <= cut:
                blocked.add(arc[0])
                blocked.update([each[0] for each in followed])
                return followed
            followed.append(tree_arc)
        self.finished = True
        return followed

    def suffix_from(self, vertex: int) -> list[Arc]:
        """The arcs between the goal and the closed `vertex`, the goal's first."""
        arcs = []
        while (arc := self.onward.get(vertex)) is not None:
            arcs.append(arc)
            vertex = arc[1]
        return self.path.arcs[: self.cut] + arcs[::-1]


class LooplessRanker:
    def __init__(self, tree: Tree) -> None:
        self.unfold: Callable[[Any], list[Arc]] = _unfold
        self._tree = tree
        self._queue: list[tuple[Cost, int, _Path | _Repair, Approach]] = []
        self._order = count()
        self._listeners: defaultdict[int, list[_Path | _Repair]] = defaultdict(list)
        self._listeners[GOAL].append(_Path([]))

    def run(self) -> Iterator[Ranked]:
        tree, queue = self._tree, self._queue
        steps = 0
        while True:
            if tree.late:
                yield from self._announce(tree.take_late())
            if not queue or queue[0][0] > tree.horizon:
                yield Blocked(queue[0][0] if queue else INFINITY)
                continue
            steps += 4
            if steps > _STEPS_AT_A_TIME:
                steps = 0
                yield None

            cost, _, owner, (_, base, arc) = heappop(queue)
            tail = arc[0]
            repair = _Repair(owner, arc[1]) if isinstance(owner, _Path) else owner
            if base != tree.distance[tail] or not repair.may_close(tail):
                continue
            followed = repair.close(arc, tree.via)
            steps += len(followed)
            if repair.finished:
                arcs = repair.suffix_from(tail) + followed
                yield cost, arcs
                yield from self._branch(_Path(arcs), repair.cut)
            else:
                steps += self._listen(repair, tail)

    def _branch(self, path: _Path, cut: int) -> Iterator[None]:
        """Queue the classes that leave `path` before position `cut`. Its parent has the rest."""
        position, remaining = path.position, path.remaining
        steps = 0
        # The start is left out: a loopless path cannot enter it.
        for index, (tail, _, weight, _) in enumerate(path.arcs[:-1], 1):
            position[tail] = index
            remaining.append(remaining[-1] + weight)
            steps += self._listen(path, tail) if index > cut else 1
            if steps > _STEPS_AT_A_TIME:
                steps = 0
                yield None

    def _listen(self, owner: _Path | _Repair, vertex: int) -> int:
        """Queue the ways into `vertex`, now and later. Returns how many were looked at."""
        if self._tree.horizon < INFINITY:  # or else nothing can be late, and `owner` may be freed
            self._listeners[vertex].append(owner)
        approaches = self._tree.seal(vertex)
        for approach in approaches:
            if (bound := owner.bound(approach)) is not None:
                heappush(self._queue, (bound, next(self._order), owner, approach))
        return len(approaches)

    def _announce(self, late: list[Approach]) -> Iterator[None]:
        steps = count(1)
        for approach in late:
            for owner in self._listeners[approach[2][1]]:
                if (bound := owner.bound(approach)) is not None:
                    heappush(self._queue, (bound, next(self._order), owner, approach))
                if next(steps) % _STEPS_AT_A_TIME == 0:
                    yield None


def _unfold(arcs: list[Arc]) -> list[Arc]:
    return arcs[::-1]
