"""Closures, budgets, patterns and heuristics on a table's own columns, against NetworkX."""

import random
import re
from itertools import pairwise, product

import networkx as nx
import pytest

from kstar_stream import SourceError, shortest_paths_sync
from kstar_stream.sources import CachedSource, SQLSource
from tests.sql.helpers import CHAIN, costs, make_table, statements
from tests.support.databases import load_edges

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.usefixtures("quick_link"),
]


def make_roads(url):
    rng = random.Random(5)
    rows = [
        (u, v, rng.randint(1, 9), rng.randint(1, 9), rng.choice("ab"))
        for u, v in product(range(8), repeat=2)
        if u < v and rng.random() < 0.8
    ]
    columns = "source INT, target INT, cost INT, fuel NUMERIC(4, 1), predicate VARCHAR(9)"
    make_table(url, columns, str(rows)[1:-1])
    return nx.Graph((u, v, {"cost": c, "fuel": f, "kind": k}) for u, v, c, f, k in rows)


@pytest.mark.parametrize("scan_limit", [0, 1000])
def test_the_options_together_on_an_undirected_table(url, scan_limit):
    roads = make_roads(url)
    closed = (min(roads[0]), 0)  # against the row's own order
    roads.remove_edge(*closed)
    roads.remove_node(3)
    expected = sorted(
        (nx.path_weight(roads, path, "cost"), *path)
        for path in nx.all_simple_paths(roads, 0, 7)
        if nx.path_weight(roads, path, "fuel") <= 25
        and re.fullmatch(".*b.*a", "".join(roads[u][v]["kind"] for u, v in pairwise(path)))
    )
    question = {"avoid": [3], "avoid_edges": [closed], "budgets": {"fuel": 25}, "simple": True}
    reading = {"data": "fuel", "relation": True, "directed": False, "scan_limit": scan_limit}
    with SQLSource(url, table="edges", batch_size=1, **reading) as table:
        for graph in (table, *[CachedSource(table)] * 2):
            paths = shortest_paths_sync(graph, 0, 7, pattern=".*/b/.*/a", **question)
            assert sorted((path.cost, *path.vertices) for path in paths) == expected
    assert len(expected) > 3


def test_the_column_of_types(sqlite_url):
    make_table(sqlite_url, "source INT, target INT, kind INT, note TEXT", "(1, 2, 7, 'x')")

    def data(**options):
        with SQLSource(sqlite_url, table="edges", **options) as graph:
            (path,) = shortest_paths_sync(graph, 1, 2, pattern="7|x")
            return path.cost, path.edges[0].data

    assert data(relation="KIND") == (1, {"type": 7})  # a number, but no weight
    assert data(relation="kind", data=["note"]) == (1, {"note": "x", "type": 7})
    assert data(data="note", weight=None) == (1, "x")
    with pytest.raises(SourceError, match="set relation= to one of 'source', 'target', 'kind'"):
        data(relation=True)
    plain, typed = (SQLSource(sqlite_url, table="edges", relation=x) for x in (False, "kind"))
    assert plain.cache_key() != typed.cache_key()


def test_a_table_with_no_weights_promises_that_each_edge_costs_one(sqlite_url):
    class Halved(SQLSource):
        async def successors_many(self, vertices):
            replies = await super().successors_many(vertices)
            return {u: [(v, 0.5) for v, _ in edges] for u, edges in replies.items()}

    make_table(sqlite_url, "source INT, target INT", "(1, 2)")
    for kind, options, least in (
        (SQLSource, {}, 1),
        (SQLSource, {"min_weight": 0}, 0),
        (Halved, {}, 0),
    ):
        with kind(sqlite_url, table="edges", **options) as graph:
            assert costs(graph, 1, 2) == costs(graph, 1, 2)
            assert graph.min_weight == least


def test_avoiding_a_crowd_takes_no_statement(url):
    load_edges(url, "edges", [*CHAIN[:3], (0, 50, 0), (50, 3, 0)])
    crowd, counts = range(50, 30_050), []
    with SQLSource(url, table="edges", scan_limit=0) as graph:
        assert costs(graph, 0, 3) == [0, 3]
        for avoid in (crowd, crowd.__contains__):
            with statements(about="") as seen:
                assert costs(graph, 0, 3, avoid=avoid, concurrency=1) == [3]
            counts.append(len(seen))
    assert counts[0] == counts[1]


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"avoid": [77, 9]}, "avoid= has 77, which"),
        ({"avoid": ["9"]}, "avoid= has '9', which"),
        ({"avoid": [(0, 1)]}, "edges go in avoid_edges="),
        ({"avoid": [2.5j, *range(100, 1100)]}, "has 2.5j, which"),
        ({"avoid_edges": [(1, 77)]}, r"avoid_edges= has \(1, 77\)"),
    ],
)
def test_an_entry_that_matches_nothing_is_warned_of(url, options, warning):
    load_edges(url, "edges", CHAIN)
    with SQLSource(url, table="edges") as graph, pytest.warns(UserWarning, match=warning):
        assert costs(graph, 0, 3, **options) == [3]


def test_coordinate_columns_guide_a_search_even_through_a_warm_cache(sqlite_url):
    side, steps = 30, [(1, 0), (0, 1), (-1, 0), (0, -1)]
    rows = [
        (x * side + y, (x + i) * side + y + j, 10 + (x * y + i) % 3, x + i, y + j)
        for x, y, (i, j) in product(range(side), range(side), steps)
        if 0 <= x + i < side and 0 <= y + j < side
    ]
    make_table(sqlite_url, "source INT, target INT, cost INT, x2 INT, y2 INT", str(rows)[1:-1])
    start, target = 5 * side + 12, 25 * side + 15

    def distance_left(edge):
        return 10 * (abs(edge.data["x2"] - 25) + abs(edge.data["y2"] - 15))

    def search(graph, **options):
        with shortest_paths_sync(graph, start, target, k=5, concurrency=1, **options) as paths:
            return [path.cost for path in paths], paths.stats.fetched

    with SQLSource(
        sqlite_url, table="edges", data=["x2", "y2"], batch_size=1, scan_limit=0
    ) as table:
        expected, unguided = search(table)
        found, guided = search(table, edge_heuristic=distance_left)
        cache = CachedSource(table)
        search(cache, edge_heuristic=distance_left)
        with statements(about="") as seen:
            assert search(cache, edge_heuristic=distance_left) == (expected, guided)
    assert found == expected and guided < unguided / 3 and not seen
