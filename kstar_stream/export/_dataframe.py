"""Paths as a pandas or polars data frame."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from importlib.util import find_spec
from itertools import accumulate
from typing import Any, Literal

from kstar_stream._model.json_values import json_value
from kstar_stream._model.path import GraphPath
from kstar_stream.export._common import Paths, as_paths

_COLUMNS = {
    "path": ("rank", "cost", "hops", "start", "target", "vertices", "proven"),
    "edge": ("rank", "step", "source", "target", "weight", "cost_so_far", "proven"),
}


def to_dataframe(
    paths: Paths,
    *,
    per: Literal["path", "edge"] = "path",
    library: Literal["pandas", "polars"] | None = None,
) -> Any:
    """A data frame with a row for each path, or for each edge of each path.

    In a frame of edges, each key of the edges' `data` is a column too. `library` is pandas where
    that is installed, and otherwise polars.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import MemorySource
    >>> graph = MemorySource([("a", "b", 1), ("b", "c", 2), ("a", "c", 5)])
    >>> to_dataframe(shortest_paths_sync(graph, "a", "c", k=2))[["rank", "cost", "vertices"]]
       rank  cost   vertices
    0     1     3  [a, b, c]
    1     2     5     [a, c]
    """
    if per not in _COLUMNS:
        raise ValueError(f"per is 'path' or 'edge', not {per!r}")
    if library not in (None, "pandas", "polars"):
        raise ValueError(f"library is 'pandas' or 'polars', not {library!r}")
    wanted = [library] if library else ["pandas", "polars"]
    installed = next(filter(find_spec, wanted), None)
    if installed is None:
        raise ImportError(f"to_dataframe needs {' or '.join(wanted)}; run: pip install {wanted[0]}")
    rows_of = _path_rows if per == "path" else _edge_rows
    rows = [row for path in as_paths(paths) for row in rows_of(path)]
    names = dict.fromkeys([*_COLUMNS[per], *(name for row in rows for name in row)])
    module = import_module(installed)
    series = _pandas_series if installed == "pandas" else _polars_series
    columns = {name: series(module, [row.get(name) for row in rows]) for name in names}
    return module.DataFrame(columns)


def _path_rows(path: GraphPath) -> Iterator[dict[str, Any]]:
    vertices = list(path.vertices)
    cells = path.rank, path.cost, len(vertices) - 1, vertices[0], vertices[-1], vertices
    yield dict(zip(_COLUMNS["path"], (*cells, path.proven), strict=True))


def _edge_rows(path: GraphPath) -> Iterator[dict[str, Any]]:
    totals = accumulate(edge.weight for edge in path.edges)
    for step, (edge, total) in enumerate(zip(path.edges, totals, strict=True), 1):
        cells = path.rank, step, edge.source, edge.target, edge.weight, total, path.proven
        row = dict(zip(_COLUMNS["edge"], cells, strict=True))
        if isinstance(edge.data, Mapping):
            for key, value in edge.data.items():
                name = str(key)
                while name in row:
                    name = f"data_{name}"
                row[name] = value
        elif edge.data is not None:
            row["data"] = edge.data
        yield row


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
