import itertools
import random
import re
from decimal import Decimal

import duckdb
import networkx as nx
import pytest

from tests.cli.running import jsonl, run
from tests.support.data import wikispeedia_edges
from tests.support.databases import execute, load_edges, running_postgresql
from tests.support.processes import free_port

SECRET = "s3cret-Hunter2"


@pytest.fixture(scope="module")
def postgresql():
    with running_postgresql() as server:
        edges = [(1, 2, Decimal("0.1")), (2, 3, Decimal("0.2")), (1, 3, Decimal("0.5"))]
        load_edges(server.url, "roads", edges)
        load_edges(server.url, "towns", [("Bern", "17", 1)], indexed=())
        execute(server.url, "CREATE VIEW legs AS SELECT source a, target b, 2 x, 3 y FROM roads")
        yield server.url


def test_typed_numbers_find_integer_keys(postgresql):
    roads = ("paths", postgresql, 1, 3, "--table", "roads")
    assert [(each["cost"], each["vertices"]) for each in jsonl(*roads).records] == [
        (0.3, [1, 2, 3]),
        (0.5, [1, 3]),
    ]
    assert jsonl(*roads, "--max-cost", "0.3").costs == [0.3]
    assert jsonl(*roads, "--avoid", 2).costs == [0.5]
    assert jsonl(*roads, "--unweighted").costs == [1, 2]


def test_a_missing_index_is_one_line_of_warning(postgresql):
    result = jsonl("paths", postgresql, "Bern", 17, "--table", "towns", "--quiet")
    assert result.records[0]["vertices"] == ["Bern", "17"]
    (warning,) = result.err.splitlines()
    assert warning.startswith("Warning: ") and "CREATE INDEX" in warning


def test_columns(postgresql):
    legs = ("paths", postgresql, 3, 1, "--table", "legs", "--simple")
    legs += ("--source-column", "a", "--target-column", "b")
    assert "name it with --weight-column, or give --unweighted" in run(*legs).err
    assert "give --undirected" in run(*legs, "--weight-column", "x").err
    assert jsonl(*legs, "--weight-column", "x", "--undirected").costs == [2, 4]
    assert jsonl(*legs, "--weight-column", "x", "--reverse-weight-column", "y").costs == [3, 6]


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        ([1, 3], 2, "needs --table"),
        ([1, 3, "--table", "road"], 4, "'roads'"),
        ([1, 3, "--table", "legs"], 4, "set --source-column to"),
        ([1, 9, "--table", "roads"], 3, "9"),
        (["bern", 17, "--table", "towns"], 3, "Did you mean 'Bern'?"),
    ],
)
@pytest.mark.filterwarnings("ignore:for want of an index")
def test_mistakes(postgresql, arguments, code, message):
    result = run("paths", postgresql, *arguments)
    assert (result.code, message in result.err) == (code, True), result.err


def test_a_password_never_reaches_stderr():
    url = f"postgresql://me:{SECRET}@127.0.0.1:{free_port()}/gis"
    result = run("paths", url, 1, 2, "--table", "roads")
    assert result.code == 4
    assert "127.0.0.1" in result.err and SECRET not in result.err


@pytest.mark.parametrize(
    "text",
    ["host=127.0.0.1 password={} dbname=x", "user=me password = 'a {}'", "Server=x; Pwd={};"],
)
def test_nor_does_one_in_a_connection_string(text):
    as_graph = run("paths", text.format(SECRET), 1, 3)
    as_vertex = run("paths", "-", text.format(SECRET), 3, stdin="1 2 3")
    assert (as_graph.code, as_vertex.code, "as a URL" in as_graph.err) == (2, 3, True)
    assert SECRET not in as_graph.err + as_vertex.err


def test_one_line_says_which_columns_are_read(postgresql):
    roads = ("paths", postgresql, 1, 3, "--table", "roads", "--simple")
    line = "Reading the table 'roads': {}; from 'source' to 'target', {}\n"
    assert run(*roads).err == line.format("directed", "weight 'weight'")
    hops = run(*roads, "--undirected", "--unweighted")
    assert hops.err == line.format("undirected", "every edge costs 1")


