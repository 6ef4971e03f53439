from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from epifit.forecasters.registry import BUILT_IN_FORECASTERS
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from service.legacy.datasets import FirstDataset
from tests.support.fits import codes, fit, series_of, tables_of, with_columns

FORECASTERS = [name for name, entry in BUILT_IN_FORECASTERS.items() if getattr(entry.model, "fits", True)]
WEEKDAYS = np.resize([0.5, 1.2, 1.2, 1.1, 1.1, 1.1, 0.8], 140)


def options_for(model):
    return {"interval_days": 28} if "interval_days" in BUILT_IN_FORECASTERS[model].options.model_fields else {}


def counts(level=1000, growth=0.0, seed=0):
    return np.random.default_rng(seed).poisson(level * np.exp(growth * (np.arange(140) - 139)) * WEEKDAYS).astype(float)


def next_week(new_cases, **fields):
    return fit(series_of(new_cases=new_cases), **fields).forecast.weekly["new_cases"][0]


@pytest.mark.parametrize("model", FORECASTERS)
def test_nothing_after_the_last_fitted_day_changes_any_number(demo, model):
    end = demo.date(199)
    spoiled = with_columns(
        demo, **{name: np.append(values[:200], values[200:] * 7 + 3) for name, values in demo.columns.items()}
    )
    fields = {"model": model, "options": options_for(model)}
    first, *others = (fit(series, end=end, **fields) for series in (demo, spoiled, demo.between(demo.start, end)))
    for other in others:
        assert other.result == first.result
        np.testing.assert_equal(other.columns, first.columns)
    for other in (*others, fit(spoiled, end=end + timedelta(days=9), holdout_days=9, **fields)):
        np.testing.assert_equal(tables_of(other), tables_of(first))


def test_nothing_is_keyed_to_a_date_or_a_place(demo):
    moved = FirstDataset.of_days("Lombardia", demo.start - timedelta(days=1201), demo.columns, demo.population)
    np.testing.assert_equal(dict(fit(moved).forecast.daily), dict(fit(demo).forecast.daily))


@pytest.mark.parametrize("model", FORECASTERS)
def test_quantiles_are_ordered_join_the_data_and_widen(demo, model):
    outcome = fit(demo, model=model, options=options_for(model), horizon_days=45)
    forecast = outcome.forecast
    assert ("new_cases" if model == "seirs" else "active") in forecast.daily
    for name, daily in forecast.daily.items():
        weekly, last = forecast.weekly[name], demo.columns[name][-1]
        assert (daily.shape, weekly.shape) == ((45, 23), (6, 23))
        assert daily.min() >= 0 and (np.diff(daily) >= 0).all() and (np.diff(weekly) >= 0).all()
        if name == "active":  # the model's own first step, taken from the last report
            assert daily[0, MEDIAN] == pytest.approx(
                last * outcome.columns[name][-45] / outcome.columns[name][-46], abs=1
            )
            np.testing.assert_equal(weekly, daily[6::7])
        if demo.reports[name].kind == "total":
            assert last <= daily[0, 0] <= daily[0, MEDIAN] <= last + 2 * np.diff(demo.columns[name][-8:]).max()
        if name == "new_cases":
            assert weekly[0, MEDIAN] == pytest.approx(demo.columns[name][-7:].sum(), rel=0.6)
        if name in ("active", "new_cases"):
            spread = (weekly[:, QUANTILE_LEVELS.index(0.75)] - weekly[:, QUANTILE_LEVELS.index(0.25)]) / weekly[
                :, MEDIAN
            ]
            assert spread[3] > spread[0]


def test_a_weeks_quantiles_are_those_of_its_sum():
    forecast = fit(series_of(new_cases=counts(20))).forecast
    summed, weekly = forecast.daily["new_cases"][:7].sum(axis=0), forecast.weekly["new_cases"][0]
    assert summed[MEDIAN] == pytest.approx(weekly[MEDIAN], rel=0.03)
    assert np.ptp(weekly) < 0.7 * np.ptp(summed)


def test_auto_reports_growth_and_its_members():
    result = fit(series_of(new_cases=counts(5000, 0.03))).result
    assert result.indicators.growth_rate == pytest.approx(0.03, abs=0.004)
    assert result.indicators.doubling_time == pytest.approx(np.log(2) / result.indicators.growth_rate)
    assert result.indicators.rt == pytest.approx(np.exp(5 * 0.03), abs=0.03)
    assert result.indicators.rt_lower < result.indicators.rt < result.indicators.rt_upper
    assert (result.indicators.probability_growing > 0.99, result.generation_interval.default) == (True, True)
    assert sum(member.weights["new_cases"] for member in result.members) == 1


def test_the_daily_forecast_keeps_the_weekday_pattern():
    median = fit(series_of(new_cases=counts())).forecast.daily["new_cases"][:7, MEDIAN]
    np.testing.assert_allclose(median, 1000 * WEEKDAYS[:7], rtol=0.08)


