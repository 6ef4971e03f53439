"""Simulations with whole people, beside exact runs, theory, and the curve without chance."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

from epifit.mechanistic.dynamics.stochastic import Work
from epifit.mechanistic.engine.parser import names_in
from epifit.mechanistic.models.catalogue.registry import MODELS
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.errors import InputError
from epifit.support.limits import DEFAULT_LIMITS, Limits
from tests.support.documents import by_age, with_rate
from tests.support.outbreaks import WARD, exact_run

ALIKE = 0.001  # the least p-value


def runs(model=WARD, limits=DEFAULT_LIMITS, **fields):
    fields = {"population": 600, "days": 30, "stochastic": True, "runs": 4000} | fields
    if model is WARD:
        fields.setdefault("parameters", {"beta": 0.5})
    return simulate(SimulationRequest(model=model, **fields), limits)


@pytest.mark.parametrize(("people", "first", "beta", "days"), [(40, 1, 0.6, 15), (1500, 60, 1.2, 5)])
@pytest.mark.slow
def test_runs_are_like_those_of_an_exact_simulation(people, first, beta, days):
    """The second has hundreds of events a day, and so leaps."""
    rng = np.random.default_rng(0)

    def rates(susceptible, infectious):
        return beta * susceptible * infectious / people, 0.25 * infectious

    exact = np.array([exact_run(rng, [people - first, first], [(-1, 1), (0, -1)], rates, days)[-1] for _ in range(250)])
    ends = runs(population=people, days=days, initial={"I": first}, parameters={"beta": beta}).ends
    for column, name in enumerate("SI"):
        assert stats.ks_2samp(ends[name], exact[:, column]).pvalue > ALIKE
    assert (np.sum([ends[name] for name in "SIR"], axis=0) == people).all()


@pytest.mark.parametrize(("beta", "first"), [(0.5, 1), (1.0, 1), (0.4, 3), (0.2, 2)])
def test_an_outbreak_dies_out_as_a_branching_process_does(beta, first):
    found = runs(population=10**6, days=150, initial={"I": first}, parameters={"beta": beta}, runs=6000)
    died_out = int((np.array(found.ends["R"]) < 1000).sum())
    assert stats.binomtest(died_out, 6000, min(0.25 / beta, 1) ** first).pvalue > ALIKE
    assert found.columns["probability_over"][5] == pytest.approx(_extinct_by(5, beta, 0.25) ** first, abs=0.02)


def _extinct_by(day, beta, gamma):
    """Kendall's (1948) formula for one case."""
    growth = np.exp((beta - gamma) * day)
    return gamma * (growth - 1) / (beta * growth - gamma)


def test_leaps_have_the_mean_and_the_variance_of_the_linear_noise_approximation():
    people, beta, gamma = 10**7, 0.9, 0.25

    def slopes(_, y):
        (s, i), covariance = y[:2], y[2:].reshape(2, 2)
        infection, removal = beta * s * i / people, gamma * i
        jacobian = np.array([[-infection / s, -infection / i], [infection / s, infection / i - gamma]])
        noise = np.array([[infection, -infection], [-infection, infection + removal]])
        return [-infection, infection - removal, *(jacobian @ covariance + covariance @ jacobian.T + noise).ravel()]

    for days in (8, 16):
        _, mean, *_, variance = solve_ivp(slopes, (0, days), [people - 5000, 5000, 0, 0, 0, 0], rtol=1e-9).y[:, -1]
        ill = runs(population=people, days=days, initial={"I": 5000}, parameters={"beta": beta}, runs=10_000).ends["I"]
        assert np.mean(ill) == pytest.approx(mean, rel=0.002)
        assert np.var(ill) == pytest.approx(variance, rel=0.06)


def test_a_seed_fixes_the_runs_and_more_days_only_add_to_them():
    first, again, other, longer = runs(runs=50), runs(runs=50), runs(runs=50, seed=1), runs(runs=50, days=60)
    assert first.ends == again.ends != other.ends and len(first.ends["R"]) == 50
    assert np.array_equal(first.columns["I_upper"], longer.columns["I_upper"][:31])


def test_fractions_of_people_are_rounded_at_random():
    ends = runs(days=1, initial={"I": 0, "R": 2.3}).ends
    assert set(ends["R"]) == {2, 3} and np.mean(ends["R"]) == pytest.approx(2.3, abs=0.03)
    assert set(np.add(ends["S"], ends["R"])) == {600}


