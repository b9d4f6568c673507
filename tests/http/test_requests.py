"""What the server is asked, and how its replies are read."""

import json
import logging
import math
from urllib.parse import quote, unquote
from uuid import UUID

import pytest
from aiohttp import web

from kstar_stream import InvalidEdgeError, SourceError, shortest_paths
from kstar_stream.sources import HTTPRequest, HTTPSource
from tests.http.servers import in_turn, page, serve, status
from tests.support.fakes import collect

pytestmark = pytest.mark.asyncio

NAMES = ["a/b", "a?b=c&d", "#", "%2F", "%", ".", "..", "%2E%2E", "a b+c", " ", "", "Zürich 東京"]
NAMES += ["{vertex}", "a\r\nX: y", "[1]", "x,y", "a;b", "\\", '"', "//other/"]


async def edges_from(body, **options):
    async with serve(in_turn(body)) as api, HTTPSource(api.template, **options) as graph:
        return await graph.successors("a")


@pytest.mark.parametrize(
    "locate",
    [
        lambda base: base + "/n/{vertex}/out?v={vertex}",
        lambda base: lambda v: HTTPRequest(base + "/n/{vertex}/out", params={"v": v}),
        lambda base: lambda v: f"{base}/n/{quote(v, safe='')}/out?v={quote(v, safe='')}",
    ],
)
async def test_any_name_arrives_intact_on_every_page(locate):
    def echo(request):
        path = request.raw_path.partition("?")[0]
        _, _, segment, _ = path.split("/")
        assert segment not in (".", "..")  # which a server in front would collapse
        link = {} if "more" in request.query else {"Link": f"<{request.raw_path}&more>; rel=next"}
        return web.json_response([unquote(segment), request.query["v"]], headers=link)

    async with serve(echo) as api, HTTPSource(locate(api.url), retries=0) as graph:
        for name in NAMES:
            assert await graph.successors(name) == [(name, 1)] * 4


async def test_any_name_arrives_intact_in_a_batch():
    async def echo(request):
        text = request.query.get("in") or (await request.post()).get("in") or await request.text()
        return [{"source": name, "target": name + "!"} for name in json.loads(text)]

    async with serve(echo) as api:
        for url in (
            api.url + "?in={vertices}",
            lambda names: HTTPRequest(api.url, json=names),
            lambda names: HTTPRequest(api.url, form={"in": json.dumps(names)}),
        ):
            async with HTTPSource(url, batch_size=50) as graph:
                edges = await graph.successors_many(NAMES)
            assert {name: edges[name][0][0] for name in edges} == {n: n + "!" for n in NAMES}
    assert [request.method for request in api.requests] == ["GET", "POST", "POST"]


@pytest.mark.parametrize(("length", "in_body"), [(200, False), (30_000, True)])
async def test_a_batch_too_long_for_the_server_is_split(length, in_body):
    names = [f"{number:0{length}}" for number in range(60)]

    async def echo(request):
        return {
            name: [["z", 2]] for name in json.loads(request.query.get("in") or await request.text())
        }

    async with serve(echo) as api:
        url = (lambda v: HTTPRequest(api.url, json=v)) if in_body else api.url + "?in={vertices}"
        async with HTTPSource(url, batch_size=60, parse=lambda body: body) as graph:
            assert await graph.successors_many(names) == {name: [["z", 2]] for name in names}
    assert 1 < len(api.requests) <= 4


async def test_a_batch_reply_is_matched_to_keys_that_json_turns_into_text():
    key = UUID(int=5)
    async with serve(in_turn({"7": [[8, 1]], str(key): []})) as api:
        async with HTTPSource(api.url + "?{vertices}", batch_size=2, parse=dict) as graph:
            assert await graph.successors_many([7, key, 7]) == {7: [[8, 1]], key: []}
        assert json.loads(unquote(api.requests[0].query_string)) == [7, str(key)]


