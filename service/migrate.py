"""Bringing a database up to this release."""

from functools import cache
from importlib.resources import files

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from epifit.support.errors import InputError
from service.datasets.saving import add_built_in
from service.store.database import one_at_a_time

_LOCK = 0x657069666974  # "epifit"


def alembic_config(db: sa.Connection | None = None) -> Config:
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(files("migrations")).replace("%", "%%"))
    return config


@cache
def _revisions() -> tuple[str, ...]:
    return tuple(script.revision for script in ScriptDirectory.from_config(alembic_config()).walk_revisions())


def head() -> str:
    return _revisions()[0]


def revision_of(db: sa.Connection) -> str | None:
    return MigrationContext.configure(db).get_current_revision()


def migrate(engine: sa.Engine) -> None:
    """In one transaction and under a lock, so that two starts at once are safe and a failure changes nothing."""
    with engine.begin() as db:
        if db.dialect.name == "postgresql":
            db.exec_driver_sql("SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0")
            one_at_a_time(db, _LOCK)
        else:
            db.exec_driver_sql("BEGIN IMMEDIATE")
        if revision_of(db) not in (None, *_revisions()):
            raise InputError("database", "It was written by a later release of epifit.", "Upgrade epifit.")
        command.upgrade(alembic_config(db), "head")
    add_built_in(engine)
