import asyncio
import pickle
import random
import re
from contextlib import asynccontextmanager
from fractions import Fraction
from urllib.parse import quote

import aiohttp
import pytest
from aiohttp import web

from kstar_stream import SourceError, UnknownVertexError, shortest_paths_sync
from kstar_stream.sources import CachedSource, SPARQLSource
from kstar_stream.sources._graph_databases import sparql
from kstar_stream.testing import SourceConformance
from tests.graph_databases.checks import check_against_memory, steps
from tests.http.servers import cut_short, serve
from tests.support.data import wikispeedia_edges
from tests.support.graph_databases import running_oxigraph, running_rdflib

EX = "http://example.org/"
PREFIXES = {"ex": EX}
FAMILY = f"""@prefix ex: <{EX}> .
    ex:Ada ex:father ex:Byron ; ex:knows ex:Babbage, ex:Ada, [ ex:knows ex:Shelley ] ; ex:age 36 .
    ex:Shelley ex:knows ex:Byron ; ex:age 36 .
    ex:Babbage ex:read ex:Byron ."""
STAR = "".join(f"<{EX}hub> <{EX}to> <{EX}é{number}> ." for number in range(25))


@pytest.fixture(scope="module")
def server():
    with running_oxigraph() as server:
        yield server


class TestConformance(SourceConformance):
    page_size = 10_000

    @pytest.fixture(autouse=True)
    def _server(self, server):
        self.server = server

    def vertex(self, number):
        return f"{EX}{number}"

    def open_source(self, edges):
        """Each edge has a predicate of its own, which carries its weight."""
        self.server.load("".join(f"<{u}> <{EX}p{i}> <{v}> ." for i, (u, v, _) in enumerate(edges)))
        weights = {f"{EX}p{i}": weight for i, (_, _, weight) in enumerate(edges)}
        return SPARQLSource(self.server.url, weights=weights, page_size=self.page_size)


class TestConformanceInSmallPages(TestConformance):
    page_size, hub_degree = 4, 20


def test_wikispeedia_agrees_with_memory(server):
    edges = [(f"ex:{quote(u)}", f"ex:{quote(v)}", 1) for u, v, _ in wikispeedia_edges()]
    server.load("".join(f"<{EX}{u[3:]}> <{EX}link> <{EX}{v[3:]}> .\n" for u, v, _ in edges))
    with SPARQLSource(server.url, prefixes=PREFIXES) as graph:
        check_against_memory(graph, edges)


@pytest.mark.parametrize("bidirectional", [False, True])
def test_types_directions_and_weights(server, bidirectional):
    server.load(FAMILY)

    def search(target, **options):
        with SPARQLSource(server.url, prefixes=PREFIXES, **options) as graph:
            return steps(graph, "ex:Ada", target, bidirectional=bidirectional)

    father = [("ex:father", False, "ex:Byron")]
    reader = [("ex:knows", False, "ex:Babbage"), ("ex:read", False, "ex:Byron")]
    friend = [("ex:knows", True, "ex:Shelley")]
    assert search("ex:Byron") == [father, reader]
    assert search("ex:Byron", weights={"ex:father": Fraction(5, 2)}) == [reader, father]
    assert search("ex:Byron", types=["ex:knows", f"{EX}read"]) == [reader]
    assert search("ex:Byron", types="ex:father") == [father]
    assert search("ex:Shelley") == []  # neither the blank node nor the age is a vertex
    assert search("ex:Shelley", directed=False) == [father + friend, reader + friend]


def test_a_pattern_names_predicates_in_any_spelling(server):
    server.load(f"{FAMILY} ex:Babbage a ex:Engineer .")
    reader = [("ex:knows", False, "ex:Babbage"), ("ex:read", False, "ex:Byron")]
    with SPARQLSource(server.url, prefixes=PREFIXES) as graph:
        assert steps(graph, "ex:Ada", "ex:Byron", pattern=f"ex:knows/<{EX}read>") == [reader]
        assert len(steps(graph, "ex:Ada", "ex:Engineer", pattern="ex:knows/a")) == 1
        assert len(steps(graph, "ex:Ada", "ex:Shelley", pattern="ex:father/^ex:knows")) == 1
        with pytest.raises(ValueError, match=r"pattern= has 'wdt:P22'.*prefixes="):
            steps(graph, "ex:Ada", "ex:Byron", pattern="wdt:P22")


