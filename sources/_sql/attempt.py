"""One piece of work on one connection, and how to stop it on each kind of driver.

The work runs apart from the task that waits for it. That shields the driver from anyio's repeated
cancellation, which hangs aiosqlite and leaves a PostgreSQL query running.
"""

import asyncio
import logging
import socket
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from contextvars import copy_context
from functools import partial
from time import monotonic
from typing import Any, TypeAlias

from sqlalchemy import Connection, Engine, Executable, text
from sqlalchemy.orm import Session
from sqlalchemy.util import greenlet_spawn

from kstar_stream._model.errors import SourceError
from kstar_stream.sources._loops import retrieve
from kstar_stream.sources._sql.urls import EMBEDDED, MYSQL

log = logging.getLogger("kstar_stream.sql")

# Every search ends by cancelling its look-ahead. Letting that finish keeps the connections.
GRACE_SECONDS = 0.1
# A server that ignores a request to stop for this long is taken to be gone.
SILENCE_SECONDS = 2.0
_SECONDS_BETWEEN_INTERRUPTS = 0.1
# A Ctrl-C that arrives just as asyncio goes to sleep is not noticed until something wakes it.
_SECONDS_BETWEEN_WAKINGS = 0.25
_MOST_STATEMENTS_KEPT = 100


class Client:
    """A connection, and the user's ORM session, if any, whose event hooks must see each query."""

    def __init__(self, connection: Connection, session: Session | None = None) -> None:
        self.connection = connection
        self.dialect = connection.dialect.name
        self._session = session
        self.has_failed = False

    def rows(self, query: Executable, parameters: dict[str, Any] | None = None) -> Sequence[Any]:
        if self._session is None:
            return self.connection.execute(query, parameters).all()
        bind = {"bind": self.connection}
        return self._session.execute(query, parameters, bind_arguments=bind).all()

    @contextmanager
    def optional(self, action: str) -> Iterator[None]:
        """For work that only helps. Its failure is logged, and the transaction stays usable."""
        connection = self.connection
        autocommits = getattr(connection.connection.dbapi_connection, "autocommit", False)
        needs_savepoint = self.dialect == "postgresql" and not autocommits
        try:
            with connection.begin_nested() if needs_savepoint else nullcontext():
                yield
        except Exception as error:
            if connection.invalidated:
                raise
            self.has_failed = True
            log.debug("Could not %s: %s", action, type(getattr(error, "orig", error)).__name__)


Connect: TypeAlias = Callable[[], AbstractContextManager[Client]]
Work: TypeAlias = Callable[[Client], Any]


class Attempt(ABC):
    def __init__(self, engine: Engine, connect: Connect, work: Work, *, is_kill: bool = False):
        self._engine = engine
        self._is_kill = is_kill
        self._has_connected = False
        self._is_abandoned = False
        self._driver: Any = None  # the driver's own connection, while the work has it
        self._lock = threading.Lock()  # keeps an interrupt from hitting the connection's next user
        self._running = start(engine, lambda: self._run(connect, work))
        self._running.add_done_callback(retrieve)

    async def result(self, connect_seconds: float | None = None) -> Any:
        """If cancelled, this stops the query, and ends once the connection is free or given up."""
        deadline = monotonic() + (connect_seconds or float("inf"))
        try:
            while not await _finishes(self._running, _SECONDS_BETWEEN_WAKINGS):
                if not self._has_connected and monotonic() > deadline:
                    self._abandon()
                    raise TimeoutError("the server did not answer")
        except asyncio.CancelledError:
            await self._stop()
            raise
        return self._running.result()

    def _run(self, connect: Connect, work: Work) -> Any:
        with connect() as client:
            self._has_connected = True
            self._driver = client.connection.connection.driver_connection
            try:
                return None if self._is_abandoned else work(client)
            finally:
                with self._lock:
                    if not client.connection.invalidated:  # it goes back to the pool, for others
                        self._driver = None

    async def _stop(self) -> None:
        if await _finishes(self._running, GRACE_SECONDS):
            return
        if not self._is_kill:
            interrupting = asyncio.create_task(self._keep_interrupting())
            is_local = self._engine.dialect.name in EMBEDDED
            if await _finishes(interrupting, None if is_local else SILENCE_SECONDS):
                return
            interrupting.cancel()
        self._abandon()

    async def _keep_interrupting(self) -> None:
        while not self._running.done():  # an interrupt between two queries does nothing
            with suppress(Exception):
                await self._interrupt()
            await _finishes(self._running, _SECONDS_BETWEEN_INTERRUPTS)

    def _abandon(self) -> None:
        """The driver sees a lost connection, which also makes the pool replace its others."""
        self._is_abandoned = True
        with suppress(Exception):
            _hang_up(self._driver)
        if self._engine.dialect.is_async and not self._has_connected:
            self._running.cancel()

    async def _on_another_connection(self, kill: Work) -> None:
        await type(self)(self._engine, partial(connect, self._engine), kill, is_kill=True).result()

    @abstractmethod
    async def _interrupt(self) -> None: ...


