"""The generalised SEIR runs in whole days, with a protected group P and confirmed cases Q that end in H or D."""

import numpy as np

from epifit.data.series import RegionData
from epifit.mechanistic.engine.flows import Infection, Transition
from epifit.mechanistic.models.catalogue.seasonality import SEASONALITY, SeasonalOptions, seasonal
from epifit.mechanistic.models.declaration import FRACTION, PEOPLE, Model, Parameter, Setting
from epifit.support.arrays import interpolated


def _daily_rate(series: RegionData, name: str) -> dict[int, float | None]:
    """Give each day's rise in a series over active, and from the last day on its mean of the last 7."""
    active, total = interpolated(series.columns["active"])[:-1], series.columns[name]
    rates = np.clip(np.diff(interpolated(total)) / np.where(active > 0, active, np.nan), 0, 1)
    rates[np.flatnonzero(np.isfinite(total))[-1] :] = np.nan
    recent = rates[np.isfinite(rates)][-7:]
    held = float(recent.mean()) if len(recent) else 0.0
    return dict(enumerate([*np.nan_to_num(rates).tolist(), held]))


def _specialise(model: Model, options: SeasonalOptions, setting: Setting) -> Model:
    if series := setting.series:
        active = series.columns["active"][0]
        # The paper's 5,000 is about 20 times the active cases of its first day. E and I must also fit into S.
        room = max((setting.population - series.latest("cases")) / 4, 2)
        most = min(max(5000, 20 * active), room)
        model = model.changing("initial_infectious", bounds=(1, most), guess=max(active, 1))
        model = model.changing("cure_rate", dated=_daily_rate(series, "recovered"))
        model = model.changing("mortality_rate", dated=_daily_rate(series, "deaths"))
    elif setting.history:
        model = model.changing("initial_infectious", bounds=(1, max(setting.population / 8, 2)))
    return seasonal(model, options, setting)


GSEIR = Model(
    name="gseir",
    summary="SEIR with growing protection and quarantine, for the end date and final size of one wave",
    source="Mangoni and Pistilli, April 2020",
    compartments=("S", "P", "E", "I", "Q", "H", "D"),
    flows=(
        Transition("S", "P", rate="alpha"),
        Infection("S", "E", rate="beta", infectious="I"),
        Transition("E", "I", rate="gamma"),
        Transition("I", "Q", rate="delta"),
        Transition("Q", "H", rate="cure_rate"),
        Transition("Q", "D", rate="mortality_rate"),
    ),
    discrete=True,
    parameters=(
        Parameter("alpha", "Share of S that becomes protected each day", (0, 0.2), 0.04, limits=FRACTION),
        Parameter("beta", "Transmission rate, per day", (0, 1), 0.8),
        Parameter("gamma", "Share of E that becomes infectious each day", FRACTION, 0.61, fixed=True, limits=FRACTION),
        Parameter("delta", "Share of I that is quarantined each day", (0.1, 1), 0.3, limits=FRACTION),
        Parameter(
            "initial_infectious", "I on the first day; the bound grows with active", (1, 5000), 100, limits=PEOPLE
        ),
        Parameter("exposed_ratio", "E over I on the first day", (0.7, 2), 1.2),
        Parameter(
            "cure_rate", "Daily recoveries over active, as observed", FRACTION, 0.03, fixed=True, limits=FRACTION
        ),
        Parameter(
            "mortality_rate", "Daily deaths over active, as observed", FRACTION, 0.01, fixed=True, limits=FRACTION
        ),
        SEASONALITY,
    ),
    initial={
        "E": "exposed_ratio * initial_infectious",
        "I": "initial_infectious",
        "Q": "active",
        "H": "recovered",
        "D": "deaths",
    },
    observes={"active": "Q", "recovered": "H", "deaths": "D", "cases": "Q + H + D"},
    fits=("cases",),
    reproduction="beta / delta * (1 - alpha) ** t",
    inflection="log(delta / beta) / log(1 - alpha)",
    options=SeasonalOptions,
    specialise=_specialise,
    optimizer="simulated_annealing",
    default_days=35,
    example={"region": "Italia", "start": "2020-02-24", "end": "2020-03-30", "holdout_days": 3, "horizon_days": 90},
)
