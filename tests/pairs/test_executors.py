import multiprocessing
import sys
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count, cycle, islice
from types import ModuleType, SimpleNamespace

import anyio
import networkx
import pytest
from distributed import Client, LocalCluster

from kstar_stream import (
    HeuristicError,
    SourceError,
    UnknownVertexError,
    shortest_paths_many,
    shortest_paths_sync,
)
from kstar_stream._pairs import stream, worker
from kstar_stream.sources import MemorySource
from tests.pairs import graphs
from tests.pairs.graphs import FATAL, OPTIONS, PAIRS, expected, in_order, open_graph
from tests.support.fakes import Remote, collect
from tests.support.processes import Server, free_port, wait_until

two_processes = partial(ProcessPoolExecutor, 2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module")
def pool():
    with two_processes() as executor:
        yield executor


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
    ) as running:
        yield running


@pytest.fixture
def dask(cluster):
    with Client(cluster.scheduler_address) as client:
        yield client.get_executor()


@pytest.fixture
def threads():
    with ThreadPoolExecutor(2) as executor:
        yield executor


@pytest.fixture(params=["here", "threads", "pool", "dask"])
def anywhere(request):
    return None if request.param == "here" else request.getfixturevalue(request.param)


def run(graph, executor, pairs=PAIRS, **options):
    return in_order(shortest_paths_many(graph, pairs, executor=executor, **OPTIONS, **options))


def costs(rows):
    return [([path.cost for path in paths], error) for *_, paths, error in rows]


@pytest.mark.parametrize("kind", ["threads", "pool", "dask"])
def test_workers_give_the_same_results_and_open_the_graph_once(kind, request, tmp_path):
    log = tmp_path / "opened"
    *rows, bad = run(partial(open_graph, log), request.getfixturevalue(kind), [*PAIRS, (0, "x")])
    assert rows == expected()
    assert isinstance(bad[4], UnknownVertexError) and bad[4].vertex == "x"
    openers = log.read_text().split()
    assert len(openers) == len(set(openers)) <= 2


@pytest.mark.parametrize("kind", ["pool", "dask"])
def test_a_graph_that_is_sent_is_loaded_once_by_each_worker(kind, request, tmp_path):
    graph = graphs.Reopened(graphs.EDGES)
    graph.log = tmp_path / "loaded"
    assert run(graph, request.getfixturevalue(kind)) == expected()
    loaders = graph.log.read_text().split()
    assert len(loaders) == len(set(loaders)) <= 2


@pytest.mark.parametrize("kind", ["pool", "dask"])
def test_a_prepared_graph_keeps_its_index_whether_saved_or_sent(kind, request, tmp_path):
    executor = request.getfixturevalue(kind)
    roads = MemorySource(
        [(u, v, 1 + (u * v) % 7) for u in range(80) for v in (u + 1, u + 9)], directed=False
    )
    right, prepared = costs(expected(graph=roads)), roads.prepared()
    assert (
        costs(run(prepared, executor, heuristic_for=partial(graphs.has_index, prepared))) == right
    )
    prepared.save(tmp_path / "roads.kstar")
    opener = partial(MemorySource.open, tmp_path / "roads.kstar")
    assert executor.submit(opener).result().is_prepared
    assert costs(run(opener, executor)) == right


CONSTRAINTS = {
    "avoid": {"avoid": graphs.is_late},
    "pairs of avoid_edges": {"avoid_edges": [(1, 2), (2, 11), (5, 6), (4, 35)]},
    "a test of avoid_edges": {"avoid_edges": graphs.is_tolled},
    "budgets": {"budgets": {"toll": 4, graphs.is_tolled: 1}},
    "pattern": {"pattern": "by1*/(by9|^by31)+"},
    "penalty": {"rule": graphs.DearChanges()},
}


