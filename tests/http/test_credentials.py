"""Credentials reach their own origin, and nothing else: no other server, error, log or cache."""

import logging
import ssl
import subprocess
import sys
import traceback
from base64 import b64encode
from datetime import date
from functools import partial
from operator import itemgetter

import aiohttp
import jmespath
import pytest
from aiohttp import web

from kstar_stream import SourceError, shortest_paths
from kstar_stream.sources import HTTPRequest, HTTPSource, MediaWikiSource
from tests.http.servers import in_turn, page, reset, serve, stall, status
from tests.support.fakes import collect
from tests.support.mediawiki import USER_AGENT

SECRET = "hunter2"
HEADERS = {"X-Api-Key": SECRET, "Cookie": f"id={SECRET}"}
HOME = "http://127.0.0.1:1"  # for sources that are never searched
POINTERS = {
    "redirect": lambda url: status(307, Location=url),
    "link": lambda url: page({"edges": []}, f"<{url}>; rel=next"),
    "cursor": lambda url: {"edges": [], "next": url},
}


def next_field(body):
    return body.get("next")


def with_login(url, login=f"me:{SECRET}"):
    return url.replace("://", f"://{login}@")


@pytest.mark.asyncio
@pytest.mark.parametrize("pointer", POINTERS)
@pytest.mark.parametrize("holder", ["source", "request", "session"])
async def test_credentials_stay_with_their_origin(pointer, holder):
    point = POINTERS[pointer]
    async with (
        serve(in_turn({"edges": ["b"]})) as other,
        serve(in_turn(point("/same"), point(other.url + "/other"))) as home,
        aiohttp.ClientSession(headers=HEADERS) as session,
    ):
        url = with_login(home.template)
        options = {
            "source": {"url": url, "headers": HEADERS},
            "request": {"url": lambda vertex: HTTPRequest(url, headers=HEADERS)},
            "session": {"url": url, "session": session},
        }[holder]
        async with HTTPSource(**options, cursor=next_field) as graph:
            assert await graph.successors("a") == [("b", 1)]
        assert not session.closed
    login = "Basic " + b64encode(b"me:hunter2").decode()
    sent = [[r.headers[name] for name in (*HEADERS, "Authorization")] for r in home.requests]
    assert sent == [[*HEADERS.values(), login]] * 2
    assert set(other.requests[0].headers) == {"Host", "Accept", "Accept-Encoding", "User-Agent"}


@pytest.mark.asyncio
@pytest.mark.parametrize("pointer", POINTERS)
@pytest.mark.parametrize("carrier", [{"params": {"api_key": SECRET}}, {"json": {"k": SECRET}}])
async def test_a_key_in_the_query_or_body_is_not_carried_abroad(pointer, carrier):
    def forward(request):
        return in_turn(POINTERS[pointer](other.url + request.raw_path))(request)

    async with (
        serve(in_turn([])) as other,
        serve(forward) as home,
        HTTPSource(lambda v: HTTPRequest(home.template, **carrier), cursor=next_field) as graph,
    ):
        with pytest.raises(SourceError, match="another origin"):
            await graph.successors("a")
    assert not other.requests


@pytest.mark.asyncio
async def test_a_404_from_an_origin_that_got_no_credentials_is_no_dead_end():
    async with (
        serve(status(404)) as other,
        serve(status(302, Location=other.url)) as home,
        HTTPSource(home.template, not_found_is_dead_end=True) as graph,
    ):
        with pytest.raises(SourceError, match="credentials go to no other origin"):
            await graph.successors("a")


@pytest.mark.asyncio
async def test_a_vertex_cannot_choose_the_host():
    async with serve(in_turn([])) as api:
        graph = HTTPSource(lambda port: HTTPRequest("http://127.0.0.1:{vertex}/"))
        with pytest.raises(ValueError, match="valid host and port"):
            await graph.successors(api.url.rpartition(":")[2])
    assert not api.requests


