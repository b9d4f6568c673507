"""A source that remembers another's answers."""

import math
import os
import time
from collections.abc import Callable, Hashable, Mapping, Sequence
from contextlib import suppress
from datetime import timedelta
from functools import partial
from typing import Any, TypeAlias

import anyio.lowlevel
import anyio.to_thread

from kstar_stream._arguments import check_source, checked_cost, checked_count
from kstar_stream._core.native.builds import QUICKEST
from kstar_stream._fetch.calls import call_source, whole_reply
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.query import Query
from kstar_stream._model.source import (
    Cost,
    GraphSource,
    Neighbors,
    Shortcuts,
    Vertex,
    asks_in_batches,
    directions_agree,
    shortcuts_of,
    spells_at_once,
)
from kstar_stream.sources._cache.codec import encode
from kstar_stream.sources._cache.file import FileStore
from kstar_stream.sources._cache.identity import Identity
from kstar_stream.sources._cache.inspection import key_of
from kstar_stream.sources._cache.store import (
    CacheError,
    Entry,
    Kind,
    MemoryStore,
    Store,
    is_busy,
    pauses_while_busy,
)
from kstar_stream.sources._fingerprint import Settings
from kstar_stream.sources._retry import retry

_EDGES_IN_MEMORY = 2_000_000
_EDGES_IN_A_FILE = 100_000_000
_EDGE_KINDS: tuple[Kind, Kind] = ("successors", "predecessors")
_PLAIN_FILTER = QUICKEST.EdgeFilter(Query())

