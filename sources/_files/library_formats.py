"""GML, GEXF and Pajek, which NetworkX parses, and DOT, which Graphviz parses.

The code here holds the text to our limits first. It also rewrites the few valid forms that the
library would refuse or misread.
"""

import io
import json
import os
import re
import shlex
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

from kstar_stream._model.messages import shown
from kstar_stream.sources._extras import missing_extra
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.decoding import Line, Text
from kstar_stream.sources._files.graphml import XMLReader
from kstar_stream.sources._files.records import check_nesting, document_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._tabular.numerals import LONGEST_NUMBER, parse_number

_EXTRA = "formats"
_DIRECTION = "edge direction"

_GML_TOKEN = re.compile(
    r'(?P<string>"[^"]*+")|(?P<comment>#[^\n]*+)|(?P<special>\b(?:Inf|NaN)\b)'
    r"|(?<![\w.])(?P<mantissa>\d++)(?=[eE][-+]?\d)"
)
_GEXF = "http://www.gexf.net/1.2draft"
_DOT_TEXT = re.compile(r'"(?>[^"\\]++|\\.)*+"?|/\*.*?(?:\*/|\Z)|//[^\n]*+|^#[^\n]*+', re.S | re.M)
_DOT_DRAWING = re.compile(
    "(?:label)?(?:font)?(?:size|color|name)|penwidth|arrowsize|minlen|label(?:angle|distance)"
)


def read_gml(request: Request, text: Text) -> Table:
    networkx = request.library("networkx", _EXTRA)
    content = _GML_TOKEN.sub(_plain_gml, text.whole())
    bare = re.sub(r'"[^"]*+"', "", content)
    check_nesting(request, re.findall(r"[\[\]]", bare))
    if re.search(rf"(?<!\d)\d{{{LONGEST_NUMBER + 1}}}", bare):
        raise request.error(f"has a number longer than the limit of {LONGEST_NUMBER} characters")
    # NetworkX refuses parallel edges unless the file declares them, and igraph's files do not.
    content = re.sub(r"(?m)(?:^|(?<=\s))graph\s*\[", r"\g<0> multigraph 1 ", content, count=1)
    with request.reading_as("GML"):
        graph = networkx.parse_gml(content.split("\n"), label=None)
    nodes = [
        {**_drawn_at(node.get("graphics")), **node, "id": id_} for id_, node in graph.nodes.items()
    ]
    return _table(request, "GML", nodes, graph.edges(data=True), graph.is_directed(), by_label=True)


def _plain_gml(token: re.Match[str]) -> str:
    """NetworkX reads 1e-05 as 1, and trips over a quote in a comment or a line end in a string."""
    if token["string"]:
        return token["string"].replace("\n", " ")
    return (token["special"] or "").upper() or (
        f"{token['mantissa']}." if token["mantissa"] else ""
    )


def read_gexf(request: Request, text: Text) -> Table:
    from xml.etree import ElementTree

    networkx = request.library("networkx", _EXTRA)
    content = text.whole()
    XMLReader(request, content)
    with request.reading_as("GEXF"):
        root = ElementTree.fromstring(content.lstrip())
        for element in root.iter():  # NetworkX knows only some spellings of the namespace
            space, _, tag = element.tag.rpartition("}")
            element.tag = f"{{{_GEXF}{'/viz' if space.endswith('/viz') else ''}}}{tag}"
        top = root.find(f"{{{_GEXF}}}graph")
        if top is None:
            raise request.error("has no <graph> element")
        # NetworkX refuses a mix of directions, so it is given arcs, and their own are kept here.
        default = top.get("defaultedgetype", "undirected")
        top.set("defaultedgetype", "directed")
        directions = []
        for number, edge in enumerate(top.iter(f"{{{_GEXF}}}edge")):
            directions.append(edge.attrib.pop("type", default))
            edge.set("id", str(number))
        graph = networkx.read_gexf(io.BytesIO(ElementTree.tostring(root)))
        if graph.number_of_edges() != len(directions):
            raise request.error(
                "has edges that are not in the graph's own <edges>; move them there"
            )
        edges = sorted(graph.edges(data=True), key=lambda edge: int(edge[2]["id"]))
    defaults = graph.graph.get("edge_default", {})
    edges = [
        (u, v, {**defaults, **data, _DIRECTION: directions[int(data.pop("id"))]})
        for u, v, data in edges
    ]
    nodes = [
        {**_drawn_at(node.get("viz", {}).get("position")), **node, "id": id_}
        for id_, node in graph.nodes.items()
    ]
    return _table(request, "GEXF", nodes, _with_default_weights(edges), default == "directed")


def read_pajek(request: Request, text: Text) -> Table:
    """NetworkX is given a line at a time. Given more, it mixes sections and merges equal labels."""
    networkx = request.library("networkx", _EXTRA)
    nodes: dict[str, dict[str, Any]] = {}
    edges, size = [], 0
    for number, section, line in _pajek_lines(request, text.lines()):
        if section == "size":
            size = int(line)
            continue
        try:
            if section == "vertices":
                graph = networkx.parse_pajek(["*vertices 1", _pajek_words(line, True)])
                ((label, node),) = graph.nodes.items()
                ends, nodes[node["id"]] = [node["id"]], {**node, "label": label}
            else:
                graph = networkx.parse_pajek(["*vertices 0", "*arcs", _pajek_words(line, False)])
                ((*ends, data),) = graph.edges(data=True)
                if "weight" not in data and len(line.split()) > 2:
                    raise ValueError("the weight is not a number")
                direction = "directed" if section == "arcs" else "undirected"
                edges.append((*ends, {**data, _DIRECTION: direction}))
        except ValueError:
            raise request.error(
                f"{shown(line)} is not a line of Pajek's *{section}", number
            ) from None
        for end in ends:
            if not (re.fullmatch("[1-9][0-9]{0,17}", end) and int(end) <= size):
                fault = f"{shown(end)} is not one of the {size:,} vertex numbers declared"
                raise request.error(fault, number)
            nodes.setdefault(end, {"id": end})
    return _table(
        request, "Pajek", [*nodes.values()], _with_default_weights(edges), True, by_label=True
    )


