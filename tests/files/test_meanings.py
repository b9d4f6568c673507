"""Files that could be read as a different graph from the one that they mean."""

import datetime
import json
import random

import networkx as nx
import pandas as pd
import pytest

from kstar_stream import UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import Coordinates, GraphFileWarning, MemorySource
from tests.files.writers import arcs

ONE_EACH = [("a", "b", 2), ("b", "c", 3), ("c", "b", 3)]


@pytest.mark.parametrize(
    ("name", "one_way", "two_way"),
    [
        ("oneway", "yes", "no"),
        ("ONE_WAY", "True", ""),
        ("oneway", "F", "B"),
        ("oneway", "FT", ""),
        ("oneway:boolean", "true", "false"),
        ("is_bidirectional", "0", "1"),
        ("two_way", "", "Y"),
        ("directed", "1.0", "0.0"),
        ("direction", "forward", "both"),
    ],
)
def test_a_column_gives_each_row_its_direction(read, name, one_way, two_way):
    text = f"from,to,{name},length\na,b,{one_way},2\nb,c,{two_way},3\n"
    graph = read(text)
    assert (graph.edges, graph.directed) == (ONE_EACH, True)
    assert "1 row read both ways" in graph.summary and name in graph.summary
    assert read(text, directed=True).edges == ONE_EACH[:2]


@pytest.mark.parametrize(("back", "other"), [("-1", "no"), ("T", "B"), ("TF", "")])
def test_a_row_may_run_backward(read, back, other):
    assert read(f"from,to,oneway,w\nb,a,{back},2\nb,c,{other},3\n").edges == ONE_EACH


def test_a_closed_row_is_left_out(read):
    graph = read("from,to,oneway\na,b,FT\nb,c,N\n")
    assert graph.edges == [("a", "b", 1)] and "1 row left out" in graph.summary


def test_naming_the_direction_column(read, refusal):
    text = "from,to,w,flag\na,b,2,{}\nb,c,3,{}\n"
    assert read(text.format(1, 0), direction="flag").edges == ONE_EACH
    assert read(text.format("no", "yes"), two_way=4).edges == ONE_EACH
    error = refusal(text.format(1, "maybe"), direction="flag")
    assert error.line == 3 and "'maybe' in 'flag'" in str(error)
    with pytest.raises(ValueError, match="not both"):
        read(text, direction="flag", two_way="flag")


def test_directions_agree_with_arcs_written_out(read):
    for seed in range(30):
        rng = random.Random(seed)
        rows = [
            (rng.randrange(6), rng.randrange(6), weight, rng.choice(["yes", "no", "-1"]))
            for weight in range(rng.randint(1, 12))
        ]
        expected = [(u, v, w) for u, v, w, way in rows if way != "-1"]
        expected += [(v, u, w) for u, v, w, way in rows if way == "-1" or (way == "no" and u != v)]
        graph = read(pd.DataFrame(rows, columns=["u", "v", "length", "oneway"]).to_csv())
        assert arcs(graph.edges, graph.directed) == arcs(expected, True), seed


def test_rows_that_are_listed_both_ways_are_not_doubled(read, doubted):
    rows = "1,2,False,5.1\n2,1,False,5.100000000000001\n2,3,True,7\n"
    assert len(read("u,v,oneway,length\n" + rows).edges) == 3
    clipped = (rows + "3,4,False,1\n").replace("\n", ",99\n")
    assert len(read("u,v,oneway,length,osmid\n" + clipped).edges) == 4
    graph, warning = doubted("u,v,oneway,length,way_id\n" + clipped)
    assert len(graph.edges) == 7 and "directed=True" in warning


def test_a_declared_direction_outranks_an_attribute(read, doubted):
    streets = nx.DiGraph([("a", "b", {"oneway": False})])
    text = "\n".join(nx.generate_graphml(streets))
    graph, warning = doubted(text)
    assert (graph.directed, len(graph.edges)) == (True, 1) and "direction='oneway'" in warning
    assert not read(text, direction="oneway").directed


