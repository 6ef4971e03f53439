"""Seasonal forcing, β(t) = β(1 + β1 cos ωt), suits any model with a constant β."""

from dataclasses import replace

from pydantic import Field

from epifit.mechanistic.engine.forcing import Seasonal
from epifit.mechanistic.models.declaration import FRACTION, Model, Parameter, Setting
from epifit.mechanistic.models.options import Options

SEASONALITY = Parameter(
    "seasonality", "Amplitude β1 of seasonal forcing; off unless given", FRACTION, 0.0, fixed=True, limits=FRACTION
)


class SeasonalOptions(Options):
    period_days: float = Field(365.25, ge=2, description="The period of seasonal forcing, which peaks on the first day")


def seasonal(model: Model, options: SeasonalOptions, setting: Setting) -> Model:
    if SEASONALITY.name in setting.mentioned:
        return replace(model, forcing=Seasonal(options.period_days))
    return replace(model, parameters=tuple(p for p in model.parameters if p.name != SEASONALITY.name))
