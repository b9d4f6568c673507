"""What a cache asks of its storage, and the storage in memory."""

import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from kstar_stream._model.errors import KStarError
from kstar_stream._model.source import Vertex
from kstar_stream.sources._retry import polling

# The source's method that gave an answer. A spelling is one answer from `_spellings`.
Kind: TypeAlias = Literal[
    "successors", "predecessors", "resolve_vertex", "spelling", "prefers_two_sided", "min_weight"
]


class CacheError(KStarError):
    """A cache file cannot be used for this graph, or cannot hold one of its values."""


class BusyError(CacheError):
    """The file is locked for now."""


def is_busy(error: Exception) -> bool:
    return isinstance(error, BusyError)


def pauses_while_busy() -> Iterator[float]:
    return polling(interval=0.005, seconds=30)


class Entry(NamedTuple):
    value: Any
    fetched_at: float
    size: int


Entries: TypeAlias = Sequence[tuple[Vertex, Entry]]


class Store(Protocol):
    def get(self, kind: Kind, vertex: Vertex) -> Entry | None:
        """Never waits: it raises `BusyError` if the storage is locked."""

    def epoch(self) -> int:
        """The number of invalidations so far. Like `get`, it never waits."""

    async def put(self, kind: Kind, entries: Entries, epoch: int) -> None:
        """Keep all of `entries`, or none if there was an invalidation since `epoch`."""

    def forget(self, vertices: Iterable[Vertex] | None) -> None:
        """Drop these vertices' successors, and every entry that is not a list of successors.

        With None, drop everything.
        """

    async def aclose(self) -> None: ...


class MemoryStore:
    """When it is full, it drops the entries that were least recently used."""

    def __init__(self, max_size: int) -> None:
        self._entries: OrderedDict[tuple[Kind, Vertex], Entry] = OrderedDict()
        self._room = max_size
        self._epoch = 0
        self._changing = threading.Lock()  # synchronous searches run in another thread

    def get(self, kind: Kind, vertex: Vertex) -> Entry | None:
        try:
            self._entries.move_to_end((kind, vertex))
            return self._entries[kind, vertex]
        except KeyError:
            return None

    def epoch(self) -> int:
        return self._epoch

    async def put(self, kind: Kind, entries: Entries, epoch: int) -> None:
        with self._changing:
            if epoch != self._epoch:
                return
            for vertex, entry in entries:
                self._drop((kind, vertex))
                self._entries[kind, vertex] = entry
                self._room -= entry.size
            while self._room < 0:
                self._room += self._entries.popitem(last=False)[1].size

    def forget(self, vertices: Iterable[Vertex] | None) -> None:
        named = None if vertices is None else set(vertices)
        with self._changing:
            self._epoch += 1
            for kind, vertex in list(self._entries):
                if named is None or kind != "successors" or vertex in named:
                    self._drop((kind, vertex))

    async def aclose(self) -> None:
        pass

    def _drop(self, key: tuple[Kind, Vertex]) -> None:
        if (entry := self._entries.pop(key, None)) is not None:
            self._room += entry.size