def garble(request):
    request.transport.write(f"nonsense {request.raw_path}\r\n\r\n".encode())
    return web.Response()


@pytest.mark.asyncio
@pytest.mark.parametrize(
    "handler",
    [
        reset,
        stall,
        garble,
        status(404),
        lambda request: web.Response(status=401, reason=SECRET, text=SECRET),
        lambda request: web.Response(text=f'{{"{SECRET}"'),
        lambda request: {"error": {"code": "x", "info": SECRET}},
        lambda request: web.Response(status=302, headers={"Location": request.raw_path}),
        status(302, Location=f"mailto:{SECRET}"),
        page([], f"<?key={SECRET}>; rel=next"),
    ],
)
async def test_no_secret_reaches_an_error_or_a_log(handler, caplog):
    caplog.set_level(logging.DEBUG)
    caplog.set_level(logging.CRITICAL, "aiohttp.access")
    caplog.handler.setLevel(logging.DEBUG)
    async with serve(handler) as api:
        url = with_login(f"{api.url}/{SECRET}?key={SECRET}")
        options = {"headers": HEADERS, "retries": 0, "timeout": 0.2}
        for graph in (
            HTTPSource(url + "&v={vertex}", **options),
            MediaWikiSource(url, user_agent=USER_AGENT, rate=None, cooldown=0, **options),
        ):
            async with graph:
                with pytest.raises(SourceError) as caught:
                    await collect(shortest_paths(graph, "a", "b"))
            error, told = caught.value, traceback.format_exception(caught.value)
            while error is not None:
                told.append(repr(error))
                error = error.__cause__ or error.__context__
            assert SECRET not in f"{told}{graph!r}{graph.cache_key()}{caplog.text}"


@pytest.mark.parametrize(
    "build",
    [
        lambda: HTTPSource(f"{HOME}/?key={SECRET}"),
        lambda: HTTPSource(f"http://me:{SECRET}/{{vertex}}"),
        lambda: HTTPSource(f"ftp://me:{SECRET}@127.0.0.1/{{vertex}}"),
        lambda: HTTPSource(HOME + "/{vertex}", headers={"X-Key": SECRET + "\n"}),
        lambda: HTTPSource(HOME + "/{vertex}", headers={"X-Key": SECRET.encode()}),
        lambda: HTTPSource(HOME + "/{vertex}", headers={f"X-Key: {SECRET}": ""}),
        lambda: HTTPSource(HOME + "/{vertex}", headers=f"X-Key: {SECRET}"),
    ],
)
def test_no_secret_reaches_a_complaint_about_arguments(build):
    with pytest.raises((ValueError, TypeError)) as caught:
        build()
    assert SECRET not in repr(caught.value) and caught.value.__context__ is None


def test_a_request_does_not_show_its_fields():
    request = HTTPRequest(f"{HOME}/{SECRET}", params=HEADERS, json=HEADERS, headers=HEADERS)
    assert repr(request) == "<HTTPRequest POST>"


def asker(base, **params):
    return lambda vertex: HTTPRequest(base, params=params, json=[vertex])


def test_cache_keys_tell_graphs_apart():
    url = HOME + "/{vertex}"
    wiki = partial(MediaWikiSource, user_agent=USER_AGENT)
    graphs = [
        *map(HTTPSource, [url, url + "/x", url + "?key=1", url + "?key=2", with_login(url)]),
        *map(HTTPSource, [asker(HOME + "/a"), asker(HOME + "/b")]),
        *[HTTPSource(asker(HOME, modes=[mode])) for mode in ("bus", "car")],
        *[HTTPSource(asker(HOME, day=date(2026, 1, day))) for day in (1, 2)],
        HTTPSource(url, headers={"X-Tenant": "a"}),
        HTTPSource(url, headers={"X-Tenant": "b"}),
        HTTPSource(url, parse=lambda body: body["car"]),
        HTTPSource(url, parse=lambda body: body["bus"]),
        *[HTTPSource(url, parse=itemgetter(name)) for name in "ab"],
        *[HTTPSource(url, parse=jmespath.compile(name).search) for name in "ab"],
        *[HTTPSource(url, parse=partial(jmespath.search, name)) for name in "ab"],
        HTTPSource(url, predecessors=url),
        HTTPSource(url, name="roads"),
        *[wiki(HOME + "/en/api.php"), wiki(HOME + "/de/api.php")],
        wiki(HOME + "/en/api.php", namespaces=[0, 14]),
    ]
    assert len({graph.cache_key() for graph in graphs}) == len(graphs)


