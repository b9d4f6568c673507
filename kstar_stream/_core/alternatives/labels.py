"""The exact search for the cheapest route within its limits.

A *label* is the end of a route, from some node to the goal, with its cost and its total for each
limit. Labels grow backward, and one that another at its node beats on every count is dropped. That
also drops every loop through a node.

They are taken in order of a lower bound. For any toll rates, a whole route within the limits costs
at least its cost with tolls, less the tolls that the limits would allow.
"""

from kstar_stream._core.alternatives.corridor import Corridor, Tolls, ratio_of
from kstar_stream._core.graph import GOAL, NONE, ORIGIN
from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    Groups,
    Ints,
    IntTable,
    TieQueue,
    cost_column,
    heappop,
    heappush,
    int_column,
    int_table,
    new_groups,
    new_tie_queue,
)
from kstar_stream._core.ranker import RANKING_STINT
from kstar_stream._model.costs import Number

_COMPARISONS_A_LABEL = 32  # take about as long as trying a label does


class LabelSearch:
    cutoff: float  # labels whose bound is above this are of no use
    most_kept: int  # at one node. With a limit the search is quick, but no longer exact
    _comparisons: int
    _tried: int
    _corridor: Corridor
    _tolls: list[Tolls]
    _limits: Costs
    _queue: TieQueue  # (bound, distance from the start, label)
    _kept: Groups
    _new: Costs
    _prefix_at: IntTable  # where in `_prefixes` to find the counts of the best tolls' way to a node
    _prefixes: Costs

    # For each label.
    _node: Ints
    _way: Ints
    _onward: Ints
    _counts: Costs  # its cost, and then each of its totals

    def __init__(self, corridor: Corridor, tolls: list[Tolls], limits: list[Number]) -> None:
        self._corridor, self._tolls, self.cutoff = corridor, tolls, INFINITY
        self._limits, self._new = cost_column(), cost_column()
        self._queue, self._kept, self._counts = new_tie_queue(), new_groups(), cost_column()
        self._node, self._way, self._onward = int_column(), int_column(), int_column()
        self._prefix_at, self._prefixes = int_table(0, NONE), cost_column()
        self._comparisons = self._tried = self.most_kept = 0
        for limit in limits:
            self._limits.append(limit)
        for _ in range(len(limits) + 1):
            self._new.append(0)
            self._prefixes.append(0)
        self._prefix_at[ORIGIN] = 0
        self._add(GOAL, NONE, NONE, 0.0)

    def effort(self) -> int:
        return self._tried + self._comparisons // _COMPARISONS_A_LABEL

    def is_done(self) -> bool:
        return not len(self._queue) or self._queue[0][0] > self.cutoff

    def advance(self) -> list[int] | None:
        """Work briefly. Returns the ways of a whole route, from the goal, if it comes to one."""
        stint = self.effort() + RANKING_STINT // 4
        while not self.is_done() and self.effort() < stint:
            label = heappop(self._queue)[2]
            node = self._node[label]
            self._tried += 1
            if 0 < self.most_kept <= len(self._kept[node]) or self._is_beaten(label):
                continue
            self._kept[node].append(label)
            for way in self._corridor.ways_in[node]:
                self._extend(label, way)
            if self._completes(label):
                return self._ways_of(label)
        return None

    def _completes(self, label: int) -> bool:
        """Whether the best tolls' way to the label makes a useful route of it.

        This finds good routes long before any label reaches a start.
        """
        if self.most_kept and self._corridor.shares_places and self._node[label] != ORIGIN:
            return False  # that way may cross the label's own
        width, prefix = len(self._new), self._find_prefix(self._node[label])
        for count in range(1, width):
            total = self._counts[label * width + count] + self._prefixes[prefix + count]
            if total > self._limits[count - 1]:
                return False
        cost = self._counts[label * width] + self._prefixes[prefix]
        return ratio_of(cost, self._corridor.unit) <= self.cutoff

    def _find_prefix(self, node: int) -> int:
        corridor, prefixes, unknown = self._corridor, self._prefixes, int_column()
        tolls: Tolls = self._tolls[0]
        while self._prefix_at[node] == NONE:
            unknown.append(tolls.via[node])
            node = corridor.tail[tolls.via[node]]
        prefix = self._prefix_at[node]
        while len(unknown):
            way, before, prefix = unknown.pop(), prefix, len(prefixes)
            for count in range(len(self._new)):
                prefixes.append(prefixes[before + count])
            prefixes[prefix] += corridor.weight[way]
            for charge in corridor.charges[way]:
                prefixes[prefix + corridor.limit[charge] + 1] += corridor.amount[charge]
            self._prefix_at[corridor.head[way]] = prefix
        return prefix

    def _extend(self, label: int, way: int) -> None:
        corridor, new, width = self._corridor, self._new, len(self._new)
        tail = corridor.tail[way]
        if self._onward[label] != NONE and tail == self._node[self._onward[label]]:
            return
        for count in range(width):
            new[count] = self._counts[label * width + count]
        new[0] += corridor.weight[way]
        for charge in corridor.charges[way]:
            limit = corridor.limit[charge]
            new[limit + 1] += corridor.amount[charge]
            if new[limit + 1] > self._limits[limit]:
                return
        length = ratio_of(new[0], corridor.unit)
        bound: float = length + corridor.before[tail]
        tolls: Tolls
        for tolls in self._tolls:
            tolled: float = length + tolls.distance[tail] - tolls.allowed
            for limit in range(width - 1):
                if tolls.rates[limit]:
                    tolled += tolls.rates[limit] * ratio_of(new[limit + 1], corridor.units[limit])
            bound = max(bound, tolled)
        if bound <= self.cutoff and bound < INFINITY and not self._would_cross(label, tail):
            self._add(tail, way, label, bound)

    def _would_cross(self, label: int, node: int) -> bool:
        """The exact search cannot ask this, since a label that it dropped might not have."""
        places = self._corridor.place
        if self.most_kept and self._corridor.nodes_at[places[node]] > 1:
            while label != NONE and places[self._node[label]] != places[node]:
                label = self._onward[label]
            return label != NONE
        return False

    def _add(self, node: int, way: int, onward: int, bound: Cost) -> None:
        heappush(self._queue, (bound, self._corridor.before[node], len(self._node)))
        self._node.append(node)
        self._way.append(way)
        self._onward.append(onward)
        for count in range(len(self._new)):
            self._counts.append(self._new[count])

    def _is_beaten(self, label: int) -> bool:
        counts, width = self._counts, len(self._new)
        for rival in self._kept[self._node[label]]:
            self._comparisons += 1
            count = 0
            while count < width and counts[rival * width + count] <= counts[label * width + count]:
                count += 1
            if count == width:
                return True
        return False

    def _ways_of(self, label: int) -> list[int]:
        """The completed route, from the goal, less the loop that its two parts may form."""
        tolls: Tolls = self._tolls[0]
        prefix, suffix, cut, rest = tolls.ways_to(self._node[label]), [], 0, 0
        places = {self._corridor.tail[way]: place for place, way in enumerate(prefix, 1)}
        while self._way[label] != NONE:
            suffix.append(self._way[label])
            label = self._onward[label]
            if self._node[label] in places:
                cut, rest = len(suffix), places[self._node[label]]
        return suffix[cut:][::-1] + prefix[rest:]
