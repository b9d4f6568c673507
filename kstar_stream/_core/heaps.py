"""Persistent leftist heaps of sidetracks. A meld copies O(log n) nodes and shares the rest."""

from collections.abc import Iterable
from operator import itemgetter
from typing import TypeAlias

from kstar_stream._core.tree import Approach
from kstar_stream._model.source import Cost

# (detour, approach, left, right, length of the right spine)
Node: TypeAlias = "tuple[Cost, Approach, Heap, Heap, int]"
Heap: TypeAlias = "Node | None"


def heap_of(sidetracks: Iterable[tuple[Cost, Approach]]) -> Heap:
    """A sorted chain down the left side, which is a leftist heap as it stands."""
    heap: Heap = None
    for detour, approach in reversed(sorted(sidetracks, key=itemgetter(0))):  # noqa: C413
        heap = (detour, approach, heap, None, 1)
    return heap


def meld(first: Heap, second: Heap) -> Heap:
    if first is None or second is None:
        return first or second
    if second[0] < first[0]:
        first, second = second, first
    detour, approach, left, right, _ = first
    right = meld(right, second)
    if left is None or (right is not None and left[4] < right[4]):
        left, right = right, left
    return (detour, approach, left, right, right[4] + 1 if right else 1)
