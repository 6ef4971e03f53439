"""Fitting the network by Adam on the pinball loss, which is what the weighted interval score adds up."""

from collections.abc import Mapping, Sequence

import numpy as np

from benchmarks.learning.examples import Examples
from epifit.forecasting.predictors.network.weights import KNOTS, MIDDLE, OUTWARDS, inputs, knots, layers
from epifit.forecasting.predictors.network.weights import changes as forecast_changes
from epifit.forecasting.predictors.network.widths import QUARTILES, regressors
from epifit.forecasting.predictors.pooling.seasons import AHEAD
from epifit.forecasting.quantiles import MEDIAN
from epifit.support.arrays import Array

WIDTHS = 96, 64
STEPS, BATCH = 5500, 512
RATE, DECAY = 3e-3, 2.0  # Adam's peak learning rate, and its weight decay
# There are few real seasons.
# So that none can be recognised and remembered, each input is jittered, and some are dropped.
JITTER, DROPPED = 0.25, 0.08
QUIET = 0.05  # the last share of the steps have no such noise, which would leave the intervals too wide
# A row weighs (its 90% interval's width + FLOOR) ** -POWER, so that noisy series do not drown the precise ones.
POWER, FLOOR = 0.5, 0.1
CALIBRATION_ROWS = 3000  # of each source
# In half-widths: added to an error so that its logarithm is finite. It flattens slopes, which the gain makes up for.
LEAST_ERROR, LEAST_ERROR_GAIN = 0.3, 1.4
_KNOT_WEIGHTS = np.array([1.4, 2.2, 2.5, 3.5, 4, 3.5, 2.5, 2.2, 1.4], "f4") / 23  # the levels that each stands for
_HORIZON_WEIGHTS = np.array([1.6, 1.2, 1, 0.9, 0.2, 0.15, 0.12, 0.1], "f4")


def _gradients(weights: Mapping[str, Array], x: Array, y: Array) -> dict[str, Array]:
    first, second, outputs = layers(weights, x)
    quantiles, gaps = knots(outputs)
    known = np.isfinite(y)[:, :, None] * (_HORIZON_WEIGHTS[:, None] * _KNOT_WEIGHTS / len(x))
    known *= (quantiles[:, :, [-2]] - quantiles[:, :, [1]] + FLOOR) ** -POWER
    pull = ((quantiles > y[:, :, None]) - KNOTS.astype("f4")) * known
    d_outputs = (pull @ OUTWARDS.T.astype("f4")) * gaps
    d_outputs[:, :, MIDDLE] = pull.sum(axis=2)
    d_outputs = d_outputs.reshape(len(x), -1)
    d_second = (d_outputs @ weights["w2"].T) * (second > 0)
    d_first = (d_second @ weights["w1"].T) * (first > 0)
    found = {"w0": x.T @ d_first, "w1": first.T @ d_second, "w2": second.T @ d_outputs, "w3": x.T @ d_outputs}
    return found | {f"b{k}": each.sum(axis=0, keepdims=True) for k, each in enumerate((d_first, d_second, d_outputs))}


def trained(sources: Sequence[tuple[float, Examples]], seed: int, without: str = "nothing") -> dict[str, Array]:
    """`sources` have their shares. The features of the step `without` are never seen."""
    rng, every = np.random.default_rng(seed), Examples.joined(examples for _, examples in sources)
    chances = np.concatenate(
        [np.full(len(examples.x), share / len(examples.x)) for share, examples in sources if len(examples.x)]
    )
    order = rng.choice(len(chances), (STEPS, BATCH), p=chances / chances.sum())
    x, factors = inputs(every.features(without))
    table, changes = x.astype("f4"), (every.y / factors).astype("f4")
    sizes = table.shape[1], *WIDTHS, AHEAD * len(KNOTS)
    weights = {
        f"w{k}": rng.normal(0, (0.1 if k == 2 else 1) / np.sqrt(sizes[k]), sizes[k : k + 2]).astype("f4")
        for k in range(3)
    }
    weights |= {f"b{k}": np.zeros((1, sizes[k + 1]), "f4") for k in range(3)} | {
        "w3": np.zeros((sizes[0], sizes[3]), "f4")
    }
    shape = 64 * BATCH, sizes[0]
    noise = (rng.normal(1, JITTER, shape) * (rng.random(shape) > DROPPED)).astype("f4")
    moments = {name: np.zeros((2, *each.shape), "f4") for name, each in weights.items()}
    for step, rows in enumerate(order, 1):
        rate, start = RATE * min(step / 200, 1) * (1 - step / STEPS), rng.integers(63 * BATCH)
        x = table[rows] * (noise[start : start + BATCH] if step < (1 - QUIET) * STEPS else 1)
        for name, gradient in _gradients(weights, x, changes[rows]).items():
            mean, square = moments[name]
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient * gradient - square)
            weights[name] *= 1 - rate * DECAY * (name[0] == "w")
            weights[name] -= rate * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-8)
    return weights


def stacked(networks: Sequence[Mapping[str, Array]]) -> dict[str, Array]:
    return {name: np.stack([each[name] for each in networks]) for name in networks[0]}


def calibration(sources: Sequence[tuple[float, Examples]], weights: Mapping[str, Array], without: str) -> Array:
    """Its coefficients, centred: these examples were learnt from, so they cannot tell how wide to be on the whole."""
    parts = []
    for share, examples in (each for each in sources if len(each[1].x)):
        sample = examples.rows(np.arange(len(examples.x)) % max(len(examples.x) // CALIBRATION_ROWS, 1) == 0)
        features = sample.features(without)
        change = forecast_changes(features, weights)[:, :4]
        error = sample.y[:, :4] - change[:, :, MEDIAN]
        half = np.where(error > 0, change[:, :, QUARTILES[1]], change[:, :, QUARTILES[0]]) - change[:, :, MEDIAN]
        known = np.isfinite(error).any(axis=1)
        sizes = np.nanmean(np.log(error / half + LEAST_ERROR)[known], axis=1) * LEAST_ERROR_GAIN
        parts.append((regressors(features, change)[known], sizes, np.full(len(sizes), share / len(sizes))))
    u, sizes, shares = map(np.concatenate, zip(*parts, strict=True))
    coefficients = np.linalg.lstsq(u * np.sqrt(shares)[:, None], sizes * np.sqrt(shares))[0]
    coefficients[0] -= np.average(u @ coefficients, weights=shares)
    return coefficients
