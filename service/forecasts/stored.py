"""A forecast's regions are read here. Each row has what a stored calibration has: its `request` and its `tables`."""

from collections.abc import Iterator, Sequence
from typing import Any

import sqlalchemy as sa

from epifit.support.errors import InputError
from epifit.support.pieces import batched
from service.datasets.store import held_version
from service.store.database import Record
from service.store.tables import jobs, region_forecasts, results

_READ_AT_ONCE = 100  # regions, so that a slow reader holds no connection


def _rows(job: Record) -> tuple[sa.Select[Any], sa.Column[str]]:
    """Select them, and give the column of their names. Those of a scheduled forecast are its parts."""
    if job.template:
        columns = (jobs.c[name] for name in ("id", "region", "request", "program_version"))
        return sa.select(*columns, results.c.tables).join(results).where(jobs.c.part_of == job.seq), jobs.c.region
    table = region_forecasts
    own = table.c.region.concat(job.id).label("id"), sa.literal(job.program_version).label("program_version")
    return sa.select(*own, table.c.region, table.c.request, table.c.tables).where(
        table.c.job_seq == job.seq
    ), table.c.region


def stored_names(db: sa.Connection, job: Record) -> list[str]:
    query, region = _rows(job)
    return sorted(db.scalars(query.with_only_columns(region, maintain_column_froms=True)))


def stored_regions(engine: sa.Engine, job: Record, names: Sequence[str]) -> Iterator[Record]:
    query, region = _rows(job)
    for batch in batched(names, _READ_AT_ONCE):
        with engine.connect() as db:
            rows = db.execute(query.where(region.in_(batch))).all()
        yield from sorted(rows, key=lambda row: row.region)


def names_asked(engine: sa.Engine, job: Record, given: Sequence[str] | None) -> list[str]:
    """Find the regions of those names or codes, by default all. One that has no forecast is refused, with the cause."""
    with engine.connect() as db:
        names = stored_names(db, job)
    if given and not set(given) <= set(names):
        dataset = held_version(engine, job.request["dataset"], job.request["data_version"]).data
        given = [dataset.find(name) for name in given]
    for name in set(given or ()) - set(names):
        refusal = next((each for each in job.summary["refusals"] if each["region"] == name), None)
        cause = f"{name} has no forecast in this job. {refusal['cause'] if refusal else ''}".strip()
        raise InputError("region", cause, refusal["remedy"] if refusal else "Choose one that it was asked for.")
    return sorted(set(given or names))


def one_region(engine: sa.Engine, job: Record, given: str | None) -> Record:
    name, *others = names_asked(engine, job, [given] if given else None) or [""]
    if others or not name:
        raise InputError("region", f"This forecast has {len(others) + bool(name)} regions.", "Name one.")
    return next(stored_regions(engine, job, [name]))
