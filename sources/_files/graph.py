"""Graph files: from a table to numbered edges."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from types import EllipsisType
from typing import Any, Literal

from kstar_stream._model.messages import counted, option, shown
from kstar_stream.sources._columns import EdgeColumns, numbered
from kstar_stream.sources._files import directions, headerless, weights
from kstar_stream.sources._files.formats import open_table
from kstar_stream.sources._files.request import Column, Path, Request, either
from kstar_stream.sources._files.table import Columns, Table
from kstar_stream.sources._tabular import arcs, as_text, cost_columns, key, parse_vertex


@dataclass(frozen=True, repr=False)
class GraphFile:
    columns: EdgeColumns
    directed: bool
    aliases: Mapping[Hashable, Sequence[Hashable]]
    """The vertices that bear each name or label."""
    summary: str
    """One line on what was read."""

    @property
    def edges(self) -> list[tuple[Any, ...]]:
        """`(u, v, weight)`, followed by a dict if any columns were kept as data."""
        return list(self.columns)

    @property
    def vertices(self) -> list[Hashable]:
        return list(self.columns.numbers)


def read_graph(
    path: Path,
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
    vertex_names: str | None = None,
    **options: Any,
) -> GraphFile:
    """Read a graph from a file, or from standard input if `path` is `"-"`.

    docs/formats.md explains the arguments; `options` are the fields of `Options`. One that is left
    out is worked out from the file. Where it cannot be, `GraphFileError` says which one to give.
    """
    chosen = {"source": source, "target": target, "weight": None if weight is ... else weight}
    chosen |= {"direction": direction, "two_way": two_way}
    request = Request.of(read_graph, path, chosen, options)
    if directed not in (None, True, False):
        raise TypeError(f"directed is True, False or None, not {directed!r}")
    if direction is not None and two_way is not None:
        raise ValueError("give " + option("direction") + " or " + option("two_way") + ", not both")
    weights.check_missing_weight(missing_weight, allow_negative)
    with open_table(request) as table:
        if not table.sample() and not table.vertices:
            raise request.error("holds no edges")
        headerless.assign_roles(table)
        kept = [table.column(column, "data") for column in _several(data)]
        kept += [found[0] for found in map(table.matches, _several(optional_data)) if found]
        reader = _EdgeReader(table, kept, weight is None, missing_weight, allow_negative)
        edges, directed = reader.read(directed)
        aliases = _name_nodes(table, edges, reader.vertex_of, vertex_names)
    sizes = (
        f"{counted(len(edges.numbers), 'vertex', 'vertices')}, {counted(len(edges.tails), 'edge')}"
    )
    summary = request.finish(
        f"{sizes}, {'directed' if directed else 'undirected'}",
        reader.description,
        table.description,
    )
    return GraphFile(edges, directed, aliases, summary)


def _several(columns: Sequence[Column]) -> Sequence[Column]:
    return [columns] if isinstance(columns, Column) else columns


class _EdgeReader:
    """Settles which column plays each part, and then reads the rows."""

    def __init__(
        self,
        table: Table,
        kept: list[int],
        unweighted: bool,
        missing_weight: Any,
        allow_negative: bool,
    ) -> None:
        self._table, self._kept = table, kept
        self._missing_weight, self._allow_negative = missing_weight, allow_negative
        self._source, self._target = table.require("source", "target")
        self._directions = directions.RowDirections(table, {self._source, self._target})
        taken = {self._source, self._target, self._directions.column}
        self._weight = None if unweighted else weights.weight_column(table, taken, kept)
        self._costs = cost_columns(table.names, self._weight)
        self.vertex_of: dict[Any, Hashable] = {}
        """The vertex that each cell names. It stays empty if the rows are read in bulk."""

    @property
    def description(self) -> str:
        label = self._table.label
        weighing = "every edge costs 1" if self._weight is None else f"weight {label(self._weight)}"
        return f"from {label(self._source)} to {label(self._target)}, {weighing}"

    def read(self, directed: bool | None) -> tuple[EdgeColumns, bool]:
        table, opening = self._table, self._table.opening()
        direction = self._directions.column if directed is None else None
        is_plain = not (self._kept or self._costs) and direction is None
        edges = self._read_quickly() if is_plain else None
        columns = None
        if edges is None:
            wanted = [self._source, self._target, self._weight, direction, *(self._costs or ())]
            columns = Columns(table, [*wanted, *self._kept])
            edges = self._read_carefully(columns)
        if edges.tails:
            headerless.doubt_first_rows(table, opening, edges)

        if columns and self._costs:
            directed = directed is not False
            edges = self._arcs_by_cost(columns, edges, self._costs, directed)
        elif columns and direction is not None:
            edges, directed = self._directions.arcs(columns, edges)
        elif directed is None:
            directed = directions.says_directed(table)
        if table.mirrored and not directed:
            edges = arcs.without_mirror_images(edges)
        directions.note_surprises(table, edges, directed, may_be_infinite=columns is not None)
        return edges, directed

    def _read_quickly(self) -> EdgeColumns | None:
        table = self._table
        rows = table.read_quickly and table.read_quickly(
            source=self._source,
            target=self._target,
            weight=self._weight,
            allow_negative=self._allow_negative,
        )
        if not rows:
            return None
        # If a column's name is also a vertex, the header may be an edge, or may come again.
        names = (parse_vertex(table.names[column]) for column in (self._source, self._target))
        return None if any(name in rows[0] for name in names) else EdgeColumns(*rows)

    def _read_carefully(self, columns: Columns) -> EdgeColumns:
        table, weight = self._table, self._weight
        ends = columns.filled(self._source, "source"), columns.filled(self._target, "target")
        self.vertex_of = table.name_vertices(
            chain(table.vertices, chain.from_iterable(zip(*ends, strict=True)))
        )
        self._check_header()
        numbers = numbered(dict.fromkeys(self.vertex_of.values()))
        number_of = {cell: numbers[vertex] for cell, vertex in self.vertex_of.items()}
        if self._costs and weight == self._costs[0]:
            weight = None  # it is read with the costs, where a negative number has a meaning
        if self._missing_weight is not None:
            for column in self._costs or ():
                weights.mend_missing(columns, column, self._missing_weight, no_arc=-1)
            if weight is not None:
                weights.mend_missing(columns, weight, self._missing_weight)
        labels = [table.nested.get(at) or table.names[at] or at + 1 for at in self._kept]
        kept = zip(*(columns.cells[column] for column in self._kept), strict=True)
        return EdgeColumns(
            numbers,
            list(map(number_of.__getitem__, columns.cells[self._source])),
            list(map(number_of.__getitem__, columns.cells[self._target])),
            None if weight is None else weights.read_weights(columns, weight, self._allow_negative),
            [dict(zip(labels, cells, strict=True)) for cells in kept] if self._kept else None,
        )

    def _check_header(self) -> None:
        """A first row such as `u,v` or `start,end` may be an edge, if those are vertices too."""
        table = self._table
        names = [table.names[self._source], table.names[self._target]]
        is_doubtful = table.doubtful_header and key(names[0]) != "source"
        if is_doubtful and any(name in self.vertex_of for name in names):
            raise table.error(
                f"{shown(names)} could be the header or an edge; give "
                + either("header", True, False)
            )

    def _arcs_by_cost(
        self, columns: Columns, edges: EdgeColumns, costs: tuple[int, int], directed: bool
    ) -> EdgeColumns:
        cure = "write -1 for no arc, or give " + option("missing_weight", "skip")
        forward, backward = (columns.numbers(column, cure) for column in costs)
        self._table.request.notes.append(
            f"{counted(len(forward), 'row')} with arcs back from {self._table.label(costs[1])}, "
            "where a negative cost means no arc"
        )
        return arcs.arcs_by_cost(edges, forward, backward, self._weight == costs[0], directed)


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
    cure = "correct it, or leave out " + option("vertex_names")
    vertex_of = nodes.name_vertices(cell for cell in cells if cell != "")
    name_of = {old: vertex_of.get(cell) for old, cell in zip(vertices, cells, strict=True)}
    numbers: dict[Hashable, int] = {}
    for old, number in edges.numbers.items():
        name = name_of.get(old)
        if name is None:
            raise nodes.request.error(f"the node {shown(old)} has no such name; " + cure)
        if numbers.setdefault(name, number) != number:
            raise nodes.request.error(f"several nodes are called {shown(name)}; " + cure)
    edges.numbers = numbers
    return [name_of[old] for old in vertices]
