"""Idempotency-Key: a repeat of a POST gives what the first one made."""

import hashlib
from dataclasses import dataclass
from typing import Annotated

import sqlalchemy as sa
from fastapi import Depends, Header, Request

from epifit.support.errors import InputError


@dataclass(frozen=True)
class Once:
    caller: str
    key: str | None

    def columns(self, kind: str, content: str) -> dict[str, str | None]:
        """What to store with the new row. `content` is what was asked."""
        key = self.key and f"{kind} {self.caller} {self.key}"
        return {"unique_key": key, "request_digest": _digest(content)}

    def earlier(self, engine: sa.Engine, table: sa.Table, kind: str, content: str, *former: str) -> str | None:
        """The id of the row that this key made, if there is one. `former` is the request as releases have put it."""
        key = self.columns(kind, content)["unique_key"]
        if key is None:
            return None
        with engine.connect() as db:
            row = db.execute(sa.select(table.c.id, table.c.request_digest).where(table.c.unique_key == key)).first()
        if row and row.request_digest not in map(_digest, (content, *former)):
            cause = "This key was used with a different request."
            raise InputError("Idempotency-Key", cause, "Use a new key for a new request.", "idempotency_key_reused")
        return row.id if row else None


def _digest(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


async def _once(
    request: Request,
    idempotency_key: Annotated[
        str | None, Header(pattern=r"^[ -~]{1,255}$", description="A repeat with the same key makes nothing new")
    ] = None,
) -> Once:
    return Once(request.state.caller, idempotency_key)


Idempotent = Annotated[Once, Depends(_once)]
