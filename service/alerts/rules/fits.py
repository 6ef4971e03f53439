"""This module reads a schedule's calibrations of one version of its data."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from epifit.support.limits import Limits
from service.datasets.store import Version
from service.store.database import Record
from service.store.tables import jobs, results

_READ_AT_ONCE = 100  # regions


@dataclass(frozen=True)
class Fits:
    limits: Limits
    version: Version
    schedule_id: str
    templates: Sequence[str]  # their digests

    def reaching(self, days: int, regions: Sequence[str]) -> Iterator[tuple[str, list[Record]]]:
        """Give each region with its successes that forecast so many days, in the order of the templates."""
        ids = self._newest(days)
        stored = sa.select(jobs.c.id, jobs.c.request, jobs.c.program_version, results.c.tables).join(results)
        for first in range(0, len(regions), _READ_AT_ONCE):
            some = regions[first : first + _READ_AT_ONCE]
            wanted = [job_id for region in some for job_id in ids[region].values()]
            with self.version.engine.connect() as db:
                rows = {row.id: row for row in db.execute(stored.where(jobs.c.id.in_(wanted)))}
            for region in some:
                in_order = (ids[region].get(template) for template in self.templates)
                yield region, [rows[job_id] for job_id in in_order if job_id in rows]

    def _newest(self, days: int) -> dict[str, dict[str, str]]:
        """Give the newest calibrations' ids, by region and template."""
        query = sa.select(jobs.c.id, jobs.c.region, jobs.c.template).where(
            jobs.c.scheduled_by == self.schedule_id,
            jobs.c.dataset == self.version.dataset,
            jobs.c.data_version == self.version.version,
            jobs.c.status == "succeeded",
            jobs.c.horizon_days >= days,
        )
        ids: dict[str, dict[str, str]] = defaultdict(dict)
        with self.version.engine.connect() as db:
            for fit in db.execute(query.order_by(jobs.c.seq)):
                ids[fit.region][fit.template] = fit.id
        return ids
