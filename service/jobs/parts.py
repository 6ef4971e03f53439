"""A schedule's run has a calibration for each region. Where one forecast serves them all, they are its parts.

A part is queued like any job, so that it has its address from the start, but only its forecast's worker ends it.
"""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import sqlalchemy as sa

from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.support.pieces import batched
from service.jobs.queue import OPEN, PART_OF_A_FORECAST, SCHEDULED, Status, ended
from service.store.database import Record
from service.store.tables import jobs

LARGE_RUN = 200  # regions
LIGHT = {"light": True}  # the checkpoint of such a run's parts, which store their forecasts alone
_IDS_AT_ONCE = 500
_IS_WAITING = jobs.c.status == "queued", jobs.c.priority == PART_OF_A_FORECAST
_forecasts = jobs.alias("forecasts")


def waiting(db: sa.Connection, forecast: Record) -> list[Record]:
    """Give a forecast's parts that have not ended."""
    columns = (jobs.c[name] for name in ("seq", "id", "region", "dataset", "scheduled_by", "template", "checkpoint"))
    return list(
        db.execute(sa.select(*columns).where(jobs.c.part_of == forecast.seq, jobs.c.status.concat("") == "queued"))
    )


def end(db: sa.Connection, forecast: Record, status: Status, columns: Mapping[int, Mapping[str, Any]]) -> set[int]:
    """End the parts with those `seq`, and give those that were still waiting. The others were cancelled or deleted."""
    held = set[int]()
    for numbers in batched(columns, _IDS_AT_ONCE):
        # `|| ''` keeps the planner on the primary key, where the queue's index would read all of the queue.
        mine = jobs.c.seq.in_(numbers), jobs.c.status.concat("") == "queued"
        held.update(db.scalars(sa.select(jobs.c.seq).where(*mine).with_for_update()))
    done = ended(status) | {"progress": float(status == "succeeded"), "attempts": 1}
    done |= {"started_at": forecast.started_at, "program_version": forecast.program_version}
    if held:
        update = sa.update(jobs).where(jobs.c.seq == sa.bindparam("row")).values(done)
        db.execute(update, [{"row": seq, **columns[seq]} for seq in sorted(held)])
    return held


def end_orphans(engine: sa.Engine) -> None:
    """End the parts whose forecast has ended without them, as it ended.

    After a fault of ours, such as a lost worker, they go on as jobs of their own, so that one region stops no other.
    """
    columns = jobs.c.part_of, _forecasts.c.status, _forecasts.c.model
    of_parts = sa.select(*columns).distinct().outerjoin_from(jobs, _forecasts, _forecasts.c.seq == jobs.c.part_of)
    with engine.connect() as db:
        gone = [each for each in db.execute(of_parts.where(*_IS_WAITING)) if each.status not in OPEN]
    for forecast in gone:
        with engine.begin() as db:
            error = db.scalar(sa.select(jobs.c.error).where(jobs.c.seq == forecast.part_of))
            if error is None:
                values = ended("cancelled")
            elif error["status"] >= HTTPStatus.INTERNAL_SERVER_ERROR and forecast.model in BUILT_IN_FORECASTERS:
                values = {"priority": SCHEDULED}
            else:
                values = ended("failed") | {"error": error}
            db.execute(sa.update(jobs).where(jobs.c.part_of == forecast.part_of, *_IS_WAITING).values(values))


def drop_empty_forecasts(db: sa.Connection, dataset: str) -> None:
    """Delete the scheduled forecasts whose parts have all been deleted, which leaves nothing to read."""
    others = jobs.alias("others")
    is_empty = (
        (jobs.c.kind == "forecast") & jobs.c.template.is_not(None) & ~sa.exists().where(others.c.part_of == jobs.c.seq)
    )
    db.execute(sa.delete(jobs).where(jobs.c.dataset == dataset, is_empty))
