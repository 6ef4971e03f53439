"""A calibration's work. Those of a large run are done many at a time, and keep only their forecasts."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import sqlalchemy as sa

from epifit.forecasters.planner import plan_on
from epifit.forecasters.runner import run
from epifit.support.errors import InputError
from service.calibrations.intake import columns_of, request_of
from service.calibrations.stored import pack
from service.datasets.refresh import needed_version
from service.datasets.store import Version, find_version
from service.jobs import batches, queue
from service.jobs.results import compacted
from service.problems import Problem, as_service_error
from service.record import keeping
from service.store.database import Record
from workers.lease import Lease

_BATCH_SECONDS = 0.4  # the longest that a single request waits behind a batch
_BATCH = 40  # jobs
_PULLING_SHARE = 0.05  # of the progress

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Done:
    """A finished calibration, as it will be stored."""

    job: Record
    columns: dict[str, Any]  # of its job's row
    summary: dict[str, Any]
    tables: bytes
    entries: list[dict[str, Any]]  # of the live record


@dataclass
class _Batch:
    """The other calibrations of a large run that were claimed under one job's lease."""

    claimed: Sequence[Record] = ()
    done: dict[int, _Done] = field(default_factory=dict)  # by each job's `seq`
    failed: list[tuple[Record, Problem]] = field(default_factory=list)


def calibration(lease: Lease) -> Callable[[sa.Connection], None]:
    job = lease.job
    pinned = job.request.get("data_version")
    version = needed_version(lease.engine, lease.settings, job.dataset, pinned, lease.progress.part(0, _PULLING_SHARE))
    newest = cache(partial(find_version, lease.engine, job.dataset))
    calibrate = partial(_calibrate, lease, version, newest)
    own = calibrate(job)
    batch = _work_on_batch(lease, calibrate) if job.checkpoint == batches.LIGHT else _Batch()
    return partial(_store, own, batch)


def _work_on_batch(lease: Lease, calibrate: Callable[[Record], _Done]) -> _Batch:
    batch = _Batch()
    try:
        with lease.engine.begin() as db:
            batch.claimed = batches.claim(db, lease.job, _BATCH, lease.settings.lease_seconds)
        deadline = lease.seconds + _BATCH_SECONDS
        for job in batch.claimed:
            if lease.seconds > deadline:
                break
            try:
                batch.done[job.seq] = calibrate(job)
            except InputError as error:
                batch.failed.append((job, as_service_error(error).problem))
    except Exception:
        log.exception("a job of a batch met an error, and will be run alone")
    except BaseException:
        with lease.engine.begin() as db:
            batches.release(db, lease.job, batch.claimed)
        raise
    return batch


def _store(own: _Done, batch: _Batch, db: sa.Connection) -> None:
    """Only what is still held under the lease is stored. The batch's jobs that were not reached go back."""
    if queue.succeed(db, own.job, **own.columns):
        queue.add_result(db, own.job, own.summary, own.tables)
        keeping.add(db, own.entries)
    columns = {seq: each.columns for seq, each in batch.done.items()}
    held = [batch.done[seq] for seq in batches.succeed(db, own.job, columns)]
    batches.add_results(db, [(each.job.id, each.summary, each.tables) for each in held])
    keeping.add(db, [entry for each in held for entry in each.entries])
    for job, problem in batch.failed:
        queue.fail(db, job, problem)
    batches.release(db, own.job, batch.claimed)


def _calibrate(lease: Lease, version: Version, newest: Callable[[], Version | None], job: Record) -> _Done:
    request, light = request_of(job), job.checkpoint == batches.LIGHT
    planned = plan_on(version.source, request, lease.settings)
    columns = columns_of(planned) if job.data is None else {}
    if columns and not light:
        lease.record(**columns)
    outcome = run(planned, lease.progress)
    outdated = request.as_of and (version.data.publications > request.as_of.toordinal()).any()
    columns["forecast_from"] = planned.fitted.end if request.horizon_days and not outdated else None
    entries = (
        list(keeping.entries(job, planned, outcome.forecast, (newest() or version).data)) if job.scheduled_by else []
    )
    result = outcome.result.model_dump(mode="json")
    return _Done(job, columns, compacted(result) if light else result, pack(outcome.tables, light), entries)
