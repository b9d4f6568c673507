"""HTTP templates, wikis and plug-ins."""

import pytest

from tests.cli.running import PLACES, jsonl, run
from tests.support.mediawiki import USER_AGENT, running_mediawiki

SECRET = "s3cret-Hunter2"


@pytest.fixture
def trips(api):
    """Vertex 2 is a number in one reply and text in another."""
    api.replies |= {
        "/1": {"trips": [{"stop": 2, "min": 1}], "after": "p2"},
        "/1?page=p2": {"trips": [{"stop": 3, "min": 5}]},
        "/2": {"trips": [{"stop": "3", "min": 1}]},
        "/3": {"trips": [{"stop": "2", "min": 9}]},
    }
    flags = ("--edges", "trips[].[stop, min]", "--cursor", "after", "--cursor-param", "page")
    return "paths", f"{api.url}/{{vertex}}", 1, 3, "--simple", *flags


@pytest.fixture(scope="module")
def wiki():
    links = [("Cat", "Pet"), ("Pet", "Hot dog"), ("Cat", "Fur"), ("Fur", "Pet")]
    with running_mediawiki(links) as server:
        yield server.api_url, "--user-agent", USER_AGENT, "--rate", 1000, "--cooldown", 0


def test_jmespath_picks_edges_and_pages(trips):
    result = jsonl(*trips)
    assert [(each["cost"], each["vertices"]) for each in result.records] == [
        (2, [1, 2, 3]),
        (5, [1, 3]),
    ]
    assert jsonl(*trips, "--text-vertices").records[0]["vertices"] == ["1", "2", "3"]


def test_requests_are_counted_and_capped(trips, api):
    statistics = run(*trips, "--stats", "--quiet").err
    assert f"2 paths, {len(api.requests)} requests, " in statistics and " edges, " in statistics
    api.requests.clear()
    capped = run(*trips, "--max-requests", 2, "--stats")
    assert (capped.code, len(api.requests)) == (4, 2)
    assert "2 requests" in capped.err and "raise --max-requests" in capped.err


def test_so_they_are_for_pairs_which_workers_could_not_do(trips, api):
    pairs = ("pairs", trips[1], "all", "--from", 1, "--to", 2, "--to", 3, *trips[4:])
    assert run(*pairs).err.endswith(f"0 failed; {len(api.requests)} requests\n")
    assert run(*pairs, "--max-requests", 9, "--jobs", 2).code == 2


def test_batches_and_predecessors(api):
    api.replies |= {'/out?of=["a"]': [["a", "b"]], '/in?of=["b"]': [["b", "a"]]}
    api.replies |= {'/out?of=["b"]': [], '/in?of=["a"]': []}
    result = jsonl(
        *("paths", f"{api.url}/out?of={{vertices}}", "a", "b", "--edges", "@", "--bidirectional"),
        *("--predecessors", f"{api.url}/in?of={{vertices}}"),
    )
    assert result.costs == [1]


def test_a_second_run_is_answered_from_the_cache(api, trips, tmp_path):
    cached = (*trips, "--cache", tmp_path / "edges.db", "--concurrency", 1)
    first = jsonl(*cached).costs
    api.requests.clear()
    assert (first, jsonl(*cached).costs, api.requests) == ([2, 5], [2, 5], [])


def test_headers_come_from_the_environment(api, trips):
    run(*trips, "--header-from-env", "X-Key=KEY", "--user-agent", "me/1", env={"KEY": SECRET})
    assert {(each["X-Key"], each["User-Agent"]) for _, each in api.requests} == {(SECRET, "me/1")}


