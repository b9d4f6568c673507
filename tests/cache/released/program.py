"""A user's program, written against release 8302c58. Each release made its own files with it.

Its functions' names and code are part of their cache keys, so never edit them.

    python program.py [--offline] library KIND LOCATION FILE [KIND LOCATION FILE ...]
    python program.py [--offline] command ARGUMENT ...
"""

import json
import runpy
import sys
from collections import defaultdict
from functools import partial

import psycopg
import sqlalchemy as sql

from kstar_stream import GraphSource, shortest_paths_sync
from kstar_stream.sources import (
    CachedSource,
    FunctionSource,
    HTTPRequest,
    HTTPSource,
    MediaWikiSource,
    MemorySource,
    SQLSource,
)

EDGES = [("A", "B", 1), ("B", "D", 2.5), ("A", "C", 2), ("C", "D", 3), ("B", "C", 1)]
ROADS = sql.table("roads", sql.column("source"), sql.column("target"), sql.column("weight"))


def roads_out(vertex, toll=0):
    return [(v, weight + toll) for u, v, weight in EDGES if u == vertex]


def closure(toll):
    async def successors(vertex):
        return roads_out(vertex, toll)

    return successors


class Custom(GraphSource):
    def __init__(self, toll):
        self.toll, self.calls = toll, 0

    async def successors(self, vertex):
        self.calls += 1
        return roads_out(vertex, self.toll)


class Keyed(Custom):
    def cache_key(self):
        return f"roads with a toll of {self.toll}"


class Tolled(MemorySource):
    async def successors(self, vertex):
        return [(v, weight + 1) for v, weight, *_ in await super().successors(vertex)]


class Client:
    def __init__(self, url):
        self.url = url

    def request(self, vertex):
        return HTTPRequest(f"{self.url}/out/{vertex}")


def parse(body):
    return [(road["to"], road["km"]) for road in body["roads"]]


class Busy(GraphSource):
    """Holds each kind of value that a file records in a way of its own."""

    def __init__(self, toll):
        self.tolls, self.url = defaultdict(list, {"all": [toll], "none": []}), "x://me:pw@host"
        self.token, self.headers = "abc", {"Accept": "text/csv", "Authorization": "def"}
        self.log, self.counts, self.closed = [], {"calls": 0}, {Client("a"), "Z"}

    async def successors(self, vertex):
        self.log.append((self.url, self.token, self.headers, self.closed))
        self.counts["calls"] += 1
        return roads_out(vertex, self.tolls["all"][0])


SOURCES = {
    "busy": lambda toll: Busy(int(toll)),
    "memory": lambda _: MemorySource(EDGES),
    "memory-undirected": lambda _: MemorySource([(*e, {"id": 1}) for e in EDGES], directed=False),
    "memory-file": MemorySource.from_file,
    "memory-subclass": lambda _: Tolled(EDGES),
    "function": lambda _: FunctionSource(roads_out),
    "function-closure": lambda _: FunctionSource(closure(1)),
    "function-lambda": lambda _: FunctionSource(lambda vertex: roads_out(vertex, 2)),
    "function-partial": lambda _: FunctionSource(partial(roads_out, toll=3)),
    "custom": lambda _: Custom(1),
    "custom-keyed": lambda _: Keyed(2),
    "sqlite": lambda url: SQLSource(url, table="roads"),
    "sqlite-select": lambda url: SQLSource(url, table=sql.select(ROADS).where(ROADS.c.weight < 3)),
    "postgresql": lambda url: SQLSource(url, table="roads", schema="public", data=["id"]),
    "postgresql-options": lambda url: SQLSource(
        f"{url}?sslmode=disable&application_name=routes", table="roads", directed=False
    ),
    "postgresql-engine": lambda url: SQLSource(
        sql.create_engine(url.replace("://", "+psycopg://")), table="roads", weight=None
    ),
    "mariadb": lambda url: SQLSource(url, table="roads", weight="weight", exact_text=True),
    "http": lambda url: HTTPSource(url + "/plain/{vertex}", headers={"X-Api-Key": "abc"}),
    "http-parser": lambda url: HTTPSource(
        url + "/out/{vertex}", predecessors=url + "/in/{vertex}", parse=parse
    ),
    "http-method": lambda url: HTTPSource(Client(url).request, parse=parse),
    "http-format": lambda url: HTTPSource((url + "/plain/{}").format),
    "http-named": lambda url: HTTPSource(url + "/out/{vertex}", parse=parse, name="roads"),
    "mediawiki": lambda url: MediaWikiSource(url, user_agent="t/1 (me@example.org)", rate=None),
}


def search(kind, location, path):
    with CachedSource(SOURCES[kind.partition(".")[0]](location), path=path) as cache:
        paths = shortest_paths_sync(cache, "A", "D", k=3, simple=True, concurrency=1)
        return {"costs": [path.cost for path in paths], "misses": cache.misses}


def forbid_connections(event, arguments):
    if event == "socket.connect":
        raise AssertionError("the source was asked")


if __name__ == "__main__":
    if sys.argv[1] == "--offline":
        del sys.argv[1]
        sys.addaudithook(forbid_connections)
        psycopg.connect = None  # libpq connects without Python's sockets
    if sys.argv.pop(1) == "command":
        runpy.run_module("kstar_stream", run_name="__main__")
    results, words = {}, iter(sys.argv[1:])
    for kind, location, path in zip(words, words, words, strict=True):
        try:
            results[kind] = search(kind, location, path)
        except Exception as error:
            results[kind] = repr(error)
    print(json.dumps(results))
