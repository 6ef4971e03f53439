"""Seasons that are early, late or large, and cycles of several years, on invented data."""

import numpy as np
import pytest

from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from tests.support.fits import fit
from tests.support.weeks import BAND, weekly

YEAR, USUAL_PEAK = 365.25 / 7, 1000
LAST_USUAL_PEAK = 339  # the week in which the seventh season would peak


def seasons(early=0, size=1, regions=6):
    """Six seasons that differ a little, and a seventh as asked. It is the expected count, and each region's reports."""
    rng, weeks = np.random.default_rng(1), np.arange(400)[:, None]
    peaks = LAST_USUAL_PEAK - YEAR * np.arange(7) + np.append(-early, rng.normal(0, 2, 6))
    heights = USUAL_PEAK * np.append(size, rng.lognormal(0, 0.2, 6))
    expected = 20 + (heights * np.exp(-np.square((weeks - peaks) / 4) / 2)).sum(axis=1)
    return expected, {f"R{k}": rng.poisson(expected * rng.lognormal(0, 0.05, 400)) for k in range(regions)}


def forecast_from(regions, origin, weeks):
    data = weekly({name: values[: origin + 1] for name, values in regions.items()})
    return fit(data, region="R0", horizon_days=7 * weeks).forecast


@pytest.mark.parametrize("early", [8, 5, -5])
def test_a_usual_season_turns_at_its_usual_height_whenever_it_comes(early):
    expected, regions = seasons(early)
    top = LAST_USUAL_PEAK - early
    paths = forecast_from(regions, top - 1, 20).paths["ill"].by("week")
    assert np.median(paths[:4].sum(axis=0)) == pytest.approx(expected[top : top + 4].sum(), rel=0.25)
    assert np.median(paths.max(axis=0)) == pytest.approx(USUAL_PEAK, rel=0.3)
    assert (paths.argmax(axis=0) <= 3).mean() > 0.7


def test_a_season_that_is_far_above_all_earlier_ones_is_within_the_upper_tail():
    expected, regions = seasons(size=3)
    origin = LAST_USUAL_PEAK - 6  # at the height of a usual peak
    table = forecast_from(regions, origin, 4).weekly["ill"]
    assert (expected[origin + 1 : origin + 5] < table[:, QUANTILE_LEVELS.index(0.975)]).all()


@pytest.mark.parametrize(
    ("size", "weeks_to_peak", "first_week", "is_warned"),
    [(3, 4, 0, True), (0.8, 4, 0, False), (3, -1, 0, False), (3, 4, 300, False)],
    ids=["past the record", "a usual rise", "turned", "a new disease"],
)
def test_a_rise_past_all_earlier_years_has_a_warning(size, weeks_to_peak, first_week, is_warned):
    cases = seasons(size=size)[1]["R0"][first_week : LAST_USUAL_PEAK - weeks_to_peak + 1]
    warned = [each.series for each in fit(weekly({"R0": cases})).result.warnings if each.code == "unprecedented_rise"]
    assert warned == ["ill"] * is_warned


@pytest.mark.parametrize("years", [2, 3, 4])
def test_a_cycle_of_several_years_is_carried_on(years):
    weeks = np.arange(round(14 * YEAR))
    is_large = weeks // YEAR % years == 0
    expected = 30 + np.where(is_large, 3000, 300) * np.exp(2.5 * (np.cos(2 * np.pi * (weeks / YEAR - 0.5)) - 1))
    cases = np.random.default_rng(0).poisson(expected)
    for year in (11, 12):  # a small one and a large one
        origin = round(year * YEAR)
        top = forecast_from({"R0": cases}, origin, 26).weekly["ill"][-1]
        assert top[MEDIAN] == pytest.approx(expected[origin + 26], rel=0.4)
        assert top[BAND[0]] < expected[origin + 26] < top[BAND[1]]
