"""GraphML and GEXF, as OSMnx, NetworkX, igraph and Gephi write them."""

from contextlib import suppress
from typing import Any, NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from kstar_stream._model.messages import shown
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.records import DIRECTION, drawing_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Record, Row, Table

_OWN_COLUMNS = {"edge": ("source", "target", DIRECTION), "node": ("node",), "graph": ()}
_DIRECTIONS = {"true": "directed", "1": "directed", "false": "undirected", "0": "undirected"}
_GEXF_TYPES = {"integer": int, "int": int, "long": int, "float": float, "double": float}


def read_graphml(request: Request, text: Text) -> Table:
    """The nodes if the request is for coordinates, or else the edges."""
    document = _GraphML(request, text.whole())
    if request.wants_nodes:
        table = document.table("node", {"vertex": 0})
        graph = document.rows["graph"][0][1]
        crs = [graph[at] for at, name in enumerate(document.names["graph"]) if name == "crs"]
        table.geographic = True if crs and crs[0].lower().endswith("epsg:4326") else None
        return table
    default = "undirected" if document.edge_default == "undirected" else "directed"
    is_mixed = any(cells[2] != default for _, cells in document.rows["edge"])
    table = document.table("edge", {"source": 0, "target": 1, "direction": 2 if is_mixed else None})
    table.vertices = [cells[0] for _, cells in document.rows["node"]]
    table.nodes = document.table("node", {"vertex": 0})
    table.directed = default == "directed"
    return table


def read_gexf(request: Request, text: Text) -> Table:
    document = _GEXF(request, text.whole())
    if document.graph is None:
        raise request.error("has no <graph> element")
    nodes = {node["id"]: node for node in document.records["node"]}
    edges = []
    for edge in document.records["edge"]:
        ends = edge["source"], edge["target"]
        nodes |= {end: {"id": end} for end in ends if end not in nodes}
        edges.append((*ends, edge))
    directed = document.graph.get("defaultedgetype") == "directed"
    return drawing_table(request, "GEXF", [*nodes.values()], edges, directed)


class _XMLReader:
    """Runs through XML within the limit on nesting, and refuses entities, which can be vast."""

    def __init__(self, request: Request, text: str) -> None:
        self.request = request
        self._depth = 0
        self._text: list[str] = []
        body = text.lstrip()
        self._blank_lines = text.count("\n", 0, len(text) - len(body))
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = lambda *_: self._fail("XML entities are not read; expand them")
        try:
            parser.Parse(body, True)
        except expat.ExpatError as error:
            fault = f"is not well-formed XML: {expat.ErrorString(error.code)}"
            raise request.error(fault, error.lineno + self._blank_lines) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._blank_lines

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        self._depth += 1
        if self._depth > limits.NESTING:
            self._fail(f"elements nest deeper than the limit of {limits.NESTING}")

    def _end(self, name: str) -> None:
        self._depth -= 1

    def _fail(self, message: str) -> NoReturn:
        raise self.request.error(message, self._line)


