"""The ways in which APIs say that more follows. Each list is read whole, or refused with a cure."""

import json

import pytest
from aiohttp import web

from kstar_stream import SourceError, shortest_paths
from kstar_stream.sources import HTTPRequest, HTTPSource
from tests.http.servers import in_turn, serve
from tests.support.fakes import collect

pytestmark = pytest.mark.asyncio

ITEMS = [{"target": f"n{number}", "weight": 1} for number in range(7)]
NEIGHBORS = [item["target"] for item in ITEMS]
ONE = ITEMS[:1]


def reply(body, status=200, **headers):
    headers = {name.replace("_", "-"): str(value) for name, value in headers.items()}
    return web.json_response(body, status=status, headers=headers)


def at(*path):
    """A parser of the items at this path in a reply."""

    def parse(body):
        for key in path:
            body = body[key]
        return [(item["target"], item["weight"]) for item in body]

    return parse


async def crawl(handler, locate=lambda api: api.template, **options):
    """The neighbors of one vertex, and the number of requests."""
    async with serve(handler) as api, HTTPSource(locate(api), retries=0, **options) as graph:
        return [edge[0] for edge in await graph.successors("a")], len(api.requests)


def paged(shape, items=ITEMS):
    """Serves three items a page. `shape(items, offset of the next page or None)` is the reply."""

    def handler(request):
        start = int(request.query.get("at", request.headers.get("X-At", 0)))
        return shape(items[start : start + 3], start + 3 if start + 3 < len(items) else None)

    return handler


def url(offset):
    return offset and f"/pages?at={offset}"


def link(offset):
    return offset and {"href": url(offset)}


def rels(offset):
    return [{"rel": "self", "href": "/"}] + ([{"rel": "next", **link(offset)}] if offset else [])


LINKED = {
    "Django": (lambda i, n: {"count": 7, "next": url(n), "results": i}, None),
    "HAL": (
        lambda i, n: {"_embedded": {"roads": i}, "_links": {"next": link(n)}},
        at("_embedded", "roads"),
    ),
    "JSON:API": (lambda i, n: {"data": i, "links": {"next": url(n), "last": url(6)}}, None),
    "JSON:API, link object": (lambda i, n: {"data": i, "links": {"next": link(n)}}, None),
    "OData": (lambda i, n: {"value": i, "@odata.nextLink": url(n)}, at("value")),
    "OGC": (lambda i, n: {"features": i, "numberMatched": 7, "links": rels(n)}, at("features")),
    "links beside the items": (lambda i, n: {"items": i, "links": rels(n)}, None),
    "Hydra": (lambda i, n: {"items": i, "hydra:view": {"hydra:next": url(n)}}, None),
    "Salesforce": (lambda i, n: {"records": i, "nextRecordsUrl": url(n)}, at("records")),
    "Asana": (lambda i, n: {"data": i, "next_page": n and {"offset": "x", "uri": url(n)}}, None),
    "nested": (lambda i, n: {"out": {"rows": i, "paging": {"next": url(n)}}}, at("out", "rows")),
    "a URL in a header": (lambda i, n: reply(i, X_Next_Page=url(n) or ""), None),
    "CKAN, which always links": (
        lambda i, n: {
            "result": {"records": i, "total": 7, "limit": 3, "_links": {"next": url(n or 9)}}
        },
        at("result", "records"),
    ),
}


@pytest.mark.parametrize("style", LINKED)
async def test_a_link_is_followed(style):
    shape, parse = LINKED[style]
    assert await crawl(paged(shape), parse=parse) == (NEIGHBORS, 3)


async def test_only_the_user_may_follow_a_field_to_another_origin():
    async with serve(in_turn({"items": ["c"]})) as other:
        first = in_turn({"items": ["b"], "next": other.url})
        with pytest.raises(SourceError, match="give cursor="):
            await crawl(first)
        assert other.requests == []
        assert await crawl(first, cursor=lambda body: body.get("next")) == (["b", "c"], 1)


async def test_an_empty_page_in_the_middle_is_not_the_end():
    pages = in_turn({"items": [], "next": "?p=2"}, {"items": [], "next": "?p=3"}, {"items": ["b"]})
    assert await crawl(pages) == (["b"], 3)


