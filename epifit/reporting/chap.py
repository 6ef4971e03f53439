"""This module reads the tables of DHIS2's Climate Health Analytics Platform (CHAP), and writes its samples of paths."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from epifit.data.dataset import Dataset
from epifit.data.io.options import read_options
from epifit.data.io.reader import read_dataset
from epifit.data.kinds import Step
from epifit.data.named import NamedData
from epifit.data.periods import WEEK, month_end
from epifit.data.series import RegionData
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.requests import CalibrationRequest
from epifit.forecasters.runner import Runner
from epifit.reporting.borrowing import Lender, Place, borrowed
from epifit.support.arrays import Array, shortest, significant
from epifit.support.errors import InputError, quote
from epifit.support.limits import Limits, limits_in_force

_PERIOD, _LOCATION, _CASES = "time_period", "location", "disease_cases"
_NO_COVARIATES = (_PERIOD, _LOCATION, _CASES, "population", "parent", "")  # the last is pandas' index
_MISSING = ("", "nan", "na")
_SUNDAY = 7

_DAY = re.compile(r"\d{4}-\d\d-\d\d|\d{8}")
_MONTH = re.compile(r"(\d{4})-?(\d\d)")
_NUMBERED_WEEK = re.compile(r"(\d{4})-?(W|SunW|S)(\d\d?)")


class Period(NamedTuple):
    step: Step
    end: date


def period_of(text: str) -> Period:
    """Read 2024-03, 202403, 2024-W10, 2024W10, 2024-S10 (from its Sunday), 2024-03-04/2024-03-10 or 2024-03-04."""
    first, _, last = text.partition("/")
    if last and (date.fromisoformat(last) - date.fromisoformat(first)).days == WEEK - 1:
        return Period("week", date.fromisoformat(last))
    if _DAY.fullmatch(text):
        return Period("day", date.fromisoformat(text))
    if month := _MONTH.fullmatch(text):
        its_first = date(int(month[1]), int(month[2]), 1)
        return Period("month", date.fromordinal(int(month_end(np.array(its_first.toordinal())))))
    if week := _NUMBERED_WEEK.fullmatch(text):
        sunday = date.fromisocalendar(int(week[1]), int(week[3]), _SUNDAY)
        return Period("week", sunday if week[2] == "W" else sunday + timedelta(days=WEEK - 1))
    raise ValueError(text)


@dataclass(frozen=True)
class Table:
    """It is one of CHAP's files. `field` names it in errors."""

    field: str
    rows: list[dict[str, str]]
    periods: list[Period]

    @classmethod
    def read(cls, path: Path, field: str, with_cases: bool = True) -> "Table":
        try:
            reader = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8-sig")), restval="", strict=True)
            rows, header = list(reader), reader.fieldnames or ()
        except (OSError, UnicodeError, csv.Error) as error:
            raise InputError(
                field, f"{quote(path, 200)} cannot be read: {error}.", "Give a CSV file in UTF-8."
            ) from None
        for name in (_PERIOD, _LOCATION, *([_CASES] if with_cases else [])):
            if name not in header:
                raise InputError(field, f"It has no column {name}.", "Give a file as CHAP writes it.")
        if not rows:
            raise InputError(field, "It has no rows.", "Give a file as CHAP writes it.")
        periods = [_period_in(row[_PERIOD], field) for row in rows]
        if len({period.step for period in periods}) > 1:
            raise InputError(field, f"Its {_PERIOD} mixes days, weeks or months.", "Keep to one of them.")
        return cls(field, rows, periods)

    @property
    def covariates(self) -> list[str]:
        """Give the other columns that hold numbers."""
        others = (name for name in self.rows[0] if name and name not in _NO_COVARIATES and "Unnamed" not in name)
        return [name for name in others if _are_numbers([row[name] for row in self.rows])]

    @property
    def regions(self) -> dict[str, str]:
        """Give a plain name for each location, so that two which are spelt nearly alike stay apart."""
        locations = dict.fromkeys(row[_LOCATION] for row in self.rows)
        return {location: f"Location {number}" for number, location in enumerate(locations, 1)}

    @property
    def populations(self) -> dict[str, float]:
        """Give each location's last population that is a positive number."""
        given = ((row[_LOCATION], row.get("population", "")) for row in self.rows)
        return {location: float(text) for location, text in given if _are_numbers([text]) and 0 < float(text) < np.inf}

    def dataset(self, limits: Limits | None = None) -> Dataset:
        covariates = {f"covariate_{number}": name for number, name in enumerate(self.covariates, 1)}
        regions, text = self.regions, io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["date", "region", _CASES, *covariates])
        for row, period in zip(self.rows, self.periods, strict=True):
            cells = (
                "" if row[name].strip().lower() in _MISSING else row[name] for name in (_CASES, *covariates.values())
            )
            writer.writerow([period.end, regions[row[_LOCATION]], *cells])
        kinds = {_CASES: "count"} | dict.fromkeys(covariates, "covariate")
        options = {"kinds": kinds, "period": self.periods[0].step, "dated_by": "end", "decimal": "point"}
        try:
            return read_dataset(text.getvalue().encode(), read_options(options), limits or limits_in_force())
        except InputError as error:
            raise InputError(self.field, error.cause, error.remedy) from None


