"""The marginals are the quantiles of each week or month by itself, from which paths are then made."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from epifit.data.periods import DAYS_IN, SHORTEST_DAYS, steps_from
from epifit.data.spreading import spread
from epifit.forecasts.paths.copula import offset_of, with_chances
from epifit.forecasts.paths.days import between_levels
from epifit.forecasts.paths.dependence import LEAST_PERIODS, Dependence
from epifit.forecasts.paths.joined import SPARE_PERIODS, Joined
from epifit.forecasts.quantiles import LOWER, MEDIAN, QUANTILE_LEVELS, SCORES, UPPER
from epifit.preprocessing.calendar import EFFECT_DOUBT
from epifit.preprocessing.cleaned import Cleaned
from epifit.preprocessing.sampling import Sampled, sampled
from epifit.preprocessing.weekdays import weekdays
from epifit.support.arrays import TINY, TRACE, Array, Integers, significant

_REPORTING_WEEKDAY = 0.5  # the factor over which a weekday has a report
_DIGITS, _CHANCE_DIGITS = 6, 3  # of the factors and the chances that are stored


def steps_needed(cleaned: Cleaned, origin: date, horizon: int) -> int:
    """Give the weeks or months to forecast after the last trusted day."""
    days = origin.toordinal() - cleaned.last + horizon
    return max(-(-days // SHORTEST_DAYS[cleaned.stride]) + SPARE_PERIODS, LEAST_PERIODS)


def _with_holidays(quantiles: Array, factors: Array) -> Array:
    """Give the quantiles as [..., period, level], from those of ordinary periods.

    An effect differs from year to year, which widens them.
    """
    if (factors == 1).all():
        return quantiles
    effects = np.log(factors)[..., None]
    logs = np.log(quantiles + TINY)
    distances = np.abs(logs - logs[..., [MEDIAN]])
    widening = np.hypot(distances, EFFECT_DOUBT * effects * SCORES) - distances
    return np.sort(quantiles * np.exp(effects + np.sign(SCORES) * widening))


def saturated(levels: Array, now: float, ceiling: float) -> Array:
    """In a share, a rise from `now` takes its part of the room that is left, and so never reaches the ceiling."""
    if ceiling == np.inf:
        return levels
    room = max(ceiling - now, TRACE * ceiling)
    rises = np.maximum(levels - now, 0)
    slowed_rises = -room * np.expm1(-rises / room)
    return np.minimum(levels - rises + slowed_rises, ceiling)


@dataclass(frozen=True)
class Marginals:
    cleaned: Cleaned
    quantiles: Array  # [week or month after `cleaned.last`, level], on ordinary days and as `Cleaned.levels` has them
    dependence: Dependence
    by_day: Array | None = None  # factors on `band`'s days, where a model has a course of its own within a period
    chances: Array | None = None  # of any case in each period, which can be too small for the quantiles to show

    @classmethod
    def of(
        cls, cleaned: Cleaned, quantiles: Array, dependence: Dependence, chances: Array | None = None
    ) -> "Marginals":
        quantiles = saturated(quantiles, cleaned.latest_level(), cleaned.reports.ceiling)
        return cls(cleaned, quantiles, dependence, chances=chances)

    @cached_property
    def ends(self) -> Integers:
        """Give the ends of the periods, in days after the last trusted one, from 0."""
        return (
            steps_from(self.cleaned.last, self.cleaned.stride, np.arange(len(self.quantiles) + 1)) - self.cleaned.last
        )

    def days_before(self, origin: date) -> int:
        """Count how many days up to the origin had no report that could be trusted."""
        return origin.toordinal() - self.cleaned.last

    @cached_property
    def band(self) -> Array:
        """Give smooth curves of the 5%, 50% and 95% level, as [ordinary day after the last trusted one, level]."""
        return self._by_day(self.quantiles[:, [LOWER, MEDIAN, UPPER]])

    @property
    def median(self) -> Array:
        """Give the median by ordinary day after the last trusted one."""
        return self.band[:, 1]

    @property
    def course(self) -> Array:
        """Give the median with its holidays."""
        if self.cleaned.holidays is None:
            return self.median
        return self._by_day((self.quantiles[:, MEDIAN] * self._holiday_factors)[:, None])[:, 0]

    def joined(self, origin: date) -> Joined:
        cleaned, whole = self.cleaned, bool(self.cleaned.unit)
        quantiles = _with_holidays(self.quantiles, self._holiday_factors)
        if cleaned.additive:
            quantiles = quantiles * ((self.ends[1:] - self.ends[:-1]) / DAYS_IN[cleaned.stride])[:, None]
        quantiles = np.round(quantiles) if whole else significant(quantiles)
        chances = None
        if whole and self.chances is not None and not quantiles[:, MEDIAN].all():
            chances = significant(self.chances, _CHANCE_DIGITS)
            quantiles = with_chances(quantiles, chances, np.array(QUANTILE_LEVELS))
        now, noise = float(significant(np.array(self.now.level))), self.now.noise
        pattern = overdue = None
        if cleaned.additive and cleaned.step == "day":
            (after_origin, noise), passed = weekdays(cleaned, origin), self.days_before(origin)
            pattern = significant(np.roll(after_origin, passed), _DIGITS)
            if cleaned.overdue and passed:
                overdue = passed, passed + int(np.argmax(after_origin > _REPORTING_WEEKDAY))
        return Joined(
            cleaned.last, cleaned.additive, whole, cleaned.stride, quantiles, now, self.dependence,
            float(significant(np.array(noise), _DIGITS)), pattern, self._day_factors(), overdue, chances,
        )  # fmt: skip

    @cached_property
    def now(self) -> Sampled:
        """Give the last period's sum, or the level without its sample's noise."""
        return Sampled(self.cleaned.latest_level(), 0.0) if self.cleaned.additive else sampled(self.cleaned)

    @cached_property
    def _holiday_factors(self) -> Array:
        return self.cleaned.holiday_factors(len(self.quantiles))

    def _day_factors(self) -> Array | None:
        if self.cleaned.step != "day":
            return None
        cleaned, factors = self.cleaned, np.ones(self.ends[-1]) if self.by_day is None else self.by_day
        if cleaned.holidays:
            factors = factors * np.exp(cleaned.holidays.on(cleaned.last + np.arange(1, len(factors) + 1)))
        return significant(factors, _DIGITS) if (factors != 1).any() else None

    def _by_day(self, levels: Array) -> Array:
        """Give a column for each of theirs, joined to the last known period. The middle one is the median."""
        from_now, days = np.vstack([np.full(levels.shape[1], self.now.level), levels]), DAYS_IN[self.cleaned.stride]
        if self.cleaned.additive:
            spans = np.diff(self.ends, prepend=-round(days))
            return spread(self.ends, spans, from_now * (spans / days)[:, None])[spans[0] :]
        offset = offset_of(self.quantiles, self.now.level, self.cleaned.unit)
        logs = np.log(from_now + offset)
        return np.maximum(np.exp(between_levels(logs, logs[:, levels.shape[1] // 2], self.ends)) - offset, 0)
