"""The statistical member: the change in the log level, as a ridge regression shrunk towards a prior.

It is refitted each week on the outcomes known by then, so its past forecasts are out of sample.
"""

import numpy as np

from epifit.arrays import Array
from epifit.forecasting.memory import delayed, faded_sums
from epifit.forecasting.renewal import WEEKS
from epifit.forecasting.reports import OFFSET, Reports
from epifit.forecasting.terms import Signal

USUAL_ERROR = 0.12 * np.arange(1, WEEKS + 1)  # of the log level, by weeks ahead
_HALF_LIFE_WEEKS = 50.0
_PRIOR_WEEKS = 100.0  # the prior counts as this many weeks of the series' own data


def outcomes(reports: Reports) -> Array:
    """[day, weeks ahead]: the change in the log level that came true on that day."""
    level = np.log(reports.level + OFFSET)
    return np.column_stack([level - delayed(level, 7 * week) for week in range(1, WEEKS + 1)])


def regress(signal: Signal, table: Array, prior: Array) -> Array:
    """[day, weeks ahead], from a table of [weeks ahead, day, term] and a prior of [weeks ahead, term]."""
    reports, (_, days, terms) = signal.reports, table.shape
    forecast = np.einsum("wdt,wt->dw", table, prior)
    came_true = outcomes(reports)
    padding = -days % 7
    rows = np.zeros((padding + days, terms + 2))
    for week in range(WEEKS):
        wait = 7 * (week + 1)
        error = came_true[:, week] - delayed(forecast[:, week], wait)
        # Student-t weights, so that one new variant or one dump does not set the coefficients.
        variance = USUAL_ERROR[week] ** 2 + 2 * delayed(signal.trend.noise, wait) + error**2 / 4
        weight = delayed(reports.weight, wait) * (reports.lag < 7) * USUAL_ERROR[week] ** 2 / variance
        rows[padding:, :terms], rows[padding:, terms], rows[padding:, -1] = delayed(table[week], wait), error, 1
        rows[padding:] *= np.sqrt(weight)[:, None]
        blocks = rows.reshape(-1, 7, terms + 2)
        moments = faded_sums(blocks.transpose(0, 2, 1) @ blocks, _HALF_LIFE_WEEKS)
        gram = moments[:, :terms, :terms]
        mean_square = np.einsum("dtt->dt", gram) / (moments[:, -1, -1:] + 1e-9)
        ridge = _PRIOR_WEEKS * (mean_square + 1e-3)[:, :, None] * np.eye(terms)
        change = np.linalg.solve(gram + ridge, moments[:, :terms, terms : terms + 1])[:, :, 0]
        # A block's coefficients hold from its last day on.
        forecast[:, week] += (delayed(np.repeat(change, 7, axis=0), 6)[padding:] * table[week]).sum(axis=1)
    return forecast