def test_a_cell_that_is_no_direction(read, doubted):
    graph, warning = doubted("from,to,w,oneway\na,b,2,yes;no\nb,c,3,no\n")
    assert graph.edges == ONE_EACH and "line 2: 'yes;no' in 'oneway'" in warning
    assert read("from,to,directed\na,b,Varda\nb,c,\n").edges == [("a", "b", 1), ("b", "c", 1)]


def test_a_compass_point_is_no_direction(read, doubted):
    assert len(read("from,to,direction\na,b,N\nb,c,B\nc,d,SW\n").edges) == 3
    text = "from,to,w,dir\na,b,2,1\nb,c,3,0\nd,c,4,-1\n"
    assert "direction='dir'" in doubted(text)[1]
    assert ("c", "d", 4) in read(text, direction="dir").edges


@pytest.mark.parametrize("key", ["data", "attributes", "properties", "metadata"])
def test_a_weight_among_an_edges_own_attributes(read, key):
    edge = {"source": "a", "target": "b", key: {"id": "e1", "km": 2, "road": "A1"}}
    for document in ([edge], {"nodes": ["a", "b"], "edges": [edge]}, edge):
        assert read(json.dumps(document), data="road").edges == [("a", "b", 2, {"road": "A1"})]
    assert read(json.dumps([{**edge, "time": 9}])).edges == [("a", "b", 9)]


@pytest.mark.parametrize("path", ["data.lanes", "route.distance"])
def test_another_nested_number_is_pointed_out(read, doubted, path):
    outer, inner = path.split(".")
    text = json.dumps([{"from": "a", "to": "b", outer: {inner: 4}}])
    graph, warning = doubted(text)
    assert graph.edges == [("a", "b", 1)] and path in warning
    assert read(text, weight=path).edges == [("a", "b", 4)]


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["0:02", "1:30"], [2, 90]),
        (["0:00:02.5", "1 days 01:00:00"], [2.5, 90_000]),
        (["5 km", "1.5km"], [5, 1.5]),
        (["$3", "$4.50"], [3, 4.5]),
    ],
)
def test_durations_and_units(read, refusal, cells, weights):
    text = "from,to,ride\na,b,{}\nb,c,{}\n".format(*cells)
    assert "'ride'" in str(refusal(text))
    assert [edge[2] for edge in read(text, weight="ride").edges] == weights
    assert [edge[2] for edge in read(text.replace("ride", "duration")).edges] == weights


def test_a_time_of_day_is_no_weight(read):
    assert read("from,to,departure\na,b,08:15\n").edges == [("a", "b", 1)]


def test_unclear_durations_and_units(refusal):
    assert "time of day" in str(refusal("from,to,time\na,b,08:15\n"))
    assert refusal("from,to,length\na,b,5 km\nb,c,300 m\n").line == 3
    assert refusal("from,to,length\na,b,5 km\nb,c,300\n").line == 3
    assert refusal("from,to,duration\na,b,1:30\nb,c,1:30:00\n").line == 3
    assert "'ride'" in str(refusal("from,to,ride\na,b,1h 30min\n"))


def test_a_column_of_time_spans(read, refusal):
    frame = pd.DataFrame({"from": ["a"], "to": ["b"], "ride": [datetime.timedelta(minutes=2)]})
    assert "'ride'" in str(refusal(frame.to_parquet()))
    assert read(frame.to_parquet(), weight="ride").edges == [("a", "b", 120)]


@pytest.mark.parametrize(
    "text",
    [
        "1\tpp\t2\n2\tpd\t3\n",
        "1 binds 2\n2 binds 3\n",
        "head,relation,tail\n1,knows,2\n2,likes,3\n",
        "subject,predicate,object\n1,knows,2\n2,likes,3\n",
        "1 -> 2\n2 -> 3\n",
        "1->2;\n3<-2;\n",
        "1,->,2\n2,->,3\n",
    ],
)
@pytest.mark.parametrize("options", [{}, {"weight": None}])
def test_a_relation_or_an_arrow_between_the_ends(read, text, options):
    assert read(text, **options).edges == [(1, 2, 1), (2, 3, 1)]


