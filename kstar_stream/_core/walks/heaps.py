"""Persistent leftist heaps of sidetracks. A meld copies O(log n) nodes and shares the rest."""

from kstar_stream._core.native.containers import (
    Cost,
    Costs,
    Ints,
    Queue,
    cost_column,
    heappop,
    int_column,
)

EMPTY = 0


class Heaps:
    """A heap is the number of its root."""

    detour: Costs
    way: Ints
    left: Ints
    right: Ints
    _spine: Ints  # the length of the path down the right side

    def __init__(self) -> None:
        self.detour, self.way = cost_column(), int_column()
        self.left, self.right, self._spine = int_column(), int_column(), int_column()
        self._add(0, 0, EMPTY, EMPTY, 0)

    def drain(self, sidetracks: Queue) -> int:
        """The queue's (detour, way) as a sorted chain, which is a leftist heap as it stands."""
        first = len(self.way) if len(sidetracks) else EMPTY
        while len(sidetracks):
            detour, way = heappop(sidetracks)
            self._add(detour, way, len(self.way) + 1 if len(sidetracks) else EMPTY, EMPTY, 1)
        return first

    def meld(self, first: int, second: int) -> int:
        if first == EMPTY or second == EMPTY:
            return first + second
        if self.detour[second] < self.detour[first]:
            first, second = second, first
        right = self.meld(self.right[first], second)
        left = self.left[first]
        if self._spine[left] < self._spine[right]:
            left, right = right, left
        return self._add(self.detour[first], self.way[first], left, right, self._spine[right] + 1)

    def _add(self, detour: Cost, way: int, left: int, right: int, spine: int) -> int:
        self.detour.append(detour)
        self.way.append(way)
        self.left.append(left)
        self.right.append(right)
        self._spine.append(spine)
        return len(self.way) - 1
