"""In these coordinates, a posterior's curved ridge is straight.

Reports set β(t) S(t), and S falls the faster the smaller the share that is reported. So as that share changes, every β
must change with it, along a curve that a sampler is slow to follow. It draws b = β Ŝ instead, where Ŝ is an estimate of
S from the reports and the share alone. The density gains that change's Jacobian, so the posterior is exactly the same.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from epifit.mechanistic.inference.layout import Layout
from epifit.mechanistic.inference.likelihood.chains import Bounded
from epifit.mechanistic.inference.likelihood.sampler import Effort, Sample, sample
from epifit.mechanistic.models.declaration import Depletion
from epifit.support.arrays import Array
from epifit.support.progress import Progress

_FEWEST_SUSCEPTIBLE = 0.05  # of Ŝ
_RELATIVE_STEP, _LEAST_STEP = 1e-6, 1e-12  # of a finite difference


@dataclass(frozen=True)
class _Straightening:
    rates: list[int]  # the positions of β's values in a vector
    share: int
    immune: Array

    @classmethod
    def of(cls, layout: Layout, depletion: Depletion | None) -> "_Straightening | None":
        """Give None unless the share and every interval's β are estimated."""
        names = [name for name, _ in layout.labels]
        if not depletion or depletion.share not in names or names.count(depletion.rate) != len(depletion.immune):
            return None
        rates = [row for row, name in enumerate(names) if name == depletion.rate]
        return cls(rates, names.index(depletion.share), depletion.immune)

    def susceptible(self, points: Array) -> Array:
        """Give Ŝ, as [interval, point]."""
        return np.maximum(1 - self.immune[:, None] / points[self.share], _FEWEST_SUSCEPTIBLE)

    def scaled(self, points: Array, power: int) -> Array:
        """Go from β to b with a power of 1, and back with −1."""
        moved = points.copy()
        moved[self.rates] *= self.susceptible(points) ** power
        return moved

    def slopes(self, point: Array) -> Array:
        """Give the slopes of β and the rest, by b and the rest."""
        steps = _RELATIVE_STEP * np.abs(point) + _LEAST_STEP
        moved = self.scaled(point[:, None] + np.diag(steps), -1)
        return (moved - self.scaled(point[:, None], -1)) / steps


def sample_along_ridge(
    density: Callable[[Array], Array],
    layout: Layout,
    precision: Array,
    depletion: Depletion | None,
    effort: Effort,
    rng: np.random.Generator,
    progress: Progress,
) -> Sample:
    """Do as `sample` does, from the layout's own values."""
    change = _Straightening.of(layout, depletion)
    if change is None:
        return sample(Bounded(density, layout.lower, layout.upper), layout.x, precision, effort, rng, progress)
    lower, upper = layout.lower[:, None], layout.upper[:, None]

    def straight_density(points: Array) -> Array:
        values = change.scaled(points, -1)
        inside = ((values >= lower) & (values <= upper)).all(axis=0)
        log_jacobian = -np.log(change.susceptible(points)).sum(axis=0)
        return np.where(inside, density(np.clip(values, lower, upper)) + log_jacobian, -np.inf)

    straight_lower = layout.lower.copy()
    straight_lower[change.rates] *= _FEWEST_SUSCEPTIBLE
    mode = change.scaled(layout.x[:, None], 1)[:, 0]
    slopes = change.slopes(mode)
    target = Bounded(straight_density, straight_lower, layout.upper)
    draws = sample(target, mode, slopes.T @ precision @ slopes, effort, rng, progress).draws
    return Sample.of(change.scaled(draws.reshape(len(mode), -1), -1).reshape(draws.shape))