@pytest.mark.parametrize("kind", ["memory", "networkx", "lazy"])
def test_each_constraint_reaches_each_pair(anywhere, kind):
    edges, pairs = graphs.typed_edges(), PAIRS[1:7]
    reference = MemorySource(edges)
    graph = {
        "memory": reference,
        "networkx": networkx.DiGraph((u, v, data | {"weight": km}) for u, v, km, data in edges),
        "lazy": partial(Remote, edges),
    }[kind]

    def alone(**options):
        streams = (shortest_paths_sync(reference, *pair, k=3, **options) for pair in pairs)
        return [([path.cost for path in paths], None) for paths in streams]

    for name, options in CONSTRAINTS.items():
        results = shortest_paths_many(graph, pairs, k=3, executor=anywhere, **options)
        assert costs(in_order(results)) == alone(**options) != alone(), name


def test_an_edge_heuristic_is_shared_or_made_for_each_target(anywhere):
    pairs, right = PAIRS[1:7], costs(expected(PAIRS[1:7]))
    assert costs(run(open_graph, anywhere, pairs, edge_heuristic_for=graphs.last_step_for)) == right
    # It is right for the first pair alone, so the others show that it is consulted.
    first, *others = run(
        open_graph, anywhere, pairs, edge_heuristic=graphs.last_step_for(pairs[0][1])
    )
    assert costs([first]) == right[:1]
    assert {(paths, type(error)) for *_, paths, error in others} == {((), HeuristicError)}


def test_a_networkx_graph_takes_the_name_of_its_weight(anywhere):
    for graph in (graphs.open_networkx(), graphs.open_networkx):
        assert costs(run(graph, anywhere, weight="km")) == costs(expected())


def test_a_networkx_graph_is_searched_in_place():
    graph = graphs.open_networkx()
    results = shortest_paths_many(graph, [(0, 1)] * 2, k=1, weight="km")
    assert next(results).paths[0].cost == 1
    graph[0][1]["km"] = 0.5
    assert next(results).paths[0].cost == 0.5


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_an_executor_serves_async_code(pool, backend):
    results = shortest_paths_many(open_graph, PAIRS, executor=pool, **OPTIONS)
    assert in_order(anyio.run(collect, results, backend=backend)) == expected()


@pytest.mark.parametrize("kind", ["processes", "dask"])
def test_a_killed_worker_loses_and_repeats_no_pair(kind, request, tmp_path):
    executor = two_processes if kind == "processes" else request.getfixturevalue(kind)
    marker = tmp_path / "killed"
    assert run(open_graph, executor, heuristic_for=partial(graphs.die_once, marker)) == expected()
    assert marker.exists()


@pytest.mark.parametrize("first", [0, 45], ids=["in a batch", "by itself"])
def test_a_pair_that_always_kills_its_worker_fails_alone(first):
    rows = run(open_graph, two_processes, PAIRS[first:], heuristic_for=graphs.die_always)
    right = expected(PAIRS[first:])
    assert isinstance(rows.pop(50 - first)[4], BrokenExecutor)
    assert rows == right[: 50 - first] + right[51 - first :]


class Watched(ThreadPoolExecutor):
    """Notes the size of each batch, and fails those that `fails` picks, as Dask may."""

    def __init__(self, fails=lambda pairs: False):
        super().__init__(1)
        self.sizes, self.fails = [], fails

    def submit(self, function, job):
        self.sizes.append(len(job.pairs))
        return super().submit(int, "x") if self.fails(job.pairs) else super().submit(function, job)


@pytest.fixture
def clock(monkeypatch):
    """Workers' time, which passes only when a test says so."""
    clock = SimpleNamespace(now=0)
    monkeypatch.setattr(worker, "perf_counter", lambda: clock.now)
    return clock


