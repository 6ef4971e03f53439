"""Alerts, their deliveries, and what is needed to raise each once."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    op.create_table(
        "awaited",
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("notify", sa.JSON(), nullable=False),
        sa.Column("review_id", sa.String()),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_awaited_job_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", name="pk_awaited"),
    )
    op.create_table(
        "watches",
        sa.Column("schedule_id", sa.String(), nullable=False),
        sa.Column("reviews", sa.Integer(), nullable=False),
        sa.Column("memory", sa.JSON(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["schedule_id"], ["schedules.id"], name="fk_watches_schedule_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("schedule_id", name="pk_watches"),
    )
    op.create_table(
        "alerts",
        sa.Column("seq", serial, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("type", sa.String(), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("region", sa.String()),
        sa.Column("schedule_id", sa.String()),
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("data", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name="pk_alerts"),
        sa.UniqueConstraint("id", name="uq_alerts_id"),
        sqlite_autoincrement=True,
    )
    for column in ("dataset", "region", "schedule_id", "job_id"):
        op.create_index(f"ix_alerts_{column}_seq", "alerts", [column, "seq"])
    op.create_table(
        "deliveries",
        sa.Column("alert_seq", serial, nullable=False),
        sa.Column("channel", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("due", sa.Double()),
        sa.Column("claim", sa.String()),
        sa.Column("error", sa.String()),
        sa.Column("delivered_at", sa.DateTime(timezone=True)),
        sa.ForeignKeyConstraint(["alert_seq"], ["alerts.seq"], name="fk_deliveries_alert_seq", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("alert_seq", "channel", name="pk_deliveries"),
    )
    op.create_index("ix_deliveries_status_channel_due", "deliveries", ["status", "channel", "due"])
    op.create_index("ix_deliveries_claim", "deliveries", ["claim"])
