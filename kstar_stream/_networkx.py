"""The NetworkX backend `kstar_stream`. NetworkX looks up the public names of this module.

Whatever our search refuses, such as a negative weight, is handed to NetworkX's own function, which
gives its own answer or raises its own error.

There is no `networkx.backend_info` entry point, since every `import networkx` would load it.
"""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import islice
from typing import Any

import networkx as nx

from kstar_stream._api import shortest_paths_sync
from kstar_stream._model.costs import LARGEST_MACHINE_SUM
from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream._model.source import Cost, GraphSource, Vertex
from kstar_stream.sources._columns import EdgeColumns, numbered
from kstar_stream.sources._memory import EdgeWeight, MemorySource
from kstar_stream.sources._networkx import InPlaceSource

_Paths = Iterator[tuple[Vertex, ...]]
_Heuristic = Callable[[Vertex], Cost] | None

# On fewer vertices than these, NetworkX has its first path before a search of ours has started.
_LEAST_VERTICES = {"all_simple_paths": 32, "all_shortest_paths": 1000}
# A search keeps the paths that it gave. NetworkX's depth-first one needs no memory for them.
_MOST_SIMPLE_PATHS = 250_000
# A shorter first path hints at hubs, among which no heuristic matches a search from both ends.
_LONG_PATH = 24
# For each vertex of the first path. Copying these takes about as long as NetworkX's next path.
_SNAPSHOT_EDGES = 256
_NEAR_TIE = 1.00001  # more than the rounding of a sum of 32-bit floats
_READERS = ("__getitem__", "edges", "get_edge_data", "neighbors", "predecessors", "successors")
# What a graph, an argument or a weight function may be refused with.
_REFUSALS = (KStarError, nx.NodeNotFound, ArithmeticError, LookupError, TypeError, ValueError)


class _LeftToNetworkXError(KStarError):
    """Our search could go on, but NetworkX's is the better one from here."""


def convert_from_nx(graph: Any, **options: object) -> Any:
    """The graph itself. NetworkX would cache the result, and then warn that it may be stale."""
    cached = getattr(graph, "__networkx_cache__", None) or {}
    cached.get("backends", {}).pop("kstar_stream", None)
    return graph


def convert_to_nx(result: Any, **options: object) -> Any:
    return result