@pytest.mark.parametrize("merge", [False, True])
async def test_a_stac_link_gives_the_next_request(merge):
    async def handler(request):
        query = await request.json()
        if "token" in query:
            return {"items": [json.dumps(query), request.headers["X-Hint"]]}
        step = {"method": "POST", "body": {"token": 5}, "merge": merge, "headers": {"X-Hint": "h"}}
        return {"items": [], "links": [{"rel": "next", "href": "/search", **step}]}

    found, _ = await crawl(handler, lambda api: lambda v: HTTPRequest(api.url, json={"of": v}))
    assert found == ['{"of": "a", "token": 5}' if merge else '{"token": 5}', "h"]


def connection(items, offset):
    return {"edges": items, "pageInfo": {"hasNextPage": bool(offset), "endCursor": str(offset)}}


async def test_a_graphql_connection_is_followed_if_the_query_takes_its_cursor():
    async def handler(request):
        start = int((await request.json())["variables"].get("from", 0))
        out = connection(ITEMS[start : start + 3], start + 3 if start < 6 else None)
        return {"data": {"node": {"out": out, "photos": connection([{"id": 1}], 99)}}}

    def asking(query):
        body = {"query": query, "variables": {"id": "a"}}
        return lambda api: lambda vertex: HTTPRequest(api.url, json=body)

    parse = at("data", "node", "out", "edges")
    assert await crawl(handler, asking("{ out(after: $from) }"), parse=parse) == (NEIGHBORS, 3)
    with pytest.raises(SourceError, match=r"'data.node.out.pageInfo.hasNextPage'.*give cursor="):
        await crawl(handler, asking("{ out }"), parse=parse)


def ranged(rows, most, *, counted, unit="", obeys=True):
    """As PostgREST: `Content-Range` on every reply, with a total only if it has counted."""

    def handler(request):
        chosen = rows(request)
        wanted = request.headers.get("Range", "0-9999") if obeys else "0-9999"
        first, last = map(int, wanted.removeprefix(f"{unit}=").split("-"))
        if counted and first > len(chosen):
            return reply({"message": "not satisfiable"}, 416)
        items = chosen[first : last + 1][:most]
        span = f"{first}-{first + len(items) - 1}" if items else "*"
        text = f"{unit} {span}/{len(chosen) if counted else '*'}".strip()
        is_part = counted and len(items) < len(chosen)
        return reply(items, 206 if is_part else 200, Content_Range=text)

    return handler


@pytest.mark.parametrize("unit", ["", "items"])
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("size", [0, 2, 3, 6, 7])
async def test_content_range_is_followed(size, counted, unit):
    handler = ranged(lambda request: ITEMS[:size], 3, counted=counted, unit=unit)
    assert (await crawl(handler))[0] == NEIGHBORS[:size]


async def test_a_server_that_ignores_range_gives_no_edge_twice():
    whole = ranged(lambda request: ITEMS, 100, counted=False, obeys=False)
    assert await crawl(whole) == (NEIGHBORS, 2)
    with pytest.raises(SourceError, match=r"header 'Content-Range' says.*offset_param="):
        await crawl(ranged(lambda request: ITEMS, 3, counted=True, obeys=False))


async def test_an_estimated_total_yields_to_the_server():
    for end in (reply([], Content_Range="*/900"), reply({}, 416)):
        assert await crawl(in_turn(reply(ONE, 206, Content_Range="0-0/900"), end)) == (["n0"], 2)


async def test_a_range_of_bytes_is_no_page():
    with pytest.raises(SourceError, match="206"):
        await crawl(in_turn(reply([], 206, Content_Range="bytes 0-1/900")))


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        (lambda i, n: reply(i, X_Next_Page=n or ""), {"cursor_param": "at"}),
        (lambda i, n: reply(i, X_Next_Page=n or "null"), {"cursor_param": "header:X-At"}),
        (lambda i, n: reply(i, **{"X-Next-Page": url(n)} if n else {}), {}),
    ],
)
async def test_paging_by_header(shape, options):
    assert await crawl(paged(shape), cursor_header="x-next-page", **options) == (NEIGHBORS, 3)


@pytest.mark.parametrize(
    ("shape", "parse", "for_seven", "for_six"),
    [
        (lambda i, n: i, None, 4, 3),
        (lambda i, n: reply(i, X_Has_More=bool(n)), None, 3, 2),
        (lambda i, n: {"tags": [1], "rows": i, "exceededTransferLimit": bool(n)}, at("rows"), 3, 3),
    ],
)
async def test_paging_by_offset(shape, parse, for_seven, for_six):
    options = {"parse": parse, "offset_param": "at"}
    assert await crawl(paged(shape), **options) == (NEIGHBORS, for_seven)
    assert await crawl(paged(shape, ITEMS[:6]), **options) == (NEIGHBORS[:6], for_six)


