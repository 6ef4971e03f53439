"""Anyone's quantiles are scored against the period that they cover, or else the doubt is named."""

import pandas as pd
import pytest

import epifit
from tests.support.seasons import winters

BAND = pd.DataFrame({"quantile": [0.25, 0.5, 0.75], "value": [8, 10, 14]})


@pytest.fixture(scope="module")
def flu():
    return epifit.read(winters(years=4))


def ten_a_period(frequency):
    return pd.DataFrame({"date": pd.date_range(end="2025-08-31", periods=100, freq=frequency), "new_cases": 10})


def forecasts_of(dates):
    return pd.DataFrame({"date": dates}).merge(BAND, how="cross")


def codes(scores):
    return [each.code for each in scores.attrs["warnings"]]


def test_scores_are_those_of_a_backtest(flu):
    scores = epifit.score(epifit.forecast(flu, end="2025-01-18").quantiles(), flu)
    backtest = epifit.backtest(flu, regions="all", start="2025-01-18", end="2025-01-18")
    (overall,) = backtest.query("model == 'auto' and region.isna() and horizon.isna()").to_dict("records")
    assert len(scores) == overall["forecasts"] == 12
    for measure in ("wis", "log_wis", "coverage_90"):
        assert scores[measure].mean() == pytest.approx(overall[measure], rel=1e-4)


def test_a_score_is_the_weighted_interval_score():
    data = pd.DataFrame({"date": pd.date_range("2025-01-04", periods=9, freq="7D"), "new_cases": 20})
    given = pd.DataFrame({"date": "2025-03-01", "quantile": [0.25, 0.5, 0.75], "value": [8, 10, 14]})
    ahead = given.assign(date="2025-03-08")
    scores = epifit.score(pd.concat([given, ahead]), data)
    # Half the median's error, and a quarter of the interval's score, over one and a half.
    assert scores["wis"].tolist() == pytest.approx([(10 / 2 + (6 + 4 * 6) / 4) / 1.5])
    assert "1 of 2 forecasts have no report" in scores.summary()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"value": [8, 14, 10]}, "has quantiles that cross, .*quantile 0.75, value 10"),
        ({"quantile": [0.25, 0.5, 0.5]}, "has a row twice"),
        ({"quantile": [25, 50, 75]}, "has a quantile that is not between 0 and 1"),
        ({"value": [8, None, 14]}, "has a value that is no finite number"),
        ({"date": "01/03/2025"}, "has a date that cannot be read: date 01/03/2025"),
        ({"date": "2025-03-01T00:00+01:00"}, "has a date that cannot be read"),
    ],
)
def test_quantiles_that_cannot_be_scored_are_refused_with_their_row(change, cause):
    data = pd.DataFrame({"date": pd.date_range("2025-01-04", periods=9, freq="7D"), "new_cases": 20})
    given = pd.DataFrame({"date": "2025-03-01", "quantile": [0.25, 0.5, 0.75], "value": [8, 10, 14]})
    with pytest.raises(epifit.InputError, match=f"quantiles: The table {cause}"):
        epifit.score(given.assign(**change), data)


def test_a_date_with_a_time_zone_is_scored_on_its_own_day():
    data = pd.DataFrame({"date": pd.date_range("2025-02-20", periods=14), "new_cases": range(14)})
    given = pd.DataFrame({"date": pd.Timestamp("2025-03-01", tz="Europe/Rome"), "quantile": [0.5], "value": [8]})
    assert epifit.score(given, data)["observed"].tolist() == [9]


@pytest.mark.parametrize(
    ("frequency", "dates"),
    [
        ("D", ["2025-08-10", "2025-08-17"]),
        ("W-SUN", ["2025-08-16", "2025-08-17"]),
        ("W-SUN", ["2025-07-31", "2025-08-31"]),
        ("ME", ["2025-08-24", "2025-08-31"]),
    ],
)
def test_dates_of_another_period_than_the_datas_are_refused(frequency, dates):
    with pytest.raises(epifit.InputError, match="period: new_cases is reported by"):
        epifit.score(forecasts_of(dates), ten_a_period(frequency))


@pytest.mark.parametrize("frequency", ["D", "W-SUN", "ME"])
def test_dates_of_the_datas_own_period_need_no_option(frequency):
    data = ten_a_period(frequency)
    scores = epifit.score(forecasts_of(data["date"].tail(2)), data)
    assert (scores["observed"].tolist(), codes(scores)) == ([10, 10], [])


def test_one_date_that_could_end_a_longer_period_has_a_warning_until_it_is_given():
    given, data = forecasts_of(["2025-08-31"]), ten_a_period("D")
    by_day, by_month = epifit.score(given, data), epifit.score(given, data, period="month")
    assert (by_day["observed"].tolist(), codes(by_day)) == ([10], ["assumed_period"])
    assert (by_month["observed"].tolist(), codes(by_month)) == ([310], [])
    assert codes(epifit.score(forecasts_of(["2025-08-24"]), ten_a_period("W-SUN"))) == []


def test_a_calibrations_quantiles_remember_their_period():
    data = ten_a_period("D")
    given = epifit.calibrate(data, end="2025-08-17", horizon_days=7).forecast("week")
    scores = epifit.score(given.query("series == 'new_cases'"), data)
    assert (scores["observed"].tolist(), codes(scores)) == ([70], [])


def test_a_column_of_row_numbers_is_refused_and_named():
    with pytest.raises(epifit.InputError, match="No two rows agree in 'index'"):
        epifit.score(forecasts_of(["2025-08-17", "2025-08-24"]).reset_index(), ten_a_period("W-SUN"))


def test_forecasts_with_different_quantiles_have_a_warning():
    given = forecasts_of(["2025-08-17", "2025-08-24"])
    assert codes(epifit.score(given.iloc[1:], ten_a_period("W-SUN"))) == ["different_quantiles"]


def test_a_table_that_lacks_a_column_is_refused_with_those_that_it_has():
    given = forecasts_of(["2025-08-24"]).rename(columns={"quantile": "level"})
    with pytest.raises(epifit.InputError, match="and has 'date', 'level' and 'value'"):
        epifit.score(given, ten_a_period("W-SUN"))
