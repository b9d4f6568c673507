"""Keeps calls to the source in flight: the one that the search needs, and look-ahead.

The last free slot is filled only while the search is waiting for a call already made. So when
the search needs a vertex, there is always a slot for it, however long the look-ahead takes.
"""

from time import perf_counter
from typing import NamedTuple

import anyio
import anyio.lowlevel

from kstar_stream._core.graph import Need
from kstar_stream._core.search import Search
from kstar_stream._fetch.calls import as_failure
from kstar_stream._fetch.direction import Lane
from kstar_stream._fetch.tasks import SECONDS_BETWEEN_YIELDS, Tasks
from kstar_stream._model.edges import Links
from kstar_stream._model.source import GraphSource, Vertex

# Look-ahead starts small and grows with the search, so that what is fetched in vain stays in
# proportion to the whole. A round is `concurrency * batch_size` vertices.
_FIRST_VERTICES_AHEAD = 320
_SHARE_AHEAD = 1
_SHARE_AHEAD_TWO_SIDED = 0.2  # the side that waits its turn always uses all of its share
_MOST_ROUNDS_AHEAD = 64


class _Call(NamedTuple):
    lane: Lane
    vertices: list[Vertex]
    outage: int


class Fetcher:
    def __init__(self, tasks: Tasks, source: GraphSource, search: Search) -> None:
        self._tasks = tasks
        self._search = search
        self._extra_vertices = source.extra_vertices
        self._concurrency = search.query.concurrency
        directions = (False, True) if search.query.bidirectional else (False,)
        self._lanes = [Lane(source, search.query, backward) for backward in directions]
        self._current = self._lanes[0]
        lanes = self._lanes  # not through `self`: with no cycle, a dropped search is freed at once
        search.explorer.arrived = lambda vertex, backward: lanes[backward].take_arrived(vertex)
        self._awaited: tuple[Vertex, anyio.Event] | None = None
        self._is_launched = False  # the call for the awaited vertex
        self._halted = False
        self._outage = 0  # calls made before the last reported failure have an older number
        self.calls = 0
        self.in_flight = 0

    @property
    def fetched(self) -> int:
        return sum(lane.fetched for lane in self._lanes)

    def take(self, need: Need) -> Links | None:
        """The links that answer `need`, if they have come. After a failure, this tries afresh."""
        if self._halted:
            self._halted = False
            self._outage += 1
            for lane in self._lanes:
                lane.forget_failures()
        try:
            return self._lanes[need.backward].take(need.vertex)
        except BaseException:
            self._halted = True
            raise

    async def wait_for(self, need: Need) -> None:
        """Return once the call about `need` has ended, however it ended."""
        lane = self._current = self._lanes[need.backward]
        lane.start_scout(self._search)
        answered = anyio.Event()
        self._awaited = (need.vertex, answered)
        self._is_launched = need.vertex in lane.in_flight
        try:
            self.look_ahead()
            await answered.wait()
        finally:
            self._awaited = None

    def look_ahead(self) -> None:
        """Fill the free slots."""
        while (call := self._next_call()) is not None:
            self._tasks.start(self._work, call)

    def _next_call(self) -> _Call | None:
        slots = self._concurrency - (self._awaited is None)
        if self.in_flight >= slots or self._halted or not self._tasks.is_open:
            return None
        needed = []
        if self._awaited is not None and not self._is_launched:
            needed, self._is_launched = [self._awaited[0]], True
        for lane in self._lanes if self._current is self._lanes[0] else reversed(self._lanes):
            if vertices := lane.claim(needed, self._room(lane, bool(needed))):
                self.calls += 1
                self.in_flight += 1
                return _Call(lane, vertices, self._outage)
        return None

    def _room(self, lane: Lane, needed: bool) -> int:
        """How many more vertices `lane` may ask about before it needs them."""
        one_round = self._concurrency * lane.batch_size
        two_sided = len(self._lanes) > 1
        window = int(lane.taken * (_SHARE_AHEAD_TWO_SIDED if two_sided else _SHARE_AHEAD))
        if lane is self._current:
            # With small batches, each wrong guess wastes more of a call: guess less.
            allowance = max(one_round, min(one_round * lane.batch_size, _FIRST_VERTICES_AHEAD))
            if two_sided:  # the two sides may meet after a handful of fetches
                allowance = min(allowance, lane.batch_size * (1 + lane.taken // 2))
            window += allowance
        window = min(window, _MOST_ROUNDS_AHEAD * one_round)
        if needed:
            window += lane.batch_size  # these ride along in a call that is made anyway
        unspent = self._search.query.max_expansions - sum(len(each.asked) for each in self._lanes)
        room: int = min(window - lane.ahead, unspent - needed)
        # Waiting for room for a whole batch saves calls.
        return room if needed or room >= min(lane.batch_size, unspent) else 0

    async def _work(self, scope: anyio.CancelScope, call: _Call | None) -> None:
        while call is not None:
            calls_before = self.calls
            await self._make(scope, call)
            # Going straight on keeps this slot busy while other replies are being read. That is
            # fair only if the source really waits, as shown by other calls starting meanwhile.
            call = self._next_call() if self.calls > calls_before else None
            self.look_ahead()

    async def _make(self, scope: anyio.CancelScope, call: _Call) -> None:
        lane, vertices, outage = call
        received, failure = 0, None
        try:
            if scope.cancel_called:
                return
            replies = await lane.call(vertices)
            yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
            for vertex in vertices:
                lane.receive(vertex, replies)
                received += 1
                self._wake()
                if perf_counter() > yield_at:
                    await anyio.lowlevel.checkpoint()
                    yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
            for vertex in replies if self._extra_vertices else ():
                lane.receive_extra(vertex, replies)
        except BaseException as error:
            if (failure := as_failure(error)) is None:
                raise
        finally:
            self.in_flight -= 1
            if failure is not None and outage == self._outage:
                lane.fail(vertices, failure)
            else:
                lane.release(vertices[received:])
            self._wake()

    def _wake(self) -> None:
        if self._awaited and self._is_launched and self._awaited[0] not in self._current.in_flight:
            self._awaited[1].set()
            self._awaited = None
