"""MediaWikiSource against a real MediaWiki, and against stand-ins for what it will not do."""

import asyncio
import random

import pytest

from kstar_stream import SourceError, UnknownVertexError, shortest_paths
from kstar_stream.sources import MediaWikiSource
from tests.http.servers import in_turn, serve, status
from tests.support.fakes import collect
from tests.support.mediawiki import UNTHROTTLED, USER_AGENT, running_mediawiki

pytestmark = pytest.mark.asyncio

ODD = 'AC/DC & "Co"? 100% + ='
PAGES = {
    "Alpha": "[[beta#Part]] [[To beta]] [[Twice]] [[Red]] [[Help:Guide]] [[wikipedia:Beta]] "
    "[[Loop 1]] [[Abroad]] [[To special]] [[To red]] [[To help]] [[Alpha]]",
    "Beta": f"[[Delta_page]] [[To beta]] [[{ODD}]] [[Help:To alpha]]",
    "Café": "[[1984]] [[Through help]]",
    "Delta page": "A dead end.",
    "1984": "[[Café]]",
    ODD: "[[Alpha]]",
    "Help:Guide": "[[Delta page]]",
    "Help:To alpha": "#REDIRECT [[Alpha]]",
    "Through help": "#REDIRECT [[Help:To alpha]]",
    "To beta": "#REDIRECT [[Beta]]\n[[Delta page]]",
    "Twice": "#REDIRECT [[Once]]",
    "Once": "#REDIRECT [[Café#Menu]]",
    "Loop 1": "#REDIRECT [[Loop 2]]",
    "Loop 2": "#REDIRECT [[Loop 1]]",
    "Abroad": "#REDIRECT [[wikipedia:Beta]]",
    "To special": "#REDIRECT [[Special:Version]]",
    "To red": "#REDIRECT [[Red]]",
    "To help": "#REDIRECT [[Help:Guide]]",
}
ARTICLE_LINKS = {
    *[("Alpha", "Beta"), ("Alpha", "Café"), ("Beta", "Beta"), ("Beta", "Delta page")],
    *[("Beta", ODD), (ODD, "Alpha"), ("Café", "1984"), ("Café", "Alpha"), ("1984", "Café")],
}
HELP_LINKS = {("Alpha", "Help:Guide"), ("Help:Guide", "Delta page"), ("Beta", "Alpha")}
ALPHA = {"batchcomplete": True, "query": {"pages": [{"pageid": 1, "ns": 0, "title": "Alpha"}]}}


@pytest.fixture(scope="module")
def wiki():
    with running_mediawiki() as wiki:
        wiki.import_pages(PAGES)
        yield wiki


async def assert_graph(graph, titles, links):
    """Both directions give exactly `links`, each once."""
    forward, backward = await graph.successors_many(titles), await graph.predecessors_many(titles)
    expected = sorted((u, v, 1) for u, v in links)
    assert sorted((u, v, weight) for u in titles for v, weight in forward[u]) == expected
    assert sorted((u, v, weight) for v in titles for u, weight in backward[v]) == expected


@pytest.mark.parametrize(
    ("namespaces", "links"), [([0], ARTICLE_LINKS), ([0, 12], ARTICLE_LINKS | HELP_LINKS)]
)
async def test_both_directions_describe_one_graph(wiki, namespaces, links):
    titles = [title for title, text in PAGES.items() if "REDIRECT" not in text]
    async with wiki.source(namespaces=namespaces) as graph:
        await assert_graph(graph, [*titles, "Red", "Loop 1", "Abroad", "a|b", ""], links)


@pytest.mark.parametrize("seed", range(3))
async def test_random_redirects_and_many_continuations(blank_wiki, seed):
    rng = random.Random(seed)
    articles, aliases = [f"Page {n}" for n in range(70)], [f"Alias {n}" for n in range(150)]
    redirects = {alias: rng.choice(articles + aliases) for alias in aliases}
    written = [(u, v) for u in articles[::2] for v in rng.sample(articles + aliases, 70)]
    blank_wiki.load_links(written, pages=articles, redirects=redirects)

    def behind(title):
        for _ in aliases:
            title = redirects.get(title, title)
        return title

    links = {(u, behind(v)) for u, v in written if behind(v) in articles}
    async with blank_wiki.source() as graph:
        await assert_graph(graph, articles, links)
        in_a_batch = await graph.predecessors_many(articles[:9])
        assert await graph.predecessors(articles[3]) == in_a_batch[articles[3]]


async def test_a_page_with_more_links_and_redirects_than_one_reply_holds(blank_wiki):
    leaves = [f"Leaf {n}" for n in range(510)]
    redirects = {f"Alias {n}": "Hub" for n in range(510)}
    written = [("Hub", leaf) for leaf in leaves] + list(zip(leaves, redirects, strict=True))
    blank_wiki.load_links(written, redirects=redirects)
    async with blank_wiki.source() as graph:
        expected = [(leaf, 1) for leaf in sorted(leaves)]
        assert await graph.successors("Hub") == await graph.predecessors("Hub") == expected
    async with blank_wiki.source(max_pages=1) as graph:
        with pytest.raises(SourceError, match="max_pages"):
            await graph.successors("Hub")


async def test_long_titles_go_by_post(blank_wiki):
    titles = [f"{'東' * 80}{n}" for n in range(50)]
    links = set(zip(titles, reversed(titles), strict=True))
    blank_wiki.load_links(links)
    async with blank_wiki.source() as graph:
        await assert_graph(graph, titles, links)
    async with (
        serve(in_turn({"batchcomplete": True})) as api,
        MediaWikiSource(api.url, **UNTHROTTLED) as graph,
    ):
        with pytest.raises(SourceError, match="left out"):
            await graph.successors_many(titles)
    assert [request.method for request in api.requests] == ["POST"]


