from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest

import epifit
from tests.support.seasons import as_csv, winters


@pytest.mark.parametrize(
    "body",
    [{"dataset": "flu"}, {"dataset": "demo", "model": "sird", "likelihood": "negative_binomial", "draws": 200}],
)
def test_the_share_averted_is_of_the_cases_ahead(make_service, body):
    service = make_service()
    service.put("/datasets/flu", content=as_csv(winters(regions=["Town"], years=1))).raise_for_status()
    job = service.finish(**body)
    scenarios = [
        {"name": str(each), "changes": [{"type": "scale_transmission", "factor": each}]} for each in (0.3, 1.1)
    ]
    answer = service.post(f"/calibrations/{job['id']}/scenarios", json={"scenarios": scenarios}).json()
    cut, raised = answer["scenarios"]
    before, after = (run["summary"]["ahead"]["cases"] for run in (answer["unchanged"], cut))
    share, interval = cut["comparison"]["averted_share"], cut["comparison"]["intervals"]["averted_share"]
    assert share == pytest.approx(1 - after / before, abs=0.005)  # the median of the draws' own shares
    assert 0.7 < interval["lower"] <= share <= interval["upper"] < 1
    assert cut["comparison"]["averted"]["cases"] == pytest.approx(-cut["comparison"]["cases"])
    assert raised["comparison"]["averted_share"] < 0


START, PEOPLE = date(2025, 1, 1), 1_000_000
BY_AGE = {
    "compartments": ["S", "I", "R"],
    "flows": [
        {"from": "S", "to": "I", "rate": "beta * met(I)", "name": "onset"},
        {"from": "I", "to": "R", "rate": "0.25", "name": "ending"},
    ],
    "parameters": {"beta": {"min": 0.01, "max": 1}, "risk": {"value": {"young": 0.001, "old": 0.05}}},
    "initial": {"I": "50"},
    "observes": {"new_cases": "onset", "new_deaths": "risk * ending"},
    "groups": {"young": 0.7, "old": 0.3},
    "contacts": [[3, 0.6], [1.4, 1.5]],
}


def simulated(model=BY_AGE, days=240):
    return epifit.simulate(model, population=PEOPLE, start=START, days=days, parameters={"beta": 0.11})


def cut(start):
    return [{"name": "cut", "changes": [{"type": "scale_transmission", "factor": 0.9, "start": str(start)}]}]


@pytest.mark.parametrize("draws", [0, 200])
@pytest.mark.slow
def test_a_cut_in_the_past_is_counted_from_its_first_day_and_by_group(draws):
    first_day, usual = START + timedelta(days=20), simulated()
    lowered = BY_AGE["flows"][0] | {"rate": f"(1 - 0.1 * after('{first_day}')) * beta * met(I)"}
    changed = simulated(BY_AGE | {"flows": [lowered, BY_AGE["flows"][1]]})
    cases = np.random.default_rng(0).poisson(usual.new_cases[1:213])
    frame = pd.DataFrame({"date": pd.date_range(START + timedelta(days=1), periods=212), "new_cases": cases})
    fit = epifit.calibrate(frame, model=BY_AGE, population=PEOPLE, likelihood="poisson", draws=draws)
    comparison = fit.scenarios(cut(first_day))["cut"]["comparison"]
    averted = comparison["averted"]
    assert (averted["after"], averted["end"]) == (str(first_day), str(START + timedelta(days=240)))
    assert comparison["averted_share"] == averted["share"]
    for suffix, figures in (("", averted), *((f".{group}", averted["groups"][group]) for group in BY_AGE["groups"])):
        for name in ("cases", "deaths"):
            before, after = (run[f"new_{name}{suffix}"][21:].sum() for run in (usual, changed))
            assert figures[name] == pytest.approx(before - after, rel=0.02)
        before, after = (run[f"new_cases{suffix}"][21:].sum() for run in (usual, changed))
        assert figures["share"] == pytest.approx(1 - after / before, rel=0.02)
        for name, interval in figures["intervals"].items():
            assert interval["lower"] <= figures[name] <= interval["upper"]
        assert bool(figures["intervals"]) == bool(draws)


@pytest.mark.parametrize("model", [{}, {"model": "seirs", "draws": 0}, {"model": "seirs", "draws": 100}])
def test_totals_stop_where_the_stated_end_does(model):
    fit = epifit.calibrate(winters(regions=["Town"], years=1), population=PEOPLE, horizon_days=35, **model)
    scenarios = [{"name": "cut", "changes": [{"type": "scale_transmission", "factor": 0.9}]}]
    runs = [fit.scenarios(scenarios, horizon_days=days)["cut"] for days in (28, 30, 34, 35)]
    ends, totals = zip(
        *((run["summary"]["ahead"]["end"], run["summary"]["ahead"]["cases"]) for run in runs), strict=True
    )
    assert ends == ("2025-12-27",) * 3 + ("2026-01-03",)
    assert totals[:3] == pytest.approx([totals[0]] * 3, rel=1e-6) and totals[3] > 1.1 * totals[0]
    assert [str(run["rows"].reset_index().date.iloc[-1])[:10] for run in runs] == list(ends)
