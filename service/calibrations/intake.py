"""Checking a calibration as far as the data at hand allow, before it becomes a job."""

from typing import Any

import sqlalchemy as sa

from epifit.data.regions import TERRITORIES, find_region
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest, Template
from epifit.forecasters.runner import check_template, plan_on
from epifit.support.limits import Limits
from service.catalogue.store import resolved
from service.datasets.store import DPC, find_version
from service.jobs.queue import NewJob, request_columns
from service.store.database import Record

DPC_REGIONS = [place.name for place in TERRITORIES]


def columns_of(planned: Plan) -> dict[str, Any]:
    """What a job's row says once its data are known."""
    return {
        **request_columns(planned.request.model_dump(mode="json")),
        "region": planned.fitted.region,
        "model": planned.request.model,
        "data": planned.data_used.model_dump(mode="json"),
    }


def calibration_job(engine: sa.Engine, limits: Limits, request: CalibrationRequest) -> NewJob:
    with engine.connect() as db:
        request = resolved(db, request)
    check_template(request, limits)
    if version := find_version(engine, request.dataset, request.data_version):
        columns = columns_of(plan_on(version.source, request, limits))
        return NewJob("calibration", request.dataset, columns.pop("request"), columns=columns)
    # The worker will pull the data, and only then can the dates be judged.
    columns = {
        "region": find_region(request.region, DPC_REGIONS) if request.dataset == DPC else None,
        "model": request.model,
        **horizon_column(request),
    }
    return NewJob("calibration", request.dataset, request.model_dump(mode="json"), columns=columns)


def horizon_column(request: Template) -> dict[str, int | None]:
    """A job that awaits its plan has a horizon in its row only if one was given, since the data set the default."""
    return {"horizon_days": request.horizon_days if request.has_horizon else None}


def fields_of(job: Record) -> dict[str, Any]:
    """Give the fields of a job's request as it was asked, or as it was planned."""
    defaulted = ["horizon_days"] if job.horizon_days is None else []
    return {name: value for name, value in job.request.items() if name not in defaulted}
