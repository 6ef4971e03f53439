"""The network is shown these features of each region and horizon. docs/network-reference.md explains each.

A guess is a simple forecast of the change in z, which the network weighs. A sign describes the series, and its factors
bring it to a size of about 1. Each is an array of [region, horizon], or less where it does not vary. NaN is unknown.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from epifit.data.periods import WEEK
from epifit.forecasters.auto.analogues import EarlierYears
from epifit.forecasters.auto.autoregression import regressed, with_curve
from epifit.forecasters.auto.panel import Panel
from epifit.preprocessing.seasonality import LEAST_YEARS
from epifit.support.arrays import TINY, Array, Integers
from epifit.support.statistics import at, fading, fading_mean, highest, last, lowest, mean

_WAVE, _LONG_PAST = 26, 104  # periods: in which the present wave is looked for, and from which its noise is read
_CLOSING_DAYS = 3  # the last of a week, whose growth is the latest news
_DAMPING = 0.8  # of a growth that is carried on, in each period
_LEAST_SIZE, _USUAL_SIZE = 0.002, 0.2  # of a period's change in z
_SHORT_HALF_LIFE = 4  # periods
_MEAN_HALF_LIVES = {"short_mean": 0.06, "long_mean": 0.8, "longest_mean": 8}  # years
_VARIOGRAM_HALF_LIFE = 3  # years
_UNTIMELY = 0.06  # years early or late, at which the seasonal curve keeps 1 / e of its weight
_EARLINESS_ENDS = 0.15, 0.4  # years ahead, between which earliness wears off, since each season starts afresh
_SLOPE_DOUBT, _STEEPEST_SLOPE = 0.2, 1.5  # the first is the prior deviation
_PRIOR_PAIRS = 3  # unrelated ones, by which a correlation is shrunk
_OUTLYING = 3  # usual sizes, past which a change adds little more to a correlation

Columns = dict[str, Array]


class Features(NamedTuple):
    guesses: Columns
    signs: Columns


def own_features(panel: Panel, horizons: Integers) -> Features:
    """Give those that each region's own history shows."""
    years = EarlierYears(panel, horizons)
    from_the_past = _analogues(panel, horizons, years), _habits(panel, horizons, years.earliness)
    parts = _trend(panel, horizons), _noise(panel), _means(panel), *from_the_past
    guesses, signs = ({name: each[name] for each in kind for name in each} for kind in zip(*parts, strict=True))
    kind = {"is_level": not panel.additive, "is_monthly": panel.step == "month", "horizon": np.log(horizons) - 2}
    return Features(guesses, signs | {name: np.asarray(values, float) for name, values in kind.items()})


def scale_of(panel: Panel, horizons: Integers) -> Array:
    """Give the usual size of the change in z. It follows the series' own halfway, and grows as a random walk's does."""
    return np.sqrt(_volatility(panel) / _USUAL_SIZE) * _usual_size(horizons)


def likeness(panel: Panel, shared_growth: Array) -> tuple[Array, Array]:
    """Give the correlation of each region's growth with all regions', and its slope on that, which is 1 a priori."""
    growths = (last(each, _LONG_PAST) for each in (np.diff(panel.logs), shared_growth))
    own, shared = (each.reshape(len(each), -1, _SHORT_HALF_LIFE).sum(axis=2) for each in growths)  # less noisy
    weights = np.isfinite(own + shared) * fading(own.shape[1], _WAVE / _SHORT_HALF_LIFE)
    product, own_square, shared_square = (mean(each, weights) for each in (own * shared, own**2, shared**2))
    correlation = product / np.sqrt(own_square * shared_square + _LEAST_SIZE**4)
    counting = 2 * np.nan_to_num(fading_mean(panel.counting, _WAVE))
    residual_variance = np.maximum(own_square * (1 - correlation**2), counting) + _LEAST_SIZE**2
    prior = residual_variance / (_SLOPE_DOUBT**2 * weights.sum(axis=1, keepdims=True) + _LEAST_SIZE)
    return correlation, np.nan_to_num((product + prior) / (shared_square + prior), nan=1).clip(0, _STEEPEST_SLOPE)


