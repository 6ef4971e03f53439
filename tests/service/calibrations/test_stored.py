"""What was stored stays as it is when the forecaster is swapped for another."""

from dataclasses import replace

import pytest
import sqlalchemy as sa

from epifit.forecasters.auto.forecaster import AUTO
from epifit.forecasters.baseline import BASELINE
from epifit.support.errors import InputError
from service.calibrations.stored import pack_forecast, unpack
from service.schedules import runs
from service.store.tables import jobs, results
from tests.support.seasons import as_csv, winters

MASKS = {"scenarios": [{"name": "Masks", "changes": [{"type": "scale_transmission", "factor": 0.8}]}]}
TABLES = ("forecast", "forecast?period=day", "forecast?period=month", "paths", "outlook?season=true&above=900")
HEADER = "Epifit-Worked-Out-By"


another = BASELINE.forecast


def refusing(*_):
    raise InputError("dataset", "This forecaster takes no such data.", "Use another.")


@pytest.fixture
def flu(make_service):
    service = make_service()
    service.put("/datasets/flu", content=as_csv(winters(regions=["Town"], years=3))).raise_for_status()
    return service


@pytest.fixture
def light(flu, monkeypatch):
    """A calibration of a large run."""
    monkeypatch.setattr(runs, "LARGE_RUN", 1)
    definition = {"cron": "0 3 * * *", "dataset": "flu", "calibrations": [{"horizon_days": 70}]}
    flu.finish(flu.post("/schedules", json=definition).headers["Location"] + "/run")
    return f"/calibrations/{flu.json('/calibrations')['items'][0]['id']}"


def answers(service, job, tables):
    latest = service.json("/forecasts/latest", dataset="flu", period="month")
    return [latest, *(service.json(f"{job}/{table}") for table in tables)]


@pytest.mark.parametrize("forecaster", [another, refusing])
def test_a_whole_result_and_its_scenarios_stay(flu, monkeypatch, forecaster):
    job = f"/calibrations/{flu.finish(dataset='flu', horizon_days=70)['id']}"
    before = answers(flu, job, (*TABLES, "trajectory")), flu.post(f"{job}/scenarios", json=MASKS).json()
    monkeypatch.setattr(AUTO, "forecast", forecaster)
    scenarios = flu.post(f"{job}/scenarios", json=MASKS)
    assert (answers(flu, job, (*TABLES, "trajectory")), scenarios.json()) == before
    assert HEADER not in scenarios.headers


@pytest.mark.parametrize("forecaster", [another, refusing])
def test_a_large_runs_forecast_stays_and_its_past_says_that_it_is_new(flu, light, monkeypatch, forecaster):
    before, medians = answers(flu, light, TABLES), flu.json(f"{light}/forecast", quantile=0.5)["rows"]
    assert HEADER not in flu.get(f"{light}/trajectory").headers
    monkeypatch.setattr(AUTO, "forecast", forecaster)
    assert answers(flu, light, TABLES) == before
    trajectory = flu.json(f"{light}/trajectory")
    assert [note["code"] for note in trajectory["warnings"]] == ["worked_out_again"]
    future = [row["admissions"] for row in trajectory["rows"][-len(medians) :]]
    assert future == pytest.approx([row["value"] for row in medians], rel=1e-4)
    assert HEADER in flu.get(f"{light}/chart.svg").headers


def test_months_that_were_not_stored_follow_from_the_weeks_and_say_so(flu, light, monkeypatch):
    true_months = flu.json(f"{light}/forecast", period="month", quantile=0.5)["rows"]
    with flu.engine.begin() as db:  # as the second release stored it
        kept = unpack(db.scalar(sa.select(results.c.tables).where(results.c.tables.is_not(None))))
        without_paths = pack_forecast(replace(kept.forecast, paths={}))
        db.execute(sa.update(results).where(results.c.tables.is_not(None)).values(tables=without_paths))
        db.execute(sa.update(jobs).values(program_version="0.1.0"))
    monkeypatch.setattr(AUTO, "forecast", lambda *_: pytest.fail("a forecaster was run"))
    own = flu.get(f"{light}/forecast?period=month&quantile=0.5")
    latest = flu.get("/forecasts/latest?dataset=flu&period=month&quantile=0.5")
    for reply, warnings in ((own, own.json()["warnings"]), (latest, latest.json()["forecasts"][0]["warnings"])):
        assert HEADER in reply.headers and warnings[0]["code"] == "worked_out_again"
        months = [row["value"] for row in reply.json()["rows"]]
        assert months == pytest.approx([row["value"] for row in true_months], rel=0.03)
    assert HEADER not in flu.get(f"{light}/forecast").headers


def test_days_past_the_stored_horizon_say_that_they_are_new(flu, monkeypatch):
    job = f"/calibrations/{flu.finish(dataset='flu', horizon_days=14)['id']}"
    stored = flu.json(f"{job}/forecast")["rows"]
    monkeypatch.setattr(AUTO, "forecast", another)
    longer = flu.post(f"{job}/scenarios", json=MASKS | {"horizon_days": 56})
    assert HEADER in longer.headers and longer.json()["warnings"][-1]["code"] == "worked_out_again"
    unchanged = [row["value"] for row in longer.json()["unchanged"]["forecast"]]
    assert unchanged[: len(stored)] == pytest.approx([row["value"] for row in stored], rel=1e-3)
    assert HEADER in flu.get("/forecasts/latest?dataset=flu&hub=flusight").headers
