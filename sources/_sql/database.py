"""Runs work on a database: within the connection limit, with retries, and with clean errors.

Connections belong to the loop that opened them, so they live on the background loop, whatever
loop asks. The exception is a user's async engine, which stays on the user's loop.
"""

import asyncio
import os
import traceback
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

from sqlalchemy import URL, Connection, Engine, SingletonThreadPool, StaticPool
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError, UnboundExecutionError
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, AsyncSession, async_sessionmaker
from sqlalchemy.orm import Session, sessionmaker

from kstar_stream._model.background import background_loop, running_loop
from kstar_stream._model.errors import KStarError, SourceError
from kstar_stream.sources._loops import PATIENCE_SECONDS, PerLoop, cancel_once, retrieve, run_on
from kstar_stream.sources._retry import retry
from kstar_stream.sources._secrets import redact
from kstar_stream.sources._sql import urls
from kstar_stream.sources._sql.attempt import (
    AsyncAttempt,
    Client,
    ThreadAttempt,
    Work,
    adapted,
    start,
)

Result = TypeVar("Result")
Connectable: TypeAlias = (
    "str | URL | Engine | AsyncEngine | Connection | AsyncConnection | Session | AsyncSession"
    " | sessionmaker[Any] | async_sessionmaker[Any]"
)

_PAUSES_BEFORE_RETRIES = (0, 0.1, 0.4)
_LOST_CONNECTION_STATES = ("08", "57P")
_MIXED_UP_STATEMENT_STATES = ("42P05", "26000")


class _Queries:
    """The work under way on one loop."""

    def __init__(self, engine: Engine, limit: int, is_owned: bool) -> None:
        self.slots = asyncio.Semaphore(limit)
        self.turn = asyncio.Lock()
        self.tasks: set[Any] = set()
        self._engine = engine if is_owned else None
        self._pool = engine.pool  # collecting it in a forked child would close the parent's

    async def close(self) -> None:
        """A lost server never answers, so neither step waits long."""
        if self.tasks:
            for task in self.tasks:
                cancel_once(task)
            await asyncio.wait(self.tasks, timeout=PATIENCE_SECONDS)
        if self._engine is not None:
            disposing = start(self._engine, self._engine.dispose)
            disposing.add_done_callback(retrieve)
            await asyncio.wait([disposing], timeout=PATIENCE_SECONDS)


