from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Body, Query, Response

from epifit.data.fields import Name
from epifit.data.named import credit_line
from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.results import DataUsed
from epifit.reporting import charts
from epifit.reporting.panels import Subject, View
from epifit.reporting.tables import (
    FORECAST_COLUMNS,
    HUBVERSE_COLUMNS,
    dated_rows,
    draw_rows,
    forecast_rows,
    hubverse_rows,
    scenario_parts,
)
from epifit.reproduction.generation_interval import AssumedInterval
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import forecasts_anew, what_if
from epifit.support.errors import InputError
from epifit.support.lists import split_at_commas
from epifit.support.notices import Notice
from service.calibrations import path_routes
from service.calibrations.intake import calibration_job
from service.calibrations.restoring import (
    carried_on_notice,
    forecast_by,
    plan_of,
    restored,
    room_for,
    worked_out_headers,
)
from service.calibrations.schemas import (
    ForecastFormat,
    ForecastTable,
    Nowcast,
    PeriodChoice,
    QuantileFilter,
    Scenarios,
    TrajectoryTable,
    chosen_levels,
    chosen_period,
)
from service.calibrations.stored import unpack
from service.channels.listing import check_names
from service.datasets.describing import summary_of
from service.jobs import reading
from service.jobs.queue import NewJob, Status
from service.jobs.results import as_served
from service.jobs.routes import Id, add_job_routes, region_names
from service.jobs.schemas import CalibrationJob, CalibrationSummary
from service.jobs.submission import Submission
from service.legacy.paths import with_paths
from service.problems import ServiceError
from service.store.paging import Page
from service.web.context import HEAVY, Context
from service.web.errors import problems
from service.web.paging import Cursor, Limit
from service.web.tables import CSV_TOO, Format, Json, SeriesFilter, Table, Tables, chosen_series

router = APIRouter(prefix="/calibrations", tags=["Calibrations"])

_EXAMPLES: dict[str, Any] = {
    "offline": {"summary": "The synthetic demo, which needs no network", "value": {"dataset": "demo"}},
    **{
        name: {"summary": f"{name}: {entry.summary}", "value": {"model": name, **entry.example}}
        for name, entry in BUILT_IN_FORECASTERS.items()
        if "region" in entry.example
    },
}
_SCENARIO = {"scenarios": [{"name": "Masks", "changes": [{"type": "scale_transmission", "factor": 0.7}]}]}
_MEDIA = {"svg": "image/svg+xml", "png": "image/png"}


@router.post("", status_code=202, response_model=CalibrationJob, responses=problems(409, 413))
async def create_calibration(
    context: Context,
    submission: Submission,
    request: Annotated[CalibrationRequest, Body(openapi_examples=_EXAMPLES)],
    notify: Annotated[
        list[Name] | None, Query(description="Channels to tell when it has ended. Repeat it, or use commas")
    ] = None,
) -> Response:
    """Fit a model and forecast with it, as a job. `Location` is where to poll."""
    channels: list[str] = sorted(set(split_at_commas(notify)))

    def prepare() -> NewJob:
        check_names(channels, context.settings.listed_channels, "notify")
        return replace(calibration_job(context.engine, context.settings, request), notify=channels or None)

    return await submission.accept("calibration", " ".join([request.model_dump_json(), *channels]), prepare)


@router.get("", response_model=Page[CalibrationSummary])
def list_calibrations(
    context: Context,
    status: Status | None = None,
    dataset: Name | None = None,
    region: Name | None = None,
    model: Name | None = None,
    cursor: Cursor = None,
    limit: Limit = 50,
) -> Response:
    """Newest first, without their results."""
    filters = {"status": status, "dataset": dataset, "region": region_names(region, dataset), "model": model}
    return Json(reading.page(context.engine, cursor, limit, kind="calibration", **filters))


add_job_routes(router, "calibration", CalibrationJob)


@router.get("/{id}/trajectory", response_model=TrajectoryTable, responses=CSV_TOO | problems(404, 409))
def read_trajectory(
    context: Context,
    tables: Tables,
    id: Id,
    period: Annotated[Literal["day"] | None, Query(description="By default the data's own")] = None,
    format: Format = "json",
) -> Response:
    """The model's own curve, from the start to the horizon, beside what was observed."""
    job = reading.succeeded(context.engine, id, "calibration")
    found = restored(context.engine, context.settings, job)
    table = found.tables.by_day if period else found.tables.trajectory
    rows = dated_rows(table.days, table.columns)
    columns, beside = ["date", *table.columns], _beside(found.warnings)
    response = tables.respond(rows, columns, format, "trajectory", job.data["synthetic"], beside)
    response.headers.update(worked_out_headers(found.warnings))
    return response


def _beside(warnings: Sequence[Notice]) -> dict[str, Any]:
    return {"warnings": [note.model_dump() for note in warnings]} if warnings else {}


