"""`auto` takes these options."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from pydantic import Field, model_validator

from epifit.data.diseases import DISEASES, USUAL_DISEASE, KnownDisease, disease_named
from epifit.data.fields import optional
from epifit.mechanistic.models.options import Options
from epifit.reproduction.generation_interval import AssumedInterval, GenerationInterval, moments, weights_of
from epifit.support.countries import Country

_DECIMALS = 3  # of a day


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

    @cached_property
    def assumed_interval(self) -> AssumedInterval:
        """Describe the generation interval, and say whose it is."""
        mean, sd = moments(weights_of(self.generation_interval))
        is_default = self.generation_interval == GenerationInterval.of(USUAL_DISEASE)
        is_the_diseases = self.disease and self.generation_interval == GenerationInterval.of(DISEASES[self.disease])
        disease = self.disease if is_the_diseases else None
        return AssumedInterval(
            mean=round(mean, _DECIMALS), sd=round(sd, _DECIMALS), default=is_default, disease=disease
        )
