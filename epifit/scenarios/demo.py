"""The demo is a made-up epidemic from our own simulator, so that a first run needs no network."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from epifit.data.dataset import Dataset, Reading
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.arrays import Array
from epifit.support.limits import DEFAULT_LIMITS
from epifit.support.notices import Notice

SYNTHETIC = Notice(
    code="synthetic_data", message="These data are synthetic: a simulated epidemic, and no real place or people."
)
REGION = "Synthetic region"

_START, _DAYS, _POPULATION = date(2024, 1, 1), 315, 2_000_000
_BETA = [  # for each 15 days
    0.2, 0.2, 0.17, 0.12, 0.07, 0.05, 0.045, 0.05, 0.07, 0.09, 0.11, 0.125, 0.125, 0.11, 0.085, 0.065, 0.06, 0.07, 0.09,
    0.11, 0.12,
]  # fmt: skip
_FIRST_CASES = 100
_SEED, _NOISE = 2024, 0.06  # the deviation of a day's log, beyond counting noise
_TESTS_A_CASE, _TESTS_A_DAY = 8, 2_000
_IN_HOSPITAL, _IN_INTENSIVE_CARE = 0.05, 0.006  # shares of the active cases
_WEEKDAYS = np.array([0.65, 1.2, 1.15, 1.1, 1.1, 1.0, 0.8])


@cache
def demo_dataset() -> Dataset:
    """Give two waves and the start of a third, reported with noise and a weekday pattern."""
    request = SimulationRequest(
        model="seird_piecewise",
        population=_POPULATION,
        start=_START,
        days=_DAYS,
        initial={"E": 60, "I": _FIRST_CASES},
        parameters={"beta": _BETA, "gamma_r": 0.08, "gamma_d": 0.001},
        options={"interval_days": 15},
    )
    true = simulate(request, DEFAULT_LIMITS).columns
    rng = np.random.default_rng(_SEED)

    def reported(total: Array, pattern: Array | float) -> Array:
        expected = np.diff(total) * pattern * rng.lognormal(0, _NOISE, _DAYS)
        return np.cumsum(rng.poisson(expected)).astype(float)

    weekdays = np.resize(_WEEKDAYS, _DAYS)
    cases = _FIRST_CASES + reported(true["cases"], weekdays)
    recovered, deaths = reported(true["recovered"], weekdays), reported(true["deaths"], 1.0)
    active = cases - recovered - deaths
    columns = {
        "cases": cases,
        "recovered": recovered,
        "deaths": deaths,
        "active": active,
        "tests": np.round(_TESTS_A_CASE * cases + _TESTS_A_DAY * np.arange(1, _DAYS + 1)),
        "hospitalized": rng.poisson(_IN_HOSPITAL * true["active"][1:]).astype(float),
        "intensive_care": rng.poisson(_IN_INTENSIVE_CARE * true["active"][1:]).astype(float),
    }
    dataset = Dataset.of_days(REGION, _START, columns, _POPULATION)
    return replace(dataset, reading=Reading(notes=[SYNTHETIC]), synthetic=True)
