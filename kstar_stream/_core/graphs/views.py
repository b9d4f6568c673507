"""A stored graph as one search sees it. A view keeps the vertices' numbers, and copies little."""

from typing import Any

from kstar_stream._core.graph import FIRST_VERTEX, NONE, Graph
from kstar_stream._core.graphs.lazy import GrowingGraph
from kstar_stream._core.graphs.links import EdgeFilter, lightest
from kstar_stream._core.native.containers import (
    IS_COMPILED,
    FlagTable,
    Groups,
    IntMap,
    Ints,
    exported,
    flag_table,
    int_column,
    int_map,
    int_table,
    overlay,
    prefetch,
    set_group,
)
from kstar_stream._model.query import Query
from kstar_stream._model.source import Vertex


class PrunedGraph(Graph):
    """Lists all but some closed arcs, and is read as quickly as the graph itself."""

    _base: Graph

    def __init__(self, base: Graph) -> None:
        self._base, self.names, self.size = base, base.names, base.size
        self.tail, self.head, self.weight = base.tail, base.head, base.weight
        self.is_whole, self.is_remote, self.cheapest_walk = True, False, base.cheapest_walk
        self.weight_types, self.heaviest = base.weight_types, base.heaviest
        self.has_ints, self.has_others = base.has_ints, base.has_others

    def close(self, arcs: Ints) -> None:
        is_closed = int_map()
        for arc in arcs:
            is_closed[arc] = 1
        self.outgoing = _without(self._base.outgoing, self.tail, arcs, is_closed)
        self.incoming = _without(self._base.incoming, self.head, arcs, is_closed)

    def number(self, name: Vertex) -> int:
        return self._base.number(name)

    def is_int(self, arc: int) -> bool:
        return self._base.is_int(arc)

    def data_of(self, arc: int) -> Any:
        return self._base.data_of(arc)


class AvoidingGraph(PrunedGraph):
    """Drops the arcs to closed vertices only as a search comes to them.

    A search of a prepared graph comes to few, so this is quicker than pruning them all. Such arcs
    stay listed at a vertex until it is loaded, so this does not suit a search from both ends.
    """

    _avoided: Any
    _has_outgoing: FlagTable
    _has_incoming: FlagTable
    _kept: Ints

    def __init__(self, base: Graph, avoided: Any) -> None:
        PrunedGraph.__init__(self, base)
        self.outgoing, self.incoming = overlay(base.outgoing), overlay(base.incoming)
        self.is_whole, self._avoided, self._kept = False, avoided, int_column()
        self._has_outgoing, self._has_incoming = flag_table(0, False), flag_table(0, False)

    def lacks(self, vertex: int, backward: bool) -> bool:
        return not (self._has_incoming[vertex] if backward else self._has_outgoing[vertex])

    def load(self, vertex: int, backward: bool) -> bool:
        far_end, groups = (self.tail, self.incoming) if backward else (self.head, self.outgoing)
        self._kept.clear()
        for arc in groups[vertex]:
            if self.names[far_end[arc]] not in self._avoided:
                self._kept.append(arc)
        if len(self._kept) < len(groups[vertex]):
            set_group(groups, vertex, self._kept)
        (self._has_incoming if backward else self._has_outgoing)[vertex] = True
        return True


class FilteredGraph(GrowingGraph):
    """Calls the user's functions on a vertex's arcs when the search comes to it."""

    _base: Graph
    _filter: EdgeFilter

    def __init__(self, base: Graph, query: Query) -> None:
        GrowingGraph.__init__(self)
        self._base, self._filter = base, EdgeFilter(query)
        self.names, self.size, self.is_remote = base.names, base.size, False
        self.cheapest_walk = base.cheapest_walk

    def number(self, name: Vertex) -> int:
        return self._base.number(name)

    def find(self, name: Vertex) -> int:
        return self._base.number(name)

    def load(self, vertex: int, backward: bool) -> bool:
        base, names, near = self._base, self.names, self.names[vertex]
        far_end, groups = (base.tail, base.incoming) if backward else (base.head, base.outgoing)
        has_far, links = self.has_outgoing if backward else self.has_incoming, []
        for arc in groups[vertex]:
            far = far_end[arc]
            if has_far[far]:
                continue
            if IS_COMPILED:
                prefetch(groups, far, far_end, base.weight)
            data = base.data_of(arc)
            weight = self._filter.weight_of(near, names[far], backward, base.weight_of(arc), data)
            if weight is not None and self._filter.keeps_lightest:
                links.append((names[far], weight, data))
            elif weight is not None:
                self.add_arc(far if backward else vertex, vertex if backward else far, weight, data)
        return self.add_links(vertex, backward, lightest(links) if links else links)


@exported
def view_of(graph: Graph, query: Query, unmatched: list[Any]) -> Graph:
    """`graph` less what the query avoids, with the weights that it gives.

    Each pair in `avoid_edges` that is no edge is added to `unmatched`.
    """
    closed = _closed_arcs(graph, query, unmatched)
    if query.weight or query.is_avoided or query.is_closed:
        return FilteredGraph(graph, query)
    if query.distinct and not query.tells_parallels_apart:
        if graph.without_parallels is None:
            graph.without_parallels = _pruned(graph, _parallel_arcs(graph))
        graph = graph.without_parallels
    is_guided: bool = query.hierarchy is not None and len(query.avoid) > 0
    for name in () if is_guided else query.avoid:
        vertex = graph.number(name)
        for arc in graph.outgoing[vertex]:
            closed.append(arc)
        for arc in graph.incoming[vertex]:
            closed.append(arc)
    if len(closed):
        graph = _pruned(graph, closed)
    return AvoidingGraph(graph, query.avoid) if is_guided else graph


def _pruned(graph: Graph, arcs: Ints) -> Graph:
    pruned = PrunedGraph(graph)
    pruned.close(arcs)
    return pruned


def _closed_arcs(graph: Graph, query: Query, unmatched: list[Any]) -> Ints:
    arcs = int_column()
    for pair in query.avoid_edges:
        head, before = graph.number(pair[1]), len(arcs)
        for arc in graph.outgoing[graph.number(pair[0])]:
            if graph.head[arc] == head:
                arcs.append(arc)
        if len(arcs) == before:
            unmatched.append(pair)
    return arcs


def _parallel_arcs(graph: Graph) -> Ints:
    """All but the first of the lightest between each two vertices."""
    arcs, best = int_column(), int_table(graph.size, NONE)
    for tail in range(FIRST_VERTEX, graph.size):
        for arc in graph.outgoing[tail]:
            rival = best[graph.head[arc]]
            is_parallel: bool = rival != NONE and graph.tail[rival] == tail
            if is_parallel and graph.weight[rival] <= graph.weight[arc]:
                arcs.append(arc)
                continue
            if is_parallel:
                arcs.append(rival)
            best[graph.head[arc]] = arc
    return arcs


def _without(groups: Groups, ends: Ints, arcs: Ints, is_closed: IntMap) -> Groups:
    rest, kept, is_done = overlay(groups), int_column(), int_map()
    for closed in arcs:
        if not is_done.get(ends[closed], 0):
            is_done[ends[closed]] = 1
            kept.clear()
            for arc in groups[ends[closed]]:
                if not is_closed.get(arc, 0):
                    kept.append(arc)
            set_group(rest, ends[closed], kept)
    return rest
