"""Edges as users see them, and the checks that a source's edges pass on their way in."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

from kstar_stream._model.costs import INFINITY, as_number, exceeds
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import Cost, Vertex

# (neighbor, weight, data), after checking.
Link: TypeAlias = tuple[Vertex, Cost, Any]
# A tuple, which the garbage collector soon ignores, where a list would be walked again and again.
Links: TypeAlias = tuple[Link, ...]


class Edge(NamedTuple):
    """One edge. `data` is `None` if the source gave none."""

    source: Vertex
    target: Vertex
    weight: Cost
    data: Any = None


def checked_weight(source: Vertex, target: Vertex, weight: object) -> Cost:
    kind = type(weight)
    number = weight if kind is float or kind is int else as_number(weight)
    if number is None or not number >= 0:  # type: ignore[operator]
        raise InvalidEdgeError(
            f"the edge {source!r} -> {target!r} has weight {weight!r}; "
            "a weight is a number from 0 up, or inf for no edge"
        )
    return number


def checked_links(
    vertex: Vertex,
    backward: bool,
    items: Iterable[Any],
    reweigh: Callable[[Edge], Cost | None] | None,
    min_weight: Cost,
) -> Links:
    """A source's reply about `vertex`, reweighed, less the edges that are hidden or infinite."""
    links = []
    for item in items:
        try:
            if len(item) == 2:
                (neighbor, weight), data = item, None
            else:
                neighbor, weight, data = item
            hash(neighbor)
        except (TypeError, ValueError):
            raise InvalidEdgeError(
                f"the source gave {item!r} as an edge of {vertex!r}; expected (neighbor, weight) "
                "or (neighbor, weight, data), with a hashable neighbor"
            ) from None
        if reweigh is None and type(weight) in (int, float) and min_weight <= weight < INFINITY:
            links.append((neighbor, weight, data))
            continue
        source, target = (neighbor, vertex) if backward else (vertex, neighbor)
        if reweigh is not None and weight != INFINITY:
            weight = reweigh(Edge(source, target, weight, data))
            if weight is None:
                continue
        weight = checked_weight(source, target, weight)
        if weight < min_weight and exceeds(min_weight, weight):
            raise InvalidEdgeError(
                f"the edge {source!r} -> {target!r} has weight {weight!r}, under the source's "
                f"min_weight of {min_weight!r}; lower min_weight"
            )
        if weight != INFINITY:
            links.append((neighbor, weight, data))
    return tuple(links)
