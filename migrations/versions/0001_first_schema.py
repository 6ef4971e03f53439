"""Datasets, jobs and their results, schedules, API keys and workers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)
SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "api_keys",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("scope", sa.String(), nullable=False),
        sa.Column("digest", sa.String(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    op.create_table(
        "datasets",
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("version", sa.String()),
        sa.Column("checked_at", MOMENT),
        sa.Column("validators", sa.JSON()),
        sa.Column("refresh_error", sa.JSON()),
        sa.PrimaryKeyConstraint("name", name="pk_datasets"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("seen_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )
    op.create_table(
        "dataset_versions",
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("version", sa.String(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("notes", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.name"], name="fk_dataset_versions_dataset", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("dataset", "version", name="pk_dataset_versions"),
    )
    op.create_table(
        "schedules",
        sa.Column("seq", SERIAL, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("definition", sa.JSON(), nullable=False),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("next_run_at", MOMENT),
        sa.Column("fitted", sa.String()),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.name"], name="fk_schedules_dataset"),
        sa.PrimaryKeyConstraint("seq", name="pk_schedules"),
        sa.UniqueConstraint("id", name="uq_schedules_id"),
    )
    op.create_index("ix_schedules_next_run_at", "schedules", ["next_run_at"])
    op.create_table(
        "jobs",
        sa.Column("seq", SERIAL, nullable=False),
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("status", sa.String(), nullable=False),
        sa.Column("priority", sa.SmallInteger(), nullable=False),
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("region", sa.String()),
        sa.Column("model", sa.String()),
        sa.Column("forecast_from", sa.Date()),
        sa.Column("schedule_id", sa.String()),
        sa.Column("run_id", sa.String()),
        sa.Column("unique_key", sa.String()),
        sa.Column("request_digest", sa.String()),
        sa.Column("request_id", sa.String()),
        sa.Column("program_version", sa.String()),
        sa.Column("progress", sa.Double(), nullable=False),
        sa.Column("stage", sa.String(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("lease", sa.String()),
        sa.Column("lease_expires", sa.Double()),
        sa.Column("woken_at", sa.Double()),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("started_at", MOMENT),
        sa.Column("finished_at", MOMENT),
        sa.Column("request", sa.JSON(), nullable=False),
        sa.Column("data", sa.JSON()),
        sa.Column("error", sa.JSON()),
        sa.Column("checkpoint", sa.JSON()),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.name"], name="fk_jobs_dataset"),
        sa.ForeignKeyConstraint(["run_id"], ["jobs.id"], name="fk_jobs_run_id", ondelete="SET NULL"),
        sa.ForeignKeyConstraint(["schedule_id"], ["schedules.id"], name="fk_jobs_schedule_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("seq", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("unique_key", name="uq_jobs_unique_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_dataset_kind_seq", "jobs", ["dataset", "kind", "seq"])
    op.create_index(
        "ix_jobs_dataset_region_model_forecast_from_seq", "jobs", ["dataset", "region", "model", "forecast_from", "seq"]
    )
    op.create_index("ix_jobs_kind_seq", "jobs", ["kind", "seq"])
    op.create_index("ix_jobs_model_kind_seq", "jobs", ["model", "kind", "seq"])
    op.create_index("ix_jobs_region_kind_seq", "jobs", ["region", "kind", "seq"])
    op.create_index("ix_jobs_run_id", "jobs", ["run_id"])
    op.create_index("ix_jobs_schedule_id_seq", "jobs", ["schedule_id", "seq"])
    op.create_index("ix_jobs_status_kind_seq", "jobs", ["status", "kind", "seq"])
    op.create_index("ix_jobs_status_priority_seq", "jobs", ["status", "priority", "seq"])
    op.create_table(
        "series",
        sa.Column("dataset", sa.String(), nullable=False),
        sa.Column("version", sa.String(), nullable=False),
        sa.Column("region", sa.String(), nullable=False),
        sa.Column("first_day", sa.Date(), nullable=False),
        sa.Column("last_day", sa.Date(), nullable=False),
        sa.Column("population", sa.BigInteger()),
        sa.Column("names", sa.JSON(), nullable=False),
        sa.Column("observations", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["dataset", "version"],
            ["dataset_versions.dataset", "dataset_versions.version"],
            name="fk_series_dataset_version",
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("dataset", "version", "region", name="pk_series"),
    )
    op.create_table(
        "results",
        sa.Column("job_id", sa.String(), nullable=False),
        sa.Column("summary", sa.JSON(), nullable=False),
        sa.Column("tables", sa.LargeBinary()),
        sa.ForeignKeyConstraint(["job_id"], ["jobs.id"], name="fk_results_job_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", name="pk_results"),
    )