@pytest.mark.parametrize(
    ("reply", "flags", "code", "message"),
    [
        (404, [], 4, "--not-found-is-dead-end"),
        (404, ["--not-found-is-dead-end"], 1, "No path"),
        (500, ["--retries", 0], 4, "500"),
        ({"trips": []}, [], 4, "give --edges"),
        ({"trips": []}, ["--edges", "trip"], 4, "picks no list"),
        ({"trips": [{"to": 2}]}, ["--edges", "trips"], 4, "must pick [neighbor, weight]"),
        ([[2, -1]], [], 3, "weight -1"),
        ([], ["--edges", "trips["], 2, "not valid JMESPath"),
        ([], ["--bidirectional"], 2, "needs --predecessors"),
        ({"error": "quota", "trips": []}, ["--edges", "trips"], 4, "'error' reports an error"),
        ({"error": "quota"}, ["--edges", "trips"], 4, "set --ignore-error-field"),
        (
            {"error": "none", "trips": []},
            ["--edges", "trips", "--ignore-error-field"],
            1,
            "No path",
        ),
        ({"edges": [2], "next": 1}, ["--cursor", "nxt"], 4, "--cursor finds no next page"),
        ({"edges": [2], "next": 1}, ["--cursor", "`false`", "-k", 1], 0, ""),
        ([], ["--undirected"], 2, "--undirected is for a file or a database"),
        ([], ["--nodes", PLACES, "--heuristic"], 2, "needs --heuristic-scale"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_failures(api, reply, flags, code, message):
    api.replies["/1"] = reply
    result = run("paths", f"{api.url}/{{vertex}}", 1, 2, *flags)
    assert (result.code, message in result.err) == (code, True), result.err


@pytest.mark.parametrize(
    "flags",
    [
        ["--header-from-env", "Authorization=BEARER"],
        ["--header-from-env", "X-Key=KEY", "--edges", f"abs('{SECRET}')"],
        ["--header-from-env", f"X-Key={SECRET}"],
        ["--header-from-env", f"X-Key: {SECRET}"],
        ["--header", f"X-Key: {SECRET}"],
    ],
)
def test_header_values_never_reach_stderr(api, flags):
    api.replies["/1"] = [] if "--edges" in flags else 403
    secrets = {"KEY": SECRET, "BEARER": f"Bearer {SECRET}"}
    result = run("paths", f"{api.url}/{{vertex}}", 1, 2, *flags, env=secrets)
    assert "Error" in result.err and SECRET not in result.err


def test_a_url_in_the_wrong_place_keeps_its_password(api):
    url = api.url.replace("//", f"//me:{SECRET}@") + f"/{{vertex}}?api_key=K{SECRET[::-1]}"
    for arguments in (["paths", "-", url, 2], [url], ["paths", url, 1, 2]):
        err = run(*arguments, stdin="1 2 3").err
        assert "Error" in err and SECRET not in err and SECRET[::-1] not in err


def test_a_wiki(wiki):
    routes = [each["vertices"] for each in jsonl("paths", *wiki, "cat", "hot_dog").records]
    assert routes == [["Cat", "Pet", "Hot dog"], ["Cat", "Fur", "Pet", "Hot dog"]]
    assert jsonl("paths", *wiki, "Cat", "Hot dog", "--avoid", "fur").costs == [2]


def test_a_wiki_suggests_titles(wiki):
    result = run("paths", *wiki, "Cat", "Hot do")
    assert (result.code, "Did you mean 'Hot dog'?" in result.err) == (3, True), result.err


def test_a_wiki_must_be_told_who_is_asking(wiki):
    result = run("paths", wiki[0], "Cat", "Pet")
    assert (result.code, "needs --user-agent" in result.err) == (2, True)


def test_a_plug_in_gets_its_options(plug_in):
    result = jsonl("paths", "toy:numbers", 3, 13, "-k", 1, "--option", "step=10")
    assert (result.costs, result.records[0]["vertices"]) == ([30], [3, 6, 12, 13])


def test_a_plug_in_whose_numbers_are_text(plug_in):
    assert jsonl("paths", "toy:digits", 1, 2).costs == [7]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            [f"toy://me:{SECRET}@place", "--option", f"token=x{SECRET[::-1]}"],
            "me:***@place with ***",
        ),
        (["toy:numbers", "--option", "colour=red"], "'colour'"),
        (["toy:nothing"], "not a GraphSource"),
    ],
)
def test_a_plug_in_that_fails(plug_in, arguments, message):
    result = run("paths", *arguments, 1, 2)
    assert (result.code, message in result.err) == (4, True), result.err


def test_a_cache_tells_a_plug_in_s_graphs_apart(plug_in, tmp_path):
    search = ("paths", "toy:numbers", 3, 4, "-k", 1, "--cache", tmp_path / "edges.db")
    assert jsonl(*search).costs == [1]
    assert run(*search, "--option", "step=10").code == 3


@pytest.mark.parametrize(
    ("flags", "second", "third"),
    [(["--offset-param", "skip"], "skip=1", "skip=2"), (["--page-param", "p"], "p=2", "p=3")],
)
def test_paging_by_counting(api, flags, second, third):
    first = "?p=1" * ("p" in flags)
    api.replies |= {f"/1{first}": [[2, 5]], f"/1?{second}": [[2, 1]], f"/1?{third}": []}
    api.replies[f"/2{first}"] = []
    assert jsonl("paths", f"{api.url}/{{vertex}}{first}", 1, 2, *flags).costs == [1, 5]


def test_paging_by_header(api):
    api.replies |= {"/1": [[2, 5]], "/1?after=x": [[2, 1]], "/2": []}
    api.headers["/1"] = {"More": "x"}
    flags = ("--cursor-header", "More", "--cursor-param", "after")
    assert jsonl("paths", f"{api.url}/{{vertex}}", 1, 2, *flags).costs == [1, 5]


def test_extra_vertices_are_not_asked_about_again(api):
    api.replies |= {"/1": {"tile": [[1, "2", 1], ["2", 3, 1], [2, 3, 4], [3, 1, 1]]}}
    flags = ("--edges", "tile", "--extra-vertices", "--simple")
    assert jsonl("paths", f"{api.url}/{{vertex}}", 1, 3, *flags).costs == [2, 5]
    assert len(api.requests) == 1
