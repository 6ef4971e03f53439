"""The forecasters that have no compartments. Their work is in `epifit.forecasts`."""

from contextlib import suppress
from typing import Any

from pydantic import Field, model_validator

from epifit.data.diseases import DISEASES, USUAL_DISEASE, KnownDisease, disease_named
from epifit.data.fields import optional
from epifit.mechanistic.models.declaration import Entry
from epifit.mechanistic.models.options import Options
from epifit.reproduction.generation_interval import GenerationInterval
from epifit.support.countries import Country


class AutoOptions(Options):
    disease: KnownDisease | None = optional(
        description="Whose generation interval to use, unless one is given. By default the dataset's"
    )
    generation_interval: GenerationInterval = Field(
        GenerationInterval.of(USUAL_DISEASE),
        description="For Rt and scenarios: a mean and an sd in days, or weights for 1, 2, ... days",
    )
    holidays: Country | None = optional(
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
