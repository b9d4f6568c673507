"""Requests that two-sided search saves on a real MediaWiki that holds Wikispeedia's links.

The server counts them, so continuations and the look-ups of titles and redirects are included.

Outgoing links need a further request to resolve redirects, which favours the two-sided search.
There are only five pairs, so the ratio is rough.
"""

from statistics import median

from benchmarks.common import check_costs, connected_pairs, number, table, times
from kstar_stream import shortest_paths_sync
from tests.support.data import wikispeedia_edges
from tests.support.mediawiki import as_titles, running_mediawiki

K = 10


def seeded_pairs(edges, count):
    titles = sorted({title for edge in edges for title in edge[:2]})
    numbers = {title: number for number, title in enumerate(titles)}
    numbered = [(numbers[u], numbers[v], weight) for u, v, weight in edges]
    return [(titles[u], titles[v]) for u, v in connected_pairs(numbered, count)]


def search(wiki, pair, bidirectional):
    """The costs, the requests made and the vertices fetched."""
    before = wiki.requests_served()
    with (
        wiki.source() as graph,
        shortest_paths_sync(graph, *pair, k=K, bidirectional=bidirectional) as paths,
    ):
        costs = [path.cost for path in paths]
    return costs, wiki.requests_served() - before, paths.stats.fetched


def summary(searches):
    _, requests, fetched = zip(*searches, strict=True)
    return {
        "mean_requests": sum(requests) / len(searches),
        "median_requests": median(requests),
        "most_requests": max(requests),
        "mean_vertices_fetched": sum(fetched) / len(searches),
    }


def run(quick: bool) -> dict:
    edges = as_titles(wikispeedia_edges()[:3000] if quick else wikispeedia_edges())
    pairs = seeded_pairs(edges, 1 if quick else 5)
    with running_mediawiki(edges) as wiki:
        one_sided = [search(wiki, pair, False) for pair in pairs]
        two_sided = [search(wiki, pair, True) for pair in pairs]
    for one, two in zip(one_sided, two_sided, strict=True):
        check_costs(one[0], two[0])
    one, two = summary(one_sided), summary(two_sided)
    return {
        "pairs": len(pairs),
        "k": K,
        "one_sided": one,
        "two_sided": two,
        "times_fewer_requests": one["mean_requests"] / two["mean_requests"],
    }


def report(figures: dict) -> str:
    header = ["Search", "Requests, mean", "Median", "Most", "Vertices fetched, mean"]
    rows = [
        [name.replace("_", "-"), *map(number, figures[name].values())]
        for name in ("one_sided", "two_sided")
    ]
    return (
        f"{table(header, rows)}\n\nOver {figures['pairs']} pairs at k={figures['k']}, two-sided "
        f"search makes {times(figures['times_fewer_requests'])} fewer requests."
    )
