"""Small outbreaks, simulated event by event in plain Python, for the engine of chance to be held against."""

from datetime import date, timedelta

import numpy as np

from epifit.data.dataset import Dataset
from epifit.forecasters.mechanistic.ensemble import filter_work
from epifit.forecasters.mechanistic.matching import renamed
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.targets import target_of
from epifit.mechanistic.inference.particles.filtering import ParticleFilter
from epifit.mechanistic.inference.problem import Observations, Tally
from tests.support.fits import planned

FIRST_DAY = date(2025, 1, 1)
SMALL = {"people": 600, "infectious": 2, "gamma": 0.25, "seen": 0.7}
WARD = {
    "compartments": ["S", "I", "R"],
    "flows": [
        {"from": "S", "to": "I", "rate": "beta * I / N", "name": "onset"},
        {"from": "I", "to": "R", "rate": SMALL["gamma"]},
    ],
    "parameters": {"beta": {"min": 0.1, "max": 1.5}},
    "initial": {"I": SMALL["infectious"]},
    "observes": {"new_cases": f"{SMALL['seen']} * onset"},
}
_LEAST_REPORTS = 30  # of an outbreak that took off


def exact_run(rng, state, changes, rates, days):
    """Gillespie's direct method, as [day, compartment]. `rates` gives each change's, from the state."""
    state, now, rows = np.array(state), 0.0, []
    while len(rows) <= days:
        so_far = np.cumsum(rates(*state.tolist()))
        now += rng.exponential(1 / so_far[-1]) if so_far[-1] else np.inf
        while len(rows) <= min(now, days):
            rows.append(state)
        state = state + changes[min(np.searchsorted(so_far, rng.random() * so_far[-1], "right"), len(changes) - 1)]
    return np.array(rows)


def reported_outbreak(rng, beta, days=42):
    people, first, gamma = SMALL["people"], SMALL["infectious"], SMALL["gamma"]
    while True:
        run = exact_run(
            rng, [people - first, first], [(-1, 1), (0, -1)], lambda s, i: (beta * s * i / people, gamma * i), days
        )
        reports = rng.binomial(-np.diff(run[:, 0]), SMALL["seen"])
        if reports.sum() >= _LEAST_REPORTS:
            return reports.tolist()


def outbreak_file(reports):
    rows = (f"{FIRST_DAY + timedelta(days=day)},{count}\n" for day, count in enumerate(reports, 1))
    return "date,new_cases\n" + "".join(rows)


def outbreak_data(reports, people=SMALL["people"]):
    return Dataset.of_days("Ward", FIRST_DAY + timedelta(days=1), {"new_cases": np.array(reports, float)}, people)


def posterior_of_plan(plan):
    (variant,), history = plan.variants, renamed(plan.windows.history, plan.names)
    data = Observations(history.between(plan.fitted.start, history.end), plan.population, plan.request.weights, Tally())
    targets = [target_of(variant.model, data.series, history, name) for name in variant.model.fits]
    return Posterior(variant.model, variant.layout, data, targets, sampled=True)


def particle_filter(reports, model=WARD, people=SMALL["people"], **request):
    data = reports if isinstance(reports, Dataset) else outbreak_data(reports, people)
    plan = planned(data, model=model, start=FIRST_DAY, stochastic=True, **request)
    return ParticleFilter(posterior_of_plan(plan), plan.fitted.days - 1, 0, filter_work(plan.limits))
