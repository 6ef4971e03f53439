"""A calibration's work is done here, and put in the form in which it is stored."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from epifit.data.dataset import Dataset
from epifit.forecasters.outcome import Outcome, results_of
from epifit.forecasters.plan import Plan
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from service.calibrations.intake import columns_of, fields_of
from service.calibrations.stored import pack, pack_forecast
from service.datasets.refresh import needed_version
from service.datasets.store import Version, find_version
from service.jobs import queue
from service.jobs.parts import LIGHT
from service.jobs.results import compacted
from service.record import keeping
from service.store.database import Record
from service.store.tables import results
from workers.lease import Commit, Lease

_PULLING_SHARE = 0.05  # of the progress


class Finished(NamedTuple):
    """It is a finished calibration, ready to be stored."""

    columns: dict[str, Any]  # of its job's row
    result: dict[str, Any]  # its row in `results`
    entries: list[dict[str, Any]]  # of the live record


def finish(done: Sequence[tuple[Record, Outcome]], newest: Dataset) -> list[Finished]:
    """Take each step for all those jobs in turn. `newest` is the dataset now, which need not be what was fitted."""
    jobs, outcomes = [job for job, _ in done], [outcome for _, outcome in done]
    summaries = [each.model_dump(mode="json") for each in results_of(outcomes)]
    rows = list(map(_result_row, jobs, outcomes, summaries))
    references = [keeping.reference_for(each.plan, each.forecast) if job.scheduled_by else None for job, each in done]
    entries = [
        list(keeping.entries(job, outcome, reference, newest)) if reference else []
        for job, outcome, reference in zip(jobs, outcomes, references, strict=True)
    ]
    columns = [_job_columns(each.plan) for each in outcomes]
    return list(map(Finished, columns, rows, entries))


def _result_row(job: Record, outcome: Outcome, summary: dict[str, Any]) -> dict[str, Any]:
    if job.checkpoint == LIGHT:
        return {"job_id": job.id, "summary": compacted(summary), "tables": pack_forecast(outcome.forecast)}
    return {"job_id": job.id, "summary": summary, "tables": pack(outcome.tables)}


def _job_columns(plan: Plan) -> dict[str, Any]:
    request = plan.request
    is_outdated = request.as_of and (plan.source.data.publications > request.as_of.toordinal()).any()
    return columns_of(plan) | {"forecast_from": plan.fitted.end if request.horizon_days and not is_outdated else None}


def version_for(lease: Lease) -> Version:
    """Give the version of the data that a job asks for, and pull the source first if it never was."""
    job, progress = lease.job, lease.progress.part(0, _PULLING_SHARE)
    return needed_version(lease.engine, lease.settings, job.dataset, job.request.get("data_version"), progress)


def newest_data(lease: Lease, version: Version) -> Dataset:
    """Give the dataset as it is now, which shows what a scheduled forecast could have known."""
    return (find_version(lease.engine, version.dataset) or version).data


def store_results(db: sa.Connection, finished: Sequence[Finished]) -> None:
    """Add the results of calibrations that this transaction has marked as succeeded."""
    if finished:
        db.execute(sa.insert(results), [each.result for each in finished])
        keeping.add(db, [entry for each in finished for entry in each.entries])


def calibration(lease: Lease) -> Commit:
    job, version = lease.job, version_for(lease)
    plan = plan_on(version.source, CalibrationRequest(**fields_of(job)), lease.settings)
    if job.data is None:
        lease.record(**columns_of(plan))
    outcome = run(plan, lease.progress)
    (finished,) = finish([(job, outcome)], newest_data(lease, version) if job.scheduled_by else version.data)

    def commit(db: sa.Connection) -> None:
        if queue.succeed(db, job, forecast_from=finished.columns["forecast_from"]):
            store_results(db, [finished])

    return commit
