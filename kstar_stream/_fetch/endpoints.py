"""What a search asks its source before it starts: its endpoints' names, and which way to run."""

from collections import deque
from dataclasses import replace

import anyio

from kstar_stream._core.query import Query
from kstar_stream._fetch.calls import as_failure, source_error
from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.source import GraphSource, Vertex, defines, directions_agree, shortcuts_of


class Lookups:
    def __init__(self, source: GraphSource, query: Query) -> None:
        self._source = source
        self._query = query
        self._unasked = deque(dict.fromkeys((query.start, *query.targets)))
        self._names: dict[Vertex, Vertex] = {}
        self._two_sided = query.bidirectional
        self._errors: dict[Vertex, BaseException] = {}
        self._workers = 0
        self._idle: anyio.Event | None = None
        has_hooks = defines(source, "resolve_vertex", "prefers_two_sided")
        self._never_wait = not has_hooks or shortcuts_of(source).never_waits

    async def resolved(self, tasks: Tasks) -> Query | None:
        """The query in the source's own terms. None if the stream was closed meanwhile.

        If this is cancelled or fails, call it again.
        """
        if self._never_wait:
            await self._work()
        elif not tasks.is_open:
            async with tasks:
                return await self.resolved(tasks)
        else:
            await self._work_in(tasks)
        query, names = self._query, self._names
        if self._errors:
            errors, self._errors = self._errors, {}
            self._unasked.extendleft(errors)
            raise next(errors[each] for each in (query.start, *query.targets) if each in errors)
        if self._unasked:
            return None
        targets = dict.fromkeys(names[target] for target in query.targets)
        return replace(
            query,
            start=names[query.start],
            targets=targets,
            bidirectional=self._two_sided,
            # A loopless path cannot pass through its only target, so don't look beyond it.
            stop_at_target=query.stop_at_target or (query.simple and len(targets) == 1),
        )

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
        source = self._source
        while self._unasked and not self._errors:
            vertex = self._unasked.popleft()
            try:
                name = await source.resolve_vertex(vertex)
                if self._two_sided is None and vertex is self._query.start:
                    self._two_sided = directions_agree(source) and await source.prefers_two_sided()
                self._names[vertex] = name
            except UnknownVertexError as error:
                self._errors[vertex] = error
            except BaseException as cause:
                if (failure := as_failure(cause)) is None:
                    self._unasked.appendleft(vertex)
                    raise
                self._errors[vertex] = source_error("look up", vertex, failure)
