"""This module measures how well modelled series match the observed ones."""

from collections.abc import Iterable, Mapping

import numpy as np

from epifit.data.alignment import Trajectory
from epifit.mechanistic.schemas import FitQuality, HoldoutScore, SeriesFit
from epifit.support.arrays import Array

_LEAST_MSE = 1e-12  # keeps the BIC of a perfect fit finite


def bic(sse: float, observations: int, parameters: int) -> float:
    """Give n ln(MSE) + k ln(n)."""
    return float(observations * np.log(max(sse / observations, _LEAST_MSE)) + parameters * np.log(observations))


def fit_quality(
    modelled: Mapping[str, Array], reported: Mapping[str, Array], names: Iterable[str], parameters: int, converged: bool
) -> FitQuality:
    """Measure the fit unweighted, and over the days that have an observation."""
    fits, sse, count = {}, 0.0, 0
    for name in names:
        errors = modelled[name][: len(reported[name])] - reported[name]
        errors = errors[np.isfinite(errors)]
        if not len(errors):
            continue
        own = float(errors @ errors)
        fits[name] = SeriesFit(rmse=np.sqrt(own / len(errors)), bic=bic(own, len(errors), parameters))
        sse, count = sse + own, count + len(errors)
    overall = bic(sse, count, parameters) if count else None
    return FitQuality(sse=sse, bic=overall, parameter_count=parameters, evaluations=0, converged=converged, series=fits)


def without_bic(quality: FitQuality) -> FitQuality:
    """Leave out the BIC for a fit that does not minimise these residuals, of which their BIC would say nothing."""
    series = {name: each.model_copy(update={"bic": None}) for name, each in quality.series.items()}
    return quality.model_copy(update={"bic": None, "series": series})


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
