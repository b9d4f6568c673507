import csv
import gzip
import io
import math
import pickle
import random
import sys
import unicodedata

import pytest

from kstar_stream._model.messages import Message
from kstar_stream.sources import Coordinates, GraphFileError, MemorySource
from tests.files.conftest import read_graph

HEADER = "source,target,distance\n"
ROWS = "São Brás,NA,1200.5\nNA,Évora,7\n"
CLEAN = HEADER + ROWS
EDGES = [("São Brás", "NA", 1200.5), ("NA", "Évora", 7)]
TABS, SEMICOLONS = CLEAN.replace(",", "\t"), CLEAN.replace(",", ";")

SAVED_AS = {
    "clean": CLEAN,
    **{code: CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "cp1252": CLEAN.encode("cp1252"),
    "unicode text": TABS.replace("\n", "\r\n").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
    "no-break space": CLEAN.replace(" ", "\xa0"),
    "nul padding": CLEAN.replace("NA", "NA\0\0"),
    "bars": CLEAN.replace(",", "|"),
    "decimal comma": SEMICOLONS.replace(".", ","),
    "decimal comma, no header": ROWS.replace(",", ";").replace(".", ","),
    "thousands points": SEMICOLONS.replace("1200.5", "1.200,5"),
    "thousands commas": CLEAN.replace("1200.5", '"1,200.5"'),
    "thousands spaces": TABS.replace("1200.5", "1\u202f200,5"),
    "exponent": CLEAN.replace("1200.5", "1.2005E+03"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Roads from here to there\n\n" + CLEAN,
    "padded titles": "Roads,,\nExported,2024-01-05,\n,,\n" + CLEAN,
    "header behind #": "# a note\n#" + CLEAN,
    "header behind # and a title": "Roads\n# " + CLEAN,
    "no header": ROWS,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "comment among rows": CLEAN + "# NA,Faro,3\n#the end\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "stray spaces": ' Source , TARGET , Distance (km) \n "São Brás" , NA , 1200.5\nNA ,Évora,7 \n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "any order": "km,note,to,id,from\n1200.5,,NA,1,São Brás\n7,x,Évora,2,NA\n",
    "quoted words": 'From north to south\nfrom to cost\n"São Brás"  NA 1200.5\n NA Évora\t7\n',
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it(read, form):
    graph = read(SAVED_AS[form])
    assert (graph.edges, graph.directed) == (EDGES, True)


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("1 2\n2 -3\n", [(1, 2, 1), (2, -3, 1)]),
        ("007,7\n7,8\n", [("007", "7", 1), ("7", "8", 1)]),
        ("1,2.0\n2,1e+05\n", [(1, 2, 1), (2, 100000, 1)]),
        ("1.1,1.10\n", [("1.1", "1.10", 1)]),
        ("a b 1,5\nb c 2,25\n", [("a", "b", 1.5), ("b", "c", 2.25)]),
        ("1, 2, 3\n2, 3, 4.5\n", [(1, 2, 3), (2, 3, 4.5)]),
        ("1 2\t5\n2 3\t6\n", [(1, 2, 5), (2, 3, 6)]),
        ("Paris, FR\tRome, IT\n", [("Paris, FR", "Rome, IT", 1)]),
        ("# note\n%C3%81 b\nb %C3%81\n", [("%C3%81", "b", 1), ("b", "%C3%81", 1)]),
        ("start,end,4\nu,v,5\n", [("start", "end", 4), ("u", "v", 5)]),
        ("v1,v2\nv3,v4\n", [("v1", "v2", 1), ("v3", "v4", 1)]),
        ("V1,V2\n3,4\n", [(3, 4, 1)]),
        ("source,target\nsource,a\na,target\n", [("source", "a", 1), ("a", "target", 1)]),
        (",source,target\n0,a,b\n", [("a", "b", 1)]),
        (f"a,b,{2**70 + 1}\nb,c,inf\n", [("a", "b", 2**70 + 1), ("b", "c", math.inf)]),
        ("a;b;1.234\nb;c;0.5\n", [("a", "b", 1.234), ("b", "c", 0.5)]),
        ("a;b;1.234\nb;c;0,5\n", [("a", "b", 1234), ("b", "c", 0.5)]),
    ],
)
def test_names_and_numbers(read, text, edges):
    assert repr(read(text).edges) == repr(edges)


@pytest.mark.parametrize(
    ("text", "line", "option", "options", "first_edge"),
    [
        ("from,to,length,time\na,b,1,2\n", 1, "weight=", {"weight": "TIME"}, ("a", "b", 2)),
        ("from,to,source\na,b,map\n", 1, "source=", {"source": "from"}, ("a", "b", 1)),
        ("from,to,lanes\na,b,2\n", 1, "weight=None", {"weight": None}, ("a", "b", 1)),
        ("from,to,w,w\na,b,1,2\n", 1, "weight=", {"weight": 4}, ("a", "b", 2)),
        ("p,q,km\na,b,2\n", 1, "target=", {"source": "q", "target": "p"}, ("b", "a", 2)),
        ("x,a,y,b\n", 1, "source=", {"source": "2", "target": 4}, ("a", "b", 1)),
        ('a,b,5\nb,c,"1,234"\n', 2, "decimal=", {"decimal": ","}, ("a", "b", 5)),
        ("a;b;1.234\n", 1, "decimal=", {"decimal": ","}, ("a", "b", 1234)),
        ("#a,b,1\nb,c,2\n", 1, "comment=", {"comment": "none"}, ("#a", "b", 1)),
        ("#a,b,1\nb,c,2\n", 1, "comment=", {"comment": "#"}, ("b", "c", 2)),
        ("u,v\nv,w\n", 1, "header=False", {"header": False}, ("u", "v", 1)),
        ("a,b\nfrom,to\nc,d\n", 1, "skip_lines=1", {"skip_lines": 1}, ("c", "d", 1)),
        ("dtmc\n0 1 0.5\n1 2 1\n", 1, "skip_lines=1", {"skip_lines": 1}, (0, 1, 0.5)),
        ("a;x,b,1\n", 1, "delimiter=", {"delimiter": ","}, ("a;x", "b", 1)),
        ("# directed or undirected\n1 2\n", 1, "directed=False", {"directed": False}, (1, 2, 1)),
        ("Łódź,b\n".encode("cp1250"), 1, "encoding=", {"encoding": "cp1250"}, ("Łódź", "b", 1)),
        ("Киев,b\n".encode("cp1251"), 1, "encoding=", {"encoding": "cp1251"}, ("Киев", "b", 1)),
    ],
)
def test_the_option_in_the_message_settles_it(
    read, refusal, text, line, option, options, first_edge
):
    error = refusal(text)
    assert error.line == line and f"line {line}:" in str(error) and option in str(error)
    assert option.partition("=")[0] in Message.of(error).options
    assert read(text, **options).edges[0] == first_edge


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        *((f"a,b,{cell}", "not a number") for cell in ("n/a", "NaN", "1_0", "1e999")),
        ("a,b,", "no number"),
        ("a,b," + "9" * 301, "limit of 300 characters"),
        ("a,b,-1", "negative"),
        ("Total,,9", "no target"),
        ("a,b", "2 cells"),
        ("a,b,1,5", "4 cells"),
        ('"a,b,1', "quotes"),
        ('a,b,"1,5"', "different decimal marks"),
        (HEADER.strip(), "repeats the header"),
        ("a\0b,c,1", "NUL"),
    ],
    ids=lambda value: value[:20],
)
def test_no_row_is_dropped(refusal, row, cause):
    error = refusal(f"{CLEAN}\n{row}\nc,d,2\n")
    assert error.line == 5 and cause in str(error)


