"""One fetch for all who ask the same thing at once.

The first asker fetches in its own task, so no fetch outlives the search that began it. If that
asker is cancelled, the others wake with no answer and one of them takes over.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import anyio

from kstar_stream._model.source import Vertex


class Flight:
    def __init__(self, vertices: Sequence[Vertex]) -> None:
        self.answers: dict[Vertex, Any] = {}
        self._vertices = set(vertices)
        self._error: Exception | None = None
        self._landed = anyio.Event()

    async def answers_for(self, wanted: Sequence[Vertex]) -> dict[Vertex, Any]:
        await self._landed.wait()
        # Otherwise the failure may be the fault of a vertex that this asker does not want.
        if self._error is not None and self._vertices.issubset(wanted):
            raise self._error
        return {vertex: self.answers[vertex] for vertex in wanted if vertex in self.answers}


class Flights:
    """Askers share a flight only if they give the same `question`."""

    def __init__(self) -> None:
        self._under_way: dict[tuple[Hashable, Vertex], Flight] = {}

    def find(self, question: Hashable, vertex: Vertex) -> Flight | None:
        return self._under_way.get((question, vertex))

    @contextmanager
    def lead(self, question: Hashable, vertices: Sequence[Vertex]) -> Iterator[Flight]:
        flight = Flight(vertices)
        self._under_way.update({(question, vertex): flight for vertex in vertices})
        try:
            yield flight
        except Exception as error:
            flight._error = error
            raise
        finally:
            for vertex in vertices:
                del self._under_way[question, vertex]
            flight._landed.set()
