"""This module gives paths over any run of periods, whether those are reported already or still to come."""

from dataclasses import dataclass, replace

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.periods import WEEK, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.data.summing import reported
from epifit.forecasts.paths.copula import PATHS, Draws, normals, offset_of, ranked, scores_of
from epifit.forecasts.paths.paths import Paths
from epifit.forecasts.quantiles import LOWER, MEDIAN, UPPER, quantiles
from epifit.support.arrays import TINY, Array, Integers, Mask

_MOST_CORRELATION = 0.95  # of a nowcast's error with the next period's


@dataclass(frozen=True)
class Past:
    """It holds some past periods as they will be once their reports are complete."""

    published: Array  # by period
    incomplete: Mask  # by period: a report is missing, and was interpolated
    shares: Array  # [period, the data's last periods]
    gains: Array  # [the data's last periods, path]

    @property
    def values(self) -> Array:
        """Give them as [period, path]."""
        if not self.gains.any():
            return np.broadcast_to(self.published[:, None], (len(self.published), PATHS))
        return self.published[:, None] + self.shares @ self.gains

    @property
    def means(self) -> Array:
        return self.published + self.shares @ self.gains.mean(axis=1)


def past(paths: Paths, step: Step, reports: TimeSeries, edges: Integers) -> Past:
    """Give the periods between those days, with their nowcasts. `step` is the period of the data."""
    own_edges = steps_from(paths.origin, step, np.arange(-len(paths.recent), 1))
    published, recent = reported(reports, edges), _recent(paths, step)
    gains = recent - reported(reports, own_edges).values[:, None]
    if adds_up(paths.kind):
        within = np.minimum(np.maximum(own_edges, edges[:-1, None]), edges[1:, None])
        shares = (within[:, 1:] - within[:, :-1]) / (own_edges[1:] - own_edges[:-1])
    else:
        shares = edges[1:, None] == own_edges[1:]
    return Past(published.values, published.incomplete, shares, gains)


def last_period(paths: Paths, step: Step) -> Array:
    """Give each path's last week or month, as it will be once complete."""
    reports_in_it = WEEK if step == "day" else 1
    recent = _recent(paths, step)
    return recent[-reports_in_it:].sum(axis=0) if adds_up(paths.kind) else recent[-1]


def _recent(paths: Paths, step: Step) -> Array:
    """Give them as [the data's last periods, path]. All are too high or too low together.

    The next period's error includes theirs, so the two are correlated as the ratio of their deviations.
    """
    rows, ahead = paths.recent, forecast_step(step)
    if (rows[:, 0] == rows[:, -1]).all():
        return rows[:, MEDIAN, None].repeat(PATHS, axis=1)
    order = normals(1, Draws.NOWCAST)
    following = first_periods(paths, ahead, 1).by(ahead)
    if len(following):
        correlation = min(_log_width(rows[-1:]) / (_log_width(quantiles(following)) + TINY), _MOST_CORRELATION)
        its_scores = scores_of(following)
        order = correlation * its_scores + np.sqrt(1 - correlation**2) * order
    values = ranked(rows, order)
    return values if (rows % 1).any() else np.round(values)


def _log_width(row: Array) -> float:
    lower, upper = row[0, [LOWER, UPPER]] + offset_of(row, row[0, MEDIAN], unit=0)
    return float(np.log(upper / lower))


def first_periods(paths: Paths, step: Step, count: int) -> Paths:
    """Give the same paths up to that many periods ahead, which are quicker to make."""
    ends = paths.ends(step)[:count]
    if not len(ends):
        return paths
    return replace(paths, horizon=int(ends[-1]) - paths.origin, source=paths.source.until(int(ends[-1])))
