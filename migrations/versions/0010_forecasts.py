"""A forecast of many regions is one job, which stores a row for each or completes a schedule's calibrations."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.add_column("jobs", sa.Column("part_of", _SERIAL))
    op.create_index("ix_jobs_part_of", "jobs", ["part_of"])
    op.create_table(
        "region_forecasts",
        sa.Column("job_seq", _SERIAL, nullable=False),
        sa.Column("region", sa.String(), nullable=False),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.Column("tables", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("job_seq", "region", name="pk_region_forecasts"),
        sa.ForeignKeyConstraint(["job_seq"], ["jobs.seq"], name="fk_region_forecasts_job_seq", ondelete="CASCADE"),
    )
