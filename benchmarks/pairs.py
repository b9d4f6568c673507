"""Ten loopless paths for each of 500 Sydney pairs, in one process and on two.

The times include starting the workers and building the graph from its edges in each.
"""

import pickle
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from kstar_stream import shortest_paths_many
from kstar_stream.sources import MemorySource


def open_graph(path):
    return MemorySource(pickle.loads(path.read_bytes()))


def measure(path, pairs, executor):
    began, cpu_before = time.perf_counter(), time.process_time()
    results = shortest_paths_many(
        partial(open_graph, path), pairs, k=10, simple=True, executor=executor
    )
    paths = {result.index: result.paths for result in results if result.paths and not result.error}
    return time.perf_counter() - began, time.process_time() - cpu_before, paths


def one_round(path, pairs):
    one, _, paths = measure(path, pairs, None)
    two, parent_cpu, same_paths = measure(path, pairs, partial(ProcessPoolExecutor, 2))
    if len(paths) != len(pairs) or paths != same_paths:
        raise AssertionError("a pair failed, or its paths differ between one process and two")
    return {"one": one, "two": two, "speed_up": one / two, "parent_cpu": parent_cpu}


def run(quick):
    # Imported here, so that workers need not load SciPy where they are spawned.
    from benchmarks.common import connected_pairs, simple_edges, small_edges

    edges = small_edges(100) if quick else simple_edges("Sydney")
    pairs = connected_pairs(edges, 4 if quick else 500)
    with TemporaryDirectory() as folder:
        path = Path(folder, "edges.pickle")
        path.write_bytes(pickle.dumps(edges))
        return {"rounds": [one_round(path, pairs) for _ in range(1 if quick else 3)]}


def report(figures):
    from benchmarks.common import median_round, number, table, times

    median, spread = median_round(figures["rounds"], lambda each: each["speed_up"])
    one, two, parent = (f"{number(median[name])} s" for name in ("one", "two", "parent_cpu"))
    header = ["One process", "Two processes", "Parent's CPU", "Median speed-up", "Range"]
    return table(header, [[one, two, parent, times(median["speed_up"]), spread]])
