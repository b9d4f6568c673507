"""Paths as dicts and as data frames."""

import json
import random
import subprocess
import sys
from datetime import date
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import narwhals as nw
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
from fastapi.encoders import jsonable_encoder

from kstar_stream import export, shortest_paths, shortest_paths_many, shortest_paths_sync
from kstar_stream.sources import MemorySource

LONG_ID = 2**60 + 1
GRAPH = MemorySource(
    [
        ("a", "b", 1, {"id": LONG_ID, "weight": "heavy", "lanes": 2}),
        ("b", "c", 2.5, {"lanes": [1, 2]}),
        ("a", "c", 5, "ferry"),
    ]
)
LIBRARIES = pytest.mark.parametrize("library", ["pandas", "polars"])


def search(graph=GRAPH, start="a", target="c"):
    return list(shortest_paths_sync(graph, start, target, k=2))


def columns(frame):
    if isinstance(frame, pl.DataFrame):
        return frame.to_dict(as_series=False)
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def test_a_dict_is_a_jsonl_line():
    edges = [{"source": "a", "target": "c", "weight": 5, "data": "ferry"}]
    assert search()[1].to_dict() == {"rank": 2, "cost": 5, "vertices": ["a", "c"], "edges": edges}


def test_a_dict_holds_only_what_json_has():
    data = {"on": date(2020, 1, 2), "odd": np.nan, (1, 2): {3}, "raw": b"\xff", "n": np.int64(4)}
    cost = Decimal("0.1000000000000000000001")
    (path,) = search(MemorySource([("a", (1, "x"), cost, data)]), target=(1, "x"))
    record = path.to_dict()
    assert json.loads(json.dumps(record, allow_nan=False)) == record
    assert (record["cost"], record["vertices"]) == (0.1, ["a", [1, "x"]])
    expected = {"on": "2020-01-02", "odd": None, "(1, 2)": [3], "raw": "ff", "n": 4}
    assert record["edges"][0]["data"] == expected
    assert path.to_dict(exact=True)["cost"] == cost
    assert search(MemorySource([("a", "c", Fraction(1, 4))]))[0].to_dict()["cost"] == 0.25


def test_fastapi_encodes_a_path():
    paths = search()
    assert jsonable_encoder({"paths": paths}) == {"paths": [path.to_dict() for path in paths]}


def test_a_path_is_still_one_value_to_pandas_and_numpy():
    paths = search()
    assert pd.DataFrame(paths, columns=["path"])["path"].tolist() == paths
    assert np.array(paths).tolist() == paths
    with pytest.raises(TypeError, match="not iterable"):
        iter(paths[0])


@LIBRARIES
def test_a_row_for_each_path(library):
    frame = export.to_dataframe(shortest_paths_sync(GRAPH, "a", "c", k=2), library=library)
    assert type(frame).__module__.startswith(library)
    assert columns(frame) == {
        "rank": [1, 2],
        "cost": [3.5, 5],
        "hops": [2, 1],
        "start": ["a", "a"],
        "target": ["c", "c"],
        "vertices": [["a", "b", "c"], ["a", "c"]],
        "proven": [True, True],
    }


@LIBRARIES
def test_a_row_for_each_edge_loses_nothing(library):
    assert columns(export.to_dataframe(search(), per="edge", library=library)) == {
        "rank": [1, 1, 2],
        "step": [1, 2, 1],
        "source": ["a", "b", "a"],
        "target": ["b", "c", "c"],
        "weight": [1, 2.5, 5],
        "cost_so_far": [1, 3.5, 5],
        "proven": [True, True, True],
        "id": [LONG_ID, None, None],
        "data_weight": ["heavy", None, None],
        "lanes": [2, [1, 2], None],
        "data": [None, None, "ferry"],
    }


@LIBRARIES
@pytest.mark.parametrize("vertices", [[1, "1", 2.5], [(0, "a"), (1, "b")]])
def test_vertices_of_any_type(library, vertices):
    graph = MemorySource(pairwise(vertices))
    frame = export.to_dataframe(search(graph, vertices[0], vertices[-1]), library=library)
    assert (columns(frame)["start"], columns(frame)["vertices"]) == (vertices[:1], [vertices])


@LIBRARIES
@pytest.mark.parametrize("values", [[[1], [2.5]], [["a"], [1]], [{"a": 1}, {"b": 2}]])
def test_nested_data_is_not_cast(library, values):
    graph = MemorySource([("a", "c", 1, {"extra": value}) for value in values])
    frame = export.to_dataframe(search(graph), per="edge", library=library)
    assert columns(frame)["extra"] == values


@LIBRARIES
def test_no_paths_still_have_columns(library):
    frame = export.to_dataframe([], library=library)
    assert (len(frame), list(frame.columns)[:2]) == (0, ["rank", "cost"])


@LIBRARIES
def test_an_osmnx_graph(campolide, library):
    graph = MemorySource.from_networkx(campolide, weight="length")
    paths = search(graph, 416835524, 1837296327)
    frame = columns(export.to_dataframe(paths, per="edge", library=library))
    assert sum(frame["length"]) == pytest.approx(paths[0].cost + paths[1].cost)
    assert "LINESTRING" in json.dumps(paths[0].to_dict())


