"""The corners of GML, GEXF, Pajek, DOT and the kinds of JSON that no round trip reaches."""

import json
import sys

import pytest

from kstar_stream.sources import Coordinates
from kstar_stream.sources._files import limits, read_pairs

MIXED = [("a", "b", 2), ("b", "c", 1), ("c", "b", 1)]
GEXF = """<?xml version="1.0"?>
<gexf xmlns="http://www.gexf.net/1.3" xmlns:viz="http://www.gexf.net/1.3/viz">
<graph defaultedgetype="directed"><nodes>
<node id="a" label="Ash"><viz:position x="1" y="2"/></node><node id="b"/><node id="c"/></nodes>
<edges><edge id="0" source="a" target="b" weight="2"/>
<edge id="0" source="b" target="c" type="undirected"/></edges></graph></gexf>"""
GML = """Creator "someone"\n# a "comment\ngraph [ directed 1
node [ id 0 label "a" graphics [ x 1 y 2 ] ] node [ id 1 label "b" note "two
lines" ] edge [ source 0 target 1 weight 2e1 ] edge [ source 0 target 1 weight 3 ] ]"""
PAJEK = '% note\n*Network n\n*Vertices 3\n1 "a" 1 2\n2 "b"\n3 "c"\n*Arcs\n1 2 2\n*Edges\n2 3\n'
DOT = (
    '/* a\nmap */ digraph "m" {\na [pos="1,2!"]; edge [len=1]; a -> b [len=2]; b -> c [dir=both] }'
)
LINE = {"type": "LineString", "coordinates": [[1, 2], [2, 2], [3, 4]]}


def geojson(*features):
    features = [
        {"type": "Feature", "properties": own, "geometry": shape} for own, shape in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


ROAD = geojson(({"u": "a", "v": "b", "length": 2}, LINE))


@pytest.mark.parametrize("text", [GEXF, PAJEK, DOT], ids=["gexf", "pajek", "dot"])
def test_mixed_directions_and_default_weights(read, text):
    graph = read(text)
    assert (graph.edges, graph.directed) == (MIXED, True)


def test_a_document_pasted_from_markdown(read):
    assert read(f"```xml\n{GEXF}\n```\n").edges == MIXED


def test_gml_with_parallel_edges_and_exponents(read):
    assert read(GML).edges == [("a", "b", 20), ("a", "b", 3)]


def test_labels_that_repeat_do_not_merge_their_nodes(read):
    assert read(GML.replace('"b"', '"a"')).aliases == {"a": [0, 1]}
    assert read(PAJEK.replace('"c"', '"b"')).vertices == [1, 2, 3]


def test_pajek_lists_and_matrices(read):
    expected = [(1, 2, 1), (1, 3, 1)]
    assert read(f"*Vertices {10**17}\n*Arcslist\n1 2 3\n").edges == expected
    assert read("*Vertices 3\n*Matrix\n0 1.0 1\n0 0 0\n0 0 0\n").edges == expected


def test_dot_groups_and_labels(read, refusal):
    graph = read("graph { a -- {b c} [penwidth=2] }")
    assert (graph.edges, graph.directed) == ([("a", "b", 1), ("a", "c", 1)], False)
    assert read("digraph { { edge [len=2] a -> b } b -> c [len=3] }").edges[0] == ("a", "b", 2)
    labelled = 'digraph { a -> b [label="5"] }'
    assert "'label'" in str(refusal(labelled))
    assert read(labelled, weight="label").edges == [("a", "b", 5)]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (PAJEK.replace("1 2 2", "1 2 far"), 8, "not a line of Pajek"),
        (PAJEK.replace("2 3\n", "2 4\n"), 10, "3 vertex numbers"),
        (GML[:-2], None, "GML"),
        (GML.replace("2e1", "9" * 301), None, "limit of 300"),
        ("graph [ " + "a [ " * 200, None, "limit of 100"),
        (GEXF.replace("<gexf", '<!DOCTYPE g [<!ENTITY a "aa">]><gexf'), 2, "entities"),
        ("<gexf>" + "<a>" * 200, 1, "limit of 100"),
        ("digraph {\na -> ;\n}", 2, "not valid DOT"),
        ("digraph { a -> b } digraph { c -> d }", None, "second graph"),
        ("digraph { a [" + " ".join(f"k{n}=1" for n in range(300)) + "] }", None, "limit of 256"),
        ("digraph { a -> b\nedge [len=2] b -> c }", 1, "has no number"),
        ("digraph " + "{" * 200, None, "limit of 100"),
        ("a b {'weight': 1}\nb c {'weight': exit()}\n", 2, "plain values"),
        ('{"from": 1, "to": 2}\n{"from": 2,\n', 2, "not valid JSON"),
        (geojson(({}, {**LINE, "coordinates": [[1, 2], [3]]})), 1, "not a line through points"),
    ],
    ids=range(15),
)
def test_malformed_documents(refusal, capfd, text, line, cause):
    error = refusal(text)
    assert error.line == line and cause in str(error)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("size", [11, 3000])