def test_quick_pairs_travel_in_batches_within_max_pending(clock):
    read = count()
    with Watched() as free, Watched() as bounded:
        assert run(open_graph, free, PAIRS * 5) == expected(PAIRS * 5)
        pairs = (pair for pair in PAIRS * 5 if next(read) >= 0)
        results = shortest_paths_many(open_graph, pairs, k=1, executor=bounded, max_pending=300)
        assert next(results) and next(results) and next(read) <= 302
    assert sum(free.sizes) == 600 and max(free.sizes) > 20


def test_pairs_on_a_lazy_source_travel_alone(clock):
    with Watched() as executor:
        rows = run(partial(Remote, graphs.EDGES), executor, PAIRS[:50])
    assert len(rows) == 50 and set(executor.sizes) == {1}


def test_a_batch_that_turns_slow_comes_back_early_and_loses_no_pair(clock):
    def slow_from_the_fiftieth(target):
        clock.now += next(searched) >= 50

    searched = count()
    with Watched() as executor:
        assert run(open_graph, executor, heuristic_for=slow_from_the_fiftieth) == expected()
    assert next(searched) == len(PAIRS) < sum(executor.sizes) and executor.sizes[-1] == 1


def test_a_batch_that_fails_is_split_so_that_only_its_bad_pair_fails(clock):
    with Watched(lambda pairs: any(pair.position == 50 for pair in pairs)) as executor:
        rows, right = run(open_graph, executor), expected()
    assert isinstance(rows.pop(50)[4], ValueError) and rows == right[:50] + right[51:]
    assert max(executor.sizes) > 1


def test_pairs_that_are_slow_to_come_do_not_hold_up_results(clock, threads, monkeypatch):
    read = []
    monkeypatch.setattr(stream, "perf_counter", lambda: len(read))  # each takes a second
    pairs = (read.append(pair) or pair for pair in cycle(PAIRS))
    with shortest_paths_many(open_graph, pairs, k=1, executor=threads) as results:
        assert len(list(islice(results, 100))) == 100
    assert len(read) < 1000  # there is room for 8,000


def test_a_dask_that_hides_its_client_gives_a_warning(dask):
    dask._client = SimpleNamespace(submit=dask._client.submit, loop=dask._client.loop)
    with pytest.warns(RuntimeWarning, match="cannot watch the scheduler") as caught:
        assert run(open_graph, dask, PAIRS[:3]) == expected(PAIRS[:3])
    assert caught[0].filename == __file__


def test_a_broken_pool_that_cannot_be_replaced_reports_each_pair_once():
    with two_processes() as executor:
        rows = run(open_graph, executor, heuristic_for=graphs.die_always)
    for row, right in zip(rows, expected(), strict=True):
        assert row == right or (row[:3] == right[:3] and isinstance(row[4], BrokenExecutor))
    assert rows[50][4] is not None


def test_an_error_that_cannot_be_unpickled_breaks_no_pool(pool):
    rows = run(open_graph, pool, heuristic_for=graphs.fail_unpicklably)
    assert {(row[2], str(row[4])) for row in rows if row[4]} == {(FATAL, "FussyError: no luck")}


@pytest.mark.parametrize("name", ["graph", "avoid", "avoid_edges", "edge_heuristic_for"])
def test_what_cannot_be_pickled_is_named_at_the_call(pool, dask, name):
    for executor, function in [(pool, lambda: None), (dask, partial(bool, threading.Lock()))]:
        arguments = {"graph": open_graph, "pairs": PAIRS, "k": 1, name: function}
        with pytest.raises(TypeError, match=f"^{name} cannot be pickled.*top of a module"):
            shortest_paths_many(**arguments, executor=executor)


def test_dask_takes_a_lambda(dask):
    assert run(lambda: MemorySource(graphs.EDGES), dask) == expected()


def test_a_function_that_workers_cannot_import_is_an_error_and_breaks_no_pool(pool, monkeypatch):
    monkeypatch.setitem(sys.modules, "notebook", notebook := ModuleType("notebook"))
    exec("def is_closed(vertex): return False", vars(notebook))
    with pytest.raises(TypeError, match=r"'notebook.*a module that workers can import"):
        run(open_graph, pool, avoid=notebook.is_closed)
    assert run(open_graph, pool) == expected()


