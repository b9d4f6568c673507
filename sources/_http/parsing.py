"""Turns the JSON of a reply into edges, and checks that they answer what was asked."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import Any

from kstar_stream._model.errors import SourceError
from kstar_stream._model.source import Vertex
from kstar_stream.sources._tabular import is_label, looks_numeric, usual_columns

_ERRORS = ("error", "errors", "errormessage")
_LISTS = ("edges", "neighbors", "neighbours", "links", "rows", "results", "items", "data")
_SOURCES = ("source", "src", "from")
_TARGETS = ("target", "dst", "to")
_NEIGHBORS = ("neighbor", "neighbour", "vertex", "node")
_WEIGHTS = ("weight", "cost", "distance", "length")
_IDS = ("id", "rowid")
_ATTRIBUTES = ("properties", "attributes", "data")


class EdgeLists:
    """The edges of each vertex in one request, gathered over its pages."""

    def __init__(self, vertices: Sequence[Vertex]) -> None:
        self._edges: dict[Vertex, list[Any]] = {vertex: [] for vertex in vertices}
        # JSON turns numbers into text where they are keys, and UUIDs everywhere.
        self._spelled = {str(vertex): vertex for vertex in vertices}
        self._named: set[Vertex] | None = None

    @property
    def edge_count(self) -> int:
        return sum(map(len, self._edges.values()))

    def add_edges(self, vertex: Vertex, edges: Any) -> None:
        self._edges[vertex].extend(_listed(edges))

    def add_batch(self, parsed: Any) -> None:
        if isinstance(parsed, Mapping):
            self._named = self._named or set()
            for name, edges in parsed.items():
                self._named.add(vertex := self._asked(name))
                self.add_edges(vertex, edges)
            return
        for row in _listed(parsed):
            if not isinstance(row, tuple | list) or len(row) not in (3, 4):
                raise SourceError(
                    "for a batch, parse must give (vertex, neighbor, weight) rows, with or without "
                    "data, or a mapping from vertex to edges"
                )
            self._edges[self._asked(row[0])].append(tuple(row[1:]))

    def whole(self) -> dict[Vertex, list[Any]]:
        for vertex in self._edges:
            if self._named is not None and vertex not in self._named:
                raise SourceError(f"the reply left out {vertex!r}; have parse map a dead end to []")
        return self._edges

    def _asked(self, name: Vertex) -> Vertex:
        if name in self._edges:
            return name
        if str(name) in self._spelled:
            return self._spelled[str(name)]
        raise SourceError(
            f"the reply has edges of {name!r}, which was not asked about; the server may be "
            "ignoring a misspelt filter"
        )


def _listed(edges: Any) -> Iterable[Any]:
    if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
        raise SourceError(
            f"parse gave {type(edges).__name__} in place of a list of edges; a dead end is []"
        )
    return edges


def error_field(body: Any, vertices: Container[Any]) -> str | None:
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


def read_rows(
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
    return _vertex(item[0]), (_vertex(item[1]), *item[2:])


def _edge(item: Any, backward: bool) -> tuple[Vertex, tuple[Any, ...]]:
    """The end that was asked about if the item names it, and the edge."""
    if isinstance(item, list):
        if len(item) not in (2, 3) or isinstance(item[1], str):
            raise _unclear("an edge that is a list must be [neighbor, weight] or that and data")
        return None, (_vertex(item[0]), *item[1:])
    if not isinstance(item, dict):
        return None, (_vertex(item), 1)
    fields = {name.lower(): value for name, value in item.items()}
    near_names, far_names = (_TARGETS, _SOURCES) if backward else (_SOURCES, _TARGETS)
    near = _only(fields, near_names)
    far = _only(fields, far_names + _NEIGHBORS) or ("id" if near is None else None)
    if far not in fields:
        raise _unclear(f"an edge has no field named {_either(far_names + _NEIGHBORS)}")
    weight = _weight(fields, (near, far, *_IDS))
    return near and _vertex(fields[near]), (_vertex(fields[far]), weight, item)


def _weight(fields: dict[str, Any], ends: Sequence[str | None]) -> Any:
    if (name := _only(fields, _WEIGHTS)) is not None:
        return fields[name]
    for path in _numbers({name: value for name, value in fields.items() if name not in ends}):
        # Most numbers deeper in, such as a stop's latitude, are not about the edge.
        is_own = len(path) == 1 or (len(path) == 2 and path[0] in _ATTRIBUTES)
        if (is_own or usual_columns("weight", path)) and not is_label(path[-1]):
            name = ".".join(path)
            raise _unclear(f"an edge has no {_either(_WEIGHTS)}, but {name!r} might be its weight")
    return 1


def _numbers(fields: dict[str, Any]) -> Iterator[list[str]]:
    """The path to each number, even one that is written as text."""
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from ([name, *path] for path in _numbers(value))
        elif type(value) in (int, float) or (isinstance(value, str) and looks_numeric(value)):
            yield [name]


def _only(fields: dict[str, Any], names: Sequence[str]) -> str | None:
    found = [name for name in names if name in fields]
    if len(found) > 1:
        raise _unclear(f"an edge has both {found[0]!r} and {found[1]!r}")
    return found[0] if found else None


def _vertex(value: Any) -> Vertex:
    if type(value) not in (str, int):
        raise _unclear(f"a vertex must be text or a whole number, not {type(value).__name__}")
    return value


def _either(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} or {names[-1]}"


def _unclear(why: str) -> SourceError:
    return SourceError(f"cannot find the edges in the reply: {why}; give parse= to pick them out")
