import gzip
import io
import json
import random
import sys
import zipfile

import networkx as nx
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from kstar_stream.sources import GraphFileError, MemorySource
from kstar_stream.sources._files import limits
from tests.files.conftest import read_graph

DIMACS = "c roads\np sp 3 2\na 1 2 5\nc more\na 2 3 7\n"
MATRIX = "%%MatrixMarket matrix coordinate integer general\n% note\n3 3 2\n1 2 5\n2 3 7\n"
TNTP = (
    "<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n~\tInit node\tTerm node\tCapacity\tLength (km)\t;\n"
    "\t1\t2\t900\t5\t;\n\t2\t3\t900\t7;\n"
)
GRAPHML = """<?xml version="1.0"?>
<graphml><key id="w" for="edge" attr.name="weight"><default>5</default></key>
<graph edgedefault="directed"><node id="1"/><node id="2"/><node id="3"/>
<edge source="1" target="2"/>
<edge source="2" target="3"><data key="w">7</data></edge>
</graph></graphml>"""
NODE_LINK = """{"nodes": [{"id": "1"}, {"id": "2"}, {"id": "3"}], "links": [
{"source": "1", "target": "2", "weight": 5}, {"source": 2, "target": 3, "weight": 7}]}"""
TEXTS = {"dimacs": DIMACS, "mtx": MATRIX, "tntp": TNTP, "graphml": GRAPHML, "json": NODE_LINK}


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_format_is_known_by_its_content(read, name, encoding):
    content = ("\n" + TEXTS[name]).replace("\n", "\r\n").encode(encoding)
    for graph in (read(content), read(gzip.compress(content)), read(content, file_format=name)):
        assert (graph.edges, graph.directed) == ([(1, 2, 5), (2, 3, 7)], True)


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (DIMACS.replace("3 2", "3 999999999999"), 2, "the file has 2"),
        (DIMACS.replace("a 2 3", "a 2 4"), 5, "vertex numbers"),
        (DIMACS.replace("a 2 3 7", "a 2 3"), 5, "a SOURCE TARGET WEIGHT"),
        (MATRIX[:-6], 3, "the file has 1"),
        (MATRIX.replace("3 3 2", "3 4 2"), 3, "square"),
        (MATRIX.replace("integer", "complex"), 1, "integer or pattern"),
        (TNTP.replace("> 2", "> 3"), 1, "the file has 2"),
        (TNTP.replace("900\t7", "7"), 6, "expected 4 values"),
        (GRAPHML.replace(">7<", ">far<"), 5, "'far' is not a number"),
        (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), 6, "hyperedge"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), 6, "second graph"),
        (GRAPHML[:-5], 6, "well-formed"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml/>', 1, "entities"),
        (NODE_LINK[:-1], 2, "not valid JSON"),
        (NODE_LINK.replace('"target": 3', '"target": 4'), 2, "not among the nodes"),
        (NODE_LINK.replace(', "weight": 7', ""), 2, "no number"),
    ],
    ids=range(16),
)
def test_malformed_files(refusal, text, line, cause):
    error = refusal(text)
    assert error.line == line and cause in str(error)


def test_a_matrix_without_its_banner_is_not_taken_for_an_edge_list(refusal):
    assert "file_format=" in str(refusal("3 3 1\n1 2 5\n", name="graph.mtx"))


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
def test_matrix_market_from_scipy(read, symmetry):
    matrix = scipy.sparse.random(20, 20, density=0.1, random_state=1)
    matrix = (matrix + matrix.T if symmetry == "symmetric" else matrix).tocoo()
    scipy.io.mmwrite(file := io.BytesIO(), matrix, symmetry=symmetry, precision=17)
    graph = read(file.getvalue())
    edges = MemorySource(graph.edges, directed=graph.directed).edges()
    expected = zip(matrix.row + 1, matrix.col + 1, matrix.data, strict=True)
    assert sorted(edge[:3] for edge in edges) == sorted(expected)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_documents_from_networkx(read, kind):
    original = kind()
    original.add_weighted_edges_from([("é", "007", 1), ("é", "007", 2.5), ("007", "7", 3)])
    original.add_node("alone")
    for text in ("\n".join(nx.generate_graphml(original)), json.dumps(nx.node_link_data(original))):
        graph = read(text)
        assert graph.edges == list(original.edges(data="weight"))
        assert (graph.vertices, graph.directed) == (list(original), original.is_directed())


