"""What a search asks its source before it starts: its vertices' names, and which way to run."""

import warnings
from collections import deque
from collections.abc import Collection
from itertools import chain, groupby

import anyio

from kstar_stream._fetch.calls import as_failure, source_error
from kstar_stream._fetch.tasks import Tasks
from kstar_stream._model.errors import UnknownVertexError
from kstar_stream._model.messages import listed, message, shown
from kstar_stream._model.query import Query
from kstar_stream._model.source import GraphSource, Vertex, defines, spells_at_once

_ALL_AVOIDED = object()  # stands in the queue for one call about all of them


class Endpoints:
    """Looks up the starts, targets, stops and avoided vertices of one search.

    `known` has vertices that are spelt as the source spells them.
    """

    def __init__(
        self, source: GraphSource, query: Query, may_look_back: bool, known: Collection[Vertex]
    ) -> None:
        self._source = source
        self._query = query
        self._is_lazy = not known
        self._required = dict.fromkeys((*query.starts, *query.targets, *query.via))
        self._unasked = deque(self._required)
        self._avoided: list[Vertex] = []
        if (query.avoid or query.avoid_edges) and defines(source, "resolve_vertex"):
            strangers = frozenset(query.avoid).difference(known)  # much quicker than a loop
            avoided = filter(strangers.__contains__, query.avoid) if strangers else ()
            named = dict.fromkeys(chain(avoided, *query.avoid_edges))
            self._avoided = [v for v in named if not (v in known or v in self._required)]
            is_one_call = self._avoided and spells_at_once(source)
            self._unasked += [_ALL_AVOIDED] if is_one_call else self._avoided
        self._names: dict[Vertex, Vertex] = {}
        self._unknown: set[Vertex] = set()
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
        if query.avoid or query.avoid_edges or query.is_avoided:
            self._rename_avoided(query)
            starts = {start: None for start in starts if not query.avoids(start)}
            targets = {target: None for target in targets if not query.avoids(target)}
        query.starts, query.targets = tuple(starts), targets
        query.has_predecessors = bool(self._looks_back)
        return query

    def _rename_avoided(self, query: Query) -> None:
        name, unknown, avoid, pairs = self._names.get, self._unknown, query.avoid, query.avoid_edges
        if unknown:
            warn_of_unmatched("avoid", [each for each in avoid if each in unknown])
            warn_of_unmatched("avoid_edges", [each for each in pairs if unknown.intersection(each)])
            avoid = [each for each in avoid if each not in unknown]
            pairs = [each for each in pairs if unknown.isdisjoint(each)]
        # A lazy source may not know what it lacks, but a pair is seldom a vertex beside others.
        if self._is_lazy and not any(isinstance(each, tuple) for each in self._required):
            warn_of_unmatched("avoid", list(filter(_is_pair, avoid)))
        if self._avoided or any(key != value for key, value in self._names.items()):
            avoid = list(map(name, avoid, avoid))
            pairs = [(name(u, u), name(v, v)) for u, v in pairs]
        query.avoid, query.avoid_edges = frozenset(avoid), dict.fromkeys(pairs)
        if not query.is_directed:
            query.avoid_edges |= dict.fromkeys([(v, u) for u, v in pairs])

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
                if vertex is _ALL_AVOIDED:
                    await self._spell_avoided()
                    continue
                name = await source.resolve_vertex(vertex)
                if self._looks_back is None and starts and vertex is starts[0]:
                    self._looks_back = await source.prefers_two_sided()
                self._names[vertex] = name
            except UnknownVertexError as error:
                if vertex in self._required:
                    self._errors[vertex] = error
                else:
                    self._unknown.add(vertex)
            except BaseException as cause:
                if (failure := as_failure(cause)) is None:
                    self._unasked.appendleft(vertex)
                    raise
                blamed = self._avoided[0] if vertex is _ALL_AVOIDED else vertex
                self._errors[vertex] = source_error("look up", blamed, failure)

    async def _spell_avoided(self) -> None:
        for vertex, name in (await self._source._spellings(self._avoided)).items():
            if name is None:
                self._unknown.add(vertex)
            else:
                self._names[vertex] = name


def _is_pair(entry: Vertex) -> bool:
    return type(entry) is tuple and len(entry) == 2


def warn_of_unmatched(option: str, entries: list[Vertex]) -> None:
    """Such an entry is easily avoided, but the user probably meant something else."""
    if not entries:
        return
    text = "{avoid=} has {entries}, which the graph has no vertex for; "
    if option == "avoid_edges":
        text = "{avoid_edges=} has {entries}, which the graph has no edge for; check the order"
    elif all(map(_is_pair, entries)):
        text = "{avoid=} is for vertices, and has {entries}; edges go in {avoid_edges=}"
    else:
        text += "to keep out of a street or an area, give {avoid_edges=} or {avoid=} a function"
    warnings.warn(message(text, entries=listed(map(shown, entries))), stacklevel=2)
