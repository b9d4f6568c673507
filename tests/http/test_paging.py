"""Next links and cursors. test_conventions.py has the ways of particular kinds of API."""

import json

import pytest
from aiohttp import web

from kstar_stream import SourceError
from kstar_stream.sources import HTTPRequest, HTTPSource
from tests.http.servers import in_turn, page, serve

pytestmark = pytest.mark.asyncio


async def crawl(handler, **options):
    async with serve(handler) as api, HTTPSource(api.template, **options) as graph:
        edges = await graph.successors("a")
    return [edge[0] for edge in edges], [request.raw_path for request in api.requests]


@pytest.mark.parametrize(
    "link",
    [
        "</p?c=x%2Fy,z;1>; rel=next",
        '</p?c=x%2Fy,z;1>; rel="next last"',
        '</p?c=x%2Fy,z;1>;rel="last next"',
        "</p?c=x%2Fy,z;1>; rel=NEXT",
        "</p?c=x%2Fy,z;1> ; REL = next",
        '<../p?c=x%2Fy,z;1#top>; title="a, <b>; rel=prev"; rel=next',
        '</0>; rel=prev; title="; rel=next", </1>; rel=next-archive,</p?c=x%2Fy,z;1>; rel=next',
    ],
)
async def test_every_spelling_of_a_next_link_is_followed_as_written(link):
    neighbors, paths = await crawl(in_turn(page(["b"], link), page(["c"], "</0>; rel=prev")))
    assert (neighbors, paths) == (["b", "c"], ["/out/a", "/p?c=x%2Fy,z;1"])


async def test_the_next_link_may_be_in_a_second_header():
    links = [("Link", "</0>; rel=first"), ("Link", "</2>; rel=next")]
    neighbors, _ = await crawl(in_turn(web.json_response(["b"], headers=links), ["c"]))
    assert neighbors == ["b", "c"]


@pytest.mark.parametrize(
    "link", ["/2; rel=next", '</2>; rel="next', "</1>; rel=prev </2>; rel=next"]
)
async def test_a_malformed_link_is_not_taken_for_the_end(link):
    with pytest.raises(SourceError, match="malformed Link"):
        await crawl(in_turn(page(["b"], link)))


async def test_a_cursor_may_be_a_url():
    pages = in_turn(
        {"edges": ["b"], "next": "?p=a%2Fb"}, {"edges": [], "next": "/3"}, {"edges": ["c"]}
    )
    neighbors, paths = await crawl(pages, cursor=lambda body: body.get("next"))
    assert (neighbors, paths) == (["b", "c"], ["/out/a", "/out/a?p=a%2Fb", "/3"])


async def test_a_cursor_may_be_a_token_and_replaces_the_one_before():
    pages = [{"edges": [n], "next": token} for n, token in enumerate(["x/y+=", 0, ""])]
    async with serve(in_turn(*pages)) as api:
        options = {"cursor": lambda body: body["next"], "cursor_param": "after"}
        async with HTTPSource(api.url + "?after=start&v={vertex}", **options) as graph:
            assert await graph.successors("a/b") == [(0, 1), (1, 1), (2, 1)]
    assert [list(request.query.items()) for request in api.requests[1:]] == [
        [("v", "a/b"), ("after", "x/y+=")],
        [("v", "a/b"), ("after", "0")],
    ]


@pytest.mark.parametrize(
    ("body", "name", "sent"),
    [
        ({"json": {"vars": {"v": "a"}}}, "vars.after", '{"vars":{"v":"a","after":5}}'),
        ({"form": {"v": "a"}}, "after", "v=a&after=5"),
    ],
)
async def test_a_token_goes_in_the_body_if_there_is_one(body, name, sent):
    original = json.dumps(body)
    async with serve(in_turn({"edges": ["b"], "next": 5}, {"edges": ["c"]})) as api:
        options = {"cursor": lambda body: body.get("next"), "cursor_param": name}
        async with HTTPSource(lambda v: HTTPRequest(api.url, **body), **options) as graph:
            assert await graph.successors("a") == [("b", 1), ("c", 1)]
        assert await api.requests[1].text() == sent
    assert json.dumps(body) == original


async def test_a_token_is_not_mistaken_for_a_relative_url():
    with pytest.raises(SourceError, match="cursor_param"):
        await crawl(in_turn({"edges": [], "next": "b"}), cursor=lambda body: body["next"])


@pytest.mark.parametrize(
    "more",
    [
        {"next": "page2"},
        {"next": 1, "truncated": False},
        {"has_more": True},
        {"truncated": True, "has_more": False},
        {"meta": {"nextCursor": "x"}},
        {"page": 1, "total_pages": 2},
        {"page": {"number": 0, "totalPages": 2}},
        {"total": 2, "offset": 0, "limit": 1},
        {"total_count": 2},
    ],
)
async def test_a_reply_that_says_there_is_more_is_not_taken_as_whole(more):
    handler = in_turn({"edges": ["b"], **more})
    for parse in (None, lambda body: [(name, 1) for name in body["edges"]]):
        with pytest.raises(SourceError, match="give cursor="):
            await crawl(handler, parse=parse)
    with pytest.raises(SourceError, match="cursor= finds no next page"):
        await crawl(handler, cursor=lambda body: body.get("nxt"), cursor_param="after")
    assert (await crawl(handler, cursor=lambda body: False))[0] == ["b"]


@pytest.mark.parametrize(
    "fields",
    [
        {"next": None},
        {"next": -1},
        {"next_cursor": "x", "has_more": False},
        {"page": 1, "total_pages": 1},
        {"page": 0, "total_pages": 1},
        {"total": 2, "offset": 0, "limit": 2},
        {"total": 99},
    ],
)
@pytest.mark.parametrize("cursor", [None, lambda body: None])
async def test_an_only_page_is_whole_even_if_the_parser_drops_some(fields, cursor):
    handler = in_turn({"edges": ["b", "c"], **fields})
    neighbors, _ = await crawl(handler, cursor=cursor, parse=lambda body: [(body["edges"][0], 1)])
    assert neighbors == ["b"]


async def test_totals_do_not_outlast_the_first_page():
    first, last = ({"edges": [name], "page": 1, "total": 2, "total_pages": 2} for name in "bc")
    assert (await crawl(in_turn(page(first, "</2>; rel=next"), last)))[0] == ["b", "c"]


@pytest.mark.parametrize("pages", [[[]], [["b", "c"], []], [["b", "c"], ["d"]]])
async def test_a_cursor_may_stop_though_the_api_always_gives_a_token(pages):
    neighbors, _ = await crawl(
        in_turn(*({"edges": edges, "next": "x"} for edges in pages)),
        cursor=lambda body: body["next"] if len(body["edges"]) == 2 else None,
        cursor_param="after",
    )
    assert neighbors == [name for edges in pages for name in edges]


async def test_a_paging_loop_is_an_error():
    circle = in_turn(page([], "</2>; rel=next"), page([], "</out/a>; rel=next"))
    with pytest.raises(SourceError, match="go in a loop"):
        await crawl(circle)
    with pytest.raises(SourceError, match="go in a loop"):  # the server ignores the parameter
        await crawl(in_turn(["b"]), cursor=lambda body: "same", cursor_param="misspelt")


async def test_pages_are_capped():
    def three_pages():
        return in_turn(page([1], "</2>; rel=next"), page([2], "</3>; rel=next"), [3])

    assert (await crawl(three_pages(), max_pages=3))[0] == [1, 2, 3]
    with pytest.raises(SourceError, match=r"over 2 pages.*max_pages"):
        await crawl(three_pages(), max_pages=2)