UNEVEN = [ITEMS[:3], ITEMS[3:4], ITEMS[4:6], ITEMS[6:]]


@pytest.mark.parametrize("way", ["offset_param", "page_param"])
@pytest.mark.parametrize("end", [[], UNEVEN[-1], 404, 400], ids=["empty", "repeat", "404", "400"])
@pytest.mark.parametrize("fields", [{}, {"release-count": 7}])
async def test_a_short_page_is_not_the_end(fields, end, way):
    starts = ["0", "3", "4", "6"] if way == "offset_param" else ["0", "1", "2", "3"]

    def handler(request):
        items = dict(zip(starts, UNEVEN, strict=True)).get(request.query["at"], end)
        return reply({}, items) if isinstance(items, int) else {"items": items, **fields}

    found = await crawl(handler, lambda api: api.template + "?at=0", **{way: "at"})
    assert found == (NEIGHBORS, 4 if fields else 5)


async def test_a_refusal_after_a_full_page_is_not_the_end():
    with pytest.raises(SourceError, match="400 Bad Request for a page after the first"):
        await crawl(in_turn(ITEMS, reply({}, 400)), offset_param="at")


@pytest.mark.parametrize("neighbor", [2, 5])
@pytest.mark.parametrize(
    "locate",
    [
        lambda url: url + "/nodes/{vertex}.json?page=1",
        lambda url: url + "/v1/nodes/n{vertex}?page=1",
        lambda url: lambda v: f"{url}/nodes/{'abcdef'[v]}?page=1",
        lambda url: lambda v: HTTPRequest(url + "/nodes?page=1", json={"of": v}),
    ],
)
async def test_a_page_number_is_not_taken_for_a_vertex(locate, neighbor):
    pages = in_turn({"items": [neighbor], "next": "?page=2"}, {"items": [9]})
    async with serve(pages) as api, HTTPSource(locate(api.url)) as graph:
        assert await graph.successors(1) == [(neighbor, 1), (9, 1)]


@pytest.mark.parametrize("path", ["/nodes/{}.json", "/1/nodes/{}", "/wiki?page={}", "/n?id=v{}"])
async def test_a_link_to_the_next_stop_is_not_taken_for_a_page(path):
    stops = in_turn({"items": [2], "next": path.format(2)}, {"items": [3], "next": path.format(7)})
    async with serve(stops) as api, HTTPSource(api.url + path.format("{vertex}")) as graph:
        assert await graph.successors(1) == [(2, 1)]
        with pytest.raises(SourceError, match="'next' says"):  # no neighbor, so it could be either
            await graph.successors(2)


async def test_an_offset_counts_the_items_that_the_parser_drops():
    def parse(body):
        return [edge for edge in at()(body) if edge[0] > "n3"]

    assert (await crawl(paged(lambda i, n: i), parse=parse, offset_param="at"))[0] == NEIGHBORS[4:]


@pytest.mark.parametrize("first", [0, 1])
async def test_paging_by_number(first):
    def handler(request):
        start = 3 * (int(request.query.get("page", first)) - first)
        return reply(ITEMS[start : start + 3], X_Total_Pages=3)

    found = await crawl(handler, lambda api: f"{api.template}?page={first}", page_param="page")
    assert found == (NEIGHBORS, 3)
    with pytest.raises(SourceError, match="put page=0 or page=1 in the request"):
        await crawl(handler, page_param="page")


async def test_404_ends_numbered_pages_unless_the_last_one_promised_more():
    def crawl_to_404(fields):
        handler = in_turn({"items": ONE, **fields}, reply({}, 404))
        return crawl(handler, lambda api: api.template + "?page=1", page_param="page")

    assert await crawl_to_404({"next": None}) == (["n0"], 2)
    with pytest.raises(SourceError, match="page after the first"):
        await crawl_to_404({"next": "?page=2"})


