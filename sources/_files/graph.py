"""Graph files: from a table to numbered edges."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import chain, filterfalse, islice, takewhile
from types import EllipsisType
from typing import Any, Literal

from kstar_stream._model.messages import counted, message, option, shown
from kstar_stream.sources._columns import EdgeColumns, numbered
from kstar_stream.sources._files import directions, headerless, streets, weights
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, Path, Request
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._files.tools import follow_tool
from kstar_stream.sources._tabular import arcs, as_text, cost_columns, key, parse_vertex
from kstar_stream.sources._tabular.measures import is_missing

# Names that were typed by hand are few. Among many, some differ only in case on purpose.
_MOST_TYPED_NAMES = 20_000
# Gephi and Neo4j put these under `type`, and the relation under `label`.
_NOT_RELATIONS = {"directed", "undirected", "mutual", "relationship", ""}


@dataclass(frozen=True, repr=False)
class GraphFile:
    columns: EdgeColumns
    directed: bool
    aliases: Mapping[Hashable, Sequence[Hashable]]
    """The vertices that bear each name or label."""
    summary: str
    """One line on what was read."""
    geographic: bool | None
    """If the vertices are the points of street lines, whether those are degrees."""
    crs: str | None


def read_graph(
    path: Path,
    opener: Callable[[Request], AbstractContextManager[Table]] = open_table,
    /,
    *,
    source: Column | None = None,
    target: Column | None = None,
    weight: Column | EllipsisType | None = ...,
    missing_weight: float | Literal["skip"] | None = None,
    allow_negative: bool = False,
    directed: bool | None = None,
    direction: Column | None = None,
    two_way: Column | None = None,
    data: Sequence[Column] = (),
    optional_data: Sequence[str] = (),
    numeric_data: Sequence[Column] = (),
    relation: Column | bool = False,
    vertex_names: str | None = None,
    ignore_case: bool | None = None,
    **options: Any,
) -> GraphFile:
    """Read a graph from a file, or from standard input if `path` is `"-"`.

    docs/formats.md explains the arguments; `options` are the fields of `Options`. One that is left
    out is worked out from the file. Where it cannot be, `GraphFileError` says which one to give.
    """
    chosen = {"source": source, "target": target, "weight": None if weight is ... else weight}
    chosen |= {"direction": direction, "two_way": two_way}
    chosen["relation"] = None if isinstance(relation, bool) else relation
    request = Request.of(read_graph, path, chosen, options)
    if directed not in (None, True, False):
        raise TypeError(f"directed is True, False or None, not {directed!r}")
    if direction is not None and two_way is not None:
        raise ValueError(message("give {direction=} or {two_way=}, not both"))
    weights.check_missing_weight(missing_weight, allow_negative)
    with opener(request) as table:
        follow_tool(table)
        if not table.sample() and not table.vertices:
            raise request.error("holds no edges")
        headerless.assign_roles(table)
        kept = _Kept(table, data, optional_data, numeric_data, relation)
        reader = _EdgeReader(table, kept, missing_weight, allow_negative, ignore_case)
        edges, directed = reader.read(directed, unweighted=weight is None)
        aliases = _name_nodes(table, edges, reader.vertex_of, vertex_names)
    sizes = counted(len(edges.numbers), "vertex", "vertices"), counted(len(edges.tails), "edge")
    shape = f"{', '.join(sizes)}, {'directed' if directed else 'undirected'}"
    summary = request.finish(shape, reader.describe(edges), table.description)
    return GraphFile(edges, directed, aliases, summary, table.geographic, table.crs)


class _Kept:
    """The columns that become each edge's data: as they are, as numbers, or as its relation."""

    def __init__(self, table: Table, data: Any, optional: Any, numeric: Any, relation: Any) -> None:
        def several(columns: Any) -> list[Column]:
            return [columns] if isinstance(columns, Column) else [*columns]

        plain = [table.column(column, "data") for column in several(data)]
        optional = several(optional) + (["geometry"] if table.is_streets else [])
        plain += [found[0] for found in map(table.matches, optional) if found]
        self._plain = {table.nested.get(at) or table.names[at] or at + 1: at for at in plain}
        self._numeric = {name: table.column(name, "numeric_data") for name in several(numeric)}
        self._types = {} if relation in (False, None) else {"type": _relation_column(table)}
        self.columns = [*plain, *self._numeric.values(), *self._types.values()]

    def read(self, columns: Columns) -> list[dict[Column, Any]] | None:
        cure = "every edge needs one"
        kept = {name: columns.cells[at] for name, at in self._plain.items()}
        kept |= {name: columns.numbers(at, cure, True) for name, at in self._numeric.items()}
        kept |= {name: [*map(as_text, columns.cells[at])] for name, at in self._types.items()}
        rows = zip(*kept.values(), strict=True)
        return [dict(zip(kept, row, strict=True)) for row in rows] if kept else None


