"""The protocol between a search and a graph."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, Self, TypeAlias

from kstar_stream._model.background import run_in_background
from kstar_stream._model.errors import UnknownVertexError

# Any hashable. Typed loosely so that a subclass may narrow it to its own kind of key.
Vertex: TypeAlias = Any
# int, float, Fraction or Decimal, which have no common static type that adds and compares.
Cost: TypeAlias = Any
# Each item is (neighbor, weight) or (neighbor, weight, data).
Neighbors: TypeAlias = Iterable[Sequence[Any]]

_FORWARD = ("successors", "successors_many")
_BACKWARD = ("predecessors", "predecessors_many")
_EDGE_METHODS = (*_FORWARD, *_BACKWARD, "resolve_vertex", "prefers_two_sided")


class Shortcuts(NamedTuple):
    """The faster ways in which a built-in source can be searched. Get them by `shortcuts_of`."""

    owner: "type[GraphSource]"
    """The class whose edges these give. They are not used for a subclass that changes them."""
    peek: Callable[[Vertex, bool], Neighbors | None] | None = None
    """`peek(vertex, backward)` gives edges that are at hand, and so need no task, or else None."""
    whole_graph: Any = None
    """The core's `WholeGraph`, if all the edges are in memory."""
    never_waits: bool = False
    """True if a synchronous search may start in the caller's thread, with no event loop."""
    session: "Callable[[], GraphSource] | None" = None
    """Makes a stand-in that answers one search's edge calls, and may remember things for it."""


class GraphSource:
    """A graph that is asked for its edges, one vertex or one batch at a time.

    A subclass needs `successors` alone, and need not call `super().__init__()`. It lists a
    vertex's edges whole and in the same order every time, or raises.
    """

    batch_size: int = 1
    """Vertices in one `successors_many` call."""
    concurrency: int = 8
    """Calls that the source is happy to have in flight."""
    min_weight: Cost = 0
    """No edge is lighter. A search proves paths sooner when this is above zero."""
    extra_vertices: bool = False
    """True if the `_many` methods may also answer about vertices that were not asked about."""

    async def successors(self, vertex: Vertex) -> Neighbors:
        """The edges out of `vertex`, as `(neighbor, weight)` or `(neighbor, weight, data)`."""
        if not defines(self, "successors_many"):
            raise NotImplementedError(f"{type(self).__name__} must define successors()")
        return (await self.successors_many([vertex]))[vertex]

    async def successors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        """The successors of each of `vertices`. Every one is present, dead ends too."""
        return {vertex: await self.successors(vertex) for vertex in vertices}

    async def predecessors(self, vertex: Vertex) -> Neighbors:
        """The edges into `vertex`, shaped as in `successors`. Optional."""
        if not defines(self, "predecessors_many"):
            raise NotImplementedError(f"{type(self).__name__} does not define predecessors()")
        return (await self.predecessors_many([vertex]))[vertex]

    async def predecessors_many(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Neighbors]:
        """The predecessors of each of `vertices`. Every one is present."""
        return {vertex: await self.predecessors(vertex) for vertex in vertices}

    def has_predecessors(self) -> bool:
        """Whether `predecessors` works."""
        return defines(self, *_BACKWARD)

    async def prefers_two_sided(self) -> bool:
        """Whether `bidirectional=None` should search from both ends, given predecessors."""
        return True

    async def resolve_vertex(self, vertex: Vertex) -> Vertex:
        """The source's own name for a start or target, as its edges would spell it.

        Raises `UnknownVertexError` if the source knows that it has no such vertex.
        """
        return vertex

    async def _spellings(self, vertices: Sequence[Vertex]) -> Mapping[Vertex, Vertex | None]:
        """What `resolve_vertex` would give for each, or None where it would know of no such vertex.

        A built-in source does this for many avoided vertices at once, at little or no cost.
        """
        spellings = dict.fromkeys(vertices)
        for vertex in vertices:
            with suppress(UnknownVertexError):
                spellings[vertex] = await self.resolve_vertex(vertex)
        return spellings

    def _spelt_type(self, name: str) -> str:
        """A relation type that a pattern names, as this source's edges would spell it."""
        return name

    def cache_key(self) -> str:
        """Text that tells this graph from others in a cache file. It holds no secret."""
        return f"{type(self).__module__}.{type(self).__qualname__}"

    def _shortcuts(self) -> Shortcuts:
        return Shortcuts(GraphSource)

    async def aclose(self) -> None:
        """Release connections and files."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exc_info: object) -> None:
        await self.aclose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exc_info: object) -> None:
        if defines(self, "aclose"):
            run_in_background(self.aclose)


def defines(graph: GraphSource, *methods: str) -> bool:
    """Whether `graph` has its own version of any of `methods`."""
    return _overrides(graph, GraphSource, methods)


def shortcuts_of(graph: GraphSource) -> Shortcuts:
    """The shortcuts that `graph` offers, or none if a subclass has changed its edge methods."""
    offered = graph._shortcuts()
    return Shortcuts(GraphSource) if _overrides(graph, offered.owner, _EDGE_METHODS) else offered


def _overrides(graph: GraphSource, base: type, methods: Iterable[str]) -> bool:
    kind = type(graph)
    for name in methods if kind is not base else ():
        if getattr(kind, name) is not getattr(base, name):
            return True
    return not vars(graph).keys().isdisjoint(methods)


def asks_in_batches(graph: GraphSource, method: str) -> bool:
    """Whether to call `method`'s batch form. Where a subclass changed one form, that one rules."""
    single, many = _depth(graph, method), _depth(graph, f"{method}_many")
    if single == many:
        return (graph.batch_size > 1 or graph.extra_vertices) and defines(graph, method)
    return many < single


def directions_agree(graph: GraphSource) -> bool:
    """False where a subclass changed a source's successors and left its predecessors alone."""
    return _depth(graph, *_BACKWARD) <= _depth(graph, *_FORWARD)


def spells_at_once(graph: GraphSource) -> bool:
    """Whether `graph` has its own `_spellings`, and no subclass has changed `resolve_vertex`."""
    return defines(graph, "_spellings") and _depth(graph, "_spellings") <= _depth(
        graph, "resolve_vertex"
    )


def _depth(graph: GraphSource, *methods: str) -> int:
    """How far up the class hierarchy the nearest of `methods` is; -1 on the instance itself."""
    owners = enumerate((graph, *type(graph).__mro__), -1)
    return next(depth for depth, owner in owners if not vars(owner).keys().isdisjoint(methods))
