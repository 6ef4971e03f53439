"""A schedule's runs. Each is a job that refreshes the data and queues a calibration per region and template."""

import hashlib
from contextlib import suppress

import sqlalchemy as sa

from epifit.forecasters.auto.options import AUTO, BASELINE
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.support.errors import InputError
from service.calibrations.intake import horizon_column
from service.catalogue.store import resolved
from service.datasets.store import Version
from service.jobs.batches import LIGHT
from service.jobs.queue import OPEN, SCHEDULED, NewJob
from service.jobs.whole_runs import whole_run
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
    query = query.where(jobs.c.run_id == run_id)
    return list(db.execute(query.where(jobs.c.error.is_not(None)).limit(20) if brief else query))


def _run(db: sa.Connection, row: Record, brief: bool) -> Run:
    return Run(
        **dict(whole_run(db, row)),
        id=row.id,
        slot=row.request["slot"],
        error=row.error,
        created_at=row.created_at,
        calibrations=[RunCalibration(**fit._mapping) for fit in _calibrations(db, row.id, brief)],
        **row.summary or {},
    )


def unfitted(
    db: sa.Connection, run: Record, definition: Definition, version: Version
) -> list[tuple[str, str, Template]]:
    """Each region and template, with its digest, that has no success on these data and no fit under way."""
    settled = jobs.c.run_id == run.id
    if not run.request["force"]:
        settled |= jobs.c.status.in_((*OPEN, "succeeded"))
    current = jobs.c.scheduled_by == run.schedule_id, jobs.c.data_version == version.version
    columns = jobs.c.region, jobs.c.template, jobs.c.request_digest
    done = set(map(tuple, db.execute(sa.select(*columns).where(*current, jobs.c.dataset == version.dataset, settled))))
    return [
        (region, digest, template)
        for digest, named in definition.templates().items()
        for template in [resolved(db, named)]
        for model in [_model_digest(template)]
        for region in regions_of(definition, version)
        if (region, digest, model) not in done
    ]


def _model_digest(template: Template) -> str | None:
    """So that a user's model is refitted once it has been changed."""
    return hashlib.sha256(template.document.model_dump_json().encode()).hexdigest()[:16] if template.document else None


def calibration_of(run: Record, version: Version, region: str, digest: str, template: Template, large: bool) -> NewJob:
    given = {name: getattr(template, name) for name in template.model_fields_set}
    request = CalibrationRequest(**given, dataset=version.dataset, data_version=version.version, region=region)
    columns = {"region": region, "model": request.model, "run_id": run.id, "scheduled_by": run.schedule_id}
    columns["checkpoint"] = LIGHT if large and request.model in (AUTO.name, BASELINE.name) else None
    return NewJob(
        "calibration",
        version.dataset,
        request.model_dump(mode="json"),
        SCHEDULED,
        columns | horizon_column(request) | {"template": digest, "request_digest": _model_digest(template)},
    )


def regions_of(definition: Definition, version: Version) -> list[str]:
    if definition.regions == "all":
        return list(version.regions)
    return [_found(version, region) for region in definition.regions]


def _found(version: Version, region: str) -> str:
    """A schedule that was made before the first pull holds its regions as they were typed."""
    with suppress(InputError):
        return version.data.find(region)
    return region
