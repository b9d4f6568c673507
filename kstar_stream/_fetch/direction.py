"""One direction of one search: what has been asked, what has come back, and what to ask next."""

from collections.abc import Mapping, Sequence
from functools import partial

from kstar_stream._core.query import Query
from kstar_stream._core.search import Search
from kstar_stream._fetch.calls import call_source, source_error, whole_reply
from kstar_stream._fetch.lookahead import Scout
from kstar_stream._model.costs import INFINITY
from kstar_stream._model.edges import Links, checked_links
from kstar_stream._model.errors import InvalidEdgeError, UnknownVertexError
from kstar_stream._model.source import (
    Cost,
    GraphSource,
    Neighbors,
    Vertex,
    asks_in_batches,
    shortcuts_of,
)


class Lane:
    def __init__(self, source: GraphSource, query: Query, backward: bool) -> None:
        self._source = source
        self._query = query
        self._backward = backward
        self._method = "predecessors" if backward else "successors"
        self._peek_source = shortcuts_of(source).peek
        self._scout: Scout | None = None
        self.batch_size = source.batch_size if asks_in_batches(source, self._method) else 1
        self.asked: set[Vertex] = set()
        self.in_flight: set[Vertex] = set()
        self._arrived: dict[Vertex, Links] = {}
        self._failed: dict[Vertex, BaseException] = {}
        # A batch may fail through any one of its vertices. Its halves are retried when needed.
        self._halves: dict[Vertex, set[Vertex]] = {}
        self._last_call_failed = False
        self.taken = 0

    @property
    def fetched(self) -> int:
        return self.taken + len(self._arrived)

    @property
    def ahead(self) -> int:
        """Vertices asked about that the search has not come to yet."""
        return len(self.asked) - self.taken

    def take(self, vertex: Vertex) -> Links | None:
        """Hand over the links of `vertex` if they are here, or raise why they are not."""
        if vertex not in self.asked and self._peek_source:
            self._peek(vertex)
        if (error := self._failed.get(vertex)) is not None:
            raise error
        return self.take_arrived(vertex)

    def take_arrived(self, vertex: Vertex) -> Links | None:
        links = self._arrived.pop(vertex, None)
        if links is not None:
            self.taken += 1
            if self._scout is not None:
                self._scout.relax(vertex, links)
        return links

    def start_scout(self, search: Search) -> None:
        """Put off until a fetch is slow, so that sources which never wait pay nothing for it."""
        if self._scout is None:
            query = self._query
            self._scout = Scout(
                search.frontier(self._backward),
                search.graph.vertices,
                partial(_estimate, query) if query.heuristic or query.is_target else None,
                query.ceiling,
                dead_ends=query.targets if query.stop_at_target and not self._backward else (),
            )

    def claim(self, needed: Sequence[Vertex], most_extra: int) -> list[Vertex]:
        """The next call's vertices: `needed`, and the scout's best guesses in the room left."""
        vertices = list(needed)
        self.asked.update(vertices)
        if needed and (half := self._halves.get(needed[0])) is not None:
            if not self._last_call_failed:  # or else alone, to report an outage without delay
                vertices = list(half)
            for vertex in vertices:
                self._halves.pop(vertex).remove(vertex)
        elif self._scout is not None:
            room = min(most_extra, self.batch_size - len(vertices))
            vertices += self._scout.pick(room, self.asked, self._arrived)
            self.asked.update(vertices)
        self.in_flight.update(vertices)
        return vertices

    async def call(self, vertices: list[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await call_source(self._source, self._method, vertices)

    def receive(self, vertex: Vertex, replies: Mapping[Vertex, Neighbors]) -> None:
        self.in_flight.remove(vertex)
        self._last_call_failed = False
        try:
            links = self._arrived[vertex] = self._links(replies, vertex)
        except Exception as error:
            self._failed[vertex] = error
        else:
            if self._scout is not None:
                self._scout.relax(vertex, links)

    def receive_extra(self, vertex: Vertex, replies: Mapping[Vertex, Neighbors]) -> None:
        """Keep a list that the source added to its reply unasked."""
        if vertex not in self.asked:
            self.asked.add(vertex)
            self.in_flight.add(vertex)
            self.receive(vertex, replies)

    def fail(self, vertices: list[Vertex], cause: BaseException) -> None:
        self.in_flight.difference_update(vertices)
        self._last_call_failed = True
        if len(vertices) == 1:
            self._failed[vertices[0]] = self._blame(vertices[0], cause)
            return
        middle = len(vertices) // 2
        for half in (vertices[:middle], vertices[middle:]):
            shared = set(half)
            self._halves.update(dict.fromkeys(half, shared))

    def release(self, vertices: Sequence[Vertex]) -> None:
        """Treat `vertices` as never asked about."""
        self.in_flight.difference_update(vertices)
        self.asked.difference_update(vertices)
        if self._scout is not None:
            for vertex in vertices:
                self._scout.reconsider(vertex)

    def forget_failures(self) -> None:
        self.release([*self._failed, *self._halves])
        self._failed.clear()
        self._halves.clear()

    def _peek(self, vertex: Vertex) -> None:
        assert self._peek_source is not None
        try:
            reply = self._peek_source(vertex, self._backward)
        except Exception as cause:
            raise self._blame(vertex, cause)  # noqa: B904 (it chains the cause)
        if reply is not None:
            self._arrived[vertex] = self._links({vertex: reply}, vertex)
            self.asked.add(vertex)

    def _links(self, replies: Mapping[Vertex, Neighbors], vertex: Vertex) -> Links:
        try:
            items = whole_reply(replies, vertex)
        except Exception as cause:
            raise self._blame(vertex, cause)  # noqa: B904 (it chains the cause)
        query = self._query
        return checked_links(vertex, self._backward, items, query.weight, query.min_weight)

    def _blame(self, vertex: Vertex, cause: BaseException) -> BaseException:
        is_endpoint = vertex == self._query.start or vertex in self._query.targets
        if isinstance(cause, InvalidEdgeError) or (
            isinstance(cause, UnknownVertexError) and is_endpoint
        ):
            return cause
        return source_error(f"fetch the {self._method} of", vertex, cause)


def _estimate(query: Query, vertex: Vertex) -> Cost:
    if query.stop_at_target and query.is_target and query.is_target(vertex):
        return INFINITY
    return query.estimate(vertex)
