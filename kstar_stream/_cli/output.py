"""The output formats. Each writes a path as soon as it is given one."""

import csv
import io
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, Self, TypeAlias

from kstar_stream import GraphPath
from kstar_stream._cli.table import Table
from kstar_stream._cli.terminal import emit, say
from kstar_stream._cli.text import as_cell, as_json

Points: TypeAlias = Mapping[Hashable, tuple[float, float]]

FORMATS = ("table", "jsonl", "csv", "geojson")


class Pair(NamedTuple):
    """A row of the pairs file."""

    line: int
    start: Hashable
    target: Hashable


class Writer:
    """Leaving the block completes the document, so a run that is cut short leaves a valid one."""

    opening = closing = ""

    def __enter__(self) -> Self:
        emit(self.opening)
        return self

    def __exit__(self, *exc_info: object) -> None:
        emit(self.closing)

    def write(self, path: GraphPath, pair: Pair | None = None) -> None:
        emit(self._text(path, pair))

    def _text(self, path: GraphPath, pair: Pair | None) -> str:
        raise NotImplementedError


def open_writer(output_format: str, points: Points, *, for_pairs: bool = False) -> Writer:
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if output_format == "table" else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    match output_format:
        case "jsonl":
            return _JSONLines()
        case "csv":
            return _CSV(for_pairs)
        case "geojson":
            return _GeoJSON(points)
    return _Table()


class _Table(Writer):
    def __init__(self) -> None:
        self._table = Table()

    def _text(self, path: GraphPath, pair: Pair | None) -> str:
        return self._table.row(path, pair.line if pair else None)


class _JSONLines(Writer):
    def _text(self, path: GraphPath, pair: Pair | None) -> str:
        edges = [edge._asdict() for edge in path.edges]
        return as_json(_fields(path, pair) | {"edges": edges}) + "\n"


class _CSV(Writer):
    def __init__(self, for_pairs: bool) -> None:
        pair = Pair._fields if for_pairs else ()
        self.opening = _csv_line([*pair, "rank", "cost", "edges", "vertices"])

    def _text(self, path: GraphPath, pair: Pair | None) -> str:
        # A JSON array is no formula, and gives back every name exactly. Some spreadsheets split
        # at semicolons, and would take what follows one for a cell.
        vertices = as_json(path.vertices).replace(";", "\\u003b")
        figures = [path.rank, as_json(path.cost), len(path.vertices) - 1]
        return _csv_line([*map(as_cell, pair or ()), *figures, vertices])


class _GeoJSON(Writer):
    opening = '{"type": "FeatureCollection", "features": [\n'
    closing = "]}\n"

    def __init__(self, points: Points) -> None:
        self._points = points
        self._separator = ""
        self._has_warned = False

    def _text(self, path: GraphPath, pair: Pair | None) -> str:
        geometry = self._geometry(path)
        feature = {"type": "Feature", "properties": _fields(path, pair), "geometry": geometry}
        separator, self._separator = self._separator, ","
        return f"{separator}{as_json(feature)}\n"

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


def _csv_line(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue()
