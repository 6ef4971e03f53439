"""Every source of examples, with its share of the learning."""

import csv
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, partial
from unittest import mock

import numpy as np

from benchmarks.data import SHARED, dpc
from benchmarks.degrade import bare, degraded
from benchmarks.learning import simulations
from benchmarks.learning.examples import Examples, served, varied
from epifit.data.dataset import Dataset
from epifit.data.periods import month_end
from epifit.data.readers.options import read_options
from epifit.data.readers.reader import read_dataset
from epifit.data.regions import NATION
from epifit.forecasting.predictors.pooling.panel import Panel, periods_in
from epifit.forecasting.projection import signals
from epifit.forecasting.reports.ladder import Ladder

SETS = ("flusight", "influcast", "us_covid", "first_wave")


@dataclass(frozen=True)
class Source:
    family: str  # what is left out together
    share: float  # 0 for examples that are only scored
    make: Callable[[np.random.Generator], Iterable[Examples]]


@cache
def published(name: str) -> Dataset:
    if name not in SETS:
        return read_dataset((SHARED / name).read_bytes(), read_options({"decimal": "point"}))
    about = json.loads((SHARED / "forecast-sets" / name / "set.json").read_text())
    options = read_options({"decimal": "point", "kinds": {about["series"]: about["kind"]}})
    return read_dataset((SHARED / "forecast-sets" / name / "reports.csv").read_bytes(), options)


def targets(name: str) -> list[dict[str, str]]:
    with (SHARED / "forecast-sets" / name / "targets.csv").open(newline="") as file:
        return [row | {"region": published(name).find(row["region"])} for row in csv.DictReader(file)]


def _rounds(name: str, _: np.random.Generator) -> Iterator[Examples]:
    """As the teams saw the data, with their revisions still to come."""
    rounds: dict[tuple[str, str], dict[str, None]] = {}
    for target in targets(name):
        rounds.setdefault((target["as_of"], target["origin"]), {})[target["region"]] = None
    for (as_of, origin), regions in rounds.items():
        for examples in served(published(name), date.fromisoformat(origin), date.fromisoformat(as_of), list(regions)):
            yield replace(examples, label=np.char.add(examples.label, f"|{as_of}"))


def _history(
    dataset: Callable[[], Dataset], name: str, count: int, step: str, rng: np.random.Generator
) -> Iterable[Examples]:
    data = dataset()
    cleaned = [signals(series).get(name) for series in data.regions.values()]
    last = data.end.toordinal() if step == "week" else int(month_end(np.array(data.end.toordinal()), -1))
    days = max(len(each.daily) for each in cleaned if each)
    panel = Panel.of(cleaned, next(filter(None, cleaned)), last, step, periods_in(days, step))
    return varied(panel, last, rng, count)


def _daily(
    dataset: Callable[[np.random.Generator], Dataset],
    count: int,
    regions: int,
    first: date,
    last: date,
    rng: np.random.Generator,
) -> Iterator[Examples]:
    """Some regions together, or one alone, at random origins."""
    data = dataset(rng)
    for offset in rng.integers(0, (last - first).days, count):
        names = rng.permutation(list(data.regions))[: rng.choice([1, 1, regions])].tolist()
        some = replace(data, histories={name: data.histories[name] for name in names})
        yield from served(some, first + timedelta(days=int(offset)))


def _hub_origins(_: np.random.Generator) -> Iterator[Examples]:
    for week in range(104):
        yield from served(dpc(), date(2021, 3, 6) + timedelta(weeks=week), None, ["Italia"], ["cases", "deaths"])


def _areas(rng: np.random.Generator) -> Dataset:
    """Sums of regions, which are as large and as smooth as a nation's series."""
    regions, areas = [each for name, each in dpc().regions.items() if name != NATION], []
    for number in range(14):
        parts = [regions[k] for k in rng.permutation(len(regions))[: rng.integers(6, 16)]]
        sums = {name: sum(part.columns[name] for part in parts) for name in dpc().histories[NATION].logs}
        areas.append(Dataset.of_days(f"Area {number}", regions[0].start, sums))
    return Dataset({name: history for area in areas for name, history in area.histories.items()}, areas[0].measures)


