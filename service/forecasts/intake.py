"""A forecast is checked as far as the data at hand allow, before it becomes a job."""

from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from epifit.data.regions import chosen_regions
from epifit.forecasters.requests import ForecastRequest
from epifit.forecasters.runner import Runner, check_template
from epifit.support.errors import InputError
from epifit.support.limits import Limits
from service.backtests.intake import data_of
from service.calibrations.intake import DPC_REGIONS, horizon_column
from service.catalogue.store import resolved
from service.datasets.store import DPC, find_version
from service.jobs.queue import NewJob, request_columns

_REGIONS_TRIED = 25  # a request that fails in every one of so few is refused at once


def columns_of(request: ForecastRequest, runner: Runner) -> dict[str, Any]:
    """Give what a job's row says once its data are known."""
    source, regions = runner.source, runner.regions(request.regions)
    planned: dict[str, Any] = {"data_version": source.version, "options": runner.request.options}
    planned["horizon_days"] = shown_horizon(runner)
    planned["regions"] = "all" if request.regions == "all" else regions
    columns = request_columns(request.model_copy(update=planned).model_dump(mode="json"))
    return columns | horizon_column(request) | {"data": data_of(source)}


def shown_horizon(runner: Runner) -> int:
    """Give the horizon of the region with the latest reports. Its default is each region's own, and varies by month."""
    latest = max(runner.source.data.regions.values(), key=lambda region: region.end)
    with suppress(InputError):
        if not runner.request.has_horizon:
            return runner.plan(region=latest.region).request.horizon_days
    return runner.request.horizon_days


def forecast_job(engine: sa.Engine, limits: Limits, request: ForecastRequest) -> NewJob:
    with engine.connect() as db:
        request = resolved(db, request)
    check_template(request, limits)
    columns: dict[str, Any] = {
        "model": request.model,
        "request": request.model_dump(mode="json"),
        **horizon_column(request),
    }
    if version := find_version(engine, request.dataset, request.data_version):
        runner = Runner(version.source, request.of_any_region(), limits)
        columns |= columns_of(request, runner)
        _check_any_region(runner, runner.regions(request.regions))
    elif request.dataset == DPC:
        chosen_regions(request.regions, DPC_REGIONS)
    return NewJob("forecast", request.dataset, columns.pop("request"), columns=columns)


def _check_any_region(runner: Runner, regions: list[str]) -> None:
    """Refuse a request that suits none of its regions. Where there are many, the worker decides."""
    errors = []
    for region in regions[:_REGIONS_TRIED]:
        try:
            runner.plan(region=region)
        except InputError as error:
            errors.append(error)
        else:
            return
    if len(errors) == len(regions):
        raise errors[0]
