"""This module works out one region's figures: from its reports, its past seasons, and the paths of its forecast."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from epifit.data.kinds import Step, adds_up
from epifit.data.periods import DAYS_IN, WEEK, YEAR, forecast_step, steps_from
from epifit.data.series import TimeSeries
from epifit.data.summing import reported
from epifit.forecasters.outcome import Outcome
from epifit.forecasters.plan import Plan
from epifit.forecasts.likely import TREND_PERIODS
from epifit.forecasts.outlook import season_of, span_of_season, trend_from
from epifit.forecasts.paths.spans import last_period
from epifit.forecasts.quantiles import LOWER, MEDIAN, UPPER
from epifit.forecasts.schemas import STEADY_SHARE
from epifit.preprocessing.delays import will_change
from epifit.preprocessing.seasons import by_period, present_season
from epifit.reporting.bulletin.request import OF_PEOPLE, BulletinRequest
from epifit.reporting.bulletin.schemas import Figures, Sketch
from epifit.support.arrays import finite, listed
from epifit.support.errors import InputError
from epifit.support.notices import Notice
from epifit.support.pieces import batched
from epifit.support.progress import SILENT, Progress
from epifit.support.statistics import median
from epifit.surveillance.levels.ranking import levels_of, value_up_to
from epifit.surveillance.schemas import USUAL_ALPHA

PEOPLE = 100_000  # for a rate

_SKETCHED: dict[Step, int] = {"week": 20, "month": 18}  # periods
_SKETCHED_AHEAD = 4
_SAID_BY_THE_TABLE = ("ends_early",)
_OF_WHAT_IT_LACKS = ("no_recent_cases", "rt_from_stock")  # a bulletin has no Rt


def figures_of(request: BulletinRequest, regions: Iterable[str], progress: Progress = SILENT) -> Iterator[Figures]:
    """Give those regions' figures, in the order in which they are done."""
    for batch in batched(request.runner.outcomes(regions, progress, request.fields_of), request.runner.regions_at_once):
        begun = [_with_forecast(request, region, outcome) for region, outcome in batch]
        with_reports = [(each, each.reports) for each in begun if each.reports and len(each.reports.days)]
        for each, reports in with_reports:
            last, of_levels = _last_period(request, each.region, reports, each.fields.get("nowcast"))
            each.fields.update(last, warnings=[*of_levels, *each.fields.get("warnings", ())])
            each.sketch.update(_recent(reports, each.fields["period"]))
        for each, reports in with_reports:
            each.fields.update(_signal(request, each.region, reports))
        yield from (Figures(region=each.region, **each.fields, sketch=Sketch(**each.sketch)) for each in begun)


class _Unfinished(NamedTuple):
    region: str
    reports: TimeSeries | None
    fields: dict[str, Any]
    sketch: dict[str, Any]


def _with_forecast(request: BulletinRequest, region: str, outcome: Outcome | InputError) -> _Unfinished:
    """Begin a region's figures. One that cannot be forecast keeps what its reports say, and has the reason."""
    dataset, reports = request.dataset, request.reports.get(region)
    fields = {"name": dataset.label(region), "period": forecast_step((reports or dataset.regions[region]).step)}
    if isinstance(outcome, InputError):
        return _Unfinished(region, reports, fields | {"reason": outcome.cause}, {})
    # Zeros that are no reports are left out, and the forecast then starts before them.
    reports = reports and reports.rows(reports.days <= outcome.forecast.origin.toordinal())
    if not reports or request.series not in outcome.forecast.paths:
        return _Unfinished(region, reports, fields | {"reason": "Its reports are too few or too old to forecast."}, {})
    ahead, sketch = _ahead(request.series, reports, outcome)
    return _Unfinished(region, reports, fields | ahead, sketch)


def _ahead(name: str, reports: TimeSeries, outcome: Outcome) -> tuple[dict[str, Any], dict[str, Any]]:
    """Give the fields that come from the forecast, and its part of the sketch."""
    forecast, plan = outcome.forecast, outcome.plan
    paths, step, history = forecast.paths[name].on_time(), forecast_step(forecast.step), plan.windows.history
    present = present_season(reports)
    span = span_of_season(forecast, name, lambda: history, present)
    last, season = last_period(paths, forecast.step), season_of(forecast, name, history, present, span)
    assert season.trend
    rows = forecast.by(step)[name][:_SKETCHED_AHEAD]
    days = [date.fromordinal(day) for day in forecast.days(step, np.arange(len(rows)) + 1).tolist()]
    lower, medians, upper = rows[:, [LOWER, MEDIAN, UPPER]].T.tolist()
    next_period, peak = trend_from(last, paths.by(step)[:1])["1"], season.peak
    of_holidays = _holidays_in_trend(name, outcome) if season.trend.state in ("rising", "falling") else ()
    fields = {
        "nowcast": median(last_period(forecast.paths[name], forecast.step)),
        "trend": season.trend.state,
        "trend_chance": season.trend.probability,
        **next_period.model_dump(),
        "next_date": days[0],
        "next_lower": lower[0],
        "next_median": medians[0],
        "next_upper": upper[0],
        "peak": peak.state,
        "peak_date": peak.date,
        "peak_earliest": peak.earliest,
        "peak_latest": peak.latest,
        "peak_ahead": peak.probability_ahead,
        "peak_passed": span.chance_passed(forecast.origin),
        "warnings": _about(name, plan, [*outcome.warnings, *span.warnings, *of_holidays]),
    }
    return fields, {"dates_ahead": days, "lower": lower, "median": medians, "upper": upper}


