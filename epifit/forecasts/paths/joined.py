"""Paths are joined from each period's quantiles and their dependence. A calibration stores only those few numbers."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, steps_from
from epifit.forecasts.paths import copula
from epifit.forecasts.paths.copula import dealt_out
from epifit.forecasts.paths.days import between_levels, in_whole_events, shared_out, smooth_shares, with_day_noise
from epifit.forecasts.paths.dependence import LEAST_PERIODS, Dependence
from epifit.forecasts.paths.source import Source, over_days
from epifit.forecasts.quantiles import MEDIAN
from epifit.support.arrays import TRACE, Array, Integers

SPARE_PERIODS = 1  # beyond the one in which the horizon ends, so that the curve through its days has both ends
_MADE_UP = 0.7  # the share of overdue days' events that comes with the next report
_KEPT_SERIES = 12  # whose paths stay in memory, of all forecasts together


@dataclass(frozen=True, eq=False)
class Joined(Source):
    last: int
    additive: bool
    whole: bool
    stride: Step
    quantiles: Array  # [week or month after `last`, level], with one to spare
    now: float  # the last period's sum, or the level without its sample's noise
    dependence: Dependence
    noise: float = 0.0  # the variance of a day's logarithm, beside that of counting
    # These three are for daily reports.
    weekdays: Array | None = None  # factors on the seven days after `last`, of a series that adds up
    by_day: Array | None = None  # factors on each day after `last`: its holiday's, or a model's own course
    overdue: tuple[int, int] | None = None  # so many first days were published as 0, and this day makes up for them
    chances: Array | None = None  # of any case in each period, where some median count is 0
    samples: Array | None = None  # [period, path], where a user's forecaster gave paths, and the quantiles are theirs

    @cached_property
    def ends(self) -> Integers:
        """Give the ends of the periods, in days after `last`, from 0."""
        return steps_from(self.last, self.stride, np.arange(len(self.quantiles) + 1)) - self.last

    def over(self, edges: Integers) -> Array:
        if (rows := self._rows(edges)) is None:
            return over_days(self._published_days, edges - self.last, self.additive)
        return over_days(self._periods, rows, self.additive)

    def quantiles_over(self, edges: Integers) -> Array | None:
        periods = self._single_periods(edges)
        return None if periods is None else self.quantiles[periods]

    def in_any_order(self, edges: Integers) -> Array:
        periods = self._single_periods(edges)
        return self.over(edges) if periods is None or self.samples is not None else self._by_rank()[periods]

    def until(self, day: int) -> "Joined":
        periods = max(int(np.searchsorted(self.ends, day - self.last)) + SPARE_PERIODS, LEAST_PERIODS)
        if periods >= len(self.quantiles):
            return self
        by_day = None if self.by_day is None else self.by_day[: self.ends[periods]]
        chances = None if self.chances is None else self.chances[:periods]
        samples = None if self.samples is None else self.samples[:periods]
        return replace(self, quantiles=self.quantiles[:periods], by_day=by_day, chances=chances, samples=samples)

    def on_time(self) -> "Joined":
        return replace(self, overdue=None) if self.overdue else self

    def _rows(self, edges: Integers) -> Integers | None:
        """Count how many periods have ended on each edge, if all are ends of periods."""
        days = edges - self.last
        rows = self.ends.searchsorted(days)
        are_ends = (self.ends.take(rows, mode="clip") == days).all()
        return rows if are_ends and not self.overdue else None

    def _single_periods(self, edges: Integers) -> slice | None:
        """Give the periods between those edges, if each edge is one period after the last."""
        rows = self._rows(edges)
        return slice(rows[0], rows[-1]) if rows is not None and (rows[1:] - rows[:-1] == 1).all() else None

    @property
    @lru_cache(maxsize=_KEPT_SERIES)  # noqa: B019
    def _periods(self) -> Array:
        if self.samples is not None:
            return dealt_out(self.samples)
        weeks = DAYS_IN[self.stride] / WEEK
        counted = float(self.whole and self.additive)  # the same people stay in a stock, so its noise lasts
        scores = copula.normal_scores(self.quantiles, self.now, counted, weeks, self.dependence)
        return copula.in_order_of(self._by_rank(), scores)

    def _by_rank(self) -> Array:
        values = copula.by_rank(self.quantiles, self.chances)
        return values.round(out=values) if self.whole else values

    @cached_property
    def _offset(self) -> float:
        return copula.offset_of(self.quantiles, self.now, float(self.whole))

    @property
    @lru_cache(maxsize=_KEPT_SERIES)  # noqa: B019
    def _published_days(self) -> Array:
        days = self._days_of_sums() if self.additive else self._days_of_levels()
        if self.overdue:
            silent, making_up = self.overdue
            late = _MADE_UP * days[:silent].sum(axis=0)
            days[:silent] = 0
            days[making_up] += np.round(late) if self.whole else late
        return days

    def _days_of_sums(self) -> Array:
        spans, by_day = np.diff(self.ends), self._factors()
        ordinary_rates = self._periods / np.add.reduceat(by_day, self.ends[:-1])
        rates = np.vstack([np.full(copula.PATHS, self.now / DAYS_IN[self.stride]), ordinary_rates])
        shares: Array = smooth_shares(rates, self.ends, self._offset / spans[0]) * by_day
        if self.weekdays is not None:
            shares *= np.resize(self.weekdays, len(shares))[:, None] + TRACE
            shares = with_day_noise(shared_out(self._periods, shares, self.ends), self.noise, float(self.whole))
        days = shared_out(self._periods, shares, self.ends)
        return in_whole_events(days) if self.whole else days

    def _days_of_levels(self) -> Array:
        logs = np.log(np.vstack([np.full(copula.PATHS, self.now), self._periods]) + self._offset)
        medians = np.log(np.append(self.now, self.quantiles[:, MEDIAN]) + self._offset)
        on_lines = np.exp(between_levels(logs, medians, self.ends, self.noise)) - self._offset
        days = np.maximum(on_lines, 0) * self._factors()
        days[self.ends[1:] - 1] = self._periods
        return np.round(days) if self.whole else days

    def _factors(self) -> Array:
        return np.ones((self.ends[-1], 1)) if self.by_day is None else self.by_day[:, None]
