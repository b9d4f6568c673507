import asyncio
import pickle
import sys
import traceback
from contextlib import asynccontextmanager, suppress
from itertools import count

import neo4j
import pytest

from kstar_stream import (
    InvalidEdgeError,
    SourceError,
    UnknownVertexError,
    shortest_paths,
    shortest_paths_sync,
)
from kstar_stream.sources import CachedSource, CypherSource
from kstar_stream.testing import SourceConformance
from tests.graph_databases.checks import check_against_memory, steps
from tests.support.data import wikispeedia_edges
from tests.support.fakes import collect
from tests.support.graph_databases import running_arcadedb

LINE = [("a", "b", 1), ("b", "c", 2), ("a", "c", 5)]
_labels = (f"Graph{number}" for number in count())


@pytest.fixture(scope="module")
def server():
    with running_arcadedb() as server:
        yield server


def source(server, **options):
    return CypherSource(server.uri, **{"auth": server.auth, "database": server.database} | options)


def load(server, edges):
    """Store the edges under a new label, and give the options that read them."""
    label = next(_labels)
    server.load(label, edges)
    return {"label": label, "weight": "weight"}


def costs(graph, start="a", target="c"):
    return [path.cost for path in shortest_paths_sync(graph, start, target)]


class TestConformance(SourceConformance):
    @pytest.fixture(autouse=True)
    def _server(self, server):
        self.server = server

    def open_source(self, edges):
        return source(self.server, batch_size=4, **load(self.server, edges))


def test_wikispeedia_agrees_with_memory(server):
    with source(server, label=load(server, wikispeedia_edges())["label"]) as graph:
        check_against_memory(graph, wikispeedia_edges())


def test_an_undirected_graph_agrees_with_memory(server):
    edges = [(u, u * step % 11, u % 3 + step) for u in range(11) for step in (1, 2, 6)]
    with source(server, directed=False, **load(server, edges)) as graph:
        check_against_memory(graph, edges, directed=False)


@pytest.fixture(scope="module")
def family(server):
    server.run(
        """CREATE (a:Person {name: 'Ada'})-[:FATHER {years: 9}]->(b:Person {name: 'Byron'}),
            (a)-[:KNOWS {years: 1}]->(:Person {name: 'Babbage'})-[:READ {years: 2.5}]->(b),
            (:Person {name: 'Shelley'})-[:KNOWS]->(b),
            (a)-[:LIVED]->(:Town {name: 'Marylebone'})-[:BORE]->(b)"""
    )


@pytest.mark.usefixtures("family")
@pytest.mark.parametrize("bidirectional", [False, True])
def test_labels_types_directions_and_weights(server, bidirectional):
    def search(target, label="Person", **options):
        with source(server, label=label, **options) as graph:
            return steps(graph, "Ada", target, bidirectional=bidirectional)

    father = [("FATHER", False, "Byron")]
    reader = [("KNOWS", False, "Babbage"), ("READ", False, "Byron")]
    friend = [("KNOWS", True, "Shelley")]
    assert search("Byron") == [father, reader]
    assert search("Byron", types=["KNOWS", "READ"]) == [reader]
    assert search("Byron", label=None, types=["LIVED", "BORE"]) == [
        [("LIVED", False, "Marylebone"), ("BORE", False, "Byron")]
    ]
    assert search("Babbage", weight="years", types="KNOWS") == [reader[:1]]
    assert search("Shelley") == []
    assert search("Shelley", directed=False) == [father + friend, reader + friend]
    with pytest.raises(InvalidEdgeError, match="weight None"):
        search("Shelley", weight="years", directed=False)


@pytest.mark.usefixtures("family")
def test_a_pattern_names_relationship_types(server):
    with source(server, label="Person") as graph:
        assert steps(graph, "Ada", "Byron", pattern="KNOWS/READ") == [
            [("KNOWS", False, "Babbage"), ("READ", False, "Byron")]
        ]
        assert len(steps(graph, "Ada", "Shelley", pattern=".+/^KNOWS", avoid=["Babbage"])) == 1


