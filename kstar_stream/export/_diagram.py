"""Routes drawn as boxes and arrows, for vertices with no coordinates. Imports matplotlib.

The layout is Sugiyama's. Boxes stand in columns, and an arrow that passes a column gets a slot of
its own there. Arrows bend only in the gaps between columns, so none runs through a box.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import groupby, pairwise
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, Polygon
from matplotlib.textpath import TextToPath

from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream.export._common import COLOURS, FAINT_INK, INK
from kstar_stream.export._figure import Page, route_style
from kstar_stream.export._marks import EdgeLabel, Marks, label_of, short

MOST_ROUTES = 20
_MOST_BOXES = 30  # beyond this, a row of vertices with no turning becomes one box
# Lengths are in typographic points.
_LANE, _ROW_GAP, _ARROW, _LOOP, _FONT_SIZE = 6, 16, 6, 16, 9
_LARGEST_PAGE = 2000
_STOP_FILL = "#dfe4ea"


@dataclass(eq=False)
class _Box:
    """A vertex, a row of vertices, or the slot in which an arrow passes a column."""

    text: str
    kind: str  # "end", "stop", "vertex", "row" or "slot"
    column: int = 0
    x: float = 0
    y: float = 0
    width: float = 0
    height: float = 0
    headroom: float = 0  # for loops, or for a slot's label
    neighbors: "list[_Box]" = field(default_factory=list)


class _Link(NamedTuple):
    source: _Box
    target: _Box
    label: str


def draw(paths: Sequence[GraphPath], marks: Marks, edge_label: EdgeLabel) -> Page:
    kinds = {
        **dict.fromkeys(marks.starts, "end"),
        **dict.fromkeys(marks.stops, "stop"),
        **dict.fromkeys(marks.targets, "end"),
    }
    boxes = {vertex: _Box(short(marks.name(vertex)), kind) for vertex, kind in kinds.items()}
    links = _links(paths, boxes, marks, edge_label)
    loops = {link: routes for link, routes in links.items() if link.source is link.target}
    chains = _into_columns(boxes.values(), [link for link in links if link not in loops])
    if not paths:
        for column, box in enumerate(boxes.values()):
            box.column = column
    everything = list(dict.fromkeys([*boxes.values(), *(b for c in chains.values() for b in c)]))

    # Each side of a box has a port for every route that meets it there.
    ports: defaultdict[tuple[_Box, bool], list[tuple[_Box, _Link, int]]] = defaultdict(list)
    for link, chain in chains.items():
        for here, there in pairwise(chain):
            for box, other in ((here, there), (there, here)):
                box.neighbors.append(other)
                side = ports[box, other.column > box.column]
                side += [(other, link, route) for route in links[link]]
    for box in everything:
        lanes = max(len(ports[box, False]), len(ports[box, True]))
        box.width = max(_text_width(box.text) + 14, 36) if box.text else 0
        box.height = lanes * _LANE if box.kind == "slot" else max(22, lanes * _LANE + 8)
        box.headroom = 8 if box.kind == "slot" and box.text else 0
    for link, routes in loops.items():
        link.source.headroom += _LOOP + _LANE * len(routes)
    half_widths, width, height = _arrange(everything)

    scale = min(1, _LARGEST_PAGE / max(width, height))
    page, axes = Page.around(width * scale, height * scale)
    axes.set(xlim=(0, width), ylim=(height, 0))
    for box in everything:
        _draw_box(axes, box, scale)
    port_y = {}
    for (box, _), side in ports.items():
        side.sort(key=lambda port: port[0].y)
        for place, port in enumerate(side):
            port_y[box, *port] = box.y + (place - (len(side) - 1) / 2) * _LANE
    for link, chain in chains.items():
        for route in links[link]:
            points = []
            for here, there in pairwise(chain):
                y1, y2 = port_y[here, there, link, route], port_y[there, here, link, route]
                points += _bend(here, y1, there, y2, half_widths)
            _draw_arrow(axes, points, route_style(route, paths[route]), scale)
    _draw_loops(axes, loops, paths, scale)
    return page


def _links(
    paths: Sequence[GraphPath], boxes: dict[Vertex, _Box], marks: Marks, edge_label: EdgeLabel
) -> dict[_Link, list[int]]:
    """Each arrow, and the routes to draw along it. Adds the routes' vertices to `boxes`."""
    steps = {(*edge[:2], label_of(edge, edge_label)) for path in paths for edge in path.edges}
    ways_out, ways_in = (Counter(step[side] for step in steps) for side in (0, 1))
    is_crowded, marked = len(ways_in) > _MOST_BOXES, set(boxes)

    def may_fold(vertex: Vertex) -> bool:
        return is_crowded and vertex not in marked and ways_in[vertex] == ways_out[vertex] == 1

    links: dict[_Link, list[int]] = {}
    for number, path in enumerate(paths):
        for folds, group in groupby(path.vertices, may_fold):
            row = list(group)
            shared = _Box(f"{len(row)} vertices", "row") if folds and len(row) > 1 else None
            for vertex in row:
                boxes.setdefault(vertex, shared or _Box(short(marks.name(vertex)), "vertex"))
        for edge in path.edges:
            link = _Link(boxes[edge.source], boxes[edge.target], label_of(edge, edge_label))
            if link.source is not link.target or link.source.kind != "row":
                routes = links.setdefault(link, [])
                # Grey routes are drawn only where they add an arrow.
                if number not in routes and (number < len(COLOURS) or not routes):
                    routes.append(number)
    return links


