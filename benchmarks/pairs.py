"""Ten loopless paths for each of 200 Sydney pairs, in one process and on two.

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


def run(quick):
    # Imported here, so that workers need not load SciPy where they are spawned.
    from benchmarks.common import connected_pairs, simple_edges

    edges = simple_edges("Sydney")
    pairs = connected_pairs(edges, 4 if quick else 200)
    two_processes = partial(ProcessPoolExecutor, 2)
    with TemporaryDirectory() as folder:
        path = Path(folder, "edges.pickle")
        path.write_bytes(pickle.dumps(edges))
        one, _, paths = measure(path, pairs, None)
        two, parent_cpu, same_paths = measure(path, pairs, two_processes)
    if len(paths) != len(pairs) or paths != same_paths:
        raise AssertionError("a pair failed, or its paths differ between one process and two")
    figures = {"one": one, "two": two, "speed_up": one / two, "parent_cpu": parent_cpu}
    return {"pairs": len(pairs), **figures}


def report(figures):
    from benchmarks.common import number, table, times

    one, two, parent = (f"{number(figures[name])} s" for name in ("one", "two", "parent_cpu"))
    header = ["Pairs", "One process", "Two processes", "Speed-up", "Parent's CPU time"]
    return table(header, [[figures["pairs"], one, two, times(figures["speed_up"]), parent]])


if __name__ == "__main__":
    print(report(run(quick=False)))
