"""This module takes a candidate to the mode of its likelihood, and to its BIC."""

from collections.abc import Sequence

import numpy as np

from epifit.data.series import RegionData
from epifit.mechanistic.dynamics.faults import fault
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.trajectory import trajectory
from epifit.mechanistic.engine.integrator import REPORT
from epifit.mechanistic.inference.fit import Choice, Fit, Unfitted, Variant
from epifit.mechanistic.inference.likelihood.mode import fit_mode
from epifit.mechanistic.inference.likelihood.posterior import Posterior
from epifit.mechanistic.inference.likelihood.targets import target_of
from epifit.mechanistic.inference.optimisers.search import Search
from epifit.mechanistic.inference.problem import Observations
from epifit.mechanistic.inference.quality import fit_quality
from epifit.mechanistic.schemas import FitQuality, Optimizer
from epifit.support.arrays import Array
from epifit.support.errors import InputError
from epifit.support.progress import Progress
from epifit.support.streams import Stream

_UNDEFINED = "What it expects of a report is undefined, or it is too stiff to fit, with rates over 100 a day."


class LikelihoodFitter:
    def __init__(
        self, data: Observations, history: RegionData, optimizer: Optimizer, seed: int, will_sample: bool
    ) -> None:
        """`history` is in the model's names. The rise of a total on the first fitted day is read from it."""
        self.data, self._history = data, history
        self._optimizer, self._seed, self._will_sample = optimizer, seed, will_sample

    def attempt(self, variant: Variant, days: int, progress: Progress) -> Choice:
        model = variant.model
        targets = [target_of(model, self.data.series, self._history, name) for name in model.fits]
        posterior = Posterior(model, variant.layout, self.data, targets, self._will_sample)
        fit = fit_mode(posterior, Search.seeded(self._optimizer, self._seed, Stream.FIT), progress)
        columns = trajectory(fit.system, fit.layout.current, days)
        if cause := fault(fit.system, fit.layout.current, columns):
            raise Unfitted(cause)
        if not np.isfinite(fit.pieces[0].optimum.cost):
            raise Unfitted(_UNDEFINED)
        return Choice(variant.options, fit, _quality(posterior, fit), columns)

    def refusal(self, cause: str) -> InputError:
        remedy = "Check the formulas, and the parameters' bounds."
        return InputError("parameters", f"The model could not be fitted. {cause}", remedy, "fit_failed")


def posterior_of(fit: Fit) -> Posterior:
    """Give the posterior whose mode a `LikelihoodFitter` found."""
    (piece,) = fit.pieces
    assert isinstance(piece.problem, Posterior)
    return piece.problem


def _quality(posterior: Posterior, fit: Fit) -> FitQuality:
    values = fit.layout.current
    expected = posterior.expected(Run(fit.system, values, fit.system.run(values, 1, posterior.days, REPORT)))
    terms = posterior.terms(fit.layout.x[:, None], REPORT)
    return quality_of(posterior, fit, [lanes[:, 0] for lanes in expected], float(posterior.log_likelihood(terms)[0]))


def quality_of(posterior: Posterior, fit: Fit, expected: Sequence[Array], log_likelihood: float) -> FitQuality:
    """`expected` has each target's reports. BIC is k ln(n) − 2 ln(L), which no series has a part of."""
    observed, parameters = {target.series: target.values for target in posterior.targets}, len(fit.layout.x)
    modelled = dict(zip(observed, expected, strict=True))
    quality = fit_quality(modelled, observed, parameters, fit.converged)
    quality.log_likelihood = log_likelihood
    quality.bic = parameters * float(np.log(posterior.count)) - 2 * log_likelihood
    return quality
