"""What has been delivered of an alert, what receivers have asked for, and how far a version's regions reach."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_DEFAULT_HORIZON = 28


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("receipts", sa.JSON()))
    op.add_column("dataset_versions", sa.Column("common_day", sa.Date()))
    op.create_table(
        "channel_states",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("paused_until", sa.Double()),
        sa.Column("gone", sa.String()),
        sa.Column("cause", sa.String()),
        sa.PrimaryKeyConstraint("name", name="pk_channel_states"),
    )
    _leave_out_default_horizons()


def _leave_out_default_horizons() -> None:
    """A template's 28 days stood for the default, which is three months for monthly data. Now they are 28 days."""
    db, schedules = op.get_bind(), sa.table("schedules", sa.column("id"), sa.column("definition", sa.JSON()))
    for schedule_id, definition in db.execute(sa.select(schedules)).all():
        for template in definition.get("calibrations", ()):
            if template.get("horizon_days") == _DEFAULT_HORIZON:
                del template["horizon_days"]
        db.execute(sa.update(schedules).where(schedules.c.id == schedule_id).values(definition=definition))
    jobs = sa.table("jobs", *map(sa.column, ("kind", "status", "horizon_days", "data")))
    unplanned = jobs.c.kind == "calibration", jobs.c.status.in_(("queued", "running")), jobs.c.data.is_(None)
    db.execute(sa.update(jobs).where(*unplanned, jobs.c.horizon_days == _DEFAULT_HORIZON).values(horizon_days=None))
