"""This is SEIR whose transmission is scaled by a social-distancing curve ρ(t)."""

from dataclasses import replace
from datetime import date
from typing import Annotated

from pydantic import Field

from epifit.data.fields import Share
from epifit.data.regions import territory
from epifit.mechanistic.engine.forcing import Spline
from epifit.mechanistic.models.catalogue.seird import ALPHA, BETA
from epifit.mechanistic.models.catalogue.textbook import GAMMA, SEIR
from epifit.mechanistic.models.declaration import FRACTION, Model, Parameter, Setting
from epifit.mechanistic.models.options import Options
from epifit.support.errors import InputError

# A reconstruction, since the paper gives its curve only as a figure: knots on the dates of the decrees,
# with values fitted to the national series under the paper's parameters.
ITALY_2020 = {
    date(2020, 2, 24): 1.0,
    date(2020, 3, 1): 0.68,
    date(2020, 3, 4): 0.57,
    date(2020, 3, 9): 0.49,
    date(2020, 3, 11): 0.47,
    date(2020, 3, 22): 0.35,
    date(2020, 3, 29): 0.29,
}
KNOT_DAYS = 14


class DistancingOptions(Options):
    distancing: Share | Annotated[dict[date, Share | None], Field(min_length=1, max_length=200)] | None = Field(
        None,
        description="A constant, or dates with values, where null is estimated. By default a reconstructed curve "
        "for Italy up to 2020-03-29, and elsewhere knots two weeks apart, all estimated but the first",
    )


def _knots(options: DistancingOptions, setting: Setting) -> dict[int, float | None]:
    curve, series = options.distancing, setting.history and setting.history.between(setting.start, setting.history.end)
    if curve is None and series and territory(series.region) and min(ITALY_2020) <= series.start:
        curve = dict(ITALY_2020) if series.end <= max(ITALY_2020) else None
    if isinstance(curve, dict):
        knots = {(when - setting.start).days: value for when, value in sorted(curve.items())}
        if any(value is None and not (series and 0 <= day < setting.days) for day, value in knots.items()):
            cause = "A null value is estimated, which needs data for its date."
            raise InputError("options.distancing", cause, "Give it a number, or move it into the fitted days.")
        return knots
    if curve is None and series:
        # Only the product with β can be identified, so the first knot is the unit. The last is at the end.
        days = range(setting.days - 1, KNOT_DAYS // 2 - 1, -KNOT_DAYS)
        return {0: 1.0} | dict.fromkeys(sorted(days))
    return {0: 1.0 if curve is None else curve}


def _specialise(model: Model, options: DistancingOptions, setting: Setting) -> Model:
    return model.changing("distancing", dated=_knots(options, setting))


SEIR_SD = replace(
    SEIR,
    name="seir_sd",
    summary="SEIR with a social-distancing curve, for the peak and decline of active cases",
    source="De Falco, Della Cioppa, Scafuri and Tarantino, 2020",
    parameters=(
        replace(BETA, bounds=(0, 5), guess=1.0),
        replace(ALPHA, bounds=(1 / 14, 1 / 3), guess=0.2),
        replace(GAMMA, bounds=(1 / 14, 1 / 2), guess=0.2),
        Parameter("distancing", "ρ at each knot of the option distancing", FRACTION, 0.6, fixed=True, limits=FRACTION),
    ),
    forcing=Spline(("distancing",)),
    fits=("active",),
    reproduction="beta / gamma",
    options=DistancingOptions,
    specialise=_specialise,
    optimizer="differential_evolution",
    default_days=35,
    example={"region": "Italia", "start": "2020-02-24", "end": "2020-03-29", "horizon_days": 90},
)
