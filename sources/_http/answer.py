"""Sorts the edges on a request's pages by vertex, and checks that they answer what was asked."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream._model.source import Vertex


class Answer:
    def __init__(self, vertices: Sequence[Vertex]) -> None:
        self._edges: dict[Vertex, list[Any]] = {vertex: [] for vertex in vertices}
        # JSON has no key but text, and no UUID.
        self._spelled = {str(vertex): vertex for vertex in vertices}
        self._named: set[Vertex] | None = None

    @property
    def edge_count(self) -> int:
        return sum(map(len, self._edges.values()))

    def add_edges(self, vertex: Vertex, edges: Any) -> None:
        self._edges[vertex].extend(_listed(edges))

    def add_batch(self, parsed: Any) -> None:
        if isinstance(parsed, Mapping):
            self._named = self._named or set()
            for name, edges in parsed.items():
                self._named.add(vertex := self._asked(name))
                self.add_edges(vertex, edges)
            return
        for row in _listed(parsed):
            if not isinstance(row, tuple | list) or len(row) not in (3, 4):
                raise SourceError(
                    "for a batch, parse must give (vertex, neighbor, weight) rows, with or without "
                    "data, or a mapping from vertex to edges"
                )
            self._edges[self._asked(row[0])].append(tuple(row[1:]))

    def whole(self) -> dict[Vertex, list[Any]]:
        for vertex in self._edges:
            if self._named is not None and vertex not in self._named:
                raise SourceError(f"the reply left out {vertex!r}; have parse map a dead end to []")
        return self._edges

    def _asked(self, name: Vertex) -> Vertex:
        if name in self._edges:
            return name
        if str(name) in self._spelled:
            return self._spelled[str(name)]
        raise SourceError(
            f"the reply has edges of {name!r}, which was not asked about; the server may be "
            "ignoring a misspelt filter"
        )


def _listed(edges: Any) -> Iterable[Any]:
    if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
        raise SourceError(
            f"parse gave {type(edges).__name__} in place of a list of edges; a dead end is []"
        )
    return edges
