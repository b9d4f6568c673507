"""What the exports share: their arguments, their warning, and how they name routes."""

import math
import os
import sys
import warnings
from collections.abc import AsyncIterable, Hashable, Iterable, Mapping, Sequence
from typing import TypeAlias

from kstar_stream._model.edges import Edge
from kstar_stream._model.messages import counted, printable, shown
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Cost, Vertex
from kstar_stream.sources import Coordinates

Paths: TypeAlias = GraphPath | Iterable[GraphPath]
Points: TypeAlias = Mapping[Vertex, Sequence[float]]

# Okabe and Ito's colours, which stay apart for colour-blind readers. Later routes are grey.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
GREY, INK, FAINT_INK = "#7b8794", "#1f2933", "#616e7c"
_LONGEST_NAME = 28


class ExportWarning(UserWarning):
    """A result was exported, but not as it should be: a vertex has no point, for example."""


def warn(message: str) -> None:
    """Warn at the line that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExportWarning, stacklevel=level)


def as_paths(paths: Paths) -> list[GraphPath]:
    if isinstance(paths, GraphPath):
        return [paths]
    if isinstance(paths, AsyncIterable):
        raise TypeError("collect an async stream first: paths = [path async for path in stream]")
    collected = list(paths)
    for path in collected:
        if not isinstance(path, GraphPath):
            raise TypeError(f"expected paths from a search, and got {shown(path)}")
    return collected


def as_coordinates(points: Points) -> Coordinates:
    if not isinstance(points, Mapping):
        raise TypeError(
            f"coordinates map each vertex to (x, y), and this is a {type(points).__name__}; "
            "see Coordinates.from_file and Coordinates.from_networkx"
        )
    return points if isinstance(points, Coordinates) else Coordinates(points)


def ends_of(paths: Sequence[GraphPath], ends: Sequence[Vertex] | None) -> list[list[Vertex]]:
    """The starts and the targets, each named once."""
    routes = [path.vertices for path in paths] or ([tuple(ends)] if ends else [])
    return [list(dict.fromkeys(route[side] for route in routes)) for side in (0, -1)]


def default_title(starts: Sequence[Vertex], targets: Sequence[Vertex]) -> str:
    def side(vertices: Sequence[Vertex], noun: str) -> str:
        return short(vertices[0]) if len(vertices) == 1 else counted(len(vertices), noun)

    return f"{side(starts, 'start')} to {side(targets, 'target')}" if starts else "No path"


def short(name: object) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_NAME else f"{text[: _LONGEST_NAME - 1]}…"


def label_of(edge: Edge, key: Hashable | None) -> str:
    """What an edge's data holds under `key`, or "" if nothing."""
    value = edge.data.get(key) if key is not None and isinstance(edge.data, Mapping) else None
    return "" if value is None else short(value)


def legend_entries(paths: Sequence[GraphPath]) -> list[str]:
    """Such as "#2, cost 2140 (+0.4%)", for each path."""
    entries = []
    for path, cost in zip(paths, rounded_costs([path.cost for path in paths]), strict=True):
        entry = f"#{path.rank}, cost {cost}"
        if paths[0].rank == 1 < path.rank and 0 < paths[0].cost < path.cost < 1e300:
            extra = 100 * (float(path.cost) / max(float(paths[0].cost), 1e-300) - 1)
            entry += f" (+{extra:.{1 if extra < 10 else 0}f}%)" if 0.05 <= extra < 1000 else ""
        entries.append(entry if path.proven else f"{entry}, not proven")
    return entries


def rounded_costs(costs: Sequence[Cost]) -> list[str]:
    """Four digits of each cost, or as many more as it takes to tell the best ones apart."""

    def rounded(cost: Cost, digits: int) -> str:
        if not abs(cost) < 1e300 or cost == 0:
            return short(cost or 0)
        size = math.floor(math.log10(abs(float(cost)) or 1))
        if not -5 < size < 15:
            return f"{float(cost):.{digits}g}"
        text = f"{float(cost):.{max(0, digits - 1 - size)}f}"
        return text.rstrip("0").rstrip(".") if "." in text else text

    def kinds(digits: int) -> int:
        return len({rounded(cost, digits) for cost in costs[: len(COLOURS)]})

    digits = next(digits for digits in range(4, 9) if kinds(digits) >= kinds(8))
    return [rounded(cost, digits) for cost in costs]
