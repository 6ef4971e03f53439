"""Every source of examples, with its share of the learning."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from benchmarks.data import dpc
from benchmarks.degrade import bare, degraded
from benchmarks.learning.examples import Examples
from benchmarks.learning.replaying import (
    european_hub_rounds,
    peak_rounds,
    random_days,
    rounds,
    rounds_without_nowcasts,
    season_rounds,
)
from benchmarks.learning.sets import HUB_SETS, SEASON_SETS, published
from benchmarks.learning.simulations.endemic import endemic
from benchmarks.learning.simulations.flares import flares
from benchmarks.learning.simulations.outbreaks import outbreaks
from benchmarks.learning.simulations.recurrent import recurrent
from benchmarks.learning.simulations.seasons import seasons
from benchmarks.learning.simulations.steady import steady
from benchmarks.learning.simulations.waves import waves
from benchmarks.learning.varying import varied
from epifit.data.dataset import Dataset
from epifit.data.regions import NATION

_FIRST_WAVE = date(2020, 2, 20), date(2020, 5, 20)
_PROVINCES = date(2020, 3, 9), date(2020, 7, 20)
_PANDEMIC = date(2020, 3, 10), date(2023, 4, 1)
_AFTERWARDS = date(2023, 4, 1), date(2024, 12, 20)
_AREAS, _REGIONS_IN_AREA = 14, (6, 16)
_WEEKLY_DISEASES = {"campylobacter": 900, "norovirus": 900, "dengue_cities": 1800, "chikungunya": 1200, "cholera": 1200}
_WHOLE_YEARS = 60  # origins of each set
_ROUGH_SEEDS = 1000  # those from here on are left to `make skill` and the tests


@dataclass(frozen=True)
class Source:
    set: str | None  # None for simulations
    share: float  # 0 for examples that are only scored
    make: Callable[[Generator], Iterable[Examples]]


def _rounds(name: str, share: float) -> Source:
    return Source(name, share, partial(rounds, name))


def _history(name: str, series: str, share: float, origins: int, step: str = "week") -> Source:
    return Source(name, share, partial(varied, name, series, origins=origins, step=step))


def _days(
    name: str,
    share: float,
    between: tuple[date, date],
    origins: int,
    regions: int,
    remade: Callable[[Generator], Dataset] | None = None,
) -> Source:
    make = remade or (lambda _: published(name))
    return Source(name, share, partial(random_days, make, origins=origins, regions=regions, between=between))


def _cases_and_deaths(_: Generator) -> Dataset:
    return bare(dpc())


def _roughly_reported(rng: Generator) -> Dataset:
    return degraded(dpc(), seed=int(rng.integers(_ROUGH_SEEDS)))


def _areas(rng: Generator) -> Dataset:
    """Sums of regions, which are as large and as smooth as a nation's series."""
    regions = [series for name, series in dpc().regions.items() if name != NATION]
    histories = {}
    for number in range(_AREAS):
        shuffled = rng.permutation(len(regions))
        parts = [regions[index] for index in shuffled[: rng.integers(*_REGIONS_IN_AREA)]]
        sums = {name: sum(part.columns[name] for part in parts) for name in dpc().histories[NATION].logs}
        area = Dataset.of_days(f"Area {number}", regions[0].start, sums)
        histories |= area.histories
    return Dataset(histories, area.measures)


def _whole_years(name: str, series: str) -> Source:
    return Source(name, share=0, make=partial(varied, name, series, origins=_WHOLE_YEARS, every_horizon=True))


# Examples with every horizon, from whose errors the paths' dependence is learnt.
WHOLE_YEARS = {
    f"{name}'s whole years": _whole_years(name, series)
    for name, series in {
        "flusight": "admissions",
        "us_covid": "admissions",
        "us_ili": "visits",
        "europe_ili": "ili",
        **dict.fromkeys(_WEEKLY_DISEASES, "new_cases"),
    }.items()
}