def _pajek_lines(request: Request, lines: Iterator[Line]) -> Iterator[tuple[int, str, str]]:
    """Each line with its number and section. Lists and matrices become a line for each edge."""
    section, row, has_size = "", 0, False
    for number, text in lines:
        line = text.strip()
        words = line.split()
        if not words or line.startswith("%"):
            continue
        if line.startswith("*"):
            section, row = words[0][1:].lower(), 0
            if section == "vertices":
                if has_size or not re.fullmatch(r"[0-9]{1,18}", "".join(words[1:2])):
                    raise request.error("expected one '*Vertices N' in the file", number)
                has_size = True
                yield number, "size", words[1]
            elif section in ("partition", "vector", "permutation", "cluster"):
                return  # a project file goes on with lists that are not of the graph
        elif section in ("vertices", "arcs", "edges"):
            yield number, section, line
        elif section in ("arcslist", "edgeslist"):
            yield from ((number, section[:-4], f"{words[0]} {end}") for end in words[1:])
        elif section == "matrix":
            row += 1
            for column, entry in enumerate(words, 1):
                if parse_number(entry) != 0:
                    yield number, "arcs", f"{row} {column} {entry}"
        else:
            raise request.error(f"{shown(line)} is in no section that a Pajek network has", number)


def _pajek_words(line: str, is_vertex: bool) -> str:
    """`line` as NetworkX wants it: quoted as for a shell, and with a label and a shape."""
    words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
    if is_vertex:
        words += [words[0]] if len(words) == 1 else ["ellipse"]
    return shlex.join(words)


def _with_default_weights(edges: list[Any]) -> list[Any]:
    """In GEXF and Pajek, an edge that gives no weight has the weight 1."""
    if not any("weight" in data for _, _, data in edges):
        return edges
    return [(u, v, {"weight": 1, **data}) for u, v, data in edges]


def read_dot(request: Request, text: Text) -> Table:
    import subprocess

    if find_spec("pygraphviz") is None:
        raise missing_extra(f"reading {request.name}", _EXTRA)
    content = text.whole()
    bare = _DOT_TEXT.sub(" ", content)
    check_nesting(request, re.findall(r"[{}]", bare))
    if re.search(r"\}\s*(?:strict\s+)?(?:di)?graph\b[^\[{]{0,1000}\{", bare, re.IGNORECASE):
        raise request.error("has a second graph; keep one in each file")
    most_edges = max(limits.DOT_FREE_EDGES, len(content))
    too_many = f"stands for more than the limit of {most_edges:,} edges; write them out one by one"
    worker = os.path.join(os.path.dirname(__file__), "dot_worker.py")
    result = subprocess.run(
        [sys.executable, "-P", worker, str(most_edges), str(limits.DOT_ATTRIBUTES)],
        input=content.encode(errors="replace"),
        capture_output=True,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
    )
    # Graphviz also warns where it guesses, as when it splits 1a into two names.
    complaint = result.stderr.decode(errors="replace").strip().partition("\n")[0]
    if re.match(r"too many edges|out of memory|.*: memory (?:exhausted|alloc)", complaint):
        raise request.error(too_many)
    if complaint == "too many attributes":
        raise request.error(
            f"has more than the limit of {limits.DOT_ATTRIBUTES} different attributes"
        )
    if result.returncode or complaint:
        line = re.search(r"in line (\d+)", complaint)
        fault = f"is not valid DOT ({shown(complaint.partition(': ')[2] or complaint)})"
        raise request.error(fault, int(line[1]) if line else None)
    directed, nodes, edges = json.loads(result.stdout)
    for node in nodes:
        node.update(zip("xy", node.pop("pos", "").rstrip("!").split(","), strict=False))
    for edge in edges:
        edge[2] = {name: cell for name, cell in edge[2].items() if not _DOT_DRAWING.fullmatch(name)}
        # These say how an edge is drawn, which is also how its reader would understand it.
        if arrow := {"both": "both", "back": "backward", "none": "both"}.get(edge[2].get("dir")):
            edge[2][_DIRECTION] = arrow
    return _table(request, "DOT", nodes, edges, directed)


def _drawn_at(graphics: Any) -> dict[str, Any]:
    return {axis: graphics.get(axis) for axis in "xy"} if isinstance(graphics, dict) else {}


def _table(
    request: Request,
    kind: str,
    nodes: list[dict[str, Any]],
    edges: Any,
    directed: bool,
    *,
    by_label: bool = False,
) -> Table:
    """With `by_label`, the ids are mere numbers, so labels replace them if all differ."""
    labels = {node["id"]: str(node.get("label", "")).strip() for node in nodes}
    if by_label and len(set(labels.values()) - {""}) == len(nodes):
        nodes = [{**node, "id": labels[node["id"]], "number": node["id"]} for node in nodes]
        edges = [(labels[u], labels[v], data) for u, v, data in edges]
    request.unit = "edge"
    ends = [({"source": u, "target": v}, data) for u, v, data in edges]
    records = [{**named, **data, **named} for named, data in ends]
    table = document_table(request, kind, nodes, list(enumerate(records, 1)), directed)
    table.typed, table.sparse = False, True
    if _DIRECTION in table.names:
        table.roles = {"direction": table.names.index(_DIRECTION)}
    return table
