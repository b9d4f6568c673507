"""Tables as people have them: their names, keys and weights."""

import csv
import sqlite3
from contextlib import closing
from datetime import timedelta
from decimal import Decimal
from itertools import cycle, product
from uuid import UUID

import pytest
import sqlalchemy as sql

from kstar_stream import InvalidEdgeError, SourceError, UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import MemorySource, SQLSource
from tests.sql.helpers import WAYS, make_table, opened, search, statements
from tests.support.data import data_file
from tests.support.databases import connected, execute, load_edges

unindexed = pytest.mark.filterwarnings("ignore::kstar_stream.sources.MissingIndexWarning")

TRIANGLE = [(1, 2, 1), (2, 3, 2), (1, 3, 7)]
ROUTES = [(3, 1, 2, 3), (7, 1, 3)]
ENDS = "source INT, target INT"


@unindexed
def test_awkward_names_and_keys_stay_text(url):
    name, ends = """my "roads".`x`; 5% :a""", ["From Node", "select", "wéight (%)"]
    odd = "O'Hare\"; -- %s :x \\ 🚲"
    columns = map(sql.Column, ends, [sql.String(50), sql.String(50), sql.Integer])
    table = sql.Table(name, sql.MetaData(), *columns)
    with connected(url) as connection:
        table.create(connection)
        connection.execute(table.insert().values([("", odd, 1), (odd, "[x,y]", 2)]))
    options = dict(zip(["source", "target", "weight"], ends, strict=True))
    assert search(url, "", "[x,y]", table=name, **options) == [(3, "", odd, "[x,y]")]


def test_names_may_differ_in_letter_case(url):
    load_edges(url, "edges", TRIANGLE)
    assert search(url, 1, 3, table="Edges", source="SOURCE", weight="Weight") == ROUTES


@unindexed
def test_a_schema(server_url):
    execute(
        server_url,
        "CREATE SCHEMA gis",
        f"CREATE TABLE gis.ways ({ENDS}, cost INT)",
        f"INSERT INTO gis.ways VALUES {str(TRIANGLE)[1:-1]}",
    )
    assert search(server_url, 1, 3, table="ways", schema="gis") == ROUTES
    assert search(server_url, 1, 3, table="gis.ways") == ROUTES
    with pytest.raises(SourceError, match=r"no schema 'gsi'.*'gis'"):
        search(server_url, 1, 3, table="ways", schema="gsi")


def test_views_selects_and_table_objects(url):
    table = load_edges(url, "edges", [*TRIANGLE, (1, 3, 99)])
    execute(url, "CREATE VIEW short AS SELECT source, target, weight FROM edges WHERE weight < 50")
    untyped = sql.text("SELECT * FROM short").columns(*map(sql.column, table.c.keys()[1:]))
    for rows in ("short", sql.select(table).where(table.c.weight < 50), untyped):
        assert search(url, 1, 3, table=rows) == ROUTES
        with pytest.raises(UnknownVertexError):
            search(url, "1", 3, table=rows)
    assert search(url, 1, 3, table=table) == [*ROUTES, (99, 1, 3)]


@pytest.mark.filterwarnings("error")
def test_a_column_of_a_type_that_sqlalchemy_lacks_is_no_concern(postgresql_url):
    make_table(postgresql_url, f"{ENDS}, cost INT, spot POINT", "(1, 2, 5, '(0,0)')")
    assert search(postgresql_url, 1, 2) == [(5, 1, 2)]


def test_wrong_names_list_the_right_ones(url):
    load_edges(url, "edges", TRIANGLE)
    execute(url, "CREATE VIEW lanes AS SELECT * FROM edges")
    with pytest.raises(SourceError, match="no table 'egdes'; it has 'edges', 'lanes'"):
        search(url, 1, 3, table="egdes")
    for option in ("source", "target", "weight", "reverse_weight", "data"):
        with pytest.raises(SourceError, match=f"'nope'; set {option}= .*'id', 'source', 'target'"):
            search(url, 1, 3, **{option: "nope"})


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("url", "way"),
    [("sqlite", "url"), ("postgresql", "url"), ("postgresql", "sync engine"), ("mariadb", "url")],
    indirect=["url"],
)
async def test_large_keys_and_batches_past_every_drivers_limit(url, way):
    load_edges(url, "edges", [(1, 2**40, 1), (2**40, 2**63 - 1, 2), (69_999, 1, 3)])
    vertices = [*range(70_000), 2**40, 2**70]
    async with opened(url, way) as graph:
        replies = await graph.successors_many(vertices)
    assert list(replies) == vertices
    assert {vertex: edges for vertex, edges in replies.items() if edges} == {
        1: [(2**40, 1)],
        2**40: [(2**63 - 1, 2)],
        69_999: [(1, 3)],
    }


