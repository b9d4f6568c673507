"""The checks and changes that a source's edges pass on their way into a search."""

from typing import Any

from kstar_stream._core.native.containers import exported
from kstar_stream._model import costs
from kstar_stream._model.costs import Number
from kstar_stream._model.edges import Edge, Link, Links, checked_weight, new_edge
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class EdgeFilter:
    """Applies `avoid`, `avoid_edges`, `weight` and `distinct`."""

    keeps_lightest: bool
    _avoided: Any
    _closed: Any
    _is_avoided: Any
    _is_closed: Any
    _reweigh: Any
    _min_weight: Number
    _infinity: Number  # as an object, which is quicker to compare with a weight
    _may_be_negative: bool

    def __init__(self, query: Query) -> None:
        self._avoided, self._closed = query.avoid or None, query.avoid_edges or None
        self._is_avoided, self._is_closed = query.is_avoided, query.is_closed
        self._reweigh, self._min_weight = query.weight, query.min_weight
        self._may_be_negative, self._infinity = query.has_negative_weights, costs.INFINITY
        self.keeps_lightest = query.distinct and not query.tells_parallels_apart

    def weight_of(
        self, near: Vertex, far: Vertex, backward: bool, weight: Number, data: Any
    ) -> Number:
        """The edge's weight in this search, or None if it is no edge."""
        source, target = (far, near) if backward else (near, far)
        if self._avoided is not None and far in self._avoided:
            return None
        if self._closed is not None and (source, target) in self._closed:
            return None
        if self._is_avoided is not None and self._is_avoided(far):
            return None
        if (self._is_closed is not None or self._reweigh is not None) and weight != self._infinity:
            edge = new_edge(Edge, (source, target, weight, data))
            if self._is_closed is not None and self._is_closed(edge):
                return None
            if self._reweigh is not None and (weight := self._reweigh(edge)) is None:
                return None
        is_usual: bool = type(weight) is float or type(weight) is int
        if is_usual and self._min_weight <= weight < self._infinity:
            return weight
        weight = checked_weight(source, target, weight, self._may_be_negative)
        if costs.exceeds(self._min_weight, weight):
            raise InvalidEdgeError(
                f"the edge {source!r} -> {target!r} has weight {weight!r}, under the source's "
                f"min_weight of {self._min_weight!r}; lower min_weight"
            )
        return None if weight == self._infinity else weight

    @exported
    def checked_links(self, vertex: Vertex, backward: bool, items: Any) -> Links:
        """A source's reply about `vertex`, as the query wants it."""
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
                    f"the source gave {item!r} as an edge of {vertex!r}; expected "
                    "(neighbor, weight) or (neighbor, weight, data), with a hashable neighbor"
                ) from None
            if (weight := self.weight_of(vertex, neighbor, backward, weight, data)) is not None:
                links.append((neighbor, weight, data))
        return tuple(lightest(links) if self.keeps_lightest else links)


def lightest(links: list[Link]) -> Any:
    """Of each set of parallel edges, the first of the lightest."""
    best: dict[Vertex, Link] = {}
    for link in links:
        if link[1] < best.setdefault(link[0], link)[1]:
            best[link[0]] = link
    return best.values()
