"""Deleting a dataset, or one of its versions."""

import sqlalchemy as sa

from epifit.support.errors import quote
from service.datasets.saving import check_own
from service.datasets.store import lock
from service.jobs.parts import drop_empty_forecasts
from service.problems import ServiceError, not_found
from service.store.conditions import ALWAYS, Condition
from service.store.tables import datasets, jobs, parts, record, schedules, versions


def delete_dataset(engine: sa.Engine, name: str, condition: Condition = ALWAYS, with_record: bool = False) -> None:
    check_own(name)
    try:
        with engine.begin() as db:
            condition.check(_held(db, name))
            drop_empty_forecasts(db, name)
            db.execute(sa.delete(jobs).where(jobs.c.dataset == name, jobs.c.kind == "bulletin"))
            recorded = db.scalar(sa.select(sa.func.count()).where(record.c.dataset == name))
            db.execute(sa.delete(datasets).where(datasets.c.name == name))
            if recorded and not with_record:
                cause = f"Deleting {name} would erase its record of {recorded:,} past forecast(s), for good."
                remedy = f"Save GET /record/forecasts?dataset={name} if you need it, and then add with_record=true."
                raise ServiceError(409, "dataset_has_record", cause, remedy, "with_record")
    except sa.exc.IntegrityError:  # the foreign keys decide, so a job accepted at this very moment is safe too
        with engine.connect() as db:
            dependent = (jobs.c.dataset == name) & (jobs.c.kind != "bulletin"), schedules.c.dataset == name
            counts = [db.scalar(sa.select(sa.func.count()).where(each)) for each in dependent]
        cause = f"{counts[0]} job(s) and {counts[1]} schedule(s) depend on {name}."
        remedy = f"Delete them first. GET /jobs?dataset={name} and GET /schedules?dataset={name} list them."
        raise ServiceError(409, "dataset_in_use", cause, remedy) from None


def delete_version(engine: sa.Engine, name: str, version: str, condition: Condition = ALWAYS) -> None:
    with engine.begin() as db:
        condition.check(current := _held(db, name))
        if version == current:
            cause = f"{version} is the current version of {name}."
            raise ServiceError(409, "version_is_current", cause, "Replace it first, or delete the dataset.", "version")
        drop_empty_forecasts(db, name)
        if users := db.scalar(sa.select(sa.func.count()).where(jobs.c.dataset == name, jobs.c.data_version == version)):
            remedy = f"Delete them first. GET /jobs?dataset={name} lists them."
            raise ServiceError(409, "version_in_use", f"{users} job(s) depend on {quote(version)}.", remedy, "version")
        if not db.execute(
            sa.delete(versions).where(versions.c.dataset == name, versions.c.version == version)
        ).rowcount:
            raise not_found("version", version, f"/datasets/{name}")
        needs = versions.c.dataset == name, versions.c.lineage == parts.c.lineage, versions.c.depth >= parts.c.depth
        db.execute(sa.delete(parts).where(parts.c.dataset == name, ~sa.exists().where(*needs)))


def _held(db: sa.Connection, name: str) -> str | None:
    if (row := lock(db, name)) is None:
        raise not_found("dataset", name, "/datasets")
    return row.version
