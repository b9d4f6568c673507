"""Disjoint paths, against brute force and against NetworkX's least-cost flow."""

import decimal
import itertools
import math
import pickle
import random
import sqlite3
from collections import Counter
from contextlib import closing
from decimal import Decimal
from fractions import Fraction

import anyio
import networkx as nx
import pytest

from kstar_stream import (
    BudgetExceededError,
    InvalidEdgeError,
    SourceError,
    UnknownVertexError,
    disjoint_paths,
    disjoint_paths_sync,
)
from kstar_stream.sources import CachedSource, FunctionSource, HTTPSource, MemorySource, SQLSource
from tests.http.servers import serve
from tests.support.data import wikispeedia_edges
from tests.support.fakes import ForwardRemote, Remote, lazily
from tests.support.flows import flow_network, least_cost_flow, topology

both_kinds = pytest.mark.parametrize("by", ["edge", "vertex"])
every_source = pytest.mark.parametrize("source", [MemorySource, ForwardRemote, Remote, lazily])
TRAP = [("s", "a", 1), ("a", "b", 1), ("b", "t", 1), ("s", "b", 3), ("a", "t", 4)]


def both_ways(edges):
    return [*edges, *((v, u, *rest) for u, v, *rest in edges if u != v)]


def random_edges(rng, size, count, weights):
    """Each edge's data is its number. A loop at each vertex makes sure that the graph has it."""
    ends = [(rng.randrange(size), rng.randrange(size)) for _ in range(count)]
    ends += [(vertex, vertex) for vertex in range(size)]
    return [(u, v, rng.choice(weights), row) for row, (u, v) in enumerate(ends)]


def are_disjoint(first, second, by):
    if by == "vertex" and {edge[1] for edge in first[:-1]} & {edge[1] for edge in second[:-1]}:
        return False
    return not any(a[3] == b[3] or a[:2] == b[1::-1] for a in first for b in second)


def brute_force(arcs, start, target, k, by):
    """How many paths there are, up to k, and their least total cost."""
    paths, partial = [], [[arc] for arc in arcs if arc[0] == start != arc[1]]
    for path in partial:
        if path[-1][1] == target:
            paths.append(path)
        else:
            seen = {start, *(arc[1] for arc in path)}
            partial += [
                [*path, arc] for arc in arcs if arc[0] == path[-1][1] and arc[1] not in seen
            ]
    sets = [[]]
    for path in paths:
        sets += [
            [*others, path]
            for others in sets
            if len(others) < k and all(are_disjoint(path, other, by) for other in others)
        ]
    most = max(map(len, sets))
    return most, min(sum(arc[2] for path in s for arc in path) for s in sets if len(s) == most)


def checked(paths, arcs, start, target, by):
    """The number of the paths and their total cost, once they are seen to be what was asked for."""
    for rank, path in enumerate(paths, 1):
        assert (path.rank, path.vertices[0], path.vertices[-1]) == (rank, start, target)
        assert len(set(path.vertices)) == len(path.vertices)
        assert set(path.edges) <= set(arcs)
        assert path.cost == sum(edge.weight for edge in path.edges)
    assert all(are_disjoint(a.edges, b.edges, by) for a, b in itertools.combinations(paths, 2))
    assert all(a.cost <= b.cost for a, b in itertools.pairwise(paths))
    return len(paths), sum(path.cost for path in paths)


@both_kinds
@pytest.mark.parametrize("weights", [[0], [0, 0, 1], [1], [2, 3, 9], range(20)], ids=str)
def test_it_agrees_with_brute_force(by, weights):
    rng = random.Random(1)
    for case in range(60):
        directed, k = case % 2, rng.randint(1, 4)
        edges = random_edges(rng, 6, 20 if directed else 11, weights)
        arcs = edges if directed else both_ways(edges)
        expected = brute_force(arcs, 0, 1, k, by)
        remote = rng.choice([Remote, ForwardRemote])(
            arcs, rng=rng, batch_size=rng.randint(1, 3), min_weight=min(weights)
        )
        for graph in (MemorySource(edges, directed=directed), lazily(arcs), remote):
            paths = disjoint_paths_sync(graph, 0, 1, k=k, by=by)
            assert checked(paths, arcs, 0, 1, by) == expected
        assert set(remote.asked.values()) == {1}