async def test_a_page_is_short_by_its_items_and_not_by_its_edges():
    def parse(body):
        return [edge for edge in at("rows")(body) if edge[0] != "n4"]

    handler = paged(lambda i, n: {"rows": i, "tags": ["x"]})
    assert len((await crawl(handler, parse=parse, offset_param="at"))[0]) == 6


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"offset_param": "misspelt"}, "ignores 'misspelt'"),
        ({"cursor_header": "X-Misspelt"}, "cursor_header= finds no next page"),
        ({"cursor_header": "X-Next-Page"}, "name its parameter with cursor_param="),
    ],
)
async def test_paging_that_is_set_up_wrongly_is_caught(options, complaint):
    with pytest.raises(SourceError, match=complaint):
        await crawl(paged(lambda i, n: reply(i, X_Next_Page=n)), **options)


MORE = [
    ({"X-Next-Page": 2, "X-Total-Pages": 2}, {}, "cursor_header='X-Next-Page' and cursor_param="),
    ({"x-ms-continuation": "{}"}, {}, "cursor_header='x-ms-continuation'"),
    ({"x-ms-continuation-NextRowKey": "k"}, {}, "cursor_header="),
    ({"X-WP-TotalPages": 2}, {}, "page_param="),
    ({"X-Total-Count": 2}, {}, "offset_param="),
    ({"X-Total": 2}, {}, "offset_param="),
    ({"X-Pagination": '{"TotalCount": 2, "HasNext": true}'}, {}, "X-Pagination"),
    ({}, {"exceededTransferLimit": True}, "offset_param='resultOffset'"),
    ({}, {"properties": {"exceededTransferLimit": True}}, "offset_param='resultOffset'"),
    ({}, {"next": {"offset": 1}}, "give cursor= and cursor_param="),
    ({}, {"metadata": {"has_more": True}}, "metadata.has_more"),
    ({}, {"response_metadata": {"next_cursor": "x"}}, "next_cursor"),
    ({}, {"anything": {"deeper": {"has-more": "true"}}}, "has-more"),
    ({}, {"metadata": {"continue": "x"}}, "continue"),
    ({}, {"continue": {"plcontinue": "x"}}, "continue"),
    ({}, {"LastEvaluatedKey": {"id": {"S": "x"}}}, "LastEvaluatedKey"),
    ({}, {"offset": "itr1/rec2"}, "offset"),
    ({}, {"cursor": "x"}, "cursor"),
    ({}, {"isLast": False}, "isLast"),
    ({}, {"last": False, "pageable": {"pageNumber": 0}}, "last"),
    ({}, {"more": True}, "more"),
    ({}, {"startAt": 0, "maxResults": 1, "total": 2}, "total"),
    ({}, {"meta": {"total": "2"}}, "meta.total"),
    ({}, {"count": 2, "limit": 1}, "count"),
    ({}, {"total": {"value": 2, "relation": "eq"}}, "total"),
    ({}, {"@odata.count": 2}, "odata.count"),
    ({}, {"numberMatched": 2, "bbox": [0, 0, 1, 1]}, "numberMatched"),
    ({}, {"total_count": 2, "fields": ["a", "b", "c"]}, "total_count"),
    ({}, {"timed_out": True}, "timed_out"),
    ({}, {"remark": "runtime error: Query timed out"}, "remark"),
    ({}, {"pageInfo": {"hasNextPage": False, "hasPreviousPage": True}}, "hasPreviousPage"),
    ({}, {"next": "/out/other"}, "give cursor="),  # a page, or another vertex?
    ({}, {"next": "/stops/n0"}, "give cursor="),
]


@pytest.mark.parametrize(("headers", "fields", "cure"), MORE)
@pytest.mark.parametrize("nested", [False, True])
async def test_what_cannot_be_followed_is_refused_with_its_cure(headers, fields, cure, nested):
    body = {"items": ONE, **fields}
    handler = in_turn(lambda request: reply({"result": body} if nested else body, **headers))
    parse = at("result", "items") if nested else at("items")
    with pytest.raises(SourceError, match=cure):
        await crawl(handler, parse=parse)
    assert await crawl(handler, parse=parse, cursor=lambda body: False) == (["n0"], 1)


