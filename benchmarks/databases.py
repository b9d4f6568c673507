"""PostgreSQL: Sydney against pgRouting and over a slow link, and a nearby pair in a huge table.

Each search is for ten loopless paths in one indexed table. `pgr_KSP` reads the whole table for each
query; those figures are means over ten pairs. *Scanning off* is `scan_limit=0`, through a proxy
that delays each round trip, over five pairs. The *nearby pair* is 40 hops apart in a grid, and its
time is the median of 15 runs, connecting included.
"""

import statistics
from functools import partial

from sqlalchemy import Engine, event

from benchmarks.common import (
    check_costs,
    connected_pairs,
    loopless_costs,
    milliseconds,
    number,
    race,
    simple_edges,
    table,
    timed,
    times,
)
from kstar_stream.sources import MemorySource, SQLSource
from tests.support.databases import connected, execute, load_edges, running_postgresql
from tests.support.proxy import running_proxy

DELAY = 0.01
ROW = 10_000  # a grid's vertex (x, y) is numbered x * ROW + y
NEARBY = (70 * ROW + 70, 90 * ROW + 90)


def pgrouting_costs(connection, k, start, target):
    rows = connection.exec_driver_sql(
        "SELECT agg_cost FROM pgr_KSP('SELECT id, source, target, cost FROM sydney', "
        f"{start}, {target}, {k}, directed => true) WHERE edge = -1"
    )
    return sorted(cost for (cost,) in rows)


def race_pgrouting(url, copy, pairs, k):
    """Mean seconds a pair. No row is kept between searches, and a new source must connect too."""
    execute(url, "CREATE EXTENSION pgrouting CASCADE")
    with SQLSource(url, table="sydney") as graph, connected(url) as connection:
        loopless_costs(graph, 1, *pairs[0])
        ours, theirs = partial(loopless_costs, graph, k), partial(pgrouting_costs, connection, k)
        figures = race(ours, theirs, pairs)

    def on_a_new_source(*pair):
        with SQLSource(url, table="sydney") as graph:
            return loopless_costs(graph, k, *pair)

    return figures | {"new": race(on_a_new_source, partial(loopless_costs, copy, k), pairs)["ours"]}


def slow_link(server, copy, pairs, k):
    """Mean seconds and round trips a pair, with scanning off."""
    with running_proxy(server.port, DELAY) as proxy:
        url = server.url.replace(f":{server.port}/", f":{proxy.port}/")
        with SQLSource(url, table="sydney", scan_limit=0) as graph:
            loopless_costs(graph, 1, 12000, 12100)
            before = proxy.round_trips()
            figures = race(*(partial(loopless_costs, each, k) for each in (graph, copy)), pairs)
            trips = proxy.round_trips() - before
    return {"seconds": figures["ours"], "round_trips": trips / len(pairs)}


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


def nearby_pair(url, side, rounds, k):
    """Connecting and reading the table's description are part of the cost."""
    rows, statements = load_grid(url, side), []
    with connected(url) as connection:
        corner = f"SELECT * FROM grid WHERE source < {200 * ROW} AND mod(source, {ROW}) < 200"
        copy = MemorySource(connection.exec_driver_sql(corner).all())

    def search():
        with SQLSource(url, table="grid") as graph:
            return timed(loopless_costs, graph, k, *NEARBY)

    def note(connection, cursor, statement, *rest):
        statements.append(statement)

    event.listen(Engine, "before_cursor_execute", note)
    seconds, found = zip(*(search() for _ in range(rounds)), strict=True)
    event.remove(Engine, "before_cursor_execute", note)
    for costs in found:
        check_costs(costs, loopless_costs(copy, k, *NEARBY))
    scans = sum("FROM grid" in each and "WHERE" not in each for each in statements)
    return {"rows": rows, "seconds": statistics.median(seconds), "scans": scans}


def run(quick):
    edges, k = simple_edges("Sydney"), 2 if quick else 10
    pairs = [(12000, 12100)] if quick else connected_pairs(edges, 10)
    copy = MemorySource(edges)
    with running_postgresql() as server:
        load_edges(server.url, "sydney", edges, weight="cost")
        return {
            "race": race_pgrouting(server.url, copy, pairs, k),
            "slow_link": slow_link(server, copy, pairs[:5], k),
            "nearby": nearby_pair(server.url, *((100, 1) if quick else (1582, 15)), k),
        }


def report(figures):
    local, link, nearby = figures["race"], figures["slow_link"], figures["nearby"]
    speed = times(local["peer"] / local["ours"])
    rows = [
        [
            "Sydney, on loopback",
            milliseconds(local["ours"]),
            f"{speed} the speed of `pgr_KSP`, which takes {milliseconds(local['peer'])}",
        ],
        [
            "The same, on a new source",
            milliseconds(local["new"]),
            f"{times(local['peer'] / local['new'])} its speed",
        ],
        [
            f"Sydney, scanning off, {milliseconds(DELAY)} a round trip",
            milliseconds(link["seconds"]),
            f"{number(link['round_trips'])} round trips",
        ],
        [
            f"A nearby pair in {nearby['rows']:,} rows",
            milliseconds(nearby["seconds"]),
            f"{nearby['scans']} scans",
        ],
    ]
    return table(["Work", "Time", "Note"], rows)
