"""`--dask`: the workers of a cluster. Importing this imports distributed."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager, suppress
from typing import Any

import distributed

from kstar_stream import SourceError
from kstar_stream._cli.terminal import say
from kstar_stream._cli.workers import forget, receive

_dask: Any = distributed  # much of it has no annotations
_CHATTY_LOGGERS = ("distributed.batched", "distributed.client", "tornado.application")


class _Delivery(distributed.WorkerPlugin):
    """Brings the workload to each worker, including those that join later."""

    def __init__(self, run: str, workload: bytes) -> None:
        self._run, self._workload = run, workload

    def setup(self, worker: object) -> None:
        receive(self._run, self._workload)

    def teardown(self, worker: object) -> None:
        forget(self._run)


@contextmanager
def connected(address: str, run: str, workload: bytes) -> Iterator[tuple[Executor, int]]:
    """The cluster's executor, and how many pairs it can search at once."""
    for name in _CHATTY_LOGGERS:
        logging.getLogger(name).disabled = True  # they would report a lost link for every pair
    try:
        client = _dask.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SourceError(f"cannot reach the Dask scheduler: {error}") from error
    with client:
        try:
            client.register_plugin(_Delivery(run, workload), name=run)
        except Exception as error:
            raise SourceError(
                f"the Dask workers could not take the graph ({type(error).__name__}: {error}); "
                "install this version of kstar-stream on each, and on the scheduler"
            ) from error
        try:
            if not (threads := sum(client.nthreads().values())):
                say("Warning: the cluster has no workers yet; waiting for one")
            yield client.get_executor(pure=False), threads
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(run)
