"""Keeping schedules, and starting their runs."""

import logging
import uuid
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa

from epifit.data.regions import chosen_regions
from epifit.forecasters.registry import is_global
from epifit.forecasters.runner import check_template
from epifit.support.errors import InputError, unknown
from epifit.surveillance.choice import series_asked
from service.calibrations.intake import DPC_REGIONS
from service.catalogue.store import resolved
from service.channels.listing import check_names
from service.datasets.store import DPC, Version, find_version
from service.jobs.queue import NewJob, enqueue
from service.problems import not_found
from service.schedules.rules import AboveRule, AnyRule, LevelRule, SignalRule
from service.schedules.runs import runs_page
from service.schedules.schemas import Definition, Schedule
from service.schedules.timetable import next_slot
from service.settings import Settings
from service.store.database import Record, insert_new, now
from service.store.tables import jobs, results, schedules, watches

_FIRST_PAUSE, _LONGEST_PAUSE = timedelta(minutes=1), timedelta(hours=4)

log = logging.getLogger(__name__)


def checked(
    engine: sa.Engine, settings: Settings, definition: Definition, old: Definition | None = None
) -> dict[str, Any]:
    """The columns that a valid definition sets. What `old` had is not judged again, so it can always be paused."""

    def new(*fields: str) -> bool:
        return old is None or any(getattr(old, name) != getattr(definition, name) for name in fields)

    columns: dict[str, Any] = {"dataset": definition.dataset}
    if new("cron", "timezone") or (definition.enabled and new("enabled")):  # otherwise a slot that is due stays due
        columns["next_run_at"] = next_slot(definition.cron, definition.timezone, now())
    if not definition.enabled:
        columns["next_run_at"] = None
    for number, template in enumerate(definition.calibrations if new("calibrations") else ()):
        try:
            with engine.connect() as db:
                check_template(resolved(db, template), settings)
        except InputError as error:
            raise error.within(f"calibrations.{number}") from None
    if new("dataset", "regions"):
        version = find_version(engine, definition.dataset)
        if definition.regions != "all" and (version or definition.dataset == DPC):
            given = definition.regions
            regions = version.data.chosen(given) if version else chosen_regions(given, DPC_REGIONS)
            definition = definition.model_copy(update={"regions": regions})
    if new("notify"):
        check_names(definition.notify, settings.listed_channels, "notify")
    if new("alerts", "dataset", "calibrations") and definition.alerts:
        _check_rules(definition, find_version(engine, definition.dataset))
    return columns | {"definition": definition.as_stored()}


def _check_rules(definition: Definition, version: Version | None) -> None:
    horizon = max(template.horizon_days for template in definition.calibrations)
    for number, rule in enumerate(definition.alerts):
        if isinstance(rule, AboveRule) and rule.within_days > horizon:
            cause = f"No calibration of this schedule forecasts more than {horizon} days."
            raise InputError(f"alerts.{number}.within_days", cause, f"Give one horizon_days of {rule.within_days}.")
        try:
            if version:
                _check_series(rule, definition, version)
        except InputError as error:
            raise error.within(f"alerts.{number}") from None


def _check_series(rule: AnyRule, definition: Definition, version: Version) -> None:
    """A model with compartments can forecast a series that the data lack, which only its fit will show."""
    if isinstance(rule, SignalRule | LevelRule):
        series_asked(version.data, [rule.series] if rule.series else [])
    reported = version.data.forecast_kinds
    is_statistical = all(is_global(template.model) for template in definition.calibrations)
    if isinstance(rule, AboveRule) and is_statistical and rule.series and rule.series not in reported:
        raise unknown("series", "series here called", rule.series, reported)


def create(db: sa.Connection, columns: dict[str, Any]) -> str | None:
    """The new schedule's id, or None if its unique key is taken."""
    schedule_id = str(uuid.uuid4())
    return schedule_id if insert_new(db, schedules, {"id": schedule_id, "created_at": now()} | columns) else None


