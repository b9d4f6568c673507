"""Keeping a large graph: a command on a saved one, pickling, and matrices that are not sorted."""

import json
import pickle
import subprocess
import sys
import tempfile
import tracemalloc
from pathlib import Path
from statistics import median

import numpy as np
from scipy.sparse import coo_array

from benchmarks.common import (
    SEED,
    check_costs,
    connected_pairs,
    loopless_costs,
    milliseconds,
    moscow,
    small_edges,
    table,
    timed,
    times,
)
from kstar_stream.sources import MemorySource
from tests.support.data import ROOT


def command(file, *pair):
    """Seconds for the whole process, and the cost that it prints."""
    words = [
        sys.executable,
        "-m",
        "kstar_stream",
        "paths",
        file,
        *pair,
        "-k",
        1,
        "--format",
        "jsonl",
    ]
    seconds, done = timed(subprocess.run, list(map(str, words)), capture_output=True, check=True)
    return seconds, json.loads(done.stdout)["cost"]


def commands(edges, rounds):
    graph, pairs = (
        MemorySource(edges, directed=False),
        connected_pairs(edges, rounds, directed=False),
    )
    saved, sample = [], []
    with tempfile.TemporaryDirectory() as folder:
        graph.prepared().save(file := Path(folder, "graph.kstar"))
        for pair in pairs:
            seconds, cost = command(file, *pair)
            check_costs([cost], loopless_costs(graph, 1, *pair))
            saved.append(seconds)
            sample.append(command(ROOT / "examples/data/roads.csv", "Lisbon", "Porto")[0])
    return median(saved), median(sample)


def random_matrix(count):
    rng, size = np.random.default_rng(SEED), count // 6
    return coo_array(
        (rng.random(count), rng.integers(size, size=(2, count), dtype="int32")), (size, size)
    )


def sorting(matrix):
    results = [timed(MemorySource.from_scipy, each) for each in (matrix, matrix.tocsr())]
    check_costs(*(loopless_costs(graph, 3, 0, 1) for _, graph in results))
    return [seconds for seconds, _ in results]


def pickling(matrix):
    """The most that is held while the graph is pickled to a file, and the graph's own size."""
    tracemalloc.start()
    graph = MemorySource.from_scipy(matrix)
    size = tracemalloc.get_traced_memory()[0]
    tracemalloc.reset_peak()
    with tempfile.TemporaryFile() as file:
        pickle.dump(graph, file)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        file.seek(0)
        check_costs(*(loopless_costs(each, 3, 0, 1) for each in (graph, pickle.load(file))))
    return peak, size


def run(quick):
    matrix = random_matrix(6000 if quick else 6_000_000)
    return {
        "commands": commands(small_edges(30), 1) if quick else commands(moscow()[0], 15),
        "sorting": sorting(matrix),
        "pickling": pickling(matrix),
    }


def report(figures):
    def megabytes(size):
        return f"{size / 1e6:,.0f} MB"

    rows = [
        ("A command on saved Moscow", "on 37 towns", figures["commands"], milliseconds),
        ("from_scipy, 6,000,000 unsorted edges", "sorted", figures["sorting"], milliseconds),
        ("Peak memory in pickling those", "the graph", figures["pickling"], megabytes),
    ]
    cells = [
        [work, unit(ours), f"{unit(base)} ({against})", times(ours / base)]
        for work, against, (ours, base), unit in rows
    ]
    return table(["Work", "Takes", "Against", "Ratio"], cells)
