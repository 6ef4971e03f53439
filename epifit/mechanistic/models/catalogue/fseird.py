"""In forced SEIRD, β falls continuously, and α, f and the rate of fall ρ change from one interval to the next."""

from dataclasses import replace

from pydantic import Field

from epifit.mechanistic.engine.flows import Infection, Transition
from epifit.mechanistic.engine.forcing import Decay
from epifit.mechanistic.models.catalogue.seird import ALPHA, SEIRD
from epifit.mechanistic.models.declaration import FRACTION, PEOPLE, Model, Parameter, Setting
from epifit.mechanistic.models.options import DaysOrList, ForcingOrList, Options, partition

INITIAL_EXPOSED = Parameter(
    "initial_exposed", "People exposed on the first day; bounds and value scale with active", (0, 100), 10,
    fixed=True, limits=PEOPLE,
)  # fmt: skip


class ForcedOptions(Options):
    forcing: ForcingOrList = Field(["exponential", "rational"], description="How transmission falls")
    interval_days: DaysOrList = Field([3, 5, 7, 14, 21, 28], description="The length Δ of an interval")


def with_forcing(model: Model, forcing: object) -> Model:
    if forcing == "rational":
        return replace(model, forcing=Decay(rational=True)).changing("rho", bounds=FRACTION, limits=FRACTION)
    return replace(model, forcing=Decay(rational=False))


def with_exposed_in_people(model: Model, setting: Setting) -> Model:
    """Turn the multiples of `active` in which initial_exposed is declared into people."""
    active = max(setting.series.columns["active"][0], 1) if setting.series else 1
    declared = model.parameter(INITIAL_EXPOSED.name)
    return model.changing(declared.name, guess=declared.guess * active, bounds=(0, declared.bounds[1] * active))


def _specialise(model: Model, options: ForcedOptions, setting: Setting) -> Model:
    assert isinstance(options.interval_days, int)
    model = replace(model, interval_starts=partition(setting.days, options.interval_days))
    return with_exposed_in_people(with_forcing(model, options.forcing), setting)


FSEIRD = replace(
    SEIRD,
    name="fseird",
    summary="SEIRD whose transmission falls interval by interval, for one whole wave under restrictions",
    source="Loli Piccolomini and Zama, PLoS ONE 15(8): e0237417",
    flows=(
        Infection("S", "E", rate="beta", infectious="I"),
        Transition("E", "I", rate="alpha"),
        Transition("I", "R", rate="(1 - f) / infectious_days"),
        Transition("I", "D", rate="f / infectious_days"),
    ),
    parameters=(
        Parameter("beta", "Transmission rate on the first day", (0, 10), 0.25, fixed=True, from_phase_one=True),
        replace(ALPHA, guess=0.1, per_interval=True),
        Parameter("f", "Share of removals that are deaths", FRACTION, 0.1, per_interval=True, limits=FRACTION),
        Parameter(
            "rho", "Rate of fall of transmission; at most 1 if rational", (0, 5), 0.9,
            per_interval=True, retries=(0.2, 0.04),
        ),
        Parameter("infectious_days", "Mean infectious period T", (1, 60), 20, fixed=True, limits=(0.01, 1e5)),
        INITIAL_EXPOSED,
    ),
    initial={**SEIRD.initial, "E": "initial_exposed"},
    reproduction="beta * infectious_days",
    options=ForcedOptions,
    specialise=_specialise,
    phase_one_days=15,
    default_days=91,
    example={"region": "Emilia-Romagna", "start": "2020-02-24", "end": "2020-05-24"},
)  # fmt: skip
