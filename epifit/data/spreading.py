"""Sharing each period's amount among its days along a smooth curve.

The curve's logarithm is straight between the periods' middles. It is scaled so that each period keeps its amount.
"""

from dataclasses import dataclass

import numpy as np

from epifit.support.arrays import Array, Integers

_ROUNDS = 3  # in which the heights at the middles are corrected, so that the last scaling leaves only small steps
_LARGEST_CORRECTION = 2  # a factor, in one round
_STEEPEST_END = 2  # the change in the logarithm over the first or the last period
_FLOOR_SHARE = 1e-3  # of the lowest daily rate above 0, which is added so that a period of 0 has a logarithm
_LEAST_RATE = 1e-100  # of a series that is always 0
_ENDS = [0, -1]


@dataclass(frozen=True)
class _Curve:
    """Where each day lies among the periods' middles."""

    before: Integers  # the middle before it
    within: Array  # [day, 1]: its share of the way from there to the next
    beyond: Array  # [day, 2]: its days before the first middle, as a negative number, and after the last
    end_gaps: Array  # [2, 1]: the days between the first two middles, and the last two
    steepest: Array  # [2, 1]: per day, before the first and after the last

    @classmethod
    def of(cls, days: Integers, ends: Integers, spans: Integers) -> "_Curve":
        after_the_last_period = np.append(-np.inf, ends[:-1] + 0.5)
        middles = np.maximum(ends - (spans - 1) / 2, after_the_last_period)
        gaps = np.diff(middles)
        before = np.clip(np.searchsorted(middles, days) - 1, 0, len(gaps) - 1)
        return cls(
            before=before,
            within=np.clip((days - middles[before]) / gaps[before], 0, 1)[:, None],
            beyond=np.column_stack([np.minimum(days - middles[0], 0), np.maximum(days - middles[-1], 0)]),
            end_gaps=gaps[_ENDS, None],
            steepest=_STEEPEST_END / spans[_ENDS, None],
        )

    def through(self, heights: Array) -> Array:
        """[day, series], from [middle, series]."""
        logs = np.log(heights)
        rises = logs[1:] - logs[:-1]
        end_slopes = np.minimum(np.maximum(rises[_ENDS] / self.end_gaps, -self.steepest), self.steepest)
        return np.exp(logs[self.before] + self.within * rises[self.before] + self.beyond @ end_slopes)


def spread(ends: Integers, spans: Integers, amounts: Array) -> Array:
    """By day, with NaN where no period covers one. `amounts` can have a column for each series."""
    days = np.arange(ends[0] - spans[0] + 1, ends[-1] + 1)
    period_of = np.searchsorted(ends, days)
    covered = (days > (ends - spans)[period_of])[:, None]
    rates = amounts.reshape(len(ends), -1) / spans[:, None]
    if spans.max() > 1 and len(ends) > 1:
        daily = _smoothed(rates, _Curve.of(days, ends, spans), period_of, covered.astype(float))
    else:
        daily = rates[period_of]
    return np.where(covered, daily, np.nan).reshape(len(days), *amounts.shape[1:])


def _smoothed(rates: Array, curve: _Curve, period_of: Integers, covered: Array) -> Array:
    first_days = np.searchsorted(period_of, np.arange(len(rates)))
    amounts = rates * np.add.reduceat(covered, first_days)
    floor = _FLOOR_SHARE * np.where(rates > 0, rates, rates.max(axis=0) + _LEAST_RATE).min(axis=0)
    heights = rates
    for _ in range(_ROUNDS):
        daily = curve.through(heights + floor) * covered
        corrections = amounts / np.add.reduceat(daily, first_days)
        heights = heights * np.minimum(np.maximum(corrections, 1 / _LARGEST_CORRECTION), _LARGEST_CORRECTION)
    return daily * corrections[period_of]
