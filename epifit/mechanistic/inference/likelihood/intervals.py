"""The posterior's curvature at its mode gives the parameters' intervals, and shows which mean little."""

from dataclasses import dataclass

import numpy as np

from epifit.mechanistic.inference.fit import Intervals
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.distributions import is_spread
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.schemas import ParameterInterval
from epifit.support.arrays import TINY, Array

_NORMAL_95 = 1.96
_MOST_AUTOCORRELATION = 0.9  # of the residuals, in the widening that they cause
_JITTER = 1e-12  # on the diagonal of a scaled matrix, so that it can be inverted
_OPEN_SHARE_OF_BOUNDS = 0.5
_OPEN_MULTIPLE = 3  # of a value's own size, which is taken as at least
_LEAST_SIZE = 0.001  # of its bounds


@dataclass(frozen=True)
class Curvature:
    residuals: Array  # of the reports
    precision: Array  # JᵀJ

    @classmethod
    def at(cls, posterior: Posterior, layout: Layout) -> "Curvature":
        residuals, jacobian = posterior.linearise(layout.x)
        jacobian = np.nan_to_num(jacobian, copy=False, posinf=0, neginf=0)
        # JᵀJ has only half of a spread's true curvature.
        jacobian[:, [is_spread(name) for name, _ in layout.labels]] *= np.sqrt(2)
        reports = sum(len(target.values) for target in posterior.targets)
        return cls(residuals[:reports], jacobian.T @ jacobian)


def linear_intervals(posterior: Posterior, layout: Layout, curvature: Curvature) -> Intervals:
    """Widen them where the residuals are larger than the likelihood allows, or run on one side as an AR(1)."""
    variances = _variances(curvature.precision, posterior.upper - posterior.lower)
    residuals = curvature.residuals
    squares = float(residuals @ residuals) + TINY
    autocorrelation = float(np.clip(residuals[1:] @ residuals[:-1] / squares, 0, _MOST_AUTOCORRELATION))
    freedom = max(posterior.count - len({name for name, _ in layout.labels}), 1)
    dispersion = max(squares / freedom, 1)
    half_widths = _NORMAL_95 * np.sqrt(variances * dispersion * (1 + autocorrelation) / (1 - autocorrelation))
    return intervals_between(layout, layout.x - half_widths, layout.x + half_widths)


def _variances(precision: Array, ranges: Array) -> Array:
    """Give the diagonal of the inverse. The bounds act as a weak prior, and scaling keeps the inverse accurate."""
    with_bounds = precision + np.diag(1 / ranges**2)
    scale = 1 / np.sqrt(with_bounds.diagonal())
    scaled = with_bounds * np.outer(scale, scale) + _JITTER * np.eye(len(ranges))
    return np.abs(np.linalg.inv(scaled).diagonal() * scale**2)


def intervals_between(layout: Layout, lower: Array, upper: Array) -> Intervals:
    """A value is not identified if its interval spans half its bounds, or with no prior, thrice its own size."""
    low, high = np.maximum(lower, layout.lower), np.minimum(upper, layout.upper)
    ranges = layout.upper - layout.lower
    has_prior = np.array([bool(layout.slots[name].prior) for name, _ in layout.labels], bool)
    sizes = np.maximum(np.abs(layout.x), _LEAST_SIZE * ranges)
    fills_bounds = high - low >= _OPEN_SHARE_OF_BOUNDS * ranges
    dwarfs_value = ~has_prior & (upper - lower > _OPEN_MULTIPLE * sizes)
    identified = ~(fills_bounds | dwarfs_value)
    return {
        label: ParameterInterval(lower=low[k], upper=high[k], identified=bool(identified[k]))
        for k, label in enumerate(layout.labels)
    }
