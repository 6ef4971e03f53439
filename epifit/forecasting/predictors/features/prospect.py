"""The seasonal regression's forecast at some horizons, which the season network corrects and spreads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.forecasting.predictors.features.situation import Situation
from epifit.forecasting.predictors.pooling.curves import Curve
from epifit.forecasting.predictors.pooling.departures import at_horizons, mean_errors
from epifit.forecasting.predictors.pooling.panel import Panel
from epifit.forecasting.predictors.pooling.statistics import mean
from epifit.support.arrays import Array, Integers

_YEARLY_WEIGHT = 0.8  # of a year beside the one after it
_MOST_YEARS = 10
_AROUND = {"week": np.arange(-2, 3), "month": np.array([0])}  # the periods whose mean stands for an earlier year's
_OWN_SHARE = 0.6  # of the region's own errors beside all regions', on the log scale


@dataclass(frozen=True)
class Prospect:
    """Arrays are by region and horizon, unless they say otherwise."""

    situation: Situation
    horizons: Integers

    @property
    def panel(self) -> Panel:
        return self.situation.panel

    @property
    def curve(self) -> Curve:
        return self.situation.departures.curve

    @property
    def now(self) -> Array:
        """The last z."""
        return self.panel.logs[:, -1:]

    @cached_property
    def season_now(self) -> Array:
        """The curve one period before the origin, at it, and one after."""
        return self.curve.at(np.arange(-1, 2))

    @cached_property
    def season(self) -> Array:
        return self.curve.at(self.horizons)

    @cached_property
    def change(self) -> Array:
        """Of z, as the regression forecasts it."""
        of_departure = at_horizons(self.situation.departure_changes, self.panel.step, self.horizons)
        return of_departure + self.season - self.season_now[:, [1]]

    @cached_property
    def expected(self) -> Array:
        """z."""
        return self.now + self.change

    @cached_property
    def own_errors(self) -> Array:
        """The mean size of the regression's in this region, at its own horizons."""
        departures = self.situation.departures
        changes, weights = departures.outcomes
        errors = changes - departures.design @ self.situation.learnt.seasonal.coefficients
        return mean_errors(errors, weights, self.panel.step)

    @cached_property
    def shared_error(self) -> Array:
        return at_horizons(self.situation.learnt.seasonal.errors, self.panel.step, self.horizons)

    @cached_property
    def error(self) -> Array:
        """The unit in which the network works: between the region's own errors and all regions'."""
        own = at_horizons(self.own_errors, self.panel.step, self.horizons)
        return own**_OWN_SHARE * self.shared_error ** (1 - _OWN_SHARE)

    @cached_property
    def earlier_years(self) -> Array:
        """z around the same time of year, as [region, year back, the origin and then each horizon]."""
        logs, year, around = self.panel.logs, self.panel.year, _AROUND[self.panel.step]
        years = np.arange(1, min(int(logs.shape[1] / year) + 1, _MOST_YEARS) + 1)
        padded = np.pad(logs, ((0, 0), (len(around), len(around))), constant_values=np.nan)
        smooth = mean(np.lib.stride_tricks.sliding_window_view(padded, len(around), axis=1))[:, :, 0]
        times = np.append(0, self.horizons)
        years_back = years[:, None] + np.maximum(np.ceil(times / year - 1), 0)
        columns = logs.shape[1] - 1 + times - np.round(years_back * year).astype(int) + len(around) + around[0]
        return smooth[:, columns.clip(0, smooth.shape[1] - 1)]

    @cached_property
    def year_weights(self) -> Array:
        return _YEARLY_WEIGHT ** np.arange(self.earlier_years.shape[1])[:, None]

    @cached_property
    def usual(self) -> Array:
        """The mean of the earlier years, at the origin and then at each horizon."""
        return mean(self.earlier_years, self.year_weights, axis=1)[:, 0]
