"""These are the headline figures of an epidemic, whichever model they are read from."""

import datetime as dt
from datetime import date, timedelta
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from epifit.support.arrays import Array, finite

_LEAST_RATE = 1e-6  # of growth per day, which has a doubling time
LEAST_FALL = 1e-9  # from a peak, as a share of it


class Peak(BaseModel):
    date: dt.date
    value: float


class Indicators(BaseModel):
    """One that does not apply, or that the horizon does not reach, is null."""

    r0: float | None = None
    rt: float | None = Field(None, description="On the last fitted day")
    rt_lower: float | None = Field(None, description="With rt_upper, its 90% interval")
    rt_upper: float | None = None
    probability_growing: float | None = Field(None, description="That Rt is above 1")
    probability_over: float | None = Field(None, description="That nobody is infected any more, in a stochastic fit")
    series: str | None = Field(None, description="The one from which auto reads Rt and growth")
    rt_below_one: dt.date | None = Field(None, description="The day from which Rt stays below 1")
    herd_immunity_threshold: float | None = Field(
        None, description="The share of hosts that must be immune: 1 - 1/R0, unless a vector takes part"
    )
    herd_immunity_note: str | None = Field(None, description="Why there is no threshold, though there is an R0")
    growth_rate: float | None = Field(None, description="Of new cases, per day, on the last fitted day")
    doubling_time: float | None = Field(None, description="In days, while new cases grow")
    halving_time: float | None = Field(None, description="In days, while new cases fall")
    peak: Peak | None = Field(None, description="Of active cases, or else of the model's first series, by day")
    inflection_day: float | None = Field(None, description="Days from the start to the peak of new cases")
    end_date: dt.date | None = Field(None, description="The day from which there is at most one new case a day")
    near_zero_date: dt.date | None = Field(None, description="The day from which less than one case is active")
    final_cases: float | None = Field(None, description="The limit of cases, once the end date is reached")


def growth_indicators(rate: float) -> dict[str, Any]:
    days = float(np.log(2) / abs(rate)) if abs(rate) > _LEAST_RATE else None
    return {"growth_rate": finite(rate), "doubling_time" if rate > 0 else "halving_time": days}


def peak_of(active: Array, start: date) -> Peak | None:
    """A curve that is still rising, or that levels off as an endemic one does, has no peak."""
    top = int(np.argmax(np.nan_to_num(active, nan=-np.inf)))
    has_fallen = active[-1] < active[top] * (1 - LEAST_FALL)
    return Peak(date=start + timedelta(days=top), value=active[top]) if has_fallen else None
