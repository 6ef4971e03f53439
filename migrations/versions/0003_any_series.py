"""A version is made of parts, so that a revision stores only what changed. Each old version becomes one part."""

import json
import zlib

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    parts = op.create_table(
        "dataset_parts",
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("lineage", sa.String(), nullable=False),
        sa.Column("depth", sa.Integer(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.name"], name="fk_dataset_parts_dataset", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("dataset", "lineage", "depth", name="pk_dataset_parts"),
    )
    op.execute("ALTER TABLE dataset_versions RENAME COLUMN notes TO reading")
    op.add_column("dataset_versions", sa.Column("lineage", sa.String()))
    op.add_column("dataset_versions", sa.Column("depth", sa.Integer()))
    op.add_column("dataset_versions", sa.Column("stamp", sa.String()))
    db = op.get_bind()
    versions, series = (sa.Table(name, sa.MetaData(), autoload_with=db) for name in ("dataset_versions", "series"))
    for name, version, notes in db.execute(sa.select(versions.c.dataset, versions.c.version, versions.c.reading)).all():
        rows = db.execute(sa.select(series).where(series.c.dataset == name, series.c.version == version)).all()
        grids = [zlib.decompress(row.observations) for row in rows]
        regions = [
            [row.region, str(row.first_day), row.population, row.names, len(grid) // 8]
            for row, grid in zip(rows, grids, strict=True)
        ]
        content = b"".join([json.dumps({"format": 1, "regions": regions}).encode(), b"\n", *grids])
        key = {"lineage": f"first-{version}", "depth": 0}
        db.execute(sa.insert(parts).values(dataset=name, content=zlib.compress(content, 1), **key))
        mine = versions.c.dataset == name, versions.c.version == version
        db.execute(sa.update(versions).where(*mine).values(reading={"notes": notes}, stamp="", **key))
    op.drop_table("series")
