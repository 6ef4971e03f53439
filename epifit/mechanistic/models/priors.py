"""A prior is what is believed of a parameter before the data are seen."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from epifit.data.fields import Strict
from epifit.support.arrays import TINY, Array

LARGEST_VALUE = 1e15  # of a parameter
_SMALLEST = 1e-15  # mean or deviation
_MARGIN = 1e-9  # of the range, between a mode and a bound


class Prior(Strict):
    """It is given by its own mean and standard deviation. It is cut at the parameter's bounds."""

    distribution: Literal["normal", "lognormal", "gamma", "beta", "exponential"]
    mean: float = Field(ge=-LARGEST_VALUE, le=LARGEST_VALUE)
    sd: float | None = Field(None, ge=_SMALLEST, le=LARGEST_VALUE, description="An exponential has none")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if (self.sd is None) != (self.distribution == "exponential"):
            raise ValueError("Give an exponential prior its mean alone, and any other its mean and sd")
        if self.distribution != "normal" and self.mean < _SMALLEST:
            raise ValueError(f"A {self.distribution} prior needs a mean above 0")
        if self.distribution == "beta" and self.sd and self.sd**2 >= self.mean * (1 - self.mean):
            raise ValueError("A beta prior needs a mean between 0 and 1, and an sd below √(mean (1 − mean))")
        return self

    @property
    def support(self) -> tuple[float, float]:
        return -np.inf if self.distribution == "normal" else 0.0, 1.0 if self.distribution == "beta" else np.inf

    def log_density(self, x: Array) -> Array:
        """Give the log density, up to a constant."""
        mean, sd = self.mean, self.sd or self.mean
        if self.distribution == "normal":
            return -0.5 * np.square((x - mean) / sd)
        if self.distribution == "exponential":
            return -x / mean
        logs = np.log(np.maximum(x, TINY))
        if self.distribution == "lognormal":
            variance = np.log1p((sd / mean) ** 2)
            return -logs - 0.5 * np.square(logs - np.log(mean) + variance / 2) / variance
        if self.distribution == "gamma":
            return ((mean / sd) ** 2 - 1) * logs - x * mean / sd**2
        size = mean * (1 - mean) / sd**2 - 1
        return (mean * size - 1) * logs + ((1 - mean) * size - 1) * np.log(np.maximum(1 - x, TINY))

    def mode(self, lower: float, upper: float) -> float:
        """Give the mode within the bounds. Where the density has no limit at an end, it is just inside that end."""
        mean, sd = self.mean, self.sd or self.mean
        size = mean * (1 - mean) / sd**2 - 1
        inner = {
            "normal": mean,
            "exponential": 0,
            "lognormal": mean / (1 + (sd / mean) ** 2) ** 1.5,
            "gamma": mean - sd**2 / mean,
            "beta": (mean * size - 1) / (size - 2) if size > 2 else mean,
        }[self.distribution]
        margin = _MARGIN * (upper - lower)
        points = np.clip([inner, lower, upper], lower + margin, upper - margin)
        return float(points[np.argmax(self.log_density(points))])