@both_kinds
@pytest.mark.parametrize(
    "weights", [[0, 0, 1], [1], range(3, 90), [0, 0.1, 0.2, 0.3, 0.7]], ids=str
)
def test_it_agrees_with_a_least_cost_flow_on_larger_graphs(by, weights):
    rng = random.Random(2)
    for case in range(25):
        edges = random_edges(rng, 30, 150 if case % 2 else 80, weights)
        arcs = edges if case % 2 else both_ways(edges)
        network = flow_network([(u, v, round(10 * weight)) for u, v, weight, _ in arcs], by)
        count, total = least_cost_flow(network, 0, 1, 6)
        for graph in (MemorySource(arcs), lazily(arcs)):
            paths = disjoint_paths_sync(graph, 0, 1, k=6, by=by)
            assert checked(paths, arcs, 0, 1, by) == (count, pytest.approx(total / 10))


def test_a_link_of_no_weight_is_not_crossed_both_ways():
    """A least-cost flow does that in about one of 250 of these graphs."""
    rng = random.Random(6)
    for _ in range(1000):
        edges = random_edges(rng, 8, 30, [0, 0, 1, 2, 3, 5, 8])
        paths = disjoint_paths_sync(MemorySource(edges, directed=False), 0, 1, k=None)
        checked(paths, both_ways(edges), 0, 1, "edge")


@both_kinds
@pytest.mark.parametrize("name", ["germany50", "Geant2012"])
def test_it_agrees_with_a_least_cost_flow_on_real_networks(name, by):
    """The benchmark compares every pair."""
    edges = [(*edge, row) for row, edge in enumerate(topology(name))]
    graph, arcs = MemorySource(edges, directed=False), both_ways(edges)
    network = flow_network([arc[:3] for arc in arcs], by)
    pairs = list(itertools.combinations(sorted({arc[0] for arc in arcs}), 2))
    for pair in random.Random(3).sample(pairs, 30):
        paths = disjoint_paths_sync(graph, *pair, by=by)
        assert checked(paths, arcs, *pair, by) == least_cost_flow(network, *pair, 2)


@both_kinds
def test_closures_and_new_weights_agree_with_brute_force(by):
    rng = random.Random(4)
    for case in range(80):
        edges = random_edges(rng, 7, 28, range(1, 9))
        new = [rng.choice([None, 0, 1, 5, 7]) for _ in edges]
        arcs = [(u, v, new[row], row) for u, v, _, row in edges if new[row] is not None]
        options = {"weight": lambda edge, new=new: new[edge.data]}
        if case % 2:
            arcs, options = edges, {}
        closed = [edge[:2] for edge in edges[:3] if 2 not in edge[:2]]
        arcs = [arc for arc in arcs if 2 not in arc[:2] and arc[:2] not in closed]
        options["avoid"] = rng.choice([[2], lambda vertex: vertex == 2])
        options["avoid_edges"] = rng.choice([closed, lambda edge, shut=closed: edge[:2] in shut])
        for graph in (MemorySource(edges), lazily(edges)):
            paths = disjoint_paths_sync(graph, 0, 1, k=3, by=by, **options)
            assert checked(paths, arcs, 0, 1, by) == brute_force(arcs, 0, 1, 3, by)


@both_kinds
def test_negative_weights_agree_with_brute_force(by):
    rng = random.Random(5)
    for _ in range(100):
        height = [rng.randrange(9) for _ in range(6)]
        edges = random_edges(rng, 6, 20, [0, 0, 1, 4])
        edges = [(u, v, weight + height[v] - height[u], row) for u, v, weight, row in edges]
        paths = disjoint_paths_sync(MemorySource(edges, allow_negative=True), 0, 1, k=3, by=by)
        assert checked(paths, edges, 0, 1, by) == brute_force(edges, 0, 1, 3, by)


