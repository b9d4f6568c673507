"""The checks and changes that a source's edges pass on their way into a search."""

from typing import Any

from kstar_stream._core.native.containers import exported
from kstar_stream._model import costs
from kstar_stream._model.edges import Edge, Link, Links, checked_weight
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


@exported
def checked_links(vertex: Vertex, backward: bool, items: Any, query: Query) -> Links:
    """A reply about `vertex`, reweighed, less the edges that the query hides or avoids."""
    reweigh, avoid, min_weight = query.weight, query.avoid, query.min_weight
    no_edge = costs.INFINITY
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
        if avoid and neighbor in avoid:
            continue
        source, target = (neighbor, vertex) if backward else (vertex, neighbor)
        if reweigh is not None and weight != no_edge:
            weight = reweigh(tuple.__new__(Edge, (source, target, weight, data)))
            if weight is None:
                continue
        if not ((type(weight) is float or type(weight) is int) and min_weight <= weight < no_edge):
            weight = checked_weight(source, target, weight, query.floor is not None)
            if costs.exceeds(min_weight, weight):
                raise InvalidEdgeError(
                    f"the edge {source!r} -> {target!r} has weight {weight!r}, under the source's "
                    f"min_weight of {min_weight!r}; lower min_weight"
                )
            if weight == no_edge:
                continue
        links.append((neighbor, weight, data))
    # A rule may prefer a dearer parallel edge, so with one the ranker tells repeats apart.
    return tuple(_lightest(links) if query.distinct and query.rule is None else links)


def _lightest(links: list[Link]) -> Any:
    """Of each set of parallel edges, the first of the lightest."""
    best: dict[Vertex, Link] = {}
    for link in links:
        if link[1] < best.setdefault(link[0], link)[1]:
            best[link[0]] = link
    return best.values()
