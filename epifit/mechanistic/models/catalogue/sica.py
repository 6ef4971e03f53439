"""This model has HIV in four groups: susceptible, infected, chronic under treatment, and with AIDS."""

from epifit.mechanistic.engine.flows import Birth, Death, Infection, Transition
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, SeasonalOptions, seasonal
from epifit.mechanistic.models.declaration import PEOPLE, Model, Parameter

SICA = Model(
    name="sica",
    summary="HIV with treatment and AIDS, in an open population; simulation only",
    source="Silva and Torres, as given in Miotti's thesis",
    compartments=("S", "I", "C", "A"),
    flows=(
        Birth("S", rate="recruitment", per_capita=False),
        Infection("S", "I", rate="beta", infectious="I"),
        Infection("S", "I", rate="beta * eta_c", infectious="C"),
        Infection("S", "I", rate="beta * eta_a", infectious="A"),
        Transition("I", "C", rate="phi"),
        Transition("I", "A", rate="rho"),
        Transition("A", "I", rate="alpha"),
        Transition("C", "I", rate="omega"),
        *(Death(name, rate="mu") for name in "SIC"),
        Death("A", rate="mu + d"),
    ),
    parameters=(
        Parameter("recruitment", "People Λ who enter S each day", PEOPLE, 30, limits=PEOPLE),
        Parameter("beta", "Transmission rate, per day", (0, 10), 0.004),
        Parameter("eta_c", "Infectiousness of C beside I", (0, 1), 0.02),
        Parameter("eta_a", "Infectiousness of A beside I", (0, 10), 1.3),
        Parameter("phi", "Rate of starting treatment from I, per day", (0, 1), 0.003),
        Parameter("rho", "Rate of developing AIDS, per day", (0, 1), 0.0003),
        Parameter("alpha", "Rate of treatment from A, per day", (0, 1), 0.001),
        Parameter("omega", "Rate of leaving treatment, per day", (0, 1), 0.0002),
        Parameter("mu", "Natural death rate, per day", (0, 1), 4e-5),
        Parameter("d", "Death rate from AIDS, per day", (0, 1), 0.003),
        SEASONALITY,
    ),
    observes={"active": "I + C + A"},
    # The infectious time that one infection spends in I, C and A, counting returns to I.
    reproduction=(
        "beta * s * (1 + eta_c * phi / (omega + mu) + eta_a * rho / (alpha + mu + d))"
        " / (rho + phi + mu - phi * omega / (omega + mu) - rho * alpha / (alpha + mu + d))"
    ),
    options=SeasonalOptions,
    specialise=seasonal,
    example={
        "population": 500_000,
        "days": 3650,
        "initial": {"I": 100},
        "parameters": {
            "recruitment": 30, "beta": 0.004, "eta_c": 0.02, "eta_a": 1.3, "phi": 0.003,
            "rho": 0.0003, "alpha": 0.001, "omega": 0.0002, "mu": 4e-5, "d": 0.003,
        },
    },
)  # fmt: skip