def test_names_and_values_stay_text(server):
    names = ["it's", 'a "b" \\', "'}) RETURN 1 //", "$names", "é\n"]
    server.run(
        "UNWIND $pairs AS p CREATE (:`a``) b` {`k``}`: p[0]})-[:`t``]` {`w x`: 2}]->"
        "(:`a``) b` {`k``}`: p[1]})",
        pairs=[[name, name * 2] for name in names],
    )
    with source(server, label="a`) b", key="k`}", types="t`]", weight="w x") as graph:
        assert [costs(graph, name, name * 2) for name in names] == [[2]] * len(names)


@pytest.mark.asyncio
async def test_a_number_and_its_text_resolve_to_the_stored_one(server):
    async with (
        source(server, **load(server, [(7, 8, 1)])) as numbers,
        source(server, **load(server, [("7", "8", 1)])) as texts,
    ):
        for asked in (7, "7", 7.0):
            found = await numbers.resolve_vertex(asked), await texts.resolve_vertex(asked)
            assert repr(found) == "(7, '7')"
        assert await numbers.successors("7") == []
        with pytest.raises(UnknownVertexError, match=r"`name`: 9.*label="):
            await numbers.resolve_vertex(9)


@pytest.mark.asyncio
async def test_a_key_of_twenty_digits_is_text(server):
    key = "12345678901234567890"
    async with source(server, **load(server, [(key, "7", 1)])) as graph:
        assert await graph.resolve_vertex(key) == await graph.resolve_vertex(int(key)) == key
        assert await graph._spellings([key, 7, "none"]) == {key: key, 7: "7", "none": None}
        assert await graph.successors(int(key)) == []


def test_a_duration_weighs_its_seconds(server):
    server.run(
        """CREATE (a:Timed {name: 'a'})-[:TO {t: duration('PT1M30S')}]->(:Timed {name: 'b'})
            -[:TO {t: duration('PT0.5S')}]->(c:Timed {name: 'c'}),
            (a)-[:TO {t: duration('P1D')}]->(c),
            (:Timed {name: 'd'})-[:SLOW {t: duration('P1M')}]->(c)"""
    )
    with source(server, label="Timed", weight="t", types="TO") as graph:
        assert costs(graph) == [90.5, 86_400]
    with (
        source(server, label="Timed", weight="t") as graph,
        pytest.raises(InvalidEdgeError, match="has months"),
    ):
        costs(graph, "d")


def test_sessions_carry_the_drivers_bookmarks(server, monkeypatch):
    with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as driver:
        given, session = [], driver.session
        monkeypatch.setattr(driver, "session", lambda **kw: given.append(kw) or session(**kw))
        assert costs(CypherSource(driver, database=server.database, **load(server, LINE))) == [3, 5]
        assert {each["bookmark_manager"] for each in given} == {
            driver.execute_query_bookmark_manager
        }


@pytest.mark.parametrize(
    ("nodes", "message"),
    [
        ("(m:L {name: 'b'}), (n:L {name: 'b'})", "several nodes have the `name` 'b'"),
        ("(m:L), (n:L {name: 'b'})", "a node that has no `name`"),
    ],
)
def test_a_key_that_does_not_name_each_node_is_refused(server, nodes, message):
    label = next(_labels)
    query = f"CREATE {nodes}, (:L {{name: 'a'}})-[:TO]->(m), (n)-[:TO]->(:L {{name: 'c'}})"
    server.run(query.replace(":L", f":{label}"))
    for bidirectional in (False, True):
        with source(server, label=label) as graph, pytest.raises(SourceError, match=message):
            list(shortest_paths_sync(graph, "a", "c", bidirectional=bidirectional))


@pytest.mark.asyncio
async def test_a_users_driver_is_used_and_left_open(server):
    options = load(server, LINE) | {"database": server.database}
    async with neo4j.AsyncGraphDatabase.driver(server.uri, auth=server.auth) as first:
        with neo4j.GraphDatabase.driver(server.uri, auth=server.auth) as second:
            for driver in (first, second) * 2:
                async with CypherSource(driver, **options) as graph:
                    paths = await collect(shortest_paths(graph, "a", "c"))
                assert [path.cost for path in paths] == [3, 5]
                assert server.uri.removeprefix("bolt://") in graph.cache_key()
            with pytest.raises(TypeError, match="give CypherSource a URI"):
                pickle.dumps(graph)


