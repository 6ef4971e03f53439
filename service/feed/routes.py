from collections.abc import Iterator
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from epifit.data.kinds import BUILT_IN, in_order
from epifit.data.regions import find_region
from epifit.errors import InputError
from epifit.outputs.tables import FORECAST_COLUMNS, HUBVERSE_COLUMNS, Row, forecast_rows, hubverse_rows
from epifit.request import Name, Template
from service.calibrations.intake import DPC_REGIONS
from service.calibrations.schemas import (
    ForecastFormat,
    LatestTable,
    Nowcast,
    PeriodChoice,
    QuantileFilter,
    chosen_levels,
    chosen_period,
)
from service.calibrations.stored import unpack
from service.catalogue.store import resolved
from service.datasets.store import DPC, find_version
from service.feed.selection import chosen, described, label
from service.problems import ServiceError
from service.schedules import store as schedules
from service.store.tables import datasets, jobs, results
from service.web.context import Context
from service.web.errors import problems
from service.web.tables import CSV_TOO, SeriesFilter, Tables, chosen_series

router = APIRouter(tags=["Forecasts"])

_LABELS = ("region", "model", "origin_date", "data_age_days")


@router.get("/forecasts/latest", response_model=LatestTable, responses=CSV_TOO | problems(404))
def read_latest_forecasts(
    context: Context,
    tables: Tables,
    dataset: Annotated[Name | None, Query(description="By default dpc, or the schedule's")] = None,
    schedule: Annotated[Name | None, Query(description="A schedule's id, to see its forecasts alone")] = None,
    region: Annotated[Name | None, Query(description="By default every region that has a forecast")] = None,
    model: Annotated[
        Name | None, Query(description="By default auto, or any other where a region has none by it")
    ] = None,
    series: SeriesFilter = None,
    period: PeriodChoice = None,
    quantile: QuantileFilter = None,
    nowcast: Nowcast = False,
    format: ForecastFormat = "json",
) -> Response:
    """Only successes count, so a failed refit leaves the last good forecast in place."""
    with context.engine.connect() as db:
        if model and not db.scalar(sa.select(sa.exists().where(jobs.c.model == model))):
            resolved(db, Template(model=model))
        followed = schedules.find(db, schedule) if schedule else None
    if followed and dataset not in (None, followed.dataset):
        raise InputError("dataset", f"The schedule fits {followed.dataset}.", "Leave it out.")
    dataset = followed.dataset if followed else dataset or DPC
    version = find_version(context.engine, dataset)
    regions = list(version.regions) if version else DPC_REGIONS
    if region and (region != "all" or region in regions):
        regions = [version.data.find(region) if version else find_region(region, regions)]
    else:
        region = None
    known = in_order([*BUILT_IN, *(each.name for each in (version.data.series if version else ()))])
    names, levels = chosen_series(series, known), chosen_levels(quantile)
    with context.engine.connect() as db:
        found = list(chosen(db, version, regions, model, followed)) if version else []
        failing = db.scalar(sa.select(datasets.c.refresh_error).where(datasets.c.name == dataset))
    if region and not found:
        cause = f"{regions[0]} has no forecast{f' by {model}' if model else ''} from a day that its data reach."
        raise ServiceError(404, "not_found", cause, "POST /calibrations for it, or set up a schedule.")

    def rows() -> Iterator[Row]:
        for job in found:
            with context.engine.connect() as db:
                packed = db.scalar(sa.select(results.c.tables).where(results.c.job_id == job.id))
            if packed:  # unless it has been deleted this very moment
                forecast, labels = unpack(packed).forecast, label(job)
                own = forecast_rows(forecast, chosen_period(period, format, forecast), names, levels, nowcast)
                yield from (
                    hubverse_rows(own, job.forecast_from, job.region)
                    if format == "hubverse"
                    else (labels | row for row in own)
                )

    header = HUBVERSE_COLUMNS if format == "hubverse" else (*_LABELS, *FORECAST_COLUMNS)
    beside = {"forecasts": [described(job, version) for job in found if version], "refresh_error": failing}
    response = tables.respond(rows(), header, format, "latest", bool(version and version.synthetic), beside)
    if failing:  # CSV has no other place to say so
        response.headers["Epifit-Refresh"] = "failing"
    return response