@pytest.mark.asyncio
@pytest.mark.parametrize("way", ["url", "sync engine"])
@pytest.mark.parametrize(
    ("kind", "keys", "strangers"),
    [
        ("SMALLINT", (0, 17), ["17", "word", 2**40, 2**70, 17.5, float("nan"), None, (0,), 3]),
        ("VARCHAR(9)", ("word", "17"), [17, 0, "a\0b", "\ud800", None, b"17", "other"]),
    ],
)
async def test_a_key_of_the_wrong_type_is_unknown(url, way, kind, keys, strangers):
    make_table(url, f"source {kind}, target {kind}", repr(keys))
    async with opened(url, way) as graph:
        assert [await graph.resolve_vertex(key) for key in keys] == list(keys)
        for stranger in strangers:
            with pytest.raises(UnknownVertexError, match="neither 'source' nor 'target'"):
                await graph.resolve_vertex(stranger)
        assert not any((await graph.successors_many(strangers)).values())
        assert not any((await graph.predecessors_many(strangers)).values())


@pytest.mark.asyncio
@pytest.mark.parametrize("way", WAYS)
async def test_uuid_keys(server_url, way):
    first, second = UUID("6ccd780c-baba-1026-9564-5b8c656024db"), UUID(int=7)
    make_table(server_url, "source UUID, target UUID", f"('{first}', '{second}')")
    async with opened(server_url, way) as graph:
        assert await graph.resolve_vertex(str(first).upper()) == first
        assert await graph.successors(first) == [(second, 1)]
        assert await graph.predecessors(second) == [(first, 1)]
        for stranger in ("word", 7, UUID(int=8)):
            with pytest.raises(UnknownVertexError):
                await graph.resolve_vertex(stranger)


def test_uuids_kept_as_text(sqlite_url):
    first, second = UUID(int=2**127 + 2**125), UUID(int=15)
    make_table(sqlite_url, "source CHAR(32), target CHAR(32)", repr((first.hex, second.hex)))
    assert search(sqlite_url, first, second) == [(1, first.hex, second.hex)]
    typed = sql.table("edges", sql.column("source", sql.Uuid), sql.column("target", sql.Uuid))
    assert search(sqlite_url, first, second, table=sql.select(typed)) == [(1, first, second)]


def test_enum_keys(postgresql_url):
    execute(postgresql_url, "CREATE TYPE state AS ENUM ('on', 'off')")
    make_table(postgresql_url, "source state, target state", "('on', 'off')")
    assert search(postgresql_url, "on", "off") == [(1, "on", "off")]
    with pytest.raises(UnknownVertexError):
        search(postgresql_url, "on", "dim")


def test_ends_of_different_number_types_join(url):
    make_table(url, "source INT, target NUMERIC(9)", "(1, 2), (2, 3)")
    assert search(url, 1, 3) == [(2, 1, 2, 3)]


def test_a_number_at_one_end_and_text_at_the_other_is_refused(url):
    make_table(url, "source INT, target VARCHAR(9)", "(1, '2'), (2, '3')")
    with pytest.raises(SourceError, match="'source' holds int but 'target' holds str"):
        search(url, 1, "3")


@pytest.mark.parametrize("kind", ["", "REAL", "NUMERIC"])
def test_so_is_sqlite_text_that_leads_to_numbers(sqlite_url, kind):
    make_table(sqlite_url, f"source TEXT, target {kind}", "(1, 2), (2, 3)")
    with pytest.raises(SourceError, match="'source' holds str but 'target' holds"):
        search(sqlite_url, "1", 3)


def test_exact_text_keeps_each_values_type(sqlite_url):
    make_table(sqlite_url, "source, target", "(7, '7'), ('7', 'x'), (7, 'y')")
    assert search(sqlite_url, 7, "x", exact_text=True) == [(2, 7, "7", "x")]


@pytest.mark.parametrize("kind", ["", "COLLATE NOCASE"])
@pytest.mark.parametrize("name", [int, str])
def test_untyped_sqlite_columns_join_a_number_to_its_text(sqlite_url, kind, name):
    rows = f"({name(1)!r}, '2', 1), (2, 3, 2), ({name(1)!r}, '3', 7), ('02', 3, 0), (3, '4', 1)"
    make_table(sqlite_url, f"source {kind}, target {kind}, weight", rows)
    # Which spelling is shown depends on the row that SQLite gives first.
    for start, target, sign in ((name(1), "4", 1), ("4", name(1), -1)):
        found = search(sqlite_url, start, target, directed=sign == 1)
        routes = [(cost, *list(map(str, vertices))[::sign]) for cost, *vertices in found]
        assert routes == [(4, "1", "2", "3", "4"), (8, "1", "3", "4")]


