"""One job forecasts every region, whether it was posted or scheduled."""

import io

import pandas as pd
import pytest

from epifit.forecasters.registry import catalogue
from tests.support.forecasters import write_package
from tests.support.inprocess import problem
from tests.support.weeks import seasonal, steady, weekly_csv
from workers.lease import Lease

REGIONS = {"North": seasonal(120), "=South": seasonal(120, peak=4, seed=1), "Ended": steady(90), "Short": [5]}
FORECAST = sorted(set(REGIONS) - {"Short"})


@pytest.fixture
def ill(service):
    service.put("/datasets/ill", content=weekly_csv(REGIONS)).raise_for_status()
    service.work()
    return service


def rows_of(service, job, **query):
    return service.json(f"/forecasts/{job['id']}/quantiles", **query)["rows"]


def scheduled_run(service, **definition):
    address = service.post("/schedules", json={"cron": "0 3 * * *", "dataset": "ill", **definition}).headers["Location"]
    service.submit(f"{address}/run")
    service.step()
    return address


@pytest.mark.parametrize("asked", [{}, {"model": "baseline", "horizon_days": 70, "end": "2016-06-05"}])
def test_a_regions_numbers_are_those_of_its_own_calibration(ill, asked):
    job = ill.finish("/forecasts", dataset="ill", **asked)
    assert (job["result"]["regions"], [each["region"] for each in job["result"]["refusals"]]) == (3, ["Short"])
    for region in FORECAST:
        own = f"/calibrations/{ill.finish(dataset='ill', region=region, **asked)['id']}"
        expected = [{"region": region} | row for row in ill.json(f"{own}/forecast")["rows"]]
        assert rows_of(ill, job, region=region) == expected
        for part, query in {"paths": {"count": 5}, "outlook": {"above": 500}}.items():
            ours = ill.json(f"/forecasts/{job['id']}/{part}", region=region, **query)
            assert ours == ill.json(f"{own}/{part}", **query)


def test_a_compartmental_model_is_run_for_every_region_too(service):
    job, own = (service.finish(path, dataset="demo", model="sird") for path in ("/forecasts", "/calibrations"))
    expected = service.json(f"/calibrations/{own['id']}/forecast")["rows"]
    assert [row["value"] for row in rows_of(service, job)] == [row["value"] for row in expected]


def test_its_table_is_filtered_and_safe_in_a_spreadsheet(ill):
    job = ill.finish("/forecasts", dataset="ill", regions=["north", "=South"])
    text = ill.get(f"/forecasts/{job['id']}/quantiles?format=csv&quantile=0.5&series=new_cases").text
    table = pd.read_csv(io.StringIO(text))
    assert list(table.columns) == ["region", "date", "series", "horizon", "quantile", "value"]
    assert table["region"].value_counts().to_dict() == {"'=South": 4, "North": 4}
    assert [each["id"] for each in ill.json("/forecasts", dataset="ill")["items"]] == [job["id"]]


def test_a_region_with_no_forecast_is_refused_with_the_cause(ill):
    address = ill.submit("/forecasts", dataset="ill")
    problem(ill.get(f"{address}/quantiles"), 409)
    ill.work()
    assert "Short has no forecast" in problem(ill.get(f"{address}/outlook?region=Short"), 422)["cause"]
    assert "3 regions" in problem(ill.get(f"{address}/paths"), 422)["cause"]
    assert "'North'" in problem(ill.get(f"{address}/quantiles?region=Nort"), 422)["remedy"]


@pytest.mark.parametrize(
    ("asked", "field"),
    [({"regions": ["Nowhere"]}, "regions"), ({"regions": ["Short"]}, None), ({"model": "atuo"}, "model")],
)
def test_what_cannot_succeed_is_refused_at_once(ill, asked, field):
    refusal = problem(ill.post("/forecasts", json={"dataset": "ill"} | asked), 422)
    assert field in (None, refusal["field"]) and ill.json("/forecasts")["items"] == []


def test_too_many_values_are_refused(make_service):
    service = make_service(max_forecast_values=200)
    service.put("/datasets/ill", content=weekly_csv(REGIONS)).raise_for_status()
    assert "EPIFIT_MAX_FORECAST_VALUES" in service.post("/forecasts", json={"dataset": "ill"}).json()["remedy"]
    assert service.finish("/forecasts", dataset="ill", regions=["North"])["status"] == "succeeded"


