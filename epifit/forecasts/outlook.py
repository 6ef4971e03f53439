"""An outlook is read from a forecast's paths: the peak, the total, the chance of a limit, and the trend."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Protocol

import numpy as np

from epifit.data.kinds import Step, adds_up, in_order
from epifit.data.periods import SHORTEST_DAYS, WEEK, forecast_step
from epifit.data.series import RegionData, TimeSeries
from epifit.forecasts.forecast import Forecast
from epifit.forecasts.likely import EDGE_CHANCE, TREND_PERIODS, likely_peak, likely_trend
from epifit.forecasts.paths.copula import PATHS
from epifit.forecasts.paths.spans import first_periods, last_period, past
from epifit.forecasts.quantiles import MEDIAN, QUANTILE_LEVELS, quantiles
from epifit.forecasts.schemas import (
    STEADY_SHARE,
    Above,
    Direction,
    Level,
    Outlook,
    OutlookQuestion,
    Quantiles,
    Season,
    SpanPeak,
    Trend,
)
from epifit.forecasts.underlying import SMOOTHED_PERIODS, Underlying
from epifit.preprocessing.seasons import PresentSeason
from epifit.support.arrays import Array, Integers, significant
from epifit.support.errors import InputError, unknown
from epifit.support.notices import Notice

BRIEF_HORIZONS = 4  # of the trend that a result holds
_RECENT_DAYS = 13 * WEEK  # whose highest period a peak must pass, even if it belongs to the season before
_CHANCE_DECIMALS = 6  # of a chance
_LEVEL_NAMES = [str(level) for level in QUANTILE_LEVELS]


class PastSeasons(Protocol):
    """An outlook asks this of a region's earlier years."""

    def season(self, name: str) -> PresentSeason | None: ...

    def threshold(self, name: str, level: Level, step: Step) -> tuple[float, list[Notice]]: ...


@dataclass(frozen=True)
class Span:
    """It holds one series' paths over some weeks or months, of which the first can be past."""

    ends: Integers  # as ordinals
    values: Array  # [period, path]
    warnings: list[Notice]

    def chance_above(self, threshold: float) -> float:
        """Give the chance that any of its periods is above the limit."""
        return float((self.values > threshold).any(axis=0).mean())

    @cached_property
    def days(self) -> list[date]:
        return [date.fromordinal(day) for day in self.ends.tolist()]

    @cached_property
    def peak_chances(self) -> Array:
        return peak_chances(self.values)

    def chance_passed(self, origin: date) -> float:
        """Give the chance that its highest period has been reported by then."""
        return round(float(self.peak_chances[self.ends <= origin.toordinal()].sum()), _CHANCE_DECIMALS)


def peak_chances(values: Array) -> Array:
    """Give each period's chance of being the highest, from [period, path]. Those that tie share a path's."""
    highest = (values == values.max(axis=0)).astype(float)
    return highest @ (1 / highest.sum(axis=0)) / values.shape[1]


def leading_series(forecast: Forecast) -> str | None:
    """Give the first count or rate, or else the first level."""
    kinds = {name: forecast.paths[name].kind for name in in_order(list(forecast.paths))}
    return min(kinds, key=lambda name: (not adds_up(kinds[name]), kinds[name] == "total"), default=None)


def outlook(
    forecast: Forecast, history: Callable[[], RegionData], question: OutlookQuestion, watch: Callable[[], PastSeasons]
) -> Outlook:
    """`history` gives the data that the forecast was made from, and is called only for a span that has begun.

    `watch` is called only for a level or the season.
    """
    name = question.series or leading_series(forecast)
    if name is None or name not in forecast.paths:
        raise unknown("series", "series here called", name or "", forecast.paths)
    present = _present(question, watch(), name) if question.season else None
    if present:
        span = span_of_season(forecast, name, history, present)
    else:
        span = span_of(forecast, name, history, question.start, question.end)
    adds, step = adds_up(forecast.paths[name].kind), forecast_step(forecast.step)
    above, level_warnings = None, list[Notice]()
    if isinstance(question.above, str):
        threshold, level_warnings = watch().threshold(name, question.above, step)
        above = _above(span, threshold, question.above)
    elif question.above is not None:
        above = _above(span, question.above)
    dates, size = _by_date(span.days, span.peak_chances), _by_level(span.values.max(axis=0))
    return Outlook(
        series=name,
        period=step,
        start=span.days[0],
        end=span.days[-1],
        peak=SpanPeak(dates=dates, size=size, probability_passed=span.chance_passed(forecast.origin)),
        total=_by_level(span.values.sum(axis=0)) if adds else None,
        above=above,
        trend=trend(forecast, name),
        over=_over(forecast, span),
        season=season_of(forecast, name, history(), present, span) if present else None,
        warnings=[*span.warnings, *level_warnings, *_warnings(name, adds, span.days, span.peak_chances)],
    )


