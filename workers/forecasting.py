"""A forecast's work is done here. It stores the regions that are done, and steps aside, whenever others wait."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import sqlalchemy as sa

from epifit.forecasters.outcome import Outcome
from epifit.forecasters.requests import ForecastRequest
from epifit.forecasters.runner import Runner
from epifit.forecasters.tally import ForecastResult
from epifit.support.errors import InputError
from epifit.support.pieces import batched
from service.backtests.intake import data_of
from service.calibrations.intake import fields_of
from service.calibrations.stored import pack, pack_forecast
from service.datasets.store import Version
from service.forecasts import intake
from service.forecasts.stored import stored_names
from service.jobs import parts, queue
from service.jobs.queue import BULK, SCHEDULED
from service.problems import as_service_error
from service.store.database import Record
from service.store.tables import region_forecasts
from workers.calibrating import Finished, finish, newest_data, store_results, version_for
from workers.lease import Commit, Lease, Stopping


class _Regions:
    """It gathers the regions of a forecast that was posted, each of which becomes a row of its own."""

    def __init__(self, lease: Lease, asked: Sequence[str], result: ForecastResult) -> None:
        self._job = lease.job
        self._rows: list[dict[str, Any]] = []
        with lease.engine.connect() as db:
            done = {*stored_names(db, lease.job), *(each.region for each in result.refusals)}
        self.waiting = [region for region in asked if region not in done]

    def add(self, outcomes: Mapping[str, Outcome], _refusals: Mapping[str, InputError]) -> None:
        for region, outcome in outcomes.items():
            tables = pack(outcome.tables) if outcome.draws() else pack_forecast(outcome.forecast)
            request = outcome.request.model_dump(mode="json")
            self._rows.append({"job_seq": self._job.seq, "region": region, "request": request, "tables": tables})

    def store(self, db: sa.Connection) -> None:
        if self._rows:
            db.execute(sa.insert(region_forecasts), self._rows)


class _Parts:
    """It gathers the regions of a scheduled forecast, each of which completes a calibration."""

    def __init__(self, lease: Lease, version: Version) -> None:
        self._job, self._newest = lease.job, newest_data(lease, version)
        self._finished: dict[int, Finished] = {}
        self._failed: dict[int, dict[str, Any]] = {}
        with lease.engine.connect() as db:
            self._parts = {part.region: part for part in parts.waiting(db, lease.job)}
        self.waiting = list(self._parts)

    def add(self, outcomes: Mapping[str, Outcome], refusals: Mapping[str, InputError]) -> None:
        done = [(self._parts[region], outcome) for region, outcome in outcomes.items()]
        self._finished.update(zip((part.seq for part, _ in done), finish(done, self._newest), strict=True))
        for region, error in refusals.items():
            self._failed[self._parts[region].seq] = {"error": as_service_error(error).problem.model_dump()}

    def store(self, db: sa.Connection) -> None:
        held = parts.end(db, self._job, "succeeded", {seq: each.columns for seq, each in self._finished.items()})
        store_results(db, [self._finished[seq] for seq in sorted(held)])
        parts.end(db, self._job, "failed", self._failed)


def forecast(lease: Lease) -> Commit:
    job, version = lease.job, version_for(lease)
    request, result = ForecastRequest(**fields_of(job)), ForecastResult(**job.checkpoint or {})
    runner = Runner(version.source, request.of_any_region(), lease.settings)
    if job.template:
        gathered: _Regions | _Parts = _Parts(lease, version)
        shown = job.request | {"horizon_days": intake.shown_horizon(runner)}
        lease.record(request=shown, data=data_of(version.source))
    else:
        gathered = _Regions(lease, runner.regions(request.regions), result)
        lease.record(**intake.columns_of(request, runner))
    left, done = len(gathered.waiting), result.regions + len(result.refusals)
    progress = lease.progress.part(done / (done + left or 1), 1, "forecasting")
    with suppress(Stopping):
        for batch in batched(runner.outcomes(gathered.waiting, progress), runner.regions_at_once):
            gathered.add(*result.add(batch))
            left -= len(batch)
            if lease.should_step_aside():
                break
    priority = max(job.priority, SCHEDULED if runner.forecaster.is_global else BULK)

    def commit(db: sa.Connection) -> None:
        if queue.update_held(db, job, stage="storing"):
            gathered.store(db)
            if left:
                queue.release(db, job, checkpoint=result.model_dump(mode="json"), priority=priority)
            else:
                _end(db, job, result)

    return commit


def _end(db: sa.Connection, job: Record, result: ForecastResult) -> None:
    try:
        summary = result.finished().model_dump(mode="json")
    except InputError as error:
        queue.fail(db, job, as_service_error(error).problem)
    else:
        queue.succeed(db, job)
        queue.add_result(db, job, summary)