def _trend(panel: Panel, horizons: Integers) -> Features:
    recent, now = last(panel.logs, _WAVE), panel.logs[:, -1:]
    growth, carried_on = np.diff(recent), _carried_on(horizons)
    third, second, first = np.hsplit(growth[:, -3:], 3)
    days = _days(panel)
    closing_days = days[:, -_CLOSING_DAYS:].sum(axis=1)
    week_before = days[:, -_CLOSING_DAYS - WEEK : -WEEK].sum(axis=1)
    last_day = np.log(mean(days[:, -2:]) * (WEEK if panel.additive else 1))
    guesses = {
        "last_growth": first * carried_on,
        "second_growth": second * carried_on,
        "earlier_growth": mean(growth[:, -5:-2]) * carried_on,
        "closing_turn": (np.log(closing_days / week_before)[:, None] - first) * carried_on,
        "last_day": (last_day - now) * (1 + carried_on),
    }
    signs = {
        "growth_1": 3 * first,
        "growth_2": 3 * second,
        "growth_3": 3 * third,
        "growth_4_to_8": 3 * mean(growth[:, -8:-3]),
        "below_high": now - highest(recent),
        "above_low": now - lowest(recent),
        "since_high": np.nan_to_num(recent[:, ::-1], nan=-np.inf).argmax(axis=1, keepdims=True) / 8,
        "below_record": now - highest(panel.logs),
        "recent_gaps": 2 * np.isnan(growth[:, -_SHORT_HALF_LIFE:]).mean(axis=1, keepdims=True),
        "history": np.log1p(np.isfinite(panel.logs).sum(axis=1, keepdims=True)) - 4,
    }
    return Features(guesses, signs)


def _noise(panel: Panel) -> Features:
    logs, volatility, days = last(panel.logs, _LONG_PAST), _volatility(panel), _days(panel)
    growth, turns = np.diff(logs), np.diff(logs, n=2)
    turns_at_this_level = turns * np.exp((logs[:, 1:-1] - logs[:, -1:]) / 2)  # as counting noise would scale
    daily_noise = _size(np.diff(np.log(days[:, WEEK:] / days[:, :-WEEK])), WEEK)
    daily_roughness = _size(np.diff(np.log(days), n=3), WEEK)  # which a bell curve lacks, however steep it is
    signs = {
        "volatility": np.log(volatility / _USUAL_SIZE),
        "roughness": np.log(_size(turns, _SHORT_HALF_LIFE) / volatility),
        "dispersion": np.log(_size(turns_at_this_level, _WAVE) / volatility),
        "persistence": 2 * _autocorrelation(growth),
        "like_noise": 2 * (_size(growth, _LONG_PAST) / _size(logs - mean(logs), _LONG_PAST) / np.sqrt(2)) ** 4,
        "smoothness": 4 * _autocorrelation(turns) + 1.5,
        "daily_smoothness": np.log1p(2 * volatility / daily_roughness),
        "daily_precision": np.log1p(2 * volatility / daily_noise),
        "counting_noise": 3 * np.sqrt(panel.counting[:, -1:]),
        "offset_share": 2 * panel.offset / np.exp(logs[:, -1:]),
        "nowcast_doubt": 5 * panel.sigma,
        "recent_zeros": 2 * fading_mean(1 - np.sign(panel.levels), _SHORT_HALF_LIFE),
        "quiet_for": np.log1p(np.cumprod(panel.levels[:, ::-1] == 0, axis=1).sum(axis=1, keepdims=True)) / 2,
    }
    return Features({}, signs)


def _means(panel: Panel) -> Features:
    """Give the levels to which the series can return, and how far it strays in a period, a quarter and a year."""
    logs, times = panel.logs, np.arange(1 - panel.logs.shape[1], 1)
    means = {name: fading_mean(logs, years * panel.year) for name, years in _MEAN_HALF_LIVES.items()}
    guesses: Columns = {name: level - logs[:, -1:] for name, level in means.items()}

    def variogram(periods: float) -> Array:
        return _size(logs - at(logs, times - round(periods)), _VARIOGRAM_HALF_LIFE * panel.year)

    in_a_period, in_a_quarter = variogram(1), variogram(panel.year / 4)
    pearson = fading_mean(np.square(logs - mean(logs)), _VARIOGRAM_HALF_LIFE * panel.year) * np.exp(mean(logs))
    signs = {
        "years": np.log1p(panel.years_seen) + (panel.years_seen >= LEAST_YEARS) - 1.5,
        "like_poisson": 3 * panel.unit / np.sqrt(pearson + 0.5),
        "usual_change": np.log(in_a_period / _volatility(panel)),
        "change_in_a_quarter": 2 * np.log(in_a_quarter / in_a_period) - 1,
        "change_in_a_year": 2 * np.log(variogram(panel.year) / in_a_quarter),
    }
    return Features(guesses, signs)


