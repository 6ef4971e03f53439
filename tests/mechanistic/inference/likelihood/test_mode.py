"""The best fit under each likelihood is that likelihood's maximum, so that BIC can compare models."""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

from tests.support.files import read
from tests.support.fits import fit

START, DAYS, POPULATION = date(2025, 3, 1), 110, 400_000
LIKELIHOODS = ["normal", "poisson", "negative_binomial"]


def document(waning):
    return {
        "compartments": ["S", "I", "R"],
        "flows": [
            {"from": "S", "to": "I", "rate": "beta * I / N", "name": "onset"},
            {"from": "I", "to": "R", "rate": "gamma"},
            {"from": "R", "to": "S", "rate": "omega"},
        ],
        "parameters": {"beta": {"min": 0, "max": 2}, "gamma": {"min": 0.05, "max": 1}, "omega": waning},
        "initial": {"I": "30"},
        "observes": {"new_cases": "onset"},
    }


LASTING, WANING = document({"value": 0}), document({"min": 0, "max": 0.1})


def expected(beta, gamma, omega=0.0):
    def slopes(_, state):
        susceptible, infectious, recovered, _ = state
        onset = beta * susceptible * infectious / POPULATION
        return [omega * recovered - onset, onset - gamma * infectious, gamma * infectious - omega * recovered, onset]

    solved = solve_ivp(slopes, (0, DAYS), [POPULATION - 30, 30, 0, 0], "LSODA", np.arange(DAYS + 1), rtol=1e-9)
    return np.diff(solved.y[3])


def drawn(likelihood, means, seed, phi=0.15):
    rng = np.random.default_rng(seed)
    if likelihood == "normal":
        return np.maximum(rng.normal(means, 3), 0).round()
    return rng.poisson(means) if likelihood == "poisson" else rng.negative_binomial(1 / phi, 1 / (1 + phi * means))


def fitted(counts, model, likelihood, **fields):
    rows = [(START + timedelta(days=day), int(count)) for day, count in enumerate(counts, 1)]
    data = read([("date", "new_cases"), *rows], population=POPULATION)
    return fit(data, model=model, start=START, likelihood=likelihood, **fields).result


def scipys_maximum(counts, likelihood, phi):
    def cost(logs):
        beta, gamma, dispersion = np.exp(logs)
        means = expected(beta, gamma)
        if likelihood == "normal":
            return -stats.norm.logpdf(counts, means, np.sqrt(np.mean(np.square(counts - means)))).sum()
        if likelihood == "poisson":
            return -stats.poisson.logpmf(counts, means).sum()
        return -stats.nbinom.logpmf(counts, 1 / dispersion, 1 / (1 + dispersion * means)).sum()

    found = optimize.minimize(cost, np.log([0.4, 0.25, phi]), method="Nelder-Mead", options={"fatol": 1e-3})
    return -found.fun, np.exp(found.x)


@pytest.mark.parametrize(
    ("likelihood", "phi"), [("normal", 1), ("poisson", 1), *(("negative_binomial", phi) for phi in (0.003, 0.15, 1.5))]
)
def test_the_best_fit_is_scipys_maximum(likelihood, phi):
    counts = drawn(likelihood, expected(0.4, 0.25), 0, phi)
    maximum, (beta, _, dispersion) = scipys_maximum(counts, likelihood, phi)
    for method in ("least_squares", "differential_evolution", "simulated_annealing"):
        result = fitted(counts, LASTING, likelihood, optimizer={"method": method})
        assert result.fit.log_likelihood == pytest.approx(maximum, abs=0.1), method
        assert result.parameters["beta"] == pytest.approx(beta, rel=0.01), method
        if likelihood == "negative_binomial":
            assert result.parameters["overdispersion"] == pytest.approx(dispersion, rel=0.05), method


@pytest.mark.parametrize("likelihood", LIKELIHOODS)
@pytest.mark.parametrize(("omega", "true", "false"), [(0, LASTING, WANING), (0.02, WANING, LASTING)])
def test_bic_picks_the_true_model_of_a_nested_pair(likelihood, omega, true, false):
    counts = drawn(likelihood, expected(0.45, 0.25, omega), 1)
    assert fitted(counts, true, likelihood).fit.bic < fitted(counts, false, likelihood).fit.bic
