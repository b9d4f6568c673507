"""Edges out of other libraries' graphs. None of those libraries is imported here."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from kstar_stream._model.errors import InvalidEdgeError


def networkx_edges(graph: Any, weight: Any) -> Iterator[Sequence[Any]]:
    if graph.is_multigraph():
        keyed = graph.edges(keys=True, data=True)
        edges = [(u, v, {**attributes, "key": key}) for u, v, key, attributes in keyed]
    else:
        edges = [(u, v, dict(attributes)) for u, v, attributes in graph.edges(data=True)]
    named = weight not in (None, "weight") and not callable(weight)
    if named and edges and not any(weight in data for _, _, data in edges):
        raise ValueError(
            f"no edge has the attribute {weight!r}; the first edge has {list(edges[0][2])}"
        )
    for u, v, data in edges:
        if not callable(weight):
            yield u, v, data.get(weight, 1), data
            continue
        ways = [(u, v)] if graph.is_directed() or u == v else [(u, v), (v, u)]
        for source, target in ways:
            if (cost := weight(source, target, data)) is not None:
                yield source, target, cost, data


def scipy_edges(matrix: Any, directed: bool) -> Iterable[Sequence[Any]]:
    if not hasattr(matrix, "tocoo"):
        raise TypeError("expected a SciPy sparse matrix; convert with scipy.sparse.csr_array")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix is square, and this one is {matrix.shape}")
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    edges = list(
        zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True)
    )
    if directed:
        return edges
    # An entry and its equal mirror image are one undirected edge.
    return dict.fromkeys((min(u, v), max(u, v), weight) for u, v, weight in edges).keys()


def dataframe_edges(
    frame: Any, source: Hashable, target: Hashable, weight: Any, data: Sequence[Hashable]
) -> Iterable[Sequence[Any]]:
    data = [data] if isinstance(data, str) else data
    if weight is ...:
        numeric = [name for name in frame.select_dtypes("number") if name not in (source, target)]
        if "weight" not in frame.columns and set(numeric) - set(data):
            raise ValueError(
                f"which column is the weight? Give weight= one of {numeric}, or None for all 1"
            )
        weight = "weight" if "weight" in frame.columns else None
    for name in (source, target, *data, *(() if weight is None else (weight,))):
        if name not in frame.columns:
            raise ValueError(f"there is no column {name!r}; the columns are {list(frame.columns)}")
    for name in (source, target):
        if len(blank := frame.index[frame[name].isna()]):
            raise InvalidEdgeError(f"row {blank[0]!r} has no {name!r}; fill it in or drop the row")
    return zip(
        frame[source].tolist(),
        frame[target].tolist(),
        [1] * len(frame) if weight is None else frame[weight].tolist(),
        frame[list(data)].to_dict("records") if data else [None] * len(frame),
        strict=True,
    )
