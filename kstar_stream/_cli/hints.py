"""Why a search may have found nothing."""

from collections import defaultdict
from collections.abc import Hashable

from kstar_stream import GraphPath
from kstar_stream._cli.options import Kind, Values
from kstar_stream._cli.request import Request
from kstar_stream._cli.text import tidy_cost
from kstar_stream.sources import MemorySource

LOOPS = "Hint: some of these paths visit a vertex twice; --simple leaves those out."
ONE_WAY = "Hint: edges were read as one-way; if they run both ways, give --undirected."


def has_loop(path: GraphPath) -> bool:
    return len(set(path.vertices)) < len(path.vertices)


def no_path(start: Hashable, target: Hashable, search: Values) -> str:
    bounds = []
    if "max_cost" in search:
        bounds.append(f"costs {tidy_cost(search['max_cost'])} or less")
    if "weight" in search:
        bounds.append("keeps off the --avoid vertices")
    clause = f" that {' and '.join(bounds)}" if bounds else ""
    return f"No path from {start!r} to {target!r}{clause}."


def direction_may_matter(request: Request, start: Hashable, target: Hashable) -> bool:
    """Whether --undirected could give a path. On a file, the ends must at least be connected."""
    spec, graph, weight = request.spec, request.graph, request.search.get("weight")
    if spec.kind not in (Kind.FILE, Kind.DATABASE) or "directed" in spec.options:
        return False
    if not isinstance(graph, MemorySource):
        return True
    if not graph.directed:
        return False
    steps = {edge[:2] for edge in graph.edges() if weight is None or weight(edge) is not None}
    both_ways = steps | {(v, u) for u, v in steps}
    return not _reaches(steps, start, target) and _reaches(both_ways, start, target)


def _reaches(steps: set[tuple[Hashable, Hashable]], start: Hashable, target: Hashable) -> bool:
    neighbors = defaultdict(list)
    for u, v in steps:
        neighbors[u].append(v)
    unread = [start]
    while unread:
        if (vertex := unread.pop()) == target:
            return True
        unread += neighbors.pop(vertex, ())
    return False
