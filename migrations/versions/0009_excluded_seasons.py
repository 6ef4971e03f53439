"""The seasons that a dataset's levels leave out."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("excluded_seasons", sa.JSON()))