def _relation_column(table: Table) -> int:
    if table.request.columns["relation"] is None and "relation" not in table.roles:
        for name in ("type", *headerless.RELATION_NAMES, "edge type", "label"):
            for column in table.matches(name):
                if not _NOT_RELATIONS.issuperset(map(key, table.examples(column))):
                    return column
    return table.require("relation")[0]


@dataclass
class _EdgeReader:
    """Settles which column plays each part, and then reads the rows."""

    table: Table
    kept: _Kept
    missing_weight: Any
    allow_negative: bool
    ignore_case: bool | None

    def read(self, directed: bool | None, unweighted: bool) -> tuple[EdgeColumns, bool]:
        table, opening = self.table, self.table.opening()
        self.vertex_of: dict[Any, Hashable] = {}  # by cell, unless the rows are read in bulk
        self._source, self._target = ends = table.require("source", "target")
        ways = directions.RowDirections(table, {*ends})
        kept, taken = self.kept.columns, {*ends, ways.column}
        self._weight = None if unweighted else weights.weight_column(table, taken, kept)
        self._costs: tuple[int, ...] = cost_columns(table.names, self._weight) or ()
        direction = ways.column if directed is None else None
        is_plain = not (kept or self._costs or self.ignore_case) and direction is None
        edges, columns = self._read_quickly() if is_plain else None, None
        if edges is None:
            columns = Columns(table, [*ends, self._weight, direction, *self._costs, *kept])
            edges = self._read_carefully(columns)
        if edges.tails:
            headerless.doubt_first_rows(table, opening, edges)
        if table.nodes is None and not table.mirrored:
            _doubt_null(table.request, edges.numbers)
            if self.ignore_case is None:
                _doubt_case(table.request, edges.numbers)

        is_told = directed is not None or bool(self._costs) or direction is not None
        if columns and self._costs:
            directed = directed is not False
            edges = self._arcs_by_cost(columns, edges, directed)
        elif columns and direction is not None:
            edges, directed = ways.arcs(columns, edges)
        elif directed is None:
            directed = directions.says_directed(table)
        if directed and not is_told:
            directions.doubt_unordered_ends(table, edges, ends)
        if table.mirrored and not directed:
            edges = arcs.without_mirror_images(edges)
        directions.note_surprises(table, edges, directed, may_be_infinite=columns is not None)
        return edges, directed

    def describe(self, edges: EdgeColumns) -> str:
        label = self.table.label
        weighing = "every edge costs 1" if self._weight is None else f"weight {label(self._weight)}"
        joining = f"from {label(self._source)} to {label(self._target)}"
        return f"{streets.describe(edges) if self.table.is_streets else joining}, {weighing}"

    def _read_quickly(self) -> EdgeColumns | None:
        table = self.table
        columns = {"source": self._source, "target": self._target, "weight": self._weight}
        read = table.read_quickly
        if not (rows := read and read(**columns, allow_negative=self.allow_negative)):
            return None
        # If a column's name is also a vertex, the header may be an edge, or may come again.
        names = (parse_vertex(table.names[column]) for column in (self._source, self._target))
        return None if any(name in rows[0] for name in names) else EdgeColumns(*rows)

    def _read_carefully(self, columns: Columns) -> EdgeColumns:
        table, weight, fill = self.table, self._weight, self.missing_weight
        ends = columns.filled(self._source, "source"), columns.filled(self._target, "target")
        cells = chain(table.vertices, chain.from_iterable(zip(*ends, strict=True)))
        self.vertex_of = vertex_of = table.name_vertices(cells)
        first: dict[str, str] = {}
        for cell, name in vertex_of.items() if self.ignore_case else ():
            if isinstance(name, str):
                vertex_of[cell] = first.setdefault(name.casefold(), name)
        # A first row such as `u,v` or `start,end` may be an edge, if those are vertices too.
        names = [table.names[self._source], table.names[self._target]]
        if table.doubtful_header and key(names[0]) != "source" and vertex_of.keys() & names:
            cure = "give {header=True} or {header=False}"
            raise table.error(f"{shown(names)} could be the header or an edge", cure)
        numbers = numbered(dict.fromkeys(vertex_of.values()))
        number_of = {cell: numbers[vertex] for cell, vertex in vertex_of.items()}
        for column in self._costs if fill is not None else ():
            weights.mend_missing(columns, column, fill, no_arc=-1)
        costs = None
        # The first of pgRouting's costs is read with the second, since there -1 has a meaning.
        if weight is not None and weight not in self._costs[:1]:
            costs = weights.read_weights(columns, weight, fill, self.allow_negative)
        tails = list(map(number_of.__getitem__, columns.cells[self._source]))
        heads = list(map(number_of.__getitem__, columns.cells[self._target]))
        return EdgeColumns(numbers, tails, heads, costs, self.kept.read(columns))

    def _arcs_by_cost(self, columns: Columns, edges: EdgeColumns, directed: bool) -> EdgeColumns:
        cure = "write -1 for no arc, or give {missing_weight='skip'}"
        costs, label = [columns.numbers(at, cure) for at in self._costs], self.table.label
        note = f"{counted(len(edges.tails), 'row')} with arcs back from {label(self._costs[1])}"
        self.table.request.notes.append(f"{note}, where a negative cost means no arc")
        return arcs.arcs_by_cost(edges, costs, self._weight == self._costs[0], directed)


