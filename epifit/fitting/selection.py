"""Fitting every variant, and keeping the one with the lowest BIC."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epifit.dynamics.trajectory import Columns, trajectory
from epifit.fitting.fit import Fit
from epifit.fitting.papers.procedure import Fitter, Variant
from epifit.fitting.quality import fit_quality
from epifit.models.options import Options
from epifit.schemas.results import Candidate, FitQuality
from epifit.support.errors import InputError
from epifit.support.progress import Progress

_OVERFLOW = "Its trajectory overflows, or changes too fast to follow."


@dataclass(frozen=True)
class Choice:
    options: Options
    fit: Fit
    quality: FitQuality
    columns: Columns


def select(
    fitter: Fitter, variants: Sequence[Variant], days: int, progress: Progress
) -> tuple[Choice, list[Candidate]]:
    """The best variant with its trajectory of `days` days, and every variant's score."""
    best, lowest = None, np.inf
    scores: list[float | None] = []
    for number, variant in enumerate(variants):
        stage = f"fitting candidate {number + 1} of {len(variants)}" if len(variants) > 1 else "fitting"
        fit = fitter.fit(variant, progress.share(number, len(variants), stage))
        columns = trajectory(fit.system, fit.layout.current, days)
        if not all(np.isfinite(columns[name]).all() for name in variant.model.compartments):
            scores.append(None)
            continue
        quality = fit_quality(columns, fitter.data.series.columns, variant.model.fits, len(fit.layout.x), fit.converged)
        scores.append(quality.bic)
        if quality.bic is not None and quality.bic < lowest:
            best, lowest = Choice(variant.options, fit, quality, columns), quality.bic
    if best is None:
        raise InputError("parameters", f"No candidate could be fitted. {_OVERFLOW}", "Use smaller rates.", "fit_failed")
    best.quality.evaluations = fitter.data.tally.evaluations
    return best, [
        Candidate(
            options=variant.options.model_dump(mode="json"),
            bic=score,
            delta_bic=None if score is None else score - lowest,
            error=_OVERFLOW if score is None else None,
        )
        for variant, score in zip(variants, scores, strict=True)
    ]
