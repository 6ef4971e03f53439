from datetime import date

import numpy as np

from epifit.calibration import run
from epifit.data.quality import completed
from epifit.data.series import Series
from epifit.limits import DEFAULT_LIMITS
from epifit.planning import plan
from epifit.request import CalibrationRequest
from epifit.simulation import SimulationRequest, simulate

START, POPULATION = date(2023, 1, 2), 5_000_000


def planned(series, **fields):
    return plan(CalibrationRequest(**fields), series, DEFAULT_LIMITS)


def fit(series, **fields):
    return run(planned(series, **fields))


def codes(outcome):
    return {warning.code for warning in outcome.result.warnings}


def simulation(model, days, initial, parameters, **options):
    fields = {"population": POPULATION, "start": START, "days": days, "initial": initial, "options": options}
    return simulate(SimulationRequest(model=model, parameters=parameters, **fields), DEFAULT_LIMITS)


def series_of(population=POPULATION, **columns):
    columns = {name: np.array(values, float) for name, values in columns.items()}
    return completed(Series("Test", START, len(next(iter(columns.values()))), columns, population))[0]


def simulated(*arguments, **options):
    columns = simulation(*arguments, **options).columns
    return series_of(**{name: columns[name] for name in ("active", "recovered", "deaths", "cases") if name in columns})