WHOLE = [
    ({"Content-Range": "0-0/1"}, {}),
    ({"X-Next-Page": "", "X-Total-Pages": 1, "X-Total": 1, "X-RateLimit-Limit": 60}, {}),
    ({"X-Next-Page": 2, "X-Total-Pages": 1}, {}),
    ({"Content-Range": "bytes 0-9/99"}, {}),
    ({}, {"_links": {"self": {"href": "/out/a"}, "next": None}}),
    ({}, {"_links": {"next": {"href": None}}}),
    ({}, {"_links": {"next": {"href": "/out/n0"}}}),  # the next stop
    ({}, {"links": [{"rel": "self", "href": "/"}, {"rel": "prev", "href": "/"}]}),
    ({}, {"next": {"id": "n0", "url": "/stops/n0"}}),
    ({}, {"next": {"departure": "08:15"}}),
    ({}, {"next": {}, "continue": None, "cursor": "", "offset": "0"}),
    ({}, {"next": "?p=2", "has_more": False}),
    ({}, {"next_cursor": "x", "total_count": 1}),
    ({}, {"isLast": True, "total_count": 99}),
    ({}, {"pageInfo": {"hasNextPage": False, "endCursor": "x"}, "totalCount": 1}),
    ({}, {"exceededTransferLimit": False, "numberMatched": "unknown", "remark": "scenic"}),
    ({}, {"count": 99, "pages": 412, "last": False, "more": "see the timetable"}),
    ({}, {"total": {"value": 99, "currency": "EUR"}, "limit": 5}),
    ({}, {"stop": {"next": "n0", "total_count": 99, "cursor": "x"}}),
    ({}, {"photos": {"totalCount": 99, "pageInfo": {"hasNextPage": True}}}),
    ({}, {"photos": {"data": [{"id": 1}], "paging": {"next": "/photos?p=2"}}}),
    ({}, {"photos": {"data": [], "has_more": True}}),
    ({}, {"items": [{**ONE[0], "next": "n1", "has_more": True}]}),
    ({}, {"items": [{**ONE[0], "next": "n1", "lines": []}]}),
    ({}, {"items": [{**ONE[0], "photos": connection([{"id": 1}], 99)}]}),
]


@pytest.mark.parametrize(("headers", "fields"), WHOLE)
@pytest.mark.parametrize("cursor", [None, lambda body: None])
async def test_a_whole_reply_is_not_refused(headers, fields, cursor):
    handler = in_turn(lambda request: reply({"items": ONE, **fields}, **headers))
    assert await crawl(handler, parse=at("items"), cursor=cursor) == (["n0"], 1)


async def test_a_dead_end_is_not_refused_for_another_lists_sake():
    body = {"out": connection([], None), "photos": connection([{"id": 1}], 99)}
    assert await crawl(in_turn(body), parse=at("out", "edges")) == ([], 1)


async def test_an_empty_page_is_not_the_end_for_a_parser_that_skips_odd_items():
    def parse(body):
        return [(item, 1) for item in body["out"]["edges"] if isinstance(item, str)]

    with pytest.raises(SourceError, match="hasNextPage"):
        await crawl(in_turn({"out": connection([], 3)}), parse=parse)


async def test_a_neighbor_may_be_named_like_a_paging_field():
    words = {"cursor": 2, "continue": 1, "word": 5}
    assert await crawl(in_turn(words), parse=dict.items) == (list(words), 1)


async def test_a_cut_list_inside_any_page_is_refused():
    first = reply([{"out": connection(ONE, 1)}], Link="<?p=2>; rel=next")
    with pytest.raises(SourceError, match="ask for longer lists"):
        await crawl(in_turn(first, []), parse=lambda body: body and at(0, "out", "edges")(body))


async def test_an_edges_data_is_unharmed_by_the_look_at_its_lists():
    item = {"target": "b", "photos": connection([{"id": 1}], 99)}
    async with serve(in_turn([item])) as api, HTTPSource(api.template) as graph:
        assert await graph.successors("a") == [("b", 1, item)]


async def test_a_total_that_counts_one_page_does_not_hide_the_next():
    def shape(items, offset):
        return {"items": items, "total": len(items), "limit": 3, "next": url(offset)}

    assert await crawl(paged(shape)) == (NEIGHBORS, 3)


async def test_pages_that_end_short_of_the_total_are_refused():
    with pytest.raises(SourceError, match="'total_count' says"):
        await crawl(paged(lambda i, n: {"items": i, "total_count": 50, "next": url(n)}))


async def test_a_cursor_that_loses_its_way_on_a_later_page_is_refused():
    pages = in_turn({"items": ["b"], "next": "?p=2"}, {"items": ["c"], "has_more": True})
    with pytest.raises(SourceError, match="cursor= finds no next page"):
        await crawl(pages, cursor=lambda body: body.get("next"))


