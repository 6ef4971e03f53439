"""Checking a backtest before it becomes a job."""

from typing import Any

import sqlalchemy as sa

from epifit.data.named import NamedData
from epifit.data.regions import chosen_regions
from epifit.evaluation.backtest import Backtest
from epifit.evaluation.planner import backtest_on, contestants_of
from epifit.evaluation.schemas import BacktestRequest
from epifit.support.limits import Limits
from service.calibrations.intake import DPC_REGIONS
from service.catalogue.store import resolved
from service.datasets.store import DPC, find_version
from service.jobs.queue import BULK, NewJob, request_columns
from service.jobs.schemas import BacktestData


def columns_of(backtest: Backtest) -> dict[str, Any]:
    return request_columns(backtest.request.model_dump(mode="json")) | {"data": data_of(backtest.source)}


def with_documents(engine: sa.Engine, request: BacktestRequest) -> BacktestRequest:
    with engine.connect() as db:
        entries = [resolved(db, each, f"models.{number}.model") for number, each in enumerate(request.models)]
    return request.model_copy(update={"models": entries})


def backtest_job(engine: sa.Engine, limits: Limits, request: BacktestRequest) -> NewJob:
    request = with_documents(engine, request)
    contestants_of(request, limits)
    if version := find_version(engine, request.dataset, request.data_version):
        columns = columns_of(backtest_on(version.source, request, limits))
        return NewJob("backtest", request.dataset, columns.pop("request"), BULK, columns)
    if request.dataset == DPC:
        chosen_regions(request.regions, DPC_REGIONS)
    return NewJob("backtest", request.dataset, request.model_dump(mode="json"), BULK)


def data_of(source: NamedData) -> dict[str, Any]:
    """Describe the data of a job that is about many regions."""
    return BacktestData(dataset=source.name, version=source.version, synthetic=source.data.synthetic).model_dump()
