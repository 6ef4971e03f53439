"""The posterior of any model under any likelihood is written as a sum of squares, which the optimisers can take.

−2 log(likelihood × priors) is, up to a constant, the sum of the squares of each report's residual,
one term for the distributions' own widths, and a signed root for each prior and each step of a random walk.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epifit.mechanistic.dynamics.faults import lowest_allowed
from epifit.mechanistic.dynamics.observation import Run
from epifit.mechanistic.dynamics.system import System
from epifit.mechanistic.engine.forcing import Values
from epifit.mechanistic.engine.integrator import LIKELIHOOD
from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.distributions import OVERDISPERSION, counted_terms, height_of, terms_of
from epifit.mechanistic.inference.likelihood.targets import Target
from epifit.mechanistic.inference.problem import Observations, Problem
from epifit.mechanistic.models.declaration import Model
from epifit.mechanistic.models.priors import Prior
from epifit.support.arrays import Array, Mask

WALK_FREEDOM = 4  # of the Student-t steps of a random walk, which can so take the odd leap
_ROUGH_PHI = 0.3  # of the wide negative binomial that stands in for the likelihood while a start is sought
_TYPICAL_SHARE = 1e-5  # of a parameter's range: its size for a finite difference, while it is near 0
_LEAST_WALKED_SHARE = 1e-9  # of a parameter's upper bound, so that its logarithm is finite
_LEAST_VARIANCE = 1e-24  # of a normal error, so that a perfect fit has a likelihood
_VALUES_FOR_A_REPORT = 4  # that are held at once while its residual is worked out


@dataclass(frozen=True)
class Terms:
    """It holds each lane's terms. In least squares, the residuals are in units of σ."""

    data: Array  # [report, lane]: the residuals
    saturated: Array  # the log-likelihood if those were all 0
    priors: Array  # [prior or step of a walk, lane]: the signed roots
    values: Values


@dataclass(frozen=True)
class _Peaked:
    """It is a prior, with its highest point within the bounds."""

    prior: Prior
    mode: float
    height: Array

    @classmethod
    def of(cls, prior: Prior, lower: float, upper: float) -> "_Peaked":
        mode = prior.mode(lower, upper)
        return cls(prior, mode, prior.log_density(np.array(mode)))

    def signed_root(self, values: Array) -> Array:
        below_mode = np.maximum(self.height - self.prior.log_density(values), 0)
        return np.sign(values - self.mode) * np.sqrt(2 * below_mode)


