"""Builds a contraction hierarchy (Geisberger, Sanders, Schultes and Delling).

Vertices are *contracted*, or taken out of the graph, one by one, from the bottom up. Wherever
a cheapest path ran through the vertex, a *shortcut* joins its two neighbours, so the distances
among the rest stay the same. None is needed if a short search finds a *witness*: another way that
is no dearer. A witness that is missed costs a needless shortcut, and never a wrong distance.

The next vertex is the one that adds the fewest shortcuts for each arc that it removes, and has the
lowest *level*: the longest chain of contracted neighbours below it. That keeps the hierarchy flat.
"""

from typing import Any

from kstar_stream._core.graph import GOAL, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    Ints,
    Queue,
    check_signals,
    cost_column,
    exported,
    grouped,
    heappop,
    heappush,
    int_column,
    new_queue,
    packed_costs,
    packed_ints,
)

# How many vertices a search for witnesses may expand.
_WITNESSES_TO_RATE = 30
_WITNESSES_TO_CONTRACT = 300
_SHORTCUT_PRICE = 4  # in levels

# Work is counted in arcs scanned. Each vertex takes more than the last, so the allowance for each
# arc of the graph grows as the share of vertices left falls: from 140 to 3,000. Roads take from a
# fiftieth to a third of it. A graph with hubs soon passes it, and would gain nothing anyway.
_WORK_AN_ARC = 150
_LEAST_SHARE_LEFT = 0.05
_WORK_ON_ANY_GRAPH = 3_000_000
_CONTRACTION_STEP = 200_000

# Shortcuts are floats. Those must hold any sum of the weights, and a sum of ints exactly.
_LARGEST_FLOAT_TOTAL = 1e300
_LARGEST_INT_TOTAL = 9e15


class Remainder:
    """The arcs out of, or into, each vertex that is not yet contracted. No two are parallel.

    A vertex has the arcs in `first[vertex]:last[vertex]`, and moves to the end if it needs room.
    Once contracted, it keeps those that it had left. They all lead up, and are the hierarchy's.
    """

    first: Ints
    last: Ints
    ends: Ints
    weights: Costs
    _limit: Ints

    def __init__(self, graph: Graph, backward: bool) -> None:
        arcs = graph.incoming if backward else graph.outgoing
        self.first, self.last, self._limit = int_column(), int_column(), int_column()
        self.ends, self.weights = int_column(), cost_column()
        for vertex in range(graph.size):
            check_signals()
            self.first.append(len(self.ends))
            self.last.append(len(self.ends))
            self._extend(len(arcs[vertex]))
            self._limit.append(len(self.ends))

    def degree(self, vertex: int) -> int:
        return self.last[vertex] - self.first[vertex]

    def add(self, vertex: int, end: int, weight: Cost) -> None:
        arc = self._find(vertex, end)
        if arc < self.last[vertex]:
            self.weights[arc] = min(weight, self.weights[arc])
            return
        if arc == self._limit[vertex]:
            self._move(vertex)
        arc = self.last[vertex]
        self.ends[arc], self.weights[arc], self.last[vertex] = end, weight, arc + 1

    def remove(self, vertex: int, end: int) -> None:
        self.last[vertex] -= 1
        self._copy(self.last[vertex], self._find(vertex, end))

    def packed(self, order: Ints, rank: Ints) -> list[bytes]:
        """The columns of `UpwardArcs`."""
        first, ends, weights = int_column(), int_column(), cost_column()
        first.append(0)
        for vertex in order:
            check_signals()
            for arc in range(self.first[vertex], self.last[vertex]):
                ends.append(rank[self.ends[arc]])
                weights.append(self.weights[arc])
            first.append(len(ends))
        return [packed_ints(first), packed_ints(ends), packed_costs(weights)]

    def _find(self, vertex: int, end: int) -> int:
        arc, last = self.first[vertex], self.last[vertex]
        while arc < last and self.ends[arc] != end:
            arc += 1
        return arc

    def _move(self, vertex: int) -> None:
        degree, first = self.degree(vertex), len(self.ends)
        self._extend(2 * degree + 2)
        for place in range(degree):
            self._copy(self.first[vertex] + place, first + place)
        self.first[vertex], self.last[vertex] = first, first + degree
        self._limit[vertex] = len(self.ends)

    def _copy(self, arc: int, onto: int) -> None:
        self.ends[onto], self.weights[onto] = self.ends[arc], self.weights[arc]

    def _extend(self, count: int) -> None:
        for _ in range(count):
            self.ends.append(0)
            self.weights.append(0.0)


