"""Users' models over HTTP."""

from tests.support.documents import SEIR, with_rate
from tests.support.inprocess import counts_csv, problem

FIT = {"dataset": "mine", "model": "own", "likelihood": "poisson"}


def prepared(service):
    service.put("/datasets/mine?population=1000000", content=counts_csv()).raise_for_status()
    assert service.put("/models/own", json=SEIR).status_code == 201


def test_a_model_is_stored_served_and_deleted_and_its_jobs_keep_it(service):
    prepared(service)
    assert service.json("/models/own")["document"]["flows"] == SEIR["flows"]
    assert service.json("/models")["items"][-1]["name"] == "own"
    address = service.submit(**FIT, draws=100)
    assert service.put("/models/own", json=with_rate("9 * beta * I / N")).status_code == 200
    assert service.delete("/models/own").status_code == 204
    service.work()
    assert service.json(address)["request"]["document"]["flows"] == SEIR["flows"]
    assert set(service.json(f"{address}/draws")["rows"][0]) == {"chain", "draw", "beta", "seed", "r0"}
    change = {"name": "a", "changes": [{"type": "set_parameter", "name": "gamma", "value": 0.5}]}
    assert (
        service.post(f"{address}/scenarios", json={"scenarios": [change]}).json()["scenarios"][0]["comparison"]["cases"]
        < 0
    )
    assert service.json("/forecasts/latest", dataset="mine", model="own")["rows"]
    assert service.get(f"{address}/chart.svg").status_code == 200
    problem(service.get("/models/own"), 404)
    assert problem(service.post("/calibrations", json=FIT), 422)["field"] == "model"


def test_a_built_in_name_and_a_bad_formula_are_refused(service):
    problem(service.put("/models/sir", json=SEIR), 409)
    problem(service.delete("/models/auto"), 409)
    assert problem(service.put("/models/own", json=with_rate("beta ^ I")), 422)["field"] == "flows.0.rate"
    assert service.put("/models/copy", json=service.json("/models/seirs")["document"]).status_code == 201


def test_backtests_simulations_and_schedules_take_it(service):
    prepared(service)
    scores = service.finish("/backtests", dataset="mine", models=["own"], horizon_days=7)["result"]["scores"]
    assert {each["model"] for each in scores} == {"own", "baseline"}
    simulation = {"model": "own", "population": 1000, "days": 9, "parameters": {"beta": 1, "seed": 2}}
    assert service.post("/simulations", json=simulation).json()["rows"][0]["S"] == 996
    definition = {"cron": "0 3 * * *", "dataset": "mine", "calibrations": [{"model": "own"}]}
    address = service.post("/schedules", json=definition).headers["Location"]
    for outcome in ("fitted", "unchanged", "fitted", "unchanged"):
        service.post(f"{address}/run")
        service.work()
        assert service.json(address)["last_run"]["outcome"] == outcome
        if outcome == "unchanged":
            service.put("/models/own", json=with_rate("2 * beta * I / N"))
    problem(service.delete("/models/own"), 409)
