"""The protocol between a search and a graph."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from kstar_stream._background import run_in_background

if TYPE_CHECKING:
    from kstar_stream._core.graph import WholeGraph

# Any hashable. Typed loosely so that a subclass may narrow it to its own kind of key.
Vertex: TypeAlias = Any
# int, float, Fraction or Decimal, which have no common static type that adds and compares.
Cost: TypeAlias = Any
# Each item is (neighbor, weight) or (neighbor, weight, data).
Neighbors: TypeAlias = Iterable[Sequence[Any]]

_FORWARD = ("successors", "successors_many")
_BACKWARD = ("predecessors", "predecessors_many")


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

    def cache_key(self) -> str:
        """Text that tells this graph from others in a cache file. It holds no secret."""
        return f"{type(self).__module__}.{type(self).__qualname__}"

    def _peek(self, vertex: Vertex, backward: bool) -> Neighbors | None:
        """The edges of `vertex` if they are at hand. They then cost no task and no look-ahead."""
        return None

    def _whole_graph(self) -> "WholeGraph | None":
        """The graph in the core's own form, if it is all in memory."""
        return None

    def _needs_no_loop(self) -> bool:
        """Whether a synchronous search may start in the caller's thread."""
        return False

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
    return _depth(graph, *methods) < type(graph).__mro__.index(GraphSource)


def asks_in_batches(graph: GraphSource, method: str) -> bool:
    """Whether to call `method`'s batch form. Where a subclass changed one form, that one rules."""
    single, many = _depth(graph, method), _depth(graph, f"{method}_many")
    if single == many:
        return graph.batch_size > 1 and defines(graph, method)
    return many < single


def can_peek(graph: GraphSource) -> bool:
    """Whether `_peek` speaks for `graph`, which it does not once a subclass changes the edges."""
    changed = _depth(graph, *_FORWARD, *_BACKWARD, "resolve_vertex", "prefers_two_sided")
    return defines(graph, "_peek") and _depth(graph, "_peek") <= changed


def needs_no_loop(graph: GraphSource) -> bool:
    """Whether `graph` answers without waiting, and no subclass has changed that."""
    return can_peek(graph) and graph._needs_no_loop()


def directions_agree(graph: GraphSource) -> bool:
    """False where a subclass changed a source's successors and left its predecessors alone."""
    return _depth(graph, *_BACKWARD) <= _depth(graph, *_FORWARD)


def _depth(graph: GraphSource, *methods: str) -> int:
    """How far up the class hierarchy the nearest of `methods` is; -1 on the instance itself."""
    owners = enumerate((graph, *type(graph).__mro__), -1)
    return next(depth for depth, owner in owners if not vars(owner).keys().isdisjoint(methods))
