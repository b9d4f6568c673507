"""One file never gives one graph's edges to another in silence, and no guess stops a program."""

import json
import logging
import os
import sqlite3
import subprocess
import sys
import threading
import time
from collections import Counter, defaultdict
from contextlib import closing
from dataclasses import asdict, dataclass
from functools import lru_cache, partial, wraps
from pathlib import Path
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

from kstar_stream import GraphSource, shortest_paths_sync
from kstar_stream.sources import (
    CachedSource,
    CacheError,
    CacheKeyWarning,
    FunctionSource,
    HTTPSource,
    MemorySource,
)

pytestmark = pytest.mark.filterwarnings("error::kstar_stream.sources.CacheKeyWarning")

TOLL = 0
config = ModuleType("config")
log = logging.getLogger(__name__)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cache.db"


def search(graph, path, **options):
    """The cost from 0 to 1, and whether the cache had to ask for it."""
    with CachedSource(graph, path=path, **options) as cache:
        cost = next(shortest_paths_sync(cache, 0, 1, k=1, concurrency=1)).cost
        return cost, cache.misses > 0


def reopen(graph, path, match="only a key can tell two graphs apart"):
    """`search`, which must give one warning that points at the caller and offers a key."""
    with pytest.warns(CacheKeyWarning, match=f"{match}.*key='") as caught:
        outcome = search(graph, path)
    assert [warning.filename for warning in caught] == [__file__]
    return outcome


def dump(path):
    with closing(sqlite3.connect(path)) as db:
        return list(db.iterdump())


def road(vertex, weight):
    return [(1, weight)] if vertex == 0 else []


def from_global(vertex):
    return road(vertex, TOLL)


class Prices:
    toll = 0


@dataclass(slots=True)
class Tariff:
    toll: int

    @property
    def price(self):
        return self.toll

    def __call__(self, vertex):
        return road(vertex, self.price)


class Custom(GraphSource):
    def __init__(self, toll):
        self.toll, self.made_at, self.calls = toll, time.perf_counter(), 0

    async def successors(self, vertex):
        self.calls += 1
        return road(vertex, self.toll)


class Inheriting(Custom):
    async def successors(self, vertex):
        return await super().successors(vertex)


class Tolled(MemorySource):
    async def successors(self, vertex):
        return [(v, self.toll) for v, *_ in await super().successors(vertex)]


class Wrapper(GraphSource):
    def __init__(self, inner):
        self.inner = inner

    async def successors(self, vertex):
        return await self.inner.successors(vertex)


def tolled(toll):
    graph = Tolled([(0, 1)])
    graph.toll = toll
    return graph


def holding(value, read):
    return FunctionSource(lambda vertex: road(vertex, read(value)))


def setting(owner, name, function):
    def make(toll):
        setattr(owner, name, toll)
        return FunctionSource(function)

    return make


def decorated(toll):
    @wraps(road)
    def wrapper(vertex):
        return road(vertex, toll)

    return FunctionSource(wrapper)


def by_weight_key(options):
    return int(options["weight_key"])


TWO_GRAPHS = {
    "partial, whose key differs too": lambda toll: FunctionSource(partial(road, weight=toll)),
    "closure": lambda toll: FunctionSource(lambda vertex: road(vertex, toll)),
    "default": lambda toll: FunctionSource(lambda vertex, toll=toll: road(vertex, toll)),
    "dict": lambda toll: holding({"a": [(1, toll)]}, lambda edges: edges["a"][0][1]),
    "array": lambda toll: holding(np.array([toll]), lambda tolls: int(tolls[0])),
    "path": lambda toll: holding(Path(str(toll)), lambda folder: int(folder.name)),
    "namespace": lambda toll: holding(SimpleNamespace(toll=toll), lambda each: each.toll),
    "objects in a list": lambda toll: holding([Tariff(toll)], lambda each: each[0].price),
    "inner lambda": lambda toll: holding(0, (lambda _: 1) if toll == 1 else (lambda _: 2)),
    "inner partial": lambda toll: holding(0, partial(max, toll)),
    "global": setting(sys.modules[__name__], "TOLL", from_global),
    "global behind a decorator": setting(sys.modules[__name__], "TOLL", lru_cache(0)(from_global)),
    "module attribute": setting(config, "toll", lambda vertex: road(vertex, config.toll)),
    "class attribute": setting(Prices, "toll", lambda vertex: road(vertex, Prices.toll)),
    "defaultdict": lambda toll: holding(defaultdict(lambda: toll), lambda tolls: tolls[0]),
    "named like a secret": lambda toll: holding({"weight_key": str(toll)}, by_weight_key),
    "method of a dict": lambda toll: FunctionSource({0: [(1, toll)], 1: []}.get),
    "decorator": decorated,
    "callable object": lambda toll: FunctionSource(Tariff(toll)),
    "bound method": lambda toll: FunctionSource(Tariff(toll).__call__),
    "custom class": Custom,
    "inherited method": Inheriting,
    "subclass of a built-in": tolled,
    "wrapper": lambda toll: Wrapper(MemorySource([(0, 1, toll)])),
    "cache of a cache": lambda toll: CachedSource(Custom(toll)),
}


