"""The shortest-path tree: what an explorer writes and a ranker reads.

The paper's d(v) is `distance[v]` and T(v) is `via[v]`. An arc is *published* once its tail is
expanded. The explorer keeps one invariant: every walk to the goal that is cheaper than `horizon`
is made of published arcs. It follows that any vertex on a known walk that costs no more than the
horizon has its final distance.

A ranker *seals* such a vertex to get its published incoming arcs, the paper's H_in(v). Arcs
published into it afterwards are *late*, and wait in `late` for the ranker. The goal is sealed
from the outset, so even the first path arrives as a late arc.
"""

from typing import TypeAlias

from kstar_stream._core.graph import GOAL, Arc, Graph
from kstar_stream._model.costs import INFINITY, exceeds
from kstar_stream._model.source import Cost

# (distance of the head by this arc, distance that its tail had, arc). It is outdated once the
# tail's distance falls; the tail is then expanded again and publishes a fresh one.
Approach: TypeAlias = tuple[Cost, Cost, Arc]

# A gain this small is the same length summed in another order. Reopening for it would cascade.
_NEGLIGIBLE_GAIN = 1e-14


class Tree:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.distance: list[Cost] = graph.column(INFINITY)
        self.via: list[Arc | None] = graph.column(None)
        self.expanded: list[bool] = graph.column(False)
        # Explorers relax most arcs inline. Those into a watched vertex go through `offer`.
        self.watched: list[bool] = graph.column(False)
        self.exits: dict[int, Arc] = {}  # from each target to the goal
        self.sealed: dict[int, list[Approach]] = {GOAL: []}
        self.late: list[Approach] = []
        self.horizon: Cost = 0
        self.distance[GOAL] = 0

    def add_target(self, vertex: int) -> None:
        self.exits[vertex] = (vertex, GOAL, 0, None)
        self.watched[vertex] = True

    def label(self, vertex: int, distance: Cost, via: Arc | None) -> None:
        self.distance[vertex] = distance
        self.via[vertex] = via
        self.expanded[vertex] = False
        # Reaching a target is enough: a path must not wait for the target's own successors.
        if vertex in self.exits:
            self.offer(self.exits[vertex])

    def offer(self, arc: Arc) -> bool:
        """Publish `arc`. True if it shortened the way to its head, which is then open."""
        tail, head, weight, _ = arc
        base = self.distance[tail]
        reach = base + weight
        if head in self.sealed:
            approach = (reach, base, arc)
            self.sealed[head].append(approach)
            self.late.append(approach)
            return False
        known = self.distance[head]
        if reach >= known:
            return False
        if self.expanded[head] and not exceeds(known, reach, tolerance=_NEGLIGIBLE_GAIN):
            return False
        self.label(head, reach, arc)
        return True

    def seal(self, vertex: int) -> list[Approach]:
        """Fix the distance of `vertex`, and return the ways into it published so far."""
        approaches = self.sealed.get(vertex)
        if approaches is None:
            distance, expanded = self.distance, self.expanded
            self.watched[vertex] = True
            approaches = self.sealed[vertex] = [
                (distance[arc[0]] + arc[2], distance[arc[0]], arc)
                for arc in self.graph.incoming[vertex]
                if expanded[arc[0]]
            ]
        return approaches

    def take_late(self) -> list[Approach]:
        late = self.late.copy()
        self.late.clear()
        return late


def tree_path(via: list[Arc | None], vertex: int, ancestor: int | None = None) -> list[Arc]:
    """The tree's arcs down to `vertex`, from `ancestor` or else from the start."""
    arcs = []
    while vertex != ancestor and (arc := via[vertex]) is not None:
        arcs.append(arc)
        vertex = arc[0]
    arcs.reverse()
    return arcs
