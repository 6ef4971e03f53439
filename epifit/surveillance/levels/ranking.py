"""One series' levels are the thresholds that its past seasons give, with what a reader must know about them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from epifit.data.kinds import Step
from epifit.data.periods import WEEK, YEAR, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.data.summing import reported
from epifit.forecasts.schemas import LEVEL_NAMES, Level
from epifit.preprocessing.seasonality import COMPARED_YEARS
from epifit.preprocessing.seasons import PeriodValues, Years, by_period, years_of
from epifit.support.arrays import significant
from epifit.support.lists import listing
from epifit.support.notices import Notice
from epifit.surveillance.levels import mem
from epifit.surveillance.levels.coverage import changed_coverage, growth_out_of_season
from epifit.surveillance.levels.past import UNLIKE, PastSeason, odd_ones, over, well_reported

_LEAST_SEASONS, _MOST_SEASONS = 2, 10
_RISE_DAYS = 20 * WEEK  # before the usual peak, from which a season has begun
_GROWN = 3.0  # times, from which the growth of the reports out of season gets a warning
_TOO_SHORT = "The reports start in {start:%B %Y}, and levels are given from the third season."
_TOO_FEW = "Under two past seasons had cases and reports round their peak, and levels take two."
_NO_SEASON = "The data show no yearly season: their years do not rise and fall together."
_NO_CLEAR_ONSET = (
    "Past epidemics did not stand clear of the weeks before them, so the level goes from baseline straight to medium."
)


@dataclass(frozen=True)
class Levels:
    period: Step
    seasons: int
    thresholds: dict[Level, float] | None = None
    reason: str | None = None  # why there are none
    warnings: tuple[Notice, ...] = ()
    left_out: tuple[str, ...] = ()  # the names of seasons
    share: str | None = None  # the series that they come from, if reporting has grown or shrunk

    def level_of(self, observed: float, nowcast: float | None = None) -> Level | Literal["baseline"] | None:
        """Rank a report, by its nowcast if it has one. A share needs none, since its two parts are late together."""
        if self.thresholds is None:
            return None
        value = observed if nowcast is None or self.share else nowcast
        passed = [name for name in LEVEL_NAMES if value > self.thresholds[name]]
        return passed[-1] if passed else "baseline"

    def of_nowcast(self, observed: float, nowcast: float | None) -> Iterator[Notice]:
        """Warn where the report as it stands would have another level."""
        if self.level_of(observed) != self.level_of(observed, nowcast):
            message = "The last report is not final. Its level is that of what it will probably become."
            yield Notice(code="level_from_nowcast", message=message)


def levels_of(
    reports: TimeSeries, end: date | None = None, exclude: Sequence[date] = (), beside: Mapping[str, TimeSeries] = {}
) -> Levels:
    """Give the levels of reports that stop by `end`, which is by default the day of the last.

    `beside` are the region's series. If a share among them shows that reporting has changed, the levels are that
    share's, turned into counts at the present reporting.
    """
    coverage = changed_coverage(reports, beside)
    if coverage is None:
        return _own_levels(reports, end, exclude)
    levels = _own_levels(coverage.share, end, exclude)
    if levels.thresholds is None:
        return _own_levels(reports, end, exclude)
    in_counts = significant(np.array(list(levels.thresholds.values())) * coverage.now).tolist()
    message = (
        f"Reporting is about {coverage.change:.2g} times what it was in earlier years, so counts do not compare. "
        f"The level goes by the share beside them, {coverage.name}."
    )
    warnings = Notice(code="reporting_changed", message=message), *levels.warnings
    thresholds = dict(zip(levels.thresholds, in_counts, strict=True))
    return replace(levels, thresholds=thresholds, warnings=warnings, share=coverage.name)


def _own_levels(reports: TimeSeries, end: date | None, exclude: Sequence[date]) -> Levels:
    step = forecast_step(reports.step)
    periods, too_short = by_period(reports, step), _TOO_SHORT.format(start=date.fromordinal(reports.days[0]))
    if len(periods.ends) == 0 or periods.ends[-1] - periods.ends[0] < COMPARED_YEARS * YEAR:
        return Levels(step, 0, reason=too_short)
    if (years := years_of(periods, exclude)) is None:
        return Levels(step, 0, reason=_NO_SEASON if periods.values.any() else "No past season had cases.")
    today, last_day = end.toordinal() if end else int(reports.days[-1]), int(periods.ends[-1])
    past = over(list(well_reported(years, periods)), years, today, last_day)
    if len(past) == _LEAST_SEASONS and last_day < years.usual_peak(past[-1].number + 1) - _RISE_DAYS:
        return Levels(step, len(past), reason=too_short)

    numbers_excluded = {years.number_of(day.toordinal()) for day in exclude}
    candidates = [each for each in past if each.number not in numbers_excluded][-_MOST_SEASONS:]
    empty, far_above = odd_ones(candidates)
    numbers_odd = {each.number for each in (*empty, *far_above)}
    used = [each for each in candidates if each.number not in numbers_odd]
    excluded = [each for each in past if each.number in numbers_excluded]
    left_out = _names(years, sorted([*excluded, *empty, *far_above], key=lambda each: each.number))
    if len(used) < _LEAST_SEASONS:
        return Levels(step, len(used), reason=_TOO_FEW, left_out=left_out)

    found = mem.thresholds([each.season for each in used])
    rounded = significant(np.minimum(list(found.values()), reports.ceiling)).tolist()
    thresholds = dict(zip(found, rounded, strict=True))
    reasons = {"far below the others": empty, "far above the others": far_above, "excluded by choice": excluded}
    warnings = (*_of_those_left_out(years, reasons), *_of_those_used(used, periods, thresholds, reports))
    return Levels(step, len(used), thresholds, warnings=warnings, left_out=left_out)


def _names(years: Years, seasons: Sequence[PastSeason]) -> tuple[str, ...]:
    return tuple(years.name_of(each.number) for each in seasons)


def _of_those_left_out(years: Years, by_reason: Mapping[str, Sequence[PastSeason]]) -> Iterator[Notice]:
    parts = [f"{listing(_names(years, seasons))} ({reason})" for reason, seasons in by_reason.items() if seasons]
    if parts:
        yield Notice(code="unlike_seasons", message=f"The levels leave out {', and '.join(parts)}.")


def _of_those_used(
    seasons: list[PastSeason], periods: PeriodValues, thresholds: Mapping[Level, float], reports: TimeSeries
) -> Iterator[Notice]:
    peaks = [each.peak for each in seasons]
    if len(seasons) == _LEAST_SEASONS:
        yield Notice(code="few_seasons", message="The levels rest on only two past seasons.")
    if len(seasons) < _MOST_SEASONS / 2 and max(peaks) > UNLIKE * min(peaks):
        message = f"The few past seasons differ more than {UNLIKE:g} times in size, so the levels are rough."
        yield Notice(code="rough_levels", message=message)
    if reports.kind == "count" and (growth := growth_out_of_season(periods, seasons)) >= _GROWN:
        message = (
            f"Out of season, reports are {growth:.0f} times what they were in past seasons. "
            "If that is because reporting has grown, the level is too high."
        )
        yield Notice(code="reporting_grown", message=message)
    if thresholds["epidemic"] == thresholds["medium"]:
        yield Notice(code="no_clear_onset", message=_NO_CLEAR_ONSET)


def value_up_to(reports: TimeSeries, day: int) -> float:
    """Give that of the week or month that ends with the report of that day, as levels are compared with it."""
    edges = steps_from(day, forecast_step(reports.step), np.array([-1, 0]))
    return float(reported(reports.rows(reports.days <= day), edges).values[0])
