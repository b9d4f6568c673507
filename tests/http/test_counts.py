"""A number beside a list may count its pages' items, or something else."""

import pytest

from kstar_stream import SourceError, shortest_paths_sync
from kstar_stream.sources import HTTPSource, MemorySource
from tests.http.servers import in_turn, serve
from tests.http.test_conventions import reply
from tests.support.django_api import running_django

TWENTY, THREE = list(range(20)), [0, 1, 2]


def longest_list(body):
    if isinstance(body, dict):
        return max((longest_list(each) for each in body.values()), key=len, default=[])
    return body if isinstance(body, list) else []


def parse(body):
    return [(int(item), 1) for item in longest_list(body)]


async def sizes(*bodies, query="", **options):
    async with (
        serve(in_turn(*bodies)) as api,
        HTTPSource(api.template + query, parse=parse, **options) as graph,
    ):
        return [len(await graph.successors("a")) for _ in bodies]


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("body", "field"),
    [
        ({"items": TWENTY, "count": 60}, "count"),
        ({"data": {"items": TWENTY, "count": "60"}}, "data.count"),
        ({"release-count": 60, "release-offset": 0, "releases": THREE}, "release-count"),
        ({"hitCount": 60, "request": {"pageSize": 20}, "citations": TWENTY}, "hitCount"),
        ({"stops": list(range(7)), "meta": {"numberOfStops": 60}}, "meta.numberOfStops"),
        ({"hits": TWENTY, "estimatedTotalHits": 60}, "estimatedTotalHits"),
        ({"items": list(range(7)), "count": 60}, "count"),  # as many as were asked for
    ],
)
async def test_a_plain_total_is_refused_with_the_cure(body, field, caplog):
    with pytest.raises(SourceError, match=f"'{field}' says.*offset_param="):
        await sizes(body, query="?limit=7")
    assert await sizes(body, cursor=lambda body: False) == [len(longest_list(body))]
    assert "If that counts" not in caplog.text


@pytest.mark.asyncio
@pytest.mark.parametrize("name", ["recording-count", "hitCount", "total"])
async def test_a_count_that_has_matched_another_list_is_a_total(name):
    whole, page = ({"id": "a", "recordings": x, name: n} for x, n in ((THREE, 3), (TWENTY, 60)))
    with pytest.raises(SourceError, match=f"'{name}' says"):
        await sizes(whole, page)


@pytest.mark.asyncio
async def test_a_total_may_be_in_a_header():
    with pytest.raises(SourceError, match="header 'X-Result-Count' says"):
        await sizes(reply(TWENTY, X_Result_Count=60))


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("bodies", "warnings"),
    [
        ([{"items": THREE, "count": 60}] * 2, 1),
        ([{"id": "a", "count": 60, "items": TWENTY}], 1),
        ([{"edges": TWENTY, "edge_count": 900}] * 2, 1),  # in the whole graph
        ([{"edges": TWENTY, "count": 60}], 1),  # of passengers
        ([{"items": TWENTY, "total": 60}], 1),  # a fare
        ([{"title": "a", "hit_count": 60, "items": TWENTY}], 1),  # visits to the page
        ([{"edges": THREE, "edge_count": 900}, {"edges": TWENTY, "edge_count": 900}], 1),
        ([{"items": TWENTY, "view_count": 900}], 1),
        ([{"items": THREE, "cantidad": 3}, {"items": TWENTY, "cantidad": 60}], 1),
        ([{"items": THREE, "view_count": 900}, {"items": TWENTY, "view_count": 900}], 0),
        ([{"id": 731, "population": 900, "items": TWENTY}], 0),
        ([{"items": TWENTY, "count": 20}], 0),
        ([{"items": TWENTY, "hitCount": 60, "has_more": False}], 0),
        ([{"items": [*TWENTY, 20], "photos": {"items": TWENTY, "count": 60}}], 0),
    ],
)
async def test_what_may_be_whole_is_taken_with_one_warning_at_most(bodies, warnings, caplog):
    def pick(body):
        return [(int(item), 1) for item in body.get("items", body.get("edges"))]

    async with serve(in_turn(*bodies)) as api, HTTPSource(api.template, parse=pick) as graph:
        for body in bodies:
            assert await graph.successors("a") == pick(body)
    assert caplog.text.count("some are missing; give cursor=, offset_param=") == warnings


@pytest.mark.asyncio
async def test_a_sum_of_weights_is_no_count(caplog):
    body = {"edges": [[number, 3] for number in TWENTY], "total": 60}
    async with serve(in_turn(body)) as api, HTTPSource(api.template) as graph:
        assert len(await graph.successors("a")) == 20 and not caplog.text


@pytest.mark.asyncio
async def test_a_count_in_each_item_does_not_have_the_page_parsed_for_each(caplog):
    def pick(body):
        calls.append(body)
        return [(item["to"], 1) for item in body]

    calls, body = [], [{"to": number, "count": 9, "lines": ["x"]} for number in range(51)]
    async with serve(in_turn(body)) as api, HTTPSource(api.template, parse=pick) as graph:
        assert len(await graph.successors("a")) == 51
    assert len(calls) <= 3 and not caplog.text


# The cheap way from 1 to 2 starts with the hub's last edge.
HUB = [(1, 2, 40), *((1, n, 1) for n in range(3, 62)), (61, 2, 1), (3, 2, 50)]


@pytest.fixture(scope="module")
def django():
    with running_django(HUB) as server:
        yield server.url


def costs(graph):
    with graph:
        return [path.cost for path in shortest_paths_sync(graph, 1, 2)]


@pytest.mark.parametrize(
    ("path", "options"),
    [
        ("/ninja/offset/{vertex}", {"offset_param": "offset"}),
        ("/ninja/numbered/{vertex}?page=1", {"page_param": "page"}),
        ("/rest/numbered/{vertex}.json?page=1", {}),
        ("/rest/numbered/{vertex}.json?page=1", {"page_param": "page"}),
        ("/rest/offset/{vertex}.json?offset=0", {}),
        ("/rest/offset/{vertex}.json", {"offset_param": "offset"}),
    ],
)
def test_django_agrees_with_memory(django, path, options):
    graph = HTTPSource(django + path, **options)
    assert costs(graph) == costs(MemorySource(HUB)) == [2, 40, 51]
    assert graph.requests <= 61 + 3  # the counts show where each list ends


@pytest.mark.parametrize("style", ["offset", "numbered"])
def test_django_ninjas_first_page_is_not_taken_for_the_list(django, style):
    with pytest.raises(SourceError, match=r"'count' says.*offset_param= or page_param="):
        costs(HTTPSource(f"{django}/ninja/{style}/{{vertex}}"))