def _moved(new, quiet):
    """With the quiet days' cases in the next report."""
    total = np.cumsum(new)
    return np.diff(total[np.maximum.accumulate(np.where(quiet, 0, np.arange(len(new))))], prepend=0)


DAYS = np.arange(140)
ACCIDENTS = {
    "no weekend reports": lambda new: _moved(new, DAYS % 7 >= 5),
    "one report a week": lambda new: _moved(new, DAYS % 7 != 3),
    "a weekly report skipped": lambda new: _moved(new, (DAYS % 7 != 3) | (DAYS == 129)),
    "two weekly reports skipped": lambda new: _moved(new, (DAYS % 7 != 3) | (DAYS == 122) | (DAYS == 129)),
    "a holiday": lambda new: _moved(new, (DAYS == 135) | (DAYS == 136)),
    "a dump": lambda new: new + 30_000 * (DAYS == 137),
    "a dump on the last day": lambda new: new + 30_000 * (DAYS == 139),
    "a correction": lambda new: new - 20_000 * (DAYS == 138),
    "missing days": lambda new: np.where(np.isin(DAYS, [128, 134, 135]), np.nan, new),
    "weekly counts": lambda new: np.where(DAYS % 7 == 6, np.convolve(new, np.ones(7))[:140], np.nan),
    "three weeks": lambda new: new[-21:],
}


@pytest.mark.parametrize("accident", ACCIDENTS)
def test_accidents_of_reporting_do_not_move_the_forecast(accident):
    week = next_week(ACCIDENTS[accident](counts()))
    assert week[MEDIAN] == pytest.approx(7000, rel=0.12)
    assert week[QUANTILE_LEVELS.index(0.05)] < 7000 < week[QUANTILE_LEVELS.index(0.95)]


@pytest.mark.parametrize("weekday", range(7))
def test_a_few_cases_reported_once_a_week_keep_their_level(weekday):
    assert next_week(np.where(weekday == DAYS % 7, 10, 0))[MEDIAN] == pytest.approx(10, abs=1)


def test_a_sudden_outbreak_is_not_taken_for_a_dump():
    assert next_week(np.array([*np.zeros(60), 41, 55, 48, 70]))[MEDIAN] > 150


def test_overdue_reports_are_expected_and_missing_ones_are_not():
    late = DAYS >= 137
    assert next_week(np.where(late, 0, counts()))[MEDIAN] > 8000
    gap = series_of(new_cases=np.where(late, np.nan, counts()), active=np.full(140, 50))
    assert fit(gap).forecast.weekly["new_cases"][0, MEDIAN] == pytest.approx(7000, rel=0.1)


@pytest.mark.parametrize(
    ("new_cases", "is_warned"),
    [
        (np.where(DAYS >= 139, 0, counts()), True),
        (np.where(DAYS >= 131, 0, counts(level=2)), True),  # as when a small outbreak ends
        (np.where(DAYS % 7 >= 5, 0, counts()), False),  # no weekend has reports
        (np.where((DAYS % 7 >= 5) | (DAYS >= 137), 0, counts()), True),  # the last Friday has none either
        (np.where(DAYS >= 138, 0, counts(level=0.5)), False),  # chance explains them
        (counts(), False),
    ],
)
def test_zeros_that_are_taken_for_late_reports_get_a_warning_unless_they_are_a_habit(new_cases, is_warned):
    assert ("reports_overdue" in codes(fit(series_of(new_cases=new_cases)))) == is_warned


def test_no_cases_give_a_forecast_of_almost_none():
    week = next_week(np.zeros(140))
    assert week[MEDIAN] == 0
    assert week[QUANTILE_LEVELS.index(0.95)] <= 5


def test_baseline_is_no_change_with_symmetric_quantiles():
    new = counts()
    week = next_week(new, model="baseline")
    assert week[MEDIAN] == new[-7:].sum()
    np.testing.assert_allclose(week + week[::-1], 2 * week[MEDIAN], atol=1)
    assert week[0] < week[MEDIAN]


def test_thin_ground_is_said():
    assert {"short_history", "long_horizon"} <= codes(fit(series_of(new_cases=counts()[-21:]), horizon_days=60))


@given(
    values=st.lists(st.sampled_from([0, 0, 1, 3, 40, 900, 10**7, -5, np.nan]), min_size=12, max_size=70),
    name=st.sampled_from(["new_cases", "new_deaths", "hospitalized"]),
    model=st.sampled_from(["auto", "baseline"]),
    horizon=st.sampled_from([0, 1, 28, 400]),
)
def test_any_series_gives_sound_quantiles(values, name, model, horizon):
    values = np.array([2, *values, 2])
    other = {"new_cases": np.abs(values[::-1])} if name == "new_deaths" else {}
    outcome = fit(
        series_of(None, **{name: np.abs(values) if name == "hospitalized" else values}, **other),
        model=model,
        horizon_days=horizon,
    )
    assert len(outcome.forecast.daily[name]) == horizon
    for rows in (*outcome.forecast.daily.values(), *outcome.forecast.weekly.values()):
        assert np.isfinite(rows).all() and (rows >= 0).all() and (np.diff(rows) >= 0).all()
