"""Walks in order of cost: Dijkstra's search of the paper's path graph P(G).

A *sidetrack* is an arc outside the tree, and its *detour* is the paper's δ. A walk is its list of
sidetracks, read back from the goal. Its *tip* is the tail of the last one; from there it follows
the tree to the start. The walks that come from it each add one sidetrack that enters that stretch
of the tree. Those are kept in a persistent heap for each tip, so delivering a walk queues three
candidates at most: two children in the heap that it came from, and the root of its own tip's heap.

Late sidetracks wait until the cheapest walk that could use one falls due. They then join the
heaps, for walks to come, and are paired lazily with the walks already delivered.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count, islice
from typing import Any, TypeAlias

from kstar_stream._core.graph import GOAL, Arc
from kstar_stream._core.heaps import Heap, Node, heap_of, meld
from kstar_stream._core.ranker import Blocked, Ranked
from kstar_stream._core.tree import Approach, Tree, tree_path
from kstar_stream._model.costs import INFINITY
from kstar_stream._model.source import Cost

# (cost, the walk that it adds a sidetrack to, that sidetrack). All descend from _AT_GOAL.
Walk: TypeAlias = tuple[Cost, Any, Any]
_AT_GOAL: Walk = (0, None, None)

_VERTICES_AT_A_TIME = 64


@dataclass(slots=True, eq=False)
class _Sealed:
    """A sealed vertex."""

    depth: int
    least_cost: Cost  # of any delivered walk that can take a sidetrack into here
    own: Heap  # the sidetracks into this vertex
    heap: Heap = None  # and those into its ancestors, if `fresh`
    fresh: bool = False
    children: "list[_Sealed]" = field(default_factory=list)
    walks: list[Walk] = field(default_factory=list)  # delivered, with their tip here


class WalkRanker:
    def __init__(self, tree: Tree) -> None:
        self.unfold: Callable[[Any], list[Arc]] = partial(_unfold, tree.via)
        self._tree = tree
        self._sealed = {GOAL: _Sealed(0, 0, None, walks=[_AT_GOAL])}
        # (cost, order, walk, the sidetrack to add to it, dearer walks still to pair with that).
        # Ties leave first in, first out, so that a zero-weight cycle crowds nothing out.
        self._queue: list[tuple[Cost, int, Walk, Node, Iterator[Walk] | None]] = []
        self._order = count()
        self._waiting: defaultdict[int, list[tuple[Cost, Approach]]] = defaultdict(list)
        self._due: Cost = INFINITY

    def run(self) -> Iterator[Ranked]:
        tree, queue, order, sealed = self._tree, self._queue, self._order, self._sealed
        distance = tree.distance
        while True:
            if tree.late:
                self._set_aside(tree.take_late())
            cost = queue[0][0] if queue else INFINITY
            if self._due <= cost:
                if self._waiting and self._due <= tree.horizon:
                    yield from self._admit_waiting()
                else:
                    yield Blocked(self._due)
                continue
            if cost > tree.horizon:
                yield Blocked(cost)
                continue

            _, _, parent, node, others = heappop(queue)
            _, (_, base, arc), left, right, _ = node
            if left is not None:
                heappush(queue, (parent[0] + left[0], next(order), parent, left, None))
                if right is not None:
                    heappush(queue, (parent[0] + right[0], next(order), parent, right, None))
            if others is not None:
                self._pair(others, node)
            if base != distance[arc[0]]:
                yield None
                continue

            walk = (cost, parent, arc)
            yield cost, walk
            tip = sealed.get(arc[0])
            if tip is None or not tip.fresh:
                yield from self._build_heaps(arc[0], cost)
                tip = sealed[arc[0]]
            tip.walks.append(walk)
            if (heap := tip.heap) is not None:
                heappush(queue, (cost + heap[0], next(order), walk, heap, None))

    def _build_heaps(self, vertex: int, cost: Cost) -> Iterator[None]:
        """Seal the tree path to `vertex`, and bring the heaps along it up to date."""
        tree, sealed = self._tree, self._sealed
        stale, parent = [vertex], None
        while (arc := tree.via[stale[-1]]) is not None:
            known = sealed.get(arc[0])
            if known is not None and known.fresh:
                parent = known
                break
            stale.append(arc[0])
        for done, vertex in enumerate(reversed(stale), 1):
            here = sealed.get(vertex)
            if here is None:
                own = heap_of(self._sidetracks(tree.seal(vertex)))
                here = sealed[vertex] = _Sealed(parent.depth + 1 if parent else 0, cost, own)
                if parent:
                    parent.children.append(here)
            here.heap, here.fresh = meld(parent.heap if parent else None, here.own), True
            parent = here
            if done % _VERTICES_AT_A_TIME == 0:
                yield None

    def _sidetracks(self, approaches: list[Approach]) -> Iterator[tuple[Cost, Approach]]:
        distance, via = self._tree.distance, self._tree.via
        for approach in approaches:
            reach, _, arc = approach
            if arc is not via[arc[1]]:
                yield max(reach - distance[arc[1]], 0), approach  # rounding can dip below 0

    def _set_aside(self, late: list[Approach]) -> None:
        for detour, approach in self._sidetracks(late):
            head = approach[2][1]
            self._waiting[head].append((detour, approach))
            self._due = min(self._due, self._sealed[head].least_cost + detour)

    def _admit_waiting(self) -> Iterator[None]:
        """One pass over the sealed subtrees below the heads of the waiting sidetracks."""
        new = {self._sealed[head]: heap_of(tracks) for head, tracks in self._waiting.items()}
        self._waiting.clear()
        self._due = INFINITY
        done = count(1)
        for top in sorted(new, key=lambda head: head.depth):
            stack: list[tuple[_Sealed, Heap]] = [(top, None)] if top in new else []
            while stack:
                here, added = stack.pop()
                if here in new:
                    own = new.pop(here)
                    here.own, added = meld(here.own, own), meld(added, own)
                here.fresh = False
                if here.walks and added is not None:
                    self._pair(islice(here.walks, len(here.walks)), added)
                for child in here.children:
                    stack.append((child, added))
                if next(done) % _VERTICES_AT_A_TIME == 0:
                    yield None

    def _pair(self, walks: Iterator[Walk], node: Node) -> None:
        if (walk := next(walks, None)) is not None:
            heappush(self._queue, (walk[0] + node[0], next(self._order), walk, node, walks))


def _unfold(via: list[Arc | None], walk: Walk) -> list[Arc]:
    arcs: list[Arc] = []
    _, parent, sidetrack = walk
    while parent is not None:
        arcs += tree_path(via, sidetrack[0], arcs[-1][1] if arcs else None)
        arcs.append(sidetrack)
        _, parent, sidetrack = parent
    return arcs