class Database:
    """`table` tells a session with several engines which one to use."""

    def __init__(self, given: Connectable, limit: int, autocommit: bool, table: Any = None) -> None:
        self.is_owned = isinstance(given, str | URL)
        self._autocommit = autocommit
        self._make_session = given if isinstance(given, sessionmaker | async_sessionmaker) else None
        self._session = _synchronous(given) if isinstance(given, Session | AsyncSession) else None
        if isinstance(given, str | URL):
            self.url = urls.parse_url(given)
            self.bind: Engine | Connection = urls.open_engine(
                self.url, limit, autocommit=autocommit
            )
        else:
            self.bind = _bind_of(given, table)
            self.url = self.bind.engine.url
        self.engine = self.bind.engine
        self.is_borrowed = self._session is not None or isinstance(self.bind, Connection)
        """True if all work shares one connection, and one transaction, with the user."""
        self.name = urls.public_name(self.url)
        self._file = urls.database_file(self.url)
        if urls.is_in_memory(self.url):
            if isinstance(self.engine.pool, SingletonThreadPool):
                is_sqlite = self.engine.name == "sqlite"
                raise ValueError(
                    "this in-memory database is visible to one thread only; create its engine with "
                    "poolclass=StaticPool"
                    + (", connect_args={'check_same_thread': False}" if is_sqlite else "")
                )
            self.name += f" ({uuid4()})"  # no two are the same database
        self.limit = 1 if self.is_borrowed or isinstance(self.engine.pool, StaticPool) else limit
        self._process = os.getpid()
        self._queries = PerLoop(partial(_Queries, self.engine, self.limit, self.is_owned))

    def __reduce__(self) -> tuple[Any, ...]:
        if not self.is_owned:
            raise TypeError("an engine cannot go to another process; give SQLSource a URL")
        return Database, (self.url, self.limit, self._autocommit)

    async def run(self, work: Callable[[Client], Result]) -> Result:
        """`work` only reads, so it may be run again."""
        result: Result = await self._at_home(lambda queries: self._serve(queries, work))
        return result

    async def run_once(
        self, work: Work, is_done: Callable[[], bool], seconds: float | None = None
    ) -> None:
        """For work that many may want. They take turns, and skip it once it is done.

        It is given up after `seconds`, except in the user's transaction, which that could abort.
        """

        async def in_turn(queries: _Queries) -> None:
            async with queries.turn:
                if not is_done():
                    await self._serve(queries, work, None if self.is_borrowed else seconds)

        await self._at_home(in_turn)

    async def _at_home(self, function: Callable[[_Queries], Awaitable[Any]]) -> Any:
        async def tracked() -> Any:
            if self._process != os.getpid():
                self._leave_parent()
            queries, task = await self._queries.current(), asyncio.current_task()
            assert task is not None
            queries.tasks.add(task)
            task.add_done_callback(queries.tasks.discard)
            return await function(queries)

        try:
            return await run_on(self._home(), tracked)
        except KStarError:
            raise
        except Exception as error:
            failure = self._translate(error)
        raise failure  # out here it has no context, which might quote a password

    async def aclose(self) -> None:
        with suppress(SourceError):  # an async engine has run nothing under trio
            await run_on(self._home(), self._queries.aclose)

    def new_session(self) -> Session | None:
        """None unless the user gave a sessionmaker."""
        return None if self._make_session is None else _synchronous(self._make_session())

    def _leave_parent(self) -> None:
        """In a forked child, the connections so far are the parent's."""
        if self.is_borrowed:
            raise SourceError("a session or connection cannot cross a fork; give a URL instead")
        self._process = os.getpid()
        self.engine.dispose(close=False)

    def _home(self) -> asyncio.AbstractEventLoop:
        if self.is_owned or not self.engine.dialect.is_async:
            return background_loop()
        if (loop := running_loop()) is None:
            raise SourceError("an async engine needs asyncio; give SQLSource a URL instead")
        return loop

    async def _serve(self, queries: _Queries, work: Work, seconds: float | None = None) -> Any:
        # A user's transaction is lost with its connection, so another try would not be the same.
        can_retry = not self.is_borrowed and self.engine.name not in urls.EMBEDDED
        pauses = _PAUSES_BEFORE_RETRIES if can_retry else ()
        try:
            async with queries.slots, asyncio.timeout(seconds) as limit:
                attempt = partial(self._attempt, work)
                return await retry(attempt, pauses, _is_transient, asyncio.sleep)
        except TimeoutError:
            if not limit.expired():
                raise

    async def _attempt(self, work: Work) -> Any:
        if self._file is not None and not os.path.isfile(self._file):
            raise SourceError(f"there is no {urls.EMBEDDED[self.engine.name]} file {self._file!r}")
        kind = AsyncAttempt if self.engine.dialect.is_async else ThreadAttempt
        # The MySQL drivers' own time limit ends before the server's greeting.
        is_unlimited = self.is_owned and self.engine.name in urls.MYSQL
        seconds = urls.connect_seconds(self.url) if is_unlimited else None
        return await kind(self.engine, self._connect, work).result(seconds)

    @contextmanager
    def _connect(self) -> Iterator[Client]:
        with ExitStack() as closing:
            bind, session = self.bind, self._session
            if session is None and isinstance(bind, Engine):
                bind = closing.enter_context(bind.connect())
            if (new := self.new_session()) is not None:
                session = closing.enter_context(new)
            if session is not None:
                if session.autoflush:
                    session.flush()  # as the session does before a query of its own
                bind = session.connection(bind_arguments={"bind": bind})
            assert isinstance(bind, Connection)
            if not self.is_owned or self.engine.name in urls.MYSQL:
                closing.enter_context(adapted(bind))
            yield Client(bind, session)

    def _translate(self, error: Exception) -> SourceError:
        # SQLAlchemy's wrapper would add the whole statement and its keys.
        cause = error.orig if isinstance(error, DBAPIError) and error.orig else error

        def redacted(text: str) -> str:
            url = self.url.render_as_string(hide_password=False)
            return redact(text, [str(self.url.password or "")], found_in=[url])

        reason = redacted(f"{type(cause).__name__}: {cause}".removesuffix(": "))
        if getattr(cause, "sqlstate", None) in _MIXED_UP_STATEMENT_STATES:
            reason += "; this engine is not set up for a connection pooler, so give its URL instead"
        failure = SourceError(f"{self.name}: {reason}")
        chain = "".join(traceback.format_exception(cause, limit=0))
        if redacted(chain) == chain:
            failure.__cause__ = cause
        return failure


def _synchronous(given: Any) -> Any:
    """The engine, connection or session that an async one wraps."""
    if isinstance(given, AsyncConnection) and given.sync_connection is None:
        raise ValueError("this connection is not open yet; use `async with engine.connect()`")
    for name in ("sync_session", "sync_connection", "sync_engine"):
        if hasattr(given, name):
            return getattr(given, name)
    return given


def _bind_of(given: Any, table: Any) -> Engine | Connection:
    found = _synchronous(given() if isinstance(given, sessionmaker | async_sessionmaker) else given)
    if isinstance(found, Session):
        try:
            found = found.get_bind(clause=None if isinstance(table, str) else table)
        except UnboundExecutionError:
            raise ValueError("this session has no engine for the table; give it a bind") from None
    if not isinstance(found, Engine | Connection):
        raise TypeError(
            "SQLSource takes a URL or a SQLAlchemy engine, sessionmaker, session or connection, "
            f"not a {type(given).__name__}"
        )
    return found


def _is_transient(error: Exception) -> bool:
    """Whether the connection, and not the query, may be at fault."""
    cause = getattr(error, "orig", error)
    if "Timeout" in type(cause).__name__:  # the wait has been long enough already
        return False
    return (
        isinstance(error, OSError | OperationalError | InterfaceError)
        or getattr(error, "connection_invalidated", False)
        or str(getattr(cause, "sqlstate", "")).startswith(_LOST_CONNECTION_STATES)
        or "InternalClientError" in type(cause).__name__  # asyncpg, told of its end while idle
    )
