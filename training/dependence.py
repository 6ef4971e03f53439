"""It learns how errors hang together, by the pairwise likelihood of their normal scores (Varin and others, 2011)."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize

from epifit.forecasters.auto.network import Network
from epifit.forecasts.paths.dependence import Dependence, counting_variance
from epifit.forecasts.quantiles import MEDIAN, SCORES
from epifit.support.arrays import Array
from training.examples import Case

FIRST_GUESS = Dependence(0.7, 0.3, 2.0, 0.1, 0.4, 0.03, 1.3)
_BOUNDS = Dependence((0, 1), (0, 2), (0, 8), (0, 0.8), (0.02, 2), (0.001, 0.3), (0.6, 1.9))
_HORIZONS = 32
_DIGITS = 3  # since each forecast stores them
_TOLERANCE = 1e-6


def learnt_dependence(cases: Iterable[Case], network: Network) -> Dependence:
    """`cases` are weekly. The first region of each is used."""
    logs, now, counting, scores = map(np.array, zip(*(_forecast(case, network) for case in cases), strict=True))
    scores /= np.sqrt(np.nanmean(np.square(scores), axis=0))
    earlier, later = np.triu_indices(_HORIZONS, 1)
    products = scores[:, earlier] * scores[:, later]
    squares = np.square(scores[:, earlier]) + np.square(scores[:, later])
    weights = np.isfinite(products) / np.sqrt(later - earlier)  # there are far more distant pairs than near ones
    products, squares = np.nan_to_num(products), np.nan_to_num(squares)

    def deviance(values: Array) -> float:
        correlations = Dependence(*values).correlations(logs, now, counting, weeks=1)[:, earlier, later]
        unexplained = 1 - np.square(correlations)
        by_pair = np.log(unexplained) + (squares - 2 * correlations * products) / unexplained
        return float(np.average(by_pair, weights=weights))

    best = minimize(deviance, FIRST_GUESS, bounds=_BOUNDS, method="SLSQP", tol=_TOLERANCE)
    return Dependence(*best.x.round(_DIGITS).tolist())


def _forecast(case: Case, network: Network) -> tuple[Array, Array, Array, Array]:
    """Give the quantiles of z, the last z, the variances of counting, and the normal scores of what came."""
    panel, outcomes = case.panel, case.future[0, :_HORIZONS]
    quantiles = network.forecast(panel, case.inputs(np.arange(1, _HORIZONS + 1))).quantiles[0]
    scores = np.array([np.interp(outcome, own, SCORES) for outcome, own in zip(outcomes, quantiles, strict=True)])
    scores[outcomes == 0] = np.nan  # it can lie anywhere among the quantiles that are 0
    counting = counting_variance(quantiles[:, MEDIAN], panel.unit[0])
    return np.log(quantiles + panel.offset[0]), panel.logs[0, -1:], counting, scores
