"""A dataset is read once, and every function answers for all its regions."""

import ast
import inspect

import numpy as np
import pandas as pd
import pytest

import epifit
from epifit.api import keywords
from epifit.data.io.options import ReadOptions
from epifit.evaluation.schemas import BacktestRequest
from epifit.forecasters.requests import CalibrationRequest, ForecastRequest
from epifit.scenarios.simulation import SimulationRequest
from tests.support import ROOT
from tests.support.seasons import as_csv, winters
from tests.support.weeks import revised, steady, week


@pytest.fixture(scope="module")
def flu():
    return epifit.read(winters(years=4))


def test_a_frame_is_the_dataset_of_its_file_and_is_never_written_out(flu, tmp_path, monkeypatch):
    (path := tmp_path / "flu.csv").write_text(as_csv(winters(years=4)))
    monkeypatch.delattr(pd.core.generic.NDFrame, "to_csv")
    wide = winters(years=4).pivot(index="date", columns="region", values="admissions")
    assert epifit.read(path).version == flu.version == epifit.read(wide, series="admissions").version
    assert (sorted(flu.regions), flu.series) == (["East", "North", "South"], {"admissions": "count"})


def test_a_frames_numbers_are_not_read_as_text():
    frame = pd.DataFrame({"date": pd.date_range("2025-01-04", periods=9, freq="7D"), "rate": 1.234})
    assert set(epifit.read(frame, kinds={"rate": "rate"}).observations()["value"]) == {1.234}


@pytest.mark.parametrize("model", ["auto", "baseline"])
def test_a_regions_forecast_is_that_of_its_own_calibration(flu, model):
    forecast = epifit.forecast(flu, model=model, end="2025-01-18", horizon_days=42)
    quantiles = forecast.quantiles()
    assert list(quantiles.columns) == ["region", "date", "series", "horizon", "quantile", "value"]
    for region in flu.regions:
        alone = epifit.calibrate(flu, region=region, model=model, end="2025-01-18", horizon_days=42)
        assert quantiles.query("region == @region")["value"].tolist() == alone.forecast()["value"].tolist()
        assert forecast.outlook(region.lower(), above=1000) == alone.outlook(above=1000)
        pd.testing.assert_frame_equal(forecast.paths(region), alone.paths())


def test_a_region_that_is_too_short_is_left_out_with_its_cause():
    frame = pd.concat([winters(regions=["Old"], years=1), winters(regions=["New"], years=1).tail(1)])
    forecast = epifit.forecast(frame)
    assert (list(forecast), list(forecast.refusals)) == (["Old"], ["New"])
    with pytest.raises(epifit.InputError, match="New has no forecast"):
        forecast.paths("New")


def test_rt_follows_from_the_growth_and_the_generation_interval():
    days = pd.date_range("2025-01-01", periods=60)
    growing = pd.DataFrame(
        {"Up": 100 * np.exp(0.05 * np.arange(60)), "Down": 9000 * np.exp(-0.05 * np.arange(60))}, days
    )
    table = epifit.rt(growing.round(), read={"series": "new_cases"}, generation_interval={"weights": [0, 0, 0, 1]})
    middle = table[table["date"] == days[40]].set_index("region")
    assert middle["rt"].to_dict() == pytest.approx({"Up": np.exp(0.2), "Down": np.exp(-0.2)}, rel=0.02)
    assert (middle["rt_lower"] < middle["rt"]).all() and "4.0 days" in table.summary()


def test_a_nowcast_completes_the_last_reports():
    values = steady(70, 1000)
    header, *rows = revised({"North": values})
    last = epifit.nowcast(pd.DataFrame(rows, columns=header)).query("horizon == 0 and quantile == 0.5").iloc[0]
    assert (last["date"].date(), last["reported"]) == (week(69), round(0.6 * values[-1]))
    assert last["value"] == pytest.approx(values[-1], rel=0.03)


def test_a_nowcast_with_no_revisions_says_so(flu):
    assert "no_revisions" in [each.code for each in epifit.nowcast(flu).attrs["warnings"]]


def test_a_lone_name_stands_for_a_list_of_one(flu):
    assert list(epifit.forecast(flu, regions="east")) == ["East"]
    scores = epifit.backtest(flu, models="auto", regions="East", series="admissions", step_days=70)
    assert set(zip(scores["model"], scores["region"], strict=True)) == {("auto", "East"), ("baseline", "East")}


@pytest.mark.parametrize("source", [np.zeros((3, 2)), {"date": []}, b"date,cases", None])
def test_what_is_no_source_is_refused_by_its_type(source):
    with pytest.raises(epifit.InputError, match=f"A {type(source).__name__} cannot be read as data"):
        epifit.read(source)


def test_every_result_has_a_summary(flu):
    simulation = {"population": 1000, "days": 99, "initial": {"I": 1}, "parameters": {"beta": 0.5, "gamma": 0.2}}
    spiked = winters(regions=["Town"], years=4)
    spiked.loc[spiked.index[-1], "admissions"] = 9999
    said = {
        "3 region(s), from 2021-12-04": flu,
        "auto on 3 region(s), from 2025-11-29": epifit.forecast(flu),
        "auto on East": epifit.calibrate(flu, region="East"),
        "baseline": epifit.backtest(flu, regions=["East"], step_days=70),
        "9,999": epifit.signals(spiked),
        "Where each level begins": epifit.thresholds(flu),
        "Things are worst in East": epifit.report(flu),
        "2020-01-26": epifit.simulate("sir", **simulation),
    }
    for text, result in said.items():
        assert text in repr(result.summary())


def test_a_remedy_is_data_that_can_be_passed_back():
    frame = pd.DataFrame({"date": [f"0{month}/01/2024" for month in range(1, 10)], "new_cases": 5})
    with pytest.raises(epifit.InputError, match="`date_order='dmy'`") as caught:
        epifit.read(frame)
    ends = [epifit.read(frame, **each).observations()["date"].max() for each in caught.value.settings]
    assert ends == [pd.Timestamp("2024-01-09"), pd.Timestamp("2024-09-30")]


def test_no_option_is_put_in_an_f_string_which_would_keep_only_its_text():
    for path in (ROOT / "epifit").rglob("*.py"):
        fields = (node for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.FormattedValue))
        assert [each.lineno for each in fields if ast.unparse(each.value).startswith("option(")] == [], path


@pytest.mark.parametrize(
    ("typed", "request_model", "given_apart"),
    [
        (keywords.ReadKeywords, ReadOptions, set()),
        (keywords.CalibrationKeywords, CalibrationRequest, set()),
        (keywords.ForecastKeywords, ForecastRequest, set()),
        (keywords.BacktestKeywords, BacktestRequest, set()),
        (keywords.SimulationKeywords, SimulationRequest, {"model"}),
    ],
)
def test_the_typed_keywords_are_the_fields_of_the_request(typed, request_model, given_apart):
    assert set(typed.__annotations__) == set(request_model.model_fields) - given_apart


def test_a_notebook_sees_each_keyword_and_its_meaning():
    assert "horizon_days" in inspect.signature(epifit.forecast).parameters
    assert "horizon_days: The days to forecast" in epifit.forecast.__doc__
    assert (ROOT / "epifit/py.typed").exists()
