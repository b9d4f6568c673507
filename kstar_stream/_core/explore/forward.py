"""The paper's A*. An explorer grows the tree, and raises its horizon.

A label's key is f(v) = d(v) + h(v), where h is the potential, and the horizon is the greatest key
to have headed the queue. Vertices are reopened, so the potential need only be admissible. With the
weakest one this is Dijkstra's algorithm, and the search is Blind K*.
"""

from typing import Any

from kstar_stream._core.effort import CALLBACK_WORK, LOADING_WORK, NEVER, STINT, Effort
from kstar_stream._core.explore.ball import Ball, Front
from kstar_stream._core.explore.potentials.backward import BackwardSearch
from kstar_stream._core.explore.potentials.heuristic import Heuristic
from kstar_stream._core.explore.potentials.potential import Potential
from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.native.containers import (
    INFINITY,
    IS_COMPILED,
    Cost,
    FlagTable,
    TieQueue,
    add_bounds,
    exported,
    flag_table,
    heappop,
    heappush,
    new_tie_queue,
    prefetch,
)
from kstar_stream._core.tree import FROM_ORIGIN, Tree
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex

# Pruners earn credit from the explorer's work, most of all from work that they might have saved.
_CREDIT = 2
_CREDIT_FOR_A_REPEAT = 16
_CREDIT_A_FETCH = 128
_CREDIT_FOR_A_LOOKOUT = 16  # an expansion, if the pruner can only show that a target is cut off


class OpenLabels(Front):
    labels: TieQueue  # (key, potential, label): of equal keys, the nearest to a target goes first
    _tree: Tree

    def __init__(self, tree: Tree) -> None:
        Front.__init__(self, tree.graph, False)
        self.labels, self._tree = new_tie_queue(), tree

    @exported
    def upcoming(self, most: int) -> list[tuple[Vertex, Any, Any]]:
        tree, queue, passed = self._tree, self.labels, new_tie_queue()
        found: list[tuple[Vertex, Any, Any]] = []
        while len(queue) and len(found) < most:
            key, rest, label = heappop(queue)
            heappush(passed, (key, rest, label))
            vertex = tree.vertex_of_label(label)
            if key <= tree.ceiling and tree.is_open(label) and self.graph.must_fetch(vertex):
                found.append((self.graph.names[vertex], tree.label_cost[label], rest))
        for index in range(len(passed)):
            key, rest, label = passed[index]
            heappush(queue, (key, rest, label))
        return found


