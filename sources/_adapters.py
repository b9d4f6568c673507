"""Edges out of other libraries' graphs and matrices. None of those libraries is needed here."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

from kstar_stream._model.costs import as_number
from kstar_stream.sources._columns import (
    EdgeColumns,
    Records,
    columns_of,
    flat_ends,
    flat_numbers,
    number_ends,
    numbered,
)
from kstar_stream.sources._tabular import as_weight, choose_weight, looks_measured


def networkx_edges(graph: Any, weight: Any) -> tuple[EdgeColumns, bool]:
    """The edges, and whether they are directed. So it is with igraph and rustworkx below."""
    _expect(graph, "is_multigraph", "a NetworkX graph")
    if graph.is_multigraph():
        keyed = graph.edges(keys=True, data=True)
        edges = ((u, v, 1, {**attributes, "key": key}) for u, v, key, attributes in keyed)
    else:
        edges = ((u, v, 1, dict(attributes)) for u, v, attributes in graph.edges(data=True))
    return _weighed(columns_of(edges, graph.nodes), graph.is_directed(), weight, lambda data: data)


def igraph_edges(graph: Any, weight: Any) -> tuple[EdgeColumns, bool]:
    _expect(graph, "get_edgelist", "an igraph graph")
    vertices: Any = range(graph.vcount())
    if "name" in graph.vs.attributes():
        vertices = [at if name is None else name for at, name in enumerate(graph.vs["name"])]
    numbers = numbered(vertices)
    if len(numbers) < len(vertices):
        [(name, bearers)] = Counter(vertices).most_common(1)
        raise ValueError(
            f"{bearers} vertices are named {name!r}; rename them, or go by vertex numbers after "
            'del graph.vs["name"]'
        )
    ends = list(chain.from_iterable(graph.get_edgelist()))
    attributes = Records({name: graph.es[name] for name in graph.es.attributes()}, graph.ecount())
    edges = EdgeColumns(numbers, ends[::2], ends[1::2], data=attributes)

    def present(data: Any) -> Mapping[Any, Any]:
        """igraph gives None for an attribute that only other edges have."""
        return {name: value for name, value in data.items() if value is not None}

    return _weighed(edges, graph.is_directed(), weight, present)


def rustworkx_edges(graph: Any, weight: Any) -> tuple[EdgeColumns, bool]:
    _expect(graph, "weighted_edge_list", "a rustworkx graph")
    ends = list(chain.from_iterable(graph.edge_list()))
    payloads = [dict(each) if isinstance(each, Mapping) else each for each in graph.edges()]
    edges = EdgeColumns(*number_ends(ends, graph.node_indices()), data=payloads)
    return _weighed(edges, hasattr(graph, "in_degree"), weight, _payload_attributes)


def scipy_edges(matrix: Any, directed: bool) -> EdgeColumns:
    if not hasattr(matrix, "tocoo"):
        raise TypeError("expected a SciPy sparse matrix; convert with scipy.sparse.csr_array")
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix is square, and this one is {matrix.shape}")
    import numpy

    rows = matrix.tocsr(copy=True)  # sorting within rows is much quicker than sorting all entries
    rows.sum_duplicates()
    entries = rows.tocoo(copy=False)
    tails, heads, weights = entries.row, entries.col, entries.data
    if not directed:
        # An entry and its equal mirror image are one edge.
        own, mirror = _mirror_images(rows)
        mirrored = own[(own > mirror) & (weights[own] == weights[mirror])]
        tails, heads = numpy.minimum(tails, heads), numpy.maximum(tails, heads)
        tails, heads, weights = (numpy.delete(each, mirrored) for each in (tails, heads, weights))
    numbers = numbered(range(matrix.shape[0]))
    return EdgeColumns(numbers, flat_ends(tails), flat_ends(heads), flat_numbers(weights))


def _mirror_images(rows: Any) -> tuple[Any, Any]:
    """The position of each entry of a CSR matrix that has a mirror image, and of that image."""
    import numpy

    own = type(rows)((numpy.arange(1, rows.nnz + 1), rows.indices, rows.indptr), rows.shape)
    mirror = own.T.tocsr()
    return own.multiply(mirror > 0).data - 1, mirror.multiply(own > 0).data - 1


def _expect(graph: Any, method: str, kind: str) -> None:
    if not hasattr(graph, method):
        raise TypeError(f"expected {kind}, not {type(graph).__module__}.{type(graph).__name__}")


def _payload_attributes(payload: Any) -> Mapping[Any, Any]:
    """A rustworkx edge may carry anything. A bare number is its weight."""
    if isinstance(payload, dict):
        return payload
    if isinstance(payload, float) or as_number(payload) is not None:
        return {"weight": payload}
    if payload is None or isinstance(payload, str):
        return {}
    return {name: getattr(payload, name, None) for name in dir(payload) if name[0] != "_"}


def _weighed(
    edges: EdgeColumns, directed: bool, weight: Any, attributes_of: Callable[[Any], Any]
) -> tuple[EdgeColumns, bool]:
    """`edges` with the weights that `weight`, an attribute or a function, finds in their data."""
    if callable(weight):
        # A function may weigh the two directions of an edge differently, so each is its own arc.
        arcs = (
            (source, target, cost, data)
            for u, v, _, data in edges
            for source, target in ([(u, v)] if directed or u == v else [(u, v), (v, u)])
            if (cost := weight(source, target, data)) is not None
        )
        return columns_of(arcs, edges.numbers), True
    data = edges.data or ()
    if weight is None or not data:
        return edges, directed
    if not any(weight in attributes_of(each) for each in data):
        if weight != "weight":
            first = list(attributes_of(data[0]))
            raise ValueError(f"no edge has the attribute {weight!r}; the first edge has {first}")
        _warn_of_other_weights(map(attributes_of, data))
        return edges, directed
    weights = [attributes_of(each).get(weight, 1) for each in data]
    if str in set(map(type, weights)):  # as in a GraphML file that NetworkX has read
        weights = list(map(as_weight, weights))
    return replace(edges, weights=weights), directed


def _warn_of_other_weights(edges: Iterable[Mapping[Any, Any]]) -> None:
    examples: dict[Any, Any] = {}
    for attributes in edges:
        examples.update(attributes)
    names = [name for name, value in examples.items() if as_number(value) or looks_measured(value)]
    if usual := [names[at] for at in choose_weight(names, lambda _: False).candidates]:
        choices = " or ".join(f"weight={name!r}" for name in usual)
        warnings.warn(
            f"no edge has the attribute 'weight', so every edge costs 1; give {choices}, or "
            "weight=None to count edges",
            stacklevel=5,  # the caller of the from_ method
        )
