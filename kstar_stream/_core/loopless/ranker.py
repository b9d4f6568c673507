"""Loopless paths in order of cost.

Each delivered path splits the paths still to come into classes, as in Yen's algorithm: keep its
suffix from some node on, and enter that node by another way. The best path of a class is that
suffix and the answer to a repair.

A repair does not depend on the whole suffix. At first it avoids only its own node, so all the
paths through a node share one, and a hub or a dead-end district is searched once. If the answer
then runs into some path's suffix, that path moves on to a narrower repair, which avoids that place
too and is shared in the same way.

Paths come to a repair cheapest first. So it searches only as far as its first path needs, and once
it is answered it queues one path at a time.
"""

from typing import Any

from kstar_stream._core.effort import Effort
from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.graphs.lazy import GrowingGraph
from kstar_stream._core.loopless.repairs import Repair, Repairs
from kstar_stream._core.native.containers import (
    INFINITY,
    Ints,
    IntTable,
    Queue,
    heappop,
    heappush,
    int_column,
    int_table,
    new_queue,
)
from kstar_stream._core.ranker import BLOCKED, COVERED, NEW, PAUSED, RANKING_STINT, REPEAT, Ranker
from kstar_stream._core.routes import AT_GOAL
from kstar_stream._core.tree import Tree
from kstar_stream._model.query import Query

_NO_OTHER_WAY = -2  # in place of a repair