def test_numeric_weights_are_exact(server_url):
    rows = "(1, 2, 0.1), (2, 3, 12345678901234567.2)"
    make_table(server_url, f"{ENDS}, weight NUMERIC(30, 2)", rows)
    assert search(server_url, 1, 3) == [(Decimal("12345678901234567.3"), 1, 2, 3)]


def test_sqlite_weights_come_as_stored(sqlite_url):
    make_table(
        sqlite_url, f"{ENDS}, weight NUMERIC(5, 1)", f"(1, 2, 0.123456), (2, 3, {2**60 + 1})"
    )
    assert search(sqlite_url, 1, 2) == [(0.123456, 1, 2)]
    assert search(sqlite_url, 2, 3) == [(2**60 + 1, 2, 3)]


def test_floats_keep_their_digits(mariadb_url):
    make_table(mariadb_url, f"{ENDS}, a FLOAT, b DOUBLE", "(1, 2, 1234567.891, 1.23456789012e-9)")
    assert search(mariadb_url, 1, 2, weight="a") == [(1234567.875, 1, 2)]
    assert search(mariadb_url, 1, 2, weight="b") == [(1.23456789012e-9, 1, 2)]


def test_a_row_with_a_null_is_no_edge(url):
    rows = "(1, 2, 1), (2, 3, 2), (1, 3, NULL), (1, NULL, 1), (NULL, 3, 1)"
    make_table(url, f"{ENDS}, weight INT", rows)
    assert search(url, 1, 3) == [(3, 1, 2, 3)]


def test_weights_in_text_and_bad_weights(url):
    rows = "(1, 2, '1'), (2, 3, '2.5'), (4, 5, 'far'), (6, 7, '-1')"
    make_table(url, f"{ENDS}, weight VARCHAR(9)", rows)
    assert search(url, 1, 3) == [(3.5, 1, 2, 3)]
    for start, weight in ((4, "'far'"), (6, "-1")):
        with pytest.raises(InvalidEdgeError, match=f"has weight {weight}"):
            search(url, start, start + 1)


@pytest.mark.parametrize(
    ("columns", "options", "cost"),
    [
        ("id INT, distance INT", {}, 6),
        ("length INT, cost INT", {}, 6),
        ("id INT, way_id INT", {}, 1),
        ("id INT, lanes INT", {"data": "lanes"}, 1),
        ("id INT, weight INT", {"weight": None}, 1),
        ("id INT, toll REAL", {}, "could be 'toll'"),
        ("length INT, minutes INT", {}, "could be 'length', 'minutes'"),
    ],
)
def test_a_weight_that_is_not_named(sqlite_url, columns, options, cost):
    make_table(sqlite_url, f"{ENDS}, {columns}", "(1, 2, 5, 6)")
    if isinstance(cost, str):
        with pytest.raises(SourceError, match=f"{cost}; name it with weight="):
            search(sqlite_url, 1, 2, **options)
    else:
        assert search(sqlite_url, 1, 2, **options) == [(cost, 1, 2)]


def test_numbers_kept_as_text_might_be_the_weight(url):
    columns = f"{ENDS}, free_flow VARCHAR(9), road VARCHAR(9), way_id VARCHAR(9), note VARCHAR(9)"
    make_table(url, columns, "(1, 2, '2.5', 'A1', '7', NULL), (2, 3, NULL, '66', '8', '')")
    with pytest.raises(SourceError, match="could be 'free_flow'; name it"):
        search(url, 1, 2)
    assert search(url, 1, 2, weight="free_flow") == [(2.5, 1, 2)]
    assert search(url, 1, 2, data="free_flow") == [(1, 1, 2)]


@pytest.mark.asyncio
async def test_data_and_an_order_that_ignores_how_rows_are_stored(url):
    rows = ["(1, 3, 1, 10, 'c')", "(1, 2, 1, 11, NULL)", "(1, 2, 1, 12, 'a')", "(1, 2, 0, 13, 'b')"]
    columns = f"{ENDS}, weight INT, id INT, name VARCHAR(9)"
    make_table(url, columns, ", ".join(rows))
    make_table(url, columns, ", ".join(reversed(rows)), name="turned")

    async def edges(table, data):
        async with SQLSource(url, table=table, data=data) as graph:
            return await graph.successors(1)

    assert await edges("edges", "id") == [(2, 0, 13), (2, 1, 11), (2, 1, 12), (3, 1, 10)]
    assert (await edges("edges", ["id", "name"]))[-1] == (3, 1, {"id": 10, "name": "c"})
    for data in ((), "id", "name", ["name"]):
        assert await edges("edges", data) == await edges("turned", data)


