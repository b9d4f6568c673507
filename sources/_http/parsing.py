"""Turns the JSON of a reply into edges, and checks that they answer what was asked."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeAlias, TypeVar

from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream._model.messages import option
from kstar_stream._model.source import Vertex
from kstar_stream.sources._http.conventions import are_links
from kstar_stream.sources._tabular import (
    as_weight,
    choose_weight,
    is_label,
    looks_numeric,
    parse_vertex,
    usual_columns,
)

Parser: TypeAlias = Callable[[Any], Any]
Edges: TypeAlias = dict[Vertex, list[Any]]
Result = TypeVar("Result")

_ERRORS = ("error", "errors", "errormessage")
_LISTS = ("edges", "neighbors", "neighbours", "links", "rows", "results", "items", "data")
_SOURCES = ("source", "src", "from")
_TARGETS = ("target", "dst", "to")
_NEIGHBORS = ("neighbor", "neighbour", "vertex", "node")
_WEIGHTS = ("weight", "cost", "distance", "length")
_IDS = ("id", "rowid")
_ATTRIBUTES = ("properties", "attributes", "data")


@dataclass(frozen=True, kw_only=True)
class Parsing:
    """How to read the replies of one endpoint, as `HTTPSource` describes it."""

    parse: Parser | None
    backward: bool
    batched: bool
    extra_vertices: bool
    ignore_error_field: bool


class EdgeLists:
    """The edges of each vertex in one request, gathered over its pages."""

    def __init__(self, parsing: Parsing, vertices: Sequence[Vertex]) -> None:
        self._parsing, self._vertices = parsing, vertices
        self._edges: Edges = {vertex: [] for vertex in vertices}
        self._last_page: Edges = {}
        self._left_out: set[Vertex] | None = None  # by every page, if the parser gives mappings
        self._are_numbers = all(type(vertex) is int for vertex in vertices)
        self.count = 0
        self.names = {str(vertex): vertex for vertex in vertices}
        """The vertices as text, as they come back in a JSON key, or if they are UUIDs."""

    @property
    def last_page_ends(self) -> list[tuple[Vertex, Vertex]]:
        return _ends(self._last_page)

    def weighs(self, number: int) -> bool:
        """Whether `number` is the total weight of the last page."""
        with suppress(LookupError, TypeError):
            return bool(number == sum(e[1] for each in self._last_page.values() for e in each))
        return False

    def add_page(self, body: Any) -> int:
        """Parse a page, and return how many edges it has."""
        keys = self._vertices if self._parsing.batched or self._parsing.extra_vertices else ()
        if not self._parsing.ignore_error_field and (field := _error_field(body, keys)):
            raise SourceError(
                f"the reply has status 200, but its {field!r} reports an error; if that field "
                "means something else, set " + option("ignore_error_field", True)
            )
        self._last_page, is_mapping = call_on_reply(self._parse, body)
        if is_mapping:
            before = self._vertices if self._left_out is None else self._left_out
            self._left_out = {vertex for vertex in before if vertex not in self._last_page}
        for vertex, edges in self._last_page.items():
            self._edges.setdefault(vertex, []).extend(edges)
        added = sum(map(len, self._last_page.values()))
        self.count += added
        return added

    def drop_last_page(self) -> None:
        for vertex, edges in self._last_page.items():
            del self._edges[vertex][len(self._edges[vertex]) - len(edges) :]

    def come_from(self, body: Any, lists: Sequence[list[Any]]) -> bool:
        """Whether the last page's edges come from any of these lists in its `body`.

        Only the parser knows, so spoil the lists and see whether it notices.
        """
        ends, contents = self.last_page_ends, [list(each) for each in lists]
        try:
            for each in lists:
                each[:] = [object()]
            return _ends(self._parse(body)[0]) != ends
        except Exception:
            return True
        finally:
            for each, content in zip(lists, contents, strict=True):
                each[:] = content
            with suppress(Exception):  # a parser that notes things down must end on the true page
                self._parse(body)

    def whole(self) -> Edges:
        for vertex in self._vertices:
            if self._left_out and vertex in self._left_out:
                raise SourceError(f"the reply left out {vertex!r}; have parse map a dead end to []")
        return self._edges

    def _parse(self, body: Any) -> tuple[Edges, bool]:
        """A page's edges by vertex, and whether the parser gave them as a mapping."""
        parsing = self._parsing
        many = parsing.batched or parsing.extra_vertices
        if parsing.parse is None:
            parsed = _read_rows(body, self._vertices, parsing.backward, many)
        else:
            parsed = parsing.parse(body)
            if not many:
                return {self._vertices[0]: list(_listed(parsed))}, False
        page: Edges = {}
        if isinstance(parsed, Mapping):
            for name, edges in parsed.items():
                page.setdefault(self._vertex(name, is_key=True), []).extend(_listed(edges))
            return page, True
        for row in _listed(parsed):
            if not isinstance(row, (tuple, list)) or len(row) not in (3, 4):
                raise SourceError(
                    f"for {'a batch' if parsing.batched else 'extra vertices'}, parse must give "
                    "(vertex, neighbor, weight) rows, with or without data, or a mapping from "
                    "vertex to edges"
                )
            if (edges := page.get(row[0])) is None:
                edges = page.setdefault(self._vertex(row[0], is_key=False), [])
            edges.append(tuple(row[1:]))
        return page, False

    def _vertex(self, name: Vertex, *, is_key: bool) -> Vertex:
        if name in self._edges:
            return name
        if str(name) in self.names:
            return self.names[str(name)]
        if self._parsing.extra_vertices:
            is_number = is_key and self._are_numbers and isinstance(name, str)
            return parse_vertex(name) if is_number else name
        raise SourceError(
            f"the reply has edges of {name!r}, which was not asked about; the server may be "
            "ignoring a misspelt filter. If it adds whole lists on purpose, set "
            + option("extra_vertices", True)
        )