def _analogues(panel: Panel, horizons: Integers, years: EarlierYears) -> Features:
    now = panel.logs[:, -1:]
    (peak, trough), date, stage, cycle = years.peak_and_trough(), years.same_date, years.same_stage, years.same_cycle
    surprises = date.changes - years.growth_at_same_date() * _carried_on(horizons) / 2
    guesses = {
        "date_surprise": date.averaged(surprises),
        "stage_change": stage.averaged(stage.changes),
        "cycle_change": cycle.averaged(cycle.changes),
        "cycle_level": cycle.averaged(cycle.levels) - now,
    }
    spread = cycle.averaged(np.abs(cycle.levels - cycle.averaged(cycle.levels)[:, None]))
    weights = np.isfinite(cycle.levels) * cycle.weights
    other_years = weights.sum(axis=1) / (weights.max(axis=1) + TINY) - 1  # beside the one that weighs most
    above_trough = np.maximum(np.exp(now) - np.exp(trough), 0)
    signs = {
        "above_usual_peak": now - peak,
        "share_of_peak": 2 * above_trough / (np.exp(peak) - 0.95 * np.exp(trough)),
        "date_agreement": 2 * np.nansum(np.sign(surprises), axis=1) / (np.isfinite(surprises).sum(axis=1) + 1),
        "earliness": 10 * years.earliness,
        "stage_mismatch": np.log(stage.averaged(stage.mismatches)) / 2 + 1,
        "cycle_gain": np.log(cycle.mismatches[:, 0] / cycle.averaged(cycle.mismatches)),
        "cycle_agreement": np.log1p(_USUAL_SIZE * other_years.clip(0) / (spread + 10 * _LEAST_SIZE)),
    }
    return Features(guesses, signs)


def _habits(panel: Panel, horizons: Integers, earliness: Array) -> Features:
    """The seasonal curve counts only as far as this year keeps to the calendar, or an early season would rise twice."""
    plain, usual_size = regressed(panel, panel.logs, horizons), _usual_size(horizons)
    seasonal = with_curve(panel, horizons, plain)
    still_early = np.nan_to_num(earliness) * np.interp(horizons / panel.year, _EARLINESS_ENDS, (1, 0))
    on_time = np.exp(-np.square(still_early / _UNTIMELY))
    guesses = {"habit": plain.change, "seasonal_habit": plain.change + on_time * (seasonal.change - plain.change)}
    signs = {
        "habit_gain": 3 * np.log(plain.error_without / plain.error),
        "seasonal_gain": 3 * np.log(plain.error / seasonal.error),
        "habit_error": np.log(plain.error / usual_size),
        "change_at_horizon": np.log(plain.error_without / usual_size),
    }
    return Features(guesses, signs)


def _usual_size(horizons: Integers) -> Array:
    return _USUAL_SIZE * np.sqrt(np.minimum(horizons, _WAVE))


def _days(panel: Panel) -> Array:
    return panel.days + panel.offset / (WEEK if panel.additive else 1)


def _carried_on(horizons: Integers) -> Array:
    return (1 - _DAMPING**horizons) / (1 - _DAMPING)


def _size(changes: Array, half_life: float) -> Array:
    return fading_mean(np.abs(changes), half_life) + _LEAST_SIZE


@lru_cache(maxsize=1)
def _volatility(panel: Panel) -> Array:
    recent_size = _size(np.diff(last(panel.logs, _WAVE)), _SHORT_HALF_LIFE)
    return np.hypot(np.nan_to_num(recent_size, nan=_USUAL_SIZE), panel.sigma)


def _autocorrelation(changes: Array) -> Array:
    bounded = np.tanh(changes / (_OUTLYING * _size(changes, _WAVE)))
    products = bounded[:, 1:] * bounded[:, :-1]
    pairs = np.isfinite(products).sum(axis=1, keepdims=True)
    correlation = fading_mean(products, _WAVE) / (fading_mean(bounded**2, _WAVE) + _LEAST_SIZE)
    return correlation * pairs / (pairs + _PRIOR_PAIRS)