def test_graphml_declares_its_encoding_and_each_direction(read):
    text = GRAPHML.replace("?>", ' encoding="cp1251"?>').replace('"1"', '"Киев"')
    graph = read(text.replace('target="2"', 'target="2" directed="false"').encode("cp1251"))
    assert graph.edges == [("Киев", "2", 5), ("2", "3", 7), ("2", "Киев", 5)]


def test_json_ids(read):
    grid = json.dumps(nx.node_link_data(nx.grid_2d_graph(1, 2)))
    assert read(grid).edges == [((0, 0), (0, 1), 1)]
    by_place = '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}'
    assert read(by_place).edges == [("b", "a", 1)]
    assert read('[{"from": 7, "to": "7"}]').edges == [(7, "7", 1)]


def test_xlsx(read, refusal):
    rows = [["Roads"], [], [None, "From", "To", "km"], [None, 1, 2.0, 1.234], [None, "2", 3, 7]]
    assert read(workbook(Notes=[["Read me"]], Roads=rows)).edges == [(1, 2, 1.234), (2, 3, 7)]
    two = workbook(Old=rows, New=[["a", "b"]], Newer=rows)
    assert "sheet=" in str(refusal(two))
    assert read(two, sheet="new").edges == [("a", "b", 1)]
    assert "row 6: has no target" in str(refusal(workbook(Roads=[*rows, [None, 3, "#N/A", 1]])))


def test_parquet(read, doubted, refusal):
    frame = pd.DataFrame({"src": ["007", "7"], "dst": ["7", "NA"], "cost": [1.5, 2]})
    assert doubted(frame.to_parquet())[0].edges == [("007", "7", 1.5), ("7", "NA", 2)]
    frame.loc[1, "cost"] = None
    assert "row 2: has no number" in str(refusal(frame.to_parquet()))
    assert "damaged" in str(refusal(frame.to_parquet()[:-20]))


def test_a_missing_library_names_its_extra(read, monkeypatch):
    content = workbook(Roads=[["a", "b"]])
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r'pip install "kstar-stream\[xlsx\]"'):
        read(content)


def test_a_declared_size_allocates_nothing(read):
    assert read(DIMACS.replace("sp 3", f"sp {10**17}")).vertices == [1, 2, 3]
    assert read(MATRIX.replace("3 3", f"{10**17} {10**17}")).vertices == [1, 2, 3]


def test_limits(read, refusal, monkeypatch):
    name = "x" * (limits.LINE_CHARACTERS - 2)
    assert read(f"a,b\n{name},b\n").edges[1] == (name, "b", 1)
    assert "line 2: is longer than the limit" in str(refusal(f"a,b\n{name}x,b\n"))
    assert "16,384 columns" in str(refusal("a," * 20_000))
    assert "limit of 100" in str(refusal("[" * 100_000))
    assert "limit of 100" in str(refusal("<graphml>" + "<a>" * 100_000))
    assert "200 times" in str(refusal(gzip.compress(b"{" + b" " * 2**25)))
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2**25)
    assert "200 times" in str(refusal(file.getvalue()))
    monkeypatch.setattr(limits, "FILE_BYTES", 100)
    for content in (b"a,b\n" * 26, gzip.compress(b"a,b\n" * 26)):
        assert "limit of 100 bytes" in str(refusal(content))


@pytest.mark.filterwarnings("ignore::kstar_stream.sources.GraphFileWarning")
def test_damage_raises_only_our_error(save):
    rng = random.Random(2)
    tables = [
        "from,to,cost,reverse_cost\n1,2,3,-1\n",
        "% bip x\n1 2\n",
        'Source;Target;Type\n"a";b;',
    ]
    outcomes = set()
    for _ in range(1000):
        content = bytearray(rng.choice([*TEXTS.values(), *tables]).encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content) + 1)
            content[at : at + rng.choice([0, 1, 9])] = rng.choices(b'",;\n #0-[]{}<\xe9\0', k=1)
        try:
            graph = read_graph(save(bytes(content)))
        except GraphFileError:
            outcomes.add("refused")
        else:
            assert set(MemorySource(graph.edges).vertices) <= set(graph.vertices)
            outcomes.add("read")
    assert outcomes == {"refused", "read"}
