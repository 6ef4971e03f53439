"""Rt, R0 and the herd immunity threshold are right, or null with a reason."""

from datetime import date, timedelta

import numpy as np
import pytest

from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS
from tests.data.test_shapes import read
from tests.support.documents import SEIR, by_age
from tests.support.fits import START, codes, fit, simulated

PEOPLE = 100_000


def with_vector(bite=0.3, among_vectors=0.0, compartments=("S", "I", "R", "U", "V")):
    """A host infects bite/0.2 vectors, and a vector bite/0.1 hosts and among_vectors/0.1 vectors."""
    return {
        "compartments": list(compartments),
        "flows": [
            {"from": "U", "to": "V", "rate": "(bite * I + spread * V) / N"},
            {"from": "V", "to": "U", "rate": "0.1"},
            {"from": "S", "to": "I", "rate": "bite * V / N", "name": "onset"},
            {"from": "I", "to": "R", "rate": "0.2"},
        ],
        "parameters": {"bite": {"value": bite}, "spread": {"value": among_vectors}},
        "initial": {"S": "N - 1", "I": "1", "U": "N"},
        "observes": {"new_cases": "onset"},
    }


def run(document, days=30, **fields):
    return simulate(SimulationRequest(model=document, population=PEOPLE, days=days, **fields), DEFAULT_LIMITS)


@pytest.mark.parametrize(
    ("document", "infected_by_one"),
    [
        (with_vector(), 4.5),
        (with_vector(compartments=("U", "V", "S", "I", "R")), 4.5),
        (with_vector(0.2, among_vectors=0.05), 2 / (1 - 0.5)),
        (with_vector(0.1), 0.5),
    ],
)
def test_the_threshold_is_the_share_of_hosts_that_must_be_immune(document, infected_by_one):
    threshold = run(document).indicators.herd_immunity_threshold
    assert threshold == pytest.approx(max(1 - 1 / infected_by_one, 0), abs=1e-3)


@pytest.mark.parametrize(("beyond", "grows"), [(-0.05, True), (0.05, False)])
def test_an_outbreak_grows_only_below_the_threshold(beyond, grows):
    immune = run(with_vector()).indicators.herd_immunity_threshold + beyond
    initial = {"S": f"N * {1 - immune} - 1", "R": f"N * {immune}", "I": "1", "U": "N"}
    infectious = run(with_vector() | {"initial": initial}, 100).columns["I"]
    assert (infectious[100] > infectious[50]) == grows


def test_with_a_reservoir_there_is_no_threshold_and_a_reason():
    found = run(with_vector(among_vectors=0.15)).indicators
    assert found.herd_immunity_threshold is None and "persists in the population of U" in found.herd_immunity_note


@pytest.mark.parametrize(("document", "parameters"), [(SEIR, {"beta": 0.75, "seed": 1}), (by_age(2), {})])
def test_one_population_needs_all_but_one_in_r0(document, parameters):
    found = run(document, parameters=parameters).indicators
    assert found.herd_immunity_threshold == pytest.approx(max(1 - 1 / found.r0, 0), abs=1e-3)


def slow_growth(recovery_days, days=40):
    """Cases grow by 1% a day, and leave `active` at that pace. An Rt of 1 + recovery_days/100 fits them exactly."""
    gamma = 1 / recovery_days
    return simulated("sird", days, {"I": 5000}, {"beta": gamma + 0.01, "gamma_r": 0.9 * gamma, "gamma_d": 0.1 * gamma})


def test_an_rt_that_agrees_with_the_reports_is_served():
    outcome = fit(slow_growth(7), model="sir")
    assert outcome.result.indicators.rt == pytest.approx(1.06, abs=0.02)
    assert not codes(outcome) & {"indicator_withheld", "long_generation"}


def test_an_rt_that_needs_a_long_generation_is_served_with_a_warning():
    outcome = fit(slow_growth(48), model="sir")
    assert outcome.result.indicators.rt == pytest.approx(1.48, abs=0.02)
    assert codes(outcome) & {"indicator_withheld", "long_generation"} == {"long_generation"}


@pytest.mark.parametrize("model", ["sir", "sird", "seird"])
def test_an_rt_that_rests_on_recoveries_never_reported_is_withheld(model):
    outcome = fit(slow_growth(400), model=model)
    found = outcome.result.indicators
    assert (found.rt, found.r0, found.herd_immunity_threshold, found.final_cases) == (None,) * 4
    assert np.isnan(outcome.columns["rt"][-1]) and "indicator_withheld" in codes(outcome)


def test_a_slow_disease_keeps_its_rt_once_its_stay_is_declared():
    outcome = fit(slow_growth(400), model="sir", parameters={"gamma": {"value": 1 / 400}})
    assert outcome.result.indicators.rt == pytest.approx(5, rel=0.02)


def test_seirds_rt_in_lombardia_in_the_summer_of_2024_is_withheld(dpc):
    outcome = fit(dpc, region="Lombardia", model="seird", end=date(2024, 7, 20))
    assert outcome.result.indicators.rt is None and "indicator_withheld" in codes(outcome)


def running_total():
    new = run(SEIR, 60, parameters={"beta": 0.45, "seed": 60}).columns["new_cases"]
    totals = np.cumsum(np.random.default_rng(0).poisson(np.nan_to_num(new)))
    rows = [(START + timedelta(days=day), total) for day, total in enumerate(totals)]
    return read([("date", "cases"), *rows], population=PEOPLE)


@pytest.mark.parametrize(
    ("level", "remedy"),
    [("seen * (I + R)", '{"new_cases": "onset"}'), ("seen * (N - S)", 'S → E instead with "name": "counted"')],
)
def test_a_total_that_is_observed_as_a_level_gets_a_warning_that_names_the_flow(level, remedy):
    warnings = fit(running_total(), model=SEIR | {"observes": {"cases": level}}).result.warnings
    assert remedy in next(each.message for each in warnings if each.code == "total_as_level")


def test_a_total_that_is_observed_by_its_flow_gets_none():
    assert "total_as_level" not in codes(fit(running_total(), model=SEIR))
