"""What graph databases have in common: typed relations, which may be followed both ways."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from kstar_stream._arguments import checked_count
from kstar_stream._model.messages import option
from kstar_stream._model.source import Cost, GraphSource, Neighbors, Vertex


class Relation(NamedTuple):
    """A stored relation, as seen from `vertex`."""

    vertex: Vertex
    neighbor: Vertex
    type: str
    weight: Cost
    incoming: bool
    """True if it is stored as leading from `neighbor` to `vertex`."""


class RelationSource(GraphSource):
    """Turns a database's relations into edges. A subclass defines `_relations`."""

    def __init__(self, directed: bool, batch_size: int, concurrency: int) -> None:
        self.directed = bool(directed)
        self.batch_size = checked_count("batch_size", batch_size, 1)
        self.concurrency = checked_count("concurrency", concurrency, 1)

    async def _relations(self, vertices: list[Vertex], incoming: Sequence[bool]) -> list[Relation]:
        """All the relations of `vertices`, in any order, for each direction in `incoming`."""
        raise NotImplementedError

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, incoming=False)

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        return await self._edges(vertices, incoming=True)

    async def _edges(self, vertices: Sequence[Vertex], incoming: bool) -> dict[Vertex, Any]:
        edges: dict[Vertex, list[Any]] = {vertex: [] for vertex in vertices}
        directions = [incoming] if self.directed else [False, True]
        relations = await self._relations(list(edges), directions) if edges else []
        for relation in sorted(relations, key=_order):
            backward = relation.incoming != incoming
            if not (backward and relation.neighbor == relation.vertex):  # a loop counts once
                data = {"type": relation.type, "backward": backward}
                edges[relation.vertex].append((relation.neighbor, relation.weight, data))
        return edges


def checked_types(types: str | Iterable[str] | None) -> list[str] | None:
    if types is None:
        return None
    names = list(types) if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    if not all(isinstance(name, str) for name in names):
        raise TypeError(option("types") + f" takes a name or a list of names, not {types!r}")
    if not names:
        raise ValueError(option("types") + " is empty; leave it out to follow every type")
    return sorted(set(names))


def _order(relation: Relation) -> tuple[object, ...]:
    """A database promises no order, and ties between paths must break alike every time."""
    return repr(relation.neighbor), relation.type, relation.incoming, repr(relation.weight)