class WitnessSearch:
    """Finds the shortcuts that contracting one vertex would need."""

    tails: Ints
    heads: Ints
    weights: Costs
    is_least: bool  # whether longer searches would find no more witnesses
    work: int

    _outgoing: Remainder
    _incoming: Remainder
    _distance: Costs
    _through: Costs  # the cost by way of the vertex, to each head that has no witness yet
    _reached: Ints

    def __init__(self, outgoing: Remainder, incoming: Remainder) -> None:
        self._outgoing, self._incoming, self.work = outgoing, incoming, 0
        self.tails, self.heads, self.weights = int_column(), int_column(), cost_column()
        self._distance, self._through, self._reached = cost_column(), cost_column(), int_column()
        for _ in range(len(outgoing.first)):
            self._distance.append(INFINITY)
            self._through.append(-1.0)

    def find(self, vertex: int, expansions: int, allowance: float) -> None:
        """This gives up once `work` is past `allowance`."""
        outgoing, incoming, through = self._outgoing, self._incoming, self._through
        self.tails.clear()
        self.heads.clear()
        self.weights.clear()
        self.is_least = True
        for into in range(incoming.first[vertex], incoming.last[vertex]):
            if self.work > allowance:
                return
            check_signals()
            tail = incoming.ends[into]
            # In an undirected graph, one shortcut serves both ways.
            first = into + 1 if incoming is outgoing else outgoing.first[vertex]
            last = outgoing.last[vertex]
            for out in range(first, last):
                through[outgoing.ends[out]] = incoming.weights[into] + outgoing.weights[out]
            through[tail] = -1.0
            self._seek_witnesses(tail, vertex, first, expansions)
            for out in range(first, last):
                head = outgoing.ends[out]
                if through[head] >= 0:
                    self.tails.append(tail)
                    self.heads.append(head)
                    self.weights.append(through[head])
                    through[head] = -1.0

    def _radius(self, vertex: int, first: int) -> Cost:
        """The most that a witness which is still wanted could cost, or -1."""
        radius: Cost = -1.0
        for out in range(first, self._outgoing.last[vertex]):
            radius = max(radius, self._through[self._outgoing.ends[out]])
        self.work += self._outgoing.last[vertex] - first
        return radius

    def _seek_witnesses(self, start: int, vertex: int, first: int, expansions: int) -> None:
        """Dijkstra's algorithm from `start`, keeping out of `vertex`."""
        radius = self._radius(vertex, first)
        if radius < 0:
            return
        outgoing, distance, through = self._outgoing, self._distance, self._through
        ends, weights, reached, queue = outgoing.ends, outgoing.weights, self._reached, new_queue()
        distance[start], distance[vertex] = 0.0, -1.0
        reached.append(start)
        reached.append(vertex)
        heappush(queue, (0.0, start))
        while len(queue):
            base, tail = heappop(queue)
            if base > radius:
                break
            if base > distance[tail]:
                continue
            if not expansions:
                self.is_least = False
                break
            expansions -= 1
            self.work += outgoing.degree(tail)
            for arc in range(outgoing.first[tail], outgoing.last[tail]):
                head, reach = ends[arc], base + weights[arc]
                if reach <= radius and reach < distance[head]:
                    distance[head] = reach
                    reached.append(head)
                    heappush(queue, (reach, head))
                    if reach <= through[head]:
                        through[head] = -1.0
                        radius = self._radius(vertex, first)
        for head in reached:
            distance[head] = INFINITY
        reached.clear()