# From the number of invalidations so far, to the source to ask and the age to give its answers.
_Origin: TypeAlias = Callable[[int], tuple[GraphSource, float]]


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
        key: Names the graph in the file, in place of `graph.cache_key()`. The cache trusts it,
            and compares nothing else.

    Raises:
        CacheError: The file is not a cache, or is one for another graph or in a newer format.

    Warns:
        CacheKeyWarning: The cache cannot tell whether the file is for `graph`. If it saw a
            difference, it keeps its answers in memory instead.
    """

    hits = 0
    """Lists of edges that came from the cache, or from a fetch that another search made."""
    misses = 0
    """Lists of edges that `graph` was asked for."""
    _min_weight: Cost | None = None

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
        if max_edges is not None:
            max_edges = checked_count("max_edges", max_edges, 1)
        if isinstance(ttl, timedelta):
            ttl = ttl.total_seconds()
        self.batch_size = max(_batch_size(graph, kind) for kind in _EDGE_KINDS)
        self.concurrency = graph.concurrency
        self.extra_vertices = graph.extra_vertices
        self.directed = getattr(graph, "directed", True)
        self._graph = graph
        self._key = key
        self._max_size = max_edges or (_EDGES_IN_MEMORY if path is None else _EDGES_IN_A_FILE)
        self._ttl = math.inf if ttl is None else float(checked_cost("ttl", ttl))
        self._fetches: dict[tuple[Hashable, Vertex], _SharedFetch] = {}
        self._fetched_kinds: set[Kind] = set()
        self._stores: list[Store] = [MemoryStore(max_edges or _EDGES_IN_MEMORY)]
        self._identity: Identity | None = None
        if path is not None:
            name = self.cache_key()
            self._stores.append(file := FileStore(path, name, self._max_size))
            if key is None:
                self._identity = Identity(graph, name, file)
            else:
                file.require_key(key)
        if spells_at_once(graph) and type(self).resolve_vertex is CachedSource.resolve_vertex:
            self._spellings = partial(self._answers, "spelling")  # type: ignore[method-assign]

    @property
    def min_weight(self) -> Cost:
        """The source's, unless it is set here. A source may learn its own only as it connects.

        What it learnt is stored, or a repeated search would need more edges than the first did.
        """
        if self._min_weight is not None:
            return self._min_weight
        with suppress(CacheError):
            if _learns_min_weight(self._graph) and (entry := self._fresh("min_weight", None)):
                return max(entry.value, self._graph.min_weight)
        return self._graph.min_weight

    @min_weight.setter
    def min_weight(self, weight: Cost) -> None:
        self._min_weight = weight

    @property
    def _store(self) -> Store:
        """The file, unless there is none or it may be another graph's."""
        return self._stores[-1 if self._identity is None or self._identity.fits else 0]

    def invalidate(self, vertex: Vertex, *more: Vertex) -> None:
        """Say that the edges out of these vertices have changed.

        A new edge could lead anywhere, so all predecessors and resolved names are dropped too.
        """
        self._forget((vertex, *more))

    def clear(self) -> None:
        """Forget everything."""
        self._forget(None)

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
        return key_of(self._graph) if self._key is None else self._key

    def _cache_settings(self) -> Settings:
        return Settings({"graph": self._graph} if self._key is None else {})

    async def aclose(self) -> None:
        try:
            await self._stores[-1].aclose()
        finally:
            await self._graph.aclose()

    def _forget(self, vertices: Sequence[Vertex] | None) -> None:
        for store in self._stores:  # a file that is set aside may be this graph's after all
            store.forget(vertices)
        if self._identity:
            self._identity.accept_changed(everything=vertices is None)

    def _spelt_type(self, name: str) -> str:
        return self._graph._spelt_type(name)

    def _shortcuts(self) -> Shortcuts:
        session = shortcuts_of(self._graph).session
        return Shortcuts(
            CachedSource, self._peek, session=session and partial(_Session, self, session)
        )

    def _peek(self, vertex: Vertex, backward: bool) -> Neighbors | None:
        try:
            entry = self._fresh(_EDGE_KINDS[backward], vertex)
        except CacheError:
            return None  # the search then calls us, and that call can wait or raise
        self.hits += entry is not None
        return None if entry is None else entry.value

    def _fresh(self, kind: Kind, vertex: Vertex) -> Entry | None:
        entry = self._store.get(kind, vertex)
        if entry and time.time() - entry.fetched_at < self._ttl:
            return entry
        return self._fresh("resolve_vertex", vertex) if kind == "spelling" else None

    async def _answers(
        self, kind: Kind, vertices: Sequence[Vertex], origin: _Origin | None = None
    ) -> dict[Vertex, Any]:
        """An answer for each of `vertices`, and any extra ones that came with them."""
        origin = origin or (lambda epoch: (self._graph, time.time()))
        answers: dict[Vertex, Any] = {}
        wanted = list(dict.fromkeys(vertices))
        while wanted:
            answers |= await self._some_answers(kind, wanted, origin)
            wanted = [vertex for vertex in wanted if vertex not in answers]
        return answers

    async def _some_answers(
        self, kind: Kind, vertices: list[Vertex], origin: _Origin
    ) -> dict[Vertex, Any]:
        """The stored answers, plus those of one fetch: a new one, or else one under way."""
        look_up = partial(self._look_up, kind, vertices)
        epoch, found = await retry(look_up, pauses_while_busy(), is_busy)
        is_counted = kind in _EDGE_KINDS
        self.hits += is_counted * len(found)
        missing = [vertex for vertex in vertices if vertex not in found]
        if not missing:
            return found
        # A fetch is shared only within one event loop, and only until the next invalidation.
        group = (kind, epoch, anyio.lowlevel.current_token())
        batch = [vertex for vertex in missing if (group, vertex) not in self._fetches]
        if not batch:
            shared = await self._fetches[group, missing[0]].answers_for(missing)
            self.hits += is_counted * len(shared)
            return found | shared
        if kind != "spelling":
            del batch[_batch_size(self._graph, kind) :]
        self.misses += is_counted * len(batch)
        fetch = _SharedFetch(batch)
        self._fetches.update({(group, vertex): fetch for vertex in batch})
        try:
            fetch.answers = await self._fetch_and_store(kind, batch, epoch, origin)
        except Exception as error:
            fetch.error = error
            raise
        finally:
            for vertex in batch:
                del self._fetches[group, vertex]
            fetch.ended.set()
        return fetch.answers | found

    async def _look_up(self, kind: Kind, vertices: list[Vertex]) -> tuple[int, dict[Vertex, Any]]:
        entries = {vertex: self._fresh(kind, vertex) for vertex in vertices}
        found = {vertex: entry.value for vertex, entry in entries.items() if entry}
        return self._store.epoch(), found

    async def _fetch_and_store(
        self, kind: Kind, vertices: list[Vertex], epoch: int, origin: _Origin
    ) -> dict[Vertex, Any]:
        source, began = origin(epoch)
        try:
            answers = await self._fetch(source, kind, vertices)
        finally:
            if self._identity and kind not in self._fetched_kinds:
                self._fetched_kinds.add(kind)
                with anyio.CancelScope(shield=True):
                    await anyio.to_thread.run_sync(self._identity.ignore_changed)
        entries = []
        for vertex, answer in answers.items():
            size = 1 + len(answer) if kind in _EDGE_KINDS else 1
            # A bad edge goes on to the search, which reports it. It is not kept: it may be mended.
            if size <= self._max_size and (kind not in _EDGE_KINDS or _are_valid(answer)):
                entries.append((vertex, Entry(answer, began, size)))
        await self._store.put(kind, entries, epoch)
        if kind == "resolve_vertex" and _learns_min_weight(source) and source.min_weight:
            await self._store.put("min_weight", [(None, Entry(source.min_weight, began, 1))], epoch)
        return answers

    async def _fetch(
        self, source: GraphSource, kind: Kind, vertices: list[Vertex]
    ) -> dict[Vertex, Any]:
        if kind == "prefers_two_sided":
            return {None: bool(await source.prefers_two_sided())}
        if kind == "resolve_vertex":
            return {vertices[0]: await source.resolve_vertex(vertices[0])}
        if kind == "spelling":
            return dict(await source._spellings(vertices))
        replies = await call_source(source, kind, vertices)
        answers = {vertex: _edges_of(replies, vertex) for vertex in vertices}
        extras = {}
        for vertex in replies if source.extra_vertices else ():
            if vertex not in answers:
                with suppress(Exception):  # a bad list is reported if a search asks for it
                    edges = _edges_of(replies, vertex)
                    if isinstance(self._store, FileStore):
                        encode((vertex, edges))
                    extras[vertex] = edges
        return extras | answers  # a full cache drops the extras first