@pytest.mark.parametrize("make", TWO_GRAPHS.values(), ids=TWO_GRAPHS)
def test_a_difference_sets_the_file_aside(path, make):
    assert search(make(1), path) == (1, True)
    assert reopen(make(1), path) == (1, False)
    before = dump(path)
    assert reopen(make(2), path, "differs in .*afresh") == (2, True)
    assert dump(path) == before
    assert reopen(make(1), path) == (1, False)


PROGRAM = """
import json, sys, time, warnings
from collections import defaultdict
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import CachedSource, FunctionSource

folder, number = sys.argv[1], int(sys.argv[2])
START, VERBOSE, token = time.time(), number == 2, {"value": "t", "expires": 3600 * number}
asked, weight_key = [], ["km", "hours"][number - 1]
tolls, names = defaultdict(lambda: number), set("abcdefgh")

def start(v): return [(1, 1)] if START else []
def flag(v): return [(1, 1)] if VERBOSE in (True, False) else []
def expiry(v): return [(1, 1)] if token["expires"] else []
def log(v): return asked.append(v) or [(1, 1)]
def argv(v): return [(1, int(sys.argv[2]))]
def default(v): return [(1, tolls[v])]
def key(v): return [(1, {"km": 1, "hours": 2}[weight_key])]
def sets(v): return [(1, 1)] if v not in names and v not in {"x", "y", "z"} else []

outcomes = {}
for function in (start, flag, expiry, log, argv, default, key, sets):
    name = function.__name__
    with warnings.catch_warnings(record=True) as caught:
        with CachedSource(FunctionSource(function), path=f"{folder}/{name}") as cache:
            cost = next(shortest_paths_sync(cache, 0, 1, k=1, concurrency=1)).cost
    outcomes[name] = cost, cache.misses > 0, [str(each.message) for each in caught]
print(json.dumps(outcomes))
"""


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    def run(number):
        command = [sys.executable, "-c", PROGRAM, folder, number]
        environment = os.environ | {"PYTHONHASHSEED": number}
        return json.loads(subprocess.check_output(command, env=environment, timeout=90))

    folder = tmp_path_factory.mktemp("runs")
    return run("1"), run("2")


@pytest.mark.parametrize(
    ("function", "cost", "difference"),
    [
        ("start", 1, "successors.START"),
        ("flag", 1, "successors.VERBOSE"),
        ("expiry", 1, "successors.token"),
        ("log", 1, None),
        ("argv", 2, "successors.sys.argv"),
        ("default", 2, "successors.tolls.default_factory.number"),
        ("key", 2, "successors.weight_key"),
        ("sets", 1, None),
    ],
)
def test_a_programs_second_run_is_right_and_warns_once(two_runs, function, cost, difference):
    first, (second_cost, fetched, [warning]) = (run[function] for run in two_runs)
    assert first == [1, True, []]
    assert (second_cost, fetched) == (cost, difference is not None)
    assert (f"(it differs in {difference})" if difference else "cannot see all") in warning
    assert f"key='function __main__.{function}'" in warning