def _doubt_null(request: Request, vertices: Collection[Hashable]) -> None:
    """Among numbered vertices, R's NA would join every edge that has lost an end."""
    texts = takewhile(lambda vertex: type(vertex) is str, vertices)
    odd = list(islice(filterfalse(str.isdecimal, map(str, texts)), 2))
    if len(odd) == 1 < len(vertices) and is_missing(odd[0]):
        reading = f"{shown(odd[0])} was read as a vertex, though the others are numbers"
        request.doubt(reading, cure="if it stands for no vertex, remove its rows")


def _doubt_case(request: Request, vertices: Collection[Hashable]) -> None:
    first: dict[str, str] = {}
    for name in vertices if len(vertices) <= _MOST_TYPED_NAMES else ():
        if type(name) is str and (other := first.setdefault(name.casefold(), name)) != name:
            reading = f"{shown(other)} and {shown(name)} differ only in case, and are two vertices"
            cure = "if they are one, give {ignore_case=True}; if not, give {ignore_case=False}"
            return request.doubt(reading, cure=cure)


def _name_nodes(
    table: Table, edges: EdgeColumns, vertex_of: dict[Any, Hashable], vertex_names: str | None
) -> dict[Hashable, list[Hashable]]:
    """Rename the vertices by a node attribute, if asked to, and return their other names."""
    nodes, request = table.nodes, table.request
    if nodes is None or not table.vertices:
        if vertex_names is not None:
            raise request.error("lists no nodes, so there is nothing for " + option("vertex_names"))
        return {}
    rows = [cells for _, cells in nodes.rows]
    vertices = [vertex_of[cell] for cell in table.vertices]
    columns = [column for name in ("name", "label") for column in nodes.matches(name)]
    if vertex_names is not None:
        column = nodes.column(vertex_names, "vertex_names")
        vertices = _renamed(nodes, edges, vertices, [row[column] for row in rows])
        columns.append(0)  # the ids
    aliases: dict[Hashable, list[Hashable]] = {}
    # If the vertices are numbers, a label that is another number would only mislead.
    has_numbers = any(type(vertex) is int for vertex in vertices)
    for vertex, row in zip(vertices, rows, strict=True):
        for text in {as_text(row[column]) for column in columns} - {""}:
            name = parse_vertex(text)
            if text not in edges.numbers and not (has_numbers and name != text):
                for alias in {text, name}:
                    aliases.setdefault(alias, []).append(vertex)
    return aliases


def _renamed(
    nodes: Table, edges: EdgeColumns, vertices: list[Hashable], cells: list[Any]
) -> list[Hashable]:
    """Give each of `vertices` the name in its cell."""
    cure = "correct it, or leave out {vertex_names=}"
    vertex_of = nodes.name_vertices(cell for cell in cells if cell != "")
    name_of = {old: vertex_of.get(cell) for old, cell in zip(vertices, cells, strict=True)}
    numbers: dict[Hashable, int] = {}
    for old, number in edges.numbers.items():
        name = name_of.get(old)
        if name is None:
            raise nodes.request.error(f"the node {shown(old)} has no such name", cure=cure)
        if numbers.setdefault(name, number) != number:
            raise nodes.request.error(f"several nodes are called {shown(name)}", cure=cure)
    edges.numbers = numbers
    return [name_of[old] for old in vertices]
