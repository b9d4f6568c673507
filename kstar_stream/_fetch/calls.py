"""One call to a source, the checks on the shape of its reply, and what its failure becomes."""

import asyncio
import math
from collections.abc import Mapping, Sequence
from typing import Any

import anyio

from kstar_stream._model.errors import SourceError
from kstar_stream._model.messages import Message
from kstar_stream._model.source import GraphSource, Neighbors, Vertex, asks_in_batches


async def call_source(
    graph: GraphSource, method: str, vertices: Sequence[Vertex]
) -> Mapping[Vertex, Neighbors]:
    """`method` is "successors" or "predecessors"."""
    if not asks_in_batches(graph, method):
        return {vertices[0]: await getattr(graph, method)(vertices[0])}
    replies = await getattr(graph, f"{method}_many")(list(vertices))
    if not isinstance(replies, Mapping):
        raise TypeError(f"{method}_many must return a mapping from vertex to edges")
    return replies


def whole_reply(replies: Mapping[Vertex, Any], vertex: Vertex) -> list[Any]:
    """The reply about `vertex`, read to its end, since a generator may fail half way."""
    if vertex not in replies:
        raise LookupError(f"the reply left out {vertex!r}; map a dead end to []")
    reply = replies[vertex]
    if isinstance(reply, (dict, str)) or reply is None:
        raise TypeError(f"expected (neighbor, weight) pairs, not {type(reply).__name__}")
    return list(reply)


def as_failure(error: BaseException) -> BaseException | None:
    """What a source raised, unless it is the stream's own cancellation or a Ctrl-C."""
    if isinstance(error, Exception | SystemExit):
        return error
    if isinstance(error, asyncio.CancelledError) and anyio.current_effective_deadline() > -math.inf:
        return RuntimeError("the call was cancelled inside the source")
    return None


def source_error(action: str, vertex: Vertex, cause: BaseException) -> BaseException:
    if isinstance(cause, SystemExit):
        return cause
    ours = isinstance(cause, SourceError)
    kind = "" if ours else f"{type(cause).__name__}: " if str(cause) else type(cause).__name__
    error = SourceError(f"could not {action} {vertex!r}: {kind}" + Message.of(cause), vertex=vertex)
    error.__cause__ = (cause.__cause__ or cause) if ours else cause
    return error
