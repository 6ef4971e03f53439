"""What a trial asks: rounds of forecasts from one origin, each with the targets that it is scored on."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np

from benchmarks.hub import ensemble
from epifit.data.dataset import Dataset
from epifit.data.kinds import Step
from epifit.data.periods import DAYS_IN, WEEK, forecast_step, steps_from
from epifit.data.regions import NATION
from epifit.evaluation.scoring import MEASURES, outcomes, scores
from epifit.support.arrays import Array
from training.real_data import dpc
from training.sets import peaks, published, targets

BANDS = {"near": 31, "middle": 93, "far": 400}  # days ahead, at most
_QUIET_WEEKS_AHEAD = 4


@dataclass(frozen=True)
class Target:
    """The sum of the periods `first` to `last` after the origin, or else their peak."""

    slice: str
    region: str
    first: int
    last: int
    truth: float
    reference: dict[str, float]  # another forecaster's scores, by measure
    so_far: tuple[float, ...] | None = None  # for a peak, the season's reports up to the origin
    peak_at: int = 0  # its position in the season
    weight: float = 1.0


@dataclass(frozen=True)
class Round:
    set: str  # that must be left out of the learning
    dataset: Dataset
    series: str
    end: date
    as_of: date | None
    targets: list[Target]

    @property
    def regions(self) -> list[str]:
        return list(dict.fromkeys(target.region for target in self.targets))

    @property
    def periods(self) -> int:
        return max(target.last for target in self.targets)

    @property
    def step(self) -> Step:
        return forecast_step(next(iter(self.dataset.regions.values())).step)

    def history(self, region: str, periods: int) -> Array:
        """Give a region's last weeks or months as they were then published, with NaN where there was no report."""
        series = self.dataset.seen(region, self.end, self.as_of)
        edges = steps_from(self.end.toordinal(), self.step, np.arange(-periods, 1))
        return outcomes(series, self.series, edges) if series else np.full(periods, np.nan)


def _by_round(rows: list[dict[str, str]]) -> dict[tuple[date, date | None], list[dict[str, str]]]:
    found = defaultdict(list)
    for row in rows:
        as_of = date.fromisoformat(row["as_of"]) if "as_of" in row else None
        found[date.fromisoformat(row["origin"]), as_of].append(row)
    return found


def _days_after(origin: date, day: str) -> int:
    return (date.fromisoformat(day) - origin).days


def _reference(row: dict[str, str]) -> dict[str, float]:
    return {"wis": float(row["wis"]), "log_wis": float(row["log_wis"])}


def hub_rounds(name: str) -> Iterator[Round]:
    """Give a forecast set's rounds as the teams saw them, with the revisions still to come."""
    (series,) = published(name).measures
    for (origin, as_of), rows in _by_round(targets(name)).items():
        weeks = [_days_after(origin, row["date"]) // WEEK for row in rows]
        wanted = [
            Target("weeks", row["region"], week, week, float(row["truth"]), _reference(row))
            for row, week in zip(rows, weeks, strict=True)
        ]
        yield Round(name, published(name), series, origin, as_of, wanted)


def european_hub_rounds(series: str) -> Iterator[Round]:
    """Give the rounds in which the European hub's ensemble forecast Italy."""
    by_origin = defaultdict(list)
    for asked, quantiles in ensemble().items():
        if asked.series == series:
            truth = asked.truth()
            reference = dict(zip(MEASURES, scores(quantiles[None], np.array([truth]))[0], strict=True))
            by_origin[asked.origin].append(Target("weeks", NATION, asked.weeks, asked.weeks, truth, reference))
    return (Round("dpc", dpc(), series, origin, None, wanted) for origin, wanted in sorted(by_origin.items()))


def season_rounds(name: str) -> Iterator[Round]:
    """Give a season set's rounds, which look a year ahead beside hhh4."""
    dataset = published(name)
    period_days = DAYS_IN[next(iter(dataset.regions.values())).step]
    for (origin, _), rows in _by_round(targets(name)).items():
        wanted = []
        for row in rows:
            days = _days_after(origin, row["date"])
            last = round(days / period_days)
            band, first = (band_of(days), last) if row["target"] == "value" else ("total", 1)
            wanted.append(Target(band, row["region"], first, last, float(row["truth"]), _reference(row)))
        yield Round(name, dataset, "new_cases", origin, None, wanted)


def band_of(days_ahead: float) -> str:
    return next(band for band, most in BANDS.items() if days_ahead <= most)


def flusight_peak_rounds() -> Iterator[Round]:
    """Give the rounds in which FluSight's ensemble forecast a peak that was still to come."""
    for (origin, as_of), rows in _by_round(peaks()).items():
        asked = Round("flusight", published("flusight"), "admissions", origin, as_of, [])
        for row in rows:
            first, last, peak = (_days_after(origin, row[day]) // WEEK for day in ("first", "last", "peak_date"))
            so_far = tuple(np.nan_to_num(asked.history(row["region"], max(1 - first, 0))))
            reference = {"rps": float(row["week_rps"]), "log_wis": float(row["size_log_wis"])}
            size = float(row["peak_size"])
            target = Target("peak", row["region"], max(first, 1), last, size, reference, so_far, peak - first)
            asked.targets.append(target)
        yield asked


def quiet_rounds(name: str) -> Iterator[Round]:
    """Give a place set's rounds, which ask whether districts with no recent case will have one."""
    dataset = published(name)
    for (origin, _), rows in _by_round(targets(name)).items():
        edges = origin.toordinal() + WEEK * np.array([0, _QUIET_WEEKS_AHEAD])
        wanted = []
        for row in rows:
            (cases,) = outcomes(dataset.regions[row["region"]], "new_cases", edges)
            reference = {"log_loss": log_loss(float(row["alone"]), bool(cases))}
            weight = float(row["weight"])
            wanted.append(Target("quiet", row["region"], 1, _QUIET_WEEKS_AHEAD, cases, reference, weight=weight))
        yield Round(name, dataset, "new_cases", origin, None, wanted)


def log_loss(chance: float, happened: bool, least_chance: float = 1e-3) -> float:
    return -float(np.log(max(chance if happened else 1 - chance, least_chance)))