def _into_columns(boxes: Iterable[_Box], links: Sequence[_Link]) -> dict[_Link, list[_Box]]:
    """Give each box a column. Returns, for each link, its two ends with the slots between."""
    before: dict[_Box, list[_Box]] = {box: [] for box in boxes}
    for source, target, _ in links:
        if _comes_before(target, source, before):  # it closes a cycle, so it points left
            source, target = target, source
        before[target].append(source)
    stride = 2 if any(link.label for link in links) else 1  # a label needs a column too
    for box in TopologicalSorter(before).static_order():
        box.column = max((other.column + stride for other in before[box]), default=0)
    chains = {}
    for link in links:
        first, last = link.source.column, link.target.column
        columns = range(first, last, 1 if first < last else -1)[1:]
        slots = [_Box("" if at else link.label, "slot", c) for at, c in enumerate(columns)]
        chains[link] = [link.source, *slots, link.target]
    return chains


def _comes_before(box: _Box, other: _Box, before: dict[_Box, list[_Box]]) -> bool:
    seen, stack = {other}, [other]
    while stack and box not in seen:
        new = set(before[stack.pop()]) - seen
        seen |= new
        stack += new
    return box in seen


def _arrange(boxes: Sequence[_Box]) -> tuple[dict[int, float], float, float]:
    """Place the boxes. Returns half the width of each column, and the whole width and height."""
    by_column = sorted(boxes, key=lambda box: box.column)
    columns = [list(group) for _, group in groupby(by_column, lambda box: box.column)]
    for column in columns:
        _stack(column)
    # Each box moves towards its neighbours, which untangles the arrows and straightens them.
    for sweep in range(12):
        for column in columns[:: -1 if sweep % 2 else 1]:
            for box in column:
                box.y = fmean(other.y for other in box.neighbors or [box])
            column.sort(key=lambda box: box.y)
            _stack(column)
    top = min((box.y - box.height / 2 - box.headroom for box in boxes), default=0) - _ROW_GAP
    for box in boxes:
        box.y -= top
    height = max((box.y + box.height / 2 for box in boxes), default=0) + _ROW_GAP
    half_widths, left, gap = {}, 2.0, 0.0
    for column in columns:
        half = half_widths[column[0].column] = max(box.width for box in column) / 2
        for box in column:
            box.x = left + gap + half
        left += gap + 2 * half
        ahead = [abs(b.y - n.y) for b in column for n in b.neighbors if n.column > b.column]
        steepest = min(max(ahead, default=60), 200)
        gap = max(22, 240 / len(columns)) + steepest / 2
    return half_widths, left + 2, height