@pytest.mark.asyncio
async def test_an_undirected_table_has_each_self_loop_once(url):
    load_edges(url, "edges", [(1, 1, 4), (1, 2, 5), (2, 1, 6), (3, 1, 7)])
    async with SQLSource(url, table="edges", directed=False) as graph:
        expected = [(1, 4), (2, 5), (2, 6), (3, 7)]
        assert await graph.successors(1) == await graph.predecessors(1) == expected


def test_pgroutings_sample_gives_pgroutings_answers(postgresql_url):
    with open(data_file("wild/pgrouting-sample-edges.csv")) as file:
        names = ("id", "source", "target", "cost", "reverse_cost")
        rows = [f"({', '.join(row[name] for name in names)})" for row in csv.DictReader(file)]
    columns = f"id INT, {ENDS}, cost FLOAT, reverse_cost FLOAT"
    make_table(postgresql_url, columns, ", ".join(rows))
    execute(postgresql_url, "CREATE EXTENSION pgrouting CASCADE")
    for (start, target), directed in product(((6, 17), (17, 6), (12, 1)), (True, False)):
        query = f"pgr_KSP('SELECT * FROM edges', {start}, {target}, 999, directed => {directed})"
        routes = f"SELECT max(agg_cost), array_agg(node ORDER BY seq) FROM {query} GROUP BY path_id"
        expected = {(cost, *nodes) for cost, nodes in execute(postgresql_url, routes)}
        assert expected
        # As sets, since pgRouting leaves out parallel edges.
        assert set(search(postgresql_url, start, target, directed=directed)) == expected


def test_reverse_costs(url):
    rows = "(1, 2, 1, 10), (2, 3, 2, -1), (3, 1, -1, 7), (3, 2, 20, NULL)"
    make_table(url, f"{ENDS}, cost INT, reverse_cost INT", rows)
    assert search(url, 1, 3) == ROUTES
    assert search(url, 3, 1) == [(30, 3, 2, 1)]
    swapped = {"weight": "reverse_cost", "reverse_weight": "cost"}
    assert search(url, 1, 3, **swapped) == [(30, 1, 2, 3)]
    with pytest.raises(InvalidEdgeError):
        search(url, 3, 1, reverse_weight=None)


def test_resolving_and_starting_up_read_little_of_a_large_table(tmp_path):
    """Counts SQLite's own instructions, of which a scan takes several for each row."""
    with closing(sqlite3.connect(tmp_path / "large.db")) as database:
        database.executescript(
            "CREATE TABLE edges (source TEXT COLLATE NOCASE, target TEXT COLLATE NOCASE, a TEXT);"
            "WITH RECURSIVE n(i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 100000) "
            "INSERT INTO edges SELECT i, i + 1, NULL FROM n; CREATE INDEX out ON edges (source)"
        )
    hundreds = []
    engine = sql.create_engine(f"sqlite:///{tmp_path}/large.db")

    @sql.event.listens_for(engine, "connect")
    def count_instructions(connection, _):
        connection.set_progress_handler(lambda: hundreds.append(1), 100)

    for exact_text in (False, True):
        with SQLSource(engine, table="edges", exact_text=exact_text) as graph:
            assert [path.cost for path in shortest_paths_sync(graph, "90000", "90002", k=1)] == [2]
    engine.dispose()
    assert 0 < len(hundreds) < 200


def test_pgroutings_costs_say_which_ways_exist_whatever_the_weight(url, tmp_path):
    rows = [
        (1, 2, 1, -1, 10),
        (3, 2, -1, 1, 20),
        (1, 3, -1, 1, 5),
        (1, 3, 1, 1, 70),
        (3, 4, -1, -1, 1),
    ]
    names = ("source", "target", "cost", "reverse_cost", "length_m")
    make_table(url, ", ".join(f"{name} INT" for name in names), str(rows)[1:-1])
    assert search(url, 1, 3, weight="length_m") == [(30, 1, 2, 3), (70, 1, 3)]
    assert search(url, 3, 1, weight=None) == [(1, 3, 1), (1, 3, 1)]
    (tmp_path / "ways.csv").write_text("\n".join(",".join(map(str, row)) for row in [names, *rows]))
    for weight, directed in product(("length_m", None), (True, False)):
        file = MemorySource.from_file(tmp_path / "ways.csv", weight=weight, directed=directed)
        with SQLSource(url, table="edges", weight=weight, directed=directed) as graph:
            assert sorted(graph.load_sync().edges()) == sorted(file.edges())