def call_on_reply(function: Callable[[Any], Result], body: Any) -> Result:
    """Run code of the user's, and report its failure as the source's."""
    try:
        return function(body)
    except KStarError:
        raise
    except Exception as error:
        raise SourceError(
            f"parse or cursor failed on the reply: {type(error).__name__}: {error}"
        ) from error


def _ends(edges: Edges) -> list[tuple[Vertex, Vertex]]:
    """A misshapen edge is passed over here, for the search to report."""
    return [
        (vertex, edge[0])
        for vertex, listed in edges.items()
        for edge in listed
        if isinstance(edge, Sequence) and edge
    ]


def _listed(edges: Any) -> Iterable[Any]:
    if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
        raise SourceError(
            f"parse gave {type(edges).__name__} in place of a list of edges; a dead end is []"
        )
    return edges


def _error_field(body: Any, vertices: Container[Any]) -> str | None:
    """The field by which a reply reports a failure. One named like a vertex does not count."""
    for name, value in body.items() if isinstance(body, dict) else ():
        plain = name.lower().replace("_", "")
        is_filled = any(value.values()) if isinstance(value, dict) else value
        if name not in vertices and (
            (plain in _ERRORS and is_filled)
            or (plain in ("ok", "success") and value is False)
            or (plain == "status" and value in ("error", "fail"))
        ):
            return str(name)
    return None


def _read_rows(
    body: Any, vertices: Sequence[Vertex], backward: bool, batched: bool
) -> Iterator[tuple[Any, ...]]:
    """The default parser: `(vertex, neighbor, weight[, data])` for each edge in the reply.

    It reads the usual shapes of an edge list, and refuses to guess at others.
    """
    items = _items(body, backward)
    if not batched and items and all(_is_row_of(vertices[0], item) for item in items):
        raise _unclear("its lists could be [vertex, neighbor, weight] or [neighbor, weight, data]")
    for item in items:
        near, edge = _row(item) if batched and isinstance(item, list) else _edge(item, backward)
        if near is None and len(vertices) > 1:
            raise _unclear("an edge in a batch does not name both of its ends")
        yield (vertices[0] if near is None else near, *edge)


