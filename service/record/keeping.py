"""Writing a scheduled forecast into the record, beside `baseline`'s from the same data."""

import zlib
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import numpy as np
import sqlalchemy as sa

from epifit.data.dataset import Dataset
from epifit.data.kinds import adds_up
from epifit.data.periods import forecast_step, period_ends
from epifit.forecasters.baseline import BASELINE
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasters.runner import run
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.quantiles import QUANTILE_LEVELS
from epifit.support.arrays import Array
from epifit.support.errors import InputError
from service.store.database import Record, insert_unless_held
from service.store.tables import record

_MOST_PERIODS = 8
_ONE_FORECAST = ("dataset", "origin", "region", "series", "template")


def reference_for(plan: Plan, forecast: Forecast) -> Forecast | None:
    """Give `baseline`'s forecast of the periods that the record keeps, or None if it keeps none."""
    step = forecast_step(forecast.step)
    periods = min(len(period_ends(forecast.origin.toordinal(), plan.request.horizon_days, step)), _MOST_PERIODS)
    if plan.request.holdout_days or not periods:
        return None
    horizon = int(forecast.days(step, np.array(periods))) - forecast.origin.toordinal()
    try:
        return run(plan.reaching(horizon), forecaster=BASELINE).forecast
    except InputError:  # the reports are enough for a compartmental model alone
        return None


def entries(job: Record, outcome: Outcome, reference: Forecast, today: Dataset) -> Iterator[dict[str, Any]]:
    """Give those of the counts and rates, or else of the levels. `today` is the newest version of the data."""
    forecast, history, step = outcome.forecast, outcome.plan.windows.history, forecast_step(outcome.forecast.step)
    if history.region not in today.histories:
        return
    names = [name for name in forecast.paths if adds_up(history.reports[name].kind)] or list(forecast.paths)
    # A report that was published and then withdrawn has been seen all the same.
    known = max(int(log.days.max(initial=1)) for log in today.reported(history.region).values())
    for name in (name for name in names if name in reference.paths):
        yield {
            "dataset": job.dataset, "origin": forecast.origin, "region": history.region, "series": name, "step": step,
            "schedule_id": job.scheduled_by, "template": job.template or "", "model": outcome.request.model,
            "known_until": date.fromordinal(known),
            "quantiles": _packed(np.array([forecast.by(step)[name][:_MOST_PERIODS], reference.by(step)[name]])),
        }  # fmt: skip


def add(db: sa.Connection, rows: Sequence[dict[str, Any]]) -> None:
    """The first forecast from an origin stands, so a refit on revised data cannot improve the record.

    That holds across schedules: one that repeats another's template is given the forecast that the other made.
    """
    if not rows:
        return
    near = (record.c[name].in_({row[name] for row in rows}) for name in ("dataset", "origin", "region"))
    held = db.execute(sa.select(record).where(*near).order_by(record.c.known_until.desc()))
    firsts = {tuple(row._mapping[name] for name in _ONE_FORECAST): dict(row._mapping) for row in held}
    standing = [
        firsts.get(tuple(row[name] for name in _ONE_FORECAST), row) | {"schedule_id": row["schedule_id"]}
        for row in rows
    ]
    db.execute(insert_unless_held(db, record), standing)


def _packed(quantiles: Array) -> bytes:
    """As 32-bit floats, first bytes first, which compresses them to under half."""
    return zlib.compress(quantiles.astype("<f4").view(np.uint8).reshape(-1, 4).T.tobytes())


def unpacked(packed: bytes) -> Array:
    """[ours or baseline's, period, level]."""
    planes = np.frombuffer(zlib.decompress(packed), np.uint8).reshape(4, -1)
    return planes.T.copy().view("<f4").reshape(2, -1, len(QUANTILE_LEVELS)).astype(float)
