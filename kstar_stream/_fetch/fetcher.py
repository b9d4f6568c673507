"""Keeps calls to the source in flight: the one that the search needs, and look-ahead.

The last free slot is filled only while the search is waiting for a call already made. So when
the search needs a vertex, there is always a slot for it, however long the look-ahead takes.
"""

from time import perf_counter
from typing import TYPE_CHECKING, NamedTuple

import anyio
import anyio.lowlevel

from kstar_stream._fetch.calls import as_failure
from kstar_stream._fetch.direction import Direction
from kstar_stream._fetch.tasks import SECONDS_BETWEEN_YIELDS, Tasks
from kstar_stream._model.edges import Links
from kstar_stream._model.query import NO_LIMIT, Query, spare_fetches
from kstar_stream._model.source import GraphSource, Vertex

if TYPE_CHECKING:
    from kstar_stream._core.search import Search

# Look-ahead starts small and grows with the search, so that what is fetched in vain stays in
# proportion to the whole. A round is `concurrency * batch_size` vertices.
_FIRST_VERTICES_AHEAD = 320
_SHARE_AHEAD = 1
_SHARE_AHEAD_TWO_SIDED = 0.2  # the side that waits its turn always uses all of its share
_MOST_ROUNDS_AHEAD = 64
# With more edges than this for each vertex, a graph is taken to have hubs.
_FEW_EDGES = 8
_FIRST_BATCH = 32

_LEAST_PATIENCE = 0.25  # seconds, for a call that the search can do without


class _Call(NamedTuple):
    direction: Direction
    vertices: list[Vertex]
    outage: int


