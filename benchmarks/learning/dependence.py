"""Learning how errors hang together, by the pairwise likelihood of their normal scores (Varin and others, 2011)."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize

from benchmarks.learning.examples import Examples
from epifit.data.periods import WEEK
from epifit.forecasting.paths.dependence import Dependence, counting_variance
from epifit.forecasting.predictors.network.changes import Networks, changes
from epifit.forecasting.quantiles import MEDIAN, SCORES
from epifit.support.arrays import Array

FIRST_GUESS = Dependence(0.7, 0.3, 2.0, 0.1, 0.4, 0.03, 1.3)
_BOUNDS = Dependence((0, 1), (0, 2), (0, 8), (0, 0.8), (0.02, 2), (0.001, 0.3), (0.6, 1.9))
_ROWS = 90  # of each source
_HORIZONS = 32
_DIGITS = 3  # since each forecast stores them
_TOLERANCE = 1e-6


def learnt_dependence(sources: Sequence[Examples], networks: Networks, without: str | None = None) -> Dependence:
    """`sources` are weekly, with every horizon."""
    examples = Examples.joined(map(_evenly_spaced, sources))
    change = changes(examples.features(without), examples.ahead(_HORIZONS), networks)
    scores = _normal_scores(change, examples.ahead_y[:, :_HORIZONS])
    medians = (examples.level + examples.offset)[:, None] * np.exp(change[:, :, MEDIAN]) - examples.offset[:, None]
    counting = counting_variance(np.maximum(medians, 0), examples.unit[:, None])
    earlier, later = np.triu_indices(_HORIZONS, 1)
    products, squares = (
        scores[:, earlier] * scores[:, later],
        np.square(scores[:, earlier]) + np.square(scores[:, later]),
    )
    weights = np.isfinite(products) / np.sqrt(later - earlier)  # there are far more distant pairs than near ones
    products, squares, now = np.nan_to_num(products), np.nan_to_num(squares), np.zeros((len(examples), 1))

    def deviance(values: Array) -> float:
        every_pair = Dependence(*values).correlations(change, now, counting, examples.period[0] / WEEK)
        correlations = every_pair[:, earlier, later]
        unexplained = 1 - np.square(correlations)
        by_pair = np.log(unexplained) + (squares - 2 * correlations * products) / unexplained
        return float(np.average(by_pair, weights=weights))

    best = minimize(deviance, FIRST_GUESS, bounds=_BOUNDS, method="SLSQP", tol=_TOLERANCE)
    return Dependence(*best.x.round(_DIGITS).tolist())


def _evenly_spaced(examples: Examples) -> Examples:
    return examples.rows(np.arange(len(examples)) % max(len(examples) // _ROWS, 1) == 0)


def _normal_scores(quantiles: Array, outcomes: Array) -> Array:
    """Of each outcome within its quantiles, scaled to a mean square of 1 at each horizon."""
    by_cell = zip(outcomes.ravel(), quantiles.reshape(-1, len(SCORES)), strict=True)
    scores = np.reshape([np.interp(outcome, own, SCORES) for outcome, own in by_cell], outcomes.shape)
    return scores / np.sqrt(np.nanmean(np.square(scores), axis=0))
