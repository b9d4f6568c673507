"""Storage in a SQLite file that several processes may share.

With a write-ahead log, reads wait for no writer, so they run on the event loop. Writes run in a
worker thread. Nothing is also kept in memory: one process's invalidation holds for all at once.
"""

import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakSet

import anyio.to_thread

from kstar_stream._model.source import Vertex
from kstar_stream.sources._cache import schema
from kstar_stream.sources._cache.codec import decode, encode
from kstar_stream.sources._cache.store import BusyError, CacheError, Entries, Entry, Kind

LOCK_SECONDS = 30
RETRY_SECONDS = 0.005


class FileStore:
    """Drops the entries that were written first, so that a read never has to write."""

    def __init__(self, path: str | os.PathLike[str], graph: str, max_size: int) -> None:
        self._path = Path(path).expanduser().absolute()
        self._graph = graph
        self._max_size = max_size
        self._idle: list[sqlite3.Connection] = []
        self._closed = False
        self._writing = threading.Lock()
        if not self._path.parent.is_dir():
            raise CacheError(f"cannot keep a cache in {self._path.parent}; create that folder")
        self._patiently(self._prepare)
        _STORES.add(self)

    def get(self, kind: Kind, vertex: Vertex) -> Entry | None:
        query = "SELECT value, fetched_at, size FROM entries WHERE kind = ? AND vertex = ?"
        for value, fetched_at, size in self._read(query, kind, encode(vertex)):
            try:
                return Entry(decode(value), float(fetched_at), size)
            except (ValueError, TypeError, KeyError, ArithmeticError) as cause:
                raise CacheError(
                    f"{self._path} has a damaged entry for {vertex!r}; delete the file"
                ) from cause
        return None

    def epoch(self) -> int:
        return int(self._read("SELECT epoch FROM cache")[0][0])

    async def put(self, kind: Kind, entries: Entries, epoch: int) -> None:
        rows = [(kind, encode(vertex), encode(value), *rest) for vertex, (value, *rest) in entries]

        def insert(db: sqlite3.Connection) -> None:
            if db.execute("SELECT epoch FROM cache").fetchall() != [(epoch,)]:
                return
            # REPLACE would not fire the trigger that keeps the size.
            db.executemany(_DELETE, [row[:2] for row in rows])
            db.executemany("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?)", rows)
            while db.execute(_EVICT, [self._max_size]).rowcount:
                pass

        await anyio.to_thread.run_sync(self._write, insert, abandon_on_cancel=True)

    def forget(self, vertices: Iterable[Vertex] | None) -> None:
        keys = [("successors", encode(vertex)) for vertex in vertices or ()]

        def delete(db: sqlite3.Connection) -> None:
            db.execute("UPDATE cache SET epoch = epoch + 1")
            db.execute("DELETE FROM entries WHERE ? OR kind != 'successors'", [vertices is None])
            db.executemany(_DELETE, keys)

        self._write(delete)

    async def aclose(self) -> None:
        self._closed = True
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(self.disconnect)

    def disconnect(self) -> None:
        """Close the connections. A write that is under way gets a moment to end."""
        if self._writing.acquire(timeout=1):
            self._writing.release()
        with suppress(IndexError):
            while True:
                self._idle.pop().close()

    def _prepare(self) -> None:
        with self._translating_errors(), closing(self._connect("rwc")) as db:
            schema.create_if_empty(db, self._graph)
            schema.verify(db, self._graph, self._path)  # before anything in the file is changed
            db.execute("PRAGMA journal_mode = WAL")

    def _read(self, query: str, *values: object) -> list[Any]:
        self._closed = False
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    def _write(self, change: Callable[[sqlite3.Connection], None]) -> None:
        def attempt() -> None:
            with self._writing, self._connection() as db, db:
                db.execute("BEGIN IMMEDIATE")
                change(db)

        self._patiently(attempt)

    def _patiently(self, attempt: Callable[[], None]) -> None:
        """SQLite's own timeout would also make reads wait, and does not cover every lock."""
        deadline = time.monotonic() + LOCK_SECONDS
        while time.monotonic() < deadline:
            with suppress(BusyError):
                return attempt()
            time.sleep(RETRY_SECONDS)
        return attempt()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        with self._translating_errors():
            try:
                db = self._idle.pop()
            except IndexError:
                db = self._verified_connection()
            try:
                yield db
            finally:
                if self._closed:
                    db.close()
                else:
                    self._idle.append(db)

    def _verified_connection(self) -> sqlite3.Connection:
        db = self._connect("rw")
        try:
            schema.verify(db, self._graph, self._path)  # the file may have been replaced
            db.execute("PRAGMA synchronous = NORMAL")  # a power cut may lose entries, not tear them
        except BaseException:
            db.close()
            raise
        return db

    def _connect(self, mode: str) -> sqlite3.Connection:
        uri = f"{self._path.as_uri()}?mode={mode}"
        return sqlite3.connect(
            uri, uri=True, timeout=0, isolation_level=None, check_same_thread=False
        )

    @contextmanager
    def _translating_errors(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as cause:
            code = getattr(cause, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_PROTOCOL):
                message = f"{self._path} is locked; close the program that is writing to it"
                raise BusyError(message) from cause
            is_damaged = code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
            cure = "choose another path" if is_damaged else "it needs a writable file and folder"
            raise CacheError(f"cannot use {self._path} as a cache ({cause}); {cure}") from cause


_DELETE = "DELETE FROM entries WHERE kind = ? AND vertex = ?"
_EVICT = """DELETE FROM entries
    WHERE id = (SELECT min(id) FROM entries) AND (SELECT size FROM cache) > ?"""

_STORES: WeakSet[FileStore] = WeakSet()


def _disconnect_all() -> None:
    """A child would believe that it held the locks of any connection that it inherited."""
    for store in list(_STORES):
        store.disconnect()


def _renew_locks() -> None:
    for store in _STORES:
        store._writing = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_disconnect_all, after_in_child=_renew_locks)
