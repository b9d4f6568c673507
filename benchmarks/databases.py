"""PostgreSQL: a race with pgRouting on Sydney, and one nearby pair in tables of two sizes."""

import statistics
from functools import partial

from benchmarks.common import (
    check_costs,
    connected_pairs,
    loopless_costs,
    median_round,
    milliseconds,
    number,
    peak_bytes,
    race,
    simple_edges,
    table,
    timed,
    times,
)
from kstar_stream.sources import SQLSource
from tests.support.databases import connected, execute, load_edges, running_postgresql

K = 10
ROW = 10_000  # a grid's vertex (x, y) is numbered x * ROW + y
NEARBY = (70 * ROW + 70, 90 * ROW + 90)


def pgrouting_costs(connection, k, start, target):
    rows = connection.exec_driver_sql(
        "SELECT agg_cost FROM pgr_KSP('SELECT id, source, target, cost FROM sydney', "
        f"{start}, {target}, {k}, directed => true) WHERE edge = -1"
    )
    return sorted(cost for (cost,) in rows)


def race_pgrouting(url, quick):
    edges, k = simple_edges("Sydney"), 2 if quick else K
    load_edges(url, "sydney", edges, weight="cost")
    execute(url, "CREATE EXTENSION pgrouting CASCADE")
    pairs = connected_pairs(edges, 1 if quick else 20)
    with SQLSource(url, table="sydney") as graph, connected(url) as connection:
        ours, theirs = partial(loopless_costs, graph, k), partial(pgrouting_costs, connection, k)
        return [race(ours, theirs, pairs) for _ in range(1 if quick else 5)]


def load_grid(url, side):
    """Four edges a vertex. Weights depend on the ends alone, so grids agree where they overlap."""
    name = f"grid_{side}"
    [(count,)] = execute(
        url,
        f"""CREATE UNLOGGED TABLE {name} AS
            SELECT x * {ROW} + y AS source, (x + dx) * {ROW} + y + dy AS target,
                   10 + (hashint4((x * {ROW} + y) * 8 + 3 * dx + dy) & 15) AS cost
            FROM generate_series(1, {side}) x, generate_series(1, {side}) y,
                 (VALUES (1, 0), (-1, 0), (0, 1), (0, -1)) AS steps (dx, dy)""",
        f"CREATE INDEX ON {name} (source)",
        f"CREATE INDEX ON {name} (target)",
        f"ANALYZE {name}",
        f"SELECT count(*) FROM {name}",
    )
    return name, count


def nearby_pair(url, quick):
    def search(name):
        """Connecting and reading the table's description are part of the cost."""
        with SQLSource(url, table=name) as graph:
            return loopless_costs(graph, K, *NEARBY)

    grids = dict(load_grid(url, side) for side in (159, 200 if quick else 1582))
    check_costs(*map(search, grids))
    runs = [[timed(search, name)[0] for name in grids] for _ in range(1 if quick else 15)]
    return [
        {"edges": count, "seconds": statistics.median(seconds), "bytes": peak_bytes(search, name)}
        for (name, count), seconds in zip(grids.items(), zip(*runs, strict=True), strict=True)
    ]


def run(quick):
    with running_postgresql() as server:
        return {"race": race_pgrouting(server.url, quick), "grids": nearby_pair(server.url, quick)}


def report(figures):
    median, spread = median_round(figures["race"], lambda each: each["peer"] / each["ours"])
    pairs, ours, theirs = median.values()
    row = [pairs, milliseconds(ours), milliseconds(theirs), times(theirs / ours), spread]
    grids = [
        [number(grid["edges"]), milliseconds(grid["seconds"]), f"{number(grid['bytes'] / 1e6)} MB"]
        for grid in figures["grids"]
    ]
    return "\n\n".join(
        [
            table(["Pairs", "Ours", "`pgr_KSP`", "Our speed", "Range"], [row]),
            table(["Edges in the table", "Time", "Peak memory"], grids),
        ]
    )