@pytest.mark.parametrize(
    "text",
    [
        "a -> b 2\nb -- c 3\n",
        "a->b,2\nb<->c,3\n",
        "a → b: 2\nb ↔ c: 3\n",
        "a\t->\tb\t2\nb\t--\tc\t3",
    ],
)
def test_arrows_with_weights(read, text):
    assert read(text).edges == ONE_EACH


def test_arrows_between_names_with_spaces(read, refusal):
    assert read("Gate 1 -> Gate 2\n").edges == [("Gate 1", "Gate 2", 1)]
    assert "one edge" in str(refusal("a -> b\nb -> c\nc -> d -> e\n"))
    assert read("a->b,b->c\n").edges == [("a->b", "b->c", 1)]


def test_sif_has_several_targets_and_lone_vertices(read):
    graph = read("a binds b c\nd\n", name="graph.sif")
    assert (graph.edges, graph.vertices) == ([("a", "b", 1), ("a", "c", 1)], [*"abcd"])


@pytest.mark.parametrize("text", ["a b\n", "a b 1\n", "source interaction target\na pp b\n"])
def test_a_plain_table_that_is_named_as_sif(read, text):
    assert read(text, name="graph.sif").edges == [("a", "b", 1)]


def test_a_middle_column_that_may_be_a_relation(read, doubted, refusal):
    assert read("Ash,knows,Bry\nBry,likes,Cor\n").edges == [("Ash", "Bry", 1), ("Bry", "Cor", 1)]
    ratings = "1,tea,2\n2,jam,5\n"
    graph, warning = doubted(ratings)
    assert graph.edges == [("1", "tea", 2), ("2", "jam", 5)] and "target=3" in warning
    assert read(ratings, header=False).edges == graph.edges
    assert "target=3" in str(refusal("Ash,likes,tea\nBry,likes,jam\n"))
    assert read("a,b,road\nb,c,rail\n", weight=None).edges == [("a", "b", 1), ("b", "c", 1)]


@pytest.mark.parametrize(
    ("first", "rows", "guess"),
    [
        ("4 3\n", "1 2\n2 3\n3 4\n", "counts"),
        ("3 2\n", "a b\nb c\n", "counts"),
        ("4 4 2\n", "1 2 5\n2 3 7\n", "counts"),
        ("0,1,2\n", "0,1,5\n1,2,7\n", "numbers of the columns"),
        ("0,1\n", "5,0\n0,1\n", "numbers of the columns"),
        ("1 2\n", "a b\nb c\n", "numbers of the columns"),
        ("Column1,Column2\n", "a,b\nb,c\n", "numbers of the columns"),
    ],
)
def test_a_first_row_that_may_be_no_edge(read, doubted, first, rows, guess):
    graph, warning = doubted(first + rows)
    assert guess in warning and "skip_lines=1" in warning
    assert graph.edges == read(first + rows, header=False).edges
    assert len(graph.edges) == rows.count("\n") + 1
    assert read(first + rows, skip_lines=1).edges == read(rows).edges


@pytest.mark.parametrize("text", ["0,1\n0,2\n1,2\n", "1 2\n3 4\n", "1,2,3\n2,3,1\n1,3,9\n"])
def test_an_ordinary_first_row_gives_no_warning(read, text):
    assert len(read(text).edges) == text.count("\n")


def test_a_warning_points_at_the_caller(save):
    with pytest.warns(GraphFileWarning) as caught:
        MemorySource.from_file(save("3 2\n1 2\n2 3\n"))
    assert caught[0].filename == __file__


def test_a_small_bare_matrix(read, doubted):
    text = "0 1 2\n1 0 0\n2 0 0\n"
    graph, warning = doubted(text)
    assert graph.edges[0] == (0, 1, 2) and "file_format='matrix'" in warning
    assert read(text, file_format="matrix", directed=False).edges == [(0, 1, 1), (0, 2, 2)]


def test_a_larger_bare_matrix(read, refusal):
    distances = [[abs(u - v) for v in range(120)] for u in range(120)]
    graph = read("\n".join(" ".join(map(str, row)) for row in distances))
    assert graph.edges == [(u, v, abs(u - v)) for u in range(120) for v in range(120) if u != v]
    assert "file_format='matrix'" in str(refusal("1 2 3 4\n" * 4))


