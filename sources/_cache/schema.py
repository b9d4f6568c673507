"""The layout of a cache file, and the checks that a file is ours. See docs/cache.md."""

from pathlib import Path
from sqlite3 import Connection

from kstar_stream.sources._cache.store import CacheError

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


def create_if_empty(db: Connection, graph: str) -> None:
    if _is_empty(db):
        with db:
            db.execute("BEGIN IMMEDIATE")
            if _is_empty(db):  # another process may have got there first
                for statement in _LAYOUT:
                    db.execute(statement)
                db.execute("INSERT INTO cache VALUES (?, 0, 0)", [graph])


def verify(db: Connection, graph: str, path: Path) -> None:
    if _pragma(db, "application_id") != _APPLICATION_ID:
        raise CacheError(f"{path} is a database, but not a kstar-stream cache; choose another path")
    if (version := _pragma(db, "user_version")) != _VERSION:
        raise CacheError(
            f"{path} has cache format {version}, and this release reads format {_VERSION}; "
            "upgrade kstar-stream, or choose another path"
        )
    owners = [owner for (owner,) in db.execute("SELECT graph FROM cache")]
    if owners != [graph]:
        raise CacheError(
            f"{path} was made for another graph ({', '.join(map(repr, owners))}, not {graph!r}); "
            "choose another path, or delete the file"
        )


def _is_empty(db: Connection) -> bool:
    has_tables = db.execute("SELECT 1 FROM sqlite_master").fetchall()
    return not (has_tables or _pragma(db, "application_id"))


def _pragma(db: Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchall()[0][0])
