"""What a map of routes shows, for the picture and for the interactive page alike."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby, pairwise
from typing import NamedTuple, TypeAlias

from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import GraphSource, Vertex
from kstar_stream.export._common import COLOURS
from kstar_stream.export._shapes import Line, Point, length_of, line_between, shape_in, trace
from kstar_stream.sources import Coordinates, MemorySource
from kstar_stream.sources._networkx import InPlaceSource
from kstar_stream.sources._sphere import unit_vector

# A graph that can list its edges, to be drawn behind the routes.
Backdrop: TypeAlias = MemorySource | InPlaceSource | None

_STRAIGHT_DEGREES = 4  # a longer edge is bent along its great circle


class Box(NamedTuple):
    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    def holds(self, point: Point) -> bool:
        return self.left <= point[0] <= self.right and self.bottom <= point[1] <= self.top

    def may_meet(self, here: Point, there: Point) -> bool:
        """False if both points lie beyond the same side."""
        (x1, y1), (x2, y2), (left, bottom, right, top) = here, there, self
        return not (x1 < left > x2 or x1 > right < x2 or y1 < bottom > y2 or y1 > top < y2)


class Stretch(NamedTuple):
    """Part of a route, drawn `lane` line widths to the left of `line`, or alone if that is None."""

    line: Line
    lane: float | None


class Scene:
    """Routes as lines on a map.

    Routes that share an edge run side by side along it, as on a metro map, so none hides another.
    Longitudes are shifted by whole turns, so a route across the date line stays in one piece.
    """

    def __init__(
        self, paths: Sequence[GraphPath], coordinates: Coordinates, marked: Sequence[Vertex]
    ) -> None:
        self._coordinates = coordinates
        self.geographic = coordinates.geographic
        self._west: float | None = None
        routes = [list(map(self._arched, steps)) for steps in trace(paths, coordinates)]
        vertices = dict.fromkeys(chain(marked, *(path.vertices for path in paths)))
        self.vertices = [vertex for vertex in vertices if vertex in coordinates]
        points = {*self.places(self.vertices), *(p for steps in routes for s in steps for p in s)}
        if self.geographic:
            self._west = _emptiest_meridian(points)
        self.box = Box.around(map(self._shifted, points))
        self.routes = [[tuple(map(self._shifted, step)) for step in steps] for steps in routes]
        # For each line, whichever way it runs: the coloured routes on it, and which way they go.
        self._users: defaultdict[Line, dict[int, Line]] = defaultdict(dict)
        for number, steps in enumerate(self.routes[: len(COLOURS)]):
            for step in steps:
                self._users[min(step, step[::-1])].setdefault(number, step)

    def places(self, vertices: Iterable[Vertex]) -> list[Point]:
        """The points of those vertices that have one."""
        return [self._shifted(point) for point in map(self._coordinates.get, vertices) if point]

    def stretches(self, number: int) -> Iterator[Stretch]:
        """A route, cut wherever it changes lane."""

        def lane(step: tuple[Point, ...]) -> float | None:
            if number >= len(COLOURS):
                return None
            users = self._alongside(step) | self._users[min(step, step[::-1])]
            if len(users) == 1:
                return None
            offset = (len(users) - 1) / 2 - sorted(users).index(number)
            return offset if step == users[min(users)] else -offset

        for offset, steps in groupby(self.routes[number], lane):
            yield Stretch(_joined(steps), offset)

    def own_point(self, number: int) -> Point | None:
        """The middle of the longest part that a route shares least, or None if it shares all."""
        parts = groupby(self.routes[number], lambda step: len(self._users[min(step, step[::-1])]))
        coloured = min(len(self.routes), len(COLOURS))
        own = [(users, _joined(steps)) for users, steps in parts if users < coloured]
        if not own:
            return None
        _, line = min(own, key=lambda part: (part[0], -length_of(part[1])))
        return _along(line, 0.5)

    def background(self, graph: Backdrop, view: Box) -> tuple[list[Line], list[Point]]:
        """The edges in view or, if they are unknown or a tangle, the vertices in view."""
        shapes: dict[tuple[Point, Point], list[object]] = {}
        for edge in () if graph is None else graph.edges():
            ends = self.places(edge[:2])
            if len(ends) == 2 and view.may_meet(*ends) and not self._wraps(*ends):
                shapes.setdefault((min(ends), max(ends)), []).append(edge.data)
        # Streets seldom cross, and a graph with no crossings has under three edges to a vertex.
        if not shapes or len(shapes) > 4 * len({*chain(*shapes)}) + 100:
            return [], [point for point in self.places(self._coordinates) if view.holds(point)]
        lines: dict[Line, None] = {}
        for (start, end), parallel in shapes.items():
            for data in parallel:
                line = line_between(start, end, shape_in(data), self.geographic)
                lines[tuple(map(self._shifted, self._arched(line)))] = None
        return list(lines), []

    def _alongside(self, step: Line) -> dict[int, Line]:
        """The coloured routes that lie on top of a long step, whether or not by the same edge."""
        size = math.dist(self.box[:2], self.box[2:])
        if length_of(step) <= size / 30:
            return {}
        probes = [_along(step, share) for share in (0.25, 0.5, 0.75)]
        return {
            number: step
            for number, steps in enumerate(self.routes[: len(COLOURS)])
            if steps and all(_distance(probe, _joined(steps)) < size / 400 for probe in probes)
        }

    def _wraps(self, here: Point, there: Point) -> bool:
        return self.geographic and abs(here[0] - there[0]) > 180

    def _shifted(self, point: Point) -> Point:
        if self._west is None or self._west <= point[0] < self._west + 360:
            return point
        return self._west + (point[0] - self._west) % 360, point[1]

    def _arched(self, line: Line) -> Line:
        """A long edge with no shape of its own, such as a flight, follows the great circle."""
        if not self.geographic or len(line) > 2 or math.dist(*line) <= _STRAIGHT_DEGREES:
            return line
        start, end = sorted(line)  # so that both directions get the very same points
        here, there, count = unit_vector(*start), unit_vector(*end), 32
        points = [start]
        for share in (step / count for step in range(1, count)):
            x, y, z = (a + (b - a) * share for a, b in zip(here, there, strict=True))
            east, north = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
            points.append((math.degrees(east), math.degrees(north)))
        points.append(end)
        return points if start == line[0] else points[::-1]


def as_backdrop(graph: object) -> Backdrop:
    if hasattr(graph, "is_multigraph"):
        return InPlaceSource(graph, None)
    if graph is not None and not isinstance(graph, GraphSource):
        raise TypeError(f"graph is the source that was searched, not a {type(graph).__name__}")
    return graph if isinstance(graph, MemorySource | InPlaceSource) else None


def _joined(steps: Iterable[Line]) -> Line:
    first, *rest = steps
    return [*first, *(point for step in rest for point in step[1:])]


def _along(line: Line, share: float) -> Point:
    """The point that lies a share of the way along a line."""
    ahead = length_of(line) * share
    for (x1, y1), (x2, y2) in pairwise(line):
        length = math.hypot(x2 - x1, y2 - y1)
        if 0 < ahead <= length:
            return x1 + (x2 - x1) * ahead / length, y1 + (y2 - y1) * ahead / length
        ahead -= length
    return line[0]


def _distance(point: Point, line: Line) -> float:
    """From a point to the nearest part of a line."""
    nearest = math.inf
    for here, there in pairwise(complex(*corner) - complex(*point) for corner in line):
        share = (here / (here - there)).real if here != there else 0
        nearest = min(nearest, abs(here + (there - here) * min(max(share, 0), 1)))
    return nearest


def _emptiest_meridian(points: Iterable[Point]) -> float:
    """The west edge of a map of the world that cuts no route: the middle of the widest gap."""
    longitudes = sorted((x + 180) % 360 - 180 for x, _ in points)
    west, east = max(pairwise([longitudes[-1] - 360, *longitudes]), key=lambda gap: gap[1] - gap[0])
    return (west + east) / 2
