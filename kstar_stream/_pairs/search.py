"""The search for one pair of many, wherever it runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple, TypeAlias

from kstar_stream._api import NetworkXGraph, as_source
from kstar_stream._arguments import check_source, checked_query
from kstar_stream._model.errors import KStarError
from kstar_stream._model.path import GraphPath, PackedPaths, packed
from kstar_stream._model.query import Query
from kstar_stream._model.source import GraphSource, Vertex, shortcuts_of
from kstar_stream._stream.driver import Driver
from kstar_stream._stream.streams import compute_here

Opener: TypeAlias = Callable[[], GraphSource | NetworkXGraph]
Found: TypeAlias = tuple[PackedPaths, Exception | None]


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


class Pair(NamedTuple):
    """A pair that has no result yet."""

    position: int
    start: Vertex
    target: Vertex

    def result(self, paths: PackedPaths, error: Exception | None) -> PairResult:
        return PairResult(*self, tuple(starmap(GraphPath, paths)), error)


class Plan(NamedTuple):
    """What all the pairs of a run share."""

    graph: GraphSource | Opener
    options: dict[str, Any]
    per_target: dict[str, Callable[[Vertex], object]]
    """For each option that depends on a pair's target, the function that gives it."""


class Searcher:
    """A plan, and the open graph that it is carried out on."""

    def __init__(self, plan: Plan) -> None:
        from kstar_stream.sources import CachedSource

        graph, self.options, self._per_target = plan.graph, dict(plan.options), plan.per_target
        self._owns_graph = not isinstance(graph, GraphSource)
        opened = graph if isinstance(graph, GraphSource) else as_source(graph(), self.options)
        check_source(opened)
        needs_cache = not (is_in_memory(opened) or isinstance(opened, CachedSource))
        self.graph: GraphSource = CachedSource(opened) if needs_cache else opened

    def driver(self, pair: Pair) -> Driver:
        if self._per_target:
            own = {name: make(pair.target) for name, make in self._per_target.items()}
            query = checked_query(self.graph, pair.start, pair.target, self.options | own)
        else:
            query = self._shared_query.copy()
            query.starts, query.targets = (pair.start,), (pair.target,)
        return Driver(self.graph, query)

    async def aclose(self) -> None:
        if self._owns_graph:
            self._owns_graph = False
            await self.graph.aclose()

    @cached_property
    def _shared_query(self) -> Query:
        """Checking the options can take as long as a small search, so it is done once."""
        return checked_query(self.graph, 0, 0, self.options)


class PairSearch:
    """Collects one pair's paths. After a cancellation or Ctrl-C, it can be run again."""

    def __init__(self, searcher: Searcher, pair: Pair) -> None:
        self._searcher, self.pair = searcher, pair
        self._driver: Driver | None = None
        self._paths: list[GraphPath] = []
        self._is_stopped = False

    async def run(self) -> Found:
        try:
            driver = self._begin()
            async with driver.tasks:
                while True:
                    await driver.fill()
                    if not self._take(driver):
                        return self._found(None)
        except Exception as error:
            return self._found(error)

    def run_here(self) -> Found | None:
        """`run` with no event loop. None if it needs one; `run` then goes on from there."""
        try:
            driver = self._begin()
            while compute_here(driver):
                if not self._take(driver):
                    return self._found(None)
        except Exception as error:
            return self._found(error)
        except BaseException:
            # Ctrl-C can leave a search in mid-step, so the next run starts afresh.
            self._driver, self._paths = None, []
            raise
        return None

    def stop(self) -> None:
        """Make a `run` return at its next pause. This frees nothing, so any thread may call it."""
        self._is_stopped = True
        if (driver := self._driver) is not None:
            driver.finished = True

    def _begin(self) -> Driver:
        driver = self._driver = self._driver or self._searcher.driver(self.pair)
        if self._is_stopped:
            driver.finished = True
        return driver

    def _take(self, driver: Driver) -> bool:
        if (path := driver.take()) is None:
            return False
        self._paths.append(path)
        return True

    def _found(self, error: Exception | None) -> Found:
        if isinstance(error, KStarError):
            error.__traceback__ = None  # its frames would keep the search alive
        return packed(self._paths), error


def is_in_memory(graph: GraphSource) -> bool:
    """A function may never wait, and yet be slow, or describe a graph with no end."""
    from kstar_stream.sources import FunctionSource

    return shortcuts_of(graph).never_waits and not isinstance(graph, FunctionSource)
