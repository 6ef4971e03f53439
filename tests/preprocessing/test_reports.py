"""Last reports that are still growing, that leap, or that are shares."""

import re
from datetime import timedelta

import numpy as np
import pytest
from scipy import stats

from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS
from epifit.reporting.tables import forecast_rows
from epifit.support.errors import InputError
from tests.support.files import read
from tests.support.fits import codes, fit, series_of
from tests.support.weeks import BAND, FIRST, revised, seasonal, week, weekly


def triangle(levels, shares, seed):
    """Weekly increments, and each week's final count."""
    parts = np.random.default_rng(seed).poisson(np.outer(levels, shares))
    rows = [
        (week(number), week(number + delay) + timedelta(days=2), count)
        for (number, delay), count in np.ndenumerate(parts)
        if number + delay < len(levels)
    ]
    return read([("week_ending", "as_of", "new_cases"), *rows], revisions="add"), parts.sum(axis=1)


DELAYS = {
    "always 0 at first": (0, 0.5, 0.3, 0.2),
    "a few at first": (0.05, 0.3, 0.4, 0.25),
    "most at first": (0.6, 0.3, 0.1),
    "months to come in": np.full(10, 0.1),
}


@pytest.mark.parametrize("level", [6, 40, 3000])
@pytest.mark.parametrize("delays", DELAYS)
def test_a_steady_series_stays_steady_however_late_its_reports(level, delays):
    made = [triangle(np.full(50, level), DELAYS[delays], seed) for seed in range(24)]
    forecasts = [fit(dataset).forecast for dataset, _ in made]
    assert np.mean([each.weekly["new_cases"][0, MEDIAN] for each in forecasts]) == pytest.approx(level, rel=0.2)
    bands = np.array([each.nowcast["new_cases"][-1, BAND] for each in forecasts])
    finals = np.array([final[-1] for _, final in made])
    assert ((bands[:, 0] <= finals) & (finals <= bands[:, 1])).mean() >= 0.75


def test_small_first_reports_still_show_an_outbreak_and_its_end():
    rising, ending = (
        fit(triangle(np.append(np.full(40, 30), 30 * factor ** np.arange(1, 5)), (0.3, 0.4, 0.3), 1)[0])
        for factor in (1.8, 0.4)
    )
    assert rising.forecast.nowcast["new_cases"][-1, MEDIAN] == pytest.approx(30 * 1.8**4, rel=0.25)
    assert ending.forecast.nowcast["new_cases"][-1, MEDIAN] < 6


@pytest.mark.parametrize(("a_day", "mean_delay"), [(2, 3), (7, 6), (40, 12)])
def test_a_list_of_cases_with_late_reports_keeps_its_level(a_day, mean_delay):
    def next_week(seed):
        rng = np.random.default_rng(seed)
        onsets = np.repeat(np.arange(150), rng.poisson(a_day, 150))
        reports = onsets + 1 + rng.poisson(rng.gamma(2, mean_delay / 2, len(onsets)))
        rows = [
            [FIRST + timedelta(days=int(day)) for day in case]
            for case in zip(onsets, reports, strict=True)
            if case[1] < 150
        ]
        return fit(read([("onset_date", "as_of"), *rows], sum=True)).forecast.weekly["new_cases"][0, MEDIAN]

    assert np.mean([next_week(seed) for seed in range(6)]) == pytest.approx(7 * a_day, rel=0.15)


def steady(level, last, count=60):
    values = np.random.default_rng(3).poisson(level * np.random.default_rng(4).lognormal(0, 0.03, count)).astype(float)
    values[-len(last) :] = np.round(level * np.array(last))
    return weekly({"a": values})


INCOMPLETE_ENDS = [[0.3], [0.6, 0.15], [0.8, 0.4], [0.85, 0.55, 0.1]]


@pytest.mark.parametrize("last", INCOMPLETE_ENDS)
def test_every_incomplete_week_at_the_end_is_set_aside(last):
    outcome = fit(steady(5000, last))
    assert outcome.forecast.weekly["ill"][0, MEDIAN] == pytest.approx(5000, rel=0.15)
    assert "incomplete_reports" in codes(outcome)


@pytest.mark.parametrize("last", INCOMPLETE_ENDS[::3])
@pytest.mark.slow
def test_seirs_forecasts_as_if_those_weeks_had_not_come(last):
    dataset = steady(5000, last)
    outcome, before = fit(dataset, model="seirs"), fit(dataset, model="seirs", end=week(59 - len(last)))
    expected = before.forecast.weekly["ill"][len(last), MEDIAN]
    assert outcome.forecast.weekly["ill"][0, MEDIAN] == pytest.approx(expected, rel=0.15)
    assert "incomplete_reports" in codes(outcome)