class _Session(GraphSource):
    """Stands in for the cache during one search, and sends its misses to the graph's own session.

    That session may answer from rows that it read earlier. So its answers count as being as old as
    it is, and a new one is opened after each invalidation.
    """

    extra_vertices = True

    def __init__(self, cache: CachedSource, open_session: Callable[[], GraphSource]) -> None:
        shared = ["batch_size", "concurrency", "directed", "has_predecessors"]
        for name in [*shared, "_spelt_type", *(["_spellings"] if spells_at_once(cache) else [])]:
            setattr(self, name, getattr(cache, name))
        self._cache = cache
        self._open_session = open_session
        self._by_epoch: dict[int, tuple[GraphSource, float]] = {}

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._cache._answers("successors", vertices, self._origin)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._cache._answers("predecessors", vertices, self._origin)

    async def prefers_two_sided(self) -> bool:
        return await self._cache.prefers_two_sided()

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        return await self._cache.resolve_vertex(vertex)

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(_Session, self._cache._peek)

    def _origin(self, epoch: int) -> tuple[GraphSource, float]:
        if epoch not in self._by_epoch:
            self._by_epoch = {epoch: (self._open_session(), time.time())}
        return self._by_epoch[epoch]


class _SharedFetch:
    """A fetch that is under way, for which other callers wait instead of repeating it.

    It runs in the task of its first caller, so it never outlives that caller's search. If it is
    cancelled, the others wake with no answer, and one of them fetches again.
    """

    def __init__(self, vertices: Sequence[Vertex]) -> None:
        self.vertices = set(vertices)
        self.answers: dict[Vertex, Any] = {}
        self.error: Exception | None = None
        self.ended = anyio.Event()

    async def answers_for(self, wanted: Sequence[Vertex]) -> dict[Vertex, Any]:
        await self.ended.wait()
        # A caller who wants only part of the batch tries again: another vertex may be at fault.
        if self.error is not None and self.vertices.issubset(wanted):
            raise self.error
        return {vertex: self.answers[vertex] for vertex in wanted if vertex in self.answers}


def _learns_min_weight(graph: GraphSource) -> bool:
    return getattr(graph, "_learns_min_weight", False)


def _batch_size(graph: GraphSource, kind: Kind) -> int:
    return graph.batch_size if kind in _EDGE_KINDS and asks_in_batches(graph, kind) else 1


def _edges_of(replies: Mapping[Vertex, Neighbors], vertex: Vertex) -> tuple[Any, ...]:
    """Each edge becomes a tuple, whether it came as a list or as a database row."""
    return tuple(
        tuple(edge) if hasattr(edge, "__len__") and not isinstance(edge, str) else edge
        for edge in whole_reply(replies, vertex)
    )


def _are_valid(edges: Neighbors) -> bool:
    try:
        _PLAIN_FILTER.checked_links(None, False, edges)
    except InvalidEdgeError:
        return False
    return True


def _as_lists(answers: dict[Vertex, Any]) -> dict[Vertex, Neighbors]:
    return {vertex: list(edges) for vertex, edges in answers.items()}
