"""This module takes a report and its distribution to a p-value, and a level α back to the report that would reach it.

A report's own evidence is z, the normal score of its mid-p value under a negative binomial distribution. An outbreak
seldom lasts one report alone, so a high week before it adds to that: S = z + b·clip(z', 0, c). The p-value is the
chance of as large an S from two independent standard normal scores.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import betainc, btdtria, log_ndtr, logsumexp, ndtr, ndtri

from epifit.support.arrays import TINY, Array, Mask, compiled

_SUPPORT_WEIGHT, _MOST_SUPPORT = 0.8, 2.0  # b and c
_SUPPORT_STEPS = 40  # of the quadrature
_HIGHEST_CHANCE = 1 - 1e-16  # that has a finite score
_LEAST_OVERDISPERSION = 1e-6  # at which the negative binomial distribution stands in for Poisson's
_MOST_COUNTED, _LEAST_COUNTED_CHANCE = 1000, 1e-9  # beyond which counting is slow, or loses its digits
_SCORES = np.linspace(-8, 37, 901)  # between which a chance is neither 1 nor 0 to a float


@dataclass(frozen=True)
class Distributions:
    """It holds the distributions of some reports, each as it was foreseen from those before it."""

    means: Array
    variances: Array
    freedom: Array  # the degrees of freedom with which the variance is known
    week_before: Array  # z'

    @classmethod
    def joined(cls, parts: Sequence["Distributions"], kept: Mask) -> "Distributions":
        """Put them one after another, and keep those rows."""
        return cls(*(np.concatenate([getattr(part, own.name) for part in parts])[kept] for own in fields(cls)))

    def p_values(self, counts: Array) -> Array:
        """Any count above 0 is taken as the nearest whole one, and as 1 at least."""
        chances = self._mid_chances(np.maximum(np.ceil(counts - 0.5), 1))
        scores = -ndtri(chances.clip(TINY, _HIGHEST_CHANCE))
        log_chances = np.interp(_tempered(scores, self.freedom) + _support(self.week_before), _SCORES, _LOG_CHANCES)
        return np.where(counts > 0, np.exp(log_chances), 1)

    def thresholds(self, alpha: float) -> Array:
        """Give the count above which the p-value is under `alpha`: halfway between two whole ones, or 0."""
        tempered = np.interp(-np.log(alpha), -_LOG_CHANCES, _SCORES) - _support(self.week_before)
        chances = ndtr(-_untempered(tempered, self.freedom)).clip(TINY, _HIGHEST_CHANCE)
        highest_usual = _counted_up_to(chances, *self._negative_binomial)
        if (are_large := np.isnan(highest_usual)).any():
            borderline = np.maximum(np.floor(btdtria(chances, *self._negative_binomial)), 1)
            highest_usual[are_large] = (borderline - (self._mid_chances(borderline) < chances))[are_large]
        return np.where(highest_usual > 0, highest_usual + 0.5, 0)

    def _mid_chances(self, counts: Array) -> Array:
        """Give P(Y > y) + P(Y = y)/2."""
        return (betainc(counts, *self._negative_binomial) + betainc(counts + 1, *self._negative_binomial)) / 2

    @cached_property
    def _negative_binomial(self) -> tuple[Array, Array]:
        """Give r and q, of which P(Y ≥ y) is the incomplete beta function I_q(y, r)."""
        overdispersion = np.maximum(self.variances / self.means - 1, _LEAST_OVERDISPERSION)
        return self.means / overdispersion, overdispersion / (1 + overdispersion)


@compiled
def _counted_up_to(chances: Array, sizes: Array, ratios: Array) -> Array:
    """Give the highest count whose mid-p value is `chances` or more, or NaN where that is too far to count to.

    Adding up the chances of small counts is many times as fast as inverting the incomplete beta function.
    """
    highest = np.full(len(chances), np.nan)
    for row in range(len(chances)):
        size, ratio = sizes[row], ratios[row]
        own_chance = np.exp(size * np.log1p(-ratio))
        above = 1 - own_chance
        if own_chance <= TINY or chances[row] <= _LEAST_COUNTED_CHANCE:
            continue
        for count in range(_MOST_COUNTED):
            own_chance *= ratio * (size + count) / (count + 1)
            above -= own_chance
            if above + own_chance / 2 < chances[row]:
                highest[row] = count
                break
    return highest


def _tempered(scores: Array, freedom: Array) -> Array:
    """The variance is estimated, so a score has Student's distribution. This makes it normal again (Wallace, 1959)."""
    return np.sign(scores) * np.sqrt((freedom - 0.5) * np.log1p(np.square(scores) / freedom))


def _untempered(scores: Array, freedom: Array) -> Array:
    return np.sign(scores) * np.sqrt(freedom * np.expm1(np.square(scores) / (freedom - 0.5)))


def _support(week_before: Array) -> Array:
    return _SUPPORT_WEIGHT * week_before.clip(0, _MOST_SUPPORT)


def _log_chances() -> Array:
    """Give log P(S ≥ s) at each of the `_SCORES`, by quadrature over z'."""
    edges = np.linspace(0, _MOST_SUPPORT, _SUPPORT_STEPS + 1)
    shares = np.diff(ndtr(edges), prepend=0, append=1)
    middles = np.concatenate([edges[:1], (edges[:-1] + edges[1:]) / 2, edges[-1:]])
    return logsumexp(log_ndtr(_support(middles) - _SCORES[:, None]), b=shares, axis=1)


_LOG_CHANCES = _log_chances()