@pytest.mark.parametrize(
    ("body", "parse", "complaint"),
    [
        ({"a": []}, dict, "left out 'b'"),
        ({}, dict, "left out 'a'"),
        ({"a": [], "b": None}, dict, "gave NoneType"),
        ([["z", "y", 1]], list, "'z', which was not asked about"),
        ([["y", 1]], list, r"\(vertex, neighbor, weight\) rows"),
        (["y"], None, "does not name both of its ends"),
        ([["a", 1]], None, r"must be \[vertex, neighbor, weight\]"),
    ],
)
async def test_a_batch_reply_must_answer_what_was_asked(body, parse, complaint):
    async with (
        serve(in_turn(body)) as api,
        HTTPSource(api.url + "?{vertices}", batch_size=2, parse=parse) as graph,
    ):
        with pytest.raises(SourceError, match=complaint):
            await graph.successors_many(["a", "b"])


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ([], []),
        (["b", 7], [("b", 1), (7, 1)]),
        ([["b", 2.5], ["c", 0, "x"]], [("b", 2.5), ("c", 0)]),
        ({"neighbors": ["b"], "count": 1, "next": None}, [("b", 1)]),
        ({"edges": [{"To": "b", "cost": 3, "lanes": 2}]}, [("b", 3)]),
        ({"data": [{"id": 9, "source": "a", "target": "b"}]}, [("b", 1)]),
        ([{"to": "b", "minutes": 5}, {"to": "c", "distance": "2.5"}], [("b", 5), ("c", 2.5)]),
        ([{"to": "b", "cost": 5, "length": 6}], [("b", 5)]),
        ([{"to": "b", "distance": 5, "time": 3}], [("b", 5)]),
        ([{"to": "b", "time": "2024-01-01"}], [("b", 1)]),
        ([{"id": "b", "label": "B"}], [("b", 1)]),
        ([{"to": "b", "name": "7", "trip_id": "12", "stop": {"lat": 1.5}}], [("b", 1)]),
        ([["a", 2, 70], ["b", 3, 71]], [("a", 2), ("b", 3)]),
        ({"columns": ["src", "dst", "weight"], "rows": [["a", "b", 4]]}, [("b", 4)]),
    ],
)
async def test_plain_json_needs_no_parser(body, expected):
    assert [edge[:2] for edge in await edges_from(body)] == expected


async def test_an_edge_object_is_its_data_and_is_read_from_either_end():
    edge = {"from": "a", "to": "b", "weight": 2}
    async with (
        serve(in_turn([edge])) as api,
        HTTPSource(api.template, predecessors=api.template) as graph,
    ):
        assert await graph.successors("a") == [("b", 2, edge)]
        assert await graph.predecessors("b") == [("a", 2, edge)]


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        (None, "neither a list nor an object"),
        ({}, "found 0"),
        ({"edges": [], "links": []}, "found 2"),
        ({"edges": [], "error": "overloaded"}, "reports an error"),
        ([{"to": "b", "lanes": 5}], "'lanes' might be its weight"),
        ([{"to": "b", "lanes": "9"}], "'lanes' might be its weight"),
        ([{"to": "b", "properties": {"weight": 1}}], "'properties.weight' might be"),
        ([{"to": "b", "properties": {"toll": 1}}], "'properties.toll' might be"),
        ([{"to": "b", "duration": {"value": 9}}], "'duration.value' might be"),
        ([["a", 2, 1], ["a", 3, 9]], "its lists could be"),
        ([{"to": "b", "distance": 5, "length": 6}], "both 'distance' and 'length'"),
        ([{"source": "a", "id": 4}], "no field named"),
        ([{"source": None, "target": "b"}], "not NoneType"),
        ([{"source": "z", "target": "b"}], "not asked about"),
        ([["a", "b", 1]], "neighbor, weight"),
        ([math.nan], "not float"),
    ],
)
async def test_the_default_parser_does_not_guess(body, complaint):
    with pytest.raises(SourceError, match=complaint):
        await edges_from(body)


@pytest.mark.parametrize("vertices", [[1], [1, 2], ["1"]])
async def test_lists_in_a_batch_start_with_their_vertex(vertices):
    async with (
        serve(in_turn([[1, 2, 1], [1, 3, 9, "x"]])) as api,
        HTTPSource(api.url + "?{vertices}", batch_size=2) as graph,
    ):
        assert (await graph.successors_many(vertices))[vertices[0]] == [(2, 1), (3, 9, "x")]


@pytest.mark.parametrize(
    "failure",
    [
        {"error": "quota"},
        {"errors": [{}]},
        {"Error": {"code": 7}},
        {"ok": False},
        {"status": "error"},
    ],
)
@pytest.mark.parametrize("parse", [None, lambda body: body["edges"]])
async def test_an_error_in_the_body_is_no_dead_end(failure, parse):
    with pytest.raises(SourceError, match="reports an error"):
        await edges_from({"edges": [], **failure}, parse=parse)
    assert await edges_from({"edges": [], **failure}, parse=parse, ignore_error_field=True) == []


