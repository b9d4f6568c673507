"""Street lines whose ends have no ids. They join where they share a point, which is the vertex."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby, pairwise
from typing import Any, TypeAlias

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._columns import EdgeColumns
from kstar_stream.sources._files.records import Geometry, records_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Record, Row, Table
from kstar_stream.sources._sphere import FARTHEST, arc, is_on_earth, unit_vector
from kstar_stream.sources._tabular import usual_columns

Line: TypeAlias = list[tuple[float, float]]

# EPSG numbers most systems of longitude and latitude from 4000 up, and a few new ones later.
_DEGREES = re.compile(r"CRS8[34]|\b(?:4\d{3}|6318|6668|7844)\b")


@contextmanager
def open_frame(frame: Any, request: Request) -> Iterator[Table]:
    """The lines of a GeoDataFrame or a GeoSeries, which are then read just as a file's are."""
    if not (hasattr(frame, "crs") and hasattr(frame, "__geo_interface__")):
        raise TypeError(f"expected a GeoDataFrame of lines, not a {type(frame).__name__}")
    request.unit = "row"
    features = frame.__geo_interface__["features"]
    lines = ({**f["properties"], "geometry": Geometry(f["geometry"] or {})} for f in features)
    table, crs = records_table(request, "GeoDataFrame", enumerate(lines, 1)), frame.crs
    cut_at_junctions(table, crs and crs.to_string(), bool(crs and crs.is_geographic))
    yield table


def names_its_ends(table: Table) -> bool:
    """Whether most lines do. A few tags such as `source` and `destination` do not count."""
    request, rows = table.request, table.sample()
    if request.file_format == "streets":
        return False
    for names in table.spellings():
        filled = [n for at, n in enumerate(names) if 2 * sum(r[at] != "" for r in rows) > len(rows)]
        if usual_columns("source", filled) and usual_columns("target", filled):
            return True
    return any(request.columns.get(role) is not None for role in ("source", "target"))


def cut_at_junctions(table: Table, crs: str | None, geographic: bool | None = None) -> None:
    """In place of a row for each feature, give `table` one for each stretch between junctions."""
    table.names = table.names or ["geometry"]
    request, shape, width = table.request, table.names.index("geometry"), len(table.names)
    if request.columns.get("source") is not None or request.columns.get("target") is not None:
        raise table.error("is joined by its points", "leave out {source=} and {target=}")
    features = [(at, cells, _lines(table, cells[shape], at)) for at, cells in table.rows]
    # A street that is drawn once for each way does not meet itself at every point.
    distinct = {tuple(min(line, line[::-1])) for *_, lines in features for line in lines}
    visits = Counter(chain.from_iterable(distinct))
    if geographic is None:
        geographic = bool(_DEGREES.search(crs or "CRS84")) and all(map(is_on_earth, visits))
    elif geographic and not all(map(is_on_earth, visits)):
        raise table.error(f"is not in degrees, though its CRS is {crs}; correct it with set_crs")
    rows: list[Row] = []
    for number, cells, lines in features:
        stretches = [stretch for line in lines for stretch in _stretches(line, visits)]
        whole = sum(lengths := [_length(stretch, geographic) for stretch in stretches])
        for stretch, length in zip(stretches, lengths, strict=True):
            share = length / whole if len(stretches) > 1 and whole else 1
            own = enumerate([stretch[0], stretch[-1], length, share], width)
            geometry = {"type": "LineString", "coordinates": stretch}
            rows.append((number, Record([*cells.items(), *own, (shape, geometry)], {})))
    if others := sum(not lines for *_, lines in features):
        request.notes.append(f"passed over {counted(others, request.unit)} with no line")
    if "highway" in table.names and any(r[table.names.index("highway")] == "" for _, r in rows):
        cure = "keep only the lines that have one, unless all can be travelled"
        request.doubt("lines with no 'highway' were read too, and may be fences", cure=cure)
    if request.columns.get("weight") is None and (usual := usual_columns("weight", table.names)):
        request.notes.append(f"to weigh by {table.labels(usual)}, give " + option("weight"))
    table.names += ["line from", "line to", "line length" + " (m)" * geographic, "line share"]
    table.roles = {"source": width, "target": width + 1, "weight": width + 2, "share": width + 3}
    table.rows, table.geographic, table.crs = iter(rows), geographic, crs


def describe(edges: EdgeColumns) -> str:
    """For the summary. Many separate pieces show that the lines were not drawn to meet."""
    leaders = list(range(len(edges.numbers)))

    def leader(vertex: int) -> int:
        while leaders[vertex] != vertex:
            leaders[vertex] = vertex = leaders[leaders[vertex]]
        return vertex

    for tail, head in zip(edges.tails, edges.heads, strict=True):
        leaders[leader(tail)] = leader(head)
    sizes = Counter(map(leader, range(len(leaders))))
    pieces = counted(len(sizes), "piece", "separate pieces")
    pieces += f" (the largest has {max(sizes.values()):,} vertices)" if len(sizes) > 1 else ""
    return f"lines joined where they share a point, in {pieces}"


def _lines(table: Table, geometry: Any, number: int) -> list[Line]:
    """Without heights, repeated points, or lines that go nowhere."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    try:
        if kind == "GeometryCollection":
            return [line for each in geometry["geometries"] for line in _lines(table, each, number)]
        if kind not in ("LineString", "MultiLineString"):
            return []
        parts = [geometry["coordinates"]] if kind == "LineString" else geometry["coordinates"]
        lines = [[(float(x), float(y)) for x, y, *_ in part] for part in parts]
        if not all(abs(x) <= FARTHEST and abs(y) <= FARTHEST for x, y in chain(*lines)):
            raise ValueError
    except (TypeError, ValueError, KeyError, OverflowError):
        fault = f"{shown(geometry)} is not a line through points (x, y)"
        raise table.request.error(fault, number, "correct it") from None
    return [line for points in lines if len(line := [point for point, _ in groupby(points)]) > 1]


def _stretches(line: Line, visits: Counter[tuple[float, float]]) -> Iterator[Line]:
    cuts = [at for at in range(1, len(line) - 1) if visits[line[at]] > 1]
    return (line[start : end + 1] for start, end in pairwise([0, *cuts, len(line) - 1]))


def _length(line: Line, geographic: bool) -> float:
    if not geographic:
        return sum(map(math.dist, line, line[1:]))
    points = [unit_vector(*point) for point in line]
    return sum(map(arc, map(math.dist, points, points[1:])))
