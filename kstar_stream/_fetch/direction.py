"""One direction of one search: what has been asked, what has come back, and what to ask next."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from kstar_stream._core.native.builds import QUICKEST
from kstar_stream._fetch.calls import call_source, source_error, whole_reply
from kstar_stream._fetch.lookahead import DeepLookahead, Lookahead
from kstar_stream._model.edges import Links
from kstar_stream._model.errors import InvalidEdgeError, SourceError, UnknownVertexError
from kstar_stream._model.query import Query
from kstar_stream._model.source import GraphSource, Neighbors, Vertex, asks_in_batches, shortcuts_of

if TYPE_CHECKING:
    from kstar_stream._core.search import Search

# After this many vertices in a row were at hand, guessing costs more than it saves.
_LONG_RUN = 64


class Direction:
    def __init__(self, source: GraphSource, query: Query, backward: bool) -> None:
        self._source = source
        self._query = query
        self._backward = backward
        self._checked = QUICKEST.EdgeFilter(query).checked_links
        self._method = "predecessors" if backward else "successors"
        self._peek_source = shortcuts_of(source).peek
        self.lookahead: Lookahead | None = None
        self._run = 0  # vertices in a row that the source had at hand
        self.batch_size = source.batch_size if asks_in_batches(source, self._method) else 1
        self.asked: set[Vertex] = set()
        self.in_flight: set[Vertex] = set()
        self._arrived: dict[Vertex, Links] = {}
        self._extras: dict[Vertex, Neighbors] = {}  # came unasked, and are checked only if used
        self._failed: dict[Vertex, BaseException] = {}
        # A batch may fail through any one of its vertices. Its halves are retried when needed.
        self._halves: dict[Vertex, set[Vertex]] = {}
        self._last_call_failed = False
        self.taken = 0
        self.edges = 0
        self.unasked = 0  # of the vertices in `asked`, those that came as extras

    @property
    def fetched(self) -> int:
        return self.taken + len(self._arrived) + len(self._extras)

    @property
    def ahead(self) -> int:
        """Vertices asked about that the search has not come to yet."""
        return len(self.asked) - self.taken

    def take(self, vertex: Vertex) -> Links | None:
        """Hand over the links of `vertex` if they are here, or raise why they are not."""
        if vertex not in self.asked:
            links = self._peek(vertex) if self._peek_source else None
        elif (links := self._at_hand(vertex)) is not None:
            del self._arrived[vertex]
        elif vertex in self._failed:
            raise self._failed[vertex]
        if links is not None:
            self.taken += 1
            if self.lookahead is not None:
                self.lookahead.relax(vertex, links)
        return links

    def glance(self, vertex: Vertex) -> Links | None:
        """Like `take`, but the links stay here."""
        if (error := self._failed.get(vertex)) is not None:
            if isinstance(error, SourceError):  # the next glance, or need, tries again
                del self._failed[vertex]
                self.release([vertex])
            raise error
        if vertex not in self.asked and self._peek_source:
            links = self._peek(vertex)
            self._arrived.update({} if links is None else {vertex: links})
        return self._at_hand(vertex)

    def look_ahead_of(self, search: "Search", most: int) -> None:
        """Put off until a fetch is slow, so that sources which never wait pay nothing for it."""
        if self._run >= _LONG_RUN:
            return
        front = search.front
        if self.lookahead is None or self.lookahead.front is not front:
            is_plain = front.outlook()[1]
            self.lookahead = (
                DeepLookahead(front, search.names, self._query, self._backward)
                if is_plain
                else Lookahead(front)
            )
        self.lookahead.refresh(self.ahead + most)

    def claim(self, needed: Sequence[Vertex], most_extra: int) -> list[Vertex]:
        """The next call's vertices: `needed`, and the best guesses in the room left."""
        vertices = list(needed)
        self.asked.update(vertices)
        if needed and (half := self._halves.get(needed[0])) is not None:
            if not self._last_call_failed:  # or else alone, to report an outage without delay
                vertices = list(half)
            for vertex in vertices:
                self._halves.pop(vertex).remove(vertex)
        elif self.lookahead is not None:
            room = min(most_extra, self.batch_size - len(vertices))
            vertices += self.lookahead.pick(room, self.asked, self._at_hand)
            self.asked.update(vertices)
        self.in_flight.update(vertices)
        return vertices

    async def call(self, vertices: list[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await call_source(self._source, self._method, vertices)

    def receive(self, vertex: Vertex, replies: Mapping[Vertex, Neighbors]) -> None:
        self.in_flight.remove(vertex)
        self._last_call_failed = False
        links = self._check(vertex, replies)
        if links is not None and self.lookahead is not None:
            self.lookahead.relax(vertex, links)

    def receive_extras(self, replies: Mapping[Vertex, Neighbors]) -> None:
        """Keep the lists that the source added to its reply unasked."""
        extras = {vertex: edges for vertex, edges in replies.items() if vertex not in self.asked}
        self._extras.update(extras)
        self.asked.update(extras)
        self.unasked += len(extras)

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
        if self.lookahead is not None:
            for vertex in vertices:
                self.lookahead.reconsider(vertex)

    def forget_failures(self) -> None:
        self.release([*self._failed, *self._halves])
        self._failed.clear()
        self._halves.clear()

    def _at_hand(self, vertex: Vertex) -> Links | None:
        if vertex in self._extras:
            return self._check(vertex, {vertex: self._extras.pop(vertex)})
        return self._arrived.get(vertex)

    def _check(self, vertex: Vertex, replies: Mapping[Vertex, Neighbors]) -> Links | None:
        """File the reply about `vertex` as arrived or as failed."""
        try:
            links = self._arrived[vertex] = self._links(replies, vertex)
        except Exception as error:
            self._failed[vertex] = error
            return None
        return links

    def _peek(self, vertex: Vertex) -> Links | None:
        assert self._peek_source is not None
        try:
            reply = self._peek_source(vertex, self._backward)
        except Exception as cause:
            raise self._blame(vertex, cause)  # noqa: B904 (it chains the cause)
        if reply is None:
            self._run = 0
            return None
        links: Links
        if type(reply) is list:
            self.edges += len(reply)
            links = self._checked(vertex, self._backward, reply)
        else:
            links = self._links({vertex: reply}, vertex)
        self.asked.add(vertex)
        self._run += 1
        if self._run == _LONG_RUN:
            self.lookahead = None
        return links

    def _links(self, replies: Mapping[Vertex, Neighbors], vertex: Vertex) -> Links:
        try:
            items = whole_reply(replies, vertex)
        except Exception as cause:
            raise self._blame(vertex, cause)  # noqa: B904 (it chains the cause)
        self.edges += len(items)
        links: Links = self._checked(vertex, self._backward, items)
        return links

    def _blame(self, vertex: Vertex, cause: BaseException) -> BaseException:
        is_endpoint = vertex in (*self._query.starts, *self._query.targets, *self._query.via)
        if isinstance(cause, InvalidEdgeError) or (
            isinstance(cause, UnknownVertexError) and is_endpoint
        ):
            return cause
        return source_error(f"fetch the {self._method} of", vertex, cause)
