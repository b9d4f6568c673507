"""What a search asks its source before it starts: its vertices' names, and which way to run."""

from collections import deque
from itertools import groupby

import anyio

from kstar_stream._fetch.calls import as_failure, source_error
from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.query import Query
from kstar_stream._model.source import GraphSource, Vertex


class Endpoints:
    """Looks up the starts, targets, stops and avoided vertices of one search."""

    def __init__(self, source: GraphSource, query: Query, may_look_back: bool) -> None:
        self._source = source
        self._query = query
        self._required = dict.fromkeys((*query.starts, *query.targets, *query.via))
        self._unasked = deque({**self._required, **dict.fromkeys(query.avoid)})
        self._names: dict[Vertex, Vertex] = {}
        # Whether the search may ask for predecessors. None until the source has said.
        self._looks_back = query.bidirectional or (None if may_look_back else False)
        self._errors: dict[Vertex, BaseException] = {}
        self._workers = 0
        self._idle: anyio.Event | None = None

    async def resolved(self, tasks: Tasks | None) -> Query | None:
        """The query in the source's own terms. None if the stream was closed meanwhile.

        With no `tasks`, the source must answer without waiting. If this is cancelled or fails,
        call it again.
        """
        if tasks is None:
            await self._work()
        elif not tasks.is_open:
            async with tasks:
                return await self.resolved(tasks)
        else:
            await self._work_in(tasks)
        if self._errors:
            errors, self._errors = self._errors, {}
            self._unasked.extendleft(errors)
            raise next(errors[each] for each in (*self._required, *errors) if each in errors)
        return None if self._unasked else self._renamed_query()

    def _renamed_query(self) -> Query:
        query, name = self._query.copy(), self._names.__getitem__
        starts = dict.fromkeys(map(name, query.starts))
        targets = dict.fromkeys(map(name, query.targets))
        if query.via:
            query.via = [stop for stop, _ in groupby(map(name, query.via))]
        if query.avoid:
            query.avoid = frozenset(map(name, query.avoid))
            starts = {start: None for start in starts if start not in query.avoid}
            targets = {target: None for target in targets if target not in query.avoid}
        query.starts, query.targets = tuple(starts), targets
        query.has_predecessors = bool(self._looks_back)
        return query

    async def _work_in(self, tasks: Tasks) -> None:
        if not self._workers and not self._errors:
            self._workers = min(self._query.concurrency, len(self._unasked))
            self._idle = anyio.Event()
            for _ in range(self._workers):
                tasks.start(self._work_as_task, self._idle)
        if self._workers and self._idle is not None:
            await self._idle.wait()

    async def _work_as_task(self, scope: anyio.CancelScope, idle: anyio.Event) -> None:
        try:
            await self._work()
        finally:
            self._workers -= 1
            if not self._workers:
                idle.set()

    async def _work(self) -> None:
        source, starts = self._source, self._query.starts
        while self._unasked and not self._errors:
            vertex = self._unasked.popleft()
            try:
                name = await source.resolve_vertex(vertex)
                if self._looks_back is None and starts and vertex is starts[0]:
                    self._looks_back = await source.prefers_two_sided()
                self._names[vertex] = name
            except UnknownVertexError as error:
                if vertex in self._required:
                    self._errors[vertex] = error
                else:  # a vertex that is not there is easily avoided
                    self._names[vertex] = vertex
            except BaseException as cause:
                if (failure := as_failure(cause)) is None:
                    self._unasked.appendleft(vertex)
                    raise
                self._errors[vertex] = source_error("look up", vertex, failure)