class Explorer:
    tree: Tree
    graph: Graph
    effort: Effort
    potential: Potential
    heuristic: Heuristic | None  # the potential, if it is the user's
    pruners: list[BackwardSearch]  # bounds that tell which labels can never reach a target
    front: Front  # the side that is being expanded
    queue: TieQueue
    _query: Query
    _meets: bool  # there is something to find out about a vertex when it is first reached
    _tests_targets: bool
    _is_met: FlagTable
    _is_read: FlagTable
    _credit: int

    def __init__(
        self, tree: Tree, query: Query, effort: Effort, potential: Potential, pruners: list[Any]
    ) -> None:
        self.tree, self.graph, self.effort, self._query = tree, tree.graph, effort, query
        self.potential, self.pruners, self._credit = potential, pruners, 0
        self.heuristic = potential if isinstance(potential, Heuristic) else None
        self.front = labels = OpenLabels(tree)
        self.queue, labels.is_plain = labels.labels, not query.is_constrained
        self._tests_targets = query.is_target is not None or query.has_states
        self._meets = self._tests_targets or self.heuristic is not None
        self._is_met, self._is_read = flag_table(0, False), flag_table(0, False)

    def begin(self) -> None:
        tree, graph = self.tree, self.graph
        for name in () if self._tests_targets else self._query.targets:
            for vertex in graph.numbers_of(name):
                tree.add_target(vertex, self._query.stop_at_target)
        for name in self._query.starts:
            start = graph.start(name)
            if self._meets:
                self._meet(start, FROM_ORIGIN, 0)
            self._admit(tree.add_start(start))

    def advance(self, bound: Cost, until: int) -> bool:
        """Work for one stint at most. False if the graph could not load a vertex yet.

        It stops early at a late way, when the horizon reaches `bound`, or when the expansions
        reach `until`. Where it pauses has no effect on what it does next.
        """
        tree, graph, front = self.tree, self.graph, self.front
        self.effort.work = STINT
        while not self.must_pause(self.next_key(), bound, until):
            if self.owes_pruners():
                is_loaded, self.front = self.grow_pruners(), front
                if not is_loaded:
                    return False
                continue
            self.effort.check()
            label = self.queue[0][2]
            vertex = tree.vertex_of_label(label)
            if not graph.is_whole and graph.lacks(vertex, False):
                if not graph.load(vertex, False):
                    return False
                self.effort.work -= LOADING_WORK
            heappop(self.queue)
            if self.heuristic is not None:
                self.heuristic.highest_key = tree.horizon
            self.count(vertex)
            self.expand(label)
        return True

    def next_key(self) -> Cost:
        tree, queue = self.tree, self.queue
        while len(queue):
            key, _rest, label = queue[0]
            if tree.is_open(label) and not (self.pruners and self._is_cut_off(label)):
                return key
            heappop(queue)
        return INFINITY

    def must_pause(self, key: Cost, bound: Cost, until: int) -> bool:
        """Raise the horizon to `key`. True if `advance` should return."""
        tree = self.tree
        if key > tree.horizon:
            tree.horizon = key
        if tree.horizon >= bound or tree.horizon > tree.ceiling or len(tree.late):
            return True
        return self.effort.work <= 0 or self.effort.expansions >= until

    def count(self, vertex: int) -> None:
        is_repeat = self._is_read[vertex]
        self.effort.spend(is_repeat)
        self._is_read[vertex] = True
        self._credit += _CREDIT_FOR_A_REPEAT if is_repeat else _CREDIT

    def expand(self, label: int) -> None:
        """Publish the known arcs out of a label."""
        tree, graph = self.tree, self.graph
        heads, weight, distance, watched = graph.head, graph.weight, tree.distance, tree.watched
        group, base = graph.outgoing[tree.expand(label)], tree.label_cost[label]
        self.effort.work -= 4 * (len(group) + 1)
        for arc in group:
            head = heads[arc]
            if tree.has_limits or watched[head] or base + weight[arc] < distance[head]:
                self.offer(label, arc)

    def offer(self, label: int, arc: int) -> None:
        if self._meets:
            tree, head = self.tree, self.graph.head[arc]
            reach = tree.label_cost[label] + self.graph.weight[arc]
            if not self._is_met[head]:
                self._meet(head, arc, reach)
            elif self.heuristic is not None and tree.is_shortcut(head, reach):
                self.heuristic.check_shortcut(arc, reach)
        self._admit(self.tree.offer(label, arc))

    def open(self, label: int, vertex: int) -> None:
        if IS_COMPILED:
            prefetch(self.graph.outgoing, vertex, self.graph.head, self.graph.weight)
        self.push(label, self.potential.bound(vertex))

    def push(self, label: int, rest: Cost) -> None:
        if rest < INFINITY:
            heappush(self.queue, (add_bounds(self.tree.label_cost[label], rest), rest, label))

    def has_expanded(self, vertex: int) -> bool:
        return self._is_read[vertex]

    def explored(self) -> list[Vertex]:
        names = self.graph.names
        return [names[each] for each in range(FIRST_VERTEX, len(names)) if self.has_expanded(each)]

    def owes_pruners(self) -> bool:
        return self._credit >= _CREDIT_A_FETCH and len(self.pruners) > 0

    def grow_pruners(self) -> bool:
        """Spend some credit on the pruner that has the lowest price. False as for `advance`."""
        best: BackwardSearch | None = None
        ball: Ball | None = None
        lowest: int = NEVER
        pruner: BackwardSearch
        for pruner in self.pruners:
            candidate = pruner.cheapest(0, len(pruner.legs))
            if pruner.price < lowest:
                best, ball, lowest = pruner, candidate, pruner.price
        if best is None or ball is None:
            self._credit = -NEVER
            return True
        self.effort.check()
        rate: int = 1 if self.tree.has_limits else _CREDIT_FOR_A_LOOKOUT
        rate = _CREDIT_A_FETCH if self.graph.is_remote else rate
        self.front, before, expansions = ball, ball.expansions, self.effort.expansions
        is_loaded = best.grow(ball, self._credit // rate, INFINITY, True)
        self._credit -= rate * (ball.expansions - before)
        if not self.graph.is_remote:  # the credit bounds this work, and it fetched nothing
            self.effort.expansions = expansions
        return is_loaded

    def _admit(self, label: int) -> None:
        if label != NONE:
            vertex = self.tree.vertex_of_label(label)
            if not self.tree.is_dead_end[vertex]:
                self.open(label, vertex)

    def _is_cut_off(self, label: int) -> bool:
        pruner: BackwardSearch = self.pruners[0]
        if self.tree.has_limits or pruner.unseen(self.graph.leg_of(label)) < INFINITY:
            return False
        return bool(pruner.known(label) == INFINITY)

    def _meet(self, vertex: int, via: int, distance: Cost) -> None:
        """Ask the user's functions about a vertex, the first time that it is reached."""
        self._is_met[vertex] = True
        self.effort.work -= CALLBACK_WORK
        if self._tests_targets and self._query.ends_at(self.graph.names[vertex]):
            self.tree.add_target(vertex, self._query.stop_at_target)
        self.potential.meet(vertex, via, distance)
