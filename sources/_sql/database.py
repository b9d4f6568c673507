"""Runs work on a database: within the connection limit, with retries, and with clean errors.

Connections belong to the loop that opened them, so they live on the background loop, whatever
loop asks. The exception is a user's async engine, which stays on the user's loop.
"""

import asyncio
import atexit
import os
import traceback
import weakref
from collections.abc import Callable
from concurrent.futures import wait
from typing import Any, TypeVar
from uuid import uuid4

from sqlalchemy import URL, Connection, Engine, SingletonThreadPool, StaticPool
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.ext.asyncio import AsyncEngine

from kstar_stream._model.background import background_loop
from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream.sources._sql import urls
from kstar_stream.sources._sql.attempt import AsyncAttempt, ThreadAttempt, Work, in_thread
from kstar_stream.sources._sql.handoff import PATIENCE_SECONDS, cancel_once, run_on

Result = TypeVar("Result")

_PAUSES_BEFORE_RETRIES = (0, 0.1, 0.4)
_LOST_CONNECTION_STATES = ("08", "57P")
_in_use: "weakref.WeakSet[Database]" = weakref.WeakSet()
_parents_pools: list[object] = []  # collecting one in a forked child would close the parent's


class Database:
    def __init__(self, given: str | URL | urls.AnyEngine, limit: int, autocommit: bool) -> None:
        self._owned = isinstance(given, str | URL)
        self._autocommit = autocommit
        if isinstance(given, str | URL):
            self.url = urls.parse_url(given)
            self._engine = urls.open_engine(self.url, limit, autocommit=autocommit)
        elif isinstance(given, Engine | AsyncEngine):
            self.url, self._engine = given.url, given
        else:
            raise TypeError(
                f"SQLSource takes a URL or a SQLAlchemy engine, not a {type(given).__name__}"
            )
        self.dialect = self._engine.dialect
        self.name = urls.public_name(self.url)
        self._file = urls.sqlite_file(self.url)
        if self.dialect.name == "sqlite" and self._file is None:
            if isinstance(self._engine.pool, SingletonThreadPool):
                raise ValueError(
                    "this in-memory database is visible to one thread only; create its engine "
                    "with poolclass=StaticPool, connect_args={'check_same_thread': False}"
                )
            self.name += f" ({uuid4()})"  # no two are the same database
        self.limit = 1 if isinstance(self._engine.pool, StaticPool) else limit
        self._process = os.getpid()
        self._loop: asyncio.AbstractEventLoop | None = None
        self._slots = asyncio.Semaphore(self.limit)
        self._tasks: set[asyncio.Task[Any]] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._owned:
            raise TypeError("an engine cannot go to another process; give SQLSource a URL")
        return Database, (self.url, self.limit, self._autocommit)

    async def run(self, work: Callable[[Connection], Result]) -> Result:
        """`work` only reads, so it may be run again."""
        try:
            result: Result = await run_on(self._home(), lambda: self._serve(work))
            return result
        except KStarError:
            raise
        except Exception as error:
            failure = self._translate(error)
        raise failure  # out here it has no context, which might quote a password

    async def aclose(self) -> None:
        if self._loop is not None:
            await run_on(self._home(), self._close)

    def _home(self) -> asyncio.AbstractEventLoop:
        if self._owned or isinstance(self._engine, Engine):
            return background_loop()
        loop = asyncio._get_running_loop()
        if loop is None:
            raise SourceError("an async engine needs asyncio; give SQLSource a URL instead")
        return loop

    def _settle_in(self) -> None:
        """Leave behind what belongs to an earlier loop, or to the parent of a fork."""
        if self._loop is not asyncio.get_running_loop():
            self._loop = asyncio.get_running_loop()
            self._slots, self._tasks = asyncio.Semaphore(self.limit), set()
            _in_use.add(self)
            if self._owned:
                weakref.finalize(
                    self, _abandon, self._engine, self._loop, os.getpid()
                ).atexit = False
        if self._process != os.getpid():
            self._process = os.getpid()
            _parents_pools.append(self._engine.pool)
            getattr(self._engine, "sync_engine", self._engine).dispose(close=False)

    async def _serve(self, work: Work) -> Any:
        self._settle_in()
        task = asyncio.current_task()
        assert task is not None
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        async with self._slots:
            for pause in _PAUSES_BEFORE_RETRIES:
                try:
                    return await self._attempt(work)
                except Exception as error:
                    if self.dialect.name == "sqlite" or not _may_pass(error):
                        raise
                await asyncio.sleep(pause)
            return await self._attempt(work)

    async def _attempt(self, work: Work) -> Any:
        if self._file is not None and not os.path.isfile(self._file):
            raise SourceError(f"there is no SQLite file {self._file!r}")
        if isinstance(self._engine, AsyncEngine):
            return await AsyncAttempt(self._engine, work).result()
        return await ThreadAttempt(self._engine, work).result()

    def stop_at_exit(self) -> None:
        """After Ctrl-C, the process would otherwise be gone before the server is told to stop."""
        if self._tasks and self._process == os.getpid() and self._loop and self._loop.is_running():
            stopping = asyncio.run_coroutine_threadsafe(self._stop_queries(), self._loop)
            wait([stopping], PATIENCE_SECONDS)

    async def _stop_queries(self) -> None:
        if self._tasks:
            for task in self._tasks:
                cancel_once(task)
            await asyncio.wait(self._tasks, timeout=PATIENCE_SECONDS)

    async def _close(self) -> None:
        self._settle_in()
        await self._stop_queries()
        if self._owned:
            await _dispose(self._engine)

    def _translate(self, error: Exception) -> SourceError:
        # SQLAlchemy's wrapper would add the whole statement and its keys.
        cause = error.orig if isinstance(error, DBAPIError) and error.orig else error
        reason = f"{type(cause).__name__}: {cause}".removesuffix(": ")
        secrets = urls.secrets_in(self.url)
        for secret in secrets:
            reason = reason.replace(secret, "***")
        failure = SourceError(f"{self.name}: {reason}")
        chain = "".join(traceback.format_exception(cause, limit=0))
        if not any(secret in chain for secret in secrets):
            failure.__cause__ = cause
        return failure


def _may_pass(error: Exception) -> bool:
    """Whether the connection, and not the query, may be at fault."""
    state = str(getattr(getattr(error, "orig", error), "sqlstate", ""))
    return (
        isinstance(error, OSError | OperationalError | InterfaceError)
        or getattr(error, "connection_invalidated", False)
        or state.startswith(_LOST_CONNECTION_STATES)
        or type(error).__name__ == "InternalClientError"  # asyncpg, told of its end while idle
    ) and not isinstance(error, TimeoutError)


@atexit.register
def _stop_all() -> None:
    for database in list(_in_use):
        database.stop_at_exit()


async def _dispose(engine: urls.AnyEngine) -> None:
    await (engine.dispose() if isinstance(engine, AsyncEngine) else in_thread(engine.dispose))


def _abandon(engine: urls.AnyEngine, loop: asyncio.AbstractEventLoop, process: int) -> None:
    """For a source that nobody closed."""
    if process != os.getpid():
        _parents_pools.append(engine.pool)
    elif engine.pool.checkedin():  # type: ignore[attr-defined]
        asyncio.run_coroutine_threadsafe(_dispose(engine), loop)
