import numpy as np
import pytest
from scipy.optimize import brentq

from epifit.mechanistic.models.catalogue.sica import SICA
from epifit.support.errors import InputError
from tests.support.fits import POPULATION, simulation

RATES = {"beta": 0.3, "gamma": 0.1}


def test_sir_reaches_the_textbook_peak_and_final_size():
    found = simulation("sir", 400, {"I": 10}, RATES).indicators
    assert found.r0 == pytest.approx(3)
    assert found.herd_immunity_threshold == pytest.approx(2 / 3)
    assert found.peak.value == pytest.approx(POPULATION * (1 - (1 + np.log(3)) / 3), rel=1e-3)
    assert found.final_cases == pytest.approx(POPULATION * brentq(lambda z: 1 - z - np.exp(-3 * z), 0.1, 1), rel=1e-5)
    assert abs((found.rt_below_one - found.peak.date).days) <= 1
    assert found.peak.date < found.end_date < found.near_zero_date


def test_what_the_horizon_does_not_reach_is_null():
    found = simulation("sir", 20, {"I": 10}, RATES).indicators
    assert (found.peak, found.rt_below_one, found.end_date, found.near_zero_date, found.final_cases) == (None,) * 5
    assert found.doubling_time == pytest.approx(np.log(2) / 0.2, rel=1e-2)


def test_an_endemic_state_has_no_peak():
    run = simulation("sis", 1000, {"I": 10}, RATES)
    assert run.columns["I"][-1] == pytest.approx(POPULATION * 2 / 3)
    assert run.indicators.peak is None


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_sica_spreads_exactly_when_its_r0_is_above_one(factor):
    given = SICA.example["parameters"] | {"recruitment": POPULATION * 4e-5}
    beta = given["beta"] / simulation("sica", 1, {"I": 1}, given).indicators.r0 * factor
    infected = simulation("sica", 30_000, {"I": 10}, given | {"beta": beta}).columns["I"]
    assert (infected[-1] > infected[-2]) == (factor > 1)


@pytest.mark.parametrize(
    ("arguments", "field", "said"),
    [
        (("auto", 5, {}, {}), "model", "no compartments"),
        (("sir", 10**6, {}, RATES), "days", "max_simulation_days"),
        (("sir", 30_000, {}, {"beta": 90, "gamma": 90}), "parameters", "max_simulation_steps"),
        (("sir", 5, {"E": 1}, RATES), "initial.E", "compartment"),
        (("sir", 5, {"I": 1e9}, RATES), "initial", "population"),
        (("sir", 5, {}, {"beta": 0.3}), "parameters", "gamma"),
        (("sir", 5, {}, RATES | {"beta": -1}), "parameters.beta", "not possible"),
        (("sir_vital", 900, {}, RATES | {"nu": 5, "mu": 0}), "parameters", "overflows"),
        (("seird_piecewise", 50, {}, {"beta": [1, 2]}), "options.interval_days", "length"),
    ],
)
def test_a_bad_simulation_names_its_field(arguments, field, said):
    with pytest.raises(InputError, match=said) as caught:
        simulation(*arguments)
    assert caught.value.field == field
