import csv
import io
import itertools
import os
import signal
import sys

import networkx as nx
import psutil
import pytest

from tests.cli.running import HANG_GUARD, PLACES, ROADS, jsonl, road_map, run, started
from tests.support.databases import load_edges
from tests.support.processes import Server, free_port

CITIES = ["Lisbon", "Rome", "Zürich", "Hamburg"]
JOURNEYS = [*itertools.permutations(CITIES, 2), ("Lisbon", "Rome")]
SEARCH = ("-k", 3, "--simple", "--undirected")


@pytest.fixture
def journeys(tmp_path):
    rows = ["from,to", *map(",".join, JOURNEYS), "Lisbn,Rome", "Rome,"]
    (tmp_path / "pairs.csv").write_text("\n".join(rows), encoding="utf-8")
    return tmp_path / "pairs.csv"


@pytest.fixture
def dask(tmp_path):
    port, worker_port = free_port(), free_port()
    address = f"tcp://127.0.0.1:{port}"
    program = [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = [*program, "scheduler", "--port", port, *local]
    worker = [*program, "worker", address, "--worker-port", worker_port, "--no-nanny", *local]
    with (
        Server(scheduler, port, tmp_path / "scheduler.log", cwd=tmp_path) as server,
        Server(worker, worker_port, tmp_path / "worker.log", cwd=tmp_path),
    ):
        yield address, server


def check(result):
    graph, expected = road_map(), []
    for line, ends in enumerate(JOURNEYS, 2):
        routes = itertools.islice(nx.shortest_simple_paths(graph, *ends, weight="km"), 3)
        expected += [(line, *ends, nx.path_weight(graph, route, "km")) for route in routes]
    found = [(each["line"], each["start"], each["target"], each["cost"]) for each in result.records]
    assert sorted(found) == expected, result.err
    assert result.code == 6
    assert "line 15: " in result.err and "line 16: has no target" in result.err
    assert result.err.endswith("15 pairs: 13 with paths, 0 with no path, 2 failed\n")


def test_in_this_process(journeys):
    result = jsonl("pairs", ROADS, journeys, *SEARCH)
    check(result)
    assert "Did you mean 'Lisbon'?" in result.err


def test_in_two_processes_with_the_graph_on_standard_input(journeys):
    flags = ("--jobs", 2, "--nodes", PLACES, "--heuristic")
    check(
        jsonl(
            "pairs",
            "-",
            journeys,
            *SEARCH,
            *flags,
            stdin=ROADS.read_text("utf-8"),
            own_process=True,
        )
    )


def test_on_a_database_in_two_processes(journeys, tmp_path):
    load_edges(f"sqlite:///{tmp_path}/map.db", "roads", road_map().edges(data="km"), indexed=())
    flags = ("--table", "roads", "--jobs", 2, "--cache", tmp_path / "cache.db")
    result = jsonl("pairs", tmp_path / "map.db", journeys, *SEARCH, *flags, own_process=True)
    check(result)
    assert result.err.count("CREATE INDEX roads_source") == 1
    wrong = run("pairs", tmp_path / "map.db", journeys, "--table", "road")
    assert (wrong.code, wrong.err.count("Error")) == (4, 1)


def test_on_a_cluster_until_its_scheduler_is_lost(journeys, dask, tmp_path):
    address, scheduler = dask
    check(jsonl("pairs", ROADS, journeys, *SEARCH, "--dask", address, own_process=True))
    (tmp_path / "pairs.csv").write_text("Lisbon,Vienna\n" * 100_000)
    impatient = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "5s"}
    with started(
        "pairs", ROADS, tmp_path / "pairs.csv", "--dask", address, env=impatient
    ) as process:
        process.stdout.readline()
        scheduler.kill()
        _, err = process.communicate(timeout=HANG_GUARD)
    assert (process.returncode, "Traceback" in err) == (4, False), err
    assert "lost the Dask scheduler" in err


