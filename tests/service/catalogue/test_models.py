"""Users' models over HTTP."""

import json
import re
import threading

import pytest

from epifit.mechanistic.engine import kernels
from epifit.mechanistic.models import building
from tests.support import eventually
from tests.support.documents import SEIR, by_age, with_rate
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


def renamed(old, new):
    return json.loads(re.sub(rf"\b{old}\b", new, json.dumps(SEIR)))


@pytest.mark.parametrize(
    ("old", "new", "field"),
    [
        ("gamma", "overdispersion", "parameters"), ("onset", "overdispersion", "flows"),
        ("gamma", "draw", "parameters"),
        ("new_cases", "date", "observes.date"), ("new_cases", "rt", "observes.rt"), ("R", "date", "compartments"),
        ("R", "observed_new_cases", "compartments"), ("R", "I_lower", "compartments"), ("r0", "new_cases", "observes"),
    ],
)  # fmt: skip
def test_a_name_that_would_collide_is_refused_at_the_put(make_service, old, new, field):
    refusal = problem(make_service().put("/models/own", json=renamed(old, new)), 422)
    assert refusal["field"].startswith(field) and new in refusal["cause"]


def test_the_overdispersion_can_still_be_given_bounds(make_service):
    document = SEIR | {"parameters": SEIR["parameters"] | {"overdispersion": {"min": 0, "max": 0.5}}}
    assert make_service().put("/models/own", json=document).status_code == 201


@pytest.mark.parametrize(
    ("step", "last"),
    [("{0} + 1", 21), ("{0} + {0}", None), ("{0}" + " + 2 - 1" * 9, None), ("-(" * 9 + "{0}" + ")" * 9, None)],
)
def test_chained_derived_values_are_worked_out_or_refused(make_service, step, last):
    derived = {"d0": "I"} | {f"d{link + 1}": step.format(f"d{link}") for link in range(19)}
    service, document = make_service(), SEIR | {"derived": derived}
    reply = service.put("/models/own", json=document)
    if last is None:
        assert problem(reply, 422)["code"] == "limit_exceeded"
    else:
        simulation = {"model": "own", "population": 1000, "days": 2, "parameters": {"beta": 1.5, "seed": 2}}
        assert service.post("/simulations", json=simulation).json()["rows"][0]["d19"] == last


def test_models_are_listed_without_being_built(make_service, monkeypatch):
    service = make_service()
    described = service.put("/models/own", json=by_age(3)).json()
    monkeypatch.setattr(building._Builder, "model", None)
    building._built.cache_clear()
    assert service.json("/models")["items"][-1] == service.json("/models/own") == described


def test_compiling_holds_up_no_other_heavy_work(make_service, monkeypatch, tmp_path):
    released, compiled, answers = threading.Event(), [], []

    def slowly(path):
        compiled.append(path)
        assert released.wait(60)
        return kernels._TOO_SLOW

    monkeypatch.setattr(kernels, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(kernels, "_compile", slowly)
    request = {"model": with_rate("beta * I / N * cos(t) ** 2"), "population": 1000, "days": 9}
    request["parameters"] = {"beta": 1, "seed": 2}
    with make_service() as service:
        clients = [
            threading.Thread(target=lambda: answers.append(service.post("/simulations", json=request)))
            for _ in range(3)
        ]
        for client in clients:
            client.start()
        eventually(lambda: compiled and service.app.state.context.heavy._compiling._present == len(clients))
        assert service.put("/datasets/mine", content=counts_csv()).status_code == 201 and not answers
        released.set()
        for client in clients:
            client.join()
    assert len(compiled) == 1 and all("processor time" in problem(each, 422)["cause"] for each in answers)
