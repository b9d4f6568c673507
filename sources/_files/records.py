"""The table of any format whose nodes and edges are records of named attributes."""

import json
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Record, Row, Table
from kstar_stream.sources._tabular import as_text, twin

DIRECTION = "edge direction"  # the column in which a format says which way each edge runs

_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}
# The keys under which writers put an edge's or a node's own attributes.
_OWN = ("data", "attributes", "attrs", "attr", "attr_dict", "properties", "props", "metadata")
_NO_DEFAULTS: dict[int, Any] = {}


class Geometry(dict[str, Any]):
    """A GeoJSON geometry. Unlike other objects, it is kept whole, as one cell."""


def check_nesting(request: Request, brackets: Iterable[str]) -> None:
    """Refuse what would overflow the stack of a recursive parser."""
    if max(accumulate(map(_DEPTH_CHANGE.__getitem__, brackets)), default=0) > limits.NESTING:
        raise request.error(f"nests deeper than the limit of {limits.NESTING}")


def document_table(
    request: Request, kind: str, nodes: list[Any], edges: list[Row], directed: Any = None
) -> Table:
    """The edges, whose ends must be among any `nodes`. Or else the nodes, if those are wanted."""
    unit, request.unit = request.unit, "node"
    nodes = [node if isinstance(node, dict) else {"id": node} for node in nodes]
    ids = _ids(request, nodes)
    placed = ({"id": ids[at], **as_point(node.get("pos")), **node} for at, node in enumerate(nodes))
    node_table = records_table(request, kind, enumerate(placed, 1))
    if request.wants_nodes:
        return node_table
    request.unit = unit
    if not isinstance(directed, bool | None):
        raise request.error(f"'directed' is true or false, not {shown(directed)}")
    table = records_table(request, kind, edges)
    table.vertices, table.nodes, table.directed = ids, node_table, directed
    if not table.names:
        table.names = request.main_roles
    elif ids:
        table.rows = _linked(request, list(table.rows), table.require(*request.main_roles), ids)
    return table


def drawing_table(
    request: Request, kind: str, nodes: list[dict[str, Any]], edges: Any, directed: bool
) -> Table:
    """The same for GML, GEXF, Pajek and DOT, whose `edges` are `(u, v, attributes)`."""
    labels = {node["id"]: str(node.get("label", "")).strip() for node in nodes}
    # In these the ids are mere numbers, so labels replace them if all differ.
    if kind in ("GML", "Pajek") and len(set(labels.values()) - {""}) == len(nodes):
        nodes = [{**node, "id": labels[node["id"]], "number": node["id"]} for node in nodes]
        edges = [(labels[u], labels[v], data) for u, v, data in edges]
    # And in these, an edge that gives no weight has the weight 1.
    if kind in ("GEXF", "Pajek") and any("weight" in data for _, _, data in edges):
        edges = [(u, v, {"weight": 1, **data}) for u, v, data in edges]
    request.unit = "edge"
    ends = [({"source": u, "target": v}, data) for u, v, data in edges]
    records = [{**named, **data, **named} for named, data in ends]
    table = document_table(request, kind, nodes, list(enumerate(records, 1)), directed)
    table.typed = False
    if DIRECTION in table.names:
        table.roles = {"direction": table.names.index(DIRECTION)}
    return table


def records_table(request: Request, kind: str, records: Iterable[Row]) -> Table:
    """A column for each key, and then one such as `data.weight` for each key one level down."""
    columns: dict[str, int] = {}
    rows, objects = [], []
    for number, record in records:
        if not isinstance(record, Mapping):
            fault = f"expected an object with named values, not {shown(record)}"
            raise request.error(fault, number)
        cells = ((columns.setdefault(key, len(columns)), as_cell(record[key])) for key in record)
        rows.append((number, row := Record(cells, _NO_DEFAULTS)))
        objects += [(row, key, value) for key, value in record.items() if type(value) is dict]
    nested, plain = {}, len(columns)
    for row, outer, inner in objects:
        if outer in _OWN or "id" not in inner:  # one with an id stands for a node
            for key, value in inner.items():
                column = columns.setdefault(f"{outer}.{key}", len(columns))
                if column >= plain:
                    row[column], nested[column] = as_cell(value), str(key) if outer in _OWN else ""
    if len(columns) > limits.COLUMNS:
        raise request.error(f"has more than the limit of {limits.COLUMNS:,} different attributes")
    names = [str(name) for name in columns]
    return Table(request, kind, names, iter(rows), nested=nested, typed=True)


def _ids(request: Request, nodes: list[dict[str, Any]]) -> list[Hashable]:
    """Where no node has an id, each is known by its name, or else by its place in the list."""
    if not any("id" in node for node in nodes):
        names = [as_cell(node.get("name")) for node in nodes]
        return names if len(set(names) - {""}) == len(nodes) else list(range(len(nodes)))
    ids = [as_cell(node.get("id")) for node in nodes]
    if "" in ids:
        raise request.error("has no id", ids.index("") + 1)
    return ids


def as_cell(value: Any) -> Any:
    """`value` in a form that can be a vertex. NetworkX writes a tuple as a list."""
    if isinstance(value, str):
        return as_text(value.strip())
    if isinstance(value, list | tuple):
        return tuple(map(as_cell, value))
    if isinstance(value, Geometry):
        return dict(value)
    if isinstance(value, dict):  # D3 puts the node itself in place of its id
        has_id = "id" in value
        return as_cell(value["id"]) if has_id else json.dumps(value, default=str, skipkeys=True)
    return "" if value is None else value


def _linked(
    request: Request, rows: list[Row], ends: list[int], ids: list[Hashable]
) -> Iterator[Row]:
    """Rows whose ends are nodes. Older writers give a node's place in the list, not its id."""
    known: dict[Hashable, Hashable] = {twin(vertex): vertex for vertex in ids}
    known |= {vertex: vertex for vertex in ids}
    used = {cells[end] for _, cells in rows for end in ends}
    if used and used.isdisjoint(known) and used <= set(range(len(ids))):
        known = dict(enumerate(ids))
        request.notes.append("edges name nodes by their place in the list")
    for number, cells in rows:
        for end in ends:
            if cells[end] not in known:
                fault = "an empty end" if cells[end] == "" else shown(cells[end])
                raise request.error(f"{fault} is not among the nodes; correct or add it", number)
            cells[end] = known[cells[end]]
    return iter(rows)


def as_point(position: Any) -> dict[str, Any]:
    return dict(zip("xy", position, strict=False)) if isinstance(position, list | tuple) else {}