def test_avoiding_many_vertices_costs_one_request(server):
    hubs = [f"{EX}hub{number}" for number in range(114)]
    server.load(FAMILY + "".join(f"<{hub}> <{EX}to> <{EX}x> ." for hub in hubs))
    requests = []
    for avoid in ([], hubs):
        with SPARQLSource(server.url, prefixes=PREFIXES) as graph:
            assert len(steps(graph, "ex:Ada", "ex:Byron", avoid=avoid, concurrency=1)) == 2
            requests.append(graph.requests)
    assert requests[1] == requests[0] + 1


def test_an_undirected_graph_agrees_with_memory(server):
    edges = [(f"{EX}{u}", f"{EX}{u * step % 11}", 1) for u in range(11) for step in (1, 2, 6)]
    edges = sorted(set(edges))
    server.load("".join(f"<{u}> <{EX}to> <{v}> ." for u, v, _ in edges))
    with SPARQLSource(server.url, directed=False) as graph:
        check_against_memory(graph, edges, directed=False)


def test_a_named_graph_is_read_alone(server):
    server.load(FAMILY)
    server.load(f"<{EX}Ada> <{EX}cites> <{EX}Byron> .", graph="urn:papers")
    with SPARQLSource(server.url, graph="urn:papers", prefixes=PREFIXES) as graph:
        assert steps(graph, "ex:Ada", "ex:Byron") == [[("ex:cites", False, "ex:Byron")]]


@pytest.mark.asyncio
async def test_every_spelling_of_a_vertex_resolves_to_one(server):
    server.load(f"<{EX}a> <{EX}to> <{EX}people/b>, <ex:c> .")
    async with SPARQLSource(server.url, prefixes=PREFIXES | {"p": f"{EX}people/"}) as graph:
        for spelling in ("p:b", "ex:people/b", f"{EX}people/b", f"<{EX}people/b>"):
            assert await graph.resolve_vertex(spelling) == "p:b"
        assert [edge[0] for edge in await graph.successors("ex:a")] == ["<ex:c>", "p:b"]
        assert [edge[0] for edge in await graph.predecessors("<ex:c>")] == ["ex:a"]
        with pytest.raises(UnknownVertexError, match="no triple"):
            await graph.resolve_vertex("ex:c")


@pytest.mark.asyncio
@pytest.mark.parametrize(
    "name", ["Ada", 7, f"{EX}a b", f"{EX}a> <{EX}b", f"{EX}\\u003E", EX + "\n"]
)
async def test_what_is_not_an_iri_never_enters_a_query(name):
    async with serve(lambda request: {}) as api, SPARQLSource(api.url) as graph:
        with pytest.raises(UnknownVertexError, match="not an IRI"):
            await graph.resolve_vertex(name)
        with pytest.raises(SourceError, match="not a valid IRI"):
            await graph.successors(name)
        for option in ({"types": [name]}, {"graph": name}, {"weights": {name: 1}}):
            with pytest.raises((TypeError, ValueError), match=next(iter(option))):
                SPARQLSource(api.url, **option)
        assert not api.requests


@asynccontextmanager
async def relayed(server, spoil, **options):
    """A source whose replies pass through `spoil(request, body)` on their way from Oxigraph."""

    async def handler(request):
        form, accept = await request.post(), {"Accept": request.headers["Accept"]}
        async with session.post(server.url, data=dict(form), headers=accept) as reply:
            return spoil(request, await reply.json(content_type=None))

    async with (
        aiohttp.ClientSession() as session,
        serve(handler) as relay,
        SPARQLSource(relay.url, prefixes=PREFIXES, retries=0, **options) as graph,
    ):
        yield graph


def capped(rows):
    return lambda request, body: {"results": {"bindings": body["results"]["bindings"][:rows]}}


@pytest.mark.asyncio
@pytest.mark.parametrize("rows", [2, 10, 25, 26])
async def test_a_silent_cap_loses_no_edge(server, rows):
    server.load(STAR)
    async with relayed(server, capped(rows), directed=False) as graph:
        edges = await graph.successors_many(["ex:hub", "ex:é3", "ex:none"])
    assert sorted(edge[0] for edge in edges["ex:hub"]) == sorted(f"ex:é{n}" for n in range(25))
    assert edges["ex:é3"] == [("ex:hub", 1, {"type": "ex:to", "backward": True})]
    assert edges["ex:none"] == []


