"""This module lists every source of examples, with its share of the learning."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
from numpy.random import Generator

from training.examples import Case, Examples
from training.simulations.bursts import bursts
from training.simulations.endemic import endemic
from training.simulations.flares import flares
from training.simulations.outbreaks import outbreaks
from training.simulations.rare import rare
from training.simulations.recurrent import recurrent
from training.simulations.seasons import seasons
from training.simulations.steady import steady
from training.simulations.waves import waves
from training.varying import as_published, by_day, districts, varied

_FIRST_WAVE = date(2020, 2, 20), date(2020, 4, 25)
_PROVINCES = date(2020, 3, 11), date(2020, 7, 20)
_PANDEMIC = date(2020, 3, 11), date(2023, 4, 1)
_AFTERWARDS = date(2023, 4, 1), date(2024, 12, 20)
_ITALYS_SERIES = (
    "cases",
    "cases",
    "deaths",
    "deaths",
    "hospitalized",
    "intensive_care",
    "active",
    "recovered",
    "tests",
)
WEEKLY_DISEASES = {"campylobacter": 600, "norovirus": 500, "dengue_cities": 1500, "chikungunya": 700, "cholera": 600}


@dataclass(frozen=True)
class Source:
    set: str | None  # None for simulations
    share: float
    make: Callable[[Generator], Iterable[Case]]


def _history(name: str, series: str, share: float, origins: int, **variations: object) -> Source:
    return Source(name, share, partial(varied, name, series, origins=origins, **variations))


def _days(name: str, series: tuple[str, ...], share: float, between: tuple[date, date], origins: int) -> Source:
    days = range(*(day.toordinal() for day in between))
    return Source(name, share, partial(by_day, name, series, origins=origins, days=days))


def _districts(name: str, share: float, origins: int) -> Source:
    return Source(name, share, partial(districts, name, origins=origins, regions=150, kept=150))


SOURCES = {
    "flusight's rounds": Source("flusight", 0.04, partial(as_published, "flusight")),
    "influcast's rounds": Source("influcast", 0.015, partial(as_published, "influcast")),
    "us_covid's rounds": Source("us_covid", 0.015, partial(as_published, "us_covid")),
    "flusight": _history("flusight", "admissions", share=0.07, origins=1500),
    "influcast": _history("influcast", "ili", share=0.05, origins=1500, syndromic=True),
    "us_covid": _history("us_covid", "admissions", share=0.05, origins=1500),
    "US visits": _history("us_ili", "visits", share=0.08, origins=2000, syndromic=True),
    "US percent": _history("us_ili", "percent", share=0.11, origins=3000, syndromic=True),
    "Europe": _history("europe_ili", "ili", share=0.1, origins=2500),
    "US months": _history("us_ili", "visits", share=0.015, origins=400, step="month", syndromic=True),
    "first_wave": _days("first_wave", ("new_cases",), share=0.07, between=_FIRST_WAVE, origins=1500),
    "Italy": _days("dpc", _ITALYS_SERIES, share=0.06, between=_PANDEMIC, origins=2200),
    "Italy, later": _days("dpc", _ITALYS_SERIES, share=0.02, between=_AFTERWARDS, origins=500),
    "provinces": _days("provinces", ("cases",), share=0.008, between=_PROVINCES, origins=200),
    **{name: _history(name, "new_cases", share=0.03, origins=origins) for name, origins in WEEKLY_DISEASES.items()},
    **{
        f"{name}'s months": _history(name, "new_cases", share=0.005, origins=origins // 3, step="month")
        for name, origins in WEEKLY_DISEASES.items()
    },
    "dengue_thailand": _history("dengue_thailand", "new_cases", share=0.03, origins=800, step="month"),
    "measles_germany": _districts("measles_germany", share=0.03, origins=200),
    "measles_us": _districts("measles_us", share=0.01, origins=80),
    "outbreaks": Source(None, share=0.3, make=partial(outbreaks, batches=2000)),
    "seasons": Source(None, share=0.32, make=partial(seasons, datasets=2800)),
    "cycles": Source(None, share=0.14, make=partial(seasons, datasets=1200, cyclic=True)),
    "waves": Source(None, share=0.26, make=partial(waves, batches=3000)),
    "steady": Source(None, share=0.24, make=partial(steady, batches=1000)),
    "endemic": Source(None, share=0.16, make=partial(endemic, datasets=1800)),
    "bursts": Source(None, share=0.12, make=partial(bursts, datasets=1500)),
    "recurrent": Source(None, share=0.16, make=partial(recurrent, datasets=1200)),
    "flares": Source(None, share=0.03, make=partial(flares, batches=400)),
    "rare": Source(None, share=0.12, make=partial(rare, datasets=1500)),
}

# Those from whose errors the paths' dependence is learnt.
WHOLE_YEARS = ("flusight", "us_covid", "US visits", "US percent", "Europe", *WEEKLY_DISEASES)


def generator_of(name: str) -> Generator:
    """Each source has its own, so that a change to one leaves the others' examples as they were."""
    return np.random.default_rng(zlib.crc32(name.encode()))


def keep_examples(folder: Path, name: str) -> Path:
    """Make a source's examples, unless the folder has them."""
    path = folder / f"{name}.npz"
    if not path.exists():
        rng = generator_of(name)
        np.savez(path, **asdict(Examples.joined(Examples.of(case, rng) for case in SOURCES[name].make(rng))))
    return path


def examples_of(folder: Path, name: str) -> Examples:
    with np.load(keep_examples(folder, name)) as stored:
        return Examples(**stored)
