"""GraphML and GEXF, as OSMnx, NetworkX, igraph, Gephi and yEd write them."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from operator import itemgetter
from typing import Any, TypeAlias
from xml.parsers import expat

from kstar_stream._model.messages import shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.records import DIRECTION, drawing_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Record, Row, Table

Element: TypeAlias = Any  # of ElementTree, which other formats need not wait to import
# An element's line, the element, and the graphs that it is in, from the outermost.
_Found: TypeAlias = tuple[int, Element, list[Element]]

_OWN_COLUMNS = {"edge": ["source", "target", DIRECTION], "node": ["node"], "graph": []}
_DIRECTIONS = {"true": "directed", "1": "directed", "false": "undirected", "0": "undirected"}
_GEXF_TYPES: dict[Any, Any] = {"boolean": lambda text: text.lower() in ("true", "1")}
_GEXF_TYPES |= {"integer": int, "int": int, "long": int, "float": float, "double": float}
_PIECE = 2**13  # characters that are parsed at a time


def read_graphml(request: Request, text: Text) -> Table:
    """The nodes if the request is for coordinates, or else the edges."""
    columns: dict[str, dict[str, int]] = {tag: {} for tag in _OWN_COLUMNS}
    defaults: dict[str, dict[int, Any]] = {tag: {} for tag in _OWN_COLUMNS}
    rows: dict[str, list[Row]] = {tag: [] for tag in _OWN_COLUMNS}
    name_of: dict[tuple[str, str], str] = {}  # NetworkX gives a name a key for each type of value

    @cache
    def column(tag: str, key: str) -> int:
        name = name_of.get((tag, key), key)
        return columns[tag].setdefault(name, len(_OWN_COLUMNS[tag]) + len(columns[tag]))

    def table(tag: str, **roles: int | None) -> Table:
        names, found = [*_OWN_COLUMNS[tag], *columns[tag]], sorted(rows[tag], key=itemgetter(0))
        return Table(request, "GraphML", names, iter(found), roles=roles)

    for line, element, graphs in _elements(request, text, "graphml", {"key", "hyperedge", *rows}):
        tag, key = element.tag, element.get("id", "")
        if tag == "key":
            for owner in (each for each in rows if element.get("for", "all") in (each, "all")):
                name_of[owner, key] = element.get("attr.name", key)
                at = column(owner, key)
                defaults[owner].update((at, _text(each)) for each in element.findall("default"))
            continue
        if tag == "hyperedge":
            raise request.error("a hyperedge cannot be read; replace it with edges", line)
        if tag == "node" and not key.strip():
            raise request.error("this node has no id", line)
        cells = Record(enumerate(_own_cells(element, graphs)), defaults[tag])
        for data in element.findall("data"):
            cells[column(tag, data.get("key", ""))] = _text(data)
            if len(data):  # yEd keeps a node's label among the instructions for drawing it
                for label in data.iter("NodeLabel"):
                    cells.setdefault(column(tag, "label"), _text(label))
        rows[tag].append((line, cells))
    nodes, default = table("node", vertex=0), _edge_default(graphs[:1])
    if request.wants_nodes:
        crs = rows["graph"][-1][1][column("graph", "crs")]
        nodes.geographic, nodes.crs = crs.lower().endswith("epsg:4326") or None, crs or None
        return nodes
    is_mixed = any(cells[2] != default for _, cells in rows["edge"])
    edges = table("edge", source=0, target=1, direction=2 if is_mixed else None)
    edges.vertices = [cells[0] for cells in nodes.sample(len(rows["node"]))]
    edges.nodes, edges.directed = nodes, default != "undirected"
    return edges


def _own_cells(element: Element, graphs: list[Element]) -> list[str]:
    if element.tag != "edge":
        return [element.get("id", "").strip()] if element.tag == "node" else []
    said = element.get("directed", "").strip().lower()
    direction = _DIRECTIONS.get(said, said) or _edge_default(graphs)
    return [element.get("source", "").strip(), element.get("target", "").strip(), direction]


def _edge_default(graphs: list[Element]) -> str:
    said: str = graphs[-1].get("edgedefault") or graphs[0].get("edgedefault", "directed")
    return said.strip().lower()


def read_gexf(request: Request, text: Text) -> Table:
    declared: dict[Any, dict[str, str]] = {("edge", "weight"): {"type": "double"}}
    defaults, nodes, edges = {}, {}, []
    tags = {"graph", "attributes", "node", "edge"}
    for line, element, graphs in _elements(request, text, "gexf", tags):
        own, graph, record = element.attrib, graphs[0], dict[str, Any]()
        for each in element.findall("attribute"):
            declared[own.get("class"), each.get("id")] = each.attrib
            if own.get("class") == "edge" and (default := each.findtext("default")):
                defaults[each.get("title", "")] = _typed(default, each.get("type"))
        for each in element.findall("attvalues/attvalue"):
            if (attribute := declared.get((element.tag, each.get("for")))) is None:
                raise request.error(f"the attribute {shown(each.get('for'))} is undeclared", line)
            name = attribute.get("title", "weight")
            value = _typed(each.get("value", ""), attribute.get("type"))
            record[name] = (record[name], value) if name in record else value  # it varies in time
        record.pop("networkx_key", None)
        time = graph.get("timeformat")
        kinds = {"start": time, "end": time, "id": "", "weight": "double", "label": "", "pid": ""}
        record |= {name: _typed(own[name], kind) for name, kind in kinds.items() if name in own}
        if element.tag == "node":
            places = element.findall("position")
            place = {axis: _typed(at.get(axis, "0"), "double") for at in places for axis in "xy"}
            nodes[own.get("id")] = {**place, "label": None, **record}
        elif element.tag == "edge":
            record[DIRECTION] = own.get("type", graph.get("defaultedgetype", "undirected"))
            edges.append((own.get("source"), own.get("target"), defaults | record))
    nodes |= {end: {"id": end} for edge in edges for end in edge[:2] if end not in nodes}
    directed = graphs[0].get("defaultedgetype") == "directed"
    return drawing_table(request, "GEXF", [*nodes.values()], edges, directed)


def _typed(text: str, kind: str | None) -> Any:
    """What is not of its declared type stays text, to be refused if it is ever used."""
    with suppress(ValueError):
        return _GEXF_TYPES.get(kind, str)(text)
    return text


def _text(element: Element) -> str:
    return (element.text or "").strip()


def _elements(request: Request, text: Text, root: str, tags: set[str]) -> Iterator[_Found]:
    """Each element of these `tags`, once it is whole. Entities, which can be vast, are refused."""
    from xml.etree.ElementTree import TreeBuilder

    content, builder = text.whole(), TreeBuilder()
    body = content.lstrip()
    skipped, tops = content.count("\n", 0, len(content) - len(body)), 0
    path: list[str] = []
    unfinished: list[_Found] = []
    whole: list[_Found] = []

    def fail(fault: str) -> None:
        raise request.error(fault, parser.CurrentLineNumber + skipped)

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal tops
        element = builder.start(tag := name.rpartition(" ")[2], attributes)
        if not path and tag != root:
            fail(f"this is XML, but its root is {shown(tag)} and not {root!r}")
        path.append(tag)
        if len(path) > limits.NESTING:
            fail(f"elements nest deeper than the limit of {limits.NESTING}")
        if tag in tags and "data" not in path:  # drawing tools keep elements of their own there
            graphs = unfinished[-1][2] if unfinished else []
            if tag == "graph" and (tops := tops + (not graphs)) > 1:
                fail("a second graph starts here; keep one in each file")
            graphs = [*graphs, element] if tag == "graph" else graphs
            unfinished.append((parser.CurrentLineNumber + skipped, element, graphs))

    def end(_: str) -> None:
        element = builder.end(path.pop())
        if unfinished and unfinished[-1][1] is element:
            whole.append(unfinished.pop())

    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler, parser.buffer_text = builder.data, True
    parser.EntityDeclHandler = lambda *_: fail("XML entities are not read; expand them")
    for at in range(0, len(body) + 1, _PIECE):
        try:
            parser.Parse(body[at : at + _PIECE], at + _PIECE > len(body))
        except expat.ExpatError as error:
            fault = f"is not well-formed XML: {expat.ErrorString(error.code)}"
            raise request.error(fault, error.lineno + skipped) from None
        for found in whole:
            if found[2] or found[1].tag == "key":
                yield found
            if found[1].tag != "graph":
                found[1].clear()  # so that the document is never all in memory
        whole.clear()
    if not tops:
        raise request.error("has no <graph> element")
