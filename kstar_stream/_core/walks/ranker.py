"""Walks in order of cost: Dijkstra's search of the paper's path graph P(G).

A *sidetrack* is a way outside the tree, and its *detour* is the paper's δ. The walks that come
from a walk each add one sidetrack that enters the tree path to its tip. Those are kept in a
persistent heap for each tip, so delivering a walk queues three candidates at most: two children in
the heap that it came from, and the root of its own tip's heap.

Late sidetracks wait until the cheapest walk that could use one falls due. They then join the
heaps, for walks to come, and are paired lazily with the walks already delivered.
"""

from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    CostTable,
    FlagTable,
    Groups,
    Ints,
    IntTable,
    Queue,
    cost_table,
    flag_table,
    heappop,
    heappush,
    int_column,
    int_table,
    new_groups,
    new_queue,
)
from kstar_stream._core.ranker import BLOCKED, COVERED, NEW, PAUSED, RANKING_STINT, Ranker
from kstar_stream._core.routes import AT_GOAL
from kstar_stream._core.tree import Tree
from kstar_stream._core.walks.heaps import EMPTY, Heaps
from kstar_stream._model.query import Query


class WalkRanker(Ranker):
    _heaps: Heaps
    _sorter: Queue

    # For each node on a delivered walk.
    _least_cost: CostTable  # of any walk that can take a sidetrack into here
    _own: IntTable  # the heap of the sidetracks into it
    _heap: IntTable  # and of those into its ancestors, if it is fresh
    _is_fresh: FlagTable
    _children: Groups
    _first_walk: IntTable  # the walks with their tip here are chained by `_next_walk`
    _last_walk: IntTable
    _next_walk: IntTable

    # For each candidate: a walk, and the heap node whose sidetrack it would add.
    # Ties leave the queue first in, first out, so that a zero-weight cycle crowds nothing out.
    _queue: Queue
    _walk: Ints
    _node: Ints
    _pair_below: Ints  # later walks at that tip get this node too, if numbered below this

    _delivered: int  # the walk whose own candidates are still to be queued
    _stale: Ints  # the nodes whose heaps that needs

    _waiting: Ints  # the late ways, and for each the one before it into the same node
    _waiting_before: Ints
    _last_waiting: IntTable
    _waiting_heads: Queue  # (depth, node)
    _due: Cost
    _passing: Ints  # the stack of a pass over the tree: a node, then the heap that it gains

    def __init__(self, tree: Tree, query: Query) -> None:
        Ranker.__init__(self, tree, query)
        self._heaps, self._sorter = Heaps(), new_queue()
        self._least_cost, self._is_fresh = cost_table(0, INFINITY), flag_table(0, False)
        self._own, self._heap = int_table(0, EMPTY), int_table(0, EMPTY)
        self._children, self._next_walk = new_groups(), int_table(0, NONE)
        self._first_walk, self._last_walk = int_table(0, NONE), int_table(0, NONE)
        self._queue, self._walk, self._node = new_queue(), int_column(), int_column()
        self._pair_below, self._stale, self._passing = int_column(), int_column(), int_column()
        self._waiting, self._waiting_before = int_column(), int_column()
        self._last_waiting, self._waiting_heads = int_table(0, NONE), new_queue()
        self._delivered, self._due = NONE, INFINITY
        self._least_cost[GOAL], self._first_walk[GOAL] = 0, AT_GOAL
        self._is_fresh[ORIGIN] = True

    def advance(self) -> int:
        tree, queue, heaps = self.tree, self._queue, self._heaps
        for _ in range(RANKING_STINT // 4):
            if self._delivered != NONE:
                self._branch()
                if self._delivered != NONE:
                    continue
            if len(self._passing):
                self._pass_down()
                continue
            if len(tree.late):
                self._set_aside(tree.take_late())
            cost = queue[0][0] if len(queue) else INFINITY
            if self._due <= cost or cost > tree.horizon:
                self.bound = min(self._due, cost)
                if self.bound > tree.horizon or self.bound == INFINITY:
                    return BLOCKED
                self._admit_next()
                continue

            candidate = heappop(queue)[1]
            parent, node = self._walk[candidate], self._node[candidate]
            if heaps.left[node] != EMPTY:
                self._push(parent, heaps.left[node], 0)
                if heaps.right[node] != EMPTY:
                    self._push(parent, heaps.right[node], 0)
            pair_below = self._pair_below[candidate]
            if pair_below and NONE < self._next_walk[parent] < pair_below:
                self._push(self._next_walk[parent], node, pair_below)
            way = heaps.way[node]
            tip = tree.tail[way]
            if tree.base[way] == tree.distance[tip]:  # or else it is outdated
                if not tree.depth[tip]:
                    tree.settle(tip)
                walk = self.routes.add(parent, way, cost)
                verdict = self.judge(walk, True)
                if verdict != COVERED:
                    self._delivered = walk
                if verdict == NEW:
                    return walk
        return PAUSED

    def _push(self, walk: int, node: int, pair_below: int) -> None:
        cost = self.routes.cost[walk] + self._heaps.detour[node]
        heappush(self._queue, (cost, len(self._walk)))
        self._walk.append(walk)
        self._node.append(node)
        self._pair_below.append(pair_below)

    def _branch(self) -> None:
        """Queue the cheapest walk that descends from the newest, or get one heap nearer to that."""
        walk = self._delivered
        tip = self.routes.tip(walk)
        if not self._is_fresh[tip]:
            if not len(self._stale):
                node = tip
                while not self._is_fresh[node]:
                    self._stale.append(node)
                    node = self.tree.parent[node]
            self._refresh(self._stale.pop(), self.routes.cost[walk])
            return
        if self._first_walk[tip] == NONE:
            self._first_walk[tip] = walk
        else:
            self._next_walk[self._last_walk[tip]] = walk
        self._last_walk[tip], self._delivered = walk, NONE
        if self._heap[tip] != EMPTY:
            self._push(walk, self._heap[tip], 0)

    def _refresh(self, node: int, cost: Cost) -> None:
        tree, parent = self.tree, self.tree.parent[node]
        if not tree.is_sealed[node]:
            tree.seal(node)
            for way in tree.ways[node]:
                if tree.arc[way] != tree.via[node]:
                    heappush(self._sorter, (self._detour(way), way))
            self._own[node], self._least_cost[node] = self._heaps.drain(self._sorter), cost
            self._children[parent].append(node)
        self._heap[node] = self._heaps.meld(self._heap[parent], self._own[node])
        self._is_fresh[node] = True

    def _detour(self, way: int) -> Cost:
        tree, head = self.tree, self.tree.head[way]
        detour = tree.base[way] + tree.weight[way] - tree.distance[head]
        return 0 if detour < 0 and head != GOAL else detour  # rounding can dip below 0

    def _set_aside(self, late: Ints) -> None:
        for way in late:
            head = self.tree.head[way]
            self._due = min(self._due, self._least_cost[head] + self._detour(way))
            if self._last_waiting[head] == NONE:
                heappush(self._waiting_heads, (self.tree.depth[head], head))
            self._waiting_before.append(self._last_waiting[head])
            self._last_waiting[head] = len(self._waiting)
            self._waiting.append(way)

    def _admit_next(self) -> None:
        """Start a pass from the highest node with late ways. It takes in those below it too."""
        while len(self._waiting_heads):
            head = heappop(self._waiting_heads)[1]
            if self._last_waiting[head] != NONE:
                self._passing.append(head)
                self._passing.append(EMPTY)
                return
        self._due = INFINITY

    def _pass_down(self) -> None:
        gained = self._passing.pop()
        node = self._passing.pop()
        if self._last_waiting[node] != NONE:
            own = self._take_waiting(node)
            self._own[node] = self._heaps.meld(self._own[node], own)
            gained = self._heaps.meld(gained, own)
        self._is_fresh[node] = False
        if self._first_walk[node] != NONE:
            self._push(self._first_walk[node], gained, len(self.routes.cost))
        for child in self._children[node]:
            self._passing.append(child)
            self._passing.append(gained)
        if not len(self._passing):
            self._admit_next()

    def _take_waiting(self, node: int) -> int:
        place, self._last_waiting[node] = self._last_waiting[node], NONE
        while place != NONE:
            way = self._waiting[place]
            heappush(self._sorter, (self._detour(way), way))
            place = self._waiting_before[place]
        return self._heaps.drain(self._sorter)
