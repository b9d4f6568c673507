"""Routes drawn on a map. Imports matplotlib."""

import math
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib.path import Path
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox

from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream.export._common import COLOURS, FAINT_INK, INK
from kstar_stream.export._figure import NARROWEST, ROUTE_WIDTH, Page, route_style
from kstar_stream.export._marks import Marks, route_tags, short
from kstar_stream.export._scene import Backdrop, Box, Scene, Stretch
from kstar_stream.export._shapes import Line, Point, narrowing
from kstar_stream.sources import Coordinates

_EXPLORED, _STREETS = "#a9cbe8", "#cfd5dc"
_SIDES = ((0, 1), (0, -1), (-1, 1), (1, -1), (1, 0), (-1, 0), (1, 1), (-1, -1))
_MOST_NAMES = 45
_MOST_SHAPES = 5000  # an SVG holds any more as one bitmap
_PADDING = 40  # points between the routes and the edge of the map


def draw(
    scene: Scene,
    paths: Sequence[GraphPath],
    marks: Marks,
    coordinates: Coordinates,
    graph: Backdrop,
    explored: Collection[Vertex],
) -> Page:
    # A small graph is shown whole, with every name. Any other is framed on the routes.
    landmarks = list(coordinates) if len(coordinates) <= _MOST_NAMES else []
    canvas = _Canvas(scene, Box.around([scene.box[:2], scene.box[2:], *scene.places(landmarks)]))
    canvas.draw_background(graph)
    if explored:
        canvas.draw_explored(explored, largest_dot=13 if landmarks else 3)
    canvas.draw_routes(paths)
    canvas.draw_names(marks, landmarks)
    canvas.tag_routes(route_tags(paths))
    return canvas.page