def test_a_cluster_that_is_not_there(journeys):
    impatient = {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "200ms"}
    result = run(
        "pairs",
        ROADS,
        journeys,
        "--dask",
        f"127.0.0.1:{free_port()}",
        env=impatient,
        own_process=True,
    )
    assert (result.code, "cannot reach the Dask scheduler" in result.err) == (4, True)


def test_all_pairs_and_one_to_many():
    def costs(*flags):
        records = jsonl("pairs", ROADS, "all", "--undirected", "-k", 1, *flags).records
        return sorted((each["start"], each["target"], each["cost"]) for each in records)

    table = dict(nx.all_pairs_dijkstra_path_length(road_map(), weight="km"))
    every = sorted((u, v, table[u][v]) for u, v in itertools.permutations(table, 2))
    assert costs() == every
    assert costs("--from", "Rome") == [each for each in every if each[0] == "Rome"]
    few = ("--from", "Rome", "--to", "Porto", "--to", "Lisbon", "--to", "Porto")
    assert [each[1] for each in costs(*few)] == ["Lisbon", "Porto"]
    assert "Porto" not in [each[0] for each in costs("--to", "Rome", "--avoid", "Porto")]


def test_all_pairs_needs_a_graph_that_lists_its_vertices():
    result = run("pairs", "sqlite:///absent.db", "all", "--table", "roads", "--from", 1)
    assert (result.code, "both --from and --to" in result.err) == (2, True)


def test_csv_with_numbers_formulas_and_no_path(tmp_path):
    (tmp_path / "edges.csv").write_text("source,target,cost\n=A1,7,2\n")
    result = run("pairs", tmp_path / "edges.csv", "-", "--format", "csv", stdin="=A1,7\n7,=A1\n")
    assert list(csv.reader(io.StringIO(result.out))) == [
        ["line", "start", "target", "rank", "cost", "edges", "vertices"],
        ["1", "'=A1", "7", "1", "2", "1", '["=A1", "7"]'],
    ]
    assert result.code == 0
    assert "line 2: No path from '7' to '=A1'" in result.err and "--undirected" in result.err


def test_the_error_for_a_doubtful_column_names_the_flag_that_settles_it():
    pairs = {"stdin": "start,via,then\nLisbon,Porto,Madrid\n"}
    assert "--pairs-target-column" in run("pairs", ROADS, "-", **pairs).err
    settled = jsonl("pairs", ROADS, "-", "--pairs-target-column", "then", "-k", 1, **pairs)
    assert settled.costs == [625]


@pytest.mark.parametrize(
    "flags",
    [
        ["--jobs", 2, "--dask", "x"],
        ["-k", "all"],
        ["--plot", "a.png"],
        ["--from", "Rome"],
        ["--disjoint", "edge", "--jobs", 2],
    ],
)
def test_flags_that_cannot_work(journeys, flags):
    assert run("pairs", ROADS, journeys, *flags).code == 2


@pytest.mark.parametrize(
    ("stop", "code"),
    [
        (lambda process: os.killpg(process.pid, signal.SIGINT), 130),
        (lambda process: process.send_signal(signal.SIGINT), 130),
        (lambda process: process.kill(), -signal.SIGKILL),
    ],
    ids=["ctrl-c", "interrupt", "kill"],
)
def test_workers_end_with_the_program(plug_in, tmp_path, stop, code):
    (tmp_path / "pairs.csv").write_text("a,b\n" + "a,nowhere\n" * 5)
    arguments = ("pairs", "toy:stalling", tmp_path / "pairs.csv", "-k", 1, "--jobs", 2)
    with started(*arguments) as process:
        assert process.stdout.readline().split()[0] == "line"
        assert psutil.Process(process.pid).children()
        stop(process)
        _, err = process.communicate(timeout=HANG_GUARD)  # the workers hold these pipes too
    assert process.returncode == code
    assert err == "" or code < 0


def test_head_stops_the_workers(tmp_path):
    (tmp_path / "pairs.csv").write_text("Lisbon,Vienna\n" * 100_000)
    with started("pairs", ROADS, tmp_path / "pairs.csv", "--jobs", 2, "--quiet") as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.wait(HANG_GUARD), process.stderr.read()) == (141, "")
