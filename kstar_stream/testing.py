"""Checks that every back end should pass."""

import asyncio
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from functools import wraps
from typing import Any, TypeAlias

from kstar_stream._api import shortest_paths
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Vertex
from kstar_stream.sources import MemorySource

__all__ = ["SourceConformance"]

_Edges: TypeAlias = list[tuple[Vertex, Vertex, Cost]]


def _in_new_loop(test: Callable[[Any], Awaitable[None]]) -> Callable[[Any], None]:
    """Makes a test synchronous, so that it needs no pytest plug-in and clashes with none."""

    @wraps(test)
    def run(self: "SourceConformance") -> None:
        asyncio.run(asyncio.wait_for(test(self), self.timeout))

    return run


class SourceConformance:
    """A pytest class to inherit: define `open_source`, and say what the back end cannot hold.

    No test is ever skipped. Each runs in an asyncio loop of its own, on a graph that keeps to
    the limits declared here.
    """

    weighted: bool = True
    """False if every edge weighs 1. Otherwise weights are whole numbers from 0 up."""
    parallel_edges: bool = True
    """False if one edge at most can lead from one vertex to another."""
    self_loops: bool = True
    """False if no edge can lead from a vertex to itself."""
    hub_degree: int = 120
    """Edges at the busiest vertex. Make it more than fit in one page of a reply."""
    timeout: float = 120
    """Seconds after which a test is taken to have hung."""

    def open_source(self, edges: _Edges) -> AbstractAsyncContextManager[GraphSource]:
        """An async context manager that yields a source with just these `(u, v, weight)` edges."""
        raise NotImplementedError(f"{type(self).__name__} must define open_source(edges)")

    def vertex(self, number: int) -> Vertex:
        """The name of a test graph's vertex, as the source spells it. By default, the number."""
        return number

    @_in_new_loop
    async def test_successors_are_whole(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            await _check_each(graph.successors, edges)

    @_in_new_loop
    async def test_predecessors_mirror_successors_or_are_refused(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            if graph.has_predecessors():
                await _check_each(graph.predecessors, _reversed(edges))
                return
            with suppress(NotImplementedError):
                await graph.predecessors(edges[0][1])
                raise AssertionError("predecessors() answers, but has_predecessors() is False")

    @_in_new_loop
    async def test_batches_name_every_vertex_and_match_single_calls(self) -> None:
        edges = self._tangle()
        vertices = _vertices(edges)[::-1]
        async with self.open_source(edges) as graph:
            for method, _ in _directions(graph, edges):
                for first in range(0, len(vertices), graph.batch_size):
                    batch = vertices[first : first + graph.batch_size]
                    replies = await getattr(graph, f"{method}_many")(list(batch))
                    for vertex in batch:
                        _require(vertex in replies, f"{method}_many left out {vertex!r}")
                        alone = await getattr(graph, method)(vertex)
                        what = f"{method} of {vertex!r}, in a batch and alone"
                        _require_equal(_listed(replies[vertex]), _listed(alone), what)

    @_in_new_loop
    async def test_concurrent_calls_repeat_the_same_edges_in_order(self) -> None:
        edges = self._tangle()
        vertices = _vertices(edges)
        async with self.open_source(edges) as graph:
            for method, _ in _directions(graph, edges):
                ask = getattr(graph, method)
                replies = await asyncio.gather(*map(ask, vertices))
                for vertex, reply in zip(vertices, replies, strict=True):
                    what = f"{method} of {vertex!r}, asked twice"
                    _require_equal(_listed(reply), _listed(await ask(vertex)), what)

    @_in_new_loop
    async def test_a_hub_loses_no_edge(self) -> None:
        hub, edges = self.vertex(0), self._star()
        async with self.open_source(edges) as graph:
            for method, oriented in _directions(graph, edges):
                _check_reply(hub, await getattr(graph, method)(hub), oriented)

    @_in_new_loop
    async def test_extra_vertices_are_whole_and_in_order(self) -> None:
        for edges in (self._tangle(), self._star()):
            async with self.open_source(edges) as graph:
                if not graph.extra_vertices:
                    return
                for method, oriented in _directions(graph, edges):
                    alone: dict[Vertex, list[Sequence[Any]]] = {}
                    for asked in _vertices(edges)[:10]:
                        replies = await getattr(graph, f"{method}_many")([asked])
                        for vertex, reply in replies.items():
                            _check_reply(vertex, listed := _listed(reply), oriented)
                            if vertex not in alone:
                                alone[vertex] = _listed(await getattr(graph, method)(vertex))
                            what = f"{method} of {vertex!r}, beside {asked!r} and alone"
                            _require_equal(listed, alone[vertex], what)

    @_in_new_loop
    async def test_known_vertices_resolve_to_themselves(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            for vertex in _vertices(edges):
                _require_equal(await graph.resolve_vertex(vertex), vertex, "resolve_vertex")

    @_in_new_loop
    async def test_an_absent_vertex_is_unknown_or_has_no_edges(self) -> None:
        async with self.open_source(self._tangle()) as graph:
            with suppress(UnknownVertexError):
                absent = await graph.resolve_vertex(self.vertex(999))
                _check_reply(absent, await graph.successors(absent), [])

    @_in_new_loop
    async def test_settings_are_true(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            for name in ("batch_size", "concurrency"):
                count = getattr(graph, name)
                _require(isinstance(count, int) and count >= 1, f"{name} is {count!r}")
            lightest = min(weight for _, _, weight in edges)
            _require(0 <= graph.min_weight <= lightest, f"min_weight is not in 0..{lightest}")
            key = graph.cache_key()
            _require(isinstance(key, str), "cache_key() must give text")
            await graph.successors(edges[0][0])
            _require_equal(graph.cache_key(), key, "cache_key(), before and after use")

    @_in_new_loop
    async def test_a_cancelled_call_spoils_no_later_one(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            for turns, vertex in enumerate(_vertices(edges), 1):
                call = asyncio.ensure_future(graph.successors(vertex))
                for _ in range(turns):
                    await asyncio.sleep(0)
                call.cancel()
                await asyncio.wait([call])
            await _check_each(graph.successors, edges)

    @_in_new_loop
    async def test_searches_match_a_memory_source(self) -> None:
        edges = self._tangle()
        ends = self.vertex(0), self.vertex(5)
        async with self.open_source(edges) as graph:
            for simple in (False, True):
                expected = await _costs(MemorySource(edges), *ends, simple=simple)
                for two_sided in {False, graph.has_predecessors()}:
                    costs = await _costs(graph, *ends, simple=simple, bidirectional=two_sided)
                    _require_equal(costs, expected, f"costs with {simple=}, {two_sided=}")

    @_in_new_loop
    async def test_closing_twice_is_harmless(self) -> None:
        edges = self._tangle()
        async with self.open_source(edges) as graph:
            await graph.successors(edges[0][0])
            await graph.aclose()
            await graph.aclose()

    def _star(self) -> _Edges:
        """A hub (0), with an edge to and from each other vertex."""
        hub, *spokes = map(self.vertex, range(self.hub_degree + 1))
        return [(hub, spoke, 1) for spoke in spokes] + [(spoke, hub, 1) for spoke in spokes]

    def _tangle(self) -> _Edges:
        """A ring with chords, a dead end (8), a vertex that nothing leads to (9), and oddities."""
        rng = random.Random(1)
        ends = [(u, (u + step) % 8) for u in range(8) for step in (3, 1, 6)] + [(2, 8), (9, 4)]
        edges = [(u, v, rng.randint(1, 9)) for u, v in ends] + [(0, 4, 0)]
        if self.self_loops:
            edges.append((3, 3, 2))
        if self.parallel_edges:
            edges += [(1, 5, 2), (1, 5, 2), (1, 5, 7)]
        return [(self.vertex(u), self.vertex(v), w if self.weighted else 1) for u, v, w in edges]


def _vertices(edges: _Edges) -> list[Vertex]:
    return list(dict.fromkeys(vertex for edge in edges for vertex in edge[:2]))


def _reversed(edges: _Edges) -> _Edges:
    return [(v, u, weight) for u, v, weight in edges]


def _directions(graph: GraphSource, edges: _Edges) -> list[tuple[str, _Edges]]:
    backward = [("predecessors", _reversed(edges))] if graph.has_predecessors() else []
    return [("successors", edges), *backward]


def _listed(reply: Neighbors) -> list[Sequence[Any]]:
    return [tuple(item) for item in reply]


async def _costs(graph: GraphSource, start: Vertex, target: Vertex, **options: Any) -> list[Cost]:
    async with shortest_paths(graph, start, target, k=30, **options) as paths:
        return [path.cost async for path in paths]


async def _check_each(ask: Callable[[Vertex], Awaitable[Neighbors]], edges: _Edges) -> None:
    for vertex in _vertices(edges):
        _check_reply(vertex, await ask(vertex), edges)


def _check_reply(vertex: Vertex, reply: Neighbors, edges: _Edges) -> None:
    items = _listed(reply)
    _require(all(len(item) in (2, 3) for item in items), f"{vertex!r} has odd edges: {items}")
    given = Counter((item[0], item[1]) for item in items)
    expected = Counter((v, weight) for u, v, weight in edges if u == vertex)
    missing, extra = list((expected - given).elements()), list((given - expected).elements())
    _require(given == expected, f"the edges of {vertex!r} are wrong: {missing=}, {extra=}")


def _require_equal(first: object, second: object, what: str) -> None:
    _require(first == second, f"{what}: {first!r} differs from {second!r}")


def _require(condition: bool, message: str) -> None:
    """Unlike `assert`, this holds under `python -O`."""
    if not condition:
        raise AssertionError(message)
