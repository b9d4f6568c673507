"""Turns a URL, as people and hosting providers write it, into an engine."""

import json
import os
import re
import sqlite3
import ssl
from copy import copy
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from sqlalchemy import URL, Engine, QueuePool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, NoSuchModuleError
from sqlalchemy.ext.asyncio import create_async_engine

from kstar_stream.sources._extras import missing_extra

MYSQL = ("mysql", "mariadb")
EMBEDDED = {"sqlite": "SQLite", "duckdb": "DuckDB"}

_DRIVERS = {
    "postgres": "postgresql+asyncpg",
    "postgresql": "postgresql+asyncpg",
    "mysql": "mysql+aiomysql",
    "mariadb": "mariadb+aiomysql",
}
_EXTRAS = {"asyncpg": "postgresql", "psycopg": "postgresql", "aiomysql": "mysql"}
_CONNECT_SECONDS = 10
_SEVERAL_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^/]*@)?)([^/?@]*,[^/?@]*)(/[^?]*|)\??(.*)")
# Providers print these for other clients, such as Prisma. No server knows them.
_FOR_OTHER_CLIENTS = (
    *("pgbouncer", "connection_limit", "pool_timeout", "schema", "supa"),
    *("statement_cache_size", "prepared_statement_cache_size"),
)
_LIBPQ_ONLY = re.compile(
    "channel_binding|keepalives.*|tcp_user_timeout|gssencmode|gssdelegation|hostaddr"
    "|load_balance_hosts|require_auth|requirepeer|fallback_application_name"
    "|ssl(sni|compression|certmode|crldir)"
)
_MYSQL_TLS_OPTION = re.compile("ssl.*|tls|usessl|requiressl|verifyservercertificate", re.IGNORECASE)
# MySQL's modes, each under the names that other clients give it.
_TLS_MODES = {
    "disabled": ("disable", "false", "0"),
    "preferred": ("prefer",),
    "required": ("require", "skipverify", "acceptinvalidcerts"),
    "verifyca": (),
    "verifyidentity": ("verifyfull", "strict", "true", "1"),
}


def parse_url(text: str | URL) -> URL:
    """Errors do not quote the URL, since it may hold a password."""
    url = _parsed(text) or _parsed(_with_hosts_as_options(str(text)))
    if url is None:
        raise ValueError(
            "not a database URL; write sqlite:///file.db, postgresql://user@host/name "
            "or mysql://user@host/name"
        )
    backend, path = url.get_backend_name(), database_file(url)
    if is_in_memory(url):
        raise ValueError(
            f"this URL names no {EMBEDDED[backend]} file; write {backend}:///relative.db or "
            f"{backend}:////absolute.db, or pass the engine of an in-memory database"
        )
    if path is not None:
        return url.set(drivername=backend, database=path).difference_update_query(["uri", "mode"])
    if url.password and "@" in f"{url.host}{url.database}":
        raise ValueError("in a database URL, write a password's @ as %40")
    return url.set(drivername=_DRIVERS.get(url.drivername, url.drivername))


def _parsed(text: str | URL) -> URL | None:
    try:
        return make_url(text)
    except (ArgumentError, ValueError):
        return None


def _with_hosts_as_options(text: str) -> str:
    """Rewrites libpq's `a:1,b:2/name` as SQLAlchemy's `/name?host=a:1&host=b:2`."""
    if (match := _SEVERAL_HOSTS.fullmatch(text)) is None:
        return text
    login, hosts, database, options = match.groups()
    if not all(re.fullmatch(r"[\w.-]+(:\d+)?", host) for host in hosts.split(",")):
        return text  # it may be a password with no host after it
    return f"{login}{database or '/'}?host={hosts.replace(',', '&host=')}&{options}"


def is_in_memory(url: URL) -> bool:
    name = _file_name(url)
    is_nameless = not name or name.startswith(":memory:") or url.query.get("mode") == "memory"
    return url.get_backend_name() in EMBEDDED and is_nameless


def database_file(url: URL) -> str | None:
    """The absolute path of a SQLite or DuckDB file, or None for any other database."""
    backend, name = url.get_backend_name(), _file_name(url)
    is_hosted = backend == "duckdb" and re.match(r"\w{2,}:", name)  # such as s3: or md:
    is_file = backend in EMBEDDED and not is_in_memory(url) and not is_hosted
    return os.path.abspath(name) if is_file else None


