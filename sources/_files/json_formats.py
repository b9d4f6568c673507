"""Graphs as JSON: node-link (NetworkX, D3), Cytoscape, graphology, GeoJSON and JSON Lines."""

import json
import re
from collections.abc import Hashable
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._files import records, streets
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.layout import lay_out
from kstar_stream.sources._files.records import as_point, document_table, records_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Row, Table
from kstar_stream.sources._sphere import is_on_earth
from kstar_stream.sources._tabular import usual_columns
from kstar_stream.sources._tabular.numerals import TOO_LONG

_LISTS = {"nodes", "edges", "links"}
_ALL_BUT_BRACKETS = re.compile(r'(?>"(?>[^"\\]++|\\.)*+"?|[^"\[\]{}]++)++')


def read_json(request: Request, text: Text) -> Table:
    """The nodes if the request is for coordinates, or else the edges."""
    content = text.whole()
    records.check_nesting(request, _ALL_BUT_BRACKETS.sub("", content))
    if (lines := _json_lines(request, content)) is not None:
        return _read_list(request, "JSON Lines", lines)
    document = _parse(request, content)
    if isinstance(document, dict) and isinstance(document.get("graph"), dict):
        document = document if _LISTS & document.keys() else document["graph"]  # JSON Graph Format
    if isinstance(document, dict) and "elements" in document:
        return _read_cytoscape(request, document)
    if isinstance(document, dict) and document.get("type") == "FeatureCollection":
        return _read_geojson(request, _numbered(request, document, "features"), document.get("crs"))
    if isinstance(document, dict) and document.get("type") == "Feature":
        return _read_geojson(request, [(1, document)], document.get("crs"))
    if isinstance(document, dict) and not _is_one_row(request, document):
        return _read_node_link(request, document)
    if not isinstance(document, list | dict):
        raise request.error("node-link JSON is an object with 'nodes' and 'edges' or 'links'")
    request.unit = "node" if request.wants_nodes else "edge"
    items = document if isinstance(document, list) else [document]
    return _read_list(request, "node-link JSON", list(enumerate(items, 1)))


def _parse(request: Request, text: str, line: int = 1) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        fault = f"is not valid JSON at column {error.colno}: {error.msg}"
        raise request.error(fault, line + error.lineno - 1) from None
    except ValueError:
        raise request.error(TOO_LONG) from None


def _json_lines(request: Request, text: str) -> list[Row] | None:
    """The value on each line, if the first line is a whole value and others follow."""
    if request.file_format != "jsonl":
        first = re.match(r"\s*+([^\n]*+)\n\s*+(?=[\[{])", text)
        try:
            json.loads(first[1] if first else "")
        except ValueError:
            return None
    lines = enumerate(text.split("\n"), 1)
    return [(number, _parse(request, line, number)) for number, line in lines if line.strip()]


def _is_one_row(request: Request, document: dict[str, Any]) -> bool:
    """Whether this is JSON Lines with a single line."""
    unchosen = (role for role in request.main_roles if request.columns[role] not in document)
    return not _LISTS & document.keys() and all(usual_columns(r, [*document]) for r in unchosen)


def _read_list(request: Request, kind: str, items: list[Row]) -> Table:
    """A bare list of edges, of GeoJSON features, or of nodes and edges together."""
    first = items[0][1] if items else {}
    if all(isinstance(item, list) for _, item in items) and items:
        rows = ((number, [*map(records.as_cell, item)]) for number, item in items if item)
        table = lay_out(request, kind, rows)
        table.typed = True
        return table
    if isinstance(first, dict) and first.get("type") == "Feature":
        return _read_geojson(request, items, None)
    if isinstance(first, dict) and {"data"} <= first.keys() <= {"data", "group", "position"}:
        return _read_cytoscape(request, {"elements": [item for _, item in items]})
    if request.wants_nodes:
        return document_table(request, kind, [item for _, item in items], [])
    nodes = [item for _, item in items if _is_neo4j_node(item)]
    edges = [row for row in items if not _is_neo4j_node(row[1])]
    return document_table(request, kind, nodes, edges)


def _is_neo4j_node(item: Any) -> bool:
    own = {"type", "id", "labels", "properties"}
    return isinstance(item, dict) and item.get("type") == "node" and item.keys() <= own