def fan(spokes, degree):
    """Only the last edge of the last spoke leads to the target."""
    edges = [["start", f"s{n}", 1] for n in range(spokes)]
    edges += [[f"s{n}", f"leaf{m}", 1] for n in range(spokes) for m in range(degree + n % 2)]
    return [*edges, [f"s{spokes - 1}", "end", 1]]


def rows_of(edges):
    def rows(request):
        asked = set(json.loads(request.query["of"]))
        return [edge for edge in edges if edge[0] in asked]

    return rows


def flagged(rows, most):
    return lambda request: {"rows": rows(request)[:most], "truncated": len(rows(request)) > most}


CAPS = {
    "Content-Range with a total": lambda rows: ranged(rows, 1000, counted=True),
    "Content-Range without": lambda rows: ranged(rows, 1000, counted=False),
    "an odd cap in Content-Range": lambda rows: ranged(rows, 333, counted=False),
    "Range ignored": lambda rows: ranged(rows, 1000, counted=False, obeys=False),
    "a flag": lambda rows: flagged(rows, 333),
    "silence": lambda rows: lambda request: rows(request)[:1000],
    "silence, at the limit asked for": lambda rows: lambda request: rows(request)[:777],
}


@pytest.mark.parametrize("cap", CAPS)
async def test_a_capped_batch_makes_no_dead_ends(cap):
    edges = fan(40, 50)
    spokes = [f"s{n}" for n in range(40)]
    async with serve(CAPS[cap](rows_of(edges))) as api:
        url = api.url + "?of={vertices}&$limit=777"
        async with HTTPSource(url, batch_size=64) as graph:
            found = await graph.successors_many(spokes)
        assert [[u, *edge] for u in spokes for edge in found[u]] == edges[40:]
        async with HTTPSource(url, batch_size=64) as graph:
            (path,) = await collect(shortest_paths(graph, "start", "end"))
    assert path.vertices == ("start", "s39", "end")


async def test_one_vertex_at_a_silent_cap_is_doubted_and_then_refused(caplog):
    rows = rows_of(fan(2, 150))
    async with serve(lambda request: rows(request)[int(request.query.get("at", 0)) :][:100]) as api:
        url = api.url + "?of={vertices}"
        async with HTTPSource(url, batch_size=9) as graph:
            assert len(await graph.successors("s0")) == 100
            assert "exactly 100 items" in caplog.text
            with pytest.raises(SourceError, match=r"cuts its replies at 100 .* offset_param="):
                await graph.successors_many(["s0", "start"])
        async with HTTPSource(url, batch_size=9, offset_param="at") as graph:
            assert len(await graph.successors("s0")) == 150


async def test_a_reply_as_long_as_the_limit_asked_for_is_doubted(caplog):
    assert await crawl(in_turn(ITEMS), lambda api: api.template + "?limit=8") == (NEIGHBORS, 1)
    assert "server's limit" not in caplog.text
    assert await crawl(in_turn(ITEMS), lambda api: api.template + "?limit=7") == (NEIGHBORS, 1)
    assert "exactly 7 items" in caplog.text


async def test_batches_that_are_round_by_nature_are_checked_once():
    edges = [[u, v, 1] for u in range(100) for v in range(4)]
    async with (
        serve(rows_of(edges)) as api,
        HTTPSource(api.url + "?of={vertices}", batch_size=25) as graph,
    ):
        assert sum(map(len, (await graph.successors_many(range(100))).values())) == 400
    assert len(api.requests) == 4 + 2


@pytest.mark.parametrize("cursor", [None, lambda body: False])
async def test_a_cut_list_inside_a_batch_is_refused(cursor):
    def handler(request):
        asked = json.loads(request.query["of"])
        return connection([{"id": v, "out": connection(ONE, v == "hub")} for v in asked], None)

    def parse(body):
        return {node["id"]: at("out", "edges")(node) for node in body["edges"]}

    async with serve(handler) as api:
        options = {"batch_size": 4, "parse": parse, "cursor": cursor}
        async with HTTPSource(api.url + "?of={vertices}", **options) as graph:
            assert await graph.successors_many("ab") == {"a": [("n0", 1)], "b": [("n0", 1)]}
            with pytest.raises(SourceError, match=r"edges\[\].out.pageInfo.*ask for longer lists"):
                await graph.successors_many(["a", "hub"])