class Posterior(Problem):
    difference = 1e-5

    def __init__(
        self,
        model: Model,
        layout: Layout,
        data: Observations,
        targets: Sequence[Target],
        sampled: bool,
    ) -> None:
        """Unless it is to be `sampled`, φ has no prior but the user's, so that the best fit is the likelihood's own."""
        self.layout, self._tally, self.targets = layout, data.tally, targets
        self.is_least_squares = all(target.distribution == "normal" and not target.spread for target in targets)
        self.days = max(int(target.ends.max(initial=0)) for target in targets) + 1
        self.system = System(model, data.population, layout.starts, {0: data.restart(model, 0)})
        self.lower, self.upper = layout.lower, layout.upper
        self.factors = [data.weights.get(target.series, 1.0) for target in targets]
        self.observed, self.weights = np.ones(1), np.ones(1)
        self.count = sum(len(target.values) for target, factor in zip(targets, self.factors, strict=True) if factor)
        self.sigma = 1.0  # of a normal error, which sets the priors' weight beside the data's
        self.rough = False  # whether the wide distribution stands in, which has a slope even far from the data
        free = {name: slots for name, slots in layout.slots.items() if slots.free.any()}
        self._priors = {
            name: _Peaked.of(slots.prior, slots.lower, slots.upper)
            for name, slots in free.items()
            if slots.prior and (sampled or slots.prior is not OVERDISPERSION.prior)
        }
        self.walks = {each.name: each.step_sd for each in model.parameters if each.interval_days and each.name in free}

    @property
    def _typical(self) -> Array:
        return _TYPICAL_SHARE * (self.upper - self.lower)

    @property
    def _values_in_a_lane(self) -> int:
        return super()._values_in_a_lane + _VALUES_FOR_A_REPORT * sum(len(target.values) for target in self.targets)

    @property
    def has_priors(self) -> bool:
        return bool(self._priors or self.walks)

    def solved(self, layout: Layout) -> Run:
        return Run(self.system, layout.current, self.system.run(layout.current, 1, self.days, LIKELIHOOD))

    def expected(self, run: Run) -> list[Array]:
        return [run.expected(each.series, each.ends, each.spans, each.rises) for each in self.targets]

    def terms(self, batch: Array, step: float = LIKELIHOOD) -> Terms:
        lanes = batch.shape[1]
        self._tally.evaluations += lanes
        values = self.layout.values(batch)
        with np.errstate(all="ignore"):
            states = self.system.run(values, lanes, self.days, step)
            expected = self.expected(Run(self.system, values, states))
            saturated: Array = np.zeros(lanes)
            if self.is_least_squares and not self.rough:
                data = self._normal_residuals(expected)
            else:
                data, saturated = self._terms_by_distribution(expected, values)
            data[0, self._goes_negative(states)] = np.nan
            return Terms(data, saturated, self._prior_roots(values, lanes), values)

    def _normal_residuals(self, expected: Sequence[Array]) -> Array:
        by_series = zip(self.targets, self.factors, expected, strict=True)
        return np.concatenate(
            [factor / self.sigma * (own - target.values[:, None]) for target, factor, own in by_series]
        )

    def _terms_by_distribution(self, expected: Sequence[Array], values: Values) -> tuple[Array, Array]:
        residuals, saturated = [], np.zeros(expected[0].shape[1])
        for target, factor, own in zip(self.targets, self.factors, expected, strict=True):
            if self.rough:
                own_residuals, own_saturated = counted_terms(target, own, _ROUGH_PHI)
            else:
                own_residuals, own_saturated = terms_of(target, own, values[target.spread][0] if target.spread else 0)
            residuals.append(factor * own_residuals)
            saturated += factor**2 * own_saturated
        return np.concatenate(residuals), saturated

    @cached_property
    def _highest_saturated(self) -> float:
        """A chance is at most 1, but a density grows as its spread shrinks."""
        highest = 0.0
        for target, factor in zip(self.targets, self.factors, strict=True):
            if target.spread and target.distribution != "negative_binomial":
                slots = self.layout.slots[target.spread]
                highest += factor**2 * float(height_of(target, np.where(slots.free, slots.lower, slots.value))[0])
        return highest

    def _goes_negative(self, states: Array) -> Mask:
        """Say, by lane, whether it goes negative."""
        lowest = states[: len(self.system.model.compartments)].min(axis=(0, 1))
        return lowest < lowest_allowed(self.system)

    def _prior_roots(self, values: Values, lanes: int) -> Array:
        rows: list[Array] = [np.empty((0, lanes))]
        for name, prior in self._priors.items():
            rows.append(prior.signed_root(values[name][:1] if name in self.walks else values[name]))
        for name, step_sd in self.walks.items():
            steps = np.diff(self.walked(name, values[name]), axis=0) / step_sd
            deviance = (WALK_FREEDOM + 1) * np.log1p(steps**2 / WALK_FREEDOM)
            rows.append(np.sign(steps) * np.sqrt(deviance))
        return np.concatenate(rows)

    def walked(self, name: str, values: Array) -> Array:
        """Give a value on the scale of its random walk: the logarithm, unless it can be negative."""
        slots = self.layout.slots[name]
        if slots.lower < 0:
            return values / (slots.upper - slots.lower)
        return np.log(np.maximum(values, _LEAST_WALKED_SHARE * slots.upper))

    def residuals(self, batch: Array) -> Array:
        terms = self.terms(batch)
        highest = 0.0 if self.rough else self._highest_saturated
        of_width = np.sqrt(np.maximum(-2 * (terms.saturated - highest), 0))
        return np.concatenate([terms.data, of_width[None], terms.priors])

    def log_likelihood(self, terms: Terms) -> Array:
        """Give the log-likelihood with its constants. A normal error has the σ that fits best."""
        squares = np.square(terms.data).sum(axis=0)
        if not self.is_least_squares:
            return terms.saturated - squares / 2
        variance = np.maximum(squares * self.sigma**2 / self.count, _LEAST_VARIANCE)
        return -self.count / 2 * (np.log(2 * np.pi * variance) + 1)

    def log_density(self, batch: Array) -> Array:
        """Give the log density of the posterior, up to a constant.

        A normal error's σ has Jeffreys's prior, and is integrated out.
        """
        return self.in_pieces(self._log_density, batch)

    def _log_density(self, batch: Array) -> Array:
        terms = self.terms(batch)
        with np.errstate(all="ignore"):
            density = self._with_priors(self.log_likelihood(terms), terms.priors, terms.values)
        return np.where(np.isnan(density), -np.inf, density)

    def log_prior(self, batch: Array) -> Array:
        values, lanes = self.layout.values(batch), batch.shape[1]
        return self._with_priors(np.zeros(lanes), self._prior_roots(values, lanes), values)

    def _with_priors(self, log_likelihood: Array, roots: Array, values: Values) -> Array:
        density = log_likelihood - np.square(roots).sum(axis=0) / 2
        for name in (name for name in self.walks if self.layout.slots[name].lower >= 0):
            logs = self.walked(name, values[name][1:])
            density -= logs.sum(axis=0)  # from a logarithm's density to the value's
        return density