async def test_titles_are_normalised_and_redirects_followed(wiki):
    spellings = {"alpha": "Alpha", "Delta_page": "Delta page", " Beta#sec": "Beta", 1984: "1984"}
    spellings |= {"cafe\u0301": "Café", "twice": "Café", "Help:To alpha": "Alpha", ODD: ODD}
    async with wiki.source() as graph:
        assert {each: await graph.resolve_vertex(each) for each in spellings} == spellings
        edges = await graph.successors_many(["cafe\u0301", "Café", "Twice"] * 20)
    assert list(edges.values()) == [[("1984", 1), ("Alpha", 1)]] * 3


async def test_what_is_not_a_page_is_an_unknown_vertex(wiki):
    titles = ["Red", "To red", "Loop 1", "Abroad", "wikipedia:Beta", "Special:Version", "<", "#x"]
    titles += ["", " ", "Alpha|Beta", "Alpha\x1fBeta", "\ud800", "A" * 300, "A" * 100_000]
    async with wiki.source() as graph:
        for title in titles:
            with pytest.raises(UnknownVertexError, match="has no page"):
                await collect(shortest_paths(graph, "Alpha", title))
        with pytest.raises(UnknownVertexError, match="namespace 12; add it"):
            await graph.resolve_vertex("To help")


@pytest.mark.parametrize("bidirectional", [False, True])
async def test_a_redirect_costs_no_click(wiki, bidirectional):
    async with wiki.source() as graph:
        stream = shortest_paths(graph, "to_beta", "once", simple=True, bidirectional=bidirectional)
        paths = await collect(stream)
    assert [(path.cost, path.vertices) for path in paths] == [(3, ("Beta", ODD, "Alpha", "Café"))]


async def test_a_namespace_that_the_wiki_only_warns_about_is_an_error(wiki):
    async with wiki.source(namespaces=[0, 999]) as graph:
        for ask in (graph.successors, graph.predecessors):
            with pytest.raises(SourceError, match=r"ignored part of the request.*999"):
                await ask("Alpha")


async def test_lag_is_an_error_with_status_200_and_pauses_the_source(wiki):
    async with wiki.source(maxlag=-2, retries=0) as graph:
        with pytest.raises(SourceError, match="'maxlag'"):
            await graph.successors("Alpha")
        with pytest.raises(TimeoutError):  # it is sitting out Retry-After: 5
            await asyncio.wait_for(graph.successors("Alpha"), 0.3)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ({"errors": [{"code": "toomanyvalues"}]}, "'toomanyvalues'"),
        ({"error": {"code": "badcontinue"}}, "'badcontinue'"),
        ({"errors": [{"code": "readapidenied"}]}, "it is private"),
        ({"query": ALPHA["query"]}, "not a whole MediaWiki query result"),
        ([], "api.php"),
        ({"batchcomplete": True}, "left out 'Alpha'"),
        ({"continue": {"continue": "||"}}, "go in a loop"),
    ],
)
async def test_a_reply_that_is_not_the_answer_is_no_dead_end(body, complaint):
    async with serve(in_turn(body)) as api, MediaWikiSource(api.url, **UNTHROTTLED) as graph:
        with pytest.raises(SourceError, match=complaint):
            await graph.successors("Alpha")


@pytest.mark.parametrize("code", ["maxlag", "ratelimited", "internal_api_error_DBQueryError"])
async def test_passing_errors_are_retried(code):
    async with (
        serve(in_turn({"errors": [{"code": code}]}, ALPHA)) as api,
        MediaWikiSource(api.url, **UNTHROTTLED) as graph,
    ):
        assert await graph.resolve_vertex("Alpha") == "Alpha"


async def test_wikimedias_etiquette_is_the_default(caplog, clock):
    async with (
        serve(in_turn(ALPHA)) as api,
        MediaWikiSource(api.url, user_agent=USER_AGENT) as graph,
    ):
        await asyncio.gather(*[graph.resolve_vertex("Alpha") for _ in range(4)])
    assert len(api.peers) == 1  # requests that overlapped would need a second connection
    assert all(arrived >= turn * 60 / 200 for turn, arrived in enumerate(api.times))
    request = api.requests[0]
    assert (request.method, request.query["maxlag"], graph.batch_size) == ("GET", "5", 50)
    assert "gzip" in request.headers["Accept-Encoding"]
    identity, library = request.headers["User-Agent"].rsplit(" ", 1)
    assert identity == USER_AGENT and library.startswith("kstar-stream/")
    assert "user_agent" not in caplog.text
    MediaWikiSource(api.url, user_agent="nameless/1.0")
    assert "user_agent has no email address or URL" in caplog.text


@pytest.mark.parametrize(
    "reply", ["slow", status(429), status(503), {"errors": [{"code": "ratelimited"}]}]
)
async def test_five_seconds_of_silence_follow_a_slow_reply_or_a_bare_refusal(reply, clock):
    def slow(request):
        clock.now += 1.05
        return ALPHA

    async with (
        serve(in_turn(slow if reply == "slow" else reply, ALPHA)) as api,
        MediaWikiSource(api.url, user_agent=USER_AGENT, backoff=0) as graph,
    ):
        for _ in range(2):
            await graph.resolve_vertex("Alpha")
    assert api.times[1] - api.times[0] >= 5


async def test_many_titles_are_spelt_in_one_request(wiki):
    titles = {"alpha": "Alpha", "Twice": "Café", "Red": None, "Help:Guide": None, "": None}
    async with MediaWikiSource(wiki.api_url, **UNTHROTTLED) as graph:
        assert await graph._spellings(list(titles)) == titles and graph.requests == 1
