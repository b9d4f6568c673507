"""Dijkstra's algorithm, which can be run in either direction and a little at a time."""

from typing import Any

from kstar_stream._core.effort import LOADING_WORK, NEVER, Effort
from kstar_stream._core.explore.uses import Use
from kstar_stream._core.graph import NONE, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    CostTable,
    FlagTable,
    Ints,
    IntTable,
    Queue,
    cost_table,
    exported,
    flag_table,
    heappop,
    heappush,
    int_column,
    int_table,
    new_queue,
    prefetch,
)
from kstar_stream._model.source import Vertex


class Front:
    """What one side of a search has reached and not yet expanded. Look-ahead guesses from it."""

    graph: Graph
    backward: bool
    queue: Queue
    expansions: int
    turn: int  # how many more vertices it is to expand before another side has a turn
    is_plain: bool  # it goes by distances in the user's graph, along any arc

    def __init__(self, graph: Graph, backward: bool) -> None:
        self.graph, self.backward, self.queue = graph, backward, new_queue()
        self.expansions, self.turn, self.is_plain = 0, 0, False

    def radius(self) -> Cost:
        """The least distance of anything that is still to be expanded."""
        raise NotImplementedError

    def to_fetch(self, item: int) -> int:
        """The vertex that must be fetched to expand an item of the queue, or NONE."""
        raise NotImplementedError

    def price(self, size: int) -> int:
        """The side with the lowest price has the next turn, of `size` expansions."""
        # Past work counts a little, or an endless narrow side would starve a small finite one.
        return size + self.expansions // 16

    @exported
    def outlook(self) -> tuple[int, bool]:
        return self.turn, self.is_plain

    @exported
    def upcoming(self, most: int) -> list[tuple[Vertex, Any, Any]]:
        """The next vertices to be fetched, each with its distance and its potential."""
        queue, passed = self.queue, new_queue()
        found: list[tuple[Vertex, Any, Any]] = []
        while len(queue) and len(found) < most:
            distance, item = heappop(queue)
            heappush(passed, (distance, item))
            if (vertex := self.to_fetch(item)) != NONE:
                found.append((self.graph.names[vertex], distance, 0))
        for index in range(len(passed)):
            distance, item = passed[index]
            heappush(queue, (distance, item))
        return found


class Ball(Front):
    """The vertices within some radius of where it began, by weight or else by a `use`.

    It leaves a *watched* vertex to its owner, and lists each arc that leads to one in `met`.
    """

    distance: CostTable
    via: IntTable
    expanded: FlagTable
    watched: FlagTable
    _marked: FlagTable  # what a rival watches
    _has_rival: bool
    met: Ints
    use: Use | None
    max_hops: int  # it fetches nothing that may be further away than this
    _effort: Effort

    def __init__(self, graph: Graph, backward: bool, effort: Effort, use: Use | None) -> None:
        Front.__init__(self, graph, backward)
        self.distance, self.via = cost_table(graph.size, INFINITY), int_table(0, NONE)
        self.expanded, self.watched = flag_table(graph.size, False), flag_table(graph.size, False)
        self._marked, self._has_rival, self.met = self.watched, False, int_column()
        self.use, self.max_hops, self._effort = use, NEVER, effort

    def face(self, rival: "Ball") -> None:
        """Make each of two balls watch all that the other reaches."""
        self._marked, rival._marked = rival.watched, self.watched
        self._has_rival = rival._has_rival = True

    def reach(self, vertex: int, distance: Cost, via: int) -> None:
        self.distance[vertex] = distance
        if self.max_hops < NEVER:
            self.via[vertex] = via
        if self._has_rival:
            self._marked[vertex] = True

    def radius(self) -> Cost:
        queue = self.queue
        while len(queue):
            radius, vertex = queue[0]
            if radius <= self.distance[vertex]:
                return radius
            heappop(queue)
        return INFINITY

    def to_fetch(self, item: int) -> int:
        return item if self.graph.lacks(item, self.backward) and self._is_near(item) else NONE

    def can_grow(self) -> bool:
        if self.radius() == INFINITY:
            return False
        vertex = self.queue[0][1]
        return self._is_near(vertex) or not self.graph.lacks(vertex, self.backward)

    def length_of(self, arc: int) -> Cost:
        return self.graph.weight[arc] if self.use is None else self.use.of(arc)

    def grow(self, most: int, cap: Cost, may_load: bool) -> bool:
        """Expand `most` vertices nearer than `cap`, but stop after a load or a watched vertex.

        False if a vertex could not be loaded yet. What it does without `may_load` is not counted.
        """
        graph, queue, distance, via, met = self.graph, self.queue, self.distance, self.via, self.met
        expanded, watched, marked, use = self.expanded, self.watched, self._marked, self.use
        backward, is_whole, weight = self.backward, graph.is_whole, graph.weight
        arcs = graph.incoming if backward else graph.outgoing
        far_end = graph.tail if backward else graph.head
        keeps_via: bool = not backward or self.max_hops < NEVER
        has_rival: bool = self._has_rival
        count, work = 0, self._effort.work
        try:
            while len(queue) and count < most and work > 0 and not len(met):
                radius, near = queue[0]
                if radius > distance[near]:
                    heappop(queue)
                    continue
                if count and radius >= cap:
                    break
                if not is_whole and graph.lacks(near, backward):
                    work -= LOADING_WORK
                    return not (may_load and self._is_near(near)) or graph.load(near, backward)
                heappop(queue)
                count += 1
                if expanded[near]:  # by its owner
                    continue
                expanded[near] = True
                group = arcs[near]
                work -= len(group) + 1
                for arc in group:
                    far = far_end[arc]
                    reach = radius + (weight[arc] if use is None else use.of(arc))
                    if watched[far]:
                        if not backward or reach < distance[far]:
                            met.append(arc)
                    elif reach < distance[far]:
                        distance[far] = reach
                        if has_rival:
                            marked[far] = True
                        if keeps_via:
                            via[far] = arc
                        heappush(queue, (reach, far))
                        if IS_COMPILED:
                            prefetch(arcs, far, far_end, weight)
        finally:  # a failed fetch can be tried again, so the counts must be right
            self.turn -= count
            self.expansions += count
            self._effort.expansions += count if may_load else 0
            self._effort.work = work
        return True

    def _is_near(self, vertex: int) -> bool:
        if self.max_hops == NEVER:
            return True
        near_end, hops = self.graph.head if self.backward else self.graph.tail, 0
        while hops < self.max_hops and self.via[vertex] != NONE:
            vertex, hops = near_end[self.via[vertex]], hops + 1
        return hops < self.max_hops