class Fetcher:
    def __init__(self, tasks: Tasks, source: GraphSource, query: Query) -> None:
        self._tasks = tasks
        self._query = query
        self._extra_vertices = source.extra_vertices
        self._concurrency = query.concurrency
        self._has_budget = query.max_expansions < NO_LIMIT
        sides = (False, True) if query.has_predecessors or query.follows_backward else (False,)
        self._directions = [Direction(source, query, backward) for backward in sides]
        self._current = self._directions[0]
        self._awaited: tuple[Vertex, anyio.Event] | None = None
        self._is_launched = False  # the call for the awaited vertex
        self._is_wish = False  # the search can do without the awaited vertex
        self._longest_wait = 0.0
        self._halted = False
        self._outage = 0  # calls made before the last reported failure have an older number
        self.calls = 0
        self.in_flight = 0

    @property
    def fetched(self) -> int:
        return sum(direction.fetched for direction in self._directions)

    @property
    def edges(self) -> int:
        return sum(direction.edges for direction in self._directions)

    def take(self, vertex: Vertex, backward: bool) -> Links | None:
        """The links of `vertex`, if they have come. Raises if their call failed."""
        if self._has_budget:
            self._check_budget(vertex, backward)
        return self._directions[backward].take(vertex)

    def glance(self, vertex: Vertex, backward: bool) -> Links | None:
        self._check_budget(vertex, backward)
        return self._directions[backward].glance(vertex)

    def halt(self) -> None:
        """A failure is being reported. Make no calls until the consumer asks again."""
        self._halted = True

    def resume(self) -> None:
        if self._halted:
            self._halted = False
            self._outage += 1
            for direction in self._directions:
                direction.forget_failures()

    def stop_looking_ahead(self) -> None:
        """Drop the guesses, which were made for another search."""
        for direction in self._directions:
            direction.lookahead = None

    async def wait_for(self, vertex: Vertex, backward: bool, search: "Search") -> None:
        """Return once the call about `vertex` has ended, however it ended.

        If the search can do without it, a call that is unusually slow is left to run by itself.
        """
        direction = self._current = self._directions[backward]
        self._is_wish = search.wish is not None and self._concurrency > 1
        if search.wish is None and (one_round := self._concurrency * direction.batch_size) > 1:
            direction.look_ahead_of(search, 2 * one_round)
        answered, began = anyio.Event(), anyio.current_time()
        self._awaited = (vertex, answered)
        self._is_launched = vertex in direction.in_flight
        try:
            self.look_ahead()
            if not self._is_wish:
                await answered.wait()
                self._longest_wait = max(self._longest_wait, anyio.current_time() - began)
                return
            with anyio.move_on_after(_LEAST_PATIENCE + 2 * self._longest_wait):
                await answered.wait()
            if not answered.is_set():
                search.drop_wish()
        finally:
            self._awaited = None

    def look_ahead(self) -> None:
        """Fill the free slots."""
        while (call := self._next_call()) is not None:
            self._tasks.start(self._work, call)

    def _next_call(self) -> _Call | None:
        slots = self._concurrency - (self._awaited is None or self._is_wish)
        if self.in_flight >= slots or self._halted or not self._tasks.is_open:
            return None
        needed = []
        if self._awaited is not None and not self._is_launched:
            needed, self._is_launched = [self._awaited[0]], True
        for direction in self._directions[:: 1 if self._current is self._directions[0] else -1]:
            if vertices := direction.claim(needed, self._room(direction, bool(needed))):
                self.calls += 1
                self.in_flight += 1
                return _Call(direction, vertices, self._outage)
        return None

    def _check_budget(self, vertex: Vertex, backward: bool) -> None:
        if vertex not in self._directions[backward].asked and self._unspent() <= 0:
            raise self._query.over_budget()

    def _unspent(self) -> int:
        """Look-ahead is paid for out of `max_expansions` too."""
        asked = sum(len(each.asked) - each.unasked for each in self._directions)
        return self._query.max_expansions - asked

    def _room(self, direction: Direction, needed: bool) -> int:
        """How many more vertices `direction` may ask about before it needs them."""
        if direction.lookahead is None:
            return 0
        one_round = self._concurrency * direction.batch_size
        two_sided = self._query.bidirectional
        window = int(direction.taken * (_SHARE_AHEAD_TWO_SIDED if two_sided else _SHARE_AHEAD))
        if direction is self._current:
            # With small batches, each wrong guess wastes more of a call: guess less.
            allowance = max(one_round, min(one_round * direction.batch_size, _FIRST_VERTICES_AHEAD))
            if two_sided:  # the two sides may meet after a handful of fetches
                allowance = min(allowance, direction.batch_size * (1 + direction.taken // 2))
            window += allowance
        window = min(window, _MOST_ROUNDS_AHEAD * one_round)
        if needed:
            window += direction.batch_size  # these ride along in a call that is made anyway
        if self._query.is_guessing:  # a good heuristic leaves too few vertices to fill a batch
            window = min(window, _FIRST_BATCH + direction.taken)
        if needed and self._extra_vertices:  # or lists that came unasked would crowd those out
            window = max(window, direction.ahead + direction.batch_size - 1)
        room = window - direction.ahead
        if two_sided and direction.edges > _FEW_EDGES * direction.fetched:
            # The next level may never be needed, and it holds the largest hubs.
            turn = direction.lookahead.front.outlook()[0] if direction is self._current else 0
            most = min(turn, _FIRST_BATCH + direction.taken) - (needed or direction.ahead)
            room = min(room, most)
        if self._has_budget:
            room = min(room, spare_fetches(self._unspent()) - direction.ahead - needed)
        # Waiting for room for a whole batch saves calls.
        return room if needed or room >= direction.batch_size else 0

    async def _work(self, scope: anyio.CancelScope, call: _Call | None) -> None:
        while call is not None:
            calls_before = self.calls
            await self._make(scope, call)
            # Going straight on keeps this slot busy while other replies are being read. That is
            # fair only if the source really waits, as shown by other calls starting meanwhile.
            call = self._next_call() if self.calls > calls_before else None
            self.look_ahead()

    async def _make(self, scope: anyio.CancelScope, call: _Call) -> None:
        direction, vertices, outage = call
        received, failure = 0, None
        try:
            if scope.cancel_called:
                return
            replies = await direction.call(vertices)
            if self._extra_vertices:
                direction.receive_extras(replies)
            yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
            for vertex in vertices:
                direction.receive(vertex, replies)
                received += 1
                self._wake()
                if perf_counter() > yield_at:
                    await anyio.lowlevel.checkpoint()
                    yield_at = perf_counter() + SECONDS_BETWEEN_YIELDS
        except BaseException as error:
            if (failure := as_failure(error)) is None:
                raise
        finally:
            self.in_flight -= 1
            if failure is not None and outage == self._outage:
                direction.fail(vertices, failure)
            else:
                direction.release(vertices[received:])
            self._wake()

    def _wake(self) -> None:
        if self._awaited and self._is_launched and self._awaited[0] not in self._current.in_flight:
            self._awaited[1].set()
            self._awaited = None
