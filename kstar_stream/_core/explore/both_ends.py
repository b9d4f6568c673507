"""A* whose potential is a search back from the targets. The two sides take turns to grow.

A path that is not yet known leaves a vertex that the forward side has not read, and enters one
beyond the backward radius. So every path cheaper than the sum of the two radii and `min_weight` has
been *seen*: each of its arcs is known from one side or the other.

Where the sides meet, a label has a true potential. If its key is within what has been seen, it is
expanded along the arcs already known, with no fetch. That carries the tree to the targets, and the
horizon is the lesser of what has been seen and the least such key.

The backward side runs on the plain graph, so this serves under any constraint. With stops, each leg
has its own two sides.
"""

from typing import Any

from kstar_stream._core.effort import STINT, Effort
from kstar_stream._core.explore.ball import Ball, Front
from kstar_stream._core.explore.forward import Explorer
from kstar_stream._core.explore.potentials.backward import BackwardSearch, Leg
from kstar_stream._core.graph import NONE
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Groups,
    add_bounds,
    heappop,
    heappush,
    new_groups,
)
from kstar_stream._core.tree import Tree
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

# In memory, a label or a callback takes far longer than a vertex of the plain graph does.
_LABEL_PRICE = 32
_STEPS_A_FETCH = 8


class WaitingLabels(Front):
    """The forward side of one leg under constraints: labels, in order of cost."""

    at: Groups  # the labels at each vertex of the plain graph
    _tree: Tree

    def __init__(self, tree: Tree) -> None:
        Front.__init__(self, tree.graph, False)
        self.at, self._tree = new_groups(), tree

    def radius(self) -> Cost:
        tree, queue = self._tree, self.queue
        while len(queue):
            cost, label = queue[0]
            is_current: bool = cost <= tree.label_cost[label]
            if is_current and (tree.is_open(label) or self.is_unread(label)):
                return cost
            heappop(queue)
        return INFINITY

    def is_unread(self, label: int) -> bool:
        """Whether the label was expanded, but arcs that are not known yet may matter to it."""
        tree = self._tree
        return tree.expanded[label] and self.to_fetch(label) != NONE

    def to_fetch(self, item: int) -> int:
        tree, vertex = self._tree, self._tree.vertex_of_label(item)
        is_wanted: bool = self.graph.must_fetch(vertex) and tree.may_go_unseen(item)
        return vertex if is_wanted and (tree.expanded[item] or tree.is_open(item)) else NONE

    def count_fetches(self, most: int) -> int:
        count = 0
        for index in range(len(self.queue)):
            count += self.to_fetch(self.queue[index][1]) != NONE
            if count > most:
                break
        return count


