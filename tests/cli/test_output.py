import csv
import io
import json
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from xml.etree import ElementTree

import pytest
from matplotlib.image import imread

from kstar_stream._cli.text import as_cell, tidy_cost
from tests.cli.running import PLACES, TRIP, jsonl, run

NAMES = ["=1+1", "[red]x[/]", "a\x1b[2Jb\x9b", "$\\nope{$", "x;=2", "two\nlines", "\u202ez", "007"]


@pytest.fixture
def odd_trip(tmp_path):
    links = [{"source": u, "target": v} for u, v in pairwise(NAMES)]
    graph = {"directed": True, "nodes": [{"id": name} for name in NAMES], "links": links}
    (tmp_path / "odd.json").write_text(json.dumps(graph))
    return "paths", tmp_path / "odd.json", NAMES[0], NAMES[-1]


def svg_texts(file):
    return [each.text for each in ElementTree.parse(file).iterfind(".//{*}text")]


def test_a_jsonl_line():
    edges = [
        {"source": "a", "target": "b", "weight": 1, "data": None},
        {"source": "b", "target": "c", "weight": 2, "data": None},
    ]
    assert jsonl("paths", "-", "a", "c", stdin="a b 1\nb c 2").records == [
        {"rank": 1, "cost": 3, "vertices": ["a", "b", "c"], "edges": edges}
    ]


def test_json_holds_values_that_python_has_and_json_lacks(plug_in):
    result = jsonl("paths", "toy:decimal", "a", "(1, 'x')")
    record = json.loads(result.out, parse_float=Decimal, parse_constant=pytest.fail)
    assert record["cost"] == Decimal("0.2000000000000000000000000002")
    assert record["vertices"] == ["a", "00000000-0000-0000-0000-000000000001", [1, "x"]]
    assert record["edges"][0]["data"] == {
        "on": "2020-01-02",
        "odd": None,
        "(1, 2)": [3],
        "raw": "ff",
    }
    assert jsonl("paths", "toy:fraction", "a", "b").costs == [1 / 3]


@pytest.mark.parametrize(
    ("cost", "text"),
    [
        (44.653000000000006, "44.653"),
        (3.0, "3"),
        (12345678901234.0, "12345678901234"),
        (1e-20, "1e-20"),
        (Decimal("1E+2"), "100"),
        (Fraction(1, 3), "1/3"),
    ],
)
def test_tidy_cost(cost, text):
    assert tidy_cost(cost) == text


def test_names_stay_text_in_the_table(odd_trip):
    _, row = run(*odd_trip).out.splitlines()
    assert row.isprintable()
    assert r"=1+1 → [red]x[/] → a\x1b[2Jb\x9b → " in row


def test_names_come_back_from_jsonl(odd_trip):
    result = jsonl(*odd_trip)
    assert result.out.strip().isprintable()
    assert result.records[0]["vertices"] == NAMES


def test_names_come_back_from_csv_and_are_no_formulas(odd_trip):
    out = run(*odd_trip, "--format", "csv").out
    header, (*figures, vertices) = csv.reader(io.StringIO(out))
    assert (header, figures) == (["rank", "cost", "edges", "vertices"], ["1", "7", "7"])
    assert json.loads(vertices) == NAMES
    assert ";" not in out


@pytest.mark.parametrize(
    ("vertex", "cell"),
    [
        ("=A1", "'=A1"),
        (" @x", "' @x"),
        ("a;+1", "a;'+1"),
        ("\t=1", r"\t=1"),
        (-5, "-5"),
        ("a-b", "a-b"),
    ],
)
def test_a_cell_is_no_formula(vertex, cell):
    assert as_cell(vertex) == cell


def test_an_ascii_locale():
    ascii_only = {"env": {"PYTHONIOENCODING": "ascii"}, "own_process": True}
    assert r"Geneva -> Z\xfcrich" in run(*TRIP, **ascii_only).out
    assert "Zürich" in jsonl(*TRIP, **ascii_only).records[0]["vertices"]


def test_geojson():
    collection = json.loads(run(*TRIP, "--nodes", PLACES, "--format", "geojson").out)
    assert [each["properties"]["rank"] for each in collection["features"]] == [1, 2, 3, 4, 5]
    line = collection["features"][0]["geometry"]
    assert line["type"] == "LineString"
    assert (line["coordinates"][0], line["coordinates"][-1]) == ([-9.14, 38.72], [16.37, 48.21])


def test_geojson_is_whole_after_an_error():
    result = run(*TRIP, "--nodes", PLACES, "--format", "geojson", "--max-expansions", 3)
    assert (result.code, json.loads(result.out)["features"]) == (5, [])


def test_a_vertex_with_no_point_is_reported_once():
    nodes = "name,lon,lat\nLisbon,-9,38\nVienna,16,48"
    result = run(*TRIP, "--nodes", "-", "--format", "geojson", stdin=nodes)
    assert json.loads(result.out)["features"][0]["geometry"]["coordinates"] == [[-9, 38], [16, 48]]
    assert result.err.count("no point for") == 1


def test_a_map(tmp_path):
    assert run(*TRIP, "-k", 9, "--nodes", PLACES, "--plot", tmp_path / "map.svg").code == 0
    assert {"Lisbon to Vienna", "9 paths", "#1, cost 2920", "Rome"} <= {
        *svg_texts(tmp_path / "map.svg")
    }


def test_a_picture_without_coordinates_keeps_names_as_text(odd_trip, tmp_path):
    assert run(*odd_trip, "--plot", tmp_path / "odd.SVG").code == 0
    texts = svg_texts(tmp_path / "odd.SVG")
    assert {"$\\nope{$", "1 path; positions are schematic"} <= {*texts}


@pytest.mark.parametrize(("ends", "code"), [(["a", "a"], 0), (["a", "b"], 0), (["a", "x"], 1)])
def test_pictures_of_loops_and_of_nothing(ends, code, tmp_path):
    picture = tmp_path / "odd.png"
    result = run("paths", "-", *ends, "--plot", picture, stdin="a b 1\nb c 1\nc b 1\nb b 1\nx y 1")
    assert (result.code, "Warning" in result.err) == (code, False)
    assert imread(picture).std() > 0


def test_csv_holds_exact_costs_and_vertices_of_any_type(plug_in):
    out = run("paths", "toy:decimal", "a", "(1, 'x')", "--format", "csv").out
    _, (_, cost, _, vertices) = csv.reader(io.StringIO(out))
    assert cost == "0.2000000000000000000000000002"
    assert json.loads(vertices) == ["a", "00000000-0000-0000-0000-000000000001", [1, "x"]]
