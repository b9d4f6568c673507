"""Real data through real Datasette and MediaWiki servers, against the same data in memory."""

import asyncio
import random
from collections import Counter
from functools import partial
from types import SimpleNamespace

import aiohttp
import pytest

from kstar_stream import SourceError, shortest_paths, shortest_paths_sync
from kstar_stream.sources import HTTPSource, MediaWikiSource, MemorySource
from tests.http.servers import FAULTS, serve, unreliable_relay, until
from tests.support.data import data_file, wikispeedia_edges
from tests.support.datasette import running_datasette
from tests.support.fakes import collect
from tests.support.mediawiki import UNTHROTTLED, as_titles, running_mediawiki

pytestmark = pytest.mark.asyncio


def table_source(url, query="_size=max", batch_size=50, **options):
    return HTTPSource(
        f"{url}?src__in={{vertices}}&{query}",
        predecessors=f"{url}?dst__in={{vertices}}&{query}",
        batch_size=batch_size,
        **options,
    )


@pytest.fixture(scope="module")
def datasette():
    rows = map(str.split, data_file("roads/rome99.gr").read_text().splitlines())
    edges = [tuple(map(int, row[1:])) for row in rows if row[:1] == ["a"]]
    with running_datasette(edges) as server:
        yield SimpleNamespace(
            server=server,
            url=server.url,
            open=partial(table_source, query="_size=60&_nocount=1"),
            memory=MemorySource(edges),
            pairs=[(2000, 2050), (1, 60)],
        )


@pytest.fixture(scope="module")
def mediawiki():
    edges = as_titles(wikispeedia_edges())
    with running_mediawiki(edges) as server:
        yield SimpleNamespace(
            server=server,
            url=server.api_url,
            open=partial(MediaWikiSource, **UNTHROTTLED),
            memory=MemorySource(edges),
            pairs=[("Zebra", "Jazz"), ("Áedán mac Gabráin", "London")],
        )


@pytest.fixture(params=["datasette", "mediawiki"])
def real(request):
    return request.getfixturevalue(request.param)


def routes(paths):
    return [(path.cost, tuple(edge[:3] for edge in path.edges)) for path in paths]


def assert_same(paths, expected):
    """Ties may come in any order, so which paths share the last cost is not settled."""
    assert [path.cost for path in paths] == [path.cost for path in expected] != []
    below, expected_below = (
        Counter(route for route in routes(each) if route[0] < paths[-1].cost)
        for each in (paths, expected)
    )
    assert below == expected_below and below


# From one end, a search of the wiki reads most of it, which takes too long.
@pytest.mark.parametrize(
    ("real", "bidirectional"),
    [("datasette", False), ("datasette", True), ("mediawiki", True)],
    indirect=["real"],
)
async def test_the_same_results_as_in_memory(real, bidirectional):
    async with real.open(real.url) as graph:
        for pair, simple in zip(real.pairs, (False, True), strict=True):
            options = {"k": 25, "simple": simple}
            paths = await collect(
                shortest_paths(graph, *pair, bidirectional=bidirectional, **options)
            )
            assert_same(paths, list(shortest_paths_sync(real.memory, *pair, **options)))


async def test_the_same_edges_as_in_memory(real):
    vertices = random.Random(1).sample(real.memory.vertices, 100)
    async with real.open(real.url) as graph:
        for method in ("successors_many", "predecessors_many"):
            found = await getattr(graph, method)(vertices)
            expected = await getattr(real.memory, method)(vertices)
            for vertex in vertices:
                assert sorted(e[:2] for e in found[vertex]) == sorted(
                    e[:2] for e in expected[vertex]
                )


async def test_30_percent_of_requests_failing_changes_nothing(real):
    async def search(graph):
        return [routes(await collect(shortest_paths(graph, *pair, k=25))) for pair in real.pairs]

    async with real.open(real.url) as graph:
        expected = await search(graph)
    async with unreliable_relay(real.url, seed=3) as relay:
        options = {"timeout": 1, "retries": 30, "backoff": 0.001, "concurrency": 4}
        async with real.open(relay.url, **options) as graph:
            assert await search(graph) == expected
    assert set(relay.faults) == set(FAULTS)