def _holidays_in_trend(name: str, outcome: Outcome) -> Iterator[Notice]:
    """Warn where holidays move the last week's reports or those that the trend is read from."""
    cleaned = outcome.cleaned.get(outcome.plan.fitted.origin_of(name))
    if cleaned and cleaned.holidays:
        factors = cleaned.holidays.of_weeks(cleaned.last + WEEK * np.arange(TREND_PERIODS + 1))
        if factors.max() > (1 + STEADY_SHARE) * factors.min():
            yield Notice(code="holidays_in_trend", message="Holidays move these weeks' reports.", series=name)


def _about(name: str, plan: Plan, warnings: list[Notice]) -> list[Notice]:
    """Give the warnings that touch this series. The source's own are said once, for the whole bulletin."""
    names, left_out = (None, name, plan.fitted.origin_of(name)), (*_SAID_BY_THE_TABLE, *_OF_WHAT_IT_LACKS)
    return [
        warning.model_copy(update={"region": plan.source.data.label(plan.fitted.region)})
        for warning in warnings
        if warning.series in names and warning.code not in left_out and warning not in plan.source.warnings
    ]


def _last_period(
    request: BulletinRequest, region: str, reports: TimeSeries, once_complete: float | None
) -> tuple[dict[str, Any], list[Notice]]:
    """Give the fields of the last report and its level, and the warnings about that level."""
    observed, days_missing = _observed(reports)
    levels = levels_of(reports, request.cut, request.source.excluded_seasons, request.seen[region].reports)
    population = request.dataset.regions[region].population
    is_of_people = reports.kind in OF_PEOPLE
    nowcast = once_complete if once_complete is not None and will_change(observed, once_complete) else None
    place = {"region": request.dataset.label(region), "series": request.series}
    warnings = [each.model_copy(update=place) for each in (*levels.warnings, *levels.of_nowcast(observed, nowcast))]
    fields = {
        "date": date.fromordinal(reports.days[-1]),
        "observed": observed,
        "days_missing": days_missing,
        "nowcast": nowcast,
        "rate": PEOPLE * observed / population if population and is_of_people else None,
        "level": levels.level_of(observed, nowcast),
        "level_reason": levels.reason,
        "highest": _is_the_highest(reports, observed),
    }
    return fields, warnings


def _observed(reports: TimeSeries) -> tuple[float, int]:
    """Give the last period's value, and how many of its days had no report."""
    last_day = int(reports.days[-1])
    if reports.step != "day" or not adds_up(reports.kind):
        return value_up_to(reports, last_day), 0
    ages = last_day - reports.days
    if ages[0] + reports.spans[0] < WEEK:  # a new region, whose one report may well be a whole week's
        return float(reports.values.sum()), 0
    days_reported = np.minimum(reports.spans, WEEK - ages)[ages < WEEK].sum()
    return value_up_to(reports, last_day), WEEK - int(days_reported)


def _is_the_highest(reports: TimeSeries, observed: float) -> bool:
    periods = by_period(reports, forecast_step(reports.step))
    earlier = periods.values[periods.ends < reports.days[-1]]
    return bool(reports.days[-1] - reports.days[0] >= YEAR and observed > earlier.max(initial=0))


def _signal(request: BulletinRequest, region: str, reports: TimeSeries) -> dict[str, Any]:
    """Give the signal of the last report, or of the most unusual day in the last week."""
    first_day = int(reports.days[-1]) - (WEEK - 1 if reports.step == "day" else 0)
    signals = request.signals.judged(region, request.series, reports, first_day)
    judged = int(np.isfinite(signals.p_values).sum())
    if not judged:
        return {}
    row = int(np.nanargmin(signals.p_values))
    is_unusual = bool(signals.p_values[row] < USUAL_ALPHA)
    return {
        "unusual": is_unusual,
        "unusual_since": date.fromordinal(signals.episode_starts[row]) if is_unusual else None,
        "signal_date": date.fromordinal(signals.reports.days[row]),
        "threshold": finite(signals.thresholds[row]),
        "p_value": float(signals.p_values[row]),
        "reports_judged": judged,
    }


def _recent(reports: TimeSeries, step: Step) -> dict[str, Any]:
    last_day = int(reports.days[-1])
    periods_held = int((last_day - reports.days[0]) // DAYS_IN[step]) + 1
    edges = steps_from(last_day, step, np.arange(-min(_SKETCHED[step], periods_held), 1))
    found = reported(reports, edges)
    has_a_report = np.diff(np.searchsorted(reports.days, edges, "right")) > 0
    values = np.where(has_a_report, found.values, np.nan)
    return {"dates": [date.fromordinal(day) for day in edges[1:].tolist()], "values": listed(values)}