def test_an_even_fall_is_believed():
    assert "incomplete_reports" not in codes(fit(steady(5000, [0.7, 0.49, 0.34])))


@pytest.mark.parametrize(("level", "leap"), [(10, 300), (2, 80), (200, 1400), (200, 9000)])
def test_a_leap_is_a_dump_or_an_outbreak_until_the_next_report(level, leap):
    outcome = fit(steady(level, [leap / level]))
    lower, upper = outcome.forecast.weekly["ill"][0, BAND]
    assert lower <= 1.2 * level and upper >= leap and "dump_or_outbreak" in codes(outcome)
    assert outcome.result.indicators.rt_lower < 1.05 < 1.5 < outcome.result.indicators.rt_upper
    outbreak = fit(steady(level, [leap / level, 1.3 * leap / level]))
    assert outbreak.forecast.weekly["ill"][0, MEDIAN] > 0.8 * leap and "dump_or_outbreak" not in codes(outbreak)
    assert fit(steady(level, [leap / level, 1])).forecast.weekly["ill"][0, MEDIAN] <= 1.5 * level


def test_a_leap_on_the_last_day_is_in_doubt_too():
    days = np.append(np.random.default_rng(0).poisson(10, 120), 300)
    lower, upper = fit(series_of(new_cases=days)).forecast.weekly["new_cases"][0, BAND]
    assert lower < 70 and upper > 500


@pytest.mark.parametrize("rate", [0.1, 0.35, 1.5])
def test_rare_events_at_a_steady_rate_get_poissons_quartiles(rate):
    made = (weekly({"a": np.random.default_rng(seed).poisson(rate, 150)}) for seed in range(9))
    usual = np.median([fit(each).forecast.weekly["ill"][1] for each in made], axis=0)
    assert [usual[QUANTILE_LEVELS.index(level)] for level in (0.15, 0.5)] == list(stats.poisson.ppf([0.15, 0.5], rate))


@pytest.mark.parametrize(("kind", "whole"), [("percent", 100), ("proportion", 1)])
@pytest.mark.parametrize("model", ["auto", "baseline"])
def test_no_forecast_of_a_share_leaves_its_range(kind, whole, model):
    shares = whole / (1 + np.exp(-0.45 * (np.arange(16) - 11)))
    outcome = fit(weekly({"a": shares.round(4)}, kinds=f"ill:{kind}"), model=model, horizon_days=84)
    forecast = outcome.forecast
    for values in (forecast.daily["ill"], forecast.weekly["ill"], forecast.monthly["ill"], outcome.columns["ill"]):
        assert 0 <= np.nanmin(values) <= np.nanmax(values) <= whole
    assert shares[-1].round(4) <= forecast.weekly["ill"][1, MEDIAN] < whole


def test_a_covariate_is_not_forecast_and_changes_no_number():
    counts = np.random.default_rng(0).poisson(50, 30)
    rows = [(week(number), counts[number] if number < 30 else "", np.sin(number)) for number in range(36)]
    alone, beside = (
        read([("week_ending", "new_cases", "rain"), *rows], **kinds) for kinds in ({}, {"kinds": "rain:covariate"})
    )
    np.testing.assert_equal(dict(fit(beside).forecast.weekly), dict(fit(alone).forecast.weekly))
    assert fit(beside).forecast.origin == week(29)


def test_a_nowcast_learns_how_first_reports_grow():
    truth = {region: seasonal(60, 20, seed=seed) for seed, region in enumerate("abc")}
    outcome = fit(read(revised(truth)), region="a")
    rows = list(forecast_rows(outcome.forecast, levels=[0.5], nowcast=True))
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


def test_a_series_whose_recent_reports_are_all_set_aside_is_refused_with_an_end_that_works():
    fading_out = np.concatenate([np.full(60, 200), [160, 110, 65, 20], np.zeros(25), [-500]])
    series = series_of(new_cases=fading_out)
    with pytest.raises(InputError, match="too old to forecast from") as refusal:
        fit(series)
    (end,) = re.findall(r"Set end to ([\d-]+)", refusal.value.remedy)
    assert fit(series, end=end).forecast.weekly["new_cases"][0, MEDIAN] == pytest.approx(1400, rel=0.1)
