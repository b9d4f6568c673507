"""Runs pairs in this process, as tasks that share one cache."""

from collections import deque
from threading import get_ident

import anyio

from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.source import GraphSource
from kstar_stream._pairs.search import PairResult, PairSearch, Plan, is_in_memory, with_cache

_PAIRS_AT_ONCE = 4


class LocalRunner:
    def __init__(self, graph: GraphSource, plan: Plan, limit: int | None, *, owned: bool) -> None:
        self._graph = with_cache(graph)
        self._owned = owned
        self._plan = plan
        # Searches that never wait gain nothing from taking turns.
        usual = 1 if is_in_memory(graph) else min(_PAIRS_AT_ONCE, graph.concurrency)
        self.limit = limit or usual
        if plan.options["concurrency"] is None:
            plan.options["concurrency"] = max(1, graph.concurrency // self.limit)
        self.tasks = Tasks()
        self._paused: deque[PairSearch] = deque()
        self._finished: deque[PairResult] = deque()
        self._changed: anyio.Event | None = None
        self._thread: int | None = None

    def add(self, pair: PairResult) -> None:
        self._paused.append(PairSearch(self._graph, self._plan, pair))

    def take(self) -> PairResult | None:
        return self._finished.popleft() if self._finished else None

    def resume(self) -> None:
        # A synchronous caller is in another thread, and leaves this to `wait`.
        while self._paused and self.tasks.is_open and self._thread == get_ident():
            self.tasks.start(self._run, self._paused.popleft())

    async def wait(self) -> None:
        self._thread = get_ident()
        if not self.tasks.is_open:
            # A bare loop: the tasks last for this step alone.
            async with self.tasks:
                return await self.wait()
        if not self._finished:
            self._changed = anyio.Event()
            self.resume()
            await self._changed.wait()

    async def aclose(self) -> None:
        if self._owned:
            self._owned = False
            await self._graph.aclose()

    async def _run(self, scope: anyio.CancelScope, search: PairSearch) -> None:
        try:
            self._finished.append(await search.run())
        except anyio.get_cancelled_exc_class():
            self._paused.append(search)
            raise
        finally:
            if self._changed is not None:
                self._changed.set()
