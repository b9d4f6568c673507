"""`max_requests` and `requests`, against what the server has really been sent."""

import pickle

import pytest

from kstar_stream import SourceError, shortest_paths, shortest_paths_sync
from kstar_stream.sources import HTTPSource, MediaWikiSource, MemorySource, SPARQLSource
from tests.http.servers import graph_api, in_turn, serve, status
from tests.support.mediawiki import UNTHROTTLED

EDGES = [(u, (u * step + 1) % 23, step) for u in range(23) for step in range(1, 8)]
SOURCES = {
    "api": lambda url, **options: HTTPSource(url + "/{vertex}", **options),
    "wiki": lambda url, **options: MediaWikiSource(url, **UNTHROTTLED | options),
    "sparql": SPARQLSource,
}


@pytest.mark.asyncio
@pytest.mark.parametrize("concurrency", [1, 8])
@pytest.mark.parametrize("step", [1, 10])
async def test_the_same_stream_goes_on_and_buys_no_page_twice(step, concurrency):
    costs, stops = [], 0
    async with (
        serve(graph_api(EDGES, page_size=2)) as api,
        HTTPSource(api.template, max_requests=0, concurrency=concurrency) as graph,
        shortest_paths(graph, 0, 17) as paths,
    ):
        while len(costs) < 30:
            try:
                costs.append((await anext(paths)).cost)
            except SourceError:
                assert len(api.requests) <= graph.requests == graph.max_requests
                graph.max_requests += step
                stops += 1
    assert costs == [path.cost for path in shortest_paths_sync(MemorySource(EDGES), 0, 17, k=30)]
    assert stops > 3 and len({each.raw_path for each in api.requests}) == len(api.requests)


@pytest.mark.asyncio
@pytest.mark.parametrize("kind", SOURCES)
async def test_retries_and_redirects_count(kind):
    replies = in_turn(status(307, Location="/moved"), status(502))
    async with serve(replies) as api, SOURCES[kind](api.url, max_requests=3) as graph:
        with pytest.raises(SourceError, match="3 requests sent so far; raise max_requests="):
            await graph.successors("http://example.org/a")
    assert graph.requests == len(api.requests) == 3
    copy = pickle.loads(pickle.dumps(graph))
    assert (copy.requests, copy.max_requests) == (3, 3)
    assert graph.cache_key() == SOURCES[kind](api.url).cache_key()


def test_the_cap_is_no_part_of_a_subclasss_key():
    class Roads(HTTPSource):
        def __init__(self, **options):
            super().__init__("http://localhost/{vertex}", parse=self.read, **options)

        def read(self, body):
            return body

    assert Roads(max_requests=5).cache_key() == Roads().cache_key()


@pytest.mark.parametrize("cap", [-1, 2.5, "3"])
def test_a_wrong_cap_is_named(cap):
    with pytest.raises((TypeError, ValueError), match="max_requests"):
        HTTPSource("http://localhost/{vertex}").max_requests = cap
