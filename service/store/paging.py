"""Lists, a page at a time. A cursor is a position in an index, so a late page costs what the first does."""

from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import sqlalchemy as sa
from pydantic import BaseModel, Field

from service.store.database import Record

T = TypeVar("T")


class Page(BaseModel, Generic[T]):
    items: list[T]
    next_cursor: str | None = Field(description="Null on the last page")


def newest_first(
    db: sa.Connection, query: sa.Select[*tuple[Any, ...]], seq: sa.Column[int], cursor: int | None, limit: int
) -> tuple[Sequence[Record], str | None]:
    rows = db.execute((query.where(seq < cursor) if cursor else query).order_by(seq.desc()).limit(limit + 1)).all()
    return rows[:limit], str(rows[limit - 1].seq) if len(rows) > limit else None