def test_a_list_that_is_filled_late_stops_no_program(path):
    dead_ends = []

    def successors(vertex):
        return road(vertex, 1) or dead_ends.append(vertex) or []

    with CachedSource(FunctionSource(successors), path=path) as cache:
        assert len(list(shortest_paths_sync(cache, 0, 1, concurrency=1))) == 1
    assert dead_ends
    assert reopen(FunctionSource(successors), path, r"successors\.dead_ends") == (1, True)


class Client:
    __slots__ = ("url",)

    def __init__(self, url):
        self.url = url

    def request(self, vertex):
        return f"{self.url}/{vertex}"


def requesting(owner, request):
    def make(url):
        owner.url = url
        return HTTPSource(request)

    return make


@pytest.mark.parametrize(
    "make",
    [
        requesting(config, lambda vertex: f"{config.url}/{vertex}"),
        requesting(Prices, lambda vertex: f"{Prices.url}/{vertex}"),
        lambda url: HTTPSource(Client(url).request),
        lambda url: HTTPSource((url + "/{}").format),
    ],
    ids=["module attribute", "class attribute", "bound method", "format"],
)
def test_request_functions_are_told_apart(path, make):
    CachedSource(make("http://localhost/a"), path=path)
    with pytest.warns(CacheKeyWarning, match="cannot see all"):
        CachedSource(make("http://localhost/a"), path=path)
    with pytest.warns(CacheKeyWarning, match="differs in url.*afresh"):
        CachedSource(make("http://localhost/b"), path=path)


def test_an_api_is_refused_only_if_its_settings_describe_it_wholly(path, tmp_path):
    def parser(started):
        return lambda body: body["edges"] if started else []

    url = "http://localhost/a/{vertex}"
    CachedSource(HTTPSource(url, parse=parser(1)), path=path)
    with pytest.warns(CacheKeyWarning, match=r"differs in parse\.started.*afresh"):
        CachedSource(HTTPSource(url, parse=parser(2)), path=path)
    with pytest.warns(CacheKeyWarning, match="its code or its settings.*afresh"):
        CachedSource(HTTPSource(url + "?v=2", parse=parser(1)), path=path)
    for _ in range(2):
        CachedSource(HTTPSource(url), path=tmp_path / "plain.db")
    with pytest.raises(CacheError, match="another graph"):
        CachedSource(HTTPSource(url + "?v=2"), path=tmp_path / "plain.db")


def test_a_function_with_another_name_is_refused(path):
    search(FunctionSource(from_global), path)
    with pytest.raises(CacheError, match="another graph"):
        search(Custom(1), path)


@pytest.mark.parametrize("kind", ["custom class", "partial, whose key differs too"])
def test_the_key_in_the_warning_uses_the_entries(path, kind):
    search(TWO_GRAPHS[kind](1), path)
    with pytest.warns(CacheKeyWarning) as caught:
        search(TWO_GRAPHS[kind](2), path)
    key = str(caught[0].message).rpartition("key=")[2].strip("'")
    assert search(TWO_GRAPHS[kind](2), path, key=key) == (1, False)


def test_a_cache_that_set_its_file_aside_still_caches_and_passes_on_invalidations(path):
    search(Custom(1), path)
    with pytest.warns(CacheKeyWarning, match="afresh"):
        cache = CachedSource(graph := Custom(2), path=path)
    with cache:
        assert [next(shortest_paths_sync(cache, 0, 1, k=1)).cost for _ in range(2)] == [2, 2]
        assert cache.hits and graph.calls == cache.misses <= 2
        cache.invalidate(0)
    assert reopen(Custom(1), path) == (1, True)


def test_a_source_with_its_own_key_is_trusted(path):
    class Keyed(Custom):
        def cache_key(self):
            return "roads"

    assert [search(Keyed(toll), path) for toll in (1, 2)] == [(1, True), (1, False)]