@pytest.mark.asyncio
async def test_a_server_whose_order_changes_loses_no_edge(server):
    async def handler(request):
        query = (await request.post())["query"]
        query = re.sub(
            r"OFFSET \d+", f"ORDER BY MD5(CONCAT(STR(?neighbor), '{rng.random()}'))", query
        )
        async with session.post(server.url, data={"query": query}) as reply:
            return await reply.json(content_type=None)

    rng = random.Random(1)
    server.load(STAR)
    async with (
        aiohttp.ClientSession(headers={"Accept": "application/json"}) as session,
        serve(handler) as relay,
        SPARQLSource(relay.url, page_size=6) as graph,
    ):
        found = await graph.successors(f"{EX}hub")
    assert [edge[0] for edge in found] == sorted(f"{EX}é{n}" for n in range(25))


@pytest.mark.asyncio
async def test_a_hub_takes_few_requests(server):
    server.load("".join(f"<{EX}hub> <{EX}to> <{EX}{number}> ." for number in range(45_000)))
    async with SPARQLSource(server.url) as graph:
        assert len({edge[0] for edge in await graph.successors(f"{EX}hub")}) == 45_000
        assert graph.requests == 3


def test_too_large_a_hub_is_refused_at_once_and_can_be_avoided(server, monkeypatch):
    monkeypatch.setattr(sparql, "_MOST_ROWS", 20)
    server.load(f"{STAR} <{EX}a> <{EX}to> <{EX}hub>, <{EX}b> . <{EX}b> <{EX}to> <{EX}é1> .")
    with SPARQLSource(server.url, prefixes=PREFIXES, page_size=5) as graph:
        with pytest.raises(SourceError, match=r"'ex:hub' has over 20 relations.*avoid="):
            list(shortest_paths_sync(graph, "ex:a", "ex:é1", bidirectional=False))
        assert graph.requests <= 7
        (path,) = shortest_paths_sync(graph, "ex:a", "ex:é1", avoid=[f"{EX}hub"])
    assert path.vertices == ("ex:a", "ex:b", "ex:é1")


@pytest.mark.asyncio
async def test_the_servers_reason_is_told_without_secrets():
    def handler(request):
        said = f"Bad sort key\n\x1b[2J {request.url} {dict(request.headers)} me:pw-one"
        return web.Response(status=400, text=said)

    async with serve(handler) as api:
        url = api.url.replace("//", "//me:pw-one@") + "/pw-two/query?k=pw-three"
        async with SPARQLSource(url, headers={"X-Key": "Token pw-four"}) as graph:
            with pytest.raises(SourceError, match="400 Bad Request: Bad sort key") as caught:
                await graph.successors(EX)
    told = str(caught.value)
    assert told.isprintable() and "X-Key" in told and "pw-" not in told and "bWU6" not in told


NAMED = f"""{FAMILY} {STAR}
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
    ex:Ada rdfs:label "Ada Lovelace"@en, "Ada de Lovelace"@fr, "Ada" .
    ex:Byron rdfs:label "Lord Byron"@en-GB, "Байрон"@ru .
    ex:Babbage <http://xmlns.com/foaf/0.1/name> 'C. "B" \\\\ }}' .
    ex:Shelley rdfs:label "Шелли"@ru . ex:hub rdfs:label "Ada" .
    ex:father rdfs:label "father"@en ."""


@pytest.fixture(scope="module")
def rdflib_url():
    with running_rdflib(NAMED) as url:
        yield url


@pytest.fixture(params=["oxigraph", "rdflib"])
def named(request, server, rdflib_url):
    server.load(NAMED)
    return rdflib_url if request.param == "rdflib" else server.url


@pytest.mark.parametrize("most_values", [1, 1000])
def test_each_server_takes_our_queries(named, most_values, monkeypatch):
    monkeypatch.setattr(sparql, "_MOST_VALUES", most_values)
    options = {"types": ["ex:father", "ex:knows", "ex:to"], "directed": False, "page_size": 15}
    with SPARQLSource(named, prefixes=PREFIXES, **options) as graph:
        father, friend = ("ex:father", False, "ex:Byron"), ("ex:knows", True, "ex:Shelley")
        assert steps(graph, "ex:Ada", "ex:Shelley") == [[father, friend]]
        assert len(asyncio.run(graph.successors("ex:hub"))) == 25


