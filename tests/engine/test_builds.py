"""The compiled core and the interpreted one act alike, and one takes over from the other unseen."""

import gc
import os
import pickle
import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import pytest

from kstar_stream import PathRule, compiled, shortest_paths_sync
from kstar_stream.sources import MemorySource
from tests.support.data import ROOT
from tests.support.fakes import Remote
from tests.support.oracle import assert_valid, cheapest_costs
from tests.support.searches import transcript

modes = pytest.mark.parametrize("simple", [False, True], ids=["walks", "loopless"])


def interpreted(*arguments, **options):
    """The output of a Python that has the extensions turned off."""
    environment = {**os.environ, "KSTAR_NO_EXTENSIONS": "1"}
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, cwd=ROOT, env=environment, timeout=200, **options)


def ladder(length):
    """Two streets with rungs between, and many ties. It runs from 0 to 2 * length - 1."""
    steps = [(n, n + 2) for n in range(2 * length - 2)] + [
        (2 * n, 2 * n + 1) for n in range(length)
    ]
    steps += [step[::-1] for step in steps]
    return [(u, v, 1 + index % 3, index) for index, (u, v) in enumerate(steps)]


def test_both_builds_give_the_same_paths_in_the_same_order():
    count = 300 if compiled else 20  # or else this shows only that two processes agree
    theirs = interpreted("-m", "tests.support.searches", str(count), text=True).splitlines()
    assert len(theirs) == count
    for seed, line in enumerate(theirs):
        assert transcript(seed).split("), ") == line.split("), ")


def test_a_graph_and_its_paths_pickle_from_one_build_to_the_other_and_back():
    edges = [
        (u, v, weight / 2 if index % 5 else weight, index) for u, v, weight, index in ladder(6)
    ]
    graphs = [
        MemorySource(edges, vertices=["island"]),
        MemorySource(edges, directed=False),
        MemorySource([*edges, (0, 11, -1)], allow_negative=True),
        MemorySource([*edges, (0, 11, Fraction(1, 3))]),
    ]
    script = """
import pickle, sys, kstar_stream
assert not kstar_stream.compiled
graphs = pickle.load(sys.stdin.buffer)
paths = [list(kstar_stream.shortest_paths_sync(graph, 0, 11, k=30)) for graph in graphs]
pickle.dump((graphs, paths), sys.stdout.buffer)
"""
    replies = pickle.loads(interpreted("-c", script, input=pickle.dumps(graphs)))
    for graph, twin, paths in zip(graphs, *replies, strict=True):
        assert repr(list(twin.edges())) == repr(list(graph.edges()))
        for each in (graph, twin):
            assert list(shortest_paths_sync(each, 0, 11, k=30)) == paths


def test_one_graph_is_searched_from_several_threads_at_once():
    edges = ladder(40)
    searches = [
        {"simple": True},
        {"simple": False},
        {"max_hops": 45},
        {"via": [7], "simple_legs": True},
        {"weight": lambda edge: edge.weight + 1},
        {"heuristic": lambda vertex: Fraction(0) if vertex == 79 else Fraction(1, 2)},
    ]

    def search(graph, options):
        return list(shortest_paths_sync(graph, 0, 79, k=60, **options))

    expected = [search(MemorySource(edges), options) for options in searches]
    interval, graph = sys.getswitchinterval(), MemorySource(edges)
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(search, [graph] * 24, searches * 4)) == expected * 4
    finally:
        sys.setswitchinterval(interval)


class Tolls(PathRule):
    def __init__(self, edges):
        self.edges = edges

    def weight(self, state, edge):
        return self.edges[edge.data][2]


def with_long_way(weight):
    """A ladder from 0 to 7, and a long way round, with an edge of `weight` in its middle."""
    way = [0, *range(8, 30), 7]
    steps = [(u, v, weight if u == 18 else 1) for u, v in pairwise(way)]
    edges = [edge[:3] for edge in ladder(4) if edge[0] < edge[1] or edge[:2] == (3, 2)]
    return [(*edge, index) for index, edge in enumerate(edges + steps)]


