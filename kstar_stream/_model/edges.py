"""Edges as users see them, and the check on a weight."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from kstar_stream._model.costs import INFINITY, as_number
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.messages import option
from kstar_stream._model.source import Cost, Vertex

# (neighbor, weight, data), after checking.
Link: TypeAlias = tuple[Vertex, Cost, Any]
# A tuple, which the garbage collector soon ignores, where a list would be walked again and again.
Links: TypeAlias = tuple[Link, ...]
# Given a vertex and whether to look backward, its links, or None if they are not here yet.
Supply: TypeAlias = Callable[[Vertex, bool], Links | None]


class Edge(NamedTuple):
    """One edge. `data` is `None` if the source gave none."""

    source: Vertex
    target: Vertex
    weight: Cost
    data: Any = None


new_edge = tuple.__new__  # `new_edge(Edge, fields)` is twice as quick as `Edge(*fields)`


def checked_weight(
    source: Vertex, target: Vertex, weight: object, allow_negative: bool = False
) -> Cost:
    number = as_number(weight)
    if number is not None and (number >= 0 or (allow_negative and number > -INFINITY)):
        return number
    kind = "a number" if allow_negative else "a number from 0 up"
    message = (
        f"the edge {source!r} -> {target!r} has weight {weight!r}; "
        f"a weight is {kind}, or inf for no edge"
    )
    if number is not None and number > -INFINITY:
        message += ". A graph in memory can have negative ones: give " + option(
            "allow_negative", True
        )
    raise InvalidEdgeError(message)
