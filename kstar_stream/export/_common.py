"""What the exports share: their arguments, their colours and their warning."""

import os
import sys
import warnings
from collections.abc import AsyncIterable, Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from kstar_stream._model.messages import counted, shown
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream._pairs import PairResult
from kstar_stream.sources import Coordinates

Paths: TypeAlias = GraphPath | PairResult | Iterable[GraphPath] | Iterable[PairResult]
Points: TypeAlias = Mapping[Vertex, Sequence[float]]
Labels: TypeAlias = Mapping[Vertex, object] | Callable[[Vertex], object]

# Okabe and Ito's colours, which stay apart for colour-blind readers. Later routes are grey.
COLOURS = ("#d55e00", "#0072b2", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
GREY, INK, FAINT_INK = "#7b8794", "#1f2933", "#616e7c"


class ExportWarning(UserWarning):
    """A result was exported, but not as it should be: a vertex has no point, for example."""


def warn(message: str) -> None:
    """Warn at the line that called this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExportWarning, stacklevel=level)


def collected(paths: Paths) -> tuple[list[GraphPath], list[PairResult]]:
    """The paths, or else the results of many pairs, in the order of their input."""
    if isinstance(paths, AsyncIterable) and not isinstance(paths, Iterable):
        raise TypeError("collect an async stream first: paths = [path async for path in stream]")
    items: list[Any] = [paths] if isinstance(paths, GraphPath | PairResult) else list(paths)
    kind = PairResult if items and isinstance(items[0], PairResult) else GraphPath
    for item in items:
        if not isinstance(item, kind):
            raise TypeError(f"expected paths from a search, and got {shown(item)}")
    return (items, []) if kind is GraphPath else ([], sorted(items, key=lambda each: each.index))


def as_paths(paths: Paths) -> list[GraphPath]:
    alone, results = collected(paths)
    warn_of_errors(results)
    return alone or [path for result in results for path in result.paths]


def warn_of_errors(results: Sequence[PairResult]) -> None:
    if failed := [result for result in results if result.error is not None]:
        warn(
            f"paths may be missing for {counted(len(failed), 'pair')}, of which the first is "
            f"{shown(failed[0].start)} to {shown(failed[0].target)}: {failed[0].error}"
        )


def as_coordinates(points: Points) -> Coordinates:
    if not isinstance(points, Mapping):
        raise TypeError(
            f"coordinates map each vertex to (x, y), and this is a {type(points).__name__}; "
            "see Coordinates.from_file and Coordinates.from_networkx"
        )
    return points if isinstance(points, Coordinates) else Coordinates(points)


def namer(labels: Labels | None) -> Callable[[Vertex], object]:
    """A function that gives a vertex's label, or the vertex itself if it has none."""
    if labels is None:
        return lambda vertex: vertex
    if isinstance(labels, str) or not (callable(labels) or hasattr(labels, "__getitem__")):
        raise TypeError(
            f"labels is a mapping or a function from a vertex to its name, not {shown(labels)}"
        )

    def name(vertex: Vertex) -> object:
        try:
            label = labels(vertex) if callable(labels) else labels[vertex]
        except LookupError:
            return vertex
        return vertex if label is None or str(label) in ("", "nan", "<NA>") else label

    return name
