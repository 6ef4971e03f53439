import re
from collections.abc import Iterator
from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Query, Response

from epifit.data.fields import Day, Name
from epifit.data.kinds import BUILT_IN, in_order
from epifit.data.regions import find_region
from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasters.requests import Template
from epifit.reporting.hubs import LONGEST_NAME, HubName, Round, Targets
from epifit.reporting.tables import FORECAST_COLUMNS, HUBVERSE_COLUMNS, Row, forecast_rows, hubverse_rows
from epifit.support.errors import InputError
from service.calibrations.intake import DPC_REGIONS
from service.calibrations.restoring import WORKED_OUT_BY
from service.calibrations.schemas import (
    ForecastFormat,
    LatestTable,
    Nowcast,
    PeriodChoice,
    QuantileFilter,
    chosen_levels,
    chosen_period,
)
from service.catalogue.store import resolved
from service.datasets.store import DPC, find_version
from service.feed.selection import chosen, described, forecasts_of, labelled, not_stored_by
from service.feed.submission import submission
from service.problems import ServiceError
from service.schedules import store as schedules
from service.store.tables import datasets, jobs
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
    cursor: Annotated[Name | None, Query(description="The last page's next_cursor")] = None,
    limit: Annotated[
        int | None, Query(ge=1, le=10**6, description="Regions in a page. By default all, streamed")
    ] = None,
    brief: Annotated[bool, Query(description="Give each forecast's indicators and trend, and no rows")] = False,
    hub: Annotated[HubName | None, Query(description="Give the round's file that this hub takes")] = None,
    target: Annotated[Name | None, Query(description="With hub: in place of its own")] = None,
    round: Annotated[
        Day | None, Query(description="With hub: the round's date, in place of the one that the data imply")
    ] = None,
    targets: Annotated[Targets | None, Query(description="With hub=flusight: add its other targets")] = None,
    season: Annotated[
        Name | None, Query(description="With targets: the first and the last Saturday of the peak's, as FIRST/LAST")
    ] = None,
    team: Annotated[Name, Query(description="With hub: for the file's name")] = "epifit",
    label: Annotated[Name | None, Query(description="With hub: the model in the file's name")] = None,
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
    regions = list(version.regions) if version else DPC_REGIONS if dataset == DPC else [region or ""]
    if region and (region != "all" or region in regions):
        regions = [version.data.find(region) if version else find_region(region, regions)]
    else:
        region = None
    regions = [name for name in regions if name > cursor] if cursor else regions
    regions, next_cursor = regions[:limit], regions[limit - 1] if limit and len(regions) > limit else None
    known = in_order([*BUILT_IN, *(each.name for each in (version.data.series if version else ()))])
    names, levels = chosen_series(series, known), chosen_levels(quantile)
    with context.engine.connect() as db:
        found = list(chosen(db, version, regions, model, followed)) if version else []
        failing = db.scalar(sa.select(datasets.c.refresh_error).where(datasets.c.name == dataset))
    if region and not found:
        cause = f"{regions[0]} has no forecast{f' by {model}' if model else ''} from a day that its data reach."
        raise ServiceError(404, "not_found", cause, "POST /calibrations for it, or set up a schedule.")

    if hub and version:
        asked = Round.of(hub, version.data, names[0] if series and len(names) == 1 else None, target, round)
        asked = asked.with_targets(targets, season)
        label = label or re.sub("[.-]", "_", model or AUTO.name)[:LONGEST_NAME]
        return submission(context, tables, asked, regions, found, asked.file_name(team, label))
    if hub or target or round or targets or season:
        raise InputError(
            "hub", "A hub's file needs a hub, and data that have been pulled.", "Give hub=flusight or hub=respicast."
        )

    def rows() -> Iterator[Row]:
        for job, forecast in forecasts_of(context.engine, context.settings, [] if brief else found, period):
            own, labels = (
                forecast_rows(forecast, chosen_period(period, format, forecast), names, levels, nowcast),
                labelled(job),
            )
            yield from (
                hubverse_rows(own, job.forecast_from, job.region)
                if format == "hubverse"
                else (labels | row for row in own)
            )

    header = HUBVERSE_COLUMNS if format == "hubverse" else (*_LABELS, *FORECAST_COLUMNS)
    worked_out = not_stored_by(context.engine, [] if brief else found, period)
    forecasts = [described(job, version, job.id in worked_out) for job in found if version]
    beside = {"forecasts": forecasts, "refresh_error": failing}
    beside |= {"next_cursor": next_cursor} if limit else {}
    response = tables.respond(rows(), header, format, "latest", bool(version and version.synthetic), beside)
    if worked_out:
        response.headers.update(WORKED_OUT_BY)
    if failing:  # CSV has no other place to say so
        response.headers["Epifit-Refresh"] = "failing"
    return response