def test_what_a_function_records_is_not_a_setting(path):
    asked, counts, lock, edges = [], Counter(), threading.Lock(), defaultdict(list, {0: [(1, 1)]})
    last_call = time.perf_counter()

    def successors(vertex):
        nonlocal last_call
        with lock:
            log.debug("%s after %s", vertex, last_call)
            last_call = time.perf_counter()
            asked.append(vertex)
            counts[vertex] += 1
            return edges[vertex]

    assert search(FunctionSource(successors), path) == (1, True)
    successors(7)
    assert reopen(FunctionSource(successors), path) == (1, False)


def test_predecessors_can_be_added_later(path):
    search(FunctionSource(from_global), path)
    with pytest.warns(CacheKeyWarning, match="cannot see all"):
        CachedSource(FunctionSource(from_global, predecessors=lambda vertex: []), path=path)


@pytest.mark.parametrize("forget", [CachedSource.clear, lambda cache: cache.invalidate(0)])
def test_a_change_that_the_cache_was_told_of_is_the_same_graph(path, forget):
    graph = Custom(1)
    search(graph, path)
    with pytest.warns(CacheKeyWarning):
        cache = CachedSource(graph, path=path)
    with cache:
        graph.toll = 2
        forget(cache)
    assert reopen(Custom(2), path) == (2, True)
    assert reopen(Custom(2), path) == (2, False)
    assert reopen(Custom(1), path, "afresh") == (1, True)


class Account(GraphSource):
    def __init__(self, **attributes):
        vars(self).update({"token": "", "headers": {}, "url": ""} | attributes)

    async def successors(self, vertex):
        return road(vertex, len([self.token, self.headers, self.url]))


@pytest.mark.parametrize(
    "account",
    [
        lambda secret: Account(token=secret),
        lambda secret: Account(headers={"Accept": "text/csv", "Authorization": secret}),
        lambda secret: Account(url=f"redis://me:{secret}@localhost/0"),
    ],
)
def test_a_renewed_secret_is_named_but_never_shown_or_stored(path, account):
    search(account("first-secret"), path)
    with pytest.warns(
        CacheKeyWarning, match="differs in .*(token|Authorization|password)"
    ) as caught:
        assert search(account("second-secret"), path) == (3, True)
    assert b"-secret" not in path.read_bytes() and "-secret" not in str(caught[0].message)


def test_edited_code_sets_the_file_aside_until_it_is_cleared(path):
    def version(body):
        namespace = {"__name__": "script"}
        exec(f"def successors(vertex): return {body}", namespace)
        return FunctionSource(namespace["successors"])

    search(version("[(1, 1)]"), path)
    with pytest.warns(CacheKeyWarning, match="differs in the code of successors"):
        cache = CachedSource(version("[(1, 2)]"), path=path)
    with cache:
        cache.clear()
        next(shortest_paths_sync(cache, 0, 1, k=1))
    assert reopen(version("[(1, 2)]"), path) == (2, False)


@dataclass
class Options:
    toll: int


class Touchy:
    def __getattribute__(self, name):
        raise RuntimeError("working outside of a request")


@pytest.mark.parametrize(
    "graph",
    [
        holding(sqlite3.connect(":memory:"), bool),
        holding("TOLL", lambda name: int(os.environ.get(name, 1))),
        holding(Options(1), lambda options: len(asdict(options))),
        holding(list(range(300_000)), lambda tolls: tolls[1]),
        holding([*(object() for _ in range(400)), Tariff(1)], lambda each: each[-1].toll),
        holding(Touchy(), lambda _: 1),
    ],
    ids=["connection", "environment", "whole object", "too large", "too many", "proxy"],
)
def test_what_cannot_be_compared_is_never_trusted_in_silence(path, graph):
    assert search(graph, path) == (1, True)
    assert reopen(graph, path) == (1, False)
    assert search(graph, path, key=graph.cache_key()) == (1, False)
    assert search(graph, None) == (1, True)


@pytest.mark.parametrize(
    "loss", ["drop table settings", "delete from settings where name like '%toll'"]
)
def test_a_file_takes_the_settings_that_it_lacks_from_its_next_opener(path, loss):
    search(Custom(1), path)
    with closing(sqlite3.connect(path)) as db:
        db.executescript(loss)
    assert reopen(Custom(1), path) == (1, False)
    assert reopen(Custom(2), path, r"self\.toll") == (2, True)
