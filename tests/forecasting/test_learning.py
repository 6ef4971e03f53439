"""What `auto` takes from seasons, other regions and revisions, and what it must never see."""

from datetime import date, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epifit.calibration.pipeline import run
from epifit.forecasting.quantiles import LEVELS, MEDIAN
from epifit.forecasting.rt.generation import log_r_of, weights_of
from epifit.models.catalogue.statistical import GenerationInterval
from epifit.outputs.tables import forecast_rows
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from tests.data.test_shapes import read
from tests.support.fits import codes, fit, planned, series_of

FIRST = date(2015, 1, 4)
BAND = [LEVELS.index(0.05), LEVELS.index(0.95)]


def week(number):
    return FIRST + timedelta(weeks=int(number))


def seasonal(weeks, peak=0, size=3000, seed=0):
    return np.random.default_rng(seed).poisson(
        size * np.exp(2.5 * (np.cos(2 * np.pi * (np.arange(weeks) - peak) / 52.18) - 1))
    )


def weekly(regions, **options):
    rows = ((week(number), region, value) for region, values in regions.items() for number, value in enumerate(values))
    return read([("week_ending", "region", "ill"), *rows], decimal="point", **{"kinds": "ill:count"} | options)


def revised(regions, shares=(0.6, 0.9, 1)):
    rows = (
        (week(number + age) + timedelta(days=3), week(number), region, round(value * share))
        for region, values in regions.items()
        for number, value in enumerate(values)
        for age, share in enumerate(shares)
        if number + age < len(values)
    )
    return [("as_of", "week_ending", "region", "admissions"), *rows]


def numbers(outcome):
    return outcome.result.indicators, outcome.columns, outcome.forecast.weekly, outcome.forecast.nowcast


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


def test_a_nowcast_learns_how_first_reports_grow():
    truth = {region: seasonal(60, 20, seed=seed) for seed, region in enumerate("abc")}
    outcome = fit(read(revised(truth)), region="a")
    rows = forecast_rows(outcome.forecast, levels=[0.5], nowcast=True)
    found = {row["horizon"]: row for row in rows}
    assert [found[h]["value"] for h in (-1, 0)] == pytest.approx(truth["a"][-2:], rel=0.03)
    assert (found[0]["date"], min(row["horizon"] for row in forecast_rows(outcome.forecast))) == (str(week(59)), 1)
    assert outcome.result.indicators.growth_rate > 0


def test_last_days_that_are_plainly_incomplete_do_not_reverse_the_trend():
    whole = np.random.default_rng(1).poisson(200 * np.exp(0.025 * np.arange(80)))
    outcome = fit(series_of(new_cases=np.round(whole * np.append(np.ones(76), [0.85, 0.65, 0.4, 0.15]))))
    assert "incomplete_reports" in codes(outcome)
    assert outcome.result.indicators.growth_rate == pytest.approx(0.025, abs=0.01)
    assert outcome.forecast.nowcast["new_cases"][-1, MEDIAN] == pytest.approx(whole[-1], rel=0.15)
    assert "incomplete_reports" not in codes(fit(series_of(new_cases=whole)))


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


def test_a_scenario_of_auto_acts_through_the_renewal_equation():
    plan = planned(series_of(new_cases=np.full(70, 1000)), options={"generation_interval": {"weights": [0] * 6 + [1]}})
    outcome = run(plan)
    halving = 0.5 ** np.arange(1, 5)[:, None]
    scenarios = [
        {"name": str(factor), "changes": [{"type": "scale_transmission", "factor": factor}]} for factor in (1, 0.5)
    ]
    unchanged, same, halved = what_if(plan, outcome.tables, ScenarioRequest(scenarios=scenarios), DEFAULT_LIMITS)
    weeks = outcome.forecast.weekly["new_cases"]
    np.testing.assert_allclose(
        [unchanged.forecast.weekly["new_cases"], same.forecast.weekly["new_cases"]], [weeks, weeks]
    )
    spared = halved.forecast.weekly["new_cases"] / (weeks * halving)  # fewer infections leave more susceptible
    assert (spared >= 0.999).all() and (spared[0] < 1.01).all() and (spared[:, MEDIAN] < 1.05).all()
    gained = halved.comparison.intervals["cases"]
    assert gained.lower < halved.comparison.cases < gained.upper < 0
    longer = what_if(plan, outcome.tables, ScenarioRequest(scenarios=scenarios, horizon_days=70), DEFAULT_LIMITS)[0]
    np.testing.assert_allclose(longer.forecast.weekly["new_cases"][:4], weeks, rtol=0.002)
