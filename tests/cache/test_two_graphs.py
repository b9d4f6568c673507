"""One file never gives one graph's edges to another in silence, nor refuses its own graph."""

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


SAME_KEY = {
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
    "decorator": decorated,
    "callable object": lambda toll: FunctionSource(Tariff(toll)),
    "bound method": lambda toll: FunctionSource(Tariff(toll).__call__),
    "custom class": Custom,
    "inherited method": Inheriting,
    "subclass of a built-in": tolled,
    "wrapper": lambda toll: Wrapper(MemorySource([(0, 1, toll)])),
    "cache of a cache": lambda toll: CachedSource(Custom(toll)),
}


@pytest.mark.parametrize("make", SAME_KEY.values(), ids=SAME_KEY)
def test_a_visible_difference_is_refused(path, make):
    assert search(make(1), path) == (1, True)
    assert search(make(1), path) == (1, False)
    with pytest.raises(CacheError, match=r"another graph \(it differs in .*key='"):
        search(make(2), path)
    assert search(make(1), path) == (1, False)


def test_a_method_of_a_dict_is_known_by_the_dict(path):
    assert search(FunctionSource({0: [(1, 1)], 1: []}.get), path) == (1, True)
    with pytest.raises(CacheError, match="differs in"):
        search(FunctionSource({0: [(1, 2)], 1: []}.get), path)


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
    for _ in range(2):
        CachedSource(make("http://localhost/a"), path=path)
    with pytest.raises(CacheError, match="differs in url"):
        CachedSource(make("http://localhost/b"), path=path)


def test_the_key_in_the_refusal_opens_the_file(path):
    search(Custom(1), path)
    with pytest.raises(CacheError) as refusal:
        search(Custom(2), path)
    key = str(refusal.value).rpartition("key=")[2].strip("'")
    assert search(Custom(2), path, key=key) == (1, False)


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
    assert search(FunctionSource(successors), path) == (1, False)


def test_data_that_fetching_changes_is_still_compared_but_only_warns(path):
    def popping(toll):
        edges = {0: [(1, toll)], 1: []}
        return FunctionSource(lambda vertex: edges.pop(vertex))

    assert [search(popping(1), path) for _ in range(2)] == [(1, True), (1, False)]
    with pytest.warns(CacheKeyWarning, match=r"differs in successors\.edges"):
        search(popping(2), path)


def test_predecessors_can_be_added_later(path):
    search(FunctionSource(from_global), path)
    with pytest.warns(CacheKeyWarning, match="differs in code"):
        CachedSource(FunctionSource(from_global, predecessors=lambda vertex: []), path=path)


@pytest.mark.parametrize("forget", [CachedSource.clear, lambda cache: cache.invalidate(0)])
def test_a_change_that_the_cache_was_told_of_is_the_same_graph(path, forget):
    graph = Custom(1)
    search(graph, path)
    with CachedSource(graph, path=path) as cache:
        graph.toll = 2
        forget(cache)
    assert search(Custom(2), path) == (2, True)
    with pytest.raises(CacheError):
        search(Custom(1), path)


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
def test_a_renewed_secret_only_warns_and_is_not_stored(path, account):
    search(account("first-secret"), path)
    with pytest.warns(CacheKeyWarning, match="differs in") as caught:
        assert search(account("second-secret"), path) == (3, False)
    assert b"-secret" not in path.read_bytes() and "-secret" not in str(caught[0].message)


def test_edited_code_warns_until_the_file_is_cleared(path):
    def version(body):
        namespace = {"__name__": "script"}
        exec(f"def successors(vertex): return {body}", namespace)
        return FunctionSource(namespace["successors"])

    search(version("[(1, 1)]"), path)
    with pytest.warns(CacheKeyWarning, match="differs in code"):
        cache = CachedSource(version("[(1, 2)]"), path=path)
    cache.clear()
    assert search(version("[(1, 2)]"), path) == (2, True)


@dataclass
class Options:
    toll: int


@pytest.mark.parametrize(
    ("graph", "reason"),
    [
        (holding(sqlite3.connect(":memory:"), bool), "of type Connection"),
        (holding("TOLL", lambda name: int(os.environ.get(name, 1))), "uses environ"),
        (holding(Tariff(1), lambda tariff: getattr(tariff, "toll", 0)), "uses getattr"),
        (holding(Options(1), lambda options: len(asdict(options))), "passed on whole"),
        (holding(list(range(300_000)), lambda tolls: tolls[1]), "too large"),
        (holding([Tariff(1) for _ in range(400)], lambda each: each[0].toll), "too many"),
    ],
)
def test_what_cannot_be_compared_warns_unless_there_is_a_key(path, graph, reason):
    with pytest.warns(CacheKeyWarning, match=f"{reason}.*key=") as caught:
        assert search(graph, path) == (1, True)
    assert caught[0].filename == __file__
    assert search(graph, path, key=graph.cache_key()) == (1, False)
    assert search(graph, None) == (1, True)


def test_a_connection_that_is_opened_late_warns_too(path):
    graph = Account(url=None)
    with CachedSource(graph, path=path) as cache, closing(sqlite3.connect(":memory:")) as db:
        graph.url = db
        with pytest.warns(CacheKeyWarning, match=r"self\.url is of type Connection"):
            next(shortest_paths_sync(cache, 0, 1, k=1))


def test_a_file_with_no_settings_adopts_its_first_opener_with_a_warning(path):
    search(Custom(1), path)
    with closing(sqlite3.connect(path)) as db:
        db.execute("drop table settings")
    with pytest.warns(CacheKeyWarning, match="no record"):
        assert search(Custom(1), path) == (1, False)
    assert search(Custom(1), path) == (1, False)
    with pytest.raises(CacheError):
        search(Custom(2), path)


def test_settings_are_the_same_in_every_process(path):
    script = """if True:
        import sys
        from kstar_stream.sources import CachedSource, FunctionSource
        names = set("abcdefgh")
        edges = {name: [("a", 1)] for name in names}
        def successors(vertex):
            return edges[vertex] if vertex in names and vertex not in {"x", "y", "z"} else []
        CachedSource(FunctionSource(successors), path=sys.argv[1])
    """
    for seed in "12":
        command = [sys.executable, "-W", "error::UserWarning", "-c", script, path]
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, check=True, timeout=90)
