"""What schedules, the feed and retention ask about a job gets columns of its own."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Only ALTER TABLE, since rebuilding `jobs` on SQLite would cascade into `results`.
    for name in ("data_version", "scheduled_by", "template"):
        op.add_column("jobs", sa.Column(name, sa.String()))
    op.add_column("jobs", sa.Column("horizon_days", sa.Integer()))
    op.execute("ALTER TABLE jobs RENAME COLUMN woken_at TO queued_at")
    op.execute("UPDATE jobs SET priority = 3 WHERE priority = 2")  # backtests, to make room for a waiting run
    op.execute(
        "UPDATE jobs SET scheduled_by = (SELECT runs.schedule_id FROM jobs AS runs WHERE runs.id = jobs.run_id) "
        "WHERE run_id IS NOT NULL"
    )
    _copy_from_requests()
    op.create_index("ix_jobs_dataset_data_version", "jobs", ["dataset", "data_version"])
    op.create_index("ix_jobs_scheduled_by_data_version", "jobs", ["scheduled_by", "data_version"])
    op.execute("ALTER TABLE schedules DROP COLUMN fitted")
    for name in ("unique_key", "request_digest"):
        op.add_column("schedules", sa.Column(name, sa.String()))
    op.create_index("ix_schedules_unique_key", "schedules", ["unique_key"], unique=True)
    op.add_column("workers", sa.Column("idle_seconds", sa.Double()))


def _copy_from_requests() -> None:
    """In Python, since Postgres cannot look into a JSON document that holds a NUL."""
    names = ("seq", "data_version", "horizon_days")
    jobs = sa.table("jobs", sa.column("request", sa.JSON), *map(sa.column, names))
    db, last = op.get_bind(), 0
    page = sa.select(jobs.c.seq, jobs.c.request).order_by(jobs.c.seq).limit(2000)
    while rows := db.execute(page.where(jobs.c.seq > last)).all():
        db.execute(
            sa.update(jobs).where(jobs.c.seq == sa.bindparam("number")),
            [{"number": seq} | {name: request.get(name) for name in names[1:]} for seq, request in rows],
        )
        last = rows[-1].seq
