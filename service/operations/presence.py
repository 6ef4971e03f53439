"""Which workers are alive."""

import sqlalchemy as sa

from service.store.database import Clock, insert_new
from service.store.tables import workers


def check_in(engine: sa.Engine, worker_id: str) -> None:
    with engine.begin() as db:
        if not db.execute(sa.update(workers).where(workers.c.id == worker_id).values(seen_at=Clock())).rowcount:
            db.execute(sa.delete(workers).where(workers.c.seen_at < Clock() - 3600))
            insert_new(db, workers, {"id": worker_id, "seen_at": Clock()})


def check_out(engine: sa.Engine, worker_id: str) -> None:
    with engine.begin() as db:
        db.execute(sa.delete(workers).where(workers.c.id == worker_id))


def alive(db: sa.Connection, within_seconds: float) -> int:
    return db.scalar(sa.select(sa.func.count()).where(workers.c.seen_at > Clock() - within_seconds)) or 0
