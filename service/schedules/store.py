"""Keeping schedules, and starting their runs."""

import logging
import uuid
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from epifit.backtest import chosen_regions
from epifit.errors import InputError
from epifit.planning import check_template
from service.calibrations.intake import DPC_REGIONS
from service.datasets.store import find_version
from service.jobs.queue import NewJob, enqueue
from service.problems import not_found
from service.schedules.runs import runs_page
from service.schedules.schemas import Definition, Schedule
from service.schedules.timetable import next_slot
from service.settings import Settings
from service.store.database import Record, now
from service.store.tables import schedules

log = logging.getLogger(__name__)


def checked(engine: sa.Engine, settings: Settings, definition: Definition) -> dict[str, Any]:
    """The columns that a valid definition sets."""
    slot = next_slot(definition.cron, definition.timezone, now())
    for number, template in enumerate(definition.calibrations):
        try:
            check_template(template, settings)
        except InputError as error:
            raise error.within(f"calibrations.{number}") from None
    version = find_version(engine, definition.dataset)
    regions = chosen_regions(definition.regions, list(version.regions) if version else DPC_REGIONS)
    settings.check("max_queue_depth", len(regions) * len(definition.calibrations), "regions", "calibrations in a run")
    if definition.regions != "all":
        definition = definition.model_copy(update={"regions": regions})
    return {
        "dataset": definition.dataset,
        "definition": definition.model_dump(mode="json"),
        "next_run_at": slot if definition.enabled else None,
    }


def create(db: sa.Connection, columns: dict[str, Any]) -> str:
    db.execute(sa.insert(schedules).values(id=(schedule_id := str(uuid.uuid4())), created_at=now(), **columns))
    return schedule_id


def find(db: sa.Connection, schedule_id: str) -> Record:
    row = db.execute(sa.select(schedules).where(schedules.c.id == schedule_id)).first()
    if row is None:
        raise not_found("schedule", schedule_id, "/schedules")
    return row


def view(db: sa.Connection, row: Record) -> Schedule:
    last = next(iter(runs_page(db, row.id, None, 1).items), None)
    return Schedule(**row.definition, id=row.id, created_at=row.created_at, next_run_at=row.next_run_at, last_run=last)


def run_job(row: Record, slot: datetime | None, force: bool = False) -> NewJob:
    request = {"schedule": row.id, "slot": slot and slot.isoformat(), "force": force}
    return NewJob("run", row.dataset, request, columns={"schedule_id": row.id})


def start_due(engine: sa.Engine, at: datetime) -> list[str]:
    """Queue one run for each schedule that is due, however many slots it has missed.

    Moving the schedule on and queueing its run are one transaction, and only a scheduler that still
    sees the old slot can move it. So a slot runs once, whatever restarts and however many schedulers tick.
    """
    with engine.connect() as db:
        due = db.execute(sa.select(schedules).where(schedules.c.next_run_at <= at)).all()
    started = []
    for row in due:
        try:
            following = next_slot(row.definition["cron"], row.definition["timezone"], at)
        except InputError as error:  # such as a time zone that this machine lacks, which must not stop the others
            log.error("schedule %s cannot run: %s", row.id, error)
            continue
        with engine.begin() as db:
            unmoved = schedules.c.id == row.id, schedules.c.next_run_at == row.next_run_at
            if db.execute(sa.update(schedules).where(*unmoved).values(next_run_at=following)).rowcount:
                started.append(
                    enqueue(db, run_job(row, row.next_run_at), f"slot {row.id} {row.next_run_at.isoformat()}")
                )
    return [job_id for job_id in started if job_id]
