"""A delivered path."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, Protocol, Self, TypeAlias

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
        return self._restore(*self._contents())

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
        size = len(vertices)
        columns = tuple(vertices), (0, *weights[: size - 1]), (None, *data[: size - 1])
        return cls(rank, cost, Excerpt(*columns, runs=((0, size),)), 0, proven)


class Excerpt(NamedTuple):
    """The reader of paths that have left their search.

    Paths between the same ends share most of their edges, so each edge is kept once, as a row: the
    vertex that it reaches, its weight and its data. A path's first row only names its start.
    """

    names: tuple[Vertex, ...]
    weights: tuple[Cost, ...]
    data: tuple[Any, ...]
    runs: tuple[tuple[int, ...], ...]
    """For each path, where each run of its rows begins and ends: begin, end, begin, end..."""

    def vertices(self, route: int) -> tuple[Vertex, ...]:
        return tuple(self._read(self.names, route))

    def weights_and_data(self, route: int) -> tuple[list[Cost], list[Any]]:
        return self._read(self.weights, route)[1:], self._read(self.data, route)[1:]

    def _read(self, column: tuple[Any, ...], route: int) -> list[Any]:
        values: list[Any] = []
        bounds = iter(self.runs[route])
        for begin in bounds:
            values += column[begin : next(bounds)]
        return values


PackedPaths: TypeAlias = list[tuple[int, Cost, Excerpt, int, bool]]


def packed(paths: Iterable[GraphPath]) -> PackedPaths:
    """Paths fresh from a search, as arguments for `GraphPath` that are small and pickle quickly."""
    arguments = []
    reader: Any
    # A search that starts again with exact numbers has a second reader.
    for reader, group in groupby(paths, attrgetter("_reader")):
        fresh = list(group)
        excerpt = reader.excerpt([path._route for path in fresh])
        arguments += [(p._rank, p._cost, excerpt, n, p._proven) for n, p in enumerate(fresh)]
    return arguments
