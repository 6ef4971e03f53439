"""The skill of `auto` on a kind of epidemic that it has not learnt from, beside the distribution that made the data.

That is an endemic-epidemic model: a week's mean is a seasonal inflow plus a seasonal share of the week before.
"""

import numpy as np
import pytest

from epifit.evaluation.scoring import MEASURES, scores
from epifit.forecasts.quantiles import quantiles
from tests.support.fits import fit
from tests.support.weeks import weekly

PAST, AHEAD, HALF_YEAR = 312, 52, 26  # weeks
LOG_WIS, COVERAGE = MEASURES.index("log_wis"), MEASURES.index("coverage_90")


def run_on(cases, weeks, distribution, rng):
    inflow, share, phase, size = distribution
    found = []
    for week in weeks:
        season = np.sin(2 * np.pi * week / 52.18 + phase)
        mean = inflow * np.exp(0.8 * season) + share * np.exp(0.25 * season) * cases
        found.append(cases := rng.negative_binomial(size, size / (size + mean)))
    return np.array(found)


def with_total(paths):
    return np.vstack([paths, paths[:HALF_YEAR].sum(axis=0, keepdims=True)])


def scores_of_one(seed):
    """[ours or the distribution's, each week and then the total, measure]."""
    rng = np.random.default_rng(seed)
    distribution = 10 ** rng.uniform(0, 2), rng.uniform(0.3, 0.8), rng.uniform(0, 2 * np.pi), rng.uniform(8, 60)
    past = run_on(0, range(PAST), distribution, rng)
    futures = with_total(run_on(np.full(1001, past[-1]), range(PAST, PAST + AHEAD), distribution, rng))
    ours = with_total(fit(weekly({"a": past}), horizon_days=7 * AHEAD).forecast.paths["ill"].by("week"))
    return [scores(quantiles(paths), futures[:, 0]) for paths in (ours, futures[:, 1:])]


@pytest.mark.slow
def test_a_year_of_weeks_and_their_total_come_near_the_true_law_and_hold_their_coverage():
    ours, best = np.mean([scores_of_one(seed) for seed in range(120)], axis=0)
    assert ours[:AHEAD, LOG_WIS].sum() < 1.15 * best[:AHEAD, LOG_WIS].sum()
    assert ours[AHEAD, LOG_WIS] < 1.3 * best[AHEAD, LOG_WIS]
    assert 0.86 <= ours[:AHEAD, COVERAGE].mean() <= 0.97 and ours[AHEAD, COVERAGE] >= 0.86
