"""The output formats. Each writes a path as soon as it is given one."""

import csv
import io
import sys
from collections.abc import Callable, Hashable, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple, Self, TypeAlias

from kstar_stream import Edge, GraphPath
from kstar_stream._cli.table import Table
from kstar_stream._cli.terminal import emit, say
from kstar_stream._cli.text import as_cell, as_json

Points: TypeAlias = Mapping[Hashable, tuple[float, float]]


class Pair(NamedTuple):
    """A row of the pairs file."""

    line: int
    start: Hashable
    target: Hashable


class Writer:
    """Leaving the block completes the document, so a run that is cut short leaves a valid one."""

    encoding: str | None = "utf-8"

    def __enter__(self) -> Self:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding=self.encoding, errors="backslashreplace")
        self._begin()
        return self

    def __exit__(self, *exc_info: object) -> None:
        self._end()

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        raise NotImplementedError

    def hints(self) -> list[str]:
        """What to tell the user about the output, once it is complete."""
        return []

    def _begin(self) -> None:
        pass

    def _end(self) -> None:
        pass


class TableWriter(Writer):
    encoding = None  # the locale's, since people read it

    def __init__(self, label: Callable[[Edge], str] | None, full: bool) -> None:
        self._table = Table(label, full)

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        emit(self._table.row(path, pair.line if pair else None))

    def hints(self) -> list[str]:
        return ["Long routes are shortened; --full shows every vertex."] * self._table.has_shortened


class JSONLinesWriter(Writer):
    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        edges = [edge._asdict() for edge in path.edges]
        emit(as_json(_fields(path, pair) | {"edges": edges}) + "\n")


class CSVWriter(Writer):
    def __init__(self, for_pairs: bool) -> None:
        self._header = [*(Pair._fields if for_pairs else ()), "rank", "cost", "edges", "vertices"]
        self._rows = csv.writer(SimpleNamespace(write=emit), lineterminator="\n")

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        # A JSON array is no formula, and gives back every name exactly. Semicolons are escaped
        # because some spreadsheets start a new cell at each.
        vertices = as_json(path.vertices).replace(";", "\\u003b")
        figures = [path.rank, as_json(path.cost), len(path.vertices) - 1]
        self._rows.writerow([*map(as_cell, pair or ()), *figures, vertices])

    def _begin(self) -> None:
        self._rows.writerow(self._header)


class GeoJSONWriter(Writer):
    def __init__(self, points: Points) -> None:
        self._points = points
        self._separator = ""
        self._has_warned = False

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        geometry = self._geometry(path)
        feature = {"type": "Feature", "properties": _fields(path, pair), "geometry": geometry}
        separator, self._separator = self._separator, ","
        emit(f"{separator}{as_json(feature)}\n")

    def _begin(self) -> None:
        emit('{"type": "FeatureCollection", "features": [\n')

    def _end(self) -> None:
        emit("]}\n")

    def _geometry(self, path: GraphPath) -> dict[str, Any] | None:
        line = [self._points[vertex] for vertex in path.vertices if vertex in self._points]
        if len(line) < len(path.vertices):
            missing = next(vertex for vertex in path.vertices if vertex not in self._points)
            self._warn_once(f"--nodes has no point for {missing!r}; lines skip such vertices")
        elif any(abs(x) > 180 or abs(y) > 90 for x, y in line):
            self._warn_once("the points are not longitude and latitude, which GeoJSON expects")
        if len(line) > 1:
            return {"type": "LineString", "coordinates": line}
        return {"type": "Point", "coordinates": line[0]} if line else None

    def _warn_once(self, message: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            say(f"Warning: {message}")


def _fields(path: GraphPath, pair: Pair | None) -> dict[str, Any]:
    figures = {"rank": path.rank, "cost": path.cost, "vertices": path.vertices}
    return (pair._asdict() if pair else {}) | figures
