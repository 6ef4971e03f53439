"""The likelihoods, the diagnostics and the sampler, beside SciPy and ArviZ."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from epifit.mechanistic.inference.likelihood.chains import Bounded
from epifit.mechanistic.inference.likelihood.diagnostics import bulk_ess, r_hat
from epifit.mechanistic.inference.likelihood.sampler import Effort, sample
from epifit.support.progress import SILENT


@pytest.mark.parametrize("memory", [0, 0.5, 0.9])
def test_the_diagnostics_are_arvizs(memory):
    draws = np.random.default_rng(0).standard_t(3, (4, 600))
    for step in range(1, 600):
        draws[:, step] += memory * draws[:, step - 1]
    draws[0] += 0.3
    assert r_hat(draws[None])[0] == pytest.approx(array_stats.rhat(draws), rel=1e-4)
    assert bulk_ess(draws[None])[0] == pytest.approx(array_stats.ess(draws), rel=0.03)


def test_the_sampler_finds_a_skewed_law_against_a_bound():
    def density(x):
        return stats.expon.logpdf(x[0]) + stats.norm.logpdf(x[1], x[0] ** 1.5, 0.5)

    bounds = np.array([0, -10.0]), np.array([20, 100.0])
    found = sample(
        Bounded(density, *bounds), np.zeros(2), np.eye(2), Effort(3000, 10**7), np.random.default_rng(0), SILENT
    )
    assert found.ess.min() >= 3000
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(found.draws[0], levels) == pytest.approx(stats.expon.ppf(levels), rel=0.12)
