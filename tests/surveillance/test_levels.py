from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from epifit.data.named import NamedData
from epifit.surveillance.levels import mem
from epifit.surveillance.levels.ranking import levels_of
from epifit.surveillance.levels.thresholds import LevelTable
from epifit.surveillance.schemas import LevelQuestion
from tests.support.files import month_ends, read
from tests.support.weeks import revised, steady, week, weekly

YEAR = 365.25 / 7
HEIGHTS = (600, 900, 500, 1200, 700, 800)


def epidemics(heights, peak=30, weeks=None):
    """One a year, which peaks in that week."""
    numbers = np.arange(weeks or round(len(heights) * YEAR + peak - 26))
    peaks = peak + YEAR * np.arange(len(heights))
    return np.round(20 + np.exp(-0.5 * np.square((numbers[:, None] - peaks) / 4)) @ heights)


def said(levels):
    return " ".join(warning.message for warning in levels.warnings)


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


@pytest.mark.parametrize(
    ("odd", "reason"),
    [([9000], "2018 (far above"), ([4000], "2018 (far above"), ([40, 60], "2018 and 2019 (far below")],
)
def test_an_odd_season_is_left_out_and_named(odd, reason):
    levels = levels_of(reports_of(epidemics([*HEIGHTS[:3], *odd, *HEIGHTS[3:]])))
    assert levels.seasons == 6 and reason in said(levels)
    assert levels.thresholds == pytest.approx(levels_of(reports_of(epidemics(HEIGHTS))).thresholds, rel=0.1)


def test_the_high_years_of_a_cycle_are_not_odd():
    levels = levels_of(reports_of(epidemics([120, 900, 130, 950, 110, 880, 125])))
    assert (levels.seasons, levels.left_out) == (7, ()) and levels.level_of(700) == "medium"


def test_a_season_can_be_left_out_by_one_of_its_days():
    levels = levels_of(reports_of(epidemics(HEIGHTS)), exclude=[date(2018, 8, 1)])
    assert (levels.seasons, levels.left_out) == (5, ("2018",))
    assert levels.thresholds["high"] < levels_of(reports_of(epidemics(HEIGHTS))).thresholds["high"]


def test_a_record_is_high_however_far_the_seasons_differ():
    values = epidemics([300, 1400, 300, 1400, 320, 1300])
    levels = levels_of(reports_of(values))
    assert levels.thresholds["high"] == values.max() and levels.level_of(values.max() + 1) == "high"


def test_plain_waves_have_levels_from_the_third():
    levels = levels_of(reports_of(epidemics(HEIGHTS[:3], weeks=round(30 + 2 * YEAR) - 6)))
    assert levels.seasons == 2 and "only two past seasons" in said(levels)


def test_the_thresholds_are_those_of_rs_mem():
    """The figures come from its steps, with the smoother of R's sm 2.2."""
    rng = np.random.default_rng(0)
    seasons = [
        mem.SeasonValues(rng.poisson(epidemics([height], peak=16, weeks=33)).astype(float), 1) for height in HEIGHTS[:3]
    ]
    assert list(mem.thresholds(seasons).values()) == pytest.approx([139.4645, 477.4613, 802.7449, 1009.969], rel=1e-6)


def with_a_share(reporting):
    """A usual season's peak, in the visits of a network that has grown to `reporting` times its size."""
    rng, percent = np.random.default_rng(0), epidemics([*HEIGHTS, 700], weeks=round(30 + 6 * YEAR)) / 100
    all_visits = 20_000 * np.interp(np.arange(len(percent)), [250, 300], [1, reporting])
    visits = rng.poisson(all_visits * percent / 100)
    rows = zip(map(week, range(len(visits))), visits, (100 * visits / all_visits).round(3), strict=True)
    (region,) = read([("date", "visits", "percent"), *rows], kinds="visits:count", decimal="point").regions.values()
    return region.reports


@pytest.mark.parametrize("reporting", [0.25, 1, 5])
def test_where_reporting_has_changed_a_count_has_the_level_of_its_share(reporting):
    series = with_a_share(reporting)
    levels = levels_of(series["visits"], beside=series)
    assert levels.level_of(series["visits"].values[-1]) == "medium"
    assert ("goes by the share" in said(levels)) == (reporting != 1)


def test_growth_with_no_share_is_warned_of_and_anothers_share_is_not_taken():
    series = with_a_share(5)
    unrelated = replace(series["percent"], values=np.random.default_rng(1).uniform(1, 9, len(series["visits"].days)))
    levels = levels_of(series["visits"], beside={"positive": unrelated})
    assert levels.share is None and "reporting has grown" in said(levels)


def test_a_level_goes_by_the_nowcast():
    values = epidemics([*HEIGHTS, 1150], weeks=round(30 + 6 * YEAR) + 1)
    source = NamedData("flu", "1", read(revised({"North": values})))
    (row,) = LevelTable(source, LevelQuestion()).rows()
    assert row["observed"] < row["high"] < row["nowcast"] == pytest.approx(values[-1], rel=0.05)
    assert row["level"] == "high" and "not final" in row["warning"]
    (earlier,) = LevelTable(source, LevelQuestion(end=week(len(values) - 5))).rows()
    assert earlier["nowcast"] is None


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
        (epidemics(HEIGHTS[:2]), "from the third season"),
        (steady(400), "no yearly season"),
        ([0] * 400, "had cases"),
        (np.round(500 + 400 * np.sin(np.arange(400) / 6)), "no yearly season"),
    ],
)
def test_before_the_third_season_or_with_none_the_levels_are_null_with_a_reason(values, words):
    levels = levels_of(reports_of(values))
    assert levels.thresholds is None and levels.level_of(1) is None and words in levels.reason
