"""The numbers and the relation that an edge keeps, for budgets and patterns."""

import io
import json

import networkx as nx
import pandas as pd
import pytest

ROWS = [
    {"source": "a", "target": "b", "length": 2, "time": 7.5, "relation": "bus"},
    {"source": "b", "target": "c", "length": 3, "time": 4, "relation": "tram"},
]
FRAME = pd.DataFrame(ROWS)
GRAPH = nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.DiGraph)


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


FILES = {
    "csv": FRAME.to_csv(index=False),
    "european csv": FRAME.to_csv(index=False, sep=";", decimal=","),
    "xlsx": written(FRAME.to_excel),
    "parquet": FRAME.to_parquet(),
    "json": json.dumps(nx.node_link_data(GRAPH, edges="edges")),
    "cytoscape json": json.dumps(nx.cytoscape_data(GRAPH)),
    "jsonl": FRAME.to_json(orient="records", lines=True),
    "graphml": "\n".join(nx.generate_graphml(GRAPH)),
    "gexf": "\n".join(nx.generate_gexf(GRAPH)),
    "gml": "\n".join(nx.generate_gml(GRAPH)),
    "networkx": "\n".join(nx.generate_edgelist(GRAPH)),
    "dot": "digraph { a -> b [length=2 time=7.5 rel=bus] b -> c [length=3 time=4 rel=tram] }",
    "tntp": "~\tfrom\tto\tlength\ttime\ttype\t;\n\ta\tb\t2\t7.5\tbus\t;\n\tb\tc\t3\t4\ttram\t;\n",
    "apoc": "_id,_labels,time,_start,_end,_type,length,time\n"
    "a,:S,1,,,,,\nb,:S,2,,,,,\nc,:S,3,,,,,\n,,,a,b,bus,2,7.5\n,,,b,c,tram,3,4\n",
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_every_format_gives_numbers_and_a_type(read, content):
    assert read(content, numeric_data=["Time"], relation=True).edges == [
        ("a", "b", 2, {"Time": 7.5, "type": "bus"}),
        ("b", "c", 3, {"Time": 4, "type": "tram"}),
    ]


@pytest.mark.parametrize(
    "text",
    [
        "a pp b\nb pd c\n",
        "a,pp,b\nb,pd,c\nc,pp,a\n",
        "subject,predicate,object\na,pp,b\n",
        ":START_ID,:END_ID,:TYPE\na,b,pp\n",
        "Source,Target,Type,Label\na,b,Directed,pp\n",
        "shared name,interaction\na (pp) b,pp\n",
        '{"type": "relationship", "label": "pp", "start": {"id": "a"}, "end": {"id": "b"}}',
    ],
)
def test_the_relation_is_found(read, text):
    assert read(text, relation=True).edges[0] == ("a", "b", 1, {"type": "pp"})


def test_the_relation_may_be_named(read, refusal):
    text = "from,to,line\na,b,7\n"
    assert read(text, relation="line").edges == [("a", "b", 1, {"type": "7"})]
    assert "give relation=" in str(refusal(text, relation=True, weight=None))


def test_numbers_are_read_as_weights_are(read, refusal):
    text = "from,to,ride\na,b,1:30\nb,c,{}\n"
    assert read(text.format("0:05"), numeric_data="ride").edges[0][3] == {"ride": 90}
    assert refusal(text.format(""), numeric_data="ride").line == 3
    assert "numeric_data=" in str(refusal(text, numeric_data="fare"))
