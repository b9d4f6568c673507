"""The experiment of the K* paper (Aljazzar and Leue), with wall time and two-sided search added.

Each figure is a mean over five random graphs, and is taken the same way for every algorithm:

- iterations: vertices expanded (a reopened one counts again) plus walks delivered;
- memory: the most Python objects held so far, beyond the graph and the heuristic's table. A list
  is one object however long. Tracing bytes would need a second run, more than twice as slow;
- time: from the call to the k-th cost, with the garbage collector on.

The paper does not say how it draws weights or endpoints. Here both are uniform.
"""

import gc
import math
import random
import sys
import threading
import time
from array import array
from contextlib import contextmanager
from itertools import pairwise
from operator import attrgetter, itemgetter
from pathlib import Path
from statistics import fmean

from benchmarks.common import SEED, check_costs, number, table
from benchmarks.eppstein import Eppstein, tree_to
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource

GRAPHS = 5
# Each measure's title, and the size of the unit that it is shown in.
MEASURES = {
    "iterations": ("Iterations", 1),
    "objects": ("Memory (thousands of objects)", 1e3),
    "seconds": ("Wall time (ms)", 1e-3),
}


def random_problem(size, seed):
    """A graph, a start, a target and the paper's heuristic for that target."""
    rng = random.Random(seed)
    edges = (
        (tail, rng.randrange(size), rng.random())
        for tail in range(size)
        for _ in range(rng.randint(1, 20))
    )
    graph = MemorySource(edges, vertices=range(size))
    start, target = rng.sample(range(size), 2)
    return graph, start, target, synthetic_heuristic(graph, target, rng)


def synthetic_heuristic(source, target, rng):
    """h(u) is a random share, from a half up, of w(u, v) + h(v) along u's shortest path."""
    graph = source._graph
    _, onward, settled = tree_to(graph, graph.ids[target])
    estimates = graph.column(math.inf)
    estimates[settled[0]] = 0
    for vertex in settled[1:]:
        _, head, weight, _ = onward[vertex]
        estimates[vertex] = rng.uniform(0.5, 1) * (weight + estimates[head])
    return {name: estimates[vertex] for name, vertex in graph.ids.items()}


def algorithms(graph, start, target, estimates):
    """By name, a function that starts a search. It returns the costs and a count of expansions."""

    def ours(**options):
        paths = shortest_paths_sync(graph, start, target, **options)
        return map(attrgetter("cost"), paths), lambda: paths.stats.expanded

    def baseline(lazy):
        walks = Eppstein(graph, start, target, lazy=lazy)
        return map(itemgetter(0), walks), lambda: walks.expanded

    return {
        "K*": lambda: ours(bidirectional=False, heuristic=estimates.__getitem__),
        "Blind K*": lambda: ours(bidirectional=False),
        "Eppstein": lambda: baseline(lazy=False),
        "Lazy Eppstein": lambda: baseline(lazy=True),
        "Two-sided K*": ours,
    }


@contextmanager
def watching_memory():
    """Gives a function for the most objects held so far. A thread looks between its calls too."""
    gc.collect()
    samples, finished = [sys.getallocatedblocks()], threading.Event()

    def peak():
        samples.append(sys.getallocatedblocks())
        return max(samples) - samples[0]

    def watch():
        while not finished.wait(0.2):
            peak()

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        yield peak
    finally:
        finished.set()
        watcher.join()


def follow(begin, checkpoints):
    """One search: its costs, and each measure at each checkpoint."""
    costs, figures = array("d", [0]) * checkpoints[-1], {measure: [] for measure in MEASURES}
    with watching_memory() as peak:
        seconds, resumed = 0, time.perf_counter()
        stream, expanded = begin()
        for done, k in pairwise([0, *checkpoints]):
            for rank in range(done, k):
                costs[rank] = next(stream)
            seconds += time.perf_counter() - resumed
            figures["iterations"].append(expanded() + k)
            figures["objects"].append(peak())
            figures["seconds"].append(seconds)
            resumed = time.perf_counter()
    return costs, figures


def run(quick):
    size = 500 if quick else 100_000
    checkpoints = [step * 10**power for power in range(6) for step in (1, 2, 5)]
    checkpoints = [k for k in checkpoints if k <= size]
    runs, edges, inconsistent = {}, 0, 0
    for seed in range(SEED, SEED + GRAPHS):
        graph, start, target, estimates = random_problem(size, seed)
        for tail, head, weight, _ in graph.edges():
            edges += 1
            inconsistent += estimates[tail] > weight + estimates[head]
        agreed = None
        for name, begin in algorithms(graph, start, target, estimates).items():
            costs, figures = follow(begin, checkpoints)
            agreed = agreed or costs
            check_costs(agreed, costs)
            runs.setdefault(name, []).append(figures)
    return {
        "vertices": size,
        "edges": edges,
        "inconsistent": inconsistent,
        "k": checkpoints,
        "runs": runs,
    }


def means(figures, measure):
    """By algorithm, the mean over the graphs at each k, in the unit that is shown."""
    _, unit = MEASURES[measure]
    return {
        name: [fmean(values) / unit for values in zip(*(run[measure] for run in runs), strict=True)]
        for name, runs in figures["runs"].items()
    }


def report(figures):
    shown = slice(None, None, 3)  # the powers of ten
    parts = [
        table(
            [title, *(f"k={k:,}" for k in figures["k"][shown])],
            [
                [name.replace("*", r"\*"), *map(number, values[shown])]
                for name, values in means(figures, measure).items()
            ],
        )
        for measure, (title, _) in MEASURES.items()
    ]
    parts.append(
        f"Means over {GRAPHS} graphs of {figures['vertices']:,} vertices. The heuristic is "
        f"inconsistent on {figures['inconsistent']:,} of their {figures['edges']:,} edges."
    )
    return "\n\n".join(parts)


def plot(figures, folder):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 4.2), layout="constrained")
    styles = ["o-", "s-", "^--", "v:", "D-"]  # the two Eppsteins share their iterations
    for axes, (measure, (title, _)) in zip(figure.subplots(1, 3), MEASURES.items(), strict=True):
        for (name, values), style in zip(means(figures, measure).items(), styles, strict=True):
            axes.loglog(figures["k"], values, style, label=name, markersize=4)
        axes.set(title=title, xlabel="k")
        axes.grid(alpha=0.3)
        axes.yaxis.set_major_formatter("{x:,.10g}")
    figure.legend(handles=axes.lines, loc="outside lower center", ncols=len(styles), frameon=False)
    figure.savefig(Path(folder) / "paper.png", dpi=110)
