"""Places for vertices that have no coordinates."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

from kstar_stream._cli.output import Points

_WIDTH, _HEIGHT = 16, 8
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def lay_out(routes: Sequence[Sequence[Hashable]], explored: Sequence[Hashable]) -> Points:
    """The first route runs left to right, and each detour takes the nearest free lane.

    Other explored vertices are spread evenly behind, where they show only how many there are.
    """
    across: dict[Hashable, float] = {}
    lane_of: dict[Hashable, int] = {}
    taken: defaultdict[int, list[tuple[float, float]]] = defaultdict(list)
    for route in routes:
        if not across:
            first = dict.fromkeys(vertex for vertex in route if vertex != route[-1])
            for position, vertex in enumerate([*first, route[-1]]):
                across[vertex], lane_of[vertex] = position / max(len(first), 1), 0
            continue
        left, detour = across[route[0]], []
        for vertex in route:
            if vertex not in across:
                detour.append(vertex)
                continue
            right = across[vertex]
            if detour:
                if right == left:  # a loop needs some room too
                    left, right = left - 0.15, right + 0.15
                lane = _claim_lane(taken, min(left, right), max(left, right))
                for step, each in enumerate(detour, 1):
                    across[each] = left + (right - left) * step / (len(detour) + 1)
                    lane_of[each] = lane
            left, detour = across[vertex], []
    spacing = _HEIGHT / 2 / max([2, *map(abs, lane_of.values())])
    points = {vertex: (across[vertex] * _WIDTH, lane_of[vertex] * spacing) for vertex in across}
    others = [vertex for vertex in explored if vertex not in points]
    for number, vertex in enumerate(others):
        radius, angle = 0.55 * math.sqrt((number + 0.5) / len(others)), number * _GOLDEN_ANGLE
        points[vertex] = (
            _WIDTH * (0.5 + radius * math.cos(angle)),
            _HEIGHT * radius * math.sin(angle),
        )
    return points


def _claim_lane(taken: defaultdict[int, list[tuple[float, float]]], low: float, high: float) -> int:
    lane = 1
    while any(low < end and start < high for start, end in taken[lane]):
        lane = -lane if lane > 0 else 1 - lane
    taken[lane].append((low, high))
    return lane
