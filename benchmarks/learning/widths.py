"""Learning the regression of the errors' sizes that widens or narrows the near network's quantiles."""

from collections.abc import Sequence

import numpy as np

from benchmarks.learning.examples import Examples
from benchmarks.learning.training import Part
from epifit.forecasting.predictors.network.changes import near_changes
from epifit.forecasting.predictors.network.inputs import Inputs
from epifit.forecasting.predictors.network.layers import Weights
from epifit.forecasting.predictors.network.widths import QUARTILES, regressors
from epifit.forecasting.quantiles import MEDIAN
from epifit.support.arrays import Array

_ROWS = 3000  # of each source, at least
_HORIZONS = 4
_LEAST_ERROR = 0.3  # half-widths, which are added to an error so that its logarithm is finite
_GAIN = 1.4  # makes up for the slopes that this flattens


def width_coefficients(parts: Sequence[Part], weights: Weights, without: str | None) -> Array:
    """They are centred: these examples were learnt from, so they cannot tell how wide to be on the whole."""
    samples = [_sample(part.examples, weights, without) for part in parts]
    u = np.concatenate([its_regressors for its_regressors, _ in samples])
    sizes = np.concatenate([its_sizes for _, its_sizes in samples])
    rows = [len(its_sizes) for _, its_sizes in samples]
    shares = np.repeat([part.share / count for part, count in zip(parts, rows, strict=True)], rows)
    coefficients, *_ = np.linalg.lstsq(u * np.sqrt(shares)[:, None], sizes * np.sqrt(shares))
    coefficients[0] -= np.average(u @ coefficients, weights=shares)
    return coefficients


def _sample(examples: Examples, weights: Weights, without: str | None) -> tuple[Array, Array]:
    """The regressors of evenly spaced rows, and the mean log size of each row's errors."""
    spacing = max(len(examples) // _ROWS, 1)
    sample = examples.rows(np.arange(len(examples)) % spacing == 0)
    features = sample.features(without)
    change = near_changes(Inputs.of(features), weights)[:, :_HORIZONS]
    median, (lower, upper) = change[:, :, MEDIAN], (change[:, :, quartile] for quartile in QUARTILES)
    errors = sample.y[:, :_HORIZONS] - median
    half_widths = np.where(errors > 0, upper, lower) - median  # on the error's side, and so with its sign
    known = np.isfinite(errors).any(axis=1)
    log_sizes = np.log(errors / half_widths + _LEAST_ERROR)[known]
    return regressors(features, sample.ahead(1), change)[known], np.nanmean(log_sizes, axis=1) * _GAIN
