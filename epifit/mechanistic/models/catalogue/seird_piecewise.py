"""This is SEIRD with its own rates in each interval, in one continuous trajectory, so that β can also rise."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from epifit.data.series import RegionData
from epifit.mechanistic.models.catalogue.fseird import INITIAL_EXPOSED, with_exposed_in_people
from epifit.mechanistic.models.catalogue.seird import ALPHA, BETA, GAMMA_D, GAMMA_R, SEIRD
from epifit.mechanistic.models.declaration import Model, Setting
from epifit.mechanistic.models.options import DaysOrList, Options, partition
from epifit.support.arrays import Array, interpolated


class PiecewiseOptions(Options):
    interval_days: DaysOrList = Field([7, 14, 21, 28], description="The length Δ of an interval")


def _observed_rates(series: RegionData, starts: tuple[int, ...], population: float) -> dict[str, Array]:
    """Give each interval's flows over its person-days of infection, as a start for the fit."""
    active, recovered, deaths = (interpolated(series.columns[name]) for name in SEIRD.fits)
    edges = [*starts, series.days - 1]
    cases = active + recovered + deaths
    exposure = np.maximum(np.add.reduceat((active[:-1] + active[1:]) / 2, starts), 1)
    susceptible = np.maximum(1 - cases[edges[:-1]] / population, 0.01)
    return {
        "beta": np.diff(cases[edges]) / exposure / susceptible,
        "gamma_r": np.diff(recovered[edges]) / exposure,
        "gamma_d": np.diff(deaths[edges]) / exposure,
    }


def _specialise(model: Model, options: PiecewiseOptions, setting: Setting) -> Model:
    assert isinstance(options.interval_days, int)
    starts = partition(setting.days, options.interval_days)
    if setting.series and starts:
        for name, guess in _observed_rates(setting.series, starts, setting.population).items():
            model = model.changing(name, guess=guess)
    return with_exposed_in_people(replace(model, interval_starts=starts), setting)


SEIRD_PIECEWISE = replace(
    SEIRD,
    name="seird_piecewise",
    summary="SEIRD with its own rates in each interval, for several waves or a series of any length",
    source=None,
    parameters=(
        replace(BETA, per_interval=True),
        replace(ALPHA, guess=1 / 3, fixed=True),
        replace(GAMMA_R, per_interval=True),
        replace(GAMMA_D, per_interval=True),
        replace(INITIAL_EXPOSED, guess=0.5, fixed=False),
    ),
    initial={**SEIRD.initial, "E": "initial_exposed"},
    reproduction="beta * s / (gamma_r + gamma_d)",
    options=PiecewiseOptions,
    specialise=_specialise,
    default_days=91,
    example={"region": "Italia", "start": "2020-09-01", "end": "2021-06-30"},
)