@pytest.mark.parametrize(
    ("real", "bidirectional"), [("datasette", False), ("mediawiki", True)], indirect=["real"]
)
async def test_the_stream_goes_on_after_its_server_is_killed_and_restarted(real, bidirectional):
    async with real.open(real.url, retries=1, backoff=0.001) as graph:
        search = partial(
            shortest_paths, graph, *real.pairs[0], k=25, simple=True, bidirectional=bidirectional
        )
        expected = await collect(search())
        async with search(concurrency=1) as stream:
            paths = [await anext(stream)]
            real.server.kill()
            try:
                with pytest.raises(SourceError, match="could not connect"):
                    await drain(stream, paths)
            finally:
                real.server.start()
            await drain(stream, paths)
    assert routes(paths) == routes(expected)
    assert [path.rank for path in paths] == list(range(1, 26))


async def drain(stream, paths):
    async for path in stream:
        paths.append(path)


async def test_200_searches_of_a_wiki_stay_within_its_limits(blank_wiki, clock):
    blank_wiki.load_links([("A", "B")])
    async with aiohttp.ClientSession() as session:
        replies = {}

        async def remembered(request):
            if request.raw_path not in replies:
                origin = blank_wiki.api_url.removesuffix("/api.php")
                async with session.get(origin + request.raw_path) as response:
                    replies[request.raw_path] = await response.json()
            return replies[request.raw_path]

        async with serve(remembered) as relay:
            options = UNTHROTTLED | {"concurrency": 3, "rate": 1000}
            tasks = asyncio.all_tasks()
            async with MediaWikiSource(relay.url + "/api.php", **options) as graph:
                streams = [shortest_paths(graph, "a", "b", k=1, concurrency=1) for _ in range(200)]
                results = await asyncio.gather(*map(collect, streams))
            assert [paths[0].vertices for paths in results] == [("A", "B")] * 200
            assert relay.most_in_flight <= 3 and len(relay.peers) <= 3
            assert all(arrived >= turn / 1000 for turn, arrived in enumerate(relay.times))
            await until(lambda: not relay.connections() and asyncio.all_tasks() == tasks)


class TestDatasetteTraps:
    NAMES = ("x,y", "[a", 'say "hi"', "a/b?c#d&e=%2F+", "..", "東京")

    @pytest.fixture(scope="class")
    @classmethod
    def url(cls):
        edges = [(name, f"{name}!", 1) for name in cls.NAMES]
        with running_datasette(edges + [("hub/.", str(n), n) for n in range(250)]) as server:
            yield server.url

    async def test_awkward_keys(self, url):
        async with table_source(url) as batched, HTTPSource(url + "?src={vertex}") as single:
            for graph in (batched, single):
                edges = await graph.successors_many(self.NAMES)
                assert [edges[name][0][0] for name in self.NAMES] == [f"{n}!" for n in self.NAMES]

    @pytest.mark.parametrize("shape", ["arrays", "objects", "array"])
    @pytest.mark.parametrize("cursor", [None, lambda body: "rows" in body and body["next_url"]])
    async def test_every_page_is_read(self, url, shape, cursor):
        async with table_source(url, f"_shape={shape}", cursor=cursor) as graph:
            assert [edge[1] for edge in await graph.successors("hub/.")] == list(range(250))

    async def test_a_misspelt_operator_is_caught(self, url):
        async with HTTPSource(url + "?src__inn={vertices}", batch_size=9) as graph:
            with pytest.raises(SourceError, match="misspelt filter"):
                await graph.successors("x,y")

    async def test_a_misspelt_column_is_remarked_on(self, url, caplog):
        async with HTTPSource(url + "?srcc={vertex}") as graph:
            assert await graph.successors("x,y") == []
        assert "check the request's filter" in caplog.text
