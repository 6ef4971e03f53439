"""A user's forecaster is shown only what was known, and what it returns is checked."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import epifit
from tests.support.forecasters import LastValue, Lines
from tests.support.seasons import winters
from tests.support.weeks import revised, steady, week


@pytest.fixture(scope="module")
def flu():
    return epifit.read(winters(years=2))


def codes(result):
    return {each.code for each in result.warnings}


def test_its_quantiles_are_served_as_it_gave_them(flu):
    mine = LastValue()
    ours = epifit.forecast(flu, model=mine).quantiles()
    ((history, dates),) = mine.asked
    assert list(history.columns) == ["date", "region", "series", "value"]
    assert list(dates) == list(pd.date_range("2025-12-06", periods=4, freq="W-SAT"))
    both = ours.merge(mine.forecast(history, dates), on=["region", "date", "series", "quantile"])
    assert len(both) == len(ours) == 3 * 4 * 23
    assert both["value_x"].to_numpy() == pytest.approx(both["value_y"].to_numpy(), abs=0.6, rel=0.002)


def test_a_total_is_of_its_own_paths(flu):
    forecast = epifit.forecast(flu, model=Lines())
    assert forecast.paths("North", count=1000).groupby("path")["value"].nunique().eq(1).all()
    assert forecast.outlook("North")["total"]["0.9"] == pytest.approx(4 * 900, rel=0.005)
    assert "few_paths" not in codes(forecast)
    assert "few_paths" in codes(epifit.forecast(flu, model=Lines(paths=20)))


def test_three_quantiles_are_carried_on_with_a_warning(flu):
    forecast = epifit.forecast(flu, model=LastValue(levels=[0.1, 0.5, 0.9]), regions=["East"])
    values = forecast.quantiles().query("horizon == 4").set_index("quantile")["value"]
    assert values[0.9] / values[0.5] == pytest.approx(np.exp(0.2 * norm.ppf(0.9)), rel=0.005)
    assert (values[0.99] - values[0.5]) / (values[0.9] - values[0.5]) == pytest.approx(2.326 / 1.282, rel=0.02)
    assert "quantiles_extended" in codes(forecast) - codes(epifit.forecast(flu, model=LastValue()))


@pytest.mark.parametrize(
    ("period", "first", "count"), [("day", "2025-12-01", 28), ("week", "2025-12-06", 4), ("month", "2025-12-31", 3)]
)
def test_it_is_asked_in_the_period_of_the_data(period, first, count):
    mine = LastValue()
    frame = winters(period, regions=["Town"], years=3)
    medians = epifit.forecast(frame, model=mine).quantiles().query("quantile == 0.5")
    assert (mine.asked[0][1][0], len(medians)) == (pd.Timestamp(first), count)
    assert medians["value"].to_numpy() == pytest.approx(frame["admissions"].iloc[-1], rel=0.003)


def test_a_running_total_is_added_up_from_its_new_counts():
    days = pd.date_range("2025-01-01", periods=40)
    mine = LastValue()
    forecast = epifit.forecast(pd.DataFrame({"date": days, "total_cases": np.arange(1, 41) * 50}), model=mine)
    assert set(mine.asked[0][0]["series"]) == {"new_cases"}
    first = forecast.quantiles().query("quantile == 0.5 and horizon == 1").set_index("series")["value"]
    assert first.to_dict() == {"cases": 2050, "new_cases": 50}


def test_a_backtest_asks_once_for_each_origin_and_shows_no_later_revision():
    header, *rows = revised({"North": steady(70, 1000), "South": steady(70, 2000)})
    mine = LastValue()
    scores = epifit.backtest(
        pd.DataFrame(rows, columns=header), models=["auto", mine], regions="all", start=week(60), end=week(62)
    )
    assert [history["date"].max().date() for history, _ in mine.asked] == [week(60), week(61), week(62)]
    for history, _ in mine.asked:
        assert history.query("region == 'North'")["value"].iloc[-1] == pytest.approx(600, rel=0.15)
    overall = scores[scores["region"].isna() & scores["horizon"].isna()].set_index("model")
    assert overall["forecasts"].to_dict() == {"auto": 24, "baseline": 24, "last-value": 24}
    assert overall.loc["auto", "wis"] < overall.loc["last-value", "wis"] / 3


def test_a_region_that_it_leaves_out_is_refused_alone(flu):
    forecast = epifit.forecast(flu, model=LastValue(change=lambda table: table.query("region != 'South'")))
    assert list(forecast) == ["East", "North"]
    assert forecast.refusals == {"South": "last-value gave no forecast for South."}
    assert "South: It has no forecast" in forecast.summary()


def test_it_cannot_change_the_history_of_another(flu):
    class Vandal(LastValue):
        def forecast(self, history, dates):
            answer = super().forecast(history.copy(), dates)
            history.loc[:, "value"] = 0
            return answer

    before = flu.observations()
    epifit.forecast(flu, model=Vandal())
    pd.testing.assert_frame_equal(flu.observations(), before)


FAULTS = {
    "is a list, and not a DataFrame": lambda table: table.to_dict("records"),
    "needs one column `series`": lambda table: table.drop(columns="series"),
    "neither `quantile` nor `path`": lambda table: table.drop(columns="quantile"),
    "both `quantile` and `path`": lambda table: table.assign(path=0),
    "names a region that the history lacks: region 'east'": lambda table: table.replace("East", "east"),
    "names a series that the history lacks": lambda table: table.assign(series="cases"),
    "a date that was not asked for": lambda table: table.assign(date=table["date"] - pd.Timedelta(days=6)),
    "a date that cannot be read": lambda table: table.assign(date="soon"),
    "no finite number": lambda table: table.assign(value=table["value"].mask(table.index == 7)),
    "a negative value": lambda table: table.assign(value=table["value"] - 1000),
    "a row twice": lambda table: pd.concat([table, table.tail(1)]),
    "lacks a row: region 'East', series 'admissions', date 2025-12-06, quantile 0.01": lambda table: table.iloc[1:],
    "not between 0 and 1": lambda table: table.assign(quantile=table["quantile"] * 100),
    "no quantile on one side": lambda table: table.query("quantile >= 0.5"),
    "quantiles that cross": lambda table: table.assign(quantile=1 - table["quantile"]),
    "raised KeyError at the origin 2025-11-29": lambda table: table["absent"],
    "raised SystemExit": lambda table: sys.exit(2),
}


@pytest.mark.parametrize("said", FAULTS)
def test_a_fault_is_named(flu, said):
    with pytest.raises(epifit.InputError) as caught:
        epifit.forecast(flu, model=LastValue(change=FAULTS[said]))
    assert said in caught.value.cause and "last-value" in caught.value.cause
    assert caught.value.code == "forecaster_failed"


def test_a_fault_stops_a_backtest_and_keeps_its_traceback(flu):
    with pytest.raises(epifit.InputError, match="ZeroDivisionError") as caught:
        epifit.backtest(flu, models=[LastValue(change=lambda _: 1 / 0)], regions="all")
    assert isinstance(caught.value.__cause__, ZeroDivisionError)


def test_rows_in_any_order_with_dates_as_text_are_the_same_forecast(flu):
    untidy = LastValue(change=lambda table: table.sample(frac=1, random_state=0).astype({"date": str}))
    tidy = epifit.forecast(flu, model=LastValue()).quantiles()
    pd.testing.assert_frame_equal(epifit.forecast(flu, model=untidy).quantiles(), tidy)


@pytest.mark.parametrize(
    ("model", "said"), [(LastValue, r"instance of it: LastValue\(\)"), (object(), "no forecaster")]
)
def test_what_is_no_forecaster_is_refused(flu, model, said):
    with pytest.raises(epifit.InputError, match=said):
        epifit.forecast(flu, model=model)


def test_it_is_shown_nothing_before_the_start():
    mine, with_rain = LastValue(), epifit.read(winters(years=2).assign(rain=3.0), kinds={"rain": "covariate"})
    epifit.forecast(with_rain, model=mine, start="2025-06-01")
    assert [history["date"].min() for history, _ in mine.asked] == [pd.Timestamp("2025-06-07")]


def test_a_share_above_the_whole_is_cut_with_a_warning():
    frame = pd.DataFrame({"date": pd.date_range("2025-01-04", periods=20, freq="7D"), "positive": 95.5})
    forecast = epifit.forecast(frame, read={"kinds": {"positive": "percent"}}, model=LastValue())
    assert forecast.quantiles()["value"].max() == 100 and "above_ceiling" in codes(forecast)


def test_its_chart_shows_the_same_days_as_that_of_auto(flu):
    own, auto = (epifit.calibrate(flu, region="East", model=model).plot() for model in (LastValue(), "auto"))
    assert own.axes[0].get_xlim() == auto.axes[0].get_xlim()
