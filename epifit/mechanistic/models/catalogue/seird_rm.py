"""This is SEIRD with β(t) = β(1 - ρ(t - t0)/t) from the day t0 on which restrictions take effect."""

from dataclasses import replace

from pydantic import Field

from epifit.mechanistic.engine.forcing import Decay
from epifit.mechanistic.models.catalogue.seird import ALPHA, BETA, GAMMA_D, GAMMA_R, SEIRD
from epifit.mechanistic.models.declaration import FRACTION, Model, Parameter, Setting
from epifit.mechanistic.models.options import DaysOrList, Options


class RationalOptions(Options):
    change_day: DaysOrList = Field(10, description="The day t0 from which transmission falls")


def _specialise(model: Model, options: RationalOptions, _: Setting) -> Model:
    assert isinstance(options.change_day, int)
    forcing = Decay(rational=True, shift=0, onset=options.change_day)
    return replace(model, forcing=forcing, phase_one_days=options.change_day)


SEIRD_RM = replace(
    SEIRD,
    name="seird_rm",
    summary="SEIRD whose transmission falls from one day on, for a wave with one intervention",
    parameters=(
        BETA,
        ALPHA,
        GAMMA_R,
        GAMMA_D,
        Parameter("rho", "Share of transmission lost in the long run", FRACTION, 0.75, fixed=True, limits=FRACTION),
    ),
    options=RationalOptions,
    specialise=_specialise,
    example={"region": "Lombardia", "start": "2020-02-24", "end": "2020-03-20"},
)
