"""This is SEIRD with constant rates."""

from epifit.mechanistic.engine.flows import Infection, Transition
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, SeasonalOptions, seasonal
from epifit.mechanistic.models.declaration import Model, Parameter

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
