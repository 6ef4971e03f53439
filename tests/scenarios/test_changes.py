from datetime import timedelta

import numpy as np
import pytest

from epifit.forecasters.runner import run
from epifit.scenarios.requests import ScenarioRequest
from epifit.scenarios.what_if import what_if as run_scenarios
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS
from tests.support.fits import planned

TODAY = 59


def what_if(demo, *changes, **fields):
    plan = planned(demo, start=demo.start, end=demo.date(TODAY), horizon_days=300, **fields)
    outcome = run(plan)
    request = ScenarioRequest(scenarios=[{"name": "x", "changes": changes}])
    unchanged, changed = run_scenarios(plan, outcome.tables, request, DEFAULT_LIMITS)
    np.testing.assert_equal(unchanged.trajectory.columns["active"], outcome.columns["active"])
    return unchanged, changed


def span(demo, first, last):
    return {"start": demo.date(first), "end": demo.date(last)}


@pytest.mark.parametrize(
    "fields",
    [
        {"model": "seird"},
        {"model": "seird_rm"},
        {"model": "gseir"},
        {"model": "seir_sd"},
        {"model": "adaptive_seird", "options": {"forcing": "rational"}},
        {"model": "fseird", "options": {"forcing": "rational", "interval_days": 28}},
        {"model": "fseird", "options": {"forcing": "exponential", "interval_days": 28}},
    ],
)
def test_scaling_transmission_acts_between_its_dates_alone(demo, fields):
    unchanged, changed = what_if(demo, {"type": "scale_transmission", "factor": 0.5, **span(demo, 65, 80)}, **fields)
    days = np.arange(360)
    np.testing.assert_allclose(
        changed.trajectory.columns["beta"],
        unchanged.trajectory.columns["beta"] * np.where((days >= 65) & (days <= 80), 0.5, 1),
    )
    np.testing.assert_allclose(
        changed.trajectory.columns["active"][:66], unchanged.trajectory.columns["active"][:66], rtol=1e-5
    )
    assert changed.trajectory.columns["cases"][90] < unchanged.trajectory.columns["cases"][90]
    assert "multiplied by 0.5 from 2024-03-06 to 2024-03-21" in changed.assumptions[0]


def test_the_comparison_is_the_scenario_less_the_unchanged_run(demo):
    unchanged, changed = what_if(demo, {"type": "scale_transmission", "factor": 0.2}, model="sird")
    assert changed.comparison.deaths == pytest.approx(
        changed.trajectory.columns["D"][-1] - unchanged.trajectory.columns["D"][-1]
    )
    assert changed.comparison.peak == pytest.approx(
        changed.trajectory.columns["I"].max() - unchanged.trajectory.columns["I"].max()
    )
    assert changed.comparison.peak_days == TODAY - np.argmax(unchanged.trajectory.columns["I"])
    assert changed.summary.final_size == pytest.approx(changed.trajectory.columns["cases"][-1], rel=1e-3)


def test_a_parameter_can_be_set(demo):
    _, changed = what_if(demo, {"type": "set_parameter", "name": "gamma_d", "value": 0}, model="seird_piecewise")
    assert np.ptp(changed.trajectory.columns["D"][TODAY:]) == 0 < np.ptp(changed.trajectory.columns["D"])


def test_a_falling_beta_that_is_set_for_a_while_then_resumes(demo):
    change = {"type": "set_parameter", "name": "beta", "value": 0.9, **span(demo, 70, 79)}
    unchanged, changed = what_if(demo, change, model="fseird", options={"forcing": "exponential", "interval_days": 28})
    assert changed.trajectory.columns["beta"][70] == pytest.approx(0.9)
    np.testing.assert_allclose(changed.trajectory.columns["beta"][80:], unchanged.trajectory.columns["beta"][80:])


def test_a_new_distancing_curve_leaves_the_past_and_joins_it(demo):
    change = {"type": "set_distancing", "curve": {demo.date(TODAY) + timedelta(days=14): 0.01}}
    unchanged, changed = what_if(demo, change, model="seir_sd")
    beta = changed.trajectory.columns["beta"]
    np.testing.assert_allclose(beta[: TODAY + 1], unchanged.trajectory.columns["beta"][: TODAY + 1])
    assert (np.diff(beta[TODAY : TODAY + 15]) < 0).all()
    assert beta[-1] == pytest.approx(0.01 * beta[0])


def test_the_swab_rule_spans_a_factor_of_e(demo):
    low, high = (
        what_if(demo, {"type": "set_swab_rho", "value": value}, model="adaptive_seird", options={"exposed": "swabs"})[1]
        for value in (0, 1)
    )
    assert high.trajectory.columns["E"][TODAY] == pytest.approx(np.e * low.trajectory.columns["E"][TODAY])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"type": "set_swab_rho", "value": 0}, "type"),
        ({"type": "set_distancing", "curve": {"2024-04-01": 0.5}}, "type"),
        ({"type": "set_parameter", "name": "rho", "value": 0}, "name"),
        ({"type": "set_parameter", "name": "beta", "value": -1}, "value"),
        ({"type": "scale_transmission", "factor": 1, "start": "2030-01-01"}, "start"),
    ],
)
def test_a_change_that_cannot_apply_is_named(demo, change, field):
    with pytest.raises(InputError) as caught:
        what_if(demo, change, model="sird")
    assert caught.value.field == f"scenarios.0.changes.0.{field}"
