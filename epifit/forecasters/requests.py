"""These say what a calibration asks for."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, model_validator

from epifit.data.fields import Count, Day, Keyed, Name, Natural, Population, Regions, Seed, Strict, optional
from epifit.mechanistic.models.document import Likelihoods, ModelDocument
from epifit.mechanistic.schemas import Optimizer, ParameterChoice


class Modelled(Strict):
    """It is a request that names a model. In Python, `model` can also be the document itself."""

    model: Name
    document: ModelDocument | None = optional(description="A user's model. The service fills it in from the stored one")

    @model_validator(mode="before")
    @classmethod
    def _with_document(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("model"), dict):
            return given | {"model": "custom", "document": given["model"]}
        return {"model": "custom"} | given if isinstance(given, dict) and given.get("document") else given


class Template(Modelled):
    """It is the part of a calibration that holds for any region and end date."""

    model: Name = "auto"
    start: Day | None = None
    window_days: Count | None = Field(None, description="The days up to `end`, in place of `start`")
    holdout_days: Natural = Field(0, description="The last days up to `end`, which are scored and not fitted")
    horizon_days: Natural = Field(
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
    draws: Natural | None = optional(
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
        """Say whether `horizon_days` was given. Monthly data have a longer default, which is known only with them."""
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
    as_of: Day | None = optional(description="What was published after this day is not seen")


class ForecastRequest(Template, Keyed):
    """It asks for the same calibration in many regions."""

    dataset: Name = "dpc"
    data_version: Name | None = Field(None, description="By default the current one")
    regions: Regions = Field("all", description='Names, codes or "all"')
    end: Day | None = Field(None, description="By default each region's last day with data")
    as_of: Day | None = Field(None, description="What was published after this day is not seen")

    def of_any_region(self) -> CalibrationRequest:
        """Give the request of a region's calibration, but for the region."""
        return CalibrationRequest(**{name: getattr(self, name) for name in self.model_fields_set - {"regions"}})
