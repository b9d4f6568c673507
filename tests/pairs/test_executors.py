import multiprocessing
import sys
import threading
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from itertools import count

import anyio
import pytest
from distributed import Client, LocalCluster

from kstar_stream import SourceError, UnknownVertexError, shortest_paths_many
from kstar_stream.sources import MemorySource
from tests.pairs import graphs
from tests.pairs.graphs import FATAL, OPTIONS, PAIRS, expected, in_order, open_graph
from tests.support.fakes import collect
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


@pytest.mark.parametrize("kind", ["threads", "pool", "dask"])
def test_workers_give_the_same_results_and_open_the_graph_once(kind, request, tmp_path):
    log = tmp_path / "opened"
    *rows, bad = run(partial(open_graph, log), request.getfixturevalue(kind), [*PAIRS, (0, "x")])
    assert rows == expected()
    assert isinstance(bad[4], UnknownVertexError) and bad[4].vertex == "x"
    openers = log.read_text().split()
    assert len(openers) == len(set(openers)) <= 2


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


def test_a_pair_that_always_kills_its_worker_fails_alone():
    rows = run(open_graph, two_processes, PAIRS[45:60], heuristic_for=graphs.die_always)
    right = expected(PAIRS[45:60])
    assert isinstance(rows.pop(5)[4], BrokenExecutor) and rows == right[:5] + right[6:]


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
