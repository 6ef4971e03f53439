"""Rt is reported as today's indicators, and as a column for each day of the past and of the forecast."""

from collections.abc import Iterator

import numpy as np

from epifit.data.periods import DAYS_IN
from epifit.forecasts.marginals import Marginals
from epifit.preprocessing.cleaned import Cleaned
from epifit.reproduction.estimate import Reproduction
from epifit.reproduction.generation_interval import log_r_of, rate_of
from epifit.reproduction.indicators import Indicators, growth_indicators
from epifit.support.arrays import TRACE, Array, Integers, finite
from epifit.support.notices import Notice

_QUIET_DAYS, _QUIET_PERIODS = 28, 2  # with no case in the longer of the two, there is no Rt
_EDGE_SDS = 1.645  # to each edge of a 90% interval


def has_cases(cleaned: Cleaned) -> bool:
    days = max(_QUIET_DAYS, _QUIET_PERIODS * round(DAYS_IN[cleaned.step]))
    return bool((cleaned.daily[-days:] > 0).any())


def rt_indicators(past: Reproduction, weights: Array, name: str) -> Indicators:
    (growth_rate,) = rate_of(past.mean[-1:], weights)
    return Indicators(
        rt=finite(past.median[-1]),
        rt_lower=finite(past.lower[-1]),
        rt_upper=finite(past.upper[-1]),
        probability_growing=past.probability_growing,
        series=name,
        **growth_indicators(float(growth_rate)),
    )


def on_both_readings(indicators: Indicators, likelier: Reproduction, other: Reproduction, chance: float) -> Indicators:
    """Rt stays that of the likelier reading, and its interval takes in the other's, which has that chance."""
    widened = {
        "rt_lower": finite(min(likelier.lower[-1], other.lower[-1])),
        "rt_upper": finite(max(likelier.upper[-1], other.upper[-1])),
        "probability_growing": (1 - chance) * likelier.probability_growing + chance * other.probability_growing,
    }
    return indicators.model_copy(update=widened)


def rt_warnings(cleaned: Cleaned, name: str) -> Iterator[Notice]:
    if not has_cases(cleaned):
        yield Notice(code="no_recent_cases", message=f"{name} has been 0 for weeks, so there is no Rt.", series=name)
    elif not cleaned.additive:
        message = (
            f"Rt is read from {name}, a level, as if it followed new infections. "
            "If people stay in it for long, Rt is late and too near 1."
        )
        yield Notice(code="rt_from_stock", message=message, series=name)


def rt_columns(past: Reproduction, ahead: Marginals, weights: Array, days: Integers) -> dict[str, Array]:
    """Give the columns on those days.

    After the data, R is what the forecast's growth implies, and is never surer than today's.
    """
    period_days = round(DAYS_IN[ahead.cleaned.stride])
    lower, median, upper = _implied_log_r(past, ahead, weights, period_days).T
    least_distance = _EDGE_SDS * past.sd[-1]
    below = np.maximum(np.abs(lower - median), least_distance)
    above = np.maximum(np.abs(upper - median), least_distance)

    past_days = np.arange(1 - len(past.mean), 1)
    later_days = period_days * np.arange(1, len(median) + 1)
    known_days = ahead.cleaned.last + np.concatenate([past_days, later_days])

    def joined(before: Array, after: Array) -> Array:
        return np.interp(days, known_days, np.append(before, after), left=np.nan)

    log_r = joined(past.mean, median)
    return {
        "growth_rate": rate_of(log_r, weights),
        "rt": np.exp(log_r),
        "rt_lower": np.exp(joined(np.log(past.lower), median - below)),
        "rt_upper": np.exp(joined(np.log(past.upper), median + above)),
    }


def _implied_log_r(past: Reproduction, ahead: Marginals, weights: Array, period_days: int) -> Array:
    """Give log R at each period's end, from the growth to the next, as [period, the 5%, 50% or 95% curve]."""
    last_period = np.repeat(past.incidence[-period_days:, None], ahead.band.shape[1], axis=1)
    by_day = np.vstack([last_period, ahead.band])
    periods = len(by_day) // period_days
    totals = by_day[: periods * period_days].reshape(periods, period_days, -1).sum(axis=1)
    offset = ahead.cleaned.unit or TRACE * totals.max() or 1
    rates = np.diff(np.log(totals + offset), axis=0) / period_days
    return log_r_of(rates, weights)[1:]  # the first is today's, which the past gives better
