"""This is SEIRD with constant rates, and with β(t) = β(1 - ρ(t - t0)/t) from the day t0 of some restrictions."""

from dataclasses import replace

from pydantic import Field

from epifit.mechanistic.engine.flows import Infection, Transition
from epifit.mechanistic.engine.forcing import Decay
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, SeasonalOptions, seasonal
from epifit.mechanistic.models.declaration import FRACTION, Model, Parameter, Setting
from epifit.mechanistic.models.options import DaysOrList, Options

BETA = Parameter("beta", "Transmission rate, per day", (0, 10), 0.5)
ALPHA = Parameter("alpha", "Rate of becoming infectious, per day", (0, 10), 0.3)
GAMMA_R = Parameter("gamma_r", "Recovery rate, per day", (0, 1), 0.05)
GAMMA_D = Parameter("gamma_d", "Death rate, per day", (0, 1), 0.01)

SEIRD = Model(
    name="seird",
    summary="SEIRD with constant rates, for the first weeks of one wave",
    source="Loli Piccolomini and Zama, arXiv:2003.09909",
    compartments=("S", "E", "I", "R", "D"),
    flows=(
        Infection("S", "E", rate="beta", infectious="I"),
        Transition("E", "I", rate="alpha"),
        Transition("I", "R", rate="gamma_r"),
        Transition("I", "D", rate="gamma_d"),
    ),
    parameters=(BETA, ALPHA, GAMMA_R, GAMMA_D, SEASONALITY),
    initial={"E": "active", "I": "active", "R": "recovered", "D": "deaths"},
    observes={"active": "I", "recovered": "R", "deaths": "D", "cases": "I + R + D"},
    fits=("active", "recovered", "deaths"),
    reproduction="beta / (gamma_r + gamma_d)",
    options=SeasonalOptions,
    specialise=seasonal,
    example={"region": "Lombardia", "start": "2020-02-24", "end": "2020-03-17"},
)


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
