"""A schedule's run is a job that refreshes the data, and queues a calibration for each region and template."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress

import sqlalchemy as sa

from epifit.forecasters.registry import is_global
from epifit.forecasters.requests import CalibrationRequest, ForecastRequest, Template
from epifit.support.errors import InputError
from service.calibrations.intake import horizon_column
from service.catalogue.store import resolved
from service.datasets.store import Version
from service.jobs.parts import LARGE_RUN, LIGHT
from service.jobs.queue import OPEN, PART_OF_A_FORECAST, SCHEDULED, NewJob, enqueue, enqueue_all
from service.jobs.whole_runs import calibrations_of, whole_run
from service.schedules.schemas import Definition, Run, RunCalibration
from service.store.database import Record
from service.store.paging import Page, newest_first
from service.store.tables import jobs, results

_MOST_LISTED = 10_000  # calibrations in a page, past which it ends early


def runs_page(db: sa.Connection, schedule_id: str, cursor: int | None, limit: int, brief: bool = False) -> Page[Run]:
    query = sa.select(jobs, results.c.summary).outerjoin(results).where(jobs.c.schedule_id == schedule_id)
    rows, next_cursor = newest_first(db, query, jobs.c.seq, cursor, limit)
    runs: list[Run] = []
    for row in rows:
        if sum(len(run.calibrations) for run in runs) >= _MOST_LISTED:
            return Page(items=runs, next_cursor=newest_first(db, query, jobs.c.seq, cursor, len(runs))[1])
        runs.append(_run(db, row, brief))
    return Page(items=runs, next_cursor=next_cursor)


def _calibrations(db: sa.Connection, run_id: str, brief: bool) -> list[Record]:
    query = sa.select(*(jobs.c[name] for name in ("id", "region", "model", "status", "error"))).order_by(jobs.c.seq)
    query = query.where(calibrations_of(run_id))
    return list(db.execute(query.where(jobs.c.error.is_not(None)).limit(20) if brief else query))


def _run(db: sa.Connection, row: Record, brief: bool) -> Run:
    return Run(
        **dict(whole_run(db, row)),
        id=row.id,
        slot=row.request["slot"],
        error=row.error,
        created_at=row.created_at,
        calibrations=[RunCalibration(**fit._mapping) for fit in _calibrations(db, row.id, brief)],
        forecasts=list(db.scalars(sa.select(jobs.c.id).where(jobs.c.run_id == row.id, jobs.c.kind == "forecast"))),
        **row.summary or {},
    )


def _unfitted(
    db: sa.Connection, run: Record, definition: Definition, version: Version
) -> Iterator[tuple[str, Template, list[str]]]:
    """Give each digest and template, with the regions that have no success on these data and no fit under way."""
    settled = jobs.c.run_id == run.id
    if not run.request["force"]:
        settled |= jobs.c.status.in_((*OPEN, "succeeded"))
    current = jobs.c.scheduled_by == run.schedule_id, jobs.c.data_version == version.version
    columns = jobs.c.region, jobs.c.template, jobs.c.request_digest
    done = set(map(tuple, db.execute(sa.select(*columns).where(*current, jobs.c.dataset == version.dataset, settled))))
    for digest, named in definition.templates().items():
        template = resolved(db, named)
        model = _model_digest(template)
        if regions := [region for region in regions_of(definition, version) if (region, digest, model) not in done]:
            yield digest, template, regions


def _model_digest(template: Template) -> str | None:
    """So that a user's model is refitted once it has been changed."""
    return hashlib.sha256(template.document.model_dump_json().encode()).hexdigest()[:16] if template.document else None


def queue_fits(db: sa.Connection, run: Record, definition: Definition, version: Version, room: int) -> tuple[int, int]:
    """Queue what the run still has to fit, and count the calibrations that were queued and those that must wait.

    A forecaster that takes all regions at once gets one job. Any other gets one for each, as far as there is room.
    """
    queued = left = 0
    for digest, template, regions in _unfitted(db, run, definition, version):
        given = {name: getattr(template, name) for name in template.model_fields_set}
        given |= {"dataset": version.dataset, "data_version": version.version}
        columns = {"model": template.model, "run_id": run.id, "template": digest, **horizon_column(template)}
        if is_global(template.model):
            request = ForecastRequest(**given, regions=definition.regions).model_dump(mode="json")
            forecast_id = enqueue(db, NewJob("forecast", version.dataset, request, SCHEDULED, columns))
            columns["part_of"] = db.scalar(sa.select(jobs.c.seq).where(jobs.c.id == forecast_id))
            columns["checkpoint"] = LIGHT if len(regions_of(definition, version)) >= LARGE_RUN else None
            priority = PART_OF_A_FORECAST
        else:
            left += max(len(regions) - room, 0)
            priority, regions, room = SCHEDULED, regions[:room], max(room - len(regions), 0)
        request = CalibrationRequest(**given).model_dump(mode="json")
        columns |= {"scheduled_by": run.schedule_id, "request_digest": _model_digest(template)}
        fits = [
            NewJob("calibration", version.dataset, request | {"region": each}, priority, columns | {"region": each})
            for each in regions
        ]
        enqueue_all(db, fits)
        queued += len(fits)
    return queued, left


def regions_of(definition: Definition, version: Version) -> list[str]:
    if definition.regions == "all":
        return list(version.regions)
    return [_found(version, region) for region in definition.regions]


def _found(version: Version, region: str) -> str:
    """A schedule that was made before the first pull holds its regions as they were typed."""
    with suppress(InputError):
        return version.data.find(region)
    return region