def test_a_first_row_with_a_bad_weight_is_no_header(refusal):
    assert "header=False" in str(refusal("a,b,far\nb,c,1\n", source=1, target=2, weight=3))


def test_mixed_encodings_are_refused(refusal):
    assert refusal(CLEAN.encode() + "é,b,1\n".encode("cp1252")).line == 4


def test_cells_agree_with_the_csv_module(read):
    rng = random.Random(1)

    def name():
        return "a" + "".join(rng.choices('ab,;"\n #', k=rng.randint(0, 6))) + "z"

    rows = [(name(), name(), rng.randint(0, 9)) for _ in range(2000)]
    for delimiter in ",;\t":
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter).writerows([("source", "target", "weight"), *rows])
        assert read(text.getvalue()).edges == rows


@pytest.mark.parametrize(
    "text",
    [
        "# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n1\t2\n",
        "An undirected network\nsource,target\n1,2\n",
        "% sym unweighted\n% 1 2 2\n1 2 5 1082040961\n",
        "Source,Target,Type,Id,Label,Weight\n1,2,Undirected,0,,1\n",
    ],
)
def test_a_file_that_says_it_is_undirected(read, text):
    graph = read(text)
    assert (graph.edges, graph.directed) == ([(1, 2, 1)], False)
    assert read(text, directed=True).directed


