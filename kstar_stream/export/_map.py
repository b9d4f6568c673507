"""Paths as an interactive map: one HTML page, with Leaflet inside it."""

import html
import json
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from string import Template

from kstar_stream._model.messages import shown
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import GraphSource, Vertex
from kstar_stream.export._common import (
    COLOURS,
    GREY,
    Labels,
    Paths,
    Points,
    as_coordinates,
    as_paths,
)
from kstar_stream.export._marks import EdgeLabel, Marks, label_of, legend_entries
from kstar_stream.export._scene import Box, Scene, as_backdrop
from kstar_stream.export._shapes import Line
from kstar_stream.sources._extras import missing_extra

_OPENSTREETMAP = "https://tile.openstreetmap.org/{z}/{x}/{y}.png"


@dataclass(frozen=True, repr=False)
class RouteMap:
    """An interactive map. A notebook shows it, and `save` writes it to a file."""

    html: str
    """The whole page."""

    def save(self, file: str | os.PathLike[str]) -> None:
        Path(file).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return (
            f'<iframe srcdoc="{html.escape(self.html)}" sandbox="allow-scripts allow-popups" '
            'title="Map of the routes" style="width: 100%; height: 520px; border: 0"></iframe>'
        )


def to_map(
    paths: Paths,
    coordinates: Points,
    *,
    graph: GraphSource | None = None,
    ends: Sequence[Vertex] | None = None,
    via: Iterable[Vertex] | None = None,
    labels: Labels | None = None,
    edge_label: EdgeLabel = None,
    title: str | None = None,
    tiles: bool | str = False,
    attribution: str = "",
) -> RouteMap:
    """A map of the paths that can be panned and zoomed, and that needs no network.

    The arguments that `plot` has too mean the same. `edge_label` shows in a route's list of
    vertices. With `tiles=True` the page opens on OpenStreetMap's street map, which it fetches.
    `tiles` may also be another server's URL template, credited by `attribution`.
    """
    try:
        leaflet = files("xstatic.pkg.leaflet") / "data"
    except ModuleNotFoundError:
        raise missing_extra("an interactive map", "plot") from None
    backdrop = as_backdrop(graph)
    coordinates = as_coordinates(coordinates)
    if tiles and not coordinates.geographic:
        raise ValueError("tiles need longitude and latitude: Coordinates(points, geographic=True)")
    paths = as_paths(paths)
    marks = Marks(paths, ends, via, labels)
    if not marks.ends:
        raise ValueError("there is no path to map; give ends=(start, target) to map those alone")
    if not any(vertex in coordinates for vertex in marks.ends):
        raise ValueError(
            f"there is no point for {shown(marks.ends[0])}, so there is nothing to map"
        )
    scene = Scene(paths, coordinates, [*marks.ends, *marks.stops])
    left, bottom, right, top = scene.box
    reach = max(right - left, top - bottom) or 0.01
    view = Box(left - reach, bottom - reach, right + reach, top + reach)
    streets, dots = scene.background(backdrop, view)

    def on_page(line: Line) -> list[tuple[float, float]]:
        """Leaflet puts y first. Points on a plane are scaled to suit its zoom levels."""
        if not scene.geographic:
            line = [((x - left) / reach, (y - bottom) / reach) for x, y in line]
        return [(round(y, 6), round(x, 6)) for x, y in line]

    if not isinstance(tiles, str):
        attribution = "© OpenStreetMap contributors"
    points, entries = on_page(scene.places(scene.vertices)), legend_entries(paths, marks)
    data = {
        "title": marks.title() if title is None else title,
        "geographic": scene.geographic,
        "frame": on_page([(left, bottom), (right, top)]),
        "tiles": {
            "url": tiles if isinstance(tiles, str) else _OPENSTREETMAP,
            "credit": html.escape(attribution),
            "shown": bool(tiles),
        },
        "streets": list(map(on_page, streets)),
        "dots": on_page(dots),
        "vertices": [
            {"name": marks.name(vertex), "role": marks.role(vertex), "point": point}
            for vertex, point in zip(scene.vertices, points, strict=True)
        ],
        "routes": [
            {
                "entry": entry,
                "colour": COLOURS[number] if number < len(COLOURS) else GREY,
                "coloured": number < len(COLOURS),
                "proven": path.proven,
                "itinerary": _itinerary(path, marks, edge_label),
                "stretches": [(on_page(line), lane) for line, lane in scene.stretches(number)],
            }
            for number, (path, entry) in enumerate(zip(paths, entries, strict=True))
        ],
    }
    page = Template((files(__package__) / "map.html").read_text(encoding="utf-8")).substitute(
        leaflet_css=(leaflet / "leaflet.css").read_text(encoding="utf-8"),
        leaflet_js=(leaflet / "leaflet.js").read_text(encoding="utf-8"),
        # With no "<" in it, no name can close the script element that holds the data.
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    return RouteMap(page)


def _itinerary(path: GraphPath, marks: Marks, edge_label: EdgeLabel) -> str:
    words = [marks.name(path.vertices[0])]
    for edge in path.edges:
        label = label_of(edge, edge_label)
        words += [f"—{label}→" if label else "→", marks.name(edge.target)]
    return " ".join(words)
