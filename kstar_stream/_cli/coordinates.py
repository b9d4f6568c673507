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
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.options import (
    HEURISTIC,
    NODE_FILE,
    NODES,
    OUTPUT,
    PLOT,
    SEARCH,
    Given,
    Kind,
    Values,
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
    """The file that --nodes names, or else the graph's own, which is read only if needed."""

    def __init__(self, given: Given, spec: GraphSpec, note: Callable[[str], None]) -> None:
        self._given, self._spec, self._note = given, spec, note
        self.path = given.values(NODES).get("nodes")
        self._heuristic = given.values(HEURISTIC)
        picture = given.values(PLOT).get("plot")
        is_geojson = given.values(OUTPUT).get("format") == "geojson"
        needs = {
            "--format geojson": is_geojson,
            "--plot FILE.html": picture and is_web_page(picture),
            "--heuristic": self._heuristic,
        }
        self._needed_by = next((flag for flag, applies in needs.items() if applies), None)
        suffixes = Path(spec.location.lower()).suffixes
        self._may_exist = self.path is not None or (
            not _SUFFIXES_WITH_NODES.isdisjoint(suffixes) and os.path.isfile(spec.location)
        )
        self.is_drawn = self._may_exist and bool(is_geojson or picture)
        self._check_flags()

    @cached_property
    def coordinates(self) -> "Coordinates | None":
        if self.path is None:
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

    def read_if_used(self) -> None:
        """Read the file now, so that a fault in it is reported before any search."""
        if self._needed_by:
            self.required()
        elif self.path is not None or self.is_drawn:
            _ = self.coordinates

    def heuristics(self, graph: GraphSource) -> Heuristics | None:
        if not self._heuristic:
            return None
        scale = self._heuristic.get("scale")
        # With a scale the graph is not needed, and an open source could not be sent to a worker.
        return Heuristics(
            self.required(), graph if scale is None else sources.MemorySource([]), scale
        )

    def _check_flags(self) -> None:
        if self.path is None:
            self._given.refuse(NODE_FILE, "needs --nodes")
        if self._needed_by and not self._may_exist:
            raise self._lacking()
        if self._given.values(SEARCH).get("bidirectional"):
            self._given.refuse(HEURISTIC, "is of no use with --bidirectional")
        if self._heuristic and "scale" not in self._heuristic and self._spec.kind is not Kind.FILE:
            raise click.UsageError(
                f"--heuristic on {self._spec.kind.value} needs --heuristic-scale: the least that "
                "a metre can cost, or a unit of distance if the points are not degrees"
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
