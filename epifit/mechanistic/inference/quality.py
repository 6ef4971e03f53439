"""This module measures how well modelled series match the observed ones."""

from collections.abc import Mapping

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.mechanistic.schemas import FitQuality, HoldoutScore, SeriesFit
from epifit.support.arrays import Array

_LEAST_MSE = 1e-12  # keeps the BIC of a perfect fit finite


def bic(sse: float, observations: int, parameters: int) -> float:
    """Give n ln(MSE) + k ln(n)."""
    return float(observations * np.log(max(sse / observations, _LEAST_MSE)) + parameters * np.log(observations))


def fit_quality(
    modelled: Mapping[str, Array], reported: Mapping[str, Array], parameters: int = 0, converged: bool = True,
    *, with_bic: bool = False,
) -> FitQuality:  # fmt: skip
    """Measure the fit of the `reported` series, unweighted. A BIC suits only a fit that minimises these residuals."""
    fits, sse, count = {}, 0.0, 0
    for name, observed in reported.items():
        errors = modelled[name][: len(observed)] - observed
        if len(errors := errors[np.isfinite(errors)]):
            own = float(errors @ errors)
            own_bic = bic(own, len(errors), parameters) if with_bic else None
            fits[name] = SeriesFit(rmse=np.sqrt(own / len(errors)), bic=own_bic)
            sse, count = sse + own, count + len(errors)
    overall = bic(sse, count, parameters) if count and with_bic else None
    return FitQuality(sse=sse, bic=overall, parameter_count=parameters, evaluations=0, converged=converged, series=fits)


def holdout_scores(table: Trajectory, after: int) -> dict[str, HoldoutScore]:
    """Give the scores of the rows after the day `after`, each in its own period."""
    scores = {}
    for name in (name for name in table.columns if f"observed_{name}" in table.columns):
        modelled, observed = (table.columns[each][table.days > after] for each in (name, f"observed_{name}"))
        errors = modelled - observed
        if (known := np.isfinite(errors)).any():
            counted = known & (observed != 0)
            mape = 100 * np.abs(errors[counted] / observed[counted]).mean() if counted.any() else None
            scores[name] = HoldoutScore(mape=mape, rmse=np.sqrt(np.square(errors[known]).mean()))
    return scores
