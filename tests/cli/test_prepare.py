"""`prepare`, and the other commands on what it saves."""

import itertools
import json
import random
import signal

import pytest

from kstar_stream.sources import MemorySource
from tests.cli.running import HANG_GUARD, PLACES, ROADS, TRIP, Terminal, jsonl, run
from tests.support.databases import load_edges


@pytest.fixture
def saved(tmp_path):
    """Its name says nothing true about it."""
    result = run("prepare", ROADS, "-o", tmp_path / "map.json", "--undirected", "--nodes", PLACES)
    assert (result.code, result.out) == (0, "")
    assert result.err.endswith("with an index and coordinates\n")
    return tmp_path / "map.json"


def test_a_saved_graph_is_known_by_its_contents(saved):
    assert MemorySource.open(saved).is_prepared
    assert jsonl("paths", saved, "Lisbon", "Vienna").costs == jsonl(*TRIP).costs


def test_it_brings_its_coordinates(saved):
    question = ("@-9.1,38.7", "Vienna", "--format", "geojson", "--heuristic", "--simple")
    expected = run("paths", ROADS, *question, "--undirected", "--nodes", PLACES).out
    assert run("paths", saved, *question).out == expected != ""


def test_a_plain_search_unpacks_nothing_that_it_does_not_need(saved, monkeypatch):
    for name in ("vertices", "coordinates", "edges"):
        monkeypatch.setattr(MemorySource, name, property(lambda _: pytest.fail("it was read")))
    assert run("paths", saved, "Lisbon", "Vienna").code == 0


def test_workers_open_it_for_themselves(saved, monkeypatch):
    monkeypatch.setattr(MemorySource, "__reduce_ex__", lambda *_: pytest.fail("it was sent"))
    pairs = ("pairs", saved, "all", "--from", "Lisbon", "-k", 1)
    assert sorted(jsonl(*pairs, "--jobs", 2).costs) == sorted(jsonl(*pairs).costs)


def test_a_street_file_keeps_its_shapes(tmp_path):
    bend = [[10, 50], [10.001, 50.001], [10.002, 50]]
    line = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": bend}}
    streets = json.dumps({"type": "FeatureCollection", "features": [line | {"properties": {}}]})
    assert run("prepare", "-", "-o", tmp_path / "town", stdin=streets).code == 0
    result = run("paths", tmp_path / "town", "@10,50", "@10.002,50", "--format", "geojson")
    assert json.loads(result.out)["features"][0]["geometry"]["coordinates"] == bend


def test_a_graph_that_is_declined_is_saved_all_the_same(tmp_path):
    result = run("prepare", "-", "-o", tmp_path / "g", "--allow-negative", stdin="a b -1\nb c -2")
    assert "Warning: the graph is left with no index" in result.err
    assert jsonl("paths", tmp_path / "g", "a", "c", "--max-cost", -2).costs == [-3]


def test_mistakes(saved, tmp_path):
    load_edges(f"sqlite:///{tmp_path}/map.db", "roads", [(1, 2, 5)])
    (tmp_path / "cut").write_bytes(saved.read_bytes()[:-9])
    for arguments, code, message in [
        (["prepare", saved, "-o", saved], 2, "would replace"),
        (["prepare", ROADS], 2, "--output"),
        (["prepare", ROADS, "-o", tmp_path / "absent" / "map"], 2, "no folder"),
        (["prepare", tmp_path / "map.db", "-o", saved], 2, "only a file"),
        (["paths", saved, "Lisbon", "Rome", "--directed"], 3, "give --directed with the file"),
        (["paths", tmp_path / "cut", "Lisbon", "Rome"], 3, "cut short"),
    ]:
        result = run(*arguments)
        assert (result.code, message in result.err) == (code, True), result.err


def test_progress_is_shown_and_ctrl_c_leaves_no_file(tmp_path):
    rng, size = random.Random(1), 300
    steps = [(at, at + step) for at, step in itertools.product(range(size**2), (1, size))]
    rows = (f"{u},{v},{rng.randint(1, 99)}\n" for u, v in steps)
    (tmp_path / "grid.csv").write_text("source,target,cost\n" + "".join(rows))
    terminal = Terminal()
    command = ("prepare", tmp_path / "grid.csv", "-o", tmp_path / "grid.kstar", "--undirected")
    with terminal.running(*command) as process:
        assert "% done" in terminal.read(until="% done")
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in terminal.read()
        assert process.wait(HANG_GUARD) == 130
    assert [file.name for file in tmp_path.iterdir()] == ["grid.csv"]
