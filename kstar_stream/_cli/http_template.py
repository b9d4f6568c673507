"""An HTTP template as a graph. Importing this imports aiohttp."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import click
import jmespath

from kstar_stream._cli.frozen import _pick, _pick_edges
from kstar_stream.sources import HTTPSource, parse_vertex

_EXPRESSIONS = {
    "parse": "--edges",
    "parse_predecessors": "--predecessor-edges",
    "cursor": "--cursor",
}


class TemplateSource(HTTPSource):
    """Takes JMESPath in place of functions, and reads a reply's 17 and "17" as one vertex."""

    def __init__(self, url: str, *, text_vertices: bool = False, **options: Any) -> None:
        self._spell = str if text_vertices else parse_vertex
        if "{vertices}" in url:
            options.setdefault("batch_size", 50)
        rows_name_vertex = "batch_size" in options or "extra_vertices" in options
        for keyword in _EXPRESSIONS.keys() & options.keys():
            expression = _checked(_EXPRESSIONS[keyword], options[keyword])
            options[keyword] = (
                partial(_pick, expression)
                if keyword == "cursor"
                else partial(_pick_edges, expression, rows_name_vertex)
            )
        super().__init__(url, **options)

    async def successors_many(self, vertices: Sequence[Hashable]) -> Mapping[Hashable, Any]:
        return self._respelt(await super().successors_many(vertices))

    async def predecessors_many(self, vertices: Sequence[Hashable]) -> Mapping[Hashable, Any]:
        return self._respelt(await super().predecessors_many(vertices))

    def cache_key(self) -> str:
        return f"{super().cache_key()} {'str' if self._spell is str else 'integer_or_text'}"

    def _respelt(self, edges: Mapping[Hashable, Any]) -> Mapping[Hashable, Any]:
        respelt: dict[Hashable, list[Any]] = {}
        for vertex, links in edges.items():
            respelt.setdefault(self._spell(str(vertex)), []).extend(
                (self._spell(str(neighbor)), *rest) for neighbor, *rest in links
            )
        return respelt


def _checked(flag: str, expression: str) -> str:
    try:
        jmespath.compile(expression)
    except jmespath.exceptions.JMESPathError as error:
        reason = str(error).splitlines()[0].removesuffix(", for expression:").rstrip(":")
        raise click.UsageError(f"{flag} is not valid JMESPath: {reason}") from None
    return expression
