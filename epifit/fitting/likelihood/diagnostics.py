"""Rank-normalised R-hat and effective sample sizes, after Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021).

Draws are arrays of [parameter, chain, step].
"""

import numpy as np
from scipy.special import ndtri

from epifit.support.arrays import Array


def _split(draws: Array) -> Array:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """A chain that stays put repeats a value, and equal values share their rank."""
    scores = np.empty(draws.shape)
    for out, own in zip(scores, draws, strict=True):
        _, which, counts = np.unique(own, return_inverse=True, return_counts=True)
        out[:] = ndtri((np.cumsum(counts) - (counts - 1) / 2 - 0.375) / (own.size + 0.25))[which].reshape(own.shape)
    return scores


def _r_hat(draws: Array) -> Array:
    steps, within = draws.shape[2], draws.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((steps - 1) / steps + draws.mean(axis=2).var(axis=1, ddof=1) / np.maximum(within, 1e-300))


def r_hat(draws: Array) -> Array:
    """The larger of that of the draws and that of their distances from the median."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    return np.maximum(_r_hat(_normal_scores(halves)), _r_hat(_normal_scores(folded)))


def bulk_ess(draws: Array) -> Array:
    """The autocorrelations are summed in pairs while those are positive and falling, as Geyer proposed."""
    scores = _normal_scores(_split(draws))
    _, chains, steps = scores.shape
    spectrum = np.fft.rfft(scores - scores.mean(axis=2, keepdims=True), 1 << (2 * steps - 1).bit_length())
    covariance = np.fft.irfft(np.square(np.abs(spectrum)).mean(axis=1))[:, :steps] / steps
    within = covariance[:, :1] * steps / (steps - 1)
    total = covariance[:, :1] + scores.mean(axis=2).var(axis=1, ddof=1)[:, None]
    rho = 1 - (within - covariance) / np.maximum(total, 1e-300)
    rho[:, 0] = 1
    pairs = rho[:, : steps // 2 * 2].reshape(len(rho), -1, 2).sum(axis=2)
    counted = np.logical_and.accumulate(pairs > 0, axis=1)
    following = np.take_along_axis(rho, np.minimum(2 * counted.sum(axis=1, keepdims=True), steps - 1), 1)[:, 0]
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * counted).sum(axis=1) - 1 + np.maximum(following, 0)
    return chains * steps / np.maximum(time, 1 / np.log10(chains * steps))