def find(db: sa.Connection, schedule_id: str) -> Record:
    row = db.execute(sa.select(schedules).where(schedules.c.id == schedule_id)).first()
    if row is None:
        raise not_found("schedule", schedule_id, "/schedules")
    return row


def view(db: sa.Connection, row: Record, brief: bool = False) -> Schedule:
    last = next(iter(runs_page(db, row.id, None, 1, brief).items), None)
    failed = _to_repeat(db, row)
    times = {"created_at": row.created_at, "next_run_at": row.next_run_at, "retry_at": failed and _retry_at(failed)}
    has_rules = bool(Definition(**row.definition).rules)
    warnings = db.scalar(sa.select(watches.c.warnings).where(watches.c.schedule_id == row.id)) if has_rules else None
    return Schedule(**row.definition, id=row.id, **times, last_run=last, alert_warnings=warnings or [])


def run_job(row: Record, slot: datetime | None, force: bool = False) -> NewJob:
    return _run_job(row, {"schedule": row.id, "slot": slot and slot.isoformat(), "force": force})


def _run_job(row: Record, request: dict[str, Any]) -> NewJob:
    definition = Definition(**row.definition)
    notify = definition.notify if definition.rules else None
    return NewJob("run", row.dataset, request, columns={"schedule_id": row.id}, notify=notify)


def _to_repeat(db: sa.Connection, row: Record) -> Record | None:
    """The last run, if it failed or found its source down, and there is time to try again before the next slot."""
    runs = sa.select(jobs, results.c.summary).outerjoin(results).where(jobs.c.schedule_id == row.id)
    last = db.execute(runs.order_by(jobs.c.seq.desc()).limit(1)).first() if row.next_run_at else None
    if last and (last.status == "failed" or (last.summary and last.summary["refresh_error"])):
        return last if _retry_at(last) < row.next_run_at else None
    return None


def _retry_at(run: Record) -> datetime:
    return run.finished_at + min(_FIRST_PAUSE * 2 ** min(run.request.get("retry", 0), 20), _LONGEST_PAUSE)


def start_due(engine: sa.Engine, at: datetime) -> list[str]:
    """Queue one run for each schedule that is due, however many slots it has missed, and repeat those that failed.

    Moving the schedule on and queueing its run are one transaction, and only a scheduler that still
    sees the old slot can move it. So a slot runs once, whatever restarts and however many schedulers tick.
    """
    with engine.connect() as db:
        enabled = db.execute(sa.select(schedules).where(schedules.c.next_run_at.is_not(None))).all()
        failed = [(row, run) for row in enabled if row.next_run_at > at and (run := _to_repeat(db, row))]
    started = []
    for row, run in failed:
        if _retry_at(run) <= at:
            again = run.request | {"force": False, "retry": run.request.get("retry", 0) + 1}
            with engine.begin() as db:
                started.append(enqueue(db, _run_job(row, again), f"retry {run.id}"))
    for row in (row for row in enabled if row.next_run_at <= at):
        try:
            following = next_slot(row.definition["cron"], row.definition["timezone"], at)
        except InputError as error:  # such as a time zone that this machine lacks, which must not stop the others
            log.error("schedule %s cannot run: %s", row.id, error)
            continue
        with engine.begin() as db:
            unmoved = schedules.c.id == row.id, schedules.c.next_run_at == row.next_run_at
            moved = db.execute(sa.update(schedules).where(*unmoved).values(next_run_at=following)).rowcount
            # A run that has not begun will see the same data, so slots do not pile up while no worker is free.
            unbegun = jobs.c.schedule_id == row.id, jobs.c.status == "queued", jobs.c.started_at.is_(None)
            if moved and not db.scalar(sa.select(sa.exists().where(*unbegun))):
                key = f"slot {row.id} {row.next_run_at.isoformat()}"
                started.append(enqueue(db, run_job(row, row.next_run_at), key))
    return [job_id for job_id in started if job_id]
