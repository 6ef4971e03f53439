"""From a forecast by weeks or months to the tables that are served: by day, week and calendar month."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from epifit.data.alignment import spread, sums
from epifit.data.kinds import Step
from epifit.data.periods import month_end, steps_from
from epifit.forecasting.quantiles import MEDIAN, SCORES, Tables
from epifit.forecasting.reports.clean import DAYS_IN, Cleaned
from epifit.support.arrays import Array, Integers

_PATTERN_WEEKS = 5
_USUAL_DAY_NOISE = 0.03  # the variance of a day's logarithm around its weekday's, until the series shows its own
_MADE_UP = 0.7  # the share of overdue days that comes with the next report


def stride(cleaned: Cleaned) -> Step:
    """The period that is forecast. Days are forecast through their weeks."""
    return "month" if cleaned.step == "month" else "week"


def steps_needed(cleaned: Cleaned, origin: date, horizon: int) -> int:
    return int((origin.toordinal() - cleaned.last + horizon) // (28 if cleaned.step == "month" else 7)) + 2


@dataclass(frozen=True)
class Outlook:
    """Each quantile's path, as [day after `cleaned.last`, level].
    Errors persist, so a sum's quantile is that path's sum.
    """

    cleaned: Cleaned
    paths: Array

    @classmethod
    def of(cls, cleaned: Cleaned, quantiles: Array) -> "Outlook":
        """`quantiles` has a row for each week or month ahead, in the terms of `Cleaned.levels`."""
        step = stride(cleaned)
        ends = steps_from(cleaned.last, step, np.arange(len(quantiles) + 1)) - cleaned.last
        now = latest_level(cleaned)
        quantiles = saturated(quantiles, now, cleaned.reports.ceiling)
        if cleaned.additive:
            spans = np.diff(ends, prepend=-round(DAYS_IN[step]))
            amounts = np.vstack([np.full(len(SCORES), now), quantiles]) * (spans / DAYS_IN[step])[:, None]
            paths = spread(ends, spans, amounts)[spans[0] :]
        else:
            floor, days = 1e-3 * quantiles.max() or 1, np.arange(1, ends[-1] + 1)
            logs = np.log(np.vstack([np.full(len(SCORES), now), quantiles]) + floor)
            paths = np.column_stack([np.interp(days, ends, column) for column in logs.T])
            # Within the first step, a random walk's spread grows as the root of time, and a trend's in proportion.
            widening = np.minimum(days / ends[1], 1)[:, None] ** -0.3
            paths = np.exp(paths[:, [MEDIAN]] + (paths - paths[:, [MEDIAN]]) * widening) - floor
        return cls(cleaned, np.clip(paths, 0, cleaned.reports.ceiling))

    def median(self, origin: date) -> Array:
        """By day after the origin, without the weekday pattern."""
        return self.paths[origin.toordinal() - self.cleaned.last :, MEDIAN]

    def tables(self, origin: date, horizon: int) -> Tables:
        cleaned, passed = self.cleaned, origin.toordinal() - self.cleaned.last
        weeks, months = period_ends(origin, horizon)
        if not cleaned.additive:
            return _picked(self.paths[passed:], horizon, weeks, months)
        paths, (pattern, noise) = self.paths.copy(), weekdays(cleaned, origin)
        daily: Array = self.paths[passed : passed + horizon] * np.resize(pattern, horizon)[:, None]
        if cleaned.overdue and horizon:  # they come with the first day that usually has a report
            late = (
                _MADE_UP * max(passed - int(np.cumprod(pattern[::-1] < 0.1).sum()), 0) * paths[:passed, MEDIAN].mean()
            )
            paths[passed] += late
            daily[min(int(np.argmax(pattern > 0.5)), horizon - 1)] += late
        if cleaned.step == "day":
            daily = _with_own_noise(daily, noise, cleaned.unit)
        known = np.nan_to_num(cleaned.daily[-31:], nan=float(np.nanmean(cleaned.daily[-31:])))
        known = np.pad(known, (31 - len(known), 0), "edge")
        both, lengths = (
            np.vstack([np.repeat(known[:, None], len(SCORES), axis=1), paths]),
            _month_lengths(origin, months),
        )
        tables = (
            daily,
            sums(paths, passed + weeks - 1, np.full(len(weeks), 7)),
            sums(both, 30 + passed + months, lengths),
        )
        return Tables(*(np.sort(table, axis=1) for table in tables))

    def accumulated(self, origin: date, horizon: int, total: float) -> Tables:
        """Of a running total that stood at `total` on the last trusted day."""
        rising = total + np.cumsum(self.paths, axis=0)
        return _picked(rising[origin.toordinal() - self.cleaned.last :], horizon, *period_ends(origin, horizon))


def saturated(levels: Array, now: float, ceiling: float) -> Array:
    """For a share: a rise from `now` takes its part of the room that is left, and so never reaches the ceiling."""
    if ceiling == np.inf:
        return levels
    room = max(ceiling - now, 1e-9 * ceiling)
    rises = np.maximum(levels - now, 0)
    return np.minimum(levels - rises - room * np.expm1(-rises / room), ceiling)


def latest_level(cleaned: Cleaned) -> float:
    level = cleaned.levels(cleaned.last, stride(cleaned), 1)[0]
    days = DAYS_IN[stride(cleaned)]
    return float(level if np.isfinite(level) else np.nanmean(cleaned.daily[-round(days) :]) * days)


def period_ends(origin: date, horizon: int) -> tuple[Integers, Integers]:
    """In days after the origin: of each whole week, and of each calendar month that ends within the horizon."""
    months = month_end(np.array(origin.toordinal() + 1), np.arange(horizon // 28 + 1)) - origin.toordinal()
    return np.arange(7, horizon + 1, 7), months[months <= horizon]


def _month_lengths(origin: date, months: Integers) -> Integers:
    ends = months + origin.toordinal()
    return ends - month_end(ends, -1)


def _picked(by_day: Array, horizon: int, weeks: Integers, months: Integers) -> Tables:
    by_day = np.sort(by_day, axis=1)
    return Tables(by_day[:horizon], by_day[weeks - 1], by_day[months - 1])


def _with_own_noise(daily: Array, noise: float, unit: float) -> Array:
    """A day has more noise than its share of a week's. On the scale of square roots, both kinds add as variances."""
    roots = np.sqrt(daily)
    centre = roots[:, [MEDIAN]]
    counting = unit * (6 / 7) / 4 * np.minimum(3 * centre, 1)
    reach = np.sqrt(np.square(roots - centre) + np.square(SCORES) * (counting + noise * np.square(centre) / 4))
    return np.square(np.maximum(centre + np.sign(SCORES) * reach, 0))


