"""Paths as a pandas, polars or GeoPandas frame."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from itertools import accumulate
from typing import Any, Literal, NamedTuple

from kstar_stream._model.json_values import json_value
from kstar_stream._model.messages import shown
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Vertex
from kstar_stream._pairs import PairResult
from kstar_stream.export._common import (
    Labels,
    Paths,
    Points,
    as_coordinates,
    collected,
    namer,
    warn,
    warn_of_errors,
)
from kstar_stream.export._shapes import Course, Part, geometries
from kstar_stream.sources._extras import missing_extra

_COLUMNS = {
    "path": ("rank", "cost", "hops", "start", "target", "vertices", "proven"),
    "edge": ("rank", "step", "source", "target", "weight", "cost_so_far", "proven"),
}
# Where labels take the place of vertices, these columns keep the vertices.
_ID_COLUMNS = {
    "path": {"start": "start_id", "target": "target_id", "vertices": "vertex_ids"},
    "edge": {"source": "source_id", "target": "target_id"},
}


class _Row(NamedTuple):
    cells: dict[str, Any]
    course: Course
    data: Any = None


def to_dataframe(
    paths: Paths,
    *,
    per: Literal["path", "edge"] = "path",
    library: Literal["pandas", "polars"] | None = None,
    labels: Labels | None = None,
) -> Any:
    """A data frame with a row for each path, or for each edge of each path.

    In a frame of edges, each key of the edges' `data` is a column too. `library` is pandas where
    that is installed, and otherwise polars. The results of `shortest_paths_many` get a column
    `pair`. With a row for each path they get `error` too, and a pair with no path has a row.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import MemorySource
    >>> graph = MemorySource([("a", "b", 1), ("b", "c", 2), ("a", "c", 5)])
    >>> to_dataframe(shortest_paths_sync(graph, "a", "c", k=2))[["rank", "cost", "vertices"]]
       rank  cost   vertices
    0     1     3  [a, b, c]
    1     2     5     [a, c]
    """
    if library not in (None, "pandas", "polars"):
        raise ValueError(f"library is 'pandas' or 'polars', not {library!r}")
    wanted = [library] if library else ["pandas", "polars"]
    installed = next(filter(find_spec, wanted), None)
    if installed is None:
        raise ImportError(f"to_dataframe needs {' or '.join(wanted)}; run: pip install {wanted[0]}")
    module = import_module(installed)
    series = _pandas_series if installed == "pandas" else _polars_series
    columns, _ = _table(paths, per, labels)
    return module.DataFrame({name: series(module, values) for name, values in columns.items()})


def to_geodataframe(
    paths: Paths,
    coordinates: Points,
    *,
    per: Literal["path", "edge"] = "path",
    labels: Labels | None = None,
) -> Any:
    """`to_dataframe` as a GeoPandas frame, with a line in each row and the coordinates' `crs`.

    A line follows the shape of each edge whose `data` has a `"geometry"`, or else is straight.
    """
    if find_spec("geopandas") is None:
        raise missing_extra("to_geodataframe", "geo")
    import geopandas
    import pandas
    from pyproj.exceptions import CRSError
    from shapely.geometry import shape

    coordinates = as_coordinates(coordinates)
    columns, courses = _table(paths, per, labels)
    columns.pop("geometry", None)
    frame = geopandas.GeoDataFrame(
        {name: _pandas_series(pandas, values) for name, values in columns.items()},
        geometry=[each and shape(each) for each in geometries(courses, coordinates)],
    )
    try:
        return frame.set_crs(coordinates.crs)
    except CRSError:
        warn(f"{shown(coordinates.crs)} is no known CRS; give the frame one with set_crs()")
        return frame


def _table(
    paths: Paths, per: str, labels: Labels | None
) -> tuple[dict[str, list[Any]], list[Course]]:
    """The columns by name, and the course of each row."""
    if per not in _COLUMNS:
        raise ValueError(f"per is 'path' or 'edge', not {per!r}")
    name, id_columns = namer(labels), {} if labels is None else _ID_COLUMNS[per]
    alone, results = collected(paths)
    if per == "path":
        rows = [*map(_path_row, alone), *(row for each in results for row in _result_rows(each))]
    else:
        warn_of_errors(results)
        rows = [row for path in alone for row in _edge_rows(path)]
        for result in results:
            rows += [row for path in result.paths for row in _edge_rows(path, pair=result.index)]
    for row in rows:
        _add_labels(row.cells, id_columns, name)
        _add_data(row.cells, row.data)
    names = [*(["pair"] if results else []), *_COLUMNS[per], *id_columns.values()]
    names = list(dict.fromkeys([*names, *(name for row in rows for name in row.cells)]))
    columns = {name: [row.cells.get(name) for row in rows] for name in names}
    return columns, [row.course for row in rows]


def _path_row(path: GraphPath, **more: Any) -> _Row:
    vertices = list(path.vertices)
    cells = path.rank, path.cost, len(vertices) - 1, vertices[0], vertices[-1], vertices
    return _Row(dict(zip(_COLUMNS["path"], (*cells, path.proven), strict=True), **more), path)


def _edge_rows(path: GraphPath, **more: Any) -> Iterator[_Row]:
    totals = accumulate(edge.weight for edge in path.edges)
    for step, (edge, total) in enumerate(zip(path.edges, totals, strict=True), 1):
        cells = path.rank, step, edge.source, edge.target, edge.weight, total, path.proven
        row = dict(zip(_COLUMNS["edge"], cells, strict=True), **more)
        yield _Row(row, Part(edge[:2], (edge,)), edge.data)


def _result_rows(result: PairResult) -> Iterator[_Row]:
    more = {"pair": result.index, "error": None if result.error is None else str(result.error)}
    for path in result.paths:
        yield _path_row(path, **more)
    if not result.paths:
        yield _Row({"start": result.start, "target": result.target, **more}, Part((), ()))


def _add_labels(
    cells: dict[str, Any], id_columns: Mapping[str, str], name: Callable[[Vertex], object]
) -> None:
    for column, id_column in id_columns.items():
        if column in cells:
            ids = cells[id_column] = cells[column]
            is_list = column == "vertices"
            cells[column] = [str(name(each)) for each in ids] if is_list else str(name(ids))


def _add_data(cells: dict[str, Any], data: Any) -> None:
    if isinstance(data, Mapping):
        for key, value in data.items():
            name = str(key)
            while name in cells:
                name = f"data_{name}"
            cells[name] = value
    elif data is not None:
        cells["data"] = data


def _pandas_series(pandas: Any, values: list[Any]) -> Any:
    """Beside a gap, pandas would make floats of integers, and so change long ids."""
    has_gaps = {type(value) for value in values} == {int, type(None)}
    return pandas.Series(pandas.array(values) if has_gaps else values)


def _polars_series(polars: Any, values: list[Any]) -> Any:
    """A polars column has one type. Values that share none are kept whole, as objects."""
    kinds = {type(value) for value in values if value is not None}
    if kinds == {int, float}:
        return polars.Series(values, dtype=polars.Float64)
    if len(kinds) <= 1:
        with suppress(TypeError, ValueError, OverflowError, polars.exceptions.PolarsError):
            series = polars.Series(values)
            # Inside lists, polars casts without a word: [[1], [2.5]] becomes [[1], [2]].
            if not series.dtype.is_nested() or json_value(series.to_list()) == json_value(values):
                return series
    return polars.Series(values, dtype=polars.Object)
