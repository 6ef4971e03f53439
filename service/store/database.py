"""Connections to Postgres or SQLite, and the little SQL in which they differ."""

import sqlite3
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import orjson
import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from epifit.errors import InputError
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

_POSTGRES = {
    "connect_timeout": 3,
    "tcp_user_timeout": 10_000,
    # A worker that freezes inside a transaction must not keep its job's row locked.
    "options": "-c statement_timeout=30000 -c idle_in_transaction_session_timeout=10000",
}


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
        return sa.create_engine(url, connect_args=_POSTGRES, pool_pre_ping=True, **shared)
    engine = sa.create_engine(url, connect_args={"timeout": 10}, **shared)
    sa.event.listen(engine, "connect", _configure_sqlite)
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
            connection.execute("PRAGMA journal_mode=WAL")
            break
        except sqlite3.OperationalError as error:  # switching to WAL does not wait for another start's lock
            if not tries_left or "locked" not in str(error):
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous=FULL")  # an accepted job outlives a power cut
    connection.execute("PRAGMA foreign_keys=ON")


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


def insert_new(db: sa.Connection, table: sa.Table, values: Mapping[str, Any]) -> bool:
    """Insert a row, unless it would repeat a unique key. Return whether it went in."""
    insert = postgresql.insert if db.dialect.name == "postgresql" else sqlite.insert
    statement = insert(table).values(values).on_conflict_do_nothing().returning(*table.primary_key)
    return db.execute(statement).first() is not None