@modes
@pytest.mark.parametrize("bidirectional", [False, True])
@pytest.mark.parametrize("weight", [Fraction(1, 3), Decimal("0.1"), 2**60 + 1], ids=type)
@pytest.mark.parametrize("given_by", ["source", "weight", "rule"])
def test_an_exact_weight_may_turn_up_midway(simple, bidirectional, weight, given_by):
    edges = with_long_way(weight)
    remote = Remote(edges if given_by == "source" else with_long_way(1), batch_size=2)
    graphs = [remote] if given_by == "source" else [remote, MemorySource(with_long_way(1))]
    options = {
        "source": {"bidirectional": bidirectional},
        "weight": {"bidirectional": bidirectional, "weight": lambda edge: edges[edge.data][2]},
        "rule": {"rule": Tolls(edges)},
    }[given_by]
    expected = cheapest_costs(edges, 0, [7], 60, simple=simple)
    for graph in graphs:
        paths = list(shortest_paths_sync(graph, 0, 7, k=60, simple=simple, **options))
        assert repr([path.cost for path in paths]) == repr(expected)
        assert_valid(paths, edges, 0, [7], simple=simple)
    assert set(remote.asked.values()) == {1}
    assert {18, 19} & {vertex for _, vertex in remote.asked}


@modes
@pytest.mark.parametrize("source", [MemorySource, Remote])
@pytest.mark.parametrize("estimate", [Fraction(7, 3), Decimal("2.5")], ids=type)
def test_an_exact_estimate_may_turn_up_midway(simple, source, estimate):
    edges, seen = with_long_way(1), []

    def heuristic(vertex):
        return estimate if vertex == 20 else 0

    graph = source(edges)
    stream = shortest_paths_sync(graph, 0, 7, k=60, simple=simple, heuristic=heuristic)
    paths = [seen.append(20 in stream.explored()) or path for path in stream]
    assert (seen[0], seen[-1]) == (False, True)
    assert repr([path.cost for path in paths]) == repr(
        cheapest_costs(edges, 0, [7], 60, simple=simple)
    )
    assert_valid(paths, edges, 0, [7], simple=simple)
    assert source is MemorySource or set(graph.asked.values()) == {1}


@pytest.mark.parametrize("source", [MemorySource, Remote])
def test_a_sum_may_outgrow_a_float_midway(source):
    lap = 2**44 - 1  # a float holds this, but not a thousand of them
    graph = source([(0, 1, 2), (1, 1, lap)])
    costs = [path.cost for path in shortest_paths_sync(graph, 0, 1, k=1000)]
    assert costs == [2 + laps * lap for laps in range(1000)]
    assert source is MemorySource or set(graph.asked.values()) == {1}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
@pytest.mark.parametrize("options", ["simple=False", "simple=True"])
def test_running_out_of_memory_is_a_memory_error(options):
    script = f"""
import resource
from kstar_stream import shortest_paths_sync
from kstar_stream.sources import MemorySource
graph = MemorySource([(n, n + 1, weight) for n in range(40) for weight in (1, 2)])
paths = shortest_paths_sync(graph, 0, 40, {options})
next(paths)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**22, resource.RLIM_INFINITY))
try:
    for path in paths:
        pass
except MemoryError:
    resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
    print(next(shortest_paths_sync(graph, 0, 40)).cost)
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, timeout=200) == b"40\n"


@pytest.fixture
def ctrl_c():
    """Interrupts at the tenth signal to be handled.

    Signals that wait are merged, so code that keeps them out sees just one, when it ends.
    """
    signals = iter(range(9))

    def handle(*_):
        if next(signals, None) is None:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, handle)
    gc.disable()  # Hypothesis has a callback in the collector, which would swallow the interrupt
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
    gc.enable()
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


def test_ctrl_c_is_prompt_in_a_search_and_the_stream_does_not_then_look_finished(ctrl_c):
    # The two legs would have to cross, which no loopless path in a plane can do.
    streets = [(n, n + step) for n in range(144) for step in (1, 12) if n + step < 144]
    graph = MemorySource([(u, v) for u, v in streets if v % 12 or v - u == 12], directed=False)
    paths = shortest_paths_sync(graph, 0, 132, via=[143, 11], simple=True, max_expansions=10**7)
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        next(paths)
    with pytest.raises(RuntimeError, match="interrupted"):
        next(paths)


def test_ctrl_c_is_prompt_while_negative_weights_are_checked(ctrl_c):
    # Dear edges lead a depth-first order astray, so the chain takes thousands of sweeps.
    size = 20_000
    astray = random.Random(1).sample(range(size), size)
    edges = [(n, n + 1, -1) for n in range(size)] + [(u, v, size) for u, v in pairwise(astray)]
    ctrl_c()
    with pytest.raises(KeyboardInterrupt):
        MemorySource(edges, allow_negative=True)
