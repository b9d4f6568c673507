"""The experiment of the K* paper (Aljazzar and Leue), with wall time and two-sided search added.

Each figure is a mean over random graphs, and is taken the same way for every algorithm:

- iterations: vertices expanded (a reopened one counts again) plus walks delivered;
- time: from the call to the k-th cost, with the garbage collector on;
- memory: the most bytes held so far, beyond the graph and the heuristic's table. Tracing them is
  several times slower, so they come from further runs, on smaller graphs.

The paper does not say how it draws weights or endpoints. Here both are uniform.

A graph has 100,000 vertices, with 1 to 20 edges out of each, and the means are over two. K* has the
paper's synthetic heuristic, and Blind K* has none. The two Eppsteins are tuned Python, so they race
the interpreted build; only the last row is compiled. Iterations leave out the two-sided search's
work in carrying its tree across.
"""

import gc
import math
import random
import time
import tracemalloc
from array import array
from functools import partial
from itertools import pairwise
from operator import attrgetter, itemgetter
from pathlib import Path
from statistics import fmean

from benchmarks.common import SEED, check_costs, number, table, times
from benchmarks.eppstein import Eppstein, Graph, tree_to
from benchmarks.versions import absences, processes
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

GRAPHS, VERTICES = 2, 100_000
# Each measure's title, and the size of the unit that it is shown in.
MEASURES = {
    "iterations": ("Iterations", 1),
    "seconds": ("Wall time (ms)", 1e-3),
    "bytes": ("Memory (MB), smaller graphs", 1e6),
}


def random_edges(size, rng):
    for tail in range(size):
        for _ in range(rng.randint(1, 20)):
            yield tail, rng.randrange(size), rng.random()


def random_problem(size, seed):
    """A graph, a start, a target and the paper's heuristic for that target."""
    rng = random.Random(seed)
    graph = Graph(random_edges(size, rng), size)
    start, target = rng.sample(range(size), 2)
    return graph, start, target, synthetic_heuristic(graph, target, rng)


def synthetic_heuristic(graph, target, rng):
    """h(u) is a random share, from a half up, of w(u, v) + h(v) along u's shortest path."""
    _, onward, settled = tree_to(graph, target)
    estimates = graph.column(math.inf)
    estimates[target] = 0
    for vertex in settled[1:]:
        _, head, weight = onward[vertex]
        estimates[vertex] = rng.uniform(0.5, 1) * (weight + estimates[head])
    return estimates


def follow(begin, size, traced):
    """One search: its costs, and the measures at each checkpoint.

    `begin` starts the search. It returns the costs and a function that counts expansions.
    """
    costs, figures = array("d", [0]) * size, []
    gc.collect()
    if traced:
        tracemalloc.start()
    began = time.perf_counter()
    stream, expanded = begin()
    for done, k in pairwise([0, *checkpoints(size)]):
        for rank in range(done, k):
            costs[rank] = next(stream)
        if traced:
            figures.append({"bytes": tracemalloc.get_traced_memory()[1]})
        else:
            figures.append({"iterations": expanded() + k, "seconds": time.perf_counter() - began})
    if traced:
        tracemalloc.stop()
    return costs, figures


def checkpoints(size):
    return [k for power in range(6) for step in (1, 2, 5) if (k := step * 10**power) <= size]


def run_baselines(size, seed, traced):
    """Also gives the question that the others must answer, and counts of the heuristic's faults."""
    graph, start, target, estimates = random_problem(size, seed)

    def begin(lazy):
        walks = Eppstein(graph, start, target, lazy=lazy)
        return map(itemgetter(0), walks), lambda: walks.expanded

    ways = {"Eppstein": False, "Lazy Eppstein": True}
    results = {name: follow(partial(begin, lazy), size, traced) for name, lazy in ways.items()}
    faults = [estimates[u] > w + estimates[v] for arcs in graph.outgoing for u, v, w in arcs]
    return results, (start, target, estimates), (sum(faults), len(faults))


def run_ours(size, seed, traced, question, version):
    graph = MemorySource(random_edges(size, random.Random(seed)), vertices=range(size))
    start, target, estimates = question

    def begin(**options):
        paths = shortest_paths_sync(graph, start, target, **options)
        return map(attrgetter("cost"), paths), lambda: paths.stats.expanded

    ways = {
        "K*": partial(begin, bidirectional=False, heuristic=estimates.__getitem__),
        "Blind K*": partial(begin, bidirectional=False),
        "Two-sided K*": begin,
    }
    if version == "compiled":
        ways = {"Two-sided K*, compiled": begin}
    next(shortest_paths_sync(graph, start, start))  # the first search imports what it needs
    return {name: follow(way, size, traced) for name, way in ways.items()}


def run(quick):
    size, graphs = (500, 1) if quick else (VERTICES, GRAPHS)
    runs, faults = {"timed": {}, "traced": {}}, []
    with processes("interpreted", "compiled") as calls:
        for seed in range(SEED, SEED + graphs):
            for kind, vertices in {"timed": size, "traced": size // 10}.items():
                setting = (vertices, seed, kind == "traced")
                # One graph is alive at a time, so no search pays to have another's collected.
                results, question, counts = calls["interpreted"](run_baselines, *setting)
                for version, call in calls.items():
                    results |= call(run_ours, *setting, question, version)
                for name, (costs, figures) in results.items():
                    check_costs(costs, results["Eppstein"][0])
                    runs[kind].setdefault(name, []).append(figures)
                if kind == "timed":
                    faults.append(counts)
    return {"vertices": size, "faults": faults, "versions": list(calls), **runs}


def means(figures, measure):
    """By algorithm, the mean over the graphs at each k, in the unit that is shown."""
    _, unit = MEASURES[measure]
    return {
        name: {
            k: fmean(point[measure] for point in points) / unit
            for k, *points in zip(checkpoints(figures["vertices"]), *runs, strict=False)
        }
        for name, runs in figures["traced" if measure == "bytes" else "timed"].items()
    }


def report(figures):
    parts = []
    for measure, (title, _) in MEASURES.items():
        curves = means(figures, measure)
        shown = list(curves["Eppstein"])[::3]  # the powers of ten
        rows = [
            [name.replace("*", r"\*"), *(number(curve[k]) for k in shown)]
            for name, curve in curves.items()
        ]
        parts.append(table([title, *(f"k={k:,}" for k in shown)], rows))
    size, seconds = figures["vertices"], means(figures, "seconds")
    speed = seconds["Lazy Eppstein"][size] / seconds["Two-sided K*"][size]
    inconsistent, edges = map(sum, zip(*figures["faults"], strict=True))
    parts.append(
        f"At k={size:,} the default search, interpreted, has {times(speed)} the speed of Lazy "
        f"Eppstein. The heuristic is inconsistent on {inconsistent:,} of {edges:,} edges."
    )
    return "\n\n".join([*parts, *absences(figures["versions"])])


def plot(figures, folder):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    styles = ["o-", "s-", "^--", "v:", "D-", "d-."]  # the two Eppsteins share their iterations
    for axes, (measure, (title, _)) in zip(figure.subplots(1, 3), MEASURES.items(), strict=True):
        for (name, curve), style in zip(means(figures, measure).items(), styles, strict=False):
            axes.loglog(list(curve), list(curve.values()), style, label=name, markersize=4)
        axes.set(title=title, xlabel="k")
        axes.grid(alpha=0.3)
        axes.yaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_minor_formatter("")
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=len(styles), frameon=False)
    figure.savefig(Path(folder) / "paper.png", dpi=110)
