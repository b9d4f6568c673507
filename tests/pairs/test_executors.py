import multiprocessing
import sys
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count, cycle, islice
from types import SimpleNamespace

import anyio
import pytest
from distributed import Client, LocalCluster

from kstar_stream import SourceError, UnknownVertexError, shortest_paths_many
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


def test_workers_open_a_saved_graph_with_its_index(pool, tmp_path):
    roads = MemorySource(
        [(u, v, 1 + (u * v) % 7) for u in range(80) for v in (u + 1, u + 9)], directed=False
    )
    roads.prepared().save(tmp_path / "roads.kstar")
    opener = partial(MemorySource.open, tmp_path / "roads.kstar")
    assert pool.submit(opener).result().is_prepared
    assert costs(run(opener, pool)) == costs(expected(graph=roads))


def test_a_networkx_graph_is_searched_in_place_here_or_opened_in_workers(pool):
    graph, right = graphs.open_networkx(), costs(expected())
    for given, executor in [
        (graph, None),
        (graphs.open_networkx, None),
        (graphs.open_networkx, pool),
    ]:
        assert costs(run(given, executor, weight="km")) == right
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


def test_a_function_that_cannot_be_pickled_is_refused_at_the_call(pool):
    with pytest.raises(TypeError, match="top of a module"):
        shortest_paths_many(lambda: None, PAIRS, k=1, executor=pool)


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
