"""Routes that differ (`max_overlap`): how many are proven, how soon, and what the rest lose.

Lengths are whole thousandths, and `overlap_effort` is the default. A pair is *wholly proven* if
each route is known to be the cheapest that the overlap allows, and so is any early end. A *single
search* is the mean time of SciPy's `yen` for one path on the same pairs. An unproven pair is
searched again with 20 times the effort, which tells how much dearer its first unproven route was.
The hardest pairs stay unknown, and may lose more. Through a stop, `max_overlap` is 0.5.
"""

from contextlib import suppress
from itertools import combinations
from statistics import fmean, median

from benchmarks.common import (
    check_costs,
    connected_pairs,
    matrix_of,
    milliseconds,
    number,
    scipy_costs,
    simple_edges,
    table,
    timed,
)
from kstar_stream import BudgetExceededError, PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource

CITIES = ("Sydney", "Philadelphia")
SETTINGS = [(3, 0.5), (5, 0.7)]  # (k, max_overlap)
MORE_EFFORT = 20_000_000


def search(graph, pair, k, share, **options):
    """The routes, and whether they are all proven, as is the end if there are fewer than k."""
    routes = []
    with suppress(BudgetExceededError):
        stream = shortest_paths_sync(graph, *pair, k=k, max_overlap=share, **options)
        routes.extend(route for route in stream if route.vertices)
        return routes, all(route.proven for route in routes)
    return routes, False


def check_overlaps(routes, share):
    for earlier, later in combinations(routes, 2):
        shared = sum(edge.weight for edge in set(earlier.edges) & set(later.edges))
        if shared > share * earlier.cost * (1 + 1e-9):
            raise AssertionError(f"routes {earlier.rank} and {later.rank} overlap too much")


def excess(graph, pair, share, routes):
    """The share by which the first unproven route is dearer than the best, if that can be found.

    Later routes are not compared, since they answer a different question once this one changes.
    """
    first = next((route for route in routes if not route.proven), None)
    if first is None:
        return None
    better, is_proven = search(graph, pair, first.rank, share, overlap_effort=MORE_EFFORT)
    if not is_proven:
        return None
    check_costs(*([route.cost for route in each[: first.rank - 1]] for each in (routes, better)))
    if better[-1].cost > first.cost:
        raise AssertionError("a proven route is dearer than an unproven one")
    return first.cost / better[-1].cost - 1


def measure(graph, matrix, pair, k, share):
    single, best = timed(scipy_costs, matrix, 1, *pair)
    seconds, (routes, is_proven) = timed(search, graph, pair, k, share)
    check_costs([routes[0].cost], best)
    check_overlaps(routes, share)
    return {
        "single": single,
        "seconds": seconds,
        "proven": is_proven,
        "routes": len(routes),
        "excess": excess(graph, pair, share, routes),
    }


class NoUTurns(PathRule):
    def step(self, last, edge):
        return None if edge.target == last else edge.source


STOPS = {
    "`simple_legs=True`, with no U-turns": {"simple_legs": True, "rule": NoUTurns()},
    "no vertex twice": {"max_expansions": 2_000_000},
}


def through_a_stop(graph, triples, **options):
    """How many searches for three routes are wholly proven, and the median and worst seconds."""
    runs = []
    for start, stop, target in triples:
        seconds, (routes, is_proven) = timed(
            search, graph, (start, target), 3, 0.5, via=[stop], **options
        )
        if not all(stop in route.vertices for route in routes):
            raise AssertionError(f"a route from {start} to {target} misses {stop}")
        runs.append((seconds, is_proven))
    seconds, proven = zip(*runs, strict=True)
    return [f"{sum(proven)} of {len(runs)}", median(seconds), max(seconds)]


def run(quick):
    rows, stops = [], []
    for city in CITIES[1:] if quick else CITIES:
        edges = [(u, v, round(1000 * length)) for u, v, length in simple_edges(city)]
        graph, matrix = MemorySource(edges), matrix_of(edges)
        pairs = connected_pairs(edges, 1 if quick else 30)
        for k, share in SETTINGS:
            results = [measure(graph, matrix, pair, k, share) for pair in pairs]
            rows.append({"setting": (city, k, share), "results": results})
        triples = connected_pairs(edges, 1 if quick else 30, size=3)
        for name, options in STOPS.items() if quick or city == CITIES[0] else ():
            stops.append([name, *through_a_stop(graph, triples, **options)])
    return {"rows": rows, "stops": stops}


def report(figures):
    speeds, losses = [], []
    for row in figures["rows"]:
        setting, results = row["setting"], row["results"]
        single = fmean(each["single"] for each in results)
        searches = [each["seconds"] / single for each in results]
        unproven = [each for each in results if not each["proven"]]
        proven = f"{len(results) - len(unproven)} of {len(results)}"
        speeds.append([*setting, proven, number(median(searches)), number(max(searches))])
        if unproven:
            complete = sum(each["routes"] == setting[1] for each in unproven)
            known = [each["excess"] for each in unproven if each["excess"] is not None]
            spread = [f"{pick(known):.2%}" if known else "unknown" for pick in (fmean, max)]
            losses.append([*setting, len(unproven), complete, len(known), *spread])
    header = ["Graph", "k", "`max_overlap`"]
    parts = [table([*header, "Wholly proven", "Median, in single searches", "Worst"], speeds)]
    if losses:
        columns = ["Unproven", "With all k routes", "Best known", "Dearer by, mean", "At most"]
        parts.append(table([*header, *columns], losses))
    stops = [[*row[:2], *map(milliseconds, row[2:])] for row in figures["stops"]]
    header = ["Three routes through a stop on Sydney", "Wholly proven", "Median", "Worst"]
    return "\n\n".join([*parts, table(header, stops)])
