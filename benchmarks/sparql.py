"""`SPARQLSource` beside one query written by hand, on a real Oxigraph."""

import asyncio
import json
import random
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from benchmarks.common import SEED, milliseconds, table, timed, times
from kstar_stream.sources import SPARQLSource
from tests.support.graph_databases import running_oxigraph

EX = "http://example.org/"


def by_hand(url, vertices, types):
    values = " ".join(f"<{vertex}>" for vertex in vertices)
    wanted = f"FILTER(?p IN (<{'>, <'.join(types)}>))" if types else ""
    query = f"SELECT ?s ?p ?o WHERE {{ VALUES ?s {{ {values} }} ?s ?p ?o {wanted} }}"
    request = Request(url, urlencode({"query": query}).encode(), {"Accept": "application/json"})
    with build_opener(ProxyHandler({})).open(request) as reply:
        rows = json.load(reply)["results"]["bindings"]
    return [tuple(row[name]["value"] for name in "spo") for row in rows]


async def _ours(url, vertices, types):
    async with SPARQLSource(url, types=types) as graph:
        return await graph.successors_many(vertices)


def compare(url, vertices, types=None, rounds=1):
    ours = [timed(asyncio.run, _ours(url, vertices, types)) for _ in range(rounds)]
    theirs = [timed(by_hand, url, vertices, types) for _ in range(rounds)]
    triples = [(u, data["type"], v) for u, edges in ours[0][1].items() for v, _, data in edges]
    if not triples or sorted(triples) != sorted(theirs[0][1]):
        raise AssertionError("the edges differ")
    return {"ours": min(s for s, _ in ours), "by_hand": min(s for s, _ in theirs)}


def run(quick: bool) -> dict:
    rng, size, hubs = random.Random(SEED), 9000, [12_000] if quick else [100_000, 400_000]
    lines = [
        f"ex:n{rng.randrange(size)} ex:p{number % 5} ex:n{rng.randrange(size)} ."
        for number in range(size if quick else 10 * size)
    ]
    lines += [f"ex:hub{edges} ex:to ex:n{number} ." for edges in hubs for number in range(edges)]
    with running_oxigraph() as server:
        server.load("\n".join([f"@prefix ex: <{EX}> .", *lines]))
        batch = [f"{EX}n{number}" for number in range(50)]
        figures = {"50 vertices, two types": compare(server.url, batch, [f"{EX}p1", f"{EX}p2"], 5)}
        for edges in hubs:
            figures[f"A hub of {edges:,} edges"] = compare(server.url, [f"{EX}hub{edges}"])
    return figures


def report(figures: dict) -> str:
    rows = [
        [name, *map(milliseconds, each.values()), times(each["ours"] / each["by_hand"])]
        for name, each in figures.items()
    ]
    return table(["Fetching", "Ours", "One query by hand", "Times as long"], rows)