def _items(body: Any, backward: bool) -> list[Any]:
    if isinstance(body, list):
        return body
    if not isinstance(body, dict):
        raise _unclear("it is neither a list nor an object")
    names = (*_LISTS, "predecessors" if backward else "successors")
    found = [name for name in names if isinstance(body.get(name), list)]
    if len(found) > 1 and "links" in found and are_links(body["links"]):
        found.remove("links")
    if len(found) != 1:
        raise _unclear(f"expected one list named {_either(names)}, and found {len(found)}")
    items: list[Any] = body[found[0]]
    if isinstance(columns := body.get("columns"), list):  # a table, as Datasette sends
        return [dict(zip(columns, row, strict=True)) if type(row) is list else row for row in items]
    return items


def _is_row_of(vertex: Vertex, item: Any) -> bool:
    is_row = isinstance(item, list) and len(item) == 3 and type(item[2]) in (int, float)
    return is_row and str(item[0]) == str(vertex)


def _row(item: list[Any]) -> tuple[Vertex, tuple[Any, ...]]:
    if len(item) not in (3, 4):
        raise _unclear("a list in a batch must be [vertex, neighbor, weight] or that and data")
    return _checked_vertex(item[0]), (_checked_vertex(item[1]), *item[2:])


def _edge(item: Any, backward: bool) -> tuple[Vertex, tuple[Any, ...]]:
    """The end that was asked about if the item names it, and the edge."""
    if isinstance(item, list):
        if len(item) not in (2, 3) or isinstance(item[1], str):
            raise _unclear("an edge that is a list must be [neighbor, weight] or that and data")
        return None, (_checked_vertex(item[0]), *item[1:])
    if not isinstance(item, dict):
        return None, (_checked_vertex(item), 1)
    fields = {name.lower(): value for name, value in item.items()}
    near_names, far_names = (_TARGETS, _SOURCES) if backward else (_SOURCES, _TARGETS)
    near = _only(fields, near_names)
    far = _only(fields, far_names + _NEIGHBORS) or ("id" if near is None else None)
    if far not in fields:
        raise _unclear(f"an edge has no field named {_either(far_names + _NEIGHBORS)}")
    weight = _weight(fields, (near, far, *_IDS))
    return near and _checked_vertex(fields[near]), (_checked_vertex(fields[far]), weight, item)


def _weight(fields: dict[str, Any], ends: Sequence[str | None]) -> Any:
    if len(named := fields.keys() & _WEIGHTS) == 1:
        return as_weight(fields[named.pop()])
    others = {name: value for name, value in fields.items() if name not in ends}
    names = [name for name, value in others.items() if name in _WEIGHTS or _is_number(value)]
    if (name := _weight_among(*names)) is not None:
        return as_weight(fields[name])
    for path in _numbers(others):
        # Most numbers deeper in, such as a stop's latitude, are not about the edge.
        is_own = len(path) == 1 or (len(path) == 2 and path[0] in _ATTRIBUTES)
        if (is_own or usual_columns("weight", path)) and not is_label(path[-1]):
            name = ".".join(path)
            raise _unclear(f"an edge has no {_either(_WEIGHTS)}, but {name!r} might be its weight")
    return 1


@lru_cache(maxsize=256)
def _weight_among(*names: str) -> str | None:
    preferred = [at for at, name in enumerate(names) if name in _WEIGHTS]
    choice = choose_weight(names, lambda _: False, preferred=preferred)
    _only(names, [names[at] for at in choice.candidates])
    return None if choice.column is None else names[choice.column]


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) or (isinstance(value, str) and looks_numeric(value))


def _numbers(fields: dict[str, Any]) -> Iterator[list[str]]:
    """The path to each number, even one that is written as text."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from ([name, *path] for path in _numbers(value))
        elif _is_number(value):
            yield [name]


def _only(fields: Container[str], names: Sequence[str]) -> str | None:
    found = [name for name in names if name in fields]
    if len(found) > 1:
        raise _unclear(f"an edge has both {found[0]!r} and {found[1]!r}")
    return found[0] if found else None


def _checked_vertex(value: Any) -> Vertex:
    if type(value) not in (str, int):
        raise _unclear(f"a vertex must be text or a whole number, not {type(value).__name__}")
    return value


def _either(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


def _unclear(why: str) -> SourceError:
    return SourceError(
        f"cannot find the edges in the reply: {why}; give " + option("parse") + " to pick them out"
    )
