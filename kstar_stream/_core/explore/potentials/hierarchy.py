"""A contraction hierarchy, and the exact distance to a target that it gives at little cost.

Every vertex has a *rank*. With the shortcuts that contraction.py adds, any distance is the cost of
a path that first climbs in rank and then descends. Few vertices lie above any one, so both halves
are quick to search. The hierarchy gives only distances: no shortcut is ever part of a path.

The method is Strasser and Zeitz's, from "A Fast and Tight Heuristic for A* in Road Networks".
"""

from typing import Any

from kstar_stream._core.native.containers import (
    INFINITY,
    Cost,
    Costs,
    CostTable,
    FlagTable,
    Ints,
    cost_table,
    costs_from,
    exported,
    flag_table,
    heappop,
    heappush,
    int_column,
    ints_from,
    new_queue,
    packed_costs,
    packed_ints,
)


class UpwardArcs:
    """Rank r is joined to the higher rank `ends[arc]`, for each arc in `first[r]:first[r + 1]`."""

    first: Ints
    ends: Ints
    weights: Costs

    def __init__(self, first: Any, ends: Any, weights: Any) -> None:
        self.first, self.ends, self.weights = ints_from(first), ints_from(ends), costs_from(weights)

    def is_sound(self, size: int) -> bool:
        first, ends, weights = self.first, self.ends, self.weights
        if len(first) != size + 1 or first[0] != 0 or len(weights) != len(ends):
            return False
        for rank in range(size):
            if not first[rank] <= first[rank + 1] <= len(ends):
                return False
            for arc in range(first[rank], first[rank + 1]):
                if not (rank < ends[arc] < size and 0 <= weights[arc] < INFINITY):
                    return False
        return True

    def packed(self) -> list[bytes]:
        return [packed_ints(self.first), packed_ints(self.ends), packed_costs(self.weights)]


class Hierarchy:
    """The index of a stored graph. Searches share it, from any thread, and never change it."""

    rank: Ints  # of each vertex
    climbs: UpwardArcs  # out of each rank
    descents: UpwardArcs  # into each rank

    def __init__(self, size: int, columns: list[Any]) -> None:
        """`columns` are the ranks, three for the climbs, and three for any descents that differ.

        They may come from a file, so whatever could lead a search out of bounds is a `ValueError`.
        """
        self.rank = ints_from(columns[0])
        self.climbs = self.descents = UpwardArcs(*columns[1:4])
        if len(columns) > 4:
            self.descents = UpwardArcs(*columns[4:])
        if not self._is_sound(size):
            raise ValueError("the index does not fit the graph")

    @exported
    def packed(self) -> list[bytes]:
        descents = [] if self.descents is self.climbs else self.descents.packed()
        return [packed_ints(self.rank), *self.climbs.packed(), *descents]

    def _is_sound(self, size: int) -> bool:
        is_taken = flag_table(size, False)
        for rank in self.rank:
            if not 0 <= rank < size or is_taken[rank]:
                return False
            is_taken[rank] = True
        if len(self.rank) != size or not self.climbs.is_sound(size):
            return False
        return self.descents is self.climbs or self.descents.is_sound(size)


class HierarchyDistances:
    """The distance from any vertex to the nearest of some targets, found when it is asked for."""

    _hierarchy: Hierarchy
    _distance: CostTable  # by rank. Until it is exact, it counts only paths that never climb
    _is_exact: FlagTable
    _stack: Ints

    def __init__(self, hierarchy: Hierarchy, targets: list[int]) -> None:
        self._hierarchy, self._stack = hierarchy, int_column()
        self._distance, self._is_exact = cost_table(0, INFINITY), flag_table(0, False)
        self._descend_to(targets)

    @exported
    def distance(self, vertex: int) -> Cost:
        """INFINITY if no target can be reached. A sum of floats may be off in its last digits."""
        rank = self._hierarchy.rank[vertex]
        if not self._is_exact[rank]:
            self._climb_from(rank)
        return self._distance[rank]

    def _descend_to(self, targets: list[int]) -> None:
        """Search back from the targets. In order of rank, each vertex is scanned just once."""
        descents, distance, queue = self._hierarchy.descents, self._distance, new_queue()
        first, ends, weights = descents.first, descents.ends, descents.weights
        for target in targets:
            rank = self._hierarchy.rank[target]
            distance[rank] = 0
            heappush(queue, (rank, rank))
        while len(queue):
            rank = heappop(queue)[1]
            base = distance[rank]
            for arc in range(first[rank], first[rank + 1]):
                above, reach = ends[arc], base + weights[arc]
                known = distance[above]
                if reach < known:
                    distance[above] = reach
                    if known == INFINITY:
                        heappush(queue, (above, above))

    def _climb_from(self, lowest: int) -> None:
        """A distance is exact once those of the vertices just above it are."""
        distance, is_exact, stack = self._distance, self._is_exact, self._stack
        climbs = self._hierarchy.climbs
        first, ends, weights = climbs.first, climbs.ends, climbs.weights
        rank, arc = lowest, first[lowest]
        while True:
            least, last = distance[rank], first[rank + 1]
            while arc < last and is_exact[ends[arc]]:
                least = min(least, weights[arc] + distance[ends[arc]])
                arc += 1
            distance[rank] = least
            if arc < last:
                stack.append(rank)
                stack.append(arc)
                rank = ends[arc]
                arc = first[rank]
            else:
                is_exact[rank] = True
                if rank == lowest:
                    return
                arc = stack.pop()
                rank = stack.pop()
