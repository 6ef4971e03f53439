"""A stochastic fit and simulation over HTTP."""

import numpy as np

from tests.support.inprocess import problem
from tests.support.outbreaks import FIRST_DAY, WARD, outbreak_file


def test_a_stochastic_fit_serves_its_paths_its_outlook_and_its_scenarios(service):
    service.put("/models/ward", json=WARD).raise_for_status()
    service.put(
        "/datasets/ward?population=60", content=outbreak_file([1, 0, 2, 1, 3, 1, 0, 2, 0, 0])
    ).raise_for_status()
    job = service.finish(dataset="ward", model="ward", start=str(FIRST_DAY), stochastic=True)
    address, result = f"/calibrations/{job['id']}", job["result"]
    assert (job["request"]["likelihood"], job["request"]["draws"]) == ("poisson", 400)
    assert result["sampling"]["ess"] >= 400 and result["sampling"]["particles"] >= 16

    over = service.json(f"{address}/outlook")["over"]
    assert list(over)[:2] == ["2025-01-11", "2025-01-12"] and len(over) == 29
    chances = list(over.values())
    assert chances == sorted(chances) and result["indicators"]["probability_over"] == chances[0] < 0.6 < chances[-1]

    paths = service.json(f"{address}/paths", count=1000, period="week", series="new_cases")["rows"]
    first_week = [row["value"] for row in paths if row["date"] == "2025-01-18"]
    stored = service.json(f"{address}/forecast", period="week", quantile=0.9, series="new_cases")["rows"][0]
    assert np.quantile(first_week, 0.9, method="nearest") == stored["value"] and not any(np.mod(first_week, 1))

    def scaled(factor, **more):
        return {"name": str(factor), "changes": [{"type": "scale_transmission", "factor": factor, **more}]}

    answer = service.post(f"{address}/scenarios", json={"scenarios": [scaled(0), scaled(1)]}).json()
    (stopped, same), unchanged = answer["scenarios"], answer["unchanged"]
    assert unchanged["summary"]["probability_over"] == chances[-1] < 0.98 < stopped["summary"]["probability_over"]
    assert stopped["summary"]["ahead"]["intervals"]["cases"]["upper"] == 0
    assert same["rows"] == unchanged["rows"] and "changes nothing" in same["assumptions"][-1]
    in_the_past = service.post(f"{address}/scenarios", json={"scenarios": [scaled(0, start="2025-01-05")]})
    assert "Choose 2025-01-11" in problem(in_the_past, 422)["remedy"]


def test_a_stochastic_simulation_gives_bands_and_each_runs_end(service):
    service.put("/models/ward", json=WARD).raise_for_status()
    request = {"model": "ward", "population": 100, "days": 20, "parameters": {"beta": 0.6}}
    found = service.post("/simulations", json=request | {"stochastic": True, "runs": 7}).json()
    assert {name: len(each) for name, each in found["ends"].items()} == {"S": 7, "I": 7, "R": 7}
    last = found["rows"][-1]
    assert [last["R_lower"], last["R"], last["R_upper"]] == sorted(found["ends"]["R"])[::3]
    assert "ends" not in service.post("/simulations", json=request).json()
    assert (
        problem(service.post("/simulations", json=request | {"stochastic": True, "runs": 10**6}), 422)["field"]
        == "runs"
    )