def _read_node_link(request: Request, document: dict[str, Any]) -> Table:
    if isinstance(document.get("nodes"), dict):
        keyed = document["nodes"].items()
        document["nodes"] = [{**_object(request, node), "id": name} for name, node in keyed]
    nodes = [node for _, node in _numbered(request, document, "nodes")]
    keys = [key for key in ("edges", "links") if key in document]
    if len(keys) != 1 and not request.wants_nodes:
        has = shown(list(document))
        raise request.error(f"node-link JSON has either 'edges' or 'links'; this has {has}")
    edges = [] if request.wants_nodes else _numbered(request, document, keys[0])
    kind, directed = "node-link JSON", document.get("directed")
    names = (node.keys() & {"key", "id", "name"} if type(node) is dict else () for node in nodes)
    if nodes and all(each == {"key"} for each in names):
        kind, settings = "graphology JSON", _object(request, document.get("options"))
        directed = {"directed": True, "undirected": False}.get(str(settings.get("type")))
        nodes = [{**_object(request, node.get("attributes")), "id": node["key"]} for node in nodes]
    request.unit = "edge"
    return document_table(request, kind, nodes, edges, directed)


def _read_cytoscape(request: Request, document: dict[str, Any]) -> Table:
    elements = document["elements"]
    if isinstance(elements, dict):
        found = [*_numbered(request, elements, "nodes"), *_numbered(request, elements, "edges")]
    else:
        found = _numbered(request, document, "elements")
    nodes, edges = [], []
    for _, element in found:
        data = _object(request, _object(request, element).get("data"))
        if "source" in data and "target" in data:
            edges.append(data)
        elif "id" in data and element.get("group") != "edges":
            nodes.append({**_object(request, element.get("position")), **data})
        else:
            raise request.error(f"{shown(element)} has neither an id nor a source and a target")
    request.unit = "edge"
    numbered = list(enumerate(edges, 1))
    return document_table(request, "Cytoscape JSON", nodes, numbered, document.get("directed"))


def _read_geojson(request: Request, features: list[Row], crs: Any) -> Table:
    """Lines are edges, and points are nodes. With no points, a node is where its lines end."""
    request.unit = "feature"
    points, lines = [], []
    for number, feature in features:
        geometry = _object(request, _object(request, feature).get("geometry"))
        cells = _object(request, feature.get("properties"))
        if geometry.get("type") == "Point":
            own_id = {"id": feature["id"]} if "id" in feature and len(cells) == 0 else {}
            points.append((number, {**own_id, **cells, **as_point(geometry.get("coordinates"))}))
        else:
            lines.append((number, {**cells, "geometry": records.Geometry(geometry) or None}))
    table = records_table(request, "GeoJSON", lines)
    if isinstance(crs, dict):
        crs = _object(request, crs.get("properties")).get("name", crs)
    crs = None if crs is None else str(crs)
    if lines and not (points and request.wants_nodes) and not streets.names_its_ends(table):
        streets.cut_at_junctions(table, crs)
    if not request.wants_nodes:
        request.notes += ["points are passed over"] if points else []
        return table
    nodes = records_table(request, "GeoJSON", points := points or _line_ends(table))
    is_degrees = table.geographic or crs is None or re.search("4326|CRS84", crs) is not None
    places = ((node.get("x", ""), node.get("y", "")) for _, node in points)
    places = (place for place in places if {*map(type, place)} <= {int, float})
    nodes.geographic, nodes.crs = is_degrees and all(map(is_on_earth, places)), crs
    return nodes


def _line_ends(table: Table) -> list[Row]:
    """A node for each vertex, at the end of the first line that names it."""
    nodes: dict[Hashable, Row] = {}
    roles = ("source", "target")
    ends = [[table.roles[end]] if table.roles else usual_columns(end, table.names) for end in roles]
    for number, cells in table.rows:
        for columns, end in zip(ends, (0, -1), strict=True):
            place = (cells[table.names.index("geometry")] or {}).get("coordinates")
            while isinstance(place, list) and place and isinstance(place[end], list | tuple):
                place = place[end]
            if columns and (vertex := cells[columns[0]]) != "" and as_point(place):
                nodes.setdefault(repr(vertex), (number, {"id": vertex, **as_point(place)}))
    return list(nodes.values())


def _object(request: Request, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict | None):
        raise request.error(f"expected an object with named values, not {shown(value)}")
    return value or {}


def _numbered(request: Request, document: dict[str, Any], key: str) -> list[Row]:
    items = document.get(key, [])
    if not isinstance(items, list):
        raise request.error(f"{key!r} should be a list, not {shown(items)}")
    if None in items:
        raise request.error(f"{key!r} has a null in it; remove that")
    return list(enumerate(items, 1))