class _GraphML(_XMLReader):
    def __init__(self, request: Request, text: str) -> None:
        self.names: dict[str, list[str]] = {tag: [*own] for tag, own in _OWN_COLUMNS.items()}
        self.rows: dict[str, list[Row]] = {tag: [] for tag in _OWN_COLUMNS}
        self.edge_default = "directed"
        self._columns: dict[tuple[str, str], int] = {}  # by element and key
        self._by_name: dict[tuple[str, str], int] = {}
        self._defaults: dict[str, dict[int, Any]] = {tag: {} for tag in _OWN_COLUMNS}
        self._open: list[tuple[str, dict[str, str], Record | None]] = []
        self._in_data = 0
        super().__init__(request, text)
        if not self.rows["graph"]:
            raise request.error("has no <graph> element")

    def table(self, tag: str, roles: dict[str, int | None]) -> Table:
        return Table(self.request, "GraphML", self.names[tag], iter(self.rows[tag]), roles=roles)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._take_drawn_label()
        super()._start(name, attributes)
        tag, record = name.rpartition(" ")[2], None
        if not self._open and tag != "graphml":
            self._fail(f"this is XML, but its root is {shown(tag)} where GraphML has 'graphml'")
        if self._in_data or tag == "data":  # drawing tools keep elements of their own in <data>
            self._in_data += 1
        elif tag == "key":
            self._declare(attributes)
        elif tag == "hyperedge":
            self._fail("a hyperedge cannot be read; replace it with edges")
        elif tag in _OWN_COLUMNS:
            record = Record(enumerate(self._own_cells(tag, attributes)), self._defaults[tag])
            self.rows[tag].append((self._line, record))
        self._open.append((tag, attributes, record))

    def _own_cells(self, tag: str, attributes: dict[str, str]) -> list[str]:
        if tag == "node":
            if not attributes.get("id", "").strip():
                self._fail("this node has no id")
            return [attributes["id"].strip()]
        if tag == "edge":
            said = attributes.get("directed", "").strip().lower()
            inherited = self._open[-1][1].get("edgedefault", self.edge_default)
            ends = [attributes.get(end, "").strip() for end in ("source", "target")]
            return [*ends, _DIRECTIONS.get(said, said) or inherited]
        if len(self._open) == 1:
            if self.rows["graph"]:
                self._fail("a second graph starts here; keep one in each file")
            self.edge_default = attributes.get("edgedefault", "directed").strip().lower()
        return []

    def _declare(self, attributes: dict[str, str]) -> None:
        key = attributes.get("id", "")
        for tag, names in self.names.items():
            if attributes.get("for", "all") in (tag, "all"):
                # NetworkX declares a name once for each type of value that it has.
                name = attributes.get("attr.name", key)
                column = self._columns[tag, key] = self._by_name.setdefault((tag, name), len(names))
                if column == len(names):
                    names.append(name)

    def _end(self, name: str) -> None:
        super()._end(name)
        self._take_drawn_label()
        tag, attributes, _ = self._open.pop()
        self._in_data -= self._in_data > 0
        if self._in_data or tag not in ("data", "default"):
            return
        parent, parent_attributes, record = self._open[-1]
        value = "".join(self._text).strip()
        if record is not None:
            if (parent, attributes.get("key", "")) not in self._columns:
                self._declare({"id": attributes.get("key", ""), "for": parent})
            record[self._columns[parent, attributes.get("key", "")]] = value
        elif parent == "key":
            for owner, defaults in self._defaults.items():
                if (owner, key := parent_attributes.get("id", "")) in self._columns:
                    defaults[self._columns[owner, key]] = value

    def _take_drawn_label(self) -> None:
        """yEd keeps a node's label among the instructions for drawing it."""
        if not self._in_data or self._open[-1][0] != "NodeLabel":
            return
        node = next((record for tag, _, record in self._open[::-1] if tag == "node"), None)
        if node is not None:
            if ("node", "drawn label") not in self._columns:
                self._declare({"id": "drawn label", "for": "node", "attr.name": "label"})
            node.setdefault(self._columns["node", "drawn label"], "".join(self._text).strip())


class _GEXF(_XMLReader):
    def __init__(self, request: Request, text: str) -> None:
        self.graph: dict[str, str] | None = None
        self.records: dict[str, list[dict[str, Any]]] = {"node": [], "edge": []}
        self._declared: dict[Any, dict[str, str]] = {("edge", "weight"): {"type": "double"}}
        self._defaults: dict[str, Any] = {}
        self._builder = TreeBuilder()
        super().__init__(request, text)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        super()._start(name, attributes)
        if self._builder.start(name.rpartition(" ")[2], attributes).tag == "graph":
            self.graph = attributes

    def _end(self, name: str) -> None:
        super()._end(name)
        element = self._builder.end(name.rpartition(" ")[2])
        if element.tag == "default":
            element.text = "".join(self._text)
        for each in element if element.tag == "attributes" else ():
            self._declared[element.get("class"), each.get("id")] = each.attrib
            if element.get("class") == "edge" and (default := each.findtext("default")):
                self._defaults[each.get("title", "")] = _typed(default, each.get("type"))
        if element.tag in self.records and self.graph is not None:
            self.records[element.tag].append(self._record(element, self.graph))
            element.clear()

    def _record(self, element: Element, graph: dict[str, str]) -> dict[str, Any]:
        own, record = element.attrib, dict[str, Any]()
        for each in element.iterfind("attvalues/attvalue"):
            if (declared := self._declared.get((element.tag, each.get("for")))) is None:
                self._fail(f"the attribute {shown(each.get('for'))} is not declared; declare it")
            name = declared.get("title", "weight")
            value = _typed(each.get("value"), declared.get("type"))
            record[name] = "varies" if record.get(name, value) != value else value  # in time
        record.pop("networkx_key", None)
        record |= {
            end: _typed(own[end], graph.get("timeformat")) for end in ("start", "end") if end in own
        }
        record |= {name: own[name] for name in ("label", "kind", "pid") if name in own}
        if element.tag == "node":
            places = element.iterfind("position")
            place = {axis: _typed(at.get(axis, "0"), "double") for at in places for axis in "xy"}
            return {**place, "label": None, **record, "id": own.get("id")}
        record |= {"weight": _typed(own["weight"], "double")} if "weight" in own else {}
        record[DIRECTION] = own.get("type", graph.get("defaultedgetype", "undirected"))
        return {
            **self._defaults,
            **record,
            "source": own.get("source"),
            "target": own.get("target"),
        }


def _typed(text: Any, kind: str | None) -> Any:
    """What is not of its declared type stays text, to be refused if it is ever used."""
    with suppress(ValueError, TypeError, KeyError):
        return (
            str(text).lower() in ("true", "1")
            if kind == "boolean"
            else _GEXF_TYPES[kind or ""](text)
        )
    return text