SOURCES = {
    "flusight": _rounds("flusight", share=0.07),
    "influcast": _rounds("influcast", share=0.03),
    "us_covid": _rounds("us_covid", share=0.03),
    "first_wave": _rounds("first_wave", share=0.03),
    "flusight's history": _history("flusight", "admissions", share=0.06, origins=1500),
    "influcast's history": _history("influcast", "ili", share=0.07, origins=2000),
    "us_covid's history": _history("us_covid", "admissions", share=0.08, origins=2000),
    "first_wave's days": _days("first_wave", share=0.045, between=_FIRST_WAVE, origins=700, regions=30),
    "US visits": _history("us_ili", "visits", share=0.06, origins=2000),
    "US percent": _history("us_ili", "percent", share=0.05, origins=2000),
    "Europe": _history("europe_ili", "ili", share=0.08, origins=2500),
    "US months": _history("us_ili", "visits", share=0.015, origins=500, step="month"),
    "Italy": _days("dpc", share=0.015, between=_PANDEMIC, origins=260, regions=12),
    "Italy, later": _days("dpc", share=0.015, between=_AFTERWARDS, origins=120, regions=14),
    "Italy, cases and deaths": _days(
        "dpc", share=0.016, between=_PANDEMIC, origins=700, regions=14, remade=_cases_and_deaths
    ),
    "Italy, rough": _days("dpc", share=0.02, between=_PANDEMIC, origins=1000, regions=14, remade=_roughly_reported),
    "Italy's weekly cases": _history("dpc", "cases", share=0.01, origins=700),
    "Italy's weekly beds": _history("dpc", "hospitalized", share=0.006, origins=400),
    "provinces": _days("provinces", share=0.008, between=_PROVINCES, origins=300, regions=30),
    "outbreaks": Source(None, share=0.15, make=partial(outbreaks, batches=1200)),
    "seasons": Source(None, share=0.05, make=partial(seasons, datasets=1000)),
    "waves": Source(None, share=0.16, make=partial(waves, batches=1200)),
    "steady": Source(None, share=0.045, make=partial(steady, batches=600)),
    "Italy's areas": _days("dpc", share=0.025, between=_PANDEMIC, origins=330, regions=6, remade=_areas),
    **{
        f"{name}'s weeks": _history(name, "new_cases", share=0.03, origins=origins)
        for name, origins in _WEEKLY_DISEASES.items()
    },
    **{
        f"{name}'s months": _history(name, "new_cases", share=0.006, origins=origins // 3, step="month")
        for name, origins in _WEEKLY_DISEASES.items()
    },
    "dengue_thailand's months": _history("dengue_thailand", "new_cases", share=0.03, origins=1000, step="month"),
    "endemic": Source(None, share=0.06, make=partial(endemic, datasets=1200)),
    "recurrent": Source(None, share=0.05, make=partial(recurrent, datasets=800)),
    "flares": Source(None, share=0.005, make=partial(flares, batches=400)),
    **WHOLE_YEARS,
    **{f"{name}, scored": Source(name, share=0, make=partial(season_rounds, name)) for name in SEASON_SETS},
    "peaks": Source("flusight", share=0, make=peak_rounds),
    **{f"{name}, no nowcast": Source(name, share=0, make=partial(rounds_without_nowcasts, name)) for name in HUB_SETS},
    "hub": Source("dpc", share=0, make=european_hub_rounds),
}
LEARNT_FROM = [name for name, source in SOURCES.items() if source.share]


def seed_of(name: str) -> int:
    """Each source has its own, so that a change to one leaves the others' examples as they were."""
    return zlib.crc32(name.encode())


def keep_examples(folder: Path, name: str) -> Path:
    """Make a source's examples, unless the folder has them."""
    path = folder / f"{name}.npz"
    if not path.exists():
        examples = Examples.joined(SOURCES[name].make(np.random.default_rng(seed_of(name))))
        np.savez(path, **asdict(examples))
    return path


def examples_of(folder: Path, name: str) -> Examples:
    with np.load(keep_examples(folder, name)) as stored:
        return Examples(**stored)