class _Canvas:
    """Axes in the coordinates' own units, so that a user can draw more on them."""

    def __init__(self, scene: Scene, frame: Box) -> None:
        self._scene = scene
        low, high = np.array(frame[:2]), np.array(frame[2:])
        centre = (low + high) / 2
        aspect = np.array([narrowing(centre[1]) if scene.geographic else 1, 1])
        extent = (high - low) * aspect
        room = np.array([NARROWEST, 560]) - 2 * _PADDING
        unit = float(max(extent / room)) or 1e-5
        self._point = unit / aspect  # a typographic point, in units of x and of y
        size = np.array([NARROWEST, max(extent[1] / unit + 2 * _PADDING, 300)])
        self.page, self._axes = Page.around(*size)
        self._view = Box(*(centre - size * self._point / 2), *(centre + size * self._point / 2))
        self._axes.set(xlim=self._view[::2], ylim=self._view[1::2])
        # What labels must keep off, in pixels.
        self._routes: list[Path] = []
        self._taken: list[Bbox] = []

    def draw_background(self, graph: Backdrop) -> None:
        streets, dots = self._scene.background(graph, self._view)
        width = 0.4 if len(streets) > _MOST_SHAPES else 0.9
        self._lines(streets, color=_STREETS, linewidth=width, zorder=2)
        self._dots(dots, markersize=2, markeredgewidth=0, color=_STREETS, zorder=1)

    def draw_explored(self, explored: Collection[Vertex], largest_dot: float) -> None:
        dots = [point for point in self._scene.places(explored) if self._view.holds(point)]
        size = min(largest_dot, max(1.2, 110 / math.sqrt(len(dots) + 1)))
        self._dots(dots, markersize=size, markeredgewidth=0, color=_EXPLORED, zorder=3)
        label = f"{len(explored):,} explored"
        self._axes.plot([], [], "o", markersize=6, color=_EXPLORED, label=label)

    def draw_routes(self, paths: Sequence[GraphPath]) -> None:
        for number, path in enumerate(paths[: len(COLOURS)]):
            parts = [self._in_lane(stretch) for stretch in self._scene.stretches(number)]
            if parts:
                line = np.concatenate(parts)
                self._axes.plot(*line.T, gid=f"route-{number + 1}", **route_style(number, path))
                self._routes.append(Path(self._axes.transData.transform(line)))
        if rest := self._scene.routes[len(COLOURS) :]:
            steps = dict.fromkeys(step for route in rest for step in route)
            self._lines(steps, **route_style(len(COLOURS), paths[len(COLOURS)]))

    def draw_names(self, marks: Marks, landmarks: Sequence[Vertex]) -> None:
        """Name the ends and the stops, and as many other vertices as there is room for."""
        places = self._scene.places
        marked = [each for each in self._scene.vertices if marks.role(each) != "vertex"]
        passed = self._scene.vertices[len(marked) :]
        if len(passed) > _MOST_NAMES or not (landmarks or all(map(marks.has_name, passed))):
            passed = []
        on_routes = set(places([*marked, *passed]))
        others = [other for other in landmarks if places([other])[0] not in on_routes]
        self._dots(places(others), markersize=3, color=FAINT_INK, zorder=6)
        self._dots(places(passed), markersize=7, markerfacecolor="white", color=INK, zorder=6)
        for vertices, marker in ((marks.stops, "D"), (marks.starts, "o"), (marks.targets, "s")):
            style = {"marker": marker, "markeredgecolor": "white", "color": INK}
            self._dots(places(vertices), markersize=10, zorder=6, **style)
        for point in places([*marked, *passed, *others]):
            pixel = self._axes.transData.transform(point)
            self._taken.append(Bbox([pixel, pixel]).padded(6))

        backing = {"color": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5}
        for vertex, point in zip(marked, places(marked), strict=True):
            name = short(marks.name(vertex)) if marks.has_name(vertex) else marks.role(vertex)
            if name == "stop" and len(marks.stops) > 1:
                name = f"stop {marks.stops.index(vertex) + 1}"
            self._label(name, point, size=10.5, weight="bold", bbox=backing)
        for vertices, size, colour in ((passed, 8.5, INK), (others, 7.5, FAINT_INK)):
            for vertex in filter(marks.has_name, vertices):
                (point,) = places([vertex])
                name = short(marks.name(vertex))
                self._label(name, point, optional=True, size=size, color=colour, bbox=backing)

    def tag_routes(self, tags: Sequence[str]) -> None:
        """Point at the place where each route goes its own way, however short that is."""
        for number, (tag, colour) in enumerate(zip(tags, COLOURS, strict=False)):
            if point := self._scene.own_point(number):
                self._label(
                    tag,
                    point,
                    gaps=(14, 28),
                    size=8,
                    weight="bold",
                    color="white",
                    bbox={"boxstyle": "circle,pad=0.25", "color": colour},
                    arrowprops={"arrowstyle": "-", "color": colour, "shrinkA": 0, "shrinkB": 0},
                )

    def _label(
        self,
        text: str,
        point: Point,
        *,
        gaps: Sequence[float] = (8,),
        optional: bool = False,
        **style: Any,
    ) -> None:
        """Write beside a point, on the side where it covers least."""
        label = self._axes.annotate(
            text, point, xytext=(0, 0), textcoords="offset points", zorder=7, **style
        )

        def clutter(place: tuple[tuple[int, int], float]) -> tuple[bool, int, int]:
            box = _move(label, *place)
            is_cut_off = box.x0 < 0 or box.x1 > self.page.bbox.x1
            crossings = sum(route.intersects_bbox(box, filled=False) for route in self._routes)
            return is_cut_off, box.count_overlaps(self._taken), crossings

        box = _move(label, *min(((side, gap) for gap in gaps for side in _SIDES), key=clutter))
        if optional and box.count_overlaps(self._taken):
            label.remove()
        else:
            self._taken.append(box.padded(2))

    def _in_lane(self, stretch: Stretch) -> Any:
        """The line moved sideways into its lane."""
        line = np.array(stretch.line) / self._point
        if stretch.lane is not None:
            # Bends that are finer than the move would turn into curls.
            kept = [line[0]]
            for point in line[1:-1]:
                if min(math.dist(point, kept[-1]), math.dist(point, line[-1])) > 2 * ROUTE_WIDTH:
                    kept.append(point)
            line = np.array([*kept, line[-1]])
            headings = np.diff(line, axis=0)
            headings /= np.maximum(np.hypot(*headings.T), 1e-9)[:, None]
            mean = (np.vstack([headings[:1], headings]) + np.vstack([headings, headings[-1:]])) / 2
            mitre = mean / np.maximum((mean**2).sum(axis=1), 0.4)[:, None]
            line += stretch.lane * ROUTE_WIDTH * mitre[:, ::-1] * (-1, 1)
        return line * self._point

    def _lines(self, lines: Collection[Line], **style: Any) -> None:
        """Draw one line with breaks in it, which is far quicker than many lines."""
        gap = (math.nan, math.nan)
        points = np.reshape([point for line in lines for point in (*line, gap)], (-1, 2))
        self._axes.plot(*points.T, rasterized=len(lines) > _MOST_SHAPES, **style)

    def _dots(self, points: Iterable[Point], marker: str = "o", **style: Any) -> None:
        xs, ys = np.reshape(list(points), (-1, 2)).T
        many = len(xs) > _MOST_SHAPES
        self._axes.plot(xs, ys, linestyle="", marker=marker, rasterized=many, **style)


def _move(label: Annotation, side: tuple[int, int], gap: float) -> Bbox:
    """Put a label on one side of its point, and give the pixels that its text then covers."""
    across, up = side
    gap /= math.hypot(across, up)
    label.xyann = (across * gap, up * gap)
    label.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
    label.get_window_extent()  # this works out the new position
    return Text.get_window_extent(label).padded(4 if label.arrow_patch else 0)
