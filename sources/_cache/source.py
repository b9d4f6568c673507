"""A source that remembers another's answers."""

import math
import os
import time
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any

import anyio.lowlevel

from kstar_stream._arguments import check_source, checked_cost, checked_count
from kstar_stream._model.source import GraphSource, Neighbors, Shortcuts, Vertex, directions_agree
from kstar_stream.sources._cache.asking import EDGE_KINDS, ask, batch_size, identity, is_sound
from kstar_stream.sources._cache.file import LOCK_SECONDS, RETRY_SECONDS, FileStore
from kstar_stream.sources._cache.flights import Flights
from kstar_stream.sources._cache.store import BusyError, CacheError, Entry, Kind, MemoryStore, Store

_EDGES_IN_MEMORY = 2_000_000
_EDGES_IN_A_FILE = 100_000_000


class CachedSource(GraphSource):
    """Keeps the answers of `graph` for any number of searches. Closing it closes `graph`.

    >>> from kstar_stream import shortest_paths_sync
    >>> from kstar_stream.sources import FunctionSource
    >>> cache = CachedSource(FunctionSource(lambda n: [(n + 1, 1)]))
    >>> [next(shortest_paths_sync(cache, 0, 3, k=1, concurrency=1)).cost for _ in range(2)]
    [3, 3]
    >>> cache.hits == cache.misses
    True

    Args:
        path: A SQLite file to keep them in, created if need be. None: in memory.
        max_edges: The most edges to keep, where each answer counts as one more. None: two
            million in memory, a hundred million in a file.
        ttl: Seconds for which an answer is used. None: for ever.
        key: Names the graph in the file, in place of `graph.cache_key()`.

    Raises:
        CacheError: The file is not a cache, or is one for another graph or in a newer format.
    """

    hits = 0
    """Lists of edges given without a fetch of their own."""
    misses = 0
    """Lists of edges that `graph` was asked for."""

    def __init__(
        self,
        graph: GraphSource,
        *,
        path: str | os.PathLike[str] | None = None,
        max_edges: int | None = None,
        ttl: float | timedelta | None = None,
        key: str | None = None,
    ) -> None:
        check_source(graph)
        if not isinstance(key, str | None):
            raise TypeError(f"key must be text, not {type(key).__name__}")
        if max_edges is None:
            max_edges = _EDGES_IN_MEMORY if path is None else _EDGES_IN_A_FILE
        if isinstance(ttl, timedelta):
            ttl = ttl.total_seconds()
        self.batch_size = max(batch_size(graph, kind) for kind in EDGE_KINDS)
        self.concurrency = graph.concurrency
        self.min_weight = graph.min_weight
        self._graph = graph
        self._key = key
        self._max_size = checked_count("max_edges", max_edges, 1)
        self._ttl = math.inf if ttl is None else float(checked_cost("ttl", ttl))
        self._flights = Flights()
        self._store: Store = (
            MemoryStore(self._max_size)
            if path is None
            else FileStore(path, self.cache_key(), self._max_size)
        )

    def invalidate(self, vertex: Vertex, *more: Vertex) -> None:
        """Say that the edges out of these vertices have changed.

        A new edge could lead anywhere, so all predecessors and resolved names are dropped too.
        """
        self._store.forget((vertex, *more))

    def clear(self) -> None:
        """Forget everything."""
        self._store.forget(None)

    async def successors(self, vertex: Vertex) -> Neighbors:
        return list((await self._answers("successors", [vertex]))[vertex])

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return _as_lists(await self._answers("successors", vertices))

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        return list((await self._answers("predecessors", [vertex]))[vertex])

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return _as_lists(await self._answers("predecessors", vertices))

    def has_predecessors(self) -> bool:
        return self._graph.has_predecessors()

    async def prefers_two_sided(self) -> bool:
        if not directions_agree(self._graph):
            return False
        return bool((await self._answers("prefers_two_sided", [None]))[None])

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        return (await self._answers("resolve_vertex", [vertex]))[vertex]

    def cache_key(self) -> str:
        return identity(self._graph) if self._key is None else self._key

    async def aclose(self) -> None:
        try:
            await self._store.aclose()
        finally:
            await self._graph.aclose()

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(CachedSource, self._peek)

    def _peek(self, vertex: Vertex, backward: bool) -> Neighbors | None:
        try:
            entry = self._fresh(EDGE_KINDS[backward], vertex)
        except CacheError:
            return None  # the call that follows can wait, or report it
        self.hits += entry is not None
        return None if entry is None else entry.value

    def _fresh(self, kind: Kind, vertex: Vertex) -> Entry | None:
        entry = self._store.get(kind, vertex)
        return entry if entry and time.time() - entry.fetched_at < self._ttl else None

    async def _answers(self, kind: Kind, vertices: Sequence[Vertex]) -> dict[Vertex, Any]:
        answers: dict[Vertex, Any] = {}
        wanted = list(dict.fromkeys(vertices))
        while wanted:
            answers |= await self._some_answers(kind, wanted)
            wanted = [vertex for vertex in wanted if vertex not in answers]
        return answers

    async def _some_answers(self, kind: Kind, vertices: list[Vertex]) -> dict[Vertex, Any]:
        """What is stored, and what one fetch adds: this asker's own, or else another's."""
        epoch, found = await self._look_up(kind, vertices)
        counts = kind in EDGE_KINDS
        self.hits += counts * len(found)
        missing = [vertex for vertex in vertices if vertex not in found]
        if not missing:
            return found
        # A flight can be awaited on its own loop only, and is out of date after an invalidation.
        question = (kind, epoch, anyio.lowlevel.current_token())
        batch = [vertex for vertex in missing if not self._flights.find(question, vertex)]
        if not batch and (flight := self._flights.find(question, missing[0])):
            shared = await flight.answers_for(missing)
            self.hits += counts * len(shared)
            return found | shared
        del batch[batch_size(self._graph, kind) :]
        self.misses += counts * len(batch)
        with self._flights.lead(question, batch) as flight:
            began = time.time()
            fetched = await ask(self._graph, kind, batch)
            await self._keep(kind, fetched, began, epoch)
            flight.answers = fetched  # only now, so that all that a search has used is stored
        return found | fetched

    async def _look_up(self, kind: Kind, vertices: list[Vertex]) -> tuple[int, dict[Vertex, Any]]:
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                entries = {vertex: self._fresh(kind, vertex) for vertex in vertices}
                found = {vertex: entry.value for vertex, entry in entries.items() if entry}
                return self._store.epoch(), found
            except BusyError:
                if time.monotonic() > deadline:
                    raise
            await anyio.sleep(RETRY_SECONDS)

    async def _keep(self, kind: Kind, answers: dict[Vertex, Any], began: float, epoch: int) -> None:
        entries = []
        for vertex, answer in answers.items():
            size = 1 + len(answer) if kind in EDGE_KINDS else 1
            if size <= self._max_size and is_sound(kind, answer):
                entries.append((vertex, Entry(answer, began, size)))
        await self._store.put(kind, entries, epoch)


def _as_lists(answers: dict[Vertex, Any]) -> dict[Vertex, Neighbors]:
    return {vertex: list(edges) for vertex, edges in answers.items()}
