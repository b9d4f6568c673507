"""Paths as a picture: a map where vertices have points, and a diagram where they have none."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING

from kstar_stream._model.messages import counted, shown
from kstar_stream._model.source import GraphSource, Vertex
from kstar_stream.export._common import Labels, Paths, Points, as_coordinates, as_paths, warn
from kstar_stream.export._marks import EdgeLabel, Marks
from kstar_stream.export._scene import Scene, as_backdrop
from kstar_stream.sources._extras import missing_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    paths: Paths,
    coordinates: Points | None = None,
    *,
    file: str | os.PathLike[str] | None = None,
    graph: GraphSource | None = None,
    explored: Collection[Vertex] = (),
    ends: Sequence[Vertex] | None = None,
    via: Iterable[Vertex] | None = None,
    labels: Labels | None = None,
    edge_label: EdgeLabel = None,
    title: str | None = None,
    caption: str | None = None,
) -> "Figure":
    """Draw paths on a map or, if neither `coordinates` nor `graph` has points, as a diagram.

    The result is a matplotlib figure, which a notebook shows. It is saved too if `file` is given.
    A map shows the streets of `graph`, if that is in memory, and the `explored` vertices.
    A diagram names each edge by `edge_label`: a key of its data, or a function of the edge.
    `via` is the stops to mark. `ends` is `(start, target)`, in case the search found no path.
    """
    if find_spec("matplotlib") is None:
        raise missing_extra("a picture", "plot")
    from kstar_stream.export import _diagram, _figure, _map_picture

    backdrop = as_backdrop(graph)
    if coordinates is None:
        coordinates = getattr(backdrop, "coordinates", None) or {}
    coordinates = as_coordinates(coordinates)
    paths = as_paths(paths)
    marks = Marks(paths, ends, via, labels)
    unplaced = [vertex for vertex in marks.ends if vertex not in coordinates]
    if coordinates and unplaced:
        warn(f"there is no point for {shown(unplaced[0])}; the picture is not a map")
    if caption is None:
        # Paths do not say how they were chosen, and routes that differ are not the shortest.
        caption = counted(len(paths), "path") if paths else "no path found"

    with _figure.style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if marks.ends and not unplaced:
            scene = Scene(paths, coordinates, [*marks.ends, *marks.stops])
            figure = _map_picture.draw(scene, paths, marks, coordinates, backdrop, explored)
        else:
            if len(paths) > _diagram.MOST_ROUTES:
                caption += f", of which {_diagram.MOST_ROUTES} are drawn"
                paths = paths[: _diagram.MOST_ROUTES]
            caption += "; positions are schematic"
            figure = _diagram.draw(paths, marks, edge_label)
            if explored:
                figure.axes[0].plot([], [], linestyle="", label=f"{len(explored):,} explored")
        figure.add_heading(marks.title() if title is None else title, caption)
        figure.add_legend(paths, marks)
        if file is not None:
            figure.save(file)
    return figure
