"""A round's file for a forecast hub, from the forecasts that the feed serves."""

from urllib.parse import quote

from fastapi import Response

from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasters.registry import is_global
from epifit.forecasts.forecast import Forecast
from epifit.reporting.hubs import Round
from service.calibrations.restoring import WORKED_OUT_BY, forecast_reaching, forecast_with_paths
from service.calibrations.stored import unpack
from service.feed.selection import with_tables
from service.problems import ServiceError
from service.store.database import Record
from service.web.context import AppContext
from service.web.tables import Tables

_LONGEST_HEADER = 3000  # characters


def submission(
    context: AppContext, tables: Tables, asked: Round, regions: list[str], found: list[Record], name: str
) -> Response:
    """One model's forecasts from each region's last report. Headers name the other regions, and targets left out."""
    model = AUTO.name if any(job.model == AUTO.name for job in found) else next((job.model for job in found), None)
    current = [job for job in found if job.model == model and asked.can_start(job.region, job.forecast_from)]
    made = {job.region: _forecast(context, asked, job, stored) for job, stored in with_tables(context.engine, current)}
    taken = {region: forecast for region, forecast in made.items() if asked.takes(region, forecast)}
    if not taken:
        end = asked.dataset.credible_end
        cause = f"No region has a forecast of {asked.series} from its last report that reaches this round."
        remedy = f"Run a schedule on the dataset, with horizon_days of {asked.horizon_days(end)}."
        raise ServiceError(404, "not_found", cause, remedy)
    rows = (row for region, forecast in taken.items() for row in asked.rows(region, forecast))
    response = tables.respond(rows, asked.columns, "csv", "round", False, source=[job.id for job in current])
    response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    if any(_falls_short(asked, job) for job in current if job.region in taken):
        response.headers.update(WORKED_OUT_BY)
    if missing := [quote(asked.location(region), safe="") for region in regions if region not in taken]:
        response.headers["Epifit-Missing"] = _listed(missing)
    if left_out := {target for region, forecast in taken.items() for target in asked.left_out(region, forecast)}:
        response.headers["Epifit-Missing-Targets"] = ",".join(sorted(left_out))
    return response


def _falls_short(asked: Round, job: Record) -> bool:
    """Say whether a statistical forecast ends before the round does, and so is carried on."""
    return is_global(job.model) and job.horizon_days < asked.horizon_days(job.forecast_from)


def _forecast(context: AppContext, asked: Round, job: Record, stored: Record) -> Forecast:
    engine, limits = context.engine, context.settings
    as_stored = forecast_with_paths(engine, limits, stored) if asked.all_targets else unpack(stored.tables).forecast
    if _falls_short(asked, job):
        return forecast_reaching(engine, limits, stored, asked.horizon_days(job.forecast_from))
    return as_stored


def _listed(names: list[str]) -> str:
    text = ",".join(names)
    if len(text) <= _LONGEST_HEADER:
        return text
    *shown, _ = text[:_LONGEST_HEADER].split(",")
    return f"{','.join(shown)}; and {len(names) - len(shown)} more"
