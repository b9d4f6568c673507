"""A SPARQL store's own names for its vertices and relations."""

import asyncio
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING

from kstar_stream import GraphPath, SourceError
from kstar_stream._cli.errors import checking_arguments, explain
from kstar_stream._cli.terminal import say

if TYPE_CHECKING:
    from kstar_stream.sources import SPARQLSource


class Labels:
    """With no `store`, each vertex is its own name."""

    def __init__(self, store: "SPARQLSource | None" = None, language: str = "en") -> None:
        self._store, self._language = store, language
        self._names: dict[Hashable, str | None] = {}
        self._bearers: dict[str, Hashable] = {}
        if store is not None:
            with checking_arguments():
                asyncio.run(store.labels([], language))

    def __call__(self, vertex: Hashable) -> Hashable:
        return self._names.get(vertex) or vertex

    def learn(self, path: GraphPath) -> None:
        if self._store is not None:
            self.ask([*path.vertices, *(edge.data["type"] for edge in path.edges)])

    def ask(self, iris: Iterable[Hashable]) -> None:
        """Paths matter more than their labels, so a failure here stops only the asking."""
        new = dict.fromkeys(iri for iri in iris if iri not in self._names)
        if self._store is None or not new:
            return
        try:
            found = asyncio.run(self._store.labels(new, self._language))
        except SourceError as error:
            self._store = None
            say(f"Warning: no more labels are shown: {explain(error)}")
            return
        self._names |= new
        for iri, label in found.items():
            is_first = self._bearers.setdefault(label, iri) == iri
            self._names[iri] = label if is_first else f"{label} ({iri})"

    def bearers(self, label: str) -> list[Hashable] | None:
        """The vertices that have this label. None if there is no store to ask."""
        return asyncio.run(self._store.find(label, self._language)) if self._store else None
