"""Coordinates in which a posterior's curved ridge is straight.

Reports set β(t) S(t), and S falls the faster the smaller the share that is reported. So as that share changes, every β
must change with it, along a curve that a sampler is slow to follow. It draws b = β Ŝ instead, where Ŝ is an estimate of
S from the reports and the share alone. The density gains that change's Jacobian, so the posterior is exactly the same.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from epifit.fitting.layout import Layout
from epifit.fitting.likelihood.diagnostics import bulk_ess, r_hat
from epifit.fitting.likelihood.sampler import Sample, sample
from epifit.models.declaration import Depletion
from epifit.support.arrays import Array
from epifit.support.progress import Progress

_FEWEST_SUSCEPTIBLE = 0.05  # of Ŝ


@dataclass(frozen=True)
class _Straightening:
    rates: list[int]  # the positions of β's values in a vector
    share: int
    immune: Array

    def susceptible(self, points: Array) -> Array:
        """Ŝ, as [interval, point]."""
        return np.maximum(1 - self.immune[:, None] / points[self.share], _FEWEST_SUSCEPTIBLE)

    def scaled(self, points: Array, power: int) -> Array:
        """From β to b with a power of 1, and back with −1."""
        moved = points.copy()
        moved[self.rates] *= self.susceptible(points) ** power
        return moved

    def slopes(self, point: Array) -> Array:
        """Of β and the rest, by b and the rest."""
        steps = 1e-6 * np.abs(point) + 1e-12
        moved = self.scaled(point[:, None] + np.diag(steps), -1)
        return (moved - self.scaled(point[:, None], -1)) / steps


def sample_along_ridge(
    density: Callable[[Array], Array], layout: Layout, precision: Array, depletion: Depletion | None, wanted: int,
    most: int, rng: np.random.Generator, progress: Progress,
) -> Sample:  # fmt: skip
    """As `sample`, from the layout's own values."""
    names = [name for name, _ in layout.labels]
    if not (depletion and depletion.share in names and names.count(depletion.rate) == len(depletion.immune)):
        return sample(density, layout.x, precision, layout.lower, layout.upper, wanted, most, rng, progress)
    rates = [row for row, name in enumerate(names) if name == depletion.rate]
    change = _Straightening(rates, names.index(depletion.share), depletion.immune)
    lower, upper = layout.lower[:, None], layout.upper[:, None]

    def straight_density(points: Array) -> Array:
        values = change.scaled(points, -1)
        inside = ((values >= lower) & (values <= upper)).all(axis=0)
        log_jacobian = -np.log(change.susceptible(points)).sum(axis=0)
        return np.where(inside, density(np.clip(values, lower, upper)) + log_jacobian, -np.inf)

    mode, least = change.scaled(layout.x[:, None], 1)[:, 0], layout.lower.copy()
    least[rates] *= _FEWEST_SUSCEPTIBLE
    slopes = change.slopes(mode)
    found = sample(
        straight_density, mode, slopes.T @ precision @ slopes, least, layout.upper, wanted, most, rng, progress
    )
    draws = change.scaled(found.draws.reshape(len(mode), -1), -1).reshape(found.draws.shape)
    return replace(found, draws=draws, ess=bulk_ess(draws), r_hat=r_hat(draws))