@pytest.mark.parametrize("error", [None, False, 0, "", [], {"code": 0, "message": ""}])
async def test_an_empty_error_is_none(error):
    body = {"edges": [["b", 2]], "error": error, "ok": True, "status": "ok"}
    assert await edges_from(body, parse=lambda body: body["edges"]) == [["b", 2]]


async def test_a_vertex_may_be_named_error():
    async with (
        serve(in_turn({"error": [["b", 2]]})) as api,
        HTTPSource(api.url + "?{vertices}", batch_size=2, parse=dict) as graph,
    ):
        assert await graph.successors("error") == [["b", 2]]


@pytest.mark.parametrize("weight", [math.nan, None, -1])
async def test_a_bad_weight_names_its_edge(weight):
    async with serve(in_turn([["b", weight]])) as api, HTTPSource(api.template) as graph:
        with pytest.raises(InvalidEdgeError, match="'a' -> 'b'"):
            await collect(shortest_paths(graph, "a", "b"))


async def test_a_failing_parser_is_no_dead_end():
    with pytest.raises(SourceError, match="gave NoneType"):
        await edges_from({}, parse=lambda body: body.get("edges"))
    with pytest.raises(SourceError, match="KeyError: 'edges'") as caught:
        await edges_from({}, parse=lambda body: body["edges"])
    assert isinstance(caught.value.__cause__, KeyError)


async def test_predecessors_may_have_their_own_parser():
    async with serve(in_turn({"in": "x", "out": "y"})) as api:
        async with HTTPSource(
            api.template,
            parse=lambda body: [(body["out"], 1)],
            predecessors=api.url + "/in/{vertex}",
            parse_predecessors=lambda body: [(body["in"], 1)],
        ) as graph:
            assert await graph.successors("a") == [("y", 1)]
            assert await graph.predecessors("a") == [("x", 1)]
        assert [request.path for request in api.requests] == ["/out/a", "/in/a"]
        assert graph.has_predecessors() and not HTTPSource(api.template).has_predecessors()


async def test_an_empty_first_reply_is_remarked_on_once(caplog):
    async with serve(in_turn([])) as api, HTTPSource(api.template) as graph:
        await graph.successors_many(["a"])
        await graph.successors_many(["b"])
    assert [record.levelno for record in caplog.records if "kstar" in record.name] == [
        logging.WARNING
    ]


async def test_404_is_a_dead_end_only_if_the_user_says_so():
    with pytest.raises(SourceError, match=r"404 Not Found.*not_found_is_dead_end"):
        await edges_from(status(404))
    assert await edges_from(status(404), not_found_is_dead_end=True) == []


async def test_404_on_a_later_page_is_never_a_dead_end():
    handler = in_turn(page(["b"], "<?p=2>; rel=next"), status(404))
    with pytest.raises(SourceError, match="page after the first"):
        await edges_from(handler, not_found_is_dead_end=True)


async def test_404_for_a_batch_is_traced_to_its_vertex():
    def handler(request):
        names = json.loads(request.query["in"])
        return status(404)(request) if "c" in names else [[name, "z", 1] for name in names]

    async with serve(handler) as api:
        options = {"batch_size": 4, "parse": list, "not_found_is_dead_end": True}
        async with HTTPSource(api.url + "?in={vertices}", **options) as graph:
            edges = await graph.successors_many("abcd")
    assert edges == {"a": [("z", 1)], "b": [("z", 1)], "c": [], "d": [("z", 1)]}


@pytest.mark.parametrize(
    ("code", "method"), [(301, "POST"), (302, "POST"), (303, "GET"), (307, "POST"), (308, "POST")]
)
async def test_a_redirect_keeps_the_body_that_names_the_vertex(code, method):
    async def moved(request):
        return [request.raw_path, request.method, await request.text()]

    async with (
        serve(in_turn(status(code, Location="/new/a%2Fb"), moved)) as api,
        HTTPSource(lambda v: HTTPRequest(api.url, json=[v])) as graph,
    ):
        seen = [text for text, _ in await graph.successors("a")]
    assert seen == ["/new/a%2Fb", method, '["a"]' if method == "POST" else ""]


async def test_endless_redirects_are_an_error():
    with pytest.raises(SourceError, match="redirected over 10 times"):
        await edges_from(status(302, Location="/again"))


async def test_a_request_function_must_return_a_request():
    with pytest.raises(SourceError, match="gave NoneType"):
        await HTTPSource(lambda vertex: None).successors("a")
