"""A place whose own reports are too few or too old to forecast borrows its paths from the places that have some.

Each path is another place's, times the ratio of the two places' sizes, with Poisson noise. Places differ in that
ratio and in their course, and the paths take their spread from this.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.data.series import TimeSeries
from epifit.support.arrays import Array

_COMPARED_REPORTS = 12  # a place's last ones
_PRIOR_COUNT = 0.5  # Jeffreys's, so that a place with no cases so far can still have some
_RATIO_DOUBT = 0.5  # the deviation of the logarithm of a place's size now, about the one that is found
_SEED = 0


@dataclass(frozen=True)
class Place:
    reports: TimeSeries | None
    population: float | None


@dataclass(frozen=True)
class Lender:
    place: Place
    paths: Array  # [period, path]


def borrowed(place: Place, lenders: Sequence[Lender]) -> tuple[Array, str]:
    """Give paths as [period, path], and say in words how they were scaled."""
    rng, count = np.random.default_rng(_SEED), lenders[0].paths.shape[1]
    chosen = rng.integers(len(lenders), size=(count,))
    if place.reports:
        own, theirs = np.array([_counts(place.reports, lender.place.reports) for lender in lenders])[chosen].T
        ratios, words = rng.gamma(own + _PRIOR_COUNT) / (theirs + _PRIOR_COUNT), "scaled by its last reports"
    elif place.population and all(lender.place.population for lender in lenders):
        populations = np.array([lender.place.population for lender in lenders], float)
        ratios, words = place.population / populations[chosen], "scaled by its population"
    else:
        ratios, words = np.ones(count), "unscaled, since nothing shows its size"
    paths = np.column_stack([lenders[lender].paths[:, path] for path, lender in enumerate(chosen)])
    return rng.poisson(paths * ratios * rng.lognormal(0, _RATIO_DOUBT, count)).astype(float), words


def _counts(own: TimeSeries, other: TimeSeries | None) -> tuple[float, float]:
    """Add up a place's last reports, and another's on the same days. Where that has none, its mean stands in."""
    assert other
    days, values = own.days[-_COMPARED_REPORTS:], own.values[-_COMPARED_REPORTS:]
    theirs = np.nan_to_num(other.at(days), nan=other.values.mean())
    return max(float(values.sum()), 0), max(float(theirs.sum()), 0)
