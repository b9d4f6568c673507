"""The search for one pair of many, wherever it runs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from kstar_stream._api import shortest_paths
from kstar_stream._arguments import check_source
from kstar_stream._model.errors import KStarError
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import Cost, GraphSource, Vertex, shortcuts_of
from kstar_stream._stream.streams import PathStream


@dataclass(frozen=True, slots=True)
class PairResult:
    """What came of one pair. An unreachable target gives no paths and no error."""

    index: int
    """The pair's place in the input, from 0."""
    start: Vertex
    target: Vertex
    paths: tuple[GraphPath, ...] = ()
    """Cheapest first. After an error, those that were proven before it."""
    error: Exception | None = None


class Plan:
    """What all the pairs of a run share. Not a dataclass, which Dask would take apart."""

    def __init__(
        self,
        options: dict[str, Any],
        heuristic_for: Callable[[Vertex], Callable[[Vertex], Cost] | None] | None,
    ) -> None:
        self.options = options
        self.heuristic_for = heuristic_for
        self.run_id = uuid4().hex


class PairSearch:
    """Once cancelled, it can be run again and goes on where it stopped."""

    def __init__(self, graph: GraphSource, plan: Plan, pair: PairResult) -> None:
        self._graph, self._plan, self._pair = graph, plan, pair
        self._stream: PathStream | None = None
        self._paths: list[GraphPath] = []

    async def run(self) -> PairResult:
        try:
            self._stream = self._stream or self._start()
            async with self._stream._driver.tasks:  # unlike the stream, these can be entered again
                async for path in self._stream:
                    # A copy, or a result that is kept would keep its whole search alive.
                    self._paths.append(GraphPath._restore(*path._contents()))
        except Exception as error:
            if isinstance(error, KStarError):
                error.__traceback__ = None  # it too would keep the search alive
            return replace(self._pair, paths=tuple(self._paths), error=error)
        return replace(self._pair, paths=tuple(self._paths))

    def _start(self) -> PathStream:
        plan, start, target = self._plan, self._pair.start, self._pair.target
        heuristic = None if plan.heuristic_for is None else plan.heuristic_for(target)
        return shortest_paths(self._graph, start, target, heuristic=heuristic, **plan.options)


def is_in_memory(graph: GraphSource) -> bool:
    return shortcuts_of(graph).whole_graph is not None


def with_cache(graph: GraphSource) -> GraphSource:
    from kstar_stream.sources import CachedSource

    check_source(graph)
    return graph if isinstance(graph, CachedSource) or is_in_memory(graph) else CachedSource(graph)
