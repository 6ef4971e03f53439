"""`keep_runs`: deleting a schedule's old runs, and never a result that is current."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import sqlalchemy as sa

from service.calibrations.choice import latest_forecast
from service.datasets.store import Version, find_version
from service.jobs.queue import OPEN, delete_jobs
from service.schedules.schemas import Definition
from service.store.database import Record
from service.store.tables import jobs


def prune(engine: sa.Engine, schedule: Record) -> None:
    """Runs that made a forecast are counted apart from the others, so that quiet nights push none of them out."""
    keep = schedule.definition["keep_runs"]
    with engine.connect() as db:
        newest = (
            sa.select(jobs.c.id, jobs.c.status).where(jobs.c.schedule_id == schedule.id).order_by(jobs.c.seq.desc())
        )
        if len(runs := db.execute(newest).all()) <= keep:
            return
        fits = defaultdict(list)
        for fit in db.execute(
            sa.select(jobs.c.id, jobs.c.status, jobs.c.run_id).where(jobs.c.scheduled_by == schedule.id)
        ):
            fits[fit.run_id].append(fit)
        ended = [run for run in runs if not any(job.status in OPEN for job in (run, *fits[run.id]))]
        fruitful = {run.id for run in ended if any(fit.status == "succeeded" for fit in fits[run.id])}
        old = [run.id for kind in (True, False) for run in [r for r in ended if (r.id in fruitful) == kind][keep:]]
        current = current_results(db, schedule) if fruitful.intersection(old) else set()
    for run_id in old:
        spare = [fit.id for fit in fits[run_id] if fit.id not in current]
        if spare:  # a forecast that lacked some of its regions would pass for a whole one
            with engine.begin() as db:
                db.execute(sa.delete(jobs).where(jobs.c.run_id == run_id, jobs.c.kind == "forecast"))
        delete_jobs(engine, [*spare, run_id] if len(spare) == len(fits[run_id]) else spare)


def current_results(db: sa.Connection, schedule: Record) -> set[str]:
    """The calibrations that a reader of this schedule can still be given, or that spare it a refit."""
    columns = (jobs.c[name] for name in ("id", "dataset", "region", "model", "template", "data_version", "run_id"))
    successes = sa.select(*columns).where(jobs.c.scheduled_by == schedule.id, jobs.c.status == "succeeded")
    by_region = defaultdict(list)
    for fit in db.execute(successes.order_by(jobs.c.seq.desc())):
        by_region[fit.dataset, fit.region].append(fit)
    versions = {name: find_version(db.engine, name) for name in {dataset for dataset, _ in by_region}}
    templates = list(Definition(**schedule.definition).templates())
    return {
        job_id
        for (dataset, _), fits in by_region.items()
        if (version := versions[dataset])
        for job_id in _current_in_region(db, schedule.id, templates, version, fits)
        if job_id
    }


def _current_in_region(
    db: sa.Connection, schedule_id: str, templates: Sequence[str], version: Version, fits: Sequence[Record]
) -> Iterator[str | None]:
    """`fits` are one region's successes, newest first."""
    for name, values in (("template", templates), ("model", {fit.model for fit in fits})):
        for value in values:
            own = [fit for fit in fits if getattr(fit, name) == value]
            yield from [fit.id for fit in own][:1]
            yield from [fit.id for fit in own if fit.data_version == version.version][:1]
            if len(own) > 1:
                mine = jobs.c.scheduled_by == schedule_id, jobs.c[name] == value
                yield latest_forecast(db, version, fits[0].region, *mine, templates=templates)
    if not {fit.template for fit in fits}.issuperset(templates):  # those of earlier templates stand in until then
        replaced = [fit for fit in fits if fit.template not in templates]
        yield from (fit.id for fit in replaced if fit.run_id == replaced[0].run_id)