@every_source
@pytest.mark.parametrize(
    "unit", [7, 0.5, Fraction(1, 3), Decimal("1.000001"), 2**44 // 4 - 1, 10**400 + 1], ids=type
)
def test_exact_weights_stay_exact(source, unit):
    graph, expected = source([(u, v, weight * unit) for u, v, weight in TRAP]), [4 * unit, 5 * unit]
    with decimal.localcontext(prec=3):
        costs = [path.cost for path in disjoint_paths_sync(graph, "s", "t")]
    assert costs == expected
    assert {type(cost) for cost in costs} == {type(unit)}


def test_a_sum_too_long_for_a_float_is_compared_exactly():
    chain = [(n, n + 1, 2**44) for n in range(1024)]
    graph = MemorySource([*chain, (1024, "t", 2), (1024, "x", 0), ("x", "t", 1)])
    assert [path.cost for path in disjoint_paths_sync(graph, 0, "t")] == [2**54 + 1]


@every_source
def test_a_float_sum_that_overflows_is_not_dropped_in_silence(source):
    with pytest.warns(UserWarning, match="more than a float can hold"):
        paths = disjoint_paths_sync(source([(0, 1, 1e308), (1, 2, 1e308), (0, 2, 1e308)]), 0, 2)
    assert [path.cost for path in paths] == [1e308]


def test_it_takes_a_prepared_graph_and_a_networkx_one(caplog):
    caplog.set_level("DEBUG", "kstar_stream")
    graph = nx.DiGraph((u, v, {"km": weight}) for u, v, weight in TRAP)
    assert [path.cost for path in disjoint_paths_sync(graph, "s", "t", weight="km")] == [4, 5]
    prepared = MemorySource(TRAP).prepared()
    assert prepared.is_prepared
    assert [path.cost for path in disjoint_paths_sync(prepared, "s", "t")] == [4, 5]
    assert "gave 2 paths" in caplog.messages[-1]


@both_kinds
@pytest.mark.parametrize("directed", [True, False])
def test_a_table_and_its_cache_agree_with_brute_force(tmp_path, by, directed):
    edges = random_edges(random.Random(7), 7, 26 if directed else 13, [0, 1, 1, 4])
    with closing(sqlite3.connect(tmp_path / "map.db")) as database, database:
        database.execute("CREATE TABLE links (source INT, target INT, weight INT)")
        for end in ("source", "target"):
            database.execute(f"CREATE INDEX by_{end} ON links ({end})")
        database.executemany("INSERT INTO links VALUES (?, ?, ?)", [edge[:3] for edge in edges])
    closed = edges[0][:2]
    edges = [e for e in edges if e[:2] != closed and (directed or e[1::-1] != closed)]
    arcs = edges if directed else both_ways(edges)
    table = SQLSource(f"sqlite:///{tmp_path}/map.db", table="links", directed=directed)
    with CachedSource(table) as cached:
        for graph, target in itertools.product((table, cached), range(1, 7)):
            paths = disjoint_paths_sync(graph, 0, target, k=3, by=by, avoid_edges=[closed])
            total = sum(path.cost for path in paths)
            assert (len(paths), total) == brute_force(arcs, 0, target, 3, by)


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_an_api_is_asked_about_each_vertex_once(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    links = Remote(TRAP).links
    async with (
        serve(lambda request: links["out", request.path[-1]]) as server,
        HTTPSource(server.template) as graph,
    ):
        paths = await disjoint_paths(graph, "s", "t")
    assert [path.cost for path in paths] == [4, 5]
    assert set(Counter(request.path for request in server.requests).values()) == {1}


def test_where_paths_meet_the_first_takes_the_cheaper_way_each_time():
    graph = MemorySource([(0, 1, 1), (0, 1, 5), (1, 2, 7), (1, 2, 2)])
    assert [path.cost for path in disjoint_paths_sync(graph, 0, 2)] == [3, 12]
    assert [path.cost for path in disjoint_paths_sync(graph, 0, 2, by="vertex")] == [3]


@every_source
def test_the_smallest_questions(source):
    graph = source(TRAP)
    assert [path.vertices for path in disjoint_paths_sync(graph, "a", "a")] == [("a",)]
    assert [path.cost for path in disjoint_paths_sync(graph, "s", "t", k=1)] == [3]
    assert len(disjoint_paths_sync(graph, "s", "t", k=None)) == 2
    assert disjoint_paths_sync(graph, "s", "t", k=0) == []
    assert disjoint_paths_sync(graph, "t", "s") == []
    assert disjoint_paths_sync(graph, "s", "t", avoid=["t"]) == []


@pytest.mark.anyio
async def test_both_forms_give_the_same_paths_and_they_pickle():
    paths = await disjoint_paths(Remote(TRAP), "s", "t")
    assert [path.vertices for path in paths] == [("s", "b", "t"), ("s", "a", "t")]
    assert pickle.loads(pickle.dumps(paths)) == disjoint_paths_sync(MemorySource(TRAP), "s", "t")


@pytest.mark.anyio
async def test_cancelling_leaves_no_call_in_flight():
    graph = ForwardRemote(TRAP)
    graph.gates["a"] = anyio.Event()
    with anyio.move_on_after(0.02) as scope:
        await disjoint_paths(graph, "s", "t")
    assert scope.cancelled_caught
    assert graph.in_flight == 0


def lattice(point):
    x, y = point
    return [(each, 1) for each in ((x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1))]


@both_kinds
def test_it_ends_on_a_graph_with_no_end(by):
    paths = disjoint_paths_sync(FunctionSource(lattice), (0, 0), (5, 0), k=4, by=by)
    assert [path.cost for path in paths] == [5, 7, 7, 13]
    graph = FunctionSource(lattice, predecessors=lattice)
    assert len(disjoint_paths_sync(graph, (0, 0), (5, 0), k=None, by=by)) == 4
    with pytest.raises(BudgetExceededError, match="max_expansions=500"):
        disjoint_paths_sync(FunctionSource(lattice), (0, 0), "nowhere", max_expansions=500)


def test_it_reads_little_of_a_link_graph():
    graph = Remote(wikispeedia_edges(), concurrency=1, min_weight=1)
    assert len(disjoint_paths_sync(graph, "Beet", "Neptunium", by="vertex")) == 2
    assert len(graph.asked) < 40


def test_it_looks_ahead_within_its_limits():
    edges = both_ways([(v, v + step, 1) for v in range(400) for step in (1, 20)])
    graph = Remote(edges, concurrency=8)
    assert len(disjoint_paths_sync(graph, 0, 399, concurrency=3)) == 2
    assert graph.most_in_flight == 3
    graph = Remote(edges, batch_size=4)
    with pytest.raises(BudgetExceededError):
        disjoint_paths_sync(graph, 0, 399, max_expansions=10)
    assert len(graph.asked) <= 10


def test_it_fails_as_a_search_does():
    graph = ForwardRemote(TRAP)
    graph.failures["a"] = math.inf
    with pytest.raises(SourceError, match="'a'"):
        disjoint_paths_sync(graph, "s", "t")
    with pytest.raises(UnknownVertexError):
        disjoint_paths_sync(MemorySource(TRAP), "s", "nowhere")
    with pytest.raises(InvalidEdgeError):
        disjoint_paths_sync(Remote([("s", "t", -1)]), "s", "t")
    with pytest.raises(TypeError, match="GraphSource"):
        disjoint_paths_sync(TRAP, "s", "t")
    with pytest.raises(TypeError, match=r"target must be one vertex, not a list$"):
        disjoint_paths_sync(graph, "s", ["a", "t"])
    with pytest.raises(ValueError, match="at least 0"):
        disjoint_paths_sync(graph, "s", "t", k=-1)
    with pytest.raises(ValueError, match="'edge' or 'vertex', not 'node'"):
        disjoint_paths_sync(graph, "s", "t", by="node")
