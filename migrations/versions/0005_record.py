"""The live record, and a source's credit."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("credit", sa.String()))
    op.create_table(
        "record",
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("origin", sa.Date(), nullable=False),
        sa.Column("region", sa.String(), nullable=False),
        sa.Column("series", sa.String(), nullable=False),
        sa.Column("schedule_id", sa.String(), nullable=False),
        sa.Column("template", sa.String(), nullable=False),
        sa.Column("model", sa.String(), nullable=False),
        sa.Column("step", sa.String(), nullable=False),
        sa.Column("known_until", sa.Date(), nullable=False),
        sa.Column("quantiles", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.name"], name="fk_record_dataset", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("dataset", "origin", "region", "series", "schedule_id", "template", name="pk_record"),
        sqlite_with_rowid=False,
    )
