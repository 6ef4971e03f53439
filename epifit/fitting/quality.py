"""How well modelled series match the observed ones."""

from collections.abc import Iterable, Mapping

import numpy as np

from epifit.arrays import Array
from epifit.data.series import Series
from epifit.results import FitQuality, HoldoutScore, SeriesFit

_LEAST_MSE = 1e-12  # keeps the BIC of a perfect fit finite


def bic(sse: float, observations: int, parameters: int) -> float:
    """n ln(MSE) + k ln(n)."""
    return float(observations * np.log(max(sse / observations, _LEAST_MSE)) + parameters * np.log(observations))


def fit_quality(
    modelled: Mapping[str, Array], series: Series, names: Iterable[str], parameters: int, converged: bool
) -> FitQuality:
    """Unweighted, and over the days that have an observation."""
    fits, sse, count = {}, 0.0, 0
    for name in names:
        observed = series.columns[name]
        errors = modelled[name][: series.days] - observed
        errors = errors[np.isfinite(errors)]
        if not len(errors):
            continue
        own = float(errors @ errors)
        fits[name] = SeriesFit(rmse=np.sqrt(own / len(errors)), bic=bic(own, len(errors), parameters))
        sse, count = sse + own, count + len(errors)
    overall = bic(sse, count, parameters) if count else None
    return FitQuality(sse=sse, bic=overall, parameter_count=parameters, evaluations=0, converged=converged, series=fits)


def holdout_scores(modelled: Mapping[str, Array], held_out: Series, first_row: int) -> dict[str, HoldoutScore]:
    scores = {}
    for name, observed in held_out.columns.items():
        if name in modelled:
            errors = modelled[name][first_row : first_row + held_out.days] - observed
            known = np.isfinite(errors)
            if known.any():
                counted = known & (observed != 0)
                mape = 100 * np.abs(errors[counted] / observed[counted]).mean() if counted.any() else None
                scores[name] = HoldoutScore(mape=mape, rmse=np.sqrt(np.square(errors[known]).mean()))
    return scores
