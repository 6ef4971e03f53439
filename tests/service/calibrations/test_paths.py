"""/paths and /outlook, and the trend in the feed."""

import zlib

import numpy as np
import orjson
import pytest
import sqlalchemy as sa

from service.store.tables import results
from tests.support.following import LAST, run, schedule, weeks
from tests.support.inprocess import problem

DRAWS = {"dataset": "demo", "model": "sir", "window_days": 30, "likelihood": "poisson", "draws": 100}


@pytest.fixture
def service(make_service):
    service = make_service()
    service.put("/datasets/flu", content=weeks(30)).raise_for_status()
    return service


def calibrated(service, **fields):
    return f"/calibrations/{service.finish(**fields)['id']}"


@pytest.mark.parametrize(
    "fields",
    [{"dataset": "flu", "region": "a"}, {"dataset": "demo", "model": "baseline"}, DRAWS | {"draws": 0}, DRAWS],
)
def test_the_forecast_and_the_outlook_are_those_of_the_paths_that_are_served(service, fields):
    address = calibrated(service, **fields)
    outlook = service.json(f"{address}/outlook")
    query = {"series": outlook["series"], "period": "week"}
    rows = service.json(f"{address}/paths", count=1000, **query)["rows"]
    assert all(type(row["value"]) is int for row in rows) and list(rows[0]) == ["path", "date", "series", "value"]
    assert service.json(f"{address}/paths", **query)["rows"] == rows[:400]
    paths = np.reshape([row["value"] for row in rows], (1000, 4))
    medians = [row["value"] for row in service.json(f"{address}/forecast", quantile=0.5, **query)["rows"]]
    assert np.quantile(paths, 0.5, axis=0, method="higher").tolist() == medians
    assert outlook["peak"]["size"]["0.5"] == np.quantile(paths.max(axis=1), 0.5, method="higher")
    assert list(outlook["peak"]["dates"]) == [row["date"] for row in rows[:4]]


def test_a_span_can_start_in_the_past(service):
    address = calibrated(service, dataset="flu", region="a")
    found = service.json(f"{address}/outlook", start=str(LAST), end=str(LAST), above=186)
    assert found["total"]["0.01"] == found["total"]["0.99"] == 187 and found["above"]["probability"] == 1


@pytest.mark.parametrize(
    ("query", "field"),
    [
        ("paths?count=1001", "count"),
        ("paths?series=x", "series"),
        ("paths?period=month", "period"),
        ("outlook?above=nan", "above"),
        ("outlook?end=2026-01-01", "end"),
        ("outlook?start=soon", "start"),
        ("outlook?abvoe=3", "abvoe"),
    ],
)
def test_a_bad_question_names_its_field(service, query, field):
    address = calibrated(service, dataset="flu", region="a", horizon_days=14)
    assert problem(service.get(f"{address}/{query}"), 422)["field"] == field


def as_an_earlier_release_stored_it(service):
    """With no paths, and with other numbers."""
    with service.engine.begin() as db:
        document = orjson.loads(zlib.decompress(db.scalar(sa.select(results.c.tables))))
        document.pop("paths", None)
        for table in ("daily", "weekly"):
            document[table] = {name: np.multiply(rows, 2).tolist() for name, rows in document[table].items()}
        db.execute(results.update().values(tables=zlib.compress(orjson.dumps(document))))


@pytest.mark.parametrize("fields", [{"dataset": "flu", "region": "a"}, DRAWS])
def test_an_earlier_releases_forecast_keeps_its_numbers_and_needs_a_new_fit_for_paths(service, fields):
    address = calibrated(service, **fields)
    before = [row["value"] for row in service.json(f"{address}/forecast")["rows"]]
    as_an_earlier_release_stored_it(service)
    stored = service.json(f"{address}/forecast")["rows"]
    assert [row["value"] for row in stored] == [2 * value for value in before]
    for part in ("paths", "outlook"):
        refusal = problem(service.get(f"{address}/{part}"), 409)
        assert refusal["code"] == "new_fit_needed" and "new fit" in refusal["remedy"]
    if "draws" not in fields:
        halved = {"scenarios": [{"name": "Half", "changes": [{"type": "scale_transmission", "factor": 0.5}]}]}
        assert service.post(f"{address}/scenarios", json=halved).json()["unchanged"]["forecast"] == stored


@pytest.mark.parametrize("regions", ["ab", [f"place {number}" for number in range(200)]], ids=["few", "a large run"])
def test_the_brief_feed_has_each_outlooks_trend(service, regions):
    service.put("/datasets/many", content=weeks(12, regions)).raise_for_status()
    run(service, schedule(service, "many"))
    brief = service.json("/forecasts/latest", dataset="many", brief=True)["forecasts"][0]
    assert brief["trend"] == service.json(f"/calibrations/{brief['calibration_id']}/outlook")["trend"]
    assert brief["trend"]["4"]["rising"] > brief["trend"]["4"]["falling"]


def test_a_backtest_scores_totals_and_peaks(service):
    job = service.finish("/backtests", dataset="flu", regions=["a"], start="2024-10-05", end="2024-11-02")
    totals, peaks = (service.json(f"/backtests/{job['id']}/scores", of=of)["rows"] for of in ("totals", "peaks"))
    for rows in (totals, peaks):
        assert [(row["model"], row["forecasts"]) for row in rows] == [("auto", 5), ("baseline", 5)]
    # Each week has three more than the one before, and baseline forecasts no change.
    assert totals[1]["bias"] == pytest.approx(-3 * (1 + 2 + 3 + 4), abs=2) and totals[1]["skill"] == 0
    assert peaks[0]["date_skill"] == pytest.approx(1 - peaks[0]["date_rps"] / peaks[1]["date_rps"])
    assert peaks[1]["bias"] < 0 < peaks[1]["date_rps"] < 3
