import numpy as np
import pytest

from epifit.mechanistic.dynamics.observation import arrivals, chances_by_lag


@pytest.mark.parametrize(("mean", "sd"), [(12, 5), (0.6, 0.6), (3, 6), (4.3, 0.01)])
def test_the_chances_are_those_of_events_spread_over_a_day(mean, sd):
    rng, count = np.random.default_rng(0), 400_000
    lags = (rng.random(count) + rng.gamma((mean / sd) ** 2, sd**2 / mean, count)).astype(int)
    chances = chances_by_lag(np.array([mean]), np.array([sd]), 1000)[:, 0]
    assert chances == pytest.approx(np.bincount(lags, minlength=len(chances)) / count, abs=0.003)
    assert (chances.sum(), chances @ np.arange(len(chances))) == pytest.approx((1, mean), rel=1e-6)


def test_no_delay_a_fixed_one_and_a_negative_one():
    chances = chances_by_lag(np.array([0, 2, -1.0]), np.array([0, 0, 1.0]), 10)
    assert pytest.approx(np.array([[1, 0, 0], [0, 0, 1]]), abs=1e-3) == chances[:3, :2].T
    assert np.isnan(chances[:, 2]).all()


@pytest.mark.parametrize("days", [1, 5, 20])
def test_arrivals_are_a_convolution(days):
    rng = np.random.default_rng(0)
    events, chances = rng.random((20, 2)), rng.random((7, 2))
    expected = [np.convolve(events[:, lane], chances[:, lane])[20 - days : 20] for lane in range(2)]
    assert pytest.approx(np.array(expected)) == arrivals(events, chances, days).T
