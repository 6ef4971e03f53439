"""The schema. A change here needs a new migration, and a test compares the two."""

from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Column, ForeignKey, Index, String, Table

metadata = sa.MetaData(
    naming_convention={
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "fk": "fk_%(table_name)s_%(column_0_N_name)s",
        "pk": "pk_%(table_name)s",
    }
)


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC, which SQLite would give back without its zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Any) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


Json = sa.JSON(none_as_null=True)
Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

datasets = Table(
    "datasets",
    metadata,
    Column("name", String, primary_key=True),
    Column("kind", String, nullable=False),  # source, synthetic or upload
    Column("version", String),  # the current one
    Column("checked_at", Moment),
    Column("validators", Json),  # what lets the next pull be conditional
    Column("refresh_error", Json),  # of the last pull, if it failed
    Column("credit", String),
    Column("disease", String),
    Column("excluded_seasons", Json),  # a day in each that its levels leave out
)

outlines = Table(  # a user's own, for the map
    "outlines",
    metadata,
    Column("dataset", ForeignKey("datasets.name", ondelete="CASCADE"), primary_key=True),
    Column("digest", String, nullable=False),
    Column("property", String, nullable=False),  # of its features, which holds the regions' names or codes
    Column("credit", String),
    Column("content", sa.LargeBinary, nullable=False),  # the GeoJSON as it was sent, compressed
)

