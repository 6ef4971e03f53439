"""These are SIR, SEIR, SIRD and SIS, and SIR with births and deaths."""

from dataclasses import replace

from epifit.mechanistic.engine.flows import Birth, Death, Infection, Transition
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, SeasonalOptions, seasonal
from epifit.mechanistic.models.catalogue.seird import ALPHA, BETA, GAMMA_D, GAMMA_R
from epifit.mechanistic.models.declaration import Model, Parameter

GAMMA = Parameter("gamma", "Rate of leaving I, per day", (0, 1), 0.1)
_INFECTION = Infection("S", "I", rate="beta", infectious="I")

SIR = Model(
    name="sir",
    summary="Susceptible, infectious, removed",
    compartments=("S", "I", "R"),
    flows=(_INFECTION, Transition("I", "R", rate="gamma")),
    parameters=(BETA, GAMMA, SEASONALITY),
    initial={"I": "active", "R": "max(cases - active, 0)"},
    observes={"active": "I", "cases": "I + R"},
    fits=("active", "cases"),
    reproduction="beta * s / gamma",
    options=SeasonalOptions,
    specialise=seasonal,
    example={"region": "Veneto", "start": "2020-10-01", "end": "2020-10-28"},
)

SEIR = replace(
    SIR,
    name="seir",
    summary="SIR with a latent stage",
    compartments=("S", "E", "I", "R"),
    flows=(
        Infection("S", "E", rate="beta", infectious="I"),
        Transition("E", "I", rate="alpha"),
        Transition("I", "R", rate="gamma"),
    ),
    parameters=(BETA, ALPHA, GAMMA, SEASONALITY),
    initial={**SIR.initial, "E": "active"},
)

SIRD = replace(
    SIR,
    name="sird",
    summary="SIR with recoveries and deaths apart",
    compartments=("S", "I", "R", "D"),
    flows=(_INFECTION, Transition("I", "R", rate="gamma_r"), Transition("I", "D", rate="gamma_d")),
    parameters=(BETA, GAMMA_R, GAMMA_D, SEASONALITY),
    initial={"I": "active", "R": "recovered", "D": "deaths"},
    observes={"active": "I", "recovered": "R", "deaths": "D", "cases": "I + R + D"},
    fits=("active", "recovered", "deaths"),
    reproduction="beta * s / (gamma_r + gamma_d)",
)

SIS = replace(
    SIR,
    name="sis",
    summary="Infection that leaves no immunity",
    compartments=("S", "I"),
    flows=(_INFECTION, Transition("I", "S", rate="gamma")),
    initial={"I": "active"},
    observes={"active": "I"},
    fits=("active",),
)

SIR_VITAL = replace(
    SIR,
    name="sir_vital",
    summary="SIR with births and natural deaths; simulation only",
    flows=(*SIR.flows, Birth("S", rate="nu"), *(Death(name, rate="mu") for name in SIR.compartments)),
    parameters=(
        BETA,
        GAMMA,
        Parameter("nu", "Births per person, per day", (0, 1), 4e-5),
        Parameter("mu", "Natural death rate, per day", (0, 1), 4e-5),
        SEASONALITY,
    ),
    observes={"active": "I"},
    fits=(),
    reproduction="beta * s / (gamma + mu)",
    example={
        "population": 1_000_000,
        "days": 730,
        "initial": {"I": 10},
        "parameters": {"beta": 0.5, "gamma": 0.1, "nu": 0.0005, "mu": 0.0005},
    },
)