def test_an_input_and_a_switch_act_from_their_days():
    model = with_rate("beta * open * (1 - after('2020-01-08')) * I / N", document=WARD) | {"inputs": ["open"]}
    found = runs(model, days=9, initial={"I": 100}, parameters={"beta": 0.5}, inputs={"open": [0, 0, 1]}, runs=200)
    assert (found.columns["new_cases_upper"][1:] > 0).tolist() == [False] * 2 + [True] * 5 + [False] * 2
    assert [each.code for each in found.warnings] == ["input_ends_early"]


@pytest.mark.parametrize(
    ("fields", "limits", "cause"),
    [
        ({"runs": 10**9}, {}, "max_runs"),
        ({"runs": 10_000, "days": 3000}, {}, "max_run_values"),
        ({}, {"max_run_operations": 10**6}, "max_run_operations"),
        ({"stochastic": False}, {}, "every run is the same"),
        ({"parameters": {"beta": -1}}, {}, "fails on day 1: a rate is negative"),
        ({"initial": {"I": 700}}, {}, "starting state is negative"),
    ],
)
def test_what_cannot_be_run_is_refused(fields, limits, cause):
    with pytest.raises(InputError, match=cause):
        runs(limits=Limits(**limits), **fields)


def test_too_much_work_is_refused_after_a_small_part_of_it(monkeypatch):
    spent, refusal = [], Work.refusal
    monkeypatch.setattr(Work, "refusal", lambda work: spent.append(work.spent / work.limit) or refusal(work))
    with pytest.raises(InputError, match="max_run_operations"):
        runs(limits=Limits(max_run_operations=10**6))
    assert spent[0] < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_a_large_population_follows_the_curve_of_every_built_in_model(name):
    model = MODELS[name]
    of_the_start = names_in(*model.initial.values()) - model.acting - names_in(*model.observes.values())
    given = {each.name: float(np.max(each.guess)) for each in model.parameters if each.name not in of_the_start}
    given |= {"seasonality": 0.3} if "seasonality" in given else {}
    fields = {"population": 10**8, "days": 40, "parameters": given, "initial": {"I": 200_000}}
    curve, found = runs(name, **fields, stochastic=False, runs=None).columns, runs(name, **fields, runs=200)
    for compartment in model.compartments:
        error = np.abs(found.columns[compartment] - curve[compartment])
        assert (error <= 0.01 * curve[compartment].max() + 3 * np.sqrt(curve[compartment])).all(), compartment


@pytest.mark.slow
def test_groups_rates_in_time_and_every_function_follow_their_curve():
    model = with_rate("0.25 * min(1, 2, exp(-I / N)) * max(0.5, cos(t)) * sqrt(1 + log(2 + H / N) ** 2)", 4, by_age(3))
    fields = {"population": 10**8, "days": 60, "initial": {"I": 10**5}}
    curve, found = runs(model, **fields, stochastic=False, runs=None).columns, runs(model, **fields, runs=100)
    for name in ("I", "H.g2", "S.g0", "new_cases.g1", "rt"):
        assert found.columns[name][1:] == pytest.approx(curve[name][1:], abs=0.01 * np.nanmax(curve[name])), name


@pytest.mark.slow
def test_a_few_cases_beside_flows_that_leap_die_out_as_they_should():
    """Births and deaths move thousands a day, so each step has a leap between the events of the infection."""
    parameters = {"beta": 0.5, "gamma": 0.24, "nu": 0.01, "mu": 0.01}
    ends = runs("sir_vital", population=10**6, days=30, initial={"I": 1}, parameters=parameters, runs=10_000).ends
    assert stats.binomtest(ends["I"].count(0), 10_000, _extinct_by(30, 0.5, 0.25)).pvalue > ALIKE


@pytest.mark.slow
def test_a_fixed_number_of_doses_empties_a_compartment_and_no_more():
    flows = [{"from": "S", "to": "V", "rate": "100 / S"}, {"to": "V", "rate": 3}]
    found = runs({"compartments": ["S", "V"], "flows": flows}, population=1000, days=20)
    assert set(found.ends["S"]) == {0} and found.columns["S"][5] == pytest.approx(500, abs=3)
    assert (np.mean(found.ends["V"]), np.var(found.ends["V"])) == pytest.approx((1060, 60), abs=5)
    assert "probability_over" not in found.columns
