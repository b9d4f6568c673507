"""Finds the vertex that a typed name or point stands for, or suggests near matches."""

import asyncio
import difflib
import heapq
import re
import unicodedata
import warnings
from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import cached_property
from typing import Any
from urllib.parse import unquote

from kstar_stream import GraphSource, KStarError, UnknownVertexError, shortest_paths_sync, sources
from kstar_stream._cli.coordinates import NodeFile
from kstar_stream._cli.errors import explain
from kstar_stream._cli.flags import POINT, Kind
from kstar_stream._cli.graphs import GraphSpec
from kstar_stream._cli.labels import Labels
from kstar_stream._cli.terminal import say
from kstar_stream.sources import MemorySource

_SUGGESTIONS = 3
_SHORTLIST = 200
_MOST_BEARERS = 10


class VertexFinder:
    def __init__(
        self, spec: GraphSpec, graph: GraphSource, nodes: NodeFile, labels: Labels
    ) -> None:
        self._spec, self._graph, self._nodes, self._labels = spec, graph, nodes, labels

    def find(
        self, text: str, *, advise: bool = True, tell: Callable[[str], None] = lambda _: None
    ) -> Any:
        """The graph's own name for `text`, or the nearest vertex if `text` is a point.

        The error for an unknown name has near matches, unless `advise` is false. `tell` is given
        a line on the vertex that a point or a label stands for.
        """
        if not (point := POINT.fullmatch(text)):
            try:
                return self._by_name(text, advise)
            except UnknownVertexError as error:
                return self._by_label(text, error, tell)
        # A vertex with this very name comes first. But a server may take any name for a vertex,
        # so there the @ decides.
        if not (text[0] == "@" and self._spec.kind is not Kind.FILE and self._nodes.coordinates):
            try:
                return self._by_name(text, advise=False)
            except UnknownVertexError as error:
                if not self._nodes.coordinates:
                    cure = "a point on the map needs --nodes, for the coordinates"
                    raise UnknownVertexError(f"{error}; {cure}", vertex=text) from None
        return self._nearest(float(point[1]), float(point[2]), text, tell)

    def _nearest(self, x: float, y: float, text: str, tell: Callable[[str], None]) -> Any:
        coordinates = self._nodes.required()
        among = self._graph if isinstance(self._graph, MemorySource) else None
        try:
            with warnings.catch_warnings(record=True, action="always") as doubts:
                vertex = coordinates.nearest((x, y), among=among)
        except ValueError as error:
            raise UnknownVertexError(f"{text}: {explain(error)}", vertex=text) from None
        distance = coordinates.distance((x, y), vertex)
        tell(f"{text} is {_length(distance, coordinates.geographic)} from {vertex!r}")
        for doubt in doubts:  # with each point as it would be typed
            say(
                "Warning: " + re.sub(r"\(([-+\d.e]+), ([-+\d.e]+)\)", r"@\1,\2", str(doubt.message))
            )
        return vertex if among is not None else self._by_name(str(vertex), advise=False)

    def _by_label(self, text: str, error: UnknownVertexError, tell: Callable[[str], None]) -> Any:
        if (bearers := self._labels.bearers(text)) is None:
            raise error
        if len(bearers) == 1:
            tell(f"{text!r} is {bearers[0]}")
            return bearers[0]
        some = ", ".join(map(str, bearers[:_MOST_BEARERS]))
        problem = f"{text!r} is the label of {len(bearers):,} vertices; give one, such as {some}"
        unknown = f"no label is exactly {text!r}, and {error}"
        raise UnknownVertexError(problem if bearers else unknown, vertex=text)

    def _by_name(self, text: str, advise: bool) -> Any:
        errors = []
        for spelling in self._spellings(text):
            try:
                return self._resolve(spelling)
            except UnknownVertexError as error:
                errors.append(error)
        advice = self._advice(text) if advise else ""
        raise UnknownVertexError(explain(errors[0]) + advice, vertex=text)

    def _spellings(self, text: str) -> list[Hashable]:
        """What `text` may stand for, the likeliest first."""
        graph, number = self._graph, sources.parse_vertex(text)
        if isinstance(graph, MemorySource):
            for spelling in (text, number, unicodedata.normalize("NFC", text.strip())):
                if spelling in graph:
                    return [spelling]
            return [text if text[:1] == "@" else self._by_text.get(text, number)]
        kind = self._spec.kind
        if kind in (Kind.WIKI, Kind.SPARQL, Kind.CYPHER) or "text_vertices" in self._spec.options:
            return [text]
        return [number] if number == text or kind is Kind.API else [number, text]

    def _advice(self, text: str) -> str:
        """A sentence to end an error with, or nothing."""
        if isinstance(self._graph, MemorySource):
            matches = self._near_in_memory(text, self._graph)
            if not matches:
                some = ", ".join(map(repr, self._graph.vertices[:_SUGGESTIONS]))
                return f". Its vertices look like {some}."
        elif self._spec.kind is Kind.WIKI:
            matches = self._near_on_wiki(text)
        else:
            cases = dict.fromkeys([text.strip(), text.title(), text.lower(), text.upper()])
            matches = [each for each in cases if each != text and self._knows(each)]
        return f". Did you mean {' or '.join(map(repr, matches))}?" if matches else ""

    def _resolve(self, vertex: Hashable) -> Any:
        """The source's name for `vertex`. A search asks for it on the right event loop."""
        is_loaded = isinstance(self._graph, MemorySource) and vertex in self._graph
        if is_loaded or self._spec.kind is Kind.API:
            return vertex
        with shortest_paths_sync(self._graph, vertex, vertex, k=1, bidirectional=False) as paths:
            return next(paths).vertices[0]

    def _knows(self, vertex: Hashable) -> bool:
        with suppress(KStarError):
            self._resolve(vertex)
            return True
        return False

    @cached_property
    def _by_text(self) -> dict[str, Hashable]:
        assert isinstance(self._graph, MemorySource)
        return {str(vertex): vertex for vertex in self._graph.vertices}

    @cached_property
    def _folded(self) -> dict[Hashable, str]:
        return {vertex: _fold(text) for text, vertex in self._by_text.items()}

    def _near_in_memory(self, text: str, graph: MemorySource) -> list[Hashable]:
        if isinstance(number := sources.parse_vertex(text), int):
            integers = (vertex for vertex in graph.vertices if isinstance(vertex, int))
            if nearest := heapq.nsmallest(2, integers, key=lambda each: abs(each - number)):
                return [*nearest]
        wanted, names = _fold(text)[:200], self._folded
        if same := [vertex for vertex, name in names.items() if name == wanted]:
            return same[:_SUGGESTIONS]
        # difflib would take many seconds over a large graph.
        pieces = {wanted[at : at + 2] for at in range(len(wanted))}
        shortlist = heapq.nlargest(
            _SHORTLIST,
            names,
            key=lambda v: (
                sum(map(names[v].__contains__, pieces)) / (len(names[v]) + len(wanted) + 1)
            ),
        )
        by_name = {names[vertex]: vertex for vertex in shortlist}
        close = difflib.get_close_matches(wanted, by_name, _SUGGESTIONS, cutoff=0.65)
        close += [name for name in by_name if wanted and wanted in name and name not in close]
        return [by_name[name] for name in close[:_SUGGESTIONS]]

    def _near_on_wiki(self, text: str) -> list[Hashable]:
        """The wiki's own suggestions, read as if they were the neighbours of `text`."""
        url, options = self._spec.location, self._spec.options
        query = f"action=opensearch&format=json&limit={_SUGGESTIONS}&search={{vertex}}"
        search = sources.HTTPSource(
            f"{url}{'&' if '?' in url else '?'}{query}",
            parse=lambda body: [(title, 1) for title in [text, *body[1]]],
            headers=options.get("headers", {}) | {"User-Agent": options["user_agent"]},
            retries=0,
            timeout=5,
        )
        with suppress(KStarError):
            return [title for title in asyncio.run(_neighbors(search, text)) if title != text]
        return []


async def _neighbors(graph: GraphSource, vertex: Hashable) -> list[Hashable]:
    async with graph:
        return [edge[0] for edge in await graph.successors(vertex)]


def _length(distance: float, is_metres: bool) -> str:
    if not is_metres:
        return f"{distance:.4g}"
    return f"{distance:.0f} m" if distance < 1000 else f"{distance / 1000:,.1f} km"


def _fold(text: str) -> str:
    """Without case, accents, URL escapes or underscores."""
    text = unicodedata.normalize("NFKD", unquote(text).casefold().replace("_", " ").strip())
    return text if text.isascii() else "".join(c for c in text if not unicodedata.combining(c))
