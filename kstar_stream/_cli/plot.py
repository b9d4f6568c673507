"""The picture: the routes over the explored region. Importing this imports matplotlib."""

import math
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from kstar_stream import Edge, GraphPath
from kstar_stream._cli.output import Points
from kstar_stream._cli.schematic import lay_out
from kstar_stream._cli.terminal import say
from kstar_stream._cli.text import counted, printable, tidy_cost

Route: TypeAlias = Sequence[Hashable]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
_INK, _FAINT_INK, _OTHER_ROUTES, _EXPLORED, _EDGES = (
    "#1f2933", "#7b8794", "#616e7c", "#b9d3ea", "#dde1e6"
)  # fmt: skip
_MOST_LABELS = 45
_MOST_SHAPES = 5000  # an SVG holds any more as one bitmap
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": _INK,
    "font.size": 9,
    "lines.solid_capstyle": "round",
    "agg.path.chunksize": 10_000,
    "svg.hashsalt": "kstar-stream",  # the same search gives the same file
}


def draw(
    file: Path,
    ends: tuple[Hashable, Hashable],
    paths: Sequence[GraphPath],
    explored: Sequence[Hashable],
    *,
    points: Points,
    geographic: bool,
    edges: Iterable[Edge],
) -> None:
    routes: list[Route] = [path.vertices for path in paths] or [ends]
    on_routes = dict.fromkeys(chain.from_iterable(routes))
    is_map = all(end in points for end in ends)
    if points and (missing := [vertex for vertex in on_routes if vertex not in points]):
        outcome = "the picture skips such vertices" if is_map else "the picture is not a map"
        say(f"Warning: --nodes has no point for {missing[0]!r}; {outcome}")
    if not is_map:
        points, edges = lay_out(routes, explored), ()
    elif geographic:
        points = _flattened(points, points[ends[0]][1] / 2 + points[ends[1]][1] / 2)

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(9, 6), dpi=110)
        axes = figure.add_axes((0.02, 0.02, 0.96, 0.87))
        canvas = _Canvas(axes, points, [*on_routes, *explored])
        canvas.draw_routes(paths)
        canvas.draw_region(explored, edges)
        canvas.label(ends, list(on_routes), is_map)
        title = f"{_short(ends[0])} to {_short(ends[1])}"
        facts = counted(len(paths), "shortest path") if paths else "no path found"
        caveat = "" if is_map else "; positions are schematic"
        figure.text(0.025, 0.945, title, size=15, weight="bold")
        figure.text(0.025, 0.908, facts + caveat, size=10, color=_FAINT_INK)
        figure.legend(loc="upper right", ncols=3, frameon=False, columnspacing=1.4)
        kind = file.suffix[1:].lower()
        figure.savefig(file, format=kind, metadata={"Date" if kind == "svg" else "Software": None})


