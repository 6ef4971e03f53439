"""Prometheus metrics. Those of jobs are read from the database, so any API process reports all workers."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta

import numpy as np
import sqlalchemy as sa
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from service.alerts.outbox import undelivered
from service.datasets.describing import summaries
from service.datasets.store import find_version
from service.jobs import queue
from service.operations.presence import pulse
from service.record.scoring import RECENT_WEEKS, recent_coverage
from service.store.database import now
from service.store.tables import datasets, jobs, record, versions
from service.web.context import AppContext

_RECENT_JOBS = 1000


class StoreCollector(Collector):
    def __init__(self, context: AppContext) -> None:
        self._context = context

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with self._context.engine.connect() as db:
            yield GaugeMetricFamily("epifit_queue_depth", "Jobs waiting for a worker", queue.depth(db))
            work = pulse(db, self._context.settings.lease_seconds)
            yield GaugeMetricFamily("epifit_workers", "Live worker processes", work.workers)
            yield GaugeMetricFamily("epifit_workers_stalled", "Workers free while a job waits", len(work.stalled))
            yield GaugeMetricFamily("epifit_queue_wait_seconds", "How long the next job has waited", work.longest_wait)
            yield GaugeMetricFamily("epifit_schedules_overdue", "Schedules whose slot has not run", len(work.overdue))
            yield from _jobs(db)
            yield from _freshness(db)
            yield _undelivered(db, self._context.settings.listed_channels)
            recorded = db.scalars(
                sa.select(datasets.c.name).where(sa.exists().where(record.c.dataset == datasets.c.name))
            ).all()
        yield from _coverage(self._context.engine, recorded)


def _undelivered(db: sa.Connection, channels: Iterable[str]) -> GaugeMetricFamily:
    about = "Alerts that a channel has not taken: pending while they are tried, and then failed"
    gauge = GaugeMetricFamily("epifit_undelivered_alerts", about, labels=["channel", "status"])
    for labels, count in undelivered(db, channels).items():
        gauge.add_metric(labels, count)
    return gauge


def _coverage(engine: sa.Engine, names: Sequence[str]) -> Iterator[GaugeMetricFamily]:
    labels, about = ["dataset", "model"], f"of scheduled forecasts from the data's last {RECENT_WEEKS} weeks"
    share = GaugeMetricFamily("epifit_recent_coverage_90", f"The 90% intervals' coverage {about}", labels=labels)
    count = GaugeMetricFamily("epifit_recent_outcomes", f"Known outcomes {about}", labels=labels)
    for version in filter(None, (find_version(engine, name) for name in names)):
        for model, (covered, outcomes) in recent_coverage(version.engine, version.dataset, version.version).items():
            share.add_metric([version.dataset, model], covered)
            count.add_metric([version.dataset, model], outcomes)
    yield from (share, count)


def _jobs(db: sa.Connection) -> Iterator[GaugeMetricFamily]:
    stored = GaugeMetricFamily("epifit_jobs", "Stored jobs", labels=["kind", "status"])
    for status, kind, count in db.execute(
        sa.select(jobs.c.status, jobs.c.kind, sa.func.count()).group_by(jobs.c.status, jobs.c.kind)
    ):
        stored.add_metric([kind, status], count)
    yield stored
    lately = jobs.c.status == "failed", jobs.c.finished_at > now() - timedelta(days=1)
    counts_by_its_parts = (jobs.c.kind == "forecast") & jobs.c.template.is_not(None)
    failures = db.scalar(sa.select(sa.func.count()).where(*lately, ~counts_by_its_parts)) or 0
    yield GaugeMetricFamily("epifit_job_failures_last_day", "Jobs that failed in the last 24 hours", failures)
    seconds = GaugeMetricFamily(
        "epifit_job_duration_seconds", f"Running time of the last {_RECENT_JOBS} successes", labels=["kind", "quantile"]
    )
    for kind in ("calibration", "forecast", "backtest", "refresh"):
        recent = sa.select(jobs.c.started_at, jobs.c.finished_at).where(
            jobs.c.status == "succeeded", jobs.c.kind == kind
        )
        times = [
            (end - start).total_seconds()
            for start, end in db.execute(recent.order_by(jobs.c.seq.desc()).limit(_RECENT_JOBS))
        ]
        for level in (0.5, 0.9, 0.99) if times else ():
            seconds.add_metric([kind, str(level)], float(np.quantile(times, level)))
    yield seconds


def _freshness(db: sa.Connection) -> Iterator[GaugeMetricFamily]:
    age = GaugeMetricFamily("epifit_data_age_days", "Days since a dataset's last observation", labels=["dataset"])
    failing = GaugeMetricFamily("epifit_refresh_failing", "1 if a source's last pull failed", labels=["dataset"])
    is_current = (versions.c.dataset == datasets.c.name) & (versions.c.version == datasets.c.version)
    current = db.execute(sa.select(versions.c.dataset, versions.c.common_day).join(datasets, is_current))
    common_days = {row.dataset: row.common_day for row in current}
    for dataset in summaries(db):
        if dataset.end and not dataset.synthetic:
            age.add_metric([dataset.name], (now().date() - (common_days.get(dataset.name) or dataset.end)).days)
        if dataset.kind == "source":
            failing.add_metric([dataset.name], dataset.refresh_error is not None)
    refit = GaugeMetricFamily(
        "epifit_last_successful_refit_timestamp_seconds", "When a schedule last made a forecast", labels=["schedule"]
    )
    runs = jobs.alias("runs")
    query = (
        sa.select(runs.c.schedule_id, sa.func.max(jobs.c.finished_at))
        .join_from(runs, jobs, jobs.c.run_id == runs.c.id)
        .where(runs.c.kind == "run", jobs.c.status == "succeeded")
        .group_by(runs.c.schedule_id)
    )
    for schedule_id, finished in db.execute(query):
        refit.add_metric([schedule_id], finished.timestamp())
    yield from (age, failing, refit)
