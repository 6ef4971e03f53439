"""The live record of scheduled forecasts."""

import csv
from datetime import date, timedelta

import pytest

from tests.support.following import LAST, check_round, on, pull, run, schedule, weeks
from tests.support.inprocess import problem
from workers.tick import tidy


def test_a_forecast_of_what_had_been_published_does_not_count(following, source, monkeypatch):
    service, source.files["live.csv"] = following(), weeks(12)
    service.post(f"{schedule(service)}/run")
    service.step()  # its fits wait, and meanwhile the next week comes out
    for count in (1, 2):
        source.files["live.csv"] = weeks(12 + count, last=LAST + timedelta(weeks=count))
        on(monkeypatch, LAST + timedelta(weeks=count, days=3))
        pull(service)
    assert {row["horizon"] for row in service.json("/record/scores", dataset="live")["rows"]} == {2, None}
    late = service.get("/forecasts/latest?dataset=live&hub=flusight")
    assert "No region has a forecast" in problem(late, 404)["cause"]


@pytest.mark.slow
def test_a_replayed_season_ends_with_the_record_of_its_backtest(following, source, shared, monkeypatch):
    with (shared / "forecast-sets/flusight/reports.csv").open() as file:
        reports = [row for row in csv.DictReader(file) if row["region"] in ("Ohio", "Texas", "Maine", "Utah")]
    service = following('[us-flu]\nfiles = ["URL/flu.csv"]')
    nightly = schedule(service, "us-flu", keep_runs=1)
    codes, origins = {"Ohio": "39", "Texas": "48", "Maine": "23", "Utah": "49"}, []
    for as_of in sorted({row["as_of"] for row in reports if "2023-10-10" < row["as_of"] < "2024-05-01"}):
        known = {(row["date"], row["region"]): row["admissions"] for row in reports if row["as_of"] <= as_of}
        lines = (f"{day},{codes[region]},{region},{value}" for (day, region), value in known.items())
        source.files["flu.csv"] = "\n".join(["date,location,location_name,value", *lines]).encode()
        on(monkeypatch, date.fromisoformat(as_of))
        run(service, nightly)
        tidy(service.engine, service.settings)
        origins.append(date.fromisoformat(service.json("/datasets/us-flu")["end"]))
        reply = service.get("/forecasts/latest?dataset=us-flu&format=hubverse&hub=flusight")
        rows = check_round(reply, "reference_date", origins[-1] + timedelta(days=7), range(4), 0)
        assert {row["location"] for row in rows} == set(codes.values()) and all(row["value"].isdigit() for row in rows)
    assert len(set(origins)) > 25 and len(service.json("/calibrations")["items"]) == 4
    live = service.json("/record/scores", dataset="us-flu")["rows"]
    backtest = service.finish(
        "/backtests", dataset="us-flu", regions="all", start=str(origins[0]), end=str(origins[-1] - timedelta(days=7))
    )
    assert live == [pytest.approx(row) for row in backtest["result"]["scores"]]
    assert 'epifit_recent_coverage_90{dataset="us-flu",model="auto"}' in service.get("/metrics").text
    past = service.json("/record/forecasts", dataset="us-flu", region="39", quantile=0.5)["rows"]
    assert (
        past[0]["scored"]
        and past[0]["observed"] == float(known[past[0]["date"], "Ohio"])
        and past[-1]["observed"] is None
    )


def scored_forecasts(service):
    rows = service.json("/record/scores", dataset="flu")["rows"]
    return next(row for row in rows if (row["model"], row["region"], row["horizon"]) == ("auto", None, None))


def test_an_origin_counts_once_when_its_schedule_is_recreated(service):
    service.put("/datasets/flu", content=weeks(12))
    run(service, first := schedule(service, "flu"))
    served = service.json("/record/forecasts", dataset="flu", quantile=0.5)["rows"]
    service.delete(first).raise_for_status()
    service.put("/datasets/flu", content=weeks(12, more=30))
    run(service, second := schedule(service, "flu"))
    service.put("/datasets/flu", content=weeks(13, last=LAST + timedelta(weeks=1)))
    assert scored_forecasts(service)["forecasts"] == 2  # a week of two regions
    for filters in ({}, {"schedule": second.rpartition("/")[2]}):
        rows = service.json("/record/forecasts", dataset="flu", quantile=0.5, **filters)["rows"]
        assert [row["value"] for row in rows] == [row["value"] for row in served]


def test_a_record_is_deleted_only_on_purpose(service):
    service.put("/datasets/flu", content=weeks(12))
    run(service, address := schedule(service, "flu"))
    service.delete(address).raise_for_status()
    for job in service.json("/jobs")["items"]:
        service.delete(f"/jobs/{job['id']}").raise_for_status()
    refusal = problem(service.delete("/datasets/flu"), 409)
    assert refusal["code"] == "dataset_has_record" and "with_record=true" in refusal["remedy"]
    assert service.json("/record/forecasts", dataset="flu")["rows"]
    assert service.delete("/datasets/flu?with_record=true").status_code == 204
    service.put("/datasets/flu", content=weeks(12))
    assert not service.json("/record/forecasts", dataset="flu")["rows"]
