"""What `auto` takes from seasons and other regions, and what it must never see."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epifit.forecasts.quantiles import MEDIAN
from tests.support.files import read
from tests.support.fits import fit
from tests.support.weeks import BAND, revised, seasonal, week, weekly


def numbers(outcome):
    return outcome.result.indicators, outcome.columns, dict(outcome.forecast.weekly), outcome.forecast.nowcast


@settings(max_examples=20)
@given(
    st.sampled_from(["count", "rate", "total", "stock"]),
    st.sampled_from([1e-6, 1e-3, 1e3]),
    st.sampled_from(["auto", "baseline"]),
    st.integers(0, 99),
)
def test_the_unit_does_not_matter(kind, factor, model, seed):
    values = {region: seasonal(70, seed, seed=seed + k) * np.pi for k, region in enumerate("ab")}
    values = {region: np.cumsum(each) if kind == "total" else each for region, each in values.items()}
    plain, scaled = (
        fit(
            weekly({region: each * by for region, each in values.items()}, kinds=f"ill:{kind}"), region="a", model=model
        )
        for by in (1, factor)
    )
    np.testing.assert_allclose(scaled.forecast.weekly["ill"] / factor, plain.forecast.weekly["ill"], 1e-4, 1e-9)
    if model == "auto":
        assert scaled.result.indicators.rt == pytest.approx(plain.result.indicators.rt, rel=1e-6)


def test_nothing_after_the_end_or_published_later_in_any_region_changes_a_number():
    rows = revised({region: seasonal(130, seed=seed) for seed, region in enumerate("abc")})
    end, as_of = week(99), week(100) + timedelta(days=3)
    seen = [row for row in rows[1:] if row[0] <= as_of and row[1] <= end]
    spoiled = [
        *seen,
        *((*row[:3], row[3] * 9 + 1) for row in rows[1:] if row[0] > as_of or row[1] > end),
        (week(120), week(3), "d", 5),
    ]
    first, second = (fit(read([rows[0], *each]), region="a", end=end, as_of=as_of) for each in (seen, spoiled))
    np.testing.assert_equal(numbers(first), numbers(second))


def test_the_numbers_do_not_depend_on_which_job_came_first():
    regions = {region: seasonal(120 - 2 * seed, seed=seed) for seed, region in enumerate("abc")}
    shared = weekly(regions)
    for region in "cb":
        fit(shared, region=region, horizon_days=70)
    np.testing.assert_equal(numbers(fit(shared, region="a")), numbers(fit(weekly(regions), region="a")))


@pytest.mark.parametrize("peak", [0, 26])
def test_earlier_seasons_foresee_the_turn_in_either_hemisphere(peak):
    truth = seasonal(430, peak)
    origin = round(7 * 52.18) + peak - 1
    others = {f"other {seed}": seasonal(origin + 1, peak, seed=seed) for seed in range(1, 6)}
    data = weekly({"here": truth[: origin + 1], **others})
    long, short = (
        fit(data, region="here", horizon_days=56, **window).forecast.weekly["ill"][-1]
        for window in ({}, {"window_days": 140})
    )
    assert long[MEDIAN] == pytest.approx(truth[origin + 8], rel=0.25)
    assert np.ptp(long[BAND]) < np.ptp(short[BAND])


def test_a_southern_region_among_northern_ones_keeps_its_own_season():
    truth, origin = seasonal(430, 26), round(7 * 52.18) + 25
    data = weekly({"here": truth[: origin + 1], **{f"north {k}": seasonal(origin + 1, 0, seed=k) for k in range(1, 6)}})
    last = fit(data, region="here", horizon_days=56).forecast.weekly["ill"][-1]
    assert last[BAND[0]] < truth[origin + 8] < last[BAND[1]] and last[MEDIAN] < 0.7 * truth[origin]


def test_a_small_region_borrows_the_trend_of_the_others():
    own, course = [4, 6, 3, 5, 4, 7, 5, 4, 6, 5], np.exp(0.35 * np.maximum(np.arange(10) - 5, 0))

    def median(sign):
        others = {f"R{seed}": np.random.default_rng(seed).poisson(900 * course**sign) for seed in range(12)}
        return fit(weekly({"small": own, **others}), region="small").forecast.weekly["ill"][1, MEDIAN]

    assert median(1) > 1.5 * median(-1)