def test_a_graph_that_will_not_open_is_raised_and_loses_no_pair(pool, tmp_path):
    opener = partial(open_graph, tmp_path / "absent" / "log")
    results = shortest_paths_many(opener, PAIRS, executor=pool, max_pending=1, **OPTIONS)
    with pytest.raises(FileNotFoundError):
        next(results)
    (tmp_path / "absent").mkdir()
    assert in_order(results) == expected()


def test_runs_that_share_workers_keep_their_own_graphs(pool):
    openers = [partial(MemorySource, [(0, 1, weight)]) for weight in range(5)]
    runs = [shortest_paths_many(each, [(0, 1)] * 6, k=1, executor=pool) for each in openers]
    for results in zip(*runs, strict=True):
        assert [result.paths[0].cost for result in results] == list(range(5))


def test_leaving_early_cancels_the_rest_and_closes_the_graph():
    started, gate, closed = [], threading.Event(), threading.Event()

    class Closable(MemorySource):
        async def aclose(self):
            closed.set()

        async def prefers_two_sided(self):
            started.append(True)
            if len(started) > 1:
                await anyio.to_thread.run_sync(gate.wait, 60)
            return False

    with ThreadPoolExecutor(1) as executor:
        options = {"k": 1, "executor": executor}
        with shortest_paths_many(partial(Closable, graphs.EDGES), PAIRS, **options) as results:
            next(results)
        gate.set()
    assert len(started) <= 2 and closed.is_set()


@pytest.mark.parametrize("is_async", [False, True], ids=["for", "async for"])
def test_a_lost_scheduler_is_an_error_not_a_hang(is_async, tmp_path):
    """With no worker, every pair is pending when the scheduler is killed."""
    port = free_port()
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    command += ["--port", port, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    address = f"tcp://127.0.0.1:{port}"
    with (
        Server(command, port, tmp_path / "log", cwd=tmp_path) as scheduler,
        Client(address, set_as_default=False, timeout=60) as client,
    ):
        executor = client.get_executor()

        def submit(*args):
            future = type(executor).submit(executor, *args)
            if next(submitted) == 3:
                scheduler.kill()
            return future

        submitted, executor.submit = count(1), submit
        results = shortest_paths_many(open_graph, PAIRS[:3], executor=executor, **OPTIONS)
        for _ in range(2):
            with pytest.raises(SourceError, match="lost the Dask scheduler"):
                anyio.run(results.__anext__) if is_async else next(results)


def test_dask_takes_a_batch_that_is_sent_again_for_a_new_task(cluster):
    job = worker.Job("run", b"", [])
    with Client(cluster.scheduler_address, set_as_default=False) as client:
        first, second = (client.submit(bool, job) for _ in range(2))
        first.cancel()
        assert first.key != second.key and second.result() is True


def test_pairs_go_on_after_the_client_connects_again(cluster):
    # Dask mixes up the two connections if the new one comes before it has cleared up the old.
    class PatientClient(Client):
        async def _reconnect(self):
            while self.id in cluster.scheduler.client_comms:
                await anyio.sleep(0.01)
            await super()._reconnect()

    with PatientClient(cluster.scheduler_address, set_as_default=False) as client:
        options = {"executor": client.get_executor(), "max_pending": 8, **OPTIONS}
        results = shortest_paths_many(open_graph, PAIRS, **options)
        found, link = [next(results)], client.scheduler_comm
        client.loop.add_callback(link.comm.abort)
        wait_until(lambda: client.scheduler_comm not in (link, None) and client.status == "running")
        with suppress(SourceError):  # raised if any pair was pending at the time
            found.extend(results)
        assert in_order([*found, *results]) == expected()