class _Canvas:
    def __init__(self, axes: Axes, points: Points, in_view: Iterable[Hashable]) -> None:
        self._axes, self._points = axes, points
        places = self._places(in_view)
        low, high = places.min(axis=0), places.max(axis=0)
        size = axes.bbox.size * 72 / axes.figure.dpi
        self._point = 1.16 * float(max((high - low) / size)) or 1.0  # a typographic one, as data
        centre, reach = (low + high) / 2, size * self._point / 2
        (left, bottom), (right, top) = centre - reach, centre + reach
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()

    def draw_region(self, explored: Sequence[Hashable], edges: Iterable[Edge]) -> None:
        self._segments((edge[:2] for edge in edges), color=_EDGES, zorder=1)
        places = self._places(explored)
        self._axes.plot(
            *places.T,
            linestyle="",
            marker="o",
            markersize=min(17, max(1, 170 / math.sqrt(len(places) + 1))),
            markeredgewidth=0,
            color=_EXPLORED,
            zorder=2,
            rasterized=len(places) > _MOST_SHAPES,
        )
        label = f"{len(explored):,} explored"
        self._axes.plot([], [], "o", markersize=8, color=_EXPLORED, label=label)

    def draw_routes(self, paths: Sequence[GraphPath]) -> None:
        best, rest = paths[: len(_COLOURS)], paths[len(_COLOURS) :]
        routes = [[each for each in path.vertices if each in self._points] for path in best]
        side_by_side = all(len(route) <= _MOST_LABELS for route in routes)
        lines = self._strands(routes) if side_by_side else map(self._places, routes)
        for path, line, colour in zip(best, lines, _COLOURS, strict=False):
            label = f"#{path.rank}  {tidy_cost(path.cost)}"
            zorder = 4 + 1 / path.rank
            self._axes.plot(*line.T, color=colour, linewidth=2.2, zorder=zorder, label=label)
        if rest:
            steps = dict.fromkeys(step for path in rest for step in pairwise(path.vertices))
            label = f"{len(rest):,} more, to {tidy_cost(rest[-1].cost)}"
            self._segments(steps, color=_OTHER_ROUTES, zorder=3, label=label)

    def label(self, ends: Route, on_routes: Route, is_map: bool) -> None:
        """Name the ends, and as many other vertices as there is room for."""
        stops = on_routes if len(on_routes) <= _MOST_LABELS else []
        others = list(self._points) if is_map and len(self._points) <= _MOST_LABELS else []
        self._dots(others, markersize=3, color=_FAINT_INK)
        self._dots(stops, markersize=8, markerfacecolor="white", color=_INK)
        self._dots(ends, markersize=11, markeredgecolor="white", color=_INK)
        boxes: list[Any] = []
        for vertex in dict.fromkeys([*ends, *stops, *others]):
            if vertex not in self._points:
                continue
            is_stop = vertex in ends or vertex in stops
            name = self._axes.annotate(
                _short(vertex),
                self._points[vertex],
                xytext=(0, 9 if is_stop else 5),
                textcoords="offset points",
                horizontalalignment="center",
                size=10 if vertex in ends else 8.5 if is_stop else 7.5,
                weight="bold" if vertex in ends else "normal",
                color=_INK if is_stop else _FAINT_INK,
                path_effects=[withStroke(linewidth=2.5, foreground="white")],
                zorder=7,
            )
            if name.get_window_extent().count_overlaps(boxes):
                name.xyann = (0, -16)
            if name.get_window_extent().count_overlaps(boxes):
                name.remove()
            else:
                boxes.append(name.get_window_extent())

    def _strands(self, routes: Sequence[Route]) -> Iterable[Any]:
        """Routes that share an edge run side by side along it, as on a metro map."""
        sharing: defaultdict[frozenset[Hashable], dict[int, None]] = defaultdict(dict)
        for number, route in enumerate(routes):
            for step in pairwise(route):
                sharing[frozenset(step)][number] = None
        for number, route in enumerate(routes):
            line = []
            for step in pairwise(route):
                users, places = list(sharing[frozenset(step)]), self._places(step)
                first, last = sorted(places.tolist())
                angle = math.atan2(last[1] - first[1], last[0] - first[0])
                shift = 2.3 * self._point * ((len(users) - 1) / 2 - users.index(number))
                line.append(places + shift * np.array([-math.sin(angle), math.cos(angle)]))
            yield np.reshape(line, (-1, 2))

    def _segments(self, steps: Iterable[Route], **style: Any) -> None:
        """One broken line, which is far quicker to draw than a line for each."""
        gap = (math.nan, math.nan)
        find = self._points.get
        line = np.reshape([(find(u, gap), find(v, gap), gap) for u, v in steps], (-1, 2))
        many = len(line) > 3 * _MOST_SHAPES
        self._axes.plot(*line.T, linewidth=0.4 if many else 1, rasterized=many, **style)

    def _dots(self, vertices: Route, **style: Any) -> None:
        self._axes.plot(*self._places(vertices).T, linestyle="", marker="o", zorder=6, **style)

    def _places(self, vertices: Iterable[Hashable]) -> Any:
        return np.reshape([place for place in map(self._points.get, vertices) if place], (-1, 2))


def _flattened(points: Points, latitude: float) -> Points:
    """Degrees of longitude shrink away from the equator."""
    shrink = max(math.cos(math.radians(latitude)), 0.1)
    return {vertex: (x * shrink, y) for vertex, (x, y) in points.items()}


def _short(vertex: Hashable) -> str:
    name = printable(vertex)
    return name if len(name) <= 22 else f"{name[:21]}…"
