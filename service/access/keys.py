"""API keys. Each has 256 random bits, so a plain SHA-256 of it is all that needs to be stored."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Literal

import sqlalchemy as sa

from epifit.support.errors import InputError, quote
from service.store.database import Record, now
from service.store.tables import api_keys

PREFIX = "epifit_"
Scope = Literal["read", "write"]

_ANY = sa.select(api_keys.c.id).limit(1)


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def create(db: sa.Connection, name: str, scope: Scope) -> tuple[str, str]:
    """The key's id, and the key, which cannot be shown again."""
    key_id, key = secrets.token_hex(4), PREFIX + secrets.token_urlsafe(32)
    db.execute(sa.insert(api_keys).values(id=key_id, name=name, scope=scope, digest=_digest(key), created_at=now()))
    return key_id, key


def revoke(db: sa.Connection, id_or_name: str) -> None:
    """The row stays, so that revoking the last key closes the service and does not open it."""
    live = api_keys.c.revoked_at.is_(None), (api_keys.c.id == id_or_name) | (api_keys.c.name == id_or_name)
    found = db.scalars(sa.select(api_keys.c.id).where(*live)).all()
    if len(found) != 1:
        cause = f"{len(found)} live keys have the id or name {quote(id_or_name)}."
        raise InputError("key", cause, "Give an id from `epifit keys list`.")
    db.execute(sa.update(api_keys).where(api_keys.c.id == found[0]).values(revoked_at=now()))


def listed(db: sa.Connection) -> Sequence[Record]:
    return db.execute(sa.select(api_keys).order_by(api_keys.c.created_at)).all()


def any_made(db: sa.Connection) -> bool:
    return db.scalar(_ANY) is not None


def find(db: sa.Connection, key: str) -> Record | None:
    live = api_keys.c.digest == _digest(key), api_keys.c.revoked_at.is_(None)
    return db.execute(sa.select(api_keys.c.id, api_keys.c.scope).where(*live)).first()
