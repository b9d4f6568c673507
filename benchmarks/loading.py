"""Loading a graph: the time beside a peer's, and the memory for each edge.

Time is the processor's, summed over threads, to build a `MemorySource`. All graphs but Sydney are
generated, with ten edges for each vertex. The first row is the median of three runs, and the others
are single runs. Memory is what `tracemalloc` sees, which leaves out Arrow's buffers. Both graphs
are checked to have the same number of edges and total weight.
"""

import gc
import gzip
import tempfile
import time
import tracemalloc
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
import polars as pl
from scipy.sparse import csr_matrix

from benchmarks.common import SEED, median_round, milliseconds, number, table, times
from kstar_stream.sources import MemorySource
from tests.support.data import data_file

EDGES_PER_VERTEX = 10


def run(quick):
    if quick:
        return run_at(1_000, 1, with_sydney=False)
    run_at(1_000, 1)  # imports the libraries, which the figures must not count
    return run_at(1_000_000, 3)


def run_at(rows, rounds, *, with_sydney=True):
    """Only the first case, the plain edge list, is timed for several `rounds`."""
    with tempfile.TemporaryDirectory() as folder:
        return [
            measure(name, ours, peer_name, peer, rounds if at == 0 else 1)
            for at, (name, ours, peer_name, peer) in enumerate(
                cases(Path(folder), rows, with_sydney)
            )
        ]


def cases(folder, rows, with_sydney):
    """Each is a name, our loader, a peer's name and the peer's loader, which gives an igraph."""
    rng = np.random.default_rng(SEED)
    size = rows // EDGES_PER_VERTEX
    tails, heads = np.divmod(rng.choice(size * size, rows, replace=False), size)
    numbers = pl.DataFrame({"source": tails, "target": heads, "weight": rng.integers(1, 101, rows)})
    names = numbers.with_columns(
        source=pl.format("stop-{}", "source"),
        target=pl.format("stop-{}", "target"),
        weight=(rng.random(rows) * 100).round(3),
    )

    def edge_list(name, path):
        return (
            name,
            lambda: MemorySource.from_file(path),
            "igraph's `Read_Ncol`",
            lambda: igraph.Graph.Read_Ncol(str(path), directed=True),
        )

    for name, frame in {"integers": numbers, "names and decimals": names}.items():
        frame.write_csv(folder / "edges.txt", include_header=False, separator=" ")
        yield edge_list(f"edge list of {name}", folder / "edges.txt")

    sydney = data_file("roads/Sydney_net.tntp.gz") if with_sydney else None

    def sydney_by_pandas():
        with gzip.open(sydney) as file:
            frame = pd.read_csv(file, sep=r"\s+", skiprows=9, header=None, usecols=[0, 1, 3])
        return igraph.Graph.DataFrame(frame.set_axis(["source", "target", "length"], axis=1))

    if with_sydney:
        yield (
            "Sydney, gzipped TNTP",
            lambda: MemorySource.from_file(sydney, weight="length"),
            "pandas and igraph",
            sydney_by_pandas,
        )

    parquet = folder / "edges.parquet"
    numbers.write_parquet(parquet)
    yield (
        "Parquet",
        lambda: MemorySource.from_file(parquet),
        "pandas and igraph",
        lambda: igraph.Graph.DataFrame(pd.read_parquet(parquet)),
    )

    frame = names.to_pandas()
    yield (
        "`from_dataframe`, names",
        lambda: MemorySource.from_dataframe(frame),
        "igraph's `DataFrame`",
        lambda: igraph.Graph.DataFrame(frame, use_vids=False),
    )

    matrix = csr_matrix((numbers["weight"].to_numpy(), (tails, heads)), (size, size))
    yield (
        "`from_scipy`",
        lambda: MemorySource.from_scipy(matrix),
        "igraph's `Weighted_Adjacency`",
        lambda: igraph.Graph.Weighted_Adjacency(matrix),
    )

    edges = numbers.rows()
    yield (
        "a list of tuples",
        lambda: MemorySource(edges),
        "igraph's `TupleList`",
        lambda: igraph.Graph.TupleList(edges, directed=True, weights=True),
    )


def measure(name, ours, peer_name, peer, rounds):
    kept, peak = memory(ours)
    timings = []
    for _ in range(rounds):
        (our_seconds, graph), (peer_seconds, theirs) = cpu_timed(ours), cpu_timed(peer)
        timings.append({"ours": our_seconds, "peer": peer_seconds})
    check_same(graph, theirs)
    edges = theirs.ecount()
    figures = {"edges": edges, "kept": kept / edges, "peak": peak / edges, "rounds": timings}
    return {"name": name, "peer": peer_name, **figures}


def check_same(graph, theirs):
    """The two have as many edges, and the same total weight."""
    their_weights = theirs.es[theirs.es.attributes()[0]]
    our_weights = np.fromiter((edge.weight for edge in graph.edges()), float)
    if len(our_weights) != theirs.ecount() or not np.isclose(our_weights.sum(), sum(their_weights)):
        raise AssertionError("the graphs differ")


def cpu_timed(load):
    """Processor time, over all threads, so that a library gains nothing by using several."""
    gc.collect()
    began = time.process_time()
    graph = load()
    return time.process_time() - began, graph


def memory(load):
    """The bytes that the graph keeps, and the most held while loading it, Arrow's aside."""
    gc.collect()
    tracemalloc.start()
    try:
        _graph = load()
        gc.collect()
        return tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()


def report(figures):
    def row(case):
        middle, _ = median_round(case["rounds"], lambda each: each["peer"] / each["ours"])
        return [
            case["name"],
            f"{case['edges']:,}",
            milliseconds(middle["ours"]),
            case["peer"],
            times(middle["peer"] / middle["ours"]),
            number(case["kept"]),
            number(case["peak"]),
        ]

    header = ["Input", "Edges", "Time", "Peer", "Speed against it", "Bytes an edge", "At the peak"]
    return table(header, map(row, figures))
