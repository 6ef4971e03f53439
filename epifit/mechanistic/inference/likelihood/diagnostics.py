"""Chains are judged by rank-normalised R-hat and effective sample sizes, after Vehtari and others (2021).

Draws are arrays of [parameter, chain, step].
"""

import numpy as np
from scipy.special import ndtri

from epifit.support.arrays import TINY, Array

_BLOM_OFFSET = 3 / 8  # of a rank, so that the normal scores are near the expected order statistics


def _split(draws: Array) -> Array:
    half = draws.shape[2] // 2
    return np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)


def _normal_scores(draws: Array) -> Array:
    """A chain that stays put repeats a value, and equal values share their rank."""
    scores = np.empty(draws.shape)
    for parameter, own in enumerate(draws):
        _, which, counts = np.unique(own, return_inverse=True, return_counts=True)
        ranks = np.cumsum(counts) - (counts - 1) / 2
        chances = (ranks - _BLOM_OFFSET) / (own.size + 1 - 2 * _BLOM_OFFSET)
        scores[parameter] = ndtri(chances)[which].reshape(own.shape)
    return scores


def _r_hat(draws: Array) -> Array:
    steps = draws.shape[2]
    within, between = draws.var(axis=2, ddof=1).mean(axis=1), draws.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((steps - 1) / steps + between / np.maximum(within, TINY))


def r_hat(draws: Array) -> Array:
    """Give the larger of the R-hat of the draws and that of their distances from the median."""
    halves = _split(draws)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    return np.maximum(_r_hat(_normal_scores(halves)), _r_hat(_normal_scores(folded)))


def bulk_ess(draws: Array) -> Array:
    scores = _normal_scores(_split(draws))
    _, chains, steps = scores.shape
    shortest_time = 1 / np.log10(chains * steps)
    return chains * steps / np.maximum(_autocorrelation_time(_autocorrelations(scores)), shortest_time)


def _autocorrelations(draws: Array) -> Array:
    """Give them as [parameter, lag], of all chains together. Chains that disagree keep them high."""
    steps = draws.shape[2]
    padded_length = 1 << (2 * steps - 1).bit_length()  # so that the transform does not wrap round
    spectrum = np.fft.rfft(draws - draws.mean(axis=2, keepdims=True), padded_length)
    covariances = np.fft.irfft(np.square(np.abs(spectrum)).mean(axis=1))[:, :steps] / steps
    within = covariances[:, :1] * steps / (steps - 1)
    total = covariances[:, :1] + draws.mean(axis=2).var(axis=1, ddof=1)[:, None]
    rho = 1 - (within - covariances) / np.maximum(total, TINY)
    rho[:, 0] = 1
    return rho


def _autocorrelation_time(rho: Array) -> Array:
    """They are summed in pairs while those are positive and falling, as Geyer proposed."""
    lags = rho.shape[1]
    pairs = rho[:, : lags // 2 * 2].reshape(len(rho), -1, 2).sum(axis=2)
    counted = np.logical_and.accumulate(pairs > 0, axis=1)
    falling = np.minimum.accumulate(pairs, axis=1)
    next_lag = np.minimum(2 * counted.sum(axis=1, keepdims=True), lags - 1)
    following = np.take_along_axis(rho, next_lag, axis=1)[:, 0]
    return 2 * (falling * counted).sum(axis=1) - 1 + np.maximum(following, 0)