def season_of(forecast: Forecast, name: str, history: RegionData, present: PresentSeason, span: Span) -> Season:
    """Say in words where the series is heading, and where its peak is within the season's span."""
    step, paths, origin = forecast_step(forecast.step), forecast.paths[name].on_time(), forecast.origin.toordinal()
    edges = _past_edges(forecast, history.reports[name], origin - SMOOTHED_PERIODS * SHORTEST_DAYS[step] + 1, origin)
    values = past(paths, forecast.step, history.reports[name], edges).means
    underlying = Underlying.of(values, counted=history.reports[name].whole)
    recent_top = float(values[edges[1:] > origin - _RECENT_DAYS].max())
    medians = paths.quantiles(step)[: np.count_nonzero(span.ends > origin), MEDIAN]
    peak = likely_peak(span.days, span.values, medians, span.peak_chances, forecast.origin, underlying, recent_top)
    ahead = paths.by(step)[:TREND_PERIODS]
    heading = likely_trend(underlying, last_period(paths, forecast.step), ahead) if len(ahead) else None
    return Season(yearly=present.yearly, end=present.end, peak=peak, trend=heading)


def _present(question: OutlookQuestion, watch: PastSeasons, name: str) -> PresentSeason:
    if question.start or question.end:
        raise InputError("season", "It sets the span, and so do start and end.", "Give one or the other.")
    if (present := watch.season(name)) is None:
        raise InputError("series", f"{name} is a running total, which has no season.", "Ask for its new counts.")
    return present


def span_of_season(forecast: Forecast, name: str, history: Callable[[], RegionData], season: PresentSeason) -> Span:
    """Give the season's span, as far as the forecast reaches."""
    reach = forecast.origin + timedelta(days=forecast.paths[name].horizon)
    span = span_of(forecast, name, history, season.start, min(season.end, reach))
    if reach >= season.end or not season.yearly:
        return span
    message = (
        f"The forecast stops on {reach}, and the season runs to {season.end}. "
        f"For all of it, calibrate with horizon_days of {(season.end - forecast.origin).days}."
    )
    return replace(span, warnings=[*span.warnings, Notice(code="season_cut_short", message=message, series=name)])


def trend(forecast: Forecast, name: str, horizons: int | None = None) -> Trend:
    """Give the trend up to that many weeks or months ahead, or to the forecast's horizon."""
    step, paths = forecast_step(forecast.step), forecast.paths[name].on_time()
    if horizons:
        paths = first_periods(paths, step, horizons)
    last = last_period(paths, forecast.step)
    is_settled = (last == last[0]).all()  # then it does not matter which path has which value
    return trend_from(last, paths.in_any_order(step) if is_settled else paths.by(step))


def trend_from(last: Array, ahead: Array) -> Trend:
    """Count the paths whose periods ahead, as [period, path], rise or fall from their last one."""
    changes, steady = ahead - last, STEADY_SHARE * np.abs(last)
    rising = [int(np.count_nonzero(period)) for period in changes > steady]
    falling = [int(np.count_nonzero(period)) for period in changes < -steady]
    return trend_of(rising, falling)


def trend_of(rising: list[int], falling: list[int]) -> Trend:
    """Give the trend from how many paths rise and fall, by horizon."""
    return {
        str(horizon): Direction(rising=up / PATHS, steady=(PATHS - up - down) / PATHS, falling=down / PATHS)
        for horizon, (up, down) in enumerate(zip(rising, falling, strict=True), 1)
    }