def test_gephi_may_mix_directions(read):
    graph = read("Source,Target,Type\na,b,Directed\nb,c,Undirected\n")
    assert (graph.edges, graph.directed) == ([("a", "b", 1), ("b", "c", 1), ("c", "b", 1)], True)


def test_konect_weights_and_sides(read):
    assert read("% asym posweighted\n1 2 2.5 1082040961\n").edges == [(1, 2, 2.5)]
    assert read("% bip unweighted\n1 1\n").edges == [("L1", "R1", 1)]


def test_a_string_score_is_no_cost_unless_asked(read, refusal):
    text = "protein1 protein2 combined_score\n9606.A 9606.B 490\n"
    assert "combined_score" in str(refusal(text))
    assert read(text, weight="combined_score").edges == [("9606.A", "9606.B", 490)]


def test_pgrouting_costs_say_which_arcs_exist(read):
    text = "id,source,target,cost,reverse_cost,length\n1,1,2,3,4,9\n2,2,3,-1,5,8\n3,3,4,6,6,7\n"
    assert read(text).edges == [(1, 2, 3), (2, 1, 4), (3, 2, 5), (3, 4, 6), (4, 3, 6)]
    assert read(text, weight="length").edges[:3] == [(1, 2, 9), (2, 1, 9), (3, 2, 8)]
    assert read(text, directed=False).edges == [(1, 2, 3), (2, 1, 4), (3, 2, 5), (3, 4, 6)]


def test_the_summary_says_what_was_read(save):
    path = save(("Roads\n" + SEMICOLONS.replace(".", ",")).encode("cp1252"))
    summary = MemorySource.from_file(path).summary
    assert summary.startswith(
        f"{path}: 3 vertices, 2 edges, directed; from 'source' to 'target', weight 'distance'; "
    )
    assert all(note in summary for note in ("cp1252", "decimal commas", "1 line above"))
    assert "both ways" in read_graph(save("a,b\nb,a\n"), directed=False).summary


def test_the_summary_counts_a_comment_under_the_header(read):
    assert "passed over 1 comment" in read("from,to\n% note\n1,2\n").summary


def test_columns_kept_as_data(save):
    graph = MemorySource.from_file(save("from,to,road\na,b,A1\n"), data=["road"])
    assert list(graph.edges()) == [("a", "b", 1, {"road": "A1"})]


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(SAVED_AS["gzip"])))
    assert read_graph("-").edges == EDGES
    assert not sys.stdin.closed


def test_messages_hold_no_terminal_codes(refusal):
    error = refusal("from,to,cost\na,b,\x1b[2J\n")
    assert str(error).isprintable()
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.path, copy.line) == (str(error), error.path, 2)


def test_unreadable_files(tmp_path, refusal):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(GraphFileError, match="cannot be read"):
            read_graph(path)
    assert "no edges" in str(refusal(""))
    assert "no edges" in str(refusal(HEADER))
    assert "cut short" in str(refusal(SAVED_AS["gzip"][:-9]))
    assert "cut short" in str(refusal(SAVED_AS["utf-16"][:-1]))
    assert "'source', 'target', 'distance'" in str(refusal(CLEAN, weight="time"))


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "hex"},
        {"delimiter": "ab"},
        {"decimal": ";"},
        {"file_format": "osm"},
        {"skip_lines": -1},
    ],
)
def test_wrong_options(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(CLEAN, **options)


def test_no_weight_means_unweighted(read):
    text = "source,target,weight\na,b,5\n"
    assert (read(text).edges, read(text, weight=None).edges) == ([("a", "b", 5)], [("a", "b", 1)])


@pytest.mark.parametrize(
    ("kind", "option", "cure"),
    [
        (MemorySource, "undirected", "give directed=False"),
        (MemorySource, "unweighted", "give weight=None"),
        (MemorySource, "sep", "it has source, .*delimiter"),
        (Coordinates, "undirected", "it has .*geographic"),
    ],
)
def test_an_unknown_option_points_to_the_right_one(save, kind, option, cure):
    with pytest.raises(TypeError, match=f"from_file has no option '{option}'; {cure}"):
        kind.from_file(save(CLEAN), **{option: True})
