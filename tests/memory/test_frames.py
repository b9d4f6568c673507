"""Graphs from pandas, polars, Arrow and DuckDB."""

import pickle
import random
import sys
from datetime import date, timedelta
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from kstar_stream import Edge, InvalidEdgeError
from kstar_stream.sources import MemorySource

FRAMES = {
    "pandas": pd.DataFrame,
    "pandas of objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "pandas on Arrow": lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "Arrow": pa.table,
    "Arrow stream": lambda columns: pa.table(columns).to_reader(max_chunksize=3),
    "DuckDB": lambda columns: duckdb.from_arrow(pa.table(columns)),
}
each_frame = pytest.mark.parametrize("frame", FRAMES.values(), ids=FRAMES)

NAMES = [
    range(6),
    [-5, 0, 7, 10**12, 2**62 + 1],
    [-(10**15), 3, 10**15],
    ["a", "7", "07", "", "Zürich", "NA"],
    [0.5, 1.0, 2.0],
    [date(2024, 1, 1), date(2024, 2, 29)],
]
WEIGHTS = [[0, 1, 2**53 + 1], [0.0, 0.1, float("inf")], [Decimal("0.10"), Decimal("2.25")]]


def exactly(graph):
    """All that a graph holds, with its order and its types."""
    return repr((graph.vertices, list(graph.edges()), graph.directed))


@each_frame
def test_random_frames_give_the_graph_of_their_rows(frame):
    rng = random.Random(3)
    for names in NAMES:
        for weights in WEIGHTS:
            pools = {"source": names, "target": names, "weight": weights, "road": ["A", "B"]}
            size, directed = rng.randint(1, 30), rng.random() < 0.5
            columns = {name: rng.choices(pool, k=size) for name, pool in pools.items()}
            rows = zip(*columns.values(), strict=True)
            edges = [(u, v, weight, {"road": road}) for u, v, weight, road in rows]
            graph = MemorySource.from_dataframe(frame(columns), data=["road"], directed=directed)
            assert exactly(graph) == exactly(MemorySource(edges, directed=directed))
            assert exactly(pickle.loads(pickle.dumps(graph))) == exactly(graph)


@each_frame
def test_columns_are_found_by_the_names_that_files_use(frame, tmp_path):
    columns = {"id": [7, 8], "To": ["b", "c"], "Length (km)": [2.5, 4.5], "from_node": ["a", "b"]}
    pd.DataFrame(columns).to_csv(tmp_path / "roads.csv", index=False)
    graph = MemorySource.from_dataframe(frame(columns))
    assert list(graph.edges()) == [Edge("a", "b", 2.5), Edge("b", "c", 4.5)]
    assert exactly(graph) == exactly(MemorySource.from_file(tmp_path / "roads.csv"))


@each_frame
@pytest.mark.parametrize(
    ("more", "arcs"),
    [
        ({"oneway": ["yes", "-1", None]}, "ab cb ca ac"),
        ({"is_bidirectional": [0, 0, 1]}, "ab bc ca ac"),
        ({"directed": [False] * 3}, "ab bc ca ba cb ac"),
        ({"cost": [1, -1, 2], "reverse_cost": [-1, 3, 4]}, "ab cb ca ac"),
        ({"to": ["b", "a", "a"], "oneway": [False, False, True]}, "ab ba ca"),
    ],
    ids=["OpenStreetMap", "GTFS", "GMNS", "pgRouting", "listed both ways"],
)
def test_columns_of_directions_are_obeyed_as_in_files(frame, more, arcs, tmp_path):
    columns = {"from": ["a", "b", "c"], "to": ["b", "c", "a"], **more}
    pd.DataFrame(columns).to_csv(tmp_path / "roads.csv", index=False)
    graph = MemorySource.from_dataframe(frame(columns))
    assert sorted(u + v for u, v, *_ in graph.edges()) == sorted(arcs.split())
    assert exactly(graph) == exactly(MemorySource.from_file(tmp_path / "roads.csv"))
    as_listed = MemorySource.from_dataframe(frame(columns), weight=None, directed=True)
    assert len(list(as_listed.edges())) == 3


def test_unclear_directions_bring_a_warning():
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "oneway": ["no", "Sundays"]})
    with pytest.warns(UserWarning, match="'Sundays' in 'oneway'") as caught:
        assert len(list(MemorySource.from_dataframe(frame).edges())) == 2
    assert caught[0].filename == __file__


@each_frame
def test_what_is_unclear_or_missing_is_explained(frame):
    def refused(error, match, more, **options):
        with pytest.raises(error, match=match):
            MemorySource.from_dataframe(frame({"u": [1, 2], "v": [2, 3], **more}), **options)

    if frame is not FRAMES["pandas of objects"]:
        refused(ValueError, r"which column.*score", {"score": [1, 2]})
    refused(ValueError, r"which column.*'km', 'time'", {"km": [1, 2], "time": [1, 2]})
    refused(ValueError, r"source= one of \['u', 'from'\]", {"from": [1, 2]})
    refused(ValueError, "no column 'km'", {}, weight="km")
    refused(ValueError, "cannot be both ends", {}, source="v")
    refused(InvalidEdgeError, "row 1 has no 'v'", {"v": [2, None]})
    refused(InvalidEdgeError, "row 0 has no 'u'", {"u": [float("nan"), 1.0]})
    refused(InvalidEdgeError, "2 -> 3 has weight", {"weight": [1, None]})
    refused(InvalidEdgeError, "2 -> 3 has weight -1", {"weight": [1, -1]})


