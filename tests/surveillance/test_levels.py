from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from epifit.surveillance.levels.ranking import levels_of
from tests.support.files import month_ends, read
from tests.support.weeks import steady, week, weekly

YEAR = 365.25 / 7
HEIGHTS = (600, 900, 500, 1200, 700, 800)


def epidemics(heights, peak=30, weeks=None):
    """One a year, which peaks in that week."""
    numbers = np.arange(weeks or round(len(heights) * YEAR + peak - 26))
    peaks = peak + YEAR * np.arange(len(heights))
    return np.round(20 + np.exp(-0.5 * np.square((numbers[:, None] - peaks) / 4)) @ heights)


def reports_of(values):
    return weekly({"North": values}).regions["North"].reports["ill"]


@pytest.mark.parametrize("peak", [30, 56], ids=["southern", "northern"])
def test_the_levels_are_the_log_normal_points_of_each_seasons_highest_weeks(peak):
    values = epidemics(HEIGHTS, peak)
    seasons = [values[round(peak - 26 + YEAR * number) :][:52] for number in range(6)]
    logs = np.log([np.sort(season)[-5:] for season in seasons])
    points = stats.lognorm.ppf([0.4, 0.9, 0.975], logs.std(ddof=1), scale=np.exp(logs.mean()))
    levels = levels_of(reports_of(values).rows(slice(peak - 30, None)))
    epidemic, *intensities = levels.thresholds.values()
    assert levels.seasons == 6 and intensities == pytest.approx(points, rel=1e-6)
    before = [np.sort(season[: np.argmax(season > 0.028 * season.sum())])[-5:] for season in seasons]
    assert epidemic == pytest.approx(stats.norm.ppf(0.95, np.mean(before), np.std(before, ddof=1)), rel=0.05)
    assert [levels.level_of(value) for value in (20, epidemic + 1, points[1] + 1)] == ["baseline", "epidemic", "high"]


@pytest.mark.parametrize(("weeks_after_peak", "seasons"), [(-4, 5), (0, 5), (12, 5), (14, 6)])
def test_the_season_under_way_is_left_out(weeks_after_peak, seasons):
    values = epidemics(HEIGHTS, weeks=round(30 + 5 * YEAR) + 1 + weeks_after_peak)
    assert levels_of(reports_of(values)).seasons == seasons


def test_only_the_last_ten_seasons_count():
    with_a_great_first, usual = (levels_of(reports_of(epidemics([first, *HEIGHTS, *HEIGHTS]))) for first in (3000, 600))
    assert with_a_great_first == usual and usual.seasons == 10


def test_a_pandemic_is_warned_of_and_can_be_left_out():
    reports = reports_of(epidemics([*HEIGHTS[:3], 9000, *HEIGHTS[3:]]))
    widened = levels_of(reports)
    without = levels_of(reports, exclude=[date.fromisoformat(widened.warning.partition("exclude=")[2][:10])])
    assert (without.seasons, without.warning) == (6, None)
    assert without.thresholds["high"] < 0.6 * widened.thresholds["high"]


def test_a_disease_that_is_reported_only_in_its_season_has_levels():
    whole = reports_of(epidemics(HEIGHTS))
    in_season = np.abs((np.arange(len(whole.days)) - 4) % YEAR - 26) < 14
    assert levels_of(whole.rows(in_season)).thresholds["high"] == levels_of(whole).thresholds["high"]


def test_days_are_taken_by_week_and_months_by_month():
    by_week = epidemics(HEIGHTS)
    days = ((week(0) + timedelta(days=day - 6), by_week[day // 7]) for day in range(7 * len(by_week)))
    (by_day,) = read([("date", "new_cases"), *days]).regions.values()
    levels = levels_of(by_day.reports["new_cases"])
    assert levels.period == "week"
    assert levels.thresholds["high"] == pytest.approx(7 * levels_of(reports_of(by_week)).thresholds["high"])
    months = zip(month_ends(72, 2015), np.outer(HEIGHTS, [1, 1, 1, 2, 5, 9, 10, 5, 2, 1, 1, 1]).ravel(), strict=True)
    (by_month,) = read([("date", "new_cases"), *months]).regions.values()
    levels = levels_of(by_month.reports["new_cases"])
    assert (levels.period, levels.seasons) == ("month", 6) and 9000 < levels.thresholds["high"] < 13000


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (epidemics(HEIGHTS[:2]), "levels take 3"),
        (steady(400), "no yearly season"),
        ([0] * 400, "had cases"),
        (np.round(500 + 400 * np.sin(np.arange(400) / 6)), "no yearly season"),
    ],
)
def test_without_three_seasons_the_levels_are_null_with_a_reason(values, words):
    levels = levels_of(reports_of(values))
    assert levels.thresholds is None and levels.level_of(1) is None and words in levels.reason
