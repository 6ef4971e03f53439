"""The generation interval ties a growth rate r to a reproduction number R: 1/R = Σ w(s) exp(−rs)."""

from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, model_validator
from scipy.special import gammainc

from epifit.data.diseases import DISEASES, USUAL_DISEASE, Disease, DiseaseName
from epifit.data.fields import Strict, optional
from epifit.support.arrays import Array

_RATES = np.linspace(-2, 2, 4001)  # per day
_TAIL_SDS = 5  # after the mean, beyond which w is cut


class GenerationInterval(Strict):
    """It is the days from one infection to those that it causes."""

    mean: float | None = optional(ge=1, le=120)
    sd: float | None = optional(ge=0.01, le=60)
    weights: tuple[Annotated[float, Field(ge=0, le=1e12)], ...] | None = optional(min_length=1, max_length=365)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.mean is not None, self.sd is not None, self.weights is not None
        if given not in ((True, True, False), (False, False, True)) or (self.weights and not any(self.weights)):
            raise ValueError("Give a mean and an sd, or weights for 1, 2, ... days that are not all 0")
        return self

    @classmethod
    def of(cls, disease: Disease) -> Self:
        return cls(mean=disease.mean_days, sd=disease.sd_days)


class AssumedInterval(BaseModel):
    """It is the generation interval behind Rt, in days."""

    mean: float
    sd: float
    default: bool = Field(description="True if it is the default, which suits COVID-19")
    disease: DiseaseName | None = optional(description="Present if the interval is that of a named disease")

    @property
    def in_words(self) -> str:
        days = f"generation interval of {self.mean:.1f} days"
        if self.disease:
            return f"{DISEASES[self.disease].title}'s {days}"
        return f"{USUAL_DISEASE.title}'s {days}, since no disease is named" if self.default else f"a {days}"


@lru_cache(maxsize=16)
def weights_of(interval: GenerationInterval) -> Array:
    """Give w for 1, 2, ... days. A mean and an sd are a gamma distribution's, rounded to days and at least 1."""
    if interval.weights:
        weights = np.array(interval.weights)
    else:
        assert interval.mean and interval.sd
        shape = (interval.mean / interval.sd) ** 2
        edges = np.arange(1, np.ceil(interval.mean + _TAIL_SDS * interval.sd) + 1) + 0.5
        weights = np.diff(gammainc(shape, edges * shape / interval.mean), prepend=0)
    return weights / weights.sum()


def moments(weights: Array) -> tuple[float, float]:
    """Give the mean and the standard deviation, in days."""
    days = np.arange(1, len(weights) + 1)
    mean = weights @ days
    return float(mean), float(np.sqrt(weights @ np.square(days - mean)))


def noise_share(weights: Array, period_days: int) -> float:
    """Give the part of a period's noise that reaches its R.

    Within a long period most infectors are among its own cases, so its noise is largely on both sides of the equation.
    """
    mean_days, _ = moments(weights)
    return min(2 * (mean_days / period_days) ** 2, 1)


def log_r_of(rates: Array, weights: Array) -> Array:
    """Give log R for growth rates a day. The largest term is taken out of the sum, so that it cannot overflow."""
    exponents = -np.multiply.outer(rates, np.flatnonzero(weights) + 1.0)
    top = exponents.max(axis=-1)
    return -top - np.log(np.exp(exponents - top[..., None]) @ weights[weights > 0])


def rate_of(log_r: Array, weights: Array) -> Array:
    """Give the inverse of `log_r_of`."""
    return np.interp(log_r, _curve(weights.tobytes()), _RATES)


@lru_cache(maxsize=16)
def _curve(weights: bytes) -> Array:
    return log_r_of(_RATES, np.frombuffer(weights))
