"""A potential that a search back from the targets finds, and that rises as that search grows.

A path from a vertex either takes an arc into the expanded part of the ball, and then costs at least
the vertex's distance so far, or takes an arc to somewhere beyond the radius.

With stops, each leg has a ball of its own. What the later legs cost is bounded by searching each of
them from both ends.
"""

from typing import Any

from kstar_stream._core.effort import NEVER, Effort
from kstar_stream._core.explore.ball import Ball
from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.explore.uses import Use
from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    IntMap,
    Ints,
    add_bounds,
    heappush,
    int_column,
    int_map,
)
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

_URGENCY = 4  # until a later leg has been measured, the bound is weak on every earlier one


class Leg:
    behind: Ball  # round its end
    ahead: Ball | None  # round its beginning, until its length is known
    length: Cost  # of the best way found between the two
    after: Cost  # a lower bound on all the later legs

    def __init__(self, behind: Ball) -> None:
        self.behind, self.ahead, self.length, self.after = behind, None, INFINITY, 0


class BackwardSearch(Potential):
    legs: list[Leg]
    improved: Ints  # (leg, vertex) for each watched vertex whose distance has fallen
    price: int
    _plain: Graph
    _barred: IntMap  # the vertices that a loopless path cannot pass through

    def __init__(
        self, graph: Graph, plain: Graph, query: Query, effort: Effort, use: Use | None
    ) -> None:
        Potential.__init__(self, graph, query.min_weight if use is None else use.least)
        self.legs, self.improved, self._plain, self._barred = [], int_column(), plain, int_map()
        points = [query.starts, *[[stop] for stop in query.via], query.targets]
        barred = [
            vertex
            for names in points
            if query.simple and len(names) == 1
            for name in names
            for vertex in plain.numbers_of(name)
        ]
        for vertex in barred:
            self._barred[vertex] = 1
        for index in range(1, len(points)):
            behind = self._new_ball(query, effort, use, True, barred)
            leg = Leg(behind)
            self.legs.append(leg)
            if index > 1:
                ahead = self._new_ball(query, effort, use, False, barred)
                leg.ahead = ahead
                ahead.face(behind)
                self._begin(ahead, points[index - 1], False)
            self._begin(behind, points[index], index == len(points) - 1)
        self._add_up()

    def bound(self, vertex: int) -> Cost:
        return min(self.known(vertex), self.unseen(self.graph.leg_of(vertex)))

    def known(self, vertex: int) -> Cost:
        """The bound for a path whose first arc leads into the ball."""
        leg: Leg = self.legs[self.graph.leg_of(vertex)]
        return add_bounds(leg.behind.distance[self.graph.plain_vertex(vertex)], leg.after)

    def unseen(self, leg: int) -> Cost:
        each: Leg = self.legs[leg]
        return add_bounds(add_bounds(each.behind.radius(), self.least), each.after)

    def cheapest(self, first: int, last: int) -> Ball | None:
        """The ball that raises the bound on these legs at the lowest price. It sets `price`."""
        best: Ball | None = None
        self.price = NEVER
        for index in range(first, len(self.legs)):
            leg: Leg = self.legs[index]
            is_measuring: bool = index > first and leg.ahead is not None
            ball: Ball | None
            for ball in (leg.behind, leg.ahead if is_measuring else None):
                if ball is not None and (is_measuring or index <= last) and ball.can_grow():
                    price = ball.price(len(ball.queue)) // (_URGENCY if is_measuring else 1)
                    if price < self.price:
                        best, self.price = ball, price
        return best

    def grow(self, ball: Ball, most: int, cap: Cost, may_load: bool) -> bool:
        """As `Ball.grow`. The ball's turn ends if it can go no further, or has measured its leg."""
        is_loaded = ball.grow(most, cap, may_load)
        plain = self._plain
        for arc in ball.met:
            near, far = plain.tail[arc], plain.head[arc]
            if ball.backward:
                near, far = far, near
            reach = ball.distance[near] + ball.length_of(arc)
            if reach < ball.distance[far]:
                self._reach(ball, far, reach, arc)
                if not self._barred.get(far, 0):
                    heappush(ball.queue, (reach, far))
        ball.met.clear()
        if self._add_up() or not ball.can_grow():
            ball.turn = 0
        return is_loaded

    def catch_up(self) -> bool:
        """Grow over vertices that other searches have loaded. True if there were any."""
        leg: Leg
        ball: Ball | None
        for leg in self.legs:
            for ball in (leg.behind, leg.ahead):
                if ball is not None and ball.can_grow() and ball.to_fetch(ball.queue[0][1]) == NONE:
                    self.grow(ball, NEVER, INFINITY, False)
                    return True
        return False

    def explored(self) -> list[Vertex]:
        names, found = self._plain.names, []
        leg: Leg
        for leg in self.legs:
            for vertex in range(FIRST_VERTEX, len(names)):
                if leg.behind.expanded[vertex]:
                    found.append(names[vertex])
        return found

    def _new_ball(
        self, query: Query, effort: Effort, use: Use | None, backward: bool, barred: list[int]
    ) -> Ball:
        ball = Ball(self._plain, backward, effort, use)
        if query.max_hops is not None and self._plain.is_remote:
            ball.max_hops = query.max_hops
        ball.is_plain = use is None and query.max_hops is None and query.pattern is None
        for vertex in barred:
            ball.watched[vertex] = True
        return ball

    def _begin(self, ball: Ball, names: Any, are_targets: bool) -> None:
        for name in names:
            for vertex in self._plain.numbers_of(name):
                if not are_targets or self._plain.accepts(vertex):
                    self._reach(ball, vertex, 0, NONE)
                    heappush(ball.queue, (0, vertex))

    def _reach(self, ball: Ball, vertex: int, distance: Cost, via: int) -> None:
        ball.reach(vertex, distance, via)
        for index in range(len(self.legs)):
            leg: Leg = self.legs[index]
            if ball is leg.behind and ball.use is None:
                self.improved.append(index)
                self.improved.append(vertex)
            if leg.ahead is not None and (ball is leg.behind or ball is leg.ahead):
                through = add_bounds(leg.ahead.distance[vertex], leg.behind.distance[vertex])
                leg.length = min(leg.length, through)

    def _add_up(self) -> bool:
        """Bring each leg's `after` up to date. True if a leg's length has just become known."""
        after: Cost = 0
        is_news: bool = False
        for index in range(len(self.legs) - 1, 0, -1):
            leg: Leg = self.legs[index]
            length = leg.length
            if leg.ahead is not None:
                seen = add_bounds(add_bounds(leg.ahead.radius(), leg.behind.radius()), self.least)
                if seen >= length:
                    leg.ahead, is_news = None, True
                length = min(length, seen)
            after = add_bounds(after, length)
            leg = self.legs[index - 1]
            leg.after = after
        return is_news
