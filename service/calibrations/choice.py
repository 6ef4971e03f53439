"""Which of a region's forecasts is its latest."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import sqlalchemy as sa

from epifit.forecasters.requests import Template
from service.datasets.store import Version
from service.store.tables import jobs

_DEFAULT_HORIZON = Template().horizon_days


def latest_forecast(
    db: sa.Connection, version: Version, region: str, *where: sa.ColumnElement[bool], templates: Sequence[str] = ()
) -> str | None:
    """The success from the latest day that the current data reach, so that a study of the past does not displace it.

    Within a day: the current version, a horizon of at least the default, a schedule's, the earlier of
    `templates`, and the last posted.
    """
    if region not in version.regions:
        return None
    mine = [jobs.c.dataset == version.dataset, jobs.c.region == region, *where]
    reach: date = version.regions[region].end
    day = sa.select(sa.func.max(jobs.c.forecast_from)).where(*mine, jobs.c.forecast_from <= reach).correlate(None)
    query = sa.select(jobs.c.id).where(*mine, jobs.c.forecast_from == day.scalar_subquery())
    return db.scalar(query.order_by(*_best_first(version, templates)).limit(1))


def current_forecasts(
    db: sa.Connection, version: Version, *where: sa.ColumnElement[bool], templates: Sequence[str] = ()
) -> dict[str, str]:
    """The same choice for all regions at once, where that is a forecast from the dataset's last day."""
    end = version.data.common_end
    query = sa.select(jobs.c.region, jobs.c.id).where(
        jobs.c.dataset == version.dataset, jobs.c.forecast_from == end, *where
    )
    rows = db.execute(query.order_by(*_best_first(version, templates))).all()
    return {
        region: job
        for region, job in reversed(rows)
        if region in version.regions and version.regions[region].end == end
    }


def _best_first(version: Version, templates: Sequence[str]) -> list[Any]:
    preferred = [
        jobs.c.data_version == version.version,
        jobs.c.horizon_days >= _DEFAULT_HORIZON,
        jobs.c.scheduled_by.is_not(None),
        *(jobs.c.template == template for template in templates),
    ]
    return [*(sa.case((condition, 0), else_=1) for condition in preferred), jobs.c.seq.desc()]
