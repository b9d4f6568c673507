"""A delivered path."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

from kstar_stream._core.graph import Arc, named_edges
from kstar_stream._model.edges import Edge
from kstar_stream._model.json_values import json_value
from kstar_stream._model.source import Cost, Vertex


class Atlas(NamedTuple):
    """What the paths of one search need to spell themselves out."""

    unfold: Callable[[Any], list[Arc]]
    vertices: Sequence[Vertex]


class GraphPath:
    """One path: immutable, hashable and picklable.

    `vertices` and `edges` are built on first use, so a path costs little until it is read. They
    stay right after the stream has closed. Paths come from searches; do not construct one.
    """

    __slots__ = ("_atlas", "_cost", "_edges", "_rank", "_recipe", "_vertices")

    def __init__(self, rank: int, cost: Cost, atlas: Atlas, recipe: Any) -> None:
        self._rank = rank
        self._cost = cost
        self._atlas = atlas
        self._recipe = recipe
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
    def vertices(self) -> tuple[Vertex, ...]:
        """From the start to the target."""
        if self._vertices is None:
            unfold, names = self._atlas
            self._vertices = tuple([names[arc[0]] for arc in unfold(self._recipe)])
        return self._vertices

    @property
    def edges(self) -> tuple[Edge, ...]:
        """One fewer than `vertices`, with the weights that the search used."""
        if self._edges is None:
            unfold, names = self._atlas
            self._edges = tuple(named_edges(names, unfold(self._recipe)[:-1]))
        return self._edges

    @property
    def proven(self) -> bool:
        """False only where a search with `max_overlap` may have missed a cheaper route."""
        return True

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
        return f"GraphPath(rank={self.rank}, cost={self.cost!r}, vertices={self.vertices!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return self._restore, self._contents()

    def _contents(self) -> tuple[Any, ...]:
        arcs = self._atlas.unfold(self._recipe)
        return self.rank, self.cost, self.vertices, [a[2] for a in arcs], [a[3] for a in arcs]

    @classmethod
    def _restore(
        cls, rank: int, cost: Cost, vertices: Sequence[Vertex], weights: list[Cost], data: list[Any]
    ) -> Self:
        return cls(rank, cost, Atlas(_chain, vertices), (weights, data))


def _chain(recipe: tuple[Iterable[Cost], Sequence[Any]]) -> list[Arc]:
    weights, data = recipe
    return list(zip(range(len(data)), range(1, len(data) + 1), weights, data, strict=True))