class Contraction:
    """Call `step` until it is False. With no `objection`, the hierarchy is then ready."""

    _graph: Graph
    _objection: str
    _outgoing: Remainder
    _incoming: Remainder  # the same, if the graph is undirected
    _shortcuts: WitnessSearch
    _copied: int  # arcs of the graph
    _queue: Queue  # of vertices, by their ratings when last seen
    _level: Ints
    _contracted: int

    def __init__(self, graph: Graph, directed: bool) -> None:
        self._graph, self._copied, self._contracted = graph, 0, 0
        self._objection = _objection_to_weights(graph)
        self._outgoing = self._incoming = Remainder(graph, False)
        if directed:
            self._incoming = Remainder(graph, True)
        self._shortcuts = WitnessSearch(self._outgoing, self._incoming)
        self._queue, self._level = new_queue(), int_column()

    @property
    def objection(self) -> str:
        """Why the graph is better without a hierarchy, or "" if no reason has been found."""
        return self._objection

    @property
    def progress(self) -> float:
        """From 0 to 1. All are rated first, and then each vertex takes longer than the last."""
        done: float = self._contracted / self._graph.size
        return (len(self._level) / self._graph.size + 3 * done * done) / 4

    @property
    def work(self) -> int:
        return self._shortcuts.work

    @exported
    def step(self) -> bool:
        """Work briefly, and say whether there is more to do."""
        graph, shortcuts = self._graph, self._shortcuts
        until = shortcuts.work + _CONTRACTION_STEP
        while self._contracted < graph.size and not self._objection:
            if shortcuts.work >= until:
                return True
            allowance = self._allowance()
            if self._copied < len(graph.tail):
                arc = self._copied
                self._join(graph.tail[arc], graph.head[arc], float(graph.weight[arc]))
                self._copied += 1
            elif len(self._level) < graph.size:
                vertex = len(self._level)
                self._level.append(0)
                heappush(self._queue, (self._rating(vertex), vertex))
            else:
                self._take(heappop(self._queue)[1])
            shortcuts.work += 1
            if shortcuts.work > allowance:
                self._objection = (
                    "it has hubs or is closely knit, unlike a road map: an index would be slow to "
                    "build, and would not speed up a search"
                )
        return False

    @exported
    def packed(self) -> list[bytes]:
        """The columns of the `Hierarchy`."""
        sides = [self._outgoing]
        if self._incoming is not self._outgoing:
            sides.append(self._incoming)
        order, rank = int_column(), int_column()
        for _ in range(self._graph.size):
            order.append(0)
            rank.append(0)
        _rank_by_district(sides, order, rank)
        columns = [packed_ints(rank)]
        side: Remainder
        for side in sides:
            columns += side.packed(order, rank)
        return columns

    def _allowance(self) -> float:
        graph = self._graph
        left: float = _LEAST_SHARE_LEFT + (graph.size - self._contracted) / graph.size
        return _WORK_ON_ANY_GRAPH + (len(graph.tail) + graph.size / 10) * _WORK_AN_ARC / left

    def _rating(self, vertex: int) -> float:
        self._shortcuts.find(vertex, _WITNESSES_TO_RATE, self._allowance())
        removed = self._outgoing.degree(vertex)
        if self._incoming is not self._outgoing:
            removed += self._incoming.degree(vertex)
        return self._level[vertex] + _SHORTCUT_PRICE * len(self._shortcuts.tails) / max(removed, 1)

    def _take(self, vertex: int) -> None:
        """Contract `vertex`, unless its rating has gone stale and another is now better."""
        shortcuts, rating = self._shortcuts, self._rating(vertex)
        if len(self._queue) and rating > self._queue[0][0]:
            heappush(self._queue, (rating, vertex))
            return
        if not shortcuts.is_least:
            shortcuts.find(vertex, _WITNESSES_TO_CONTRACT, self._allowance())
        self._contracted += 1
        self._detach(vertex, self._outgoing, self._incoming)
        if self._incoming is not self._outgoing:
            self._detach(vertex, self._incoming, self._outgoing)
        for at in range(len(shortcuts.tails)):
            if shortcuts.work <= self._allowance():
                self._join(shortcuts.tails[at], shortcuts.heads[at], shortcuts.weights[at])

    def _detach(self, vertex: int, arcs: Remainder, reverse: Remainder) -> None:
        for arc in range(arcs.first[vertex], arcs.last[vertex]):
            end = arcs.ends[arc]
            self._level[end] = max(self._level[end], self._level[vertex] + 1)
            self._shortcuts.work += reverse.degree(end)
            reverse.remove(end, vertex)

    def _join(self, tail: int, head: int, weight: Cost) -> None:
        if tail != head:
            self._shortcuts.work += self._outgoing.degree(tail) + self._incoming.degree(head)
            self._outgoing.add(tail, head, weight)
            self._incoming.add(head, tail, weight)


def _rank_by_district(sides: list[Any], order: Ints, rank: Ints) -> None:
    """Any ranks will do in which each arc leads up. Depth first from the top, these keep vertices
    that are near each other together, so a search touches much less memory.
    """
    lower, upper, unranked_above, ready = int_column(), int_column(), int_column(), int_column()
    side: Remainder
    for vertex in range(len(rank)):
        check_signals()
        before = len(lower)
        for side in sides:
            for arc in range(side.first[vertex], side.last[vertex]):
                lower.append(vertex)
                upper.append(side.ends[arc])
        unranked_above.append(len(lower) - before)
        if len(lower) == before:
            ready.append(vertex)
    arcs_into = grouped(upper, len(rank))
    for place in range(len(rank) - 1, -1, -1):
        check_signals()
        vertex = ready.pop()
        order[place], rank[vertex] = vertex, place
        for arc in arcs_into[vertex]:
            unranked_above[lower[arc]] -= 1
            if not unranked_above[lower[arc]]:
                ready.append(lower[arc])


def _objection_to_weights(graph: Graph) -> str:
    if not graph.weight_types <= {int, float}:
        return "it has Fraction or Decimal weights, which an index would round"
    room: Cost = _LARGEST_INT_TOTAL if graph.has_ints else _LARGEST_FLOAT_TOTAL
    for arc in range(len(graph.tail)):
        if graph.tail[arc] == GOAL:
            continue
        if graph.weight[arc] < 0:
            return "it has a negative weight"
        if graph.weight[arc] > room:
            return "its weights are too large for an index to add up"
        room -= graph.weight[arc]
    return ""