def _file_name(url: URL) -> str:
    name = url.database or ""
    return unquote(urlsplit(name).path) if "uri" in url.query and name.startswith("file:") else name


def public_name(url: URL) -> str:
    """The database, without its login, driver or options."""
    database = database_file(url) or url.database
    name = URL.create(url.get_backend_name(), None, None, url.host, url.port, database)
    return unquote(name.render_as_string())


def connect_seconds(url: URL) -> float | None:
    return float(str(url.query.get("connect_timeout", _CONNECT_SECONDS))) or None


def open_engine(url: URL, connections: int, *, autocommit: bool) -> Engine:
    """An engine that connects on first use. For an async driver, this is its synchronous side.

    It has its own pool, but starts with what an earlier one learnt of a PostgreSQL server.
    """
    if url.get_backend_name() != "postgresql":
        return _new_engine(url, connections, autocommit)
    earlier = _earlier_engine(url, connections, autocommit)
    if not earlier or earlier[0].dialect.server_version_info is None:
        earlier[:] = [_new_engine(url, connections, autocommit)]
    engine = copy(earlier[0])
    engine.dispose(close=False)
    return engine


@lru_cache(maxsize=16)
def _earlier_engine(*arguments: object) -> list[Engine]:
    return []


def _new_engine(url: URL, connections: int, autocommit: bool) -> Engine:
    # The caller limits the connections in use. Stopping a query may take one more, and a
    # connection that was given up for lost must not count at all.
    options: dict[str, Any] = {"pool_size": connections, "max_overflow": -1}
    backend = url.get_backend_name()
    if backend == "sqlite":
        return create_engine(url, creator=lambda: _open_sqlite(url), poolclass=QueuePool, **options)
    if backend in ("postgresql", *MYSQL):
        url = url.difference_update_query(_FOR_OTHER_CLIENTS)
        if autocommit:
            options["isolation_level"] = "AUTOCOMMIT"  # saves two round trips in three
    try:
        if backend == "postgresql":
            url, options["connect_args"] = _postgresql_arguments(url)
        elif backend in MYSQL:
            url, options["connect_args"] = _mysql_arguments(url)
        if url.get_dialect().is_async:
            return create_async_engine(url, **options).sync_engine
        engine = create_engine(url, **options)
    except NoSuchModuleError:
        if backend == "duckdb":
            raise missing_extra("duckdb://", "duckdb") from None
        raise ValueError(f"no SQLAlchemy dialect is installed for {url.drivername}://") from None
    except ImportError as error:
        if extra := _EXTRAS.get(url.get_driver_name()):
            raise missing_extra(f"{backend}://", extra) from error
        raise ImportError(f"{backend} needs its driver: install {error.name}") from error
    if backend == "duckdb":
        event.listen(engine, "do_connect", _open_duckdb)
    return engine


def _open_sqlite(url: URL) -> sqlite3.Connection:
    flags = "".join(f"&{key}={url.query[key]}" for key in ("immutable", "vfs") if key in url.query)
    uri = f"{Path(str(url.database)).as_uri()}?mode=ro{flags}"
    timeout = float(str(url.query.get("timeout", 5)))
    return sqlite3.connect(uri, uri=True, timeout=timeout, check_same_thread=False)


def _open_duckdb(dialect: Any, _: object, arguments: Any, options: dict[str, Any]) -> Any:
    """Read-only, so that several processes can share the file."""
    try:
        return dialect.connect(*arguments, **options | {"read_only": True})
    except Exception as error:
        if "different configuration" not in str(error):
            raise
    return dialect.connect(*arguments, **options)  # this process already has it open for writing


def _postgresql_arguments(url: URL) -> tuple[URL, dict[str, Any]]:
    """Statements are never prepared under a name, for the reason given in `attempt.adapted`."""
    driver = url.get_driver_name()
    if driver not in ("asyncpg", "psycopg"):
        return url, {}
    if "ssl" in url.query:
        mode = str(url.query["ssl"])
        mode = {"true": "require", "false": "disable"}.get(mode, mode)
        url = url.difference_update_query(["ssl"]).update_query_dict({"sslmode": mode})
    # asyncpg would send libpq's own options to the server, and try only the last of many hosts.
    needs_libpq = isinstance(url.query.get("host"), tuple) or any(map(_LIBPQ_ONLY.match, url.query))
    if driver == "asyncpg" and needs_libpq:
        url = url.set(drivername="postgresql+psycopg")
    if url.get_driver_name() == "psycopg":
        defaults = {"connect_timeout": str(_CONNECT_SECONDS)}
        return url.set(query=defaults | dict(url.query)), {"prepare_threshold": None}
    # asyncpg understands options such as sslmode only as part of a URL.
    plain = url.difference_update_query(["connect_timeout"]).set(drivername="postgresql")
    return URL.create(url.drivername), {
        "dsn": plain.render_as_string(hide_password=False),
        "timeout": connect_seconds(url),
        "statement_cache_size": 0,
        "prepared_statement_name_func": str,  # gives the empty name
    }