def weekdays(cleaned: Cleaned, origin: date) -> tuple[Array, float]:
    """The factors of the seven days after the origin, as published lately, and the variance that they leave."""
    reports, days = cleaned.reports, np.full(7 * _PATTERN_WEEKS, np.nan)
    rows = reports.days - origin.toordinal() + len(days) - 1
    shown = (rows >= 0) & (reports.spans == 1) & ((reports.days <= cleaned.last) | cleaned.overdue)
    days[rows[shown]] = np.maximum(reports.values[shown], 0)
    weeks = days.reshape(-1, 7)
    weeks = weeks[np.isfinite(weeks).all(axis=1) & (np.nansum(weeks, axis=1) > 0)]
    if len(weeks) < 2 or cleaned.step != "day":
        return np.ones(7), _USUAL_DAY_NOISE
    means = weeks.mean(axis=1, keepdims=True)
    trend = np.exp(np.gradient(np.log(means), axis=0) * np.arange(-3, 4) / 7)  # growth within a week is no pattern
    factors, unit = weeks / (means * trend), cleaned.unit
    usual = (
        np.median(factors, axis=0)
        if means.min() > 20 * unit and np.median(factors, axis=0).any()
        else factors.mean(axis=0)
    )
    # Shrunk as James and Stein would: what chance alone could give to so few events is no pattern.
    trust = max(1 - 1.3 * 7 * unit / weeks.sum() / max(np.var(usual / usual.mean()), 1e-9), 0)
    pattern, half = trust * usual / usual.mean() + 1 - trust, unit / 2 or 0.01 * means
    expected = pattern * means * trend + half
    left = np.minimum(np.square(np.log((weeks + half) / expected)), 2) - unit / expected
    return pattern, float((max(left.mean(), 0) * len(weeks) + _USUAL_DAY_NOISE) / (len(weeks) - 1))
