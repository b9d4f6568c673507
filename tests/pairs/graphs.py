"""Functions that worker processes import."""

import os
import signal
from functools import partial
from pathlib import Path

from kstar_stream import PathRule, shortest_paths_sync
from kstar_stream.sources import MemorySource

EDGES = [
    (u, (u + step) % 80, 1 + u * step % 5, (u, step)) for u in range(80) for step in (1, 9, 31)
]
PAIRS = [(number % 20, number * 7 % 80) for number in range(120)]  # some come twice
OPTIONS = {"k": 4, "simple": True}
FATAL = PAIRS[50][1]


def open_graph(log=None):
    if log is not None:
        with open(log, "a") as file:
            print(os.getpid(), file=file)
    return MemorySource(EDGES)


def open_networkx():
    import networkx

    return networkx.DiGraph([(u, v, {"km": km}) for u, v, km, _ in EDGES])


def typed_edges():
    return [(u, v, km, {"type": f"by{step}", "toll": u % 3}) for u, v, km, (_, step) in EDGES]


def is_late(vertex):
    return vertex % 10 == 9


def is_tolled(edge):
    return edge.data["toll"] == 2


def last_step(target, edge):
    """A lower bound, since no edge is lighter than 1."""
    return int(edge.target != target)


def last_step_for(target):
    return partial(last_step, target)


class DearChanges(PathRule):
    initial = ""

    def step(self, state, edge):
        return edge.data["type"]

    def penalty(self, state, edge):
        return 3 * (state != edge.data["type"])


class Reopened(MemorySource):
    """Notes each process that unpickles it."""

    def __reduce__(self):
        return open_graph, (self.log,)


def has_index(graph, target):
    """A `heuristic_for` that is sent with the graph, and so sees the worker's own copy."""
    assert graph.is_prepared


def die_once(marker, target):
    """A `heuristic_for` that kills the first worker to reach one target."""
    if target == FATAL:
        try:
            Path(marker).touch(exist_ok=False)
        except FileExistsError:
            return
        die_always(target)


def die_always(target):
    if target == FATAL:
        os.kill(os.getpid(), signal.SIGKILL)


class FussyError(Exception):
    def __init__(self, two, arguments):
        super().__init__(f"{two} {arguments}")


def fail_unpicklably(target):
    if target == FATAL:
        raise FussyError("no", "luck")


def expected(pairs=PAIRS, graph=None):
    graph = graph or open_graph()
    return [
        (index, *pair, tuple(shortest_paths_sync(graph, *pair, **OPTIONS)), None)
        for index, pair in enumerate(pairs)
    ]


def in_order(results):
    ordered = sorted(results, key=lambda result: result.index)
    return [(each.index, each.start, each.target, each.paths, each.error) for each in ordered]
