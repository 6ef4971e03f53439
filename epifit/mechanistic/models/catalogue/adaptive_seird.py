"""The forced SEIRD equations are fitted one interval at a time, and restarted from the observations."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from epifit.mechanistic.models.catalogue.fseird import FSEIRD, INITIAL_EXPOSED, with_forcing
from epifit.mechanistic.models.declaration import Model, Setting
from epifit.mechanistic.models.options import Days, ForcingOrList, Options

Rule = Literal["multiple", "swabs"]
_EXPOSED = {
    "multiple": "10 * active",
    "swabs": "active * exp(rho) * exp(min(cases / max(tests, 1), 1))",
}


class AdaptiveOptions(Options):
    forcing: ForcingOrList = Field("exponential", description="How transmission falls")
    exposed: Rule | Annotated[list[Rule], Field(min_length=1)] = Field(
        "multiple", description="E at each restart: 10 I, or I exp(ρ) exp(cases / tests)"
    )
    short_days: Days = Field(7, description="The interval after a poor one, and the shortest remainder")
    medium_days: Days = Field(10, description="The first interval, and the one after a fair one")
    long_days: Days = Field(15, description="The interval after a good one")
    good_error: float = Field(300, ge=0, description="The mean error in active up to which an interval is good")
    poor_error: float = Field(600, ge=0, description="The mean error in active from which an interval is poor")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.short_days <= self.medium_days <= self.long_days or self.good_error > self.poor_error:
            raise ValueError("Keep short_days <= medium_days <= long_days, and good_error <= poor_error")
        return self

    def next_length(self, mean_error: float) -> int:
        if abs(mean_error) <= self.good_error:
            return self.long_days
        return self.short_days if abs(mean_error) >= self.poor_error else self.medium_days


def _specialise(model: Model, options: AdaptiveOptions, setting: Setting) -> Model:
    assert isinstance(options.exposed, str)
    return replace(with_forcing(model, options.forcing), initial={**model.initial, "E": _EXPOSED[options.exposed]})


ADAPTIVE_SEIRD = replace(
    FSEIRD,
    name="adaptive_seird",
    summary="Forced SEIRD restarted from the data at each interval, for forecasts of active a week or two ahead",
    source="Miotti, thesis, University of Bologna, 2020",
    parameters=tuple(parameter for parameter in FSEIRD.parameters if parameter is not INITIAL_EXPOSED),
    initial={**FSEIRD.initial, "E": _EXPOSED["multiple"]},
    options=AdaptiveOptions,
    specialise=_specialise,
    phase_one_days=30,
    example={"region": "Emilia-Romagna", "start": "2020-02-24", "end": "2020-11-25", "holdout_days": 12},
)
