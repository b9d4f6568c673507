"""The picture: the routes over the explored region. Importing this imports matplotlib."""

import math
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import chain, pairwise
from pathlib import Path
from statistics import fmean
from typing import Any, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from kstar_stream import Edge, GraphPath
from kstar_stream._cli.output import Points
from kstar_stream._cli.schematic import lay_out
from kstar_stream._cli.terminal import say
from kstar_stream._cli.text import printable, tidy_cost
from kstar_stream.messages import counted

Route: TypeAlias = Sequence[Hashable]

# Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
_INK, _FAINT_INK, _OTHER_ROUTES, _EXPLORED, _EDGES = (
    "#1f2933", "#7b8794", "#616e7c", "#b9d3ea", "#dde1e6"
)  # fmt: skip
_SIDES = ((0, 1), (0, -1), (-1, 1), (1, -1), (1, 0), (-1, 0), (1, 1), (-1, -1))
_MOST_LABELS = 45
_MOST_SHAPES = 5000  # an SVG holds any more as one bitmap
_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": _INK,
    "font.size": 9,
    "lines.solid_capstyle": "round",
    "agg.path.chunksize": 10_000,
    "svg.fonttype": "none",  # the viewer has fonts for scripts that matplotlib lacks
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
    latitude = fmean(points[end][1] for end in ends) if is_map and geographic else 0
    landmarks = list(points) if is_map and len(points) <= _MOST_LABELS else []

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(9, 7.4), dpi=100)
        axes = figure.add_axes((0.02, 0.07, 0.96, 0.84))
        canvas = _Canvas(axes, points, latitude, in_view=[*on_routes, *explored, *landmarks])
        canvas.draw_routes(paths)
        canvas.draw_region(explored, edges, largest_dot=15 if is_map else 4)
        canvas.label(ends, list(on_routes), landmarks)
        title = f"{_short(ends[0])} to {_short(ends[1])}"
        facts = counted(len(paths), "shortest path") if paths else "no path found"
        caveat = "" if is_map else "; positions are schematic"
        figure.text(0.025, 0.95, title, size=15, weight="bold")
        figure.text(0.025, 0.92, facts + caveat, size=10, color=_FAINT_INK)
        figure.legend(loc="lower center", ncols=3 if len(paths) < 6 else 4, frameon=False)
        kind = file.suffix[1:].lower()
        figure.savefig(file, format=kind, metadata={"Date" if kind == "svg" else "Software": None})


class _Canvas:
    def __init__(self, axes: Axes, points: Points, latitude: float, in_view: Route) -> None:
        # Degrees of longitude shrink away from the equator.
        self._stretch = np.array([max(math.cos(math.radians(latitude)), 0.1), 1])
        self._axes, self._points = axes, points
        self._lines: list[Any] = []  # the routes in pixels, for labels to keep off
        places = self._places(in_view)
        low, high = places.min(axis=0), places.max(axis=0)
        size = np.array([axes.bbox.width, axes.bbox.height]) * 72 / axes.figure.dpi
        self._point = 1.1 * float(max((high - low) / size)) or 1.0  # a typographic one, as data
        centre, reach = (low + high) / 2, size * self._point / 2
        (left, bottom), (right, top) = centre - reach, centre + reach
        axes.set(xlim=(left, right), ylim=(bottom, top))
        axes.set_axis_off()

    def draw_region(
        self, explored: Sequence[Hashable], edges: Iterable[Edge], largest_dot: float
    ) -> None:
        self._segments((edge[:2] for edge in edges), color=_EDGES, zorder=1)
        places = self._places(explored)
        self._axes.plot(
            *places.T,
            linestyle="",
            marker="o",
            markersize=min(largest_dot, max(1, 170 / math.sqrt(len(places) + 1))),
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
            label = f"#{path.rank}, cost {tidy_cost(path.cost)}"
            zorder = 4 + 1 / path.rank
            (drawn,) = self._axes.plot(*line.T, color=colour, lw=2.2, zorder=zorder, label=label)
            self._lines.append(drawn.get_path().transformed(self._axes.transData))
        if rest:
            steps = dict.fromkeys(step for path in rest for step in pairwise(path.vertices))
            label = f"{len(rest):,} more, up to {tidy_cost(rest[-1].cost)}"
            self._segments(steps, color=_OTHER_ROUTES, zorder=3, label=label)

    def label(self, ends: Route, on_routes: Route, landmarks: Route) -> None:
        """Name the ends, and as many other vertices as there is room for."""
        stops = on_routes if len(on_routes) <= _MOST_LABELS else []
        spelt = set(map(str, [*ends, *stops]))  # the node file's 7 may be the graph's "7"
        others = [vertex for vertex in landmarks if str(vertex) not in spelt]
        self._dots(others, markersize=3, color=_FAINT_INK)
        self._dots(stops, markersize=8, markerfacecolor="white", color=_INK)
        self._dots(ends, markersize=11, markeredgecolor="white", color=_INK)
        named = [each for each in dict.fromkeys([*ends, *stops, *others]) if each in self._points]
        to_pixels = self._axes.transData.transform
        taken = [Bbox([dot, dot]).padded(5) for dot in to_pixels(self._places(named))]
        for vertex in named:
            is_end, is_stop = vertex in ends, vertex in stops
            name = self._axes.annotate(
                _short(vertex),
                self._places([vertex])[0],
                xytext=(0, 0),
                textcoords="offset points",
                size=10.5 if is_end else 8.5 if is_stop else 7.5,
                weight="bold" if is_end else "normal",
                color=_INK if is_end or is_stop else _FAINT_INK,
                bbox={"color": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5},
                zorder=7,
            )
            side = min(_SIDES, key=lambda side: self._clutter(_move(name, side), taken))
            box = _move(name, side)
            if box.count_overlaps(taken) and not is_end:
                name.remove()
            else:
                taken.append(box.padded(2))

    def _clutter(self, box: Bbox, taken: Sequence[Bbox]) -> tuple[bool, int, int]:
        """How bad a place this is for a label."""
        is_cut_off = box.x0 < 0 or box.x1 > self._axes.figure.bbox.x1
        crossings = sum(line.intersects_bbox(box, filled=False) for line in self._lines)
        return is_cut_off, box.count_overlaps(taken), crossings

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
        self._axes.plot(
            *(line * self._stretch).T, linewidth=0.4 if many else 1, rasterized=many, **style
        )

    def _dots(self, vertices: Route, **style: Any) -> None:
        self._axes.plot(*self._places(vertices).T, linestyle="", marker="o", zorder=6, **style)

    def _places(self, vertices: Iterable[Hashable]) -> Any:
        places = [place for place in map(self._points.get, vertices) if place]
        return np.reshape(places, (-1, 2)) * self._stretch


def _move(label: Annotation, side: tuple[int, int]) -> Bbox:
    across, up = side
    gap = 9 / math.hypot(across, up)
    label.xyann = (across * gap, up * gap)
    label.set(ha=("center", "left", "right")[across], va=("center", "bottom", "top")[up])
    return label.get_window_extent()


def _short(vertex: Hashable) -> str:
    name = printable(vertex)
    return name if len(name) <= 22 else f"{name[:21]}…"
