"""Steps the core and awaits what it asks for. Both kinds of stream are thin covers on this."""

import logging
import warnings
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING, Any

import anyio.lowlevel

from kstar_stream._arguments import check_negative_weights, take_min_weight
from kstar_stream._core.graphs.whole import WholeGraph
from kstar_stream._core.native import builds
from kstar_stream._fetch.endpoints import Endpoints, warn_of_unmatched
from kstar_stream._fetch.fetcher import Fetcher
from kstar_stream._fetch.tasks import SECONDS_BETWEEN_YIELDS, Tasks
from kstar_stream._model.costs import INFINITY, InexactError, exact_decimals
from kstar_stream._model.edges import Links, Supply
from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import message
from kstar_stream._model.path import GraphPath
from kstar_stream._model.query import Query
from kstar_stream._model.source import (
    GraphSource,
    Vertex,
    defines,
    directions_agree,
    shortcuts_of,
)
from kstar_stream._stream.stats import SearchStats

if TYPE_CHECKING:
    from kstar_stream._core.graph import Graph
    from kstar_stream._core.search import Search

_log = logging.getLogger("kstar_stream")
_OVERFLOW = (
    "these float weights add up to more than a float can hold, and any path that costs so much has "
    "been left out; scale the weights down, or use ints"
)
_NO_TYPES = (
    "no edge that the search met has a relation type for {pattern=} to match. That is an edge's "
    "data if it is text, or else its 'type' entry; a file gives it with {relation=}"
)


