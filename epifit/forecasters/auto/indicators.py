"""Indicators can add to a forecast. They are a region's other series, and covariates such as visits or rainfall.

For each horizon, a ridge regression over all regions gives

    d(t + h) − d(t) = β(h) · x(t) + γ(h) · u(t),

where d is z less its seasonal curve, x describes the last values of d, and u those of each indicator in the same way.
An indicator is read up to its own last day, so one that is fresher than the reports was as much fresher in every past
period. It is kept at a horizon only if it lessens the errors in stretches of time that the regression has not seen.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from epifit.forecasters.auto.autoregression import TERMS, changes_after, scaled, states
from epifit.forecasters.auto.panel import Panel
from epifit.support.arrays import TRACE, Array, Integers, Mask
from epifit.support.ridge import ridge
from epifit.support.statistics import at, fading, mean

_REACH = {"week": 12, "month": 6}  # periods ahead
_LEARNT_PERIODS, _HALF_LIFE = 260, 130
_CHECKED_PERIODS = 24  # the last, in which a region's own errors are measured
_FOLDS, _LEAST_BETTER_FOLDS, _LEAST_PERIODS = 6, 5, 24
_LEAST_GAIN, _CHANCE_GAIN = 0.02, 6.0  # of the squared errors: this share, and that much over the number of periods
_RIDGE = 0.01  # of each regressor's sum of squares


@dataclass(frozen=True)
class Led:
    """It holds what the indicators say of each region, as [region, horizon]. Where none is kept, all are 0."""

    change: Array  # the regression's forecast
    effects: dict[str, Array]  # each indicator's part in that, beyond what the series' own terms foretell of it
    gain: Array  # the share of the squared errors that they take away
    error: Array  # the mean size of the regression's last errors in that region

    def averaged_with(self, quantiles: Array, levels: Array) -> Array:
        """Average other quantiles of the change, at those levels, with the regression's own. It weighs its gain.

        The network has seen few indicators, and by itself leaves the intervals too wide where one is good. The
        regression's errors are mostly small and sometimes large, and so are given Laplace's distribution.
        """
        weight, error = (self.gain * np.isfinite(self.error))[:, :, None], np.nan_to_num(self.error)[:, :, None]
        laplace = -np.sign(2 * levels - 1) * np.log1p(-np.abs(2 * levels - 1))
        own = self.change[:, :, None] + error * laplace
        return quantiles + weight * (own - quantiles)

    def without(self, name: str) -> "Led":
        """Give it as if that indicator held no news."""
        return replace(self, change=self.change - self.effects[name], effects=self.effects | {name: 0 * self.change})


@dataclass(frozen=True)
class Leads:
    names: list[str]
    sizes: Array  # [term]: the root mean square of each
    coefficients: Array  # [horizon, term]
    foretold: Array  # [own term, term]: the regression of every term on the series' own
    gains: Array  # [horizon]

    @classmethod
    def learn(cls, panel: Panel, indicators: Mapping[str, Panel]) -> "Leads | None":
        """Give None if no indicator leads at any horizon."""
        times = np.arange(1 - min(panel.levels.shape[1], _LEARNT_PERIODS), 0)
        if not indicators or len(times) < _LEAST_PERIODS:
            return None
        departures, *of_indicators = (each.seasonality.departures for each in (panel, *indicators.values()))
        x = np.concatenate([states(each, times) for each in (departures, *of_indicators)], axis=2)
        sizes = np.sqrt(np.nan_to_num(mean(np.square(x.reshape(-1, x.shape[2])), axis=0)[0])) + TRACE
        horizons = np.arange(1, _REACH[panel.step] + 1)
        y = changes_after(departures, times, horizons)
        weights = at(panel.weights, times) * fading(len(times), _HALF_LIFE)
        sums = _Sums.of(np.nan_to_num(scaled(x, sizes)), y, weights)

        owner = np.arange(len(sizes)) // TERMS  # 0 for the series itself
        periods = np.isfinite(x[:, :, ::TERMS] + y[:, :, :1]).any(axis=0).sum(axis=0)  # by owner
        alone, kept = sums.errors(owner == 0), np.tile(owner == 0, (len(horizons), 1))
        for number in np.flatnonzero(periods[1:] >= _LEAST_PERIODS) + 1:
            errors = sums.errors((owner == 0) | (owner == number))
            is_steady = (errors < alone).sum(axis=0) >= _LEAST_BETTER_FOLDS
            passes = is_steady & (_gain(errors, alone) > _LEAST_GAIN + _CHANCE_GAIN / periods[number])
            kept |= passes[:, None] & (owner == number)
        if not kept[:, TERMS:].any():
            return None
        gram, moments = sums.gram.sum(axis=0), sums.moments.sum(axis=0)
        coefficients = _solved(gram * (kept[:, :, None] & kept[:, None]), moments * kept[:, :, None])[:, :, 0]
        gains = np.hstack([_gain(sums.at(row).errors(own), alone[:, [row]]) for row, own in enumerate(kept)])
        foretold = _solved(gram[0, :TERMS, :TERMS], gram[0, :TERMS])
        return cls(list(indicators), sizes, coefficients * (gains > 0)[:, None], foretold, np.maximum(gains, 0))

    def on(self, panel: Panel, indicators: Mapping[str, Panel], horizons: Integers) -> Led:
        """Where an indicator's last value is missing, so is what it would add."""
        own = panel.seasonality
        by_owner = [own.departures, *(indicators[name].seasonality.departures for name in self.names)]
        times = np.arange(-_CHECKED_PERIODS, 1)
        x = scaled(np.concatenate([states(each, times) for each in by_owner], axis=2), self.sizes)
        rows, in_reach = np.minimum(horizons, len(self.gains)) - 1, horizons <= len(self.gains)
        coefficients = self.coefficients[rows] * in_reach[:, None]
        errors = changes_after(own.departures, times, horizons) - np.nan_to_num(x) @ coefficients.T
        error = mean(np.abs(errors), fading(len(times), _CHECKED_PERIODS / 2)[:, None], axis=1)[:, 0]

        expected = np.nan_to_num(x[:, -1, :TERMS]) @ self.foretold
        news = (x[:, -1] - expected)[:, None] * coefficients
        parts = np.nansum(news.reshape(len(x), len(horizons), -1, TERMS), axis=3)
        known_share = mean(1.0 * np.isfinite(news[:, :, TERMS:]), np.square(coefficients[:, TERMS:]))[:, :, 0]
        gain = np.nan_to_num(known_share) * self.gains[rows]
        change = (gain > 0) * (own.change(horizons) + expected @ coefficients.T + parts.sum(axis=2))
        effects = {name: parts[:, :, number] for number, name in enumerate(self.names, 1)}
        return Led(change, effects, gain, np.where(gain > 0, error, np.nan))


