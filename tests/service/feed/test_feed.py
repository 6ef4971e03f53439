import pytest

from tests.support.inprocess import counts_csv, problem


@pytest.fixture
def flu(service):
    service.put("/datasets/flu", content=counts_csv())
    return service


def served(service, **query):
    found = service.json("/forecasts/latest", **({} if "schedule" in query else {"dataset": "flu"}), **query)
    return [each["calibration_id"] for each in found["forecasts"]]


def test_a_forecast_from_a_misdated_row_goes_when_the_file_is_corrected(flu):
    good = flu.finish(dataset="flu")["id"]
    flu.put("/datasets/flu", content=counts_csv() + "2024-02-19,330,1\n")
    assert [flu.finish(dataset="flu")["id"]] == served(flu)
    flu.put("/datasets/flu", content=counts_csv())
    assert served(flu) == [good]
    flu.put("/datasets/flu", content=counts_csv(35))
    assert served(flu) == []
    problem(flu.get("/forecasts/latest?dataset=flu&region=all"), 404)


def test_within_a_day_the_version_comes_first_then_the_horizon_then_a_schedule(flu):
    whole = flu.finish(dataset="flu")["id"]
    flu.finish(dataset="flu", horizon_days=3)
    assert served(flu) == [whole]
    schedule = flu.post("/schedules", json={"cron": "0 0 * * *", "dataset": "flu"}).json()["id"]
    flu.finish(f"/schedules/{schedule}/run")
    scheduled = served(flu, schedule=schedule)
    flu.finish(dataset="flu", seed=1)
    assert served(flu) == scheduled != [whole]
    flu.put("/datasets/flu", content=counts_csv().replace(",200,", ",201,"))
    assert [flu.finish(dataset="flu", horizon_days=3)["id"]] == served(flu)
    (followed,) = flu.json("/forecasts/latest", schedule=schedule)["forecasts"]
    assert ([followed["calibration_id"]], followed["warnings"][0]["code"]) == (scheduled, "data_changed")
    problem(flu.get("/forecasts/latest?schedule=none"), 404)
    problem(flu.get(f"/forecasts/latest?schedule={schedule}&dataset=demo"), 422)