@pytest.mark.asyncio
async def test_labels_and_back(named):
    babbage = 'C. "B" \\ }'
    asked = ["ex:Ada", f"{EX}Byron", "ex:Babbage", "ex:Shelley", "ex:father", "ex:é1", "no iri", 7]
    async with SPARQLSource(named, prefixes=PREFIXES) as graph:
        labels = ["Ada Lovelace", "Lord Byron", babbage, "Шелли", "father"]
        assert await graph.labels(asked) == dict(zip(asked, labels, strict=False))
        assert graph.requests == 2
        assert await graph.labels(["ex:Ada"], language="FR") == {"ex:Ada": "Ada de Lovelace"}
        assert await graph.labels(["ex:Ada"], language="de") == {"ex:Ada": "Ada"}
        assert await graph.find("Ada Lovelace") == ["ex:Ada"]
        assert await graph.find("Ada") == ["ex:Ada", "ex:hub"]
        assert await graph.find(babbage) == ["ex:Babbage"]
        assert await graph.find("Шелли", language="ru") == ["ex:Shelley"]
        assert await graph.find("Nobody") == []
        with pytest.raises(ValueError, match="language="):
            await graph.find("Ada", language="en }")


@pytest.mark.asyncio
async def test_many_vertices_are_spelt_in_one_request(named):
    known = {f"{EX}é{number}": f"ex:é{number}" for number in range(25)} | {"ex:hub": "ex:hub"}
    async with SPARQLSource(named, prefixes=PREFIXES) as graph:
        spellings = await graph._spellings([*known, "ex:nobody", 7])
        assert spellings == known | {"ex:nobody": None, 7: None} and graph.requests == 1


def skipping_a_row(request, body):
    rows = body["results"]["bindings"]
    return {"results": {"bindings": [row for row in rows if f"{EX}é7" not in str(row)]}}


@pytest.mark.asyncio
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (capped(0), "whole SPARQL results"),
        (capped(1), "counted 25 relations but gave 0"),
        (skipping_a_row, "counted 25 relations but gave 24"),
        (lambda _, body: web.json_response(body, headers={"X-SQL-State": "S1TAT"}), "out of time"),
        (lambda _, body: web.json_response(body, status=206), "206"),
        (lambda request, _: cut_short(request, b'{"results": {}}', declare_length=False), "short"),
        (lambda *_: {"error": "timeout"}, "whole SPARQL results"),
    ],
)
async def test_part_of_a_reply_is_never_taken_for_the_whole(server, spoil, message):
    server.load(STAR)
    async with relayed(server, spoil) as graph:
        with pytest.raises(SourceError, match=message):
            await graph.successors("ex:hub")


def test_a_cache_file_and_a_pickle_keep_the_graph(server, tmp_path):
    server.load(FAMILY)
    graph = SPARQLSource(server.url, prefixes=PREFIXES)
    with CachedSource(graph, path=tmp_path / "cache") as cache:
        expected = list(shortest_paths_sync(cache, "ex:Ada", "ex:Byron", k=3, concurrency=1))
        copy = pickle.loads(pickle.dumps(graph))
    server.load("")
    with CachedSource(copy, path=tmp_path / "cache") as cache:
        assert (
            list(shortest_paths_sync(cache, "ex:Ada", "ex:Byron", k=3, concurrency=1)) == expected
        )


def test_keys_tell_graphs_apart_and_hold_no_secret():
    url = "http://me:secret@localhost/query"
    options = [{}, {"types": EX}, {"directed": False}, {"graph": EX}, {"prefixes": PREFIXES}]
    options += [{"weights": {EX: 2}}, {"headers": {"X-Key": "secret"}}]
    graphs = [SPARQLSource(url, **each) for each in options] + [SPARQLSource(f"{url}?t=secret")]
    keys = [graph.cache_key() for graph in graphs]
    assert len(set(keys)) == len(graphs) and "secret" not in f"{keys}{graphs}"
    assert SPARQLSource(url.replace("secret", "new"), page_size=9).cache_key() == keys[0]


@pytest.mark.parametrize(
    "option",
    [
        {"types": "wdt:P31"},
        {"types": []},
        {"prefixes": {"ex": "no iri"}},
        {"prefixes": ["ex"]},
        {"page_size": 1},
        {"timeout": 0},
    ],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        SPARQLSource("http://localhost/query", **option)