def _period_in(text: str, field: str) -> Period:
    try:
        return period_of(text.strip())
    except ValueError:
        remedy = "Write a month as 2024-03, and a week as 2024-W10 or 2024-03-04/2024-03-10."
        raise InputError(field, f"{quote(text)} is no {_PERIOD}.", remedy) from None


def _are_numbers(cells: Sequence[str]) -> bool:
    try:
        return bool([float(cell) for cell in cells if cell.strip().lower() not in _MISSING])
    except ValueError:
        return False


class Predictions(NamedTuple):
    text: str  # the file
    warnings: list[str]


def predictions(
    historic: Table, future: Table, options: Mapping[str, object], samples: int, limits: Limits
) -> Predictions:
    """Give a row for each of `future`'s. A sample's number is one path, through all the periods of its location."""
    step = historic.periods[0].step
    if future.periods[0].step != step:
        cause = f"It is by {future.periods[0].step}, and the history is by {step}."
        raise InputError(future.field, cause, "Give both in the same periods.")
    ends: dict[str, list[date]] = {}
    for row, period in zip(future.rows, future.periods, strict=True):
        ends.setdefault(row[_LOCATION], []).append(period.end)
    populations = historic.populations | future.populations
    runner = Runner(NamedData.of(historic.dataset(limits)), CalibrationRequest(options=dict(options)), limits)
    forecaster = _Sampler(runner, historic.regions, populations, step, samples, [])
    by_location = forecaster.samples_of(ends)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")  # CHAP joins on the locations, so they are written as they came
    writer.writerow([_PERIOD, _LOCATION, *(f"sample_{number}" for number in range(samples))])
    for row, period in zip(future.rows, future.periods, strict=True):
        values = shortest(significant(by_location[row[_LOCATION]][period.end]))
        writer.writerow([row[_PERIOD], row[_LOCATION], *values.tolist()])
    return Predictions(text.getvalue(), forecaster.warnings)


@dataclass(frozen=True)
class _Sampler:
    runner: Runner
    regions: Mapping[str, str]  # by location
    populations: Mapping[str, float]
    step: Step
    samples: int
    warnings: list[str]

    def samples_of(self, ends: Mapping[str, Sequence[date]]) -> dict[str, dict[date, Array]]:
        """Give them by location and period. One that cannot be forecast borrows from those that have its periods."""
        found, refusals, locations, fields = {}, {}, {}, {}
        for location, own in ends.items():
            if (series := self._history(location)) is None:
                cause = f"The history has no {_CASES} for {quote(location)}."
                refusals[location] = InputError("historic", cause, "Add them, or leave it out.")
            elif min(own) <= series.end:
                cause = f"Its period up to {min(own)} in {quote(location)} is not after the history."
                raise InputError("future", cause, f"Give periods after {series.end}.")
            else:
                locations[series.region], fields[series.region] = (
                    location,
                    {"horizon_days": (max(own) - series.end).days},
                )
        for region, outcome in self.runner.outcomes(locations, fields_of=fields.__getitem__):
            location = locations[region]
            if isinstance(outcome, InputError):
                cause = f"{quote(location)} cannot be forecast. {outcome.cause}"
                refusals[location] = InputError("historic", cause, outcome.remedy)
            else:
                found[location] = self._own_samples(location, outcome, ends[location])
        lenders = {location: found[location] for location in ends if location in found}
        for location, error in refusals.items():
            own = sorted(set(ends[location]))
            able = [
                Lender(self._place(other), np.array([samples[end] for end in own]))
                for other, samples in lenders.items()
                if samples.keys() >= set(own)
            ]
            if not able:
                raise error
            paths, scaled_by = borrowed(self._place(location), able)
            found[location] = dict(zip(own, paths, strict=True))
            self.warnings.append(f"{location}: {error.cause} Its samples are the other locations', {scaled_by}.")
        return found

    def _history(self, location: str) -> RegionData | None:
        series = self.runner.source.data.regions.get(self.regions.get(location, ""))
        return series if series and _CASES in series.reports else None

    def _place(self, location: str) -> Place:
        series = self._history(location)
        return Place(series.reports[_CASES] if series else None, self.populations.get(location))

    def _own_samples(self, location: str, outcome: Outcome, ends: Sequence[date]) -> dict[date, Array]:
        self.warnings.extend(f"{location}: {note.message}" for note in outcome.warnings)
        paths = outcome.forecast.paths[_CASES]
        by_day = dict(zip(paths.ends(self.step).tolist(), paths.by(self.step)[:, : self.samples], strict=True))
        for end in (end for end in ends if end.toordinal() not in by_day):
            cause = f"Its period up to {end} in {quote(location)} is not a whole number of them after the history."
            raise InputError("future", cause, "Start weeks on the same weekday in both files.")
        return {end: by_day[end.toordinal()].copy() for end in ends}
