"""The forecasters that have no compartments. Their work is in `epifit.forecasts`."""

from contextlib import suppress
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from epifit.data.diseases import DISEASES, USUAL_DISEASE, Disease, KnownDisease, disease_named
from epifit.mechanistic.models.declaration import Entry
from epifit.mechanistic.models.options import Options
from epifit.support.countries import Country


def _optional(**bounds: Any) -> Any:
    return Field(None, exclude_if=lambda value: value is None, **bounds)


class GenerationInterval(BaseModel):
    """The days from one infection to those that it causes."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    mean: float | None = _optional(ge=1, le=120)
    sd: float | None = _optional(ge=0.01, le=60)
    weights: tuple[Annotated[float, Field(ge=0, le=1e12)], ...] | None = _optional(min_length=1, max_length=365)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = self.mean is not None, self.sd is not None, self.weights is not None
        if given not in ((True, True, False), (False, False, True)) or (self.weights and not any(self.weights)):
            raise ValueError("Give a mean and an sd, or weights for 1, 2, ... days that are not all 0")
        return self

    @classmethod
    def of(cls, disease: Disease) -> Self:
        return cls(mean=disease.mean_days, sd=disease.sd_days)


class AutoOptions(Options):
    disease: KnownDisease | None = _optional(
        description="Whose generation interval to use, unless one is given. By default the dataset's"
    )
    generation_interval: GenerationInterval = Field(
        GenerationInterval.of(USUAL_DISEASE),
        description="For Rt and scenarios: a mean and an sd in days, or weights for 1, 2, ... days",
    )
    holidays: Country | None = _optional(
        description="A country's code, such as DE or DE-BY, so that holidays that move are learnt too"
    )

    @model_validator(mode="before")
    @classmethod
    def _with_its_interval(cls, given: Any) -> Any:
        if isinstance(given, dict) and "generation_interval" not in given:
            with suppress(ValueError):  # an unknown disease is refused under its own field
                disease = DISEASES[disease_named(given.get("disease"))]
                return given | {"generation_interval": GenerationInterval.of(disease)}
        return given


AUTO = Entry(
    name="auto",
    summary="Our best forecast of any series, from its trend, its seasons, the other regions and many past epidemics",
    options=AutoOptions,
    example={"region": "Lazio"},
)

BASELINE = Entry(
    name="baseline",
    summary="No change, with quantiles from past changes: the forecast to beat",
    example={"region": "Lazio"},
)
