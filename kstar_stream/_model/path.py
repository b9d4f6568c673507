"""A delivered path."""

from collections.abc import Sequence
from typing import Any, Protocol, Self

from kstar_stream._model.edges import Edge
from kstar_stream._model.json_values import json_value
from kstar_stream._model.source import Cost, Vertex


class Reader(Protocol):
    """Spells out the paths of one search, each of which it knows by a number."""

    def vertices(self, route: int) -> tuple[Vertex, ...]: ...

    def weights_and_data(self, route: int) -> tuple[list[Cost], list[Any]]: ...


class GraphPath:
    """One path: immutable, hashable and picklable.

    `vertices` and `edges` are built on first use, so a path costs little until it is read. They
    stay right after the stream has closed. Paths come from searches; do not construct one.
    """

    __slots__ = ("_cost", "_edges", "_proven", "_rank", "_reader", "_route", "_vertices")

    def __init__(self, rank: int, cost: Cost, reader: Reader, route: int, proven: bool) -> None:
        self._rank = rank
        self._cost = cost
        self._reader = reader
        self._route = route
        self._proven = proven
        self._vertices: tuple[Vertex, ...] | None = None
        self._edges: tuple[Edge, ...] | None = None

    @property
    def rank(self) -> int:
        """1 for the cheapest path, 2 for the next, and so on."""
        return self._rank

    @property
    def cost(self) -> Cost:
        """The sum of the weights of `edges`."""
        return self._cost

    @property
    def proven(self) -> bool:
        """False only where `max_overlap` ran out of effort, so that a cheaper route may exist."""
        return self._proven

    @property
    def vertices(self) -> tuple[Vertex, ...]:
        """From the start to the target."""
        if self._vertices is None:
            self._vertices = self._reader.vertices(self._route)
        return self._vertices

    @property
    def edges(self) -> tuple[Edge, ...]:
        """One fewer than `vertices`, with the weights that the search used."""
        if self._edges is None:
            vertices, weights_and_data = self.vertices, self._reader.weights_and_data(self._route)
            self._edges = tuple(map(Edge, vertices, vertices[1:], *weights_and_data))
        return self._edges

    def to_dict(self, *, exact: bool = False) -> dict[str, Any]:
        """`rank`, `cost`, `vertices` and `edges`, ready for `json.dumps`.

        A path that is not proven also has `"proven": False`. With `exact`, a `Decimal` is not
        turned into a float.
        """
        return {key: self._field(key, exact) for key in self.keys()}

    # With these two, `dict(path)` works, and FastAPI's encoder relies on that.
    def keys(self) -> tuple[str, ...]:
        """The keys of `to_dict()`."""
        return "rank", "cost", "vertices", "edges", *(() if self.proven else ("proven",))

    def __getitem__(self, key: str) -> Any:
        if not isinstance(key, str):
            raise TypeError("a path is not a sequence; use path.vertices or path.edges")
        if key not in self.keys():
            raise KeyError(key)
        return self._field(key, exact=False)

    __iter__ = None  # or `__getitem__` would make a path look iterable

    def _field(self, key: str, exact: bool) -> Any:
        value = [edge._asdict() for edge in self.edges] if key == "edges" else getattr(self, key)
        return json_value(value, exact=exact)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GraphPath):
            return NotImplemented
        return self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash((self.rank, self.cost, self.vertices))  # an edge's data may be unhashable

    def __repr__(self) -> str:
        doubt = "" if self.proven else ", proven=False"
        return f"GraphPath(rank={self.rank}, cost={self.cost!r}, vertices={self.vertices!r}{doubt})"

    def __copy__(self) -> Self:
        """A copy does not keep the search's memory alive."""
        reader = _SpeltOut(self.vertices, *self._reader.weights_and_data(self._route))
        return type(self)(self._rank, self._cost, reader, 0, self._proven)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, self._contents()

    def _contents(self) -> tuple[Any, ...]:
        weights, data = self._reader.weights_and_data(self._route)
        return self._rank, self._cost, self.vertices, weights, data, self._proven

    @classmethod
    def _restore(
        cls,
        rank: int,
        cost: Cost,
        vertices: Sequence[Vertex],
        weights: list[Cost],
        data: list[Any],
        proven: bool = True,
    ) -> Self:
        """Pickles name this method. Those of version 0.1 have a spare last weight and datum."""
        hops = len(vertices) - 1
        return cls(rank, cost, _SpeltOut(tuple(vertices), weights[:hops], data[:hops]), 0, proven)


class _SpeltOut:
    """The reader of a path that has left its search."""

    __slots__ = ("_data", "_vertices", "_weights")

    def __init__(self, vertices: tuple[Vertex, ...], weights: list[Cost], data: list[Any]) -> None:
        self._vertices, self._weights, self._data = vertices, weights, data

    def vertices(self, route: int) -> tuple[Vertex, ...]:
        return self._vertices

    def weights_and_data(self, route: int) -> tuple[list[Cost], list[Any]]:
        return self._weights, self._data
