"""What a calibration asks for."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from epifit.data.io.dates import EARLIEST, LATEST
from epifit.data.io.options import MAX_COUNT
from epifit.mechanistic.models.declaration import Method
from epifit.mechanistic.models.document import Likelihoods, ModelDocument, optional
from epifit.mechanistic.models.priors import Prior
from epifit.support.keyed import Keyed


def _written(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and "-" not in value[1:]):
        raise ValueError("Write the date as year-month-day, as in 2020-03-17")
    return value


def _plausible(day: date) -> date:
    if not EARLIEST <= day <= LATEST:
        raise ValueError(f"The year must be from {EARLIEST.year} to {LATEST.year}")
    return day


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Give a number")
    return value


Day = Annotated[date, BeforeValidator(_written), AfterValidator(_plausible)]
Name = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
NUMBER = BeforeValidator(_not_boolean)
Population = Annotated[int, Field(gt=0, le=MAX_COUNT), NUMBER]
Regions = Annotated[list[Name], Field(min_length=1, max_length=5000)] | Literal["all"]
Count = Annotated[int, Field(ge=1, le=10**9), NUMBER]
Seed = Annotated[int, Field(ge=0, lt=2**32), NUMBER]


class Strict(BaseModel):
    """A request, or part of one: unknown fields, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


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
    crossover: Annotated[float, Field(ge=0, le=1)] | None = Field(None, description="differential_evolution: 0.9")
    tolerance: Annotated[float, Field(ge=0, le=1)] | None = Field(
        None, description="least_squares: 1e-5. differential_evolution: 0.01, and 0 runs every generation"
    )


class Modelled(Strict):
    """A request that names a model. In Python, `model` can also be the document itself."""

    model: Name
    document: ModelDocument | None = optional(description="A user's model. The service fills it in from the stored one")

    @model_validator(mode="before")
    @classmethod
    def _with_document(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("model"), dict):
            return given | {"model": "custom", "document": given["model"]}
        return {"model": "custom"} | given if isinstance(given, dict) and given.get("document") else given


class Template(Modelled):
    """The part of a calibration that holds for any region and end date."""

    model: Name = "auto"
    start: Day | None = None
    window_days: Count | None = Field(None, description="The days up to `end`, in place of `start`")
    holdout_days: Annotated[int, Field(ge=0, le=10**9), NUMBER] = Field(
        0, description="The last days up to `end`, which are scored and not fitted"
    )
    horizon_days: Annotated[int, Field(ge=0, le=10**9), NUMBER] = Field(
        28, description="From the last fitted day. Monthly data go on to a month's end, and by default for three"
    )
    options: dict[Name, Any] = Field({}, description="The model's own, as GET /models lists them")
    parameters: dict[Name, ParameterChoice] = {}
    weights: dict[Name, Annotated[float, Field(ge=0, le=1e12)]] = Field(
        {}, description="A factor on each fitted series' residuals; 1 by default"
    )
    optimizer: Optimizer | None = None
    likelihood: Likelihoods | None = optional(
        description="For all series, or for each. By default the model's own, which for most is normal"
    )
    trials: dict[Name, Name] = optional({}, description="For each binomial series, the data's series of its trials")
    draws: Annotated[int, Field(ge=0, le=10**9), NUMBER] | None = optional(
        description="Effective draws from the posterior. With 0, the best fit alone. By default the model's own"
    )
    stochastic: bool = optional(False, description="People move whole and by chance, and the posterior allows for it")
    particles: Count | None = optional(description="Of a stochastic fit's filter. By default as many as it needs")
    series: dict[Name, Name] = optional(
        {}, description="For each of the model's series to fit, and for its inputs, the data's name"
    )
    seed: Seed = 0

    @property
    def has_horizon(self) -> bool:
        """Whether `horizon_days` was given. Monthly data have a longer default, which is known only with them."""
        return "horizon_days" in self.model_fields_set


class CalibrationRequest(Template, Keyed):
    dataset: Name = "dpc"
    data_version: Name | None = Field(None, description="By default the current one")
    region: Annotated[Name | None, BeforeValidator(lambda code: str(code) if type(code) is int else code)] = Field(
        None, description="A name or a code. Not needed if the dataset has one region"
    )
    population: Population | None = Field(None, description="By default the dataset's")
    end: Day | None = Field(None, description="By default the last day with data")
    # Left out while it has its default, as every added field is, so that a stored Idempotency-Key still matches.
    as_of: Day | None = Field(
        None, description="What was published after this day is not seen", exclude_if=lambda day: day is None
    )
