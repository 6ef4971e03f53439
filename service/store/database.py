"""Connections to Postgres or SQLite, and the little SQL in which they differ."""

import errno
import json
import logging
import sqlite3
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import partial
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from epifit.support.errors import InputError
from service.settings import Settings

# The database is down, locked, out of connections or not yet migrated.
TROUBLE = (
    sa.exc.OperationalError,
    sa.exc.InterfaceError,
    sa.exc.InternalError,
    sa.exc.ProgrammingError,
    sa.exc.TimeoutError,
)

Record = sa.Row[*tuple[Any, ...]]

_POSTGRES = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10, "keepalives_interval": 5}
# In milliseconds. A worker that freezes inside a transaction must not keep its job's row locked.
_TIMEOUTS = {"statement_timeout": 30_000, "idle_in_transaction_session_timeout": 10_000}
_LEAST_SQLITE = (3, 35)  # for RETURNING and DROP COLUMN
_INCREMENTAL = 2  # of SQLite's modes of auto_vacuum
_create_engine = partial(sa.create_engine, json_serializer=partial(json.dumps, separators=(",", ":")))
_SQLITE_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE)  # the second if its index of the log cannot grow
_POSTGRES_FULL = "53100"

log = logging.getLogger(__name__)


def is_disk_full(error: BaseException) -> bool:
    cause = getattr(error, "orig", error)
    return (
        getattr(cause, "sqlite_errorcode", None) in _SQLITE_FULL
        or getattr(cause, "sqlstate", None) == _POSTGRES_FULL
        or getattr(cause, "errno", None) == errno.ENOSPC
    )


def log_trouble(error: BaseException) -> None:
    log.warning("%s: %s", "the disk is full" if is_disk_full(error) else "the database did not answer", error)


def connect(settings: Settings) -> sa.Engine:
    shared: dict[str, Any] = {
        "json_serializer": lambda value: orjson.dumps(value).decode(),
        "json_deserializer": orjson.loads,
        "hide_parameters": True,
        "pool_size": 8,
        "max_overflow": 8,
        "pool_timeout": 10,
    }
    url = _url(settings)
    if url.get_backend_name() == "postgresql":
        return _postgres(url, shared)
    if sqlite3.sqlite_version_info < _LEAST_SQLITE:
        cause = f"This Python has SQLite {sqlite3.sqlite_version}, and epifit needs 3.35 or later."
        raise InputError("database", cause, "Use a newer Python, or set EPIFIT_DATABASE_URL to a Postgres database.")
    engine = _create_engine(url, connect_args={"timeout": 10}, **shared)
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _postgres(url: sa.URL, shared: Mapping[str, Any]) -> sa.Engine:
    """Nothing here outlives a transaction, so PgBouncer can stand between. The URL's own settings win."""
    ours = {name: value for name, value in _POSTGRES.items() if name not in url.query}
    engine = _create_engine(url, connect_args=ours | {"prepare_threshold": None}, pool_pre_ping=True, **shared)
    theirs = str(url.query.get("options", ""))
    if timeouts := "; ".join(f"SET LOCAL {name} = {ms}" for name, ms in _TIMEOUTS.items() if name not in theirs):
        sa.event.listen(engine, "begin", lambda db: db.exec_driver_sql(timeouts))
    return engine


def _url(settings: Settings) -> sa.URL:
    if settings.database_url is None:
        home = settings.home.expanduser()
        try:
            home.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise InputError(
                "EPIFIT_HOME", f"{home} cannot be made: {error.strerror}.", "Choose another folder."
            ) from None
        return sa.URL.create("sqlite", database=str(home / "epifit.sqlite3"))
    try:
        url = sa.make_url(settings.database_url.get_secret_value())
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql") and "@" not in (url.host or ""):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url
    remedy = "Write it as postgresql://user:password@host/database, with any @ in the password as %40."
    raise InputError("EPIFIT_DATABASE_URL", "It is not the address of a Postgres database or an SQLite file.", remedy)


def _configure_sqlite(connection: sqlite3.Connection, _: Any) -> None:
    for tries_left in range(100, -1, -1):
        try:
            if not connection.execute("PRAGMA page_count").fetchone()[0]:  # only an empty file can change this freely
                connection.execute("PRAGMA auto_vacuum=INCREMENTAL")
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:  # switching to WAL does not wait for another start's lock
            if not tries_left or "locked" not in str(error):
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous=FULL")  # an accepted job outlives a power cut
    connection.execute("PRAGMA foreign_keys=ON")
    connection.execute("PRAGMA journal_size_limit=4000000")  # or the log keeps the size of its largest transaction


def give_space_back(engine: sa.Engine) -> None:
    """SQLite's file shrinks only when told to. Postgres reuses its space by itself."""
    if engine.dialect.name != "sqlite":
        return
    with engine.connect() as db:
        if (db.exec_driver_sql("PRAGMA freelist_count").scalar() or 0) < 64:
            return
        ready = db.exec_driver_sql("PRAGMA auto_vacuum").scalar() == _INCREMENTAL
        shrink = "PRAGMA incremental_vacuum" if ready else "PRAGMA auto_vacuum=INCREMENTAL; VACUUM"  # a rewrite, once
        assert db.connection.driver_connection
        db.connection.driver_connection.executescript(f"{shrink}; PRAGMA wal_checkpoint(PASSIVE)")


def one_at_a_time(db: sa.Connection, key: int) -> None:
    """Keep others with this key out until the transaction ends. On SQLite, its first write has done so."""
    if db.dialect.name == "postgresql":
        db.execute(sa.select(sa.func.pg_advisory_xact_lock(key)))


class Clock(FunctionElement[float]):
    """The database's time in seconds, so that leases hold between machines whose clocks differ."""

    type = sa.Double()
    inherit_cache = True


@compiles(Clock, "postgresql")
def _postgres_clock(*_: Any, **__: Any) -> str:
    return "CAST(extract(epoch FROM clock_timestamp()) AS double precision)"


@compiles(Clock, "sqlite")
def _sqlite_clock(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


def now() -> datetime:
    return datetime.now(UTC)


def insert_unless_held(db: sa.Connection, table: sa.Table) -> sa.Insert:
    """An insert that passes over any row that would repeat a unique key."""
    insert = postgresql.insert if db.dialect.name == "postgresql" else sqlite.insert
    return insert(table).on_conflict_do_nothing()


def insert_new(db: sa.Connection, table: sa.Table, values: Mapping[str, Any]) -> bool:
    """Insert a row, unless it would repeat a unique key. Return whether it went in."""
    statement = insert_unless_held(db, table).values(values).returning(*table.primary_key)
    return db.execute(statement).first() is not None