class Driver:
    """A path waits in `ready` until it is taken, so a cancellation anywhere loses nothing."""

    search: "Search | None" = None
    fetcher: Fetcher | None = None
    ready: GraphPath | None = None
    finished = False
    _lazy_graph: Any = None
    _rank = 0  # of the newest path
    _error: BaseException | None = None

    def __init__(self, source: GraphSource, query: Query) -> None:
        shortcuts = shortcuts_of(source)
        self.tasks = Tasks()
        self.never_waits = shortcuts.never_waits
        self._whole: WholeGraph | None = shortcuts.whole_graph
        self._given_source = source
        self._source = shortcuts.session() if shortcuts.session else source
        self._query = query
        is_built_in = shortcuts.owner is not GraphSource
        may_look_back = query.has_predecessors and (is_built_in or directions_agree(source))
        known = () if self._whole is None else self._whole.numbers
        self._endpoints = Endpoints(self._source, query, may_look_back, known)
        self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS

    async def start(self) -> None:
        """Ask the source about the endpoints, and set the search up."""
        source = self._source
        may_wait = not self.never_waits and defines(source, "resolve_vertex", "prefers_two_sided")
        query = await self._endpoints.resolved(self.tasks if may_wait else None)
        if query is None or self.finished:
            return
        self._query = query
        try:
            self._set_up(query)
        except BaseException as error:
            self._break_down(error)
            raise

    async def fill(self) -> None:
        """Work until a path is ready or the search has finished."""
        while self.search is None and not self.finished:
            await self.start()
        while not self.compute(self._yield_at):
            assert self.search is not None
            if self.fetcher is None or (need := self.search.need) is None:
                await self._yield_to_loop()
            elif self.tasks.is_open:
                await self.fetcher.wait_for(need[0], need[1], self.search)
                self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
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
        if self.fetcher is not None:
            self.fetcher.resume()
        try:
            while self.ready is None and not self.finished:
                search = self.search
                assert search is not None
                if deadline < INFINITY and perf_counter() > deadline and search.need is None:
                    return False
                try:
                    path = self._step_exactly(search) if search.has_decimals else search.step()
                except InexactError:
                    self._begin(builds.interpreted())
                    continue
                except Exception:
                    if search.wish is None:
                        raise
                    search.drop_wish()  # a failure matters only if the search comes to need it
                    continue
                if path is not None and path.rank > self._rank:
                    self.ready, self._rank = path, path.rank
                if search.is_finished:
                    self.finish()
                    if path is None:
                        self._warn_of_a_false_end(search)
                elif path is None and search.need is not None:
                    return False
        except StopIteration as cause:  # it would pass for the end of the stream
            self._break_down(failure := RuntimeError("a callback raised StopIteration"))
            raise failure from cause
        except BaseException as error:
            if isinstance(error, SourceError) and self.fetcher and self.search and self.search.need:
                self.fetcher.halt()
            else:
                self._break_down(error)
            raise
        return True

    def take(self) -> GraphPath | None:
        path, self.ready = self.ready, None
        return path

    def finish(self) -> None:
        if not self.finished:
            self.finished = True
            if self.search is not None:
                self.search.close()
                if _log.isEnabledFor(logging.DEBUG):
                    _log.debug("the search gave %d paths, for %s", self._rank, SearchStats(self))
        self.tasks.cancel()

    def _set_up(self, query: Query) -> None:
        whole = self._whole
        if whole is None:
            take_min_weight(
                query, self._given_source
            )  # it may know more, now that it has connected
            self.fetcher = Fetcher(self.tasks, self._source, query)
        elif whole.allow_negative:
            if query.weight is not None:
                whole = self._whole = whole.reweighed(query.weight)
            query.weight, query.min_weight = None, whole.min_weight
            check_negative_weights(query, whole.min_weight)
            query.has_negative_weights = whole.min_weight < 0
        if whole is not None and whole.hierarchy is not None:
            query.hierarchy = partial(whole.build.HierarchyDistances, whole.hierarchy)
        query.choose_method()
        _log.debug("searching a %s %s", type(self._source).__name__, query.method)
        try:
            self._begin(builds.QUICKEST if whole is None else whole.build)
        except InexactError:
            self._begin(builds.interpreted())

    def _begin(self, build: builds.Build) -> None:
        """Start the search, or start it again with exact numbers.

        Both builds order paths alike, so `compute` need only skip the ranks already delivered.
        """
        query = self._query
        graph, glance = self._in_memory(build) if self.fetcher is None else self._lazily(build)
        kind = build.DisjointSearch if query.disjoint else build.Search
        self.search = kind(graph, query, glance)

    def _in_memory(self, build: builds.Build) -> "tuple[Graph, Supply | None]":
        whole, query = self._whole, self._query
        assert whole is not None
        graph: Graph = whole.stored if build is whole.build else whole.exact
        if not query.changes_edges:
            return graph, None
        unmatched: list[Any] = []
        graph = build.view_of(graph, query, unmatched)
        warn_of_unmatched("avoid_edges", unmatched)
        links, check = whole.stored.links, builds.QUICKEST.EdgeFilter(query).checked_links
        return graph, lambda name, back: check(name, back, links(whole.numbers[name], back))

    def _lazily(self, build: builds.Build) -> "tuple[Graph, Supply | None]":
        assert self.fetcher is not None
        supply: Supply = self.fetcher.take
        glance: Supply = self.fetcher.glance
        if self._lazy_graph is not None:
            replies = self._lazy_graph.replies()
            supply, glance = _replaying(replies, supply), _replaying(replies, glance)
        self._lazy_graph = build.LazyGraph(supply)
        self.fetcher.stop_looking_ahead()
        return self._lazy_graph, glance

    def _warn_of_a_false_end(self, search: "Search") -> None:
        if search.may_have_overflowed:
            warnings.warn(_OVERFLOW, stacklevel=1)
        if not self._rank and self._query.pattern is not None and search.has_no_types:
            warnings.warn(message(_NO_TYPES), stacklevel=1)

    def _step_exactly(self, search: "Search") -> GraphPath | None:
        with exact_decimals():
            return search.step()

    def _break_down(self, error: BaseException) -> None:
        """Keep raising from now on: a search that merely ended would look complete."""
        interrupted = RuntimeError("this search was interrupted in mid-step; start a new one")
        self._error = error if isinstance(error, Exception) else interrupted
        self.finish()

    async def _yield_to_loop(self) -> None:
        if self.fetcher is not None:
            self.fetcher.look_ahead()
        await anyio.lowlevel.checkpoint()
        self._yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS


def _replaying(replies: dict[tuple[Vertex, bool], Links], supply: Supply) -> Supply:
    def replay(vertex: Vertex, backward: bool) -> Links | None:
        links = replies.get((vertex, backward))
        return supply(vertex, backward) if links is None else links

    return replay
