import asyncio
from contextlib import asynccontextmanager

import pytest

from kstar_stream import GraphSource, KStarError
from kstar_stream.sources import CachedSource, FunctionSource, MemorySource
from kstar_stream.testing import SourceConformance
from tests.support.fakes import ForwardRemote, Remote


class TestMemorySource(SourceConformance):
    def open_source(self, edges):
        return MemorySource(edges)


class TestPlainFunctionSource(SourceConformance):
    def open_source(self, edges):
        return FunctionSource(lambda vertex: ((v, w) for u, v, w in edges if u == vertex))


class TestAsyncFunctionSource(SourceConformance):
    def open_source(self, edges):
        async def successors(vertex):
            await asyncio.sleep(0)
            return [(v, w) for u, v, w in edges if u == vertex]

        async def predecessors(vertex):
            return [(u, w) for u, v, w in edges if v == vertex]

        return FunctionSource(successors, predecessors=predecessors)


class TestCacheInMemory(SourceConformance):
    def open_source(self, edges):
        return CachedSource(Remote(edges, batch_size=4))


class TestTinyCacheOfAForwardSource(SourceConformance):
    def open_source(self, edges):
        return CachedSource(ForwardRemote(edges), max_edges=10)


class TestCacheInAFile(SourceConformance):
    @pytest.fixture(autouse=True)
    def _path(self, tmp_path):
        self.path = tmp_path / "cache.db"

    def open_source(self, edges):
        return CachedSource(Remote(edges, batch_size=4), path=self.path, key="test")


class TestDeclaredLimits(SourceConformance):
    weighted = parallel_edges = self_loops = False

    def vertex(self, number):
        return f"Page {number}"

    @asynccontextmanager
    async def open_source(self, edges):
        links = {(u.title(), v.title()) for u, v, _ in edges if u != v}
        yield MemorySource(sorted(links))


class Sound(GraphSource):
    def __init__(self, edges):
        self.edges = edges

    async def successors(self, vertex):
        return self.spoil([(v, w) for u, v, w in self.edges if u == vertex])

    def spoil(self, links):
        return links


class MergesParallelEdges(Sound):
    def spoil(self, links):
        return list(dict.fromkeys(links))


class DropsZeroWeights(Sound):
    def spoil(self, links):
        return [link for link in links if link[1]]


class ReadsOnePage(Sound):
    def spoil(self, links):
        return links[:100]


class ChangesOrder(Sound):
    def spoil(self, links):
        self.edges = self.edges[-3:] + self.edges[:-3]
        return links


class LeavesOutDeadEnds(Sound):
    async def successors_many(self, vertices):
        return {v: links for v in vertices if (links := await self.successors(v))}


class WrongPredecessors(Sound):
    predecessors = Sound.successors


class HidesPredecessors(WrongPredecessors):
    def has_predecessors(self):
        return False


class OverstatesMinWeight(Sound):
    min_weight = 1


class ResolvesToText(Sound):
    async def resolve_vertex(self, vertex):
        return str(vertex)


class InventsEdges(Sound):
    async def successors(self, vertex):
        return await super().successors(vertex % 9 + 1 if vertex > 500 else vertex)


class SharesABuffer(Sound):
    async def successors(self, vertex):
        self.buffer = await super().successors(vertex)
        await asyncio.sleep(0)
        return self.buffer


class SpoiltByCancelling(Sound):
    async def successors(self, vertex):
        try:
            await asyncio.sleep(0)
        except asyncio.CancelledError:
            self.edges = []
            raise
        return await super().successors(vertex)


class ClosesOnce(Sound):
    async def aclose(self):
        del self.edges


class LooksAhead(Sound):
    """Also answers about the neighbors of the vertices that it was asked about."""

    extra_vertices = True

    async def successors_many(self, vertices):
        asked = {vertex: await self.successors(vertex) for vertex in vertices}
        ahead = [v for links in asked.values() for v, _ in links]
        return {v: self.spoil_extra(await self.successors(v)) for v in ahead} | asked

    def spoil_extra(self, links):
        return links


class CutsExtrasShort(LooksAhead):
    def spoil_extra(self, links):
        return links[:100]


class TakesExtrasForDeadEnds(LooksAhead):
    def spoil_extra(self, links):
        return []


class ReordersExtras(LooksAhead):
    def spoil_extra(self, links):
        return links[::-1]


class TestCacheOfExtraVertices(SourceConformance):
    def open_source(self, edges):
        return CachedSource(LooksAhead(edges))


def failed_checks(kind):
    suite = type("Suite", (SourceConformance,), {"open_source": lambda _, edges: kind(edges)})()
    failed = []
    for name in dir(suite):
        if name.startswith("test_"):
            try:
                getattr(suite, name)()
            except (AssertionError, AttributeError, KStarError):
                failed.append(name)
    return " ".join(failed)


@pytest.mark.parametrize("kind", [Sound, LooksAhead])
def test_a_sound_source_fails_nothing(kind):
    assert failed_checks(kind) == ""


@pytest.mark.parametrize(
    ("kind", "check"),
    [
        (MergesParallelEdges, "successors_are_whole"),
        (DropsZeroWeights, "searches_match"),
        (ReadsOnePage, "a_hub"),
        (ChangesOrder, "in_order"),
        (LeavesOutDeadEnds, "batches"),
        (WrongPredecessors, "predecessors_mirror"),
        (HidesPredecessors, "are_refused"),
        (OverstatesMinWeight, "settings"),
        (ResolvesToText, "resolve"),
        (InventsEdges, "absent"),
        (SharesABuffer, "concurrent"),
        (SpoiltByCancelling, "cancelled"),
        (ClosesOnce, "closing_twice"),
        (CutsExtrasShort, "extra_vertices"),
        (TakesExtrasForDeadEnds, "extra_vertices"),
        (ReordersExtras, "extra_vertices"),
    ],
)
def test_a_broken_source_fails(kind, check):
    assert check in failed_checks(kind)