def test_a_search_that_runs_out_of_effort_is_marked_in_every_output():
    rng, grid = random.Random(1), nx.grid_2d_graph(25, 25)
    graph = MemorySource([(u, v, rng.uniform(1, 2)) for u, v in grid.edges], directed=False)
    options = {"k": 3, "max_overlap": 0.3, "overlap_effort": 0}
    paths = list(shortest_paths_sync(graph, (0, 0), (24, 24), **options))
    points, proven = {vertex: vertex for vertex in grid}, [path.proven for path in paths]
    assert set(proven) == {True, False}

    marks = [None if each else False for each in proven]
    assert [path.to_dict().get("proven") for path in paths] == marks
    features = export.to_geojson(paths, points)["features"]
    assert [feature["properties"].get("proven") for feature in features] == marks
    assert export.to_dataframe(paths)["proven"].tolist() == proven
    assert export.to_dataframe(paths, per="edge").groupby("rank")["proven"].all().tolist() == proven
    entries = export.plot(paths, points).legends[0].get_texts()
    assert ["not proven" not in entry.get_text() for entry in entries] == proven
    assert export.to_map(paths, points).html.count(", not proven") == proven.count(False)


def test_wrong_arguments():
    with pytest.raises(TypeError, match="async for"):
        export.to_dataframe(shortest_paths(GRAPH, "a", "c"))
    with pytest.raises(TypeError, match="paths from a search"):
        export.to_dataframe([["a", "b"]])
    with pytest.raises(ValueError, match="'path' or 'edge'"):
        export.to_dataframe([], per="vertex")
    with pytest.raises(TypeError, match=r"Coordinates\.from_networkx"):
        export.to_geojson([], GRAPH)


def test_each_missing_library_is_named_and_none_is_needed_to_import():
    script = """
import sys
for name in "pandas", "polars", "matplotlib", "numpy", "xstatic.pkg.leaflet":
    sys.modules[name] = None
from kstar_stream import export
for call in export.to_dataframe, export.plot, lambda paths: export.to_map(paths, {}):
    try:
        call([])
    except ImportError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    frame, picture, page = done.stdout.splitlines()
    assert "pip install pandas" in frame and "[plot]" in picture and "[plot]" in page


def many_results():
    results = list(shortest_paths_many(GRAPH, [("a", "c"), ("c", "a"), ("a", "nowhere")], k=2))
    return results[::-1]


@LIBRARIES
def test_every_pair_has_a_row_in_the_order_of_the_input(library):
    frame = nw.from_native(export.to_dataframe(many_results(), library=library))
    assert (frame.columns[0], frame.columns[-1]) == ("pair", "error")
    assert frame["pair"].to_list() == [0, 0, 1, 2]
    assert frame["target"].to_list() == ["c", "c", "a", "nowhere"]
    assert frame["rank"].is_null().to_list() == [False, False, True, True]
    assert frame["cost"].drop_nulls().to_list() == [3.5, 5]
    assert frame["error"].is_null().to_list() == [True, True, True, False]
    assert "no vertex 'nowhere'" in frame["error"][3]


def test_a_failed_pair_is_warned_of_where_it_has_no_row():
    with pytest.warns(export.ExportWarning, match="1 pair, of which the first is 'a' to 'nowhere'"):
        frame = export.to_dataframe(many_results(), per="edge")
    assert frame[["pair", "rank", "step"]].values.tolist() == [[0, 1, 1], [0, 1, 2], [0, 2, 1]]
    with pytest.warns(export.ExportWarning, match="missing for 1 pair"):
        routes = export.to_geojson(many_results(), dict.fromkeys("abc", (0, 0)))
    assert len(routes["features"]) == 2


NAMES = {"a": "Aristotle", "b": None}


@LIBRARIES
@pytest.mark.parametrize("labels", [NAMES, NAMES.get, NAMES.__getitem__, pd.Series(NAMES)])
def test_labels_name_the_vertices_and_the_ids_are_kept(labels, library):
    path = next(shortest_paths_sync(GRAPH, "a", "c"))
    paths, edges = (
        nw.from_native(export.to_dataframe(path, per=per, labels=labels, library=library))
        for per in ("path", "edge")
    )
    assert paths.select("start", "start_id", "target").rows() == [("Aristotle", "a", "c")]
    assert paths["vertices"].to_list() == [["Aristotle", "b", "c"]]
    assert paths["vertex_ids"].to_list() == [["a", "b", "c"]]
    assert edges.select("source", "source_id").rows() == [("Aristotle", "a"), ("b", "b")]
    (feature,) = export.to_geojson(path, dict.fromkeys("abc", (0, 0)), labels=labels)["features"]
    assert feature["properties"]["vertices"] == ["Aristotle", "b", "c"]
    assert feature["properties"]["vertex_ids"] == ["a", "b", "c"]


@pytest.mark.parametrize("labels", ["name", 3, {"a"}])
def test_labels_that_name_nothing_are_refused(labels):
    with pytest.raises(TypeError, match="labels is a mapping or a function"):
        export.to_dataframe([], labels=labels)