def _without_nowcasts(name: str, rng: np.random.Generator) -> Iterator[Examples]:
    with mock.patch.object(Ladder, "learn", return_value=None):
        yield from _rounds(name, rng)


def _file(name: str) -> Callable[[], Dataset]:
    return partial(published, name)


_ITALY = date(2020, 3, 10), date(2023, 4, 1)
_PROVINCES = "dpc/dati-province/dpc-covid19-ita-province.csv"


def real_data() -> list[Dataset]:
    """Every dataset that any source is made from."""
    return [dpc(), *map(published, (*SETS, "training/us-ili.csv", "training/europe-ili.csv", _PROVINCES))]


SOURCES = {
    "flusight": Source("flusight", 0.07, partial(_rounds, "flusight")),
    "influcast": Source("influcast", 0.03, partial(_rounds, "influcast")),
    "us_covid": Source("us_covid", 0.03, partial(_rounds, "us_covid")),
    "first_wave": Source("first_wave", 0.03, partial(_rounds, "first_wave")),
    "flusight's history": Source("flusight", 0.06, partial(_history, _file("flusight"), "admissions", 1500, "week")),
    "influcast's history": Source("influcast", 0.07, partial(_history, _file("influcast"), "ili", 2000, "week")),
    "us_covid's history": Source("us_covid", 0.08, partial(_history, _file("us_covid"), "admissions", 2000, "week")),
    "first_wave's days": Source(
        "first_wave",
        0.045,
        partial(_daily, lambda _: published("first_wave"), 700, 30, date(2020, 2, 20), date(2020, 5, 20)),
    ),
    "US visits": Source("training", 0.06, partial(_history, _file("training/us-ili.csv"), "visits", 2000, "week")),
    "US percent": Source("training", 0.05, partial(_history, _file("training/us-ili.csv"), "percent", 2000, "week")),
    "Europe": Source("training", 0.08, partial(_history, _file("training/europe-ili.csv"), "ili", 2500, "week")),
    "US months": Source("training", 0.015, partial(_history, _file("training/us-ili.csv"), "visits", 500, "month")),
    "Italy": Source("italy", 0.015, partial(_daily, lambda _: dpc(), 260, 12, *_ITALY)),
    "Italy, later": Source("italy", 0.015, partial(_daily, lambda _: dpc(), 120, 14, _ITALY[1], date(2024, 12, 20))),
    "Italy, cases and deaths": Source("italy", 0.016, partial(_daily, lambda _: bare(dpc()), 700, 14, *_ITALY)),
    "Italy, rough": Source(
        "italy", 0.02, partial(_daily, lambda rng: degraded(dpc(), int(rng.integers(1000))), 1000, 14, *_ITALY)
    ),
    "Italy's weekly cases": Source("italy", 0.01, partial(_history, dpc, "cases", 700, "week")),
    "Italy's weekly beds": Source("italy", 0.006, partial(_history, dpc, "hospitalized", 400, "week")),
    "provinces": Source(
        "italy", 0.008, partial(_daily, lambda _: published(_PROVINCES), 300, 30, date(2020, 3, 9), date(2020, 7, 20))
    ),
    "outbreaks": Source("simulations", 0.1, lambda rng: simulations.outbreaks(rng, 1200)),
    "seasons": Source("simulations", 0.05, lambda rng: simulations.seasons(rng, 1000)),
    "waves": Source("simulations", 0.16, lambda rng: simulations.waves(rng, 1200)),
    "steady": Source("simulations", 0.03, lambda rng: simulations.steady(rng, 600)),
    "Italy's areas": Source("italy", 0.025, partial(_daily, _areas, 330, 6, *_ITALY)),
    **{f"{name}, no nowcast": Source(name, 0, partial(_without_nowcasts, name)) for name in SETS[:3]},
    "hub": Source("italy", 0, _hub_origins),
}
