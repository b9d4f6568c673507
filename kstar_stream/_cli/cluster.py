"""`--dask`: the workers of a cluster. Importing this imports distributed."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import distributed

from kstar_stream import SourceError
from kstar_stream._cli.terminal import say
from kstar_stream._cli.workers import forget, receive

_dask: Any = distributed  # much of it has no annotations
_CHATTY_LOGGERS = ("distributed.batched", "distributed.client", "tornado.application")
_LOST = "lost the Dask scheduler"


class _Delivery(distributed.WorkerPlugin):
    """The scheduler hands this to workers that join later, too."""

    def __init__(self, run: str, workload: bytes) -> None:
        self._run, self._workload = run, workload

    def setup(self, worker: object) -> None:
        receive(self._run, self._workload)

    def teardown(self, worker: object) -> None:
        forget(self._run)


class _Watched(Executor):
    """Dask's own executor can leave a future pending for ever when the scheduler goes."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._pending: set[Future[Any]] = set()
        self._is_lost = False
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        if self._is_lost or self._client.status != "running":
            raise SourceError(f"{_LOST}; not every pair was searched")
        self._executor.submit(fn, *args, **kwargs).add_done_callback(partial(_pass_on, future))
        return future

    def _watch(self) -> None:
        while self._client.status == "running":
            time.sleep(0.1)
        self._is_lost = True
        for future in self._pending.copy():
            with suppress(InvalidStateError):
                future.set_exception(SourceError(_LOST))


def _pass_on(future: Future[Any], done: Future[Any]) -> None:
    with suppress(InvalidStateError):
        try:
            result = done.result()
        except CancelledError:
            future.set_exception(SourceError("the cluster cancelled this pair, or was lost"))
        except Exception as error:
            future.set_exception(error)
        else:
            future.set_result(result)


@contextmanager
def connected(address: str, run: str, workload: bytes) -> Iterator[tuple[Executor, int]]:
    """The cluster's executor, and how many pairs it can search at once."""
    for name in _CHATTY_LOGGERS:
        logging.getLogger(name).disabled = True  # or a closed link is told once for each pair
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
            yield _Watched(client), threads
        finally:
            if client.status == "running":
                with suppress(OSError):
                    client.unregister_worker_plugin(run)
