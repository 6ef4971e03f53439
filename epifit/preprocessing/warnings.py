"""A reader of any forecast must be told these things about the data behind it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, timedelta

from epifit.data.derivation import falls, missing
from epifit.data.series import RegionData
from epifit.preprocessing.cleaned import Cleaned
from epifit.support.notices import Notice

RECENT_DAYS = {"day": 56, "week": 91, "month": 366}  # accidents before these barely touch a statistical forecast
_SHORT_HISTORY = {"day": 42, "week": 42, "month": 184}  # days
_NEAR_DAYS = {"day": 28, "week": 28, "month": 123}  # ahead, up to which no season need have been seen
_SEASONS_SEEN = 2 * 365  # days of history, from which a season ahead rests on the series' own
_CHECKED_DAYS = 366  # ahead


def data_warnings(series: RegionData, names: Iterable[str]) -> Iterator[Notice]:
    for name in dict.fromkeys(series.origin_of(name) for name in names if name in series.reports):
        reports = series.reports[name]
        if reports.kind == "total" and len(days := falls(reports)):
            message = (
                f"{name} was corrected downwards on {len(days)} day(s), last on {date.fromordinal(days[-1])}. "
                "No model follows that, and the level around it is less sure."
            )
            yield Notice(code="data_correction", message=message, series=name)
        count, first = missing(reports)
        overdue = (series.end.toordinal() - reports.days[-1]) // reports.spans[-1]
        if not count:
            first = reports.days[-1] + reports.spans[-1]
        count += overdue
        if count:
            message = (
                f"{count} report(s) of {name} are missing, the first on {date.fromordinal(first)}. They are skipped."
            )
            yield Notice(code="missing_days", message=message, series=name)


def cleaning_warnings(series: RegionData, found: Mapping[str, Cleaned], used: Iterable[str]) -> Iterator[Notice]:
    """Say what was changed in the last reports, and which series have stopped and so have no forecast."""
    since = series.end - timedelta(days=RECENT_DAYS[series.step])
    for name, cleaned in found.items():
        if name in used:
            yield from (note for note in cleaned.notes if note.touches(series.region, since, series.end))
        else:
            message = f"The last real report of {name} is of {date.fromordinal(cleaned.last)}, so it is not forecast."
            yield Notice(code="reports_stopped", message=message, series=name)


def reach_warnings(history: RegionData, horizon: int, knows_seasons: bool) -> Iterator[Notice]:
    if horizon and history.days < _SHORT_HISTORY[history.step]:
        message = f"With {history.days} days of history, the intervals rest on other epidemics more than on this one."
        yield Notice(code="short_history", message=message)
    if horizon > (most := _CHECKED_DAYS if knows_seasons else _NEAR_DAYS[history.step]):
        message = f"Intervals have been checked up to {most} days ahead. Later ones are less sure."
        yield Notice(code="long_horizon", message=message)
    elif horizon > (near := _NEAR_DAYS[history.step]) and history.days < _SEASONS_SEEN:
        message = f"With under two years of history, the forecast past {near} days rests on other regions and diseases."
        yield Notice(code="long_horizon", message=message)
