import re
from datetime import timedelta

import numba
import numpy as np
import pytest

from epifit.mechanistic.engine.flows import Network, Transition
from epifit.mechanistic.engine.forcing import Seasonal
from epifit.mechanistic.engine.integrator import REPORT, SEARCH, Rates, integrate, steps_per_day
from epifit.mechanistic.engine.kernels import kernel
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.mechanistic.models.catalogue.seird import SEIRD
from epifit.mechanistic.models.catalogue.textbook import SIS
from tests.mechanistic.engine.equations import solve
from tests.support.fits import POPULATION, START, simulation

DAYS = 60
KNOTS = {0: 1.0, 9: 0.2, 12: 0.9, 40: 0.05}
CASES = [
    *((name, {"period_days": 9}) for name in ("seird", "sir", "seir", "sird", "sis", "sir_vital", "sica")),
    ("seird_rm", {}),
    ("fseird", {"forcing": "exponential", "interval_days": 14}),
    ("fseird", {"forcing": "rational", "interval_days": 14}),
    ("adaptive_seird", {"forcing": "rational"}),
    ("seird_piecewise", {"interval_days": 14}),
    ("seir_sd", {"knots": KNOTS}),
]


def constant(*flows):
    """Rates that never change, from a list of values by lane for each flow."""
    starts = np.zeros(1, np.int64)
    shape = Seasonal().over(starts, {})
    return Rates(starts, np.array(flows, float)[:, None, :].copy(), shape, shape.coefficients({}))


def draw(model, options, rng):
    """Values on the bounds, spread evenly between them, and spread over decades."""
    values = {}
    for parameter in model.parameters:
        if parameter.name not in ("initial_exposed", "distancing"):
            low, high = parameter.bounds
            high = {"recruitment": 1e4, "rho": 1 if options.get("forcing") == "rational" else high}.get(
                parameter.name, high
            )
            size = 4 if parameter.per_interval and "interval_days" in options else 1
            shares = [
                rng.choice([0, 1, rng.random(), 10 ** rng.uniform(-3, 0)], p=[0.1, 0.2, 0.3, 0.4]) for _ in range(size)
            ]
            own = [float(low + (high - low) * share) for share in shares]
            values[parameter.name] = own if size > 1 else own[0]
    return values


def test_every_continuous_model_is_checked():
    """Those of formulas have another kernel, which test_formulas.py checks."""
    assert {name for name, _ in CASES} == {name for name, model in MODELS.items() if model.flows and not model.discrete}


@pytest.mark.parametrize(("name", "options"), CASES)
def test_trajectories_agree_with_lsoda_anywhere_in_the_bounds(name, options):
    model, rng = MODELS[name], np.random.default_rng(7)
    given = options
    if "knots" in options:
        given = {"distancing": {str(START + timedelta(days=day)): value for day, value in KNOTS.items()}}
    for _ in range(15):
        values = draw(model, options, rng)
        initial = {compartment: float(rng.choice([1, 300])) for compartment in model.compartments[1:]}
        columns = simulation(name, DAYS, initial, values, **given).columns
        ours = np.array([columns[compartment] for compartment in model.compartments])
        theirs = solve(name, ours[:, 0], DAYS, values, options)
        assert (np.abs(ours - theirs).max(axis=1) <= 1e-4 * theirs.max(axis=1)).all(), values
        assert ours.min() >= 0
        if name not in ("sir_vital", "sica"):
            np.testing.assert_allclose(ours.sum(axis=0), POPULATION, rtol=1e-11)


def test_the_order_of_convergence_is_four():
    beta, gamma, first = 1.5, 0.5, 1e-3  # SIS is the logistic equation
    limit = 1 - gamma / beta
    exact = limit / (1 + (limit / first - 1) * np.exp(-(beta - gamma) * np.arange(12)))
    rates, state = constant([beta], [gamma]), np.array([[1 - first], [first]])
    steps = [0.25, 0.125, 0.0625]
    errors = [np.abs(integrate(SIS.network, rates, state, 0, 12, step)[1, :, 0] - exact).max() for step in steps]
    assert [steps_per_day(SIS.network, rates, step)[0][0] for step in steps] == [8, 16, 32]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.1)