def span_of(
    forecast: Forecast, name: str, history: Callable[[], RegionData], start: date | None, end: date | None
) -> Span:
    """Give the periods that end within those days, by default all that are forecast."""
    step, paths, origin = forecast_step(forecast.step), forecast.paths[name], forecast.origin.toordinal()
    ahead = paths.ends(step)
    first = start.toordinal() if start else origin + 1
    last = end.toordinal() if end else origin + paths.horizon
    if last >= forecast.days(step, np.array(len(ahead) + 1)):
        reach = date.fromordinal(ahead[-1]) if len(ahead) else forecast.origin
        cause = f"The forecast's last whole {step} ends on {reach}, before {end}."
        raise InputError("end", cause, f"Choose an earlier end, or calibrate with horizon_days of {last - origin}.")
    wanted = slice(*ahead.searchsorted([first, last + 1]))
    if first > origin:
        span = Span(ahead[wanted], paths.by(step)[wanted], [])
    else:
        so_far, later = _so_far(forecast, name, history(), first, last), paths.on_time().by(step)[wanted]
        span = Span(np.append(so_far.ends, ahead[wanted]), np.vstack([so_far.values, later]), so_far.warnings)
    if not len(span.ends):
        raise _no_period(step, start, end)
    return span


def _past_edges(forecast: Forecast, reports: TimeSeries, first: int, last: int) -> Integers:
    """Give the edges of the reported weeks or months that end within those days, or none if there is no such period."""
    step, first_reported = forecast_step(forecast.step), int(reports.days[0])
    most_periods = (forecast.origin.toordinal() - first_reported) // SHORTEST_DAYS[step] + 1
    edges = forecast.days(step, np.arange(-most_periods, 1))
    rows = np.flatnonzero((edges[1:] >= max(first, first_reported)) & (edges[1:] <= last))
    return edges[rows[0] : rows[-1] + 2] if len(rows) else rows


def _so_far(forecast: Forecast, name: str, history: RegionData, first: int, last: int) -> Span:
    step, reports = forecast_step(forecast.step), history.reports[name]
    if not len(edges := _past_edges(forecast, reports, first, last)):
        return Span(edges, np.empty((0, PATHS)), [])
    found, warnings = past(forecast.paths[name], forecast.step, reports, edges), []
    if edges[0] >= first:
        message = f"The reports start on {date.fromordinal(reports.days[0])}, so the span holds nothing before that."
        warnings.append(Notice(code="span_before_data", message=message, series=name))
    if len(gaps := edges[1:][found.incomplete]):
        message = (
            f"{len(gaps)} {step}(s) of the span lack reports, the first up to {date.fromordinal(gaps[0])}. "
            "They are filled in from those around them, and the intervals do not allow for that."
        )
        warnings.append(Notice(code="missing_days", message=message, series=name))
    return Span(edges[1:], found.values, warnings)


def _no_period(step: str, start: date | None, end: date | None) -> InputError:
    if start or end:
        days = f"from {start or 'the first day of the forecast'} to {end or 'the last day of the forecast'}"
        cause = f"No {step} that is reported or forecast ends {days}."
        return InputError("start" if start else "end", cause, "Choose a longer span.")
    return InputError("horizon_days", f"The forecast has no whole {step}.", "Calibrate with more horizon_days.")


def _above(span: Span, threshold: float, level: Level | None = None) -> Above:
    by_date = _by_date(span.days, (span.values > threshold).mean(axis=1))
    return Above(threshold=threshold, level=level, probability=span.chance_above(threshold), dates=by_date)


def _over(forecast: Forecast, span: Span) -> dict[date, float] | None:
    """Give the chance that it is over on the last fitted day, and at the end of each period in the data."""
    if forecast.over is None:
        return None
    origin, last = forecast.origin.toordinal(), int(span.ends[-1])
    days = np.arange(max(span.ends[0] - WEEK + 1, origin), last + 1) if forecast.step == "day" else span.ends
    ahead = np.union1d([origin], days[days > origin])
    return _by_date([date.fromordinal(day) for day in ahead.tolist()], forecast.over[ahead - origin])


def _by_date(days: list[date], chances: Array) -> dict[date, float]:
    return dict(zip(days, chances.round(_CHANCE_DECIMALS).tolist(), strict=True))


def _by_level(by_path: Array) -> Quantiles:
    return dict(zip(_LEVEL_NAMES, significant(quantiles(by_path)).tolist(), strict=True))


def _warnings(name: str, adds: bool, days: list[date], of_peak: Array) -> Iterator[Notice]:
    if len(days) > 1 and of_peak[-1] >= EDGE_CHANCE:
        message = (
            f"In {of_peak[-1]:.0%} of the paths, the last period is the highest. "
            f"The epidemic's own peak may come after {days[-1]}, and be higher."
        )
        yield Notice(code="peak_at_end", message=message, series=name)
    if not adds:
        yield Notice(code="no_total", message=f"{name} does not add up over time, so it has no total.", series=name)
