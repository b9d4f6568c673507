"""PostgreSQL: Sydney against pgRouting and over a slow link, and a nearby pair in a huge table.

The last two are compared with the first release, which is taken from the repository's history.
"""

import json
import os
import statistics
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from benchmarks.common import (
    check_costs,
    connected_pairs,
    milliseconds,
    number,
    simple_edges,
    table,
    timed,
    times,
)
from benchmarks.versions import release_folder
from tests.support.data import ROOT
from tests.support.databases import connected, execute, load_edges, running_postgresql
from tests.support.proxy import running_proxy

DELAY = 0.01
ROW = 10_000  # a grid's vertex (x, y) is numbered x * ROW + y
NEARBY = (70 * ROW + 70, 90 * ROW + 90)

# Runs under either version. It reads one search from each line, and keeps its sources open
# unless it is told to connect anew.
SEARCHER = """
import json, sys, time
from sqlalchemy import Engine, event
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import SQLSource

graphs, statements = {}, []
event.listen(Engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
for line in sys.stdin:
    url, options, pair, k, anew = json.loads(line)
    statements.clear()
    began, key = time.perf_counter(), repr((url, options))
    if anew or key not in graphs:
        graphs[key] = SQLSource(url, **options)
    paths = shortest_paths_sync(graphs[key], *pair, k=k, simple=True)
    costs = [path.cost for path in paths if path.vertices]
    del paths
    seconds = time.perf_counter() - began
    scans = sum(f"FROM {options['table']}" in each and "WHERE" not in each for each in statements)
    print(json.dumps({"seconds": seconds, "costs": costs, "scans": scans}), flush=True)
"""


@contextmanager
def searcher(root):
    """A function that runs one search, in a process that has the code at `root`."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    place = {"cwd": root, "env": os.environ | {"PYTHONPATH": str(root)}}
    with subprocess.Popen([sys.executable, "-c", SEARCHER], **pipes, **place) as process:

        def search(url, pair, k, *, anew=False, **options):
            print(json.dumps([url, options, pair, k, anew]), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield search


def pgrouting_costs(connection, k, start, target):
    rows = connection.exec_driver_sql(
        "SELECT agg_cost FROM pgr_KSP('SELECT id, source, target, cost FROM sydney', "
        f"{start}, {target}, {k}, directed => true) WHERE edge = -1"
    )
    return sorted(cost for (cost,) in rows)


def race_pgrouting(url, search, pairs, k):
    """Mean seconds a pair. Connections stay open, but no row is kept from search to search."""
    execute(url, "CREATE EXTENSION pgrouting CASCADE")
    search(url, pairs[0], 1, table="sydney")
    ours = theirs = 0
    with connected(url) as connection:
        for pair in pairs:
            found = search(url, pair, k, table="sydney")
            seconds, costs = timed(pgrouting_costs, connection, k, *pair)
            check_costs(found["costs"], costs)
            ours += found["seconds"]
            theirs += seconds
    return {"pairs": len(pairs), "ours": ours / len(pairs), "peer": theirs / len(pairs)}


def slow_link(server, searchers, pairs, k):
    """Mean seconds and round trips a pair for each version, with scanning off."""
    figures = {name: {"seconds": 0, "round_trips": 0} for name in searchers}
    options = {"now": {"table": "sydney", "scan_limit": 0}, "release": {"table": "sydney"}}
    with running_proxy(server.port, DELAY) as proxy:
        url = server.url.replace(f":{server.port}/", f":{proxy.port}/")
        for name, search in searchers.items():
            search(url, (12000, 12100), 1, **options[name])
        for pair in pairs:
            expected = searchers["now"](server.url, pair, k, table="sydney")["costs"]
            for name, search in searchers.items():
                before = proxy.round_trips()
                found = search(url, pair, k, **options[name])
                check_costs(found["costs"], expected)
                figures[name]["seconds"] += found["seconds"] / len(pairs)
                figures[name]["round_trips"] += (proxy.round_trips() - before) / len(pairs)
    return figures


def load_grid(url, side):
    """Four edges a vertex, with weights that depend on the ends alone. Returns the rows' count."""
    execute(
        url,
        f"""CREATE UNLOGGED TABLE grid AS
            SELECT x * {ROW} + y AS source, (x + dx) * {ROW} + y + dy AS target,
                   10 + (hashint4((x * {ROW} + y) * 8 + 3 * dx + dy) & 15) AS cost
            FROM generate_series(1, {side}) x, generate_series(1, {side}) y,
                 (VALUES (1, 0), (-1, 0), (0, 1), (0, -1)) AS steps (dx, dy)""",
        "CREATE INDEX ON grid (source)",
        "CREATE INDEX ON grid (target)",
        "ANALYZE grid",
    )
    return 4 * side * side


def nearby_pair(url, searchers, side, rounds, k):
    """Connecting and reading the table's description are part of the cost."""
    rows = load_grid(url, side)
    runs = {name: [] for name in searchers}
    for _ in range(rounds):
        for name, search in searchers.items():
            runs[name].append(search(url, NEARBY, k, anew=True, table="grid"))
            check_costs(runs[name][-1]["costs"], runs["now"][0]["costs"])
    seconds = {name: statistics.median(run["seconds"] for run in runs[name]) for name in runs}
    return {"rows": rows, "seconds": seconds, "scans": sum(run["scans"] for run in runs["now"])}


def run(quick):
    edges, k = simple_edges("Sydney"), 2 if quick else 10
    pairs = [(12000, 12100)] if quick else connected_pairs(edges, 10)
    with ExitStack() as stack:
        server = stack.enter_context(running_postgresql())
        load_edges(server.url, "sydney", edges, weight="cost")
        searchers = {"now": stack.enter_context(searcher(ROOT))}
        if not quick and (folder := stack.enter_context(release_folder())):
            searchers["release"] = stack.enter_context(searcher(folder))
        return {
            "race": race_pgrouting(server.url, searchers["now"], pairs, k),
            "slow_link": slow_link(server, searchers, pairs[:5], k),
            "nearby": nearby_pair(server.url, searchers, *((100, 1) if quick else (1582, 15)), k),
        }


def report(figures):
    race, link, nearby = figures["race"], figures["slow_link"], figures["nearby"]
    rows = [["Sydney, on loopback", "`pgr_KSP`", race["ours"], race["peer"]]]
    if "release" in link:
        slow = f"Sydney, scanning off, {milliseconds(DELAY)} a round trip"
        rows += [
            [slow, "the first release", link["now"]["seconds"], link["release"]["seconds"]],
            [
                f"A nearby pair in {nearby['rows']:,} rows",
                "the first release",
                *nearby["seconds"].values(),
            ],
        ]
    timings = [
        [work, peer, milliseconds(ours), milliseconds(theirs), times(theirs / ours)]
        for work, peer, ours, theirs in rows
    ]
    trips = ", ".join(f"{name} {number(each['round_trips'])}" for name, each in link.items())
    return "\n\n".join(
        [
            table(["Work", "Against", "Ours", "Theirs", "Our speed"], timings),
            f"Round trips on the slow link: {trips}. Scans for the nearby pair: {nearby['scans']}.",
        ]
    )