def test_it_steps_aside_for_a_single_request_and_loses_nothing(ill, monkeypatch):
    whole = ill.finish("/forecasts", dataset="ill")
    monkeypatch.setattr("epifit.forecasters.runner._SERIES_AT_ONCE", 1)
    monkeypatch.setattr(Lease, "should_step_aside", lambda _: True)
    address = ill.submit("/forecasts", dataset="ill")
    ill.step()
    single = ill.submit(dataset="ill", region="North")
    ill.step()
    assert (ill.json(single)["status"], ill.json(address)["status"]) == ("succeeded", "queued")
    ill.work()
    in_pieces = ill.json(address)
    assert in_pieces["result"] == whole["result"] and rows_of(ill, in_pieces) == rows_of(ill, whole)


def test_it_is_deleted_with_its_regions(ill):
    job = ill.finish("/forecasts", dataset="ill")
    ill.delete(f"/forecasts/{job['id']}").raise_for_status()
    with ill.engine.connect() as db:
        assert db.exec_driver_sql("SELECT count(*) FROM region_forecasts").scalar() == 0
    ill.delete("/datasets/ill").raise_for_status()


def test_a_run_is_one_forecast_and_each_region_keeps_its_address(ill):
    schedule = scheduled_run(ill)
    assert ill.step() and not ill.step()
    run = ill.json(schedule)["last_run"]
    (forecast,) = run["forecasts"]
    assert run["counts"] == {"succeeded": 3, "failed": 1}
    assert rows_of(ill, {"id": forecast}) == rows_of(ill, ill.finish("/forecasts", dataset="ill"))
    (north,) = (each for each in run["calibrations"] if each["region"] == "North")
    own = ill.finish(dataset="ill", region="North")
    assert ill.json(f"/calibrations/{north['id']}")["result"] == own["result"]
    for part in ("forecast", "outlook"):
        assert ill.json(f"/calibrations/{north['id']}/{part}") == ill.json(f"/calibrations/{own['id']}/{part}")
    trajectories = (pd.DataFrame(ill.json(f"/calibrations/{job['id']}/trajectory")["rows"]) for job in (north, own))
    pd.testing.assert_frame_equal(*trajectories, rtol=1e-12)


def test_cancelling_a_runs_forecast_ends_its_calibrations(ill):
    schedule = scheduled_run(ill)
    (forecast,) = ill.json(schedule)["last_run"]["forecasts"]
    ill.post(f"/forecasts/{forecast}/cancel").raise_for_status()
    ill.work()
    assert ill.json(schedule)["last_run"]["counts"] == {"cancelled": 4}


def test_a_cancelled_calibration_stays_so_and_the_others_go_on(ill):
    schedule = scheduled_run(ill, regions=FORECAST)
    ill.post(f"/calibrations/{ill.json(schedule)['last_run']['calibrations'][0]['id']}/cancel").raise_for_status()
    ill.work()
    assert ill.json(schedule)["last_run"]["counts"] == {"succeeded": 2, "cancelled": 1}


@pytest.fixture
def installed(tmp_path, monkeypatch):
    offered = "tests.support.forecasters:LastValue"
    write_package(tmp_path, ours=offered, auto=offered, broken="absent_module:Forecaster")
    monkeypatch.syspath_prepend(tmp_path)
    catalogue.cache_clear()
    yield
    catalogue.cache_clear()


def test_an_installed_forecaster_is_named_like_any_other(installed, ill):
    models = {each["name"]: each["summary"] for each in ill.json("/models")["items"]}
    assert models["ours"] == "From the package ours" != models["auto"]
    job = ill.finish("/forecasts", dataset="ill", model="ours")
    rows = rows_of(ill, job, region="North", series="new_cases", quantile=0.5)
    assert [row["value"] for row in rows] == [REGIONS["North"][-1]] * 4
    backtest = ill.finish("/backtests", dataset="ill", regions=["North"], models=["ours"], step_days=70)
    assert {each["model"] for each in backtest["result"]["scores"]} == {"ours", "baseline"}
    schedule = scheduled_run(ill, calibrations=[{"model": "ours"}], regions=FORECAST)
    ill.work()
    assert ill.json(schedule)["last_run"]["counts"] == {"succeeded": 3}


def test_its_forecasts_outlive_its_package(installed, ill, monkeypatch):
    address = f"/calibrations/{ill.finish(dataset='ill', region='North', model='ours')['id']}"
    before = [ill.json(f"{address}/{part}") for part in ("forecast", "trajectory", "outlook")]
    monkeypatch.delitem(catalogue(), "ours")
    assert [ill.json(f"{address}/{part}") for part in ("forecast", "trajectory", "outlook")] == before
    assert ill.get(f"{address}/chart.svg").status_code == 200


def test_a_package_that_cannot_be_imported_fails_its_own_job_alone(installed, ill):
    error = ill.finish("/forecasts", dataset="ill", model="broken")["error"]
    assert error["code"] == "forecaster_failed" and "absent_module" in error["cause"]
