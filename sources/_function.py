"""A graph given by a function."""

import inspect
from collections.abc import Awaitable, Callable
from typing import TypeAlias

from kstar_stream._model.source import Cost, GraphSource, Neighbors, Shortcuts, Vertex
from kstar_stream.sources._fingerprint import Settings, function_name

NeighborFunction: TypeAlias = Callable[[Vertex], Neighbors | Awaitable[Neighbors]]


class FunctionSource(GraphSource):
    """An implicit graph, which may be infinite.

    `successors(vertex)` gives `(neighbor, weight)` or `(neighbor, weight, data)` items. A plain
    function runs in the search's own thread, so it should compute and not wait. An async one is
    called concurrently, with look-ahead.

    >>> from kstar_stream import shortest_paths_sync
    >>> numbers = FunctionSource(lambda n: [(n + 1, 1), (n * 2, 1)])
    >>> next(shortest_paths_sync(numbers, 3, 14)).vertices
    (3, 6, 7, 14)
    """

    def __init__(
        self,
        successors: NeighborFunction,
        *,
        predecessors: NeighborFunction | None = None,
        min_weight: Cost = 0,
    ) -> None:
        self._functions = [successors] if predecessors is None else [successors, predecessors]
        for function in self._functions:
            if not callable(function):
                raise TypeError(f"FunctionSource takes a function of a vertex, not {function!r}")
        self._is_plain = not any(
            inspect.iscoroutinefunction(function) or inspect.isasyncgenfunction(function)
            for function in self._functions
        )
        self.min_weight = min_weight

    async def successors(self, vertex: Vertex) -> Neighbors:
        return await _call(self._functions[0], vertex)

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        if not self.has_predecessors():
            return await super().predecessors(vertex)
        return await _call(self._functions[1], vertex)

    def has_predecessors(self) -> bool:
        return len(self._functions) == 2

    def cache_key(self) -> str:
        return f"function {function_name(self._functions[0])}"

    def _cache_settings(self) -> Settings:
        return Settings(dict(zip(("successors", "predecessors"), self._functions, strict=False)))

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(FunctionSource, self._peek, never_waits=self._is_plain)

    def _peek(self, vertex: Vertex, backward: bool) -> Neighbors | None:
        if not self._is_plain:
            return None
        reply = self._functions[backward](vertex)
        if isinstance(reply, list | tuple):
            return reply
        if inspect.isawaitable(reply) or inspect.isasyncgen(reply):
            self._is_plain = False  # it only looked plain, like a lambda around an async function
            if inspect.iscoroutine(reply):
                reply.close()
            return None
        if reply is None:
            raise TypeError("the function returned None; return [] for a dead end")
        return reply


async def _call(function: NeighborFunction, vertex: Vertex) -> Neighbors:
    reply = function(vertex)
    if inspect.isasyncgen(reply):
        return [item async for item in reply]
    return await reply if inspect.isawaitable(reply) else reply