def test_the_coarse_steps_of_a_search_keep_people_and_signs():
    rng = np.random.default_rng(0)
    flows = rng.random((4, 500)) ** 2 * np.array([10, 10, 1, 1])[:, None]
    state = np.repeat([[1e6], [50.0], [5], [0], [0]], 500, axis=1)
    out = integrate(SEIRD.network, constant(*flows), state, 0, 200, SEARCH)
    assert out.min() >= 0
    np.testing.assert_allclose(out.sum(axis=0), 1_000_055, rtol=1e-12)


@pytest.mark.parametrize("lanes", [2, 9, 64, 65, 131])
def test_a_lane_gives_what_it_would_alone(lanes):
    state = np.array([np.full(lanes, 1e5), np.arange(1.0, lanes + 1)])
    betas = np.linspace(0.1, 0.3, lanes)
    batch = integrate(SIS.network, constant(betas, np.full(lanes, 0.1)), state, 0, 30, REPORT)
    for lane in (0, lanes // 2, lanes - 1):
        alone = integrate(SIS.network, constant([betas[lane]], [0.1]), state[:, [lane]].copy(), 0, 30, REPORT)
        np.testing.assert_allclose(batch[:, :, lane], alone[:, :, 0], rtol=1e-12)


def test_a_lane_that_overflows_spoils_only_itself():
    out = integrate(SIS.network, constant([0.3, 1e300, np.nan], [0.1] * 3), np.full((2, 3), 50.0), 0, 5, SEARCH)
    assert np.isfinite(out[:, :, 0]).all()
    assert np.isnan(out[:, :, 1:]).all()


def test_gseir_advances_in_whole_days():
    p = {"alpha": 0.04, "beta": 0.9, "gamma": 0.61, "delta": 0.3, "cure_rate": 0.03, "mortality_rate": 0.01}
    columns = simulation("gseir", 40, {"E": 500, "I": 300}, p).columns
    s, e, i, q, d = POPULATION - 800, 500, 300, 0, 0
    for _ in range(40):
        new = 0.9 * s * i / POPULATION
        s, e, i, q, d = 0.96 * s - new, 0.39 * e + new, 0.7 * i + 0.61 * e, 0.96 * q + 0.3 * i, d + 0.01 * q
    np.testing.assert_allclose([columns[name][-1] for name in "SEIQD"], [s, e, i, q, d], rtol=1e-10)


def test_a_whole_day_cannot_empty_a_compartment_twice():
    network = Network(("A", "B", "C"), (Transition("A", "B", "x"), Transition("A", "C", "y")), discrete=True)
    out = integrate(network, constant([0.9], [0.6]), np.array([[10.0], [0], [0]]), 0, 2, SEARCH)
    np.testing.assert_allclose(out[:, 1, 0], [0, 6, 4], atol=1e-12)


def test_a_trace_of_people_becomes_nobody_in_every_lane():
    network = Network(("A", "B", "C"), (Transition("A", "B", "x"), Transition("A", "C", "y")), discrete=True)
    state = np.array([[10.0, 10.0, 10.0], [1e-101, -1e-101, 1e-99], [0, 0, 0]])
    out = integrate(network, constant([0, 0, 0], [0, 0, 0]), state, 0, 2, SEARCH)
    assert out[1].tolist() == [[0, 0, 1e-99]] * 2
    assert not np.signbit(out).any()


def test_the_loop_over_lanes_is_vectorised():
    cached = kernel(SEIRD.network)  # what comes from the cache cannot be inspected
    fresh = numba.njit(cached.signatures[0], error_model="numpy", fastmath={"contract"})(cached.py_func)
    wide = re.findall(r"fmul contract <\d+ x double>", fresh.inspect_llvm(fresh.signatures[0]))
    assert len(wide) >= 4 * len(SEIRD.flows)  # each flow in each Runge-Kutta stage
