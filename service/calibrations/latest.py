"""The newest forecasts, at an address that does not change."""

from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from epifit.data.regions import find_region
from epifit.data.series import SERIES
from epifit.models.catalogue import find_model
from epifit.models.statistical import AUTO
from epifit.request import Name
from epifit.tables import FORECAST_COLUMNS, HUBVERSE_COLUMNS, Row, forecast_rows, hubverse_rows
from service.calibrations.intake import DPC_REGIONS
from service.calibrations.schemas import (
    ForecastFormat,
    LatestTable,
    PeriodChoice,
    QuantileFilter,
    chosen_levels,
    chosen_period,
)
from service.calibrations.stored import unpack
from service.datasets.store import find_version
from service.jobs.reading import newest_forecast
from service.problems import ServiceError
from service.store.database import now
from service.store.tables import jobs, results
from service.web.context import Context
from service.web.errors import problems
from service.web.tables import CSV_TOO, SeriesFilter, chosen_series, table_response

router = APIRouter(tags=["Forecasts"])

_LABELS = ("region", "model", "origin_date", "data_age_days")


@router.get("/forecasts/latest", response_model=LatestTable, responses=CSV_TOO | problems(404))
def read_latest_forecasts(
    context: Context,
    dataset: Name = "dpc",
    region: Annotated[Name | None, Query(description="By default every region that has a forecast")] = None,
    model: Annotated[
        Name | None, Query(description="By default auto, or any other where a region has none by it")
    ] = None,
    series: SeriesFilter = None,
    period: PeriodChoice = None,
    quantile: QuantileFilter = None,
    format: ForecastFormat = "json",
) -> Response:
    """Only successes count, so a failed refit leaves the last good forecast in place."""
    if model:
        find_model(model)
    version = find_version(context.engine, dataset)
    regions = list(version.regions) if version else DPC_REGIONS
    if region and (region != "all" or region in regions):
        regions = [find_region(region, regions)]
    else:
        region = None
    names, levels = chosen_series(series, SERIES), chosen_levels(quantile)
    with context.engine.connect() as db:
        ids = [
            newest_forecast(db, dataset, each, model or AUTO.name)
            or (not model and newest_forecast(db, dataset, each, None))
            for each in regions
        ]
    if region and not ids[0]:
        cause = f"{regions[0]} has no forecast{f' by {model}' if model else ''} yet."
        raise ServiceError(404, "not_found", cause, "POST /calibrations for it, or set up a schedule.")
    forecasts: list[dict[str, Any]] = []
    rows: list[Row] = []
    for job_id in filter(None, ids):
        with context.engine.connect() as db:
            columns = jobs.c.region, jobs.c.model, jobs.c.data, jobs.c.finished_at, results.c.summary, results.c.tables
            job = db.execute(sa.select(*columns).join(results).where(jobs.c.id == job_id)).first()
        if job is None:  # deleted this very moment
            continue
        forecast = unpack(job.tables).forecast
        label = dict(
            zip(
                _LABELS,
                (job.region, job.model, str(forecast.origin), (now().date() - forecast.origin).days),
                strict=True,
            )
        )
        forecasts.append(
            label
            | {"calibration_id": job_id, "data_version": job.data["version"], "finished_at": job.finished_at}
            | {name: job.summary[name] for name in ("indicators", "warnings")}
        )
        own = forecast_rows(forecast, chosen_period(period, format), names, levels)
        rows += (
            hubverse_rows(own, forecast.origin, job.region) if format == "hubverse" else [label | row for row in own]
        )
        context.settings.check("max_response_rows", len(rows), "region", "rows")
    header = HUBVERSE_COLUMNS if format == "hubverse" else (*_LABELS, *FORECAST_COLUMNS)
    return table_response(rows, header, format, "latest", bool(version and version.synthetic), forecasts=forecasts)
