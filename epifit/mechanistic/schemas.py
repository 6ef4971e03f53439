"""These say how a fit is asked to go, and what it reports of its parameters and its quality."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from epifit.data.fields import Count, Share, Strict, optional
from epifit.mechanistic.models.declaration import Method
from epifit.mechanistic.models.priors import Prior


class ParameterChoice(Strict):
    """`value` fixes a parameter. Otherwise it is estimated, within `min` and `max` or its own bounds."""

    value: float | Annotated[list[float], Field(min_length=1)] | None = None
    min: float | None = None
    max: float | None = None
    prior: Prior | None = optional(description="By default uniform. It is cut at the bounds")

    @model_validator(mode="after")
    def _one_or_the_other(self) -> Self:
        if self.value is not None and (self.min, self.max, self.prior) != (None, None, None):
            raise ValueError("Give either value, to fix the parameter, or min, max or a prior, to estimate it")
        return self


class Optimizer(Strict):
    """A setting that the method does not use is refused."""

    method: Method | None = Field(None, description="By default the model's own")
    iterations: Count | None = Field(None, description="least_squares: 300 at most. simulated_annealing: 300")
    population_size: Annotated[int, Field(ge=4, le=10**9)] | None = Field(
        None, description="differential_evolution: 50"
    )
    generations: Count | None = Field(None, description="differential_evolution: 10,000 at most")
    mutation: Annotated[float, Field(gt=0, le=2)] | None = Field(None, description="differential_evolution: 0.7")
    crossover: Share | None = Field(None, description="differential_evolution: 0.9")
    tolerance: Share | None = Field(
        None, description="least_squares: 1e-5. differential_evolution: 0.01, and 0 runs every generation"
    )


class ParameterInterval(BaseModel):
    """It is a 95% interval: of the draws, or else from the fit's linearisation with autocorrelated residuals."""

    lower: float
    upper: float
    identified: bool = Field(description="False if the data leave the value nearly open")


class SeriesFit(BaseModel):
    rmse: float
    bic: float | None


class FitQuality(BaseModel):
    sse: float = Field(description="Unweighted, as RMSE and BIC are")
    bic: float | None = Field(description="Null for auto and baseline, which do not minimise these residuals")
    log_likelihood: float | None = Field(None, description="Of the best fit. Null for a paper's own least squares")
    parameter_count: int
    evaluations: int = Field(description="Trajectories computed, over all candidates")
    converged: bool
    series: dict[str, SeriesFit]


class Candidate(BaseModel):
    options: dict[str, Any]
    bic: float | None = Field(description="Null for a candidate that could not be fitted")
    delta_bic: float | None
    error: str | None = None


class HoldoutScore(BaseModel):
    mape: float | None = Field(description="In percent, over the days whose observation is not 0")
    rmse: float