def _mysql_arguments(url: URL) -> tuple[URL, dict[str, Any]]:
    if url.get_dialect().is_async:
        defaults = {"charset": "utf8mb4", "connect_timeout": str(_CONNECT_SECONDS)}
        url = url.set(query=defaults | dict(url.query))
    tls = {key: str(value) for key, value in url.query.items() if _MYSQL_TLS_OPTION.fullmatch(key)}
    if not tls or url.get_driver_name() not in ("aiomysql", "pymysql"):
        return url, {}
    # aiomysql goes on in plain text if the server offers no TLS. PyMySQL refuses to.
    url = url.difference_update_query(tls).set(drivername=f"{url.get_backend_name()}+pymysql")
    return url, _tls_arguments(tls)


def _tls_arguments(given: dict[str, str]) -> dict[str, Any]:
    """PyMySQL's arguments for the TLS options of a URL, however their names are punctuated."""
    options = {_letters(key): value for key, value in given.items()}
    mode = _tls_mode(options)
    files = [options.pop(f"ssl{name}", None) for name in ("ca", "capath", "cert", "key")]
    password, ciphers = options.pop("sslkeypassword", None), options.pop("sslcipher", None)
    if unknown := [key for key in given if _letters(key) in options]:
        raise ValueError(
            f"the URL's option {unknown[0]} is not understood; the TLS options are ssl-mode, "
            "ssl_ca, ssl_capath, ssl_cert, ssl_key, ssl_key_password and ssl_cipher"
        )
    if mode in ("disabled", "preferred"):
        return {"ssl_disabled": mode == "disabled"}
    authority, folder, certificate, key = files
    try:
        context = ssl.create_default_context(cafile=authority, capath=folder)
        if certificate:
            context.load_cert_chain(certificate, key, password or "")
        if ciphers:
            context.set_ciphers(ciphers)
    except OSError as error:
        named = ", ".join(filter(None, [*files, ciphers]))
        raise ValueError(f"the URL's TLS settings ({named}) cannot be used: {error}") from None
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT  # MySQL's own certificates would fail it
    context.check_hostname = mode == "verifyidentity"
    context.verify_mode = ssl.CERT_NONE if mode == "required" else ssl.CERT_REQUIRED
    return {"ssl": context}


def _tls_mode(options: dict[str, str]) -> str:
    """One of `_TLS_MODES`. The options that choose it are taken out of `options`."""

    def switch(*names: str) -> bool | None:
        values = [options.pop(name).lower() for name in names if name in options]
        return values[0] not in ("false", "no", "off", "0") if values else None

    is_disabled, is_wanted = switch("ssldisabled"), switch("requiressl", "usessl")
    checks_certificate = switch("sslverifycert", "verifyservercertificate")
    checks_host = switch("sslverifyidentity", "sslcheckhostname")
    modes = [options.pop(key) for key in ("sslmode", "sslaccept", "ssl", "tls") if key in options]
    if modes and modes[0].startswith("{"):  # JSON, as printed for Node.js
        return "verifyidentity" if json.loads(modes[0]).get("rejectUnauthorized", 1) else "required"
    if modes:
        for mode, other_names in _TLS_MODES.items():
            if _letters(modes[0]) in (mode, *other_names):
                return mode
        raise ValueError(
            f"{modes[0]!r} is not a TLS mode; write ssl-mode=DISABLED, PREFERRED, REQUIRED, "
            "VERIFY_CA or VERIFY_IDENTITY"
        )
    if is_disabled or is_wanted is False:
        return "disabled"
    has_authority = "sslca" in options or "sslcapath" in options
    if checks_host or checks_certificate or (has_authority and checks_certificate is None):
        return "verifyca" if checks_host is False else "verifyidentity"
    has_said_how = options or checks_host is not None or checks_certificate is not None
    return "required" if is_wanted or has_said_how else "preferred"


def _letters(text: str) -> str:
    return re.sub("[-_]", "", text).lower()