class TwoSidedExplorer(Explorer):
    _search: BackwardSearch
    _ball: Ball | None  # the forward side, where there is no constraint to slow it
    _sides: list[Front]  # the forward side of each leg
    _leg: int  # whose turn it is
    _owner: BackwardSearch | None  # of the ball that has the turn
    _mover: Front
    _label_price: int
    _crossed: int
    _arcs_seen: int

    def __init__(
        self, tree: Tree, query: Query, effort: Effort, search: BackwardSearch, pruners: list[Any]
    ) -> None:
        Explorer.__init__(self, tree, query, effort, search, pruners)
        self._search, self._ball, self._owner, self._mover = search, None, None, self.front
        self._leg, self._crossed, self._arcs_seen = 0, 0, len(self.graph.tail)
        self._label_price = _LABEL_PRICE
        if query.max_hops is not None and not query.has_states:  # few hops make few labels
            self._label_price = min(max(query.max_hops - 2, 1), _LABEL_PRICE)
        if query.has_states or tree.has_limits:
            self._sides = [WaitingLabels(tree) for _ in search.legs]
            return
        self._ball = ball = Ball(self.graph, False, effort, None)
        ball.distance, ball.via, ball.expanded = tree.distance, tree.via, tree.expanded
        ball.watched, ball.is_plain, self._sides = tree.watched, query.pattern is None, [ball]
        leg: Leg = search.legs[0]
        ball.face(leg.behind)

    def advance(self, bound: Cost, until: int) -> bool:
        self.effort.work = STINT
        while self._publish_new_arcs():
            if len(self._search.improved):
                self._note_meetings()
            weakest, seen = 0, self._seen(0)
            for leg in range(1, len(self._sides)):
                if self._seen(leg) < seen:
                    weakest, seen = leg, self._seen(leg)
            key = self.next_key()
            if self.must_pause(min(key, seen), bound, until):
                return True
            if self.owes_pruners():
                is_loaded = self.grow_pruners()
            elif key <= seen:
                is_loaded = self._cross(seen)
            else:
                is_loaded = self._grow(weakest, min(min(bound, key), self.tree.ceiling), until)
            if not is_loaded:
                break
        return False

    def next_key(self) -> Cost:
        key = Explorer.next_key(self)
        while len(self._sides) > 1 and key < INFINITY:  # a later leg may have proved dearer
            _key, rest, label = self.queue[0]
            known = self._search.known(self.tree.vertex_of_label(label))
            if known <= rest:
                break
            heappop(self.queue)
            self.push(label, known)
            key = Explorer.next_key(self)
        return key

    def open(self, label: int, vertex: int) -> None:
        index, plain = self.graph.leg_of(vertex), self.graph.plain_vertex(vertex)
        leg: Leg = self._search.legs[index]
        side: Front = self._sides[index]
        rest = leg.behind.distance[plain]
        is_firm: bool = leg.behind.expanded[plain] and not self.graph.must_fetch(vertex)
        if self._ball is not None or not is_firm:
            leg.behind.watched[plain] = True
            heappush(side.queue, (self.tree.label_cost[label], label))
            if isinstance(side, WaitingLabels):
                waiting: WaitingLabels = side
                waiting.at[plain].append(label)
        self.push(label, add_bounds(rest, leg.after))

    def has_expanded(self, vertex: int) -> bool:
        return self.tree.expanded[vertex] if self._ball is not None else self._is_read[vertex]

    def explored(self) -> list[Vertex]:
        return Explorer.explored(self) + self._search.explored()

    def _seen(self, leg: int) -> Cost:
        side: Front = self._sides[leg]
        return add_bounds(side.radius(), self._search.unseen(leg))

    def _publish_new_arcs(self) -> bool:
        """Publish the arcs that came after their tails were expanded. False as for `advance`."""
        graph = self.graph
        if not graph.is_whole:
            if not graph.catch_up():
                return False
            for arc in range(self._arcs_seen, len(graph.tail)):
                if self.has_expanded(graph.tail[arc]):
                    for label in self.tree.expanded_at(graph.tail[arc]):
                        self.offer(label, arc)
            self._arcs_seen = len(graph.tail)
        return True

    def _note_meetings(self) -> None:
        """Queue the labels whose vertices the backward side has found a better way from."""
        tree, improved = self.tree, self._search.improved
        for index in range(0, len(improved), 2):
            leg: Leg = self._search.legs[improved[index]]
            vertex = improved[index + 1]
            rest = add_bounds(leg.behind.distance[vertex], leg.after)
            if self._ball is None:
                waiting: WaitingLabels = self._sides[improved[index]]  # type: ignore[assignment]
                for label in waiting.at[vertex]:
                    self.push(label, rest)
            else:
                tree.watched[vertex] = True
                if tree.distance[vertex] < INFINITY and not tree.is_dead_end[vertex]:
                    self.push(vertex, rest)
        improved.clear()

    def _cross(self, seen: Cost) -> bool:
        """Expand labels where the sides meet. A few more than are due make batches of late ways."""
        last = self._crossed + self._crossed // 4
        while self._crossed <= last and self.effort.work > 0 and self.next_key() <= seen:
            if not len(self.queue):
                break
            if not self._expand_known(self.queue[0][2]):
                return False
            self._crossed += 1
            if self._ball is None and (len(self.tree.late) or self.owes_pruners()):
                break
        return True

    def _expand_known(self, label: int) -> bool:
        if self._ball is None:
            vertex = self.tree.vertex_of_label(label)
            self.effort.check()
            if not (self.graph.reveal(vertex) and self._publish_new_arcs()):
                return False
            self.count(vertex)
        self.expand(label)
        return True

    def _grow(self, weakest: int, bound: Cost, until: int) -> bool:
        """Expand the side whose turn it is, until its leg has been seen up to `bound`."""
        effort = self.effort
        if self._mover.turn <= 0 or (self._leg != weakest and self._seen(self._leg) >= bound):
            if self._ball is None and self.graph.is_remote and self._catch_up():
                return True
            self._choose_side(weakest)
        effort.check()
        self.front = mover = self._mover
        if not isinstance(mover, Ball):
            return self._read_next(mover)  # type: ignore[arg-type]
        ball: Ball = mover
        most = min(ball.turn, min(effort.limit, until) - effort.expansions)
        cap: Cost = INFINITY
        if ball.use is None and bound < INFINITY:
            cap = add_bounds(ball.radius(), add_bounds(bound, -self._seen(self._leg)))
        if self._owner is not None:
            return self._owner.grow(ball, most, cap, True)
        is_loaded = ball.grow(most, cap, True)
        for arc in ball.met:
            self.offer(self.graph.tail[arc], arc)
        ball.met.clear()
        return is_loaded

    def _read_next(self, side: WaitingLabels) -> bool:
        label = side.queue[0][1]
        vertex = side.to_fetch(label)
        if vertex != NONE:
            if not self.graph.load(vertex, False):
                return False
            side.turn -= 1
            if not self._publish_new_arcs():
                return False
        elif not self.graph.is_remote or side.expansions % _STEPS_A_FETCH == 0:
            side.turn -= 1
        side.expansions += 1
        if self.tree.expanded[label]:
            self.effort.spend(True)
            return True
        return self._expand_known(label)

    def _catch_up(self) -> bool:
        search: BackwardSearch
        for search in self.pruners:
            if search.catch_up():
                return True
        return self._search.catch_up()

    def _choose_side(self, leg: int) -> None:
        """Give the turn to the side with the smallest frontier: for one level, if weights are 1."""
        side: Front = self._sides[leg]
        owner = self._search
        ball = owner.cheapest(leg, leg)
        lowest = owner.price
        size = len(side.queue)
        price = side.price(size)
        if self._ball is None and not self.graph.is_remote:
            price *= self._label_price
        elif self._ball is None:
            for index in range(len(self.pruners)):
                # A pruner is worth growing only if it is near to ruling the next label out.
                pruner: BackwardSearch = self.pruners[index]
                spare = self.tree.left_of(side.queue[0][1], index)
                candidate = pruner.cheapest(leg, leg)
                if pruner.unseen(leg) > 0:
                    weighted: float = pruner.price * max(spare / pruner.unseen(leg), 1.0) ** 4
                    if weighted < lowest:
                        owner, ball, lowest = pruner, candidate, int(weighted)
            waiting: WaitingLabels = side  # type: ignore[assignment]
            size = waiting.count_fetches(lowest)
            price = side.price(size)
        self._leg, self._mover, self._owner = leg, side, None
        if ball is not None and lowest < price:
            self._mover, self._owner, size = ball, owner, len(ball.queue)
        self._mover.turn = max(size, 1)
