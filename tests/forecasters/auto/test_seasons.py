"""Seasons, noisy levels and covariates, on invented data."""

import numpy as np
import pytest

from epifit.forecasts.quantiles import MEDIAN
from tests.support.files import month_ends, read
from tests.support.fits import fit, series_of
from tests.support.weeks import BAND, seasonal, weekly


def test_a_regular_season_is_forecast_for_eighteen_months():
    cases = seasonal(260 + 78)
    table = fit(weekly({"a": cases[:260]}), horizon_days=548).forecast.weekly["ill"]
    assert np.abs(np.log(table[:, MEDIAN] / cases[260:])).mean() < 0.15
    assert ((table[:, BAND[0]] <= cases[260:]) & (cases[260:] <= table[:, BAND[1]])).mean() > 0.85


def test_a_new_region_borrows_its_season_and_a_southern_one_keeps_its_own():
    regions = {f"north {seed}": seasonal(230, seed=seed) for seed in range(4)}
    regions |= {"new": [""] * 215 + list(seasonal(230, seed=8)[215:]), "south": seasonal(230, peak=26, seed=9)}
    for region, peak in (("new", 261), ("south", 235)):
        medians = fit(weekly(regions), region=region, horizon_days=364).forecast.weekly["ill"][:, MEDIAN]
        assert 230 + medians.argmax() == pytest.approx(peak, abs=3) and medians.max() > 10 * medians.min()


@pytest.mark.parametrize("weeks", [3, 8, 20, 60, 110])
def test_the_median_never_goes_far_beyond_what_a_short_history_has_seen(weeks):
    logs = np.random.default_rng(0).normal(0, 0.01, weeks).cumsum() + 5
    logs[-1] += 1
    medians = fit(weekly({"a": np.exp(logs).round()}), horizon_days=548).forecast.weekly["ill"][:, MEDIAN]
    assert np.abs(np.log1p(medians) - logs[-1]).max() < 2.5


def test_one_high_sample_does_not_lift_a_noisy_level():
    samples = 50_000 * np.random.default_rng(0).lognormal(0, 0.4, 120)
    samples[-1] = 130_000
    by_week = fit(weekly({"a": samples}, kinds="ill:stock")).forecast.weekly["ill"][0]
    by_day = fit(series_of(active=samples)).forecast.daily["active"][0]
    for row in (by_week, by_day):
        assert row[MEDIAN] == pytest.approx(55_000, rel=0.3) and row[BAND[0]] < 35_000 and row[BAND[1]] > 85_000


def monthly(cases, **covariates):
    rows = zip(month_ends(len(cases), 2008), cases, *covariates.values(), strict=True)
    return read(
        [("date", "new_cases", *covariates), *rows], kinds=dict.fromkeys(covariates, "covariate"), decimal="point"
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_covariate_that_leads_is_used_and_named_and_others_change_nothing(seed):
    rng = np.random.default_rng(seed)
    warmth, noise = rng.normal(0, 1, (2, 152))
    warmth[-2:] = 1.5, -1.5
    cases = rng.poisson(400 * np.exp(0.6 * warmth[:-2]))
    led = fit(monthly(cases, temperature=warmth[2:], wind=noise[2:]))
    assert led.result.covariates == {"new_cases": ["temperature"]}
    assert led.forecast.monthly["new_cases"][:2, MEDIAN] == pytest.approx(400 * np.exp([0.9, -0.9]), rel=0.3)
    unled = fit(monthly(cases, wind=noise[2:]))
    assert not unled.result.covariates
    np.testing.assert_equal(unled.forecast.monthly["new_cases"], fit(monthly(cases)).forecast.monthly["new_cases"])