def should_run(name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> bool | str:
    least = _LEAST_VERTICES.get(name)
    if least is None:
        return True
    vertices = islice(args[0] if args else kwargs["G"], least - 1, None)  # len() is slow on a view
    return next(vertices, None) is not None or "the graph is small"


def shortest_simple_paths(
    G: Any, source: Vertex, target: Vertex, weight: EdgeWeight = None
) -> Iterator[list[Vertex]]:
    return _answer(_ranked, nx.shortest_simple_paths, G, source, target, weight)


def all_simple_paths(
    G: Any, source: Vertex, target: Any, cutoff: int | None = None
) -> Iterator[list[Vertex]]:
    if isinstance(target, Iterator) and target not in G:
        target = list(target)  # both searches may read it
    return _answer(_within, nx.all_simple_paths, G, source, target, cutoff)


def all_shortest_paths(
    G: Any, source: Vertex, target: Vertex, weight: EdgeWeight = None, method: str = "dijkstra"
) -> Any:
    """As in NetworkX, the graph is read at the call, so it may be edited while the paths come."""
    if weight is None or method == "unweighted":
        weight, method = None, "dijkstra"
    if method == "dijkstra" and _is_ordinary(G.__class__):
        try:
            G, weight = _corridor(G, source, target, weight), "weight"
        except _REFUSALS as error:
            _raise_interruption(error)
    return nx.all_shortest_paths.orig_func(G, source, target, weight, method)


def _answer(
    ours: Callable[..., _Paths], theirs: Any, graph: Any, *arguments: Any
) -> Iterator[list[Vertex]]:
    """Our paths. If our search gives up, the rest of NetworkX's."""
    given = []
    if _is_ordinary(graph.__class__):
        try:
            for path in ours(graph, *arguments):
                given.append(path)
                yield list(path)
            return
        except _REFUSALS as error:
            _raise_interruption(error)
    repeats = Counter(given)  # parallel edges give the same vertices more than once
    for vertices in theirs.orig_func(graph, *arguments):
        if repeats and repeats[path := tuple(vertices)]:
            repeats[path] -= 1
        else:
            yield vertices


def _raise_interruption(error: Exception) -> None:
    """A time-out, say, that struck while an edge was read must not start the search again."""
    cause = error.__cause__
    if isinstance(error, SourceError) and cause and not isinstance(cause, _REFUSALS):
        raise cause from None


@cache
def _is_ordinary(kind: type) -> bool:
    """False for a subclass that has its own way to read edges, which we would pass by."""
    others = (each for each in kind.__mro__ if not each.__module__.startswith("networkx.classes."))
    return all(vars(each).keys().isdisjoint(_READERS) for each in others)


def _ranked(graph: Any, start: Vertex, target: Vertex, weight: EdgeWeight) -> _Paths:
    if weight is None or start == target:
        first, guide = tuple(nx.bidirectional_shortest_path.orig_func(graph, start, target)), None
    else:
        first, guide = _shortest(graph, start, target, weight)
    yield first
    given = {first}
    for source, heuristic in _sources(graph, weight, len(first), guide):
        for path in shortest_paths_sync(source, start, target, simple=True, heuristic=heuristic):
            if (vertices := path.vertices) not in given:
                given.add(vertices)
                yield vertices


def _shortest(
    graph: Any, start: Vertex, target: Vertex, weight: EdgeWeight
) -> tuple[tuple[Vertex, ...], _Heuristic]:
    """The first path, and a heuristic that spares the next search the region around the target.

    Many callers take no other path. A bare Dijkstra from both ends has it in half the time of a
    search of ours, which keeps all that it reads.
    """
    rows = graph._adj, graph._pred if graph.is_directed() else graph._adj
    if start not in rows[0] or target not in rows[0]:
        raise _LeftToNetworkXError
    function = weight if callable(weight) else None
    # An undirected view of a directed graph may have other attributes each way.
    is_view = rows[0] is rows[1] and type(rows[0]) is not dict
    queues: Any = [(0, 0, start)], [(0, 0, target)]
    costs: Any = {start: 0}, {target: 0}
    parents: Any = {}, {}
    best: Any = None
    pushes = 0  # breaks ties, since vertices may not compare
    while queues[0] and queues[1] and (best is None or queues[0][0][0] + queues[1][0][0] < best):
        backward = len(queues[1]) < len(queues[0])
        queue, own, other = queues[backward], costs[backward], costs[not backward]
        so_far, _, near = heappop(queue)
        for far, data in rows[backward][near].items() if so_far == own[near] else ():
            if is_view and backward:
                data = rows[0][far][near]
            if function is None:
                cost = data.get(weight, 1)
            else:
                cost = function(far, near, data) if backward else function(near, far, data)
            if cost is None:
                continue
            if not cost >= 0:
                raise _LeftToNetworkXError
            cost = so_far + cost
            if far not in own or cost < own[far]:
                own[far], parents[backward][far] = cost, near
                heappush(queue, (cost, pushes := pushes + 1, far))
                if far in other and (best is None or cost + other[far] < best):
                    best, path = cost + other[far], [far]
    if best is None:
        raise nx.NetworkXNoPath(f"No path between {start} and {target}.")
    for parent_of in parents:
        path.reverse()
        while path[-1] in parent_of:
            path.append(parent_of[path[-1]])
    to_target, radius = costs[1], queues[1][0][0] if queues[1] else best
    if len(path) < _LONG_PATH or not isinstance(radius, int | float):
        return tuple(path), None
    return tuple(path), lambda vertex: min(to_target.get(vertex, radius), radius)


def _sources(
    graph: Any, weight: EdgeWeight, path_length: int, heuristic: _Heuristic
) -> Iterator[tuple[GraphSource, _Heuristic]]:
    """Graphs whose paths, taken in turn and without repeats, are NetworkX's paths in order."""
    if (snapshot := _snapshot(graph._adj, weight, _SNAPSHOT_EDGES * path_length)) is not None:
        yield snapshot, None
        return
    yield InPlaceSource(graph, weight), heuristic
    if weight is not None:
        # To us an infinite weight is no edge. NetworkX gives the paths over such edges last.
        cost: Any = weight if callable(weight) else lambda u, v, data: data.get(weight, 1)
        yield InPlaceSource(graph, lambda *edge: None if cost(*edge) is None else 1), None


def _snapshot(adjacency: Any, weight: EdgeWeight, most_edges: int) -> MemorySource | None:
    """A copy of a small graph, for one search that would read most of it anyway, and more slowly.

    None unless the weights are an attribute's, and are all ints or floats of an ordinary size.
    """
    if callable(weight) or type(adjacency) is not dict or len(adjacency) > most_edges:
        return None
    rows, weights = adjacency.values(), None
    if sum(map(len, rows)) > most_edges:
        return None
    if weight is not None:
        values = [data.get(weight, 1) for row in rows for data in row.values()]
        try:
            total = sum(values)
        except TypeError:
            return None
        if not (isinstance(total, int | float) and total < LARGEST_MACHINE_SUM):
            return None
        weights = array("d", values)
    numbers = numbered(adjacency)
    tails = [number for number, row in enumerate(rows) for _ in row]
    heads = [numbers[head] for row in rows for head in row]
    return MemorySource(EdgeColumns(numbers, tails, heads, weights))


def _within(graph: Any, start: Vertex, target: Any, cutoff: int | None) -> _Paths:
    ends = [target] if target in graph else [end for end in dict.fromkeys(target) if end in graph]
    source = InPlaceSource(graph, None)
    for path in shortest_paths_sync(source, start, targets=ends, simple=True, max_hops=cutoff):
        yield path.vertices
        if path.rank == _MOST_SIMPLE_PATHS:
            raise _LeftToNetworkXError


def _corridor(graph: Any, start: Vertex, target: Vertex, weight: EdgeWeight) -> Any:
    """A graph of just the paths that are nearly the shortest. NetworkX then says which tie.

    NetworkX reads all that the start can reach, but reads it faster. So we give up before we have
    added much to its time.
    """
    effort = max(len(graph) // (48 if weight is None else 18), 32)
    source = InPlaceSource(graph, weight)
    options: Any = {"max_stretch": _NEAR_TIE, "max_expansions": effort, "k": effort // 2}
    paths = list(shortest_paths_sync(source, start, target, simple=True, distinct=True, **options))
    if not 0 < len(paths) < options["k"]:  # with none, there may still be an infinite one
        raise _LeftToNetworkXError
    corridor = nx.MultiDiGraph()
    corridor.add_nodes_from(vertex for path in paths for vertex in path.vertices)
    corridor.add_weighted_edges_from(
        (near, far, cost)
        for near in list(corridor)
        for far, cost, _ in source.links(near, False)
        if far in corridor
    )
    return corridor