@router.get("/{id}/forecast", response_model=ForecastTable, responses=CSV_TOO | problems(404, 409))
def read_forecast(
    context: Context,
    tables: Tables,
    id: Id,
    series: SeriesFilter = None,
    period: PeriodChoice = None,
    quantile: QuantileFilter = None,
    nowcast: Nowcast = False,
    format: ForecastFormat = "json",
) -> Response:
    """Quantiles of what will be reported. A week's are those of its sum, or of a stock on its last day."""
    job = reading.succeeded(context.engine, id, "calibration")
    forecast, warnings = forecast_by(context.engine, context.settings, job, period)
    names = chosen_series(series, list(forecast.by(forecast.step)))
    rows = forecast_rows(forecast, chosen_period(period, format, forecast), names, chosen_levels(quantile), nowcast)
    if period == "month" and not any(len(forecast.monthly[name]) for name in names):
        raise InputError(
            "period", "No calendar month ends within this forecast's horizon.", "Calibrate with more horizon_days."
        )
    if format == "hubverse":
        rows = hubverse_rows(rows, forecast.origin, job.data["region"])
    columns = HUBVERSE_COLUMNS if format == "hubverse" else FORECAST_COLUMNS
    response = tables.respond(rows, columns, format, "forecast", job.data["synthetic"], _beside(warnings))
    response.headers.update(worked_out_headers(warnings))
    return response


router.include_router(path_routes.router)


@router.get("/{id}/draws", response_model=Table, responses=CSV_TOO | problems(404, 409))
def read_draws(context: Context, tables: Tables, id: Id, format: Format = "json") -> Response:
    """The posterior: a row for each draw, with its chain, each estimated parameter, and each constant derived value."""
    job = reading.succeeded(context.engine, id, "calibration")
    if not (draws := unpack(job.tables).draws):
        raise ServiceError(
            409, "no_draws", "This calibration has no draws.", "Calibrate again with draws, such as 1000."
        )
    return tables.respond(draw_rows(draws), list(draws), format, "draws", job.data["synthetic"])


def _add_chart_route(kind: charts.Format) -> None:
    picture: dict[int | str, Any] = {
        200: {"content": {_MEDIA[kind]: {"schema": {"type": "string", "format": "binary"}}}}
    }

    @router.get(
        f"/{{id}}/chart.{kind}",
        name=f"read_chart_{kind}",
        response_class=Response,
        responses=picture | problems(404, 409),
        dependencies=HEAVY,
    )
    def read_chart(
        context: Context,
        id: Id,
        series: SeriesFilter = None,
        log: Annotated[bool, Query(description="A log scale")] = False,
        history_days: Annotated[
            int | None, Query(ge=1, le=100_000, description="How much of the trajectory's past")
        ] = None,
        seasons: Annotated[bool, Query(description="Overlay the trajectory's earlier years")] = False,
        per_100k: bool = False,
        nowcast: bool = False,
        rt: Annotated[bool, Query(description="Add a panel of Rt")] = False,
        levels: Annotated[bool, Query(description="Draw the levels of past seasons")] = False,
        signals: Annotated[bool, Query(description="Draw the expected band, and mark its alarms")] = False,
    ) -> Response:
        """Observations, the fit, and the forecast with its 50% and 90% intervals."""
        job = reading.succeeded(context.engine, id, "calibration")
        found = restored(context.engine, context.settings, job)
        stored = found.tables
        names = chosen_series(series, list(stored.forecast.daily)) if series else None
        dataset = summary_of(context.engine, job.request["dataset"])
        interval = as_served(job.summary).get("generation_interval")
        subject = Subject(
            model=job.request["model"],
            is_fitted=job.request.get("optimizer") is not None,
            data=DataUsed(**job.data),
            table=stored.trajectory,
            forecast=stored.forecast,
            population=job.request["population"],
            watch=lambda: plan_of(context.engine, context.settings, job).watch,
            credit_line=credit_line(job.request["dataset"], dataset.credit if dataset else None),
            interval=AssumedInterval(**interval) if interval else None,
        )
        view = View(
            log=log, history_days=history_days, seasons=seasons, per_100k=per_100k, nowcast=nowcast, rt=rt,
            levels=levels, signals=signals,
        )  # fmt: skip
        content = charts.chart(kind, subject, names, view)
        return Response(content, headers=worked_out_headers(found.warnings), media_type=_MEDIA[kind])


_add_chart_route("svg")
_add_chart_route("png")


@router.post("/{id}/scenarios", response_model=Scenarios, responses=problems(404, 409, 413))
async def run_what_if(
    context: Context, tables: Tables, id: Id, request: Annotated[ScenarioRequest, Body(examples=[_SCENARIO])]
) -> Response:
    """Run named sets of dated changes from the fitted model, each beside the unchanged run. Nothing is stored."""

    def answer() -> Response:
        job = reading.succeeded(context.engine, id, "calibration")
        found, planned = restored(context.engine, context.settings, job), plan_of(context.engine, context.settings, job)
        with room_for(planned, request.horizon_days or planned.reach):
            found_runs = what_if(planned, with_paths(found.tables, planned), request, context.settings)
        context.heavy.hold([column for run in found_runs for column in run.trajectory.columns.values()])
        unchanged, *scenarios = map(scenario_parts, found_runs)
        carried_on = [carried_on_notice(job)] if forecasts_anew(planned, found.tables, request) else []
        notes = [*found.warnings, *carried_on]
        warnings = [*job.summary["warnings"], *(note.model_dump() for note in notes)]
        runs = {"unchanged": unchanged, "scenarios": scenarios}
        response = tables.document(runs | {"warnings": warnings, "synthetic": job.data["synthetic"]})
        response.headers.update(worked_out_headers(notes))
        return response

    return await context.heavy.run_model(answer)