class LooplessRanker(Ranker):
    _repairs: Repairs
    _repair_at: IntTable  # two for each node: see `_at`
    _first_after: IntTable  # the place after each node, on the first route through it
    _knows_all_arcs: bool
    _split_repair_at: dict[tuple[int, int], int]  # by node and split
    _split_routes: set[Any]  # the arcs of each route that keeps to a split
    _effort: Effort
    _answered: Queue  # (cost, repair), for the next route that each answered repair is to serve
    _has_one_start: bool
    _visitor: IntTable  # for each place, the last check to have seen it
    _checks: int
    _work: int
    _delivered: int  # the route whose classes are being made
    _split: int  # the one that it keeps to
    _next_node: int  # and how far along its tree path that has come
    _after: int  # the place after that node, or ORIGIN at the tip

    def __init__(self, tree: Tree, query: Query, effort: Effort) -> None:
        Ranker.__init__(self, tree, query)
        self._repairs = Repairs(tree, effort, query.is_constrained)
        self._repair_at, self._answered = int_table(0, NONE), new_queue()
        self._first_after, self._after = int_table(0, NONE), ORIGIN
        self._knows_all_arcs = not isinstance(tree.graph, GrowingGraph)
        self._has_one_start = len(query.starts) == 1
        self._visitor, self._checks, self._work = int_table(0, 0), 0, 0
        self._split_repair_at, self._split_routes, self._effort = {}, set(), effort
        self._delivered, self._next_node, self._split = NONE, ORIGIN, NONE
        tree.take_late()  # the first repair reads them from the goal's ways
        self._subscribe(self._repairs.at(GOAL, NONE), AT_GOAL)

    def advance(self) -> int:
        tree, repairs, answered = self.tree, self._repairs, self._answered
        self._work = RANKING_STINT
        if len(tree.late):
            repairs.announce(tree.take_late())
        while self._work > 0:
            if self._next_node != ORIGIN:
                self._branch()
                continue
            cost = answered[0][0] if len(answered) else INFINITY
            self.bound = min(cost, repairs.queue[0][0]) if len(repairs.queue) else cost
            if self.bound > tree.horizon or self.bound == INFINITY:
                return BLOCKED
            self._work -= 4
            if self.bound < cost:
                repair = repairs.take_step()
                if repair is not None and repair.halves is None:
                    self._queue_next(repair)
                elif repair is not None:
                    for waiting in repair.routes:
                        self._subscribe(repair, waiting)
            elif (route := self._serve(repairs.all[heappop(answered)[1]])) != NONE:
                return route
        return PAUSED

    def _subscribe(self, repair: Repair, route: int) -> None:
        if repair.halves is not None:
            unseen = repair.halves.copy()
            while unseen:
                half: Repair = self._repairs.all[unseen.pop()]
                if half.halves is None:
                    self._subscribe(half, route)
                else:
                    unseen += half.halves
            return
        repair.routes.append(route)
        if not repair.is_started:
            self._work -= 8
            self._repairs.start(repair, self.routes.cost[route])
        elif repair.answer != NONE and repair.served == len(repair.routes) - 1:
            self._queue_next(repair)

    def _queue_next(self, repair: Repair) -> None:
        if repair.served < len(repair.routes):
            cost = self.routes.cost[repair.routes[repair.served]] + repair.detour
            heappush(self._answered, (cost, repair.number))

    def _serve(self, repair: Repair) -> int:
        """Join the answer to the next route's suffix. Returns the new route, if there is one."""
        repairs, parent = self._repairs, repair.routes[repair.served]
        repair.served += 1
        self._queue_next(repair)
        steps = self._steps_of(repair)
        blocker = self._find_blocker(repair, parent, repairs.node[steps[len(steps) - 1]])
        if blocker != NONE:
            self._subscribe(self._narrower(repair, blocker), parent)
            return NONE
        route, cost = parent, self.routes.cost[parent] + repair.detour
        for place in range(len(steps) - 2, -1, -1):
            route = self.routes.add(route, repairs.way[steps[place]], cost)
        for rest in self._rests(repair):
            self._subscribe(repairs.all[rest], parent)
        verdict = self.judge(route, True) if repair.split == NONE else self._judge_split(route)
        if verdict != COVERED:
            self._delivered, self._split = route, repair.split
            self._next_node, self._after = self.routes.tip(route), ORIGIN
        return route if verdict == NEW else NONE

    def _judge_split(self, route: int) -> int:
        """A route that does not visit the place of a split comes from both halves."""
        arcs = (self.routes.vertices(route)[:1], *self.routes.arcs(route))
        if arcs in self._split_routes:
            self._effort.spend(True)
            return REPEAT
        self._split_routes.add(arcs)
        return self.judge(route, False)

    def _steps_of(self, repair: Repair) -> Ints:
        """From the answer onward, to the node at which it leaves a route."""
        steps, step = int_column(), repair.answer
        while step != NONE:
            steps.append(step)
            step = self._repairs.onward[step]
        return steps

    def _find_blocker(self, repair: Repair, route: int, fork: int) -> int:
        """A place that both the answer and the suffix of `route` beyond `fork` visit, or NONE."""
        place, visitor = self.tree.place, self._visitor
        check = self._checks = self._checks + 1
        suffix = self.routes.nodes(route, fork)
        prefix = self._repairs.nodes_before(repair.answer, fork)
        self._work -= (len(suffix) + len(prefix)) // 8
        for node in suffix:
            visitor[place[node]] = check
        for node in prefix:
            if visitor[place[node]] == check:
                return place[node]
        return NONE

    def _narrower(self, repair: Repair, blocker: int) -> Repair:
        if repair.narrower is None:
            repair.narrower = {}
        if blocker not in repair.narrower:
            added = self._repairs.add(
                repair.start, repair.ban, (*repair.blockers, blocker), repair.split
            )
            repair.narrower[blocker] = added.number
        return self._repairs.all[repair.narrower[blocker]]

    def _rests(self, repair: Repair) -> list[int]:
        """For each step of the answer, the repair that agrees with it so far and then differs."""
        if repair.rests is not None:
            return repair.rests
        repairs, tree, step = self._repairs, self.tree, repair.answer
        repair.rests = [] if repair.successor == NONE else [repair.successor]
        while repair.successor == NONE and repairs.node[step] != repairs.node[repair.start]:
            onward = repairs.onward[step]
            is_first = repairs.node[onward] == repairs.node[repair.start]
            ban = repairs.ban(tree.arc[repairs.way[step]], repair.ban if is_first else NONE)
            repair.rests.append(repairs.add(onward, ban, repair.blockers, repair.split).number)
            step = onward
        return repair.rests

    def _branch(self) -> None:
        """Make the classes that leave the newest route on its tree path."""
        parent, node, route = self.tree.parent, self._next_node, self._delivered
        while node != ORIGIN and self._work > 0:
            self._work -= 1
            # A loopless path cannot enter its only start.
            if not (self._has_one_start and parent[node] == ORIGIN):
                number = self._at(node)
                if number != _NO_OTHER_WAY:
                    self._subscribe(self._repairs.all[number], route)
            self._after, node = self.tree.place[node], parent[node]
        self._next_node = node

    def _at(self, node: int) -> int:
        """The number of the repair that the newest route needs at `node`.

        Most routes leave a node as the first one did. Their repair avoids the next place too, or
        else it would search the road ahead for a way to turn back.
        """
        repairs, split, after = self._repairs, self._split, self._after
        if split != NONE:
            if (node, split) not in self._split_repair_at:
                self._split_repair_at[node, split] = repairs.at(node, split).number
            return self._split_repair_at[node, split]
        if self._first_after[node] == NONE:
            self._first_after[node] = after
        is_usual: bool = after != ORIGIN and after == self._first_after[node]
        slot: int = 2 * node + is_usual
        if self._repair_at[slot] == NONE:
            self._repair_at[slot] = _NO_OTHER_WAY
            if self._may_enter(node, after if is_usual else NONE):
                repair = repairs.at(node, NONE)
                repair.blockers, self._repair_at[slot] = (after,) if is_usual else (), repair.number
        return self._repair_at[slot]

    def _may_enter(self, node: int, after: int) -> bool:
        """Whether there may be a way into `node`, other than the tree's and back from `after`."""
        tree, graph = self.tree, self.tree.graph
        if not self._knows_all_arcs or tree.is_start[tree.vertex[node]]:
            return True
        for arc in graph.incoming[tree.vertex[node]]:
            if arc != tree.via[node] and graph.tail[arc] != after:
                return True
        return False