def test_what_a_matrix_means_by_no_edge(read, doubted):
    assert read("Trips\nkm,a,b,c\nb,-,0,3\na,,2,NA\nc,0,0,0\n").edges == [
        ("b", "c", 3),
        ("a", "b", 2),
    ]
    assert read(",a,b\na,0,0\nb,inf,0\n").edges == [("a", "b", 0)]
    assert read("a,b,c\n0,2,0\n0,0,3\n0,3,0\n").edges == ONE_EACH
    graph, warning = doubted(",a,b,c\na\nb,2\nc,9,3\n")
    assert graph.edges == [("b", "a", 2), ("c", "a", 9), ("c", "b", 3)]
    assert "directed=False" in warning


def test_a_malformed_matrix(refusal):
    assert refusal(",a,b,c\na,0,1,2\nb,0,0,far\nc,0,0,0\n").line == 3
    assert refusal(",a,b,c\na,0,1,2\nb,0,0,1\nc,5\n").line == 4
    assert "differ in 'Total'" in str(refusal(",a,b,c\na,0,1,2\nb,0,0,1\nc,0,0,0\nTotal,0,1,3\n"))
    assert "square" in str(refusal("0 1 2\n1 0 3\n", file_format="matrix"))


@pytest.mark.parametrize("gap", ["", "NA", "NaN", "\\N"])
def test_rows_with_no_weight(read, refusal, gap):
    text = f"from,to,time\na,b,2\nb,c,{gap}\n"
    assert "missing_weight='skip'" in str(refusal(text))
    skipped, filled = read(text, missing_weight="skip"), read(text, missing_weight=0.5)
    assert (skipped.edges, skipped.vertices) == ([("a", "b", 2)], [*"abc"])
    assert filled.edges == [("a", "b", 2), ("b", "c", 0.5)]
    assert "1 row with no 'time' skipped" in skipped.summary
    assert "1 row with no 'time' given 0.5" in filled.summary


def test_a_skipped_row_takes_its_other_cells_with_it(read):
    text = "from,to,km,oneway,road\nx,y,,no,A1\na,b,2,yes,A2\n"
    assert read(text, missing_weight="skip", data="road").edges == [("a", "b", 2, {"road": "A2"})]
    costs = "source,target,cost,reverse_cost\n1,2,3,\n"
    assert read(costs, missing_weight="skip").edges == [(1, 2, 3)]


@pytest.mark.parametrize("fill", ["drop", -1, float("nan"), True])
def test_a_missing_weight_that_is_no_weight(read, fill):
    with pytest.raises(ValueError, match="missing_weight"):
        read("a,b,1\n", missing_weight=fill)


def test_negative_weights_are_read_on_request(read, refusal):
    assert "allow_negative=True" in str(refusal("a,b,-2\n"))
    for text in ("a,b,-2\n", "a,b,\u22122\n"):
        assert read(text, allow_negative=True).edges == [("a", "b", -2)]


def test_an_empty_cell_in_an_unused_column(read):
    tntp = "<NUMBER OF LINKS> 2\n~\tfrom\tto\ttoll\tlength\tb\t;\n"
    tntp += "\t1\t2\t\t5\t1\t;\n\t2\t3\t0\t7\t\t;\n"
    assert read(tntp).edges == [(1, 2, 5), (2, 3, 7)]
    assert read("1,2,5,\n2,3,7,new\n3,4,1,\n", source=1, target=2, weight=3).edges[1] == (2, 3, 7)


@pytest.mark.parametrize(
    "header",
    [
        ":START_ID,:END_ID,distance:float",
        "a:START_ID(Stop),b:END_ID(Stop),cost:int",
        "~from,~to,weight:Double",
    ],
)
def test_a_typed_header(read, header):
    assert read(f"{header}\na,b,2\n").edges == [("a", "b", 2)]


def named(*names):
    graph = nx.DiGraph([("n0", "n1"), ("n1", "n2")])
    nx.set_node_attributes(graph, dict(zip(graph, names, strict=False)), "name")
    return "\n".join(nx.generate_graphml(graph))