def test_one_source_serves_several_loops_a_pickle_and_a_cache_file(server, tmp_path):
    uri = server.uri.replace("//", "//{}:{}@".format(*server.auth))
    with CypherSource(uri, **load(server, LINE)) as graph:
        for _ in range(2):
            assert len(asyncio.run(collect(shortest_paths(graph, "a", "c")))) == 2
        for misses in (True, False):
            with CachedSource(pickle.loads(pickle.dumps(graph)), path=tmp_path / "c") as cache:
                paths = shortest_paths_sync(cache, "a", "c", concurrency=1)
                assert [path.cost for path in paths] == [3, 5] and bool(cache.misses) == misses


@asynccontextmanager
async def relayed(server, spoil, **options):
    """A source whose replies pass through `await spoil(chunk)`. A shorter chunk is the last."""

    async def pipe(reader, writer, change):
        with suppress(ConnectionError):
            while chunk := await reader.read(2**16):
                writer.write(passed := await change(chunk))
                if passed != chunk:
                    break
        writer.close()

    async def keep(chunk):
        return chunk

    async def connect(reader, writer):
        replies, requests = await asyncio.open_connection("127.0.0.1", server.port)
        pipes.append(asyncio.create_task(pipe(reader, requests, keep)))
        pipes.append(asyncio.create_task(pipe(replies, writer, spoil)))

    pipes = []
    async with await asyncio.start_server(connect, "127.0.0.1", 0) as relay:
        uri = f"bolt://127.0.0.1:{relay.sockets[0].getsockname()[1]}"
        async with CypherSource(uri, auth=server.auth, **options) as graph:
            yield graph
        for task in pipes:
            task.cancel()


@pytest.mark.asyncio
async def test_a_reply_that_breaks_off_is_tried_again_or_fails(server):
    options = load(server, [("hub", f"spoke {number}", 1) for number in range(50)])

    async def cut(chunk):
        return chunk[: chunk.index(b"spoke 25")] if b"spoke 25" in chunk and cuts.pop() else chunk

    cuts = [False, True, True, True]
    async with relayed(server, cut, retries=1, **options) as graph:
        with pytest.raises(SourceError, match="ServiceUnavailable"):
            await graph.successors("hub")
        assert len(await graph.successors("hub")) == 50 and not cuts


@pytest.mark.asyncio
async def test_a_server_that_falls_silent_times_out(server):
    async def stall(chunk):
        await asyncio.Event().wait()

    async with relayed(server, stall, timeout=0.05) as graph:
        with pytest.raises(SourceError, match=r"within 0.05 s.*timeout="):
            await graph.successors("a")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"auth": ("root", "not-the-secret")}, "AuthError"), ({"database": "none"}, "none")],
)
def test_a_refusal_is_explained_without_the_password(server, options, message):
    with source(server, **options) as graph, pytest.raises(SourceError, match=message) as caught:
        costs(graph)
    told = f"{traceback.format_exception(caught.value)}{graph!r}{graph.cache_key()}"
    assert "-secret" not in told and server.auth[1] not in told


def test_keys_tell_graphs_apart():
    uri = "bolt://me:secret@localhost"
    options = [{name: "x"} for name in ("key", "label", "types", "weight", "database")]
    graphs = [CypherSource(uri, **each) for each in [{}, {"directed": False}, *options]]
    keys = [graph.cache_key() for graph in [*graphs, CypherSource(f"{uri}:1")]]
    assert len(set(keys)) == len(keys) and "secret" not in str(keys)
    assert CypherSource("bolt://me:new@localhost", timeout=1).cache_key() == keys[0]


@pytest.mark.parametrize(
    "option",
    [{"key": ""}, {"label": "\\u0060"}, {"types": [1]}, {"weight": 1}, {"auth": "me:secret"}],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        CypherSource("bolt://localhost", **option)


@pytest.mark.parametrize(
    "uri", ["http://me:secret@localhost", "bolt://me:secret/1@localhost", "bolt://me:1/secret@x"]
)
def test_a_wrong_uri_is_not_quoted(uri):
    with pytest.raises(ValueError, match="URI") as caught:
        CypherSource(uri)
    assert "secret" not in str(caught.value)


def test_a_missing_driver_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "neo4j", None)
    with pytest.raises(ImportError, match="cypher extra"):
        CypherSource("bolt://localhost")
