"""Fit the default forecaster's prior coefficients, and write epifit/forecasting/priors.json.

It is one median regression for each series, pooled over the regions as published, with cases and
deaths alone, and with rough reporting. The national series takes part only up to 2021-12.
"""

import json
from datetime import date
from pathlib import Path

import numpy as np

import epifit.forecasting
from benchmarks.data import dpc
from benchmarks.degrade import bare, degraded
from epifit.data.regions import NATION
from epifit.data.series import Series
from epifit.forecasting.auto import FORECAST_SERIES
from epifit.forecasting.members import Combination, combine
from epifit.forecasting.regression import USUAL_ERROR
from epifit.forecasting.reports import OFFSET
from epifit.forecasting.terms import as_table

REGIONS_UNTIL, NATION_UNTIL = date(2023, 4, 1), date(2022, 1, 29)  # four weeks after the last origins


def design_series() -> list[tuple[str, Series]]:
    clean = [s.between(s.start, NATION_UNTIL if name == NATION else REGIONS_UNTIL) for name, s in dpc().regions.items()]
    return [
        *(("clean", series) for series in clean),
        *(("rough", degraded(series, seed)) for seed, series in enumerate(clean)),
        *(("bare", bare(series)) for series in clean if series.population > 4e6),
    ]


def fit(name: str, cases: list[tuple[float, Combination]]) -> dict[str, list[float]]:
    names = list(max((combination.terms for _, combination in cases), key=len))
    usual = USUAL_ERROR * (1 if name == "new_cases" else 0.5)
    rows = []
    for importance, combination in cases:
        reports = combination.signal.reports
        days = np.flatnonzero(reports.weight[:-29] * (reports.age[:-29] >= 20))
        table = as_table({term: combination.terms.get(term, np.zeros(len(reports.lag))) for term in names})[:, days]
        level = np.log(reports.level + OFFSET)
        for week, terms in enumerate(table):
            weight = (
                importance * reports.weight[days] / np.sqrt(usual[week] ** 2 + 4 * combination.signal.trend.noise[days])
            )
            rows.append((np.hstack([terms, terms * week]), level[days + 7 * week + 7] - level[days], weight))
    x, y, importance = map(np.concatenate, zip(*rows, strict=True))
    weight = importance
    for _ in range(10):  # least absolute deviations, by reweighting
        gram = (x.T * weight) @ x
        coefficients = np.linalg.solve(gram + np.diag(3e-3 * gram.diagonal() + 1e-9), (x.T * weight) @ y)
        weight = importance / np.maximum(np.abs(y - x @ coefficients), 0.03)
    return dict(zip(names, (coefficients.reshape(2, -1).T.round(2) + 0.0).tolist(), strict=True))


def main() -> None:
    priors: dict[str, dict[str, list[float]]] = {}
    design = design_series()
    for name in FORECAST_SERIES:  # cases come first, since the others follow their forecast
        cases = [
            (
                min(series.population / 4e6, 2) ** 0.5 * (0.5 if kind == "rough" else 1),
                combine(series, [name], priors)[name],
            )
            for kind, series in design
            if name in series.columns
        ]
        priors[name] = fit(name, cases)
    blocks = [
        f'  "{name}": {{\n' + ",\n".join(f'    "{term}": {json.dumps(pair)}' for term, pair in terms.items()) + "\n  }"
        for name, terms in priors.items()
    ]
    Path(epifit.forecasting.__file__).with_name("priors.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    main()
