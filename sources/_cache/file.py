"""Storage in a SQLite file that several processes may share. docs/cache.md has the format.

With a write-ahead log, a read never waits for a writer, so reads run on the event loop. Writes run
in a worker thread. No copy is kept in memory, so every process sees an invalidation at once.
"""

import os
import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakSet

import anyio.to_thread

from kstar_stream._model.source import Vertex
from kstar_stream.sources._cache.codec import decode, encode
from kstar_stream.sources._cache.store import (
    BusyError,
    CacheError,
    Entries,
    Entry,
    Kind,
    is_busy,
    pauses_while_busy,
)
from kstar_stream.sources._retry import retry_blocking

Result = TypeVar("Result")

_APPLICATION_ID = int.from_bytes(b"KSTR")
_VERSION = 1
_LAYOUT = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {_VERSION}",
    "CREATE TABLE cache (graph TEXT NOT NULL, epoch INTEGER NOT NULL, size INTEGER NOT NULL)",
    """CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, vertex TEXT NOT NULL, value TEXT NOT NULL,
        fetched_at REAL NOT NULL, size INTEGER NOT NULL, UNIQUE (kind, vertex))""",
    """CREATE TRIGGER grow AFTER INSERT ON entries
        BEGIN UPDATE cache SET size = size + new.size; END""",
    """CREATE TRIGGER shrink AFTER DELETE ON entries
        BEGIN UPDATE cache SET size = size - old.size; END""",
)
# Optional in format 1: the first release neither writes nor reads this table.
_SETTINGS = "CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, digest TEXT NOT NULL)"
_RECORD = """INSERT INTO settings VALUES (?, ?)
    ON CONFLICT (name) DO UPDATE SET digest = excluded.digest WHERE ? AND digest NOT LIKE '~%'"""
_DELETE = "DELETE FROM entries WHERE kind = ? AND vertex = ?"
_EVICT = """DELETE FROM entries
    WHERE id = (SELECT min(id) FROM entries) AND (SELECT size FROM cache) > ?"""


class FileStore:
    """When it is full, it drops the oldest entries, so that a read never has to write."""

    def __init__(self, path: str | os.PathLike[str], key: str, max_size: int) -> None:
        """`key` is for a new file. One that exists keeps its own: see `require_key`."""
        self.path = Path(path).expanduser().absolute()
        self._max_size = max_size
        self._idle: list[sqlite3.Connection] = []
        self._closed = False
        self._writing = threading.Lock()
        if not self.path.parent.is_dir():
            raise CacheError(f"cannot keep a cache in {self.path.parent}; create that folder")
        self.key = _while_locked(lambda: self._prepare(key))
        _STORES.add(self)

    def require_key(self, key: str) -> None:
        if key != self.key:
            self.disconnect()
            raise CacheError(
                f"{self.path} was made for another graph ({self.key!r}, not {key!r}); "
                "choose another path, or delete the file"
            )

    def get(self, kind: Kind, vertex: Vertex) -> Entry | None:
        query = "SELECT value, fetched_at, size FROM entries WHERE kind = ? AND vertex = ?"
        for value, fetched_at, size in self._read(query, kind, encode(vertex)):
            try:
                return Entry(decode(value), float(fetched_at), size)
            except (ValueError, TypeError, KeyError, ArithmeticError) as cause:
                raise CacheError(
                    f"{self.path} has a damaged entry for {vertex!r}; delete the file"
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

    def settings(self) -> dict[str, str] | None:
        """The digests of the graph's settings, by name. None if they were never recorded."""
        if not self._wait_to_read("SELECT 1 FROM sqlite_master WHERE name = 'settings'"):
            return None
        return dict(self._wait_to_read("SELECT name, digest FROM settings"))

    def record_settings(self, digests: Mapping[str, str], *, replace: bool) -> None:
        def record(db: sqlite3.Connection) -> None:
            db.execute(_SETTINGS)
            db.executemany(_RECORD, [(name, digest, replace) for name, digest in digests.items()])

        self._write(record)

    def is_empty(self) -> bool:
        return not self._wait_to_read("SELECT 1 FROM entries LIMIT 1")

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

    def _prepare(self, key: str) -> str:
        with self._translating_errors(), closing(self._connect("rwc")) as db:
            _create_if_empty(db, key)
            if (found := _key_in(db, self.path)) == key:  # another graph's file is left as it is
                db.execute("PRAGMA journal_mode = WAL")
            return found

    def _read(self, query: str, *values: object) -> list[Any]:
        self._closed = False
        with self._connection() as db:
            return db.execute(query, values).fetchall()

    def _wait_to_read(self, query: str) -> list[Any]:
        return _while_locked(lambda: self._read(query))

    def _write(self, change: Callable[[sqlite3.Connection], None]) -> None:
        def attempt() -> None:
            with self._writing, self._connection() as db, db:
                db.execute("BEGIN IMMEDIATE")
                change(db)

        _while_locked(attempt)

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
            if _key_in(db, self.path) != self.key:
                raise CacheError(f"{self.path} is now a cache for another graph; open it again")
            db.execute("PRAGMA synchronous = NORMAL")  # a power cut can only lose whole entries
        except BaseException:
            db.close()
            raise
        return db

    def _connect(self, mode: str) -> sqlite3.Connection:
        uri = f"{self.path.as_uri()}?mode={mode}"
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
                message = f"{self.path} is locked; close the program that is writing to it"
                raise BusyError(message) from cause
            is_damaged = code in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT)
            cure = "choose another path" if is_damaged else "it needs a writable file and folder"
            raise CacheError(f"cannot use {self.path} as a cache ({cause}); {cure}") from cause


def _while_locked(attempt: Callable[[], Result]) -> Result:
    """SQLite's own timeout is not used: it would make reads wait too, and misses some locks."""
    return retry_blocking(attempt, pauses_while_busy(), is_busy)


def _create_if_empty(db: sqlite3.Connection, graph: str) -> None:
    if _is_empty(db):
        with db:
            db.execute("BEGIN IMMEDIATE")
            if _is_empty(db):  # another process may have got there first
                for statement in _LAYOUT:
                    db.execute(statement)
                db.execute("INSERT INTO cache VALUES (?, 0, 0)", [graph])


def _key_in(db: sqlite3.Connection, path: Path) -> str:
    if _pragma(db, "application_id") != _APPLICATION_ID:
        raise CacheError(f"{path} is a database, but not a kstar-stream cache; choose another path")
    if (version := _pragma(db, "user_version")) != _VERSION:
        raise CacheError(
            f"{path} has cache format {version}, and this release reads format {_VERSION}; "
            "upgrade kstar-stream, or choose another path"
        )
    if len(rows := db.execute("SELECT graph FROM cache").fetchall()) != 1:
        raise CacheError(f"{path} is damaged; delete the file")
    return str(rows[0][0])


def _is_empty(db: sqlite3.Connection) -> bool:
    has_tables = db.execute("SELECT 1 FROM sqlite_master").fetchall()
    return not (has_tables or _pragma(db, "application_id"))


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchall()[0][0])


_STORES: WeakSet[FileStore] = WeakSet()


def _disconnect_all() -> None:
    """A forked child must inherit no connection, or it would think that it held the locks."""
    for store in list(_STORES):
        store.disconnect()


def _renew_locks() -> None:
    for store in _STORES:
        store._writing = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_disconnect_all, after_in_child=_renew_locks)
