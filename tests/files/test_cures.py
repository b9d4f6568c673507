"""Doing what a message first suggests must read the file rightly, with no further complaint."""

import io
import json
import re

import networkx as nx
import openpyxl
import pytest

from kstar_stream.messages import Message
from kstar_stream.sources import GraphFileError, GraphFileWarning
from tests.files.test_packing import zipped
from tests.files.writers import arcs

ROWS = "a,b,2\nb,c,3\n"
ARCS = [("a", "b", 2), ("b", "c", 3)]
HOPS = [("a", "b", 1), ("b", "c", 1)]


def both_ways(edges):
    return [*edges, *((v, u, weight) for u, v, weight in edges)]


def workbook():
    book = openpyxl.Workbook()
    for title, rows in {"old": [("x", "y", 1)], "new": ARCS}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


DECLARED = "\n".join(nx.generate_graphml(nx.DiGraph([("a", "b", {"oneway": False})])))
NESTED = json.dumps([{"from": u, "to": v, "data": {"toll": weight}} for u, v, weight in ARCS])
LINE = {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
NAMED_LINES = "\n".join(
    json.dumps({"type": "Feature", "properties": {"u": u, "v": v}, "geometry": LINE})
    for u, v, _ in ARCS
)

# The file, its arcs, and the user's answers where the message leaves a value open.
CASES = {
    "-1 in a matrix": (",a,b,c\na,0,2,-1\nb,2,0,3\nc,-1,3,0\n", both_ways(ARCS), {}),
    "-1.0 all over a matrix": (";a;b;c\na;-1,0;2;-1,0\nb;-1,0;-1,0;3\nc;-1;-1;-1\n", ARCS, {}),
    "-1 in a bare matrix": (
        "0 2 -1 -1\n-1 0 3 -1\n-1 -1 0 -1\n-1 -1 -1 0\n",
        [(0, 1, 2), (1, 2, 3)],
        {},
    ),
    "-1 in a list": (ROWS + "c,a,-1\n", ARCS, {}),
    "a negative weight": ("a,b,-2\nb,c,-1\n", [("a", "b", -2), ("b", "c", -1)], {}),
    "no weight in any row": ("from,to,length\na,b,\nb,c,NA\n", HOPS, {}),
    "no weight in one row": ("from,to,length\n" + ROWS + "c,a,\n", ARCS, {}),
    "no weight in the first row, and no header": ("c,a,NA\n" + ROWS, ARCS, {}),
    "no cost back": ("source,target,cost,reverse_cost\na,b,2,\nb,c,3,\n", ARCS, {}),
    "an unusual weight": ("from,to,toll\n" + ROWS, ARCS, {"weight": "toll"}),
    "two weights": ("from,to,km,time\na,b,2,7\nb,c,3,8\n", ARCS, {"weight": "km"}),
    "a nested weight": (NESTED, ARCS, {"weight": "data.toll"}),
    "lines with ids and no weight": (NAMED_LINES, HOPS, {}),
    "a duration": ("from,to,time\na,b,0:02\nb,c,0:03\n", ARCS, {}),
    "a thousands mark": ('from,to,km\na,b,"1,234"\n', [("a", "b", 1234)], {}),
    "unknown ends": ("desde,hasta,km\n" + ROWS, ARCS, {"source": "desde", "target": "hasta"}),
    "an unknown header": ("desde,hasta\na,b\nb,c\n", HOPS, {}),
    "a header that is an edge": ("u,v\nu,b\n", [("u", "b", 1)], {}),
    "counts": ("3 2\na b\nb c\n", HOPS, {}),
    "counts above wider rows": ("3,2\n" + ROWS, ARCS, {}),
    "column numbers": ("0,1,2\n" + ROWS, ARCS, {}),
    "a row above the header": ("x,y,9\nfrom,to,km\n" + ROWS, ARCS, {}),
    "a row behind a mark": ("a,b,2\n#x,y,9\nb,c,3\n", ARCS, {}),
    "a relation": ("1,tea,2\n2,jam,5\n", [(1, 2, 1), (2, 5, 1)], {}),
    "a small matrix": ("0 2 0\n0 0 3\n0 0 0\n", [(0, 1, 2), (1, 2, 3)], {}),
    "half a matrix": (",a,b,c\na\nb,2\nc,9,3\n", both_ways([*ARCS, ("a", "c", 9)]), {}),
    "names in two cases": ("from,to,km\na,b,2\nB,c,3\n", ARCS, {}),
    "signs for directions": ("from,to,km,direction\na,b,2,1\nc,b,3,-1\n", ARCS, {}),
    "words for directions": ("from,to,km,dir\na,b,2,forward\nc,b,3,backward\n", ARCS, {}),
    "unordered ends": ("node1,node2,km\n" + ROWS, both_ways(ARCS), {}),
    "an unordered ring": (
        "geneA\tgeneB\na\tb\nb\tc\nc\ta\n",
        both_ways([*HOPS, ("c", "a", 1)]),
        {},
    ),
    "a declared direction": (DECLARED, both_ways(HOPS[:1]), {}),
    "an unclear title": ("# directed, not undirected\n" + ROWS, ARCS, {}),
    "a code page": ("Łódź,b,2\n".encode("cp1250"), [("Łódź", "b", 2)], {}),
    "sheets": (workbook(), ARCS, {"sheet": "new"}),
    "members": (zipped(old="x,y\n", new=ROWS), ARCS, {"member": "new"}),
}


def first_cure(problem, answers):
    """The first option that is named, and any that are joined to it by "and"."""
    named = []
    text = Message.of(problem).spelled(lambda *option: named.append(option) or "@")
    count = re.search(r"@(?:(?:, @)* and @)?", text)[0].count("@")
    return {name: answers[name] if value is ... else value for name, value in named[:count]}


@pytest.mark.parametrize(("content", "expected", "answers"), CASES.values(), ids=CASES)
def test_the_first_cure_reads_the_file(read, content, expected, answers):
    with pytest.raises((GraphFileError, GraphFileWarning)) as caught:
        read(content)
    graph = read(content, **first_cure(caught.value, answers))
    assert arcs(graph.edges, graph.directed) == arcs(expected, True)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("desde,hasta\na,b\nb,c\n", {"header": False}),
        ("from,to\na,b\nB,c\n", {"ignore_case": False}),
        ("from,to,direction\na,b,1\nc,b,-1\n", {"directed": True, "weight": None}),
        ("node1,node2\na,b\nb,c\n", {"directed": True}),
    ],
)
def test_the_other_option_keeps_the_reading_and_ends_the_warning(read, doubted, content, options):
    assert read(content, **options).edges == doubted(content)[0].edges


def test_skipping_never_leaves_a_file_with_no_rows(refusal):
    assert "weight=None" in str(refusal("from,to,km\na,b,\n", missing_weight="skip"))


@pytest.mark.parametrize("null", ["NA", "NaN", "\\N"])
def test_a_null_among_numbered_vertices_is_warned_of(read, doubted, null):
    graph, warning = doubted(f"from,to\n1,{null}\n{null},2\n1,3\n")
    assert graph.vertices == ["1", null, "2", "3"] and "remove its rows" in warning
    assert read(f"from,to\nZA,{null}\n").vertices == ["ZA", null]
