"""Putting a question to the wrapped graph, as a search would."""

from collections.abc import Sequence
from typing import Any

from kstar_stream._fetch.calls import call_source, whole_reply
from kstar_stream._model.edges import checked_links
from kstar_stream._model.errors import InvalidEdgeError
from kstar_stream._model.source import GraphSource, Vertex, asks_in_batches
from kstar_stream.sources._cache.store import Kind

EDGE_KINDS: tuple[Kind, Kind] = ("successors", "predecessors")


def batch_size(graph: GraphSource, kind: Kind) -> int:
    return graph.batch_size if kind in EDGE_KINDS and asks_in_batches(graph, kind) else 1


async def ask(graph: GraphSource, kind: Kind, vertices: Sequence[Vertex]) -> dict[Vertex, Any]:
    """One call to `graph`, read to its end."""
    if kind == "prefers_two_sided":
        return {None: bool(await graph.prefers_two_sided())}
    if kind == "resolve_vertex":
        return {vertices[0]: await graph.resolve_vertex(vertices[0])}
    replies = await call_source(graph, kind, vertices)
    return {vertex: tuple(map(_frozen, whole_reply(replies, vertex))) for vertex in vertices}


def is_sound(kind: Kind, answer: Any) -> bool:
    """A bad edge is passed on for the search to name, but not kept: it may get mended."""
    try:
        checked_links(None, False, answer if kind in EDGE_KINDS else (), None, 0)
    except InvalidEdgeError:
        return False
    return True


def identity(graph: GraphSource) -> str:
    """The graph's key, and its class too if that changed the edges but inherited the key."""
    kind = type(graph)
    keyed = next(owner for owner in kind.__mro__ if "cache_key" in vars(owner))
    methods = [*EDGE_KINDS, *(f"{name}_many" for name in EDGE_KINDS)]
    same_edges = all(getattr(kind, name) is getattr(keyed, name, None) for name in methods)
    suffix = "" if same_edges or keyed is GraphSource else f" as {kind.__qualname__}"
    # A spawned worker process knows the main script by another name.
    return graph.cache_key().replace("__mp_main__", "__main__") + suffix


def _frozen(item: Any) -> Any:
    """A list, a database row or the like becomes a plain tuple."""
    return tuple(item) if hasattr(item, "__len__") and not isinstance(item, str) else item
