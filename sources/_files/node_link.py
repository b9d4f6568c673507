"""Node-link JSON, as NetworkX and D3 write it."""

import json
import re
from collections.abc import Hashable, Iterator
from itertools import accumulate
from typing import Any

from kstar_stream.sources._files import limits
from kstar_stream.sources._files.errors import shown
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Record, Row, Table
from kstar_stream.sources._files.vertices import as_text, twin

_ALL_BUT_BRACKETS = re.compile(r'(?:"(?:[^"\\]++|\\.)*+"?|[^"\[\]{}]++)++')
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}
_NO_DEFAULTS: dict[int, Any] = {}


def read_node_link(request: Request, text: str) -> Table:
    """The nodes if the request is for coordinates, or else the edges."""
    document = _parse(request, text)
    if isinstance(document, list):
        document = {"nodes" if "x" in request.columns else "edges": document}
    if not isinstance(document, dict):
        raise request.error("node-link JSON is an object with 'nodes' and 'edges' or 'links'")
    request.unit = "node"
    listed_nodes = _list(request, document, "nodes")
    nodes = [node if isinstance(node, dict) else {"id": node} for node in listed_nodes]
    ids = _ids(request, nodes)
    if "x" in request.columns:
        return _table(request, list(map(_placed, nodes, ids)))
    request.unit = "edge"
    keys = [key for key in ("edges", "links") if key in document]
    if len(keys) != 1:
        raise request.error(
            f"node-link JSON has either 'edges' or 'links'; this has {shown(list(document))}"
        )
    table = _table(request, _list(request, document, keys[0]))
    table.vertices, table.directed = ids, document.get("directed")
    if not isinstance(table.directed, bool | None):
        raise request.error(f"'directed' is true or false, not {shown(table.directed)}")
    if not table.names:
        table.names = ["source", "target"]
    elif ids:
        table.rows = _linked(request, list(table.rows), table.require("source", "target"), ids)
    return table


def _parse(request: Request, text: str) -> Any:
    brackets = _ALL_BUT_BRACKETS.sub("", text)
    if any(
        depth > limits.NESTING for depth in accumulate(map(_DEPTH_CHANGE.__getitem__, brackets))
    ):
        raise request.error(f"nests deeper than the limit of {limits.NESTING}")
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise request.error(
            f"is not valid JSON at column {error.colno}: {error.msg}", error.lineno
        ) from None
    except ValueError:
        raise request.error("holds a number too long to read") from None


def _list(request: Request, document: dict[str, Any], key: str) -> list[Any]:
    items = document.get(key, [])
    if not isinstance(items, list):
        raise request.error(f"{key!r} should be a list, not {shown(items)}")
    return items


def _ids(request: Request, nodes: list[dict[str, Any]]) -> list[Hashable]:
    """Where no node has an id, each is known by its name, or else by its place in the list."""
    if not any("id" in node for node in nodes):
        names = [_cell(node.get("name")) for node in nodes]
        return names if len(set(names) - {""}) == len(nodes) else list(range(len(nodes)))
    ids = [_cell(node.get("id")) for node in nodes]
    if "" in ids:
        raise request.error("has no id", ids.index("") + 1)
    return ids


def _placed(node: dict[str, Any], vertex: Hashable) -> dict[str, Any]:
    position = node.get("pos")
    point = dict(zip("xy", position, strict=False)) if isinstance(position, list) else {}
    return {"id": vertex, **point, **node}


def _table(request: Request, items: list[Any]) -> Table:
    columns: dict[str, int] = {}
    rows = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise request.error(f"expected an object with named values, not {shown(item)}", number)
        cells = ((columns.setdefault(key, len(columns)), _cell(item[key])) for key in item)
        rows.append((number, Record(cells, _NO_DEFAULTS)))
    return Table(
        request=request, kind="node-link JSON", names=[*columns], rows=iter(rows), typed=True
    )


def _cell(value: Any) -> Any:
    """Hashable, since any cell may be a vertex. NetworkX writes a tuple as a list."""
    if isinstance(value, str):
        return as_text(value.strip())
    if isinstance(value, list):
        return tuple(map(_cell, value))
    if isinstance(value, dict):  # D3 puts the node itself in place of its id
        return _cell(value["id"]) if "id" in value else json.dumps(value)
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
