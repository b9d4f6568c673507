"""When a search runs from both ends, and what that saves. test_exact.py checks its answers."""

import pytest

from kstar_stream import shortest_paths_sync
from kstar_stream.sources import FunctionSource, MemorySource
from tests.support.fakes import Remote

CHAIN = [(n, n + 1, 1) for n in range(40)] + [(n, -n, 1) for n in range(1, 40)]


class Unindexed(Remote):
    async def prefers_two_sided(self):
        return False


@pytest.mark.parametrize(
    ("source", "options", "two_sided"),
    [
        (Remote, {"target": 40}, True),
        (Remote, {"target": 40, "bidirectional": False}, False),
        (Remote, {"target": 40, "heuristic": lambda vertex: 0}, False),
        (Remote, {"is_target": lambda vertex: vertex == 40}, False),
        (Unindexed, {"target": 40}, False),
        (Unindexed, {"target": 40, "bidirectional": True}, True),
    ],
)
def test_the_choice_of_sides(source, options, two_sided):
    graph = source(CHAIN)
    assert [path.cost for path in shortest_paths_sync(graph, 0, **options)] == [40]
    assert any(direction == "in" for direction, _ in graph.asked) == two_sided


def test_a_subclass_that_changes_only_successors_is_searched_through_them():
    class Tolled(MemorySource):
        async def successors(self, vertex):
            return [(there, weight + 1) for there, weight in await super().successors(vertex)]

    class TolledInBatches(MemorySource):
        async def successors_many(self, vertices):
            return {vertex: await Tolled(CHAIN).successors(vertex) for vertex in vertices}

    class TolledRemote(Remote):
        async def successors(self, vertex):
            return await Tolled(CHAIN).successors(vertex)

    for graph in (Tolled(CHAIN), TolledInBatches(CHAIN), TolledRemote(CHAIN, batch_size=8)):
        assert [path.cost for path in shortest_paths_sync(graph, 0, 40)] == [80]


def test_a_target_with_many_backlinks_is_no_trap():
    graph = Remote(CHAIN + [(("fan", n), 40, 1) for n in range(20_000)])
    assert [path.cost for path in shortest_paths_sync(graph, 0, 40, k=10)] == [40]
    assert graph.asked.total() < 120


@pytest.mark.parametrize("simple", [False, True])
@pytest.mark.parametrize("width", [1, 3])
def test_an_unreachable_target_in_a_small_component_ends_an_infinite_search(simple, width):
    graph = FunctionSource(
        lambda number: [(number * width + step, 1) for step in range(1, width + 1)],
        predecessors=lambda letter: [(other, 1) for other in "abcde"],
    )
    assert list(shortest_paths_sync(graph, 0, "a", simple=simple, max_expansions=200)) == []
