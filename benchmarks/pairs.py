"""Ten loopless paths for each of 3,000 Sydney pairs: in a loop, in one process and on two.

The times include starting the process pool, and opening the saved graph, which has no index, in
each process. The Dask cluster is running beforehand. The loop keeps only the costs, and the others
keep every path.
"""

import gc
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from kstar_stream import shortest_paths_many, shortest_paths_sync
from kstar_stream.sources import MemorySource

OPTIONS = {"k": 10, "simple": True}


def loop(opener, pairs):
    graph = opener()
    return [[path.cost for path in shortest_paths_sync(graph, *pair, **OPTIONS)] for pair in pairs]


def many(opener, pairs, executor=None):
    results = shortest_paths_many(opener, pairs, executor=executor, **OPTIONS)
    return [result.paths for result in sorted(results, key=lambda result: result.index)]


def measure(function, *arguments):
    gc.collect()
    gc.freeze()  # no run should pay for the collector's visits to the answers of another
    began = time.perf_counter()
    answers = function(*arguments)
    return time.perf_counter() - began, answers


def run(quick):
    # Imported here, so that workers need not load them where they are spawned.
    from distributed import Client

    from benchmarks.common import connected_pairs, simple_edges, small_edges

    edges = small_edges(100) if quick else simple_edges("Sydney")
    pairs = connected_pairs(edges, 100 if quick else 3000)
    rounds = [{} for _ in range(1 if quick else 3)]
    with TemporaryDirectory() as folder:
        MemorySource(edges).save(path := Path(folder, "graph.kstar"))
        opener = partial(MemorySource.open, path)
        right = many(opener, pairs)

        def checked(executor):
            seconds, paths = measure(many, opener, pairs, executor)
            if paths != right:
                raise AssertionError("the paths depend on where the pairs were searched")
            return seconds

        for figures in rounds:
            figures["loop"], costs = measure(loop, opener, pairs)
            if not all(costs) or costs != [[path.cost for path in paths] for paths in right]:
                raise AssertionError("a pair failed, or its costs differ from a single search's")
            figures["one"] = checked(None)
            figures["pool"] = checked(partial(ProcessPoolExecutor, 2))
        # The cluster starts last, since even an idle one takes some of the cores' time.
        loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
        with Client(n_workers=2, threads_per_worker=1, processes=not quick, **loopback) as client:
            for figures in rounds:
                figures["dask"] = checked(client.get_executor())
    return {"rounds": rounds}


def report(figures):
    from benchmarks.common import median_round, table, times

    def row(label, numerator, denominator, target):
        def ratio(seconds):
            return seconds[numerator] / seconds[denominator]

        median, spread = median_round(figures["rounds"], ratio)
        return [label, times(ratio(median)), spread, target]

    rows = [
        row("Time in one process / a loop's", "one", "loop", "1.15x or less"),
        row("Speed of two processes / one's", "one", "pool", "1.6x"),
        row("Speed of two Dask workers / one process's", "one", "dask", "1.3x"),
    ]
    return table(["", "Ratio", "Range", "Target"], rows)
