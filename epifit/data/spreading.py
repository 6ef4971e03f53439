"""Each period's amount is shared among its days along a smooth curve.

The curve's logarithm is straight between the periods' middles. It is scaled so that each period keeps its amount.
"""

import numpy as np

from epifit.support.arrays import Array, Integers, compiled

_ROUNDS = 3  # in which the heights at the middles are corrected, so that the last scaling leaves only small steps
_LARGEST_CORRECTION = 2  # a factor, in one round
_STEEPEST_END = 2  # the change in the logarithm over the first or the last period
_FLOOR_SHARE = 1e-3  # of the lowest daily rate above 0, which is added so that a period of 0 has a logarithm
_LEAST_RATE = 1e-100  # of a series that is always 0


def spread(ends: Integers, spans: Integers, amounts: Array) -> Array:
    """Give the amounts by day, with NaN where no period covers one. They can have a column for each series."""
    ends, spans = np.array(ends, np.int64), np.array(spans, np.int64)
    if amounts.ndim == 1:
        return _spread(ends, spans, amounts / spans)
    return np.column_stack([_spread(ends, spans, column / spans) for column in amounts.T])


@compiled
def _spread(ends: Integers, spans: Integers, rates: Array) -> Array:
    first_day = ends[0] - spans[0] + 1
    daily = np.full(ends[-1] + 1 - first_day, np.nan)
    starts, middles = np.empty(len(ends), np.int64), np.empty(len(ends))  # a period starts after the one before it
    lowest, longest = np.inf, 0
    for period in range(len(ends)):
        before = ends[period - 1] if period else first_day - 1
        starts[period] = max(ends[period] - spans[period], before) + 1
        middles[period] = max(ends[period] - (spans[period] - 1) / 2, before + 0.5)
        lowest, longest = min(lowest, rates[period]) if rates[period] > 0 else lowest, max(longest, spans[period])
    floor = _FLOOR_SHARE * lowest if lowest < np.inf else _FLOOR_SHARE * _LEAST_RATE
    is_curved = longest > 1 and len(ends) > 1
    heights, logs = rates.copy(), np.zeros(len(ends))
    for _ in range(_ROUNDS if is_curved else 1):
        for period in range(len(ends) * is_curved):
            logs[period] = np.log(heights[period] + floor)
        for period in range(len(ends)):
            days = daily[starts[period] - first_day : ends[period] + 1 - first_day]
            if not is_curved:
                days[:] = rates[period]
                continue
            before = _slope(logs, middles, spans, period - 1)
            after = _slope(logs, middles, spans, period)
            correction = (
                rates[period]
                * len(days)
                / _lay_curve(days, logs[period], middles[period] - starts[period], before, after)
            )
            for day in range(len(days)):
                days[day] *= correction
            heights[period] *= min(max(correction, 1 / _LARGEST_CORRECTION), _LARGEST_CORRECTION)
    return daily


@compiled
def _slope(logs: Array, middles: Array, spans: Integers, period: int) -> float:
    """Give the slope from that period's middle to the next. Before the first and after the last, it is bounded."""
    inner = min(max(period, 0), len(logs) - 2)
    slope = (logs[inner + 1] - logs[inner]) / (middles[inner + 1] - middles[inner])
    if inner == period:
        return slope
    steepest = _STEEPEST_END / spans[max(period, 0)]
    return min(max(slope, -steepest), steepest)


@compiled
def _lay_curve(days: Array, log_height: float, middle: float, slope_before: float, slope_after: float) -> float:
    """Fill a period's days from the curve, and give their sum. `middle` counts days from the first of them."""
    total = value = growth = 0.0
    for day in range(len(days)):
        if day == 0 or day - 1 <= middle < day:
            slope = slope_before if day <= middle else slope_after
            value, growth = np.exp(log_height + slope * (day - middle)), np.exp(slope)
        days[day] = value
        total, value = total + value, value * growth
    return total