def test_a_vertex_may_be_given_by_its_name(save):
    graph = MemorySource.from_file(save(named("Ash", "Ash", "Cor")))
    assert next(shortest_paths_sync(graph, "n0", "Cor")).vertices == ("n0", "n1", "n2")
    with pytest.raises(UnknownVertexError, match="'n0', 'n1'"):
        next(shortest_paths_sync(graph, "Ash", "Cor"))


def test_vertices_may_take_their_names(save, refusal):
    graph = MemorySource.from_file(save(named("Ash", "Bry", "Cor")), vertex_names="name")
    assert next(shortest_paths_sync(graph, "n0", "Cor")).vertices == ("Ash", "Bry", "Cor")
    assert "several nodes" in str(refusal(named("Ash", "Ash", "Cor"), vertex_names="name"))
    assert "'n2' has no" in str(refusal(named("Ash", "Bry"), vertex_names="name"))
    assert "no nodes" in str(refusal("a,b\n", vertex_names="name"))


def test_a_label_that_is_a_number_does_not_stand_for_another_number(read):
    nodes = [{"id": 0, "label": "1"}, {"id": 1, "label": "2"}, {"id": 5, "label": "five"}]
    assert read(json.dumps({"nodes": nodes, "edges": []})).aliases == {"five": [5]}


def test_labels_drawn_by_yed(read):
    shape = "<y:ShapeNode><y:NodeLabel>Ash<y:LabelModel/></y:NodeLabel></y:ShapeNode>"
    node = f'<node id="n0"><data key="d">{shape}</data></node>'
    text = f'<graphml xmlns:y="y"><graph>{node}</graph></graphml>'
    assert read(text).aliases == {"Ash": ["n0"]}


def test_a_oneway_column_that_is_all_empty_means_two_way(read):
    assert not read("from,to,km,oneway\na,b,2,\nb,c,3,\n").directed
    frame = pd.DataFrame({"from": ["a"], "to": ["b"], "oneway": [None]})
    assert not MemorySource.from_dataframe(frame).directed


@pytest.mark.parametrize(
    "text",
    [
        "node1,node2\na,b\nb,c\nb,a\nc,b\n",
        "from,to,km,direction\na,b,2,0\nb,c,3,1\n",
        "Ash,Bry\nCor,Dun\n",
        "n8,n9\nn1,n2\nn2,n3\n",
        "Ash,Bry,1\nCor,Dun,2\nDun,Elm,3\n",
    ],
    ids=["listed both ways", "out and home", "no edges meet", "like the rest", "a weight"],
)
def test_what_needs_no_warning(read, text):
    assert read(text).directed


def test_a_header_of_two_unknown_names(read):
    assert read("desde,hasta\na,b\n", header=True).edges == [("a", "b", 1)]


def test_a_stray_dash_under_a_matrix(read):
    assert read(",1,2,3\n1,0,5,0\n2,0,0,6\n3,0,0,0\n,,,\n,,-,\n").edges == [(1, 2, 5), (2, 3, 6)]


def test_neo4js_table_of_nodes_and_edges(read, save):
    text = "_id,_labels,name,lon,lat,_start,_end,_type\n7,:Port,Ash,1,2,,,\n,,,,,7,8,FERRY\n"
    text += "8,:Port,Bry,3,4,,,\n9,:Port,Cor,5,6,,,\n"
    graph = read(text)
    assert (graph.edges, graph.vertices, graph.aliases["Bry"]) == ([(7, 8, 1)], [7, 8, 9], [8])
    assert read(text, vertex_names="name").edges == [("Ash", "Bry", 1)]
    assert Coordinates.from_file(save(text))[9] == (5, 6)


def test_cytoscapes_edge_table(read, refusal):
    text = "SUID,interaction,name,weight\n1,binds,Fe (II) (binds) TF,2\n2,new,TF (old) R1,3\n"
    assert read(text).edges == [("Fe (II)", "TF", 2), ("TF", "R1", 3)]
    assert refusal(text + "3,binds,loose,4\n").line == 4
    assert read("name,interaction,partner\n1,pp,2\n").edges == [(1, 2, 1)]
