"""From a URL as people write it to an engine, and to names for it that hold no secret."""

import os
import re
import sqlite3
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote, urlsplit

from sqlalchemy import URL, Engine, QueuePool, create_engine, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError
from sqlalchemy.ext.asyncio import AsyncEngine, create_async_engine

from kstar_stream.sources._extras import missing_extra

AnyEngine: TypeAlias = Engine | AsyncEngine

MYSQL = ("mysql", "mariadb")
_DRIVERS = {
    "postgres": "postgresql+asyncpg",
    "postgresql": "postgresql+asyncpg",
    "mysql": "mysql+aiomysql",
    "mariadb": "mariadb+aiomysql",
}
_EXTRAS = {"asyncpg": "postgresql", "aiomysql": "mysql"}
_CONNECT_SECONDS = 10
_SECRET_OPTION = re.compile("pass|pwd|secret|token|key|credential", re.IGNORECASE)
_ODBC_LOGIN = re.compile(r"\b(?:pwd|password|uid)=(\{(?:[^}]|\}\})*\}|[^;]*)", re.IGNORECASE)


def parse_url(text: str | URL) -> URL:
    """Errors do not quote the URL, which may hold a password."""
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url is None:
        raise ValueError(
            "not a database URL; write sqlite:///file.db, postgresql://user@host/name "
            "or mysql://user@host/name"
        )
    if url.get_backend_name() == "sqlite":
        path = sqlite_file(url)
        if path is None:
            raise ValueError(
                "this URL names no SQLite file; write sqlite:///relative.db or "
                "sqlite:////absolute.db, or pass the engine of an in-memory database"
            )
        return url.set(drivername="sqlite", database=path).difference_update_query(["uri", "mode"])
    if url.password and "@" in f"{url.host}{url.database}":
        raise ValueError("in a database URL, write a password's @ as %40")
    return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))


def sqlite_file(url: URL) -> str | None:
    """The absolute path of a SQLite URL's file; None if it is in memory or another database."""
    name = url.database or ""
    if "uri" in url.query and name.startswith("file:"):
        name = unquote(urlsplit(name).path)
    in_memory = name in ("", ":memory:") or url.query.get("mode") == "memory"
    return None if in_memory or url.get_backend_name() != "sqlite" else os.path.abspath(name)


def open_engine(url: URL, connections: int, *, autocommit: bool) -> AnyEngine:
    """It connects on first use. The overflow is for the connection that stops a query."""
    options: dict[str, Any] = {"pool_size": connections, "max_overflow": connections}
    backend = url.get_backend_name()
    if backend == "sqlite":
        return create_engine(url, creator=lambda: _read_only(url), poolclass=QueuePool, **options)
    if autocommit and backend in ("postgresql", *MYSQL):
        options["isolation_level"] = "AUTOCOMMIT"  # saves two round trips in three
    try:
        if not url.get_dialect().is_async:
            return create_engine(url, **options)
        if url.get_driver_name() == "asyncpg":
            url, options["connect_args"] = URL.create(url.drivername), _asyncpg_arguments(url)
        elif backend in MYSQL:
            defaults = {"charset": "utf8mb4", "connect_timeout": str(_CONNECT_SECONDS)}
            url = url.set(query=defaults | dict(url.query))
        return create_async_engine(url, **options)
    except NoSuchModuleError:
        raise ValueError(f"no SQLAlchemy dialect is installed for {url.drivername}://") from None
    except ImportError as error:
        if extra := _EXTRAS.get(url.get_driver_name()):
            raise missing_extra(f"{backend}://", extra) from error
        raise ImportError(f"{backend} needs its driver: install {error.name}") from error


def _read_only(url: URL) -> sqlite3.Connection:
    flags = "".join(f"&{key}={url.query[key]}" for key in ("immutable", "vfs") if key in url.query)
    uri = f"{Path(str(url.database)).as_uri()}?mode=ro{flags}"
    timeout = float(str(url.query.get("timeout", 5)))
    return sqlite3.connect(uri, uri=True, timeout=timeout, check_same_thread=False)


def _asyncpg_arguments(url: URL) -> dict[str, Any]:
    """asyncpg understands libpq's options, such as sslmode, only as part of a URL."""
    renamed = {"sslmode": url.query["ssl"]} if "ssl" in url.query else {}
    plain = url.difference_update_query(["connect_timeout", "ssl"]).update_query_dict(renamed)
    return {
        "dsn": plain.set(drivername="postgresql").render_as_string(hide_password=False),
        "timeout": float(str(url.query.get("connect_timeout", _CONNECT_SECONDS))) or None,
    }


def public_name(url: URL) -> str:
    """The database, without its login, driver or options."""
    path = sqlite_file(url)
    name = URL.create(url.get_backend_name(), None, None, url.host, url.port, path or url.database)
    return unquote(name.render_as_string())


def locating_options(url: URL) -> list[tuple[str, str]]:
    """What else may choose the database. It is for hashing, not for showing."""
    options = {
        key: _ODBC_LOGIN.sub("", str(value))
        for key, value in url.query.items()
        if key != "user" and not _SECRET_OPTION.search(key)
    }
    if not url.database:
        options["user"] = url.username or ""  # a server's default database depends on the user
    return sorted(options.items())


def secrets_in(url: URL) -> list[str]:
    found = [str(url.password or "")]
    for key, values in url.normalized_query.items():
        for value in values:
            found += [value] if _SECRET_OPTION.search(key) else _ODBC_LOGIN.findall(value)
    return sorted(filter(None, found), key=len, reverse=True)