def test_a_cache_key_outlasts_a_new_password_and_new_limits():
    url = HOME + "/{vertex}"
    before = HTTPSource(with_login(url, "me:old"))
    assert before.cache_key() == HTTPSource(with_login(url, "me:new"), rate=2).cache_key()
    named = {HTTPSource(url, headers={"X-Key": key}, name="roads").cache_key() for key in "ab"}
    assert len(named) == 1


def test_a_cache_key_is_the_same_in_every_process():
    script = f"""
import json
from kstar_stream.sources import HTTPSource
marker = object()
parse = lambda body: [(v, 1) for v in json.loads(body) if v not in {{"a", "b", "c"}} and marker]
print(HTTPSource("{HOME}/{{vertex}}", parse=parse).cache_key())
"""
    keys = {
        subprocess.check_output([sys.executable, "-c", script], env={"PYTHONHASHSEED": seed})
        for seed in "12"
    }
    assert len(keys) == 1


@pytest.mark.asyncio
async def test_proxies_come_from_the_environment(monkeypatch, tmp_path):
    netrc = tmp_path / "netrc"
    netrc.write_text(f"default login me password {SECRET}\n")
    monkeypatch.setenv("NETRC", str(netrc))
    async with serve(in_turn(["direct"])) as api, serve(in_turn(["by proxy"])) as proxy:
        monkeypatch.setenv("http_proxy", with_login(proxy.url, "gate:pass"))
        async with HTTPSource(api.template) as graph:
            assert await graph.successors("..") == [("by proxy", 1)]
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        async with HTTPSource(api.template) as graph:
            assert await graph.successors("a") == [("direct", 1)]
    (relayed,), (direct,) = proxy.requests, api.requests
    assert str(relayed.url) == api.url + "/out/%2E%2E"
    assert relayed.headers["Proxy-Authorization"] == "Basic " + b64encode(b"gate:pass").decode()
    assert not {"Authorization", "Proxy-Authorization"} & set(direct.headers)


@pytest.mark.asyncio
async def test_a_proxy_that_fails_is_named_without_its_password(monkeypatch):
    async with serve(in_turn([])) as api, serve(status(407)) as proxy:
        for proxy_url, complaint in [
            (with_login(proxy.url), "the proxy for .* answered 407"),
            (with_login(proxy.url).replace("http", "socks5"), "must name an HTTP proxy"),
            (with_login(proxy.url) + "x", "not a valid address"),
        ]:
            monkeypatch.setenv("https_proxy", proxy_url)
            async with HTTPSource(api.template.replace("http", "https")) as graph:
                with pytest.raises(SourceError, match=complaint) as caught:
                    await graph.successors("a")
            assert SECRET not in "".join(traceback.format_exception(caught.value))


@pytest.mark.asyncio
async def test_certificates_are_checked(tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test"
    command += " -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)
    trusting = aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=certificate))
    async with (
        serve(in_turn(["b"]), ssl_context=context) as api,
        aiohttp.ClientSession(connector=trusting) as session,
    ):
        async with HTTPSource(api.template) as graph:
            with pytest.raises(SourceError, match="is not trusted"):
                await graph.successors("a")
        async with HTTPSource(api.template, session=session) as graph:
            assert await graph.successors("a") == [("b", 1)]
