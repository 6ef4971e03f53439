"""What is said in words of the trend and the peak."""

from collections import Counter

import numpy as np
import pytest

from epifit.forecasts.likely import likely_trend
from epifit.forecasts.underlying import Underlying
from tests.forecasts.test_outlook import asking
from tests.support.weeks import seasonal, steady, weekly


def season_of(values):
    return asking(weekly({"a": values}), horizon_days=280)[1](season=True).season


@pytest.mark.parametrize("size", [4, 30, 300])
def test_flat_noise_has_no_peak_and_no_trend(size):
    seasons = [season_of(steady(200, size, seed)) for seed in range(12)]
    assert Counter((each.peak.state, each.peak.probability_ahead) for each in seasons) == {("unclear", None): 12}
    assert {each.trend.state for each in seasons} <= {"steady", "unclear"}


@pytest.mark.parametrize(("weeks", "trend", "peak"), [(250, "rising", "ahead"), (272, "falling", "passed")])
def test_a_wave_has_both_with_their_chances(weeks, trend, peak):
    season = season_of(seasonal(weeks))
    assert (season.trend.state, season.peak.state) == (trend, peak) and season.trend.probability > 0.8
    assert season.peak.probability_ahead == pytest.approx(1 if peak == "ahead" else 0, abs=0.1)


def test_at_the_top_the_peak_is_too_close_to_call():
    peak = season_of(seasonal(261, size=300)).peak
    assert (peak.state, peak.date) == ("unclear", None) and 0.2 < peak.probability_ahead < 0.85


@pytest.mark.parametrize(("leap", "next_two"), [(3, [2, 1.5]), (3, [1.1, 1]), (0.3, [0.6, 0.9])])
def test_coming_back_from_a_leap_is_no_trend(leap, next_two):
    course = seasonal(200).astype(float)
    underlying = Underlying.of(np.append(course, leap * course[-1]), counted=True)
    ahead = course[-1] * np.outer(next_two, np.ones(10))
    assert likely_trend(underlying, np.full(10, leap * course[-1]), ahead).state == "unclear"
