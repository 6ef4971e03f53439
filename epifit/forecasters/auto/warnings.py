"""These warnings say where `auto` has less to go on than a reader would think."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from epifit.data.periods import DAYS_IN, YEAR
from epifit.forecasters.auto.panel import periods_in
from epifit.forecasters.results import CovariateEffect
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.notices import Notice
from epifit.support.statistics import highest

_RISE_PERIODS = {"week": 2, "month": 1}
_STEEP = 1.25  # times the level before the rise
_LEAST_EVENTS = 20  # in a period, since a smaller record can be chance


def unprecedented_rise(cleaned: Cleaned, name: str) -> Iterator[Notice]:
    """Warn of a rise past all years before the last half one. A new disease has none, and gets no warning."""
    step = cleaned.stride
    levels = cleaned.levels(cleaned.last, step, periods_in(len(cleaned.daily), step))
    half_year = round(YEAR / DAYS_IN[step] / 2)
    is_steep = len(levels) > 2 * half_year and levels[-1] > _STEEP * levels[-1 - _RISE_PERIODS[step]]
    if not is_steep or np.isfinite(levels[: -2 * half_year]).sum() < half_year:
        return
    if levels[-1] > max(highest(levels[:-half_year])[0], _LEAST_EVENTS * cleaned.unit):
        message = (
            f"{name} is higher than in any earlier year, and still rising fast. "
            "The forecast can put its peak too soon and too low, so allow for more than the interval's upper end."
        )
        yield Notice(code="unprecedented_rise", message=message, series=name)


def unused_news(effects: Sequence[CovariateEffect], origin: date) -> Iterator[Notice]:
    """Warn of each covariate that is fresher than the reports and changes no forecast, which a reader would expect."""
    used = {effect.covariate for effect in effects if effect.factors}
    fresher = {effect.covariate: effect.read_to for effect in effects if effect.read_to > origin}
    for name, read_to in fresher.items():
        if name not in used:
            message = (
                f"{name} runs to {read_to}, past the last report, but the forecast does not use it. "
                "Its past is too short, or has not helped to foretell the reports."
            )
            yield Notice(code="covariate_unused", message=message)