def test_a_sqlite_file_needs_no_url(tmp_path):
    load_edges(f"sqlite:///{tmp_path}/map.db", "roads", [(1, 2, 5)])
    file = (tmp_path / "map.db").rename(tmp_path / "odd?%41 #name")
    assert jsonl("paths", file, 1, 2, "--table", "roads").costs == [5]


def fetched(result):
    return int(re.search(r"([\d,]+) fetched", result.err)[1].replace(",", ""))


def test_a_stop_and_a_hop_limit_on_wikispeedia_take_a_few_dozen_fetches(tmp_path):
    url, graph = f"sqlite:///{tmp_path}/links.db", nx.DiGraph(e[:2] for e in wikispeedia_edges())
    load_edges(url, "links", wikispeedia_edges())
    execute(url, "ALTER TABLE links DROP COLUMN weight")
    question = ("paths", url, "Beet", "Neptunium", "--table", "links", "-k", 5, "--simple")
    question += ("--max-hops", 6, "--via", "Jazz", "--stats")
    result = jsonl(*question)
    legs = (
        nx.all_shortest_paths(graph, *ends) for ends in [("Beet", "Jazz"), ("Jazz", "Neptunium")]
    )
    best = [first + second[1:] for first, second in itertools.product(*legs)]
    assert (
        len({tuple(each["vertices"]) for each in result.records if each["vertices"] in best}) == 5
    )
    assert fetched(result) <= 60
    assert jsonl(*question, "--scan-limit", 0, "--min-weight", 1).err == result.err


def test_a_oneway_column_is_obeyed_or_silenced(postgresql):
    execute(postgresql, "CREATE VIEW streets AS SELECT *, weight > 0.4 AS oneway FROM roads")
    trip = ("paths", postgresql, 3, 1, "--table", "streets", "--simple", "--quiet")
    doubt = run(*trip).err
    assert "--direction-column oneway" in doubt and "--directed" in doubt
    assert jsonl(*trip, "--direction-column", "oneway").costs == [0.3]
    assert "oneway" not in run(*trip, "--directed").err


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    """Each street is stored one way, to the right or upward, as pgRouting's are."""
    url, rng = f"sqlite:///{tmp_path_factory.mktemp('grid')}/grid.db", random.Random(2)
    steps = [(at, at + step) for at in range(900) for step in (1, 30) if step > 1 or at % 30 < 29]
    load_edges(url, "roads", [(u, v, rng.randint(10, 12)) for u, v in steps])
    places = "source % 30 x1, source / 30 y1, target % 30 x2, target / 30 y2"
    execute(url, f"CREATE VIEW ways AS SELECT *, {places} FROM roads")
    return url, "--table", "ways", "--simple", "--stats", "--scan-limit", 0, "--batch-size", 1


@pytest.mark.parametrize("ends", [(460, 475, "-k", 1), (475, 460, "--undirected"), (890, 929)])
def test_a_table_s_points_steer_the_search(grid, ends):
    plain = jsonl("paths", *grid, *ends, "--no-bidirectional")
    points = ("--point-columns", "x1", "y1", "x2", "y2", "--heuristic-scale", 10)
    steered = jsonl("paths", *grid, *ends, *points)
    assert steered.costs == plain.costs and steered.records[0]["edges"][0]["data"] is None
    assert fetched(steered) <= fetched(plain) / (1 if 929 in ends else 2)


def test_points_that_cannot_steer(grid):
    trip = ("paths", *grid, 460, 475, "--point-columns", "x1", "y1", "x2")
    assert "needs --heuristic-scale" in run(*trip, "y2").err
    assert "set --point-columns to" in run(*trip, "z", "--heuristic-scale", 1).err
    assert "overestimates" in run(*trip, "y2", "--heuristic-scale", 1, "--nodes-geographic").err


def test_duckdb_by_url_and_by_path(tmp_path):
    with duckdb.connect(tmp_path / "map.db") as database:
        database.execute("CREATE TABLE roads AS SELECT 1 source, 2 target, 5 weight")
    for graph in (tmp_path / "map.db", f"duckdb:///{tmp_path}/map.db"):
        assert jsonl("paths", graph, 1, 2, "--table", "roads", "--scan-limit", 0).costs == [5]
