import numpy as np
import pytest

from epifit.evaluation.backtest import Backtest
from epifit.evaluation.scoring import wis
from tests.support.inprocess import QUICK, problem
from tests.support.weeks import steady, week, weekly_csv
from workers import lease

REQUEST = {"dataset": "demo", "start": "2024-06-01", "end": "2024-06-22", "horizon_days": 14}


def test_scores_are_those_of_single_calibrations(service, demo):
    scores = service.finish("/backtests", **REQUEST)["result"]["scores"]
    found = {(s["model"], s["horizon"]): s for s in scores if s["series"] == "new_cases"}
    quantiles, truth = [], []
    for day in range(152, 174, 7):
        job = service.finish(dataset="demo", end=str(demo.date(day)))
        rows = service.json(f"/calibrations/{job['id']}/forecast", period="week", series="new_cases")["rows"]
        quantiles.append([row["value"] for row in rows if row["horizon"] == 2])
        truth.append(demo.columns["new_cases"][day + 8 : day + 15].sum())
    quantiles, truth, ours = np.array(quantiles), np.array(truth), found["auto", 2]
    assert ours["wis"] == pytest.approx(wis(quantiles, truth).mean())
    assert ours["log_wis"] == pytest.approx(wis(np.log1p(quantiles), np.log1p(truth)).mean())
    assert (ours["bias"], ours["mae"]) == pytest.approx(
        ((quantiles[:, 11] - truth).mean(), np.abs(quantiles[:, 11] - truth).mean())
    )
    assert ours["coverage_50"] == np.mean((quantiles[:, 6] <= truth) & (truth <= quantiles[:, 16]))
    assert ours["skill"] == pytest.approx(1 - ours["wis"] / found["baseline", 2]["wis"])
    assert (ours["forecasts"], found["auto", None]["forecasts"]) == (4, 8)


def test_several_regions_are_pooled_and_refusals_are_listed(service):
    models = ["auto", {"model": "fseird", "label": "forced", "options": {"interval_days": 14}}]
    job = service.finish("/backtests", regions=["Lazio", "5"], models=models, start="2022-01-14", end="2022-02-22")
    assert {score["region"] for score in job["result"]["scores"]} == {None, "Lazio", "Veneto"}
    assert [(each["model"], each["origins"]) for each in job["result"]["refusals"]] == [("forced", 1)] * 2
    lines = service.get(f"/backtests/{job['id']}/scores?format=csv").text.splitlines()
    assert lines[0].startswith("model,region,series,horizon,forecasts,wis,log_wis,mae,bias")
    assert len(lines) == 1 + len(job["result"]["scores"])


def test_a_backtest_gives_way_to_a_calibration_and_loses_nothing(service, monkeypatch):
    whole = service.finish("/backtests", **REQUEST)
    address, posted, play = service.submit("/backtests", **REQUEST), [], Backtest.play

    def interrupted(*arguments):
        play(*arguments)
        posted.append(service.submit(**QUICK))

    monkeypatch.setattr(Backtest, "play", interrupted)
    monkeypatch.setattr(lease, "_TURN_SECONDS", 0)
    service.step()
    service.step()
    paused = service.json(address)
    assert (service.json(posted[0])["status"], paused["status"], paused["progress"]["fraction"]) == (
        "succeeded",
        "queued",
        0.25,
    )
    service.work()
    assert (service.json(address)["result"], service.json(address)["attempts"]) == (whole["result"], 1)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"models": ["auto", "auto"]}, "models.1.label"),
        ({"models": ["arima"]}, "models.0.model"),
        ({"end": "2024-11-09"}, "end"),
        ({"step_days": 1}, "regions"),
    ],
)
def test_a_bad_backtest_is_refused(make_service, fields, field):
    assert (
        problem(make_service(max_backtest_forecasts=20).post("/backtests", json=REQUEST | fields), 422)["field"]
        == field
    )


def test_the_scores_of_each_origin_add_up_to_the_whole(make_service):
    service = make_service()
    job = service.finish("/backtests", dataset="demo", models=["baseline"], start="2024-06-02", end="2024-06-23")
    rows = service.json(f"/backtests/{job['id']}/scores", of="origins")["rows"]
    for whole in (each for each in job["result"]["scores"] if each["horizon"] is None):
        origins = [row for row in rows if row["series"] == whole["series"]]
        assert len(origins) == 4
        assert sum(row["wis"] * row["forecasts"] for row in origins) == pytest.approx(whole["wis"] * whole["forecasts"])


def test_a_row_dated_a_year_ahead_does_not_move_the_origins(make_service):
    service, content = make_service(), weekly_csv({name: steady(60) for name in "ABC"}) + f"{week(111)},C,100"
    service.put("/datasets/ill", content=content).raise_for_status()
    job = service.finish("/backtests", dataset="ill", regions="all", models=[{"model": "baseline"}])
    assert (job["status"], job["request"]["end"]) == ("succeeded", str(week(55)))
