"""GML, which NetworkX parses, and DOT, which Graphviz parses.

The code here holds the text to our limits first. It also rewrites the few valid forms that the
library would refuse or misread.
"""

import json
import os
import re
import sys
from importlib.util import find_spec

from kstar_stream._model.messages import shown
from kstar_stream.sources._extras import missing_extra
from kstar_stream.sources._files import limits
from kstar_stream.sources._files.decoding import Text
from kstar_stream.sources._files.records import DIRECTION, check_nesting, drawing_table
from kstar_stream.sources._files.request import Request
from kstar_stream.sources._files.table import Table
from kstar_stream.sources._tabular.numerals import LONGEST_NUMBER, TOO_LONG

_GML_TOKEN = re.compile(
    r'(?P<string>"[^"]*+")|(?P<comment>#[^\n]*+)|(?P<special>\b(?:Inf|NaN)\b)'
    r"|(?<![\w.])(?P<mantissa>\d++)(?=[eE][-+]?\d)"
)
_DOT_TEXT = re.compile(r'"(?>[^"\\]++|\\.)*+"?|/\*.*?(?:\*/|\Z)|//[^\n]*+|^#[^\n]*+', re.S | re.M)
_DOT_DRAWING = re.compile(
    "(?:label)?(?:font)?(?:size|color|name)|penwidth|arrowsize|minlen|label(?:angle|distance)"
)


def read_gml(request: Request, text: Text) -> Table:
    networkx = request.library("networkx", "formats")
    content = _GML_TOKEN.sub(_plain_gml, text.whole())
    bare = re.sub(r'"[^"]*+"', "", content)
    check_nesting(request, re.findall(r"[\[\]]", bare))
    if re.search(rf"(?<!\d)\d{{{LONGEST_NUMBER + 1}}}", bare):
        raise request.error(TOO_LONG)
    # NetworkX refuses parallel edges unless the file declares them, and igraph's files do not.
    content = re.sub(r"(?m)(?:^|(?<=\s))graph\s*\[", r"\g<0> multigraph 1 ", content, count=1)
    with request.reading_as("GML"):
        graph = networkx.parse_gml(content.split("\n"), label=None)
    nodes = []
    for id_, node in graph.nodes.items():
        drawn = node.get("graphics")
        place = {axis: drawn.get(axis) for axis in "xy"} if isinstance(drawn, dict) else {}
        nodes.append({**place, **node, "id": id_})
    return drawing_table(request, "GML", nodes, graph.edges(data=True), graph.is_directed())


def _plain_gml(token: re.Match[str]) -> str:
    """NetworkX reads 1e-05 as 1, and trips over a quote in a comment or a line end in a string."""
    if token["string"]:
        return token["string"].replace("\n", " ")
    return f"{token['mantissa']}." if token["mantissa"] else (token["special"] or "").upper()


def read_dot(request: Request, text: Text) -> Table:
    import subprocess

    if find_spec("pygraphviz") is None:
        raise missing_extra(f"reading {request.name}", "formats")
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
        fault = f"has more than the limit of {limits.DOT_ATTRIBUTES} different attributes"
        raise request.error(fault)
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
            edge[2][DIRECTION] = arrow
    return drawing_table(request, "DOT", nodes, edges, directed)
