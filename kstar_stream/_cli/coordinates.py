"""Where the vertices are, for maps, GeoJSON, typed points and the heuristic."""

import os
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from kstar_stream import GraphSource, sources
from kstar_stream._cli.errors import (
    CommandError,
    checking_arguments,
    explain,
    in_terms_of,
    reporting_memory,
)
from kstar_stream._cli.flags import Given, Kind, Values
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.options import (
    EDGE_POINTS,
    HEURISTIC,
    NODE_FILE,
    NODES,
    OUTPUT,
    PLOT,
    SAVING,
    SEARCH,
)

if TYPE_CHECKING:
    from kstar_stream.sources import Coordinates

# Formats that can give each node a point, so that the graph's own file may serve as --nodes.
_SUFFIXES_WITH_NODES = {".graphml", ".gexf", ".gml", ".json", ".cyjs", ".geojson"}


class Heuristics(NamedTuple):
    """Makes the heuristic for a search's targets."""

    coordinates: "Coordinates"
    graph: GraphSource
    scale: float | None

    def towards(self, *targets: Hashable) -> Callable[[Hashable], float]:
        with checking_arguments():
            return self.coordinates.heuristic(self.graph, targets=targets, scale=self.scale)


class NodeFile:
    """The file that --nodes names, or else the graph's own points, read only if needed."""

    def __init__(self, given: Given, spec: GraphSpec, note: Callable[[str], None]) -> None:
        self._given, self._spec, self._note = given, spec, note
        self._graph: GraphSource | None = None
        self.path = given.values(NODES).get("nodes")
        self._heuristic = given.values(HEURISTIC)
        self._columns = given.values(EDGE_POINTS).get("point_columns")
        picture = given.values(PLOT).get("plot")
        is_geojson = given.values(OUTPUT).get("format") == "geojson"
        needs = {
            "--format geojson": is_geojson,
            "--plot FILE.html": picture and is_web_page(picture),
            "--heuristic": self._heuristic and not self._columns,
        }
        self._needed_by = next((flag for flag, applies in needs.items() if applies), None)
        suffixes = Path(spec.location.lower()).suffixes
        self._may_exist = self.path is not None or (
            not _SUFFIXES_WITH_NODES.isdisjoint(suffixes)
            and os.path.isfile(spec.location)
            and not spec.is_saved
        )
        self._is_drawn = bool(is_geojson or picture or given.values(SAVING))
        self.wants_shapes = self._may_exist and self._is_drawn
        self._check_flags()

    @cached_property
    def coordinates(self) -> "Coordinates | None":
        if self.path is None:
            if isinstance(self._graph, sources.MemorySource) and self._graph.coordinates:
                return self._graph.coordinates  # of street lines, or of a saved graph
            coordinates = self._in_graph_file() if self._may_exist else None
        else:
            coordinates = _read(self.path, self._given.values(NODE_FILE))
        if coordinates is not None:
            with in_terms_of(NODE_FILE):
                self._note(explain(coordinates.summary or ""))
        return coordinates

    def required(self) -> "Coordinates":
        if self.coordinates is None:
            raise self._lacking()
        return self.coordinates

    def read_if_used(self, graph: GraphSource) -> None:
        """Read the file now, so that a fault in it is reported before any search."""
        self._graph = graph
        if self._needed_by:
            self.required()
        elif self.path is not None or self._is_drawn:
            _ = self.coordinates

    def heuristics(self, graph: GraphSource) -> Heuristics | None:
        if self._columns or not self._heuristic:
            return None
        scale = self._heuristic.get("scale")
        # With a scale the graph is not needed, and an open source could not be sent to a worker.
        return Heuristics(
            self.required(), graph if scale is None else sources.MemorySource([]), scale
        )

    def _check_flags(self) -> None:
        if self.path is None:
            is_used = {"geographic"} if self._columns else ()
            self._given.refuse((f for f in NODE_FILE if f.keyword not in is_used), "needs --nodes")
        if self._needed_by and self.path is None and self._spec.kind is not Kind.FILE:
            raise self._lacking()
        if self._given.values(SEARCH).get("bidirectional"):
            self._given.refuse([*HEURISTIC, *EDGE_POINTS], "is of no use with --bidirectional")
        if "scale" not in self._heuristic and self._spec.kind is not Kind.FILE:
            self._given.refuse(
                [*HEURISTIC, *EDGE_POINTS],
                f"on {self._spec.kind.value} needs --heuristic-scale: the least that a metre can "
                "cost, or a unit of distance if the points are not degrees",
            )

    def _lacking(self) -> click.UsageError:
        return click.UsageError(f"{self._needed_by} needs --nodes, for the coordinates")

    def _in_graph_file(self) -> "Coordinates | None":
        path, options = self._spec.location, self._spec.options
        layout = {name: options.get(name) for name in ("encoding", "member")}
        layout["vertex"] = options.get("vertex_names")
        coordinates = None
        with suppress(CommandError):  # the nodes may well have no points
            coordinates = _read(path, layout)
            if not coordinates.geographic:  # a projected OSMnx graph keeps its degrees too
                coordinates = _read(path, layout | {"x": "lon", "y": "lat"})
        return coordinates


def _read(path: str, layout: Values) -> "Coordinates":
    cure = "give a file with only the region that the routes cross"
    with in_terms_of(NODE_FILE), reporting_memory("while reading the nodes", cure):
        return sources.Coordinates.from_file(path, **layout)


def is_web_page(picture: Path) -> bool:
    return picture.suffix.lower() == ".html"
