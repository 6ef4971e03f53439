"""A document is a model as JSON. docs/your-model.md shows one."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from epifit.data.fields import Strict, optional
from epifit.mechanistic.models.priors import Prior

Likelihood = Literal["normal", "poisson", "negative_binomial", "binomial", "lognormal"]
SeriesName = Annotated[str, Field(max_length=120)]
Likelihoods = Likelihood | Annotated[dict[SeriesName, Likelihood], Field(min_length=1, max_length=500)]
Symbol = Annotated[str, Field(pattern=r"^[A-Za-z_\p{Greek}][A-Za-z0-9_\p{Greek}]{0,59}$")]
Label = Annotated[str, Field(pattern=r"^[A-Za-z0-9_+<>-]{1,40}$")]
Number = Annotated[float, Field(ge=-1e15, le=1e15)]
Text = Annotated[
    str,
    BeforeValidator(
        lambda given: repr(given) if type(given) in (int, float) else given, json_schema_input_type=str | float
    ),
]


class _Part(Strict):
    model_config = ConfigDict(serialize_by_alias=True)


class FlowDocument(_Part):
    source: Symbol | None = optional(alias="from", description="With none, the rate is in people a day")
    to: Symbol | None = optional(description="With none, they leave")
    rate: Text = Field(description="Per person in `from`, per day")
    name: Symbol | None = optional(description="For `observes`. Flows that share a name are added up")


class ParameterDocument(_Part):
    value: Number | dict[Label, Number] | None = optional(description="Fixes it, for all or by group")
    min: Number | None = optional()
    max: Number | None = optional()
    guess: Number | None = optional(description="Where a fit starts, besides at many random points")
    prior: Prior | None = optional(description="By default uniform")
    interval_days: Annotated[int, Field(ge=1, le=3650)] | None = optional(
        description="Gives it a value for each interval"
    )
    step_sd: Annotated[float, Field(ge=1e-6, le=100)] | None = optional(
        description="Of the random walk of its logarithm, or of its share of the range if that reaches below 0"
    )
    meaning: Annotated[str, Field(max_length=300, pattern=r"^[^\x00-\x1f]*$")] | None = optional()
    by_group: bool = optional(False, description="Each group has its own, as in `seen.young`")
    from_data: Literal["reported_share", "first_reports"] | None = optional(
        description="The size of the reports sets the bounds and the prior that are not given here"
    )

    @model_validator(mode="after")
    def _settled(self) -> Self:
        if self.value is None and not self.from_data and (self.min is None or self.max is None):
            raise ValueError("Give a value, to fix the parameter, or min and max, to estimate it")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max")
        return self


class ModelDocument(_Part):
    summary: Annotated[str, Field(max_length=300, pattern=r"^[^\x00-\x1f]*$")] | None = optional()
    compartments: list[Symbol] = Field(min_length=1, description="The first holds the rest of the population")
    flows: list[FlowDocument] = Field(min_length=1)
    parameters: dict[Symbol, ParameterDocument] = {}
    formulas: dict[Symbol, Text] = optional({}, description="Names for parts that other formulas use")
    inputs: list[Symbol] = optional([], description="Series of the dataset that formulas can read")
    initial: dict[Symbol, Text] = Field({}, description="In parameters, N, and observed levels on the first day")
    observes: dict[Annotated[str, Field(max_length=60)], Text] = Field({}, description="A formula for each series")
    derived: dict[Symbol, Text] = optional(
        {}, description="Further values to report. rt and r0 replace the computed ones"
    )
    groups: dict[Label, Annotated[float, Field(gt=0, le=1)]] = optional({}, description="Shares of the population")
    contacts: list[list[Annotated[float, Field(ge=0, le=1e6)]]] | None = optional(
        description="[i][j] is how many of group j a person in group i meets in a day"
    )
    likelihood: Likelihoods = optional(
        "normal", description="For all series or for each, unless a request gives another"
    )
    draws: Annotated[int, Field(ge=0, le=10**9)] = optional(0, description="Unless a request gives another number")
    window_days: Annotated[int, Field(ge=2, le=10**9)] | None = optional(
        description="The last days that are fitted, unless a request says which. By default ten years"
    )
    fits: list[SeriesName] = optional([], description="The series to fit, where not all that it observes")
    by_week: bool = optional(
        False, description="Daily counts are fitted by their weekly sums, and the last reports by their nowcast"
    )
    adapts: bool = optional(
        False, description="As a built-in model does, it fits a total by its rises, and estimates a start with no data"
    )