class AsyncAttempt(Attempt):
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
            await self._on_another_connection(lambda client: _kill_query(client, driver))


class ThreadAttempt(Attempt):
    async def _interrupt(self) -> None:
        if self._driver is None:
            return
        if self._engine.dialect.name in MYSQL:
            await self._on_another_connection(self._kill)
        else:
            await _in_thread(self._cancel)

    def _kill(self, client: Client) -> None:
        with self._lock:
            if self._driver is not None:
                _kill_query(client, self._driver)

    def _cancel(self) -> None:
        with self._lock:
            # psycopg's plain cancel() holds the GIL until the server answers, which may be never.
            if hasattr(self._driver, "cancel_safe"):
                self._driver.cancel_safe(timeout=SILENCE_SECONDS)
            elif hasattr(self._driver, "interrupt"):
                self._driver.interrupt()
            elif hasattr(self._driver, "cancel"):
                self._driver.cancel()


@contextmanager
def connect(engine: Engine) -> Iterator[Client]:
    with engine.connect() as connection:
        yield Client(connection)


@contextmanager
def adapted(connection: Connection) -> Iterator[None]:
    """Works around faults of the drivers, and leaves a user's connection as it was found.

    A pooler such as PgBouncer may send each transaction to another server connection. There, a
    prepared statement's name is missing, or stands for another client's query. So ours have none.
    """
    name, adapter = connection.dialect.driver, connection.connection.dbapi_connection
    driver: Any = connection.connection.driver_connection
    changes: list[tuple[object, str, object]] = []
    if name == "psycopg":
        changes = [(driver, "prepare_threshold", None)]
    elif name == "asyncpg":  # which has no public way to change these after connecting
        statements = connection.info.setdefault("kstar_stream.statements", {})
        if len(statements) > _MOST_STATEMENTS_KEPT:
            statements.clear()
        changes = [
            (driver, "_stmt_cache_enabled", False),
            (adapter, "_prepared_statement_name_func", str),
            (adapter, "_prepared_statement_cache", statements),
        ]
    elif name == "aiomysql":  # which cannot send bytes beside PyMySQL 1.2
        changes = [(driver, "escape", partial(_escape, driver.escape))]
    with ExitStack() as undoing:
        for owner, attribute, value in changes:
            undoing.callback(setattr, owner, attribute, private(owner, attribute))
            setattr(owner, attribute, value)
        yield


def private(owner: object, name: str) -> Any:
    """A part of SQLAlchemy, or of a driver, that has no public form and so may go."""
    if not hasattr(owner, name):
        library = type(owner).__module__.partition(".")[0]
        raise SourceError(
            f"this release of {library} has no {type(owner).__name__}.{name}; upgrade "
            "kstar-stream, or give SQLSource a URL and a table's name, which do not need it"
        )
    return getattr(owner, name)


def _escape(usual: Callable[[Any], str], value: Any) -> str:
    return f"_binary X'{value.hex()}'" if isinstance(value, bytes) else usual(value)


def _kill_query(client: Client, driver: Any) -> None:
    """MariaDB and MySQL go on with a query whose client has left."""
    number = int(driver.thread_id())
    # After a failover, the same number may belong to a stranger. Our queries have a telling label.
    ours = "SELECT 1 FROM information_schema.processlist WHERE id = :id AND info LIKE '%kstar%'"
    if client.rows(text(ours), {"id": number}):
        client.connection.exec_driver_sql(f"KILL QUERY {number}")


def _hang_up(driver: Any) -> None:
    """Shuts the driver's socket, which wakes whoever is waiting on it."""
    if hasattr(driver, "terminate"):  # asyncpg
        driver.terminate()
    elif hasattr(driver, "ensure_closed"):  # aiomysql
        driver.close()
    elif driver is not None:
        descriptor = getattr(driver, "_sock", driver).fileno()  # PyMySQL, or else psycopg
        with socket.socket(fileno=socket.dup(descriptor)) as duplicate:
            duplicate.shutdown(socket.SHUT_RDWR)


async def _finishes(future: asyncio.Future[Any], seconds: float | None) -> bool:
    await asyncio.wait([future], timeout=seconds)
    return future.done()


def start(engine: Engine, function: Callable[[], Any]) -> asyncio.Future[Any]:
    """Runs blocking SQLAlchemy code where `engine` needs it: in a greenlet, or in a thread."""
    if engine.dialect.is_async:
        # AsyncConnection does the same, but with three greenlets and another task for each query.
        return asyncio.create_task(greenlet_spawn(function))
    return _in_thread(function)


def _in_thread(function: Callable[[], Any]) -> asyncio.Future[Any]:
    """The thread is a daemon, since an executor's threads would hold up the exit."""
    future: Future[Any] = Future()
    future.set_running_or_notify_cancel()
    context = copy_context()  # a user's event hooks may read context variables

    def run() -> None:
        try:
            future.set_result(context.run(function))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=run, name="kstar-stream-sql", daemon=True).start()
    return asyncio.wrap_future(future)
