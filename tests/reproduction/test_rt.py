"""Rt and its generation interval."""

import numpy as np
import pytest

from epifit.reproduction.generation_interval import GenerationInterval, log_r_of, weights_of
from epifit.support.errors import InputError
from tests.support.fits import fit, planned, series_of
from tests.support.weeks import weekly


@pytest.mark.parametrize("by_week", [False, True])
@pytest.mark.parametrize("interval", [{"mean": 3, "sd": 1.5}, {"weights": [0] * 11 + [1]}])
def test_rt_follows_the_users_generation_interval(interval, by_week):
    cases = np.random.default_rng(2).poisson(300 * np.exp(0.04 * np.arange(84)))
    data = weekly({"a": cases.reshape(-1, 7).sum(axis=1)}) if by_week else series_of(new_cases=cases)
    result = fit(data, options={"generation_interval": interval}).result
    truth = np.exp(log_r_of(np.array(0.04), weights_of(GenerationInterval(**interval))))
    assert result.indicators.rt_lower < truth < result.indicators.rt_upper < 1.2 * truth
    assert (result.generation_interval.mean, result.generation_interval.default) == (
        pytest.approx(interval.get("mean", 12), abs=0.05),
        False,
    )


@pytest.mark.parametrize("interval", [{}, {"mean": 3}, {"weights": [0]}, {"mean": 3, "sd": 1, "weights": [1]}])
def test_half_a_generation_interval_is_refused(demo, interval):
    with pytest.raises(InputError, match="generation_interval"):
        planned(demo, options={"generation_interval": interval})
