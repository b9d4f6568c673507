"""Steps the core and awaits what it asks for. Both kinds of stream are thin covers on this."""

import gc
from decimal import Decimal
from time import perf_counter

import anyio.lowlevel

from kstar_stream._core.graph import GrowingGraph, Need
from kstar_stream._core.query import Query
from kstar_stream._core.search import Search, Steps
from kstar_stream._fetch.endpoints import Lookups
from kstar_stream._fetch.fetcher import Fetcher
from kstar_stream._fetch.tasks import SECONDS_BETWEEN_YIELDS, Tasks
from kstar_stream._model.costs import INFINITY, exact_decimals
from kstar_stream._model.edges import Links
from kstar_stream._model.errors import SourceError
from kstar_stream._model.path import GraphPath
from kstar_stream._model.source import GraphSource, shortcuts_of

_LARGE_GRAPH = 100_000


class Driver:
    """A path waits in `ready` until it is taken, so a cancellation anywhere loses nothing."""

    def __init__(self, source: GraphSource, query: Query) -> None:
        self.source = source
        self.tasks = Tasks()
        self.search: Search | None = None
        self.fetcher: Fetcher | None = None
        self.ready: GraphPath | None = None
        self.finished = False
        self._query = query
        self._lookups = Lookups(source, query)
        self._steps: Steps | None = None
        self._need: Need | None = None
        self._stuck = False  # the need was looked for, and has not come
        self._young = gc.isenabled()
        self._error: BaseException | None = None
        self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS

    async def start(self) -> None:
        """Ask the source about the endpoints, and set the search up."""
        source, query = self.source, await self._lookups.resolved(self.tasks)
        if query is None or self.finished:
            return
        shortcuts = shortcuts_of(source)
        as_stored = query.weight is None and query.is_target is None
        whole = shortcuts.whole_graph if as_stored else None
        source = shortcuts.session() if shortcuts.session else source
        self.search = Search(whole or GrowingGraph(), query)
        self.fetcher = None if whole else Fetcher(self.tasks, source, self.search)
        self._steps = self.search.steps()

    async def fill(self) -> None:
        """Work until a path is ready or the search has finished."""
        while self.search is None and not self.finished:
            await self.start()
        while not self.compute(self._yield_at):
            if not self._stuck:
                await self._yield_to_loop()
            elif self.tasks.is_open:
                await self._fetch()
            else:
                # A bare `async for`: the tasks last for this step alone.
                async with self.tasks:
                    await self.fill()
        if self.fetcher is not None and not self.finished:
            self.fetcher.look_ahead()

    def compute(self, deadline: float = INFINITY) -> bool:
        """Do what needs no waiting. True once a path is ready or the search has finished."""
        if self._error is not None:
            raise self._error
        self._stuck = False
        try:
            while self.ready is None and not self.finished:
                if perf_counter() > deadline:
                    return False
                links = None
                if self._need is not None:
                    assert self.fetcher is not None
                    links = self.fetcher.take(self._need)
                    if links is None:
                        self._stuck = True
                        return False
                    self._need = None
                self._step(links)
        except StopIteration as cause:  # it would pass for the end of the stream
            self._break_down(failure := RuntimeError("a callback raised StopIteration"))
            raise failure from cause
        except BaseException as error:
            if not (isinstance(error, SourceError) and self._need is not None):
                self._break_down(error)
            raise
        return True

    def take(self) -> GraphPath | None:
        path, self.ready = self.ready, None
        return path

    def finish(self) -> None:
        self.finished = True
        self._steps = None  # frees the ranker
        self.tasks.cancel()

    def _step(self, links: Links | None) -> None:
        assert self._steps is not None and self.search is not None
        try:
            if Decimal in self.search.graph.weight_types:
                with exact_decimals():
                    step = self._steps.send(links)
            else:
                step = self._steps.send(links)
        except StopIteration:
            self.finish()
            return
        if isinstance(step, GraphPath):
            self.ready = step
            if step.rank >= self._query.k:
                self.finish()
        else:
            self._need = step

    def _break_down(self, error: BaseException) -> None:
        """Keep raising from now on: a search that merely ended would look complete."""
        interrupted = RuntimeError("this search was interrupted in mid-step; start a new one")
        self._error = error if isinstance(error, Exception) else interrupted
        self.finish()

    async def _fetch(self) -> None:
        assert self.fetcher is not None and self._need is not None
        await self.fetcher.wait_for(self._need)
        self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS

    async def _yield_to_loop(self) -> None:
        if self.fetcher is not None:
            self.fetcher.look_ahead()
        elif self._young and self.search and len(self.search.graph.vertices) > _LARGE_GRAPH:
            # The collector will walk the search's long lists while they are young. It is far
            # quicker now, while they hold one repeated value, than once they are full.
            self._young = False
            gc.collect(1)
        await anyio.lowlevel.checkpoint()
        self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