def _stack(column: Sequence[_Box]) -> None:
    """Push boxes apart until none overlap: half of the way down, and half of the way up."""
    gaps = [(a.height + b.height) / 2 + b.headroom + _ROW_GAP for a, b in pairwise(column)]
    packed = np.cumsum([0, *gaps])
    slack = np.array([box.y for box in column]) - packed
    down, up = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    for box, y in zip(column, packed + (down + up) / 2, strict=True):
        box.y = float(y)


def _bend(
    here: _Box, y1: float, there: _Box, y2: float, half_widths: dict[int, float]
) -> list[tuple[float, float]]:
    """From a box to the edge of its column, across the gap in an S, and on to the next box."""
    way = 1 if there.column > here.column else -1
    x1 = here.x + way * half_widths[here.column]
    x2 = there.x - way * (half_widths[there.column] + _ARROW + 1)
    shares = np.linspace(0, 1, 17)
    curve = zip(x1 + (x2 - x1) * shares, y1 + (y2 - y1) * shares**2 * (3 - 2 * shares), strict=True)
    start, end = here.x + way * here.width / 2, there.x - way * there.width / 2
    return [(start, y1), *curve, (end, y2)]


def _draw_box(axes: Axes, box: _Box, scale: float) -> None:
    style: dict[str, Any] = {"size": _FONT_SIZE * scale, "ha": "center", "zorder": 7}
    if box.kind == "slot":
        if box.text:
            top = box.y - box.height / 2
            axes.text(box.x, top, box.text, va="bottom", color=FAINT_INK, **style)
        return
    is_end, is_stop, is_row = (box.kind == kind for kind in ("end", "stop", "row"))
    outline = FancyBboxPatch(
        (box.x - box.width / 2, box.y - box.height / 2),
        box.width,
        box.height,
        boxstyle="round,pad=0,rounding_size=5",
        facecolor=INK if is_end else _STOP_FILL if is_stop else "white",
        edgecolor=FAINT_INK if is_row else INK,
        linestyle="dotted" if is_row else "solid",
        linewidth=scale * (2.2 if is_stop else 1),
        zorder=6,
    )
    axes.add_patch(outline)
    colour = "white" if is_end else FAINT_INK if is_row else INK
    axes.text(box.x, box.y, box.text, va="center_baseline", color=colour, **style)


def _draw_loops(
    axes: Axes, loops: dict[_Link, list[int]], paths: Sequence[GraphPath], scale: float
) -> None:
    """An edge from a vertex to itself is an arch over its box."""
    rises: defaultdict[_Box, float] = defaultdict(float)
    angles = np.linspace(np.pi, 0, 25)
    for (box, _, label), routes in loops.items():
        top = box.y - box.height / 2
        rises[box] += _LOOP / 2
        for route in routes:
            rises[box] += _LANE
            xs = box.x + (box.width / 2 - 4) * np.cos(angles)
            ys = top - _ARROW - 1 - (rises[box] - _ARROW) * np.sin(angles)
            arch = [(xs[0], top), *zip(xs, ys, strict=True), (xs[-1], top)]
            _draw_arrow(axes, arch, route_style(route, paths[route]), scale)
        if label:
            style: dict[str, Any] = {"size": _FONT_SIZE * scale, "color": FAINT_INK}
            axes.text(box.x, top - rises[box] - 2, label, ha="center", va="bottom", **style)
        rises[box] += _LOOP / 2


def _draw_arrow(
    axes: Axes, points: Sequence[tuple[float, float]], style: dict[str, Any], scale: float
) -> None:
    line = np.array(points)
    tip = line[-1].copy()
    along = (tip - line[-2]) / np.hypot(*(tip - line[-2]))
    across = along[::-1] * (-1, 1) * _LANE / 2
    base = line[-1] = tip - along * _ARROW
    axes.plot(*line.T, **style | {"linewidth": 0.8 * scale * style["linewidth"]})
    head = Polygon([tip, base + across, base - across], color=style["color"], linewidth=0, zorder=5)
    axes.add_patch(head)


def _text_width(text: str) -> float:
    font = FontProperties(size=_FONT_SIZE)
    return TextToPath().get_text_width_height_descent(text, font, ismath=False)[0] if text else 0
