from datetime import date

import numpy as np

from epifit.data.dataset import Dataset, History
from epifit.data.kinds import Measure
from epifit.data.named import NamedData
from epifit.data.vintages import Vintages
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import plan_on, run
from epifit.scenarios.simulation import SimulationRequest, simulate
from epifit.support.limits import DEFAULT_LIMITS
from service.legacy.datasets import FirstDataset

START, POPULATION = date(2023, 1, 2), 5_000_000


def dataset_of(series):
    """A dataset of one region that gives exactly this series."""
    logs = {name: Vintages(each.days, 0 * each.days, each.values) for name, each in series.reports.items()}
    measures = {name: Measure(each.kind) for name, each in series.reports.items()}
    return FirstDataset({series.region: History(logs, series.population)}, measures)


def planned(data, **fields):
    return plan_on(
        NamedData.of(data if isinstance(data, Dataset) else dataset_of(data)),
        CalibrationRequest(**fields),
        DEFAULT_LIMITS,
    )


def fit(series, /, **fields):
    return run(planned(series, **fields))


def tables_of(outcome):
    return [dict(outcome.forecast.by(step)) for step in ("day", "week", "month")]


def codes(outcome):
    return {warning.code for warning in outcome.result.warnings}


def simulation(model, days, initial, parameters, **options):
    fields = {"population": POPULATION, "start": START, "days": days, "initial": initial, "options": options}
    return simulate(SimulationRequest(model=model, parameters=parameters, **fields), DEFAULT_LIMITS)


def series_of(population=POPULATION, **columns):
    columns = {name: np.array(values, float) for name, values in columns.items()}
    return Dataset.of_days("Test", START, columns, population).regions["Test"]


def with_columns(series, **columns):
    """The series with some of its daily columns replaced."""
    made = FirstDataset.of_days(series.region, series.start, series.columns | columns, series.population)
    return made.regions[series.region]


def simulated(*arguments, **options):
    columns = simulation(*arguments, **options).columns
    return series_of(**{name: columns[name] for name in ("active", "recovered", "deaths", "cases") if name in columns})
