"""What both graph databases must do."""

import random

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource


def check_against_memory(graph, edges, *, directed=True, pairs=4):
    """Seeded pairs, searched in several ways, give the same costs, and paths that exist."""
    memory, rng = MemorySource(edges, directed=directed), random.Random(3)
    links = {(edge.source, edge.target) for edge in memory.edges()}
    found = 0
    for number in range(pairs):
        start, target = rng.sample(memory.vertices, 2)
        options = {"k": 10, "simple": number % 2 == 0}
        paths = list(shortest_paths_sync(graph, start, target, **options))
        expected = list(shortest_paths_sync(memory, start, target, **options))
        assert [path.cost for path in paths] == [path.cost for path in expected]
        assert all(edge[:2] in links for path in paths for edge in path.edges)
        found += len(paths)
    assert found > pairs


def steps(graph, start, target, **options):
    """Each loopless path as (type, backward, vertex reached) steps."""
    return [
        [(edge.data["type"], edge.data["backward"], edge.target) for edge in path.edges]
        for path in shortest_paths_sync(graph, start, target, simple=True, **options)
    ]