@each_frame
def test_a_frame_with_no_weights_counts_edges(frame):
    ends = {"source": [1], "target": [2]}
    kept = MemorySource.from_dataframe(frame({**ends, "id": [5], "km": [3]}), data="km")
    assert list(kept.edges()) == [Edge(1, 2, 1, {"km": 3})]
    with pytest.warns(UserWarning, match="'length' does not hold plain numbers") as caught:
        graph = MemorySource.from_dataframe(frame({**ends, "length": ["1h 30min"]}))
    assert list(graph.edges()) == [Edge(1, 2, 1)] and caught[0].filename == __file__
    assert MemorySource.from_dataframe(pd.DataFrame(ends).head(0)).vertices == ()


def test_what_only_pandas_allows():
    def edges(frame, **options):
        return [edge[:3] for edge in MemorySource.from_dataframe(frame, **options).edges()]

    mixed = pd.DataFrame([[(0, 0), "1", 2], ["1", 1, 3]], index=["x", "y"])
    assert edges(mixed, source=0, target=1, weight=2) == [((0, 0), "1", 2), ("1", 1, 3)]
    streets = pd.DataFrame({"u": [5], "v": [6], "key": [0], "length": [9.5]})
    assert edges(streets.set_index(["u", "v", "key"])) == [(5, 6, 9.5)]
    assert edges(streets.astype({"u": "category", "v": "Int8"})) == [(5, 6, 9.5)]
    assert edges(streets.astype({"u": str, "v": str}).astype({"u": "category"})) == [
        ("5", "6", 9.5)
    ]
    assert edges(streets.set_axis(["u", "v", "x", "x"], axis=1), weight=None) == [(5, 6, 1)]
    with pytest.raises(ValueError, match="several columns are called 'x'"):
        edges(streets.set_axis(["u", "v", "x", "x"], axis=1), weight="x")
    with pytest.raises(InvalidEdgeError, match="row 'y' has no 0"):
        edges(mixed.replace({"1": None}), source=0, target=2, weight=None)


def test_the_graph_does_not_change_with_the_frame():
    cells = np.array([[1, 2, 3, 4]])
    frame = pd.DataFrame(cells, columns=["source", "target", "weight", "lanes"], copy=False)
    graph = MemorySource.from_dataframe(frame, data=["lanes"])
    cells[:] = 0
    assert list(graph.edges()) == [Edge(1, 2, 3, {"lanes": 4})]


def test_polars_needs_neither_numpy_nor_arrow(monkeypatch):
    frame = pl.DataFrame({"from": ["a"], "to": ["b"], "km": [2.5]})
    monkeypatch.setitem(sys.modules, "numpy", None)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert list(MemorySource.from_dataframe(frame).edges()) == [Edge("a", "b", 2.5)]


@each_frame
@pytest.mark.parametrize(
    ("more", "weights"),
    [
        ({"distance": ["5", " 2.5"]}, [5, 2.5]),
        ({"distance": ["5", "2,5"], "lanes": [1, 2]}, [5, 2.5]),
        ({"Length": ["3 km", "4km"]}, [3, 4]),
        ({"duration": [timedelta(minutes=2), timedelta(seconds=1)]}, [120, 1]),
        ({"cost": ["7", "8"], "length": [1, 2]}, [7, 8]),
        ({"cost": ["7", "8"], "reverse_cost": ["-1", "9"]}, [7, 8, 9]),
    ],
)
def test_text_and_durations_weigh_what_they_do_in_a_file(frame, more, weights, tmp_path):
    columns = {"from": ["a", "b"], "to": ["b", "c"], **more}
    pd.DataFrame(columns).to_csv(tmp_path / "roads.csv", index=False)
    file = MemorySource.from_file(tmp_path / "roads.csv")
    for graph in (file, MemorySource.from_dataframe(frame(columns))):
        assert [edge.weight for edge in graph.edges()] == weights


def test_text_that_is_named_as_the_weight_must_be_numbers():
    frame = pd.DataFrame({"u": [1, 2], "v": [2, 3], "km": ["5", "far"]}, index=["x", "y"])
    with pytest.raises(InvalidEdgeError, match="row 'y': 'far' is not a number in 'km'"):
        MemorySource.from_dataframe(frame, weight="km")


def test_two_columns_of_text_that_could_each_be_the_weight():
    frame = pd.DataFrame({"u": [1], "v": [2], "km": ["5"], "time": ["7"]})
    with pytest.warns(UserWarning, match=r"any of \['km', 'time'\]") as caught:
        assert list(MemorySource.from_dataframe(frame).edges()) == [Edge(1, 2, 1)]
    assert caught[0].filename == __file__
    assert next(MemorySource.from_dataframe(frame.astype({"time": int})).edges()).weight == 7


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"from": [1, 3], "to": [2, 2], "direction": [1, -1]}, "rename it 'oneway'"),
        ({"from": [1, 3], "to": [2, 2], "Dir": ["forward", "both"]}, "rename it 'oneway'"),
        ({"node1": [1, 3], "node2": [2, 2]}, "'node1' may be either end"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_direction_that_a_file_would_doubt_is_warned_of(columns, doubt):
    frame = pd.DataFrame(columns)
    with pytest.warns(UserWarning, match=doubt) as caught:
        assert MemorySource.from_dataframe(frame, weight=None).directed
    assert caught[0].filename == __file__
    MemorySource.from_dataframe(frame, weight=None, directed=True)
    renamed = frame.rename(columns={"direction": "oneway", "Dir": "oneway"})
    directed = False if "node1" in columns else ...
    graph = MemorySource.from_dataframe(renamed, weight=None, directed=directed)
    assert (2, 3) in [edge[:2] for edge in graph.edges()]
