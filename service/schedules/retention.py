"""EPIFIT_KEEP_DAYS: deleting old jobs, and then the versions that nothing uses."""

from contextlib import suppress
from datetime import timedelta

import sqlalchemy as sa

from service.calibrations.choice import latest_forecast
from service.datasets.removal import delete_version
from service.datasets.store import find_version
from service.jobs.queue import OPEN, delete_jobs
from service.problems import ServiceError
from service.schedules.pruning import current_results
from service.store.database import Record, give_space_back, now
from service.store.tables import datasets, jobs, schedules, versions


def retain(engine: sa.Engine, days: int) -> None:
    before = now() - timedelta(days=days)
    ended = jobs.c.status.not_in(OPEN), jobs.c.finished_at < before
    with engine.connect() as db:
        columns = (jobs.c[name] for name in ("id", "dataset", "region", "model", "forecast_from", "scheduled_by"))
        old = db.execute(sa.select(*columns).where(*ended, jobs.c.kind != "run")).all()
        needed = _still_served(db, list(old))
    delete_jobs(engine, [job.id for job in old if job.id not in needed])
    others = jobs.alias()
    with engine.connect() as db:
        empty = ~sa.exists().where(others.c.run_id == jobs.c.id)
        followed = sa.exists().where(others.c.schedule_id == jobs.c.schedule_id, others.c.seq > jobs.c.seq)
        runs = db.scalars(sa.select(jobs.c.id).where(*ended, jobs.c.kind == "run", empty, followed)).all()
        unused = db.execute(
            sa.select(versions.c.dataset, versions.c.version)
            .join(datasets, datasets.c.name == versions.c.dataset)
            .where(versions.c.created_at < before, versions.c.version != datasets.c.version)
            .where(~sa.exists().where(jobs.c.dataset == versions.c.dataset, jobs.c.data_version == versions.c.version))
        ).all()
    delete_jobs(engine, runs)
    for name, version in unused:
        with suppress(ServiceError):  # it has just come into use, or gone
            delete_version(engine, name, version)
    give_space_back(engine)


def _still_served(db: sa.Connection, old: list[Record]) -> set[str | None]:
    """The feed's forecast for each region and model, and each schedule's current results."""
    needed: set[str | None] = set()
    forecasts = {(job.dataset, job.region, job.model) for job in old if job.forecast_from}
    current = {name: find_version(db.engine, name) for name in {dataset for dataset, _, _ in forecasts}}
    for dataset, region, model in forecasts:
        if version := current[dataset]:
            needed.add(latest_forecast(db, version, region, jobs.c.model == model))
    for schedule in db.execute(sa.select(schedules).where(schedules.c.id.in_({job.scheduled_by for job in old}))).all():
        needed |= current_results(db, schedule)
    return needed
