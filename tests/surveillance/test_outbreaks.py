"""An outbreak never becomes its own baseline, and its reports make one episode."""

from datetime import date

import numpy as np
import pytest

from epifit.surveillance.signals.episodes import NO_EPISODE, episode_starts
from tests.support.weeks import seasonal, week, weekly
from tests.surveillance.test_signals import daily, rows


def scattered(means):
    rng = np.random.default_rng(0)
    return rng.poisson(means * rng.gamma(30, 1 / 30, len(means)))


def alarms_from(first, means):
    return [row["alarm"] for row in rows(weekly({"North": scattered(means)}), start=week(first))]


@pytest.mark.parametrize("history", [56, 110, 260])
@pytest.mark.parametrize(("usual", "outbreak"), [(0.02, 30), (3, 30), (100, 400)])
def test_a_leap_is_unusual_for_as_long_as_it_lasts(history, usual, outbreak):
    assert all(alarms_from(history, np.repeat([usual, outbreak], [history, 30])))


@pytest.mark.parametrize("history", [110, 400])
def test_a_slow_rise_is_unusual_once_it_is_far_above_the_earlier_waves(history):
    waves = 50 * np.exp(0.6 * np.sin(np.arange(history) / 13))
    rise = np.geomspace(waves[-1], 600, 26)
    alarms = alarms_from(history, np.concatenate([waves, rise, np.full(20, 600)]))
    assert all(alarms[int(np.searchsorted(rise, 3 * waves.max())) :])


@pytest.mark.parametrize("history", [60, 260])
def test_last_years_outbreak_does_not_hide_this_years(history):
    assert all(alarms_from(history + 52, np.repeat([10, 50, 10, 50], [history, 20, 32, 10])))


def test_a_change_that_lasts_for_years_and_steady_growth_are_usual():
    assert np.mean(alarms_from(360, np.repeat([50, 200], [200, 260]))) < 0.05
    assert np.mean(alarms_from(160, 300 * np.exp(0.2 * np.arange(360) / 52))) < 0.05


def test_a_season_that_comes_a_month_early_raises_no_run_of_alarms():
    peaks = 52.18 * np.arange(7) + np.array([0, 2, -2, 1, -1, 3, -4])
    means = 30 + np.exp(-0.5 * np.square((np.arange(330)[:, None] - peaks) / 4)) @ np.full(7, 400)
    alarms = np.array(alarms_from(285, means))
    assert not (alarms[1:] & alarms[:-1]).any()


def test_an_episode_has_the_same_start_whichever_reports_are_asked_for():
    values = [*seasonal(200, peak=26)[:-40].clip(100, 110), *[900] * 19, 100, *[900] * 20, 100, 100, 100, 900]
    dataset = weekly({"North": values})
    starts = [row["episode_start"] for row in rows(dataset, start=week(159))]
    first, second = str(week(160)), str(week(203))
    assert starts == [None, *[first] * 19, None, *[first] * 20, None, None, None, second]
    assert [row["episode_start"] for row in rows(dataset, start=week(199))] == starts[-5:]


def test_a_long_silence_ends_an_episode_and_a_month_does_not():
    days = np.array([100, 130, 160, 400, 430, 460])
    are_unusual = np.array([True, True, True, True, False, True])
    assert episode_starts(days, are_unusual).tolist() == [100, 100, 100, 400, NO_EPISODE, 460]


def test_a_rise_on_the_same_day_each_year_is_expected():
    days = np.arange(np.datetime64("2019-03-01"), np.datetime64("2025-01-02"))
    is_new_year = days == days.astype("datetime64[Y]")
    values = np.random.default_rng(0).poisson(np.where(is_new_year, 400, 200))
    (found,) = rows(daily(date(2019, 3, 1), values), start=date(2025, 1, 1))
    assert found["expected"] == pytest.approx(400, rel=0.15) and not found["alarm"]
