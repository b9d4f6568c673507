"""Replies that hold more vertices than were asked about, as map tiles do."""

import asyncio
import pickle
import random
from itertools import islice

import networkx as nx
import pytest

from kstar_stream import SourceError, shortest_paths
from kstar_stream.sources import HTTPSource
from tests.http.servers import in_turn, page, serve, stall, status, until
from tests.support.fakes import collect

pytestmark = pytest.mark.asyncio

TILE = 20
STEPS = (-7, -1, 1, 7)
rng = random.Random(5)
EDGES = [(u, u + d, rng.randint(1, 99)) for u in range(100) for d in STEPS if 0 <= u + d < 100]


def tile_api(as_mapping):
    def handler(request):
        _, direction, number = request.path.split("/")
        edges = EDGES if direction == "out" else [(v, u, w) for u, v, w in EDGES]
        rows = [edge for edge in edges if edge[0] // TILE == int(number)]
        if as_mapping:  # JSON makes text of these keys
            return {u: [row[1:] for row in rows if row[0] == u] for u, _, _ in rows}
        return rows

    return handler


def tiled(api, **options):
    return HTTPSource(
        lambda vertex: f"{api.url}/out/{vertex // TILE}",
        predecessors=lambda vertex: f"{api.url}/in/{vertex // TILE}",
        extra_vertices=True,
        **options,
    )


@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize("as_mapping", [False, True])
async def test_a_search_asks_for_tiles_and_not_for_vertices(as_mapping, bidirectional):
    oracle = nx.DiGraph()
    oracle.add_weighted_edges_from(EDGES)
    best = islice(nx.shortest_simple_paths(oracle, 0, 99, "weight"), 20)
    async with (
        serve(tile_api(as_mapping)) as api,
        tiled(api, parse=dict if as_mapping else None) as graph,
    ):
        options = {"k": 20, "simple": True, "bidirectional": bidirectional}
        paths = await collect(shortest_paths(graph, 0, 99, **options))
    assert [path.cost for path in paths] == [nx.path_weight(oracle, p, "weight") for p in best]
    assert len(api.requests) <= 2 * len({request.path for request in api.requests})


async def test_a_tile_is_fetched_once_for_all_who_want_it_at_the_time():
    async with serve(tile_api(False)) as api, tiled(api) as graph:
        lists = await asyncio.gather(*map(graph.successors, range(TILE)))
        assert lists == [[edge[1:] for edge in EDGES if edge[0] == u] for u in range(TILE)]
        assert len(api.requests) == 1
        assert len(await graph.successors_many(range(2 * TILE))) == 2 * TILE
        assert len(api.requests) == 3


async def test_a_cancelled_or_failed_request_leaves_those_who_shared_it_to_ask():
    async with serve(in_turn(stall, status(400), [[1, 2, 3]])) as api:
        async with HTTPSource(api.url + "/tile?{vertex}", extra_vertices=True) as graph:
            first, second, third = (asyncio.create_task(graph.successors(1)) for _ in range(3))
            await until(lambda: api.in_flight)
            pickle.dumps(graph)
            first.cancel()
            results = await asyncio.gather(second, third, return_exceptions=True)
        assert [(2, 3)] in results and SourceError in map(type, results)


async def test_extra_lists_are_joined_over_pages_and_a_vertex_with_no_row_is_a_dead_end():
    pages = in_turn(page([["x", "y", 1]], "<?p=2>; rel=next"), [["x", "z", 2]])
    async with serve(pages) as api, HTTPSource(api.template, extra_vertices=True) as graph:
        assert await graph.successors_many(["a"]) == {"a": [], "x": [("y", 1), ("z", 2)]}


async def test_an_extra_list_that_is_cut_short_is_refused():
    def parse(body):
        return {vertex: listing["edges"] for vertex, listing in body.items()}

    body = {"a": {"edges": [["x", 1]]}, "x": {"edges": [["y", 1]], "has_more": True}}
    async with (
        serve(in_turn(body)) as api,
        HTTPSource(api.template, parse=parse, extra_vertices=True) as graph,
    ):
        with pytest.raises(SourceError, match=r"'x.has_more' says"):
            await graph.successors("a")


async def test_extra_vertices_are_an_error_unless_asked_for():
    async with serve(in_turn([{"from": "x", "to": "y"}])) as api, HTTPSource(api.template) as graph:
        with pytest.raises(SourceError, match="extra_vertices=True"):
            await graph.successors("a")
