"""One piece of work on one connection, and how to stop it on each kind of driver.

The work runs apart from the task that waits for it. So a driver never meets anyio's repeated
cancellation, which hangs aiosqlite and leaves PostgreSQL's query running.
"""

import asyncio
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, TypeAlias

from sqlalchemy import Connection, Engine
from sqlalchemy.ext.asyncio import AsyncEngine
from sqlalchemy.util import greenlet_spawn

from kstar_stream.sources._sql.urls import MYSQL

Work: TypeAlias = Callable[[Connection], Any]

# Every search ends by cancelling its look-ahead. Letting that finish keeps the connections.
GRACE_SECONDS = 0.1
_SECONDS_BETWEEN_INTERRUPTS = 0.1


class Attempt(ABC):
    _running: asyncio.Future[Any]
    _driver: Any = None  # the driver's own connection, while the work has it

    async def result(self) -> Any:
        """If cancelled, this stops the query, and ends only once the connection is free."""
        self._running.add_done_callback(retrieve)
        try:
            await asyncio.wait([self._running])
        except asyncio.CancelledError:
            await asyncio.wait([self._running], timeout=GRACE_SECONDS)
            while not self._running.done():  # an interrupt between two queries does nothing
                with suppress(Exception):
                    await self._interrupt()
                await asyncio.wait([self._running], timeout=_SECONDS_BETWEEN_INTERRUPTS)
            raise
        return self._running.result()

    @abstractmethod
    async def _interrupt(self) -> None: ...


class AsyncAttempt(Attempt):
    def __init__(self, engine: AsyncEngine, work: Work) -> None:
        self._engine = engine
        # AsyncConnection does the same, but with three greenlets and another task for each query.
        self._running = asyncio.create_task(greenlet_spawn(self._run, work))

    def _run(self, work: Work) -> Any:
        with self._engine.sync_engine.connect() as connection:
            self._driver = connection.connection.driver_connection
            try:
                return work(connection)
            finally:
                if not connection.invalidated:  # it goes back to the pool, for others
                    self._driver = None

    async def _interrupt(self) -> None:
        driver, dialect = self._driver, self._engine.dialect.name
        if dialect == "sqlite":
            # Cancelling would close the connection, and an in-memory database with it.
            if driver is not None:
                await driver.interrupt()
            return
        self._running.cancel()
        await asyncio.wait([self._running])
        if dialect in MYSQL and driver is not None:
            async with self._engine.connect() as connection:
                await connection.run_sync(_kill_query, driver)


class ThreadAttempt(Attempt):
    def __init__(self, engine: Engine, work: Work) -> None:
        self._engine = engine
        self._lock = threading.Lock()  # keeps an interrupt from hitting the connection's next user
        self._running = in_thread(lambda: self._run(work))

    def _run(self, work: Work) -> Any:
        with self._engine.connect() as connection:
            self._driver = connection.connection.driver_connection
            try:
                return work(connection)
            finally:
                with self._lock:
                    self._driver = None

    async def _interrupt(self) -> None:
        await in_thread(self._stop_query)

    def _stop_query(self) -> None:
        if self._engine.dialect.name in MYSQL:
            with self._engine.connect() as connection, self._lock:
                if self._driver is not None:
                    _kill_query(connection, self._driver)
            return
        with self._lock:
            for method in ("interrupt", "cancel"):
                if hasattr(self._driver, method):
                    getattr(self._driver, method)()


def _kill_query(connection: Connection, driver: Any) -> None:
    """MariaDB and MySQL go on with a query whose client has left."""
    connection.exec_driver_sql(f"KILL QUERY {int(driver.thread_id())}")


def in_thread(function: Callable[[], Any]) -> asyncio.Future[Any]:
    """In a daemon thread, since an executor's threads would hold up the exit."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(function())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="kstar-stream-sql", daemon=True).start()
    return asyncio.wrap_future(future)


def retrieve(future: asyncio.Future[Any]) -> None:
    """Keeps asyncio from logging the failure of work that nobody waits for any more."""
    if not future.cancelled():
        future.exception()