def test_dot_that_stands_for_too_many_edges(refusal, monkeypatch, size):
    monkeypatch.setattr(limits, "DOT_FREE_EDGES", 100)
    group = "{" + " ".join(map(str, range(size))) + "}"
    assert "more than the limit" in str(refusal(f"digraph {{ {group} -> {group} }}"))


@pytest.mark.parametrize(
    ("text", "module"), [(GML, "networkx"), (DOT, "pygraphviz")], ids=["gml", "dot"]
)
def test_a_missing_library_names_its_extra(read, monkeypatch, text, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"\[formats\]"):
        read(text)


@pytest.mark.parametrize(
    "document",
    [
        {
            "nodes": [{"key": key} for key in "abc"],
            "edges": [
                {"source": "a", "target": "b", "attributes": {"weight": 2}},
                {"source": "b", "target": "c", "attributes": {"weight": 1}, "undirected": True},
            ],
        },
        {
            "elements": [
                {"data": {"source": u, "target": v, "cost": w, "SUID": 9}} for u, v, w in MIXED
            ]
        },
        {
            "graph": {
                "nodes": {key: {} for key in "abc"},
                "edges": [{"source": u, "target": v, "metadata": {"km": w}} for u, v, w in MIXED],
            }
        },
    ],
    ids=["graphology", "cytoscape", "json graph format"],
)
def test_kinds_of_json(read, document):
    assert read(json.dumps(document)).edges == MIXED


def test_json_lines_from_neo4j(read):
    nodes = [{"type": "node", "id": key, "properties": {"name": key.upper()}} for key in "ab"]
    edge = {
        "type": "relationship",
        "start": {"id": "a"},
        "end": {"id": "b"},
        "properties": {"km": 2},
    }
    graph = read("\n".join(map(json.dumps, [*nodes, edge])))
    assert (graph.edges, graph.aliases) == ([("a", "b", 2)], {"A": ["a"], "B": ["b"]})


def test_pairs_as_json_lines(save):
    rows = read_pairs(save('{"start": 1, "target": "b"}\n\n{"start": "b", "target": 3}\n'))
    assert list(rows) == [(1, "1", "b", None), (3, "b", "3", None)]


def test_a_streets_shape_is_kept_on_request(read, refusal):
    assert read(ROAD).edges == [("a", "b", 2)]
    assert read(ROAD, optional_data=["geometry"]).edges == [("a", "b", 2, {"geometry": LINE})]
    assert read("from,to\na,b\n", optional_data=["geometry"]).edges == [("a", "b", 1)]
    assert "cannot be a vertex" in str(refusal(ROAD, source="geometry"))


def test_lines_with_no_weight_are_not_measured(doubted):
    graph, warning = doubted(geojson(({"u": "a", "v": "b"}, LINE)))
    assert graph.edges == [("a", "b", 1)] and "length of its line" in warning


@pytest.mark.parametrize(
    ("text", "geographic"),
    [
        *((text, False) for text in (GEXF, GML, PAJEK, DOT)),
        (ROAD, True),
        (geojson(({"name": "a"}, {"type": "Point", "coordinates": [1, 2, 50]})), True),
        ('{"elements": {"nodes": [{"data": {"id": "a"}, "position": {"x": 1, "y": 2}}]}}', False),
    ],
    ids=range(7),
)
def test_coordinates(save, text, geographic):
    points = Coordinates.from_file(save(text))
    assert (points["a"], points.geographic) == ((1, 2), geographic)


def test_a_pajek_project_may_list_other_things_first(read):
    lists = "*Partition kinds\n*Vertices 3\n1\n1\n2\n\n*Vector sizes\n*Vertices 3\n.5\n1\n2\n"
    assert read(lists + PAJEK + lists).edges == MIXED


def test_gexf_attributes_have_types_and_defaults(read, refusal):
    declared = '<attribute id="0" title="km" type="long"><default>4</default></attribute>'
    value = '<attvalue for="0" value="7"/>'
    edges = '<edge source="a" target="b"><attvalues>{}</attvalues></edge>'
    text = f'<gexf><graph><attributes class="edge">{declared}</attributes><edges>{edges}'
    text += '<edge source="b" target="c"/></edges></graph></gexf>'
    assert repr(read(text.format(value)).edges) == "[('a', 'b', 7), ('b', 'c', 4)]"
    assert "not a number" in str(refusal(text.format(2 * value), weight="km"))
    assert "undeclared" in str(refusal(text.format(value.replace("0", "1"))))
