"""A calibration's work. Those of a large run are done many at a time, and keep only their forecasts."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import sqlalchemy as sa

from epifit.calibration.pipeline import run
from epifit.schemas.requests import CalibrationRequest
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from service.calibrations.intake import columns_of, plan_on
from service.calibrations.stored import pack
from service.datasets.refresh import needed_version
from service.datasets.store import Version, find_version
from service.jobs import batches, queue
from service.problems import as_service_error
from service.record import keeping
from service.store.database import Record
from workers.lease import Lease

_BATCH_SECONDS = 0.4  # the longest that a single request waits behind a batch
_BATCH = 40

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Done:
    columns: dict[str, Any]
    summary: dict[str, Any]
    tables: bytes
    entries: list[dict[str, Any]]


def calibration(lease: Lease) -> Callable[[sa.Connection], None]:
    job = lease.job
    version = needed_version(
        lease.engine, lease.settings, job.dataset, job.request.get("data_version"), lease.progress.part(0, 0.05)
    )
    newest = cache(partial(find_version, lease.engine, job.dataset))
    own, done, failed, others = _calibrate(lease, job, version, newest, lease.progress), {}, {}, []
    try:
        if job.checkpoint == batches.LIGHT:
            with lease.engine.begin() as db:
                others = batches.claim(db, job, _BATCH, lease.settings.lease_seconds)
            begun = lease.seconds
            for other in others:
                if lease.seconds > begun + _BATCH_SECONDS:
                    break
                try:
                    done[other.seq] = other, _calibrate(lease, other, version, newest, lease.progress)
                except InputError as error:
                    failed[other.seq] = other, as_service_error(error).problem
    except Exception:
        log.exception("a job of a batch met an error, and will be run alone")
    except BaseException:
        with lease.engine.begin() as db:
            batches.release(db, job, others)
        raise

    def commit(db: sa.Connection) -> None:
        if queue.succeed(db, job, **own.columns):
            queue.add_result(db, job, own.summary, own.tables)
            keeping.add(db, own.entries)
        held = batches.succeed(db, job, {seq: each.columns for seq, (_, each) in done.items()})
        batches.add_results(db, [(done[seq][0].id, done[seq][1].summary, done[seq][1].tables) for seq in held])
        keeping.add(db, [entry for seq in held for entry in done[seq][1].entries])
        for other, problem in failed.values():
            queue.fail(db, other, problem)
        batches.release(db, job, others)

    return commit


def _calibrate(
    lease: Lease, job: Record, version: Version, newest: Callable[[], Version | None], progress: Progress
) -> _Done:
    request, light = CalibrationRequest(**job.request), job.checkpoint == batches.LIGHT
    planned = plan_on(version, request, lease.settings)
    columns = columns_of(planned, version) if job.data is None else {}
    if columns and not light:
        lease.record(**columns)
    outcome = run(planned, progress)
    outcome.result.warnings = list(dict.fromkeys([*version.warnings, *outcome.result.warnings]))
    outdated = request.as_of and (version.data.publications > request.as_of.toordinal()).any()
    columns["forecast_from"] = planned.fitted.end if request.horizon_days and not outdated else None
    entries = (
        list(keeping.entries(job, planned, outcome.forecast, (newest() or version).data)) if job.scheduled_by else []
    )
    return _Done(columns, outcome.result.model_dump(mode="json"), pack(outcome.tables, light), entries)
