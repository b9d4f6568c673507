"""What tells one graph from another: in a cache file, and among sources and their callers."""

import hashlib
import inspect
import os
import re
from typing import Any

from sqlalchemy import URL, Engine, Executable

from kstar_stream.sources._fingerprint import Settings
from kstar_stream.sources._sql.attempt import private
from kstar_stream.sources._sql.database import Database
from kstar_stream.sources._sql.options import Options

# Cache files hold keys that were made with these two patterns, so neither may change.
_LEFT_OUT_OF_KEY = re.compile("pass|pwd|secret|token|key|credential", re.IGNORECASE)
_ODBC_LOGIN = re.compile(r"\b(?:pwd|password|uid)=(\{(?:[^}]|\}\})*\}|[^;]*)", re.IGNORECASE)

# The drivers' arguments that choose a database or a schema.
_LOCATING_ARGUMENTS = (
    *("host", "hostaddr", "port", "unix_socket", "service", "dsn", "database", "dbname", "db"),
    *("init_command", "read_default_file", "read_default_group"),
)


def cache_key(database: Database, options: Options) -> str:
    later = ("direction", "relation")  # unless set, these are in no key that a cache file holds
    fields = {name: x for name, x in vars(options).items() if name not in later or x}
    table = options.table
    if not isinstance(table, str):
        compiled = options.compiled(database.engine.dialect)
        fields["table"] = (str(compiled), compiled.params)
    # Hashed, since a query's values or a URL's options may be private.
    details = repr((fields, _locating_options(database.url)))
    digest = hashlib.sha256(details.encode()).hexdigest()[:32]
    return f"sql {database.name} {table if isinstance(table, str) else 'query'} {digest}"


def cache_settings(database: Database, options: Options) -> Settings:
    """What chooses the graph but is not in the key."""
    url, engine = database.url, database.engine
    creator, arguments = (None, {}) if database.is_owned else _how_it_connects(engine)
    search_path = (arguments.get("server_settings") or {}).get("search_path")
    decisive: dict[str, Any] = {
        "connect_args": [(key, arguments[key]) for key in _LOCATING_ARGUMENTS if key in arguments],
        "creator": creator,
        "schema_translate_map": _schema_map(database, options),
        "search_path": search_path or _search_path_in(arguments.get("options")),
    }
    given = {*url.query, *arguments, *url.translate_connect_args()}
    for variable, overriders in {
        "PGDATABASE": {"database", "dbname"},
        "PGHOST": {"host"},
        "PGPORT": {"port"},
        "PGSERVICE": {"service"},
        "PGOPTIONS": {"options"},
    }.items():
        applies = engine.name == "postgresql" and given.isdisjoint(overriders)
        decisive[variable] = os.environ.get(variable) if applies else None
    user = url.username or url.query.get("user") or arguments.get("user")
    if engine.name == "postgresql":  # each role may have its own search_path
        user = user or os.environ.get("PGUSER")
    decisive["PGOPTIONS"] = _search_path_in(decisive["PGOPTIONS"])
    return Settings(decisive, {"user": user}, _doubt(database, creator))


def facts_key(database: Database, options: Options, query: str) -> Any:
    """The same for sources that differ only in the values in their `query`."""
    types = getattr(options.table, "exported_columns", ())
    fields = vars(options) | {"table": query or options.table}
    schemas = repr(_schema_map(database, options))
    return database.name, *fields.values(), *(type(each.type) for each in types), schemas


def may_tell_callers_apart(database: Database) -> bool:
    """Whether some code of the user's runs with each query, and so could choose its rows."""
    if database.is_owned:
        return False
    events = database.engine.dispatch
    hooks = [*events.before_execute, *events.before_cursor_execute]
    hooks += database.engine.dialect.dispatch.do_execute
    return bool(hooks or _doubt(database, _how_it_connects(database.engine)[0]))


def _locating_options(url: URL) -> list[tuple[str, str]]:
    options = {
        key: _ODBC_LOGIN.sub("", str(value))
        for key, value in url.query.items()
        if key != "user" and not _LEFT_OUT_OF_KEY.search(key)
    }
    if not url.database:
        options["user"] = url.username or ""  # a server's default database depends on the user
    return sorted(options.items())


def _schema_map(database: Database, options: Options) -> list[tuple[Any, Any]] | None:
    if isinstance(options.table, str):  # a table given by name is never translated
        return None
    settings = dict(database.bind.get_execution_options())
    query = getattr(options.table, "element", options.table)
    if isinstance(query, Executable):
        settings |= query.get_execution_options()
    schemas = settings.get("schema_translate_map") or {}
    # SQLAlchemy adds "_none" to the user's own dict when it first uses it.
    return sorted((each for each in schemas.items() if each[0] != "_none"), key=repr) or None


def _search_path_in(options: str | None) -> str | None:
    """From libpq's `options`, whose other settings, such as time limits, change no edge."""
    found = re.findall(r"search[_-]path=((?:\\.|\S)*)", options or "")
    return found[-1] if found else None


def _how_it_connects(engine: Engine) -> tuple[Any, dict[str, Any]]:
    """A user's `creator`, or else their `connect_args`. SQLAlchemy keeps them only in a closure."""
    creator = private(engine.pool, "_creator")
    if not _is_sqlalchemys(creator):
        return creator, {}
    variables = inspect.getclosurevars(creator).nonlocals
    usual = engine.dialect.create_connect_args(engine.url)[1]
    if (arguments := variables.get("cparams")) is None:  # then it is as unknown as a user's
        return variables.get("async_creator", creator), {}
    added = {key: value for key, value in arguments.items() if usual.get(key) != value}
    return None, added


def _doubt(database: Database, creator: Any) -> str | None:
    engine = database.engine
    if database.is_owned:
        return None
    if database.is_borrowed:
        return "it reads through a session or connection, whose settings and writes are its own"
    if creator is not None:
        return "its engine has a creator function, which may connect anywhere"
    session = database.new_session()
    hooks = [*engine.dialect.dispatch.do_connect, *engine.dispatch.engine_connect]
    hooks += [*engine.dispatch.begin, *engine.pool.dispatch.connect, *engine.pool.dispatch.checkout]
    if session is not None:
        hooks += [*session.dispatch.do_orm_execute, *session.dispatch.after_begin]
    if not all(map(_is_sqlalchemys, hooks)):
        return "an event hook may change its search_path or its rows"
    return None


def _is_sqlalchemys(function: Any) -> bool:
    return str(getattr(function, "__module__", "")).startswith("sqlalchemy.")