bulletin_figures = Table(  # kept only to save working them out again
    "bulletin_figures",
    metadata,
    Column("dataset", ForeignKey("datasets.name", ondelete="CASCADE"), primary_key=True),
    Column("edition", String, primary_key=True),  # a digest of all that they depend on
    Column("region", String, primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("figures", String, nullable=False),
)

versions = Table(
    "dataset_versions",
    metadata,
    Column("dataset", ForeignKey("datasets.name", ondelete="CASCADE"), primary_key=True),
    Column("version", String, primary_key=True),
    Column("created_at", Moment, nullable=False),
    Column("last_day", sa.Date, nullable=False),
    Column("reading", Json, nullable=False),  # how its file was read
    Column("lineage", String),
    Column("depth", sa.Integer),  # it is made of its lineage's parts up to this one
    Column("stamp", String),  # a digest of `reading`
    Column("common_day", sa.Date),  # the last that several regions reach; null if an earlier release stored it
)

parts = Table(
    "dataset_parts",
    metadata,
    Column("dataset", ForeignKey("datasets.name", ondelete="CASCADE"), primary_key=True),
    Column("lineage", String, primary_key=True),
    Column("depth", sa.Integer, primary_key=True),
    Column("content", sa.LargeBinary, nullable=False),
)

models = Table(
    "models",
    metadata,
    Column("name", String, primary_key=True),
    Column("document", Json, nullable=False),
    Column("updated_at", Moment, nullable=False),
)

schedules = Table(
    "schedules",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("id", String, nullable=False, unique=True),
    Column("dataset", ForeignKey("datasets.name"), nullable=False),
    Column("definition", Json, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("next_run_at", Moment, index=True),  # null while it is paused
    Column("unique_key", String, index=True, unique=True),  # an Idempotency-Key
    Column("request_digest", String),
)

jobs = Table(
    "jobs",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("id", String, nullable=False, unique=True),
    Column("kind", String, nullable=False),
    Column("status", String, nullable=False),
    Column("priority", sa.SmallInteger, nullable=False),
    Column("dataset", ForeignKey("datasets.name"), nullable=False),
    Column("region", String),
    Column("model", String),
    Column("forecast_from", sa.Date),  # set once it has succeeded with a forecast
    Column("schedule_id", ForeignKey("schedules.id", ondelete="CASCADE")),
    Column("run_id", ForeignKey("jobs.id", ondelete="SET NULL")),
    Column("unique_key", String, unique=True),  # an Idempotency-Key, or a schedule's slot
    Column("request_digest", String),
    Column("request_id", String),
    Column("program_version", String),
    Column("progress", sa.Double, nullable=False),
    Column("stage", String, nullable=False),
    Column("attempts", sa.Integer, nullable=False),
    Column("lease", String),
    Column("lease_expires", sa.Double),  # these two are seconds on the database's clock
    Column("queued_at", sa.Double),
    Column("created_at", Moment, nullable=False),
    Column("started_at", Moment),
    Column("finished_at", Moment),
    Column("request", Json, nullable=False),
    Column("data", Json),
    Column("error", Json),
    Column("checkpoint", Json),
    Column("data_version", String),
    Column("horizon_days", sa.Integer),
    Column("scheduled_by", String),  # a calibration's schedule, which may since have been deleted
    Column("template", String),  # a digest of the template in that schedule
    Column("part_of", Serial),  # the `seq` of the forecast that completes this calibration
    Index(None, "part_of"),
    Index(None, "dataset", "data_version"),
    Index(None, "scheduled_by", "data_version"),
    Index(None, "status", "priority", "seq"),
    Index(None, "kind", "seq"),
    Index(None, "status", "kind", "seq"),
    Index(None, "region", "kind", "seq"),
    Index(None, "model", "kind", "seq"),
    Index(None, "dataset", "kind", "seq"),
    Index(None, "dataset", "region", "model", "forecast_from", "seq"),
    Index(None, "schedule_id", "seq"),
    Index(None, "run_id"),
    sqlite_autoincrement=True,
)

results = Table(
    "results",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("summary", Json, nullable=False),
    Column("tables", sa.LargeBinary),  # a calibration's trajectory and forecast
)

region_forecasts = Table(  # of a forecast that was posted. A scheduled one's regions are calibrations
    "region_forecasts",
    metadata,
    Column("job_seq", Serial, ForeignKey("jobs.seq", ondelete="CASCADE"), primary_key=True),
    Column("region", String, primary_key=True),
    Column("request", Json, nullable=False),  # of its calibration, with every default filled in
    Column("tables", sa.LargeBinary, nullable=False),
)

record = Table(
    "record",
    metadata,
    Column("dataset", ForeignKey("datasets.name", ondelete="CASCADE"), primary_key=True),
    Column("origin", sa.Date, primary_key=True),
    Column("region", String, primary_key=True),
    Column("series", String, primary_key=True),
    Column("schedule_id", String, primary_key=True),  # no foreign key, since the record outlives it
    Column("template", String, primary_key=True),
    Column("model", String, nullable=False),
    Column("step", String, nullable=False),
    Column("known_until", sa.Date, nullable=False),  # the last report that was out when the forecast was made
    Column("quantiles", sa.LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

awaited = Table(  # the jobs whose end someone is to hear of
    "awaited",
    metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("notify", Json, nullable=False),  # the channels
    Column("review_id", String),  # the job that looks for a run's alerts, once its calibrations have ended
)

watches = Table(  # what a schedule's last review left for the next
    "watches",
    metadata,
    Column("schedule_id", ForeignKey("schedules.id", ondelete="CASCADE"), primary_key=True),
    Column("reviews", sa.Integer, nullable=False),
    Column("memory", Json, nullable=False),  # by rule
    Column("warnings", Json, nullable=False),
)

alerts = Table(  # with no foreign keys, since an alert outlives what raised it
    "alerts",
    metadata,
    Column("seq", Serial, primary_key=True),
    Column("id", String, nullable=False, unique=True),
    Column("type", String, nullable=False),
    Column("created_at", Moment, nullable=False),
    Column("dataset", String, nullable=False),
    Column("region", String),
    Column("schedule_id", String),
    Column("job_id", String, nullable=False),  # the run or the calibration that raised it
    Column("data", Json, nullable=False),
    Index(None, "dataset", "seq"),
    Index(None, "region", "seq"),
    Index(None, "schedule_id", "seq"),
    Index(None, "job_id", "seq"),
    sqlite_autoincrement=True,
)

deliveries = Table(
    "deliveries",
    metadata,
    Column("alert_seq", Serial, ForeignKey("alerts.seq", ondelete="CASCADE"), primary_key=True),
    Column("channel", String, primary_key=True),
    Column("status", String, nullable=False),
    Column("attempts", sa.Integer, nullable=False),
    Column("due", sa.Double),  # in seconds on the database's clock
    Column("claim", String, index=True),  # of the attempt that is under way
    Column("error", String),
    Column("delivered_at", Moment),
    Column("receipts", Json),  # digests of the parts and recipients that an attempt has reached, though it failed
    Index(None, "status", "channel", "due"),
)

channel_states = Table(  # what a channel's receiver has asked for
    "channel_states",
    metadata,
    Column("name", String, primary_key=True),
    Column("paused_until", sa.Double),  # in seconds on the database's clock
    Column("gone", String),  # a digest of the address that wants nothing more
    Column("cause", String),  # of that
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", String, primary_key=True),
    Column("name", String, nullable=False),
    Column("scope", String, nullable=False),
    Column("digest", String, nullable=False, unique=True),
    Column("created_at", Moment, nullable=False),
    Column("revoked_at", Moment),
)

workers = Table(
    "workers",
    metadata,
    Column("id", String, primary_key=True),
    Column("seen_at", sa.Double, nullable=False),
    Column("idle_seconds", sa.Double),  # null while it has a job
)
