"""Each distribution beside SciPy's."""

import numpy as np
import pytest
from scipy import stats

from epifit.mechanistic.inference.likelihood.distributions import drawn_reports, log_chances, terms_of
from epifit.mechanistic.inference.likelihood.targets import Target

TRIALS, SPREAD = np.array([5.0, 40, 7, 2000]), 0.2
EXPECTED = np.array([[0.5, 1.5], [2, 30], [6.5, 3], [250, 310]])  # [report, lane]
SCIPYS = {
    "normal": lambda mean, _: stats.norm(mean, SPREAD),
    "lognormal": lambda median, _: stats.lognorm(SPREAD, scale=median),
    "poisson": lambda mean, _: stats.poisson(mean),
    "negative_binomial": lambda mean, _: stats.nbinom(1 / SPREAD, 1 / (1 + SPREAD * mean)),
    "binomial": lambda mean, trials: stats.binom(trials.astype(int), mean / trials),
}


def target(distribution):
    values = np.array([0.3 if distribution == "lognormal" else 0, 1, 7, 300])
    return Target("x", np.arange(4), np.ones(4, int), values, False, 1.0, distribution, trials=TRIALS, wholes=TRIALS)


@pytest.mark.parametrize("distribution", SCIPYS)
def test_the_log_likelihood(distribution):
    own, theirs = target(distribution), SCIPYS[distribution](EXPECTED, TRIALS[:, None])
    by_report = (theirs.logpdf if "normal" in distribution else theirs.logpmf)(own.values[:, None])
    residuals, saturated = terms_of(own, EXPECTED, SPREAD)
    assert saturated - np.square(residuals).sum(axis=0) / 2 == pytest.approx(by_report.sum(axis=0))
    assert (np.sign(residuals) == np.sign(EXPECTED - own.values[:, None])).all()
    for rows in (slice(row, row + 1) for row in range(4)):
        assert log_chances(own.rows(rows), EXPECTED[rows], SPREAD) == pytest.approx(by_report[rows][0])


@pytest.mark.parametrize("distribution", SCIPYS)
def test_the_reports_that_are_drawn(distribution):
    spread = None if distribution in ("poisson", "binomial") else SPREAD
    drawn = drawn_reports(target(distribution), np.full(100_000, 900.0), spread, np.random.default_rng(0))
    theirs = SCIPYS[distribution](900.0, TRIALS[-1])
    levels = [0.05, 0.5, 0.95]
    assert np.quantile(drawn, levels) == pytest.approx(theirs.ppf(levels), abs=0.05 * theirs.std())