@dataclass(frozen=True)
class _Sums:
    """It holds the weighted sums of squares and products, by fold of time and by horizon."""

    gram: Array
    moments: Array
    squares: Array

    @classmethod
    def of(cls, x: Array, y: Array, weights: Array) -> "_Sums":
        reported = np.flatnonzero(np.isfinite(y[:, :, 0]).any(axis=0))
        by_fold = []
        for times in np.array_split(reported, _FOLDS):
            terms, changes = x[:, times].reshape(-1, x.shape[2]), y[:, times].reshape(-1, y.shape[2]).T
            weighted, lacking = terms.T * weights[:, times].ravel(), np.isnan(changes)
            gaps, changes = lacking.any(axis=0) & weighted.any(axis=0), np.nan_to_num(changes)
            gram = weighted @ terms - (weighted[:, gaps] * lacking[:, None, gaps]) @ terms[gaps]
            by_fold.append((gram, (changes @ weighted.T)[:, :, None], changes**2 @ weights[:, times].ravel()))
        return cls(*map(np.array, zip(*by_fold, strict=True)))

    def at(self, row: int) -> "_Sums":
        """Give those of one horizon."""
        return _Sums(self.gram[:, [row]], self.moments[:, [row]], self.squares[:, [row]])

    def errors(self, used: Mask) -> Array:
        """Give each fold's sum of squared errors by horizon, under the regression on the other folds."""
        gram, moments = self.gram[:, :, used][:, :, :, used], self.moments[:, :, used]
        coefficients = _solved(gram.sum(axis=0) - gram, moments.sum(axis=0) - moments)
        return self.squares + (coefficients * (gram @ coefficients - 2 * moments)).sum(axis=(2, 3))


def _gain(errors: Array, alone: Array) -> Array:
    return (alone - errors).sum(axis=0) / (alone.sum(axis=0) + TRACE)


def _solved(gram: Array, moments: Array) -> Array:
    return ridge(gram, moments, (_RIDGE * gram + TRACE) * np.eye(gram.shape[-1]))