def test_costs_that_were_never_filled_in_close_no_road(sqlite_url):
    make_table(sqlite_url, f"{ENDS}, cost INT, reverse_cost INT, km INT", "(1, 2, NULL, NULL, 4)")
    assert search(sqlite_url, 1, 2, weight="km") == [(4, 1, 2)]
    assert search(sqlite_url, 2, 1, weight="km") == []


@pytest.mark.parametrize(
    ("url", "kind", "cell", "cost"),
    [
        ("postgresql", "INTERVAL", "'1 day 90 seconds'", 86_490),
        ("postgresql", "TIME", "'00:01:30.5'", 90.5),
        ("postgresql", "MONEY", "1200.5", Decimal("1200.5")),
        ("postgresql", "positive", "7", 7),
        ("mariadb", "TIME", "'25:00:00'", 90_000),
        ("sqlite", "TIME", "'00:01:30'", 90),
    ],
    indirect=["url"],
)
def test_durations_money_and_domains_can_be_weights(url, kind, cell, cost):
    if kind == "positive":
        execute(url, "CREATE DOMAIN positive AS INT CHECK (VALUE > 0)")
    make_table(url, f"{ENDS}, effort {kind}", f"(1, 2, {cell})")
    with pytest.raises(SourceError, match="could be 'effort'"):
        search(url, 1, 2)
    assert search(url, 1, 2, weight="effort") == [(cost, 1, 2)]


def test_a_weight_function_still_gets_a_timedelta(postgresql_url):
    make_table(postgresql_url, f"{ENDS}, duration INTERVAL", "(1, 2, '90 seconds')")
    with SQLSource(postgresql_url, table="edges") as graph:
        paths = shortest_paths_sync(graph, 1, 2, weight=lambda e: e.weight / timedelta(minutes=1))
        assert [path.cost for path in paths] == [1.5]


def test_a_weight_function_still_gets_a_time(postgresql_url):
    make_table(postgresql_url, f"{ENDS}, duration TIME", "(1, 2, '01:30:00')")
    with SQLSource(postgresql_url, table="edges") as graph:
        paths = shortest_paths_sync(graph, 1, 2, weight=lambda edge: edge.weight.minute)
        assert [path.cost for path in paths] == [30]


@pytest.mark.parametrize("kind", ["INT", "VARCHAR(9)"])
def test_sql_select_limit_cuts_nothing_short(mariadb_url, kind):
    rows = [*((0, step) for step in range(1, 6)), *((step, 9) for step in range(1, 6))]
    make_table(mariadb_url, f"source {kind}, target {kind}", str(rows)[1:-1])
    url = f"{mariadb_url}?init_command=SET sql_select_limit=1"
    assert len(search(url, *((0, 9) if kind == "INT" else "09"))) == 5
    with SQLSource(url, table="edges") as graph:
        assert len(list(graph.load_sync().edges())) == 10


@pytest.mark.asyncio
@pytest.mark.parametrize("way", WAYS)
async def test_binary_keys(mariadb_url, way):
    first, second = UUID("27005cff-0000-0000-0000-0000000000fe"), UUID(int=7)
    rows = f"(X'{first.hex}', X'{second.hex}')"
    make_table(mariadb_url, "source BINARY(16), target BINARY(16)", rows)
    async with opened(mariadb_url, way) as graph:
        assert await graph.resolve_vertex(first) == first.bytes
        assert await graph.successors(first.bytes) == [(second.bytes, 1)]
        assert await graph.predecessors(second.bytes) == [(first.bytes, 1)]


@pytest.mark.asyncio
@pytest.mark.parametrize("name", [int, "town {}".format])
async def test_a_writer_that_turns_a_row_round_changes_no_undirected_edge(server_url, name):
    a, b = name(1), name(2)
    kind = "INT" if name is int else "VARCHAR(9)"
    make_table(server_url, f"source {kind}, target {kind}", repr((a, b)))
    turns = cycle([(b, a), (a, b)])

    def turn():
        execute(server_url, "UPDATE edges SET source = {!r}, target = {!r}".format(*next(turns)))

    async with SQLSource(server_url, table="edges", directed=False) as graph:
        await graph.resolve_vertex(a)
        with statements(then=turn) as seen:
            assert [await graph.successors(end) for end in (a, a, b)] == [[(b, 1)]] * 2 + [[(a, 1)]]
    assert len(seen) >= 3
